"""Rows are numbered only where there is no trace of a time."""

import re

import pandas as pd
import pytest

import ttlib
from ttlib import InputError

UNREAD = [
    [f"FY{year}" for year in range(15, 24)],
    [f"{year}-S{half}" for year in range(2015, 2020) for half in (1, 2)],
    [f"{quarter}Q{year}" for year in (21, 22, 23) for quarter in (1, 2, 3, 4)],
    [f"Week {week}" for week in range(1, 10)],
    [f"d_{day}" for day in range(1, 10)],
    [f"{day:02}/03" for day in range(1, 10)],
    [f"{month} 2020" for month in ("gennaio", "febbraio", "marzo", "aprile")],
    ["Jan", "Feb", "Mar", "Apr"],
    [f"{2000 + month / 12:.3f}" for month in range(9)],
    [str(1_600_000_000 + 3600 * hour) for hour in range(9)],
    [str(44_000 + day) for day in range(9)],
]


def labelled(headings, labels):
    rows = [f"{label}{f',{i}.5' * (len(headings) - 1)}" for i, label in enumerate(labels)]
    return "\n".join([",".join(headings), *rows])


@pytest.mark.parametrize("times", UNREAD, ids=lambda times: times[0])
def test_times_that_cannot_be_read_are_named(read, times):
    down = labelled(["quando", "a", "b"], times)
    with pytest.raises(InputError, match=f"'quando' holds '{re.escape(times[0])}'.*--time"):
        read(down)
    assert len(read(down, time="none")) == len(times)
    with pytest.raises(InputError, match="along the rows"):
        read(labelled(["name", *times], ["Chad", "Fiji", "Iran", "Mali", "Peru"]))


def test_a_frame_is_stopped_too():
    with pytest.raises(InputError, match="'FY15'"):
        ttlib.read(pd.DataFrame({"fy": UNREAD[0], "n": 1.5}))


def test_a_time_of_day_does_not_make_unread_dates_a_key(read):
    times = [f"{day} gen 2020,{hour}:00" for day in (1, 2, 3) for hour in range(24)]
    with pytest.raises(InputError, match="'1 gen 2020'"):
        read("data," + labelled(["ora", "n"], times))


def test_two_years_across_are_times(read):
    assert read(labelled(["name", "2020", "2021"], "xyz")).sizes == {"time": 2, "name": 3}


@pytest.mark.parametrize(
    "content",
    [
        labelled(["sample", "x", "y", "z"], [f"S{i:03}" for i in range(30)]),
        labelled([f"s{i}" for i in range(2000, 2010)], range(30)),
        labelled(["T1", "T2", "H1", "Q1"], range(30)),
        labelled(["sales_per_day", "May"], [i**2 for i in range(30)]),
        labelled(["price", "n"], [2000 + i**2 % 17 for i in range(30)]),
        labelled(["note", "n"], ["checked in 2020", *[""] * 29]),
    ],
    ids=lambda content: content[:6],
)
def test_tables_without_times_are_numbered(read, content):
    assert read(content)["time"].values.tolist() == [*range(30)]
