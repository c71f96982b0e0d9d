"""The default forecast on data that misbehaves, and the forecaster that can be saved."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import ttlib
from ttlib.cli import main
from ttlib.evaluation import combining
from ttlib.models.baselines.combination import trimmed_mean

INPUTS = Path(__file__).parent / "inputs"


def read(name):
    return ttlib.read(INPUTS / f"{name}.csv")


def shops(steps=140, seed=0):
    week = np.array([100.0, 105, 110, 115, 130, 160, 80])[np.arange(steps) % 7, None]
    values = week * [1, 2, 5] * np.random.default_rng(seed).normal(1, 0.03, (steps, 3))
    return pd.DataFrame(values, pd.date_range("2024", periods=steps), ["a", "b", "c"])


@pytest.fixture(scope="module")
def fitted():
    return ttlib.Forecaster().fit(shops()[:119], 7)


@pytest.mark.parametrize(
    ("name", "series", "right", "named"),
    [
        ("one_spike_recent", 0, [100, 105, 110, 115, 130, 160, 80], "'y' at 2024-06-19"),
        ("outlier", 0, [12, 15, 17], "'north' at 2024-03-29"),
        ("partial_last_month", 0, [1350] * 6, "'a' at 2024-12-01"),
        ("newcomer_seasonal", -1, [55, 76, 98, 128, 141, 150], "Began lately"),
    ],
)
def test_ordinary_files_get_the_right_forecast(name, series, right, named):
    result = ttlib.forecast(read(name), len(right))
    np.testing.assert_allclose(
        result.forecast.values.reshape(len(right), -1)[:, series], right, 0.04
    )
    assert named in result.summary


def test_one_step_is_refused():
    with pytest.raises(ttlib.InputError, match="at least 2"):
        ttlib.forecast(shops()[:1], 3)


def test_a_slump_that_has_ended_is_not_repeated():
    result = ttlib.forecast(read("lockdown_last_year"), 12)
    assert 780 < result.forecast.min() < 850 and 1150 < result.forecast.max() < 1220
    assert "from 2020-04-01 to 2020-09-01" in result.summary


def test_a_temperature_may_fall_below_zero_for_the_first_time():
    data = read("temperature_floor")
    assert -4 < ttlib.forecast(data, 30).forecast[-1] < -2
    stock = pd.Series(data.values.ravel(), data.get_index("time"), name="attempts")
    assert ttlib.forecast(stock, 30, "linear").forecast[-1] == 0


@pytest.mark.parametrize("factor", [0, 2])
def test_one_series_that_changes_is_followed_and_the_others_stay(factor):
    data = shops(147)
    truth = data[140:] * [factor, 1, 1]
    data.iloc[120:, 0] *= factor
    result = ttlib.forecast(data[:140], 7)
    np.testing.assert_allclose(result.forecast, truth, rtol=0.1, atol=1e-6)
    assert "Followed to a new level: 'a' from 2024-04-30." in result.summary


@pytest.mark.parametrize("seed", range(6))
def test_one_wild_value_anywhere_moves_forecast_and_band_by_a_bounded_amount(fitted, seed):
    rng, wild = np.random.default_rng(seed), shops()[:119]
    row = [0, -1, -7, *rng.integers(119, size=3)][seed]
    wild.iloc[row, seed % 3] = rng.choice([-1, 1]) * 10 ** rng.uniform(3.5, 12)
    result, clean = ttlib.forecast(wild, 7), fitted.forecast()
    np.testing.assert_allclose(result.to_dataarray(), clean.to_dataarray(), rtol=0.04)


def test_weights_start_from_the_prior_and_move_for_the_series_that_calls_for_it():
    prior, squares = np.array([3.0, 1.0]), np.ones((2, 20))
    np.testing.assert_allclose(combining.weights(squares, prior)[0], 0.75)
    squares[0, 0], squares[:, 1] = 10, np.nan
    first = combining.weights(squares, prior)[0]
    assert first[0] < 0.4 and 0.65 < first[2] < 0.75 and first[1] == pytest.approx(first[2], 0.02)


def test_a_weighted_combination_is_the_weighted_mean():
    data, members = shops(), (ttlib.LastValue(), ttlib.SeasonalNaive())
    weights = np.array([[1, 0.25, 0], [0, 0.75, 1]])
    found = ttlib.Combination(models=members, weights=weights).fit(data, 7).predict()
    np.testing.assert_allclose(found, weights[0] * data.values[-1] + weights[1] * data.values[-7:])
    with pytest.raises(ttlib.InputError, match="adding up to 1"):
        ttlib.Combination(models=members, weights=2 * weights)
    with pytest.raises(ttlib.InputError, match="do not fit"):
        ttlib.Combination(models=members, weights=weights[:, :2]).fit(data)


def test_trimming_is_scipys_and_ignores_a_model_that_runs_away():
    forecasts = np.random.default_rng(0).normal(size=(8, 5, 3))
    forecasts[0] = 1e30
    found = trimmed_mean(forecasts, np.full(8, 1 / 8), 0.25)
    np.testing.assert_allclose(found, stats.trim_mean(forecasts, 0.25))


def test_a_loaded_forecaster_forecasts_newer_data_with_a_band_and_no_fit(
    fitted, tmp_path, monkeypatch
):
    fitted.save(tmp_path / "shops.ttlib")
    monkeypatch.delattr(ttlib.Multiway, "_fit")
    loaded, data = ttlib.load(tmp_path / "shops.ttlib"), shops()
    xr.testing.assert_allclose(loaded.forecast(), fitted.forecast())
    data.iloc[131, 0] = 1e5
    result, later = loaded.forecast(data[:133][["c", "a", "b"]], level=0.95), data.values[133:]
    assert result.time[0] == data.index[133] and "'a' at 2024-05-11" in result.summary
    assert ((result.lower < later) & (later < result.upper)).mean() > 0.85
    assert (result.upper < 1.2 * result.lower).all()
    xr.testing.assert_allclose(loaded.predict(history=data[:133]), result.forecast)


@pytest.mark.parametrize("step", ["h", "2D", "W", "MS"])
def test_history_on_another_time_step_is_refused(fitted, step):
    with pytest.raises(ttlib.InputError, match=r"step|spac"):
        fitted.forecast(shops().set_axis(pd.date_range("2024", periods=140, freq=step)))


def test_a_backtest_of_a_forecaster_sees_nothing_from_an_origin_on():
    data, changed = shops(), shops()
    changed[121:] *= 3
    data[119:121] = changed[119:121] = 3 * data[119:121]  # only the future tells what this is
    first, second = (
        ttlib.backtest(ttlib.Forecaster(model="linear"), each, 3, [110, 121], refit=False).forecast
        for each in (data, changed)
    )
    xr.testing.assert_equal(first, second)


def test_the_command_prints_the_same_numbers_from_a_saved_file(tmp_path, capsys):
    file, saved = str(INPUTS / "save.csv"), str(tmp_path / "f.ttlib")
    assert main(["forecast", file, "--horizon", "6", "--save", saved]) == 0
    printed = capsys.readouterr().out
    assert main(["forecast", file, "--model", saved]) == 0
    assert capsys.readouterr().out == printed
    table = pd.read_csv(io.StringIO(printed))[["declining", "steady", "new"]]
    np.testing.assert_allclose(ttlib.load(saved).predict(), table, rtol=1e-5)
    assert table.declining.eq(0).all()

    ttlib.LastValue().fit(read("save")).save(bare := str(tmp_path / "bare.ttlib"))
    for options, complaint in [
        ([], "with --horizon"),
        (["--model", saved, "--horizon", "7"], "forecasts 6 steps"),
        (["--model", saved, "--bounds", "0", "9"], "its own bounds"),
        (["--model", bare], "without a band"),
    ]:
        assert main(["forecast", file, *options]) == 2
        assert complaint in capsys.readouterr().err
