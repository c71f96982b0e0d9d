"""The buttons at the top of a page that lead to Colab, Binder, the source and the PDF.

The theme's own take one branch for all, but Colab's copies have a branch to themselves.
"""

from typing import Any

from sphinx.application import Sphinx

from ttlib.book.layout import PDF
from ttlib.book.site.repository import Repository

Button = dict[str, Any]


def add_buttons(app: Sphinx, page: str, _: str, context: dict[str, Any], tree: object) -> None:
    """Add to the theme's list of buttons for a page."""
    if tree is None:  # the index and the search page have no source
        return
    wanted, buttons = app.config.ttlib_buttons, context["header_buttons"]
    if wanted.get("pdf"):
        link = _link("Whole book", "fas fa-book", context["pathto"](PDF, 1))
        for group in buttons:
            if group.get("label") == "download-buttons":
                group["buttons"].append(link | {"tooltip": "Download the whole book as a PDF"})
    if wanted.get("repository"):
        file = page + context["page_source_suffix"]
        buttons[:0] = _of_repository(Repository(**wanted["repository"]), file)


def _of_repository(repository: Repository, file: str) -> list[Button]:
    if not repository.is_online:
        return []
    groups = []
    if file.endswith(".ipynb"):
        colab = _link("Colab", "_static/images/logo_colab.png", repository.colab(file))
        binder = _link("Binder", "_static/images/logo_binder.svg", repository.binder(file))
        groups.append(_group("launch-buttons", "Run this chapter", "fas fa-rocket", colab, binder))
    source = _link("This page's source", "fas fa-code", repository.source(file))
    home = _link("Repository", "fas fa-code-branch", repository.url)
    return [*groups, _group("source-buttons", "Source", "fas fa-code", source, home)]


def _link(text: str, icon: str, url: str | None) -> Button:
    return {"type": "link", "text": text, "icon": icon, "url": url}


def _group(label: str, tooltip: str, icon: str, *links: Button) -> Button:
    buttons = [link for link in links if link["url"]]
    return {"type": "group", "label": label, "tooltip": tooltip, "icon": icon, "buttons": buttons}
