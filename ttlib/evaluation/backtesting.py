"""Forecasting the past from rolling origins."""

import time
from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ttlib.data import checks
from ttlib.data.limits import check_horizon, check_size
from ttlib.errors import InputError
from ttlib.evaluation.known import Effects, as_dataset, separate
from ttlib.models.core.base import Model
from ttlib.models.core.labels import reserve
from ttlib.models.core.settings import clone
from ttlib.parallel import Client, starmap
from ttlib.progress import progress

_RESERVED = (
    "model",
    "seed",
    "origin",
    "lead",
    "forecast",
    "actual",
    "seconds",
    "parameters",
    "converged",
    "switched_off",
)


def backtest(
    model: Model | Mapping[str, Model],
    data: Any,
    horizon: int,
    origins: int | Sequence[int] = 4,
    *,
    covariates: Any = None,
    holidays: Any = None,
    refit: bool = True,
    warm_steps: int | None = None,
    seeds: Sequence[int] | None = None,
    client: Client | None = None,
) -> xr.Dataset:
    """Forecast ``data`` from several origins, each time knowing only what came before.

    Parameters
    ----------
    model : Model, or dict of name to Model
        Copies are fitted; what is passed stays as it is. A dict adds a ``model`` dimension.
    data : DataArray, pandas object or array
    horizon : int
        Steps in each forecast.
    origins : int or sequence of int
        The index of each forecast's first step, or how many to place a horizon apart at the end
        of the data (closer, if they would reach into its first half).
    covariates, holidays : optional
        As in :func:`ttlib.forecast`. Their effects are estimated from the data before each fit, and
        every model forecasts what they leave.
    refit : bool
        Fit again at every origin. Otherwise fit once, before the first, which is far faster.
    warm_steps : int, optional
        When refitting a network, continue from the previous origin's weights for at most this
        many updates, instead of training afresh.
    seeds : sequence of int, optional
        Repeat with each seed, adding a ``seed`` dimension.
    client : dask.distributed.Client, optional
        Spread the fits over a cluster: one task for each model and, unless ``warm_steps`` ties
        them together, for each refit. The forecasts are those of a serial run.

    Returns
    -------
    Dataset
        ``forecast`` and ``actual`` over ``origin``, ``lead`` (from 1) and the data's other
        dimensions, with each step's ``time``; the mean CPU ``seconds`` that one fit and its
        forecasts took; the number of ``parameters``; whether every fit ``converged``, which is
        false if a network reached ``max_steps`` while it was still improving; and the share of
        fits in which a network was ``switched_off``: no update improved its validation loss, so
        it kept its untrained weights, and a default network then forecasts by its skip alone.

    Examples
    --------
    >>> import ttlib
    >>> result = ttlib.backtest(ttlib.LastValue(), np.arange(10.0), horizon=2, origins=[6, 8])
    >>> (result.actual - result.forecast).round(6).values.tolist()
    [[1.0, 2.0], [1.0, 2.0]]
    """
    horizon = check_horizon(horizon)
    checked, covariates, _ = separate(data, covariates, horizon)
    array = checked.array
    models = dict(model) if isinstance(model, Mapping) else {"": model}
    if not models or not all(isinstance(each, Model) for each in models.values()):
        raise InputError("backtest takes a model, such as ttlib.Linear(), or a dict of named ones")
    if seeds is not None and len(seeds) == 0:
        raise InputError("seeds is empty: give at least one, or leave it out")
    reserve(_RESERVED, array, "a backtest")
    starts = place_origins(origins, array.sizes["time"], horizon)
    copies = len(models) * (1 if seeds is None else len(seeds)) * len(starts) * horizon
    check_size(copies * (array.size // array.sizes["time"]), "the backtest", "use fewer origins")

    leads = {"origin": starts, "lead": np.arange(1, horizon + 1)}
    steps = xr.DataArray(starts[:, None] + np.arange(horizon), leads, ("origin", "lead"))
    actual = array.isel(time=steps).transpose("origin", "lead", ...)
    layout = actual.transpose("trajectory", ..., missing_dims="ignore")
    chains = list(starts[:, None]) if refit and warm_steps is None else [starts]
    fitted_at = starts if refit else starts[:1]
    effects = known_effects(checked, fitted_at, starts[-1] + horizon, covariates, holidays)
    options: dict[str, Any] = {"refit": refit, "warm_steps": warm_steps, "seeds": seeds}
    run = partial(_run, data=checked, effects=effects, horizon=horizon, **options)
    cases = [(clone(each), chain) for each in models.values() for chain in chains]
    pieces = starmap(run, cases, client, "backtest")
    runs = [_joined(pieces[at : at + len(chains)]) for at in range(0, len(pieces), len(chains))]
    values, seconds, parameters, converged, off = map(np.stack, zip(*runs, strict=True))
    forecast = xr.DataArray(
        values.reshape(*values.shape[:2], *layout.shape),
        layout.coords,
        ("model", "seed", *layout.dims),
        attrs=array.attrs,
    )
    result = xr.Dataset(
        {
            "forecast": forecast.transpose("model", "seed", *actual.dims),
            "actual": actual,
            "seconds": ("model", seconds),
            "parameters": ("model", parameters),
            "converged": ("model", converged),
            "switched_off": ("model", off),
        },
        {"model": list(models), "seed": [0] if seeds is None else list(seeds)},
    )
    if not isinstance(model, Mapping):
        result = result.squeeze("model", drop=True)
    return result.squeeze("seed", drop=True) if seeds is None else result


def known_effects(
    data: checks.Checked, origins: Any, end: int, covariates: Any, holidays: Any
) -> dict[int, Effects]:
    """The effects as they were known at each origin, for forecasts of the steps before ``end``."""
    if covariates is None and holidays is None:
        return {}
    covariates, found = as_dataset(covariates, data.array), {}
    for origin in origins:
        found[origin] = Effects.fit(data.steps(0, origin), covariates, holidays)
        found[origin].require(data.axis.times([end - 1]))
    return found


def place_origins(origins: int | Sequence[int], length: int, horizon: int) -> NDArray[np.int64]:
    """Turn a count or a list of origins into checked, increasing indices."""
    last = length - horizon
    if isinstance(origins, Integral):
        count = int(origins)
        if count < 1:
            raise InputError(f"origins must be at least 1, not {count}")
        if last - count < 1:
            raise InputError(
                f"{count} origins at horizon {horizon} need at least {horizon + count + 1} time "
                f"steps, but the data has {length}: use fewer origins or a shorter horizon"
            )
        spacing = max(1, min(horizon, (last - length // 2) // max(count - 1, 1)))
        return last - spacing * np.arange(count)[::-1]
    starts = np.asarray(origins)
    if starts.ndim != 1 or len(starts) == 0 or starts.dtype.kind not in "iu":
        raise InputError(f"origins must be a count or a list of time indices, not {origins!r}")
    outside = starts[(starts < 2) | (starts > last)]
    if len(outside):
        raise InputError(
            f"origin {outside[0]} leaves no room for history and {horizon} steps after it: "
            f"with {length} time steps, origins run from 2 to {last}"
        )
    return np.unique(starts).astype(np.int64)


class _Piece(NamedTuple):
    forecasts: NDArray[np.float64]  # over (seed, trajectory, origin, lead, *modes)
    seconds: float  # a fit
    parameters: int
    converged: bool
    switched_off: float  # a share of the fits


def _joined(pieces: Sequence[_Piece]) -> _Piece:
    forecasts = np.concatenate([piece.forecasts for piece in pieces], axis=2)
    seconds = sum(piece.seconds for piece in pieces) / len(pieces)
    converged = all(piece.converged for piece in pieces)
    off = sum(piece.switched_off for piece in pieces) / len(pieces)
    return _Piece(forecasts, seconds, pieces[-1].parameters, converged, off)


def _run(
    model: Model,
    starts: NDArray[np.int64],
    data: checks.Checked,
    effects: Mapping[int, Effects],
    horizon: int,
    refit: bool,
    warm_steps: int | None,
    seeds: Sequence[int] | None,
) -> _Piece:
    began, pieces, fits, converged, off = time.process_time(), [], 0, True, 0
    members: list[Model] = []
    for group in progress(starts[:, None] if refit else starts[None], type(model).__name__):
        known, own = data.steps(0, group[-1]), effects.get(group[0])
        known = own.remove(known) if own else known
        past = known.steps(0, group[0])
        if members and warm_steps is not None:
            members = model.fit_further(members, past, warm_steps)
        elif seeds is None:
            members = [clone(model).fit(past, horizon)]
        else:
            members = model.fit_seeds(past, horizon, seeds)
        forecasts = {each: _forecast(each, known, group, horizon) for each in set(members)}
        pieces.append(np.stack([forecasts[each] for each in members]))
        if own:
            pieces[-1] = own.restore_at(pieces[-1], group[:, None] + np.arange(horizon))
        fits += len(forecasts)
        converged &= all(getattr(each, "converged_", True) for each in members)
        off += sum(map(is_switched_off, forecasts))
    seconds, parameters = (time.process_time() - began) / fits, members[0].n_parameters
    return _Piece(np.concatenate(pieces, axis=2), seconds, parameters, converged, off / fits)


def is_switched_off(model: Model) -> bool:
    """Whether a network's best validation loss came before its first update."""
    losses = getattr(model, "losses_", None)
    if losses is None:
        return False
    validation = losses.sel(split="validation").dropna("step")
    return len(validation) > 0 and bool(validation.idxmin("step") == 0)


def _forecast(
    model: Model, data: checks.Checked, starts: NDArray[np.int64], horizon: int
) -> NDArray[np.float64]:
    if len(starts) == 1:
        return model.forecast_next(horizon)
    return model.forecast_from(data, starts, horizon)
