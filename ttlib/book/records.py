"""The files of a run or a record: its manifest, its tables, and where each fit's rows are."""

import io
import json
import os
import platform
import re
import shutil
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ttlib.atomic import replacing
from ttlib.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

MANIFEST, FITS = "record.json", "fits.json"
FINGERPRINT, OUTPUTS = "fingerprint.json", "outputs.json"  # only a record has these
_FORMULA = r"(?='*\s*[-=+@])"  # a spreadsheet runs such text, unless an apostrophe comes first
_PACKAGES = ("ttlib", "torch", "numpy", "scipy", "pandas", "xarray", "tensorly", "statsmodels")


def read_manifest(folder: Path) -> dict[str, Any]:
    """What made the record in ``folder`` and what it holds; empty if there is none."""
    return read(folder / MANIFEST)


def update_manifest(folder: Path, **entries: Any) -> None:
    """Add or replace top-level entries."""
    text = json.dumps(read_manifest(folder) | entries, indent=1, ensure_ascii=False)
    with replacing(folder / MANIFEST) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")


def write(path: Path, entries: dict[str, Any]) -> None:
    """Write JSON with a line for each entry."""
    lines = [json.dumps({key: value}, ensure_ascii=False)[1:-1] for key, value in entries.items()]
    with replacing(path) as scratch:
        scratch.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def add_fits(folder: Path, table: str, sizes: Iterable[tuple[Any, ...]]) -> None:
    """Note where each fit lies, given its key, its rows in ``table`` and the log, and any GPU."""
    places, row, log = read(folder / FITS), 0, 0
    for key, rows, logs, *accelerators in sizes:
        places[key] = [table, row, row := row + rows, log, log := log + logs, *accelerators]
    write(folder / FITS, places)


def install(draft: Path, folder: Path) -> None:
    """Make ``draft`` the record in ``folder``. If interrupted, put the old record back."""
    old = draft.with_name(f"{draft.name}.old")
    try:
        if folder.exists():
            shutil.move(folder, old)
        shutil.move(draft, folder)
    finally:
        if old.exists() and not folder.exists():
            shutil.move(old, folder)


def write_table(folder: Path, name: str, frame: "pd.DataFrame") -> None:
    """Add a table to the record in ``folder``."""
    csv, layout = encode_table(frame)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.csv").write_bytes(csv)
    update_manifest(folder, tables=read_manifest(folder).get("tables", {}) | {name: layout})


def read_table(folder: Path, name: str) -> "pd.DataFrame":
    """Read a table of the record in ``folder``."""
    layout = read_manifest(folder)["tables"][name]
    return decode_table((folder / f"{name}.csv").read_bytes(), layout)


def encode_table(frame: "pd.DataFrame") -> tuple[bytes, dict[str, Any]]:
    """Return a table as CSV, and what `decode_table` needs to restore its labels and types."""
    if frame.columns.nlevels > 1:
        raise InputError("a kept table has one header row: keep it in long form, and pivot later")
    labelled = any(frame.index.names) or frame.index.dtype.kind != "i"
    flat = frame.reset_index(allow_duplicates=True) if labelled else frame
    flat = flat.infer_objects()
    layout = {
        "index": list(frame.index.names) if labelled else [],
        "columns": frame.columns.tolist(),
        "kinds": "".join(dtype.kind for dtype in flat.dtypes),
    }
    flat = flat.replace(f"^{_FORMULA}", "'", regex=True).rename(columns=_as_text)
    text = flat.to_csv(index=False, float_format="%.8g", lineterminator="\n")
    return text.encode(), json.loads(json.dumps(layout, default=str))


def decode_table(csv: bytes, layout: dict[str, Any]) -> "pd.DataFrame":
    """Invert `encode_table`. Labels such as 007 and NA stay as they were."""
    import pandas as pd

    kinds = dict(enumerate(layout["kinds"]))
    frame = pd.read_csv(
        io.BytesIO(csv),
        header=0,
        names=list(kinds),
        dtype={at: str if kind == "O" else float for at, kind in kinds.items() if kind in "Of"},
        parse_dates=[at for at, kind in kinds.items() if kind == "M"],
        keep_default_na=False,
        na_values=[""],
        skip_blank_lines=False,
    )
    frame = frame.replace(f"^'{_FORMULA}", "", regex=True)
    if levels := layout["index"]:
        frame = frame.set_index(list(range(len(levels)))).rename_axis(levels)
    return frame.set_axis(layout["columns"], axis="columns")


def versions() -> dict[str, str]:
    """The versions of Python and of the packages that decide the numbers."""
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):  # ttlib itself, if run from its folder
            found[package] = metadata.version(package)
    return found


def hardware() -> dict[str, Any]:
    """The processor, and how many cores this process may use."""
    details = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", details.read_text()) if details.exists() else None
    return {
        "processor": model[1] if model else platform.processor() or platform.machine(),
        "system": f"{platform.system()} {platform.machine()}",
        "cores": cores(),
    }


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def read(path: Path) -> dict[str, Any]:
    """A file of JSON, or nothing if it does not exist."""
    try:
        return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    except ValueError as error:
        raise InputError(f"{path} is damaged: restore it, or record it again") from error


def _as_text(label: object) -> object:
    return re.sub(f"^{_FORMULA}", "'", label) if isinstance(label, str) else label
