"""Where a book keeps its notebooks, profiles, records and build products."""

import difflib
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ttlib.errors import InputError, require

SOURCES = ("_config.yml", "_toc.yml", "book", "notebooks")
EXPORTED = "_book"  # the rest of the book, in a folder of notebooks for a class
ROOT = "TTLIB_BOOK"  # the variable by which marking imposes the teacher's book
PDF = "book.pdf"  # in the folder of the site
_PACKAGED = Path(__file__).parent / "packaged"  # only a built wheel has this folder


@dataclass(frozen=True)
class Book:
    """A book's source folder, and the folder that receives whatever is built from it."""

    root: Path
    build: Path

    @classmethod
    def find(cls) -> Self:
        """The book around the working folder, or else the installed one, built in that folder."""
        here = Path.cwd()
        if imposed := os.environ.get(ROOT):
            return cls(Path(imposed), here / "_build")
        for folder in (here, *here.parents):
            for root in (folder, folder / EXPORTED):
                if all((root / name).exists() for name in SOURCES):
                    return cls(root, folder / "_build")
        return cls(installed_root(), here / "_build")

    def names(self) -> list[str]:
        """Every notebook, as ``part/name`` or ``part/experiments/name``, in the book's order."""
        folder = self.root / "notebooks"
        found = [
            path.relative_to(folder).with_suffix("").as_posix()
            for path in sorted([*folder.glob("*/*.ipynb"), *folder.glob("*/experiments/*.ipynb")])
            if not any(part.startswith(".") for part in path.relative_to(folder).parts)
        ]
        contents = (self.root / "_toc.yml").read_text(encoding="utf-8")
        places = {word: place for place, word in enumerate(contents.split())}
        return sorted(found, key=lambda name: places.get(f"notebooks/{name}", len(places)))

    def select(self, wanted: Sequence[str]) -> list[str]:
        """Expand names of parts, or of chapters with their experiments. With none, select all."""
        names = self.names()
        chosen: list[str] = []
        for text in wanted:
            word = text.removeprefix("notebooks/").removesuffix(".ipynb").rstrip("/")
            matches = [
                name for name in names if word in (name, chapter_of(name), name.split("/")[0])
            ]
            if not matches:
                close = difflib.get_close_matches(word, names, n=1)
                hint = f"did you mean {close[0]}? " if close else ""
                raise InputError(f"there is no notebook {text!r}: {hint}`ttlib list` names them")
            chosen += matches
        return list(dict.fromkeys(chosen)) or names

    def notebook(self, name: str) -> Path:
        """The source of a notebook, with its stored outputs."""
        return self.root / "notebooks" / f"{name}.ipynb"

    def solutions(self, name: str) -> Path:
        """The notebook that holds a chapter's checks and solutions."""
        return solutions_of(self.notebook(name))

    def results(self, name: str) -> Path:
        """The folder of the record that a chapter and its experiment share."""
        return self.root / "book" / "results" / chapter_of(name)

    def fits(self, name: str) -> Path:
        """The folder of the fits that an experiment has finished on this machine."""
        return self.build / "fits" / chapter_of(name)

    def full_profile(self, name: str) -> dict[str, Any] | None:
        """What the full profile changes in an experiment, or None if it has no entry there."""
        part, chapter = chapter_of(name).split("/")
        path = self.root / "book" / "profiles" / f"{part}.yml"
        if not is_experiment(name) or not path.exists():
            return None
        yaml = require("yaml", "book")
        try:
            entries = yaml.safe_load(path.read_text(encoding="utf-8")) or {}
        except yaml.YAMLError as error:
            raise InputError(f"{path} is not valid YAML: {error}") from error
        if not isinstance(entries, dict) or not isinstance(entries.get(chapter) or {}, dict):
            raise InputError(f"{path} must map each notebook's name to its parameters")
        return (entries[chapter] or {}) if chapter in entries else None

    def require_working_copy(self) -> None:
        """Refuse to change a book that is not the one around the working folder."""
        if self.build.parent != self.root:
            raise InputError("this changes the book: run `ttlib init DIR`, then work inside DIR")


def chapter_of(name: str) -> str:
    """The name of an experiment's chapter, or of a chapter itself."""
    return name.replace("/experiments/", "/")


def cells_of(path: Path) -> list[dict[str, Any]]:
    """A notebook's cells as plain JSON, for what must work without nbformat."""
    try:
        return json.loads(path.read_text(encoding="utf-8"))["cells"]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a notebook ({error}): restore or remove it") from error


def solutions_of(chapter: Path) -> Path:
    """Where the solutions of a chapter's file are."""
    return chapter.parent / "solutions" / chapter.name


def is_experiment(name: str) -> bool:
    """Whether a notebook is an experiment, and not a chapter."""
    return name != chapter_of(name)


def installed_root() -> Path:
    """The book that came with the package: inside a wheel, or beside an editable install."""
    return _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2]
