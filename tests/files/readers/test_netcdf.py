"""NetCDF's conventions hold for a file, a Zarr store, and what xarray opens."""

import warnings
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ttlib
from ttlib import InputError
from ttlib.cli import main
from ttlib.data.checks import as_dataarray

INPUTS = Path(__file__).with_name("inputs")
HOURS = pd.date_range("2020-01-30", periods=12, freq="6h")
MONTHS = pd.date_range("2019-07", periods=12, freq="MS")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("name", "variable", "following", "low", "high"),
    [
        ("default_fill_value", "tas", "2021-01-01 00:00", 276, 296),
        ("valid_range_flags", "tas", "2021-01-01 00:00", 15, 86),
        ("day_as_ymd", "tas", "2021-01-01 00:00", 276, 296),
        ("wrf_times", "T2", "2020-01-10 00:00", 276, 296),
        ("era5_expver", "t2m", "2021-01-01 00:00", 276, 296),
        ("cesm_end_stamps", "TS", "0007-01-01 00:00", 276, 296),
    ],
)
def test_files_as_they_are_shipped(name, variable, following, low, high):
    data, dataset = ttlib.read(INPUTS / f"{name}.nc"), xr.load_dataset(INPUTS / f"{name}.nc")
    assert data.shape == (72, 3, 4) and low <= data.min() and data.max() <= high
    assert data.isnull().mean() < 0.1
    for form in [data, dataset] + [dataset[variable]] * ("time_bnds" not in dataset):
        np.testing.assert_array_equal(as_dataarray(form), data)
        assert str(ttlib.LastValue().fit(form).predict().get_index("time")[0])[:16] == following


def packed(path, dtype, **attributes):
    """Every byte's worth of stored values, and a last step that is never written."""
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", 257)
        variable = file.createVariable("a", dtype, ("time",))
        variable[:256] = np.arange(-128, 128).astype(dtype)
        variable.setncatts(attributes)
    return path


@pytest.mark.parametrize(
    ("dtype", "attributes"),
    [
        ("i2", {"scale_factor": 0.01, "add_offset": 280.0}),
        ("i2", {"scale_factor": np.float32(0.1), "valid_range": np.int16([-97, 103])}),
        ("i2", {"scale_factor": -2.0, "valid_min": np.int16(-5)}),
        ("i4", {"valid_max": np.int32(100)}),
        ("f4", {"valid_min": np.float32(0), "missing_value": np.float32(7)}),
        ("i1", {"_Unsigned": "true", "valid_range": np.int8([1, -6])}),
    ],
)
def test_the_gaps_are_those_of_netcdf4(tmp_path, dtype, attributes):
    path = packed(tmp_path / "a.nc", dtype, **attributes)
    with netCDF4.Dataset(path) as file:
        expected = file["a"][:].astype(float).filled(np.nan)
    assert np.isnan(expected).any()
    with xr.open_dataarray(path) as array, xr.open_dataarray(path, chunks={}) as lazy:
        for form in (ttlib.read(path)[:, 0], array, lazy):
            np.testing.assert_allclose(as_dataarray(form), expected, rtol=1e-6)


def test_a_zarr_store_and_an_undecoded_array(tmp_path):
    path = packed(tmp_path / "a.nc", "i2", scale_factor=0.5, valid_range=np.int16([0, 100]))
    raw = xr.load_dataarray(path, decode_cf=False)
    raw.to_zarr(tmp_path / "a.zarr", consolidated=False)
    for data in (ttlib.read(tmp_path / "a.zarr")[:, 0], as_dataarray(raw)):
        np.testing.assert_array_equal(data.dropna("time"), np.arange(101) / 2)
    assert raw.attrs.keys() == {"scale_factor", "valid_range"}
    assert ttlib.read(path, missing="none").notnull().all()


def test_float_limits_beside_packed_integers_are_unpacked(tmp_path):
    path = packed(tmp_path / "a.nc", "i2", add_offset=280.0, valid_range=[200.0, 300.0])
    assert ttlib.read(path).dropna("time")[:, 0].values.tolist() == list(range(200, 301))


def test_a_range_that_arithmetic_outdated_is_ignored():
    percent = xr.DataArray(np.linspace(5, 95, 60), dims="time", attrs={"valid_range": [0, 100]})
    with pytest.warns(UserWarning, match="other units"):
        assert as_dataarray(percent.copy(data=percent - 50)).notnull().all()
    assert as_dataarray(percent.where(percent > 6, 251)).isnull().sum() == 1


