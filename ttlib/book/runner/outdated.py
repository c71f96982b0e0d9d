"""Whether a record is still what the code would give, and the mark on one that is not.

A record's fingerprint holds the numbers in the tables of its notebook's quick run, and a probe of
each model that the notebook names: that model's forecast of a tiny fixed field.
"""

import json
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ttlib.book import records
from ttlib.book.layout import Book
from ttlib.book.markdown import fill
from ttlib.book.parameters import profile_values, with_defaults
from ttlib.book.runner import notebooks
from ttlib.book.runner.tolerance import NOISE
from ttlib.errors import InputError

Numbers = dict[str, list[float]]  # by a label that says where they come from
_TIMING = re.compile(r"CPU|\b[Ss]econds\b")
# How far numbers may move. Other processors round differently, and training magnifies that in a
# few of a table's numbers, so it is the probes that see a small change in one network.
_PROBE_MOVE = 0.001  # in the units of their data, whose spread is about 1
_KEPT_MOVE, _TRAINED_MOVE, _MEDIAN_MOVE = 0.001, 0.25, 0.005  # as shares
_NOTICE_ID = "outdated-record"
# JupyterLab and the site both have a style for these classes.
_NOTICE = """<div class="alert alert-warning">

**This chapter's recorded results are outdated:** {reason}

Its recorded tables, figures and verdicts may not hold for this version of the code.

</div>"""


def kept_numbers(folder: Path) -> Numbers:
    """The numeric columns of the tables that a run wrote to ``folder``, without timings."""
    numbers = {}
    for name in sorted(records.read_manifest(folder).get("tables", {})):
        table = records.read_table(folder, name)
        table = table.loc[[not _TIMING.search(str(label)) for label in table.index]]
        for label, column in table.select_dtypes(["integer", "floating", "bool"]).items():
            if len(column) and not _TIMING.search(str(label)):
                numbers[f"{name}.csv, column {label}"] = column.astype(float).tolist()
    return numbers


def take_fingerprint(book: Book, name: str, kept: Numbers) -> None:
    """Write the fingerprint of a new record. ``kept`` is from a quick run."""
    from ttlib.book.runner import probes

    parameters = records.read_manifest(book.results(name))["parameters"]
    models = probes.named_in(_code(book, name), parameters)
    fingerprint = {"kept": kept} | {model: probes.probe(model) for model in models}
    records.write_fingerprint(book.results(name), fingerprint)


def has_record(book: Book, name: str) -> bool:
    """Whether a notebook has a record to check."""
    return bool(records.read_manifest(book.results(name)))


def mark_of(book: Book, name: str) -> str | None:
    """The reason with which a record is marked as outdated, if it is."""
    return records.read_manifest(book.results(name)).get("outdated")


def difference(book: Book, name: str, kept: Numbers) -> str | None:
    """Why a record is outdated, or None if it is current. ``kept`` is from a fresh quick run."""
    from ttlib.book.runner.probes import TRAINING, uses_recipes

    fingerprint = records.read_fingerprint(book.results(name))
    if not fingerprint:
        return "it has no fingerprint"
    then = records.read_manifest(book.results(name))["parameters"]
    try:
        now = json.loads(json.dumps(with_defaults(book, name, profile_values(book, name, "full"))))
    except InputError as error:  # no reason to end a refresh of the other notebooks
        return str(error)
    if changed := [key for key in then | now if then.get(key, ...) != now.get(key, ...)]:
        return f"its parameters have changed: {', '.join(changed)}"
    kept_then = fingerprint.pop("kept")
    if not uses_recipes(_code(book, name)):
        for forecasts in fingerprint.values():
            forecasts.pop("paper", None)
    changed = [model for model in fingerprint if not _behaves_as(model, fingerprint[model])]
    if changed:
        return f"the arithmetic has changed in {', '.join(changed)}"
    return _kept_difference(
        kept_then, kept, _TRAINED_MOVE if TRAINING in fingerprint else _KEPT_MOVE
    )


def report(book: Book, differences: Mapping[str, str | None]) -> bool:
    """Name each outdated record on standard error, and return whether any still lacks its mark."""
    unmarked = []
    for name, found in sorted(differences.items()):
        if reason := mark_of(book, name):
            print(f"{name} is marked as outdated: {reason}", file=sys.stderr)
        elif found:
            print(f"{name} is outdated: {found}", file=sys.stderr)
            unmarked.append(name)
    if unmarked:
        print(remedy(unmarked), file=sys.stderr)
    return bool(unmarked)


def remedy(names: Sequence[str]) -> str:
    """What to do about outdated records."""
    return f"Record again, or run: ttlib record --mark-outdated REASON {shlex.join(names)}"


def mark(book: Book, names: Sequence[str], reason: str) -> None:
    """Mark records as outdated, in ``record.json`` and at the top of their notebooks."""
    book.require_working_copy()
    reason = " ".join(reason.split())
    if not reason:
        raise InputError("the reason is empty: say what has changed since the recording")
    for name in names:
        records.update_manifest(book.results(name), outdated=reason)
        update_notice(book, name)


def update_notice(book: Book, name: str) -> None:
    """Make a notebook show its record's mark after its first cell, or none if there is none."""
    notebook = notebooks.read(book.notebook(name))
    cells = [cell for cell in notebook.cells if cell.get("id") != _NOTICE_ID]
    if reason := mark_of(book, name):
        notice = fill(_NOTICE, {"reason": reason})
        cells.insert(1, notebooks.nbformat.v4.new_markdown_cell(notice, id=_NOTICE_ID))
    if cells != notebook.cells:
        notebook.cells = cells
        notebooks.write(notebook, book.notebook(name))


def _code(book: Book, name: str) -> list[str]:
    cells = notebooks.read(book.notebook(name)).cells
    return [c.source for c in cells if c.cell_type == "code" and not notebooks.is_solution(c)]


def _behaves_as(model: str, then: Numbers) -> bool:
    from ttlib.book.runner import probes

    try:
        return all(np.allclose(probes.probe(model)[key], then[key], 0, _PROBE_MOVE) for key in then)
    except Exception:  # a model that is gone or fails has changed too
        return False


def _kept_difference(then: Numbers, now: Numbers, largest: float) -> str | None:
    for label in then | now:
        if label not in then or label not in now or len(then[label]) != len(now[label]):
            return f"the quick run has gained or lost numbers in {label}"
        old, new = np.array(then[label]), np.array(now[label])
        moves = _moves(old, new)
        if moves.max() > largest or np.median(moves) > _MEDIAN_MOVE:
            at = moves.argmax()
            return f"the quick run gives {new[at]:.4g} for {old[at]:.4g} in {label}"
    return None


def _moves(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Each change as a share of the number, or of the typical number if that is larger."""
    finite = np.isfinite(old) & np.isfinite(new)
    moves = np.where(np.isclose(new, old, 0, NOISE, equal_nan=True), 0, np.inf)
    if finite.any():
        sizes = np.abs(old[finite])
        shares = np.abs(new[finite] - old[finite]) / sizes.clip(max(np.median(sizes), NOISE))
        moves[finite] = np.minimum(moves[finite], shares)
    return moves
