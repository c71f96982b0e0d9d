"""Records that the code has left behind: finding them, and marking them."""

import shutil

import numpy as np
import pandas as pd
import pytest
from tiny import add_notebook, make_book

import ttlib
from ttlib.book import records
from ttlib.book.layout import Book
from ttlib.book.runner import notebooks, outdated, pipeline, probes
from ttlib.cli import main

PARAMETERS = ("model = 'LastValue'", "parameters")
EXPERIMENT = """
import time
import numpy as np
import pandas as pd
from ttlib import book

chapter = book.Chapter("part/a")
forecast = np.sin(np.arange(2.0))
chapter.keep("scores", pd.DataFrame({"forecast": forecast, "seconds": time.time()}))
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Only its full profile names TTDMD."""
    book = make_book(tmp_path_factory.mktemp("recorded"))
    add_notebook(book, "part/a", PARAMETERS, EXPERIMENT)
    (book.root / "book/profiles/part.yml").write_text("a: {model: TTDMD}")
    pipeline.record(book, ["part/a"])
    return book


@pytest.fixture
def book(original, tmp_path, monkeypatch):
    root = shutil.copytree(original.root, tmp_path / "copy")
    monkeypatch.chdir(root)
    monkeypatch.setattr(probes, "probe", probes.probe.__wrapped__)  # tests change models
    return Book(root, root / "_build")


@pytest.fixture
def kept(book):
    return records.read_fingerprint(book.results("part/a"))["kept"]


def test_edited_prose_and_moved_code_leave_a_record_current(book):
    moved = EXPERIMENT.replace("forecast =", "# A comment\nforecast =").split("\n\n")
    add_notebook(book, "part/a", ("New words on VAR.", "markdown"), PARAMETERS, *moved)
    assert main(["record", "--check"]) == 0


def test_changed_arithmetic_outdates_a_record_even_after_a_refresh(book, monkeypatch, capsys):
    right = ttlib.TTDMD._predict
    monkeypatch.setattr(ttlib.TTDMD, "_predict", lambda *arguments: 1.01 * right(*arguments))
    for command, status in (["refresh"], 0), (["record", "--check", "part"], 1):
        assert main(command) == status
        report = capsys.readouterr().err
        assert "part/a is outdated: the arithmetic has changed in TTDMD\n" in report
        assert "--mark-outdated REASON part/a" in report


def test_a_table_is_compared_without_its_labels_or_timings(tmp_path):
    columns = {"model": "a", "RMSE": [1.5, 9], "won": True, "seconds": 3.0, "CPU s": 4.0}
    records.write_table(tmp_path, "t", pd.DataFrame(columns, index=["test", "CPU time"]))
    assert outdated.kept_numbers(tmp_path) == {
        "t.csv, column RMSE": [1.5],
        "t.csv, column won": [1],
    }


def test_a_marked_record_is_named_and_passes(book, capsys):
    for reason in ("First.", "A <b>new</b>\nloop."):
        assert main(["record", "--mark-outdated", reason, "part/a"]) == 0
    assert main(["record", "--check"]) == 0
    assert "part/a is marked as outdated: A <b>new</b> loop." in capsys.readouterr().err
    _, notice, *code = notebooks.read(book.notebook("part/a")).cells
    assert r"A \<b\>new\</b\> loop." in notice.source and len(code) == 2


def test_changed_parameters_or_no_fingerprint_mean_outdated(book, kept):
    assert kept == {"scores.csv, column forecast": [0, 0.841471]}
    assert outdated.difference(book, "part/a", kept) is None
    (book.root / "book/profiles/part.yml").write_text("a: {model: DMD}")
    assert outdated.difference(book, "part/a", kept) == "its parameters have changed: model"
    (book.root / "book/profiles/part.yml").write_text("a: {gone: 1}")
    assert "unknown parameter 'gone'" in outdated.difference(book, "part/a", kept)
    (book.results("part/a") / records.FINGERPRINT).unlink()
    assert outdated.difference(book, "part/a", kept) == "it has no fingerprint"


def test_a_changed_recipe_outdates_only_a_record_that_uses_recipes(book, kept):
    fingerprint = records.read_fingerprint(book.results("part/a"))
    fingerprint["TTDMD"]["paper"][0] += 1
    records.write_fingerprint(book.results("part/a"), fingerprint)
    assert outdated.difference(book, "part/a", kept) is None
    add_notebook(book, "part/a", PARAMETERS, EXPERIMENT, "ttlib.TTDMD.paper()")
    assert outdated.difference(book, "part/a", kept) == "the arithmetic has changed in TTDMD"


@pytest.mark.parametrize(
    ("trained", "now", "current"),
    [
        (False, [1.0001, 2, 3, 1e-5, np.nan], True),
        (False, [1, 2, 3.03, 0, np.nan], False),
        (True, [1, 2, 3.3, 0, np.nan], True),
        (True, [1, 2, 4.0, 0, np.nan], False),
        (True, [1.01, 2.02, 3.03, 0, np.nan], False),
        (True, [1, 2, 3, 0, 5], False),
        (True, [1, 2, np.inf, 0, np.nan], False),
        (True, [1, 2, 3, 0], False),
    ],
)
def test_only_rounding_is_forgiven(book, trained, now, current):
    models = {probes.TRAINING: {}} if trained else {}
    then = {"kept": {"RMSE": [1, 2, 3, 0, np.nan]}}
    records.write_fingerprint(book.results("part/a"), then | models)
    assert (outdated.difference(book, "part/a", {"RMSE": now}) is None) == current


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--mark-outdated", "part/a"], "name the records"),
        (["--mark-outdated", " ", "part/a"], "reason is empty"),
        (["--mark-outdated", "Why", "part/b"], "no record"),
        (["--check", "--mark-outdated", "Why"], "not allowed with"),
        (["--check", "--force"], "for recording"),
    ],
)
def test_bad_input_marks_nothing(book, capsys, arguments, complaint):
    add_notebook(book, "part/b", "1")
    assert main(["record", *arguments]) == 2
    assert complaint in capsys.readouterr().err and not outdated.mark_of(book, "part/a")
