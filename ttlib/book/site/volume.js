// Typesets the maths, and shrinks each table or formula that is wider than the paper.
function fit(element) {
  const box = element.getBoundingClientRect();
  const room = element.closest("article").getBoundingClientRect().right - box.left;
  return [element, room / Math.max(box.width, element.scrollWidth)];
}

async function pageReady() {
  await MathJax.startup.defaultPageReady();
  await document.fonts.ready;
  const scales = [...document.querySelectorAll("article table, div.math mjx-math")].map(fit);
  for (const [element, scale] of scales) if (scale < 1) element.style.zoom = scale;
  // Set last, so a PDF that bears the title was printed after all of the above.
  document.title = document.documentElement.dataset.title;
}

window.MathJax = {
  options: { enableMenu: false, enableAssistiveMml: false, processHtmlClass: "tex2jax_process|math" },
  startup: { pageReady },
};
