"""The kinds of chart that only a study has. They take plain labels and numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.report.drawing import (
    COLOURS,
    FULL_WIDTH,
    AxisQuantity,
    ScatterPoint,
    label_axes,
    legend_above,
    legend_beside,
    new_axes,
    row_axes,
    short,
    ticks,
    time_ticks,
)
from sdmodels.report.numbers import Scale

_BLUE = COLOURS[0]
# What is to stand out is vermilion.
_ACCENT_NUMBER = 5
_ACCENT = COLOURS[_ACCENT_NUMBER]
# The marker, colour and size of each mark on a range.
_RANGE_MARKS = (("o", _BLUE, 6), ("|", "black", 13), ("D", _ACCENT, 6))
# The star is for the best plan.
_PLAN_MARKERS = "*osD^vPXh"
_MOST_COLUMNS = 3
# The characters in a line of a panel's title, by the number of columns.
_TITLE_WIDTHS = {1: 70, 2: 30, 3: 20}


@dataclass(frozen=True, kw_only=True)
class FanPanel:
    """The spread of a variable over time, in one scenario."""

    title: str
    percentiles: pd.DataFrame  # a row for each time; the columns are the 5th, 25th, 50th, 75th and 95th
    history: pd.Series


@dataclass(frozen=True, kw_only=True)
class SlicePanel:
    """The objective along one decision variable, with the others held as in the best plan."""

    title: str
    values: FloatArray  # of the decision variable
    objective: FloatArray
    feasible: BoolArray
    best_value: float
    is_integer: bool


def ranges(
    labels: Sequence[str], ends: FloatArray, marks: Mapping[str, Sequence[float]], scale: Scale, title: str
) -> Figure:
    """Draw a bar for each label, with up to three marks. A row of `ends` is a 5th and a 95th percentile."""
    figure, axes = row_axes(labels, extra=1.2)
    rows = range(len(labels))
    low, high = ends.T
    handles: list[Any] = [axes.barh(rows, high - low, height=0.5, left=low, color="#b9dcf2")]
    for values, (marker, colour, size) in zip(marks.values(), _RANGE_MARKS, strict=False):
        handles += axes.plot(values, rows, marker, color=colour, markersize=size)
    axes.use_sticky_edges = False
    axes.set_xlabel(short(scale.title(title), width=70))
    ticks(axes.xaxis, scale.factor)
    legend_above(figure, handles, ["90% of histories", *marks])
    return figure


def fans(panels: Sequence[FanPanel], x_title: str, y_title: str) -> Figure:
    """Draw fan charts side by side, on one y axis."""
    figure = Figure(figsize=(FULL_WIDTH, 3.4), layout="constrained")
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, panel in zip(row, panels, strict=True):
        times = panel.percentiles.index
        p05, p25, median, p75, p95 = panel.percentiles.to_numpy().T
        handles = [
            axes.fill_between(times, p05, p95, color="#d3e9f7", linewidth=0),
            axes.fill_between(times, p25, p75, color="#8fc7ea", linewidth=0),
            *axes.plot(times, median, color=_BLUE),
            *axes.plot(panel.history.index, panel.history, color=_ACCENT, linestyle="--", linewidth=1.2),
        ]
        axes.set_title(short(panel.title, width=36), fontsize="medium")
        axes.set_xlabel(short(x_title))
        axes.margins(x=0)
        time_ticks(axes, most=8)
        ticks(axes.yaxis)
    row[0].set_ylabel(short(y_title, width=36))
    legend_above(figure, handles, ["90% of histories", "50%", "Median", "One history"])
    return figure


def slices(panels: Sequence[SlicePanel], best_objective: float, y_title: str) -> Figure:
    """Draw a panel for each decision variable. The curve is dotted where the plan is outside the limits."""
    columns = min(len(panels), _MOST_COLUMNS)
    rows = math.ceil(len(panels) / columns)
    row_height = 2.9 if rows == 1 else 2.1
    figure = Figure(figsize=(FULL_WIDTH, 0.5 + rows * row_height), layout="constrained")
    for number, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, number)
        marker = "o" if panel.is_integer else ""
        within_limits = np.where(panel.feasible, panel.objective, np.nan)
        handles = axes.plot(
            panel.values, panel.objective, color="#999999", linestyle=":", marker=marker, markersize=3
        )
        handles += axes.plot(panel.values, within_limits, color=_BLUE, marker=marker, markersize=3)
        handles += axes.plot(panel.best_value, best_objective, "*", color=_ACCENT, markersize=11)
        axes.set_xlabel(short(panel.title, width=_TITLE_WIDTHS[columns], lines=3))
        ticks(axes.yaxis)
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_locator(
            MaxNLocator(12 // columns, integer=panel.is_integer, steps=[1, 2, 5, 10])
        )
    figure.supylabel(short(y_title, width=34), fontsize="medium")
    labels = ["Outside the limits", "Within the limits", "Best plan"]
    if all(panel.feasible.all() for panel in panels):
        handles = handles[1:]
        labels = labels[1:]
    legend_above(figure, handles, labels)
    return figure


def pareto_front(
    front_x: FloatArray, front_y: FloatArray, plans: Sequence[ScatterPoint], x: AxisQuantity, y: AxisQuantity
) -> Figure:
    """Draw the Pareto front as steps, and some plans as points. The first of them is the best plan."""
    figure, axes = new_axes(height=3.6)
    handles = axes.plot(front_x, front_y, color=_BLUE, drawstyle="steps-pre", marker=".", markersize=3)
    for number, point in enumerate(plans):
        colour = COLOURS[(_ACCENT_NUMBER + number) % len(COLOURS)]
        marker = _PLAN_MARKERS[number % len(_PLAN_MARKERS)]
        size = 14 if number == 0 else 7
        handles += axes.plot(point.x, point.y, marker, color=colour, markersize=size)
    label_axes(axes, x, y)
    legend_beside(figure, handles, ["The front", *(point.label for point in plans)])
    return figure
