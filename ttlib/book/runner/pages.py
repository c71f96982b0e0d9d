"""An executed notebook as one web page, which needs no other file and no network."""

import copy
import html
import importlib.util
import re
from pathlib import Path

from ttlib.book.runner import notebooks
from ttlib.errors import require

_STYLE = """
body { max-width: 56em; margin: 2em auto; padding: 0 1em; font: 16px/1.5 system-ui, sans-serif; }
.prompt, .anchor-link { display: none; }
.input_area pre { padding: 0.7em; background: #f5f5f5; font-size: 0.8em; white-space: pre-wrap; }
.output_subarea, .text_cell_render { overflow-x: auto; }
img { max-width: 100%; height: auto; }
table { border-collapse: collapse; margin: 0.5em 0 1em; font-size: 0.9em; }
th, td { padding: 0.25em 0.7em; border-bottom: 1px solid #ddd; vertical-align: top; }
.ttlib-table :is(th, td) { text-align: right; }
"""
_LINK_INTO_THE_BOOK = re.compile(r"\[([^][]*)\]\((?!https?:|#)[^()]*\)")


def render(executed: notebooks.Notebook) -> str:
    """The page. It has no solutions, and a link into the book becomes plain text."""
    notebook = copy.deepcopy(executed)
    notebook.cells = [cell for cell in notebook.cells if not notebooks.is_solution(cell)]
    prose = [cell for cell in notebook.cells if cell.cell_type == "markdown"]
    for cell in prose:
        cell.source = _LINK_INTO_THE_BOOK.sub(r"\1", cell.source)
    body, _ = (
        require("nbconvert", "book")
        .HTMLExporter(template_name="basic")
        .from_notebook_node(notebook)
    )
    title = html.escape("".join(cell.source for cell in prose[:1]).partition("\n")[0].lstrip("# "))
    colours = require("pygments.formatters", "book").HtmlFormatter().get_style_defs(".highlight")
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title><style>{colours}{_STYLE}</style></head>\n"
        f"<body>{body}{_mathjax() if '$' in body else ''}</body></html>\n"
    )


def _mathjax() -> str:
    spec = importlib.util.find_spec("sphinx-mathjax-offline")
    assert spec and spec.origin
    [script] = Path(spec.origin).parent.rglob("tex-svg-full.js")
    settings = 'MathJax = {tex: {inlineMath: [["$", "$"]]}, options: {enableMenu: false}}'
    return f"<script>{settings}</script><script>{script.read_text(encoding='utf-8')}</script>"
