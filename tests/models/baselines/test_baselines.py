import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from statsmodels.tsa.api import VAR, AutoReg

import ttlib


def walk(steps=200, series=3):
    noise = np.random.default_rng(1).normal(size=(steps, series))
    return 5 + pd.DataFrame(noise).ewm(alpha=0.3).mean().to_numpy()


def test_last_value_reaches_back_over_a_gap():
    assert ttlib.LastValue().fit([1, 2, 7, np.nan]).predict(2).values.tolist() == [7, 7]


def test_seasonal_naive_finds_an_undated_period_and_skips_gaps():
    pattern = np.array([3.0, 9, 4, 1, 7, 0, 2])
    data = np.tile(pattern, 10)
    data[-3] = np.nan
    np.testing.assert_allclose(ttlib.SeasonalNaive().fit(data).predict(14), np.tile(pattern, 2))


def test_climatology_recovers_a_cycle_and_keeps_its_phase():
    days = pd.date_range("2001-01-01", periods=1461 + 300)
    truth = pd.Series(10 + 4 * np.cos(2 * np.pi * np.arange(len(days)) / 365.25), days)
    seen = truth[:1461].mask(np.random.default_rng(0).random(1461) < 0.2)
    model = ttlib.Climatology().fit(seen)
    np.testing.assert_allclose(model.predict(300), truth[1461:], atol=0.02)
    np.testing.assert_allclose(model.predict(50, truth[1500:1600]), truth[1600:1650], atol=0.02)


def test_climatology_finds_no_season_in_noise():
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 20)))
    noise.index = pd.date_range("2001", periods=120, freq="MS")
    np.testing.assert_allclose(ttlib.Climatology().fit(noise).predict(1)[0], noise.mean())


def test_linear_is_pooled_least_squares():
    data = walk()
    rows = sliding_window_view(data, 8, axis=0).reshape(-1, 8)
    weights = np.linalg.lstsq(np.c_[rows[:, :5], np.ones(len(rows))], rows[:, 5:])[0]
    forecast = ttlib.Linear(lookback=5, ridge=0, scaling="none").fit(data, 3).predict()
    np.testing.assert_allclose(forecast.T, np.c_[data[-5:].T, np.ones(3)] @ weights)


def test_linear_keeps_up_with_the_last_value_on_random_walks():
    data = np.random.default_rng(0).normal(size=(300, 30)).cumsum(axis=0)
    models = {"linear": ttlib.Linear(), "last": ttlib.LastValue()}
    result = ttlib.backtest(models, data, 10, range(200, 290), refit=False)
    linear, last = ttlib.metrics.rmse(result.forecast, result.actual)
    assert linear < 1.02 * last


def test_ar_equals_statsmodels():
    data = walk()
    expected = [AutoReg(series, 3).fit().forecast(6) for series in data.T]
    np.testing.assert_allclose(ttlib.AR(lags=3).fit(data).predict(6).T, expected)


def test_ar_finds_the_order():
    data = np.random.default_rng(0).normal(size=(400, 10))
    for step in range(3, 400):
        data[step] += 0.7 * data[step - 3]
    assert ttlib.AR().fit(data).lookback_ == 3


def test_var_equals_statsmodels():
    data = walk()
    expected = VAR(data).fit(2).forecast(data[-2:], 5)
    np.testing.assert_allclose(ttlib.VAR(lags=2, ridge=0).fit(data).predict(5), expected)


def test_wide_ridge_var_equals_the_dense_formula():
    data = walk(20, 30)
    inputs = data[:-1]
    weights = np.linalg.solve(inputs.T @ inputs + 0.5 * 19 * np.eye(30), inputs.T @ data[1:])
    model = ttlib.VAR(lags=1, ridge=0.5, intercept=False, scaling="none").fit(data)
    np.testing.assert_allclose(model.predict()[0], data[-1] @ weights)


def test_a_gap_is_filled_with_the_forecast_from_before_it():
    data = walk()
    gappy = data.copy()
    gappy[100:105, 1] = np.nan
    model = ttlib.AR(lags=2).fit(gappy)
    expected = model.predict(5, history=data[:100])[:, 1]
    np.testing.assert_allclose(model.impute(gappy)[100:105, 1], expected)


def test_combination_is_the_mean():
    models = (ttlib.LastValue(), ttlib.Climatology(harmonics=0))
    forecast = ttlib.Combination(models=models).fit(walk()).predict()
    np.testing.assert_allclose(forecast[0], (walk()[-1] + walk().mean(axis=0)) / 2)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"hidden": 0}, "hidden cannot be 0"),
        ({"hidden": 2.5}, "hidden.*integer"),
        ({"cell": "tree"}, "'lstm', 'gru' or 'rnn'"),
        ({"learning_rate": float("nan")}, "finite"),
        ({"validation": 1}, "below 1"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ttlib.InputError, match=message):
        ttlib.DirectRNN(**settings)


def test_a_failed_fit_keeps_the_earlier_one():
    model = ttlib.AR(lags=4).fit(walk())
    before = model.predict()
    with pytest.raises(ttlib.InputError, match="needs at least 6"):
        model.fit(walk(5))
    assert model.predict().equals(before)


def test_the_moving_average_is_pandas_with_the_lead_as_its_span():
    walk = pd.Series(np.random.default_rng(0).normal(size=48).cumsum())
    expected = [walk.ewm(span=lead).mean().iloc[-1] for lead in range(1, 7)]
    np.testing.assert_allclose(ttlib.MovingAverage(period=1).fit(walk, 6).predict(), expected)


def test_the_moving_average_keeps_a_season_and_drops_one_that_is_noise():
    week, noise = np.array([5.0, 6, 7, 8, 9, 2, 1]), np.random.default_rng(0).normal(0, 0.1, 84)
    data = pd.DataFrame(
        {"a": np.tile(week, 12) + noise, "b": noise}, pd.date_range("2024", periods=84)
    )
    forecast = ttlib.MovingAverage().fit(data, 28).predict().values[-7:]
    np.testing.assert_allclose(forecast[:, 0], week, atol=0.15)
    assert np.ptp(forecast[:, 1]) < 0.03
