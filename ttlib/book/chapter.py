"""A running chapter's link to the book: its style, and the record of its experiment."""

from typing import Any

import pandas as pd

from ttlib import plot
from ttlib.book import display, environment, records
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
        self._name, self._folder = name, Book.find().results(name)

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

    def _manifest(self) -> dict[str, Any]:
        if not (manifest := records.read_manifest(self._folder)):
            raise InputError(f"{self._name} has no record: `ttlib record {self._name}` makes one")
        return manifest
