"""A pandas table is read as its file is, wherever data is accepted."""

import warnings
from pathlib import Path

import narwhals
import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
import xarray as xr

import ttlib
from ttlib import InputError
from ttlib.data.checks import as_dataarray

INPUTS = Path(__file__).with_name("inputs")
DAYS = pd.date_range("2024-03-01", periods=60, unit="us")  # as read, and pandas 3's default
SALES = xr.DataArray(
    np.random.default_rng(0).integers(0, 2, (60, 3)) * 1.0,
    {"time": DAYS, "unique_id": ["1", "2", "10"]},
)
LONG = SALES.to_dataframe("y").reset_index().rename(columns={"time": "ds"})
LONG = LONG[["unique_id", "ds", "y"]]
WIDE = SALES.to_pandas()
FORMS = {
    "long": LONG,
    "shuffled": LONG.sample(frac=1, random_state=0),
    "whole ids": LONG.astype({"unique_id": int}),
    "categories": LONG.astype({"unique_id": "category", "y": "Int64"}),
    "objects": LONG.astype(object),
    "text": LONG.astype(str),
    "dates": LONG.assign(ds=LONG["ds"].dt.date),
    "nanoseconds": LONG.assign(ds=LONG["ds"].dt.as_unit("ns")).rename(columns={"ds": "when"}),
    "two levels": LONG.set_index(["unique_id", "ds"]),
    "series of two levels": LONG.set_index(["ds", "unique_id"])["y"],
    "repeating index": LONG.astype({"unique_id": int}).set_index("ds"),
    "times across": WIDE.T,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FORMS)
def test_forms_of_one_table_agree_and_are_left_unchanged(name):
    before = FORMS[name].copy()
    xr.testing.assert_equal(as_dataarray(FORMS[name]), SALES)
    assert FORMS[name].equals(before)


def test_a_column_or_a_text_index_of_dates():
    expected = SALES.rename(unique_id="series")
    for frame in (WIDE.reset_index(), WIDE.set_axis(DAYS.astype(str))):
        xr.testing.assert_equal(as_dataarray(frame), expected)
    series = WIDE["1"].set_axis(DAYS.astype(str))
    xr.testing.assert_equal(as_dataarray(series), as_dataarray(WIDE["1"]))


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("year_by_month.csv", {}),
        ("year_by_month.csv", {"index_col": 0}),
        ("codes_under_header.csv", {}),
        ("two_tables.csv", {"skiprows": 2}),
        ("years_across_and_more.csv", {}),
        ("years_across_and_more.csv", {"index_col": [0, 1]}),
        ("nested_keys.csv", {"parse_dates": ["date"]}),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_file_that_pandas_read_first_gives_the_same_array(name, settings):
    frame = pd.read_csv(INPUTS / name, **settings)
    expected = ttlib.read(INPUTS / name)
    # Under pandas 2, equal times differ if their resolutions do.
    expected["time"] = expected.get_index("time").as_unit("us")
    xr.testing.assert_equal(as_dataarray(frame), expected)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024-03-30", periods=60, freq="h", tz="Europe/Paris"),
        DAYS.tz_localize("Europe/Paris"),
        DAYS.tz_localize("UTC"),
        pd.period_range("2020-01", periods=60, freq="M"),
        pd.period_range("2020-01", periods=60, freq="W"),
        pd.timedelta_range(0, periods=60, freq="h"),
        pd.RangeIndex(1, 61),
    ],
)
def test_times_keep_their_type(times):
    data = as_dataarray(LONG.astype({"unique_id": int}).assign(ds=times.repeat(3)))
    assert data.get_index("time").tolist() == times.tolist()
    np.testing.assert_array_equal(data, SALES)


def test_a_level_of_the_index_is_never_a_value():
    index = pd.MultiIndex.from_product([[7], [0.5, 1.5], DAYS], names=["run", "dose", None])
    data = as_dataarray(pd.Series(np.arange(120.0), index))
    assert data.sizes == {"time": 60, "run": 1, "dose": 2} and data[0, 0, 1] == 60


