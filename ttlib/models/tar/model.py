"""The Tucker autoregressive network as a forecaster."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Self

import xarray as xr
from torch import Tensor

from ttlib.data.scaling import Scaling
from ttlib.errors import InputError
from ttlib.models.core.ensembles import Ensemble
from ttlib.models.core.panel import Panel
from ttlib.models.core.randomness import seeded
from ttlib.models.core.trained import Learnt, TrainedModel
from ttlib.models.core.validation import hold_out
from ttlib.models.tar import loadings
from ttlib.models.tar.own_lags import apply_own_lags, fit_own_lags
from ttlib.models.tar.regression import LagRegression, changes, end_to_end
from ttlib.models.tar.selection import candidate_lags, choose
from ttlib.models.tar.tucker_fit import fit_tucker
from ttlib.papers.tar import Activation, Form, TARNet
from ttlib.tensor.interop import as_tucker
from ttlib.tensor.tucker_var import TuckerWeights

if TYPE_CHECKING:
    from tensorly.tucker_tensor import TuckerTensor


@dataclass(kw_only=True, eq=False, repr=False)
class TAR(TrainedModel):
    """A vector autoregression whose (response, predictor, lag) weights have low Tucker rank.

    By default it is linear, shrunken, fitted by alternating least squares, and gives each series
    its own lags as well. Whichever of ``lags``, ``ranks``, ``ridge`` and ``difference`` is not
    given is chosen by rolling validation of the linear form, at the fitted horizon, on a sample
    of the series if there are hundreds.

    Parameters
    ----------
    form : {"linear", "nonlinear", "two-lane"}
        The paper's LTAR, TAR and TAR-2.
    lags : int, optional
        Past steps that each forecast reads.
    ranks : (int, int, int), optional
        The numbers of response, predictor and lag factors.
    ridge : float, optional
        Penalty per time step on the squared weight tensor. Gradient descent has ``weight_decay``
        instead.
    own_lags : bool
        Add an autoregression for each series, shrunk towards one that all share.
    difference : bool, optional
        Model each step's change, without drift, and add the changes up. Shrinkage then pulls the
        forecast towards the last value instead of the mean, which suits trends and random walks.
    bias : bool
        Whether each series, and each layer of a network, has an intercept.
    activation : {"relu", "sigmoid", "tanh"}
        Of the non-linear forms.
    solver : {"auto", "gradient"}
        ``"auto"`` uses alternating least squares for the linear form. Otherwise training is by
        full-batch gradient descent, with the settings of ``Training``.
    validation : float
        Share of the latest steps on which gradient descent stops early.
    seed : int
        Fixes the start of gradient descent.

    Attributes
    ----------
    lags_, ranks_, ridge_, difference_
        The settings in use.
    losses_ : xarray.DataArray or None
        The course of gradient descent.
    converged_ : bool
        False if gradient descent reached ``max_steps`` before its loss had stopped improving.

    Examples
    --------
    >>> import numpy as np
    >>> data = np.random.default_rng(0).normal(size=(80, 6))
    >>> model = TAR(lags=3, ranks=(2, 2, 1)).fit(data)
    >>> model.predict(4).shape, model.weight_tensor().shape
    ((4, 6), (6, 6, 3))
    """

    form: Form = "linear"
    lags: int | None = None
    ranks: tuple[int, int, int] | None = None
    ridge: float | None = None
    own_lags: bool = True
    difference: bool | None = None
    bias: bool = True
    activation: Activation = "relu"
    solver: Literal["auto", "gradient"] = "auto"
    validation: float = 0.15
    seasonal: bool | float | tuple[float, ...] = True
    scaling: Scaling = "standard"
    seed: int = 0
    learning_rate: float = 0.01

    if TYPE_CHECKING:  # learnt; declared to a dataclass, they would become settings
        lags_: int = field(init=False)
        ranks_: tuple[int, int, int] = field(init=False)
        ridge_: float = field(init=False)
        difference_: bool = field(init=False)
        weights_: dict[str, Tensor] = field(init=False)
        own_: Tensor | None = field(init=False)
        losses_: xr.DataArray | None = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ridge and self._descends:
            raise InputError("TAR: ridge applies to least squares only; use weight_decay instead")

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """The published recipe: the non-linear net alone, by gradient descent with momentum.

        ``settings`` override it, as in ``TAR.paper(form="two-lane", lags=4, ranks=(4, 3, 2))``.
        """
        recipe: dict[str, Any] = {
            "form": "nonlinear",
            "own_lags": False,
            "difference": False,
            "seasonal": False,
            "solver": "gradient",
            "validation": 0.0,
            "optimizer": "sgd",
            "learning_rate": 0.01,
            "momentum": 0.9,
            "clip": None,
            "plateau": None,
            "tolerance": 1e-8,
            "max_steps": 5000,
        }
        return cls(**recipe | settings)

    @property
    def n_parameters(self) -> int:
        self._check_fitted()
        own = 0 if self.own_ is None else self.own_.numel()
        count = sum(part.numel() for part in self.weights_.values())
        has_intercept = self._descends or (self.bias and not self.difference_)
        return own + count - (0 if has_intercept else self.empty_.size)

    def loadings(self) -> xr.Dataset:
        """Return the ``core`` and the ``response``, ``predictor`` and ``lags`` factor matrices.

        The linear form's factors are orthonormal and in falling order of weight. A non-linear
        form gives the kernels of its first lane as trained.
        """
        return loadings.factors(self._factors(), self.layout_)

    def weight_tensor(self) -> xr.DataArray:
        """Return the linear form's dense weights, own lags included, for the scaled data.

        The dimensions are the data's modes, the same again prefixed with ``past_``, and ``lag``.
        With ``difference_`` they map past changes to the next change.
        """
        self._check_fitted()
        if self.form != "linear":
            raise InputError("a non-linear TAR has no single weight tensor: see loadings()")
        return loadings.weight_tensor(self._tucker(), self.own_, self.layout_)

    def to_tensorly(self) -> TuckerTensor:
        """The core and factors of :meth:`loadings` as TensorLy's ``TuckerTensor``.

        Its modes are response, predictor and lag, with the series flattened and no own lags.
        """
        core, *factors = self._factors()
        return as_tucker(core, factors)

    @property
    def _descends(self) -> bool:
        return self.form != "linear" or self.solver == "gradient"

    @property
    def _chosen_sizes(self) -> dict[str, Any]:
        chosen = {"lags": self.lags_, "ranks": self.ranks_, "difference": self.difference_}
        return chosen if self._descends else {}

    def _train(self, panel: Panel, seeds: Sequence[int], earlier: Sequence[Self]) -> list[Learnt]:
        orders = (
            [self.lags] if self.lags else candidate_lags(panel.length, self.periods_, self.ranks)
        )
        rows = 2 if len(panel.values) == 1 else 1
        self._require(panel.length, max(orders) + bool(self.difference) + rows)
        # Early stopping shrinks a network much as a ridge does, so then the search uses one too.
        unshrunk = self._descends and (not self.validation or (self.lags and self.ranks))
        lags, ranks, ridge, difference = choose(
            panel,
            orders,
            self.ranks,
            0.0 if unshrunk else self.ridge,
            # The search joins runs end to end, and a jump between two of them is not a change.
            self.difference if len(panel.values) == 1 else bool(self.difference),
            horizon=self.horizon_,
            own_lags=self.own_lags,
            bias=self.bias,
            season=min(self.cycle_.among(self.periods_), default=0) if self.cycle_ else 0,
        )
        self.lags_, self.ranks_, self.difference_ = lags, ranks, difference
        self.lookback_, self.ridge_ = lags + difference, 0.0 if self._descends else ridge
        values, used, observed = end_to_end(panel, lags + difference)
        if difference:
            values, observed = changes(values, observed)
        bias = self.bias and not difference
        problem = LagRegression.of(values, lags, used=used, observed=observed, bias=bias)
        if self._descends:
            return self._train_nets(problem, seeds, earlier)
        fit = fit_tucker(problem, ranks, ridge=ridge, own_lags=self.own_lags, tolerance=1e-5)
        self.weights_ = fit.tucker._asdict() | {"intercept": fit.intercept}
        self.own_, self.losses_, self.converged_ = fit.own, None, True
        return [{} for _ in seeds]

    def _train_nets(
        self, problem: LagRegression, seeds: Sequence[int], earlier: Sequence[Self]
    ) -> list[Learnt]:
        networks = [self._new_network(seed) for seed in seeds]
        self.own_ = own = fit_own_lags(problem) if self.own_lags else None
        if own is not None:  # start from those alone, so that early stopping can keep them
            alone = apply_own_lags(own, problem.inputs)
            for last in (network.response for network in networks):
                last.weight.data.zero_()
                if self.bias:
                    last.bias.data.copy_(problem.intercept(alone)[0])
            problem = problem.minus(alone)
        for network, model in zip(networks, earlier, strict=False):
            network.load_state_dict(model.weights_)
        ensemble = Ensemble(networks)
        inputs, targets = problem.inputs.mT.contiguous(), problem.targets.mT.contiguous()

        def error(network: TARNet, weights: Tensor) -> Tensor:
            miss = network(inputs) - targets
            miss = miss if problem.observed is None else miss * problem.observed.mT
            return ((miss * miss).sum(-1) * weights).sum()

        def error_on(used: Tensor) -> Callable[[], Tensor]:
            """Each net's mean squared error over these rows, to which a gap adds nothing."""
            weights = used[:, 0] / used.sum() / self.empty_.size
            return lambda: ensemble.map(functools.partial(error, weights=weights))

        [late] = hold_out(int(problem.count), self.validation)
        early = problem.used.cumsum(-1) <= late.start
        check = error_on(problem.used * ~early) if late else None
        logs = self._descend(ensemble, error_on(problem.used * early), check)
        states = ({"weights_": dict(network.state_dict())} for network in networks)
        return [state | log for state, log in zip(states, logs, strict=True)]

    def _new_network(self, seed: int) -> TARNet:
        sizes = self.empty_.size, self.lags_, self.ranks_
        with seeded(seed):
            network = TARNet(*sizes, form=self.form, activation=self.activation, bias=self.bias)
        return network.to(self.preparation_.dtype).to(self.preparation_.device)

    @functools.cached_property
    def _network(self) -> TARNet:
        network = self._new_network(self.seed)
        network.load_state_dict(self.weights_)
        return network

    def _factors(self) -> TuckerWeights:
        self._check_fitted()
        return self._tucker().canonical() if self.form == "linear" else self._tucker()

    def _tucker(self) -> TuckerWeights:
        if self._descends:
            return self._network.tucker()
        return TuckerWeights(*(self.weights_[name][0] for name in TuckerWeights._fields))

    def _predict(self, window: Panel, steps: int) -> Tensor:
        values = window.values.flatten(2)
        inputs = values.mT
        if self.difference_:
            inputs = changes(values, window.observed.flatten(2))[0][:, 1:].mT
        if self._descends:
            following = self._network(inputs.mT).mT
        else:
            following = self._tucker().apply(inputs) + self.weights_["intercept"][..., None]
        if self.own_ is not None:
            following = following + apply_own_lags(self.own_, inputs)
        if self.difference_:
            following = following + values[:, -1:].mT
        return following.reshape(window.values[:, :1].shape)
