"""Tensor methods for forecasting, behind one interface.

Names load on first use, so that the command line starts without importing torch.
"""

import importlib
import sys
import warnings

from ttlib import lazy
from ttlib.errors import DivergenceError, InputError
from ttlib.models import CATALOGUE
from ttlib.models import model_class as model_class

__version__ = "0.1.0"

if "ipykernel" in sys.modules:
    # pooch and Optuna import tqdm.auto, whose first import in a notebook asks for widgets that
    # none of our progress bars uses.
    with warnings.catch_warnings(action="ignore"):
        importlib.import_module("tqdm.auto")

_HOMES = {name: f"models.{package}:{name}" for name, package in CATALOGUE.items()} | {
    "backtest": "evaluation.backtesting:backtest",
    "compare": "evaluation.selection:compare",
    "forecast": "evaluation.functions:forecast",
    "Forecaster": "evaluation.forecaster:Forecaster",
    "load": "evaluation.functions:load",
    "read": "files.readers:read",
    "tune": "evaluation.tuning:tune",
    "datasets": "data.datasets",
    "metrics": "evaluation.metrics",
    "plot": "plot",
}

__all__ = ["DivergenceError", "InputError", *_HOMES]
__getattr__, __dir__ = lazy.attributes(__name__, _HOMES), __all__.copy
