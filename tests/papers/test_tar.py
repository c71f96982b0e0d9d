import numpy as np
import pytest
import torch

from ttlib import InputError
from ttlib.papers.tar import TARNet, reduced_rank

X = torch.randn(1, 12, 7, generator=torch.Generator().manual_seed(0))


def test_ltar_equals_the_dense_var_of_its_tucker_tensor():
    network = TARNet(7, 4, (4, 3, 2), form="linear", bias=False)
    dense = network.tucker().dense()
    expected = [sum(dense[..., k] @ X[0, t - 1 - k] for k in range(4)) for t in range(4, 13)]
    torch.testing.assert_close(network(X)[0], torch.stack(expected))


@pytest.mark.parametrize(("form", "lanes"), [("linear", 1), ("nonlinear", 1), ("two-lane", 2)])
def test_parameter_count_of_table_1(form, lanes):
    network = TARNet(40, 5, (4, 3, 2), form=form, bias=False)
    expected = lanes * (40 * 3 + 5 * 2) + 4 * 3 * 2 + 40 * 4
    assert sum(weight.numel() for weight in network.parameters()) == expected


def test_two_lanes_equal_their_formula():
    network = TARNet(7, 4, (4, 3, 2), form="two-lane", activation="tanh")
    state = {name: part.numpy() for name, part in network.state_dict().items()}

    def layer(name, values):
        return state[f"{name}.weight"] @ values + state[f"{name}.bias"][:, None]

    window = X[0, 5:9].T.numpy()
    first = np.tanh(layer("lag", np.tanh(layer("predictor", window)).T))
    second = np.tanh(layer("second_predictor", np.tanh(layer("second_lag", window.T)).T))
    expected = layer("response", np.tanh(layer("core", (first + second.T).reshape(-1, 1) / 2)))
    np.testing.assert_allclose(network(X)[0, 5].detach(), expected[:, 0], atol=1e-6)


@pytest.mark.parametrize("inputs", [3, 8])
def test_reduced_rank_is_the_truncated_svd_of_the_dense_fits_predictions(inputs):
    x, y = torch.randn(40, inputs).double(), torch.randn(40, 5).double()
    u, s, vh = torch.linalg.svd(x @ torch.linalg.lstsq(x, y).solution)
    response, slope, _ = reduced_rank(x.T @ x / 40, x.T @ y / 40, rank=2)
    torch.testing.assert_close(x @ (response @ slope).T, u[:, :2] * s[:2] @ vh[:2])


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="two-lane"):
        TARNet(7, 4, (2, 2, 2), form="wide")
    with pytest.raises(InputError, match="3 steps, but the network reads 4 lags"):
        TARNet(7, 4, (2, 2, 2))(X[:, :3])
