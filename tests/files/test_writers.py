"""Results are written in the layout of the file that they came from."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xarray as xr

import ttlib
from ttlib.data.tables.options import Options
from ttlib.files import writers
from ttlib.files.readers.formats import read_file


@pytest.fixture
def opened(tmp_path):
    def opened(text, **options):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        return read_file(tmp_path / "in.csv", Options(**options))

    return opened


def written(result, layout):
    stream = io.StringIO()
    writers.write_stream(result, layout, stream)
    return stream.getvalue()


def next_step(data, reach=1.0):
    point = ttlib.LastValue().fit(data).predict(1)
    return xr.Dataset({"forecast": point, "lower": point - reach, "upper": point + reach})


@pytest.mark.parametrize(
    "text",
    [
        "date,a,b\n2024-01-30,1.5,\n2024-01-31,0.1234567890123,-2\n",
        "a,Year,Month\n1,2023,12\n2,2024,1\n3,2024,2\n",
        "quarter,a\n2023Q4,1\n2024Q1,2\n2024Q2,3\n",
        "Date,Time,a\n2024-01-30,23:00:00,1\n2024-01-31,00:00:00,2\n",
        "t,store,item,n\n1,007,NA,1\n1,010,x,2\n2,007,NA,3\n2,010,x,4\n1,007,x,5\n2,007,x,6\n",
        "country,2001,2002,2003\nChad,1,2,3\nPeru,4,5,6\n",
        "1.5,2.5\n3.5,4.5\n",
    ],
)
def test_a_clean_table_is_written_back_as_it_was(opened, text):
    assert sorted(written(*opened(text)).splitlines()) == sorted(text.splitlines())


@pytest.mark.parametrize(
    ("times", "following"),
    [
        ("2023-11 2023-12", "2024-01"),
        ("2023Q3 2023Q4", "2024Q1"),
        ("2022 2023", "2024"),
        ("2023-11-30 2023-12-31 2024-01-31", "2024-02-29"),
        ("2024-01-05 2024-01-08 2024-01-09 2024-01-11 2024-01-12", "2024-01-15"),
        ("2024-01-01T22:00+01:00 2024-01-01T23:00+01:00", "2024-01-02 00:00:00+01:00"),
        ("13/01/2024T22:00 13/01/2024T22:30", "2024-01-13 23:00:00"),
        ("0.1 0.2", "0.3"),
    ],
)
def test_a_forecast_continues_the_files_times(opened, times, following):
    data, layout = opened("time,a\n" + "".join(f"{time},5\n" for time in times.split()))
    assert written(next_step(data), layout) == f"time,a,a_lower,a_upper\n{following},5,4,6\n"


def test_a_band_takes_no_heading_that_the_file_uses(opened):
    data, layout = opened("t,a,a_lower\n1,5,8\n2,5,8\n")
    header = written(next_step(data), layout).splitlines()[0].split(",")
    assert len(set(header)) == len(header) == 7


def test_rounding_keeps_a_narrow_band_open(opened):
    data, layout = opened("t,a\n1,1000000000.5\n2,1000000000.5\n")
    assert "1000000000.5,1000000000.49,1000000000.51" in written(next_step(data, 0.01), layout)


@pytest.mark.parametrize("label", ["=1+1", "+1x", "-2+3", "@SUM(A1)"])
def test_a_label_never_becomes_a_formula(opened, tmp_path, label):
    data, layout = opened(f"t,store,n\n1,{label},-1\n1,b,2\n2,{label},-3\n2,b,4\n")
    assert f"1,'{label},-1\n" in written(data, layout)
    writers.write(data, layout, tmp_path / "out.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx").active["B2"]
    assert (cell.value, cell.data_type) == (label, "s")


@pytest.mark.parametrize("label", ["a\r=1+1", "a\n@b", "a;=1+1", 'a;"=1', "a\t-1", "a\r\nb;c"])
def test_a_label_stays_one_text_however_the_line_is_split(opened, tmp_path, label):
    data, layout = opened("t,store,n\n1,a,1\n1,b,2\n2,a,3\n2,b,4\n")
    data["store"] = [label, "b"]
    text = written(data, layout)
    assert [len(row) for row in csv.reader(io.StringIO(text, newline=""))] == [3] * 5
    assert not any(
        part.lstrip('"').startswith(tuple("=+-@")) for part in re.split("[;\t\r\n]", text)
    )
    writers.write(data, layout, tmp_path / "out.csv")
    assert ttlib.read(tmp_path / "out.csv")["store"][0].item().split() == label.split()


@pytest.mark.parametrize(("header", "label"), [("n", "Zürich"), ("Öl", "a"), ("n", "a")])
def test_accents_get_the_mark_that_excel_needs(opened, tmp_path, header, label):
    text = f"t,city,{header}\n1,{label},1\n1,b,2\n2,{label},3\n2,b,4\n"
    writers.write(*opened(text), tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == text.encode(
        "ascii" if text.isascii() else "utf-8-sig"
    )


def test_a_rare_opening_is_written_back(opened):
    text = (Path(__file__).parents[1] / "data/calendars/inputs/sunday.csv").read_text()
    assert written(*opened(text)) == text.replace(".0\n", "\n")


def test_a_table_too_long_for_a_sheet_is_refused_beforehand(opened, tmp_path):
    data, layout = opened("t,store,n\n1,a,1\n1,b,2\n2,a,3\n2,b,4\n")
    writers.check_fit(tmp_path / "out.xlsx", data, layout, steps=2**19 - 1, arrays=3)
    with pytest.raises(ttlib.InputError, match="1,048,577 rows.*csv"):
        writers.check_fit(tmp_path / "out.xlsx", data, layout, steps=2**19, arrays=3)


def test_netcdf_takes_a_name_that_it_would_refuse(opened, tmp_path):
    data, layout = opened("t,km/h\n1,5\n2,6\n")
    writers.write(data, layout, tmp_path / "out.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "out.nc")["km_h"], [[5], [6]])
