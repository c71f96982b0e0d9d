"""An absent row is 0 in a log of counts, and otherwise a gap."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ttlib import InputError
from ttlib.data.checks import as_dataarray

LOG = Path(__file__).with_name("inputs") / "zero_days_omitted.csv"
DAYS = pd.date_range("2024", periods=200, name="date")
RNG = np.random.default_rng(0)
SALES = pd.DataFrame(RNG.poisson([4, 0.3, 1.5], (200, 3)), DAYS, ["a", "b", "c"], float)
SALES.iloc[[0, -1]] = 2


def log(wide, name="units"):
    long = wide.rename_axis(columns="product").stack().rename(name)
    return long[long.notna() & (long != 0)].to_frame()


def test_a_sales_log_has_zeros_unless_told_otherwise(read):
    np.testing.assert_allclose(read(LOG.read_bytes()).mean("time"), [3.7, 0.36, 1.22])
    assert "252 absent rows were read as 0" in read.notes
    assert read(LOG.read_bytes(), absent="gap").isnull().sum() == 252 and not read.notes
    with pytest.raises(InputError, match="zero or gap"):
        read(LOG.read_bytes(), absent="nil")


def test_a_frame_is_read_alike():
    with pytest.warns(UserWarning, match="read as 0"):
        np.testing.assert_array_equal(as_dataarray(log(SALES)), SALES)


def test_a_log_of_one_series(read):
    np.testing.assert_array_equal(read(log(SALES[["b"]]).droplevel(1).to_csv()), SALES[["b"]])


def test_a_log_by_the_hour_in_a_zone(read):
    hours = pd.date_range("2024-03-28", periods=200, freq="h", tz="Europe/Paris", name="time")
    content = log(SALES.set_axis(hours)[["b", "c"]]).to_csv()
    np.testing.assert_array_equal(read(content, timezone="Europe/Paris"), SALES[["b", "c"]])


STEP = np.arange(200)
OTHERS = {
    "far from 0": np.where(STEP % 9 == 4, np.nan, 40 + 20 * (STEP % 7)),
    "grown from 1": np.where(STEP % 9 == 4, np.nan, 1 + STEP // 5),
    "a gap in the high season": np.where(STEP == 150, np.nan, 1 + 10 * abs(STEP - 120)),
    "launched late": SALES["c"].where(STEP > 120).mask(STEP == 121, 1),
    "retired long ago": SALES["a"].where(STEP < 60).mask(STEP == 59, 1),
    "sold out lately": SALES["a"].where(STEP < 185, 0),
    "sold by the dozen": 12 * SALES["b"],
    "sold once": np.where(STEP == 170, 30, 0),
}


@pytest.mark.parametrize("name", OTHERS)
def test_each_series_of_a_log_is_judged_by_itself(read, name):
    wide = SALES.assign(d=OTHERS[name])
    np.testing.assert_array_equal(read(log(wide).to_csv()), wide)


def test_closed_days_and_empty_cells_are_not_zeros(read):
    wide = SALES.copy()
    wide.iloc[50:56] = wide.iloc[9, 0] = np.nan
    wide = wide.loc[DAYS.day_of_week != 6]
    content = log(wide).to_csv() + "2024-01-10,a,\n"
    np.testing.assert_array_equal(read(content), wide)


def test_takings_are_zero_with_the_count_but_prices_are_unknown(read):
    table = log(SALES).assign(price=lambda rows: RNG.uniform(2, 3, len(rows)))
    data = read(table.assign(takings=table["units"] * table["price"]).to_csv())
    np.testing.assert_array_equal(data.sel(variable="takings") == 0, SALES == 0)
    np.testing.assert_array_equal(data.sel(variable="price").isnull(), SALES == 0)


@pytest.mark.parametrize(
    "table",
    [log(SALES * 1.5), log(SALES * 10), log(SALES, "rating"), log(SALES).replace(7, 0)],
    ids=["amounts", "never 1", "ratings", "zeros are listed"],
)
def test_other_tables_have_gaps_unless_told_otherwise(read, table):
    np.testing.assert_array_equal(read(table.to_csv()).isnull(), SALES == 0)
    assert not read.notes
    assert (read(table.to_csv(), absent="zero").values[SALES == 0] == 0).all()
