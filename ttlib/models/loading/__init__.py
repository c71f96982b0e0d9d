"""Opening model files. What only older files need is in this package, and nowhere else."""

import os
from collections.abc import Sequence
from typing import Any

from ttlib.errors import InputError
from ttlib.models.core import saving
from ttlib.models.core.base import Model
from ttlib.models.core.classes import class_named, family, own_classes
from ttlib.models.core.devices import resolve_device
from ttlib.models.loading import upgrades


def load(
    path: str | os.PathLike[str],
    device: str,
    *,
    classes: Sequence[type[Model]],
    further: Sequence[type[Model]],
) -> Model:
    """Open a model file that may hold the caller's ``classes``, or ``further`` ones of ttlib's."""
    own = {**own_classes(further, Model), **own_classes(classes, Model)}
    version, *packed = saving.read(path, resolve_device(device), upgrades.RECORDS)

    def rebuild(name: str, settings: dict[str, Any], state: dict[str, Any]) -> Model:
        if version == 1:
            name = upgrades.from_format_1(name, settings, state, own)
        if version <= 2:
            upgrades.from_format_2(name, settings, state)
        if family(name) == "Combination" or "asked_" in state:
            state["models_"] = [rebuild(*member) for member in state["models_"]]
        kind = upgrades.with_stored_layers(class_named(name, own), state)
        return kind(**settings, device=device).unpack(state)

    try:
        return rebuild(*packed)  # type: ignore[arg-type]
    except (InputError, TypeError, KeyError, AttributeError, RuntimeError) as error:
        raise InputError(f"{path} holds a model that cannot be rebuilt ({error})") from error
