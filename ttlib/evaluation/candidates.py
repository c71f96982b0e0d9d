"""Which models are worth trying on data of a given shape."""

import math
from collections.abc import Mapping, Sequence

import xarray as xr

from ttlib.data.checks import mode_names
from ttlib.errors import InputError
from ttlib.models import model_class
from ttlib.models.core.base import Model
from ttlib.models.core.settings import clone

SIMPLE = ("LastValue", "SeasonalNaive", "Climatology", "Linear", "AR", "VAR")
Models = Sequence[str | Model] | Mapping[str, str | Model]


def simple_baselines(array: xr.DataArray) -> dict[str, Model]:
    """The simple baselines that suit ``array``."""
    models = {name: model_class(name)() for name in SIMPLE}
    if not 2 <= _series(array) <= 500:
        del models["VAR"]
    return models | {"Linear (seasonal)": as_model("Linear").set_params(seasonal=True)}


def smoothers(array: xr.DataArray) -> dict[str, Model]:
    """ETS and Theta, for a few short series: they work through each series at each origin."""
    suit = _series(array) <= 20 and array.size <= 1_500
    return {name: as_model(name) for name in ("ETS", "Theta") if suit}


def tensor_models(array: xr.DataArray) -> dict[str, Model]:
    """The book's own model, and the papers' models that suit ``array``."""
    series, steps = _series(array), array.sizes["time"]
    modes = sum(array.sizes[dim] > 1 for dim in mode_names(array))
    suits = {
        "Multiway": True,
        "TTDMD": True,
        "TAR": 2 <= series <= 2_000,
        "NeT3": modes >= 2 and series <= 2_000 and steps >= 60,
        "TTRNN": modes <= 1 and series <= 100 and steps >= 100,
        "TSSNet": series <= 300 and steps >= 200,
    }
    return {name: as_model(name) for name in suits if suits[name]}


def quick_origins(array: xr.DataArray, horizon: int) -> int:
    """The most origins at which Multiway, the slowest to predict, costs about as much as a fit."""
    work = _series(array) * (min(array.sizes["time"], 1_400) + 100 * horizon)
    return 8_000_000 // work


def as_model(model: str | Model) -> Model:
    """An unfitted model: a copy of the one given, or the default of the class named."""
    if isinstance(model, str):
        return model_class(model)()
    if not isinstance(model, Model):
        raise InputError(f"a model is a name or a model such as ttlib.Linear(), not {model!r}")
    return clone(model)


def named(models: Models) -> dict[str, Model]:
    """Label each model: by its key, its class, or its settings where they are not the default."""
    if isinstance(models, Mapping):
        return {name: as_model(model) for name, model in models.items()}
    listed = [models] if isinstance(models, str | Model) else models
    return {repr(model).removesuffix("()"): model for model in map(as_model, listed)}


def _series(array: xr.DataArray) -> int:
    return math.prod(array.sizes[dim] for dim in mode_names(array))
