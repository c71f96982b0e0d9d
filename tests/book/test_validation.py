"""nbval, with our plug-in, on a notebook that trains a real model."""

import os
import shutil

import pytest
from tiny import ROOT, add_notebook, make_book, python

from ttlib.book.runner import notebooks, pipeline

EXPERIMENT = """
import numpy as np
import ttlib

waves = np.sin(np.arange(120)[:, None] / [2, 3])
model = ttlib.DirectRNN(lookback=8, max_steps=60).fit(waves[:100], horizon=4)
error = np.sqrt(np.mean((model.predict(4).values - waves[100:104]) ** 2))
print(f"RMSE {error:.4f}")
"""


def validate(book, **variables):
    command = ["-m", "pytest", "-q", "-p", "ttlib.book.runner.validation", "--nbval", "notebooks"]
    return python(*command, cwd=book.root, env=os.environ | variables)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    book = make_book(tmp_path_factory.mktemp("trained"))
    add_notebook(book, "part/network", (EXPERIMENT, "trained"))
    pipeline.refresh(book, ["part/network"], jobs=1)
    return book


def test_other_arithmetic_passes(trained):
    result = validate(trained, ATEN_CPU_CAPABILITY="default", OMP_NUM_THREADS="2")
    assert "1 passed" in result.stdout, result.stdout


def test_a_broken_model_fails(trained, tmp_path):
    shutil.copytree(ROOT / "ttlib", tmp_path / "ttlib")
    with (tmp_path / "ttlib" / "models/rivals/recurrent/direct_rnn.py").open("a") as library:
        library.write(
            "\n_right = DirectRNN._predict"
            "\nDirectRNN._predict = lambda *arguments: 0.8 * _right(*arguments)\n"
        )
    result = validate(trained, PYTHONPATH=str(tmp_path))
    assert result.returncode == 1
    assert "Cell outputs differ" in result.stdout and "RMSE" in result.stdout


def test_cells_that_nbval_alone_would_not_check_fail(book):
    path = add_notebook(book, "part/unchecked", "1", ("2", "nbval-ignore-output"))
    ran_last = path.read_text().rsplit('"execution_count": null', 1)
    path.write_text('"execution_count": 1'.join(ran_last))
    report = validate(book).stdout
    assert "2 failed" in report
    assert "No stored output" in report and "Every cell is checked" in report


def test_a_cell_may_be_meant_to_raise(book):
    meant = ("import json; json.loads('{')", "raises-exception")
    path = add_notebook(book, "part/a", meant, "print(1)")
    pipeline.refresh(book, ["part/a"], jobs=1)
    cells = notebooks.read(path).cells
    assert (cells[1].outputs[0].ename, cells[2].outputs[0].text) == ("JSONDecodeError", "1\n")
    assert "decoder.py" not in path.read_text()  # a traceback would hold this machine's paths
    assert "2 passed" in validate(book).stdout
