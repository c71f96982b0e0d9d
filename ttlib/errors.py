"""The errors that ttlib raises on purpose."""

import importlib
from numbers import Integral
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """Data, a setting or a file cannot be used. The message names the cause and the remedy."""


class DivergenceError(InputError):
    """Training or a forecast left the finite numbers under the given settings."""


class BuildError(Exception):
    """A notebook, the site or its PDF failed. The message says where."""


def check_whole(name: str, value: Any, least: int) -> int:
    """Return ``value`` as an int, if it is a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs {module}, which is not installed: "
            f'run pip install ".[{extra}]" in the ttlib source folder'
        ) from error
