"""Every paper's layer can be used like one of torch's."""

import pytest
import torch

from ttlib import InputError
from ttlib.papers import net3, tar, tssnet, ttrnn

GRAPHS = {0: torch.ones(4, 4), 1: torch.eye(3).to_sparse()}


class ThreeSteps(ttrnn.EncoderDecoder):
    def forward(self, x):
        return super().forward(x, 3)


# How to build each, and the shape of one input.
LAYERS = {
    "TTRNNCell": (lambda: ttrnn.TTRNNCell(3, 4), (3,)),
    "TTLSTMCell": (lambda: ttrnn.TTLSTMCell(3, 4, rank=None), (3,)),
    "TTRNN": (lambda: ttrnn.TTRNN(3, 4, num_layers=2), (6, 3)),
    "TTLSTM": (lambda: ttrnn.TTLSTM(3, 4, order=3), (6, 3)),
    "EncoderDecoder": (lambda: ThreeSteps(ttrnn.TTLSTM(3, 4), ttrnn.TTLSTM(3, 4)), (6, 3)),
    "TARNet": (lambda: tar.TARNet(7, 4, (3, 2, 2), form="two-lane", activation="tanh"), (6, 7)),
    "TSSNet": (lambda: tssnet.TSSNet(3, 2, tssnet.SliceStack(12, 5, 2)), (12, 3)),
    "graph layer": (lambda: net3.TensorGraphConvolution((4, 3), GRAPHS, 2, 6), (4, 3, 2)),
    "TuckerProjection": (lambda: net3.TuckerProjection((4, 3), (2, 2)), (4, 3, 2)),
    "TensorLSTMCell": (lambda: net3.TensorLSTMCell((4, 3), 2), (4, 3, 2)),
    "NodeLSTMCell": (lambda: net3.NodeLSTMCell((4, 3), 2), (4, 3, 2)),
    "NeT3": (lambda: net3.NeT3((4, 3), GRAPHS, steps=2), (6, 4, 3)),
}
pytestmark = pytest.mark.parametrize(("build", "shape"), LAYERS.values(), ids=LAYERS)


def first(output):
    return first(output[0]) if isinstance(output, tuple) else output


def test_the_batch_comes_first_and_its_members_are_independent(build, shape):
    layer, x = build(), torch.randn(5, *shape)
    torch.testing.assert_close(first(layer(x))[2:3], first(layer(x[2:3])))


def test_torchs_seed_fixes_the_weights_and_a_state_dict_carries_them(build, shape):
    x, layers = torch.randn(5, *shape), []
    for seed in (1, 1, 2):
        torch.manual_seed(seed)
        layers.append(build())
    one, same, other = (first(layer(x)) for layer in layers)
    assert torch.equal(one, same) and not torch.allclose(one, other)
    layers[2].load_state_dict(layers[0].state_dict())
    assert torch.equal(first(layers[2](x)), one)


def test_it_moves_to_another_type(build, shape):
    layer, x = build(), torch.randn(5, *shape)
    single, double = first(layer(x)), first(layer.to(torch.float64)(x.double()))
    assert double.dtype == torch.float64
    torch.testing.assert_close(single, double.float())


def test_torch_func_gives_the_gradients_of_several_seeds_at_once(build, shape):
    layers, x = [build() for _ in range(3)], torch.randn(5, *shape)

    def loss(weights):
        return first(torch.func.functional_call(layers[0], weights, x)).square().sum()

    names = dict(layers[0].named_parameters())
    stacked = {name: torch.stack([each.get_parameter(name) for each in layers]) for name in names}
    gradients = torch.vmap(torch.func.grad(loss))(stacked)
    first(layers[2](x)).square().sum().backward()
    for name, weight in layers[2].named_parameters():
        expected = torch.zeros_like(weight) if weight.grad is None else weight.grad
        torch.testing.assert_close(gradients[name][2], expected, atol=1e-4, rtol=1e-4)


def test_a_wrong_shape_is_refused_by_name(build, shape):
    for wrong in [shape, (5, *shape, 1), (0, *shape), (5, *(size + 1 for size in shape))]:
        with pytest.raises(InputError, match=r"x must have shape \(batch, "):
            build()(torch.zeros(wrong))
    with pytest.raises(InputError, match="torch.as_tensor"):
        build()(torch.zeros(5, *shape).numpy())
