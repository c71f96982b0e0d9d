"""The table and the figure of a sweep: each model's score against a parameter's value."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from ttlib import plot
from ttlib.book import display, records
from ttlib.plot.labels import literal


def show_sweep(folder: Path) -> None:
    """Show the scores that ``ttlib sweep`` gathered in ``folder``."""
    plot.use_style()
    rows, parameter = (
        records.read_table(folder, "scores"),
        records.read_manifest(folder)["parameter"],
    )
    metric = ", ".join(rows["metric"].unique())
    table = rows.pivot(index="model", columns="value", values="score")
    table = table.loc[rows["model"].unique(), rows["value"].unique()].rename_axis(columns=parameter)
    names = {"metric": metric, "parameter": parameter}
    caption = (
        "{metric} in each run. From left to right, they are in the folders run_1, run_2 and so on."
    )
    display.table(table, caption, formats="#.4g", **names)

    numeric = pd.api.types.is_numeric_dtype(table.columns)
    table = table.sort_index(axis="columns") if numeric else table
    places = list(table.columns) if numeric else list(range(table.shape[1]))
    fig, ax = plt.subplots(figsize=(7.5, max(3.4, 0.25 * len(table))))
    for label, style in plot.line_styles(table.index).items():
        style["markevery"] = 1
        ax.plot(places, table.loc[label], label=literal(label), **style)
    if numeric and min(places) > 0 and max(places) > 30 * min(places):
        ax.set_xscale("log")
        ax.minorticks_off()
    ax.set_xticks(places, [literal(value) for value in table.columns])
    ax.set(xlabel=literal(parameter), ylabel=literal(metric))
    fig.legend(loc="outside right upper")
    alt = "A line for each model, of its {metric} against {parameter}."
    display.figure(fig, "{metric} against {parameter}.", alt=alt, **names)
