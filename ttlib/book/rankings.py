"""A table of results that marks its best entries, its baselines and its unreliable fits."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ttlib.book import exports, tables
from ttlib.book.display import publish, show_caption
from ttlib.errors import InputError

_FOOTNOTES = {  # by column of the scores: the value that is flagged, its sign, and its text
    "switched_off": (True, "†", "Validation preferred the untrained weights in some fits."),
    "converged": (False, "‡", "Some fits were still improving when training ended."),
}


def ranking(
    scores: pd.DataFrame | pd.Series,
    caption: str,
    /,
    *,
    baseline: str | Sequence[str],
    formats: str = tables.DEFAULT_FORMAT,
    highest: bool = False,
    beside: pd.DataFrame | None = None,
    fits: pd.DataFrame | None = None,
    **values: object,
) -> None:
    """Show scores with a row for each model. Each column's best is bold, and baselines italic.

    Parameters
    ----------
    scores
        Entries that look equal in the format ``formats`` tie. Missing ones show as dashes.
    caption
        Markdown, filled from ``values`` as in `say`. The key to the marks is added.
    baseline
        The rows that are simple baselines.
    highest
        Whether higher is better.
    beside
        Further columns, which are not ranked, such as the published figures.
    fits
        The rows from `Experiment.compare` that were pooled into ``scores``. An entry is marked if
        one of its networks was switched off or did not converge.
    """
    frame = scores.to_frame() if isinstance(scores, pd.Series) else scores
    simple = frame.index.isin([baseline] if isinstance(baseline, str) else baseline)
    if not simple.any():
        raise InputError(f"no row is the baseline {baseline!r}: the rows are {list(frame.index)}")
    cells = tables.as_text(frame, formats)
    ends = (frame.max() if highest else frame.min()).to_frame().T
    best = (cells.to_numpy() == tables.as_text(ends, formats).to_numpy()) & frame.notna().to_numpy()
    key = "The best is bold, and baselines are in italics."
    for column, (flagged, sign, meaning) in _FOOTNOTES.items() if fits is not None else ():
        marked = _entries(frame, fits[fits[column] == flagged])  # type: ignore[index]
        cells += np.where(marked, f" {sign}", "")
        key += f" {sign} {meaning}" * bool(marked.any())
    if beside is not None:
        extra = tables.as_text(beside.astype(object).reindex(frame.index), formats)
        cells = pd.concat([cells, extra], axis="columns")
        frame = pd.concat([frame, beside.reindex(frame.index)], axis="columns")
        best = np.pad(best, [(0, 0), (0, extra.shape[1])])
    cells = cells.rename_axis(index=None, columns=[None] * cells.columns.nlevels)
    exports.write_table(frame, cells, best)
    show_caption(f"{caption} {key}", values)
    publish(tables.render(cells, bold=best, italic=simple))


def _entries(frame: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """A mask of the cells that were computed from any of ``rows``, matched by model and labels."""
    levels = [name for name in frame.columns.names if name in rows]
    found = set(rows[["model", *levels]].itertuples(index=False, name=None))
    labels = frame.columns.to_frame()[levels].to_numpy().tolist()
    return np.array([[(model, *each) in found for each in labels] for model in frame.index])
