import pytest
import torch
from torch.nn.functional import conv2d

from ttlib import InputError
from ttlib.papers.tssnet import SliceStack, TSSNet


def test_the_slices_end_at_the_newest_step():
    stack = SliceStack(lookback=8, window=3, stride=2)(torch.arange(8.0).view(1, 8, 1))
    assert stack[0, 0].T.tolist() == [[1, 2, 3], [3, 4, 5], [5, 6, 7]]


def test_the_first_kernels_are_as_high_as_the_stack():
    network, x = TSSNet(3, 2, SliceStack(12, 5, 2)), torch.randn(4, 12, 3)
    maps, kernels = network.maps(x), network.first.weight.unflatten(1, (3, -1))
    expected = conv2d(maps["stack"].mT, kernels, network.first.bias, padding=(0, 1))
    torch.testing.assert_close(maps["convolution1"], expected[:, :, 0])


def test_as_published_it_is_linear_but_for_the_pooling():
    network, x = TSSNet(3, 2, SliceStack(12, 5, 2)), torch.randn(4, 12, 3)
    for layer in (network.first, network.second, network.dense, network.output):
        torch.nn.init.zeros_(layer.bias)
    pooled = network.maps(x)["pool2"].flatten(1)
    expected = pooled @ (network.output.weight @ network.dense.weight).T
    torch.testing.assert_close(network(x).mT.flatten(1), expected)


def test_an_even_kernel_is_refused():
    with pytest.raises(InputError, match="kernel must be odd"):
        TSSNet(3, 2, SliceStack(12, 5, 2), kernel=4)
