"""Hashes that tell whether anything a notebook depends on has changed."""

import ast
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path

LIBRARY = Path(__file__).parents[1]


def digest(*parts: object) -> str:
    """Hash values that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, default=repr).encode()).hexdigest()[:20]


def syntax(node: object) -> object:
    """A syntax tree as nested lists: without comments or layout, and alike in every Python."""
    if isinstance(node, ast.AST):
        fields = (value for _, value in ast.iter_fields(node))
        return [type(node).__name__, *(syntax(each) for each in fields if each not in (None, []))]
    return [*map(syntax, node)] if isinstance(node, list) else repr(node)


def of_files(path: Path) -> dict[str, str]:
    """Hash a file, or each file under a folder, by content."""
    hashes = {}
    for file in [path] if path.is_file() else sorted(path.rglob("*")):
        name = file.relative_to(path)
        if file.is_file() and "__pycache__" not in name.parts:
            with file.open("rb") as stream:
                hashes[name.as_posix()] = hashlib.file_digest(stream, "sha256").hexdigest()
    return hashes


def of_library() -> dict[str, str]:
    """Hash each file of ttlib. They include the checksum of every downloaded data set."""
    hashes = of_files(LIBRARY)
    return {name: hashes[name] for name in hashes if not name.startswith("book/packaged/")}


def of_packages() -> str:
    """Hash the versions of all installed packages, some of which are the quick profile's data."""
    return digest(sorted({(each.name, each.version) for each in metadata.distributions()}, key=str))


def named_paths(parameters: Mapping[str, object], folder: Path) -> list[Path]:
    """The files and folders that parameters name, for a notebook that runs in ``folder``."""
    named = [folder / text for text in _strings(parameters) if text.strip("./")]
    return [path for path in named if os.path.exists(path)]


def _strings(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        yield from _strings(list(value.values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _strings(item)
