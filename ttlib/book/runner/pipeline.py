"""What the commands do with notebooks: run one, bring all up to date, refresh, record, check."""

import datetime
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ttlib.book import fingerprints, parameters, records
from ttlib.book.environment import DEVICE, KEPT, RECORD, SCHEDULER, STEPS
from ttlib.book.layout import Book
from ttlib.book.parameters import profile_values, with_defaults
from ttlib.book.runner import notebooks, outdated
from ttlib.book.runner.notebooks import Notebook
from ttlib.book.runner.runs import Run, run_all, workers
from ttlib.errors import BuildError, InputError


def run_one(
    book: Book,
    name: str,
    pairs: Iterable[tuple[str, str]],
    profile: str,
    output: Path | None,
    device: str | None = None,
    scheduler: str | None = None,
) -> Path:
    """Run a notebook with parameters from the command line, and return where it was written."""
    known = parameters.declared(book.notebook(name))
    values = profile_values(book, name, profile) | parameters.parsed(known, pairs)
    target = output or _with_parent(book.build / "runs" / f"{name}.ipynb")
    if target.suffix != ".ipynb" or target.is_dir() or not target.parent.is_dir():
        raise InputError(f"cannot write {target}: name an .ipynb file in a folder that exists")
    if target.resolve() in [book.notebook(each).resolve() for each in book.names()]:
        raise InputError(f"{target} is part of the book: choose another file, or `ttlib refresh`")
    run = _run(book, name, values, profile, {DEVICE: device, SCHEDULER: scheduler})
    for _, done, _ in run_all(book, [run]):
        notebooks.write(done, target)
    return target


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
        run = _run(book, name, values, its_profile, {DEVICE: device}, force)
        cells = [(cell.cell_type, cell.source, notebooks.tags(cell)) for cell in run.notebook.cells]
        keys[name] = fingerprints.digest(shared, cells, [*map(fingerprints.of_files, run.inputs)])
        if force or _stored_key(outputs[name]) != keys[name]:
            runs.append(run)
    if skipped := len(outputs) - len(runs):
        print(f"{skipped} of {len(outputs)} notebooks are unchanged", file=sys.stderr)
    # Whole notebooks go to the cluster here, so their sweeps stay on the worker that runs them.
    for name, done, _ in run_all(book, runs, jobs, scheduler):
        done.metadata["ttlib"] = {"key": keys[name]}  # in the same file, so the two cannot disagree
        notebooks.write(done, outputs[name])
    return outputs


def refresh(book: Book, names: Sequence[str], jobs: int | None = None) -> None:
    """Run notebooks with their defaults, store their outputs, and name any outdated record."""
    book.require_working_copy()
    before = {name: book.notebook(name).read_bytes() for name in names}
    differences = {}
    try:
        for name, done, numbers in _run_quick(book, names, jobs):
            if book.notebook(name).read_bytes() != before[name]:
                raise InputError(f"{name} was edited while it ran: refresh it again")
            notebooks.write(done, book.notebook(name))
            if outdated.has_record(book, name):
                differences[name] = outdated.difference(book, name, numbers)
    finally:
        outdated.report(book, differences)


def check(book: Book, names: Sequence[str], jobs: int | None = None) -> bool:
    """Name each outdated record, and return whether all are either current or marked."""
    differences: dict[str, str | None] = dict.fromkeys(names)
    unmarked = [name for name in names if not outdated.mark_of(book, name)]
    try:
        for name, _, numbers in _run_quick(book, unmarked, jobs):
            differences[name] = outdated.difference(book, name, numbers)
    finally:
        failed = outdated.report(book, differences)
    return not failed


def record(
    book: Book,
    names: Sequence[str],
    force: bool = False,
    jobs: int | None = None,
    device: str | None = None,
    scheduler: str | None = None,
) -> None:
    """Run the full profile, and replace each notebook's record once it has succeeded."""
    book.require_working_copy()
    wanted = [name for name in names if book.full_profile(name) is not None]
    if not wanted:
        raise InputError("nothing to record: list the notebook in book/profiles/<part>.yml")
    book.build.mkdir(exist_ok=True)
    runs, recorded, failure = [], [], None
    with tempfile.TemporaryDirectory(prefix="recording-", dir=book.build) as drafts:
        for name in wanted:
            values, draft = profile_values(book, name, "full"), Path(drafts, name)
            _start_record(book, name, values, draft, threads=workers(jobs, len(wanted))[1])
            variables = {RECORD: str(draft), DEVICE: device, SCHEDULER: scheduler}
            runs.append(_run(book, name, values, "full", variables, force))
        try:
            for name, done, seconds in run_all(book, runs, jobs):
                notebooks.write(done, _with_parent(book.build / "recorded" / f"{name}.ipynb"))
                _finish_record(book, name, Path(drafts, name), seconds)
                recorded.append(name)
        except (BuildError, InputError) as error:  # the other records still need fingerprints
            failure = error
    # After the recording, since a quick run shows the record.
    for name, _, numbers in _run_quick(book, recorded, jobs):
        outdated.take_fingerprint(book, name, numbers)
    if failure:
        raise failure


def _run_quick(
    book: Book, names: Sequence[str], jobs: int | None
) -> Iterator[tuple[str, Notebook, outdated.Numbers]]:
    """Run notebooks with their defaults, and yield each with the numbers of its kept tables."""
    with tempfile.TemporaryDirectory(prefix="ttlib-") as tables:
        runs = [_run(book, name, {}, "quick", {KEPT: tables}) for name in names]
        for name, done, _ in run_all(book, runs, jobs):
            yield name, done, outdated.kept_numbers(Path(tables, name))


def _run(
    book: Book,
    name: str,
    values: Mapping[str, Any],
    profile: str,
    variables: dict[str, str | None],
    force: bool = False,
) -> Run:
    """Prepare a run. With ``force``, delete the finished steps from which it would resume."""
    path, steps = book.notebook(name), book.build / "steps" / name
    data = fingerprints.named_paths(with_defaults(book, name, values), path.parent)
    if force:
        shutil.rmtree(steps, ignore_errors=True)
    if profile == "full":
        key = fingerprints.digest([*map(fingerprints.of_files, data)], fingerprints.of_packages())
        variables[STEPS] = str(steps / key)
    notebook = notebooks.with_parameters(notebooks.read(path), values)
    given = {variable: value for variable, value in variables.items() if value}
    return Run(name, notebook, given, [book.results(name), *data])


def _stored_key(path: Path) -> str | None:
    try:
        return notebooks.read(path).metadata.get("ttlib", {}).get("key")
    except (InputError, FileNotFoundError):
        return None


def _start_record(book: Book, name: str, values: dict[str, Any], draft: Path, threads: int) -> None:
    draft.mkdir(parents=True)
    records.update_manifest(
        draft,
        notebook=name,
        command=f"ttlib record {name}",
        date=datetime.date.today().isoformat(),
        profile=list(values),
        parameters=with_defaults(book, name, values),
        defaults=with_defaults(book, name, {}),
        versions=records.versions(),
        hardware=records.hardware() | {"threads": threads},
        resumed_seconds=0,
    )


def _finish_record(book: Book, name: str, draft: Path, seconds: float) -> None:
    seconds += records.read_manifest(draft)["resumed_seconds"]
    records.update_manifest(draft, cpu_seconds=round(seconds, 1))
    records.install(draft, _with_parent(book.results(name)))
    outdated.update_notice(book, name)


def _with_parent(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path
