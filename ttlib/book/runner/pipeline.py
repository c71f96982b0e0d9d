"""Running the book's notebooks: for the site, or to store their outputs."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ttlib.book import fingerprints, solutions
from ttlib.book.environment import DEVICE, FITS, ON_CPU
from ttlib.book.layout import Book
from ttlib.book.parameters import profile_values, with_defaults
from ttlib.book.runner import notebooks
from ttlib.book.runner.runs import Run, run_all
from ttlib.errors import InputError


def update(
    book: Book,
    profile: str = "quick",
    force: bool = False,
    jobs: int | None = None,
    device: str | None = None,
    scheduler: str | None = None,
) -> dict[str, Path]:
    """Run every notebook that has changed, and return where each one's outputs are."""
    device = device or os.environ.get(DEVICE)
    shared = fingerprints.digest(fingerprints.of_library(), fingerprints.of_packages(), device)
    outputs, keys, runs = {}, {}, []
    for name in book.names():
        values = profile_values(book, name, profile)
        # A notebook that the full profile leaves alone is the quick one.
        its_profile = profile if values else "quick"
        outputs[name] = _with_parent(book.build / "executed" / its_profile / f"{name}.ipynb")
        variables = {DEVICE: device, FITS: "record local" if values and not force else None}
        run = _run(book, name, values, variables)
        cells = [(cell.cell_type, cell.source, notebooks.tags(cell)) for cell in run.notebook.cells]
        keys[name] = fingerprints.digest(shared, cells, [*map(fingerprints.of_files, run.inputs)])
        if force or _stored_key(outputs[name]) != keys[name]:
            runs.append(run)
    if skipped := len(outputs) - len(runs):
        print(f"{skipped} of {len(outputs)} notebooks are unchanged", file=sys.stderr)
    # Whole notebooks go to the cluster here, so their fits stay on the worker that runs them.
    for at, done, _ in run_all(book, runs, jobs, scheduler):
        name = runs[at].name
        done.metadata["ttlib"] = {"key": keys[name]}  # in the same file, so the two cannot disagree
        notebooks.write(done, outputs[name])
    return outputs


def refresh(book: Book, names: Sequence[str], jobs: int | None = None) -> None:
    """Run notebooks with their defaults on the CPU, then their solutions, and store the outputs."""
    book.require_working_copy()
    runs = [_run(book, name, {}, ON_CPU) for name in names]
    files = [[book.notebook(name), book.solutions(name)] for name in names]
    before = [[*map(fingerprints.of_files, paths)] for paths in files]
    solved = {at: notebooks.read(path) for at, (_, path) in enumerate(files) if path.exists()}
    for at, notebook in solved.items():
        runs[at].notebook.cells += filter(solutions.is_worked, notebook.cells)
    for at, done, _ in run_all(book, runs, jobs):
        if [*map(fingerprints.of_files, files[at])] != before[at]:
            raise InputError(f"{names[at]} was edited while it ran: refresh it again")
        if at in solved:
            cells = solved[at].cells
            for place in reversed(range(len(cells))):
                if solutions.is_worked(cells[place]):
                    cells[place] = done.cells.pop()
            notebooks.write(notebooks.tidy(solved[at]), files[at][1])
        notebooks.write(done, files[at][0])


def _run(
    book: Book, name: str, values: Mapping[str, Any], variables: Mapping[str, str | None]
) -> Run:
    path = book.notebook(name)
    data = fingerprints.named_paths(with_defaults(book, name, values), path.parent)
    notebook = notebooks.with_parameters(notebooks.read(path), values)
    given = {variable: value for variable, value in variables.items() if value}
    return Run(name, notebook, given, [book.results(name), book.solutions(name), *data])


def _stored_key(path: Path) -> str | None:
    try:
        return notebooks.read(path).metadata.get("ttlib", {}).get("key")
    except (InputError, FileNotFoundError):
        return None


def _with_parent(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path
