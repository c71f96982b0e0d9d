"""Running an experiment once for each value of a parameter, and comparing the runs on a page."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ttlib.book import environment, records
from ttlib.book.experiment import SUMMARY
from ttlib.book.layout import Book, chapter_of
from ttlib.book.markdown import fill
from ttlib.book.runner import folders, notebooks
from ttlib.book.runner.kernels import execute
from ttlib.errors import InputError

# The values reach this code through a file, so that none of a user's text becomes code.
_CODE = """\
from pathlib import Path

from ttlib.book import curves

curves.show_sweep(Path())"""


def sweep(
    book: Book,
    name: str,
    parameter: str,
    values: Sequence[Any],
    others: Mapping[str, Any],
    command: str,
    options: folders.Options,
) -> Path:
    """Return the notebook that compares the runs. Its folder holds each run's folder too."""
    labels = [str(value) for value in values]
    if len(set(labels)) < len(labels):
        raise InputError(f"a value of {parameter} is given twice: give each once")
    requests = [folders.Request(name, {**others, parameter: each}, command) for each in values]
    runs = dict(folders.run_into_folders(book, requests, options, Path.cwd()))
    if not all(
        SUMMARY in records.read_manifest(run.parent).get("tables", {}) for run in runs.values()
    ):
        raise InputError(f"{name} names no main score: call experiment.summarise in it")
    folder = folders.new_folder(book.build / "sweeps" / chapter_of(name))
    scores = []
    for at, value in enumerate(values):
        own = Path(shutil.move(runs[at].parent, folder / f"run_{at + 1}"))
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        summary = records.read_table(own, SUMMARY).squeeze(axis="columns")
        row = {"value": value if is_number else labels[at], "run": own.name, "metric": summary.name}
        scores.append(summary.rename("score").reset_index().assign(**row))
    records.update_manifest(folder, notebook=name, command=command, parameter=parameter)
    records.write_table(folder, "scores", pd.concat(scores, ignore_index=True))
    new = notebooks.nbformat.v4
    title = fill("# {name}, by {parameter}", {"name": chapter_of(name), "parameter": parameter})
    page = new.new_notebook(cells=[new.new_markdown_cell(title), new.new_code_cell(_CODE)])
    done, _ = execute(page, folder, {environment.RUN: str(folder)})
    return folders.write(done, folder / "sweep.ipynb")
