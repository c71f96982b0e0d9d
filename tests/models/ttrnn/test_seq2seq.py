import numpy as np
import pytest
import xarray as xr

import ttlib
from ttlib.data.simulators.genz import genz
from ttlib.models.core.settings import clone

FAMILY = ["TTRNN", "RNN", "LSTM", "MRNN", "MLSTM", "HORNN"]
ALONE = {"skip": "none", "seasonal": False}


def waves(steps=200):
    return np.sin(2 * np.pi * np.arange(steps)[:, None] / 10 + np.array([0.0, 1.0]))


def rmse(forecast, truth):
    return float(np.sqrt(np.mean((np.asarray(forecast) - np.asarray(truth)) ** 2)))


@pytest.mark.parametrize("cell", ["lstm", "plain"])
def test_order_three_with_six_lags_learns_from_one_long_series(cell):
    settings = {"hidden": 8, "lookback": 8, "stride": 4, "max_steps": 120, **ALONE}
    model = ttlib.TTRNN(cell=cell, order=3, lags=6, **settings)
    model.fit(waves()[:-8], horizon=8)
    assert rmse(model.predict(), waves()[-8:]) < 0.15  # the mean scores 0.71


def test_the_papers_recipe_learns_an_oscillation_from_trajectories():
    runs = genz(trajectories=220, steps=11, c=10.0)
    settings = {"layers": 1, "learning_rate": 0.01, "max_steps": 100, "check_every": 10}
    model = ttlib.TTRNN.paper(lookback=3, **settings).fit(runs[:200], horizon=8)
    forecast, truth = model.predict(history=runs[200:, :3]), runs[200:, 3:]
    assert rmse(forecast, truth) < 0.2 * float(truth.std())
    assert runs.min() <= forecast.min() and forecast.max() <= runs.max()


def test_the_default_resolves_fine_differences_that_its_skip_cannot_use():
    hint = np.random.default_rng(0).normal(size=300)
    runs = xr.DataArray(np.c_[5 + 0.01 * hint, np.abs(hint)], dims=("trajectory", "time"))
    errors = [
        rmse(model.fit(runs[:250], 1).predict(history=runs[250:, :1]), runs[250:, 1:])
        for model in (ttlib.TTRNN(lookback=1, max_steps=150), ttlib.Linear(lookback=1))
    ]
    assert errors[0] < 0.5 * errors[1]


def test_a_model_of_trajectories_survives_saving(tmp_path):
    model = ttlib.TTRNN(lookback=3, max_steps=3, validation=0)
    model.fit(genz("continuous", trajectories=20, steps=8), horizon=4).save(tmp_path / "m.ttlib")
    xr.testing.assert_allclose(ttlib.load(tmp_path / "m.ttlib").predict(9), model.predict(9))


def test_seeds_trained_together_end_as_they_would_alone():
    model = ttlib.TTRNN(hidden=4, lookback=6, max_steps=12, check_every=4, **ALONE)
    together = [each.predict() for each in model.fit_seeds(waves(80), 3, [0, 5])]
    alone = clone(model, seed=5).fit(waves(80), 3).predict()
    xr.testing.assert_allclose(together[1], alone, atol=1e-4)
    assert rmse(*together) > 1e-3


@pytest.mark.parametrize("name", FAMILY)
def test_target_size_takes_the_nearest_hidden_size(name):
    def fitted(**settings):
        return getattr(ttlib, name).paper(lookback=2, max_steps=1, **settings).fit(waves(30), 1)

    chosen = fitted(target_size=7200)
    for other in (chosen.hidden_ - 1, chosen.hidden_ + 1):
        assert abs(chosen.n_parameters - 7200) <= abs(fitted(hidden=other).n_parameters - 7200)


def test_a_train_is_fitted_where_the_dense_tensor_is_refused_with_its_size():
    settings = {"hidden": 32, "lags": 6, "order": 4, "lookback": 4, "max_steps": 1}
    with pytest.raises(ttlib.InputError, match=r"HORNN has 88,\d{3},\d{3},\d{3} weights.*193\^4"):
        ttlib.HORNN(**settings).fit(waves(40), 2)
    assert np.isfinite(ttlib.TTRNN(**settings).fit(waves(40), 2).predict()).all()


def test_the_papers_recipe_smooths_the_validation_loss_and_splits_80_10_10():
    model = ttlib.LSTM.paper()
    assert (model.optimizer, model.decay) == ("rmsprop", 0.8)
    assert model.smoothing > 1
    assert 0.9 * model.validation == pytest.approx(0.1)


def test_a_sigmoid_output_needs_data_in_its_range():
    with pytest.raises(ttlib.InputError, match="scaling='minmax'"):
        ttlib.TTRNN(output="sigmoid")
