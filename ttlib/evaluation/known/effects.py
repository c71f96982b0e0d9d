"""Taking the effects of covariates and special days out of a history, and into a forecast."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ttlib.data import checks
from ttlib.data.blocks import Floats
from ttlib.data.calendars import TimeAxis
from ttlib.data.seasons import likely_periods
from ttlib.errors import InputError
from ttlib.evaluation.known import days, recurring, terms
from ttlib.evaluation.known.covariates import on_steps
from ttlib.evaluation.known.regression import Regression
from ttlib.evaluation.known.shrinkage import hierarchy

_MOST_VALUES = 30_000_000  # steps × series × terms, beyond which the oldest steps are left out
_FEWEST_STEPS = 12
_FAINT = 0.1  # a factor below which too little is left to tell what would have been
_WIDEST = 6.0  # the largest logarithm of a factor; below its negative, the factor is 0


@dataclass(eq=False, repr=False)
class Effects:
    """What covariates, holidays and recurring dates do to each series. Make one with `fit`.

    Any model can forecast what `remove` leaves, and `restore` completes its forecast. Both change
    each value on its own, by an increasing map. ``Effects(**vars(effects))`` is a copy, and a model
    file can hold ``vars(effects)``.
    """

    axis: TimeAxis
    labels: xr.DataArray
    covariates: dict[str, Floats]  # over (position, *modes)
    holidays: days.Holidays | None
    bases: dict[str, terms.Basis] = field(default_factory=dict)
    slopes: dict[str, Floats] = field(default_factory=dict)  # over (term, *modes)
    events: dict[str, Floats] = field(default_factory=dict)  # as in `regression.Fit`
    closed: list[str] = field(default_factory=list)  # the days that never have a value
    widenings: dict[str, float] = field(default_factory=dict)
    quiet: tuple[NDArray[np.int64], Floats] | None = None  # minutes of the week, and a row each
    scale: Floats | None = None  # over modes; None if effects are factors

    @classmethod
    def fit(
        cls, data: Any, covariates: Any = None, holidays: Any = None, *, levels: Any = None
    ) -> Self:
        """Estimate the effects from ``data``, and from the covariates at its times.

        ``levels`` is for ablations: lists of the modes along which an effect may vary, in turn.
        """
        data = checks.check(data)
        labels = checks.without_times(data.array.isel(time=slice(0)))
        labels = labels.isel(trajectory=0, drop=True, missing_dims="ignore")
        known = on_steps(covariates, labels, data.axis, len(data))
        effects = cls(data.axis, labels, known, days.check_holidays(holidays))
        positions, runs = np.arange(len(data)), checks.to_runs(data.array)
        for name, values in known.items():
            if np.isnan(values[: len(data)]).all():
                raise InputError(f"covariate {name!r} has no past: give it at the data's times too")
            effects.bases[name] = terms.learn(values[: len(data)])
        found, times = [], days.local_times(data.axis, positions)
        if times is not None and days.is_daily(data.axis):
            columns = checks.to_columns(data.array)
            found = recurring.find(columns, times)
            effects.closed = recurring.closed(columns, times, effects._marks(positions, []))
        marks = days.learnable(effects._marks(positions, found))
        if (known or marks) and len(data) >= _FEWEST_STEPS:
            effects._estimate(runs, marks, levels)
        return effects

    def __bool__(self) -> bool:
        return bool(self.slopes or self.events)

    def given(self, covariates: Any, history: checks.Checked | None = None) -> Self:
        """These effects with newer ``covariates``, which overrule the stored ones."""
        if covariates is None:
            return self
        end = 0 if history is None else self.axis.positions(history.axis.times([len(history)]))[0]
        length = max([int(end), *map(len, self.covariates.values())])
        newer, merged = on_steps(covariates, self.labels, self.axis, length), dict(self.covariates)
        for name, values in newer.items():
            if name not in merged or values.shape[1:] != merged[name].shape[1:]:
                raise InputError(
                    f"covariate {name!r} was not fitted, or had other dimensions: give "
                    f"{list(merged) or 'none'} as before, or fit again"
                )
            steps = max(len(values), len(merged[name]))
            values, old = _padded(values, steps), _padded(merged[name], steps)
            merged[name] = np.where(np.isnan(values), old, values)
        return replace(self, covariates=merged)

    def require(self, times: pd.Index) -> None:
        """Refuse covariates that stop before the last of ``times``."""
        positions = self.axis.positions(times)
        for name, values in self.covariates.items():
            if len(values) <= positions.max():
                last, needed = self.axis.times([len(values) - 1, positions.max()]).astype(str)
                raise InputError(
                    f"covariate {name!r} stops at {last}, but the forecast runs to {needed}: give "
                    "its values through the horizon, or shorten the horizon"
                )

    def remove(self, data: checks.Checked) -> checks.Checked:
        """The data as it would have been on ordinary days, with each covariate at its usual value.

        A value that an effect all but wipes out, as a closure does, becomes a gap.
        """
        if not self:
            return data
        runs = checks.to_runs(data.array)
        effect = self._at(self.axis.positions(data.array.get_index("time")))
        rest = runs - effect if self._adds else runs / np.where(effect > _FAINT, effect, np.nan)
        rest = np.moveaxis(rest, 1, 0).reshape(len(data), -1)
        return replace(data, array=checks.from_columns(rest, data.array))

    def restore(self, array: xr.DataArray) -> xr.DataArray:
        """Undo `remove` on an array over ``time``, the fitted modes and any further dimensions."""
        if not self:
            return array
        modes = checks.mode_names(self.labels)
        ordered = array.transpose(..., "time", *modes)
        values = ordered.values if modes else ordered.values[..., None]
        values = self.restore_at(values, self.axis.positions(array.get_index("time")))
        return ordered.copy(data=values.reshape(ordered.shape)).transpose(*array.dims)

    def restore_at(self, values: Floats, positions: NDArray[Any]) -> Floats:
        """`restore` for values over (..., *positions.shape, *modes), with at least one mode."""
        return values + self._at(positions) if self._adds else values * self._at(positions)

    def widening(self, times: pd.Index) -> xr.DataArray:
        """How many times larger than usual the errors are at each time: special days vary more."""
        factors = np.ones(len(times))
        if self.widenings:
            marks = self._marks(self.axis.positions(times), list(self.widenings))
            for name, factor in self.widenings.items():
                factors[marks[name]] = factors[marks[name]].clip(min=factor)
        return xr.DataArray(factors, dims="time")

    def is_closed(self, times: pd.Index) -> xr.DataArray:
        """Whether each time falls on a day that never had a value."""
        marks = self._marks(self.axis.positions(times), self.closed) if self.closed else {}
        each = [np.zeros(len(times), bool), *(marks[name] for name in self.closed)]
        return xr.DataArray(np.any(each, axis=0), dims="time")

    def _at(self, steps: NDArray[Any]) -> Floats:
        """The joint effect over (*steps.shape, *modes): an amount to add, or a factor."""
        positions, at = np.unique(steps.ravel(), return_inverse=True)
        total = np.zeros((len(positions), *self._shape))
        for name, slopes in self.slopes.items():
            length = max(len(self.covariates[name]), positions[-1] + 1)
            for slope, (_, term) in zip(slopes, self._terms(name, length), strict=True):
                total[positions >= 0] += slope * term[positions[positions >= 0]]
        if self.events:
            marks, quiet = self._marks(positions, list(self.events)), self._quiet_at(positions)
            for name, (constant, slope, _) in self.events.items():
                total[marks[name]] += constant + slope * quiet[marks[name]]
        return self._in_units(total)[at].reshape(*steps.shape, *self._shape)

    def table(self) -> xr.Dataset:
        """Each effect for each series: a change in %, or else in the data's units.

        A covariate's variable is over its values, across the usual range of its past: it is the
        typical effect of that value in place of the usual one. ``events`` is over special days.
        """
        found = {}
        for name, slopes in self.slopes.items():
            basis, dim = self.bases[name], f"{name}_value"
            past = [term for _, term in self._terms(name, basis["steps"])]
            values, scaled = terms.grid(self.covariates[name][: basis["steps"]], basis)
            shapes = [term for _, term in terms.response(scaled, basis)]
            # Delays, the time of day and other series count as they tend to go with the value.
            shapes += [
                scaled * (t * past[0]).sum() / (past[0] ** 2).sum() for t in past[len(shapes) :]
            ]
            curve = sum(slope * shape for slope, shape in zip(slopes, shapes, strict=True))
            found[name] = self._labelled(curve, [dim]).assign_coords({dim: values})
        if self.events:
            means = np.stack([own[2] for own in self.events.values()])
            found["events"] = self._labelled(means, ["event"]).assign_coords(event=[*self.events])
        table = xr.Dataset(found).assign_coords(self.labels.coords)
        if self.scale is None:
            return (100 * (table - 1)).assign_attrs(units="%")
        return table.assign_attrs(units=self.labels.attrs.get("units", ""))

    def sentence(self) -> str:
        """What was allowed for, and which covariates made no difference."""
        days = list(self.events)
        more = f", and {len(days) - 3} more special days" if len(days) > 3 else ""
        used = ", ".join([*map(repr, self.slopes), *days[:3]])
        idle = [repr(name) for name in self.covariates if name not in self.slopes]
        idle += ["the holidays"] if self.holidays and not self.events else []
        said = [
            used and f"Allowed for {used}{more}.",
            idle and f"Found no effect of {', '.join(idle)}.",
        ]
        return " ".join(each for each in said if each)  # type: ignore[misc]

    @property
    def _shape(self) -> tuple[int, ...]:
        return tuple(self.labels.sizes[mode] for mode in checks.mode_names(self.labels)) or (1,)

    @property
    def _adds(self) -> bool:
        return self.scale is not None

    def _in_units(self, total: Any) -> Floats:
        if self._adds:
            return total * self.scale
        return np.where(total > -_WIDEST, np.exp(total.clip(max=_WIDEST)), 0)

    def _labelled(self, total: Any, dims: Any) -> xr.DataArray:
        effect, modes = self._in_units(total), checks.mode_names(self.labels)
        return xr.DataArray(effect if modes else effect[..., 0], dims=[*dims, *modes])

    def _hours(self, steps: int) -> Floats | None:
        times = days.local_times(self.axis, np.arange(max(steps, 15)))
        if times is None or times[:15].normalize().is_unique:
            return None
        return (times.hour + times.minute / 60).to_numpy()[:steps]

    def _terms(self, name: str, steps: int) -> Iterator[tuple[str, Floats]]:
        scaled = terms.standardised(_padded(self.covariates[name], steps), self.bases[name])
        return terms.terms(scaled, self.bases[name], self._hours(steps))

    def _marks(self, positions: NDArray[Any], wanted: list[str]) -> days.Marks:
        """The steps of the holidays, and of the ``wanted`` recurring days."""
        marks = days.holiday_marks(self.holidays, self.axis, positions) if self.holidays else {}
        if others := [name for name in wanted if name not in marks]:
            names = recurring.names(days.local_times(self.axis, positions))
            marks |= {name: (names == name).any(axis=0) for name in others}
        return marks

    def _quiet_at(self, positions: NDArray[Any]) -> Floats:
        if self.quiet is None:
            return np.zeros((len(positions), *self._shape))
        minutes, rows = self.quiet
        at = np.searchsorted(minutes, days.minute_of_week(self.axis, positions))
        return rows[at.clip(max=len(rows) - 1)]

    def _estimate(self, runs: Floats, marks: days.Marks, levels: Any) -> None:
        steps, daily = runs.shape[1], days.is_daily(self.axis)
        owned: list[tuple[str, str, Any]]
        owned = [(name, *term) for name in self.covariates for term in self._terms(name, steps)]
        if not daily:  # most weeks or months are near some holiday, so they are fitted jointly
            ones = [1] * len(self._shape)
            owned += [(name, "", mark.reshape(-1, *ones)) for name, mark in marks.items()]
        first = max(0, steps - max(200, _MOST_VALUES // (runs[:, 0].size * (len(owned) + 8))))
        values = np.moveaxis(runs, 1, 0)[first:]
        design = np.empty((len(owned), *values.shape), np.float32)
        for at, (*_, term) in enumerate(owned):
            design[at] = term[first:, None]
        events = {name: np.flatnonzero(mark[first:]) for name, mark in marks.items() if daily}
        by_count = sorted(events, key=lambda name: -len(events[name]))  # the general first
        events = {name: events[name] for name in by_count if len(events[name])}
        periods = self.axis.periods or likely_periods(runs, ())
        modes = checks.mode_names(self.labels)
        levels = [map(modes.index, level) for level in levels] if levels else hierarchy(self._shape)
        fit = Regression(
            values=values.reshape(len(values), -1),
            shape=values.shape[1:],
            levels=[tuple(1 + mode for mode in level) for level in levels],
            periods=[int(each) for each in periods if 2 * each <= len(values) and each % 1 == 0],
            terms=design.reshape(len(owned), len(values), values[0].size),
            groups=pd.factorize(pd.Series([own[:2] for own in owned]))[0],
            owners=pd.factorize(pd.Series([own[0] for own in owned]))[0],
            events=list(events.values()),
            minutes=days.minute_of_week(self.axis, np.arange(first, steps)) if events else None,
        ).best()
        self.scale, self.quiet = fit.scale, fit.quiet
        order = [at for at in np.argsort(-fit.sizes) if fit.events[at, :2].any()]
        self.events = {[*events][at]: fit.events[at] for at in order}
        self.widenings = {[*events][at]: float(fit.widenings[at]) for at in order}
        for name in dict.fromkeys(name for name, *_ in owned):
            slopes = fit.slopes[[owner == name for owner, *_ in owned]]
            if slopes.any() and name in self.covariates:
                self.slopes[name] = slopes
            elif slopes.any():
                self.events[name] = np.concatenate([slopes, 0 * slopes, slopes])
        if not daily:
            self.events = dict(sorted(self.events.items(), key=lambda item: -abs(item[1]).sum()))


def _padded(values: Floats, steps: int) -> Floats:
    """The first so many steps, with NaN for those that are not there."""
    absent = np.full((max(0, steps - len(values)), *values.shape[1:]), np.nan)
    return np.concatenate([values[:steps], absent])
