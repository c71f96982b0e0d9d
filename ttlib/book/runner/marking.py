"""Marking students' notebooks: each is run afresh, with the book's own checks put back."""

import copy
import re
from pathlib import Path

import pandas as pd

from ttlib.book.environment import ON_CPU
from ttlib.book.layout import Book
from ttlib.book.runner import notebooks
from ttlib.book.runner.kernels import NotebookError, execute
from ttlib.errors import InputError
from ttlib.progress import progress

_CHAPTER = re.compile(r"""Chapter\(\s*["']([^"']+)["']""")


def mark(book: Book, folder: Path, seconds: float) -> pd.DataFrame:
    """A row for each notebook under ``folder``. One that cannot be marked has a note."""
    paths = [
        path
        for path in sorted(folder.rglob("*.ipynb"))
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]
    if not paths:
        raise InputError(f"there are no notebooks in {folder}: name the folder that holds them")
    rows = []
    for path in progress(paths, "marking"):
        row: dict[str, object] = {"file": path.relative_to(folder).as_posix()}
        try:
            row |= _mark(book, path, seconds)
        except (InputError, NotebookError, OSError) as error:
            row["note"] = str(error)
        rows.append(row)
    columns = ["file", "chapter", "correct", "exercises", "not correct", "note"]
    return pd.DataFrame(rows, columns=columns, dtype=object)


def _mark(book: Book, path: Path, seconds: float) -> dict[str, object]:
    work = notebooks.read(path)
    named = (name for cell in work.cells for name in _CHAPTER.findall(cell.source))
    chapter = next((name for name in named if name in book.names()), None)
    if chapter is None:
        raise InputError("it is no chapter of this book")
    checks = list(filter(notebooks.is_check, notebooks.read(book.notebook(chapter)).cells))
    exercises = [name for name, _ in notebooks.checks(checks)]
    passed = {}
    if exercises:
        ran, _ = execute(_with_checks(work, checks), path.parent, ON_CPU, seconds)
        passed = dict(notebooks.checks(filter(notebooks.is_check, ran.cells)))
    missed = [name for name in exercises if not passed.get(name)]
    return {
        "chapter": chapter,
        "correct": len(exercises) - len(missed),
        "exercises": len(exercises),
        "not correct": "; ".join(missed),
    }


def _with_checks(work: notebooks.Notebook, checks: list[notebooks.Notebook]) -> notebooks.Notebook:
    """Replace each check, or add it at the end if it is gone, and let any cell fail."""
    unplaced = {check.id: copy.deepcopy(check) for check in checks}
    work.cells = [unplaced.pop(cell.get("id"), cell) for cell in work.cells]
    work.cells += unplaced.values()
    ours = {check.id for check in checks}
    for cell in work.cells:
        cell.metadata.tags = ["raises-exception", *["check"] * (cell.get("id") in ours)]
    return work
