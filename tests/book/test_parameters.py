import pytest
from tiny import add_notebook

from ttlib import InputError
from ttlib.book import parameters

CELL = """
dataset = "a#b"  # a name, such as x = y, or a path
# explained above
steps = 3
tolerance = 1e-3
shuffle = False
ranks = [1, 2]
shape: tuple[int, int] = (4, 5)
sizes = [(1, 2), (3, 4)]
names = ["soil"]
rank: int | None = None
budget = {"soil": 2}
"""


@pytest.fixture
def known(book):
    return parameters.declared(add_notebook(book, "part/a", (CELL, "parameters")))


def test_comments_explain_parameters(known):
    assert known["dataset"].default == "a#b"
    assert known["dataset"].comment == "a name, such as x = y, or a path"
    assert known["steps"].comment == "explained above"


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("dataset", "007", "007"),
        ("dataset", "'); import os #", "'); import os #"),
        ("steps", "010", 10),
        ("tolerance", "1e-5", 1e-5),
        ("tolerance", "1", 1.0),
        ("shuffle", "true", True),
        ("shuffle", "False", False),
        ("ranks", "[3, 4]", [3, 4]),
        ("ranks", "3,4", [3, 4]),
        ("ranks", "3", [3]),
        ("shape", "[6, 7]", (6, 7)),
        ("sizes", "[[5, 6]]", [(5, 6)]),
        ("names", "motes, no, 007", ["motes", "no", "007"]),
        ("rank", "4", 4),
        ("rank", "None", None),
        ("budget", "{motes: 3}", {"motes": 3}),
    ],
)
def test_text_becomes_the_declared_type(known, name, text, expected):
    assert repr(parameters.parsed(known, [(name, text)])[name]) == repr(expected)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("steps", "2.5"),
        ("steps", "True"),
        ("steps", ""),
        ("tolerance", "nan"),
        ("shuffle", "2"),
        ("ranks", "[1, x]"),
        ("shape", "1,2,3"),
        ("rank", "many"),
    ],
)
def test_ill_typed_values_are_refused(known, name, text):
    with pytest.raises(InputError, match=f"{name} must be"):
        parameters.parsed(known, [(name, text)])


def test_unknown_name_is_refused_with_the_valid_ones(known):
    with pytest.raises(InputError, match="'step'.*dataset, steps, tolerance"):
        parameters.parsed(known, [("step", "1")])


def test_yaml_exponent_is_a_number(known):
    assert known["tolerance"].check("1e-3") == 0.001


def test_a_default_may_be_any_expression(book):
    cell = "import numpy\nn = 3\na = list(range(n))\nb = range(n)\nc = numpy.arange(n)\nd = None"
    known = parameters.declared(add_notebook(book, "part/a", (cell, "parameters")))
    assert [each.default for each in known.values()] == [3, *[[0, 1, 2]] * 3, None]
    assert parameters.parsed(known, [("b", "4,5"), ("d", "7")]) == {"b": [4, 5], "d": 7}


@pytest.mark.parametrize("line", ["x = 2 * y", "x = (", "x: Path = 'a'"])
def test_a_cell_that_cannot_run_is_refused(book, line):
    with pytest.raises(InputError, match="must run by itself: (Name|Syntax)Error"):
        parameters.declared(add_notebook(book, "part/a", (line, "parameters")))
