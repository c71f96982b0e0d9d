"""Choosing a model's settings by backtests on validation origins."""

import hashlib
import itertools
import json
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ttlib.atomic import replacing
from ttlib.data import checks
from ttlib.data.limits import check_horizon
from ttlib.errors import InputError, check_whole, require
from ttlib.evaluation import metrics
from ttlib.evaluation.backtesting import backtest, place_origins
from ttlib.evaluation.spaces import Space, check_space, default_space
from ttlib.models.core.base import Model
from ttlib.models.core.settings import clone, portable_settings
from ttlib.parallel import Client, as_completed
from ttlib.progress import progress

_SIGNS = {"rmse": 1, "mae": 1, "smape": 1, "corr": -1}  # times the score, a loss
_SAMPLERS = {"tpe": "TPESampler", "gp": "GPSampler", "random": "RandomSampler"}
_RANDOM_TRIALS = 5
_FORMAT = "ttlib tuning 1"

Point = dict[str, Any]  # a number for each setting: its value, or its index in a list
Trial = dict[str, Any]  # ``point``, ``score`` and ``error``


@dataclass(frozen=True, eq=False)
class Tuning:
    """The outcome of :func:`ttlib.tune`.

    Attributes
    ----------
    model : Model
        An unfitted copy with the best settings.
    score : float
        Its validation score, which is optimistic, being the best of many.
    trials : DataFrame
        Each trial's settings, its ``score``, and the ``error`` of any that could not be fitted.
    """

    model: Model
    score: float
    trials: pd.DataFrame


def tune(
    model: Model,
    data: Any,
    horizon: int,
    origins: int | Sequence[int] = 4,
    *,
    trials: int = 20,
    space: Space | None = None,
    metric: str = "rmse",
    sampler: str = "tpe",
    seed: int = 0,
    batch: int = 4,
    storage: str | os.PathLike[str] | None = None,
    client: Client | None = None,
) -> Tuning:
    """Search for the settings with which ``model`` best forecasts the validation ``origins``.

    Each trial is fitted once, on what precedes the first origin. Trial 0 is the model as given,
    so the result never validates worse. Settings that the data cannot support fail their trial.

    Parameters
    ----------
    model : Model
        Settings outside the space stay as they are. It is not changed.
    data : DataArray, pandas object or array
        Leave out the test span, or list origins whose forecasts end before it.
    horizon, origins
        As for :func:`ttlib.backtest`.
    trials : int
        The total, counting those already in ``storage``.
    space : dict, optional
        For each setting, a list of choices or a ``(low, high)`` range: of whole numbers if both
        ends are, and otherwise logarithmic if ``low`` is positive. By default the model's own.
    metric : {"rmse", "mae", "smape", "corr"}
        The last is maximised.
    sampler : {"tpe", "gp", "random"}
        Optuna's Parzen estimator or Gaussian process, each after five random trials, or chance.
    seed : int
        Of the search. The model keeps its own.
    batch : int
        Trials proposed together, after the first six. Smaller learns sooner from each score, and
        larger keeps more workers busy.
    storage : path, optional
        A JSON file, written after every trial. The same call resumes from it, and ends as an
        uninterrupted search would.
    client : dask.distributed.Client, optional
        Run each batch of trials on a cluster. The trials are those of a serial run.

    Returns
    -------
    Tuning
        The best ``model``, unfitted, its ``score``, and a table of the ``trials``.

    Examples
    --------
    >>> import ttlib
    >>> week = np.tile([3.0, 1, 4, 1, 5, 9, 2], 8)
    >>> found = ttlib.tune(ttlib.SeasonalNaive(period=2), week, 3, space={"period": [5, 7]})
    >>> found.model
    SeasonalNaive(period=7)
    """
    if not isinstance(model, Model):
        raise InputError("tune takes a model, such as ttlib.Linear()")
    _check_options(trials, seed, batch, metric, sampler)
    space = default_space(model) if space is None else space
    check_space(space, model)
    data, horizon = checks.check(data), check_horizon(horizon)
    starts = place_origins(origins, len(data), horizon).tolist()
    data = data.steps(0, starts[-1] + horizon)
    options = metric, sampler, int(seed), int(batch)
    search = _digest(model, data.array, data.array.time, horizon, starts, space, *options)
    done = [] if storage is None else _resume(Path(storage), search)
    attempt = partial(_attempt, model, space, data, horizon, starts, metric)
    propose = partial(_propose, space, _SIGNS[metric], sampler, seed)
    total = trials if space else 1
    further = _further_trials(list(done), total, batch, propose, attempt, client)
    for trial in progress(further, "tune", max(0, total - len(done))):
        done.append(trial)
        if storage is not None:
            _save(Path(storage), search, done)
    return _outcome(model, space, done[:trials], _SIGNS[metric])


def _further_trials(
    done: list[Trial],
    total: int,
    batch: int,
    propose: Callable[[list[Point], list[float | None]], Point],
    attempt: Callable[[Point], Trial],
    client: Client | None,
) -> Iterator[Trial]:
    """Yield the trials after ``done`` in order, a batch at a time.

    A proposal sees the scores of earlier batches only, so it cannot depend on which worker
    finishes first, or on where a search was interrupted.
    """
    edges = [0, *range(1 + _RANDOM_TRIALS, total, batch), total]
    for first, stop in itertools.pairwise(edges):
        points = [trial["point"] for trial in done]
        scores = [trial["score"] for trial in done[1:first]]
        while len(points) < stop:
            points.append(propose(points[1:], scores) if points else {})
        fresh = [(p,) for at, p in enumerate(points) if at >= len(done) and p not in points[:at]]
        known, outcomes = list(done), as_completed(attempt, fresh, client)
        for point in points[len(done) :]:
            while not (found := [trial for trial in known if trial["point"] == point]):
                known.append(next(outcomes)[1])
            done.append(found[0])
            yield found[0]


