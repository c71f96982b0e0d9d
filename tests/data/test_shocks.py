"""What counts as a shock, as a new level, and as neither. The truth is the series before it."""

import numpy as np
import pandas as pd
import pytest

import ttlib
from ttlib.data import checks, shocks

# The frequency, the steps, and the steps in a season.
CALENDARS = {
    "daily": ("D", 200, 7),
    "monthly": ("MS", 72, 12),
    "hourly": ("h", 400, 24),
    "undated": (None, 120, 10),
}
each_calendar = pytest.mark.parametrize("calendar", CALENDARS)


def panel(calendar, seed=0, noise=0.03):
    frequency, steps, period = CALENDARS[calendar]
    rng, step = np.random.default_rng(seed), np.arange(steps)[:, None]
    course = (
        1 + 0.25 * np.sin(2 * np.pi * step / period + rng.uniform(0, 1, 3)) + 0.1 * step / steps
    )
    times = pd.date_range("2015", periods=steps, freq=frequency) if frequency else None
    return pd.DataFrame([100, 20, 3000] * course * rng.normal(1, noise, course.shape), times)


def cleaned(frame):
    found = shocks.clean(checks.check(frame))
    return found.data.array.values, found.events


@each_calendar
@pytest.mark.parametrize(
    ("start", "factors"),
    [
        (-1, [50]),
        (-1, [0.4]),
        (0, [100]),
        (-2, [8, 12]),
        (-6, [0, 0, 0]),
        (-9, [6, 4, 2.5, 1.5]),
        (-20, [0.6, 0.1, 0.15, 0.35, 0.55, 0.7]),
        (-20, [0.75, 0.5, 0.25, 0.05, 0.25, 0.5, 0.75]),
    ],
)
def test_a_shock_gets_its_expected_values_and_the_rest_is_untouched(calendar, start, factors):
    truth = panel(calendar)
    data, rows = truth.copy(), (start + np.arange(len(factors))) % len(truth)
    data.iloc[rows, 0] *= factors
    values, events = cleaned(data)
    assert abs(values[rows, 0] / truth.values[rows, 0] - 1).mean() < 0.2
    assert {(event.series, event.lasting) for event in events} == {(0, False)}
    np.testing.assert_array_equal(values[:, 1:], truth.values[:, 1:])
    assert (values[:, 0] != data.values[:, 0]).sum() <= len(factors) + 2


@each_calendar
@pytest.mark.parametrize("factor", [0, 0.5, 2, 10])
def test_a_lasting_change_is_carried_back(calendar, factor):
    truth = panel(calendar)
    data = truth.copy()
    steps = 30 if calendar == "hourly" else 9
    data.iloc[-steps:, 0] *= factor
    values, events = cleaned(data)
    assert events == [(0, len(data) - steps, len(data), True)]
    np.testing.assert_allclose(values[:, 0], factor * truth.values[:, 0], rtol=0.1)


def test_a_wild_value_after_a_change_of_level_is_still_a_shock():
    truth = panel("daily")
    data = truth.copy()
    data.iloc[-40:, 0] *= 2
    data.iloc[-1, 0] *= 50
    np.testing.assert_allclose(cleaned(data)[0][:, 0], 2 * truth.values[:, 0], rtol=0.1)


@pytest.mark.parametrize(("calendar", "steps"), [("hourly", 10), ("daily", 4)])
def test_an_outage_of_part_of_a_cycle_is_no_new_level_yet(calendar, steps):
    truth = panel(calendar)
    data = truth.copy()
    data.iloc[-steps:, 0] = 0
    np.testing.assert_allclose(cleaned(data)[0], truth, rtol=0.12)


def test_a_peak_that_moves_with_the_clocks_is_kept_and_a_spike_is_not():
    times = pd.date_range("2023-03-05", "2023-03-27 12:00", freq="h", tz="Europe/Berlin")
    truth = pd.Series(90.0 * (times.hour == 8), times) + np.random.default_rng(0).normal(
        10, 0.3, len(times)
    )
    data = truth.copy()
    data.iloc[-9] = 1e4
    values, events = cleaned(data)
    assert events == [(0, len(data) - 9, len(data) - 8, False)]
    np.testing.assert_allclose(values, truth, atol=2)


