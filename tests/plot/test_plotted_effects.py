import numpy as np
import pytest
import xarray as xr

from ttlib import InputError, plot

SHOPS = {"shop": ["a", r"$\bad$", "c"]}
TABLE = xr.Dataset(
    {
        "price": xr.DataArray([[9, 5, 0], [-1, -2, -9]], {"price_value": [1, 2], **SHOPS}),
        "events": xr.DataArray([[10, 20, 60]], {"event": ["Fair"], **SHOPS}),
    },
    attrs={"units": "%"},
)


def test_the_bold_marks_are_the_medians_of_the_series():
    curve, events = plot.effects(TABLE).axes
    np.testing.assert_array_equal(curve.lines[-1].get_xydata(), [[1, 5], [2, -2]])
    assert events.lines[-1].get_xdata() == 20 and events.get_yticklabels()[0].get_text() == "Fair"
    assert curve.get_ylabel() == events.get_xlabel() == "effect (%)"


def test_a_mode_gives_a_line_for_each_label():
    figure = plot.effects(TABLE[["price"]], by="shop")
    figure.canvas.draw()
    assert [line.get_ydata()[1] for line in figure.axes[0].lines[1:]] == [-1, -2, -9]
    with pytest.raises(InputError, match="no mode 'town'"):
        plot.effects(TABLE, by="town")
    with pytest.raises(InputError, match="no effects"):
        plot.effects(xr.Dataset())
