import numpy as np
import pytest
import torch
from pydmd import DMD

from ttlib import InputError
from ttlib.papers.ttdmd import forecast, tt_dmd


def waves(steps):
    """Two travelling waves on a 6 × 5 grid, of which one dies away."""
    time, phases = torch.arange(steps).double()[:, None, None], 6 * torch.rand(2, 6, 5).double()
    return torch.sin(time / 2 + phases[0]) + 0.95**time * torch.sin(1.3 * time + phases[1])


def test_the_eigenvalues_are_the_true_ones_and_the_forecast_continues_the_waves():
    field = waves(50)
    found = tt_dmd(field[:40], ranks=(6, 4))
    true = [np.exp(0.5j), np.exp(-0.5j), 0.95 * np.exp(1.3j), 0.95 * np.exp(-1.3j)]
    np.testing.assert_allclose(np.sort(found.modes()[0].numpy().round(9)), np.sort(true), atol=1e-8)
    torch.testing.assert_close(forecast(found, field[39], 10), field[40:])
    torch.testing.assert_close(forecast(found, field[0], 49), field[1:])


def test_with_no_spatial_truncation_it_is_pydmds_exact_dmd():
    field = torch.randn(20, 6, 5).double()
    theirs = DMD(svd_rank=-1, exact=True).fit(field.flatten(1).T.numpy())
    values, modes = tt_dmd(field).modes()
    assert len(values) == len(theirs.eigs) == 19
    for value, mode in zip(values.numpy(), modes.flatten(1).numpy(), strict=True):
        at = np.abs(theirs.eigs - value).argmin()
        other = theirs.modes[:, at]
        assert value == pytest.approx(theirs.eigs[at])
        assert abs(np.vdot(mode, other)) == pytest.approx(
            np.linalg.norm(mode) * np.linalg.norm(other)
        )


def test_wrong_shapes_are_refused():
    for wrong in (torch.zeros(9), torch.zeros(1, 4), np.zeros((9, 4))):
        with pytest.raises(InputError, match=r"\(time, \*grid\)"):
            tt_dmd(wrong)
    with pytest.raises(InputError, match=r"start must have shape \(6, 5\)"):
        forecast(tt_dmd(waves(9)), torch.zeros(5, 6), 1)
