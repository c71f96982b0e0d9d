"""Text is split as the csv module splits it, and a fault is named by its row."""

import numpy as np
import pandas as pd
import pytest

from ttlib import InputError

DAYS = pd.date_range("2020", periods=1500)
ROWS = [f'{day:%F},"Zürich, {s}",{i}.25\n' for i, day in enumerate(DAYS) for s in "NS"]


@pytest.mark.parametrize("between", ["", "\n", ",,\n", "date,store,n\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_long_file_with_an_odd_row_and_a_footer(read, between, encoding):
    text = "".join(["date,store,n\n", *ROWS[:700], between, *ROWS[700:], "Source: us"])
    data = read(text.replace("\n", "\r\n").encode(encoding))
    assert data["store"].values.tolist() == ["Zürich, N", "Zürich, S"]
    np.testing.assert_array_equal(data.T, [np.arange(1500) + 0.25] * 2)


@pytest.mark.parametrize(("fault", "message"), [("x", "holds"), (",1", "has 4"), (',"', "cannot")])
def test_a_fault_far_down_is_named_by_its_row(read, fault, message):
    rows = ["date,store,n\n", *ROWS[:500], "\n", *ROWS[500:]]
    rows[999] = rows[999].replace("\n", f"{fault}\n")
    with pytest.raises(InputError, match=f"row 1000.* {message}"):
        read("".join(rows).replace('"Zürich, ', "").replace('",', ","))


@pytest.mark.parametrize(
    ("separator", "gap", "written", "label"),
    [
        (",", ",", '"a ""b"", c"', 'a "b", c'),
        (",", ",", '12" pipe', '12" pipe'),
        (",", ",", '"two\n\nlines"', "two\n\nlines"),
        (",", ",  ", '"a, b"', "a, b"),
        (",", ", ", '"a, ""b"""', 'a, "b"'),
        (" ", " \t ", '"a  b"', "a  b"),
        ("¦", "¦", "a", "a"),
    ],
)
def test_labels_survive_splitting(read, separator, gap, written, label):
    rows = [(f"{day:%F}", s, str(i)) for i, day in enumerate(DAYS[:200]) for s in (written, "z")]
    text = "\n".join(gap.join(row) for row in [("date", "store", "n"), *rows])
    data = read(text, separator=separator)
    assert data["store"].values.tolist() == [label, "z"]
    np.testing.assert_array_equal(data.T, [range(200)] * 2)


def test_a_name_may_run_over_two_lines(read):
    data = read('t,"sales\n(kg)"\n1,5\n2,6\n')
    assert data["series"].values.tolist() == ["sales\n(kg)"] and not read.notes


@pytest.mark.parametrize("gap", ["", "NA", "n/a", "-1"])
def test_a_long_column_of_measurements_keeps_its_digits_and_gaps(read, gap):
    values = np.random.default_rng(0).normal(size=60_000)
    rows = [f"{step},{value!r}\n" for step, value in enumerate(values.tolist())]
    rows[7], values[7] = f"7,{gap}\n", np.nan
    np.testing.assert_array_equal(read("t,a\n" + "".join(rows), missing=-1)[:, 0], values)
