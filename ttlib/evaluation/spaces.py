"""The settings that `ttlib.tune` searches, and their ranges.

A list holds the choices for a setting. A pair of numbers is a range that includes both ends.
"""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from ttlib.errors import InputError
from ttlib.models.core.base import Model
from ttlib.models.core.settings import portable_settings

Space = Mapping[str, list[Any] | tuple[float, float]]

_RATE: Space = {"learning_rate": (1e-3, 3e-2)}
_SEASONAL: Space = {"seasonal": [False, True]}
_LOOKBACK: Space = {"lookback": [None, 8, 24, 72, 168]}
_RIDGE: Space = {"ridge": [None, 1e-4, 1e-2, 0.1, 1.0, 10.0]}
_LAGS: Space = {"lags": [None, 1, 2, 4, 8, 12, 24]}
_RECURRENT: Space = {"hidden": [8, 16, 32, 64], "layers": (1, 2), **_RATE}
_HIGHER_ORDER: Space = {**_RECURRENT, "lags": (1, 6)}
_DMD: Space = {"rank": [None, 2, 5, 10, 20, 40, 70], "delays": [None, 1, 2, 4, 8], **_SEASONAL}
_VIDEO: Space = {"hidden": [4, 8, 16], "layers": (1, 3), "skip": ["none", "last"], **_RATE}
_LOCAL: Space = {"regions": [4, 16, 70], "hidden": [4, 8, 16], "layers": (1, 2), **_RATE}

_SPACES: dict[str, Space] = {
    "LastValue": {},
    "Combination": {},
    "SeasonalNaive": {"period": [1, 4, 7, 12, 24, 48, 52, 168, 365]},
    "MovingAverage": {"period": [1, 4, 7, 12, 24, 48, 52, 168]},
    "Climatology": {"harmonics": (0, 8)},
    "Linear": {**_LOOKBACK, **_RIDGE, **_SEASONAL},
    "AR": {"lags": (1, 24)},
    "VAR": {**_LAGS, **_RIDGE},
    "ETS": {"period": [None, 1]},
    "Theta": {"period": [None, 1]},
    "Multiway": {"modes": [None, ()], "rank": [1, 2, 4, 16], "ridge": [None, 1e-4, 1e-2, 0.1, 1.0]},
    "DirectRNN": {**_RECURRENT, **_LOOKBACK},
    "RNN": _RECURRENT,
    "LSTM": _RECURRENT,
    "MRNN": _HIGHER_ORDER,
    "MLSTM": _HIGHER_ORDER,
    "HORNN": {"hidden": [4, 8, 16], "lags": (1, 3), **_RATE},
    "TTRNN": {**_HIGHER_ORDER, "order": (1, 3), "rank": [1, 2, 4, 8, 16]},
    "ARIMA": {"order": [(p, d, q) for p in (0, 1, 2, 5) for d in (0, 1) for q in (0, 1, 2)]},
    "NearestNeighbour": {"neighbours": (1, 20), **_LOOKBACK},
    "TAR": {
        **_LAGS,
        "ranks": [None, (1, 1, 1), (2, 2, 1), (2, 2, 2), (4, 3, 2), (6, 6, 3)],
        **_RIDGE,
        **_SEASONAL,
    },
    "LowRankVAR": {**_LAGS, "rank": [None, 1, 2, 4, 8], **_RIDGE},
    "NeT3": {"hidden": [4, 8, 16], "rho": [None, 0.2, 0.5, 0.8], **_RATE, **_SEASONAL},
    "DynaMMo": {"rank": [None, 2, 4, 8, 16, 32], "iterations": (3, 30), **_SEASONAL},
    "MLDS": {"iterations": (3, 30), **_SEASONAL},
    "DCRNN": {"hidden": [4, 8, 16], "order": (1, 3), **_RATE, **_SEASONAL},
    "STGCN": {"hidden": [4, 8, 16], "order": (1, 3), "blocks": (1, 2), **_RATE, **_SEASONAL},
    "TTDMD": _DMD,
    "DMD": _DMD,
    "MAR": {"ridge": (1e-4, 10.0), **_SEASONAL},
    "ConvLSTM": {"hidden": [4, 8, 16], "layers": (1, 2), "kernel": [3, 5], **_RATE},
    "PredRNN": _VIDEO,
    "PhyDNet": _VIDEO,
    "SimVP": _VIDEO,
    "TAU": _VIDEO,
    "SnapshotLSTM": _RECURRENT,
    "SampledLSTM": _LOCAL,
    "ClusteredLSTM": _LOCAL,
    "TSSNet": {"window": (5, 10), "stride": (1, 5), "learning_rate": (1e-4, 1e-2)},
    "CNN": {"filters": [8, 16, 32], "kernel": (2, 12), "hidden": [32, 128, 256], **_RATE},
    "LSTNet": {"filters": [16, 32, 64], "hidden": [16, 32, 64], "dropout": (0.0, 0.3), **_RATE},
}


def default_space(model: Model) -> dict[str, Any]:
    """Return a copy of the search space of ``model``'s class, or of its nearest ancestor."""
    for ancestor in type(model).__mro__:
        if ancestor.__name__ in _SPACES:
            return {name: values[:] for name, values in _SPACES[ancestor.__name__].items()}
    raise InputError(f"{type(model).__name__} has no default search space: pass one as space")


def check_space(space: Space, model: Model) -> None:
    """Refuse a space that names a setting that ``model`` lacks, or holds no choices or range."""
    if not isinstance(space, Mapping):
        raise InputError(f"space is a dict such as {{'lookback': [12, 24]}}, not {space!r}")
    known = portable_settings(model)
    for name, values in space.items():
        if name not in known:
            raise InputError(
                f"{type(model).__name__} has no setting {name!r}: "
                f"choose from {', '.join(known) or 'nothing, as it has none'}"
            )
        if not (values if isinstance(values, list) else _is_range(values)):
            raise InputError(
                f"the space of {name} must be a list of choices or a (low, high) pair of "
                f"numbers, not {values!r}"
            )


def _is_range(values: Any) -> bool:
    return (
        isinstance(values, tuple)
        and len(values) == 2
        and all(isinstance(end, Real) and math.isfinite(end) for end in values)
        and values[0] <= values[1]
    )
