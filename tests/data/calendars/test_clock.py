"""Daily cycles follow the wall clock across a clock change."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ttlib

FILES = Path(__file__).with_name("inputs")
CHANGES = ["2023-03-26", "2023-10-29"]
MODELS = [
    ttlib.SeasonalNaive(),
    ttlib.Climatology(),
    ttlib.Linear(),
    ttlib.Linear(seasonal=True),
    ttlib.AR(),
    ttlib.TTDMD(),
]


def load(change, step="h", clock=None):
    """Three weeks before a change and one after, with a peak at 08:00 on the given clock."""
    start = pd.Timestamp(change) - pd.Timedelta(days=21)
    times = pd.date_range(start, start + pd.Timedelta(days=28), freq=step, tz="Europe/Berlin")
    shown = times.tz_convert(clock or times.tz)
    noise = np.random.default_rng(0).normal(0, 0.3, len(times))
    return pd.Series(10 + 90 * ((shown.hour == 8) & (shown.minute == 0)) + noise, times)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("change", CHANGES)
def test_the_peak_stays_at_eight(model, change, tmp_path):
    data = load(change)
    for origin in (21 * 24 - 6, 21 * 24 + 3, 21 * 24 + 5, 24 * 24):  # before, in and after it
        model.fit(data[:origin], 24).save(tmp_path / "m")
        forecast = ttlib.load(tmp_path / "m").predict()
        assert forecast.get_index("time").equals(data.index[origin : origin + 24])
        np.testing.assert_allclose(forecast, data[origin : origin + 24], atol=6)


@pytest.mark.parametrize("step", ["h", "15min"])
@pytest.mark.parametrize("change", CHANGES)
def test_history_backtests_and_gaps_around_the_change(change, step):
    data = load(change, step)
    day = len(data) // 28
    origins = np.arange(21 * day + 1, 21 * day + day // 5)
    model = ttlib.SeasonalNaive().fit(data[: origins[0]], day)
    result = ttlib.backtest(model, data, day // 2, origins, refit=False)
    np.testing.assert_allclose(result.forecast, result.actual, atol=3)
    for origin in origins:
        forecast = model.predict(day // 2, history=data[:origin])
        assert forecast.get_index("time")[0] == data.index[origin]
        np.testing.assert_allclose(forecast, data[origin : origin + day // 2], atol=3)
    gappy = data.drop(data.index[21 * day + 1 : 22 * day - 3])
    np.testing.assert_allclose(model.impute(gappy), data, atol=3)


def test_the_repeated_hour_leaks_nothing_and_its_latest_value_counts():
    data = load("2023-10-29", "15min")
    data += np.arange(len(data)) / 10
    origins = np.arange(21 * 96 + 4, 21 * 96 + 20)
    model = ttlib.LastValue().fit(data[: origins[0]])
    assert model.preparation_.on_local_clock
    result = ttlib.backtest(model, data, 1, origins, refit=False)
    for origin, forecast in zip(origins, result.forecast.values.ravel(), strict=True):
        assert forecast in data.values[:origin]
        assert model.predict(history=data[:origin]) == data.iloc[origin - 1]


@pytest.mark.parametrize("change", CHANGES)
def test_a_cycle_that_ignored_the_change_goes_on_ignoring_it(change):
    data = load(change, clock="UTC")
    forecast = ttlib.Climatology().fit(data[:-48]).predict(48)
    np.testing.assert_allclose(forecast, data[-48:], atol=2)


def test_a_trend_without_a_daily_cycle_takes_no_jump():
    times = load("2023-03-26").index
    data = pd.Series(np.arange(len(times), dtype=float), times)
    np.testing.assert_allclose(ttlib.Linear().fit(data[:500], 24).predict(), data[500:524], 1e-4)


@pytest.mark.parametrize("model", ["SeasonalNaive", "Climatology", "Linear"])
def test_a_file_keeps_its_zone(model):
    data = ttlib.read(FILES / "clock_change.csv", timezone="Europe/Berlin")
    forecast = ttlib.forecast(data, 24, model).forecast.squeeze().to_series()
    assert forecast.idxmax() == pd.Timestamp("2023-03-28 06:00")  # in UTC
    assert forecast.max() == pytest.approx(100, abs=5)


def test_a_model_file_of_format_2_stays_on_the_local_clock():
    data = load("2023-03-26")
    forecast = ttlib.load(FILES / "format_2.ttlib").predict(48)  # fitted on the first 510 hours
    assert forecast.get_index("time").equals(data.index[510:558])
    np.testing.assert_allclose(forecast, data[510:558], atol=3)


def test_offsets_give_the_wall_clock():
    for given in (FILES / "offsets.csv", pd.read_csv(FILES / "offsets.csv")):
        with pytest.warns(UserWarning, match="offsets change as in Europe/Berlin.*--timezone"):
            data = ttlib.read(given) if isinstance(given, Path) else given
            forecast = ttlib.Climatology().fit(data).predict(24)
        assert forecast.sel(time="2024-04-01 06:00") == pytest.approx(100, abs=3)  # in UTC


def test_offsets_foretell_the_next_change():
    times = pd.date_range("2023-10-20", "2024-03-11", freq="h", tz="America/Chicago")
    stamps = pd.Index([time.to_pydatetime().fromisoformat(str(time)) for time in times], object)
    data = pd.Series(100.0 * (times.hour == 8), stamps)
    with pytest.warns(UserWarning, match="America/Chicago"):
        forecast = ttlib.SeasonalNaive().fit(data[:-48]).predict(48)
    np.testing.assert_allclose(forecast, data[-48:], atol=1e-6)


def test_offsets_of_no_zone_ask_for_one():
    times = pd.date_range("2023-01-10", periods=48, freq="h", tz="UTC")
    stamps = [*map(str, times[:24]), *map(str, times[24:].tz_convert("+01:00"))]
    with pytest.warns(UserWarning, match="no one zone.*--timezone"):
        assert len(ttlib.read(pd.Series(1.0, stamps))) == 48


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_opening_hours_with_offsets(zone, tmp_path):
    times = pd.date_range("2023-03-06 09:00", periods=160, freq="bh").tz_localize("Europe/Berlin")
    pd.Series(times.hour, times, name="n").to_csv(tmp_path / "a.csv")
    data = ttlib.read(tmp_path / "a.csv", timezone=zone)
    forecast = ttlib.SeasonalNaive().fit(data[:100]).predict(60)
    np.testing.assert_array_equal(forecast.time, data.time[100:])
    np.testing.assert_array_equal(forecast[:, 0], times.hour[100:])


def test_six_hourly_readings_by_the_wall_clock():
    times = pd.date_range("2023-03-20", periods=60, freq="6h").tz_localize("Europe/Berlin")
    forecast = ttlib.LastValue().fit(pd.Series(1.0, times[:50])).predict(10)
    assert forecast.get_index("time").equals(times[50:])


def test_hours_that_hold_the_change_stay_in_absolute_time():
    data = load("2023-03-26")
    forecast = ttlib.LastValue().fit(data[:480][data.index[:480].hour != 23]).predict(100)
    assert forecast.get_index("time").equals(data.index[479:579])
