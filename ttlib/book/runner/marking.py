"""Marking students' notebooks: each is run afresh, against the checks of the teacher's book."""

import re
from pathlib import Path

import pandas as pd

from ttlib.book import solutions
from ttlib.book.environment import ON_CPU
from ttlib.book.exercises import NAME
from ttlib.book.layout import EXPORTED, ROOT, Book
from ttlib.book.runner import notebooks
from ttlib.book.runner.kernels import NotebookError, execute
from ttlib.errors import InputError
from ttlib.progress import progress

_CHAPTER = re.compile(r"""Chapter\(\s*["']([^"']+)["']""")
_ATTEMPTS = 5  # at one notebook, each without the cells that stuck before


def mark(book: Book, folder: Path, seconds: float) -> pd.DataFrame:
    """A row for each notebook under ``folder``. One that cannot be marked has a note."""
    paths = [
        path
        for path in sorted(folder.rglob("*.ipynb"))
        if not any(
            part.startswith(".") or part in (EXPORTED, "_build", "__MACOSX")
            for part in path.relative_to(folder).parts
        )
    ]
    if not paths:
        raise InputError(f"there are no notebooks in {folder}: name the folder that holds them")
    rows = []
    for path in progress(paths, "marking"):
        row: dict[str, object] = {"file": path.relative_to(folder).as_posix()}
        try:
            row |= _mark(book, path, seconds)
        except Exception as error:  # whatever is wrong with one file, the others get their marks
            row["note"] = str(error)
        rows.append(row)
    columns = ["file", "chapter", "correct", "exercises", "not correct", "note"]
    return pd.DataFrame(rows, columns=columns, dtype=object)


def _mark(book: Book, path: Path, seconds: float) -> dict[str, object]:
    # Only the code is kept, so that nothing else in the file can be malformed.
    code = [cell.source for cell in notebooks.read(path).cells if cell.cell_type == "code"]
    chapter = next(iter(_CHAPTER.findall("\n".join(code))), None)
    if chapter not in book.names():
        raise InputError("it is no chapter of this book")
    checked = {n: each for n, each in solutions.read(book.solutions(chapter)).items() if each.check}
    if not checked:
        raise InputError(f"{chapter} has no checks in {book.solutions(chapter)}")
    for number, exercise in checked.items():  # a student may have deleted the call
        call = re.compile(rf"^chapter\.check\(\s*{number}\b.*", re.MULTILINE | re.DOTALL)
        if not any(map(call.search, code)):
            code += call.findall(exercise.stub)
    passed, notes = _verdicts(code, path.parent, book, seconds)
    missed = [name for name in map(NAME.format, checked) if not passed.get(name)]
    return {
        "chapter": chapter,
        "correct": len(checked) - len(missed),
        "exercises": len(checked),
        "not correct": "; ".join(missed),
        "note": "; ".join(notes),
    }


def _verdicts(
    code: list[str], folder: Path, book: Book, seconds: float
) -> tuple[dict[str, bool], list[str]]:
    """Run cells, of which any may fail. Start again without one that hangs or kills the kernel."""
    make = notebooks.nbformat.v4
    notes: list[str] = []
    cells = [make.new_code_cell(each, metadata={"tags": ["raises-exception"]}) for each in code]
    while len(notes) < _ATTEMPTS:
        try:
            variables = ON_CPU | {ROOT: str(book.root)}
            ran, _ = execute(make.new_notebook(cells=cells), folder, variables, seconds)
            return dict(notebooks.checks(ran.cells)), notes
        except NotebookError as error:
            if error.stuck is None:
                raise
            cells[error.stuck].source = "pass"
            notes.append(str(error))
    raise NotebookError("; ".join(notes))
