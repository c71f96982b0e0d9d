import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

import ttlib
from ttlib.models.core.neural import NeuralModel
from ttlib.models.core.randomness import OwnRandomness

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


def test_draws_are_those_of_the_global_generator_with_that_seed():
    def draws():
        return torch.cat([torch.rand(3), torch.randperm(4), nn.Linear(2, 1).weight[0].detach()])

    with OwnRandomness(7):
        own = draws()
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(7)
        assert torch.equal(own, draws())


def test_fits_in_threads_disturb_neither_each_other_nor_a_thread_that_draws():
    def fit(kind, seed):
        model = kind(seed=seed, max_steps=5, validation=0.0, skip="none")
        return model.fit(DATA, 2).predict().values

    kinds = [ttlib.LSTNet, ttlib.TSSNet]
    if "generator" in torch.ops.aten.randn_like.overloads():  # not in an older torch
        kinds.append(UsersNetwork)
    cases = [(kind, seed) for kind in kinds for seed in (0, 1)]
    alone, done, drawn = [fit(*case) for case in cases], threading.Event(), []
    twin = torch.Generator().set_state(torch.get_rng_state())

    def draw():
        while not done.wait(0.001):
            drawn.append(torch.rand(1))

    with ThreadPoolExecutor(len(cases) + 1) as pool:
        pool.submit(draw)
        try:
            together = list(pool.map(lambda case: fit(*case), cases))
        finally:
            done.set()
    np.testing.assert_allclose(together, alone, atol=1e-6)
    assert not np.allclose(alone[0], alone[1])
    assert drawn and drawn == [torch.rand(1, generator=twin) for _ in drawn]
