"""Apply Kronecker products of small matrices without forming them."""

from collections.abc import Sequence

from torch import Tensor

# Up to this size, one product with a merged factor is faster than two with tiny ones.
_MERGED_SIZE = 16
_NARROW = 16  # blocks with fewer columns are not worth a product each


def kronecker_product(factors: Sequence[Tensor]) -> Tensor:
    """Multiply the factors out. Unlike TensorLy's, it takes leading batch axes and any strides."""
    product, *others = factors
    for factor in others:
        outer = product[..., :, None, :, None] * factor[..., None, :, None, :]
        product = outer.flatten(-4, -3).flatten(-2)
    return product


def merge_small_factors(factors: Sequence[Tensor]) -> list[Tensor]:
    """Return fewer factors with the same Kronecker product. Leading axes are batch axes."""
    merged = [factors[-1]]
    for factor in reversed(factors[:-1]):
        if factor.shape[-1] * merged[0].shape[-1] <= _MERGED_SIZE:
            merged[0] = kronecker_product([factor, merged[0]])
        else:
            merged.insert(0, factor)
    return merged


def kronecker_apply(factors: Sequence[Tensor], signal: Tensor, axis: int = 1) -> Tensor:
    r"""Return :math:`(W_1 \otimes \dots \otimes W_K)\, X`, one factor at a time.

    This is the product of every mode of a tensor with its own matrix, for a tensor whose modes
    are flattened in C order. ``G`` such products, such as the gates of a cell, run as one batch.

    Parameters
    ----------
    factors : sequence of Tensor of shape (G, M_k, N_k)
    signal : Tensor of shape (G, N_1 * ... * N_K, ...)
    axis : int
        Where the flattened modes are, if other axes come between them and ``G``.

    Returns
    -------
    Tensor of shape (G, M_1 * ... * M_K, ...)
    """
    leading, trailing = signal.shape[:axis], signal.shape[axis + 1 :]
    groups, done = len(signal), leading[1:].numel()
    for factor in factors:
        blocks = signal.reshape(groups, done, factor.shape[-1], -1)
        if blocks.shape[3] >= _NARROW:
            signal = factor[:, None] @ blocks
        else:
            signal = (blocks.mT.flatten(1, 2) @ factor.mT).unflatten(1, (done, -1)).mT
        done *= factor.shape[-2]
    return signal.reshape(*leading, -1, *trailing)


def mode_products(signals: Tensor, factors: Sequence[Tensor]) -> Tensor:
    """Multiply mode ``k`` of (G, batch, N_1, ..., N_K, channels) by factor ``k``, (G, M_k, N_k).

    In memory the result has its channels first and its batch last, and so should ``signals``: a
    product whose last axis is a few channels runs at a quarter of the speed.
    """
    columns = signals.transpose(1, -1).flatten(2, -2)
    product = kronecker_apply(merge_small_factors(factors), columns, axis=2)
    return product.unflatten(2, [factor.shape[1] for factor in factors]).transpose(1, -1)
