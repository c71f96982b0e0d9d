"""What forecast, compare and impute do. Everything cheap is checked before any model is loaded."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ttlib.atomic import replacing
from ttlib.cli.termination import terminable
from ttlib.data.limits import check_horizon, check_size
from ttlib.data.tables.layout import Layout
from ttlib.data.tables.options import Options
from ttlib.data.totals import total_of
from ttlib.errors import InputError
from ttlib.evaluation.bounds import NEVER_NEGATIVE, check_bounds
from ttlib.evaluation.intervals import check_level, check_request
from ttlib.evaluation.known import check_holidays, present, separate
from ttlib.files import writers
from ttlib.files.readers.formats import read_file
from ttlib.models import CATALOGUE, model_class

_SUFFIXES = {"output": writers.SUFFIXES, "plot": (".png", ".svg", ".pdf", ".jpg"), "save": None}


def forecast(options: argparse.Namespace) -> None:
    """Forecast a file, and write the table, the figure and the model together or not at all."""
    targets = _targets(options)
    level, bounds = check_level(options.level), check_bounds(options.bounds)
    holidays, saved = check_holidays(options.holidays), _saved_forecaster(options)
    horizon = saved.horizon_ if saved else check_horizon(options.horizon)
    given, layout = _read(options)
    covariates = _covariates(options, given)
    if saved and covariates is None:
        covariates = present(saved.columns_, given)
    checked, known, _ = separate(given, covariates, horizon)
    data = checked.array
    check_size(horizon * data[0].size, "the forecast", "shorten the horizon")
    modes = {heading: name for name, heading in layout.keys.items()}
    total = [modes.get(name, name) for name in options.total or []]
    shares, _, summed = check_request(data, horizon, options.quantiles, None, total)
    shown, asked = total_of(data, summed), dict[str, Any](quantiles=shares, total=total)
    layout = layout.of_total(shown) if total else layout
    if "output" in targets:
        writers.check_fit(targets["output"], shown, layout, horizon, arrays=3 + len(shares))

    from ttlib.evaluation.forecaster import Forecaster

    if saved:
        model, result = saved, saved.forecast(checked, level, covariates=known, **asked)
    else:
        model = Forecaster(model=options.model, bounds=bounds, holidays=holidays)
        result = model.fit(given, horizon, covariates).forecast(level=level, **asked)
    _say(result.attrs["summary"])
    extras = {"plot": lambda path: _draw(data, result, path), "save": model.save}
    _deliver(result, layout, targets, extras)


def _saved_forecaster(options: argparse.Namespace) -> Any:
    """The forecaster in the file that ``--model`` names, or None if that names a kind of model."""
    if not options.model.endswith(".ttlib") and "/" not in options.model:
        _check_models([options.model])
        if options.horizon is None:
            raise InputError("say how many steps to forecast, with --horizon")
        return None
    from ttlib.evaluation.forecaster import Forecaster
    from ttlib.evaluation.functions import load

    saved = load(os.path.expanduser(options.model))
    if not isinstance(saved, Forecaster):
        raise InputError(f"{options.model} holds a model without a band: make one with --save")
    if options.horizon not in (None, saved.horizon_):
        raise InputError(f"{options.model} forecasts {saved.horizon_} steps: leave --horizon out")
    if check_bounds(options.bounds) not in map(check_bounds, (NEVER_NEGATIVE, saved.bounds)):
        raise InputError(f"{options.model} has its own bounds: leave --bounds out")
    if options.holidays is not None and check_holidays(options.holidays) != saved.holidays:
        raise InputError(f"{options.model} has its own holidays: leave --holidays out")
    return saved


def _covariates(options: argparse.Namespace, data: xr.DataArray) -> Any:
    """What ``--covariates`` names: columns of the data, or else none, or another file."""
    names = options.covariates
    if not names or len(names) > 1 or present(names, data):
        return names
    return [] if names[0].lower() == "none" else names[0]


def compare(options: argparse.Namespace) -> None:
    """Print each model's backtest errors, best first."""
    horizon = check_horizon(options.horizon)
    _check_models(options.model or [])
    holidays, (data, _) = check_holidays(options.holidays), _read(options)

    from ttlib.evaluation import selection

    models = None if options.model in (None, ["auto"]) else options.model
    known = {"covariates": _covariates(options, data), "holidays": holidays}
    table = selection.compare(data, horizon, models, options.origins, **known)
    for name, reason in table.attrs["skipped"].items():
        _say(f"Skipped {name}: {reason}")
    for name in table.attrs["unconverged"]:
        _say(f"Note: {name} had not converged when it reached max_steps, so it may do better.")
    formats = {
        "baseline": lambda simple: "yes" if simple else "",
        "skill": "{:+.1%}".format,
        "rmse": "{:.4g}".format,
        "mae": "{:.4g}".format,
        "seconds": "{:.2f}".format,
        "parameters": "{:,.0f}".format,
    }
    shown = table.rename_axis(index=None, columns="model")
    print(shown.to_string(formatters=formats, col_space=9), flush=True)
    _say(
        f"Skill is the share of the error of {table.index[table['baseline']][0]}, the best simple "
        "baseline, that a model removes, with every series counting alike."
    )


