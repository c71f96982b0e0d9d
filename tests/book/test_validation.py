"""nbval with our plug-in, in one run over a book with each kind of fault."""

import os
from xml.etree import ElementTree

import pytest
from tiny import add_course, add_notebook, make_book, python

from ttlib.book.runner import notebooks, pipeline

TRAINING = """
import numpy as np
import ttlib

waves = np.sin(np.arange(120)[:, None] / [2, 3])
model = ttlib.DirectRNN(lookback=8, max_steps=60).fit(waves[:100], horizon=4)
error = np.sqrt(np.mean((model.predict(4).values - waves[100:104]) ** 2))
print(f"RMSE {error:.4f}")
"""


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    book = make_book(tmp_path_factory.mktemp("validated"))
    network = add_notebook(book, "part/network", (TRAINING, "trained"), (TRAINING + "#", "trained"))
    add_notebook(book, "part/raises", ("import json; json.loads('{')", "raises-exception"), "1")
    add_course(book)
    pipeline.refresh(book, book.names(), jobs=1)
    edit(book.solutions("part/a"), "chapter.check(2, 2 + 2)", "chapter.check(2, 2 + 3)")
    broken = notebooks.read(network)
    broken.cells[2].source = TRAINING.replace("model.predict(4)", "0.8 * model.predict(4)")
    notebooks.write(broken, network)

    add_notebook(book, "part/unrun", "1")
    ignored = add_notebook(book, "part/ignored", ("2", "nbval-ignore-output"))
    edit(ignored, '"execution_count": null', '"execution_count": 1')
    return book


@pytest.fixture(scope="module")
def outcomes(book):
    """What was said of each test of each notebook, with other arithmetic than made its outputs."""
    plugins = ["-p", "nbval.plugin", "-p", "ttlib.book.runner.validation"]
    variables = {"ATEN_CPU_CAPABILITY": "default", "OMP_NUM_THREADS": "2"}
    variables |= {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = ["-m", "pytest", *plugins, "--nbval", "--junitxml", "report.xml", "notebooks"]
    python(*command, cwd=book.root, env=os.environ | variables)
    found = {}
    for test in ElementTree.parse(book.root / "report.xml").iter("testcase"):
        said = "".join(f"{each.tag}: {each.get('message')} {each.text}" for each in test)
        found.setdefault(test.get("classname").split(".")[2], []).append(said or "passed")
    return found


def test_other_arithmetic_passes_and_a_worse_forecast_fails(outcomes):
    same, worse = outcomes["network"]
    assert same == "passed"
    assert "Cell outputs differ" in worse and "RMSE" in worse


def test_cells_that_nbval_alone_would_not_check_fail(outcomes):
    assert "No stored output" in outcomes["unrun"][0]
    assert "Every cell is checked" in outcomes["ignored"][0]


def test_a_cell_may_be_meant_to_raise(book, outcomes):
    stored = book.notebook("part/raises").read_text()
    assert "JSONDecodeError" in stored
    assert "decoder.py" not in stored  # a traceback would hold this machine's paths
    assert outcomes["raises"][:2] == ["passed", "passed"]


def test_solutions_are_checked_after_their_chapter(outcomes):
    *others, wrong = outcomes["a"]
    assert others == ["passed"] * 5 and "Cell outputs differ" in wrong
    assert "solutions" not in outcomes
