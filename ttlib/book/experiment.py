"""A running experiment: it fits what is not yet in the store, and keeps its tables."""

import functools
import os
import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ttlib import parallel, plot
from ttlib.book import display, environment, exports, fingerprints, records
from ttlib.book.keys import describe
from ttlib.book.layout import Book
from ttlib.book.store import TRAINING, Fit, Store
from ttlib.book.workers import with_our_code
from ttlib.errors import InputError
from ttlib.progress import progress

if TYPE_CHECKING:
    from ttlib.evaluation.experiments import Task

SUMMARY = "main_score"


class _Job(NamedTuple):
    key: str
    models: list[str]  # of ttlib's, on which the result depends
    labels: dict[str, Any]
    work: Callable[[], tuple[pd.DataFrame, pd.DataFrame]]
    seeds: Sequence[int] = ()


class Experiment:
    """Set up an experiment's notebook. All that it shows comes from its own data and models.

    A fit is reused only if its data, protocol, model, settings and seeds are all the same.

    Parameters
    ----------
    name
        Its chapter's name, such as ``"ttdmd/short_term"``.
    """

    def __init__(self, name: str) -> None:
        environment.check_name(name)
        plot.use_style()
        self._store = Store(Book.find(), name)
        self._fits: dict[str, list[Fit]] = {}

    def compare(
        self,
        name: str,
        tasks: Iterable["Task"],
        seeds: Sequence[int],
        rates: Sequence[float] | str = (),
        patience: int = 1,
    ) -> pd.DataFrame:
        """Fit and score every model of every task with every seed, and keep the scores as ``name``.

        Parameters
        ----------
        rates
            Learning rates, of which each network takes the best on its validation data; or the
            name of an earlier comparison, to take its rates and sizes. With none, each keeps
            its own.
        patience
            Multiplies each network's patience and its most updates, to check a verdict.
        """
        from ttlib.book import probes  # slow to import, as they need torch
        from ttlib.evaluation.experiments import fit_and_score, has_rate

        if isinstance(rates, str):
            tasks, rates = [task.as_chosen_in(self.training(rates)) for task in tasks], ()
        if not len(seeds) or len(set(seeds)) < len(seeds):
            raise InputError(f"seeds must be one or more different numbers, not {list(seeds)}")
        jobs = []
        for task in tasks:
            setting = fingerprints.digest(describe(replace(task, models={})))
            protocol = fingerprints.digest(describe(task.test))[:8]
            for label in task.models:
                own = replace(task, models={label: task.sizes(label)}).with_patience(patience)
                tried = list(rates) if any(map(has_rate, own.sizes(label))) else []
                # The first seed chooses among the rates and sizes, so the others depend on it.
                model = describe([own.sizes(label), tried, seeds[0]])
                work = functools.partial(fit_and_score, own, label, rates=tried)
                labels = {**task.labels, "model": label, "protocol": protocol}
                key = fingerprints.digest(setting, label, model)
                jobs.append(_Job(key, probes.named_in(model), labels, work, list(seeds)))
        if not jobs:
            raise InputError(f"the comparison {name!r} has no models")
        return self._finish(name, jobs)

    def sweep(
        self, name: str, step: Callable[..., Any], cases: Iterable[Mapping[str, Any]]
    ) -> pd.DataFrame:
        """Call ``step(**case)`` for every case, and keep all their rows as ``name``.

        A step returns a DataFrame, a row as a dictionary, or a list of rows. It must change nothing
        else, shared random generators included. A case's text and numbers become columns.
        """
        from ttlib.book import probes

        code, jobs = describe(step), []
        for case in cases:
            given = describe(case)
            labels = {key: value for key, value in case.items() if np.isscalar(value)}
            work = functools.partial(_rows, step, case)
            jobs.append(
                _Job(fingerprints.digest(code, given), probes.named_in([code, given]), labels, work)
            )
        return self._finish(name, jobs)

    def keep(self, name: str, table: pd.DataFrame) -> None:
        """Write a table into the run's folder. A chapter reads the record's with `recorded`."""
        if not re.fullmatch(r"\w[\w-]*", name):
            raise InputError(f"{name!r} cannot name a file: use letters, digits and underscores")
        if not isinstance(table, pd.DataFrame):
            raise InputError(f"keep takes a DataFrame, not {type(table).__name__}")
        if folder := exports.run_folder():
            records.write_table(folder, name, table)

    def summarise(self, scores: pd.Series) -> None:
        """Name the run's main result, for ``ttlib sweep``: a named score, indexed by model."""
        if not isinstance(scores, pd.Series) or scores.name is None or scores.index.nlevels > 1:
            raise InputError("the summary is a Series with a name, and one label for each score")
        self.keep(SUMMARY, scores.rename(index=str).rename_axis("model").to_frame(str(scores.name)))

    def training(self, name: str | None = None) -> pd.DataFrame:
        """A row for each network of a comparison, or of all: its rate, updates and convergence."""
        names = list(self._fits) if name is None else [name]
        logs = [fit.training.assign(experiment=key) for key in names for fit in self._of(key)]
        return _joined(logs)

    def examples(self, name: str) -> pd.DataFrame:
        """A comparison's rows that hold an ``example`` forecast. The record's fits have none."""
        if any(fit.recorded for fit in self._of(name)):
            text = "The record keeps no forecasts, so only the models fitted here can be drawn."
            display.publish({"text/markdown": text}, {"ttlib": {"partial": True}})
        rows = _joined([fit.rows for fit in self._of(name)])
        return rows.assign(example=rows.get("example")).dropna(subset="example")

    def convergence(self) -> None:
        """Say how the training of the networks went."""
        if len(log := self.training()):
            cut_short = not log["converged"].all()
            display.say(
                "Of the {count:,} networks that were scored, {converged:,} converged, after a "
                "median of {updates:,.0f} updates. In {idle:,}, validation preferred the untrained "
                "weights." + " Raise `max_steps` to train the others to the end." * cut_short,
                count=len(log),
                converged=int(log["converged"].sum()),
                updates=log["updates"].median(),
                idle=int(log["switched_off"].sum()),
            )

    def _of(self, name: str) -> list[Fit]:
        if name not in self._fits:
            raise InputError(f"no earlier comparison is called {name!r}: run it first")
        return self._fits[name]

    def _finish(self, name: str, jobs: list[_Job]) -> pd.DataFrame:
        """Run the jobs that the store lacks, and keep the rows of all."""
        self._fits.pop(name, None)  # an interrupted cell must not leave its earlier results
        fits: list[Any] = [self._store.get(job.key, job.models) for job in jobs]
        missing = [at for at, job in enumerate(jobs) if not fits[at] or _lacking(fits[at], job)]
        elsewhere = sum(fit.seconds for fit in fits if fit)  # CPU time outside this kernel
        address = os.environ.get(environment.SCHEDULER)
        with parallel.connect(address) if address and missing else nullcontext() as client:
            cases = [(jobs[at], fits[at]) for at in missing]
            done = parallel.as_completed(with_our_code(_run) if client else _run, cases, client)
            for index, fit in progress(done, name, len(cases), in_notebooks=bool(cases)):
                self._store.put(jobs[missing[index]].key, fit)
                fits[missing[index]] = fit
                elsewhere += fit.seconds if client else 0
        recorded = sum(fit.recorded for fit in fits)
        if len(missing) < len(jobs):
            display.say(
                "Of the {count:,} fits for “{name}”, {fresh:,} were made now. The record gave "
                "{recorded:,}, and earlier runs here {earlier:,}.",
                name=name,
                earlier=len(jobs) - len(missing) - recorded,
                count=len(jobs),
                fresh=len(missing),
                recorded=recorded,
            )
        if any(fit.accelerators for fit in fits):
            display.say(
                "Fits for “{name}” ran on {device}. Their seconds are those for which a core drove "
                "it, and say nothing of their cost on a CPU.",
                name=name,
                device=_device(fits),
            )
        self._fits[name] = fits = list(map(_of_seeds, fits, jobs))
        scores = _joined([fit.rows for fit in fits]).drop(columns="example", errors="ignore")
        self.keep(name, scores)
        if len(log := self.training()):
            self.keep(TRAINING, log)
        if folder := exports.run_folder():
            records.add_fits(
                folder,
                name,
                [
                    (job.key, len(fit.rows), len(fit.training), *fit.accelerators)
                    for job, fit in zip(jobs, fits, strict=True)
                ],
            )
            before = records.read_manifest(folder)
            records.update_manifest(
                folder,
                models=sorted(
                    {*before.get("models", []), *(m for job in jobs for m in job.models)}
                ),
                device=_device([fit for each in self._fits.values() for fit in each])
                or before.get("device"),
                recorded_fits=before.get("recorded_fits", 0) + recorded,
                cpu_seconds=before.get("cpu_seconds", 0) + elsewhere,
            )
        return scores


