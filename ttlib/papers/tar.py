r"""The Tucker autoregressive network, TAR net.

Wang et al. (2020), *Compact Autoregressive Network*. A vector autoregression of N series on L lags
(the paper's P) has :math:`N^2 L` weights. The paper compares three forms of them:

- Eq. 3, dense: :math:`W x_t`, which is `reduced_rank` at full rank;
- Eq. 4, of low rank: :math:`A B x_t`, from `reduced_rank`;
- Eq. 5, of low Tucker rank: :math:`U_1 G_{(1)} (U_3 \otimes U_2)^\top x_t`, which is `TARNet`.

It trains the net on the mean squared error of the whole series at once, by gradient descent at a
rate of 0.01 with momentum 0.9, until the loss falls by less than 1e-8 in a step.
"""

from collections.abc import Sequence
from typing import Literal, get_args

import torch
from torch import Tensor, nn

from ttlib.tensor import linalg
from ttlib.tensor.shapes import InputError, check_choice, check_shape
from ttlib.tensor.tucker_var import TuckerWeights, check_ranks

Form = Literal["linear", "nonlinear", "two-lane"]
Activation = Literal["relu", "sigmoid", "tanh"]


def reduced_rank(gram: Tensor, cross: Tensor, rank: int) -> tuple[Tensor, Tensor, Tensor]:
    r"""The estimator of Eq. 4: least squares among weights :math:`AB` of a given rank.

    The best :math:`A` spans the leading directions of the dense fit's own predictions.

    Parameters
    ----------
    gram, cross : Tensor of shapes (..., inputs, inputs) and (..., inputs, N)
        The means of :math:`x_t x_t^\top` and :math:`x_t y_t^\top`.
    rank : int

    Returns
    -------
    tuple of Tensor
        :math:`A`, orthonormal, of shape (..., N, rank); :math:`B`, of shape (..., rank, inputs);
        and the variance that they explain.
    """
    root = linalg.cholesky(gram)
    whitened = torch.linalg.solve_triangular(root, cross, upper=False)
    if cross.shape[-2] < cross.shape[-1]:  # the same directions, from the smaller matrix
        response = linalg.qr(whitened.mT @ linalg.leading_vectors(whitened @ whitened.mT, rank)).Q
    else:
        response = linalg.leading_vectors(whitened.mT @ whitened, rank)
    kept = whitened @ response
    slope = torch.linalg.solve_triangular(root.mT, kept, upper=True).mT
    return response, slope, kept.square().sum((-2, -1))


class TARNet(nn.Module):
    """Eq. 5 as a network (Figure 2): two separable convolutions, then two dense layers.

    ``network(x)`` predicts the step after every run of ``lags`` steps. It maps (batch, time,
    series), oldest step first, to (batch, time - lags + 1, series).

    Parameters
    ----------
    series, lags : int
        The size of one input, N by L.
    ranks : (int, int, int)
        The numbers :math:`r_1, r_2, r_3` of response, predictor and lag factors.
    form : {"nonlinear", "linear", "two-lane"}
        The paper's TAR; LTAR, without activations; or TAR-2, whose second lane takes the two
        convolutions in the other order.
    activation : {"relu", "sigmoid", "tanh"}
        After each layer but the last.
    bias : bool
        Whether each layer has one. Table 1 counts the weights without.

    Examples
    --------
    >>> x = torch.randn(1, 100, 25)
    >>> network = TARNet(series=25, lags=3, ranks=(2, 2, 2))
    >>> network(x[:, :-1]).shape == x[:, 3:].shape
    True
    """

    def __init__(
        self,
        series: int,
        lags: int,
        ranks: Sequence[int],
        *,
        form: Form = "nonlinear",
        activation: Activation = "relu",
        bias: bool = True,
    ) -> None:
        super().__init__()
        check_choice("form", form, *get_args(Form))
        check_choice("activation", activation, *get_args(Activation))
        r1, r2, r3 = check_ranks(ranks, series, lags)
        self.series, self.lags, self.two_lanes = series, lags, form == "two-lane"
        self.activation = nn.Identity() if form == "linear" else getattr(torch, activation)
        self.predictor = _Dense(series, r2, bias)  # U2: kernels of N × 1
        self.lag = _Dense(lags, r3, bias)  # U3: kernels of 1 × L
        self.core = _Dense(r3 * r2, r1, bias)  # G
        self.response = _Dense(r1, series, bias)  # U1
        if self.two_lanes:
            self.second_lag = _Dense(lags, r3, bias)
            self.second_predictor = _Dense(series, r2, bias)

    def forward(self, x: Tensor) -> Tensor:
        check_shape("x", x, "batch", "time", self.series)
        if x.shape[1] < self.lags:
            raise InputError(f"x has {x.shape[1]} steps, but the network reads {self.lags} lags")
        act = self.activation
        factors = act(self.predictor(x))  # each step is mixed once, for all the runs that hold it
        runs = factors.unfold(1, self.lags, 1).contiguous()
        features = act(self.lag(runs)).mT  # (batch, run, r3, r2)
        if self.two_lanes:
            filtered = act(self.second_lag(x.unfold(1, self.lags, 1))).mT
            features = (features + act(self.second_predictor(filtered))) / 2
        return self.response(act(self.core(features.flatten(2))))

    def tucker(self) -> TuckerWeights:
        """The core and factors of Eq. 5. They are the whole map if it is linear, without bias."""
        core = self.core.weight.unflatten(1, (len(self.lag.weight), -1)).mT
        parts = core, self.response.weight, self.predictor.weight.T, self.lag.weight.T.flip(0)
        return TuckerWeights(*(part.detach() for part in parts))


class _Dense(nn.Linear):
    """Torch's layer, with a positive first bias: a negative one often kills a narrow ReLU layer."""

    @torch.no_grad()
    def reset_parameters(self) -> None:
        draws = (
            2 * torch.rand(self.out_features, self.in_features + 1) - 1
        ) / self.in_features**0.5
        self.weight.copy_(draws[:, :-1])
        if self.bias is not None:
            self.bias.copy_(draws[:, -1].abs())
