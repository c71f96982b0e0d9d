"""Running many notebooks, on the cores or on a Dask cluster, and reporting those that fail."""

import os
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from ttlib import parallel
from ttlib.book import environment
from ttlib.book.layout import SOURCES, Book
from ttlib.book.records import cores
from ttlib.book.runner.kernels import NotebookError, execute
from ttlib.book.runner.notebooks import Notebook
from ttlib.book.workers import with_our_code
from ttlib.errors import BuildError, InputError

Outcome = tuple[Notebook, float] | NotebookError
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_SHARING_A_GPU = 2  # each process holds a context of its own in the GPU's memory


class Run(NamedTuple):
    """A notebook with its parameters injected, its environment, and the paths that it reads.

    It runs in ``cwd``, or else in its own folder.
    """

    name: str
    notebook: Notebook
    variables: Mapping[str, str]
    inputs: Sequence[Path] = ()
    cwd: Path | None = None


def workers(jobs: int | None, count: int, device: str | None = None) -> tuple[int, int]:
    """How many notebooks run at once, and with how many threads each, to fill the cores."""
    at_once = max(1, min(jobs or cores(), count))
    if not jobs and at_once > _SHARING_A_GPU and _may_take_a_gpu(device):
        at_once = _SHARING_A_GPU
    threads = max(1, cores() // at_once)
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return at_once, min(threads, int(limit)) if limit.isdigit() and int(limit) else threads


def _may_take_a_gpu(device: str | None) -> bool:
    device = device or os.environ.get(environment.DEVICE) or "auto"
    if device != "auto":
        return device != "cpu"
    import torch

    return torch.cuda.is_available()


def run_all(
    book: Book, runs: Sequence[Run], jobs: int | None = None, scheduler: str | None = None
) -> Iterator[tuple[int, Notebook, float]]:
    """Yield each run's place, outputs and CPU seconds as it finishes, then raise if any failed.

    They run ``jobs`` at a time, or else on the workers of a Dask ``scheduler``.
    """
    errors: dict[str, NotebookError] = {}
    device = runs[0].variables.get(environment.DEVICE) if runs else None
    at_once, threads = workers(jobs, len(runs), device)
    with parallel.connect(scheduler) if scheduler else nullcontext() as client:
        work = with_our_code(_attempt_on_worker) if scheduler else _attempt
        cases = [
            (run, _files(book, run)) if scheduler else (run, book, threads, at_once == 1)
            for run in runs
        ]
        outcomes = parallel.as_completed(work, cases, client, at_once)
        for count, (index, outcome) in enumerate(outcomes, start=1):
            name = runs[index].name
            if isinstance(outcome, NotebookError):
                errors[name], report = outcome, "FAILED"
            else:
                yield index, outcome[0], outcome[1]
                report = f"{outcome[1]:.0f} CPU s" + _warnings(outcome[0])
            if len(runs) > 1 or not errors:
                tqdm.write(f"[{count}/{len(runs)}] {name}: {report}", file=sys.stderr)
    summary = "\n".join(f"{name} failed in {error}" for name, error in errors.items())
    if [error.bad_input for error in errors.values()] == [True]:
        raise InputError(summary)
    if errors:
        print(*(error.traceback for error in errors.values()), sep="\n", file=sys.stderr)
        raise BuildError(summary)


def _attempt(run: Run, book: Book, threads: int, alone: bool = False) -> Outcome:
    variables = dict.fromkeys(_THREAD_VARIABLES, str(threads)) | {environment.NOTEBOOK: run.name}
    try:
        folder = run.cwd or book.notebook(run.name).parent
        return execute(run.notebook, folder, {**variables, **run.variables}, alone=alone)
    except NotebookError as error:
        return error


def _files(book: Book, run: Run) -> dict[str, bytes]:
    """The notebook and its inputs inside the book. Others must have their path on the worker."""
    paths = [book.notebook(run.name), *run.inputs]
    files = [file.resolve() for path in paths for file in (path, *path.rglob("*"))]
    root = book.root.resolve()
    return {
        file.relative_to(root).as_posix(): file.read_bytes()
        for file in files
        if file.is_file() and file.is_relative_to(root)
    }


def _attempt_on_worker(run: Run, files: Mapping[str, bytes]) -> Outcome:
    """Run in a scratch copy of the book, since a worker need not share our disk."""
    with tempfile.TemporaryDirectory(prefix="ttlib-") as scratch:
        book = Book(Path(scratch), Path(scratch, "_build"))
        for relative, content in files.items():
            (book.root / relative).parent.mkdir(parents=True, exist_ok=True)
            (book.root / relative).write_bytes(content)
        for source in SOURCES:  # they mark the folder as a book
            (book.root / source).touch()
        return _attempt(run, book, threads=1)


def _warnings(notebook: Notebook) -> str:
    """The first line of each cell's standard error, which the site does not show."""
    return "".join(
        f"\n  code cell {cell.execution_count} warned: {output.text.strip().splitlines()[0]}"
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        if output.get("name") == "stderr" and output.text.strip()
    )