@pytest.mark.parametrize("place", [3, -1])
def test_eight_values_are_enough_to_show_a_wild_one(place):
    values = np.array([10.0, 11, 9, 10, 12, 10, 9, 11])
    values[place] = 900
    assert cleaned(values)[0].max() == 12


def test_many_wild_values_do_not_hide_each_other():
    truth = panel("daily")
    data = truth.copy()
    data.iloc[[5, 18, 24, 57, 70, 111, 120, 165, 196], 0] *= 10
    np.testing.assert_allclose(cleaned(data)[0], truth, rtol=0.2)


def test_a_drop_too_small_for_one_series_shows_when_all_share_it():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(100, 8, (100, 30)), pd.date_range("2020", periods=100))
    alone, together = data.copy(), data.copy()
    alone.iloc[-1, 0], together.iloc[-1] = 60, 60
    assert not cleaned(alone)[1] and cleaned(together)[0][-1].mean() > 95


@pytest.mark.parametrize(
    ("calendar", "every"), [("monthly", 12), ("daily", 7), ("daily", 14), ("daily", 30)]
)
def test_peaks_that_recur_are_kept(calendar, every):
    data = panel(calendar)
    data.iloc[::-every, 0] *= 5
    assert not cleaned(data)[1]


@pytest.mark.parametrize("kind", ["noise", "walk", "growth", "counts", "rare sales"])
def test_ordinary_series_are_left_alone(kind):
    rng = np.random.default_rng(0)
    noise, step = rng.normal(size=(200, 50)), np.arange(200)[:, None]
    values = {
        "noise": noise,
        "walk": noise.cumsum(axis=0),
        "growth": np.exp(step / 50 + 0.03 * noise),
        "counts": rng.poisson(1.5, noise.shape),
        "rare sales": rng.poisson(0.05, noise.shape) * rng.integers(1, 9, noise.shape),
    }[kind]
    assert len(cleaned(pd.DataFrame(values, pd.date_range("2020", periods=200)))[1]) <= 1


@each_calendar
@pytest.mark.parametrize("seed", range(6))
def test_one_wild_value_anywhere_moves_multiways_forecast_by_a_bounded_amount(calendar, seed):
    data, rng = panel(calendar, seed), np.random.default_rng(seed)
    clean = ttlib.Multiway().fit(data, 4).predict()
    row = [0, -1, -2, *rng.integers(len(data), size=3)][seed]
    for size in 3, -1e3, 1e12:
        wild = data.copy()
        wild.iloc[row, rng.integers(3)] *= size
        np.testing.assert_allclose(ttlib.Multiway().fit(wild, 4).predict(), clean, rtol=0.06)


def test_multiway_discounts_a_shock_in_newer_history_without_a_refit():
    data = panel("daily")
    model, wild = ttlib.Multiway().fit(data[:150], 7), data.copy()
    wild.iloc[-2, 1] = 1e6
    np.testing.assert_allclose(model.predict(history=wild), model.predict(history=data), rtol=0.03)


def test_dates_do_not_hide_a_cycle_of_six_days():
    cycle = 50 + np.array([0, 5, 10, 3, -4, -8])[np.arange(300) % 6, None]
    values = cycle + np.random.default_rng(0).normal(size=(300, 4))
    data = pd.DataFrame(values[:288], pd.date_range("2023", periods=288))
    assert abs(ttlib.Multiway().fit(data, 12).predict() - cycle[288:]).max() < 1


@pytest.mark.parametrize(("last", "expected"), [(0.26, 0.26), (2.0, 0.2)])
def test_where_jumps_are_usual_a_first_one_is_followed_but_a_wild_value_is_not(last, expected):
    random = np.random.default_rng(0)
    moisture = 0.2 + random.normal(0, 3e-4, (200, 13)).cumsum(axis=0)
    for series in range(1, 13):  # rain has fallen once on each but the first
        moisture[15 * series :, series] += 0.06
    moisture[-1, 0] = last
    data = pd.DataFrame(moisture, pd.date_range("2024", periods=200))
    assert float(ttlib.Multiway().fit(data).predict()[0, 0]) == pytest.approx(expected, abs=0.02)
