"""Memory follows the series that exist, and not the product of the keys."""

import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from ttlib.cli import main
from ttlib.data.checks import as_dataarray
from ttlib.data.tables import limits

MONTHS = pd.date_range("2020", periods=12, freq="MS", name="date")
KEYS = pd.MultiIndex.from_tuples(
    [(f"S{(p + 7 * k) % 400}", f"P{p}") for p in range(500) for k in range(3)],
    names=["store", "product"],
)
WIDE = pd.DataFrame(np.arange(18_000).reshape(12, -1) + 0.5, MONTHS, KEYS)
SERIES = WIDE.unstack().rename("sales")
LONG = SERIES.reset_index()


def assert_joined(data):
    assert data.sizes == {"time": 12, "store_product": 1500}
    labels = list(zip(data["store"].values, data["product"].values, strict=True))
    np.testing.assert_array_equal(data, WIDE[labels])


@pytest.mark.parametrize("keys", [None, ["store", "product"]])
def test_keys_that_are_seldom_combined_share_a_mode(read, keys):
    assert_joined(read(LONG.to_csv(index=False), keys=keys))
    assert "never occur" in read.notes and "nest" not in read.notes


@pytest.mark.parametrize("frame", [LONG, SERIES, WIDE], ids=["long", "rows", "columns"])
def test_so_they_do_in_pandas_without_the_dense_array(frame):
    tracemalloc.start()
    with pytest.warns(UserWarning, match="never occur"):
        data = as_dataarray(frame)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_joined(data)
    assert peak < 8 * 12 * 400 * 500 / 3


def test_numeric_ids_are_keys_even_if_one_nearly_tells_the_rows_apart(read):
    few = LONG.sample(1500, random_state=0)
    ids = {key: few[key].str[1:] for key in ("store", "product")}
    few = few.assign(**ids).drop_duplicates(["date", "product"])
    assert read(few.to_csv(index=False)).dims == ("time", "store_product")


def test_runs_and_constant_keys_keep_their_modes(read):
    runs = pd.concat([LONG.assign(trajectory=run, country="PE") for run in "ab"])
    sizes = {"time": 12, "store_product": 1500, "trajectory": 2, "country": 1}
    assert read(runs.to_csv(index=False)).sizes == sizes


def test_the_forecast_has_both_keys_and_only_the_series_that_exist(tmp_path, capsys):
    LONG.to_csv(path := tmp_path / "sales.csv", index=False)
    assert not main(["forecast", str(path), "--horizon", "1", "--model", "lastvalue"])
    result = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col=["store", "product"])
    assert len(result) == 1500 and result["sales"].to_dict() == WIDE.iloc[-1].to_dict()


def test_what_memory_cannot_hold_is_refused_on_one_line(tmp_path, capsys, monkeypatch):
    assert limits.memory() > 1e9
    monkeypatch.setattr(limits, "memory", lambda: 1e6)
    LONG.to_csv(path := tmp_path / "sales.csv", index=False)
    assert main(["forecast", str(path), "--horizon", "1"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "12 time x 1,500 store_product would need" in line
