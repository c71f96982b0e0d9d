"""A fair comparison: every model gets the same search on validation data, and the same seeds."""

import functools
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from ttlib.data import checks
from ttlib.errors import DivergenceError, InputError
from ttlib.evaluation.backtesting import is_switched_off, place_origins
from ttlib.evaluation.effects import block_errors
from ttlib.models.core.base import Model
from ttlib.models.core.settings import clone
from ttlib.models.core.trained import TrainedModel

Losses = Callable[[xr.DataArray, xr.DataArray], pd.DataFrame]  # of a forecast and the truth


@dataclass(frozen=True)
class _Forecasts:
    """Scores forecasts from groups of origins. Its fields are part of each fit's key."""

    data: xr.DataArray
    groups: list[np.ndarray]
    horizon: int
    losses: Losses
    example: int | None

    def actual(self) -> xr.DataArray:
        starts = np.concatenate(self.groups)
        leads = {"origin": starts, "lead": np.arange(1, self.horizon + 1)}
        steps = xr.DataArray(starts[:, None] + np.arange(self.horizon), leads, ("origin", "lead"))
        found = self.data.isel(time=steps)
        return found.transpose("trajectory", "origin", "lead", ..., missing_dims="ignore")

    def __call__(self, *fitted: Model) -> pd.DataFrame:
        actual, checked = self.actual(), checks.check(self.data)
        parts = [
            model.forecast_from(checked.steps(0, group[-1]), group, self.horizon)
            for model, group in zip(fitted, self.groups, strict=True)
        ]
        forecast = actual.copy(data=np.concatenate(parts, axis=1).reshape(actual.shape))
        rows = self.losses(forecast, actual)
        if self.example is None:
            return rows
        examples = np.full(len(rows), None)
        examples[0] = forecast.sel(origin=self.example).reset_coords(drop=True).copy()
        return rows.assign(example=examples)


@dataclass(frozen=True)
class Task:
    """One setting of an experiment, such as a data set at a horizon.

    Attributes
    ----------
    labels
        What distinguishes it from the other tasks. Each becomes a column of the results.
    models
        Unfitted models, by label. A list holds sizes of one network, for validation to choose from.
    past
        The training data of the first fit.
    horizon
        The steps that each model is fitted for.
    score
        The losses on the test data, with rows as from `block_errors`. It takes the fitted model,
        and then its refit to each of ``later``.
    later
        Longer training data, to which each model is fitted again with the chosen settings.
    warm_steps
        If given, a refit continues from the fit before it, for at most this many updates.
    """

    labels: Mapping[str, Any]
    models: Mapping[str, Model | list[Model]]
    past: xr.DataArray
    horizon: int
    score: Callable[..., pd.DataFrame]
    later: Sequence[xr.DataArray] = ()
    warm_steps: int | None = None

    @classmethod
    def forecasting(
        cls,
        labels: Mapping[str, Any],
        models: Mapping[str, Model | list[Model]],
        data: Any,
        horizon: int,
        origins: int | Sequence[int],
        losses: Losses = block_errors,
        fits: int = 1,
        warm_steps: int | None = None,
        example: int | None = None,
        training: Any = None,
    ) -> Self:
        """Judge forecasts by ``losses``, with the origins in ``fits`` groups and a fit before each.

        ``example`` is one of the origins. Each seed's first row of scores then holds its forecast
        from there, which `Experiment.examples` returns. ``training`` holds other
        trajectories to fit to, in place of the steps before the origins.
        """
        if fits < 1:
            raise InputError(f"fits must be at least 1, not {fits}")
        if fits > 1 and training is not None:
            raise InputError("every fit would see the same training data: leave fits at 1")
        array = checks.check(data).array
        starts = place_origins(origins, array.sizes["time"], horizon)
        if example is not None and example not in starts:
            raise InputError(f"the example must be one of the origins, and {example} is not")
        groups = np.array_split(starts, min(fits, len(starts)))
        score = _Forecasts(array, groups, horizon, losses, example)
        past, *later = (array.isel(time=slice(group[0])) for group in groups)
        past = past if training is None else checks.as_dataarray(training)
        return cls(labels, models, past, horizon, score, later, warm_steps)

    @property
    def test(self) -> list[Any]:
        """What scores must share to be compared: the targets, or else the data and the horizon."""
        if isinstance(self.score, _Forecasts):
            return [self.score.actual().values]
        return [self.past.values, self.horizon]

    def sizes(self, label: str) -> list[Model]:
        """A model's candidates, of which there is one unless it was given as a list."""
        given = self.models[label]
        sizes = given if isinstance(given, list) else [given]
        if not sizes or (len(sizes) > 1 and not all(map(has_rate, sizes))):
            raise InputError(f"{label} must be one model, or networks that hold validation data")
        return sizes

    def with_patience(self, factor: int) -> Self:
        """This task with every network's patience, and its most updates, multiplied."""

        def patient(model: Model) -> Model:
            if not isinstance(model, TrainedModel):
                return model
            patience = model.patience and factor * model.patience
            return clone(model, patience=patience, max_steps=factor * model.max_steps)

        return replace(self, models={key: [*map(patient, self.sizes(key))] for key in self.models})

    def as_chosen_in(self, training: pd.DataFrame) -> Self:
        """This task with the sizes and rates of an earlier one, found by the labels they share."""
        models = dict(self.models)
        for label in models.keys() & set(training.get("model", ())):
            rows = training[training["model"] == label]
            for key in self.labels.keys() & set(rows):
                rows = rows[rows[key] == self.labels[key]]
            choices = set(zip(rows["candidate"], rows["learning_rate"], strict=True))
            if len(choices) != 1:
                raise InputError(f"the earlier experiment has no one {label} for {self.labels}")
            [(size, rate)] = choices
            models[label] = clone(self.sizes(label)[size], learning_rate=rate)
        return replace(self, models=models)


