import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from ttlib import InputError
from ttlib.data.calendars import TimeAxis, regularise

FREQUENCIES = [
    "s",
    "5min",
    "h",
    "6h",
    "D",
    "2D",
    "B",
    "W-WED",
    "28D",
    "MS",
    "ME",
    "BMS",
    "BME",
    "QS",
    "QE",
    "YS",
    "YE",
]


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    frequency=st.sampled_from(FREQUENCIES),
    start=st.dates(pd.Timestamp("1900").date(), pd.Timestamp("2100").date()),
    length=st.integers(24, 60),
    absent=st.sets(st.integers(1, 22), max_size=4),
    zone=st.sampled_from([None, "UTC", "Europe/London"]),
)
def test_axis_continues_as_pandas_would(frequency, start, length, absent, zone):
    times = pd.date_range(start, periods=length + 30, freq=frequency, tz=zone)
    if frequency == "6h" and zone:
        times = pd.date_range(times[0].tz_convert("UTC"), periods=len(times), freq="6h")
    kept = [step for step in range(length) if step not in absent]
    axis = TimeAxis.infer(times[kept][::-1])
    assert axis.positions(times[kept]).tolist() == kept
    assert list(axis.times(range(len(times)))) == list(times)


@pytest.mark.parametrize(
    "times",
    [
        pd.Index(range(1990, 2050, 5)),
        pd.period_range("2020Q1", periods=12, freq="Q"),
        pd.timedelta_range(0, periods=12, freq="5min"),
        pd.date_range("2020-01-01", periods=12, freq="MS") + pd.Timedelta(days=14),
        pd.date_range("2021-03-27 20:00", periods=12, freq="h", tz="Europe/Paris"),
        xr.date_range("2000-02-22", periods=12, calendar="360_day", use_cftime=True),
        xr.date_range("2000-06-01", periods=12, freq="YS-JUN", calendar="noleap", use_cftime=True),
    ],
    ids=["years", "periods", "durations", "the 15th", "clock change", "360-day", "no-leap"],
)
def test_other_kinds_of_time(times):
    assert list(TimeAxis.infer(times[:8]).times(range(12))) == list(times)


def test_mid_month_stamps_stay_in_the_middle():
    edges = pd.date_range("2006-04-01", periods=25, freq="MS")
    middles = edges[:-1] + (edges[1:] - edges[:-1]) / 2
    assert list(TimeAxis.infer(middles[:10]).times(range(24))) == list(middles)


def test_fractional_times():
    axis = TimeAxis.infer(np.arange(5000) * 0.01)
    np.testing.assert_allclose(axis.times([5000, 6000]), [50, 60])


def test_calendar_periods():
    assert TimeAxis.infer(pd.date_range("2020", periods=9, freq="h")).periods == (24, 168, 8766)
    assert TimeAxis.infer(pd.period_range("2020Q1", periods=9, freq="Q")).periods == (4,)
    assert TimeAxis.infer(pd.bdate_range("2020", periods=30)).periods[0] == 5
    assert TimeAxis.infer(range(9)).periods == ()


def test_a_holiday_becomes_a_gap_and_a_weekend_does_not():
    days = pd.bdate_range("2020-12-14", "2021-01-08")
    data = xr.DataArray(np.arange(len(days), dtype=float), {"time": days})
    regular, _ = regularise(data.drop_sel(time="2020-12-25").isel(time=slice(None, None, -1)))
    xr.testing.assert_equal(regular, data.where(data.time != np.datetime64("2020-12-25")))


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([*range(0, 300, 10), 155], "time 155 is off the regular steps"),
        ([1, 2, 2, 3], "time 2 appears more than once"),
        ([1.0, np.nan, 3.0], "time number 2 is missing"),
        (["a", "b"], "must be dates, durations or numbers"),
        ([0, 1, 2, 10**12], "over the limit"),
    ],
)
def test_bad_times_are_named(times, message):
    with pytest.raises(InputError, match=message):
        regularise(xr.DataArray(np.ones(len(times)), {"time": times}))
