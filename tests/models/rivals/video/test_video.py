import numpy as np
import pytest
import torch
from scipy.signal import correlate
from scipy.special import softmax
from scipy.stats import entropy, zscore

from ttlib import TAU, PhyDNet, PredRNN, SimVP
from ttlib.models.rivals.video.phydnet import PhyCell
from ttlib.models.rivals.video.predrnn import ZigzagNetwork
from ttlib.models.rivals.video.simvp import InceptionU, StridedNetwork
from ttlib.models.rivals.video.tau import AttentionBlock, TemporalAttention, differential_divergence


@pytest.fixture(autouse=True)
def seeded():
    with torch.random.fork_rng():
        torch.manual_seed(0)
        yield


def drifting(steps=101):
    """Noise that moves one cell east at each step, on a grid whose sides are odd."""
    strip = np.random.default_rng(0).normal(size=(5, steps + 7))
    return np.stack([strip[:, steps - t : steps + 7 - t] for t in range(steps)])


@pytest.mark.parametrize("model", [PredRNN, PhyDNet, SimVP, TAU])
def test_learns_that_noise_drifts_east(model):
    frames = drifting()
    fitted = model(lookback=1, max_steps=120, learning_rate=0.01, seasonal=False).fit(frames[:-1])
    assert ((fitted.predict().values[0] - frames[-1])[:, 1:] ** 2).mean() < 0.15


def test_predrnn_hands_memory_from_the_top_layer_to_the_bottom_one():
    network = ZigzagNetwork(1, 3, layers=3, kernel=3)
    carried, reached = network.start(torch.zeros(1, 1, 4, 4)), []
    for frame in torch.randn(2, 1, 1, 4, 4):
        network.read(frame, carried)
        top, bottom_state = network.cells[-1].spatial.weight, carried[0][0].sum()
        (slope,) = torch.autograd.grad(bottom_state, top, allow_unused=True, retain_graph=True)
        reached.append(slope is not None and bool(slope.any()))
    assert reached == [False, True]  # in a plain stack, nothing ever flows down


def test_phydnet_steps_the_equation_that_its_coefficients_spell():
    cell = PhyCell(hidden=1, kernel=3).requires_grad_(False)
    cell.coefficients.view(3, 3)[0, 1], cell.coefficients.view(3, 3)[2, 0] = -0.5, 0.1
    y, x = torch.meshgrid(torch.arange(6.0), torch.arange(7.0), indexing="ij")
    state = x**2 * y**2
    expected = state - 0.5 * (2 * x * y**2) + 0.1 * (2 * x**2)  # drift along x, spread along y
    stepped = cell.predict(state[None, None])[0, 0]
    torch.testing.assert_close(stepped[1:-1, 1:-1], expected[1:-1, 1:-1])


def test_phydnet_gain_chooses_between_physics_and_observation():
    cell = PhyCell(hidden=2, kernel=3).requires_grad_(False)
    cell.coefficients.normal_()
    encoded, state = torch.randn(2, 1, 2, 4, 4)
    for bias, expected in [(-50, cell.predict(state)), (50, encoded)]:
        cell.gain.bias.fill_(bias)
        torch.testing.assert_close(cell(encoded, state), expected)


def test_phydnet_penalty_keeps_the_filters_derivatives():
    held, free = (
        PhyDNet(lookback=3, max_steps=40, validation=0.0, moment_weight=weight).fit(drifting())
        for weight in (1.0, 0.0)
    )
    assert held.network_.physics.moment_penalty() < 0.05 * free.network_.physics.moment_penalty()


def links(network, lookback, steps):
    """Which forecast frames (rows) depend on which input frames."""
    window = torch.randn(1, lookback, 1, 5, 7)
    slopes = torch.autograd.functional.jacobian(
        lambda w: network(w, steps).sum((0, 2, 3, 4)), window
    )
    return (slopes.abs().sum((1, 3, 4, 5)) > 0).int().tolist()


@pytest.mark.parametrize(
    ("steps", "partners"), [(3, [0, 1, 2]), (2, [1, 2]), (5, [0, 1, 2, 2, 2])], ids=str
)
def test_simvp_mixes_frames_in_its_translator_and_skips_one_past_it(steps, partners):
    network = StridedNetwork(1, 4, 3, InceptionU(12, 8, 4 * steps, layers=2, kernel=3))
    assert np.all(links(network, 3, steps))
    network.translator.register_forward_hook(lambda module, inputs, output: output.detach())
    assert links(network, 3, steps) == np.eye(3, dtype=int)[partners].tolist()


