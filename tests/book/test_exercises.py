import numpy as np
import pytest
import torch

from ttlib import InputError
from ttlib.book import check, exercises
from ttlib.book.solutions import Exercise

ABOUT = {"hint": "Try sums.", "mistakes": {"Those are products.": [2, 6]}}


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (np.array([3.0, 5.0 + 1e-9]), "correct."),
        (..., "in place of the dots. *Hint:* Try sums."),
        ([2, 6], "not yet.** Those are products."),
        ([[3, 5]], "Its shape is (1, 2), and should be (2,)."),
        ([3, np.nan], "Of its 2 values, 1 are wrong."),
        ("three", "not this str."),
        ((3, ...), "in place of the dots."),
        ([300, 500], "factor of 100"),
        (np.array([3, 5j]), "complex"),
        (torch.tensor([3.0, 5.0], requires_grad=True), "correct."),
    ],
)
def test_a_check_says_what_is_wrong(outputs, answer, said):
    check("Sums", answer, [3, 5], **ABOUT)
    [(shown, stored)] = outputs
    assert said in shown["text/markdown"]
    assert stored["ttlib"] == {"check": "Sums", "passed": said == "correct.", "hint": "Try sums."}


@pytest.mark.parametrize("mistakes", [{}, {"So near.": 1.01}])
def test_a_check_that_could_not_fail_is_refused(mistakes):
    with pytest.raises(InputError, match="plausible mistakes"):
        check("One", 1, 1, hint="", mistakes=mistakes, tolerance=0.1)


@pytest.mark.parametrize(("answer", "passed"), [(" tucker", True), ("CP", False), (3, False)])
def test_a_word_is_checked_whatever_its_case(outputs, answer, passed):
    check("Format", answer, "Tucker", hint="", mistakes={"No core.": "CP"})
    assert outputs[0][1]["ttlib"]["passed"] == passed


def test_a_check_reports_a_students_error_and_leaves_their_names_alone(outputs):
    names = {"x": 0}
    exercise = Exercise("", "x = x + 1\ncheck(answer(x), 2, hint='', mistakes={'Half.': 1})")
    exercises.run_check(1, exercise, lambda x: 2 * x, names)
    exercises.run_check(1, exercise, lambda x: x / 0, names)
    assert [stored["ttlib"]["passed"] for _, stored in outputs] == [True, False]
    assert "ZeroDivisionError" in outputs[1][0]["text/markdown"] and names == {"x": 0}