def test_one_series_with_a_numeric_id():
    one = LONG.astype({"unique_id": int}).query("unique_id == 2")
    xr.testing.assert_equal(as_dataarray(one), SALES[:, [1]])


def test_every_entry_point_takes_a_long_table():
    model = ttlib.Linear().fit(LONG, 2)
    calls = [
        lambda data: ttlib.Linear().fit(data, 2).predict(),
        lambda data: model.predict(history=data),
        model.impute,
        lambda data: ttlib.backtest(ttlib.LastValue(), data, 2, origins=2)["forecast"],
        lambda data: ttlib.forecast(data, 2, model="lastvalue")["upper"],
        lambda data: ttlib.compare(data, 2, ["lastvalue"], origins=2)["rmse"].to_xarray(),
        lambda data: ttlib.tune(ttlib.AR(), data, 2, trials=1).model.fit(data).predict(2),
    ]
    for call in calls:
        xr.testing.assert_equal(call(LONG), call(SALES))


def test_a_frame_of_numbers_is_series_by_column_unless_it_shows_times():
    frame = pd.read_csv(INPUTS / "bare_year_month.txt", sep=r"\s+", comment="#", header=None)
    with warnings.catch_warnings(action="ignore"):
        assert as_dataarray(frame).shape == (60, 3) and ttlib.read(frame).shape == (60, 1)
    assert as_dataarray(frame.set_axis(["u", "t", "v"], axis=1)).shape == (60, 3)
    frame.columns = ["year", "month", "rain"]
    assert as_dataarray(frame)["time"][-1] == np.datetime64("2019-12")
    assert as_dataarray(frame.set_axis(DAYS)).shape == (60, 3)
    pivoted = WIDE.T.set_axis(pd.Index([1, 2, 10], name="unique_id"))
    xr.testing.assert_equal(as_dataarray(pivoted), SALES)
    np.testing.assert_array_equal(as_dataarray(pivoted.reset_index(drop=True)), SALES)
    assert as_dataarray(pd.DataFrame(SALES.values, columns=[2001, 2002, 2003])).shape == (60, 3)
    compact = WIDE.set_axis(DAYS.strftime("%Y%m%d").astype(int))
    xr.testing.assert_equal(as_dataarray(compact), SALES)


def test_an_arrow_table_is_read_as_the_pandas_frame_is():
    expected = as_dataarray(pd.read_parquet(INPUTS / "polars_wide.parquet"))
    assert expected.shape == (140, 1) and expected["time"][0] == np.datetime64("2023-01-02")
    table = pyarrow.parquet.read_table(INPUTS / "polars_wide.parquet")
    for form in (table, table.to_batches()[0], narwhals.from_native(table).lazy()):
        xr.testing.assert_equal(as_dataarray(form), expected)
        xr.testing.assert_equal(ttlib.read(form, values="y"), expected)
    xr.testing.assert_equal(as_dataarray(pyarrow.table(LONG)), SALES)


def test_a_doubt_points_to_the_options_of_read():
    frame = pd.read_csv(INPUTS / "mixed_frequencies.csv")
    with pytest.raises(InputError, match="DataFrame: column 'frequency'.*where=.*ttlib.read"):
        as_dataarray(frame)
    assert len(ttlib.read(frame, where={"frequency": "Q"})) == 40


def test_text_is_left_out_with_a_warning_and_the_index_stays_the_time():
    frame = pd.DataFrame({"n": [1, 2, 3], "who": list("xyz")}, [10, 20, 30])
    with pytest.warns(UserWarning, match="left out 'who'"):
        assert as_dataarray(frame)["time"].values.tolist() == [10, 20, 30]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (LONG[:0], "empty"),
        (pd.DataFrame(np.ones((3, 2)), list("abc"), list("xy")), "starts with 'a'"),
        (LONG.assign(ds=LONG["ds"].mask(LONG.index == 4)), "row 5 has no time"),
        (LONG[:1].assign(unique_id="a", y=[[1]]), "no column holds numbers"),
        (pd.concat([LONG, LONG.assign(y=5)]), "rows 1 and 181.*duplicates="),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(frame, message):
    with pytest.raises(InputError, match=message):
        as_dataarray(frame)
