"""The kinds of chart that only a study has, on plain labels and numbers."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sdmodels.arrays import FloatArray
from sdmodels.report.drawing import (
    COLOURS,
    legend_above,
    legend_beside,
    new_axes,
    row_axes,
    short,
    ticks,
    time_ticks,
)
from sdmodels.report.numbers import Scale

_WIDTH = 7.6


def ranges(
    labels: Sequence[str], ends: FloatArray, marks: Mapping[str, Sequence[float]], scale: Scale, title: str
) -> Figure:
    """For each label a bar from its 5th to its 95th percentile, and a few marks."""
    figure, axes = row_axes(labels, 1.2)
    rows = range(len(labels))
    handles = [axes.barh(rows, ends[:, 1] - ends[:, 0], 0.5, left=ends[:, 0], color="#b9dcf2")]
    for values, marker, colour in zip(marks.values(), "o|D", (COLOURS[0], "black", COLOURS[5]), strict=False):
        handles += axes.plot(values, rows, marker, color=colour, markersize=13 if marker == "|" else 6)  # type: ignore[arg-type]
    axes.use_sticky_edges = False
    axes.set_xlabel(short(scale.title(title), 70))
    ticks(axes.xaxis, scale.factor)
    legend_above(figure, handles, ["90% of histories", *marks])
    return figure


def fans(panels: Sequence[tuple[str, pd.DataFrame, pd.Series]], x_title: str, y_title: str) -> Figure:
    """Each panel has a title, five percentiles over time, and one history."""
    figure = Figure(figsize=(_WIDTH, 3.4), layout="constrained")
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (title, fan, history) in zip(row, panels, strict=True):
        low, lower, middle, higher, high = fan.to_numpy().T
        handles = [
            axes.fill_between(fan.index, low, high, color="#d3e9f7", linewidth=0),
            axes.fill_between(fan.index, lower, higher, color="#8fc7ea", linewidth=0),
            *axes.plot(fan.index, middle, color=COLOURS[0]),
            *axes.plot(history.index, history, color=COLOURS[5], linestyle="--", linewidth=1.2),
        ]
        axes.set_title(short(title, 36), fontsize="medium")
        axes.set_xlabel(short(x_title))
        axes.margins(x=0)
        time_ticks(axes, 8)
        ticks(axes.yaxis)
    row[0].set_ylabel(short(y_title, 36))
    legend_above(figure, handles, ["90% of histories", "50%", "Median", "One history"])
    return figure


def slices(
    panels: Sequence[tuple[str, FloatArray, FloatArray, FloatArray, float, bool]], best: float, y_title: str
) -> Figure:
    """Each panel has a title, x, y, where y is feasible, the best x, and whether x moves in whole steps."""
    columns = min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(_WIDTH, 0.5 + rows * (2.9 if rows == 1 else 2.1)), layout="constrained")
    for number, (title, x, y, feasible, chosen, whole) in enumerate(panels, start=1):
        axes, style = (
            figure.add_subplot(rows, columns, number),
            {"marker": "o" if whole else "", "markersize": 3},
        )
        handles = [
            *axes.plot(x, y, color="#999999", linestyle=":", **style),  # type: ignore[arg-type]
            *axes.plot(x, np.where(feasible, y, np.nan), color=COLOURS[0], **style),  # type: ignore[arg-type]
            *axes.plot(chosen, best, "*", color=COLOURS[5], markersize=11),
        ]
        axes.set_xlabel(short(title, (70, 30, 20)[columns - 1], 3))
        ticks(axes.yaxis)
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_locator(MaxNLocator(12 // columns, integer=whole, steps=[1, 2, 5, 10]))
    figure.supylabel(short(y_title, 34), fontsize="medium")
    shown = slice(1, None) if all(panel[3].all() for panel in panels) else slice(None)
    legend_above(figure, handles[shown], ["Outside the limits", "Within the limits", "Best plan"][shown])
    return figure


def trade_off(
    front: tuple[FloatArray, FloatArray],
    points: Sequence[tuple[str, float, float]],
    x: tuple[str, Scale],
    y: tuple[str, Scale],
) -> Figure:
    """The first point is the best plan."""
    figure, axes = new_axes(3.6)
    handles = axes.plot(*front, color=COLOURS[0], drawstyle="steps-pre", marker=".", markersize=3)
    for number, (_, across, up) in enumerate(points):
        colour, marker = COLOURS[(5 + number) % len(COLOURS)], "*osD^vPXh"[number % 9]
        handles += axes.plot(across, up, marker, color=colour, markersize=7 if number else 14)
    for axis, (name, scale) in ((axes.xaxis, x), (axes.yaxis, y)):
        axis.set_label_text(short(scale.title(name), 44))
        ticks(axis, scale.factor)
    legend_beside(figure, handles, ["The front", *(point[0] for point in points)])
    return figure
