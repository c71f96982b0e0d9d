"""What the commands do with notebooks: run one, bring all up to date, refresh, record, check."""

import dataclasses
import datetime
import functools
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ttlib.book import environment, fingerprints, kept, parameters, records
from ttlib.book.layout import Book
from ttlib.book.parameters import profile_values, with_defaults
from ttlib.book.runner import notebooks, outdated
from ttlib.book.runner.notebooks import Notebook
from ttlib.book.runner.runs import Finish, Run, RunsFailed, run_all, workers
from ttlib.errors import InputError


@dataclasses.dataclass(frozen=True)
class Where:
    """How many notebooks run at once, on which torch device, and with which Dask scheduler."""

    jobs: int | None = None
    device: str | None = None
    scheduler: str | None = None

    def applied(self, run: Run) -> Run:
        """The run with its models on the device, and its sweeps on the cluster."""
        chosen = {environment.DEVICE: self.device, environment.SCHEDULER: self.scheduler}
        added = {name: value for name, value in chosen.items() if value}
        return dataclasses.replace(run, variables={**run.variables, **added})


def run_one(
    book: Book,
    name: str,
    pairs: Iterable[tuple[str, str]],
    profile: str,
    output: Path | None,
    where: Where,
) -> Path:
    """Run a notebook with parameters from the command line, and say where it was written."""
    known = parameters.declared(book.notebook(name))
    values = profile_values(book, name, profile) | parameters.parsed(known, pairs)
    target = output or _made_room_for(book.build / "runs" / f"{name}.ipynb")
    if target.suffix != ".ipynb" or target.is_dir() or not target.parent.is_dir():
        raise InputError(f"cannot write {target}: name an .ipynb file in a folder that exists")
    if target.resolve() in [book.notebook(each).resolve() for each in book.names()]:
        raise InputError(f"{target} is part of the book: choose another file, or `ttlib refresh`")
    run = _run(book, name, values, profile, lambda done, _: notebooks.write(done, target))
    run_all([where.applied(run)])
    return target


def update(book: Book, profile: str, where: Where, force: bool) -> dict[str, Path]:
    """Run every notebook that has changed, and return where each one's outputs are."""
    device = where.device or os.environ.get(environment.DEVICE)
    shared = fingerprints.digest(fingerprints.of_library(), fingerprints.of_packages(), device)
    outputs, runs = {}, []
    for name in book.names():
        values = profile_values(book, name, profile)
        # A notebook that the full profile leaves alone is the quick one.
        its_profile = profile if values else "quick"
        outputs[name] = _made_room_for(book.build / "executed" / its_profile / f"{name}.ipynb")
        if force:
            _forget_steps(book, name)
        key = _key(book, name, values, shared)
        if force or _stored_key(outputs[name]) != key:
            store = functools.partial(_store_with_key, outputs[name], key)
            runs.append(Where(device=device).applied(_run(book, name, values, its_profile, store)))
    if skipped := len(outputs) - len(runs):
        print(f"{skipped} of {len(outputs)} notebooks are unchanged", file=sys.stderr)
    # Whole notebooks go to the cluster here, so their sweeps stay on the worker that runs them.
    run_all(runs, where.jobs, where.scheduler)
    return outputs


def refresh(book: Book, names: Sequence[str], jobs: int | None) -> None:
    """Run notebooks with their defaults, store their outputs, and name any outdated record."""
    book.require_working_copy()
    before = {name: book.notebook(name).read_bytes() for name in names}
    differences = {}

    def store(name: str, done: Notebook, numbers: kept.Numbers) -> None:
        if book.notebook(name).read_bytes() != before[name]:
            raise InputError(f"{name} was edited while it ran: refresh it again")
        notebooks.write(done, book.notebook(name))
        if outdated.has_record(book, name):
            differences[name] = outdated.difference(book, name, numbers)

    try:
        _run_quick(book, names, jobs, store)
    finally:
        outdated.report(book, differences)


def check(book: Book, names: Sequence[str], jobs: int | None) -> bool:
    """Name each outdated record, and say whether all are either current or marked."""
    differences: dict[str, str | None] = dict.fromkeys(names)

    def compare(name: str, _: Notebook, numbers: kept.Numbers) -> None:
        differences[name] = outdated.difference(book, name, numbers)

    try:
        _run_quick(book, [n for n in names if not outdated.mark_of(book, n)], jobs, compare)
    finally:
        unmarked = outdated.report(book, differences)
    return not unmarked


