"""Run notebooks with their models on the simulated accelerator, and print their errors as JSON.

Simulated operations are slow, and only their devices matter here. So a network makes one update,
and figures are not drawn. Backtests, forecasters and loaded files show a notebook no tensor, and
their models are tested on the device elsewhere, so they run on the CPU.
"""

import contextlib
import dataclasses
import functools
import io
import json
import os
import sys
import traceback
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import torch
from accelerator import ACCELERATOR, DEVICE, Shortcuts, register
from torch.utils._python_dispatch import _disable_current_modes

from ttlib import Forecaster
from ttlib.book import display, sliders, solutions
from ttlib.book.layout import solutions_of
from ttlib.book.runner import notebooks
from ttlib.evaluation import backtesting
from ttlib.models import loading
from ttlib.models.core import trained, training


def one_update(weights, loss, settings, *rest):
    given = {f.name: getattr(settings, f.name) for f in dataclasses.fields(training.Training)}
    return training.train(weights, loss, training.Training(**given | {"max_steps": 1}), *rest)


def on_cpu(function):
    @functools.wraps(function)
    def natively(*arguments, **options):
        with (
            mock.patch.dict(os.environ, TTLIB_DEVICE="cpu"),
            _disable_current_modes(),
            torch._C.DisableTorchFunction(),
        ):
            return function(*arguments, **options)

    return natively


def run(path):
    names = {"__name__": "__main__"}
    cells = notebooks.read(path).cells
    if solutions_of(path).exists():
        cells += filter(solutions.is_worked, notebooks.read(solutions_of(path)).cells)
    with contextlib.chdir(path.parent), contextlib.redirect_stdout(io.StringIO()):
        for cell in cells:
            if cell.cell_type == "code" and not notebooks.may_raise(cell):
                # A cluster's workers are other processes, which have no simulated device.
                device = "cpu" if "LocalCluster(" in cell.source else DEVICE
                with mock.patch.dict(os.environ, TTLIB_DEVICE=device), ACCELERATOR, Shortcuts():
                    exec(cell.source, names)


if __name__ == "__main__":
    register()
    os.environ.update(TTLIB_FITS="none", TTLIB_PROGRESS="0")
    plt.switch_backend("agg")
    trained.train, backtesting._run = one_update, on_cpu(backtesting._run)
    for method in ("fit", "forecast", "forecast_from"):
        setattr(Forecaster, method, on_cpu(getattr(Forecaster, method)))
    loading.load = on_cpu(loading.load)
    display.to_png, sliders._encoded = lambda _: b"", lambda _: ""
    errors = dict.fromkeys(sys.argv[1:], "")
    for name in errors:
        try:
            run(Path(name).resolve())
        except Exception:
            errors[name] = traceback.format_exc()
        plt.close("all")
    print(json.dumps(errors))
