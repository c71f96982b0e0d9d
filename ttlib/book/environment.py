"""The environment in which a notebook runs, the same under papermill and nbval."""

import os

from ttlib.book.layout import chapter_of
from ttlib.errors import InputError

NOTEBOOK, RUN = "TTLIB_NOTEBOOK", "TTLIB_RUN"  # which notebook a kernel runs, and into what folder
FITS = "TTLIB_FITS"  # which stores of fits it may use: "record", "local", both or neither
SCHEDULER, DEVICE = "TTLIB_SCHEDULER", "TTLIB_DEVICE"  # where fits run, and what "auto" means
BUTTONS = "TTLIB_BUTTONS"  # how the build tells Sphinx what the pages link to, as JSON
ON_CPU = {DEVICE: "cpu"}  # stored outputs and checks hold a CPU's digits
DROPPED = (NOTEBOOK, RUN, SCHEDULER, "MPLBACKEND")


def for_kernel() -> dict[str, str]:
    """This process's variables, adjusted for a quiet, repeatable run that reuses nothing."""
    variables = {name: value for name, value in os.environ.items() if name not in DROPPED}
    if data := variables.get("TTLIB_DATA"):
        variables["TTLIB_DATA"] = os.path.abspath(os.path.expanduser(data))
    return variables | {"TTLIB_PROGRESS": "0", "PYTHONHASHSEED": "0", FITS: "none"}


def check_name(name: str) -> None:
    """Refuse a notebook that was copied and still has the other's name, and so its record."""
    running = chapter_of(os.environ.get(NOTEBOOK, name))
    if name != running:
        raise InputError(
            f"this notebook is {running!r}, not {name!r}: correct the name that it gives"
        )
