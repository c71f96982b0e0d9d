"""Stamps a little off their grid are snapped, with a note; irregular events are not."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ttlib
from ttlib.data.calendars.inference import find_schedule
from ttlib.data.calendars.snapping import LENIENT, snapped
from ttlib.data.checks import as_dataarray

FILES = Path(__file__).with_name("inputs")


def shaken(times, low, high, unit="s", seed=0):
    shifts = np.random.default_rng(seed).integers(low, high + 1, len(times))
    return times + pd.to_timedelta(shifts, unit)


def grid(frequency, start="2024-01-01", periods=100, **settings):
    return pd.date_range(start, periods=periods, freq=frequency, **settings)


@pytest.mark.parametrize(
    ("name", "note", "following"),
    [
        ("logger_jitter", "snapped", ["2024-01-01 16:40", "2024-01-01 16:50"]),
        ("any_day_of_month", "one value a month", ["2024-01-01", "2024-02-01"]),
    ],
)
def test_files(name, note, following):
    with pytest.warns(UserWarning, match=note):
        data = ttlib.read(FILES / f"{name}.csv")
    table = pd.read_csv(FILES / f"{name}.csv", index_col=0, parse_dates=True)
    np.testing.assert_array_equal(data, table)
    with pytest.warns(UserWarning, match=note):
        from_pandas = ttlib.forecast(table, 2, "LastValue")
    for result in (ttlib.forecast(data, 2, "LastValue"), from_pandas):
        assert list(result.get_index("time")) == list(pd.to_datetime(following))


@pytest.mark.parametrize(
    ("times", "shake"),
    [
        (grid("10min"), (-20, 20)),
        (grid("min"), (1, 4)),
        (grid("7min"), (-2, 2)),
        (grid("h", "2024-01-01 00:30"), (-90, 90)),
        (grid("s"), (-30, 30, "ms")),
        (grid("h", "2024-10-25", tz="Europe/Paris"), (-5, 5)),
        (grid("bh"), (0, 50)),
        (grid("B", "2024-01-01 12:00", normalize=False), (-40, 40, "min")),
        (grid("10min").delete([5, 6, 40]), (0, 3)),
        (pd.timedelta_range(0, periods=50, freq="5s"), (-80, 80, "ms")),
        (grid("D"), (0, 23, "h")),
        (grid("W-MON"), (0, 4, "D")),
        (grid("MS", periods=8), (0, 27, "D")),
        (grid("QS", periods=20), (0, 80, "D")),
        (grid("YS", "1990", periods=20), (0, 360, "D")),
    ],
)
def test_stamps_return_to_their_grid(times, shake):
    true = pd.Series(np.arange(len(times), dtype=float), pd.Index(list(times)))
    given = true.set_axis(shaken(times, *shake))[::-1]
    with pytest.warns(UserWarning, match="snapped"):
        xr.testing.assert_equal(as_dataarray(given), as_dataarray(true))
    with warnings.catch_warnings(action="ignore"):
        forecast = ttlib.LastValue().fit(true).predict(history=given[1:])
    assert forecast.get_index("time")[0] == times[-1]


def test_a_weekly_report_that_a_holiday_delays():
    sundays = grid("W-SUN")
    given = sundays + pd.to_timedelta((np.arange(100) % 13 == 4) * 1, "D")
    with pytest.warns(UserWarning, match="one value a week.* 8 of 100"):
        assert as_dataarray(pd.Series(1.0, given)).get_index("time").equals(sundays)


@pytest.mark.parametrize(
    ("times", "shake"), [(grid("10min"), (0, 3)), (grid("MS", periods=36), (0, 27, "D"))]
)
def test_series_that_each_miss_the_grid_share_it(times, shake, tmp_path):
    tables = [
        pd.DataFrame({"date": shaken(times, *shake, seed=n), "site": site, "reading": n + 0.5})
        for n, site in enumerate("abcd")
    ]
    pd.concat(tables).to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(UserWarning, match="snapped"):
        data = ttlib.read(tmp_path / "a.csv")
    assert list(data.get_index("time")) == list(times)
    np.testing.assert_array_equal(data, [np.arange(4) + 0.5] * len(times))


@pytest.mark.parametrize("unit", ["s", "min", "h"])
def test_irregular_events_fit_no_grid(unit):
    rng = np.random.default_rng(0)
    for length in np.repeat([15, 40, 300], 5):
        waits = 2 + rng.exponential(700, length).astype(int)
        times = pd.Timestamp("2000") + pd.to_timedelta(waits.cumsum(), unit)
        assert snapped(times, None, LENIENT) is None
        assert find_schedule(times, None, None) is None
