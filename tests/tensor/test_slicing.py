import numpy as np
import pytest
import torch
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ttlib import InputError
from ttlib.tensor.slicing import slice_count, slice_stack


def slice_by_loop(series, window, stride, dilation, padding, mode):
    options = {"zeros": {}, "edge": {"mode": "edge"}, "mean": {"mode": mode, "stat_length": window}}
    padded = np.pad(series, [(0, 0), (padding, padding)], **options[mode])
    slices, start = [], 0
    while start + dilation * (window - 1) < padded.shape[1]:
        slices.append([padded[:, start + j * dilation] for j in range(window)])
        start += stride
    return np.transpose(slices, (2, 1, 0))


@settings(max_examples=200, derandomize=True, database=None, deadline=None)
@given(
    length=st.integers(1, 40),
    window=st.integers(1, 10),
    stride=st.integers(1, 6),
    dilation=st.integers(1, 4),
    padding=st.integers(0, 6),
    mode=st.sampled_from(["zeros", "edge", "mean"]),
)
def test_equals_a_plain_loop(length, window, stride, dilation, padding, mode):
    assume(dilation * (window - 1) < length + 2 * padding)
    series = np.random.default_rng(length).normal(size=(3, length))
    expected = slice_by_loop(series, window, stride, dilation, padding, mode)
    stack = slice_stack(torch.from_numpy(series), window, stride, dilation, padding, mode)
    np.testing.assert_allclose(stack, expected, atol=1e-12, strict=True)
    assert slice_count(length, window, stride, dilation, padding) == expected.shape[-1]


def test_is_a_view_without_padding():
    series = torch.zeros(2, 3, 20)
    stack = slice_stack(series, 4, stride=3, dilation=2)
    series[1, 2, 3 + 2 * 2] = 7
    assert stack.shape == (2, 3, 4, 5)
    assert stack[1, 2, 2, 1] == 7


@pytest.mark.parametrize("mode", ["zeros", "edge", "mean"])
def test_gradient_agrees_with_finite_differences(mode):
    series = torch.linspace(-1, 2, 18, dtype=torch.float64).reshape(2, 9).requires_grad_()
    assert torch.autograd.gradcheck(lambda x: slice_stack(x, 3, 2, 2, 2, mode), series)


@pytest.mark.parametrize("mode", ["zeros", "edge", "mean"])
def test_stays_on_the_input_device(mode):
    assert slice_stack(torch.empty(2, 9, device="meta"), 3, padding=2, padding_mode=mode).is_meta


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 11}, "spans 11 steps but there are only 10"),
        ({"window": 4, "dilation": 4}, "spans 13 steps"),
        ({"window": 0}, "window must be"),
        ({"window": 2.5}, "window must be"),
        ({"window": 2, "stride": 0}, "stride must be"),
        ({"window": 2, "padding": -1}, "padding must be"),
        ({"window": 2, "padding_mode": "wrap"}, "choose from zeros, edge, mean"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(InputError, match=message):
        slice_stack(torch.zeros(10), **options)


def test_an_array_is_refused_with_the_remedy():
    with pytest.raises(InputError, match="torch.as_tensor"):
        slice_stack(np.zeros(10), 2)
