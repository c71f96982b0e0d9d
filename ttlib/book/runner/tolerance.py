"""Deciding whether a cell's fresh outputs agree with its stored ones.

Words must be the same. Numbers may differ by what the cell's tags allow.
"""

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

NOISE = 1e-9  # below this, a printed number is rounding error
_NUMBER = r"[-+−]?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?(?:[eE][-+]?\d+)?"
_TIMING = re.compile(rf'<span class="timing">.*?</span>|{_NUMBER}(?=\s+CPU\b)')


@dataclass(frozen=True)
class Tolerance:
    """A number may move by the larger of a share of itself and some units in its last digit."""

    relative: float
    last_digits: int

    def allows(self, stored: str, fresh: str) -> bool:
        """Whether two printed numbers agree."""
        old, new = (Decimal(text.replace(",", "").replace("−", "-")) for text in (stored, fresh))
        # A whole number is a count or a label, so it has no last digit to round.
        decimals = "." in stored or "e" in stored.lower()
        last_digit = Decimal(10) ** int(old.as_tuple().exponent) if decimals else 0
        allowed = max(self.relative * float(abs(old)), float(self.last_digits * last_digit), NOISE)
        return self.relative == float("inf") or float(abs(new - old)) <= allowed


EXACT = Tolerance(relative=0.0, last_digits=1)
BY_TAG = {  # loosest first
    "timing": Tolerance(relative=float("inf"), last_digits=0),
    "sensitive": Tolerance(relative=0.25, last_digits=5),
    "trained": Tolerance(relative=0.05, last_digits=2),
}


def disagreement(
    stored: Sequence[Mapping[str, Any]], fresh: Sequence[Mapping[str, Any]], tags: Iterable[str]
) -> str | None:
    """Describe the first difference that is not allowed, if there is one."""
    tolerance = next((BY_TAG[tag] for tag in BY_TAG if tag in set(tags)), EXACT)
    if any(output.get("name") == "stderr" for output in fresh):
        return "it writes to standard error: " + _summary(fresh)
    if len(stored) != len(fresh):
        return f"stored outputs: {_summary(stored)}\nfresh outputs: {_summary(fresh)}"
    for before, after in zip(map(content, stored), map(content, fresh), strict=True):
        old, new = (re.split(f"({_NUMBER})", text) for text in (before, after))
        for at, (was, now) in enumerate(zip(old, new, strict=False)):
            # Odd places hold numbers. The padding between them follows their width.
            if not (tolerance.allows(was, now) if at % 2 else was.split() == now.split()):
                return f"stored {was!r}, now {now!r}, after {''.join(old[:at])[-120:]!r}"
        if len(old) != len(new):
            return f"stored {before!r}, now {after!r}"
    return None


def content(output: Mapping[str, Any]) -> str:
    """An output's kinds and its richest text, with CPU times masked and pixels left out."""
    data = output.get("data", {})
    if "text/html" in data:
        text = html.unescape(re.sub("<[^>]*>", " ", _TIMING.sub("(time)", data["text/html"])))
    else:
        texts = [
            data[kind] for kind in ("text/markdown", "text/latex", "text/plain") if kind in data
        ]
        text = _TIMING.sub("(time)", texts[0] if texts else output.get("text", ""))
    kinds = " ".join(sorted(data)) or output.get("name") or output.get("ename")
    return f"[{kinds}] {' '.join(text.split())} {output.get('evalue', '')}"


def _summary(outputs: Sequence[Mapping[str, Any]]) -> str:
    return " | ".join(content(output)[:300] for output in outputs) or "none"
