"""Fitted factors as TensorLy's objects, which TensorLy multiplies out to what the model uses."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tensorly as tl
import torch

import ttlib
from ttlib.tensor.interop import on_torch
from ttlib.tensor.polynomial import contract_train, core_matrices

DATA = np.random.default_rng(0).normal(size=(60, 4, 3))


def test_the_backend_changes_for_one_thread_and_one_block():
    with on_torch(), ThreadPoolExecutor(1) as pool:
        assert (tl.get_backend(), pool.submit(tl.get_backend).result()) == ("pytorch", "numpy")
    assert tl.get_backend() == "numpy"


def test_tar_gives_its_weight_tensor():
    model = ttlib.TAR(lags=3, ranks=(2, 2, 2), own_lags=False).fit(DATA)
    tucker = model.to_tensorly()
    assert tucker.rank == (2, 2, 2)
    expected = model.weight_tensor().values.reshape(12, 12, 3)
    np.testing.assert_allclose(tl.tucker_to_tensor(tucker), expected, atol=1e-12)


def test_ttdmd_gives_a_copy_of_an_orthonormal_basis_of_its_forecasts():
    model = ttlib.TTDMD(rank=5, scaling="none", seasonal=False, remainder=False).fit(DATA)
    train, forecast = model.to_tensorly(), model.predict().values.ravel()
    basis = tl.tt_to_tensor(train).reshape(12, 5)
    np.testing.assert_allclose(basis.T @ basis, np.eye(5), atol=1e-10)
    train[0][:] = 0
    np.testing.assert_allclose(basis @ basis.T @ model.predict().values.ravel(), forecast)


def test_ttrnn_gives_each_cells_polynomial():
    model = ttlib.TTRNN(hidden=2, lags=2, order=3, max_steps=1).fit(DATA)
    trains, state = model.to_tensorly(), torch.linspace(-1, 1, 5)
    assert list(trains) == ["encoder.0", "decoder.0"]
    cores = list(model.network_.decoder.cells[0].transition.cores)
    expected = contract_train(state.view(1, 5, 1), core_matrices(cores)).detach().ravel()
    gates = np.einsum("ijkg,i,j,k->g", tl.tt_to_tensor(trains["decoder.0"]), state, state, state)
    np.testing.assert_allclose(gates, expected, atol=1e-6)


def test_net3_gives_its_latest_embedding():
    model = ttlib.NeT3(rho=1.0, learning_rate=0.0, max_steps=1).fit(DATA)
    embeddings = []
    model.network_.convolution.register_forward_hook(lambda *call: embeddings.append(call[2]))
    model.predict()
    expected = embeddings[-1][-1]  # square orthonormal factors lose nothing
    np.testing.assert_allclose(tl.tucker_to_tensor(model.to_tensorly()), expected, atol=1e-5)
    with pytest.raises(ttlib.InputError, match="no Tucker factors"):
        ttlib.NeT3(cell="lstm", max_steps=1).fit(DATA).to_tensorly()
