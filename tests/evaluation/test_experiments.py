from dataclasses import dataclass

import numpy as np
import pytest
from torch import nn

import ttlib
from ttlib.data.simulators.genz import genz
from ttlib.evaluation.effects import pooled
from ttlib.evaluation.experiments import Task, fit_and_score
from ttlib.models.core.neural import NeuralModel

DATA = np.sin(np.arange(120)[:, None] / 3 + np.arange(2))
DATA += np.random.default_rng(0).normal(0, 0.1, DATA.shape)
ORIGINS = list(range(100, 118, 3))


class AlongTime(nn.Linear):
    def forward(self, window, steps):
        return super().forward(window.mT).mT


@dataclass(kw_only=True, eq=False, repr=False)
class Line(NeuralModel):
    def _build(self):
        return AlongTime(self.lookback_, self.steps_)


def task(model, data=DATA):
    return Task.forecasting({"data": "wave"}, {"it": model}, data, 2, ORIGINS)


def line(**settings):
    brief = {"optimizer": "sgd", "clip": None, "max_steps": 30, "check_every": 5, "lookback": 6}
    return Line(**brief | settings)


@pytest.mark.parametrize("model", [ttlib.Linear(), ttlib.TAR(lags=2), line(learning_rate=0.1)])
def test_scores_are_those_of_a_backtest(model):
    scores, training = fit_and_score(task(model), "it", [3, 4], [0.1])
    result = ttlib.backtest(model, DATA, 2, ORIGINS, refit=False, seeds=[3, 4])
    squares = ((result.forecast - result.actual) ** 2).values.reshape(2, -1)
    np.testing.assert_allclose(pooled(scores, "RMSE", ["seed"]), squares.mean(1) ** 0.5, 1e-5)
    assert len(training) == (2 if isinstance(model, Line) else 0)


def test_the_rate_is_chosen_on_validation_data_alone():
    rates = [1e-6, 0.1, 1e6]
    _, training = fit_and_score(task(line()), "it", [0, 1], rates)
    assert training[["seed", "learning_rate"]].values.tolist() == [[0, 0.1], [1, 0.1]]
    spoilt = np.where(np.arange(120)[:, None] >= ORIGINS[0], 0.0, DATA)
    _, blind = fit_and_score(task(line(), spoilt), "it", [0, 1], rates)
    assert blind.validation_loss.tolist() == training.validation_loss.tolist()


def test_a_model_without_validation_data_keeps_its_rate():
    _, training = fit_and_score(
        task(line(validation=0.0, learning_rate=0.02)), "it", [0], [0.1, 0.2]
    )
    assert training.learning_rate.tolist() == [0.02]


def test_divergence_at_every_rate_is_an_error():
    with pytest.raises(ttlib.DivergenceError, match="it diverged at every"):
        fit_and_score(task(line()), "it", [0], [1e6, 1e7])


def test_scores_say_if_a_network_was_cut_short_or_switched_off():
    cut, log = fit_and_score(task(line(max_steps=10)), "it", [0], [0.01])
    assert (cut.converged.any(), cut.switched_off.any(), log.updates.item()) == (False, False, 10)
    idle, _ = fit_and_score(task(line(patience=1)), "it", [0], [1e-30])
    assert idle.converged.all() and idle.switched_off.all()


def test_more_patience_trains_for_longer():
    given = task(line(patience=2, plateau=None))
    logs = [fit_and_score(given.with_patience(factor), "it", [0], [1e-30])[1] for factor in (1, 2)]
    assert [log.updates.item() for log in logs] == [10, 20]


@pytest.mark.parametrize("warm_steps", [None, 5])
@pytest.mark.parametrize("model", [ttlib.Linear(), line(learning_rate=0.1)])
def test_a_fit_at_every_origin_is_a_backtest_with_refits(model, warm_steps):
    given = Task.forecasting({}, {"it": model}, DATA, 2, ORIGINS, fits=99, warm_steps=warm_steps)
    scores, training = fit_and_score(given, "it", [3], [])
    result = ttlib.backtest(model, DATA, 2, ORIGINS, warm_steps=warm_steps, seeds=[3])
    expected = abs(result.forecast - result.actual).values.reshape(len(ORIGINS), -1).mean(1)
    np.testing.assert_allclose(scores.MAE, expected, 1e-5)
    assert len(training) == (len(ORIGINS) if isinstance(model, Line) else 0)


def test_validation_chooses_among_sizes_and_a_later_task_takes_the_choice():
    given = task([line(lookback=1), line(lookback=6)])  # one step cannot tell a wave's direction
    _, training = fit_and_score(given, "it", [0, 1], [1e-6, 0.1])
    assert training[["candidate", "learning_rate"]].values.tolist() == [[1, 0.1]] * 2
    [chosen] = given.as_chosen_in(training).sizes("it")
    assert (chosen.lookback, chosen.learning_rate) == (6, 0.1)


def test_sizes_without_validation_data_are_refused():
    with pytest.raises(ttlib.InputError, match="networks that hold validation data"):
        fit_and_score(task([ttlib.AR(lags=1), ttlib.AR(lags=2)]), "it", [0], [])


def test_the_example_is_the_forecast_from_its_origin():
    models = {"it": ttlib.Linear()}
    shown = Task.forecasting({}, models, DATA, 2, ORIGINS, fits=len(ORIGINS), example=106)
    [example] = fit_and_score(shown, "it", [0], [])[0].example.dropna()
    np.testing.assert_allclose(example, ttlib.Linear().fit(DATA[:106], 2).predict())
    with pytest.raises(ttlib.InputError, match="one of the origins"):
        Task.forecasting({}, models, DATA, 2, ORIGINS, example=107)


def test_a_model_trained_on_some_trajectories_continues_others():
    runs = genz(trajectories=30, steps=12, c=10.0)
    models, train, test = {"it": ttlib.Linear(lookback=4)}, runs[:20], runs[20:]
    task = Task.forecasting({}, models, test, 8, [4], training=train)
    forecast = ttlib.Linear(lookback=4).fit(train, 8).predict(history=test[:, :4])
    expected = np.sqrt(np.mean((forecast.values - test.values[:, 4:]) ** 2))
    assert fit_and_score(task, "it", [0], [])[0].RMSE.item() == pytest.approx(expected)
    with pytest.raises(ttlib.InputError, match="leave fits at 1"):
        Task.forecasting({}, models, test, 4, [4, 6], fits=2, training=train)
