"""Writing each table and figure that a notebook shows into the folder of its run."""

import os
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ttlib.book import environment, records, tables


def run_folder() -> Path | None:
    """Where this run's files go. Only the command line's runs have a folder."""
    folder = os.environ.get(environment.RUN)
    return Path(folder) if folder else None


def write_figure(drawing: Figure) -> None:
    """Write the next figure as SVG and PDF."""
    if path := _next("figure", ".svg"):
        for suffix in (".svg", ".pdf"):
            drawing.savefig(path.with_suffix(suffix), bbox_inches="tight", facecolor="white")


def write_table(values: pd.DataFrame, cells: pd.DataFrame, bold: object = False) -> None:
    """Write the next table: its ``values`` as CSV, and its ``cells``, as shown, as LaTeX."""
    if path := _next("table", ".csv"):
        if values.columns.nlevels > 1:
            values = values.set_axis([", ".join(map(str, each)) for each in values], axis="columns")
        path.write_bytes(records.encode_table(values)[0])
        path.with_suffix(".tex").write_text(tables.latex(cells, bold), encoding="utf-8")


def _next(kind: str, suffix: str) -> Path | None:
    if (folder := run_folder()) is None:
        return None
    (place := folder / f"{kind}s").mkdir(exist_ok=True)
    return place / f"{kind}_{1 + len(list(place.glob(f'*{suffix}')))}{suffix}"
