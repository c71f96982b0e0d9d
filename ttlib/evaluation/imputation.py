"""Filling gaps with whichever method best restores values that were hidden on purpose."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ttlib.data import checks
from ttlib.data.gaps import interpolated, like_the_gaps
from ttlib.errors import InputError
from ttlib.evaluation import candidates
from ttlib.models.core.base import Model
from ttlib.models.core.settings import clone
from ttlib.progress import progress

_INTERPOLATION = "linear interpolation"


def impute(data: Any, model: str | Model = "auto") -> xr.DataArray:
    """Fill the gaps of ``data``; ``attrs["summary"]`` says how.

    ``"auto"`` hides observed values in the pattern of the real gaps, and uses whichever of linear
    interpolation, a seasonal linear forecast and NeT3 restores them best.
    """
    data = checks.check(data)
    array = data.array
    empty = array.isnull().all([dim for dim in ("time", "trajectory") if dim in array.dims])
    if empty.all():
        raise InputError("every value of the data is missing: give some observations")
    chosen = (
        None if isinstance(model, str) and model.lower() == "auto" else candidates.as_model(model)
    )
    count = int((array.isnull() & ~empty).sum())
    if count == 0:
        filled, summary = array.copy(), "There are no gaps to fill."
    elif chosen is None:
        filled, reason = _fill_with_best(data)
        summary = f"Filled {count:,} values with {reason}."
    else:
        filled = _fill(chosen, data)
        summary = f"Filled {count:,} values with {type(chosen).__name__}."
    if empty.any():
        summary += f" Left empty, as never observed: {int(empty.sum()):,} series."
    return filled.assign_attrs(summary=summary)


def _fill_with_best(data: checks.Checked) -> tuple[xr.DataArray, str]:
    array = data.array
    models = {"Linear (seasonal)": candidates.simple_baselines(array)["Linear (seasonal)"]}
    if array.size // array.sizes["time"] <= 10_000:
        models["NeT3"] = candidates.as_model("NeT3")
    methods: dict[str, Any] = {_INTERPOLATION: _interpolate}
    methods |= {name: partial(_fill, model) for name, model in models.items()}
    hidden = array.copy(data=like_the_gaps(array.isnull().values, array.get_axis_num("time")))
    values = checks.to_runs(array)
    spread = pd.DataFrame(values.reshape(-1, values[0, 0].size)).std().replace(0, np.nan).to_numpy()
    errors, test = {}, checks.Checked(array.where(~hidden), data.axis)
    for name, method in progress(methods.items(), "trying methods"):
        try:
            miss = checks.to_runs((method(test) - array).where(hidden))
        except InputError:
            continue  # too little data for this model
        scaled = (miss.reshape(-1, len(spread)) / spread).ravel()
        errors[name] = float(np.sqrt(pd.Series(scaled**2).mean()))
    best = min(errors, key=errors.__getitem__)
    if best == _INTERPOLATION:
        return _interpolate(data), f"{best}, which no model beat on values hidden for a test"
    gain = 1 - errors[best] / errors[_INTERPOLATION]
    return methods[best](data), (
        f"{best}, whose error on values hidden for a test was {gain:.1%} below {_INTERPOLATION}'s"
    )


def _fill(model: Model, data: checks.Checked) -> xr.DataArray:
    return clone(model).fit(data).impute(data)


def _interpolate(data: checks.Checked) -> xr.DataArray:
    array = data.array
    return array.copy(data=interpolated(array.values, array.get_axis_num("time")))
