import numpy as np
import pytest

import ttlib
from ttlib.models.core.ensembles import Ensemble
from ttlib.models.core.settings import clone

DATA = np.sin(np.arange(60)[:, None, None] / 3 + np.random.default_rng(0).normal(size=(60, 3, 2)))


@pytest.mark.parametrize("name", ["TTRNN", "TSSNet", "NeT3", "CNN", "DCRNN", "STGCN", "LSTNet"])
def test_seeds_trained_together_end_as_they_would_alone(name):
    settings = {"max_steps": 12, "check_every": 1, "patience": 2, "skip": "none"}
    model = getattr(ttlib, name)(**settings, learning_rate=0.02)
    together = [each.predict() for each in model.fit_seeds(DATA, 2, [3, 4])]
    alone = [model.set_params(seed=seed).fit(DATA, 2).predict() for seed in (3, 4)]
    np.testing.assert_allclose(together, alone, atol=1e-3)
    assert abs(alone[0] - alone[1]).max() > 1e-2


@pytest.mark.parametrize("name", ["TTRNN", "CNN"])
def test_a_seed_that_has_stopped_costs_nothing_and_leaves_the_others_unchanged(name, monkeypatch):
    scores, idle = Ensemble.map, []

    def watched(*arguments):
        found = scores(*arguments)
        idle.append(int((found == 0).sum()))
        return found

    model = getattr(ttlib, name)(check_every=1, patience=1, skip="none", learning_rate=0.02)
    alone = [clone(model, seed=seed).fit(DATA, 2) for seed in range(4)]
    monkeypatch.setattr(Ensemble, "map", watched)
    together = model.fit_seeds(DATA, 2, range(4))
    lengths = [int(each.losses_.step.max()) for each in alone]
    assert max(idle) == sum(length < max(lengths) for length in lengths) > 0
    for ours, theirs in zip(together, alone, strict=True):
        np.testing.assert_allclose(ours.predict(), theirs.predict(), atol=1e-3)