def test_netcdf4_reads_our_forecast_of_packed_values(tmp_path):
    limits = {"valid_range": np.int16([-128, 127]), "actual_range": [278.0, 282.0]}
    path = packed(tmp_path / "a.nc", "i2", scale_factor=0.01, add_offset=280.0, units="K", **limits)
    options = ["--horizon", "2", "--model", "lastvalue", "--output", str(tmp_path / "b.nc")]
    assert main(["forecast", str(path), *options]) == 0
    with netCDF4.Dataset(tmp_path / "b.nc") as file:
        np.testing.assert_allclose(file["forecast"][:].filled(0), 281.27)
        assert set(file["forecast"].ncattrs()) == {"_FillValue", "units"}
        assert file["lower"][:].count() == file["upper"][:].count() == 2


def beside(**variables):
    """A field whose first dimension has these variables along it."""
    along = {
        k: ("row", *(v if isinstance(v, tuple) else [np.array(v)])) for k, v in variables.items()
    }
    return xr.Dataset({"a": (("row", "x"), np.ones((12, 2))), **along})


@pytest.mark.parametrize(
    ("variables", "times"),
    [
        ({"Times": HOURS.strftime("%Y-%m-%d_%H:%M:%S").to_numpy("S19")}, HOURS),
        ({"valid_time": HOURS, "issued": HOURS[[0] * 12]}, HOURS),
        ({"row": range(12), "stamp": HOURS}, HOURS),
        ({"year": MONTHS.year, "month": MONTHS.month}, MONTHS),
        ({"date": MONTHS.strftime("%Y%m%d").astype(int)}, MONTHS),
        ({"time": MONTHS.strftime("%Y%m").astype(int)}, MONTHS),
        ({"row": (MONTHS.strftime("%Y%m").astype(float), {"units": "month as %Y%m.%f"})}, MONTHS),
        (
            {
                "row": (
                    HOURS.strftime("%Y%m%d").astype(int) + HOURS.hour / 24,
                    {"units": "day as %Y%m%d.%f"},
                )
            },
            HOURS,
        ),
    ],
)
def test_times_under_any_name_and_in_any_form(tmp_path, variables, times):
    beside(**variables).to_netcdf(tmp_path / "a.nc")
    for data in (ttlib.read(tmp_path / "a.nc"), as_dataarray(beside(**variables))):
        assert data.shape == (12, 2) and data.get_index("time").tolist() == times.tolist()


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"elapsed": (range(12), {"units": "hours since the start"})}, "'elapsed'.*the start"),
        ({"row": (2020013000 + np.arange(12), {"units": "YYYYMMDDHH"})}, "'row'.*YYYYMMDDHH"),
        ({"date": list("abcdefghijkl")}, "'date'"),
        ({"sent": HOURS, "paid": MONTHS}, "'sent', 'paid' hold different times"),
    ],
)
def test_times_are_never_dropped_in_silence(variables, message):
    for door in (ttlib.read, as_dataarray):
        with pytest.raises(InputError, match=message):
            door(beside(**variables))
    assert ttlib.read(beside(**variables), time="none")["time"][-1] == 11


def test_times_that_differ_by_station_are_refused():
    dataset = beside().rename(row="time").assign_coords(seen=(("x", "time"), [HOURS, MONTHS]))
    with pytest.raises(InputError, match="times in 'seen'"):
        ttlib.read(dataset)


def test_options_settle_the_times():
    assert ttlib.read(beside(sent=HOURS, paid=MONTHS), time="paid")["time"][-1] == MONTHS[-1]
    odd = beside(row=(HOURS.strftime("%Y%m%d%H").astype(int), {"units": "YYYYMMDDHH"}))
    assert ttlib.read(odd, date_format="%Y%m%d%H").get_index("time").tolist() == HOURS.tolist()


@pytest.mark.parametrize(
    ("ends", "method", "shift"),
    [((-6, 0), "mean", 6), ((-6, 0), "point", 0), ((-3, 3), "mean", 0), ((-24, 0), "mean", 0)],
)
def test_only_stamps_that_end_a_period_are_moved(ends, method, shift):
    bounds = np.add.outer(HOURS.values, np.array(ends, "m8[h]"))
    dataset = beside(row=(HOURS, {"bounds": "edges"})).assign(edges=(("row", "side"), bounds))
    dataset["a"].attrs["cell_methods"] = f"row: {method}"
    with warnings.catch_warnings(record=True, action="always") as notes:
        assert ttlib.read(dataset)["time"][0] == HOURS[0] - pd.Timedelta(hours=shift)
    assert len(notes) == bool(shift)
