"""Real JupyterLab in a real browser, as a student uses it."""

import contextlib
import json
import os
import secrets
import socket
import subprocess
import sys
from urllib.parse import unquote

import browser
from selenium.common import StaleElementReferenceException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait
from tiny import ROOT, wait_until

from ttlib.book.layout import Book
from ttlib.book.site.copies import copy_book, export_notebooks

pytestmark = browser.needed
CHAPTER = "ttdmd/method"
OPEN = ".jp-MainAreaWidget:not(.lm-mod-hidden) "
IN_VIEW = """
const [place, words] = arguments;
return [...document.querySelectorAll(place + ":is(h1, h2, h3)")].some(heading => {
  const top = heading.getBoundingClientRect().top;
  return heading.textContent.startsWith(words) && top > 0 && top < innerHeight;
});
"""


class Lab:
    def __init__(self, driver, address, token):
        self.driver, self.address, self.token = driver, address, token

    def until(self, condition):
        ignored = [StaleElementReferenceException]
        return WebDriverWait(self.driver, 180, 0.2, ignored).until(lambda _: condition())

    def find(self, selector, words=""):
        """The elements of the open document that hold some words."""
        found = self.driver.find_elements("css selector", OPEN + selector)
        return [each for each in found if words in each.get_property("textContent")]

    def open(self, path):
        self.driver.get(f"{self.address}lab/tree/{path}?reset&token={self.token}")
        self.until(lambda: self.find("h2", "Exercises"))

    def command(self, name, **arguments):
        self.driver.execute_script("jupyterapp.commands.execute(...arguments)", name, arguments)

    def run_all(self):
        self.until(lambda: self.find('.jp-Notebook-ExecutionIndicator[data-status="idle"]'))
        self.command("notebook:clear-all-cell-outputs")
        self.until(lambda: not self.find(".jp-OutputArea-output"))
        self.command("notebook:run-all-cells")
        self.until(lambda: self.find(".jp-OutputArea-output", "Exercise 5: not yet"))
        assert not self.find('[data-mime-type="application/vnd.jupyter.stderr"]')

    def type_into(self, stub, code):
        [editor] = self.find(".cm-content", stub)
        self.driver.execute_script("arguments[0].scrollIntoView({block: 'center'})", editor)
        editor.click()
        keys = ActionChains(self.driver).key_down(Keys.CONTROL).send_keys("a").key_up(Keys.CONTROL)
        keys.perform()
        self.driver.execute_cdp_cmd("Input.insertText", {"text": code})
        self.command("notebook:run-cell")

    def follow(self, words, heading):
        """Click a link, see its heading come into view, and say which file that is in."""
        here = self.driver.execute_script("return jupyterapp.shell.currentWidget.context.path")
        self.driver.execute_script("arguments[0].click()", self.find("a", words)[0])
        self.until(lambda: self.driver.execute_script(IN_VIEW, OPEN, heading))
        there = self.driver.execute_script("return jupyterapp.shell.currentWidget.context.path")
        self.command("docmanager:open", path=here)
        self.until(lambda: self.find("a", words))
        return unquote(there)


@contextlib.contextmanager
def lab(folder, home):
    """JupyterLab on loopback, with settings and a store of trusted notebooks of its own."""
    settings = {
        "notebook-extension/tracker": {"windowingMode": "none"},  # keeps every cell in the page
        "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    }
    for name, values in settings.items():
        path = home / "config/lab/user-settings/@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port, token = free.getsockname()[1], secrets.token_hex()
    places = {f"JUPYTER_{kind.upper()}_DIR": str(home / kind) for kind in ("config", "data")}
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"]
    command += [f"--port={port}", "--expose-app-in-browser", "--LabApp.extension_manager=readonly"]
    variables = os.environ | places | {"JUPYTER_TOKEN": token, "PATH": path}
    with subprocess.Popen(command, cwd=folder, env=variables, stderr=subprocess.DEVNULL) as server:
        try:
            wait_until(lambda: is_listening(port))
            with browser.chromium() as driver:
                driver.set_window_size(1300, 900)
                yield Lab(driver, f"http://127.0.0.1:{port}/", token)
        finally:
            server.terminate()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def displayed(elements):
    return [each for each in elements if each.is_displayed()]


def test_a_student_reads_runs_answers_and_follows_links(tmp_path):
    copy_book(tmp_path / "book")
    with lab(tmp_path / "book", tmp_path) as page:
        page.open(f"notebooks/{CHAPTER}.ipynb")
        assert len(displayed(page.until(lambda: page.find(".ttlib-slider img")))) == 1
        assert displayed(page.find(".ttlib-slider p", "Run All"))
        assert not displayed(page.find(".ttlib-slider input"))

        page.run_all()
        assert not page.find(".jp-Cell", "Answer:") and not page.find(".jp-Cell", ": correct")
        assert not displayed(page.find(".ttlib-slider p"))
        assert browser.moves(page.find(".ttlib-slider")[0])

        page.type_into("left_over = ...", "chapter.check(3, 0.01)")
        page.until(lambda: page.find(".jp-OutputArea-output", "Exercise 3: correct"))
        page.type_into("numbers = ...", "chapter.solution(4)")
        page.until(lambda: page.find(".jp-OutputArea-output", "Answer: 165,750"))

        assert page.follow("Tu et al.", "Tu 2014") == "book/reference/bibliography.md"
        assert page.follow("tensor trains", "Tensor trains:").endswith("foundations/tensors.ipynb")


def test_an_exported_chapter_runs_and_its_links_open(tmp_path):
    export_notebooks(Book(ROOT, tmp_path), [CHAPTER], tmp_path / "class")
    with lab(tmp_path / "class", tmp_path) as page:
        page.open(f"{CHAPTER}.ipynb")
        page.run_all()
        page.type_into("numbers = ...", "chapter.check(4, 165750)")
        page.until(lambda: page.find(".jp-OutputArea-output", "Exercise 4: correct"))
        assert page.follow("record", "record") == "_book/book/reference/glossary.md"
        assert page.follow("tensor trains", "Tensor trains:").startswith("_book/notebooks/")