def record(book: Book, names: Sequence[str], where: Where, force: bool) -> None:
    """Run the full profile, and replace each notebook's record once it has succeeded."""
    book.require_working_copy()
    wanted = [name for name in names if book.full_profile(name) is not None]
    if not wanted:
        raise InputError("nothing to record: list the notebook in book/profiles/<part>.yml")
    book.build.mkdir(exist_ok=True)
    threads = workers(where.jobs, len(wanted))[1]
    with tempfile.TemporaryDirectory(prefix="recording-", dir=book.build) as drafts:
        runs = [_recording(book, name, Path(drafts, name), threads) for name in wanted]
        for name in wanted if force else []:
            _forget_steps(book, name)
        try:
            run_all([where.applied(run) for run in runs], where.jobs)
        except RunsFailed as failure:
            _take_fingerprints(book, [n for n in wanted if n not in failure.errors], where.jobs)
            raise
    _take_fingerprints(book, wanted, where.jobs)


def _take_fingerprints(book: Book, names: Sequence[str], jobs: int | None) -> None:
    """After the recording, since a quick run shows the record."""
    _run_quick(book, names, jobs, lambda name, _, got: outdated.take_fingerprint(book, name, got))


def _run_quick(
    book: Book,
    names: Sequence[str],
    jobs: int | None,
    then: Callable[[str, Notebook, kept.Numbers], None],
) -> None:
    """Run notebooks with their defaults, and pass on each with the numbers that it kept."""
    with tempfile.TemporaryDirectory(prefix="ttlib-") as notes:

        def finish(name: str, done: Notebook, _: float) -> None:
            then(name, done, kept.numbers(Path(notes, name)))

        runs = [_run(book, name, {}, "quick", functools.partial(finish, name)) for name in names]
        for run in runs:
            run.variables = {environment.KEPT: notes}
        run_all(runs, jobs)


def _run(book: Book, name: str, values: Mapping[str, Any], profile: str, finish: Finish) -> Run:
    path = book.notebook(name)
    notebook = notebooks.with_parameters(notebooks.read(path), values)
    variables = {}
    if profile == "full":
        inputs = fingerprints.digest(_data(book, name, values), fingerprints.of_packages())
        variables[environment.STEPS] = str(book.build / "steps" / name / inputs)
    named = fingerprints.named_paths(with_defaults(book, name, values), path.parent)
    return Run(name, notebook, path.parent, finish, variables, [path, book.results(name), *named])


def _key(book: Book, name: str, values: Mapping[str, Any], shared: str) -> str:
    notebook = notebooks.with_parameters(notebooks.read(book.notebook(name)), values)
    cells = [(cell.cell_type, cell.source, notebooks.tags(cell)) for cell in notebook.cells]
    record = fingerprints.of_files(book.results(name))
    return fingerprints.digest(shared, cells, _data(book, name, values), record)


def _stored_key(path: Path) -> str | None:
    try:
        return notebooks.read(path).metadata.get("ttlib", {}).get("key")
    except (InputError, FileNotFoundError):
        return None


def _store_with_key(path: Path, key: str, done: Notebook, _: float) -> None:
    done.metadata["ttlib"] = {"key": key}  # in the same file, so the two cannot disagree
    notebooks.write(done, path)


def _recording(book: Book, name: str, draft: Path, threads: int) -> Run:
    values = profile_values(book, name, "full")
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

    def install(done: Notebook, seconds: float) -> None:
        resumed = records.read_manifest(draft)["resumed_seconds"]
        records.update_manifest(
            draft, cpu_seconds=round(seconds + resumed, 1), resumed_seconds=round(resumed, 1)
        )
        notebooks.write(done, _made_room_for(book.build / "recorded" / f"{name}.ipynb"))
        records.install(draft, _made_room_for(book.results(name)))
        outdated.update_notice(book, name)

    run = _run(book, name, values, "full", install)
    run.variables = {**run.variables, environment.RECORD: str(draft)}
    return run


def _data(book: Book, name: str, values: Mapping[str, Any]) -> str:
    return fingerprints.of_data(with_defaults(book, name, values), book.notebook(name).parent)


def _forget_steps(book: Book, name: str) -> None:
    shutil.rmtree(book.build / "steps" / name, ignore_errors=True)


def _made_room_for(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path
