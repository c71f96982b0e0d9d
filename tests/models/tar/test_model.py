import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR

import ttlib
from ttlib import TAR, InputError, LowRankVAR
from ttlib.data.simulators.tucker_var import random_weights, simulate
from ttlib.models.tar import selection

TRUTH = random_weights(6, 3, (2, 2, 2))
RUN = simulate(TRUTH, 900, seed=1).squeeze("trajectory", drop=True)
DATA = RUN.observed[:120]
SHAPE = {"lags": 3, "ranks": (2, 2, 2)}


@pytest.mark.parametrize(
    "model",
    [
        TAR(lags=2, ranks=(6, 6, 2), ridge=0, own_lags=False, seasonal=False),
        LowRankVAR(lags=2, rank=6, ridge=0),
    ],
)
def test_without_restrictions_forecasts_equal_statsmodels(model):
    expected = VAR(DATA.values).fit(2).forecast(DATA.values, 5)
    np.testing.assert_allclose(model.fit(DATA).predict(5), expected, atol=1e-7)


def test_labelled_weights_reproduce_the_forecast_of_a_grid():
    labels = {"site": ["a", "b"], "depth": [5, 10, 20]}
    grid = xr.DataArray(DATA.values.reshape(-1, 2, 3), labels, ("time", "site", "depth"))
    model = TAR(**SHAPE, ridge=0.1, bias=False, scaling="none", seasonal=False).fit(grid)
    past = grid[:-4:-1].rename(time="lag", site="past_site", depth="past_depth")
    expected = xr.dot(model.weight_tensor(), past)
    np.testing.assert_allclose(model.predict()[0], expected)
    assert model.loadings().response.sel(site="b", depth=10).dims == ("response_factor",)
    assert model.n_parameters == 8 + 12 + 12 + 6 + 6 * 3


@pytest.mark.parametrize("solver", ["auto", "gradient"])
def test_loadings_multiply_back_to_the_weight_tensor(solver):
    model = TAR(**SHAPE, own_lags=False, solver=solver, max_steps=5, validation=0).fit(DATA)
    parts = model.loadings()
    rebuilt = np.einsum(
        "abc,ia,jb,lc->ijl", parts.core, parts.response, parts.predictor, parts.lags
    )
    np.testing.assert_allclose(rebuilt, model.weight_tensor(), atol=1e-12)


def test_the_papers_gradient_descent_reaches_the_least_squares_solution_and_stops():
    data = RUN.observed[:400]
    descended = TAR.paper(form="linear", learning_rate=0.1, **SHAPE).fit(data)
    solved = TAR(**SHAPE, ridge=0, own_lags=False, seasonal=False).fit(data)
    np.testing.assert_allclose(descended.weight_tensor(), solved.weight_tensor(), atol=0.01)
    assert descended.losses_.step[-1] < descended.max_steps


def test_validation_finds_the_lags_and_nearly_the_true_forecast():
    model = TAR().fit(RUN.observed[:800])
    forecast = [model.predict(history=RUN.observed[:t])[0].values for t in range(800, 830)]
    best = RUN.expected.values[800:830]
    assert model.lookback_ >= 3
    assert np.mean((forecast - best) ** 2) < 0.2 * np.mean(best**2)


def test_validation_shrinks_white_noise_to_nothing():
    noise = np.random.default_rng(0).normal(size=(100, 20))
    assert np.linalg.norm(TAR(own_lags=False, lags=2).fit(noise).weight_tensor()) < 0.3
    assert np.linalg.norm(TAR(own_lags=False, lags=2, ridge=0).fit(noise).weight_tensor()) > 1


def test_a_sample_of_the_series_chooses_as_well_as_all_of_them(monkeypatch):
    rng = np.random.default_rng(0)
    factors = lfilter([1], [1, -0.3, -0.5], rng.normal(size=(400, 3)), axis=0)
    data = factors @ rng.normal(size=(3, 60)) + 2 * rng.normal(size=(400, 60))

    def error():
        result = ttlib.backtest(TAR(), data, 1, np.arange(300, 400), refit=False)
        return float((result.forecast - result.actual).std())

    whole = error()
    monkeypatch.setattr(selection, "_MOST_SERIES", 15)
    assert error() < 1.01 * whole


def test_differencing_equals_statsmodels_on_the_changes():
    walk = DATA.values.cumsum(axis=0)
    model = TAR(lags=2, ranks=(6, 6, 2), ridge=0, own_lags=False, seasonal=False, difference=True)
    steps = VAR(DATA.values[1:]).fit(2, trend="n").forecast(DATA.values, 5)
    np.testing.assert_allclose(model.fit(walk).predict(5), walk[-1] + steps.cumsum(0), atol=1e-7)


