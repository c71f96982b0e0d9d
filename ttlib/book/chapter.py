"""A running chapter's link to the book: its style, its exercises and its experiment's record."""

import sys
from typing import Any

import pandas as pd

from ttlib import plot
from ttlib.book import display, environment, exercises, records, solutions
from ttlib.book.layout import Book
from ttlib.errors import InputError


class Chapter:
    """Set up a chapter's notebook: apply the book's plot style, and find its record.

    Nothing that a reader changes in a chapter alters what it shows of the record.

    Parameters
    ----------
    name
        The notebook's name, such as ``"ttdmd/short_term"``.
    """

    def __init__(self, name: str) -> None:
        environment.check_name(name)
        plot.use_style()
        book = Book.find()
        self._name, self._folder, self._solutions = name, book.results(name), book.solutions(name)

    def check(self, number: int, answer: object) -> None:
        """Say whether ``answer`` is right for an exercise, and give a hint if it is not."""
        exercises.run_check(number, self._exercise(number), answer, sys._getframe(1).f_globals)

    def solution(self, number: int) -> None:
        """Show the solution to an exercise, as worked with the chapter's default parameters."""
        exercises.show_solution(number, self._exercise(number))

    def show(self, *names: str) -> None:
        """Show what the experiment's cells tagged ``record:NAME`` showed in the recorded run."""
        self._manifest()
        cells = records.read(self._folder / records.OUTPUTS)
        for name in names:
            if name not in cells:
                raise InputError(f"the record has no {name!r}: it has {', '.join(cells)}")
            for output in cells[name]:
                display.publish(output["data"], output["metadata"])

    def recorded(self, name: str) -> pd.DataFrame:
        """A table that the recorded run kept, such as its scores."""
        if name not in (kept := self._manifest().get("tables", {})):
            raise InputError(f"the record has no table {name!r}: it has {', '.join(kept)}")
        return records.read_table(self._folder, name)

    @property
    def recorded_parameters(self) -> dict[str, Any]:
        """Every parameter's value in the recorded run."""
        return self._manifest()["parameters"]

    def provenance(self) -> None:
        """Show one line on how the record was made."""
        manifest = self._manifest()
        where = "CPU minutes on" if manifest["device"] == "cpu" else "minutes on {device} and"
        display.show_caption(
            f"The record, made on {{date}} by `{manifest['command']}`"
            f" ({{changes}}): {{minutes:.1f}} {where} {{processor}}, with torch {{torch}}.",
            {
                "date": manifest["date"],
                "changes": "; ".join(
                    f"{name} = {manifest['parameters'][name]}" for name in manifest["changed"]
                )
                or "default parameters",
                "minutes": manifest["cpu_seconds"] / 60,
                "device": manifest["device"],
                "processor": manifest["hardware"]["processor"],
                "torch": manifest["versions"]["torch"],
            },
        )

    def _exercise(self, number: int) -> solutions.Exercise:
        if number not in (found := solutions.read(self._solutions)):
            known = f"choose from {list(found)}" if found else "its solutions were not found"
            raise InputError(f"{self._name} has no exercise {number!r}: {known}")
        return found[number]

    def _manifest(self) -> dict[str, Any]:
        if not (manifest := records.read_manifest(self._folder)):
            raise InputError(f"{self._name} has no record: `ttlib record {self._name}` makes one")
        return manifest
