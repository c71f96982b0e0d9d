"""A fit's key changes with whatever decides its result, and with nothing else."""

import functools
import linecache

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ttlib
from ttlib.book import Task, fingerprints
from ttlib.book.keys import describe

CODE = """
import ttlib
scale, unused = 2, 1

def helper(x):
    return scale * x

class Own(ttlib.LastValue):
    def _predict(self, window, steps):
        return helper(super()._predict(window, steps))
"""
WAVE = np.sin(np.arange(40.0))


def key(value):
    return fingerprints.digest(describe(value))


def key_of_own(code):
    """As a notebook defines it: in __main__, from a cell that is no file."""
    name, names = f"<cell {hash(code)}>", {"__name__": "__main__"}
    linecache.cache[name] = len(code), None, code.splitlines(keepends=True), name
    exec(compile(code, name, "exec"), names)
    return key(names["Own"]())


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("scale * x", "(\n        scale*x  # a comment\n    )", True),
        ("2, 1", "2, 5", True),
        ("2, 1", "3, 1", False),
        ("scale * x", "scale + x", False),
        ("LastValue", "SeasonalNaive", False),
        ("    def _predict", "    seasonal = True\n\n    def _predict", False),
    ],
)
def test_code_counts_with_the_values_that_it_reads(old, new, same):
    assert (key_of_own(CODE) == key_of_own(CODE.replace(old, new))) == same


def test_settings_count_and_the_device_does_not():
    assert key(ttlib.TAR(device="cpu")) == key(ttlib.TAR(form="linear")) != key(ttlib.TAR(lags=2))
    assert key(ttlib.TAR()) != key(ttlib.VAR())
    assert key(functools.partial(np.roll, shift=1)) != key(functools.partial(np.roll, shift=2))


def test_one_value_of_the_data_counts_and_rounding_does_not():
    data = xr.DataArray(WAVE, {"time": pd.date_range("2001", periods=40)})
    assert key(data) == key(data * (1 + 2e-16) + 1e-17)
    changed = [data.where(data.time != data.time[7], value) for value in (0.657, np.nan, 0)]
    assert len({*map(key, [data, data.shift(time=1), data[::-1], *changed])}) == 6


def test_a_file_counts_by_what_it_holds(book):
    keys = set()
    for content in "ab":
        (book.root / "my.csv").write_text(content)
        keys.add(key({"my.csv": 1}))
    assert len(keys) == 2


def test_the_keys_in_the_books_records_still_apply():
    """If this moves, every record would be fitted again: keep the key, or record anew."""
    task = Task.forecasting({"data": "ramp"}, {}, np.arange(40.0), 2, [30, 35], fits=2)
    assert key([task, ttlib.TAR(lags=2)]) == "b17a5ddce0857956e4ac"