def test_validation_differences_random_walks_even_if_they_start_late():
    rng = np.random.default_rng(0)
    walks = rng.normal(size=(200, 12)).cumsum(axis=0)
    walks[np.arange(200)[:, None] < np.linspace(0, 195, 12)] = np.nan
    model = TAR().fit(walks, 10)
    assert model.difference_
    assert abs(model.predict() - walks[-1]).max() < 2  # ten steps of noise have a spread of 3
    assert not TAR().fit(DATA).difference_


@pytest.mark.parametrize("form", ["linear", "nonlinear"])
def test_filled_gaps_are_not_mistaken_for_persistence(form):
    rng = np.random.default_rng(0)
    noise = np.where(rng.random((600, 4)) < 0.4, np.nan, rng.normal(size=(600, 4)))
    model = TAR(form=form, lags=1, ranks=(1, 1, 1), max_steps=1).fit(noise)
    assert abs(model.predict(history=np.full((2, 4), 3.0))).max() < 0.6  # 1.2 if they were


def test_no_row_spans_two_trajectories():
    starts = np.random.default_rng(0).normal(size=(12, 1, 2))
    decays = xr.DataArray(starts * 0.5 ** np.arange(4)[:, None], dims=("trajectory", "time", "x"))
    model = TAR(lags=1, ranks=(2, 2, 1), ridge=0, own_lags=False).fit(decays)
    np.testing.assert_allclose(model.predict()[:, 0], starts[:, 0] / 16, atol=1e-9)


def test_activations_learn_what_no_linear_model_can():
    data = np.random.default_rng(0).normal(size=(400, 2))
    data[1:, 1] = abs(data[:-1, 0])
    settings = {"lags": 2, "ranks": (2, 2, 2), "max_steps": 300, "learning_rate": 0.03}
    models = {form: TAR(form=form, **settings) for form in ("linear", "two-lane")}
    result = ttlib.backtest(models, data, 1, 60, refit=False)
    linear, two_lane = ((result.forecast - result.actual)[..., 1] ** 2).values.mean((1, 2))
    assert two_lane < 0.3 * linear


@pytest.mark.parametrize("form", ["nonlinear", "two-lane"])
def test_seeds_trained_as_one_batch_equal_separate_fits_and_survive_saving(form, tmp_path):
    settings = {"form": form, "max_steps": 30, **SHAPE}
    first, second = TAR.paper(**settings).fit_seeds(DATA, 1, [0, 7])
    xr.testing.assert_allclose(
        second.predict(3), TAR.paper(**settings, seed=7).fit(DATA).predict(3)
    )
    assert not np.allclose(first.predict(), second.predict())
    second.save(tmp_path / "tar.ttlib")
    xr.testing.assert_identical(ttlib.load(tmp_path / "tar.ttlib").predict(3), second.predict(3))


def test_warm_starts_continue_from_the_earlier_origin_and_see_no_future():
    def forecasts(data, max_steps=100, warm_steps=1):
        model = TAR.paper(**SHAPE, max_steps=max_steps)
        return ttlib.backtest(model, data, 1, [100, 101], warm_steps=warm_steps).forecast[1]

    warm, cold = forecasts(DATA), forecasts(DATA, warm_steps=None)
    assert abs(warm - cold).max() < 0.1 * abs(forecasts(DATA, max_steps=1) - cold).max()
    xr.testing.assert_identical(forecasts(DATA.where(DATA.time < 101, 77)), warm)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: TAR(ranks=(7, 2, 2), lags=3).fit(DATA), "impossible"),
        (lambda: TAR(lags=200).fit(DATA), "at least 202"),
        (lambda: TAR(form="nonlinear", ridge=1), "weight_decay"),
        (lambda: TAR(validation=1), "below 1"),
        (lambda: TAR().loadings(), "not fitted"),
        (lambda: TAR(lags=4).fit(DATA.where(DATA.time < 3)), "fewer lags"),
        (lambda: TAR.paper(**SHAPE, max_steps=1).fit(DATA).weight_tensor(), "non-linear"),
        (lambda: TAR(**SHAPE, ridge=1).fit(DATA.rename(series="lag")).loadings(), "rename"),
        (lambda: LowRankVAR(rank=7).fit(DATA), "number of series"),
    ],
)
def test_bad_input(action, message):
    with pytest.raises(InputError, match=message):
        action()