def test_simvp_encodes_as_scipy_does_with_a_stride_and_two_groups():
    def layer(image, block, stride):
        weights, biases = (part.detach().numpy() for part in block[0].parameters())
        padded = np.pad(image, [(0, 0), (1, 1), (1, 1)])
        maps = np.stack([correlate(padded, weight, "valid")[0] for weight in weights])
        maps = maps[:, ::stride, ::stride] + biases[:, None, None]
        scores = zscore(maps.reshape(2, -1), axis=1).reshape(maps.shape)
        return np.maximum(scores, 0.2 * scores)

    network, seen = StridedNetwork(1, 4, 3, torch.nn.Identity()), []
    network.translator.register_forward_pre_hook(lambda module, inputs: seen.extend(inputs))
    window = torch.randn(1, 2, 1, 5, 8)
    network(window, 2)
    frames = [layer(layer(each, network.embed, 1), network.shrink, 2) for each in window[0].numpy()]
    assert seen[0].shape == (1, 8, 3, 4)
    np.testing.assert_allclose(seen[0][0].detach(), np.concatenate(frames), atol=1e-3)


def test_simvp_translator_carries_its_first_block_across_the_u():
    translator, image = InceptionU(4, 8, 4, layers=2, kernel=3), torch.randn(1, 4, 5, 5)
    translator.down[1].register_forward_hook(lambda module, inputs, output: 0 * output)
    assert not torch.allclose(translator(image), translator(-image))
    translator.down[0].register_forward_hook(lambda module, inputs, output: 0 * output)
    assert torch.allclose(translator(image), translator(-image))


@pytest.mark.parametrize("shape", [(), (2,), (1, 6), (4, 3), (3, 2, 2)], ids=str)
@pytest.mark.parametrize("model", [SimVP, TAU])
def test_any_grid_and_any_width_fit(model, shape):
    data = np.random.default_rng(0).normal(size=(12, *shape))
    odd = {"hidden": 1 + 2 * len(shape), "width": 1 + len(shape), "layers": 1 + len(shape)}
    forecast = model(**odd, max_steps=1, batch_size=1, validation=0).fit(data, 2).predict()
    assert forecast.shape == (2, *shape) and np.isfinite(forecast).all()


def test_tau_static_attention_spans_23_pixels_without_holes():
    static, pulse = AttentionBlock(4, 3).attend[3].static, torch.zeros(1, 4, 1, 31)
    pulse[..., 15] = 1
    reached = (static(pulse) - static(0 * pulse)).abs().sum((0, 1, 2)) > 1e-6
    assert reached.tolist() == [False] * 4 + [True] * 23 + [False] * 4


def test_tau_dynamic_attention_reaches_beyond_the_static_kernel():
    unit, image = TemporalAttention(16, 3, 3).double(), torch.randn(1, 16, 1, 30).double()
    changed = image.clone()
    changed[..., -1] += 100
    assert torch.equal(unit.static(changed)[..., :20], unit.static(image)[..., :20])
    ratios = (unit(changed) / unit(image))[0, :, 0, :20]
    torch.testing.assert_close(ratios, ratios[:, :1].expand(-1, 20))  # one factor for each channel
    assert ratios[:, 0].std() > 0.01


def test_differential_divergence_sees_motion_and_skips_gaps():
    forecast, actual = 0.2 * torch.randn(2, 1, 3, 6, dtype=torch.float64)
    observed = torch.ones(1, 3, 6, dtype=torch.bool)
    observed[..., 5] = False
    ours, true = (softmax(np.diff(x[0, :, :5], axis=0) / 0.1, axis=1) for x in (forecast, actual))
    divergence = differential_divergence(forecast, actual, observed)
    assert float(divergence) == pytest.approx(entropy(ours, true, axis=1).sum())
    assert abs(differential_divergence(actual + torch.randn(6), actual, observed)) < 1e-9


def test_tau_is_trained_with_its_divergence():
    first_losses = [
        TAU(lookback=2, max_steps=1, divergence_weight=weight)
        .fit(drifting(30), horizon=3)
        .losses_.sel(step=1, split="training")
        for weight in (0.0, 0.1, 0.2)
    ]
    plain, once, twice = map(float, first_losses)
    assert once > plain and twice - once == pytest.approx(once - plain, rel=1e-3)
