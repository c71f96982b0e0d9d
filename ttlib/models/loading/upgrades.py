"""Bringing an older model file's contents up to the current format, in place. Forecasts stay."""

from typing import Any

from ttlib.data.calendars import DAY, Schedule, TimeAxis
from ttlib.models.core.classes import Classes, family, name_in_file

Entries = dict[str, Any]  # a model's settings, or its state


def _time_axis(kind: str, day: str | int = 1, time_of_day: int = 0, **fields: Any) -> TimeAxis:
    """Working days and months were once kinds of axis. Now they are schedules."""
    workdays = "Mon Tue Wed Thu Fri"
    if kind == "business":  # a week's slots count from Thursday
        fields["schedule"] = Schedule("week", tuple(k * DAY + time_of_day for k in (0, 1, 4, 5, 6)))
    elif kind == "month":
        named = {
            "middle": (1, "middle"),
            "first_weekday": (1, workdays),
            "last_weekday": (31, workdays),
        }
        number, days = named[day] if isinstance(day, str) else (day, "dates")
        fields["schedule"] = Schedule.monthly(number, time_of_day, days)
    return TimeAxis("wall" if kind in ("business", "month") else kind, **fields)


RECORDS: Entries = {"Pace": dict, "TimeAxis": _time_axis}


def from_format_1(name: str, settings: Entries, state: Entries, own: Classes) -> str:
    """Format 1 has no ``plateau``, no ``converged_`` and no seasonal terms, and simpler rivals.

    Nor does it say whose class a name is, so one of the caller's ``own`` comes before ttlib's.
    Returns the name as later formats have it.
    """
    name = name_in_file(own[name]) if name in own else name
    if family(name) in ("TTDMD", "DMD"):
        state["echo_"] = state["drifts_"].new_zeros(0)
    if family(name) in ("SimVP", "TAU"):
        settings["strided"] = False
    if family(name) == "DCRNN":
        settings["sampling_decay"] = 0.0
    if "max_steps" in settings and "losses_" in state:
        settings["plateau"] = None
        state["converged_"] = state["losses_"] is None or _had_converged(settings, state["losses_"])
    return name


def from_format_2(name: str, settings: Entries, state: Entries) -> None:
    """Format 2 names and shapes some learnt state otherwise, and has the setting ``strided``."""
    kind, network = family(name), state.get("network_")
    if "recent_" in state:
        pace = state.pop("pace_", {})
        state["training_steps_"] = pace.get("steps") or int(state["recent_"].end[0])
        state["on_local_clock_"] = pace.get("by_beats", False)
    if kind in ("TTDMD", "DMD"):
        state["seasonal_ar_"] = state.pop("echo_")
    if kind in ("SimVP", "TAU") and not settings.pop("strided"):
        state["unstrided_"] = True
    if kind == "Multiway":  # it discounted no shocks
        state |= {"jump_limits_": None, "jump_periods_": ()}
    if kind == "NeT3":
        bias = state["network_"]["cell.bias"]
        state["network_"]["cell.bias"] = (
            bias[:, 0, 0] if settings["cell"] == "tlstm" else bias[:, :, 0]
        )
        state["network_"]["head_bias"] = state["network_"]["head_bias"][:, 0]
    # These had a first axis for seeds, and their biases were columns.
    if kind == "TAR" and state["losses_"] is not None:
        state["weights_"] = _unstacked(state["weights_"])
    if "input_moments_" in state and network and "head_weight" in network:  # any Seq2Seq
        weights = _unstacked(network).items()
        state["network_"] = {key.replace("coder.", "coder.cells."): part for key, part in weights}


def with_stored_layers(kind: type[Any], state: Entries) -> type[Any]:
    """``kind``, or a form of it that builds the layers which this file's weights belong to."""
    if not state.pop("unstrided_", False):
        return kind
    from ttlib.models.loading.unstrided import Unstrided

    return type(kind.__name__, (Unstrided, kind), {"__module__": kind.__module__})


def _unstacked(weights: Entries) -> Entries:
    return {key: w[0, :, 0] if key.endswith("bias") else w[0] for key, w in weights.items()}


def _had_converged(settings: dict[str, Any], losses: Any) -> bool:
    """Whether training stopped by itself, before its last step and its last epoch."""
    steps = losses["step"].values
    return bool(steps[-1] < settings["max_steps"] and (steps > 0).sum() != settings.get("epochs"))
