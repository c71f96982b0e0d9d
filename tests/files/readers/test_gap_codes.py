"""Codes for a gap become gaps, and real values that repeat do not."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ttlib
from ttlib.data.checks import check

INPUTS = Path(__file__).with_name("inputs")
RANDOM = np.random.default_rng(0)
AT = [20, 50, 199]
pytestmark = pytest.mark.filterwarnings("error")


def between(low, high):
    return RANDOM.uniform(low, high, 200).round(3)


def holding(value, others, at=AT):
    values = np.array(others, dtype=float)
    values[at] = value
    return values


@pytest.mark.parametrize("name", ["sentinel.csv", "sentinel_9999_9.csv"])
def test_a_file_its_frame_and_its_array_have_the_same_gaps(name):
    frame = pd.read_csv(INPUTS / name)
    indexed = frame.set_index(pd.DatetimeIndex(frame["date"])).drop(columns="date")
    with pytest.warns(UserWarning, match=r"9999.* \(3 times\).*--missing"):
        data = ttlib.read(INPUTS / name)
    assert np.argwhere(data.isnull().values).tolist() == [[20, 0], [50, 0], [88, 0]]
    assert 11 < ttlib.SeasonalNaive().fit(data).predict(7).min() < 13
    for form in (frame, indexed, indexed.to_numpy(), indexed.to_numpy(np.float32)):
        with pytest.warns(UserWarning, match="9999"):
            checked = check(form)
        np.testing.assert_allclose(checked.array, data, rtol=1e-6)
        assert "9999" in checked.notes[0]
    assert indexed.notna().all(axis=None)


def test_the_overruling_lasts_as_far_as_the_model():
    data = ttlib.read(INPUTS / "sentinel.csv", missing="none")
    assert ttlib.LastValue().fit(data[:-1]).predict()[0, 0] == pytest.approx(-9999)


@pytest.mark.parametrize(
    ("code", "others"),
    [
        (-99.99, between(25, 28)),
        (-99, between(-10, 95)),
        (-9.99, between(-3, 3)),
        (-1, between(20, 100)),
        (-9999, between(0, 40_000)),
        (-9999, np.zeros(200)),
        (-32768, between(-500, 500)),
        (99.0, between(0, 15)),
        (999.9, between(270, 300)),
        (9999.9, between(980, 1040)),
        (8888, between(0, 50)),
        (1e20, between(-1, 1)),
        (-3.4e38, between(0, 1e9)),
    ],
)
def test_customary_codes(code, others):
    with pytest.warns(UserWarning, match="code for a gap"):
        np.testing.assert_array_equal(check(holding(code, others)).array, holding(np.nan, others))


@pytest.mark.parametrize(
    "values",
    [
        holding(0, between(990, 1010)),
        holding(100, between(0, 5)),
        holding(10_000, RANDOM.poisson(2, 200)),
        holding(-1200, between(100, 200)),
        holding(999, RANDOM.poisson(2, 200), at=[7]),
        holding(999, np.zeros(200)),
        np.array([5.0, 7, -1, -1, 6, 8]),
        holding(-1, RANDOM.poisson(2, 200)),
        holding(99.99, RANDOM.choice([59.99, 69.99], 200)),
        np.minimum(RANDOM.lognormal(5, 1.5, 200).round(), 999),
        np.maximum(between(-110, 0).round(), -99),
        holding(0, between(1e21, 1e22)),
        np.c_[between(0, 1), np.full(200, 9999)],
        np.column_stack([holding(99, between(0, top).round()) for top in (5, 80, 300)]),
    ],
)
def test_real_values_stay(values):
    np.testing.assert_array_equal(check(values).array, values)


def test_each_series_is_judged_by_its_own_values():
    wind, pressure = holding(999, between(0, 20)), holding(999, between(980, 1040))
    rain = holding(-8888, holding(-9999, between(0, 9)), at=[3])
    with pytest.warns(UserWarning, match=r"-9999 \(203 times\) and -8888 \(once\) and 999 "):
        array = check(np.c_[wind, pressure, rain, np.full(200, -9999)]).array
    assert array.isnull().sum("time").values.tolist() == [3, 0, 4, 200]


def test_codes_that_pad_a_grid_of_years_are_no_steps(read):
    grid = np.r_[between(25, 28)[:35], -99.99].reshape(3, 12)
    data = read(pd.DataFrame(grid, [2017, 2018, 2019]).to_csv(header=False))
    assert data["time"][-1] == np.datetime64("2019-11") and "-99.99 (once)" in read.notes
