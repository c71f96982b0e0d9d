"""The book's figures, in one style. Each function takes labelled arrays and returns a Figure."""

from ttlib.plot.diagrams import architecture, network, train_diagram, tucker_diagram
from ttlib.plot.effects import effects
from ttlib.plot.factors import loadings
from ttlib.plot.fields import maps
from ttlib.plot.forecasts import forecast, series
from ttlib.plot.scores import curves, dots
from ttlib.plot.style import colour, line_styles, use_style

__all__ = [
    "architecture",
    "colour",
    "curves",
    "dots",
    "effects",
    "forecast",
    "line_styles",
    "loadings",
    "maps",
    "network",
    "series",
    "train_diagram",
    "tucker_diagram",
    "use_style",
]
