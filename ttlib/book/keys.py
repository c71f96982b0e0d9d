"""The key of a fit: a description of its data, code and settings that is alike on every machine.

Code of one's own counts by its syntax tree and by the values that it reads. ttlib and the installed
packages count by name alone: `probes` tell whether a model of ttlib's still behaves as it did.
"""

import ast
import dataclasses
import dis
import hashlib
import inspect
import linecache
import os
import secrets
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ttlib.book import fingerprints

_INSTALLED = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))


def describe(value: Any, within: tuple[int, ...] = ()) -> Any:
    """``value`` as nested lists of text. ``within`` holds what contains it, to end a cycle."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | os.PathLike):  # a file counts by what it holds
        is_path = isinstance(value, os.PathLike) or not value.isidentifier()
        paths = fingerprints.named_paths({"": os.fspath(value)}, Path()) if is_path else []
        return [os.fspath(value), *map(fingerprints.of_files, paths)]
    if isinstance(value, bool | int | float | None):
        return f"{value:.9g}" if isinstance(value, float) else repr(value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return _checksum(value)
    if id(value) in within:
        return "itself"
    return [describe(part, (*within, id(value))) for part in _parts(value)]


def _parts(value: Any) -> list[Any]:
    """What decides an object."""
    if isinstance(value, Mapping):
        return [*value.items()]
    if isinstance(value, list | tuple | range):
        return [*value]
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, np.ndarray):
        return [value.astype(str)]
    if isinstance(value, xr.DataArray):
        labels = sorted((str(name), coord.values) for name, coord in value.coords.items())
        return [value.dims, value.values, labels]
    if isinstance(value, xr.Dataset | pd.DataFrame):
        return [*value.items()]
    if isinstance(value, pd.Series):
        return [value.to_numpy(), value.index.to_numpy()]
    if type(value).__name__ in ("Tensor", "Parameter"):  # torch's, which is slow to import
        return [value.numpy(force=True)]
    if isinstance(value, ModuleType):
        return [value.__name__ if _is_installed(value.__name__) else Path(inspect.getfile(value))]
    if isinstance(value, type | FunctionType) or hasattr(value, "__wrapped__"):
        return _code_parts(inspect.unwrap(value))
    if isinstance(value, property):
        return [value.fget]
    if dataclasses.is_dataclass(value):  # without its defaults, so that one more changes no key
        given = [(field, getattr(value, field.name)) for field in dataclasses.fields(value)]
        changed = {f.name: each for f, each in given if not _is_default(each, f.default)}
        return [type(value), sorted(pair for pair in changed.items() if pair[0] != "device")]
    try:
        recipe = value.__reduce_ex__(2)
    except TypeError:  # nothing says that it is the same next time
        return [secrets.token_hex()]
    return (
        [recipe] if isinstance(recipe, str) else [*recipe[:3], *map(list, filter(None, recipe[3:]))]
    )


def _is_default(value: Any, default: Any) -> bool:
    return type(value) is type(default) and repr(value) == repr(default)


def _code_parts(code: Any) -> list[Any]:
    if _is_installed(code.__module__) or not isinstance(code, type | FunctionType):
        enclosed = [cell.cell_contents for cell in getattr(code, "__closure__", None) or ()]
        return [code.__name__, *enclosed]
    if isinstance(code, type):
        members = {
            name: member
            for name, member in vars(code).items()
            if not name.startswith(("__", "_abc_"))
            or (isinstance(member, FunctionType) and _source(inspect.unwrap(member).__code__))
        }
        return [code.__bases__, members]
    known = code.__globals__
    read = {name: known[name] for name in sorted(_globals_read(code.__code__)) if name in known}
    enclosed = [cell.cell_contents for cell in code.__closure__ or ()]
    source = _source(code.__code__) or [code.__code__.co_code.hex(), repr(code.__code__.co_consts)]
    return [repr(source), code.__defaults__, code.__kwdefaults__, enclosed, read]


def _is_installed(name: str | None) -> bool:
    package = (name or "").partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    library = (
        package == "ttlib" or package in sys.stdlib_module_names or file.startswith(_INSTALLED)
    )
    return library and package != "__main__"


def _source(code: CodeType) -> list[Any]:
    """The syntax of the functions that start on this code's line, if its file is at hand."""
    try:
        tree = ast.parse("".join(linecache.getlines(code.co_filename)))
    except SyntaxError:  # IPython's own
        return []
    return [
        fingerprints.syntax(node)
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and [*getattr(node, "decorator_list", []), node][0].lineno == code.co_firstlineno
    ]


def _globals_read(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _globals_read(inner)


def _checksum(array: np.ndarray) -> str:
    """Of the values in single precision, since processors differ in a double's last digits."""
    if array.dtype.kind == "f":
        sizes = np.abs(array, where=np.isfinite(array), out=np.zeros_like(array))
        kept = np.where(sizes > 1e-13 * sizes.max(initial=0), array, 0)
        mantissas, powers = np.frexp(kept)
        content = np.stack([mantissas, powers, np.isfinite(array)]).astype(np.float32).tobytes()
    elif array.dtype.kind == "M":
        content = array.astype("datetime64[us]").tobytes()
    else:
        content = repr(array.tolist()).encode()
    return hashlib.sha256(repr(array.shape).encode() + content).hexdigest()
