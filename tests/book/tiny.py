"""Books of a few cells, on which the pipeline is tested."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil

from ttlib.book.layout import Book
from ttlib.book.runner import notebooks

ROOT = Path(__file__).parents[2]
TTLIB = [sys.executable, "-m", "ttlib.cli"]


def make_book(folder):
    """A book without notebooks, with the real book's configuration and styles."""
    (folder / "notebooks" / "part").mkdir(parents=True)
    (folder / "book" / "profiles").mkdir(parents=True)
    shutil.copytree(ROOT / "book" / "static", folder / "book" / "static")
    shutil.copyfile(ROOT / "_config.yml", folder / "_config.yml")
    (folder / "book" / "index.md").write_text("# Front\n")
    (folder / "_toc.yml").write_text(
        "format: jb-book\nroot: book/index\nchapters:\n- glob: notebooks/part/*\n"
    )
    return Book(folder, folder / "_build")


def add_notebook(book, name, *cells):
    """Each cell is code, or code followed by its tags; the tag "markdown" makes it prose."""
    made = [nbformat.v4.new_markdown_cell(f"# {name}")]
    for cell in cells:
        source, *tags = (cell,) if isinstance(cell, str) else cell
        new = nbformat.v4.new_markdown_cell if "markdown" in tags else nbformat.v4.new_code_cell
        made.append(new(source, metadata={"tags": tags}))
    book.notebook(name).parent.mkdir(exist_ok=True)
    notebooks.write(notebooks.tidy(nbformat.v4.new_notebook(cells=made)), book.notebook(name))
    return book.notebook(name)


def add_course(book):
    """A chapter with a record, a data file, links and two exercises, and another chapter."""
    add_notebook(book, "part/b", "1")
    book.results("part/a").mkdir(parents=True)
    (book.results("part/a") / "record.json").write_text('{"date": "today"}')
    said = {"said": [{"data": {"text/markdown": "From the record."}, "metadata": {}}]}
    (book.results("part/a") / "outputs.json").write_text(json.dumps(said))
    (book.root / "notebooks/part/own.txt").write_text("beside the notebook")
    stubs = {n: f"{name} = ...\nchapter.check({n}, {name})" for n, name in enumerate("xy", 1)}
    check = 'check(answer, 4, hint="Count.", mistakes={"That is one more.": 5})'
    solved = []
    for number, stub in stubs.items():
        solved += [(f"## Exercise {number}", "markdown"), (stub, "stub"), (check, "check")]
        solved += [("Hush", "markdown"), f"print(six * 7); chapter.check({number}, 2 + 2)"]
    add_notebook(book, "part/solutions/a", *solved)
    return add_notebook(
        book,
        "part/a",
        ("Read [on](b.ipynb), or [back](../../book/index.md#Front).", "markdown"),
        'from ttlib import book\nchapter, six = book.Chapter("part/a"), 6',
        'chapter.show("said"); print(open("own.txt").read())',
        *((stub, f"exercise:{number}") for number, stub in stubs.items()),
    )


def shown(path):
    """The text of all of a notebook's outputs."""
    outputs = [out for cell in notebooks.read(path).cells for out in cell.get("outputs", [])]
    return "".join(
        out.get("text") or out.data.get("text/markdown") or out.data["text/plain"]
        for out in outputs
    )


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)
