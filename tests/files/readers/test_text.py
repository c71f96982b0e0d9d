"""A file as people really save it gives the same array as a clean one."""

import gzip
import unicodedata

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ttlib import InputError
from ttlib.data.tables import limits

CLEAN = """\
date,Zürich,New York
2024-01-30,1250.5,-3.25
2024-01-31,990.75,
2024-02-01,1000,7
"""
EXPECTED = xr.DataArray(
    [[1250.5, -3.25], [990.75, np.nan], [1000, 7]],
    {"time": pd.date_range("2024-01-30", periods=3), "series": ["Zürich", "New York"]},
)
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "split accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": 'date  Zürich "New York"\n' + BODY.replace(",\n", ",NA\n").replace(",", "   "),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1250", "1.250").replace("1000", "1.000"),
    "thousands spaces": EUROPEAN.replace("1250", "1\u202f250").replace("1000", "1 000"),
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"').replace("1000", '"1,000"'),
    "thousands apostrophes": CLEAN.replace("1250", "1'250"),
    "currency": CLEAN.replace("-3.25", "-$3.25").replace(",7", ",$7"),
    "brackets": CLEAN.replace("-3.25", "(3.25)"),
    "typographic minus": CLEAN.replace("-3.25", "−3.25"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "stray spaces": CLEAN.replace(",", " , "),
    "empty rows": HEADER + "\n" + ROWS[0] + ",,\n  \n" + "".join(ROWS[1:]) + ",,\n\n",
    "empty last column": CLEAN.replace("\n", ",\n"),
    "separator after the data only": HEADER + BODY.replace("\n", ",\n"),
    "header case": CLEAN.replace("date", "DATE"),
    "unnamed dates": CLEAN.replace("date", ""),
    "unsorted": HEADER + "".join(ROWS[::-1]),
    **{f"gap as {gap}": CLEAN.replace(",\n", f",{gap}\n") for gap in ("NA", "#N/A", "Null", "-")},
}
NOTED = {
    "cp1252": (CLEAN.encode("cp1252"), "cp1252, which gives 'Zürich'"),
    "title": ("Sales by city\n\n" + CLEAN, "Sales by city"),
    "padded title": ("Sales by city,,\n,,\n" + CLEAN, "Sales by city"),
    "details": ("Exported,2024-03-01\nRows,3\n" + CLEAN, "2 row"),
    "comments": ("# one, two, three\n" + CLEAN, "# one"),
    "units": (HEADER + "day,kg,kg\n" + BODY, "row 2"),
    "totals": (CLEAN + "Total,3241.25,3.75\n", "Total"),
    "source": (CLEAN + "\nSource: the sales office, 2024\n", "Source"),
    "closing rule": (CLEAN + "***\n", "***"),
    "short row": (CLEAN.replace(",\n", "\n"), "row 3 has only 2 of 3"),
    "repeated row": (CLEAN + ROWS[0], "rows 2 and 5"),
    "row names": ("," + HEADER + "".join(f"{i},{row}" for i, row in enumerate(ROWS)), "column 1"),
}


@pytest.mark.parametrize("name", SAME)
def test_spellings_of_one_table_agree(read, name):
    xr.testing.assert_equal(read(SAME[name]), EXPECTED)
    assert not read.notes


@pytest.mark.parametrize("name", NOTED)
def test_whatever_is_guessed_or_left_out_is_reported(read, name):
    content, note = NOTED[name]
    xr.testing.assert_equal(read(content), EXPECTED)
    assert note in read.notes


