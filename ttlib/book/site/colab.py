"""Copies of the notebooks that run alone, as Colab opens them: without the rest of the book."""

import shutil
from pathlib import Path

from ttlib.book.layout import Book
from ttlib.book.runner import notebooks
from ttlib.book.runner.notebooks import Notebook
from ttlib.book.site import links
from ttlib.book.site.repository import Repository

# %pip, unlike a subprocess, shows its errors in the notebook, and lets Colab ask for a restart.
_SET_UP = """\
# Installs ttlib, which carries the book's recorded results.
from importlib.util import find_spec

if not find_spec("ttlib"):
    %pip install --quiet "{requirement}"\
"""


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
    def address(target: str) -> str | None:
        return (repository.colab if target.endswith(".ipynb") else repository.source)(target)

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = links.redirected(cell.source, file, address)
    code = _SET_UP.format(requirement=repository.requirement)
    notebook.cells.insert(1, notebooks.nbformat.v4.new_code_cell(code, id="install-ttlib"))
    return notebook
