"""Tucker autoregression (Wang et al., Compact Autoregressive Network). From the paper to the code:

- Eq. 3, a regression on the last lags: ``regression.LagRegression``, ``closed_form.fit_ols``.
- Eq. 4, weights of low rank: ``closed_form.fit_low_rank``.
- Eq. 5, weights of low Tucker rank: ``ttlib.tensor.tucker_var.TuckerWeights``.
- Figure 2 and Table 1, the same as a network (LTAR, TAR and TAR-2): ``network.TARNetwork``.
- The training recipe: ``model.TAR.paper``.

The rest is the book's own: least squares for Eq. 5 (``tucker_fit``, ``alternating``), each series'
``own_lags``, the ``selection`` of sizes, and labelled ``loadings``.
"""

from ttlib.models.tar.closed_form import fit_low_rank, fit_ols
from ttlib.models.tar.model import TAR
from ttlib.models.tar.network import TARNetwork
from ttlib.models.tar.regression import LagRegression
from ttlib.models.tar.tucker_fit import fit_tucker

__all__ = ["LagRegression", "TAR", "TARNetwork", "fit_low_rank", "fit_ols", "fit_tucker"]
