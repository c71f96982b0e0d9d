import pytest

from ttlib.models.net3.sizes import mlstm_parameters, rho_bound, tlstm_parameters
from ttlib.papers.net3 import NodeLSTMCell, TensorLSTMCell, TuckerProjection, core_shape


def count(*modules):
    return sum(weight.numel() for module in modules for weight in module.parameters())


@pytest.mark.parametrize(
    ("shape", "rho", "tlstm", "mlstm", "bound"),
    [
        ((54, 4), 0.8, 18_552, 117_504, 2.17),
        ((410, 3), 0.2, 87_967, 669_120, 0.64),
        ((1000, 2), 0.1, 180_554, 1_088_000, 0.31),
    ],
)
def test_table_2(shape, rho, tlstm, mlstm, bound):
    core = core_shape(shape, rho)
    assert count(TensorLSTMCell(core, 8), TuckerProjection(shape, core)) == tlstm
    assert tlstm_parameters(shape, rho) == tlstm
    assert count(NodeLSTMCell(shape, 8)) == mlstm_parameters(shape) == mlstm
    assert rho_bound(shape) == pytest.approx(bound, abs=0.01)


def test_core_sizes_round_up_but_not_from_floating_point_error():
    assert core_shape((50, 51, 1), 0.14) == (7, 8, 1)
    assert core_shape((50,), 0) == (1,)


def test_the_bound_is_where_the_counts_cross():
    shape = (1000, 500)
    bound = rho_bound(shape)
    below, above = (tlstm_parameters(shape, bound + step) for step in (-0.01, 0.01))
    assert below < mlstm_parameters(shape) < above
