"""A model's gain over its rivals, as some structure in simulated data is turned up."""

import textwrap
from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ttlib import plot
from ttlib.book import display, sliders
from ttlib.book.verdicts import Claim
from ttlib.evaluation import effects
from ttlib.plot.labels import literal

_WORST = -0.5  # the lowest gain that is drawn


def gain_curves(scores: pd.DataFrame, model: str, by: Sequence[str]) -> pd.DataFrame:
    """The gain of ``model`` over each other one, its interval and its verdict, for each ``by``."""
    rows = []
    for values, own in scores.groupby(list(by)):
        for rival in own["model"][own["model"] != model].unique():
            claim = Claim.beats("", own, model, rival, paper="", data="")
            gain = claim.gain or (effects.gain(own, "RMSE", model, rival).value, np.nan, np.nan)
            rows.append([*values, rival, *gain, claim.verdict])
    return pd.DataFrame(rows, columns=[*by, "rival", "gain", "low", "high", "verdict"])


def dial(
    curves: pd.DataFrame, model: str, label: str, marks: Mapping[str, float] | None = None
) -> None:
    """Draw `gain_curves` against their first column, with a slider for their second.

    ``label`` names the first. ``marks`` are real data sets' places along it.
    """
    across, slid = curves.columns[:2]
    ends = curves[["gain", "low", "high"]].clip(lower=_WORST)
    low, high = min(ends.min(axis=None), 0), max(ends.max(axis=None), 0.02)

    def draw(value: float) -> Figure:
        fig, ax = plt.subplots(figsize=(7.5, 3.6))
        ax.axhline(0, color="black", linewidth=0.8)
        for rival, style in plot.line_styles(curves["rival"].unique()).items():
            own = curves[(curves["rival"] == rival) & (curves[slid] == value)]
            gain, *band = (own[name].clip(lower=_WORST) for name in ("gain", "low", "high"))
            style.update(markevery=1, label=f"over {literal(rival)}")
            ax.plot(own[across], gain, **style)
            ax.fill_between(own[across], *band, color=style["color"], alpha=0.15, linewidth=0)
        ax.set(xlabel=literal(label), ylabel=f"share of the RMSE that\n{literal(model)} removes")
        ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        if groups := _grouped(marks or {}, float(np.ptp(curves[across])) / 8):
            names = [
                literal("\n".join(textwrap.wrap(", ".join(own), 16))) for own in groups.values()
            ]
            ax.secondary_xaxis("top").set_xticks(list(groups), names, fontsize=8)
            for place in (marks or {}).values():
                ax.axvline(place, color="#777777", linestyle=":", linewidth=1)
        fig.legend(loc="outside right center")
        return fig

    caption = "The gain of {model} over each rival, with 95% intervals. Losses stop at 50%."
    caption += " Dotted lines mark real data sets." * bool(marks)
    alt = "A line for each rival, of the gain of {model} against {label}."
    values = sorted(curves[slid].unique().tolist())
    if len(values) > 1:
        start = len(values) // 2
        alt = alt.replace("{label}", "the dial")
        sliders.slider(draw, values, str(slid), caption, alt=alt, start=start, model=model)
    else:
        caption += " Here {name} = {value}."
        words = {"model": model, "label": label, "name": slid, "value": values[0]}
        display.figure(draw(values[0]), caption, alt=alt, **words)


def _grouped(marks: Mapping[str, float], reach: float) -> dict[float, list[str]]:
    """Names that would overprint share the place of the lowest."""
    groups: dict[float, list[str]] = {}
    for name, place in sorted(marks.items(), key=lambda item: item[1]):
        near = [each for each in groups if place - each < reach]
        groups.setdefault(near[0] if near else place, []).append(name)
    return groups
