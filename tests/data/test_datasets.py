import os
from pathlib import Path

import numpy as np
import pooch
import pytest
import xarray as xr

from ttlib import InputError, datasets
from ttlib.data.calendars import TimeAxis
from ttlib.data.datasets import downloaded, fetching
from ttlib.data.datasets.building import utm_to_degrees

TABLE = datasets.describe()
RATES = "exchange_rate/exchange_rate.txt.gz"


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    def refuse(*arguments, **settings):
        raise ConnectionError

    monkeypatch.setattr(pooch.Pooch, "fetch", refuse)


@pytest.mark.parametrize("name", TABLE.index)
def test_each_data_set_is_what_the_catalogue_says(name):
    if not TABLE.packaged[name] and not os.environ.get("TTLIB_DATA"):
        pytest.skip("TTLIB_DATA is not set")
    if name == "era5_uk":
        pytest.importorskip("cfgrib")
    data = datasets.load(name)
    assert " × ".join(f"{size} {dim}" for dim, size in data.sizes.items()) == TABLE.sizes[name]
    times = data.get_index("time")
    np.testing.assert_array_equal(TimeAxis.infer(times).positions(times), range(len(times)))
    assert data.dtype == float and np.isfinite(data).mean() > 0.3 and not np.isinf(data).any()


def test_the_reference_page_credits_every_data_set():
    page = (Path(__file__).parents[2] / "book/reference/datasets.md").read_text(encoding="utf-8")
    assert [name for name in TABLE.index if page.count(f"`{name}`") < 2] == []


def test_chicago_is_quiet_on_christmas_day():
    december = datasets.load("chicago_rail").sel(time="2015-12").sum("station")
    assert december.idxmin().dt.day == 25


@pytest.mark.skipif(not os.environ.get("TTLIB_DATA"), reason="TTLIB_DATA is not set")
def test_real_tensors_are_laid_out_in_time():
    sales = datasets.load("aus_retail").sum(["state", "industry"])
    assert sales.groupby("time.month").mean().idxmax() == 12
    trips = datasets.load("nyc_taxi").sum(["pickup", "dropoff"])
    assert 3 <= trips.groupby("time.hour").mean().idxmin() <= 5
    days = datasets.load("hangzhou_metro").sum("station").values.reshape(25, 108)
    assert (days[:, -1] < 0.01 * days.max(axis=1)).all()  # the last trains have left


@pytest.mark.skipif(not os.environ.get("TTLIB_DATA"), reason="TTLIB_DATA is not set")
def test_covariates_are_labelled_like_their_data():
    sales, known = datasets.load("orange_juice"), datasets.covariates("orange_juice")
    assert list(known) == ["price", "deal", "feat"] and known.sizes == sales.sizes
    assert (xr.corr(np.log(sales), known["price"], ["time", "store"]) < -0.1).all()
    assert dict(datasets.covariates("air_quality").sizes) == {"time": 9357}
    with pytest.raises(InputError, match="no data set with covariates"):
        datasets.covariates("ghg")


def test_station_records_lose_flagged_values_and_days_that_do_not_exist(tmp_path):
    days = "  123  0" + "  456 X0" + "-9999   " + "  -10  0" * 28
    (tmp_path / "s.dly").write_text(f"USC00000001200102TMAX{days}\nUSC00000001200102TMIN{days}\n")
    maxima = downloaded.daily_maxima(tmp_path / "s.dly")
    assert maxima.tolist() == [12.3] + [-1.0] * 25
    assert maxima.index.day.tolist() == [1, *range(4, 29)]


def test_utm_gives_the_meridian_arc_to_45_degrees():
    lat, lon = utm_to_degrees(np.array(500_000.0), np.array(0.9996 * 4_984_944.378), zone=11)
    assert (lat, lon) == pytest.approx((45, -117), abs=1e-5)


def test_a_damaged_local_file_is_refused_and_left_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("TTLIB_DATA", str(tmp_path))
    (tmp_path / RATES).parent.mkdir()
    (tmp_path / RATES).write_text("cut short")
    with pytest.raises(InputError, match="SHA-256 differs"):
        fetching.fetch(RATES)
    assert (tmp_path / RATES).read_text() == "cut short"


def test_without_a_network_the_message_says_where_to_put_the_file(tmp_path, monkeypatch):
    monkeypatch.setenv("TTLIB_DATA", str(tmp_path))
    with pytest.raises(InputError, match=f"not in TTLIB_DATA.*save https://.* as {RATES}"):
        datasets.load("exchange_rate")


def test_a_path_is_read_and_a_misspelt_name_is_corrected(tmp_path):
    (tmp_path / "mine.csv").write_text("t,a\n1,5\n2,6\n")
    data = datasets.load(tmp_path / "mine.csv")
    assert data.values.tolist() == [[5], [6]] and data.credit == "mine.csv"
    with pytest.raises(InputError, match="did you mean chicago_rail"):
        datasets.load("chicago-rail")
