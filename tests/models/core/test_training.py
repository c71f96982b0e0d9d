import numpy as np
import pytest
import torch
import xarray as xr

import ttlib
from ttlib.models.core.trained import mean_losses
from ttlib.models.core.training import Training, train


def descend(targets, settings, watched=None):
    weights = torch.zeros(len(targets), 2, requires_grad=True)

    def distance(points):
        return lambda: (weights - torch.tensor(points)[:, None]).square().sum(1)

    log = train([weights], distance(targets), settings, watched and distance(watched))
    return weights.detach(), log


def test_one_step_is_clipped_gradient_descent():
    settings = Training(optimizer="sgd", learning_rate=0.1, clip=1.0, max_steps=1)
    weights, _ = descend([0.1, 50.0], settings)
    np.testing.assert_allclose(weights[:, 0], [0.1 * 0.2, 0.1 / 2**0.5], rtol=1e-6)


def test_networks_stop_at_their_own_best_as_if_alone():
    settings = Training(learning_rate=0.02, check_every=2, patience=3)
    together, log = descend([3.0, -9.0], settings, [0.5, -2.0])
    alone = [descend([t], settings, [w])[0] for t, w in [(3.0, 0.5), (-9.0, -2.0)]]
    torch.testing.assert_close(together, torch.cat(alone))
    np.testing.assert_allclose(together[:, 0], [0.5, -2.0], atol=0.03)
    checks = log.sel(split="validation").count("step").values
    assert checks[0] < checks[1] < 100


def test_tolerance_ends_training():
    settings = Training(optimizer="sgd", learning_rate=0.1, tolerance=1e-8, check_every=1)
    weights, log = descend([1.0], settings)
    assert log.step[-1] < 100
    np.testing.assert_allclose(weights, 1, atol=1e-3)


def test_divergence_is_explained():
    with pytest.raises(ttlib.DivergenceError, match="Lower learning_rate"):
        descend([1.0], Training(optimizer="sgd", learning_rate=50.0, clip=None))


def test_a_network_learns_a_wave_and_warm_starts_keep_it():
    wave = np.sin(np.arange(200) / 2)
    model = ttlib.DirectRNN(lookback=8, hidden=8, max_steps=150, learning_rate=0.02)
    result = ttlib.backtest(model, wave, 3, origins=3, warm_steps=1)
    assert abs(result.forecast - result.actual).max() < 0.15


def scripted(scores, **settings):
    """Train one weight that gains the learning rate at each step, under given validation losses."""
    weight, left = torch.zeros(1, requires_grad=True), iter(scores)
    plain = {
        "optimizer": "sgd",
        "learning_rate": 1.0,
        "check_every": 1,
        "max_steps": len(scores) - 1,
    }
    log = train(
        [weight], lambda: -weight, Training(**plain | settings), lambda: torch.tensor(next(left))
    )
    return float(weight.detach()), int(log.step[-1]), bool(log.converged.item())


def test_smoothing_decides_when_to_stop_but_not_which_weights_are_kept():
    scores = [1.0, 0.9, 0.04, 0.1, 0.15, 0.3, 0.3, 0.3, 0.3]  # the mean of three is lowest at 0.15
    assert scripted(scores, smoothing=3, patience=2, plateau=None) == (2.0, 6, True)


def test_a_plateau_lowers_the_rate_for_as_long_as_that_helps():
    scores = [9.0, 8, 8, 8, 7, 7, 7, 6, 6, 6, 6, 6, 1]
    assert scripted(scores, patience=2, plateau=0.5) == (3 * 1 + 3 * 0.5 + 0.25, 11, True)
    assert scripted(scores, patience=2, plateau=None) == (1.0, 3, True)


def test_gains_that_add_up_to_less_than_min_gain_do_not_prolong_training():
    scores = [100.0, 94, 88, 87, 86, 85, 84]  # 88 is over 10% below 100; nothing is so far below 88
    assert scripted(scores, patience=2, plateau=None) == (6.0, 6, False)
    assert scripted(scores, patience=2, plateau=None, min_gain=0.1) == (4.0, 4, True)


def test_a_gain_that_no_loss_could_make_is_refused():
    with pytest.raises(ttlib.InputError, match="min_gain is a share below 1"):
        ttlib.LSTM(min_gain=5)


def test_running_out_of_steps_is_converged_only_on_a_plateau():
    assert not scripted([5.0, 4, 3, 2], patience=2)[2]
    assert scripted([5.0, 4, 4, 4], patience=2)[2]
    assert scripted([5.0] + [4.0] * 9, patience=None)[1:] == (9, True)


def test_backtests_and_comparisons_say_which_networks_were_cut_short():
    wave = np.sin(np.arange(80) / 2) + np.random.default_rng(0).normal(0, 0.3, 80)
    models = {n: ttlib.DirectRNN(hidden=2, learning_rate=0.05, max_steps=n) for n in (3, 5000)}
    assert ttlib.backtest(models, wave, 1, origins=1).converged.values.tolist() == [False, True]
    assert ttlib.compare(wave, 1, {"short": models[3]}).attrs["unconverged"] == ["short"]


def test_a_network_that_has_stopped_still_counts_in_the_mean_loss():
    curves = np.array([[9.0, 8.0, np.nan], [3.0, 2.0, 1.0]]).T[..., None]
    mean = mean_losses(xr.DataArray(curves, dims=("step", "network", "split")))
    assert mean.values.ravel().tolist() == [6.0, 5.0, 4.5]
