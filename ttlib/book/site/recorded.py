"""The ``{recorded-slider}`` directive, which puts a record's slider on a page of prose."""

from pathlib import Path

from docutils import nodes
from sphinx.util.docutils import SphinxDirective

from ttlib.book import records
from ttlib.book.layout import Book
from ttlib.book.site.ledger import as_output


class RecordedSlider(SphinxDirective):
    """Its arguments are a chapter, and the name of a recorded cell that starts with a slider."""

    required_arguments = 2

    def run(self) -> list[nodes.Node]:
        chapter, cell = self.arguments
        path = Book(Path(self.env.srcdir), Path(self.env.srcdir)).results(chapter) / records.OUTPUTS
        self.env.note_dependency(str(path))
        shown = [output["data"] for output in records.read(path).get(cell, [])]
        if not shown or "text/html" not in shown[0]:
            raise self.error(f"the record of {chapter} has no slider called {cell}")
        return [as_output(shown[0]["text/html"])]