def fit_and_score(
    task: Task, label: str, seeds: Sequence[int], rates: Sequence[float]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fit one of a task's models with every seed: its test scores, and a row for each network.

    The first seed is trained at each size and each of ``rates``, and the lowest validation loss
    decides for the other seeds and the refits. If one of those diverges, the next best is used.
    A model that holds no data back keeps its own rate.
    """
    if not len(seeds):
        raise InputError("seeds is empty: give at least one")
    for size, model, first in _search(task, label, seeds[0], rates):
        if by_past := _fit_seeds(task, model, seeds, first):
            return _tables(task, {**task.labels, "model": label}, size, by_past)
    raise DivergenceError(f"{label} diverged at every learning rate in {dict(task.labels)}")


@dataclass(frozen=True)
class _Fit:
    model: Model
    seed: int
    seconds: float

    @property
    def log(self) -> dict[str, Any]:
        """The row of the training table; empty unless it was fitted by gradient descent."""
        losses = getattr(self.model, "losses_", None)
        if losses is None:
            return {}
        validation = losses.sel(split="validation").to_series().dropna()
        return {
            "learning_rate": vars(self.model)["learning_rate"],
            "updates": int(losses["step"].max()),
            "converged": bool(vars(self.model)["converged_"]),
            "switched_off": is_switched_off(self.model),
            "validation_loss": float(validation.min()),
            "seconds": round(self.seconds, 2),
        }


def has_rate(model: Model) -> bool:
    """Whether validation data can choose a model's learning rate."""
    return isinstance(model, TrainedModel) and model.validation > 0


def _search(
    task: Task, label: str, seed: int, rates: Sequence[float]
) -> list[tuple[int, Model, list[_Fit]]]:
    """Try each size at each rate. Return them with their fits, lowest validation loss first."""
    variants = [
        (size, clone(model, learning_rate=rate) if rate else model)
        for size, model in enumerate(task.sizes(label))
        for rate in (rates if len(rates) and has_rate(model) else [0.0])
    ]
    if len(variants) == 1:
        return [(*variants[0], [])]
    tried = []
    for size, model in variants:
        if fits := _fit(model, task, task.past, [seed]):
            if not fits[0].log:  # fitted in closed form, so the rate has no effect
                return [(size, model, fits)]
            tried.append((size, model, fits))
    return sorted(tried, key=lambda entry: entry[2][0].log["validation_loss"])


def _fit_seeds(
    task: Task, model: Model, seeds: Sequence[int], done: list[_Fit]
) -> list[list[_Fit]]:
    """Fit the seeds not yet ``done``, then refit all to each later past. Empty if one diverges."""
    by_past = [done + _fit(model, task, task.past, seeds[len(done) :])]
    for past in task.later:
        if len(by_past[-1]) == len(seeds):
            by_past.append(_fit(model, task, past, seeds, [fit.model for fit in by_past[-1]]))
    return by_past if len(by_past[-1]) == len(seeds) else []


def _fit(
    model: Model, task: Task, past: xr.DataArray, seeds: Sequence[int], before: Sequence[Model] = ()
) -> list[_Fit]:
    """A fit for each seed, or none if any diverges."""
    began = time.process_time()
    try:
        if before and task.warm_steps:
            members = model.fit_further(list(before), past, task.warm_steps)
        else:
            members = model.fit_seeds(past, task.horizon, seeds) if len(seeds) else []
    except DivergenceError:
        return []
    # A model without randomness is fitted once for all the seeds.
    spent = (time.process_time() - began) / max(1, len(set(map(id, members))))
    return [_Fit(*fit, spent) for fit in zip(members, seeds, strict=True)]


def _tables(
    task: Task, names: dict[str, Any], size: int, by_past: list[list[_Fit]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    score = functools.cache(task.score)  # a model without randomness is one object for all seeds
    scores, training = [], []
    for fits in zip(*by_past, strict=True):
        run = names | {"seed": fits[0].seed}
        logs = [log for fit in fits if (log := fit.log)]
        training += [run | {"fit": at, "candidate": size} | each for at, each in enumerate(logs)]
        state = {  # what a table of scores must not hide
            "converged": all(log["converged"] for log in logs),
            "switched_off": any(log["switched_off"] for log in logs),
            "parameters": fits[0].model.n_parameters,
            "CPU seconds": round(float(np.mean([fit.seconds for fit in fits])), 3),
        }
        scores.append(score(*(fit.model for fit in fits)).assign(**run, **state))
    return pd.concat(scores, ignore_index=True), pd.DataFrame(training)
