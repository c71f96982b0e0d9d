"""Whether a record is still what the code would give, and the mark on one that is not.

A record's fingerprint has a digest of its experiment's code and full parameters, a probe of each
model, and what the quick run showed. nbval keeps the quick run's stored outputs true, so nothing
need be run here but the probes.
"""

import ast
import shlex
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from ttlib.book import fingerprints, records
from ttlib.book.layout import Book, chapter_of, is_experiment
from ttlib.book.markdown import fill
from ttlib.book.parameters import profile_values, with_defaults
from ttlib.book.runner import notebooks
from ttlib.book.runner.tolerance import content, disagreement
from ttlib.errors import InputError, require

_QUICK = "its quick run has changed"
_NOTICE_ID = "outdated-record"
# JupyterLab and the site both have a style for these classes.
_NOTICE = """<div class="alert alert-warning">

**This chapter's recorded results are outdated:** {reason}

Its recorded tables, figures and verdicts may not hold for this version of the code.

</div>"""


def fingerprint(book: Book, name: str, manifest: Mapping[str, Any]) -> dict[str, Any]:
    """The fingerprint of an experiment as it stands, given the manifest of its full run."""
    from ttlib.book import probes

    inputs = _inputs(book, name)
    unused = set() if "'paper'" in repr(inputs) else {"paper"}
    models = sorted({*probes.named_in(inputs), *manifest.get("models", [])})
    return {
        "inputs": fingerprints.digest(inputs),
        "probes": {
            model: {key: found for key, found in probes.probe(model).items() if key not in unused}
            for model in models
        },
        "quick": _shown(notebooks.read(book.notebook(name))),
    }


def has_record(book: Book, name: str) -> bool:
    """Whether a notebook is an experiment with a record."""
    return is_experiment(name) and bool(records.read_manifest(book.results(name)))


def mark_of(book: Book, name: str) -> str | None:
    """The reason with which a record is marked as outdated, if it is."""
    return records.read_manifest(book.results(name)).get("outdated")


def difference(book: Book, name: str) -> str | None:
    """Why an experiment's record is outdated, or None if it is current."""
    from ttlib.book import probes

    if not (then := records.read(book.results(name) / records.FINGERPRINT)):
        return "it has no fingerprint"
    if changed := [key for key, old in then["probes"].items() if not probes.agrees(key, old)]:
        return f"the arithmetic or the defaults have changed in {', '.join(changed)}"
    try:
        if fingerprints.digest(_inputs(book, name)) != then["inputs"]:
            return "its code or its full parameters have changed"
    except InputError as error:  # no reason to end a check of the other records
        return str(error)
    notebook = notebooks.read(book.notebook(name))
    cells, shown = notebooks.recorded_cells(notebook), _shown(notebook)
    for key, old in then["quick"].items():
        if found := disagreement(old, shown[key], notebooks.tags(cells[key])):
            return f"{_QUICK}, in {key}: {found}"
    return None


def needs_refit(book: Book, name: str) -> bool:
    """Whether results have moved for a reason that no fit's key shows, such as a new metric."""
    return (difference(book, name) or "").startswith(_QUICK)


def report(book: Book, names: Sequence[str]) -> bool:
    """Name each outdated record on standard error, and return whether any still lacks its mark."""
    unmarked = []
    for experiment in names:
        name = chapter_of(experiment)
        if reason := mark_of(book, name):
            print(f"{name} is marked as outdated: {reason}", file=sys.stderr)
        elif found := difference(book, experiment):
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
        update_notice(book, chapter_of(name))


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


def _inputs(book: Book, name: str) -> list[Any]:
    """An experiment's full parameters, the names of its recorded cells, and its code."""
    notebook = notebooks.read(book.notebook(name))
    cells = [
        c for c in notebook.cells if c.cell_type == "code" and "parameters" not in notebooks.tags(c)
    ]
    plain = require("IPython.core.inputtransformer2", "book").TransformerManager().transform_cell
    code = fingerprints.syntax(ast.parse("\n".join(plain(cell.source) for cell in cells)))
    parameters = with_defaults(book, name, profile_values(book, name, "full"))
    return [sorted(parameters.items()), list(notebooks.recorded_cells(notebook)), code]


def _shown(notebook: notebooks.Notebook) -> dict[str, list[dict[str, Any]]]:
    """The words and numbers in the stored outputs of the recorded cells."""
    return {
        name: [{"text": content(output)} for output in cell.outputs]
        for name, cell in notebooks.recorded_cells(notebook).items()
    }
