"""A user's own model needs only the methods that the manual names."""

from dataclasses import dataclass

import numpy as np
from torch import nn

import ttlib
from ttlib.models.core.base import Model
from ttlib.models.core.neural import NeuralModel


@dataclass(kw_only=True, eq=False, repr=False)
class Drift(Model):
    def _fit(self, panel):
        self.lookback_ = 1
        self.slope_ = panel.values.diff(dim=1).mean(dim=(0, 1))

    def _predict(self, window, steps):
        return window.values[:, -1:] + self.slope_


class AlongTime(nn.Linear):
    def forward(self, window, steps):
        return super().forward(window.mT).mT


@dataclass(kw_only=True, eq=False, repr=False)
class Dense(NeuralModel):
    def _build(self):
        return AlongTime(self.lookback_, self.steps_)


def test_fit_and_predict():
    line = np.arange(40.0)
    np.testing.assert_allclose(Drift().fit(line).predict(2), [40, 41])
    np.testing.assert_allclose(Drift().fit(line).impute(np.r_[line[:9], np.nan]), line[:10])
    assert ttlib.compare(line, horizon=3, models=[Drift()]).rmse["Drift"] < 1e-9


def test_build():
    wave, model = np.sin(np.arange(120) / 2), Dense(lookback=8, learning_rate=0.05, max_steps=100)
    result = ttlib.backtest(model, wave, 2, origins=2, seeds=[0, 1], warm_steps=2)
    assert abs(result.forecast - result.actual).max() < 0.1


def test_a_subclass_that_overrides_fit_gets_labelled_data_in_a_backtest():
    class Remembering(ttlib.LastValue):
        def fit(self, data, horizon=1):
            lengths.append(data.sizes["time"])
            return super().fit(data, horizon)

    lengths = []
    ttlib.backtest(Remembering(), np.arange(20.0), 1, [10, 15])
    assert lengths == [10, 15]
