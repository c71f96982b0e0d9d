"""The conventions of statistical offices: weeks, flags, joined keys and footers."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ttlib import InputError
from ttlib.data.tables.options import Options
from ttlib.files import writers
from ttlib.files.readers.formats import read_file

INPUTS = Path(__file__).with_name("inputs")


@pytest.mark.parametrize(
    ("name", "shape", "start", "gaps", "last"),
    [
        ("weeks_mmwr.csv", (313, 1), "2012-01-01", 0, 150),
        ("weeks_yyyyww.csv", (312, 1), "2012-01-02", 0, 148),
        ("eurostat_style.tsv", (19, 4), "2005", 1, 9.8),
        ("weeks_across_flag_columns.xlsx", (40, 12), "2021-01-04", 0, 1239),
        ("years_across_flag_columns.xlsx", (10, 12), "2012", 0, 12015),
        ("index_with_footer.data", (236, 1), "2000", 0, 26.12),
        ("partial_header_repeated.csv", (60, 1, 2), "2024", 0, 53),
    ],
)
def test_files_as_published(read, name, shape, start, gaps, last):
    data = read((INPUTS / name).read_bytes())
    assert data.shape == shape and data["time"][0] == np.datetime64(start)
    assert data.isnull().sum() == gaps and data.values.flat[-1] == last


def weeks(years, long, pattern="{},{}"):
    return [pattern.format(y, w) for y in years for w in range(1, 54 if y in long else 53)]


def table(heading, times):
    return f"{heading},n\n" + "".join(f"{time},{i}.5\n" for i, time in enumerate(times))


@pytest.mark.parametrize(
    ("heading", "times", "start"),
    [
        ("year,week", weeks(range(2014, 2017), [2015]), "2013-12-30"),
        ("year,week", weeks(range(2014, 2017), [2014]), "2013-12-29"),
        ("year,week", weeks(range(2015, 2017), []), "2015-01-04"),
        ("year,week", weeks(range(2016, 2019), [2017]), "2015-12-31"),
        ("MMWR Year,MMWR Week", weeks([2018], []), "2017-12-31"),
        ("epiweek", weeks([2018], [], "{}{:02}"), "2017-12-31"),
        ("date", weeks([2018, 2019], [], "{}{:02}"), "2018-01-01"),
        ("year_week", weeks([2018], [], "{}-{:02}")[:9], "2018-01-01"),
        ("period", weeks([2014, 2015], [2014], "{}-W{:02}"), "2013-12-29"),
    ],
)
def test_weeks_of_any_convention_are_consecutive(read, heading, times, start):
    data = read(table(heading, times))
    assert data.get_index("time").tolist() == [*pd.date_range(start, periods=len(times), freq="7D")]
    assert ("not ISO's" in read.notes) == (pd.Timestamp(start).day_name() != "Monday")


@pytest.mark.parametrize("long", [2014, 2015, 2017])
def test_weeks_are_written_as_they_were_numbered(tmp_path, long):
    (path := tmp_path / "in.csv").write_text(table("year,week", weeks(range(2014, 2018), [long])))
    writers.write_stream(*read_file(path, Options()), stream := io.StringIO())
    assert stream.getvalue() == path.read_text()


def test_iso_weeks_with_gaps_stay_iso(read):
    times = weeks([2015, 2016], [])
    data = read(table("year,week", times[:9] + times[10:]))
    assert data["time"][0] == np.datetime64("2014-12-29") and data.isnull().sum() == 2


def test_weeks_that_are_cut_at_new_year_are_refused(read):
    with pytest.raises(InputError, match="'week'.*cut in two"):
        read(table("year,week", weeks(range(2014, 2018), range(2014, 2018))))


@pytest.mark.parametrize("years", [range(2001, 2012), range(1995, 2020)])
def test_split_years_are_neither_months_nor_weeks(read, years):
    data = read(table("season", [f"{year}/{(year + 1) % 100:02}" for year in years]))
    assert data.get_index("time").tolist() == [pd.Timestamp(year, 1, 1) for year in years]


def test_hours_without_marks_are_not_unix_time(read):
    hours = pd.date_range("2021", periods=40, freq="h")
    assert read(table("date", hours.strftime("%Y%m%d%H"))).get_index("time").tolist() == [*hours]


def test_joined_keys_become_modes_and_can_be_chosen(read):
    rows = [f"A,{u},{g}\t1 e\t2 bep\t: c\n" for u in ("PC", "THS") for g in ("AT", "BE", "NA")]
    content = "freq,unit,geo\\time\t2003 \t2002 \t2001 \n" + "".join(rows)
    data = read(content)
    assert data.sizes == {"time": 3, "unit": 2, "geo": 3} and data["freq"][0] == "A"
    np.testing.assert_array_equal(data[:, 0, 0], [np.nan, 2, 1])
    assert read(content, where="unit=PC").size == 9


@pytest.mark.parametrize("flag", [" p", " be", "*", " (r)", "[e]"])
def test_a_flag_after_a_number_is_dropped(read, flag):
    assert read(f"t,a\n1,5.5{flag}\n2,6\n3,7{flag}\n").values.tolist() == [[5.5], [6], [7]]
    assert "flags" in read.notes


@pytest.mark.parametrize("unit", [" k", " m", " bn", "b"])
def test_a_multiplier_is_no_flag(read, unit):
    with pytest.raises(InputError, match="not a number"):
        read(f"t,a\n1,5\n2,6{unit}\n3,7\n")


def test_labels_with_a_letter_stay_labels(read):
    rows = [f"2024-01-0{day},5 {letter},{day}\n" for day in (1, 2, 3) for letter in "bc"]
    assert read("date,form,n\n" + "".join(rows))["form"].values.tolist() == ["5 b", "5 c"]


@pytest.mark.parametrize(
    ("heading", "beside"), [("{0},Flags", "E"), ("Y{0},Y{0}F,Y{0}N", "E,"), ("{0},{0} MoE", "0.1")]
)
def test_columns_beside_each_time_are_left_out(read, heading, beside):
    rows = [["Area", *map(heading.format, (2001, 2002, 2003))]]
    rows += [[area, *(f"{n},{beside}" for n in (1, 2, 3))] for area in "xyz"]
    data = read("\n".join(map(",".join, rows)))
    assert data.T.values.tolist() == [[1, 2, 3]] * 3 and set(data.coords) == {"time", "area"}


def test_the_row_under_a_corner_names_the_labels(read):
    top = "TIME,TIME,2020-01,,2020-02,,2020-03,\nCode,Name,,,,,,\n"
    data = read(top + "AT,Austria,1,,2,,3,p\nEU27_2020,Union,4,,:,c,6,\n")
    assert data.sizes == {"time": 3, "code": 2} and data["name"][0] == "Austria"


YEARS = "".join(f"{year}" + f" {year % 7}.25 9.5" * 6 + "\n" for year in range(2000, 2010))


def test_a_footer_declares_the_padding_and_may_hold_numbers(read):
    footer = "-99.9\nIndex for 5 N to 5 S\nCreated 5 Jan 2011\n"
    assert len(read(YEARS + "2010" + " 1.5" * 11 + " -99.9\n" + footer)) == 131


def test_pieces_of_the_header_are_skipped(read):
    data = read("date,a,b\n2024-01-01,1,2\ndate,a\n2024-01-02,3,4\n\n,,b\n2024-01-03,5,6\n")
    assert data.values.tolist() == [[1, 2], [3, 4], [5, 6]]


def test_a_format_with_a_series_in_each_row_is_named(read):
    with pytest.raises(InputError, match=r"\.tsf"):
        read(b"# Dataset Information\n" + (INPUTS / "series_per_row.tsf").read_bytes())
