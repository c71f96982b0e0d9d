"""The band, on data whose true quantiles are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import ttlib
from ttlib.data.checks import as_dataarray
from ttlib.evaluation.bands import Band
from ttlib.evaluation.combining import select_model

RNG = np.random.default_rng


def width(result):
    return result.upper - result.lower


def test_skewed_errors_get_a_leaning_band_that_covers():
    result = ttlib.forecast(RNG(0).gamma(2, size=(600, 30)) - 9, 2, "climatology")
    assert (result.upper - result.forecast).mean() > 1.2 * (result.forecast - result.lower).mean()
    held = stats.gamma(2, -9).cdf(result.upper) - stats.gamma(2, -9).cdf(result.lower)
    assert held.mean() == pytest.approx(0.9, abs=0.02)


def test_counts_are_covered_at_quiet_hours_and_at_busy_ones():
    rates = np.tile(np.repeat([4, 100], 12), 40)
    hours = pd.date_range("2024", periods=len(rates), freq="h")
    counts = pd.DataFrame(RNG(0).poisson(rates, (10, len(rates))).T, hours)
    result = ttlib.forecast(counts, 24, ttlib.Climatology(period=24, harmonics=12))
    truth = stats.poisson(rates[:24, None])
    held = truth.cdf(result.upper) - truth.cdf(np.ceil(result.lower) - 1)
    assert (held[:12].mean(), held[12:].mean()) == pytest.approx((0.9, 0.9), abs=0.05)
    assert width(result)[12:].mean() > 3 * width(result)[:12].mean()


def test_the_band_follows_calm_and_rough_spells():
    rough = (np.arange(1000)[:, None] + 50 * np.arange(40)) // 100 % 2 == 1
    noise = RNG(0).normal(size=rough.shape) * np.where(rough, 4, 1)
    widths = width(ttlib.forecast(noise[:980], 2, ttlib.Climatology(harmonics=0))).values
    assert widths[:, rough[979]].mean() == pytest.approx(4 * 3.29, rel=0.2)
    assert widths[:, ~rough[979]].mean() < 0.45 * widths[:, rough[979]].mean()


def test_a_band_reads_nothing_from_its_origin_on():
    days = pd.date_range("2024", periods=260)
    data = as_dataarray(pd.DataFrame(RNG(0).gamma(2, size=(260, 3)), days))
    band = Band(data[:200], select_model(data[:200], 9, "linear").backtest)
    ahead = ttlib.backtest(ttlib.Linear(), data, 9, [200, 230], refit=False).forecast
    changed = data.where(np.arange(260)[:, None] < 230, 50 * data)
    xr.testing.assert_equal(*(xr.Dataset(dict(band.features(ahead, d))) for d in (data, changed)))


def test_the_order_of_dimensions_does_not_matter():
    values = RNG(0).gamma(2, size=(2, 80, 3, 4))
    data = xr.DataArray(values, dims=("trajectory", "time", "x", "y"), attrs={"units": "mm"})
    turned = data.transpose("x", "time", "y", "trajectory")
    first, second = (ttlib.forecast(each, 3, "lastvalue") for each in (data, turned))
    assert second.upper.dims == turned.dims and second.upper.units == "mm"
    np.testing.assert_allclose(first.upper, second.upper.transpose(*data.dims))
