import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import safetensors
import safetensors.numpy
import xarray as xr

import ttlib


def shops():
    times = pd.date_range("2021-03-20", periods=40, tz="Europe/Paris")
    values = np.random.default_rng(0).normal(size=(40, 3))
    return pd.DataFrame(values, times, ["007", "NA", "=Zürich"])


@pytest.fixture
def saved(tmp_path):
    ttlib.Linear().fit(shops(), 2).save(tmp_path / "model.ttlib")
    return tmp_path / "model.ttlib"


def test_a_new_process_predicts_the_same(saved):
    script = "import sys, ttlib; print(ttlib.load(sys.argv[1]).predict().to_pandas().to_csv())"
    output = subprocess.run([sys.executable, "-c", script, saved], capture_output=True, check=True)
    expected = ttlib.Linear().fit(shops(), 2).predict().to_pandas().to_csv()
    assert output.stdout.decode().split() == expected.split()


def test_calendars_coordinates_and_attributes_survive(tmp_path):
    times = xr.date_range("2000-01-01", periods=30, calendar="360_day", use_cftime=True)
    coords = {"time": times, "lat": ("site", [1.5, 2.5], {"units": "degrees"}), "height": 2}
    data = xr.DataArray(np.ones((30, 2)), coords, ("time", "site"), attrs={"top": np.float32(3)})
    model = ttlib.LastValue().fit(data)
    model.save(tmp_path / "model.ttlib")
    xr.testing.assert_identical(ttlib.load(tmp_path / "model.ttlib").predict(3), model.predict(3))


@pytest.mark.parametrize(
    "damage",
    [
        lambda raw: raw[:-9],
        lambda raw: raw[:50],
        lambda raw: b"",
        lambda raw: b"time,sales\n1,2\n",
        lambda raw: safetensors.numpy.save({"weight": np.ones(3)}),
    ],
    ids=["cut short", "cut in the header", "empty", "text", "foreign safetensors"],
)
def test_damaged_and_foreign_files(saved, damage):
    saved.write_bytes(damage(saved.read_bytes()))
    with pytest.raises(ttlib.InputError, match="not a ttlib model file, or is truncated"):
        ttlib.load(saved)


def test_a_newer_format_asks_for_an_upgrade(saved):
    saved.write_bytes(re.sub(rb'(?<=format\\": )\d', b"9", saved.read_bytes()))
    with pytest.raises(ttlib.InputError, match="has format 9.*upgrade"):
        ttlib.load(saved)


def test_a_failed_save_keeps_the_old_file(saved, monkeypatch):
    def full_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(type(saved), "write_bytes", full_disk)
    with pytest.raises(ttlib.InputError, match="No space left"):
        ttlib.LastValue().fit(shops()).save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]
