"""The store of finished fits: those of the record, and those that earlier runs made here.

It resumes a run, adds a model to a record without fitting its rivals, and renews one model's rows.
"""

import functools
import os
import pickle
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ttlib.atomic import replacing
from ttlib.book import environment, fingerprints, records
from ttlib.book.layout import Book

TRAINING = "training"  # the table with a row for each network
_PRESENTATION = ("book/", "cli/", "plot/")  # these cannot change a fit


class Fit(NamedTuple):
    """The outcome of one model on one task, or of one step of a sweep."""

    rows: pd.DataFrame
    training: pd.DataFrame
    seconds: float = 0.0
    recorded: bool = False
    accelerators: tuple[str, ...] = ()  # the devices that it took, other than the CPU


class Store:
    """The finished fits of one experiment, by key."""

    def __init__(self, book: Book, name: str) -> None:
        sources = os.environ.get(environment.FITS, "record local").split()
        self._record = book.results(name)
        self._places = records.read(self._record / records.FITS) if "record" in sources else {}
        self._probes = records.read(self._record / records.FINGERPRINT).get("probes", {})
        self._local = book.fits(name) / _installation() if "local" in sources else None
        self._table = functools.cache(functools.partial(records.read_table, self._record))

    def get(self, key: str, models: list[str]) -> Fit | None:
        """A finished fit. The record's serves only while its ``models`` behave as they did."""
        if self._local and (fit := _unpickled(self._local / f"{key}.pickle")):
            return fit
        if key not in self._places:
            return None
        from ttlib.book import probes

        if not all(probes.agrees(name, self._probes.get(name, {})) for name in models):
            return None
        table, start, stop, first, last, *accelerators = self._places[key]
        training = pd.DataFrame()
        if last > first:
            logs = self._table(TRAINING)
            training = logs[logs["experiment"] == table].dropna(axis="columns", how="all")
        rows = self._table(table)[start:stop]
        return Fit(rows, training[first:last], recorded=True, accelerators=tuple(accelerators))

    def put(self, key: str, fit: Fit) -> None:
        """Keep a fit for later runs on this machine."""
        if self._local:
            self._local.mkdir(parents=True, exist_ok=True)
            with replacing(self._local / f"{key}.pickle") as scratch:
                scratch.write_bytes(pickle.dumps(fit))


def _installation() -> str:
    files = fingerprints.of_library()
    code = [files[name] for name in files if not name.startswith(_PRESENTATION)]
    return fingerprints.digest(code, fingerprints.of_packages(), os.environ.get(environment.DEVICE))


def _unpickled(path: Path) -> Fit | None:
    try:
        return pickle.loads(path.read_bytes())
    except Exception:  # missing or damaged: either way it is fitted again
        return None
