"""The forecaster built on ``ttlib.papers.tssnet``."""

from ttlib.models.tssnet.model import TSSNet

__all__ = ["TSSNet"]
