"""What tells apart the cells of TT-RNN and its rivals, and how large they are."""

from itertools import pairwise
from typing import NamedTuple

from ttlib.papers import ttrnn


class CellDesign(NamedTuple):
    """An ``"lstm"`` or ``"plain"`` cell, with the arguments of ``ttlib.papers.ttrnn``."""

    kind: str
    lags: int = 1
    order: int = 1
    rank: int | None = None

    def build(self, series: int, hidden: int, layers: int, sigmoid: bool) -> ttrnn.EncoderDecoder:
        """An untrained encoder-decoder of these cells."""
        stack = ttrnn.TTLSTM if self.kind == "lstm" else ttrnn.TTRNN
        encoder, decoder = (stack(series, hidden, *self[1:], layers) for _ in range(2))
        return ttrnn.EncoderDecoder(encoder, decoder, sigmoid)

    def count_gates(self, hidden: int) -> int:
        """Return the number of values that the polynomial produces."""
        return 4 * hidden if self.kind == "lstm" else hidden

    def count_weights(self, inputs: int, hidden: int) -> int:
        """Return the number of weights in a cell, without building it."""
        size, gates = hidden * self.lags + 1, self.count_gates(hidden)
        if self.rank is None:
            return gates * (inputs + size**self.order)
        ranks = [1, *[self.rank] * (self.order - 1), gates]
        return gates * inputs + size * sum(left * right for left, right in pairwise(ranks))
