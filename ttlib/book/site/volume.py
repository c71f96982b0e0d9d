"""Joining the pages of a built site into one HTML document, for printing."""

import posixpath
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from ttlib.errors import require

bs4 = require("bs4", "book")
Tag = Any  # a BeautifulSoup element

_DOCUMENT = """<!DOCTYPE html>
<html lang="en" data-theme="light" data-title="{title}">
<meta charset="utf-8">
{styles}
<script>{script}</script>
<script defer src="_static/mathjax/tex-chtml.js"></script>
<body class="{layer}">
<header class="cover"><p class="title">{title}</p><p>{author}</p></header>
<nav class="volume-contents mathjax_ignore"><h1>Contents</h1>{contents}</nav>
{articles}
"""


class Page(NamedTuple):
    """A page of the site, by its path, with its title and that of its part, if it has one."""

    path: str
    title: str
    part: str

    @property
    def anchor(self) -> str:
        """Its identifier in the joined document."""
        return _anchor(self.path)


class Volume:
    """The pages of the site in ``folder``, in the order of its sidebar."""

    def __init__(self, folder: Path) -> None:
        redirect = _parsed(folder / "index.html").meta["content"]
        front = redirect.partition("url=")[2]
        soup = _parsed(folder / front)
        self.title: str = soup.select_one(".logo__title").get_text(strip=True)
        self.pages = [
            Page(_resolved(front, link["href"]), link.get_text(strip=True), _part(link))
            for link in soup.select("nav.bd-links a.internal")
        ]
        author = soup.select_one(".component-author")
        self._author = author.get_text(strip=True) if author else ""
        sheets = [_resolved(front, link["href"]) for link in soup.select("link[rel=stylesheet]")]
        self._styles = "".join(f'<link rel="stylesheet" href="{escape(at)}">' for at in sheets)
        self._styles += f"<style>{_asset('.css')}</style>"
        paths = [page.path for page in self.pages]
        self._articles = "\n".join(_article(folder, path, paths) for path in paths)

    def text(self) -> str:
        """The document, for the site's own folder. Its table of contents lacks page numbers."""
        return self._document("text", {}, self._articles)

    def overlay(self, page_numbers: Mapping[str, int]) -> str:
        """The first pages of `text`, blank but for those numbers, which are given by anchor."""
        return self._document("overlay", page_numbers, "")

    def _document(self, layer: str, page_numbers: Mapping[str, int], articles: str) -> str:
        contents, part = "", ""
        for page in self.pages:
            if page.part != part:
                part = page.part
                contents += f'<p class="part">{escape(part)}</p>'
            number = page_numbers.get(page.anchor, "")
            contents += f'<a href="#{escape(page.anchor)}">{escape(page.title)}'
            contents += f"<span>{number}</span></a>"
        return _DOCUMENT.format(
            title=escape(self.title),
            author=escape(self._author),
            styles=self._styles,
            contents=contents,
            script=_asset(".js"),
            articles=articles,
            layer=layer,
        )


def _article(folder: Path, page: str, pages: list[str]) -> str:
    """A page's text, unfolded, with identifiers and links that hold in the joined document."""
    article = _parsed(folder / page, bs4.SoupStrainer("article")).article
    for unprinted in article.select("details.above-input, .headerlink, .toctree-wrapper, script"):
        unprinted.decompose()
    for fold in article.select("details"):
        fold["open"] = ""
    for element in article.select("[id]"):
        element["id"] = _anchor(page, element["id"])
    article["id"] = _anchor(page)
    for image in article.select("img[src]"):
        if not urlsplit(image["src"]).scheme:
            image["src"] = _resolved(page, image["src"])
    for link in article.select("a[href]"):
        parts = urlsplit(link["href"])
        if parts.scheme:
            continue
        if (target := _resolved(page, link["href"])) in pages:
            link["href"] = "#" + _anchor(target, unquote(parts.fragment))
        else:
            link.unwrap()  # or the PDF would point into the folder where it was made
    return str(article)


def _anchor(page: str, identifier: str = "") -> str:
    return ".".join(filter(None, [*page.removesuffix(".html").split("/"), identifier]))


def _resolved(page: str, address: str) -> str:
    path = unquote(urlsplit(address).path)
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), path)) if path else page


def _part(link: Tag) -> str:
    caption = link.find_previous("p", class_="caption")
    return caption.get_text(strip=True) if caption else ""


def _asset(suffix: str) -> str:
    return Path(__file__).with_suffix(suffix).read_text(encoding="utf-8")


def _parsed(path: Path, only: Tag = None) -> Tag:
    return bs4.BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser", parse_only=only)
