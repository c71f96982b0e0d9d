"""Checking a student's answer, and saying what is wrong with it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ttlib.book.display import publish
from ttlib.book.markdown import escape
from ttlib.errors import InputError


def check(
    name: str,
    answer: object,
    expected: ArrayLike,
    *,
    hint: str,
    mistakes: Mapping[str, ArrayLike],
    tolerance: float = 1e-6,
) -> None:
    """Say whether an exercise's answer is right. A wrong one does not stop the notebook.

    Parameters
    ----------
    name
        The exercise, as ``ttlib mark`` lists it.
    answer
        A number or an array. A stub gives ``...``.
    hint
        Markdown, for an answer that is missing or wrong.
    mistakes
        Plausible wrong answers, each under the Markdown that explains it. There must be one, and
        the check must reject them all, or else it could not fail.
    tolerance
        As a share of the largest expected value.
    """
    if not mistakes or any(
        _complaint(wrong, expected, tolerance) is None for wrong in mistakes.values()
    ):
        raise InputError(f"the check of {name!r} needs plausible mistakes that it rejects")
    complaint = _complaint(answer, expected, tolerance)
    text = f"**{escape(name)}: correct.**"
    if complaint:
        known = (why for why, wrong in mistakes.items() if not _complaint(answer, wrong, tolerance))
        text = f"**{escape(name)}: not yet.** {next(known, f'{complaint} *Hint:* {hint}')}"
    publish({"text/markdown": text}, {"ttlib": {"check": name, "passed": complaint is None}})


def _complaint(answer: object, expected: ArrayLike, tolerance: float) -> str | None:
    if answer is ... or answer is None:
        return "Your answer goes in place of the dots."
    try:
        given, right = np.asarray(answer, dtype=float), np.asarray(expected, dtype=float)
    except (TypeError, ValueError, RuntimeError):
        return f"A number or an array is wanted, not this {escape(type(answer).__name__)}."
    if given.shape != right.shape:
        return f"Its shape is {given.shape}, and should be {right.shape}."
    slack = tolerance * np.nanmax(abs(right), initial=0)
    wrong = ~np.isclose(given, right, 0, slack, equal_nan=True)
    if not wrong.any():
        return None
    if not wrong.ndim:
        return f"{given:.4g} is too {'low' if given < right else 'high'}."
    return f"Of its {wrong.size:,} values, {wrong.sum():,} are wrong."
