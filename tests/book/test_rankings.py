import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from ttlib import InputError, book

ERRORS = pd.DataFrame(
    [[0.501, 0.9], [0.499, 0.3], [0.7, np.nan]],
    ["Last", "<b>net</b>", "other"],
    pd.Index(["a", "b"], name="data"),
)


def body(outputs):
    return BeautifulSoup(outputs[1][0]["text/html"], "html.parser").tbody


@pytest.mark.parametrize(
    ("highest", "bold"), [(False, ["0.50", "0.50", "0.30"]), (True, ["0.90", "0.70"])]
)
def test_the_best_as_shown_is_bold_and_what_stands_beside_is_not_ranked(outputs, highest, bold):
    paper = pd.DataFrame({"paper": {"other": 0.1}})
    book.ranking(ERRORS, "RMSE.", baseline="Last", formats=".2f", highest=highest, beside=paper)
    rows = body(outputs).find_all("tr")
    assert [cell.text for cell in body(outputs).find_all("strong")] == bold
    assert [row.th.text for row in rows if "italic" in row.get("style", "")] == ["Last"]
    assert [cell.text for cell in rows[2].find_all("td")] == ["0.70", "–", "0.10"]
    assert rows[1].th.text == "<b>net</b>"


def test_only_the_entries_with_doubtful_fits_are_marked(outputs):
    fits = pd.DataFrame(
        [("other", "a", True, True), ("Last", "b", False, True), ("Last", "b", False, False)],
        columns=["model", "data", "switched_off", "converged"],
    )
    book.ranking(ERRORS, "RMSE.", baseline="Last", formats=".1f", fits=fits)
    cells = [cell.text for cell in body(outputs).find_all("td")]
    assert cells == ["0.5", "0.9 ‡", "0.5", "0.3", "0.7 †", "–"]
    assert "† Validation preferred" in outputs[0][0]["text/markdown"]


def test_a_ranking_needs_its_baseline(outputs):
    with pytest.raises(InputError, match="no row is the baseline 'Zero'"):
        book.ranking(ERRORS, "RMSE.", baseline="Zero")


@pytest.mark.parametrize(("holds", "words"), [(True, "**stayed** “holds”"), (None, "**changed")])
def test_a_second_test_says_whether_the_verdict_stayed(outputs, holds, words):
    first, second = (book.Claim.fact("A wins", it, "x", paper="", data="") for it in (True, holds))
    book.claims([first], again=second)
    assert words in outputs[-1][0]["text/markdown"]
    with pytest.raises(InputError, match="no claim says 'B wins'"):
        book.claims([first], again=book.Claim.fact("B wins", True, "x", paper="", data=""))