def impute(options: argparse.Namespace) -> None:
    """Write a file's data with its gaps filled."""
    targets = _targets(options)
    _check_models([options.model])
    data, layout = _read(options)
    if "output" in targets:
        writers.check_fit(targets["output"], data, layout, len(data), arrays=1)

    from ttlib.evaluation import imputation

    filled = imputation.impute(data, options.model)
    _say(filled.attrs["summary"])
    _deliver(filled, layout, targets, {})


def _targets(options: argparse.Namespace) -> dict[str, Path]:
    """The files to write, by option, once each is known to be writable and to destroy nothing."""
    targets = {}
    claimed = {os.path.realpath(os.path.expanduser(options.file)): "the input"}
    for path in [*(vars(options).get("covariates") or []), vars(options).get("holidays") or ""]:
        claimed |= {os.path.realpath(os.path.expanduser(path)): "an input"} if "." in path else {}
    for name, suffixes in _SUFFIXES.items():
        path = getattr(options, name, None)
        if path is None or (name == "output" and str(path) == "-"):
            continue
        targets[name] = path = path.expanduser()
        writers.check_target(path, suffixes)
        if (real := os.path.realpath(path)) in claimed:
            raise InputError(f"--{name} {path} would replace {claimed[real]}: choose another name")
        claimed[real] = f"the file of --{name}"
    return targets


def _check_models(names: list[str]) -> None:
    for name in names:
        if name.lower() not in {"auto", *map(str.lower, CATALOGUE)}:
            model_class(name)  # raises, with the valid names


def _read(options: argparse.Namespace) -> tuple[xr.DataArray, Layout]:
    """Read the file, and say how it was understood."""
    settings = Options(**{f.name: getattr(options, f.name) for f in fields(Options) if f.init})
    data, layout = read_file(options.file, settings)
    first, last = (str(time).removesuffix(" 00:00:00") for time in data.get_index("time")[[0, -1]])
    shape = " x ".join(f"{size:,} {dim}" for dim, size in list(data.sizes.items())[1:])
    span = f"from {first} to {last}{' UTC' if layout.zone else ''}" if layout.time else "by row"
    gaps = np.isnan(data.values)
    share = gaps.mean(axis=0)[~gaps.all(axis=0)].mean()
    missing = f", {max(share, 0.001):.1%} missing" if share else ""
    _say(f"Read {len(data):,} steps ({span}) of {shape}{missing}.")
    for note in settings.notes:
        _say(f"Note: {note}.")
    return data, layout


def _deliver(
    result: writers.Result,
    layout: Layout,
    targets: dict[str, Path],
    extras: Mapping[str, Callable[[Path], None]],
) -> None:
    savers = {"output": lambda path: writers.write(result, layout, path), **extras}
    with terminable(), ExitStack() as stack:
        for name, path in targets.items():
            savers[name](stack.enter_context(replacing(path)))
    if targets:
        _say(f"Wrote {', '.join(map(str, targets.values()))}.")
    if "output" not in targets:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # labels may not fit the locale's encoding
        writers.write_stream(result, layout, sys.stdout)


def _draw(data: xr.DataArray, result: xr.Dataset, path: Path) -> None:
    import matplotlib.pyplot as plt

    from ttlib import plot

    plt.switch_backend("agg")
    with plt.rc_context():
        plot.use_style()
        figure = plot.forecast(data, result)
        figure.savefig(path, dpi=150)
    plt.close(figure)


def _say(message: str) -> None:
    print(message, file=sys.stderr)