def _attempt(
    model: Model,
    space: Space,
    data: checks.Checked,
    horizon: int,
    starts: list[int],
    metric: str,
    point: Point,
) -> Trial:
    try:
        candidate = clone(model, **_settings(point, space))
        result = backtest(candidate, data, horizon, starts, refit=False)
    except InputError as error:
        return {"point": point, "score": None, "error": str(error)}
    score = float(getattr(metrics, metric)(result.forecast, result.actual))
    if not math.isfinite(score):
        return {"point": point, "score": None, "error": f"its {metric} is undefined"}
    return {"point": point, "score": score, "error": ""}


def _check_options(trials: Any, seed: Any, batch: Any, metric: str, sampler: str) -> None:
    for name, value, least in [("trials", trials, 1), ("seed", seed, 0), ("batch", batch, 1)]:
        check_whole(name, value, least)
    for name, value, known in [("metric", metric, [*_SIGNS]), ("sampler", sampler, [*_SAMPLERS])]:
        if value not in known:
            raise InputError(f"unknown {name} {value!r}: choose from {', '.join(known)}")
    require("optuna", "tune")


def _settings(point: Mapping[str, Any], space: Space) -> dict[str, Any]:
    return {
        name: space[name][value] if isinstance(space[name], list) else value
        for name, value in point.items()
    }


def _propose(
    space: Space, sign: int, sampler: str, seed: int, past: list[Point], scores: list[float | None]
) -> Point:
    """Propose the next point. ``scores`` are those of the ``past`` points that have finished."""
    optuna = require("optuna", "tune")
    ranges = {name: _distribution(optuna, values) for name, values in space.items()}
    own_seed = int(np.random.SeedSequence([seed, len(past)]).generate_state(1)[0])
    start_up = {} if sampler == "random" else {"n_startup_trials": _RANDOM_TRIALS}
    losses = [None if score is None else sign * score for score in scores]
    worst = max((loss for loss in losses if loss is not None), default=0.0)
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        chooser = getattr(optuna.samplers, _SAMPLERS[sampler])(seed=own_seed, **start_up)
        study = optuna.create_study(sampler=chooser)
        for point, loss in itertools.zip_longest(past, losses):
            # The sampler then avoids what failed, and what is already being tried.
            value = worst if loss is None else loss
            study.add_trial(optuna.create_trial(params=point, distributions=ranges, value=value))
        return study.ask(ranges).params
    finally:
        optuna.logging.set_verbosity(verbosity)


def _distribution(optuna: Any, values: list[Any] | tuple[float, float]) -> Any:
    if isinstance(values, list):
        return optuna.distributions.CategoricalDistribution(range(len(values)))
    low, high = values
    if isinstance(low, Integral) and isinstance(high, Integral):
        return optuna.distributions.IntDistribution(int(low), int(high))
    return optuna.distributions.FloatDistribution(float(low), float(high), log=bool(low > 0))


def _outcome(model: Model, space: Space, done: list[Trial], sign: int) -> Tuning:
    scored = [trial for trial in done if trial["score"] is not None]
    if not scored:
        raise InputError(f"no trial could be scored. For the model as given: {done[0]['error']}")
    best = min(scored, key=lambda trial: sign * trial["score"])
    given = {name: getattr(model, name) for name in space}
    rows = [given | _settings(trial["point"], space) for trial in done]
    table = pd.DataFrame(rows, pd.RangeIndex(len(done), name="trial"), dtype=object)
    table["score"] = np.array([trial["score"] for trial in done], dtype=float)
    table["error"] = [trial["error"] for trial in done]
    return Tuning(clone(model, **_settings(best["point"], space)), best["score"], table)


def _resume(path: Path, search: str) -> list[Trial]:
    if not path.exists():
        _save(path, search, [])  # a path that cannot be written fails before any work is done
        return []
    try:
        stored = json.loads(path.read_bytes())
        done = [{key: row[key] for key in ("point", "score", "error")} for row in stored["trials"]]
        same = (stored["format"], stored["search"]) == (_FORMAT, search)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a readable file of trials: choose another path") from error
    if not same:
        raise InputError(
            f"{path} holds a search with another model, data or options: "
            "repeat that call, changing only trials, or choose another path"
        )
    return done


def _save(path: Path, search: str, done: list[Trial]) -> None:
    with replacing(path) as scratch:
        content = {"format": _FORMAT, "search": search, "trials": done}
        scratch.write_text(json.dumps(content, indent=1), encoding="utf-8")


def _digest(*values: Any) -> str:
    """A checksum of whole values, since the repr of an array leaves most of it out."""
    checksum = hashlib.sha256()
    for value in values:
        if isinstance(value, Model):
            value = (type(value).__name__, portable_settings(value))
        elif isinstance(value, Mapping):
            value = list(value.items())
        elif hasattr(value, "shape"):
            array = np.asarray(value)
            content = array.astype(str) if array.dtype == object else array
            value = (array.shape, hashlib.sha256(content.tobytes()).hexdigest())
        if isinstance(value, list | tuple):
            value = (type(value).__name__, _digest(*value))
        checksum.update(repr(value).encode() + b"\0")
    return checksum.hexdigest()
