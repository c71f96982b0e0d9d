import numpy as np
import pytest
import xarray as xr
from scipy import stats
from statsmodels.tools import eval_measures

from ttlib import InputError, metrics

FORECAST, ACTUAL = (
    xr.DataArray(values, dims=("origin", "lead", "series"))
    for values in np.random.default_rng(0).normal(size=(2, 5, 4, 3))
)


def test_against_statsmodels_and_scipy():
    f, a = FORECAST.values.reshape(20, 3), ACTUAL.values.reshape(20, 3)
    np.testing.assert_allclose(metrics.rmse(FORECAST, ACTUAL, "series"), eval_measures.rmse(f, a))
    np.testing.assert_allclose(metrics.mae(FORECAST, ACTUAL, "series"), eval_measures.meanabs(f, a))
    each = [stats.pearsonr(*pair).statistic for pair in zip(f.T, a.T, strict=True)]
    np.testing.assert_allclose(metrics.corr(FORECAST, ACTUAL), np.mean(each))


def test_both_norms():
    errors = (FORECAST - ACTUAL).values
    per_step, whole = np.linalg.norm(errors, axis=2), np.linalg.norm(errors, axis=(1, 2))
    np.testing.assert_allclose(metrics.mean_norm(FORECAST, ACTUAL), per_step.mean())
    np.testing.assert_allclose(metrics.mean_norm(FORECAST, ACTUAL, over="origin"), whole.mean())


def test_by_hand_with_a_gap_and_a_zero():
    forecast, actual = xr.DataArray([3.0, 0, 5]), xr.DataArray([1.0, 0, np.nan])
    assert metrics.rmse(forecast, actual) == 2**0.5
    assert metrics.nrmse(forecast, actual) == 2**0.5
    assert metrics.smape(forecast, actual) == 50
    assert metrics.skill(xr.DataArray(1.0), xr.DataArray(4.0)) == 0.75


def test_mismatched_labels_are_refused():
    with pytest.raises(InputError, match="different labels along 'time'"):
        metrics.rmse(*(xr.DataArray([1, 2], {"time": [t, t + 1]}) for t in (0, 1)))


def test_pinball_and_scaled_errors_by_hand():
    history = xr.DataArray([[0, 5], [2, 5], [4, 5], [10, 5], [np.nan, 5]], dims=("time", "series"))
    actual = xr.DataArray([[10, 0]], dims=("lead", "series"))
    quantiles = actual + xr.DataArray([-6, 12, 30], {"quantile": [0.1, 0.5, 0.9]})
    np.testing.assert_allclose(metrics.pinball(quantiles, actual, "quantile"), [0.6, 6, 3])
    # The changes over two steps are 4 and 8, and the constant series is left out.
    assert metrics.mase(actual + 12, actual, history, season=2) == 2
    scaled = metrics.scaled_quantile_loss(quantiles, actual, history, 2, keep="quantile")
    np.testing.assert_allclose(scaled, [0.2, 2, 1])
    each = actual.expand_dims(origin=[3, 4])
    np.testing.assert_allclose(metrics.mase(each + 12, each, history, 2, keep="origin"), [3, 2])
    with pytest.raises(InputError, match="quantile"):
        metrics.pinball(actual, actual)
    with pytest.raises(InputError, match="season"):
        metrics.mase(actual, actual, history, season=5)
