"""Runs that each fill a folder of their own: the notebook, its page, its tables and its figures."""

import datetime
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ttlib.book import environment, records
from ttlib.book.layout import Book, chapter_of
from ttlib.book.parameters import with_defaults
from ttlib.book.runner import notebooks, pages
from ttlib.book.runner.runs import Run, run_all, workers


class Options(NamedTuple):
    """Where runs are made, and what they may reuse."""

    jobs: int | None = None
    device: str | None = None
    scheduler: str | None = None
    refit: bool = False  # take no fit from the record
    force: bool = False  # nor from earlier runs


class Request(NamedTuple):
    """A notebook, the parameters to change in it, and the command that asked for that."""

    name: str
    values: Mapping[str, Any]
    command: str
    refit: bool = False


def new_folder(parent: Path) -> Path:
    """Make a folder, named for the time, that no other process has."""
    folder = parent / f"{datetime.datetime.now():%Y-%m-%d_%H%M%S}_{secrets.token_hex(3)}"
    folder.mkdir(parents=True)
    return folder


def run_into_folders(
    book: Book, requests: Sequence[Request], options: Options, cwd: Path
) -> Iterator[tuple[int, Path]]:
    """Run notebooks in ``cwd``. Yield each one's place and executed notebook as it finishes.

    A run that fails leaves no folder. Its finished fits stay in the store.
    """
    runs, unfinished = [], {}
    threads = workers(options.jobs, len(requests), options.device)[1]
    try:
        for at, request in enumerate(requests):
            name = chapter_of(request.name)
            if options.force:
                shutil.rmtree(book.fits(name), ignore_errors=True)
            folder = unfinished[at] = new_folder(book.build / "runs" / name)
            records.update_manifest(folder, **_manifest(book, request, options, threads))
            refit = options.force or options.refit or request.refit
            variables = {
                environment.RUN: str(folder),
                environment.FITS: "local" if refit else "record local",
                environment.DEVICE: options.device,
                environment.SCHEDULER: options.scheduler,
            }
            source = notebooks.with_parameters(
                notebooks.read(book.notebook(request.name)), request.values
            )
            given = {key: value for key, value in variables.items() if value}
            runs.append(Run(request.name, source, given, cwd=cwd))
        for at, done, seconds in run_all(book, runs, options.jobs):
            seconds += records.read_manifest(unfinished[at]).get("cpu_seconds", 0)
            records.update_manifest(unfinished[at], cpu_seconds=round(seconds, 1))
            path = write(done, unfinished[at] / book.notebook(requests[at].name).name)
            del unfinished[at]
            yield at, path
    finally:
        for folder in unfinished.values():
            shutil.rmtree(folder, ignore_errors=True)


def write(executed: notebooks.Notebook, path: Path) -> Path:
    """Write a notebook, and its web page beside it."""
    notebooks.write(executed, path)
    path.with_suffix(".html").write_text(pages.render(executed), encoding="utf-8")
    return path


def _manifest(book: Book, request: Request, options: Options, threads: int) -> dict[str, Any]:
    device = options.device or os.environ.get(environment.DEVICE) or "auto"
    return {
        "notebook": request.name,
        "command": request.command,
        "date": datetime.date.today().isoformat(),
        "changed": list(request.values),
        "parameters": with_defaults(book, request.name, request.values),
        "versions": records.versions(),
        "device": "cpu" if device == "auto" else device,  # until a fit names its own
        "hardware": records.hardware() | {"threads": threads},
    }
