"""`ttlib.forecast` and `ttlib.load`: a forecast in one call, and a saved model back."""

import os
from collections.abc import Sequence
from typing import Any

import xarray as xr

from ttlib.data.limits import check_horizon
from ttlib.evaluation.bounds import NEVER_NEGATIVE, Ends
from ttlib.evaluation.forecaster import Forecaster
from ttlib.evaluation.intervals import check_level, check_request
from ttlib.evaluation.known import separate
from ttlib.models import loading
from ttlib.models.core.base import Model


def forecast(
    data: Any,
    horizon: int,
    model: str | Model = "auto",
    level: float = 0.9,
    *,
    bounds: Ends | None = NEVER_NEGATIVE,
    covariates: Any = None,
    holidays: Any = None,
    quantiles: Sequence[float] | None = None,
    samples: int | None = None,
    total: str | Sequence[str] | None = None,
) -> xr.Dataset:
    """Forecast ``horizon`` steps, with a band that should hold ``level`` of what happens.

    This fits a :class:`~ttlib.Forecaster`, which explains ``model``, ``bounds`` and ``holidays``.
    The band may be asymmetric, and follows each series' level, season and recent changes.

    Parameters
    ----------
    covariates : Dataset, table, or list of names, optional
        What is known in advance, such as prices. Each has ``time``, over the data's past and
        through the horizon, and any of the data's modes. Names choose columns of ``data`` itself.
        By default, final rows that hold only some columns are a known future; ``[]`` stops that.
    quantiles : sequence of float, optional
        Probabilities, such as ``[0.1, 0.5, 0.9]``. Small counts get whole numbers.
    samples : int, optional
        How many paths to draw. They keep the dependence between leads and between series, and
        are the same at every call.
    total : str or sequence of str, optional
        Modes to sum over. The forecast and the paths are the sums of the parts' own, and the band
        and the quantiles are those of summed paths.

    Returns
    -------
    Dataset
        ``forecast``, ``lower`` and ``upper``, labelled like the data; and if asked for,
        ``quantiles`` over ``quantile``, in rising order, and ``samples`` over ``sample``. Its
        attributes give the ``model``, the ``level`` and a ``summary`` in words, which names
        whatever was discounted, and each series that has no band or no forecast.
    """
    level, horizon = check_level(level), check_horizon(horizon)
    forecaster = Forecaster(model=model, bounds=bounds, holidays=holidays)
    given, covariates, columns = separate(data, covariates, horizon)
    check_request(given.array, horizon, quantiles, samples, total)  # before any work is done
    forecaster.fit(given, horizon, covariates).columns_ = columns
    return forecaster.forecast(level=level, quantiles=quantiles, samples=samples, total=total)


def load(
    path: str | os.PathLike[str], device: str = "auto", *, classes: Sequence[type[Model]] = ()
) -> Model:
    """Open a model or a forecaster written by ``save``. Nothing in it is executed or imported.

    Parameters
    ----------
    path
        The model file.
    device
        The torch device to put it on, whichever it was fitted on. One forecast is little work, so
        ``"auto"`` is the CPU.
    classes
        Your own model classes, if the file holds any, alone or inside another model.
    """
    return loading.load(path, device, classes=classes, further=[Forecaster])
