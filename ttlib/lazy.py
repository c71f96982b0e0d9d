"""Names that load on first use, so that the command line starts without torch or pandas."""

import pkgutil
from collections.abc import Callable, Mapping
from typing import Any


def attributes(package: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """A ``__getattr__`` for ``package``. A home is ``"module"`` or ``"module:name"``.

    A module lies in ``package``, unless its name starts with ``ttlib.``.
    """

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module, _, inner = homes[name].partition(":")
        module = module if module.startswith("ttlib.") else f"{package}.{module}"
        return pkgutil.resolve_name(f"{module}:{inner}")

    return find
