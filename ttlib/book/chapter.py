"""A running notebook's link to the book: its style, its record and its resumable steps."""

import json
import os
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from ttlib import parallel, plot
from ttlib.book import display, environment, parameters, records
from ttlib.book.cache import StepCache
from ttlib.book.layout import Book
from ttlib.errors import InputError, require

if TYPE_CHECKING:
    from ttlib.evaluation.experiments import Task

NO_RECORD = "No full-profile record"
TRAINING = "training"
Result = TypeVar("Result")


class Chapter:
    """Set up a notebook: apply the book's plot style, and find the notebook's record.

    Parameters
    ----------
    name
        The notebook's name, such as ``"ttdmd/short_term"``.

    Attributes
    ----------
    checking
        Whether every parameter has its default. The page then shows the record, so the notebook
        should cut its experiment down to a check of a few seconds.
    """

    def __init__(self, name: str) -> None:
        running = os.environ.get(environment.NOTEBOOK, name)
        if name != running:
            raise InputError(f"this notebook is {running!r}, not {name!r}: correct Chapter(...)")
        plot.use_style()
        self._name = name
        self._book = Book.find()
        self._kept: dict[str, pd.DataFrame | Figure] = {}
        self._training: dict[str, pd.DataFrame] = {}
        # The pipeline sets these two. Under JupyterLab and nbval nothing is written or resumed.
        draft, steps = os.environ.get(environment.RECORD), os.environ.get(environment.STEPS)
        self._recording = bool(draft)
        self._folder = Path(draft) if draft else self._book.results(name)
        self._cache = StepCache(Path(steps), _cells_run_so_far) if steps else None
        self._changed = _changed_parameters(self._book, name)
        self.checking = not self._changed and not self._recording
        self._shows_own = bool(self._changed) and not self._recording
        self._introduced = False

    def keep(self, name: str, result: pd.DataFrame | Figure) -> None:
        """Mark a table or figure as part of the record. Only ``ttlib record`` writes it."""
        if not re.fullmatch(r"\w[\w-]*", name):
            raise InputError(f"{name!r} cannot name a file: use letters, digits and underscores")
        if isinstance(result, Figure):
            plt.close(result)
            self._kept[f"{name}.png"] = result
            if self._recording:
                (self._folder / f"{name}.png").write_bytes(display.to_png(result))
        elif isinstance(result, pd.DataFrame):
            self._kept[f"{name}.csv"] = records.decode_table(*records.encode_table(result))
            if self._recording:
                records.write_table(self._folder, name, result)
            # The update at which a network stops differs too much between processors to compare.
            elif name != TRAINING and (tables := os.environ.get(environment.KEPT)):
                records.write_table(Path(tables, self._name), name, result)
        else:
            raise InputError(f"keep takes a DataFrame or a Figure, not {type(result).__name__}")

    def recorded(self, name: str) -> pd.DataFrame:
        """The table that the full profile kept, or this run's, with a notice, if there is none."""
        if (self._folder / f"{name}.csv").exists():
            return records.read_table(self._folder, name)
        return self._unrecorded(f"{name}.csv").copy()

    def results(self, name: str) -> pd.DataFrame:
        """A kept table to show: the record's, or this run's if the reader changed a parameter.

        The first call says which. Verdicts should come from `recorded`.
        """
        own = self._shows_own
        if own and f"{name}.csv" not in self._kept:
            raise InputError(f"{name}.csv is not kept: call keep earlier in the run")
        if own and not self._introduced:
            display.say(
                "**These are your results**, with {changes}. The commentary and the verdicts "
                "are about the recorded run.",
                changes="; ".join(f"{key} = {value}" for key, value in self._changed.items()),
            )
        elif not self._introduced:
            self.provenance()
        self._introduced = True
        return pd.DataFrame(self._kept[f"{name}.csv"], copy=True) if own else self.recorded(name)

    def result_figure(self, name: str, caption: str, /, *, alt: str, **values: object) -> None:
        """Show a kept figure: the record's, or this run's if the reader changed a parameter."""
        if self._shows_own and f"{name}.png" in self._kept:
            display.figure(self._kept[f"{name}.png"], caption, alt=alt, **values)  # type: ignore[arg-type]
        else:
            self.recorded_figure(name, caption, alt=alt, **values)

    def convergence(self) -> None:
        """Say how the training of the networks behind `results` went."""
        log = self.results(TRAINING)
        display.say(
            "Of the {count:,} networks that were scored, {converged:,} converged, after a median "
            "of {updates:,.0f} updates. In {idle:,}, validation preferred the untrained weights.",
            count=len(log),
            converged=int(log["converged"].sum()),
            updates=log["updates"].median(),
            idle=int(log["switched_off"].sum()),
        )

    def recorded_figure(self, name: str, caption: str, /, *, alt: str, **values: object) -> None:
        """Show the figure that the full profile kept. Arguments are as for `book.figure`."""
        path = self._folder / f"{name}.png"
        png = path.read_bytes() if path.exists() else display.to_png(self._unrecorded(path.name))
        display.show_png(png, caption, alt, values)

    @property
    def recorded_parameters(self) -> dict[str, Any]:
        """Every parameter's value in the recorded run; the defaults if there is no record."""
        if manifest := records.read_manifest(self._folder):
            return manifest["parameters"]
        known = parameters.declared(self._book.notebook(self._name))
        return {name: parameter.default for name, parameter in known.items()}

    def provenance(self) -> None:
        """Show one line on how the record was made."""
        manifest = records.read_manifest(self._folder)
        if "cpu_seconds" not in manifest:
            display.say(f"**{NO_RECORD} yet.** `ttlib record {self._name}` makes it.")
            return
        display.show_caption(
            f"Full profile, recorded on {{date}} by `{manifest['command']}`"
            " ({changes}): {minutes:.1f} CPU minutes on {processor}, with torch {torch}.",
            {
                "date": manifest["date"],
                "changes": "; ".join(
                    f"{name} = {manifest['parameters'][name]}" for name in manifest["profile"]
                )
                or "default parameters",
                "minutes": manifest["cpu_seconds"] / 60,
                "processor": manifest["hardware"]["processor"],
                "torch": manifest["versions"]["torch"],
            },
        )

    def sweep(
        self,
        step: Callable[..., Result],
        cases: Iterable[tuple[Any, ...]],
        client: parallel.Client | None = None,
    ) -> list[Result]:
        """Return ``step(*case)`` for every case. An interrupted full run repeats no finished step.

        A step must return its result and change nothing else, shared random generators included.
        The steps run on a Dask cluster if a ``client`` is given, or if the notebook was started
        with ``--scheduler``.
        """
        if client is None and (address := os.environ.get(environment.SCHEDULER)):
            with parallel.connect(address) as client:
                return self.sweep(step, cases, client)
        if self._cache is None:
            return parallel.starmap(step, cases, client)
        # A sweep inside a step is not cached: a resumed run would skip it, and miscount the calls.
        cache, self._cache = self._cache, None
        try:
            results = cache.sweep(step, list(cases), client)
        finally:
            self._cache = cache
        if self._recording:
            records.update_manifest(self._folder, resumed_seconds=round(cache.resumed_seconds, 1))
        return results

    def experiment(
        self,
        name: str,
        tasks: Iterable["Task"],
        seeds: Sequence[int],
        rates: Sequence[float] | str = (),
        patience: int = 1,
    ) -> pd.DataFrame:
        """Fit and score every model of every task with every seed, and keep the scores as ``name``.

        Each network's fit also gets a row in the kept table ``training``.

        Parameters
        ----------
        rates
            Learning rates, of which each network takes the best on its validation data; or the
            name of an earlier experiment, to take its rates and sizes. With none, each keeps
            its own.
        patience
            Multiplies each network's patience and its most updates, to check a verdict.
        """
        from ttlib.evaluation.experiments import fit_and_score  # slow to import, as it needs torch

        if isinstance(rates, str) and rates not in self._training:
            raise InputError(f"no earlier experiment is called {rates!r}: run it first")
        if isinstance(rates, str):
            tasks, rates = [task.as_chosen_in(self._training[rates]) for task in tasks], ()
        cases = [
            (task.with_patience(patience), label, list(seeds), list(rates))
            for task in tasks
            for label in task.models
        ]
        if not cases:
            raise InputError(f"the experiment {name!r} has no models to compare")
        found = zip(*self.sweep(fit_and_score, cases), strict=True)
        scores, training = (pd.concat(tables, ignore_index=True) for tables in found)
        self.keep(name, scores.drop(columns="example", errors="ignore"))
        self._training[name] = training
        if len(training):
            logs = [log.assign(experiment=key) for key, log in self._training.items() if len(log)]
            self.keep(TRAINING, pd.concat(logs, ignore_index=True))
        return scores

    def _unrecorded(self, file: str) -> Any:
        if file not in self._kept:
            raise InputError(f"{file} is neither recorded nor kept: call keep earlier in the run")
        display.say(f"**{NO_RECORD} of `{file}` yet:** what follows uses this run's instead.")
        return self._kept[file]


def _changed_parameters(book: Book, name: str) -> dict[str, Any]:
    """The parameters that differ from their defaults, whether injected or edited by hand."""
    shell = require("IPython", "book").get_ipython()
    if shell is None:
        return {}
    declared = parameters.declared(book.notebook(name))
    # A saved edit changes the notebook's own defaults, so the record's count first.
    shipped = records.read_manifest(book.results(name)).get("defaults", {})
    now = {key: shell.user_ns.get(key, each.default) for key, each in declared.items()}
    return {
        key: value
        for key, value in now.items()
        if json.dumps(value, default=repr) != json.dumps(shipped.get(key, declared[key].default))
    }


def _cells_run_so_far() -> list[str]:
    return require("IPython", "book").get_ipython().history_manager.input_hist_raw
