"""How a model file names a class. A name is only ever looked up, never imported.

One of ttlib's models has its bare name. Anyone else's is followed by the model that it builds on,
as in ``Drift(Model)`` or ``Linear(Linear)``, and is found among the classes that the caller gives.
"""

from collections.abc import Mapping
from typing import Any

from ttlib.errors import InputError
from ttlib.models import CATALOGUE, model_class

Classes = Mapping[str, type[Any]]  # the caller's own, by their bare names


def name_in_file(kind: type) -> str:
    """What a file calls this class."""
    if is_ours(kind):
        return kind.__name__
    base = next((each.__name__ for each in kind.__mro__ if is_ours(each)), "Model")
    return f"{kind.__name__}({base})"


def family(name: str) -> str:
    """The model of ttlib's that a name in a file is, or builds on."""
    return name.rpartition("(")[2].removesuffix(")")


def own_classes(classes: Any, base: type) -> Classes:
    """Check that the caller's classes derive from ``base`` and have different names."""
    if not isinstance(classes, list | tuple | set) or not all(
        isinstance(kind, type) and issubclass(kind, base) for kind in classes
    ):
        raise InputError(f"classes must be a list of {base.__name__} subclasses, not {classes!r}")
    found: dict[str, type] = {}
    for kind in classes:
        if not is_ours(kind) and found.setdefault(kind.__name__, kind) is not kind:
            raise InputError(f"there are two classes called {kind.__name__}: give one of them")
    return found


def class_named(name: str, own: Classes) -> type[Any]:
    """The class that a file calls ``name``."""
    if name in CATALOGUE:
        return model_class(name)
    bare = name.partition("(")[0]
    if bare not in own:
        newer = ", or upgrade ttlib if it is a newer model" if bare == name else ""
        raise InputError(
            f"this {bare} is not ttlib's: import your class, and load with classes=[{bare}]{newer}"
        )
    if (given := name_in_file(own[bare])) != name:
        raise InputError(f"it was saved by a class {name}, but you gave {given}: give that class")
    return own[bare]


def is_ours(kind: type) -> bool:
    """Whether this is one of ttlib's models, and not a class built on one."""
    return kind.__name__ in CATALOGUE and kind.__module__.startswith("ttlib.models.")
