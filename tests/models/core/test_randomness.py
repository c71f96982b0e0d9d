from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

import ttlib
from ttlib.models.core.neural import NeuralModel

DATA = np.random.default_rng(0).normal(size=(60, 40))


class Noisy(nn.Linear):
    def forward(self, window, steps):
        if self.training:
            window = nn.functional.dropout(window, 0.5) + torch.randn_like(window)
        return super().forward(window.mT).mT


@dataclass(kw_only=True, eq=False, repr=False)
class UsersNetwork(NeuralModel):
    def _build(self):
        return Noisy(self.lookback_, self.steps_)


def fit(kind, seed):
    return kind(seed=seed, max_steps=5, validation=0.0, skip="none").fit(DATA, 2).predict().values


def test_fits_in_threads_disturb_neither_each_other_nor_torchs_generator():
    cases = [(kind, seed) for kind in (ttlib.LSTNet, ttlib.TSSNet, UsersNetwork) for seed in (0, 1)]
    alone = [fit(*case) for case in cases]
    torch.rand(1)  # whatever state the generator is in
    before = torch.get_rng_state()
    with ThreadPoolExecutor(len(cases)) as pool:
        together = list(pool.map(lambda case: fit(*case), cases))
    np.testing.assert_allclose(together, alone, atol=1e-6)
    assert not np.allclose(alone[0], alone[1])
    assert torch.equal(torch.get_rng_state(), before)
