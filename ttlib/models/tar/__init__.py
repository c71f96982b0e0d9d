"""The forecaster built on ``ttlib.papers.tar``, with the book's own additions.

These are least squares for Eq. 5 (``tucker_fit``, ``alternating``), each series' ``own_lags``, the
``selection`` of sizes, and labelled ``loadings``. All solve batches of ``regression`` at once.
"""

from ttlib.models.tar.closed_form import fit_low_rank, fit_ols
from ttlib.models.tar.model import TAR
from ttlib.models.tar.regression import LagRegression
from ttlib.models.tar.tucker_fit import fit_tucker

__all__ = ["LagRegression", "TAR", "fit_low_rank", "fit_ols", "fit_tucker"]
