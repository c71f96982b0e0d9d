"""TAR: replicates as one batch, least squares against its peers, and a very wide fit."""

import time

import numpy as np
import pandas as pd
import torch
from harness import cpu_seconds, peak_megabytes, report
from scipy.signal import lfilter
from statsmodels.tsa.vector_ar import var_model

from ttlib import TAR, VAR, Linear
from ttlib.data.simulators.tucker_var import random_weights, simulate
from ttlib.models.core.ensembles import Ensemble
from ttlib.models.core.panel import Panel
from ttlib.models.core.randomness import seeded
from ttlib.models.core.training import train
from ttlib.models.tar import LagRegression, fit_tucker
from ttlib.papers.tar import TARNet

SERIES, LAGS, RANKS, REPLICATES = 25, 3, (2, 2, 2), 200  # the size of the paper's Table 2
TRUTH = random_weights(SERIES, LAGS, RANKS, strength=2.0)


def sequences(count: int, steps: int) -> torch.Tensor:
    return torch.from_numpy(simulate(TRUTH, steps, trajectories=count, seed=1).observed.values)


def descend(values: torch.Tensor, form: str, steps: int, first_seed: int = 0) -> torch.Tensor:
    """The paper's training; returns each sequence's final loss."""
    networks = []
    for seed in range(first_seed, first_seed + len(values)):
        with seeded(seed):
            networks.append(TARNet(SERIES, LAGS, RANKS, form=form, bias=False).to(values.dtype))
    ensemble, panels = Ensemble(networks), Panel.complete(values).map(lambda part: part[:, None])

    def error(network: TARNet, run: Panel) -> torch.Tensor:
        miss = network(run.values[:, :-1]) - run.values[:, LAGS:]
        return (miss * miss).sum() / miss.numel()

    train(
        ensemble.weights.values(), lambda: ensemble.map(error, panels), TAR.paper(max_steps=steps)
    )
    return ensemble.map(error, panels).detach().reshape(-1)


def solve(values: torch.Tensor) -> torch.Tensor:
    problem = LagRegression.of(values, LAGS)
    return (fit_tucker(problem, RANKS).apply(problem.inputs) - problem.targets).square().mean()


def batched_replicates() -> None:
    values, alone = sequences(REPLICATES, 100).float(), []
    batch = cpu_seconds(lambda: descend(values, "nonlinear", 40))
    serial = cpu_seconds(
        lambda: alone.extend(descend(v[None], "nonlinear", 40, k) for k, v in enumerate(values)),
        repeats=1,
        warm_up=False,
    )
    torch.testing.assert_close(torch.cat(alone), descend(values, "nonlinear", 40))
    detail = f"{serial:.1f} s against {batch:.2f} s, for 40 updates on 100 steps"
    what = "200 TAR nets as one batch, against one after another"
    report(what, serial / batch, at_least=8, detail=detail)


def solver_against_descent() -> None:
    values, steps = sequences(1, 500), 250
    goal = 1.001 * solve(values)
    while descend(values, "linear", steps) > goal:
        enough, steps = steps, round(1.5 * steps)
        assert steps < 20_000, "gradient descent found another minimum"
    # Timing the last run that fell short errs in favour of gradient descent.
    slow = cpu_seconds(lambda: descend(values, "linear", enough), repeats=2, warm_up=False)
    fast = cpu_seconds(lambda: solve(values), repeats=5)
    detail = f"{slow:.2f} s for {enough:,} updates, still over 0.1% above, against {fast:.3f} s"
    what = "Alternating least squares, against the paper's gradient descent to the same loss"
    report(what, slow / fast, at_least=20, detail=detail)


def least_squares_against_statsmodels() -> None:
    data = np.random.default_rng(0).normal(size=(5000, 100))

    def ours() -> np.ndarray:
        return VAR(lags=8, ridge=0).fit(data).predict(12).values

    def peer() -> np.ndarray:
        return var_model.VAR(data).fit(8).forecast(data[-8:], 12)

    np.testing.assert_allclose(ours(), peer(), atol=1e-8)
    slow, fast = cpu_seconds(peer, warm_up=False), cpu_seconds(ours, warm_up=False)
    what = "The OLS estimator on 100 series, 8 lags and 5,000 steps, against statsmodels' VAR"
    report(what, slow / fast, detail=f"{slow:.2f} s against {fast:.2f} s")


def default_against_linear() -> None:
    """Hourly series, as many as New York's taxi trips, with a daily cycle that drifts."""
    rng, hours = np.random.default_rng(0), pd.date_range("2018", periods=1464, freq="h")
    common = lfilter([1], [1, -0.8], rng.normal(size=(len(hours), 6)), axis=0)
    own = lfilter([1], [1, *[0] * 23, -0.3], rng.normal(size=(len(hours), 900)), axis=0)
    day = np.sin(2 * np.pi * hours.hour.values[:, None] / 24 + rng.random(900))
    data = pd.DataFrame(2 * day + common @ rng.normal(0, 0.2, (6, 900)) + own, hours)
    linear = cpu_seconds(lambda: Linear().fit(data, 6), repeats=2, warm_up=False)
    ours = cpu_seconds(lambda: TAR().fit(data, 6), repeats=1, warm_up=False)
    what = "The default fit of 900 series, 1,464 steps and horizon 6, against Linear's"
    report(what, ours / linear, at_most=7, detail=f"{ours:.1f} s against {linear:.2f} s")


def fit_wide() -> None:
    data = simulate(random_weights(1000, 30, (4, 4, 2), strength=3.0), 5000).observed[0]
    start = time.process_time()
    assert TAR(lags=30).fit(data.drop_vars("trajectory")).predict().notnull().all()
    report("Fit of 1,000 series, 30 lags, 5,000 steps", time.process_time() - start, unit=" s")


if __name__ == "__main__":
    batched_replicates()
    solver_against_descent()
    least_squares_against_statsmodels()
    default_against_linear()
    memory, detail = peak_megabytes(fit_wide), "with the data, choosing ranks and ridge"
    report("Peak memory of that fit", memory, at_most=2000, unit=" MB", detail=detail)
