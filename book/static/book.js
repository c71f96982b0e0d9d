// A figure opens at a size at which its labels can be read, and scrolls if the screen is narrower.
document.addEventListener("DOMContentLoaded", () => {
  const view = document.createElement("dialog");
  view.className = "ttlib-enlarged";
  view.addEventListener("click", () => view.close());
  document.body.append(view);
  for (const image of document.querySelectorAll("div.cell_output img")) {
    const enlarge = () => {
      const close = Object.assign(document.createElement("button"), { textContent: "Close" });
      view.replaceChildren(close, Object.assign(new Image(), { src: image.src, alt: image.alt }));
      view.showModal();
    };
    Object.assign(image, { tabIndex: 0, title: "Enlarge" });
    image.addEventListener("click", enlarge);
    image.addEventListener("keyup", (event) => event.key === " " && enlarge());
  }

  // A search result quotes the page's text. Sphinx would start at the buttons above it.
  if (typeof Search !== "undefined") {
    Search.htmlToText = (html, anchor) => {
      const page = new DOMParser().parseFromString(html, "text/html");
      page.querySelectorAll(".headerlink, script, style, summary, .ttlib-solution").forEach((each) => each.remove());
      const part = (anchor && page.getElementById(anchor.slice(1))) || page.querySelector("article.bd-article");
      return part.textContent.replace(/\s+/g, " ");
    };
  }

  // A table that is wider than the screen says so.
  const cue = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      const note = target.previousElementSibling;
      const noted = note?.matches(".ttlib-scrolls");
      if (target.scrollWidth > target.clientWidth + 1 === Boolean(noted)) continue;
      if (noted) note.remove();
      else target.insertAdjacentHTML("beforebegin", '<p class="ttlib-scrolls">Scroll sideways for more columns →</p>');
    }
  });
  document.querySelectorAll(".ttlib-table, .pst-scrollable-table-container").forEach((table) => cue.observe(table));
});
