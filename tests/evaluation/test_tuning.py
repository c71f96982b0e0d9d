import json

import numpy as np
import optuna
import pandas as pd
import pytest

import ttlib
from ttlib import InputError
from ttlib.evaluation import tuning
from ttlib.evaluation.spaces import default_space
from ttlib.models import CATALOGUE, model_class
from ttlib.models.core.settings import clone

RNG = np.random.default_rng(0)
WEEKS = np.tile(RNG.normal(size=(7, 2)), (12, 1)) + 0.05 * RNG.normal(size=(84, 2))
SPACE = {"lookback": (1, 12), "ridge": (1e-4, 10.0)}


def search(data=WEEKS, origins=3, **options):
    return ttlib.tune(ttlib.Linear(lookback=1), data, 2, origins, **{"space": SPACE} | options)


@pytest.fixture
def fits(monkeypatch):
    """The models that have been backtested."""
    seen = []

    def counted(model, *args, **kwargs):
        seen.append(model)
        return ttlib.backtest(model, *args, **kwargs)

    monkeypatch.setattr(tuning, "backtest", counted)
    return seen


def test_finds_the_period_and_scores_it_as_by_hand(fits):
    model = ttlib.SeasonalNaive(period=2)
    found = ttlib.tune(model, WEEKS, 2, [70, 75], trials=12, space={"period": [3, 5, 7]})
    steps = np.array([70, 71, 75, 76])
    assert found.score == pytest.approx(np.sqrt(np.mean((WEEKS[steps] - WEEKS[steps - 7]) ** 2)))
    assert (found.model.period, model.period, found.trials.period[0]) == (7, 2, 2)
    assert len(found.trials) == 12
    assert len(fits) == found.trials.period.nunique()  # a repeated point is not fitted again


def test_correlation_is_maximised():
    found = search(trials=6, metric="corr")
    assert found.score == found.trials.score.max() > found.trials.score.min()


@pytest.mark.parametrize("sampler", ["tpe", "gp", "random"])
def test_an_interrupted_search_resumes_and_ends_the_same(sampler, tmp_path, fits):
    options = {"sampler": sampler, "batch": 2, "storage": tmp_path / "trials.json"}
    search(trials=7, **options)  # stops inside a batch
    resumed = search(trials=9, **options)
    assert len(fits) <= 9
    pd.testing.assert_frame_equal(resumed.trials, search(trials=9, sampler=sampler, batch=2).trials)
    fits.clear()
    pd.testing.assert_frame_equal(search(trials=4, **options).trials, resumed.trials[:4])
    assert not fits


def test_each_trial_is_stored_as_it_finishes(tmp_path, monkeypatch):
    def failing(model, *args, **kwargs):
        if len(json.loads(path.read_text())["trials"]) == 3:
            raise KeyboardInterrupt
        return ttlib.backtest(model, *args, **kwargs)

    path = tmp_path / "trials.json"
    monkeypatch.setattr(tuning, "backtest", failing)
    with pytest.raises(KeyboardInterrupt):
        search(trials=6, storage=path)


def test_a_cluster_gives_the_serial_trials(client, fits):
    spread = search(trials=12, client=client)
    assert not fits  # none ran in this process
    pd.testing.assert_frame_equal(spread.trials, search(trials=12).trials)


def test_the_seed_decides_the_search_and_optuna_is_left_as_it_was(capfd):
    verbosity = optuna.logging.get_verbosity()
    first, other = (search(trials=3, seed=seed).trials for seed in (0, 1))
    assert (first.ridge[1:] != other.ridge[1:]).all()
    assert optuna.logging.get_verbosity() == verbosity
    assert "study" not in capfd.readouterr().err


def test_nothing_after_the_validation_forecasts_is_seen():
    tampered = WEEKS.copy()
    tampered[62:] = 77
    honest, other = (search(data, [50, 60], trials=4).trials for data in (WEEKS, tampered))
    pd.testing.assert_frame_equal(honest, other)


def test_settings_that_the_data_cannot_support_fail_their_trial():
    found = search(trials=3, space={"lookback": [500]})
    assert found.model.lookback == 1
    assert found.trials.score[1:].isna().all()
    assert found.trials.error[1:].str.contains("at least 502").all()
    with pytest.raises(InputError, match="no trial could be scored"):
        ttlib.tune(ttlib.Linear(lookback=400), WEEKS, 2, trials=2, space={"lookback": [500]})


@pytest.mark.parametrize("name", CATALOGUE)
def test_every_model_accepts_its_default_space(name):
    model = model_class(name)()
    space = default_space(model)
    assert space or name in ("LastValue", "Combination")
    for setting, values in space.items():
        for value in values:
            assert getattr(clone(model, **{setting: value}), setting) == value


def test_tssnets_space_is_the_papers():
    model = ttlib.TSSNet.paper(lookback=14, max_steps=1)
    trials = ttlib.tune(model, WEEKS, 2, trials=4).trials
    assert trials.window.between(5, 10).all()
    assert trials.stride.between(1, 5).all()
    assert trials.learning_rate.between(0, 0.01).all()
    assert trials.score.nunique() == 4


def test_storage_of_anything_else_is_refused_and_kept(tmp_path):
    path = tmp_path / "trials.json"
    search(trials=1, storage=path)
    with pytest.raises(InputError, match="another model, data or options"):
        search(WEEKS + 1, trials=1, storage=path)
    path.write_text("my notes")
    with pytest.raises(InputError, match="not a readable file"):
        search(trials=1, storage=path)
    assert path.read_text() == "my notes"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trials": 0}, "trials must be"),
        ({"batch": 0}, "batch must be"),
        ({"metric": "r2"}, "unknown metric"),
        ({"sampler": "grid"}, "unknown sampler"),
        ({"space": {"depth": [1]}}, "no setting 'depth'"),
        ({"space": {"ridge": (2.0, 1.0)}}, "list of choices"),
        ({"space": {"ridge": []}}, "list of choices"),
        ({"client": "an address"}, "client must be"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        search(**options)
