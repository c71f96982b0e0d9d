"""Calendars are found, continued as pandas would, and not imagined in random gaps."""

from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pandas import offsets
from pandas.tseries.holiday import USFederalHolidayCalendar

import ttlib
from ttlib.data.calendars import HOUR, TimeAxis
from ttlib.data.checks import as_dataarray, check
from ttlib.evaluation.selection import backtest_each
from ttlib.models.loading.upgrades import RECORDS

FILES = Path(__file__).with_name("inputs")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def where(frequency, condition, days=70, start="2024-02-12", zone=None):
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=frequency)
    return times[condition(times)].tz_localize(zone)


def dates(condition, years=4):
    return where("D", condition, days=365 * years, start="2019-03-01")


def office(t):
    return (t.day_of_week < 5) & (t.hour >= 9) & (t.hour < 17)


def pentads(t):
    return (t.day_of_year - 1 - (t.is_leap_year & (t.month > 2))) % 5 == 0


def by_pandas(offset, periods=60):
    return pd.DatetimeIndex(list(pd.date_range("2020-01-01", periods=periods, freq=offset)))


NO_LEAP = xr.date_range("2000", periods=900, calendar="noleap", use_cftime=True)
# Each calendar's times, and its shortest season.
CALENDARS = {
    "office": (where("h", office), 8),
    "office, zoned": (where("h", office, days=90, zone="America/New_York"), 8),
    "lunch break": (where("h", lambda t: office(t) & (t.hour != 12)), 7),
    "short Saturdays": (
        where("h", lambda t: office(t) | (t.day_of_week == 5) & t.hour.isin([10, 11, 12])),
        43,
    ),
    "late Thursdays": (where("h", lambda t: office(t) | (t.day_of_week == 3) & (t.hour == 17)), 41),
    "every day": (where("15min", lambda t: (t.hour >= 6) & (t.hour < 22), days=12), 64),
    "nights": (where("h", lambda t: (t.hour >= 22) | (t.hour < 4)), 6),
    "market": (where("30min", lambda t: office(t) & (t.minute == 30) & (t.hour < 16)), 7),
    "all day, weekdays": (where("h", lambda t: t.day_of_week < 5), 24),
    "milking": (where("h", lambda t: t.hour.isin([6, 17])), 2),
    "six days": (where("D", lambda t: t.day_of_week != 0), 6),
    "Sunday to Thursday": (where("D", lambda t: ~t.day_of_week.isin([4, 5])), 5),
    "four days": (where("D", lambda t: t.day_of_week < 4, days=100), 4),
    "Mon Wed Fri": (where("D", lambda t: t.day_of_week.isin([0, 2, 4])), 3),
    "weekends": (where("D", lambda t: t.day_of_week > 4, days=100), 2),
    "1st and 16th": (dates(lambda t: t.day.isin([1, 16])), 2),
    "15th and last": (by_pandas("SME"), 2),
    "ends of dekads": (dates(lambda t: t.day.isin([10, 20]) | t.is_month_end), 3),
    "first three days": (dates(lambda t: t.day < 4), 3),
    "8-day": (dates(lambda t: t.day_of_year % 8 == 1), 46),
    "16-day, from day 9": (dates(lambda t: t.day_of_year % 16 == 9, years=2), 23),
    "52 weeks": (dates(lambda t: (t.day_of_year % 7 == 1) & (t.day_of_year < 360)), 52),
    "pentads": (dates(lambda t: pentads(t) & (t.strftime("%m%d") != "0229"), years=6), 73),
    "school months": (dates(lambda t: t.is_month_end & ~t.month.isin([7, 8]), years=8), 10),
    "third Wednesday": (by_pandas("WOM-3WED"), 12),
    "last Friday": (by_pandas(offsets.LastWeekOfMonth(weekday=4)), 12),
    "third Friday of a quarter": (by_pandas("WOM-3FRI", 120)[2::3], 4),
    "1st and 3rd Tuesday": (by_pandas("WOM-1TUE").union(by_pandas("WOM-3TUE")), 2),
    "third working day": (by_pandas("BMS") + 2 * offsets.BDay(), 12),
    "no-leap dekads": (NO_LEAP[np.isin(NO_LEAP.day, [1, 11, 21])], 3),
    "periods": (pd.bdate_range("2024", periods=40).to_period("D"), 5),
}


