import numpy as np
import pandas as pd
import pytest
import torch
import xarray as xr
from scipy import sparse
from scipy.stats import kstest

import ttlib
from ttlib import NeT3
from ttlib.models.core.panel import Panel
from ttlib.models.core.settings import clone
from ttlib.models.net3 import tlstm_parameters


def walks(*shape, steps=60):
    """Random walks that share most of each move."""
    rng = np.random.default_rng(0)
    moves = rng.normal(size=(steps, *[1] * len(shape))) + 0.3 * rng.normal(size=(steps, *shape))
    return xr.DataArray(moves.cumsum(0), dims=("time", *"abcd"[: len(shape)]))


def hide(data, share=0.2):
    return data.where(np.random.default_rng(1).random(data.shape) > share)


def batch(*shape):
    rng = np.random.default_rng(2)
    values = torch.from_numpy(rng.normal(size=(4, 6, *shape))).float()
    observed = torch.from_numpy(rng.random(values.shape) > 0.3)
    observed[:, 0] = True
    end = torch.zeros(4, dtype=torch.long)
    return Panel(values[:, :5], observed[:, :5], end), Panel(values[:, 5:], observed[:, 5:], end)


@pytest.fixture(scope="module")
def published():
    return NeT3.paper(max_steps=5, validation=0).fit(walks(4, 3))


@pytest.mark.parametrize("recipe", [NeT3, NeT3.paper])
def test_changing_hidden_values_changes_nothing_in_the_fit(recipe):
    data = walks(4, 3).values
    hidden = np.random.default_rng(1).random(data.shape) < 0.3
    first, second = (
        recipe(max_steps=4, validation=0).fit(np.ma.array(values, mask=hidden))
        for values in (data, np.where(hidden, 1e3, data))
    )
    torch.testing.assert_close(first.network_.state_dict(), second.network_.state_dict())
    xr.testing.assert_identical(first.predict(3), second.predict(3))


def test_the_loss_ignores_unobserved_inputs_and_targets(published):
    panels = batch(4, 3)
    spoilt = [Panel(p.values.masked_fill(~p.observed, 50), p.observed, p.end) for p in panels]
    losses = [published._loss(published.network_, *pair) for pair in (panels, spoilt)]
    torch.testing.assert_close(*losses)


@torch.no_grad()
def test_the_loss_is_eq_39(published):
    net, (window, target) = published.network_, batch(4, 3)
    window = Panel(window.values, torch.ones_like(window.observed), window.end)
    miss = (published._predict(window, 1) - target.values)[target.observed]
    embedding = (
        net.convolution(window.values.flatten(0, 1)[..., None]).movedim(0, -1).reshape(12, -1)
    )
    factors = [factor.contiguous() for factor in net.projection.factors]
    dense = torch.kron(*factors)
    lost = embedding - dense.T @ dense @ embedding
    skew = sum((u @ u.T - torch.eye(len(u))).square().sum() for u in factors)
    total = miss.square().sum() + 2 * lost.square().sum() + 4 * 30 * skew
    loss = clone(published, reconstruction=2, orthogonality=30).unpack(published.pack()[2])
    torch.testing.assert_close(loss._loss(net, window, target), total / len(miss))


def test_a_batch_split_for_memory_has_the_same_gradient(published, monkeypatch):
    def gradients():
        loss = published._loss(published.network_, *batch(4, 3))
        return torch.autograd.grad(loss, list(published.network_.parameters()))

    whole = gradients()
    monkeypatch.setattr("ttlib.models.net3.model._ACTIVATIONS", 1)
    torch.testing.assert_close(gradients(), whole)


def test_parameters_are_the_graph_layer_the_tensor_lstm_and_the_heads(published):
    assert published.n_parameters == 4 * 8 + tlstm_parameters((4, 3), 0.8) + 12 * 17


@pytest.mark.parametrize(
    ("settings", "reached"),
    [
        ({}, [[1, 1], [1, 1]]),
        ({"convolution": "itgcn"}, [[1, 1], [1, 0]]),
        ({"convolution": "kronecker"}, [[1, 0], [0, 1]]),
        ({"graphs": {"b": "chain"}}, [[1, 1], [0, 0]]),
        ({"graphs": None}, [[1, 0], [0, 0]]),
        ({"graphs": None, "cell": "mlstm"}, [[1, 0], [0, 0]]),
        ({"graphs": None, "cell": "tlstm"}, [[1, 1], [1, 1]]),
    ],
)
def test_each_ablation_lets_a_series_reach_just_the_right_others(settings, reached):
    data = walks(2, 2)
    settings = {"graphs": "chain", "cell": "lstm", "max_steps": 3, "validation": 0} | settings
    model, nudged = NeT3.paper(**settings).fit(data), data.copy()
    nudged[-1, 0, 0] += 5
    np.testing.assert_array_equal((model.predict(history=nudged) != model.predict())[0], reached)


