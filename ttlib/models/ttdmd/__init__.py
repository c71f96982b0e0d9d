"""The forecaster built on ``ttlib.papers.ttdmd``, with the book's own additions.

These are ``dynamics`` with delays, shrinkage and seasons, a seasonal autoregression
(``seasonal_ar``), the ``selection`` of sizes, and labelled ``spectra``.
"""

from ttlib.models.ttdmd.model import TTDMD

__all__ = ["TTDMD"]
