"""Notebooks and their sweeps on a real Dask cluster, on the loopback interface."""

import shutil

import pytest
from tiny import ROOT, add_notebook, python, shown

from ttlib import InputError
from ttlib.book import records, workers
from ttlib.book.cache import StepCache
from ttlib.book.runner import pipeline
from ttlib.cli import main

SWEEP = """
import os, pathlib
import pandas as pd
from ttlib import book

chapter = book.Chapter("part/sweep")
marks, here = pathlib.Path("../..").resolve(), os.getpid()

def step(seed):
    if os.getpid() != here:  # the quick run that fingerprints the record stays here
        with open(marks / "computed", "a") as log:
            log.write(str(seed))
    return seed + 100

scores = chapter.sweep(step, [(seed,) for seed in range(seeds)])
chapter.keep("scores", pd.DataFrame({"score": scores}))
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


def test_a_sweep_runs_on_the_cluster_and_resumes(book, client):
    add_notebook(book, "part/sweep", ("seeds = 1", "parameters"), SWEEP)
    (book.root / "book/profiles/part.yml").write_text("sweep: {seeds: 3}")
    for command in (["run", "part/sweep", "--profile", "full"], ["record"]):
        assert main([*command, "--scheduler", client.scheduler.address]) == 0
    assert sorted((book.root / "computed").read_text()) == ["0", "1", "2"]
    assert (book.results("part/sweep") / "scores.csv").read_text() == "score\n100\n101\n102\n"


@pytest.mark.parametrize("differing", ["tensor/train.py", "numpy"])
def test_nothing_is_kept_from_a_worker_with_other_code(book, client, monkeypatch, differing):
    here = workers._code() | {differing: "0.1"}
    monkeypatch.setattr(workers, "_code", lambda: here)
    add_notebook(book, "part/a", "1")
    with pytest.raises(InputError, match=f"Dask worker.*{differing}"):
        pipeline.update(book, scheduler=client.scheduler.address)
    with pytest.raises(InputError, match=f"Dask worker.*{differing}"):
        StepCache(book.build / "steps", list).sweep(abs, [(-1,)], client)
    assert [path for path in book.build.rglob("*") if path.is_file()] == []


def test_a_worker_that_started_before_an_edit_is_refused(tmp_path):
    shutil.copytree(ROOT / "ttlib", tmp_path / "ttlib")
    edit = "import pathlib; pathlib.Path('ttlib/errors.py').touch()"
    script = f"from ttlib.book.workers import with_our_code; {edit}; with_our_code(abs)(-1)"
    assert "last changed: restart the workers" in python("-c", script, cwd=tmp_path).stderr
