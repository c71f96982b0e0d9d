"""The networks that Yu et al. compare with: the same encoder-decoder, with simpler cells."""

import math
from dataclasses import dataclass

from ttlib.data.limits import check_size
from ttlib.models.ttrnn.design import CellDesign
from ttlib.models.ttrnn.seq2seq import Seq2Seq


@dataclass(kw_only=True, eq=False, repr=False)
class RNN(Seq2Seq):
    """An encoder-decoder of plain tanh cells."""

    @property
    def _design(self) -> CellDesign:
        return CellDesign("plain")


@dataclass(kw_only=True, eq=False, repr=False)
class LSTM(Seq2Seq):
    """An encoder-decoder of LSTM cells."""

    @property
    def _design(self) -> CellDesign:
        return CellDesign("lstm")


@dataclass(kw_only=True, eq=False, repr=False)
class MRNN(Seq2Seq):
    """The matrix RNN: plain cells that are linear in several past hidden states.

    Parameters
    ----------
    lags : int
        The number of hidden states that a cell looks back on.
    """

    lags: int = 3

    @property
    def _design(self) -> CellDesign:
        return CellDesign("plain", self.lags)


@dataclass(kw_only=True, eq=False, repr=False)
class MLSTM(Seq2Seq):
    """The matrix LSTM: gates that are linear in several past hidden states.

    Parameters
    ----------
    lags : int
        The number of hidden states that a cell looks back on.
    """

    lags: int = 3

    @property
    def _design(self) -> CellDesign:
        return CellDesign("lstm", self.lags)


@dataclass(kw_only=True, eq=False, repr=False)
class HORNN(Seq2Seq):
    """The higher-order RNN: :class:`~ttlib.TTRNN`'s plain cell with the whole weight tensor.

    Each unit has ``(hidden * lags + 1) ** order`` weights. A network too large to train is
    refused, with its size.

    Parameters
    ----------
    lags : int
        The number of hidden states that a cell looks back on.
    order : int
        The polynomial's degree.
    """

    hidden: int = 16
    lags: int = 3
    order: int = 2

    @property
    def _design(self) -> CellDesign:
        return CellDesign("plain", self.lags, self.order)

    def _check_memory(self) -> None:
        # Backpropagation keeps every product of every step, which outweighs the weights.
        size = self.hidden_ * self.lags + 1
        steps = math.ceil(self.lookback_ / self.stride_) + math.ceil(self.steps_ / self.stride_)
        check_size(
            size**self.order * self.batch_size * steps * self.layers,
            f"HORNN has {self._count_weights(self.hidden_):,} weights, and the "
            f"{size}^{self.order} products of each step of a batch",
            "lower order, lags or hidden, or use TTRNN, which never forms them",
        )
        super()._check_memory()
