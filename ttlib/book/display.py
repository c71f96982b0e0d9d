"""Figures, tables and computed prose that read well in the site and in JupyterLab."""

import base64
import inspect
import io
import textwrap
from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from ttlib.book import exports, tables
from ttlib.book.markdown import fill
from ttlib.errors import InputError, require

DOTS_PER_INCH = 120
MAX_TABLE_ROWS = 60


def say(text: str, /, **values: object) -> None:
    """Show a paragraph of Markdown that holds computed values.

    Parameters
    ----------
    text
        Markdown, with ``$maths$``. ``{name}`` or ``{name:.2f}`` stands for one of ``values``;
        any other brace is left alone.
    **values
        What to fill in. Text is shown literally, so a reader's own labels are safe here.
    """
    publish({"text/markdown": fill(inspect.cleandoc(text), values)})


def figure(drawing: Figure, caption: str, /, *, alt: str, **values: object) -> None:
    """Show a Matplotlib figure with its caption, and close it.

    Parameters
    ----------
    drawing
        The figure.
    caption
        Markdown, filled from ``values`` as in `say`.
    alt
        What the picture shows, for someone who cannot see it. Also filled from ``values``.
    """
    if not isinstance(drawing, Figure):
        raise InputError(f"expected a Figure, not {type(drawing).__name__}: pass ax.figure")
    plt.close(drawing)
    show_png(to_png(drawing), caption, alt, values)
    exports.write_figure(drawing)


def table(
    frame: pd.DataFrame | pd.Series,
    caption: str,
    /,
    *,
    formats: str | Mapping[Any, str] = tables.DEFAULT_FORMAT,
    **values: object,
) -> None:
    """Show a table under its caption. Labels and cells are plain text.

    Parameters
    ----------
    frame
        The table. An unnamed index of integers is left out. Validation skips the numbers in a
        column or row whose label contains "CPU".
    caption
        Markdown, filled from ``values`` as in `say`.
    formats
        A format such as ``".2f"`` for every float, or one for each of some columns.
    """
    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"expected a DataFrame, not {type(frame).__name__}: use .to_pandas()")
    exports.write_table(frame, tables.as_text(frame, formats))
    if len(frame) > MAX_TABLE_ROWS:
        shown = f" The first {MAX_TABLE_ROWS} of {len(frame):,} rows."
        frame, caption = frame.head(MAX_TABLE_ROWS), caption + shown
    show_caption(caption, values)
    publish(tables.render(frame, formats))


def source(*parts: Any) -> None:
    """Show the code of some functions, classes or methods, as it stands in their file."""
    code = "\n\n".join(textwrap.dedent(inspect.getsource(part)) for part in parts)
    publish({"text/markdown": f"````python\n{code}````"})
    names = ", ".join(f"`{part.__qualname__}`" for part in parts)
    show_caption(f"{names}, from `{parts[0].__module__.replace('.', '/')}.py`.", {})


def to_png(drawing: Figure) -> bytes:
    """Render a figure with a palette of 256 colours, which takes a third of the bytes."""
    raw, packed = io.BytesIO(), io.BytesIO()
    drawing.savefig(raw, format="png", dpi=DOTS_PER_INCH, bbox_inches="tight", facecolor="white")
    image = Image.open(raw).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    palette = image.getpalette() or []
    background = 3 * int(image.getpixel((0, 0)))  # type: ignore[arg-type]
    palette[background : background + 3] = [255, 255, 255]
    image.putpalette(palette)
    image.save(packed, format="png", optimize=True)
    return packed.getvalue()


def show_png(png: bytes, caption: str, alt: str, values: Mapping[str, object]) -> None:
    """Show a rendered figure above its caption."""
    if not alt.strip() or not caption.strip():
        raise InputError("a figure needs a caption and alt text: say what it shows")
    alt = " ".join(fill(alt, values, markdown=False).split())
    publish(
        {"image/png": base64.b64encode(png).decode(), "text/plain": alt},
        {"image/png": {"alt": alt}},
    )
    show_caption(caption, values)


def show_caption(caption: str, values: Mapping[str, object]) -> None:
    """Show one line of Markdown that the site styles as a caption."""
    text = fill(" ".join(caption.split()), values)
    publish({"text/markdown": text}, {"ttlib": {"caption": True}})


def publish(bundle: Mapping[str, str], metadata: Mapping[str, Any] | None = None) -> None:
    """Add one output to the running cell."""
    require("IPython.display", "book").display(dict(bundle), raw=True, metadata=metadata)
