"""The catalogue of models. Importing it loads none of them, and no torch."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from ttlib.errors import InputError

if TYPE_CHECKING:
    from ttlib.models.core.base import Model

_PACKAGES = {
    "baselines": (
        "LastValue SeasonalNaive Climatology MovingAverage Linear AR VAR ETS Theta Combination"
    ),
    "ttrnn": "TTRNN",
    "tar": "TAR",
    "net3": "NeT3",
    "ttdmd": "TTDMD",
    "tssnet": "TSSNet",
    "multiway": "Multiway",
    "rivals.classical": "ARIMA NearestNeighbour LowRankVAR DynaMMo MLDS DMD MAR",
    "rivals.recurrent": (
        "DirectRNN RNN LSTM MRNN MLSTM HORNN SnapshotLSTM SampledLSTM ClusteredLSTM"
    ),
    "rivals.convolutional": "CNN LSTNet",
    "rivals.graph": "DCRNN STGCN",
    "rivals.video": "ConvLSTM PredRNN PhyDNet SimVP TAU",
}
CATALOGUE = {name: package for package, names in _PACKAGES.items() for name in names.split()}


def model_class(name: str) -> type[Model]:
    """Return the model class called ``name``, in any letter case."""
    for known, package in CATALOGUE.items():
        if known.lower() == name.lower():
            return getattr(importlib.import_module(f"ttlib.models.{package}"), known)
    raise InputError(f"unknown model {name!r}: choose from {', '.join(CATALOGUE).lower()}")
