"""Checking a student's answer, saying what is wrong with it, and showing a solution."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ttlib.book.display import publish
from ttlib.book.markdown import escape
from ttlib.book.solutions import Exercise
from ttlib.errors import InputError

NAME = "Exercise {}"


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
        A number, an array or a word. A stub gives ``...``.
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
    if complaint := _complaint(answer, expected, tolerance):
        known = (why for why, wrong in mistakes.items() if not _complaint(answer, wrong, tolerance))
        complaint = next(known, f"{complaint} *Hint:* {hint}")
    _report(name, complaint, hint=hint)


def run_check(number: int, exercise: Exercise, answer: object, names: Mapping[str, Any]) -> None:
    """Run an exercise's check, which may read the chapter's ``names`` but cannot rebind them."""
    name = NAME.format(number)
    if not exercise.check:
        raise InputError(f"{name} has no single right answer: see chapter.solution({number})")
    given = {"np": np, "answer": answer, "check": functools.partial(check, name)}
    try:
        exec(compile(exercise.check, f"<the check of {name}>", "exec"), {**names, **given})
    except Exception as error:  # mostly from the student's function; Run All should go on
        _report(name, f"Checking it raised {escape(f'{type(error).__name__}: {error}')}")


def show_solution(number: int, exercise: Exercise) -> None:
    """Show a solution's words, its code, and the outputs that are stored with it."""
    if not exercise.solution:
        publish({"text/markdown": "This copy of the book came without its solutions."})
        return
    publish({"text/markdown": f"**Solution to exercise {number}.**"})
    for cell in exercise.solution:
        source = "".join(cell["source"])
        is_code = cell["cell_type"] == "code"
        publish({"text/markdown": f"````python\n{source}\n````" if is_code else source})
        for output in cell.get("outputs", []):
            # Its "correct" is not the student's.
            if "check" not in output.get("metadata", {}).get("ttlib", {}):
                data = output.get("data") or {"text/plain": output.get("text", "")}
                publish({kind: "".join(text) for kind, text in data.items()})


def _report(name: str, complaint: str | None, **notes: str) -> None:
    text = f"**{escape(name)}: " + (f"not yet.** {complaint}" if complaint else "correct.**")
    publish({"text/markdown": text}, {"ttlib": {"check": name, "passed": not complaint, **notes}})


def _complaint(answer: Any, expected: ArrayLike, tolerance: float) -> str | None:
    parts = answer if isinstance(answer, list | tuple) else [answer]
    if any(part is ... or part is None for part in parts):
        return "Your answer goes in place of the dots."
    if isinstance(expected, str):
        return None if str(answer).strip().casefold() == expected.casefold() else "That is not it."
    answer = answer.tolist() if hasattr(answer, "tolist") else answer  # whatever its device
    try:
        if np.iscomplexobj(answer):
            return "It is complex. Keep its real part."
        given = np.asarray(answer, dtype=float)
    except (TypeError, ValueError, RuntimeError):
        return f"A number or an array is wanted, not this {escape(type(answer).__name__)}."
    right = np.asarray(expected, dtype=float)
    if given.size == right.size == 1:
        given = given.reshape(right.shape)
    if given.shape != right.shape:
        return f"Its shape is {given.shape}, and should be {right.shape}."
    slack = tolerance * np.nanmax(abs(right), initial=0)
    wrong = ~np.isclose(given, right, 0, slack, equal_nan=True)
    if not wrong.any():
        return None
    if any(np.allclose(given * factor, right, 0, slack) for factor in (100, 0.01)):
        return "It is off by a factor of 100. Is a share wanted, or per cent?"
    if not wrong.ndim:
        return f"{given:.4g} is too {'low' if given < right else 'high'}."
    return f"Of its {wrong.size:,} values, {wrong.sum():,} are wrong."
