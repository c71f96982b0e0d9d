"""Runs, sweeps and records of a small experiment, as a researcher makes them."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from tiny import TTLIB, add_notebook, make_book, shown

import ttlib
from ttlib.book import Chapter, Experiment, probes, records
from ttlib.book.layout import Book
from ttlib.book.runner import folders, notebooks, outdated, recording
from ttlib.cli import main

NAME = "part/experiments/a"
PARAMETERS = "horizon = 1\nsteps = 60\nadd: list[str] = []", "parameters"
FITS = """
import numpy as np
import ttlib
from ttlib import book, plot

experiment, mine = book.Experiment("part/a"), book.load_models(add)
models = {"=last_1": ttlib.LastValue(), "AR": ttlib.AR(lags=2)} | mine
data = np.sin(np.arange(steps) / 3) + np.cos(np.arange(steps) ** 2) / 9
task = book.Task.forecasting({}, models, data, horizon, range(40, steps - 9), example=40)
scores = experiment.compare("scores", [task], [0, 1])
"""
TABLE = """
means = book.pooled(scores, "RMSE")
book.ranking(means, "At {horizon} steps.", baseline="=last_1", horizon=horizon)
book.claims([book.Claim.beats("AR wins", scores, "AR", "=last_1", paper="", data=f"{steps} steps")])
book.figure(plot.dots(means), "Errors.", alt="Dots.")
experiment.summarise(means)
for name in mine:
    book.gains(scores, name)
"""
EXAMPLES = 'book.say("{count} forecasts", count=len(experiment.examples("scores")))'
CELLS = PARAMETERS, FITS, (TABLE, "record:table"), (EXAMPLES, "record:forecasts")
CHAPTER = 'from ttlib import book\nbook.Chapter("part/a").show("table", "forecasts")'


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    book = make_book(tmp_path_factory.mktemp("recorded"))
    add_notebook(book, NAME, *CELLS)
    add_notebook(book, "part/a", ("rank = 1", "parameters"), CHAPTER)
    (book.root / "book/profiles/part.yml").write_text("a: {steps: 90}")
    recording.record(book, [NAME], folders.Options())
    shutil.rmtree(book.build)
    return book


@pytest.fixture
def book(original, tmp_path, monkeypatch):
    root = shutil.copytree(original.root, tmp_path / "copy")
    monkeypatch.chdir(root)
    monkeypatch.setattr(probes, "probe", probes.probe.__wrapped__)  # tests change models
    return Book(root, root / "_build")


def run(capsys, command):
    assert main(command.split()) == 0
    return Path(capsys.readouterr().out.strip())


def test_the_chapter_shows_the_record_and_the_experiment_its_own_run(book):
    assert "90 steps" in shown(book.notebook("part/a"))
    assert "60 steps" in shown(book.notebook(NAME))


def test_no_order_of_cells_lets_a_run_pass_for_the_record(book, outputs):
    Chapter("part/a").show("table")
    before = outputs.copy()
    Experiment("part/a").keep("scores", pd.DataFrame({"RMSE": [0.0]}))
    outputs.clear()
    Chapter("part/a").show("table")
    assert outputs == before and len(Chapter("part/a").recorded("scores")) == 40


def test_runs_that_start_at_once_each_fill_a_folder(book):
    commands = ([*TTLIB, "run", "part/a", "-p", "horizon", value] for value in "33")
    started = [subprocess.Popen(each, stdout=subprocess.PIPE, text=True) for each in commands]
    first, second = (Path(each.communicate()[0].strip()) for each in started)
    assert first.parent != second.parent
    assert "At 3 steps" in shown(first) and "60 steps" in shown(second)
    folder, manifest = first.parent, records.read_manifest(first.parent)
    assert manifest["parameters"]["horizon"] == 3 and manifest["device"] and manifest["versions"]
    table = pd.read_csv(folder / "tables/table_1.csv")
    assert table.model.tolist() == ["'=last_1", "AR"]
    latex = (folder / "tables/table_1.tex").read_text()
    assert r"=last\_1 &" in latex and rf"AR & \textbf{{{table.RMSE[1]:.3f}}}" in latex
    assert (folder / "figures/figure_1.pdf").read_bytes().startswith(b"%PDF")
    assert "<svg" in (folder / "figures/figure_1.svg").read_text()
    page = first.with_suffix(".html").read_text()
    assert "AR wins" in page and 'alt="Dots."' in page
    assert re.findall(r"""(?:src|href)=["'](?!data:|#)""", page) == []


def test_an_added_model_meets_the_record_without_a_refit(book, capsys, monkeypatch):
    (book.root / "mine").mkdir()
    monkeypatch.chdir("mine")
    Path("my.py").write_text("import ttlib\nclass Mine(ttlib.Climatology): pass")
    before = (book.results(NAME) / "scores.csv").read_bytes()
    path = run(capsys, "run part/a --profile full --add my.py:Mine")
    assert "1 were made now. The record gave 2" in shown(path) and "yours is better" in shown(path)
    assert "The record keeps no forecasts" in shown(path)
    scores = records.read_table(path.parent, "scores")
    pd.testing.assert_frame_equal(scores[:40], records.read_table(book.results(NAME), "scores"))
    assert (book.results(NAME) / "scores.csv").read_bytes() == before


