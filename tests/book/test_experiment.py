"""What an experiment fits, reuses and refuses, without a kernel."""

import sys

import numpy as np
import pandas as pd
import pytest

import ttlib
from ttlib import book as api
from ttlib.book import Experiment, Task
from ttlib.evaluation import experiments

WAVE = np.sin(np.arange(80) / 3)
NET = ttlib.TAR(solver="gradient", lags=2, ranks=(1, 1, 1), own_lags=False, max_steps=20)
SIMPLE = {"last": ttlib.LastValue(), "AR": ttlib.AR(lags=2)}


@pytest.fixture
def fitted(book, outputs, monkeypatch):
    """The label and the seeds of each fit that is really made."""
    made, real = [], experiments.fit_and_score

    def noting(task, label, seeds, rates):
        made.append((label, *seeds))
        return real(task, label, seeds, rates)

    monkeypatch.setattr(experiments, "fit_and_score", noting)
    monkeypatch.delenv("TTLIB_FITS", raising=False)
    return made


def compare(models, seeds=(0,), horizon=1, data=WAVE, **options):
    task = Task.forecasting({"data": "wave"}, models, data, horizon, [60, 65, 70], **options)
    return Experiment("part/a").compare("scores", [task], seeds)


def test_a_check_reuses_the_chosen_rates_with_fresh_seeds(fitted):
    experiment = Experiment("part/a")
    tasks = [Task.forecasting({"data": "wave"}, {"net": NET, "last": SIMPLE["last"]}, WAVE, 1, 4)]
    scores = experiment.compare("scores", tasks, [0, 1], [1e-9, 0.03])
    assert scores.groupby(["data", "model", "seed"]).size().tolist() == [4] * 4
    experiment.compare("check", tasks, [5], "scores", patience=2)
    log = experiment.training()[["experiment", "model", "seed", "learning_rate", "updates"]]
    assert log.values.tolist() == [
        ["scores", "net", 0, 0.03, 20],
        ["scores", "net", 1, 0.03, 20],
        ["check", "net", 5, 0.03, 40],
    ]
    with pytest.raises(ttlib.InputError, match="no earlier comparison is called 'score'"):
        experiment.compare("check", tasks, [5], "score")


def test_an_added_model_is_fitted_alone_and_shown(fitted):
    before = compare(SIMPLE)
    after = compare(SIMPLE | {"mine": ttlib.Linear()})
    assert fitted == [("last", 0), ("AR", 0), ("mine", 0)]
    pd.testing.assert_frame_equal(after[after.model != "mine"], before)
    assert after.model.unique().tolist() == ["last", "AR", "mine"]


@pytest.mark.parametrize(
    "change",
    [
        {"horizon": 2},
        {"data": WAVE + (np.arange(80) == 3)},
        {"fits": 2},
        {"losses": lambda *pair: api.block_errors(*pair, blocks=1)},
    ],
)
def test_another_protocol_fits_every_model_again(fitted, change):
    compare(SIMPLE)
    compare(SIMPLE, **change)
    assert len(fitted) == 4


def test_further_seeds_are_added_to_the_finished_ones(fitted):
    runs = [compare({"net": NET}, seeds) for seeds in ([0, 1], [0, 1, 2], [0, 2])]
    assert fitted == [("net", 0, 1), ("net", 0, 2)]
    assert [run.seed.unique().tolist() for run in runs] == [[0, 1], [0, 1, 2], [0, 2]]
    alone = ttlib.backtest(NET, WAVE, 1, [60, 65, 70], refit=False, seeds=[2])
    expected = float(ttlib.metrics.rmse(alone.forecast, alone.actual).squeeze())
    assert api.pooled(runs[2], "RMSE", ["seed"])[2] == pytest.approx(expected)


def test_a_damaged_fit_is_made_again(fitted, book):
    compare(SIMPLE)
    next(book.build.rglob("*.pickle")).write_bytes(b"\x80")
    compare(SIMPLE)
    assert len(fitted) == 3


def test_scores_of_different_protocols_are_never_compared(fitted):
    week = compare({"AR": ttlib.AR(lags=2)}, [0, 1], horizon=7)
    day = compare({"last": ttlib.LastValue()}, [0, 1])
    for other in (day, day.drop(columns="protocol")):
        mixed = pd.concat([week, other])
        for judge in (
            lambda rows: api.Claim.beats("", rows, "last", "AR", paper="", data=""),
            lambda rows: api.pooled(rows, "RMSE"),
            lambda rows: api.gains(rows, "last"),
        ):
            with pytest.raises(ttlib.InputError, match="not all scored on the same data"):
                judge(mixed)


def test_a_notebook_shows_a_bar_with_an_estimate(fitted, monkeypatch, capsys):
    monkeypatch.delenv("TTLIB_PROGRESS", raising=False)
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    compare(SIMPLE)
    assert "scores:   0%" in capsys.readouterr().err.partition("0/2 [00:00<")[0]


@pytest.mark.parametrize(
    ("address", "complaint"),
    [("my.py", "FILE.py:CLASS"), ("none.py:A", "no file"), ("my.py:x", "has no model x")],
)
def test_a_model_that_cannot_be_loaded_is_named(book, address, complaint):
    (book.root / "my.py").write_text("x = 1")
    with pytest.raises(ttlib.InputError, match=complaint):
        api.load_models([address])


def test_a_readers_model_cannot_replace_a_rival(book):
    (book.root / "my.py").write_text("import ttlib\nclass AR(ttlib.AR): pass\nlong = AR(lags=9)")
    models = api.load_models(["my.py:AR", "my.py:long"])
    assert {key: each.lags for key, each in models.items()} == {"AR (yours)": None, "long": 9}
