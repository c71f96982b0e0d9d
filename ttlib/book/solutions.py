"""A chapter's solutions: the notebook that holds each exercise's stub, check and solution.

It is apart from the chapter, so that a student sees none of it unasked.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ttlib.book.layout import cells_of

Cell = dict[str, Any]
_HEADING = re.compile(r"#+ Exercise (\d+)\s*")
_OPEN_STUB = "# Work here. chapter.solution({number}) shows a solution."


@dataclass
class Exercise:
    """The answer cell before it is filled in, the code that checks it, and the solution's cells."""

    stub: str
    check: str = ""
    solution: list[Cell] = field(default_factory=list)


def read(path: Path) -> dict[int, Exercise]:
    """The exercises in a notebook of solutions, by number. A chapter need not have one."""
    exercises: dict[int, Exercise] = {}
    current = Exercise("")  # takes whatever comes before the first heading
    for cell in cells_of(path) if path.exists() else []:
        source, tags = "".join(cell["source"]), cell["metadata"].get("tags", [])
        if cell["cell_type"] == "markdown" and (heading := _HEADING.fullmatch(source)):
            number = int(heading[1])
            current = exercises[number] = Exercise(_OPEN_STUB.format(number=number))
        elif "stub" in tags:
            current.stub = source
        elif "check" in tags:
            current.check = source
        else:
            current.solution.append(cell)
    return exercises


def without_solutions(cells: list[Cell]) -> list[Cell]:
    """Only the headings, the stubs and the checks."""
    return [
        cell
        for cell in cells
        if _HEADING.fullmatch("".join(cell["source"])) or _is_stub_or_check(cell)
    ]


def is_worked(cell: Cell) -> bool:
    """Whether a cell of the solutions is code to run after the chapter: no stub, and no check."""
    return cell["cell_type"] == "code" and not _is_stub_or_check(cell)


def number_of(cell: Cell) -> int | None:
    """The exercise that a chapter's cell takes the answer to, from its tag ``exercise:N``."""
    found = (re.fullmatch(r"exercise:(\d+)", tag) for tag in cell["metadata"].get("tags", []))
    return next((int(tag[1]) for tag in found if tag), None)


def _is_stub_or_check(cell: Cell) -> bool:
    return bool({"stub", "check"} & set(cell["metadata"].get("tags", [])))
