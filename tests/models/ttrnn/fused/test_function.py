"""The kernel against the torch cell."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch

import ttlib
from ttlib.errors import DivergenceError
from ttlib.models.core.randomness import seeded
from ttlib.models.ttrnn import fused
from ttlib.models.ttrnn.design import CellDesign
from ttlib.papers.ttrnn import EncoderDecoder

TLSTM = CellDesign("lstm", 3, 2, 2)
POLYNOMIALS = [(1, 1, None), (3, 1, None), (2, 2, None), (1, 3, None)]  # lags, order, rank
POLYNOMIALS += [(2, 1, 2), (3, 2, 2), (1, 2, 1), (6, 3, 9), (2, 4, 3)]


@pytest.fixture(autouse=True)
def seed():
    with seeded(0):
        yield


def build(design=TLSTM, series=3, hidden=5, layers=2, sigmoid=False):
    """A network whose every weight matters."""
    network = design.build(series, hidden, layers, sigmoid)
    for weight in network.parameters():
        spread = min(0.1, weight.numel() ** -0.5)  # more would make a large cell chaotic
        weight.data += spread * torch.randn_like(weight)
    return network


def results(network, window, steps, design=TLSTM):
    output = fused.forward(network, design, window, steps)
    loss = (output * torch.arange(output.numel()).cos().view_as(output)).sum()
    return [output, *torch.autograd.grad(loss, list(network.parameters()))]


@pytest.fixture
def calls(monkeypatch):
    """A list that grows with each call of the kernel."""
    seen, kernel = [], fused.load()
    monkeypatch.setattr(fused, "load", lambda: lambda *given: seen.append(1) or kernel(*given))
    return seen


@pytest.mark.parametrize("kind", ["lstm", "plain"])
@pytest.mark.parametrize("polynomial", POLYNOMIALS, ids=str)
@pytest.mark.parametrize(
    ("settings", "batch", "lookback", "steps"),
    [
        ({"layers": 1, "hidden": 8, "series": 8}, 16, 9, 8),
        ({"layers": 3, "sigmoid": True, "series": 9}, 11, 7, 10),
        ({"hidden": 1, "series": 1}, 1, 1, 1),
    ],
    ids=["whole panels", "ragged", "least"],
)
def test_values_and_gradients_are_the_torch_cells(
    calls, kind, polynomial, settings, batch, lookback, steps
):
    design = CellDesign(kind, *polynomial)
    network, window = build(design, **settings), torch.randn(batch, lookback, settings["series"])
    found = results(network, window, steps, design)
    with torch.no_grad():
        assert torch.equal(fused.forward(network, design, window, steps), found[0])
    expected = results(network.double(), window.double(), steps, design)
    assert len(calls) == 2
    for ours, exact in zip(found, expected, strict=True):
        assert (ours - exact).abs().max() <= 1e-4 * exact.abs().max() + 1e-7


def test_the_activations_are_accurate_and_bounded_over_their_whole_range(calls):
    plain = CellDesign("plain")
    network = build(plain, series=1, hidden=1, layers=1)
    (encoder,), (decoder,) = network.encoder.cells, network.decoder.cells
    with torch.no_grad():  # so that the network computes tanh(tanh(x))
        for weight in network.parameters():
            weight.zero_()
        encoder.input_weight[:] = decoder.transition.weight[..., 1] = network.head_weight[:] = 1
    x = torch.cat([torch.linspace(0, 20, 5000), torch.logspace(-30, 38, 200)])
    x = torch.cat([x, -x]).view(-1, 1, 1)
    torch.testing.assert_close(
        fused.forward(network, plain, x, 1), x.tanh().tanh(), rtol=1e-6, atol=0
    )

    network.sigmoid = True
    network.head_weight.data *= 30
    found = fused.forward(network, plain, x, 1)
    torch.testing.assert_close(found, (30 * x.tanh().tanh()).sigmoid(), rtol=0, atol=1e-6)
    assert (found.min(), found.max(), len(calls)) == (0, 1, 2)


def test_a_nan_reaches_its_own_samples_output_only_and_every_gradient():
    window = torch.randn(9, 4, 3)
    window[2, 0, 0] = torch.nan
    output, *gradients = results(build(), window, 2)
    assert output.isnan().any(dim=(1, 2)).nonzero().tolist() == [[2]]
    assert all(gradient.isnan().any() for gradient in gradients)


def test_an_overflow_in_training_is_reported(calls):
    model = ttlib.TTRNN(optimizer="sgd", learning_rate=1e30, clip=None, skip="none", max_steps=5)
    with pytest.raises(DivergenceError):
        model.fit(np.random.default_rng(0).normal(size=60), horizon=3)
    assert calls


def test_threads_that_share_a_network_get_the_same_bits():
    network, window = build(hidden=16), torch.randn(50, 30, 3)
    expected = results(network, window, 30)
    with ThreadPoolExecutor(4) as pool:
        for found in pool.map(lambda _: results(network, window, 30), range(8)):
            assert all(map(torch.equal, found, expected))


def test_torch_runs_whatever_the_kernel_does_not_suit(calls):
    class Own(EncoderDecoder):
        pass

    window, usual = torch.randn(2, 2, 3), build()
    fused.forward(Own(usual.encoder, usual.decoder), TLSTM, window, 1)
    fused.forward(build(hidden=128, layers=1), TLSTM, window, 1)
    fused.forward(build(series=1800), TLSTM, torch.randn(2, 2, 1800), 1)
    with pytest.raises(ttlib.InputError, match="must have shape"):
        fused.forward(build(series=4), TLSTM, window, 1)
    fused.forward(usual, TLSTM, window.requires_grad_(), 1).sum().backward()
    assert window.grad.any()
    assert not calls


def test_numba_is_imported_only_when_needed_and_can_be_missing():
    script = """
import sys, numpy, ttlib
data = numpy.sin(numpy.arange(40.0))
model = ttlib.TTRNN(max_steps=2)
ttlib.Linear().fit(data, 2).predict()
assert "numba" not in sys.modules
sys.modules["numba"] = None
assert numpy.isfinite(model.fit(data, 2).predict()).all()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
