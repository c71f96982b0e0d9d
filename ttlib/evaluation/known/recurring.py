"""Finding the days of the month, and of the year, on which the data is unusual or absent."""

import calendar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import bdtrc

from ttlib.data.blocks import Floats

_YEARS, _SERIES = 10, 48  # the most that are searched
_FALSE_ALARMS = 0.02  # the chance of finding a day in noise, at most
_MOSTLY = 0.6  # a date that falls on a weekend may pass unnoticed
_CUSTOMARY = ("1 January", "1 May", "24 December", "25 December", "26 December", "31 December")
_ORDINALS = ("First", "Second", "Third", "Fourth", "Last")


def names(times: pd.DatetimeIndex) -> NDArray[np.object_]:
    """Over (rule, time): what each rule of the calendar calls the day, or an empty string."""
    codes, days = pd.factorize(times.normalize())
    left = days.days_in_month - days.day
    months = np.array(calendar.month_name, object)[days.month]
    weekdays = " " + np.array(calendar.day_name, object)[days.day_of_week] + " of " + months
    numbers, ordinals = days.day.astype(str).to_numpy(object), np.array(_ORDINALS, object)
    rules = [
        "Day " + numbers + " of the month",
        np.where(left == 0, "Last day of the month", ""),
        numbers + " " + months,
        np.where(days.day <= 28, ordinals[(days.day - 1) // 7] + weekdays, ""),
        np.where(left < 7, ordinals[-1] + weekdays, ""),
    ]
    return np.array(rules, object)[:, codes]


def find(values: Floats, times: pd.DatetimeIndex) -> list[str]:
    """The `names` of the days that stand out in (time, series), on the same side nearly each time.

    The test is on ranks, so that no one spike or slump can pass it.
    """
    if (times[-1] - times[0]).days < 90:
        return []
    surprise, large = _surprises(values, times)
    rules, found = names(surprise.index), list[str]()
    ranks = [surprise.rank(method="max", pct=True, ascending=side) for side in (True, False)]
    signs = np.hstack([large & (surprise < 0), large & (surprise > 0)])
    tails = np.where(signs | np.hstack([surprise.isna()] * 2), np.hstack(ranks), 1.0)
    rows = {
        name: at
        for rule in rules
        for name, at in pd.Series(rule).groupby(rule).indices.items()
        if name and (signs[at].sum(0) >= max(2, _MOSTLY * len(at) / 2)).any()
    }
    limit = _FALSE_ALARMS / (600 * tails.shape[1])
    chances = {name: _chance(tails[at]) for name, at in rows.items()}
    for name in sorted(chances, key=chances.__getitem__):
        if chances[name] < limit and _chance(tails[rows[name]]) < limit:
            found.append(name)
            tails[rows[name]] = np.nan  # these days are explained, and are no evidence for others
    return found


def closed(
    values: Floats, times: pd.DatetimeIndex, holidays: dict[str, NDArray[np.bool_]]
) -> list[str]:
    """The `names` and ``holidays`` that never have a value, where gaps are too rare to explain it.

    A holiday or a customary date needs less evidence, since it was not picked from hundreds.
    """
    by_day = pd.Series(~np.isnan(values).all(axis=1)).groupby(times.normalize())
    absent, days = ~by_day.any().to_numpy(), pd.DatetimeIndex(by_day.any().index)
    if not absent.any() or (days[-1] - days[0]).days < 2 * 365:
        return []
    rules, first = names(days), np.unique(days.get_indexer(times.normalize()), True)[1]
    marks = {name: (rules == name).any(axis=0) for name in np.unique(rules[:, absent]) if name}
    return [
        name
        for name, mark in (marks | {name: each[first] for name, each in holidays.items()}).items()
        if absent[mark].all()
        and absent.mean() ** mark.sum() * (1 if name in (*holidays, *_CUSTOMARY) else 600)
        < _FALSE_ALARMS
    ]


def _surprises(values: Floats, times: pd.DatetimeIndex) -> tuple[pd.DataFrame, NDArray[np.bool_]]:
    """Each day's departure from the same weekday nearby, and whether it is large."""
    recent = times > times[-1] - pd.Timedelta(days=365 * _YEARS)
    daily = pd.DataFrame(values[recent], times[recent]).resample("D").mean()
    if daily.shape[1] > 1:
        mean = ((daily - daily.mean()) / daily.std()).mean(axis=1)
        daily = pd.concat([daily.iloc[:, :: 1 + daily.shape[1] // _SERIES], mean], axis=1)
    padded = np.pad(daily, ((0, -len(daily) % 7), (0, 0)), constant_values=np.nan)
    weeks = pd.DataFrame(padded.reshape(len(padded) // 7, -1))
    usual = weeks.rolling(9, 3, center=True).median().to_numpy().reshape(padded.shape)
    surprise = pd.DataFrame(daily.to_numpy() - usual[: len(daily)], daily.index)
    surprise -= surprise.rolling(21, 5, center=True).median()
    spread = (daily.quantile(0.9) - daily.quantile(0.1)).to_numpy()
    least = np.maximum(2 * surprise.abs().quantile(0.75).to_numpy(), 0.05 * spread)
    large = surprise.abs().to_numpy() > least + 1e-9 * daily.abs().max().to_numpy()
    # A season in which every day varies more must not supply all the extremes.
    nearby = surprise.abs().rolling(61, 5, center=True).quantile(0.75)
    return surprise / np.fmax(nearby, least / 2 + 1e-300), large


def _chance(tails: Floats) -> float:
    """The least chance, over the columns, that most of so many days lie so far out in a tail."""
    count, needed = (~np.isnan(tails)).sum(0), np.arange(1, len(tails) + 1)[:, None]
    chances = bdtrc(needed - 1, np.maximum(count, needed), np.sort(np.nan_to_num(tails, nan=1), 0))
    return float(chances[needed >= np.maximum(2, _MOSTLY * count)].min(initial=1))
