import numpy as np
import pytest

from ttlib import InputError
from ttlib.book import check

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
    ],
)
def test_a_check_says_what_is_wrong(outputs, answer, said):
    check("Sums", answer, [3, 5], **ABOUT)
    [(shown, stored)] = outputs
    assert said in shown["text/markdown"]
    assert stored["ttlib"] == {"check": "Sums", "passed": said == "correct."}


@pytest.mark.parametrize("mistakes", [{}, {"So near.": 1.01}])
def test_a_check_that_could_not_fail_is_refused(mistakes):
    with pytest.raises(InputError, match="plausible mistakes"):
        check("One", 1, 1, hint="", mistakes=mistakes, tolerance=0.1)