@pytest.mark.parametrize("absent", [0, 0.05])
@pytest.mark.parametrize("name", CALENDARS)
def test_a_calendar_is_continued(name, absent):
    times, season = CALENDARS[name]
    kept = np.flatnonzero(np.random.default_rng(0).random(len(times) * 3 // 4) >= absent)
    axis = TimeAxis.infer(times[kept])
    assert axis.positions(times[kept]).tolist() == list(kept - kept[0])
    assert list(axis.times(np.arange(len(times)) - kept[0])) == list(times)
    assert axis.periods[0] == season


@pytest.mark.parametrize("name", CALENDARS)
def test_a_model_keeps_the_calendar(name, tmp_path):
    times, season = CALENDARS[name]
    data = xr.DataArray(np.arange(len(times)) % season + 0.0, {"time": times})
    ttlib.SeasonalNaive(period=season).fit(data[:-5]).save(tmp_path / "m")
    model = ttlib.load(tmp_path / "m")
    xr.testing.assert_allclose(model.predict(5), data[-5:])
    xr.testing.assert_allclose(model.predict(2, history=data[-season - 2 : -2]), data[-2:])
    xr.testing.assert_allclose(model.impute(data.drop_isel(time=-3)), data)


@pytest.mark.parametrize("name", ["office", "six days", "1st and 16th", "8-day", "last Friday"])
def test_slices_and_padding_keep_the_calendar_of_the_whole(name):
    times, _ = CALENDARS[name]
    data = pd.Series(np.arange(len(times), dtype=float), times)
    for refit in (True, False):
        result = ttlib.backtest(ttlib.LastValue(), data, 2, [3, 9, 20], refit=refit)
        np.testing.assert_allclose(result.actual - result.forecast, [[1, 2]] * 3)
    array = as_dataarray(data)[:12]
    assert list(ttlib.LastValue().fit(array[:3]).predict(9).time) == list(array.time[3:])
    padded = backtest_each({"last": ttlib.LastValue()}, check(array), 4)
    assert list(padded.time.values[-1]) == list(times[11:15].values)


@pytest.mark.parametrize(
    "call",
    [
        lambda data: ttlib.forecast(data, 2, ttlib.Combination()),
        lambda data: ttlib.backtest(ttlib.Linear(), data, 2, origins=3),
        lambda data: ttlib.compare(data, 2, ["lastvalue"]),
    ],
    ids=["forecast", "backtest", "compare"],
)
def test_the_calendar_is_inferred_once(call):
    with mock.patch.object(TimeAxis, "locate", wraps=TimeAxis.locate) as locate:
        call(pd.Series(np.arange(60.0) % 7, CALENDARS["six days"][0][:60]))
    assert locate.call_count == 1


def test_data_resampled_after_checking_has_its_own_calendar():
    times, _ = CALENDARS["office"]
    array = as_dataarray(pd.Series(1.0, times))
    assert TimeAxis.infer(array[::8].time).periods[0] == 5
    assert TimeAxis.infer(array.resample(time="h").mean().time).periods[0] == 24
    ends = as_dataarray(pd.Series(1.0, by_pandas("ME")))
    assert ttlib.LastValue().fit(ends.resample(time="MS").mean()).predict().time.dt.day == 1


@pytest.mark.parametrize(
    ("name", "following", "season"),
    [
        ("opening_hours", ["2024-02-26 09:00", "2024-02-26 10:00"], 8),
        ("closed_days", ["2024-03-09", "2024-03-11"], 6),
        ("half_months", ["2023-07-01", "2023-07-15"], 2),
        ("ten_day_periods", ["2023-01-21", "2023-02-01"], 3),
        ("restarts_each_year", ["2022-12-19", "2023-01-01"], 23),
        ("nth_weekday", ["2024-01-05", "2024-02-02"], 12),
    ],
)
def test_files(name, following, season, tmp_path):
    data = ttlib.read(FILES / f"{name}.csv")
    assert data.notnull().all()
    result = ttlib.forecast(data, 2, "SeasonalNaive")
    assert list(result.get_index("time")) == list(pd.to_datetime(following))
    assert ttlib.SeasonalNaive().fit(data).periods_[0] == season
    as_dataarray(data).to_netcdf(tmp_path / "data.nc")
    np.testing.assert_array_equal(ttlib.read(tmp_path / "data.nc"), data)


@pytest.mark.parametrize(
    "offset",
    [
        "B",
        "bh",
        offsets.BusinessHour(start=["08:00", "14:00"], end=["12:00", "18:00"]),
        offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"),
        offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar()),
        offsets.CustomBusinessHour(holidays=["2024-01-03", "2024-01-15"]),
        "SMS",
        "SME-10",
        "WOM-2MON",
        offsets.LastWeekOfMonth(weekday=6),
        "BMS",
    ],
    ids=str,
)
def test_a_short_index_says_its_calendar_itself(offset, tmp_path):
    times = pd.date_range("2024-01-02", periods=90, freq=offset)
    ttlib.LastValue().fit(pd.Series(1.0, times[:3])).save(tmp_path / "m")
    assert list(ttlib.load(tmp_path / "m").predict(87).get_index("time")) == list(times[3:])


def test_the_week_keeps_its_phase_across_listed_holidays():
    offset = offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar())
    times = pd.date_range("2023-10-02", "2024-01-31", freq=offset)
    data = pd.Series(times.day_of_week + 0.0, times)
    np.testing.assert_allclose(ttlib.SeasonalNaive().fit(data[:-30]).predict(30), data[-30:])
    result = ttlib.backtest(ttlib.SeasonalNaive(), data, 10, origins=4, refit=False)
    np.testing.assert_allclose(result.forecast, result.actual)


