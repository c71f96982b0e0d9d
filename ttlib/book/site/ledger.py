"""The ``{ledger}`` directive, which gathers the claims that the notebooks have judged."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import filterfalse
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import pandas as pd
from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.util.docutils import SphinxDirective

from ttlib.book import tables
from ttlib.book.layout import Book, is_experiment
from ttlib.book.runner import notebooks, outdated
from ttlib.book.site import headlines
from ttlib.book.verdicts import VERDICTS


class ClaimTable(NamedTuple):
    """One table of claims in a notebook's outputs."""

    notebook: str
    title: str
    claims: list[dict[str, Any]]
    html: str
    section: str  # the anchor of the heading above it


def claim_tables(book: Book, part: str) -> Iterator[ClaimTable]:
    """Every table of claims in a part's chapters, in reading order."""
    for name in filterfalse(is_experiment, book.select([part])):
        cells = notebooks.read(book.notebook(name)).cells
        title = cells[0].source.partition("\n")[0].lstrip("# ")
        section = ""
        for cell in cells:
            if cell.cell_type == "markdown":
                section = [section, *re.findall(r"^##+ (.+)", cell.source, re.MULTILINE)][-1]
            for output in cell.get("outputs", []):
                if claims := output.get("metadata", {}).get("ttlib", {}).get("claims"):
                    html = output.data["text/html"]
                    yield ClaimTable(name, title, claims, html, nodes.make_id(section))


class Ledger(SphinxDirective):
    """With a part as its argument, that part's claims.

    With lines ``part: label`` it gives a tally, or with ``:headlines:`` the headline claims.
    """

    optional_arguments = 1
    has_content = True
    option_spec: ClassVar[dict[str, Any]] = {"headlines": directives.flag}  # type: ignore[misc]

    def run(self) -> list[nodes.Node]:
        book = Book(Path(self.env.srcdir), Path(self.env.srcdir))
        for name in book.names():
            self.env.note_dependency(str(book.notebook(name)))
        if not self.arguments:
            parts = {
                label: list(claim_tables(book, part))
                for part, _, label in (line.partition(": ") for line in self.content)
            }
            return [
                as_output(
                    self._headlines(book, parts) if "headlines" in self.options else _tally(parts)
                )
            ]
        made: list[nodes.Node] = []
        for found in claim_tables(book, self.arguments[0]):
            link = nodes.reference("", found.title, refuri=self._page(found), internal=True)
            made.append(nodes.paragraph("", "", nodes.strong("", "", link)))
            if reason := outdated.mark_of(book, found.notebook):
                notice = f"The record behind these verdicts is outdated: {reason}"
                made.append(nodes.paragraph("", notice, classes=["alert", "alert-warning"]))
            made.append(as_output(found.html))
        return made

    def _page(self, found: ClaimTable) -> str:
        return (
            "../" * self.env.docname.count("/") + f"notebooks/{found.notebook}.html#{found.section}"
        )

    def _headlines(self, book: Book, parts: dict[str, list[ClaimTable]]) -> str:
        papers = {
            label: [
                headlines.Headline(
                    claim, self._page(table), bool(outdated.mark_of(book, table.notebook))
                )
                for table in found
                for claim in table.claims
                if claim.get("headline")
            ]
            for label, found in parts.items()
        }
        return headlines.render(papers)


def _tally(parts: dict[str, list[ClaimTable]]) -> str:
    counts = [Counter(c["verdict"] for t in found for c in t.claims) for found in parts.values()]
    columns = VERDICTS[::-1]
    rows = [[count[verdict] for verdict in columns] for count in counts]
    return tables.render(pd.DataFrame(rows, list(parts), columns))["text/html"]


def as_output(html: str) -> nodes.raw:
    """HTML with the style that it has in a chapter."""
    wrapped = f'<div class="cell"><div class="cell_output">{html}</div></div>'
    return nodes.raw("", wrapped, format="html")
