import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ttlib import InputError, plot


@pytest.fixture
def scores():
    return xr.DataArray(
        [[[1, 2, 3], [3, 4, 9]], [[5, np.nan, 7], [5, np.nan, 7]]],
        coords={"model": ["TAR", "AR"], "seed": [0, 1], "lead": [1, 2, 3]},
        name="RMSE",
        attrs={"units": "K"},
    )


def test_a_curve_is_the_mean_over_seeds_in_a_band_of_their_range(scores):
    ax = plot.curves(scores.transpose()).axes[0]
    assert ax.lines[0].get_xydata().tolist() == [[1, 2], [2, 3], [3, 6]]
    assert ax.lines[1].get_xydata().tolist() == [[1, 5], [3, 7]]
    outline = {tuple(point) for point in ax.collections[0].get_paths()[0].vertices}
    assert outline == {(1, 1), (2, 2), (3, 3), (1, 3), (2, 4), (3, 9)}
    assert ax.lines[0].get_color() == plot.colour("TAR")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("lead", "RMSE (K)")


def test_a_table_keeps_its_models_in_order_and_sorts_the_axis():
    table = pd.DataFrame({"model": ["VAR", "VAR", "AR"], "rank": [8, 2, 4], "error": [1, 2, 3]})
    lines = plot.curves(table.set_index(["model", "rank"])["error"]).axes[0].lines
    assert [line.get_label() for line in lines] == ["VAR", "AR"]
    assert lines[0].get_xydata().tolist() == [[2, 2], [8, 1]]


def test_dots_mark_each_mean_on_the_given_axes(scores):
    figure, (unused, ax) = plt.subplots(1, 2)
    assert plot.dots(scores.sel(lead=3), ax=ax) is figure
    means = [line.get_xydata().tolist() for line in ax.lines if line.get_marker() == "o"]
    assert means == [[[6, 0]], [[7, 1]]]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["TAR", "AR"]
    assert not unused.lines


def test_a_model_with_no_score_keeps_an_empty_row(scores):
    ax = plot.dots(scores.sel(lead=2)).axes[0]
    assert [text.get_text() for text in ax.texts] == ["3.00"]
    assert len(ax.get_yticks()) == 2


def test_labels_stay_text(scores):
    hostile = scores.assign_coords(model=["_hidden", r"$\oops$"]).rename(r"$\oops$")
    figure = plot.curves(hostile)
    figure.draw_without_rendering()  # mathtext would fail on \oops
    plot.dots(hostile.sel(lead=1)).draw_without_rendering()
    assert [text.get_text() for text in figure.legends[0].texts] == ["_hidden", r"\$\oops\$"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: plot.dots(s), r"average over \['lead'\]"),
        (lambda s: plot.curves(s, "rank"), "no dimension 'rank'"),
        (lambda s: plot.curves(s.sel(lead=1)), "plot.dots"),
        (lambda s: plot.curves(s.values), "DataArray"),
        (lambda s: plot.curves(s[:0]), "nothing to draw"),
        (lambda s: plot.dots(s.to_series().droplevel("lead")), "repeats a label"),
    ],
)
def test_what_cannot_be_drawn_is_refused(scores, call, message):
    with pytest.raises(InputError, match=message):
        call(scores)
    assert not plt.get_fignums()


def test_curves_get_a_panel_for_each_label_and_one_legend():
    coords = {"data": ["a", "b"], "model": ["AR", "TAR"], "lead": [1, 2]}
    errors = xr.DataArray(np.arange(8.0).reshape(2, 2, 2), coords)
    figure = plot.curves(errors, "lead", col="data")
    drawn = [[line.get_ydata().tolist() for line in ax.lines] for ax in figure.axes]
    assert drawn == errors.values.tolist()
    assert [ax.get_legend() for ax in figure.axes] == [None, None]
    assert [text.get_text() for text in figure.legends[0].texts] == ["AR", "TAR"]
    with pytest.raises(InputError, match="no dimension 'set'"):
        plot.curves(errors, "lead", col="set")
