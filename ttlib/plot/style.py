"""One look for every figure, and one colour for every model."""

import itertools
import re
import zlib
from collections.abc import Hashable, Iterable
from typing import Any

import matplotlib as mpl
from cycler import cycler

WIDTH = 7.5  # inches: the book's text column
INK = "#1a1a1a"  # observations, and nothing that a model made
CYCLE = ["#4477AA", "#EE6677", "#228833", "#CCBB44", "#66CCEE", "#AA3377", "#EE7733", "#332288"]

# Hues follow the palettes of Okabe and Ito and of Paul Tol. Markers and dashes repeat the
# distinction, so that no figure depends on colour alone.
_PAPERS = {
    "TTRNN": ("#D55E00", "o", "-"),
    "TAR": ("#0072B2", "o", "-"),
    "NeT3": ("#009E73", "o", "-"),
    "TTDMD": ("#B5179E", "o", "-"),
    "TSSNet": ("#E69F00", "o", "-"),
    "Multiway": ("#C1121F", "o", "-"),
}
_BASELINES = {
    "LastValue": ("#999999", "x", (0, (1, 1.5))),
    "SeasonalNaive": ("#B39B72", "+", (0, (3, 1.5))),
    "Climatology": ("#666666", "1", (0, (7, 2))),
    "MovingAverage": ("#A38F4F", "_", (0, (2, 2))),
    "Linear": ("#5F7F99", "2", (0, (5, 1.5, 1, 1.5))),
    "AR": ("#7F9A72", "3", (0, (4, 1.5, 1, 1.5, 1, 1.5))),
    "VAR": ("#9C7A8E", "4", (0, (6, 1.5, 2.5, 1.5))),
    "ETS": ("#6E9C9C", "<", (0, (2, 1))),
    "Theta": ("#8A84B0", ">", (0, (8, 1.5, 1, 1.5))),
}
_RIVALS = {
    "Combination": ("#3F6F6F", "p", "-"),
    "DirectRNN": ("#6B4226", "h", "-"),
    "RNN": ("#77BBEE", "v", "-"),
    "LSTM": ("#332288", "s", "-"),
    "MRNN": ("#44AA99", "^", "-"),
    "MLSTM": ("#AA4499", "D", "-"),
    "HORNN": ("#DDBB44", "P", "-"),
    "ARIMA": ("#661100", "X", "-"),
    "NearestNeighbour": ("#117733", "*", "-"),
    "LowRankVAR": ("#EE8866", "D", "-"),
    "DynaMMo": ("#8C510A", "s", "-"),
    "MLDS": ("#E0A030", "D", "-"),
    "DCRNN": ("#5E3C99", "^", "-"),
    "STGCN": ("#D6404E", "v", "-"),
    "DMD": ("#3399DD", "s", "-"),
    "MAR": ("#EE7733", "D", "-"),
    "ConvLSTM": ("#1B6B4A", "^", "-"),
    "SnapshotLSTM": ("#1F2A6B", "v", "-"),
    "SampledLSTM": ("#D9C23F", "P", "-"),
    "ClusteredLSTM": ("#66CCBB", "X", "-"),
    "PredRNN": ("#6A4CB8", "s", "-"),
    "PhyDNet": ("#A0622D", "P", "-"),
    "SimVP": ("#2BA6CB", "v", "-"),
    "TAU": ("#C9A400", "X", "-"),
    "CNN": ("#CC6677", "^", "-"),
    "LSTNet": ("#228877", "D", "-"),
}
_LOOKS = {name.lower(): look for name, look in (_PAPERS | _BASELINES | _RIVALS).items()}
_VARIANT_DASHES = [(0, (4, 2)), (0, (1, 1)), (0, (6, 1.5, 1, 1.5)), (0, (9, 2)), (0, (2, 3))]
_VARIANT_MARKERS = "s^Dv<>p"


def use_style() -> None:
    """Give all later matplotlib figures the book's look."""
    settings: dict[Any, Any] = {
        "figure.figsize": (WIDTH, 3.4),
        "figure.dpi": 100,
        "figure.facecolor": "white",
        "figure.constrained_layout.use": True,
        "figure.titlesize": 11,
        "figure.labelsize": 10,
        "font.size": 10,
        "axes.prop_cycle": cycler(color=CYCLE),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": "#555555",
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "grid.color": "#e8e8e8",
        "xtick.labelsize": 9,
        "ytick.labelsize": 9,
        "lines.linewidth": 1.5,
        "lines.markersize": 4.5,
        "legend.frameon": False,
        "legend.fontsize": 9,
        "legend.handlelength": 2.8,
        "date.converter": "concise",
    }
    mpl.rcParams.update(settings)


def colour(label: Hashable) -> str:
    """Return the fixed colour of a model, as ``"#rrggbb"``.

    Case, spaces and hyphens are ignored, and so is whatever follows the model's name:
    ``"TT-DMD (paper)"`` has the colour of ``"TTDMD"``. Any other label gets a colour that depends
    on its text alone.
    """
    return _look(label)[0]


def line_styles(labels: Iterable[Hashable]) -> dict[Hashable, dict[str, Any]]:
    """Return the keywords of ``Axes.plot`` for each of the labels that share a figure.

    A variant such as ``"TTDMD (paper)"`` keeps its model's :func:`colour`, with another dash and
    marker. ``marker`` is among the keywords: override it for a long line.
    """
    styles: dict[Hashable, dict[str, Any]] = {label: {} for label in labels}
    taken = set()
    # Plain names choose first and published recipes next, so they look the same in every figure.
    for label in sorted(styles, key=lambda label: {"": 0, "paper": 1}.get(_parse(label)[1], 2)):
        model, variant = _parse(label)
        hue, *own = _look(label)
        others: list[Any] = list(zip(_VARIANT_MARKERS, itertools.cycle(_VARIANT_DASHES)))
        choices = {"": [tuple(own), *others], "paper": others}.get(variant, others[1:] + others[:1])
        marker, dash = next((c for c in choices if (hue, *c) not in taken), choices[-1])
        taken.add((hue, marker, dash))
        width = 2.1 if model in map(str.lower, _PAPERS) and not variant else 1.4
        styles[label].update(color=hue, marker=marker, linestyle=dash, linewidth=width)
    return styles


def names_a_model(label: Hashable) -> bool:
    """Tell whether a label begins with the name of one of ttlib's models."""
    return _parse(label)[0] in _LOOKS


def _look(label: Hashable) -> tuple[str, str, Any]:
    model = _parse(label)[0]
    return _LOOKS.get(model) or (CYCLE[zlib.crc32(model.encode()) % len(CYCLE)], "o", "-")


def _parse(label: Hashable) -> tuple[str, str]:
    """Split a label into a model's name and its variant, both in lower case."""
    words = re.findall(r"[^\W_]+", str(label).lower())
    for count in range(len(words), 0, -1):
        if "".join(words[:count]) in _LOOKS:
            return "".join(words[:count]), " ".join(words[count:])
    name, _, variant = str(label).lower().partition(" (")
    return name, variant.rstrip(")")