def test_a_graph_teaches_a_follower_its_leaders_last_move():
    leaders = np.random.default_rng(0).normal(size=(301, 6)).cumsum(0)
    data = xr.DataArray(np.stack([leaders[1:], leaders[:-1]], -1), dims=("time", "pair", "role"))
    follows = NeT3(graphs={"role": [[0, 0], [1, 0]]}, cell="lstm", max_steps=60, batch_size=16)
    models = {"graph": follows, "last": ttlib.LastValue()}
    result = ttlib.backtest(models, data, 1, range(260, 300), refit=False).isel(role=1)
    graph, last = ttlib.metrics.rmse(result.forecast, result.actual).values
    assert graph < 0.5 * last


@pytest.mark.parametrize("shape", [(), (1,), (3, 1), (2, 3, 2, 2)])
def test_any_number_of_modes(shape):
    data = hide(walks(*shape))
    model = NeT3(max_steps=2).fit(data, horizon=2)
    assert model.predict(5).shape == (5, *shape)
    assert np.isfinite(model.predict(5)).all() and np.isfinite(model.impute(data)).all()


@pytest.mark.parametrize("steps", [1, 2])
def test_imputes_a_very_short_or_empty_stretch(steps):
    model = NeT3(max_steps=2).fit(walks(3))
    stretch = walks(3)[:steps]
    stretch[0, 0] = np.nan
    assert np.isfinite(model.impute(stretch)).all()
    assert np.isfinite(model.impute(stretch * np.nan)).all()


@pytest.mark.parametrize("labelled", [False, True])
def test_a_large_sparse_graph_stays_sparse_and_is_saved(tmp_path, labelled):
    graph = sparse.eye_array(600, k=1, format="csr")
    if labelled:
        graph = pd.DataFrame.sparse.from_spmatrix(graph)
    model = NeT3(graphs={"a": graph}, max_steps=2, validation=0).fit(walks(600, steps=20))
    assert model.network_.convolution.graph0.is_sparse
    model.save(tmp_path / "model.ttlib")
    xr.testing.assert_allclose(ttlib.load(tmp_path / "model.ttlib").predict(), model.predict())


def test_default_recovery_beats_interpolation_when_series_move_together():
    truth = walks(5, 3, steps=120)
    data = hide(truth)
    lines = pd.DataFrame(data.values.reshape(120, -1)).interpolate(limit_direction="both")
    filled = NeT3(max_steps=5).fit(data).impute(data)
    assert (filled - truth).std() < 0.6 * (lines.values.reshape(truth.shape) - truth).std()


def test_published_recovery_is_the_forecast_from_the_steps_before(published):
    data = walks(4, 3)
    data[30, 1, 1] = np.nan
    expected = published.predict(1, history=data[:30])[0, 1, 1]
    np.testing.assert_allclose(published.impute(data)[30, 1, 1], expected, rtol=1e-5)


def test_epochs_count_passes_over_the_windows():
    model = NeT3.paper(epochs=2, batch_size=20, validation=0).fit(walks(2, steps=65))
    assert list(model.losses_.step) == [3, 6]


def test_a_backtest_continues_from_earlier_weights_with_the_default_batch_size():
    data = np.random.default_rng(0).normal(size=(40, 3, 2)).cumsum(axis=0)
    result = ttlib.backtest(NeT3(max_steps=2), data, horizon=1, origins=2, warm_steps=2)
    assert np.isfinite(result.forecast).all()


def test_recovery_trusts_the_smoother_only_as_far_as_hidden_values_show():
    rng = np.random.default_rng(0)
    slow = np.sin(np.arange(200)[:, None] / 25 + rng.uniform(0, 6, 8))  # lines are nearly exact
    shared = rng.normal(size=(200, 1)) + 0.1 * rng.normal(size=(200, 8))  # lines know nothing
    for truth, most in [(slow, 1.02), (shared, 0.5)]:
        gappy = np.where(rng.random(truth.shape) < 0.2, np.nan, truth)
        lines = pd.DataFrame(gappy).interpolate(limit_direction="both").to_numpy()
        filled = ttlib.NeT3(seasonal=False, max_steps=5).fit(gappy).impute(gappy).values
        assert np.linalg.norm(filled - truth) < most * np.linalg.norm(lines - truth)


def test_the_published_start_is_uniform_in_the_authors_ranges():
    network = NeT3.paper(rho=0.5, max_steps=1, learning_rate=1e-12).fit(walks(50, steps=8)).network_
    modes = [*network.cell.input_modes, *network.cell.state_modes, *network.projection.factors]
    for weight, bound in [(network.head, 1 / 4), *((matrix, 1 / 5) for matrix in modes)]:
        assert kstest(weight.detach().ravel(), "uniform", (-bound, 2 * bound)).pvalue > 1e-3
