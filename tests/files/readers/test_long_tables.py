import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ttlib import InputError


def cube(**labels):
    coords = {"time": pd.date_range("2024-01-01", periods=20), **labels}
    shape = [len(each) for each in coords.values()]
    return xr.DataArray(np.random.default_rng(0).integers(0, 50, shape) * 1.0, coords, name="sales")


def rows(data):
    return data.to_dataframe().reset_index()


def csv(table):
    return table.to_csv(index=False, float_format="%g")


SALES = cube(store=["007", "7", "NA"], product=["p9", "p10"])


def test_keys_become_modes_with_labels_as_typed(read):
    table = rows(SALES).sample(frac=1, random_state=0).rename(columns=str.upper)
    xr.testing.assert_equal(read(csv(table)), SALES)
    assert not read.notes


def test_numeric_keys_are_told_from_values(read):
    data = cube(branch=["1", "2", "10"], aisle=["4", "5"])
    table = rows(data).assign(promo=np.arange(120) // 7 % 2)
    result = read(csv(table))
    assert result["variable"].values.tolist() == ["sales", "promo"]
    xr.testing.assert_equal(result.sel(variable="sales", drop=True), data)


def test_positions_are_numbers(read):
    data = cube(lat=[-2.5, 0.0, 10.0], lon=[5.0, 7.25])
    xr.testing.assert_equal(read(csv(rows(data))), data)


def test_columns_that_describe_a_key_become_coordinates(read):
    data = cube(station=["a", "b", "c", "d"]).assign_coords(
        lat=("station", [1.5, 2.5, 3.5, 4.5]), region=("station", ["N", "N", "S", "S"])
    )
    xr.testing.assert_equal(read(csv(rows(data))), data)


def test_other_text_is_left_out_with_a_note(read):
    table = rows(SALES).assign(sky=np.resize(["sun", "rain", "fog", "sun", "sun"], 120), unit="kg")
    xr.testing.assert_equal(read(csv(table)), SALES)
    assert "'sky', 'unit'" in read.notes


def test_absent_rows_and_combinations_are_gaps(read):
    data = SALES.copy()
    data[5], data[:, 0, 0], data[-1, 1] = np.nan, np.nan, np.nan
    xr.testing.assert_equal(read(csv(rows(data).dropna())), data)


@pytest.mark.parametrize("key", ["store", "city"])
def test_series_that_never_overlap_stay_apart(read, key):
    data = cube(**{key: ["a", "b"]})
    data[:10, 0], data[10:, 1] = np.nan, np.nan
    xr.testing.assert_equal(read(csv(rows(data).dropna())), data)


def test_a_label_with_one_row_is_still_a_series(read):
    data = read(
        "date,store,sales\n2024-01-01,a,1\n2024-01-01,b,2\n2024-01-01,c,3\n2024-01-02,a,4\n"
    )
    np.testing.assert_array_equal(data, [[1, 2, 3], [4, np.nan, np.nan]])


def test_transactions_are_not_mistaken_for_keys(read):
    rng = np.random.default_rng(1)
    days = pd.date_range("2024", periods=20).repeat(4)
    table = pd.DataFrame({"date": days, "items": rng.integers(1, 30, 80), "paid": rng.random(80)})
    with pytest.raises(InputError, match="--duplicates"):
        read(table.to_csv(index=False))
    summed = read(table.to_csv(index=False), duplicates="sum")
    np.testing.assert_allclose(summed, table.groupby("date").sum())


def test_options_override_the_guess(read):
    data = read(csv(rows(SALES)), keys="product", values="sales", duplicates="sum")
    xr.testing.assert_equal(data, SALES.sum("store"))
    assert read(csv(rows(SALES)), keys=["product", "store"]).dims == ("time", "product", "store")


def test_keys_without_times_need_a_decision(read):
    content = csv(rows(SALES).drop(columns="time"))
    with pytest.raises(InputError, match="no column holds times.*--time"):
        read(content)
    np.testing.assert_array_equal(read(content, time="none", keys=["store", "product"]), SALES)


def test_keys_do_not_shadow_the_dimensions_of_a_backtest(read):
    assert read(csv(rows(cube(origin=["EWR", "JFK"])))).dims == ("time", "origin_")


@pytest.mark.parametrize("other", ["north", "North.", "\uff2eorth"])
def test_labels_that_look_alike_are_pointed_out(read, other):
    assert read(csv(rows(cube(store=["North", other])))).sizes["store"] == 2
    assert f"'North' and '{other}'" in read.notes


@pytest.mark.parametrize("codes", [("aB3x", "Ab3X"), ("aBcX", "AbCx"), ("k-7", "K7")])
def test_codes_that_differ_in_case_are_two_series(read, codes):
    text = (Path(__file__).with_name("inputs") / "merged.csv").read_text()
    data = read(text.replace("aB3x", codes[0]).replace("Ab3X", codes[1]))
    np.testing.assert_allclose(data.sel(id=list(codes)).mean("time"), [10, 500], atol=1)


def test_a_row_without_a_label_is_refused(read):
    table = rows(SALES)
    table.loc[8, "store"] = ""
    with pytest.raises(InputError, match="row 10 has no label in column 'store'"):
        read(csv(table))


def test_an_empty_column_of_a_wide_table_is_an_unobserved_series(read):
    np.testing.assert_array_equal(read("t,a,b\n1,,5\n2,,6\n"), [[np.nan, 5], [np.nan, 6]])


@pytest.mark.parametrize("heading", ["2001,2002,2003,2004", "2001Q1,2001Q2,2001Q3,2001Q4"])
def test_times_along_the_header(read, heading):
    data = read(f"Country,Code,{heading}\nChad,TD,1,2,,4\nPeru,PE,5,6,7,8.5\n")
    assert data.dims == ("time", "country") and data["time"][0] == np.datetime64("2001")
    np.testing.assert_array_equal(data.T, [[1, 2, np.nan, 4], [5, 6, 7, 8.5]])
    assert data["code"].values.tolist() == ["TD", "PE"]


def test_a_sparse_table_is_refused_before_its_array_is_allocated(read):
    count = np.arange(24_000)
    table = pd.DataFrame({"t": count, "a": count % 199, "b": count % 197, "sales": 1})
    tracemalloc.start()
    with pytest.raises(InputError, match="24,000 time x 199 a x 197 b.*limit.*--keys"):
        read(csv(table), keys=["a", "b"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
