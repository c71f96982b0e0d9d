"""Keeping a full run as the book's record."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ttlib.book import records
from ttlib.book.layout import Book, chapter_of
from ttlib.book.parameters import profile_values
from ttlib.book.runner import folders, notebooks, outdated, pipeline
from ttlib.errors import InputError


def record(book: Book, names: Sequence[str], options: folders.Options) -> None:
    """Run experiments under the full profile, keep each that succeeds, and refresh its chapter."""
    book.require_working_copy()
    wanted = [name for name in names if book.full_profile(name) is not None]
    if not wanted:
        raise InputError("nothing to record: list the experiment in book/profiles/<part>.yml")
    values = {name: profile_values(book, name, "full") for name in wanted}
    pipeline.refresh(book, wanted, options.jobs)
    requests = [
        folders.Request(
            name, values[name], f"ttlib record {chapter_of(name)}", outdated.needs_refit(book, name)
        )
        for name in wanted
    ]
    kept = []
    try:
        for at, notebook in folders.run_into_folders(book, requests, options, book.root):
            keep(book, wanted[at], notebook)
            kept.append(chapter_of(wanted[at]))
    finally:
        for name in kept:
            outdated.update_notice(book, name)
    pipeline.refresh(book, kept, options.jobs)


def keep(book: Book, name: str, notebook: Path) -> None:
    """Make a run the record, with only what the book needs of it."""
    run, target = notebook.parent, book.results(name)
    manifest, before = records.read_manifest(run), records.read_manifest(target)
    outputs, earlier = (
        notebooks.recorded_outputs(notebooks.read(notebook)),
        records.read(target / records.OUTPUTS),
    )
    for cell, shown in outputs.items():
        if any(map(_is_partial, shown)):  # it draws forecasts, which a reused fit no longer has
            outputs[cell] = earlier.get(cell, shown)
    if manifest.get("recorded_fits"):
        manifest["cpu_seconds"] = round(manifest["cpu_seconds"] + before["cpu_seconds"], 1)
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="recording-", dir=book.build) as scratch:
        (draft := Path(scratch, "record")).mkdir()
        for file in [*run.glob("*.csv"), *run.glob(records.FITS)]:
            shutil.copyfile(file, draft / file.name)
        records.write(draft / records.OUTPUTS, outputs)
        records.write(draft / records.FINGERPRINT, outdated.fingerprint(book, name, manifest))
        records.update_manifest(draft, **manifest)
        records.install(draft, target)


def _is_partial(output: dict[str, Any]) -> bool:
    return output["metadata"].get("ttlib", {}).get("partial", False)
