"""The environment in which a notebook runs, the same under papermill and nbval."""

import os

# How the pipeline tells a kernel its notebook, its draft record and its folder of finished steps.
NOTEBOOK, RECORD, STEPS = "TTLIB_NOTEBOOK", "TTLIB_RECORD", "TTLIB_STEPS"
SCHEDULER, DEVICE = "TTLIB_SCHEDULER", "TTLIB_DEVICE"  # where sweeps run, and what "auto" means
KEPT = "TTLIB_KEPT"  # where a quick run writes the tables by which its record is checked
BUTTONS = "TTLIB_BUTTONS"  # how the build tells Sphinx what the pages link to, as JSON
DROPPED = (NOTEBOOK, RECORD, STEPS, KEPT, SCHEDULER, "MPLBACKEND")


def for_kernel() -> dict[str, str]:
    """This process's variables, adjusted for a quiet and repeatable run in another folder."""
    variables = {name: value for name, value in os.environ.items() if name not in DROPPED}
    if data := variables.get("TTLIB_DATA"):
        variables["TTLIB_DATA"] = os.path.abspath(os.path.expanduser(data))
    return variables | {"TTLIB_PROGRESS": "0", "PYTHONHASHSEED": "0"}
