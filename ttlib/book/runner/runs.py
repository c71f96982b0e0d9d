"""Running many notebooks, on the cores or on a Dask cluster, and reporting those that fail."""

import os
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

from tqdm import tqdm

from ttlib import parallel
from ttlib.book import environment
from ttlib.book.layout import SOURCES, Book
from ttlib.book.records import cores
from ttlib.book.runner.kernels import NotebookError, execute
from ttlib.book.runner.notebooks import Notebook
from ttlib.book.workers import with_our_code

Finish = Callable[[Notebook, float], None]  # takes the executed notebook, and its CPU seconds
Outcome = tuple[Notebook, float] | NotebookError
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")


@dataclass
class Run:
    """A notebook with its parameters injected, and what to do with it once it has run."""

    name: str
    notebook: Notebook
    folder: Path
    finish: Finish
    variables: Mapping[str, str] = field(default_factory=dict)
    inputs: Sequence[Path] = ()  # the files and folders that it reads


class RunsFailed(Exception):
    """Some notebooks failed. The others ran to their end, and their outputs were kept."""

    def __init__(self, errors: Mapping[str, NotebookError]) -> None:
        super().__init__("\n".join(f"{name} failed in {errors[name]}" for name in errors))
        self.errors = errors


def workers(jobs: int | None, count: int) -> tuple[int, int]:
    """How many notebooks run at once, and with how many threads each, to fill the cores."""
    at_once = max(1, min(jobs or cores(), count))
    threads = max(1, cores() // at_once)
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return at_once, min(threads, int(limit)) if limit.isdigit() and int(limit) else threads


def run_all(runs: Sequence[Run], jobs: int | None = None, scheduler: str | None = None) -> None:
    """Run notebooks, ``jobs`` at a time, or else on the workers of a Dask ``scheduler``."""
    errors: dict[str, NotebookError] = {}
    with ExitStack() as stack:
        if scheduler:
            cases = [(run.name, run.notebook, run.variables, _inputs(run)) for run in runs]
            client = stack.enter_context(parallel.connect(scheduler))
            outcomes = parallel.completed(with_our_code(_attempt_on_worker), cases, client)
        else:
            at_once, threads = workers(jobs, len(runs))
            here = [(run.name, run.notebook, run.variables, run.folder, threads) for run in runs]
            outcomes = parallel.completed(_attempt, here, threads=at_once)
        stack.enter_context(closing(outcomes))
        for count, (index, outcome) in enumerate(outcomes, start=1):
            run = runs[index]
            if isinstance(outcome, NotebookError):
                errors[run.name], report = outcome, "FAILED"
            else:
                run.finish(*outcome)
                report = f"{outcome[1]:.0f} CPU s" + _warnings(outcome[0])
            if len(runs) > 1 or not errors:
                tqdm.write(f"[{count}/{len(runs)}] {run.name}: {report}", file=sys.stderr)
    if errors:
        raise RunsFailed(errors)


def _attempt(
    name: str, notebook: Notebook, variables: Mapping[str, str], folder: Path, threads: int
) -> Outcome:
    limits = dict.fromkeys(_THREAD_VARIABLES, str(threads))
    try:
        return execute(notebook, folder, {**limits, environment.NOTEBOOK: name, **variables})
    except NotebookError as error:
        return error


def _inputs(run: Run) -> dict[str, bytes]:
    """The inputs that lie inside the book. Any other must be at the same path on the worker."""
    files = [file.resolve() for path in run.inputs for file in (path, *path.rglob("*"))]
    root = Book.find().root.resolve()
    return {
        file.relative_to(root).as_posix(): file.read_bytes()
        for file in files
        if file.is_file() and file.is_relative_to(root)
    }


def _attempt_on_worker(
    name: str, notebook: Notebook, variables: Mapping[str, str], files: Mapping[str, bytes]
) -> Outcome:
    """Run in a scratch copy of the book, since a worker need not share our disk."""
    with tempfile.TemporaryDirectory(prefix="ttlib-") as scratch:
        book = Book(Path(scratch), Path(scratch, "_build"))
        for relative, content in files.items():
            (book.root / relative).parent.mkdir(parents=True, exist_ok=True)
            (book.root / relative).write_bytes(content)
        for source in SOURCES:  # they mark the folder as a book
            (book.root / source).touch()
        variables = {key: variables[key] for key in variables if key != environment.STEPS}
        return _attempt(name, notebook, variables, book.notebook(name).parent, threads=1)


def _warnings(notebook: Notebook) -> str:
    """The site leaves warnings out, so whoever runs the notebook must hear of them here."""
    return "".join(
        f"\n  code cell {cell.execution_count} warned: {output.text.strip().splitlines()[0]}"
        for cell in notebook.cells
        for output in cell.get("outputs", [])
        if output.get("name") == "stderr" and output.text.strip()
    )
