"""Diagrams. In a tensor network a node is a tensor, a leg is a mode, and a shared leg is a sum.

Labels here are written by the caller and may hold mathematics, such as ``"$r_1$"``.
"""

import itertools
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ttlib.errors import InputError
from ttlib.plot.canvas import canvas
from ttlib.plot.style import INK, WIDTH

_RADIUS = 0.27
_LEG = 0.58
_MARGIN = 0.3
_DATA, _WEIGHTS = "#FBDDB5", "#CFE3F3"
_DIRECTIONS = {"right": 0.0, "up": 90.0, "left": 180.0, "down": 270.0}


def network(
    nodes: Mapping[str, tuple[float, float]],
    bonds: Sequence[tuple[str, str, str]] = (),
    legs: Sequence[tuple[str, str | float, str]] = (),
    *,
    highlight: Collection[str] = (),
    ax: Axes | None = None,
) -> Figure:
    """Draw a tensor network.

    Parameters
    ----------
    nodes : mapping from label to (x, y)
        Neighbours look best about 1 apart. A label's text from ``#`` on is hidden, so that
        ``"$s$#1"`` and ``"$s$#2"`` are two nodes that read alike.
    bonds : sequence of (node, node, label)
        The modes that are summed over.
    legs : sequence of (node, direction, label)
        The open modes. A direction is ``"up"``, ``"down"``, ``"left"``, ``"right"`` or degrees.
    highlight : collection of nodes
        Drawn in a second colour: data, say, among weights.
    ax : Axes, optional
        Where to draw.
    """
    used = {*(name for bond in bonds for name in bond[:2]), *(leg[0] for leg in legs), *highlight}
    if not nodes or used - set(nodes):
        raise InputError(f"give every node a position: missing {sorted(used - set(nodes))}")
    centres = {name: np.asarray(place, dtype=float) for name, place in nodes.items()}
    tips = [centres[name] + _LEG * _heading(direction) for name, direction, _ in legs]
    reach = [centre + side * _RADIUS for centre in centres.values() for side in (-1, 1)]
    low, high = np.min(reach + tips, axis=0) - _MARGIN, np.max(reach + tips, axis=0) + _MARGIN
    width, height = high - low
    figure, panel = canvas(ax, height=height * min(0.85, WIDTH / width))

    for first, second, label in bonds:
        start, stop = centres[first], centres[second]
        panel.plot(*np.transpose([start, stop]), color=INK, linewidth=1.3, zorder=1)
        dx, dy = stop - start
        normal = np.array([-dy, dx]) / (np.hypot(dx, dy) or 1)
        _write(panel, label, (start + stop) / 2, normal if (dx, -dy) > (0, 0) else -normal)
    for (name, direction, label), tip in zip(legs, tips, strict=True):
        panel.plot(*np.transpose([centres[name], tip]), color=INK, linewidth=1.3, zorder=1)
        _write(panel, label, tip, _heading(direction))
    for name, (x, y) in centres.items():
        fill = _DATA if name in highlight else _WEIGHTS
        panel.add_patch(Circle((x, y), _RADIUS, facecolor=fill, edgecolor=INK, zorder=2))
        panel.text(x, y, name.partition("#")[0], ha="center", va="center", fontsize=11)
    panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    panel.set_axis_off()
    return figure


def train_diagram(
    modes: Sequence[object], ranks: Sequence[object], *, ax: Axes | None = None
) -> Figure:
    """Draw a tensor train, given a label for each of its K modes and its K - 1 inner ranks."""
    if len(ranks) != len(modes) - 1:
        raise InputError(f"a train of {len(modes)} modes has one rank fewer, not {len(ranks)}")
    cores = [rf"$\mathcal{{G}}_{{{k + 1}}}$" for k in range(len(modes))]
    return network(
        {core: (1.1 * k, 0) for k, core in enumerate(cores)},
        [(cores[k], cores[k + 1], str(rank)) for k, rank in enumerate(ranks)],
        [(core, "down", str(mode)) for core, mode in zip(cores, modes, strict=True)],
        ax=ax,
    )


def tucker_diagram(
    modes: Sequence[object], ranks: Sequence[object], *, ax: Axes | None = None
) -> Figure:
    """Draw a Tucker decomposition, given a label for each mode and for its rank."""
    if len(ranks) != len(modes):
        raise InputError(f"got {len(ranks)} ranks for {len(modes)} modes: give one per mode")
    core, factors = r"$\mathcal{G}$", [f"$U_{{{k + 1}}}$" for k in range(len(modes))]
    row = {factor: (k - (len(modes) - 1) / 2, 0.0) for k, factor in enumerate(factors)}
    return network(
        {core: (0, 1.1), **row},
        [(core, factor, str(rank)) for factor, rank in zip(factors, ranks, strict=True)],
        [(factor, "down", str(mode)) for factor, mode in zip(factors, modes, strict=True)],
        ax=ax,
    )


def architecture(
    steps: Mapping[str, tuple[float, float, str]], paths: Sequence[Sequence[str]] = ()
) -> Figure:
    """Draw a model as boxes and arrows. Data that enters or leaves is orange, and a step is blue.

    Parameters
    ----------
    steps : mapping from label to (x, y, shape)
        Each box has its label above the shape of the tensor that leaves it. Rows look best 1 apart.
        A label's text from ``#`` on is hidden.
    paths : sequence of sequences of labels
        Arrows join each path's boxes. By default one path runs through all, in their order.
    """
    arrows = [pair for path in paths or [list(steps)] for pair in itertools.pairwise(path)]
    if missing := sorted({name for pair in arrows for name in pair} - set(steps)):
        raise InputError(f"give every step a position: missing {missing}")
    inner = {tail for tail, _ in arrows} & {head for _, head in arrows}
    xs, ys, _ = zip(*steps.values(), strict=True)
    figure, panel = canvas(None, height=1.05 * (max(ys) - min(ys) + 0.9))
    boxes = {}
    for name, (x, y, shape) in steps.items():
        look = {"boxstyle": "round,pad=0.5", "fc": _WEIGHTS if name in inner else _DATA, "ec": INK}
        words = f"{name.partition('#')[0]}\n{shape}".strip()
        text = panel.text(x, y, words, ha="center", va="center", linespacing=1.5, bbox=look)
        boxes[name] = text.get_bbox_patch()
    for tail, head in arrows:
        arrow = {"arrowstyle": "-|>", "color": INK, "patchA": boxes[tail], "patchB": boxes[head]}
        panel.annotate("", steps[head][:2], steps[tail][:2], arrowprops=arrow, zorder=4)
    panel.set(xlim=(min(xs) - 0.5, max(xs) + 0.5), ylim=(min(ys) - 0.45, max(ys) + 0.45))
    panel.set_axis_off()
    return figure


def _heading(direction: str | float) -> np.ndarray:
    if isinstance(direction, str) and direction not in _DIRECTIONS:
        raise InputError(f"unknown direction {direction!r}: use degrees or {list(_DIRECTIONS)}")
    angle = np.radians(_DIRECTIONS[direction] if isinstance(direction, str) else direction)
    return np.array([np.cos(angle), np.sin(angle)])


def _write(panel: Axes, text: str, point: np.ndarray, away: np.ndarray) -> None:
    """Put text beside a point, on the side that the unit vector ``away`` points to."""
    across, up = (int(part) for part in np.sign(away) * (abs(away) > 0.4))
    x, y = point + 0.05 * away
    horizontal, vertical = ("center", "left", "right"), ("center", "bottom", "top")
    panel.text(x, y, text, ha=horizontal[across], va=vertical[up], fontsize=10)
