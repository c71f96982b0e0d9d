"""Tensor-train dynamic mode decomposition (Sofi and Oseledets). From the paper to the code:

- Eqs. 6 and 7, snapshots as a tensor train: ``ttlib.tensor.train.snapshot_train``.
- Eq. 8, the linear map from each snapshot to the next: ``dynamics.regress``.
- Eq. 9 and Algorithm 2, that map from the trains alone: ``model.TTDMD._fit_exact``, with
  ``ttlib.tensor.train.overlap``.
- Eqs. 10 and 11, its modes: ``model.TTDMD.modes``, tabulated by ``spectra``.
- Algorithm 3, the forecast: ``dynamics.leap``, ``dynamics.evolve``, ``ttlib.tensor.train.expand``.

The rest of ``dynamics`` (delays, shrinkage, seasons and the remainder), ``echo`` and ``selection``
are the book's own.
"""

from ttlib.models.ttdmd.model import TTDMD

__all__ = ["TTDMD"]