def _rows(step: Callable[..., Any], case: Mapping[str, Any]) -> tuple[pd.DataFrame, pd.DataFrame]:
    found = step(**case)
    return pd.DataFrame([found] if isinstance(found, Mapping) else found), pd.DataFrame()


def _lacking(fit: Fit | None, job: _Job) -> list[int]:
    return [seed for seed in job.seeds if fit is None or seed not in set(fit.rows["seed"])]


def _run(job: _Job, earlier: Fit | None) -> Fit:
    """Do a job, or add to an ``earlier`` result the seeds that it lacks."""
    from ttlib.models.core.devices import accelerators_used

    began, lacking = time.process_time(), _lacking(earlier, job)
    options = {"seeds": list(dict.fromkeys([job.seeds[0], *lacking]))} if job.seeds else {}
    with accelerators_used() as used:
        rows, training = job.work(**options)
    taken = tuple(sorted(used.union(earlier.accelerators if earlier else ())))
    fit = Fit(rows.assign(**job.labels), training, time.process_time() - began, accelerators=taken)
    if earlier is None:
        return fit
    fit = _of_seeds(fit, job._replace(seeds=lacking))
    tables = _joined([earlier.rows, fit.rows]), _joined([earlier.training, fit.training])
    return Fit(*tables, earlier.seconds + fit.seconds, accelerators=taken)


def _device(fits: list[Fit]) -> str:
    return " and ".join(sorted({name for fit in fits for name in fit.accelerators}))


def _of_seeds(fit: Fit, job: _Job) -> Fit:
    def wanted(table: pd.DataFrame) -> pd.DataFrame:
        return table[table["seed"].isin(job.seeds)] if job.seeds and len(table) else table

    return fit._replace(rows=wanted(fit.rows), training=wanted(fit.training))


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([each for each in tables if len(each)] or [pd.DataFrame()], ignore_index=True)