def test_a_sweep_compares_its_runs_and_resumes(book, capsys):
    run(capsys, "run part/a -p horizon 2")
    folder = run(capsys, "sweep part/a horizon 1 2").parent
    assert "earlier runs here 2" in shown(folder / "run_2/a.ipynb")
    table = pd.read_csv(folder / "tables/table_1.csv", index_col="model")
    for at in "12":
        own = records.read_table(folder / f"run_{at}", "main_score").RMSE
        assert table[at].tolist() == pytest.approx(own.tolist())
    assert (folder / "figures/figure_1.svg").exists() and (folder / "sweep.html").exists()


def test_recording_again_fits_only_a_model_that_has_changed(book, capsys):
    path = book.results(NAME) / records.FINGERPRINT
    fingerprint = records.read(path)
    fingerprint["probes"]["AR"]["default"][0] += 0.01
    records.write(path, fingerprint)
    assert main(["record", "--check"]) == 1
    assert (
        "part/a is outdated: the arithmetic or the defaults have changed in AR\n"
        in capsys.readouterr().err
    )
    outdated.mark(book, [NAME], "Left behind.")
    assert main(["record"]) == 0
    [notebook] = book.build.rglob("a.ipynb")
    assert "1 were made now. The record gave 1" in shown(notebook)
    assert "Left behind." not in book.notebook("part/a").read_text()
    assert shown(book.notebook("part/a")).endswith("4 forecasts")  # the earlier picture stays
    assert outdated.difference(book, NAME) is None


def test_a_failed_run_leaves_no_folder(book):
    assert main(["run", "part/a", "--add", "none.py:Mine"]) == 2
    assert list((book.build / "runs/part/a").iterdir()) == []


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("# part/experiments/a", "# New words on VAR", None),
        ("means = book", "means  =  book", None),
        ("lags=2", "lags=3", "its code or its full parameters have changed"),
        ("horizon = 1", "horizon = 2", "its code or its full parameters have changed"),
        ("At 1 steps", "At 2 steps", "its quick run has changed, in table"),
    ],
)
def test_what_outdates_a_record(book, old, new, reason):
    text = book.notebook(NAME).read_text()
    assert old in text
    book.notebook(NAME).write_text(text.replace(old, new))
    found = outdated.difference(book, NAME)
    assert found == reason or found.startswith(reason)
    assert outdated.needs_refit(book, NAME) == ("quick" in str(reason))


def test_changed_arithmetic_outdates_a_record(book, monkeypatch):
    right = ttlib.AR._predict
    monkeypatch.setattr(ttlib.AR, "_predict", lambda *arguments: 1.01 * right(*arguments))
    assert outdated.difference(book, NAME).endswith("changed in AR")


def test_a_marked_record_is_named_and_passes(book, capsys):
    (book.results(NAME) / records.FINGERPRINT).unlink()
    assert outdated.difference(book, NAME) == "it has no fingerprint"
    for reason in ("First.", "A <b>new</b>\nloop."):
        assert main(["record", "--mark-outdated", reason, "part/a"]) == 0
    assert main(["record", "--check"]) == 0
    assert "part/a is marked as outdated: A <b>new</b> loop." in capsys.readouterr().err
    _, notice, *code = notebooks.read(book.notebook("part/a")).cells
    assert r"A \<b\>new\</b\> loop." in notice.source and len(code) == 2


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("record --mark-outdated part/a", "name the records"),
        ("record --mark-outdated Why part/b", "no record"),
        ("record --check --mark-outdated Why", "not allowed with"),
        ("record --check --force", "for recording"),
        ("run part/a -p rnak 1", "the parameters are horizon"),
        ("run part/b --add my.py:Mine", "takes no --add"),
        ("sweep part/a horizon 1 1", "given twice"),
        ("sweep part/a horizon 1 x", "horizon must be int"),
        ("sweep part/b horizon 1", "is a chapter"),
    ],
)
def test_bad_input_changes_nothing(book, capsys, command, complaint):
    add_notebook(book, "part/b", "1")
    assert main(command.split()) == 2
    assert complaint in capsys.readouterr().err and not book.build.exists()
    assert "outdated" not in json.dumps(records.read_manifest(book.results(NAME)))


def test_a_record_names_the_accelerator_that_its_fits_took(book, capsys):
    step = """
from ttlib import book
from ttlib.models.core.devices import resolve_device

def step(device):
    return {"kind": resolve_device(device).type}

book.Experiment("part/a").sweep("kinds", step, [{"device": "cpu"}, {"device": "meta"}])
"""
    add_notebook(book, NAME, PARAMETERS, (step, "record:table"))
    add_notebook(book, "part/a", 'from ttlib import book\nbook.Chapter("part/a").provenance()')
    assert main(["record", "part/a"]) == 0
    said = shown(book.notebook("part/a"))
    assert "minutes on meta and" in said and "CPU minutes" not in said
    shutil.rmtree(book.build)
    assert "ran on meta" in shown(run(capsys, "run part/a"))  # from the record's fits alone