@pytest.mark.parametrize("burst", [1, 8])
@pytest.mark.parametrize("frequency", ["h", "D", "B", "W", "MS"])
def test_random_gaps_are_no_pattern(frequency, burst):
    rng = np.random.default_rng(0)
    for length in (20, 50, 120, 400, 1500):
        times = by_pandas(frequency, length + 40)
        for rate in np.repeat([0.02, 0.1, 0.3, 0.5], 4):
            lost = np.convolve(rng.random(length) < rate / burst, np.ones(burst))[:length] > 0
            lost[:8] = False  # enough to show the step
            axis = TimeAxis.infer(times[:length][~lost])
            steps = np.diff(axis.positions(times))  # refuses a time that was taken as closed
            assert (steps == 1).all() or (frequency, rate) == ("B", 0.5)  # weekends may be gaps


def test_holidays_are_no_pattern():
    days = dates(lambda t: ~t.strftime("%m-%d").isin(["01-01", "12-25", "12-26"]), years=10)
    assert TimeAxis.infer(days).periods == (7, 365.25)
    mondays_off = pd.bdate_range("2023-12-18", "2024-01-12").drop(["2023-12-25", "2024-01-01"])
    assert TimeAxis.infer(mondays_off).periods[0] == 5


@pytest.mark.parametrize(
    ("name", "stray"),
    [
        ("office", "2024-02-20 09:17"),
        ("1st and 16th", "2020-05-09"),
        ("8-day", "2020-01-04"),
    ],
)
def test_one_stray_time_is_no_slot(name, stray):
    with pytest.raises(ttlib.InputError, match="off the regular steps"):
        as_dataarray(pd.Series(1.0, CALENDARS[name][0].union([pd.Timestamp(stray)])))


def test_one_sunday_opening_leaves_sundays_closed():
    with pytest.warns(UserWarning, match="left out 2024-03-17, .* closed"):
        data = ttlib.read(FILES / "sunday.csv")
    forecast = ttlib.SeasonalNaive().fit(data).predict(7)
    assert forecast.time.dt.dayofweek.values.tolist() == [0, 1, 2, 3, 4, 5, 0]
    np.testing.assert_allclose(forecast[:6], data[-6:])


@pytest.mark.parametrize(
    ("name", "openings"),
    [
        ("Mon Wed Fri", ["2024-02-20"]),
        ("six days", ["2024-04-15"]),
        ("office", ["2024-02-17 10:00", "2024-02-17 11:00", "2024-03-07 17:00"]),
        ("office, zoned", ["2024-03-16 10:00"]),
    ],
)
def test_rare_openings_are_left_out_of_data_and_history(name, openings):
    times = CALENDARS[name][0]
    data = pd.Series(1.0, times.union(pd.DatetimeIndex(openings, tz=times.tz)))
    with pytest.warns(UserWarning, match=f"left out {openings[0]}"):
        model = ttlib.LastValue().fit(data[: times[-4]])
        forecasts = model.predict(3), model.predict(3, history=data[: times[-4]])
    assert all(list(each.get_index("time")) == list(times[-3:]) for each in forecasts)


@pytest.mark.parametrize("sundays", [slice(-2, None), slice(None, None, 3)], ids=["new", "often"])
def test_openings_that_are_new_or_common_stay(sundays):
    days = pd.date_range("2024-01-01", periods=210)
    times = days[days.day_of_week < 6].union(days[6::7][sundays])
    assert as_dataarray(pd.Series(1.0, times)).sum() == len(times)


def test_history_at_a_closed_time_is_refused():
    model = ttlib.LastValue().fit(pd.Series(1.0, CALENDARS["office"][0]))
    with pytest.raises(ttlib.InputError, match="17:00:00 is off the regular steps"):
        model.predict(
            history=pd.Series(1.0, pd.date_range("2024-05-02 15:00", periods=3, freq="h"))
        )


def test_the_weekday_axis_of_a_released_file_counts_from_1970():
    days = pd.bdate_range("2024-01-04 17:00", periods=9, normalize=False)
    start = int(np.busday_count("1970-01-01", "2024-01-04"))
    axis = RECORDS["TimeAxis"](kind="business", start=start, unit="us", time_of_day=17 * HOUR)
    assert list(axis.times(range(9))) == list(days)
