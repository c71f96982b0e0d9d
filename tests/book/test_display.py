import base64
import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import torch
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt
from PIL import Image

from ttlib import InputError
from ttlib.book import figure, say, source, table
from ttlib.papers import ttdmd

LABELS = ["<script>x</script>", "a*b*c_d_", "[x](y) ![](z)", "$1 or $2", "`q` &amp; \\(", "# 1"]


def rows(bundle):
    found = BeautifulSoup(bundle["text/html"], "html.parser").find_all("tr")
    return [[cell.text for cell in row.find_all(["th", "td"])] for row in found]


@pytest.mark.parametrize("label", [*LABELS, "1. first", "- item", "{label}"])
def test_a_label_in_prose_stays_text(outputs, label):
    say("{label}", label=label)
    page = BeautifulSoup(MarkdownIt().render(outputs[0][0]["text/markdown"]), "html.parser")
    assert page.text.strip() == label
    assert {tag.name for tag in page.find_all()} <= {"p", "span"}


def test_only_given_names_are_filled(outputs):
    say(r"$\hat{x}_{t} = {value:.1f}$", value=np.float32(-0.26))
    assert outputs[0][0]["text/markdown"] == r"$\hat{x}_{t} = -0.3$"


def test_labels_in_a_table_stay_text(outputs):
    table(pd.DataFrame({LABELS[0]: LABELS}, index=pd.Index(LABELS, name="<i>")), "Labels.")
    assert rows(outputs[1][0]) == [["<i>", LABELS[0]], *([label, label] for label in LABELS)]


def test_cells_are_formatted_by_type(outputs):
    frame = pd.DataFrame({"n": [2019, 18552], "e": [0.12345, np.nan], "share": [0.5, 1.0]})
    table(frame, "Numbers.", formats={"share": ".0%"})
    assert rows(outputs[1][0])[1:] == [["2019", "0.123", "50%"], ["18,552", "–", "100%"]]
    with pytest.raises(InputError, match="shares"):
        table(frame, "Numbers.", formats={"shares": ".0%"})


def test_nested_labels_are_shown_once(outputs):
    index = pd.MultiIndex.from_product([["soil"], ["AR", "VAR"]], names=["data", "model"])
    columns = pd.MultiIndex.from_product([["RMSE"], [1, 7]])
    table(pd.DataFrame([[1, 2], [3, 4]], index, columns), "Nested.")
    assert rows(outputs[1][0]) == [
        ["", "", "RMSE"],
        ["data", "model", "1", "7"],
        ["soil", "AR", "1", "2"],
        ["", "VAR", "3", "4"],
    ]


def test_a_long_table_says_that_it_is_cut(outputs):
    table(pd.Series(range(1000), name="n"), "Many.")
    assert "60 of 1,000" in outputs[0][0]["text/markdown"]
    assert len(rows(outputs[1][0])) == 61


def test_a_figure_keeps_its_colours_and_is_closed(outputs):
    drawing, ax = plt.subplots(figsize=(2, 2))
    ax.set_facecolor("#4477aa")
    figure(drawing, "Blue.", alt="A {colour} square", colour="blue")
    picture, metadata = outputs[0]
    image = Image.open(io.BytesIO(base64.b64decode(picture["image/png"]))).convert("RGB")
    assert np.allclose(
        image.getpixel((image.width // 2, image.height // 2)), (68, 119, 170), atol=4
    )
    assert metadata["image/png"]["alt"] == "A blue square"
    assert not plt.fignum_exists(drawing.number)
    with pytest.raises(InputError, match="alt text"):
        figure(drawing, "Blue.", alt=" ")


def test_shown_source_is_the_code_that_runs(outputs):
    source(ttdmd.least_squares, ttdmd.Decomposition.operator)
    [block] = MarkdownIt().parse(outputs[0][0]["text/markdown"])
    shown = dict(vars(ttdmd))
    exec(block.content, shown)
    found = ttdmd.tt_dmd(torch.arange(12.0).view(4, 3).sin())
    assert shown["operator"](found).equal(found.operator())
    assert "ttlib/papers/ttdmd.py" in outputs[1][0]["text/markdown"]
