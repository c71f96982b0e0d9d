"""The ledger's first screen: each paper's headline claims, with our gain beside the published."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

from ttlib.book.verdicts import NEGLIGIBLE, marked, setting

_WIDTH, _MARGIN = 200, 8  # pixels
_LINEAR, _EDGE = 0.05, 1.0  # gains; the scale is even up to the first, and ends at the second
_TICKS = (-0.5, -0.1, 0.0, 0.1, 0.5)


class Headline(NamedTuple):
    """A claim's stored data, its chapter's page, and whether that chapter's record is outdated."""

    claim: Mapping[str, Any]
    page: str
    outdated: bool


def render(papers: Mapping[str, Sequence[Headline]]) -> str:
    """One HTML table, with a row for each claim under the name of its paper."""
    body = ""
    for paper, found in papers.items():
        note = "" if found else " <small>No headline claim has been judged yet.</small>"
        body += f'<tr><th colspan="3">{escape(paper)}{note}</th></tr>\n'
        for claim, page, outdated in found:
            link = f'<a href="{escape(page)}">{escape(claim["statement"])}</a>'
            flags = {
                "stand-in data": "stand-in" in claim["data"],
                "smaller network": claim.get("smaller"),
            }
            badges = "".join(f"<mark>{flag}</mark>" for flag, shown in flags.items() if shown)
            evidence = f"<small>{escape(claim['ours'])}. Data: {escape(setting(claim))}.</small>"
            cells = (
                link + evidence,
                marked(claim["verdict"]) + "*" * outdated + badges,
                _plot(claim),
            )
            body += f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>\n"
    labels = "".join(
        f'<text x="{_place(tick):.1f}" y="13">{f"{tick:+.0%}" if tick else 0}</text>'
        for tick in _TICKS
    )
    axis = _svg(labels.replace(">-", ">−"), "Error removed")
    return (
        '<div class="ttlib-table ttlib-headlines tex2jax_ignore mathjax_ignore"><table><thead><tr>'
        f"<th>Claim</th><th>Verdict</th><th>Error removed{axis}</th></tr></thead>\n"
        f"<tbody>\n{body}</tbody></table></div>"
    )


def _plot(claim: Mapping[str, Any]) -> str:
    if not claim["gain"]:
        return ""
    shapes = "".join(
        f'<path class="{"grid" if tick else "zero"}" d="M{_place(tick):.1f} 0v18"/>'
        for tick in _TICKS
    )
    needed = claim.get("margin") or NEGLIGIBLE
    shapes += f'<path class="needed" d="M{_place(needed):.1f} 0v18"/>'
    value, low, high = map(_place, claim["gain"])
    shapes += f'<path class="ours" d="M{low:.1f} 9H{high:.1f}"/>'
    shapes += f'<circle class="ours" cx="{value:.1f}" cy="9" r="3"/>'
    words = claim["ours"]
    if (published := claim["published"]) is not None:
        shapes += f'<path class="published" d="M{_place(published):.1f} 3l6 6l-6 6l-6-6z"/>'
        words += f". Published: {published:.1%}"
    return _svg(shapes, words)


def _place(gain: float) -> float:
    share = math.asinh(max(gain, -_EDGE) / _LINEAR) / math.asinh(_EDGE / _LINEAR)
    return _WIDTH / 2 + share * (_WIDTH / 2 - _MARGIN)


def _svg(shapes: str, words: str) -> str:
    size = f'width="{_WIDTH}" height="18" viewBox="0 0 {_WIDTH} 18"'
    return f'<svg {size} role="img"><title>{escape(words)}</title>{shapes}</svg>'
