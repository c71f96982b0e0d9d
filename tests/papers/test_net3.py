import numpy as np
import pytest
import torch
from torch import nn

from ttlib.papers import net3

TORCH_ORDER = [0, 1, 3, 2]  # torch puts the candidate before the output gate
RNG = np.random.default_rng(0)
A, B = (noise + noise.T for noise in (RNG.random((4, 4)), RNG.random((3, 3))))
SIGNAL = RNG.normal(size=(5, 4, 3, 2))


@pytest.fixture(autouse=True)
def no_gradients():
    with torch.no_grad():
        yield


def normalised(adjacency):
    scale = np.diag(adjacency.sum(1) ** -0.5)
    return scale @ adjacency @ scale


def reference(input_weight, state_weight, bias, sequence):
    """Run torch's own cell with dense (gate, out, in) weights."""
    cell = nn.LSTMCell(input_weight.shape[-1], input_weight.shape[-1])
    cell.weight_ih.data = input_weight[TORCH_ORDER].flatten(0, 1)
    cell.weight_hh.data = state_weight[TORCH_ORDER].flatten(0, 1)
    cell.bias_ih.data = bias[TORCH_ORDER].flatten()
    cell.bias_hh.data.zero_()
    return run(cell, sequence)


def run(cell, sequence):
    state = None
    for step in sequence:
        state = cell(step, state)
    return state[0]


@pytest.mark.parametrize(
    ("kind", "flat_graphs"),
    [
        ("tgcn", [np.kron(A, np.eye(3)), np.kron(np.eye(4), B), np.kron(A, B)]),
        ("itgcn", [np.kron(A, np.eye(3)), np.kron(np.eye(4), B)]),
        ("kronecker", [np.kron(A, B)]),
    ],
)
def test_the_graph_layer_equals_its_explicit_kronecker_form(kind, flat_graphs):
    graphs = {0: torch.from_numpy(A).to_sparse(), 1: torch.from_numpy(B)}
    layer = net3.TensorGraphConvolution((4, 3), graphs, 2, 6, kind).double()
    expected = sum(
        normalised(graph) @ SIGNAL.reshape(5, 12, 2) @ theta
        for graph, theta in zip([np.eye(12), *flat_graphs], layer.theta.numpy(), strict=True)
    )
    np.testing.assert_allclose(layer(torch.from_numpy(SIGNAL)).flatten(1, 2), expected.clip(0))


def test_one_mode_is_a_plain_gcn():
    layer = net3.TensorGraphConvolution((4,), {0: torch.from_numpy(A)}, 2, 6).double()
    layer.theta[0] = layer.theta[1]  # Kipf and Welling tie the two weights
    features = SIGNAL[:, :, 0]
    expected = (np.eye(4) + normalised(A)) @ features @ layer.theta[0].numpy()
    np.testing.assert_allclose(layer(torch.from_numpy(features)), expected.clip(0))


def test_tensor_lstm_is_an_lstm_with_kronecker_weights():
    cell, sequence = net3.TensorLSTMCell((7, 3), 2), torch.randn(4, 5, 7, 3, 2)
    cell.bias.normal_()

    def dense(modes, weight):
        gates = zip(*modes, weight.mT.contiguous(), strict=True)
        return torch.stack([torch.kron(torch.kron(a, b), c) for a, b, c in gates])

    expected = reference(
        dense(cell.input_modes, cell.input_weight),
        dense(cell.state_modes, cell.state_weight),
        cell.bias.repeat(1, 21),
        sequence.flatten(2),
    )
    torch.testing.assert_close(run(cell, sequence).flatten(1), expected)


@pytest.mark.parametrize("shared", [True, False])
def test_node_lstms_equal_one_torch_cell_per_node(shared):
    cells, sequence = net3.NodeLSTMCell((3, 2), 2, shared), torch.randn(4, 5, 3, 2, 2)
    cells.bias.normal_()
    for node, result in enumerate(run(cells, sequence).flatten(1, 2).unbind(1)):
        own = 0 if shared else node
        weights = cells.input_weight[:, own].mT, cells.state_weight[:, own].mT, cells.bias[:, own]
        torch.testing.assert_close(result, reference(*weights, sequence.flatten(2, 3)[:, :, node]))


def test_projection_is_a_tucker_product_with_orthonormal_factors():
    projection, embedding = net3.TuckerProjection((5, 3), (2, 2)), torch.randn(6, 5, 3, 4)
    dense = torch.kron(*(factor.contiguous() for factor in projection.factors))
    core = projection(embedding)
    torch.testing.assert_close(core.flatten(1, 2), dense @ embedding.flatten(1, 2))
    torch.testing.assert_close(projection.expand(core).flatten(1, 2), dense.T @ core.flatten(1, 2))
    assert projection.orthogonality_error() < 1e-10
    projection.factors[0].mul_(2)
    assert projection.orthogonality_error() == pytest.approx(2 * 3**2)


@pytest.mark.parametrize("gaps", [False, True])
def test_the_network_is_figure_2_taken_one_step_at_a_time(gaps):
    network, x = net3.NeT3((4, 3), {0: torch.tensor(A)}, hidden=2), torch.randn(5, 6, 4, 3)
    observed = torch.rand(x.shape) > 0.3 if gaps else None
    state, expected, lost = None, None, 0
    for step, snapshot in enumerate(x.unbind(1)):
        if gaps and step:
            snapshot = torch.where(observed[:, step], snapshot, expected)
        embedding = network.convolution(snapshot[..., None])
        core = network.projection(embedding)
        state = network.cell(core, state)
        lost += (embedding - network.projection.expand(core)).square().sum((1, 2, 3))
        both = torch.cat([embedding, network.projection.expand(state[0])], dim=-1)
        expected = (both * network.head.view(4, 3, -1)).sum(-1) + network.head_bias.view(4, 3)
    forecast, penalty = network.forecast_and_penalty(x, observed, mu1=2, mu2=3)
    torch.testing.assert_close(forecast[:, 0], expected)
    torch.testing.assert_close(penalty, 2 * lost + 3 * network.projection.orthogonality_error())
