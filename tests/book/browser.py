"""Opening a built site in headless Chromium, and finding what a reader would trip over."""

import contextlib
import functools
import json
import os
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import pytest
from selenium import webdriver
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
needed = pytest.mark.skipif(
    not (CHROMIUM and DRIVER) and not os.environ.get("CI"),
    reason="chromium and chromedriver are not installed",
)
PHONE_WIDTH, LAPTOP_WIDTH = 390, 1280
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    # A request for another host is logged, and fails without leaving the machine.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
WAIT_FOR_MATHS = """
const done = arguments[0];
Promise.resolve(window.MathJax?.startup?.promise).catch(() => {}).then(() => {
  document.querySelectorAll("article details").forEach(fold => { fold.open = true; });
  document.fonts.ready.then(() => done());
});
"""
INSPECT = r"""
const found = [], all = selector => [...document.querySelectorAll(selector)];
for (const e of all("mjx-merror, mjx-assistive-mml mtext[mathcolor=red]"))
  found.push("failed maths: " + (e.getAttribute("data-mjx-error") || e.textContent));
for (const e of all("article .math"))
  if (!e.querySelector("mjx-container")) found.push("unrendered maths: " + e.textContent);
const prose = document.querySelector("article")?.cloneNode(true);
prose?.querySelectorAll("pre, code, .math, .ttlib-table, script").forEach(e => e.remove());
const raw = prose?.textContent.match(/.{0,30}(\$\$|\$[^$\s][^$\n]*[\\_^]|\\[a-zA-Z]{2,}).{0,30}/);
if (raw) found.push("unrendered maths: " + raw[0]);
for (const image of all("img")) {
  if (!image.naturalWidth) found.push("broken image: " + image.src.slice(0, 100));
  if (!image.alt || /\.(png|svg)$/.test(image.alt))
    found.push("no alt text: " + image.src.slice(0, 100));
}
return [found, all("a[href]").map(link => link.href)];
"""
OVERFLOW = """
const limit = document.documentElement.clientWidth + 1;
const scrolls = e => e.tagName != "ARTICLE" &&
  (/auto|scroll/.test(getComputedStyle(e).overflowX) || scrolls(e.parentElement));
const wide = [...document.querySelectorAll("article *:not(mjx-container *)")].find(
  e => e.getBoundingClientRect().right > limit && !scrolls(e.parentElement));
if (wide) return `<${wide.localName}> ${wide.textContent.slice(0, 60)}`;
return document.documentElement.scrollWidth > limit ? "the page" : null;
"""
WIDE_FORMULAS = """
return [...(window.MathJax?.startup?.document?.math ?? [])].filter(item => {
  const formula = item.typesetRoot?.firstChild, box = formula?.closest(".math");
  return box && formula.getBoundingClientRect().width > box.clientWidth + 2;
}).map(item => item.math);
"""
WIDE_TABLES = """
return [...document.querySelectorAll(".ttlib-table, .pst-scrollable-table-container")]
  .filter(e => e.scrollWidth > e.clientWidth + 2).map(e => e.textContent.trim().slice(0, 60));
"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


class Browser:
    def __init__(self, driver, folder, address):
        self.driver, self.folder, self.address = driver, folder, address

    def resize(self, width, height=900):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def problems(self, page):
        """Open a page at the width of a phone, with everything unfolded, and list its faults."""
        self.resize(PHONE_WIDTH)
        self.driver.get(self.address + page)
        self.driver.execute_async_script(WAIT_FOR_MATHS)
        found, links = self.driver.execute_script(INSPECT)
        found += [f"broken link: {link}" for link in sorted(set(links)) if self._is_broken(link)]
        if wide := self.driver.execute_script(OVERFLOW):
            found.append(f"too wide for a phone: {wide}")
        sliders = self.driver.find_elements("css selector", ".ttlib-slider")
        found += [f"stuck slider: {each.text}" for each in sliders if not moves(each)]
        found += [f"cut-off formula: {e}" for e in self.driver.execute_script(WIDE_FORMULAS)]
        self.resize(LAPTOP_WIDTH)
        found += [f"cut-off table: {e}" for e in self.driver.execute_script(WIDE_TABLES)]
        return found + self.bad_requests()

    def search(self, words):
        """The pages that the site's search finds."""
        self.driver.get(f"{self.address}search.html?q={words}")
        links = WebDriverWait(self.driver, 60).until(
            lambda driver: driver.find_elements("css selector", "ul.search li a")
        )
        return [urlsplit(link.get_attribute("href")).path[1:] for link in links]

    def bad_requests(self):
        """Requests since the last call that went to another host or found nothing."""
        found = []
        for entry in self.driver.get_log("performance"):
            event = json.loads(entry["message"])["message"]
            if event["method"] == "Network.requestWillBeSent":
                url = event["params"]["request"]["url"]
                if url.startswith("http") and not url.startswith(self.address):
                    found.append(f"network request: {url}")
            elif event["method"] == "Network.responseReceived":
                response = event["params"]["response"]
                if response["status"] >= 400 and not response["url"].endswith("/favicon.ico"):
                    found.append(f"missing file: {response['url']}")
        return found

    def _is_broken(self, link):
        if not link.startswith(self.address):
            return False
        parts = urlsplit(link)
        target = self.folder / unquote(parts.path[1:])
        if not target.is_file():
            return True
        return bool(parts.fragment) and f'id="{unquote(parts.fragment)}"' not in _text(target)


def moves(slider):
    """Whether the keyboard takes a slider from one picture and reading to another."""
    seen = []
    for key in (Keys.HOME, Keys.END):
        slider.find_element("css selector", "input").send_keys(key)
        [image] = [i for i in slider.find_elements("css selector", "img") if i.is_displayed()]
        seen.append((image.get_attribute("src"), slider.text))
    return all(first != last for first, last in zip(*seen, strict=True))


@functools.cache
def _text(path):
    return path.read_text(encoding="utf-8")


@contextlib.contextmanager
def browsing(folder):
    """Yield a `Browser` for the site in ``folder``."""
    with serving(folder) as address, chromium() as driver:
        yield Browser(driver, folder, address)


@contextlib.contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS + ["--no-sandbox"] * is_root:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"performance": "ALL"})
    service = webdriver.ChromeService(DRIVER)
    with webdriver.Chrome(options, service) as driver:
        driver.set_script_timeout(120)
        yield driver


@contextlib.contextmanager
def serving(folder):
    """Serve ``folder`` on loopback, and yield its address."""
    handler = functools.partial(QuietHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()
