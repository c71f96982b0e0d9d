"""The forecaster built on ``ttlib.papers.ttrnn``.

``seq2seq`` adds the training recipes, a stride and a skip, and ``fused`` a compiled kernel.
"""

from ttlib.models.ttrnn.model import TTRNN

__all__ = ["TTRNN"]
