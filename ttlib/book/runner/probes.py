"""Probes: each model's forecast of one tiny field, which changes only if its arithmetic does.

A quick run is not enough to notice such a change. It may leave a model out, or end with the
untrained weights, and its longer training magnifies rounding errors.
"""

import ast
import dataclasses
import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from IPython.core.inputtransformer2 import TransformerManager
from torch import Tensor, nn

from ttlib.models import CATALOGUE, model_class
from ttlib.models.core.neural import NeuralModel

TRAINING = "the training loop"
_HORIZON = 3
_FEW_UPDATES = {"max_steps": 3}
_NETWORK_ONLY = {"validation": 0.0, "skip": "none"}  # no early stopping, and no skip connection


def named_in(cells: Iterable[str], parameters: object) -> list[str]:
    """The models that a notebook's code or parameters name, and the training loop if any trains."""
    given = _words(repr(parameters).lower())
    written = {word for cell in cells for word in _words(cell)}
    names = [
        name
        for name, package in CATALOGUE.items()
        if name in written
        or name.lower() in given
        or ("auto" in given and not package.startswith("rivals"))  # it chooses among the others
    ]
    trained = any(hasattr(model_class(name), "max_steps") for name in names)
    return [*names, TRAINING] if trained else names


def uses_recipes(cells: Iterable[str]) -> bool:
    """Whether this code can reach a model's published recipe."""
    return any("paper" in _words(cell) for cell in cells)


@functools.cache
def probe(name: str) -> dict[str, list[float]]:
    """The forecasts of a model: with its defaults, as a bare network, and as published."""
    if name == TRAINING:
        return {"default": _forecast(_Line(lookback=12), {})}
    kind: Any = model_class(name)
    forecasts = {"default": _forecast(kind(), _FEW_UPDATES)}
    if hasattr(kind, "max_steps"):
        forecasts["alone"] = _forecast(kind(), _FEW_UPDATES | _NETWORK_ONLY)
    if hasattr(kind, "paper"):
        forecasts["paper"] = _forecast(kind.paper(), _FEW_UPDATES | _NETWORK_ONLY)
    return forecasts


@dataclasses.dataclass(kw_only=True, eq=False, repr=False)
class _Line(NeuralModel):
    """A network so simple that it can be trained to the end without magnifying rounding."""

    def _build(self) -> nn.Module:
        return _AlongTime(self.lookback_, self.steps_)


class _AlongTime(nn.Linear):
    def forward(self, window: Tensor, steps: int = 0) -> Tensor:
        return super().forward(window.movedim(1, -1)).movedim(-1, 1)


def _forecast(model: Any, changes: dict[str, Any]) -> list[float]:
    settings = {field.name for field in dataclasses.fields(model)}
    known = {name: changes[name] for name in settings & set(changes)}
    fitted = dataclasses.replace(model, device="cpu", **known).fit(_field(), _HORIZON)
    return fitted.predict().values[:, 0].ravel().tolist()


def _field() -> xr.DataArray:
    """Five years of a cycle, a slower wave and noise, on a grid of 3 by 4."""
    rng = np.random.RandomState(0)  # unlike a Generator's, its stream is the same in every NumPy
    month = np.arange(60)[:, None, None]
    waves = [np.sin(2 * np.pi * month / period + rng.uniform(0, 6, (3, 4))) for period in (12, 17)]
    coords = {
        "time": pd.date_range("2001", periods=len(month), freq="MS"),
        "lat": [10.0, 20.0, 30.0],
        "lon": [0.0, 5.0, 10.0, 15.0],
    }
    return xr.DataArray(sum(waves) + 0.3 * rng.normal(size=(len(month), 3, 4)), coords)


def _words(code: str) -> set[str]:
    """The attributes, imported names and whole strings of some code."""
    found = set()
    for node in ast.walk(ast.parse(TransformerManager().transform_cell(code))):
        match node:
            case ast.Attribute(attr=word) | ast.alias(name=word) | ast.Constant(value=str(word)):
                found.add(word)
    return found
