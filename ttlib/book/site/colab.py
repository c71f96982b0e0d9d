"""Copies of the notebooks that run alone, as Colab opens them: without the rest of the book."""

import posixpath
import re
import shutil
from pathlib import Path

from ttlib.book.layout import Book
from ttlib.book.runner import notebooks
from ttlib.book.runner.notebooks import Notebook
from ttlib.book.site.repository import Repository

# %pip, unlike a subprocess, shows its errors in the notebook, and lets Colab ask for a restart.
_SET_UP = """\
# Installs ttlib, which carries the book's recorded results.
from importlib.util import find_spec

if not find_spec("ttlib"):
    %pip install --quiet "{requirement}"\
"""
_LINK_TO_A_FILE = re.compile(r"(?<=\]\()[\w./-]+\.(?:md|ipynb)(?=[#)])")


def write_copies(book: Book, repository: Repository) -> Path:
    """Write every notebook with a cell that installs the package, and return their folder."""
    files = {name: f"notebooks/{name}.ipynb" for name in book.names()}
    copies = {
        file: _standalone(notebooks.read(book.notebook(name)), file, repository)
        for name, file in files.items()
    }
    folder = book.build / "colab"
    shutil.rmtree(folder, ignore_errors=True)
    for file, copy in copies.items():
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        notebooks.write(copy, folder / file)
    return folder


def _standalone(notebook: Notebook, file: str, repository: Repository) -> Notebook:
    def absolute(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(file), link[0]))
        address = repository.colab if target.endswith(".ipynb") else repository.source
        return address(target) or link[0]

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _LINK_TO_A_FILE.sub(absolute, cell.source)
    code = _SET_UP.format(requirement=repository.requirement)
    notebook.cells.insert(1, notebooks.nbformat.v4.new_code_cell(code, id="install-ttlib"))
    return notebook
