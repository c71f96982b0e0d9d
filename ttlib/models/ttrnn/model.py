"""The tensor-train recurrent network."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ttlib.models.ttrnn.design import CellDesign
from ttlib.models.ttrnn.seq2seq import Seq2Seq
from ttlib.papers.ttrnn import TrainTransition
from ttlib.tensor.interop import as_train

if TYPE_CHECKING:
    from tensorly.tt_tensor import TTTensor


@dataclass(kw_only=True, eq=False, repr=False)
class TTRNN(Seq2Seq):
    """An encoder-decoder whose cells are driven by a polynomial of their last hidden states.

    With ``s = [1, h(t-1), ..., h(t-L)]``, the gates are ``W x(t) + sum T[i1, ..., iP] s[i1] ...
    s[iP]``, and the tensor ``T`` is held as a train of ``P`` cores. By default the network corrects
    a seasonal cycle and a linear forecast; ``TTRNN.paper()`` is the network alone, as published.

    Parameters
    ----------
    lags : int
        The number L of hidden states that a cell looks back on.
    order : int
        The polynomial's degree P.
    rank : int
        The size of the bonds between cores.
    cell : {"lstm", "plain"}
        With LSTM gates it is the paper's TLSTM.

    Examples
    --------
    >>> import numpy as np
    >>> import ttlib
    >>> zigzag = np.tile([1.0, 3.0], 30)
    >>> model = ttlib.TTRNN(order=3, rank=4, max_steps=5).fit(zigzag, horizon=3)
    >>> model.predict().round(1).values.tolist()
    [1.0, 3.0, 1.0]
    """

    lags: int = 3
    order: int = 2
    rank: int = 2
    cell: Literal["lstm", "plain"] = "lstm"

    def to_tensorly(self) -> dict[str, TTTensor]:
        """Each cell's tensor ``T`` as TensorLy's ``TTTensor``, of shape (n, ..., n, gates).

        The keys are ``"encoder.0"``, ``"decoder.0"`` and so on, by layer.
        """
        self._check_fitted()
        return {
            name.removesuffix(".transition").replace(".cells", ""): as_train(list(module.cores))
            for name, module in self.network_.named_modules()
            if isinstance(module, TrainTransition)
        }

    @property
    def _design(self) -> CellDesign:
        return CellDesign(self.cell, self.lags, self.order, self.rank)
