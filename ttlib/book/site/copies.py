"""Copying the book: a working copy, or notebooks for a class."""

import posixpath
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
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

    That copy holds their records and checks, and the pages that they link to.
    """
    from ttlib.book.runner import notebooks

    handed_out = {f"notebooks/{name}.ipynb": f"{name}.ipynb" for name in names}

    def write(name: str, file: str, place: str) -> None:
        def address(linked: str) -> str:
            new = handed_out.get(linked, f"{EXPORTED}/{linked}")
            return posixpath.relpath(f"/{new}", f"/{posixpath.dirname(place)}")

        notebook = notebooks.read(book.notebook(name))
        notebook.cells = _unanswered(notebook.cells, solutions.read(book.solutions(name)))
        for cell in notebook.cells:
            cell.source = links.redirected(cell.source, file, address)
        (scratch / place).parent.mkdir(parents=True, exist_ok=True)
        notebooks.write(notebooks.tidy(notebook), scratch / place)

    with _filling(target) as scratch:
        copy = Book(scratch / EXPORTED, scratch)
        files = building.source_files(book.root)
        # Any other file among the notebooks may be the teacher's own working.
        building.mirror({k: v for k, v in files.items() if k.parts[0] != "notebooks"}, copy.root)
        for name in book.names():
            file = f"notebooks/{name}.ipynb"
            write(name, file, f"{EXPORTED}/{file}")
            if file in handed_out:
                write(name, file, handed_out[file])
            for data in _data_files(book, name):
                for place in {f"{EXPORTED}/notebooks/{data}", *[data] * (file in handed_out)}:
                    (scratch / place).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(book.root / "notebooks" / data, scratch / place)
            if book.solutions(name).exists():
                checks = notebooks.read(book.solutions(name))
                checks.cells = solutions.without_solutions(checks.cells)
                copy.solutions(name).parent.mkdir(exist_ok=True)
                notebooks.write(checks, copy.solutions(name))


def _data_files(book: Book, name: str) -> list[str]:
    """The files beside a notebook that its code names, as paths under ``notebooks``."""
    from ttlib.book.runner import notebooks

    path = book.notebook(name)
    code = "".join(c.source for c in notebooks.read(path).cells if c.cell_type == "code")
    return [
        file.relative_to(book.root / "notebooks").as_posix()
        for file in path.parent.rglob("*")
        if file.is_file() and file.suffix != ".ipynb" and file.name in code
    ]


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
    return [cell for cell in kept if "solution" not in cell.metadata.get("tags", [])]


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
