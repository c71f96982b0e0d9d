"""Bringing an older model file's contents up to the current format, in place. Forecasts stay."""

from typing import Any

from ttlib.models.core.classes import Classes, family, name_in_file

Entries = dict[str, Any]  # a model's settings, or its state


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
    """Format 2 has other names and shapes for some weights, and the setting ``strided``."""
    kind, network = family(name), state.get("network_")
    if kind in ("TTDMD", "DMD"):
        state["seasonal_ar_"] = state.pop("echo_")
    if kind in ("SimVP", "TAU") and not settings.pop("strided"):
        state["unstrided_"] = True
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
