"""A notebook's parameters: reading their declarations, and checking values against them.

papermill alone runs the defaults after a misspelt name, and injects ``[1, 2]`` as a string.
"""

import ast
import contextlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import FiniteFloat, StrictBool, StrictInt, TypeAdapter

from ttlib.book.layout import Book, cells_of
from ttlib.errors import InputError, require

_TYPES = {"bool": StrictBool, "int": StrictInt, "float": FiniteFloat, "str": str}


@dataclass(frozen=True)
class Parameter:
    """One line of a ``parameters`` cell. Its ``kind`` is its annotation, or its default's type."""

    name: str
    default: Any
    kind: str
    adapter: TypeAdapter
    comment: str

    def check(self, value: object) -> Any:
        """Return ``value`` as this parameter's type, or refuse it."""
        try:
            return self.adapter.validate_python(value)
        except ValueError:
            raise InputError(
                f"{self.name} must be {self.kind}, such as {self.default!r}, not {value!r}"
            ) from None

    def parse(self, text: str) -> Any:
        """Read a value typed on the command line. A list's brackets are optional."""
        yaml = require("yaml", "book")
        items = text.strip().removeprefix("[").removesuffix("]")
        whole: list[Any] = [int, ast.literal_eval, yaml.safe_load, str]
        readings = [(read, text) for read in whole]
        readings += [(yaml.safe_load, f"[{items}]"), (re.compile(" *, *").split, items)]
        for read, source in readings if self.kind != "str" else []:
            with contextlib.suppress(ValueError, SyntaxError, TypeError, yaml.YAMLError):
                return self.check(read(source))
        return self.check(text)


def declared(path: Path) -> dict[str, Parameter]:
    """The parameters of the notebook at ``path``, in order."""
    tagged = [cell for cell in cells_of(path) if "parameters" in cell["metadata"].get("tags", [])]
    if len(tagged) > 1:
        raise InputError(f"{path} has {len(tagged)} cells tagged parameters: merge them")
    source = "".join(tagged[0]["source"]) if tagged else ""
    names: dict[str, Any] = {}
    try:
        found = [_declaration(line, source.splitlines(), names) for line in ast.parse(source).body]
    except Exception as error:  # it is the notebook's own code
        raise InputError(
            f"the parameters cell of {path} must run by itself: {type(error).__name__}: {error}"
        ) from error
    return {parameter.name: parameter for parameter in found if parameter}


def profile_values(book: Book, name: str, profile: str) -> dict[str, Any]:
    """The checked values with which a profile overrides a notebook's defaults."""
    known = declared(book.notebook(name))
    changes = (profile == "full" and book.full_profile(name)) or {}
    try:
        return {key: _look_up(known, key).check(value) for key, value in changes.items()}
    except InputError as error:
        raise InputError(f"the full profile of {name}: {error}") from error


def with_defaults(book: Book, name: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter's value in a run that sets ``values``."""
    known = declared(book.notebook(name))
    return {key: values.get(key, known[key].default) for key in known}


def parsed(known: Mapping[str, Parameter], pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Read ``NAME VALUE`` pairs from the command line."""
    return {name: _look_up(known, name).parse(text) for name, text in pairs}


def _look_up(known: Mapping[str, Parameter], name: str) -> Parameter:
    if name not in known:
        valid = f"the parameters are {', '.join(known)}" if known else "the notebook has none"
        raise InputError(f"unknown parameter {name!r}: {valid}")
    return known[name]


def _declaration(statement: ast.stmt, lines: list[str], names: dict[str, Any]) -> Parameter | None:
    """Run a statement among the ``names`` so far. It declares a parameter if it sets one name."""
    exec(compile(ast.Module([statement], []), "<parameters>", "exec"), names)
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)]):
            kind = _type_of(default := _plain(names[name]))
        case ast.AnnAssign(target=ast.Name(id=name), value=ast.expr()):
            default, kind = _plain(names[name]), ast.unparse(statement.annotation)
        case _:
            return None
    last_line = lines[(statement.end_lineno or statement.lineno) - 1]
    comment = last_line.encode()[statement.end_col_offset :].decode().partition("#")[2]
    if not comment and statement.lineno > 1 and lines[statement.lineno - 2].startswith("#"):
        comment = lines[statement.lineno - 2][1:]
    adapter = TypeAdapter(eval(kind, names | _TYPES), config={"arbitrary_types_allowed": True})
    return Parameter(name, default, kind, adapter, comment.strip())


def _plain(value: Any) -> Any:
    """A value as a manifest can hold it: a range or an array is a list, and other objects text."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, dict):
        return {_plain(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range | set):
        return (tuple if isinstance(value, tuple) else list)(map(_plain, value))
    return value if isinstance(value, int | float | None) else str(value)


def _type_of(default: Any) -> str:
    if default is None:
        return "object"
    if isinstance(default, list | tuple) and default:
        item = " | ".join(sorted({"None" if each is None else _type_of(each) for each in default}))
        return f"list[{item}]" if isinstance(default, list) else f"tuple[{item}, ...]"
    return type(default).__name__
