"""Forecasts of series that have limits, have few steps, began lately or have ended."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ttlib
from ttlib.cli import main

INPUTS = Path(__file__).parent / "inputs"
FALLING = np.arange(60.0, 0, -1) + np.random.default_rng(0).uniform(0, 0.5, 60)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Forecast one of the inputs; return the table, if it was printed, and the messages."""
    monkeypatch.chdir(tmp_path)

    def forecast(name, options):
        assert main(["forecast", str(INPUTS / f"{name}.csv"), *options.split()]) == 0
        output, messages = capsys.readouterr()
        return output and pd.read_csv(io.StringIO(output), index_col=0), messages

    return forecast


def shops(count):
    values = np.random.default_rng(0).normal(100, 3, (120, count))
    return pd.DataFrame(values, pd.date_range("2024", periods=120)).add_prefix("shop")


def test_counts_stay_at_or_above_zero_and_are_covered(run):
    table, messages = run("counts", "--horizon 2")
    assert table.min(axis=None) == 0 and "stops at 0" in messages
    counts = ttlib.read(INPUTS / "counts.csv")
    result, later = ttlib.forecast(counts[:46], 14, "climatology"), counts[46:].values
    assert ((result.lower <= later) & (later <= result.upper)).mean() >= 0.85


def test_stock_stops_at_zero_unless_that_is_turned_off(run):
    table, messages = run("running_out", "--horizon 10 --plot stock.png")
    assert table.min(axis=None) == 0 and (table.stock[3:] == 0).all()
    assert "forecast of 'stock' stops at 0" in messages and "--bounds none none" in messages
    table, messages = run("running_out", "--horizon 10 --model linear --bounds none none")
    assert table.stock.iloc[-1] < -30 and "stops at" not in messages
    table, messages = run("running_out", "--horizon 10 --model linear --bounds -5 400")
    assert table.min(axis=None) == -5 and "stops at -5" in messages


def test_the_floor_is_decided_series_by_series():
    data = pd.DataFrame({"stock": FALLING, "balance": FALLING - 5})
    result = ttlib.forecast(data, 10, "linear")
    np.testing.assert_allclose(result.forecast[-1], [0, -14], atol=0.7)
    assert "'stock'" in result.summary and "'balance'" not in result.summary
    assert (ttlib.forecast(data, 10, "linear", bounds=None).forecast[-1] < -8).all()
    assert "stop" not in ttlib.forecast(data + 100, 10, "linear").summary


def test_a_ceiling_holds_and_data_beyond_it_is_noted():
    result = ttlib.forecast(100 - FALLING, 10, "linear", bounds=(None, 100))
    assert result.to_dataarray().max() == 100 == result.forecast[-1]
    assert "stops at 100" in result.summary and "outside" not in result.summary
    assert "outside the bounds" in ttlib.forecast(FALLING, 2, "linear", bounds=(0, 50)).summary


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        (0, "a low and a high end"),
        ((0, 1, 2), "a low and a high end"),
        ((5, 1), "give the lower first"),
        ((np.inf, None), "give the lower first"),
        ((np.nan, 1), "a number or none"),
        ((0, "auto"), "a number or none"),
    ],
)
def test_bad_bounds(bounds, message):
    with pytest.raises(ttlib.InputError, match=message):
        ttlib.forecast(FALLING, 2, bounds=bounds)


@pytest.mark.parametrize("model", ["auto", "linear", "ttdmd"])
@pytest.mark.parametrize("horizon", [2, 30])
def test_eight_steps_get_a_forecast_and_a_note(run, model, horizon):
    files = "--output out.csv --plot out.png --save out.ttlib"
    _, messages = run("eight_steps", f"--horizon {horizon} --model {model} {files}")
    table = pd.read_csv("out.csv", index_col=0)
    np.testing.assert_allclose(table.orders, 18 + np.arange(horizon), atol=0.1)
    np.testing.assert_allclose(ttlib.load("out.ttlib").predict().squeeze(), table.orders)
    assert table.iloc[:, 1:].isna().all(axis=None) and "There is no band" in messages


@pytest.mark.parametrize("model", ["auto", "linear", "tar", "combination"])
@pytest.mark.parametrize("values", [[10, 11], [10, 12, 11], [np.nan, 11], [np.nan] * 40 + [10, 11]])
def test_two_or_three_steps_are_enough(model, values):
    fitted = ttlib.Forecaster(model=model).fit(values, 5)
    result = fitted.forecast()
    assert list(result.get_index("time")) == list(len(values) + np.arange(5))
    assert (abs(result.forecast - 11) < 3).all() and result.upper.isnull().all()
    np.testing.assert_allclose(fitted.predict(), result.forecast)


def test_a_model_that_cannot_cope_with_few_steps_is_replaced_openly():
    assert (
        "LastValue in place of AR (AR needs at least 3" in ttlib.forecast([1, 2], 3, "ar").summary
    )
    runaway = ttlib.forecast(3.0 ** np.arange(6), 50, "ar")
    assert "runs away" in runaway.summary and runaway.forecast.max() < 1e5
    with pytest.raises(ttlib.InputError, match="needs at least 101"):
        ttlib.forecast(FALLING, 2, ttlib.AR(lags=99))


def test_a_horizon_beyond_the_data_keeps_the_season():
    week = np.array([5.0, 6, 7, 8, 9, 2, 1])
    data = pd.Series(np.tile(week, 6), pd.date_range("2024", periods=42))
    np.testing.assert_allclose(ttlib.forecast(data, 70).forecast, np.tile(week, 10), atol=0.01)


@pytest.mark.parametrize("model", ["auto", "linear"])
def test_series_that_began_lately_keep_their_own_level(model):
    data = shops(2)[:50].assign(new=np.nan, newest=np.nan)
    data.iloc[-8:, 2], data.iloc[-1, 3] = [15, 14, 15, 16, 15, 15, 14, 16], 7
    result = ttlib.forecast(data, 2, model)
    np.testing.assert_allclose(result.forecast[:, 2:], [[15, 7], [15, 7]], atol=0.6)
    assert list(result.upper.notnull().all("time")) == [True, True, False, False]
    assert "no band: 'new', 'newest'." in result.summary


def test_a_retired_series_is_noted_with_its_last_time(run):
    table, messages = run("retired_series", "--horizon 2 --plot out.png")
    assert "'retired' last seen at 2024-01-15" in messages and "'current'" not in messages
    assert table.filter(like="retired").isna().all(axis=None)
    assert table.current_upper.notna().all()


def test_many_retired_series_are_counted_and_late_or_sparse_ones_are_not():
    data = shops(8)
    data.iloc[100:, :5] = data.iloc[-2:, 5] = data.iloc[np.arange(120) % 20 != 0, 6] = np.nan
    summary = ttlib.forecast(data, 3, "lastvalue").summary
    assert "5 series ('shop0' last seen at 2024-04-09, " in summary and "shop3" not in summary
