"""A notebook's full-profile record: CSV tables, PNG figures, a manifest and a fingerprint."""

import io
import json
import os
import platform
import re
import shutil
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ttlib.atomic import replacing
from ttlib.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

MANIFEST, FINGERPRINT = "record.json", "fingerprint.json"
_PACKAGES = ("ttlib", "torch", "numpy", "scipy", "pandas", "xarray", "tensorly", "statsmodels")


def read_manifest(folder: Path) -> dict[str, Any]:
    """What made the record in ``folder`` and what it holds; empty if there is none."""
    return _read(folder / MANIFEST)


def update_manifest(folder: Path, **entries: Any) -> None:
    """Add or replace top-level entries."""
    text = json.dumps(read_manifest(folder) | entries, indent=1, ensure_ascii=False)
    with replacing(folder / MANIFEST) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")


def read_fingerprint(folder: Path) -> dict[str, Any]:
    """The numbers by which the record in ``folder`` is checked; empty if there are none."""
    return _read(folder / FINGERPRINT)


def write_fingerprint(folder: Path, groups: dict[str, dict[str, list[float]]]) -> None:
    """Keep groups of labelled numbers, to six digits and with a line for each label."""
    rounded = {
        group: {label: [float(f"{x:.6g}") for x in values] for label, values in numbers.items()}
        for group, numbers in groups.items()
    }
    text = re.sub(r"\n {3}|\n {2}(?=])", "", json.dumps(rounded, indent=1))
    with replacing(folder / FINGERPRINT) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")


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
    if levels := layout["index"]:
        frame = frame.set_index(list(range(len(levels)))).rename_axis(levels)
    return frame.set_axis(layout["columns"], axis="columns")


def versions() -> dict[str, str]:
    """The versions of Python and of the packages that decide the numbers."""
    return {"python": platform.python_version()} | {
        package: metadata.version(package) for package in _PACKAGES
    }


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


def _read(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    except ValueError as error:
        raise InputError(f"{path} is damaged: restore it, or record it again") from error
