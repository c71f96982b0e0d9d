"""Copying the book: a working copy, or notebooks for a class."""

import posixpath
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ttlib.book import solutions
from ttlib.book.layout import EXPORTED, Book, installed_root
from ttlib.book.site import building, links
from ttlib.errors import InputError

_ASKS = re.compile(r"\bchapter\.(check|solution)\(")


def copy_book(target: Path) -> None:
    """Make ``target`` a working copy of the installed book."""
    with _filling(target) as scratch:
        building.mirror(building.source_files(installed_root()), scratch)
        (scratch / ".gitignore").write_text("_build/\n.ipynb_checkpoints/\n")


def export_notebooks(book: Book, names: Sequence[str], target: Path) -> None:
    """Write notebooks to ``target``, unanswered, beside a copy of the book without solutions.

    That copy holds their records and checks, and the pages that they link to. Of the other
    notebooks it has only those in the contents or linked to: the rest may be a teacher's working.
    """
    files = {f"notebooks/{name}.ipynb": name for name in book.names()}
    contents = (book.root / "_toc.yml").read_text(encoding="utf-8").split()
    wanted = [f for f, name in files.items() if name in names or f"notebooks/{name}" in contents]

    def place(file: str) -> str:
        if file in files and file not in wanted:
            wanted.append(file)
        return f"{files[file]}.ipynb" if files.get(file) in names else f"{EXPORTED}/{file}"

    with _filling(target) as scratch:
        copy, sources = Book(scratch / EXPORTED, scratch), building.source_files(book.root)
        building.mirror({k: v for k, v in sources.items() if k.parts[0] != "notebooks"}, copy.root)
        for file in wanted:  # which grows as links are met
            for own in {place(file), f"{EXPORTED}/{file}"}:
                _write_unanswered(book, files[file], scratch, own, place)
            _write_checks(book.solutions(files[file]), copy.solutions(files[file]))


def _write_unanswered(
    book: Book, name: str, folder: Path, own: str, place: Callable[[str], str]
) -> None:
    """Write a notebook at ``own``, with its links led to each file's ``place``, and its data."""
    from ttlib.book.runner import notebooks

    def address(linked: str) -> str:
        return posixpath.relpath(f"/{place(linked)}", f"/{posixpath.dirname(own)}")

    source, path = book.notebook(name), folder / own
    notebook = notebooks.read(source)
    cells = _unanswered(notebook.cells, solutions.read(book.solutions(name)))
    notebook.cells = [cell for cell in cells if not notebooks.is_solution(cell)]
    for cell in notebook.cells:
        cell.source = links.redirected(cell.source, f"notebooks/{name}.ipynb", address)
    path.parent.mkdir(parents=True, exist_ok=True)
    notebooks.write(notebooks.tidy(notebook), path)
    code = "".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    for data in source.parent.rglob("*"):
        if data.is_file() and data.suffix != ".ipynb" and data.name in code:
            beside = path.parent / data.relative_to(source.parent)
            beside.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(data, beside)


def _write_checks(source: Path, path: Path) -> None:
    from ttlib.book.runner import notebooks

    if source.exists():
        checks = notebooks.read(source)
        checks.cells = solutions.without_solutions(checks.cells)
        path.parent.mkdir(exist_ok=True)
        notebooks.write(checks, path)


def _unanswered(cells: list[Any], exercises: dict[int, solutions.Exercise]) -> list[Any]:
    """Cells with each answer put back to its stub, and without the code that was tried under it."""
    kept, in_answer = [], False
    for cell in cells:
        number, is_code = solutions.number_of(cell), cell.cell_type == "code"
        in_answer = is_code and (in_answer or number is not None)
        if number is not None:
            stub = exercises[number].stub if number in exercises else "# Work here."
            cell.update(source=stub, outputs=[], execution_count=None)
        elif in_answer or (is_code and _ASKS.search(cell.source)):
            continue
        kept.append(cell)
    return kept


@contextmanager
def _filling(target: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose contents move to ``target`` once they are complete."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} exists and is not an empty folder: name a new one")
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=target) as scratch:
        yield Path(scratch)
        for path in list(Path(scratch).iterdir()):
            path.replace(target / path.name)