@pytest.mark.parametrize(
    ("content", "message", "options", "last"),
    [
        ("t;a\n1;1.250\n2;990\n", r"row 2, column 'a'.*--decimal", {"decimal": ","}, [1250, 990]),
        ("t;a\n1;1,250\n2;2,500\n", r"row 2, column 'a'.*--decimal", {"decimal": ","}, [1.25, 2.5]),
        ("t\ta\n1\t1.250\n2\t990\n", r"row 2.*--decimal", {"decimal": "."}, [1.25, 990]),
        (
            "t,a\n1,5\n2,err\n3,6\n",
            r"row 3, column 'a'.*--missing",
            {"missing": "err"},
            [np.nan, 6],
        ),
        ("t,a\n1,err\n2,5\n3,6\n", r"row 2, column 'a'.*--missing", {"missing": "err"}, [5, 6]),
        ("t,a\n1,5\n2,1e999\n3,6\n", r"row 3.*infinite", {"missing": "1e999"}, [np.nan, 6]),
        ("t,a\n1,5\n2,6\n2,8\n", r"rows 3 and 4.*--duplicates", {"duplicates": "mean"}, [5, 7]),
        ("t,a\n1,5\n2,6\n2,8\n", r"rows 3 and 4", {"duplicates": "sum"}, [5, 14]),
        ("t,a\n1,5\n2,6\n2,8\n", r"rows 3 and 4", {"duplicates": "last"}, [5, 8]),
        ("t,a,a\n1,5,6\n2,7,8\n", r"two columns are named 'a'", {"values": "3"}, [6, 8]),
        ("u,v\na,b\n1,2\n3,4\n", r"rows 1 and 2.*--header", {"header": 2}, [2, 4]),
        ("a\n1,5\n2,5\n", r"row 1 has 1 column.*--separator", {"separator": ";"}, [1.5, 2.5]),
        ("t,a\n1,5\n2,6\n".encode("utf-16-le"), "--encoding", {"encoding": "utf-16-le"}, [5, 6]),
    ],
)
def test_a_doubt_names_its_place_and_the_option_that_settles_it(
    read, content, message, options, last
):
    with pytest.raises(InputError, match=message):
        read(content)
    np.testing.assert_array_equal(read(content, **options)[-2:, -1], last)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        ("t,a\n1,NA\n2,NA\n", "no column holds numbers"),
        (CLEAN.replace("990.75", "990,75,1"), "row 3 has 5 fields"),
        ("1 2 3\n4 5 6\n7 9\n1 2 3\n", "row 3 has 2 fields"),
        ("t;a\n1;1.5\n2;2,5\n", "same decimal mark"),
        ("t,a\n1,12%\n2,0.5\n", "one unit"),
        ("t,a\n1,$12\n2,€5\n", "one unit"),
        (CLEAN.replace("2024-01-31", ""), "row 3 has no time"),
        (CLEAN.replace("2024-02-01,", ","), "row 4 has no time"),
        (CLEAN.replace("2024-01-30", "soon"), "row 2.*not a date"),
        (CLEAN.replace("990", '"990'), "row 3.*quotation"),
        ('t,a,note\n1,5,ok\n2,6,"late\n3,7,ok\n', "row 3.*quotation"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "gzip stream is damaged"),
        (bytes(range(256)), "not text"),
        ('{"a": [1, 2]}', "JSON"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1251", ["Москва", "Новосибирск", "Екатеринбург", "Нижний Новгород", "Казань"]),
        ("cp1250", ["Łódź", "Kraków", "Gdańsk", "Wrocław", "Białystok"]),
        ("cp1253", ["Αθήνα", "Θεσσαλονίκη", "Πάτρα", "Ηράκλειο", "Λάρισα"]),
        ("cp932", ["東京", "大阪", "名古屋", "さいたま", "札幌"]),
        ("cp1252", ["Besançon", "São Paulo", "Málaga", "Köln", "T (°C)"]),
    ],
)
def test_a_code_page_is_noted_and_can_be_set(read, page, names):
    content = (",".join(["t", *names]) + "\n1,1,2,3,4,5\n2,1,2,3,4,5\n").encode(page)
    guessed = read(content)["series"].values.tolist()
    assert "--encoding" in read.notes and (page != "cp1252" or guessed == names)
    assert read(content, encoding=page)["series"].values.tolist() == names
    assert not read.notes


def test_a_wrong_encoding_is_refused_at_its_row(read):
    with pytest.raises(InputError, match="row 5 is not valid utf-8"):
        read(CLEAN.encode() + "2024-02-02,é,1".encode("cp1252"), encoding="utf-8")


@pytest.mark.parametrize("separator", [",", " ", "\t"])
@pytest.mark.parametrize("width", [1, 3])
def test_bare_numbers_are_steps_in_order(read, tmp_path, separator, width):
    values = np.random.default_rng(0).normal(size=(30, width))
    np.savetxt(tmp_path / "bare.txt", values, delimiter=separator)
    data = read(None, "bare.txt")
    np.testing.assert_array_equal(data, values)
    np.testing.assert_array_equal(data["time"], range(30))
    names = list("abc"[:width])
    np.savetxt(tmp_path / "bare.txt", values, delimiter=separator, header=separator.join(names))
    assert read(None, "bare.txt")["series"].values.tolist() == names


def test_a_row_of_gaps_keeps_its_place_when_there_are_no_times(read):
    np.testing.assert_array_equal(read("a,b\n,\n1,2\n,\n3,4\n")[-3:, 0], [1, np.nan, 3])


def test_numeric_ids_are_told_from_data(read):
    body = "61.5,40.25,55\n" * 6
    assert read("773869,767541,717447\n" + body)["series"][0] == "773869"
    assert "--header" in read.notes
    assert read("60,41,57\n" + body).shape == (7, 3)
    assert read("773869,767541,717447\n" + body, header=0).shape == (7, 3)


def test_digits_grouped_in_lakhs(read):
    assert read("t;a\n1;12,34,567\n2;1,00,000.5\n")[:, 0].values.tolist() == [1234567, 100000.5]


def test_a_number_is_a_gap_if_it_is_listed(read):
    content = "t,a\n1,5.5\n2,-200.0\n3,6\n"
    assert read(content)[1] == -200
    assert read(content, missing=-200)[1].isnull() and not read.notes


def test_a_compressed_file_is_measured_unpacked(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit of 1,000 bytes"):
        read(gzip.compress(b"1,2\n" * 1000))


@pytest.mark.parametrize(
    "options",
    [
        {"header": -1},
        {"separator": "ab"},
        {"decimal": ";"},
        {"encoding": "klingon"},
        {"date_format": "dmy"},
        {"timezone": "Mars/Olympus"},
        {"duplicates": "max"},
        {"sheet": "one"},
        {"time": "when"},
        {"keys": "shop"},
        {"values": []},
    ],
)
def test_a_bad_option_is_named(read, options):
    with pytest.raises(InputError, match=f"{next(iter(options))}= in Python"):
        read(CLEAN, **options)
