import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ttlib import InputError, book


@pytest.fixture
def table(tmp_path):
    days = pd.date_range("2020-01-01", periods=9, name="date")
    columns = {"flat": 1.0, "a": np.arange(9.0), "b": np.arange(9.0) ** 2}
    pd.DataFrame(columns, days).to_csv(tmp_path / "own.csv")
    return tmp_path / "own.csv"


def test_every_cut_of_a_table_is_told(table, outputs):
    assert book.load_series(table, series=1, steps=4).values.tolist() == [[5], [6], [7], [8]]
    told = outputs[0][0]["text/markdown"]
    assert all(words in told for words in ("never vary", "first 1 of 2", "latest 4 of 9"))
    with pytest.raises(InputError, match="series must be at least 1"):
        book.load_series(table, series=0)


def test_a_map_is_thinned_and_masked_only_with_a_word(tmp_path, table, outputs):
    values = np.random.default_rng(0).normal(size=(20, 4, 6))
    field = xr.DataArray(values, {"time": range(20)}, ("time", "y", "x"), "heat")
    field.to_netcdf(tmp_path / "whole.nc")
    np.testing.assert_array_equal(book.load_maps(tmp_path / "whole.nc", 1), values)
    assert outputs == []
    field[3, 0, 0] = np.nan
    field.to_netcdf(tmp_path / "gappy.nc")
    thinned = book.load_maps(tmp_path / "gappy.nc", 2)
    assert thinned.count("time").values.tolist() == [[0, 20, 20], [20, 20, 20]]
    told = outputs[0][0]["text/markdown"]
    assert "2 × 3 of the 4 × 6 cells" in told and "lack 5%" in told
    with pytest.raises(InputError, match="time and two modes"):
        book.load_maps(table, 1)


def test_a_tensor_is_cut_only_with_a_word(table, outputs):
    assert book.load_tensor(table).shape == book.load_tensor(table, 9).shape == (9, 3)
    assert outputs == []
    assert book.load_tensor(table, 2).values[:, 1].tolist() == [7, 8]
    assert "latest 2 of 9" in outputs[0][0]["text/markdown"]


def test_series_are_scaled_by_what_is_known_and_constant_ones_masked(table):
    data = book.load_tensor(table)
    scaled = book.standardised(data, data[:2])
    assert scaled[:, 0].isnull().all()
    np.testing.assert_allclose(scaled[:, 1], 2 * np.arange(9) - 1)
