"""A figure to play with. Every frame is drawn beforehand, so it needs no kernel and no network."""

import base64
import io
from collections.abc import Callable, Iterable
from html import escape
from typing import TypeVar

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from PIL import Image

from ttlib.book.display import publish, show_caption
from ttlib.book.markdown import fill
from ttlib.errors import InputError

Value = TypeVar("Value")
_DOTS_PER_INCH, _QUALITY = 100, 75  # a dozen frames must fit in a notebook
# Inline, as are the styles, since JupyterLab loads none of the site's files.
_ON_INPUT = (
    "const box = this.closest('.ttlib-slider'), frames = box.querySelectorAll('[data-value]');"
    "frames.forEach((frame, at) => frame.style.display = at == this.value ? '' : 'none');"
    "this.ariaValueText = box.querySelector('output').value = frames[this.value].dataset.value"
)
# JupyterLab strips this and the script from a notebook that it does not trust. What is left is one
# frame and a note.
_LIVE = (
    "<style>.ttlib-slider label {display: flex !important; flex-wrap: wrap; gap: 0 1em;"
    "align-items: center; max-width: 32em; margin: auto} .ttlib-still {display: none}</style>"
)
_HIDDEN = ' style="display: none"'


def slider(
    draw: Callable[[Value], Figure],
    settings: Iterable[Value],
    label: str,
    caption: str,
    /,
    *,
    alt: str,
    start: int = 0,
    **values: object,
) -> None:
    """Show ``draw(setting)`` for the setting that a labelled slider points to.

    Give the figures one size and fixed axes, so that only what matters moves. ``start`` is the
    place of the first frame shown, and of the one that is printed. The other arguments are as
    for `book.figure`.
    """
    settings = list(settings)
    if len(settings) < 2 or not 0 <= start < len(settings):
        raise InputError("a slider needs two or more settings, and a start among them")
    if not all(text.strip() for text in (label, caption, alt)):
        raise InputError("a slider needs a label, a caption and alt text: say what it shows")
    alt = " ".join(fill(alt, values, markdown=False).split())
    names = [escape(f"{each:g}" if isinstance(each, float) else str(each)) for each in settings]
    frames = "".join(
        f'<div data-value="{name}"{"" if at == start else _HIDDEN}>'
        f'<img src="{_encoded(draw(setting))}" alt="{escape(f"{alt} {label}")}: {name}."></div>'
        for at, (setting, name) in enumerate(zip(settings, names, strict=True))
    )
    control = (
        f'<p class="ttlib-still">{escape(label)}: {names[start]}. To move this figure with a '
        "slider, choose <em>Run All Cells</em> in the <em>Run</em> menu.</p>"
        f'<label{_HIDDEN}>{escape(label)}<input type="range" max="{len(names) - 1}" '
        f'value="{start}" aria-valuetext="{names[start]}" autocomplete="off" '
        f'style="flex: 1 8em; height: 2em" oninput="{_ON_INPUT}">'
        f'<output style="min-width: 3em">{names[start]}</output></label>'
    )
    html = f'<div class="ttlib-slider tex2jax_ignore mathjax_ignore">{_LIVE}{frames}{control}</div>'
    publish({"text/html": html, "text/plain": alt})
    show_caption(caption, values)


def _encoded(drawing: Figure) -> str:
    plt.close(drawing)
    raw, packed = io.BytesIO(), io.BytesIO()
    drawing.savefig(raw, format="png", dpi=_DOTS_PER_INCH, facecolor="white")
    Image.open(raw).convert("RGB").save(packed, format="webp", quality=_QUALITY)
    return f"data:image/webp;base64,{base64.b64encode(packed.getvalue()).decode()}"
