"""Dynamic mode decomposition in tensor-train format."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
import torch
import xarray as xr
from torch import Tensor

from ttlib.errors import InputError
from ttlib.models.core.base import Model
from ttlib.models.core.labels import label_series
from ttlib.models.core.panel import Panel
from ttlib.models.core.preparation import StreamedPanel
from ttlib.models.core.settings import clone
from ttlib.models.ttdmd import dynamics, seasonal_ar, selection, spectra
from ttlib.papers import ttdmd
from ttlib.tensor import linalg
from ttlib.tensor.interop import as_train
from ttlib.tensor.train import Stream, expand, project, snapshot_train

if TYPE_CHECKING:
    from tensorly.tt_tensor import TTTensor

_LARGEST_RANK = 64  # of a bond whose rank is not given
_TOLERANCE = 0.01
_SLOW_CYCLE = 300  # steps
_SERIES_PER_PATTERN = 2  # up to which a basis is fine enough to tell the series apart
_GAIN_OVER_CALENDAR = 0.25  # a day or a year may hide for one span, so it is seldom rejected
_TRIAL_RANK = 16  # coefficients on which the cycle is put to the test
_REMAINDER_STEPS = 8  # from which to judge how long a remainder lasts


@dataclass(kw_only=True, eq=False, repr=False)
class TTDMD(Model):
    r"""Forecast a field by the linear dynamics of its tensor-train coefficients.

    The snapshots are compressed to a train with time as its last mode, whose other cores form an
    orthonormal basis :math:`M`. A small operator moves the coefficients
    :math:`z_t = M^\top \mathrm{vec}(\mathcal{X}_t)` forward. Neither :math:`M` nor the modes are
    multiplied out, unless :meth:`modes` is called. There is no training and nothing random.

    A Dask-backed array, such as ``xarray.open_dataarray(path, chunks={"time": 256})``, need not
    fit in memory: ``fit`` reads it several times over, a block of time at once, and gives the model
    that it would give in memory. It is loaded whole only if it has trajectories, or with
    ``exact=True`` or ``amplitudes="first"``.

    Parameters
    ----------
    rank : int or tuple of int, optional
        The last bond, which is the number of coefficients; or one bond for each of the data's
        modes, such as the paper's ``(25, 70)``. Ranks are lowered to what the data has. By default
        they keep 99% of the norm, up to 64 and a third of the steps, and the last gives
        way to delays if that forecasts the data's latest quarter clearly better.
    delays : int, optional
        Snapshots in a state. A standing wave needs two. By default chosen on that quarter too.
    ridge : float, optional
        Penalty, as a share of the coefficients' energy, that pulls the operator towards one
        autoregression shared by all the coefficients, or one for each series if they are few. By
        default it follows the noise, and is zero for an exactly linear system; and the operator
        is also mixed with "no change" but for a clear trend, if that forecasts the latest quarter
        clearly better. For data that may have a unit root, it is that alone unless it forecasts
        much worse.
    seasonal : bool, float or tuple of float
        Remove the cycle. Unless ``ridge`` is given, one of under 200 steps may also grow or drift,
        through ``seasonal_ar_``; and ``True`` drops it if the dynamics forecast that quarter better
        alone.
    focus : float
        Where the data has a cycle of 300 steps or more, such as a year of days, the fast fit has
        an operator for each of eight seasons, and a forecast uses that of its origin. Steps count
        in proportion to ``exp(focus * cos(a))``, with ``a`` their angle in the cycle from that
        season. 0 gives one operator.
    stabilise : bool
        Pull growing eigenvalues back to the unit circle.
    remainder : bool
        Carry forward the part of the latest snapshot that the basis cannot express, as far as
        that part has persisted over the last few steps.
    amplitudes : {"latest", "first"}
        Start from the latest snapshot; or, as the paper does, from the first training snapshot
        that is not zero, in which case later history only sets the dates.
    exact : bool
        Follow the paper's Algorithm 2: a full TT-SVD of both shifted tensors, and exact DMD
        modes. Otherwise one fast TT-SVD serves both.
    scaling : {"standard", "centre", "none"}
        Unless it is ``"none"``, series are centred, and the fast fit has a constant term.

    Attributes
    ----------
    cores_ : list of Tensor
        The basis, for scaled data.
    operators_, drifts_ : Tensor
        One for each season, from the one in which the data ends. A state, a row of coefficients
        from the oldest delay to the latest, moves to ``state @ operator + drift``.
    ranks_ : tuple of int
        The bonds of the train.
    delays_ : int
        Snapshots in a state.
    seasonal_ar_ : Tensor
        A seasonal autoregression that all series' anomalies share, oldest lag first; empty without
        a short cycle. The operators, and so the spectrum and the modes, describe its residuals.

    Examples
    --------
    >>> import numpy as np
    >>> phase = np.add.outer(np.linspace(0, 2, 5), np.linspace(0, 3, 6))
    >>> wave = np.sin(2 * np.pi * np.arange(60)[:, None, None] / 7.5 + phase)
    >>> model = TTDMD(rank=2, seasonal=False).fit(wave[:50])
    >>> model.spectrum().period.values.round(3)
    array([7.5, 7.5])
    >>> bool(np.allclose(model.predict(10), wave[50:], atol=1e-5))
    True
    """

    rank: int | tuple[int, ...] | None = None
    delays: int | None = None
    ridge: float | None = None
    focus: float = 2.0
    stabilise: bool = True
    remainder: bool = True
    amplitudes: Literal["latest", "first"] = "latest"
    exact: bool = False
    seasonal: bool | float | tuple[float, ...] = True
    scaling: Literal["standard", "centre", "none"] = "standard"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.exact and (self.delays or 1) > 1:
            raise InputError("the paper's algorithm has no delays: set exact=False to use them")

    @classmethod
    def paper(cls, **settings: Any) -> Self:
        """The published recipe: raw data, exact modes and amplitudes from the first snapshot.

        The last rank is 70 and the others are 25, unless ``rank`` is given. Masked cells count as
        zeros, so on data far from zero, such as kelvins, the inner ranks must be large enough to
        draw the coastline.
        """
        recipe: dict[str, Any] = {"delays": 1, "ridge": 0.0, "focus": 0.0, "stabilise": False}
        recipe |= {"exact": True, "amplitudes": "first", "remainder": False}
        recipe |= {"seasonal": False, "scaling": "none"}
        return cls(**recipe | settings)

    def fit(self, data: Any, horizon: int = 1) -> Self:
        fitted = Model.fit(clone(self), data, horizon)
        if vars(fitted).pop("_cycle_hinders", False):  # known only once the data is compressed
            fitted = clone(self, seasonal=False).fit(data, horizon)
        vars(self).update(vars(fitted), seasonal=self.seasonal)
        return self

    @property
    def n_parameters(self) -> int:
        self._check_fitted()
        dynamic = self.operators_[..., -self.ranks_[-1] :].numel()
        return (
            dynamic
            + int(self.seasonal_ar_.count_nonzero())
            + sum(core.numel() for core in self.cores_)
        )

    def spectrum(self) -> xr.Dataset:
        """Each ``mode``'s ``eigenvalue``, ``period``, ``growth_rate`` and ``amplitude``.

        Periods are in steps, and infinite for a mode that does not turn. A growth rate is the
        logarithm of the eigenvalue's modulus. Amplitudes are the sizes of the modes in the state
        that forecasts start from. The most lasting modes come first. With seasons, this is the
        spectrum of the one in which the data ends.
        """
        return spectra.spectrum(*self._eigen())

    def modes(self) -> xr.DataArray:
        """The complex modes, each of norm 1, over ``mode`` and the data's own dimensions."""
        _, shapes, _ = self._eigen()
        shapes = np.where(self.empty_, complex(np.nan, np.nan), shapes)
        return label_series(shapes, self.layout_, "mode").rename("mode shape")

    def to_tensorly(self) -> TTTensor:
        """The basis, for scaled data, as TensorLy's ``TTTensor`` of shape (modes..., rank)."""
        self._check_fitted()
        return as_train(self.cores_)

    def _eigen(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        self._check_fitted()
        recent = seasonal_ar.residuals(self.recent_.values, self.seasonal_ar_)
        start = self.first_ if self.amplitudes == "first" else self._encode(recent)[0]
        values, vectors = linalg.eig(self.operators_[0].T)
        latest = vectors[-self.ranks_[-1] :].T
        shapes = torch.complex(expand(self.cores_, latest.real), expand(self.cores_, latest.imag))
        amplitudes = linalg.pinv(vectors) @ start.to(vectors.dtype)
        in_units = shapes.cpu().numpy().reshape(-1, *self.empty_.shape) * self.scaler_.scale
        return spectra.normalised(values.cpu().numpy(), in_units, amplitudes.cpu().numpy())

    @property
    def _streamed_tail(self) -> int:
        if self.exact or self.amplitudes == "first":
            return 0
        reach = (
            max(self._seasonal_lags(math.inf), default=0) if hasattr(self, "preparation_") else 0
        )
        return reach + max(self.delays or selection.MOST_DELAYS, _REMAINDER_STEPS)

    def _seasonal_lags(self, length: float) -> list[int]:
        """The lags for those periods at which a cycle was removed."""
        if self.cycle_ is None or self.ridge is not None or self.amplitudes == "first":
            return []
        return seasonal_ar.seasonal_lags(
            self.cycle_.among(self._periods), (length - (self.delays or 1)) / 3
        )

    @property
    def _periods(self) -> list[float]:
        return list(self.periods_ if isinstance(self.seasonal, bool) else np.ravel(self.seasonal))

    def _fit(self, panel: Panel | StreamedPanel) -> None:
        self._require(panel.length, (self.delays or 1) + 2)
        self.longest_period_, self.length_ = float(max(self._periods, default=1)), panel.length
        if isinstance(panel, StreamedPanel):
            self._keep(self._fit_fast(panel.values.reshape(panel.length, *self._train_modes)))
            return
        if self.amplitudes == "first" and len(panel.values) > 1:
            raise InputError("trajectories have no one first snapshot: use amplitudes='latest'")
        snapshots = panel.values.reshape(-1, panel.length, *self._train_modes)
        if self.exact:
            self._keep(self._fit_exact(snapshots))
        else:
            self._keep(self._fit_fast(snapshots.flatten(0, 1)))
        if self.amplitudes == "first":
            start = int(snapshots[0].flatten(1).any(dim=1).int().argmax())
            self.first_end_ = min(start + self.delays_, panel.length)
            self.first_ = self._encode(panel.values[:, : self.first_end_])[0]

    def _keep(self, seasons: list[tuple[Tensor, Tensor]]) -> None:
        operators, drifts = zip(*seasons, strict=True)
        if self.stabilise:
            operators = tuple(map(dynamics.stabilised, operators))
        self.operators_ = linalg.moved(torch.stack(operators), self.preparation_.device)
        self.drifts_ = linalg.moved(torch.stack(drifts), self.preparation_.device)
        self.ranks_ = tuple(core.shape[2] for core in self.cores_)
        self.lookback_ = len(self.seasonal_ar_) + max(
            self.delays_, _REMAINDER_STEPS * self.remainder
        )

    def _fit_fast(self, snapshots: Tensor | Stream) -> list[tuple[Tensor, Tensor]]:
        ranks = self._ranks(snapshots.shape[0])
        tolerance = _TOLERANCE if self.rank is None else ttdmd.ROUNDING
        cores, coefficients = snapshot_train(snapshots, ranks, tolerance=tolerance, method="fast")
        coefficients = linalg.in_double(coefficients)  # their lags can be nearly collinear
        coefficients, affine = coefficients.unflatten(0, (-1, self.length_)), self.scaling != "none"
        self.seasonal_ar_: Tensor = seasonal_ar.fit(coefficients, self._seasonal_lags(self.length_))
        if self.seasonal is True and len(self.seasonal_ar_):
            self._cycle_hinders = self._better_without_cycle(cores, coefficients)
        if self.stabilise:
            self.seasonal_ar_ = seasonal_ar.stabilised(self.seasonal_ar_)
        coefficients, full = (
            seasonal_ar.residuals(coefficients, self.seasonal_ar_),
            coefficients.shape[2],
        )
        self.seasonal_ar_ = linalg.moved(self.seasonal_ar_, self.preparation_.device)
        patterns = None
        if self.empty_.size <= _SERIES_PER_PATTERN * full:
            patterns = linalg.in_double(expand(cores, torch.eye(full).to(cores[0])).flatten(1))
        rank, self.delays_, inertia = selection.choose(
            coefficients,
            self.horizon_,
            self.rank is not None,
            self.delays,
            self.ridge,
            affine,
            patterns,
        )
        self.cores_ = [*cores[:-1], cores[-1][..., :rank].contiguous()]
        leading = coefficients[..., :rank]
        seasons: Any = [None]
        if self.focus and self.longest_period_ >= _SLOW_CYCLE:
            period, like = self.longest_period_, leading[0, :, 0]
            seasons = dynamics.season_weights(like, period, self.horizon_, self.focus)
        fits = (
            dynamics.fit_operator(leading, self.delays_, self.ridge, affine, w, patterns)
            for w in seasons
        )
        growth = dynamics.trend(leading) * affine
        return [dynamics.damped(*fit, rank, inertia, growth) for fit in fits]

    def _better_without_cycle(self, cores: list[Tensor], coefficients: Tensor) -> bool:
        """Try both ways on the leading coefficients, with their share of the cycle put back."""
        waves = torch.from_numpy(self.cycle_.weights / self.scaler_.scale).to(cores[0])
        waves = project(cores, waves.reshape(-1, *self._train_modes))
        cycle = replace(self.cycle_, weights=waves.cpu().numpy()).at(np.arange(self.length_))
        whole = (coefficients + torch.from_numpy(cycle).to(coefficients))[..., :_TRIAL_RANK]
        plain, seasonal = (
            TTDMD(seasonal=periods, scaling="centre", device=str(coefficients.device))
            for periods in (False, self.periods_)
        )
        share = _GAIN_OVER_CALENDAR if self.axis_.periods else 1.0
        return selection.outperforms(plain, seasonal, whole, self.horizon_, share)

    def _fit_exact(self, snapshots: Tensor) -> list[tuple[Tensor, Tensor]]:
        """The paper's algorithm, as an operator on the coefficients of its modes' basis."""
        earlier, later = snapshots[:, :-1].flatten(0, 1), snapshots[:, 1:].flatten(0, 1)
        shrunk = partial(dynamics.regress, ridge=self.ridge)
        regress = ttdmd.least_squares if self.ridge == 0 else shrunk
        found = ttdmd.decompose_pairs(earlier, later, self._ranks(len(later)), regress)
        self.cores_, self.delays_, self.seasonal_ar_ = found.cores, 1, snapshots.new_zeros(0)
        return [(found.operator(), torch.zeros_like(found.onward[:, 0]))]

    def _ranks(self, steps: int) -> tuple[int, ...]:
        """The limit on each bond of the train."""
        inner = len(self._train_modes) - 1
        if isinstance(self.rank, int):
            return (max(self.rank, _LARGEST_RANK),) * inner + (self.rank,)
        if self.rank is not None:
            return self.rank
        if self.exact:
            return (25,) * inner + (70,)
        return (_LARGEST_RANK,) * inner + (min(_LARGEST_RANK, math.ceil(steps / 3)),)

    @property
    def _train_modes(self) -> tuple[int, ...]:
        """The shape that a snapshot has in the train."""
        return self.empty_.shape

    def _encode(self, windows: Tensor) -> Tensor:
        latest = windows[:, -self.delays_ :].reshape(-1, *self._train_modes)
        return project(self.cores_, latest).reshape(len(windows), -1)

    def _predict(self, window: Panel, steps: int) -> Tensor:
        residuals = seasonal_ar.residuals(window.values, self.seasonal_ar_)
        states = self._encode(residuals)
        cycles = (window.end - self.length_) / self.longest_period_
        seasons = (cycles * len(self.operators_)).round().long() % len(self.operators_)
        path = states.new_empty(len(states), steps, states.shape[1])
        for season in seasons.unique():
            rows, motion = seasons == season, (self.operators_[season], self.drifts_[season])
            if self.amplitudes == "first":
                elapsed = (window.end[rows] - self.first_end_).clamp(min=0)
                states[rows] = dynamics.leap(self.first_, *motion, elapsed)
            path[rows] = dynamics.evolve(states[rows], *motion, steps)
        fields = expand(self.cores_, path[..., -self.ranks_[-1] :].flatten(0, 1))
        fields = fields.reshape(len(states), steps, -1)
        if self.remainder and self.amplitudes == "latest":
            snapshots = residuals.reshape(-1, *self._train_modes)
            rest = snapshots - expand(self.cores_, project(self.cores_, snapshots))
            rest = rest.reshape(len(states), residuals.shape[1], -1)
            seen = window.observed[:, len(self.seasonal_ar_) :].flatten(2)
            shares = dynamics.remainder_shares(rest, seen, steps)
            fields = torch.baddbmm(fields, shares[:, :, None], rest[:, -1:])
        fields = seasonal_ar.restored(fields, self.seasonal_ar_, window.values.flatten(2))
        return fields.unflatten(2, self.empty_.shape)

    @property
    def _min_history(self) -> int:
        return self.delays_
