"""Run notebooks with every model on the simulated accelerator, and print their errors as JSON.

Simulated operations are slow, and only their devices matter here. So a network makes one update,
a repeated fit is not repeated, and figures are not drawn.
"""

import contextlib
import dataclasses
import io
import os
import sys
import time
import traceback
from pathlib import Path

import matplotlib.pyplot as plt
from accelerator import ACCELERATOR, DEVICE, Shortcuts, register

from ttlib.book import display, sliders
from ttlib.book.runner import notebooks
from ttlib.models.core import trained, training


def one_update(weights, loss, settings, *rest):
    names = (field.name for field in dataclasses.fields(training.Training))
    brief = training.Training(
        **{name: getattr(settings, name) for name in names} | {"max_steps": 1}
    )
    return training.train(weights, loss, brief, *rest)


def run(path):
    names = {"__name__": "__main__"}
    with contextlib.chdir(path.parent), contextlib.redirect_stdout(io.StringIO()):
        for cell in notebooks.read(path).cells:
            if cell.cell_type == "code" and not notebooks.may_raise(cell):
                with ACCELERATOR, Shortcuts():
                    exec(cell.source, names)


if __name__ == "__main__":
    register()
    os.environ.update(TTLIB_DEVICE=DEVICE, TTLIB_FITS="none", TTLIB_PROGRESS="0", MPLBACKEND="agg")
    trained.train, errors = one_update, {}
    display.to_png, sliders._encoded = lambda _: b"", lambda _: ""
    for name in sys.argv[1:]:
        t = time.process_time()
        try:
            run(Path(name).resolve())
        except Exception:
            errors[name] = traceback.format_exc(-3)
        plt.close("all")
        print(
            name,
            round(time.process_time() - t, 1),
            errors.get(name, "")[-600:],
            file=sys.stderr,
            flush=True,
        )
