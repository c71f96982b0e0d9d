"""The default on cycles that are not fixed, on trends, and on series unlike each other."""

import numpy as np
import pandas as pd
import pytest
import torch
import xarray as xr
from scipy.signal import lfilter

import ttlib
from ttlib import TTDMD
from ttlib.models.ttdmd import seasonal_ar

STEPS = np.arange(130)
PATTERN = np.random.default_rng(0).normal(size=(4, 5))


def noise(*shape):
    return np.random.default_rng(1).normal(size=shape)


def dated(values, spacing):
    times = pd.date_range("1990", periods=len(values), freq=spacing)
    return xr.DataArray(values, {"time": times}, ["time", "y", "x"])


def miss(model, data, horizon, origins):
    result = ttlib.backtest(model, data, horizon, origins, refit=False)
    return float(np.sqrt(((result.forecast - result.actual) ** 2).mean()))


@pytest.mark.parametrize("phase", [0, 1, np.pi / 2])
@pytest.mark.parametrize("speed", [0.25, 0.37, 0.9])
@pytest.mark.parametrize(
    "disturb",
    [
        lambda wave: wave,
        lambda wave: wave * 0.99**STEPS,
        lambda wave: wave + 0.03 * STEPS,
        lambda wave: (3 + wave) * (1 + 0.02 * STEPS),
    ],
    ids=["steady", "damped", "rising", "growing"],
)
def test_exact_waves_are_continued(disturb, speed, phase):
    field = disturb(np.sin(speed * STEPS + phase))[:, None, None] * PATTERN
    np.testing.assert_allclose(TTDMD().fit(field[:100]).predict(30), field[100:], atol=1e-5)


@pytest.mark.parametrize("speed", [0.25, 0.37, 0.9])
def test_a_fading_wave_is_not_taken_for_a_cycle(speed):
    field = (np.sin(speed * STEPS) * 0.99**STEPS)[:, None, None] * PATTERN
    model = TTDMD().fit(field[:100] + 0.05 * noise(100, 4, 5))
    assert model.periods_ and model.cycle_ is None and model.seasonal is True
    assert np.std(model.predict(30).values - field[100:]) < 0.025


@pytest.mark.parametrize("phase", [0, 2])
@pytest.mark.parametrize(("period", "spacing"), [(12, "MS"), (4, "QS")])
def test_a_season_that_grows_with_its_series(period, spacing, phase, monkeypatch):
    steps = np.arange(25 * period)[:, None, None]
    season = 1 + 0.2 * np.sin(2 * np.pi * steps / period + phase + PATTERN)
    level = np.exp((0.05 * steps / period) + 0.005 * noise(len(steps), 4, 5).cumsum(0))
    data, origins = dated(level * season, spacing), period * np.arange(21, 25)
    linear = miss(ttlib.Linear(), data, period, origins)
    assert miss(TTDMD(), data, period, origins) < 1.35 * linear
    monkeypatch.setattr(seasonal_ar, "seasonal_lags", lambda *_: [])
    assert miss(TTDMD(), data, period, origins) > 1.5 * linear


@pytest.mark.parametrize(("period", "spacing"), [(24, "h"), (7, "D")])
def test_a_season_whose_shape_drifts(period, spacing, monkeypatch):
    shapes = 3 * noise(1, period, 4, 5) + lfilter([0.3], [1, -0.95], noise(61, period, 4, 5)[1:], 0)
    data = dated(shapes.reshape(-1, 4, 5), spacing)
    origins = np.arange(50 * period, 59 * period, 5)
    assert miss(TTDMD(), data, 3, origins) < 1.15 * 0.3  # what no model can foresee
    monkeypatch.setattr(seasonal_ar, "seasonal_lags", lambda *_: [])
    assert miss(TTDMD(), data, 3, origins) > 1.5 * 0.3


def test_walks_keep_a_clear_trend():
    walks = (0.5 * PATTERN + noise(330, 4, 5)).cumsum(axis=0)
    forecast = TTDMD().fit(walks[:300], horizon=30).predict()
    expected = walks[299] + 0.5 * PATTERN * np.arange(1, 31)[:, None, None]
    assert np.std(forecast.values - expected) < 0.2 * np.std(expected - walks[299])


def test_unlike_series_keep_their_own_memories():
    memories, shocks = np.linspace(-0.8, 0.8, 30), noise(400, 30)
    data = np.stack([lfilter([1], [1, -a], shocks[:, k]) for k, a in enumerate(memories)], axis=1)
    assert miss(TTDMD(), data, 1, np.arange(150, 400)) < 1.04 * shocks[150:].std()


def test_a_seasonal_autoregression_is_a_filter_and_its_inverse():
    values, weights = noise(2, 30, 3), np.array([0.5, 0, -0.2, 0.4])
    expected = lfilter(np.r_[1, -weights[::-1]], [1], values, axis=1)[:, 4:]
    values, weights = torch.from_numpy(values), torch.from_numpy(weights)
    quiet = seasonal_ar.residuals(values, weights)
    np.testing.assert_allclose(quiet, expected)
    np.testing.assert_allclose(seasonal_ar.restored(quiet, weights, values[:, :4]), values[:, 4:])


@pytest.mark.parametrize(("weight", "radius"), [(1.5, 1.0), (0.125, 0.5)])
def test_only_a_growing_autoregression_is_damped(weight, radius):
    damped = seasonal_ar.stabilised(torch.tensor([weight, 0, 0], dtype=torch.float64)).numpy()
    assert abs(np.roots(np.r_[1, -damped[::-1]])).max() == pytest.approx(radius)
