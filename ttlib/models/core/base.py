"""The contract that every model follows."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, wraps
from operator import attrgetter
from typing import Any, ClassVar, Self

import numpy as np
import torch
import xarray as xr
from numpy.typing import NDArray
from torch import Tensor

from ttlib.data import checks
from ttlib.data.blocks import Floats
from ttlib.data.calendars import rows_before
from ttlib.data.limits import check_horizon, check_size
from ttlib.data.streaming import LazyField, streamable
from ttlib.errors import InputError
from ttlib.models.core import saving
from ttlib.models.core.classes import name_in_file
from ttlib.models.core.devices import LARGE_DATA, repeatable, resolve_device
from ttlib.models.core.panel import Panel
from ttlib.models.core.preparation import LEARNT, Preparation, StreamedPanel, prepare
from ttlib.models.core.rolling import forecast_gaps, roll
from ttlib.models.core.settings import Settings, clone, portable_settings
from ttlib.tensor import linalg


@dataclass(kw_only=True, eq=False, repr=False)
class Model(Settings):
    """A forecaster for labelled arrays with a ``time`` dimension.

    A subclass is a keyword-only dataclass whose fields are its settings. It implements ``_fit``
    and ``_predict`` on scaled tensors; checking, scaling, gaps, labels, rolling forward and saving
    are done for it. Attributes that end in an underscore are what was learnt, and are saved.

    Parameters
    ----------
    device : str
        A torch device. ``"auto"`` is a CUDA GPU if there is one and the work is large.
    scaling : {"standard", "centre", "minmax", "global_minmax", "none"}
        In the models that take it: standardise each series; centre each but scale all alike; or
        map each series, or the whole array, to [0, 1].
    seasonal : bool, float or tuple of float
        In the models that take it: remove the data's seasonal cycle, or one with these periods,
        and restore it afterwards.
    """

    device: str = "auto"

    # A subclass overrides these, or annotates them to make them settings.
    scaling = "standard"
    seasonal = False  # type: Any
    harmonics = None  # type: Any

    _dtype: ClassVar[torch.dtype] = torch.float64
    _values_per_batch: ClassVar[int] = 2_000_000  # of windows and forecasts, when predicting

    # What the preparation learnt, for a model to read.
    empty_ = property(attrgetter("preparation_.empty"))
    constant_ = property(attrgetter("preparation_.constant"))
    axis_ = property(attrgetter("preparation_.axis"))
    layout_ = property(attrgetter("preparation_.layout"))
    periods_ = property(attrgetter("preparation_.periods"))
    cycle_ = property(attrgetter("preparation_.cycle"))
    scaler_ = property(attrgetter("preparation_.scaler"))

    def __init_subclass__(cls) -> None:
        """Backtests pass on data that is already checked. A user's own method gets a DataArray."""
        for name in {"fit", "fit_seeds", "impute"} & set(vars(cls)):
            if not cls.__module__.startswith("ttlib."):
                setattr(cls, name, _on_arrays(vars(cls)[name]))

    def fit(self, data: Any, horizon: int = 1) -> Self:
        """Learn from ``data`` to forecast ``horizon`` steps, and return this model.

        ``data`` is a DataArray with a ``time`` dimension, or a pandas or NumPy array with time
        first. NaN means missing, and a ``trajectory`` dimension holds independent runs.
        """
        fresh = clone(self)  # a fit that fails leaves this model as it was
        panel = fresh._prepare(data, horizon)
        fresh._fit(panel)
        self.__dict__ = fresh.__dict__
        self.recent_: Panel = panel.latest(self.lookback_)
        return self

    def fit_seeds(self, data: Any, horizon: int, seeds: Sequence[int]) -> list[Self]:
        """Return one fitted copy of this model for each seed, trained together where that pays."""
        if "seed" not in vars(self):
            return [clone(self).fit(data, horizon)] * len(seeds)
        return [clone(self, seed=seed).fit(data, horizon) for seed in seeds]

    def predict(self, horizon: int | None = None, history: Any = None) -> xr.DataArray:
        """Forecast the steps after the training data, or after ``history`` without refitting.

        ``horizon`` defaults to the fitted one; beyond that, the model feeds on its own forecasts.
        The result has the data's dimensions, labels and units.
        """
        self._check_fitted()
        steps = self.horizon_ if horizon is None else check_horizon(horizon)
        first = self.preparation_.training_steps
        if history is not None:
            history = self.preparation_.conform(history)
            first = self.preparation_.positions(history)[-1] + 1
        like, window = self._latest_window(history, "to forecast from")
        positions = first + np.arange(steps)
        values = self._forecast_at(window, np.array([window.length]), positions[None])
        return checks.from_runs(values[:, 0], like, self.axis_.times(positions))

    def impute(self, data: Any) -> xr.DataArray:
        """Fill the gaps of ``data``, leaving observed values untouched.

        Unless a model says otherwise, each gap gets its forecast from just before the gap.
        """
        self._check_fitted()
        checked = checks.check(data, self.axis_)
        aligned = self.preparation_.conform(checked)
        given, array, panel = checked.array, aligned.array, self.preparation_.panel(aligned)
        positions = np.arange(-panel.length, 0) + int(panel.end[0])
        with torch.no_grad(), repeatable(panel.values.device):
            filled = self._impute(panel)
        guess = self.preparation_.restore(filled, positions, panel.values, type(self).__name__)
        rows = self.preparation_.model_steps(self.preparation_.positions(aligned)) - positions[0]
        labelled = checks.from_runs(
            guess.take(rows, 1, mode="clip"), array, array.get_index("time")
        )
        guess = checks.align_labels(labelled, given).values
        return given.copy(data=np.where(np.isnan(given.values), guess, given.values))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model to one file, which :func:`ttlib.load` opens on any device."""
        saving.write(path, *self.pack())

    @property
    def n_parameters(self) -> int:
        """The number of learnt weights, not counting scaling or a removed seasonal cycle."""
        return 0

    # What a model's author writes: the first two always, the others if need be.

    def _fit(self, panel: Panel) -> None:
        """Learn from whole runs, and set ``lookback_``: the steps that ``_predict`` reads."""
        raise NotImplementedError

    def _predict(self, window: Panel, steps: int) -> Tensor:
        """Return (batch, n, *modes) for any n >= 1; the caller trims or rolls on to ``steps``."""
        raise NotImplementedError

    def _impute(self, panel: Panel) -> Tensor:
        """Return a tensor like ``panel.values``, of which only the gaps are read."""
        batch_size = partial(self._batch_size, panel)
        return forecast_gaps(self._predict, panel, self.lookback_, self.empty_, batch_size)

    @property
    def _min_history(self) -> int:
        """Shorter history is refused; windows of up to ``lookback_`` steps are padded."""
        return self.lookback_

    @property
    def _streamed_tail(self) -> int:
        """If not 0, ``_fit`` gets Dask's data as a StreamedPanel, with this longest lookback."""
        return 0

    def _batch_size(self, panel: Panel, steps: int) -> int:
        """How many windows to forecast at once."""
        return max(1, self._values_per_batch // ((self.lookback_ + steps) * panel.series))

    def _is_large(self, series: int, values: int) -> bool:
        """Whether a fit to so many series, and values in all, should be faster on a GPU."""
        return values >= LARGE_DATA

    # What a model's author may call.

    def _check_fitted(self) -> None:
        if not hasattr(self, "horizon_"):
            raise InputError(f"this {type(self).__name__} is not fitted yet: call fit first")

    def _require(self, given: int, needed: int, purpose: str = "with these settings") -> None:
        """Refuse too few time steps, saying how many are needed."""
        if given < needed:
            raise InputError(
                f"{type(self).__name__} needs at least {needed} time steps {purpose}, but got "
                f"{given}: give more history, or fit with a shorter horizon or lookback"
            )

    def _default_lookback(self, length: int, most: int = 336) -> int:
        """Two horizons or one season, but no more than ``length`` steps of data can support."""
        seasons = (math.ceil(period) for period in self.periods_ if period <= most)
        wanted = max(2 * self.horizon_, 16, *seasons)
        return max(1, min(wanted, most, length // 3, length - self.horizon_))

    # The steps of fit and predict.

    def _prepare(self, data: Any, horizon: int) -> Any:
        self.horizon_, self.lookback_ = check_horizon(horizon), 1
        lazy = self._streamed_tail and streamable(data)
        checked = LazyField(data) if lazy else checks.check(data)
        if isinstance(checked, checks.Checked):
            self._require(len(checked), 2, "to tell their spacing")
            first, steps = checked.array.isel(time=0), len(checked)
        else:
            first, steps = checked.first, len(checked.times)
        series = first.size // first.sizes.get("trajectory", 1)
        device = resolve_device(self.device, self._is_large(series, steps * first.size))
        self.preparation_, anomalies = prepare(
            checked,
            seasonal=self.seasonal,
            harmonics=self.harmonics,
            scaling=self.scaling,
            dtype=linalg.supported(self._dtype, device),
            device=device,
        )
        if isinstance(checked, LazyField):
            return StreamedPanel(
                self.preparation_, anomalies, checked.block_steps, self._streamed_tail
            )
        return next(self.preparation_.scaled(anomalies))

    def _latest_window(self, history: Any, purpose: str) -> tuple[xr.DataArray, Panel]:
        """The labels and the last steps of ``history``, or else of the training data."""
        if history is None:
            return self.layout_, self.recent_
        data = self.preparation_.conform(history)
        self._require(len(data), self._min_history, purpose)
        return data.array, self.preparation_.panel(data).latest(self.lookback_)

    def _forecast_at(self, panel: Panel, starts: NDArray[Any], positions: NDArray[Any]) -> Floats:
        """Forecast from ``starts`` in the panel to ``positions`` (start, lead) on the time axis."""
        origins = int(panel.end[0]) - panel.length + starts
        leads = np.maximum(self.preparation_.model_steps(positions) - origins[:, None], 0)
        values = self._forecast(panel, torch.as_tensor(starts), int(leads.max()) + 1)
        if not self.preparation_.on_local_clock:
            return values
        return values[:, np.arange(len(starts))[:, None], leads]

    def _forecast(self, panel: Panel, starts: Tensor, steps: int) -> Floats:
        runs, origins = panel.grid(starts)
        check_size(len(runs) * steps * panel.series, "the forecast", "ask for fewer steps")
        values = np.empty((len(runs), steps, *self.empty_.shape))
        size = self._batch_size(panel, steps)
        for first in range(0, len(runs), size):
            batch = slice(first, first + size)
            window = panel.before(runs[batch], origins[batch], self.lookback_)
            positions = window.end.cpu().numpy()[:, None] + np.arange(steps)
            with repeatable(window.values.device):
                scaled = roll(self._predict, window, steps)
            values[batch] = self.preparation_.restore(
                scaled, positions, window.values[:, -1:], type(self).__name__
            )
        return values.reshape(-1, len(starts), *values.shape[1:])

    # What backtests and model files ask of a model. The manual leaves these out.

    def forecast_from(self, data: checks.Checked, origins: NDArray[Any], steps: int) -> Floats:
        """Forecast (trajectory, origin, lead, *modes), each origin seeing only what precedes it.

        :meta private:
        """
        positions = self.preparation_.positions(data)
        starts = rows_before(self.preparation_.model_steps(positions), np.asarray(origins))
        ahead = positions[0] + np.add.outer(origins, np.arange(steps))
        return self._forecast_at(self.preparation_.panel(data), starts, ahead)

    def forecast_next(self, steps: int) -> Floats:
        """`forecast_from` the end of the training data.

        :meta private:
        """
        return checks.to_runs(self.predict(steps))[:, None]

    def fit_further(self, earlier: list[Self], data: Any, steps: int) -> list[Self]:
        """Fit again to longer data. A network continues from ``earlier`` for ``steps`` updates.

        :meta private:
        """
        return self.fit_seeds(data, earlier[0].horizon_, [vars(m).get("seed", 0) for m in earlier])

    def pack(self) -> tuple[str, dict[str, Any], dict[str, Any]]:
        """The class's name, the settings and what was learnt, for a model file.

        :meta private:
        """
        self._check_fitted()
        state = {name: value for name, value in vars(self).items() if name.endswith("_")}
        preparation = state.pop("preparation_")
        state |= {f"{name}_": getattr(preparation, name) for name in LEARNT}
        return name_in_file(type(self)), portable_settings(self), state

    def unpack(self, state: dict[str, Any]) -> Self:
        """Take on what `pack` says was learnt.

        :meta private:
        """
        learnt = {name: state.pop(f"{name}_") for name in LEARNT}
        like = state["recent_"].values
        self.preparation_ = Preparation(**learnt, dtype=like.dtype, device=like.device)
        vars(self).update(state)
        self._check_fitted()
        return self


def _on_arrays(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def given_arrays(*arguments: Any, **options: Any) -> Any:
        plain = (each.array if isinstance(each, checks.Checked) else each for each in arguments)
        return method(*plain, **options)

    return given_arrays
