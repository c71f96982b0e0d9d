"""Notebooks and their sweeps on a real Dask cluster, on the loopback interface."""

import shutil
from pathlib import Path

import pytest
from tiny import ROOT, add_notebook, python, shown

from ttlib import InputError
from ttlib.book import Experiment, records, workers
from ttlib.book.runner import pipeline
from ttlib.cli import main

SWEEP = """
import os
from ttlib import book

experiment, mine = book.Experiment("part/sweep"), book.load_models(add)

def step(seed, model):
    return {"score": model.fit([1.0, 2, 3]).predict().item() + seed, "process": os.getpid()}

cases = [{"seed": seed, "model": mine["Mine"]} for seed in range(3)]
print(os.getpid() in experiment.sweep("scores", step, cases).process.tolist())
"""


def test_notebooks_travel_with_their_files_and_give_the_serial_outputs(book, client, capsys):
    (book.root / "notebooks/part/mine.csv").write_text("42")
    book.results("part/a").mkdir(parents=True)
    records.update_manifest(book.results("part/a"), parameters={"rank": 7})
    add_notebook(
        book,
        "part/a",
        ("dataset = 'mine.csv'", "parameters"),
        "from ttlib import book\n"
        "print(open(dataset).read(), book.Chapter('part/a').recorded_parameters)",
    )
    add_notebook(book, "part/b", "import os; print(os.getcwd())")
    add_notebook(book, "part/c", "1 / 0")
    assert main(["book", "--scheduler", client.scheduler.address]) == 1
    assert "part/c failed in code cell 1 (1 / 0): ZeroDivisionError" in capsys.readouterr().err
    done = book.build / "executed/quick/part"
    assert shown(done / "a.ipynb") == "42 {'rank': 7}\n"
    assert not shown(done / "b.ipynb").startswith(str(book.root))


def test_a_readers_model_is_fitted_on_a_cluster_that_lacks_its_file(book, client, capsys):
    add_notebook(book, "part/experiments/sweep", ("add: list[str] = []", "parameters"), SWEEP)
    (book.root / "my.py").write_text("import ttlib\nclass Mine(ttlib.LastValue): pass")
    command = ["run", "part/sweep", "--add", "my.py:Mine", "--scheduler", client.scheduler.address]
    assert main(command) == 0
    path = Path(capsys.readouterr().out.strip())
    assert shown(path) == "False\n"
    assert records.read_table(path.parent, "scores").score.tolist() == [3, 4, 5]


@pytest.mark.parametrize("differing", ["tensor/train.py", "numpy"])
def test_nothing_is_kept_from_a_worker_with_other_code(book, client, monkeypatch, differing):
    here = workers._code() | {differing: "0.1"}
    monkeypatch.setattr(workers, "_code", lambda: here)
    add_notebook(book, "part/a", "1")
    with pytest.raises(InputError, match=f"Dask worker.*{differing}"):
        pipeline.update(book, scheduler=client.scheduler.address)
    monkeypatch.setenv("TTLIB_SCHEDULER", client.scheduler.address)
    with pytest.raises(InputError, match=f"Dask worker.*{differing}"):
        Experiment("part/a").sweep("rows", dict, [{"seed": 1}])
    assert [path for path in book.build.rglob("*") if path.is_file()] == []


def test_a_worker_that_started_before_an_edit_is_refused(tmp_path):
    shutil.copytree(ROOT / "ttlib", tmp_path / "ttlib")
    edit = "import pathlib; pathlib.Path('ttlib/errors.py').touch()"
    script = f"from ttlib.book.workers import with_our_code; {edit}; with_our_code(abs)(-1)"
    assert "last changed: restart the workers" in python("-c", script, cwd=tmp_path).stderr
