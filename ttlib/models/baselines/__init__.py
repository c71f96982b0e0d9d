"""The simple forecasts that every model has to beat, and the mean of several models."""

from ttlib.models.baselines.ar import AR
from ttlib.models.baselines.combination import Combination
from ttlib.models.baselines.linear import Linear
from ttlib.models.baselines.moving_average import MovingAverage
from ttlib.models.baselines.naive import Climatology, LastValue, SeasonalNaive
from ttlib.models.baselines.smoothing import ETS, Theta
from ttlib.models.baselines.var import VAR

__all__ = [
    "AR",
    "Climatology",
    "Combination",
    "ETS",
    "LastValue",
    "Linear",
    "MovingAverage",
    "SeasonalNaive",
    "Theta",
    "VAR",
]
