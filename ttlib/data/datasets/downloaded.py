"""The papers' data or its nearest public copy, and real tensors, from files fetched once."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ttlib.data.datasets.building import (
    dates,
    elapsed,
    from_long,
    grid,
    located,
    panel,
    utm_to_degrees,
)
from ttlib.data.datasets.fetching import fetch, files_of
from ttlib.errors import require

_KOOP_SERIES = """GDP251 CPIAUCSL FYFF PSCCOMR FMRNBA FMRRA FM2 GDP252 IPS10 UTL11 LHUR HSFR PWFSA
GDP273 CES275R FM1 FSPIN FYGT10 EXRUS CES002 Sfygt10 HHSNTN PMI PMDEL PMCP GDP256 LBOUT PMNV GDP263
GDP264 GDP265 LBMNU PMNO CCINRV BUSLOANS PMP GDP276_1 GDP270 GDP253 LHEL"""
_GASES = "CO(GT) C6H6(GT) NOx(GT) NO2(GT)"
_POLLUTANTS = ["PM2.5", "PM10", "SO2", "NO2", "CO", "O3"]


def ushcn() -> xr.DataArray:
    days = pd.date_range("1903-01-01", "2012-12-31", unit="ns")
    records = [fetch(name) for name in files_of("ushcn") if name.endswith(".dly")]
    values = np.stack([daily_maxima(path).reindex(days) for path in records], axis=1)
    lines = fetch("ushcn/ushcn-stations.txt").read_text(encoding="latin-1").splitlines()
    by_id = {line[:6]: line for line in lines}
    stations = [by_id[path.stem[-6:]] for path in records]
    data = panel(values, days, "station", [line[36:66].strip().title() for line in stations])
    lat, lon = np.array([line.split()[1:3] for line in stations], dtype=float).T
    return located(data, "station", lat, lon)


def daily_maxima(path: Path) -> pd.Series:
    """The unflagged maximum temperatures, in °C, of a GHCN-Daily station file."""
    lines = [line.ljust(269) for line in path.read_bytes().splitlines() if line[17:21] == b"TMAX"]
    months = np.array([line[11:15] + b"-" + line[15:17] for line in lines], dtype="datetime64[M]")
    day = np.dtype([("tenths", "S5"), ("method", "S1"), ("quality", "S1"), ("source", "S1")])
    fields = np.frombuffer(b"".join(line[21:269] for line in lines), day).reshape(-1, 31)
    tenths = fields["tenths"].astype(int)
    days = months.astype("datetime64[D]")[:, None] + np.arange(31)
    in_month = days.astype("datetime64[M]") == months[:, None]
    good = in_month & (tenths != -9999) & (fields["quality"] == b" ")
    return pd.Series(tenths[good] / 10, index=days[good])


def la_traffic() -> xr.DataArray:
    speeds = pd.read_csv(fetch("la_traffic/los_speed.csv"))
    places = pd.read_csv(fetch("la_traffic/graph_sensor_locations.csv"))
    data = panel(speeds, elapsed(len(speeds), "5min"), "sensor", list(speeds))
    return located(data, "sensor", places["latitude"], places["longitude"])


def road_graph() -> xr.DataArray:
    """The road network of ``la_traffic``.

    Returns
    -------
    xarray.DataArray
        Weights over ``(sensor, neighbour)``, both labelled by sensor id in the data's order:
        1 on the diagonal, smaller with distance by road, and 0 between far sensors.
    """
    weights = np.loadtxt(fetch("la_traffic/los_adj.csv"), delimiter=",")
    places = pd.read_csv(fetch("la_traffic/graph_sensor_locations.csv"))
    ids = places["sensor_id"].to_numpy().astype(str).tolist()
    return xr.DataArray(weights, coords={"sensor": ids, "neighbour": ids}, name="road_graph")


def us_macro() -> xr.DataArray:
    table = pd.read_csv(fetch("us_macro/SW.csv")).iloc[1:]
    names = [name.replace(" ", "") for name in table.columns]
    return panel(table, dates("1959-07-01", len(table), "QS"), "series", names)


def us_macro_koop() -> xr.DataArray:
    return us_macro().sel(series=_KOOP_SERIES.split())


def ghg() -> xr.DataArray:
    return panel(np.loadtxt(fetch("ghg/GHG_Data.txt")).T, None, "site")


def sf_traffic() -> xr.DataArray:
    rates = np.loadtxt(fetch("sf_traffic/traffic.txt"))
    return panel(rates, dates("2015-01-01", len(rates), "h"), "sensor")


def soil() -> xr.DataArray:
    farm = _r_object("soil/cookfarm.rda")
    readings = farm["readings"]
    ports = [
        pd.DataFrame(
            {
                "time": pd.to_datetime(readings["Date"], unit="D"),
                "station": readings["SOURCEID"].astype(str),
                "depth": round(0.3 * port, 1),
                "moisture": readings[f"Port{port}VW"],
                "temperature": readings[f"Port{port}C"],
            }
        )
        for port in range(1, 6)
    ]
    data = from_long(pd.concat(ports), dates("2011-01-01", 365, "D"), ["station", "depth"])
    sites = farm["profiles"].drop_duplicates("SOURCEID").set_index("SOURCEID")
    east, north = sites.loc[data["station"].values, ["Easting", "Northing"]].to_numpy(float).T
    return located(data, "station", *utm_to_degrees(east, north, zone=11))


def motes() -> xr.DataArray:
    def joined(variable: str) -> np.ndarray:
        files = [fetch(f"motes/intel{variable.title()}{part}.csv") for part in ("Train", "Test")]
        return np.hstack([np.loadtxt(file, delimiter=",") for file in files]).T

    variables = ["temperature", "humidity"]
    values = np.stack([joined(variable) for variable in variables], axis=-1)
    times, sensors = elapsed(len(values), "30min"), np.arange(values.shape[1])
    return xr.DataArray(values, coords={"time": times, "sensor": sensors, "variable": variables})


def na_climate() -> xr.DataArray:
    table = pd.read_csv(fetch("na_climate/NA-1990-2002-Monthly.csv"))
    table["time"] = pd.to_datetime(table[["YEAR", "MONTH"]].assign(DAY=1))
    table = table.drop(columns=["YEAR", "MONTH"]).rename(columns={"LAT": "lat", "LONG": "lon"})
    return from_long(table, dates("1990-01-01", 156, "MS"), ["lat", "lon"]).sortby(["lat", "lon"])


def imd_tmax() -> xr.DataArray:
    years = [np.fromfile(fetch(name), dtype="<f4") for name in files_of("imd_tmax")]
    values = np.concatenate(years).reshape(-1, 31, 31).astype(float)
    values[values > 99] = np.nan
    times, degrees = dates("2015-01-01", len(values), "D"), np.arange(31)
    field = xr.DataArray(
        values, coords={"time": times, "lat": 7.5 + degrees, "lon": 67.5 + degrees}
    )
    return field.isel(time=slice(302, 2146))


def era5_uk() -> xr.DataArray:
    require("cfgrib", "grib")
    path = fetch("era5_uk/era5-2mt-2019-03-uk.grib")
    with xr.open_dataset(path, engine="cfgrib", indexpath="", decode_timedelta=False) as dataset:
        return grid(dataset["t2m"]).sortby("lat")


def exchange_rate() -> xr.DataArray:
    rates = np.loadtxt(fetch("exchange_rate/exchange_rate.txt.gz"), delimiter=",")
    return panel(rates, None, "currency")


def electricity() -> xr.DataArray:
    return panel(np.loadtxt(fetch("electricity/electricity.txt")), None, "client")


def solar_fl() -> xr.DataArray:
    table = pd.read_csv(fetch("solar_fl/solar.csv"))
    names = [name.removeprefix("DA_").removesuffix("_60_Min") for name in table.columns]
    lat, lon = np.array([name.split("_")[:2] for name in names], dtype=float).T
    return located(panel(table, None, "plant", names), "plant", lat, lon)


def ett(file: str = "ett/ETTh1.csv") -> xr.DataArray:
    table = pd.read_csv(fetch(file), index_col="date")
    times = pd.DatetimeIndex(table.index.to_numpy()).as_unit("ns")
    return panel(table, times, "variable", list(table))


def ett_pair() -> xr.DataArray:
    both = xr.concat([ett(file) for file in files_of("ett")], "transformer")
    return both.assign_coords(transformer=["ETTh1", "ETTh2"]).transpose("time", ...)


def aus_tourism() -> xr.DataArray:
    table = _r_object("aus_tourism/tourism.rda").rename(columns=str.lower)
    table["time"] = pd.to_datetime(table["quarter"], unit="D")
    modes = ["region", "purpose"]
    data = from_long(table[["time", *modes, "trips"]], dates("1998-01-01", 80, "QS"), modes)
    states = table.groupby("region")["state"].first()[data["region"].values]
    return data.squeeze("variable", drop=True).assign_coords(state=("region", states.tolist()))


def aus_retail() -> xr.DataArray:
    table = _r_object("aus_retail/aus_retail.rda").rename(columns=str.lower)
    table["time"] = pd.to_datetime(table["month"], unit="D")
    modes = ["state", "industry"]
    data = from_long(table[["time", *modes, "turnover"]], dates("1982-04-01", 441, "MS"), modes)
    return data.squeeze("variable", drop=True)


def nyc_taxi() -> xr.DataArray:
    trips = _matlab_tensor("nyc_taxi").transpose(2, 0, 1)
    hours, zones = dates("2018-05-01", len(trips), "h"), np.arange(trips.shape[1])
    return xr.DataArray(trips, coords={"time": hours, "pickup": zones, "dropoff": zones})


def hangzhou_metro() -> xr.DataArray:
    by_day = _matlab_tensor("hangzhou_metro")
    return panel(by_day.reshape(len(by_day), -1).T, None, "station")


def birmingham_parking() -> xr.DataArray:
    by_day = _matlab_tensor("birmingham_parking")
    by_day[by_day == 0] = np.nan
    return panel(by_day.reshape(len(by_day), -1).T, None, "car_park")


def beijing_air() -> xr.DataArray:
    table = pd.concat(pd.read_csv(fetch(name)) for name in files_of("beijing_air"))
    table["time"] = pd.to_datetime(table[["year", "month", "day", "hour"]])
    readings = table[["time", "station", *_POLLUTANTS]]
    data = from_long(readings, dates("2013-03-01", 35_064, "h"), ["station"])
    return data.rename(variable="pollutant")


def hospital() -> xr.DataArray:
    counts = _r_object("hospital/hospital.rda", constructor_dict={})
    data = panel(counts, dates("2000-01-01", len(counts), "MS"), "series")
    return data.assign_coords(code=("series", counts["dim_1"].values))  # codes repeat


def carparts() -> xr.DataArray:
    sales = _r_object("carparts/carparts.rda", constructor_dict={})
    return panel(sales, dates("1998-01-01", len(sales), "MS"), "part", sales["dim_1"].values)


def air_quality() -> xr.Dataset:
    table = pd.read_csv(fetch("air_quality/AirQualityUCI.csv"), na_values=[-200])
    hours, gases = dates("2004-03-10 18:00", len(table), "h"), _GASES.split()
    known = {name: ("time", table[name].to_numpy()) for name in ("T", "RH", "AH")}
    return xr.Dataset({"air_quality": panel(table[gases], hours, "variable", gases), **known})


def orange_juice() -> xr.Dataset:
    table = _r_object("orange_juice/orangeJuice.rda")["yx"]
    keys = table[["week", "store", "brand"]].astype(int).rename(columns={"week": "time"})
    prices = table[[f"price{brand}" for brand in range(1, 12)]].to_numpy()
    rows = keys.assign(
        orange_juice=np.exp(table["logmove"]).round(),
        price=prices[np.arange(len(table)), keys["brand"] - 1],
        deal=table["deal"],
        feat=table["feat"],
    )
    return from_long(rows, pd.Index(np.arange(40, 161)), ["store", "brand"]).to_dataset("variable")


def new_england() -> xr.Dataset:
    path = fetch("new_england/2017_smd_hourly.xls")
    zones = require("xlrd", "files").open_workbook(path).sheets()[-8:]

    def column(name: str) -> xr.DataArray:
        values = np.transpose([z.col_values(z.row_values(0).index(name), 1) for z in zones])
        return panel(values, dates("2017-01-01", len(values), "h"), "zone", [z.name for z in zones])

    demand, known = column("DEMAND"), {name: column(name) for name in ("DryBulb", "DewPnt")}
    return xr.Dataset({"new_england": demand.where(demand > 0), **known})


def _r_object(name: str, **options: Any) -> Any:
    """The object that an R data file is named for."""
    rdata = require("rdata", "book")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor")  # R dates arrive as day counts
        return rdata.read_rda(fetch(name), default_encoding="latin1", **options)[Path(name).stem]


def _matlab_tensor(dataset: str) -> np.ndarray:
    from scipy.io import loadmat

    return loadmat(fetch(f"{dataset}/tensor.mat"))["tensor"].astype(float)
