"""Rendering a DataFrame as a table in HTML or LaTeX, in which every label and cell stays text."""

from collections.abc import Mapping
from html import escape
from itertools import groupby
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from ttlib.errors import InputError

DEFAULT_FORMAT = ".3f"
_LEFT = ' style="text-align: left"'  # inline, since JupyterLab has none of the site's styles
_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {sign: "{" + sign + "}" for sign in "[*"}  # after a row's end, either would be an argument
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "−": "$-$", "★": r"$\star$", "ρ": r"$\rho$", "α": r"$\alpha$"}
)


def render(
    frame: pd.DataFrame,
    formats: str | Mapping[Any, str] = DEFAULT_FORMAT,
    kind: str = "numbers",
    bold: np.ndarray | None = None,
    italic: np.ndarray | None = None,
) -> dict[str, str]:
    """The table as HTML and as plain text, by MIME type. Masks pick bold cells and italic rows."""
    cells = as_text(frame, formats)
    index = _levels(frame.index) if has_row_labels(frame) else []
    # A column of words is aligned left, and one of figures right.
    aligned = [
        _LEFT if any(text[:1].isalpha() for text in column) or kind == "claims" else ""
        for column in cells.to_numpy().T
    ]
    body = ""
    for row, texts in enumerate(cells.to_numpy()):
        labels = [level[row] for level in index]
        body += '<tr style="font-style: italic">' if italic is not None and italic[row] else "<tr>"
        for depth, label in enumerate(labels):
            above = [level[row - 1] for level in index[: depth + 1]] if row else None
            repeated = depth < len(labels) - 1 and above == labels[: depth + 1]
            body += f"<th{_LEFT}>{'' if repeated else escape(label)}</th>"
        for at, (text, column) in enumerate(zip(texts, frame.columns, strict=True)):
            timing = "CPU" in f"{labels} {column}"
            content = f'<span class="timing">{escape(text)}</span>' if timing else escape(text)
            if bold is not None and bold[row, at]:
                content = f'<strong class="best">{content}</strong>'
            body += f"<td{aligned[at]}>{content}</td>"
        body += "</tr>\n"
    head = _header(frame, len(index), aligned)
    return {
        "text/html": f'<div class="ttlib-table ttlib-{kind} tex2jax_ignore mathjax_ignore">\n'
        f'<table class="dataframe">\n<thead>{head}</thead>\n<tbody>\n{body}</tbody></table></div>',
        "text/plain": cells.to_string(index=bool(index)),
    }


def latex(cells: pd.DataFrame, bold: Any = False) -> str:
    """Cells of text as a ``tabular`` for the package booktabs. A mask picks the bold ones."""
    index = _levels(cells.index) if has_row_labels(cells) else []
    names = [str(name or "") for name in cells.index.names[: len(index)]]
    *upper, lowest = _levels(cells.columns)
    head = [*([""] * len(index) + level for level in upper), names + lowest]
    body = cells.map(lambda text: text.translate(_LATEX)).to_numpy()
    body = np.where(bold, "\\textbf{" + body + "}", body)
    labels = [[level[row].translate(_LATEX) for level in index] for row in range(len(cells))]
    lines = [
        rf"\begin{{tabular}}{{{'l' * len(index)}{'r' * cells.shape[1]}}}",
        r"\toprule",
        *(" & ".join(text.translate(_LATEX) for text in row) + r" \\" for row in head),
        r"\midrule",
        *(" & ".join([*own, *row]) + r" \\" for own, row in zip(labels, body, strict=True)),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def has_row_labels(frame: pd.DataFrame) -> bool:
    """Whether the index means something: an unnamed one of integers only counts rows."""
    return any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)


def _header(frame: pd.DataFrame, label_columns: int, aligned: list[str]) -> str:
    levels = _levels(frame.columns)
    rows = ""
    if label_columns and len(levels) == 1 and frame.columns.name:
        title = escape(str(frame.columns.name))
        rows += f"<tr>{'<th></th>' * label_columns}{_spanning(title, len(aligned))}</tr>"
    for depth in range(len(levels) - 1):
        groups = groupby(zip(*levels[: depth + 1], strict=True))
        spans = "".join(_spanning(escape(path[-1]), len(list(run))) for path, run in groups)
        rows += f"<tr>{'<th></th>' * label_columns}{spans}</tr>"
    names = [str(name or "") for name in frame.index.names[:label_columns]]
    columns = zip(names + levels[-1], [_LEFT] * label_columns + aligned, strict=True)
    return rows + f"<tr>{''.join(f'<th{how}>{escape(text)}</th>' for text, how in columns)}</tr>"


def _spanning(html: str, columns: int) -> str:
    return f'<th colspan="{columns}" style="text-align: center">{html}</th>'


def _levels(index: pd.Index) -> list[list[str]]:
    levels = (index.get_level_values(depth) for depth in range(index.nlevels))
    return [[_label(label) for label in level] for level in levels]


def _label(value: object) -> str:
    if isinstance(value, float | np.floating):
        return f"{value:.6g}"
    return str(value).removesuffix(" 00:00:00") if isinstance(value, pd.Timestamp) else str(value)


def as_text(frame: pd.DataFrame, formats: str | Mapping[Any, str]) -> pd.DataFrame:
    """The cells as they are shown."""
    by_column = {} if isinstance(formats, str) else formats
    for_floats = formats if isinstance(formats, str) else DEFAULT_FORMAT
    if unknown := [label for label in by_column if label not in list(frame.columns)]:
        raise InputError(f"formats names {unknown}, but the columns are {list(frame.columns)}")

    def shown(value: Any, column: object) -> str:
        if pd.api.types.is_scalar(value) and pd.isna(value):
            return "–"
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if not isinstance(value, Real):
            return _label(value)
        if column in by_column:
            return format(value, by_column[column])
        if isinstance(value, Integral):
            return f"{value:,}" if abs(int(value)) >= 10_000 else str(value)
        return format(value, for_floats if abs(float(value)) < 1e7 else ".2e")

    rows = [
        [shown(value, column) for column, value in zip(frame.columns, cells, strict=True)]
        for cells in frame.itertuples(index=False, name=None)
    ]
    return pd.DataFrame(rows, index=frame.index, columns=frame.columns, dtype=object)
