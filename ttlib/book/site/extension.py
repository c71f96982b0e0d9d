"""The Sphinx extension that ``_config.yml`` loads: solutions, captions, alt text and more."""

import json
import os
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from ttlib.book import solutions
from ttlib.book.environment import BUTTONS
from ttlib.book.layout import solutions_of
from ttlib.book.runner.notebooks import is_solution
from ttlib.book.site.buttons import add_buttons
from ttlib.book.site.ledger import Ledger
from ttlib.book.site.recorded import RecordedSlider

_FOLD = '<details class="ttlib-solution"><summary>Solution</summary>', "</details>"


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the extension."""
    app.add_directive("ledger", Ledger)
    app.add_directive("recorded-slider", RecordedSlider)
    app.connect("source-read", _prepare_notebook)
    app.connect("doctree-read", _describe_images)
    app.add_config_value("ttlib_buttons", json.loads(os.environ.get(BUTTONS, "{}")), "html")
    app.connect("html-page-context", add_buttons, priority=600)  # after the theme's
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def _prepare_notebook(app: Sphinx, page: str, source: list[str]) -> None:
    """Add markup that only the site understands, so that the notebook itself needs none."""
    if (path := Path(app.env.doc2path(page))).suffix != ".ipynb":
        return
    notebook = json.loads(source[0])
    if exercises := solutions.read(solutions_of(path)):
        app.env.note_dependency(str(solutions_of(path)))
    cells: list[dict[str, Any]] = []
    for solution, group in groupby(_with_solutions(notebook["cells"], exercises), is_solution):
        run = list(group)
        if solution:
            opening, closing = (_html_cell(f"fold{len(cells)}-{at}", _FOLD[at]) for at in (0, 1))
            run = [opening, *run, closing]
        cells += run
    for cell in cells:
        for output in cell.get("outputs", []):
            if output.get("metadata", {}).get("ttlib", {}).get("caption"):
                text = "".join(output["data"]["text/markdown"])
                output["data"]["text/markdown"] = "{.ttlib-caption}\n" + text
    source[0] = json.dumps(notebook | {"cells": cells})


def _with_solutions(
    cells: list[solutions.Cell], exercises: dict[int, solutions.Exercise]
) -> Iterator[solutions.Cell]:
    """A page cannot take an answer, so each exercise gets its hint and its solution instead."""
    for cell in cells:
        if (number := solutions.number_of(cell)) not in exercises:
            yield cell
            continue
        if exercises[number].check:
            yield cell | {"outputs": []}
        for output in cell["outputs"]:
            if hint := output.get("metadata", {}).get("ttlib", {}).get("hint"):
                text = (
                    f'<details class="ttlib-hint"><summary>Hint</summary>\n\n{hint}\n\n</details>'
                )
                yield _html_cell(f"hint{number}", text)
        for own in exercises[number].solution:
            yield own | {"id": f"solved-{own.get('id')}"[:64], "metadata": {"tags": ["solution"]}}


def _html_cell(name: str, html: str) -> dict[str, Any]:
    return {"cell_type": "markdown", "id": name, "metadata": {}, "source": html}


def _describe_images(app: Sphinx, tree: nodes.document) -> None:
    """A figure's plain-text form is its alt text, which MyST-NB would drop."""
    for bundle in tree.findall(nodes.container):
        if bundle.get("nb_element") == "mime_bundle":
            forms = {form.get("mime_type"): form for form in bundle.findall(nodes.container)}
            if "image/png" in forms and "text/plain" in forms:
                for image in forms["image/png"].findall(nodes.image):
                    image["alt"] = forms["text/plain"].astext()
