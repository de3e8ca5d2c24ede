"""A study's charts of curves and points. They take plain labels and numbers. `bars` has the others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.report.drawing import (
    FULL_WIDTH,
    AxisQuantity,
    label_axes,
    legend_above,
    legend_beside,
    lines,
    new_axes,
    short,
    ticks,
    time_ticks,
)
from sdmodels.report.study.appearance import NEUTRALS
from sdmodels.report.study.marks import DrawnPlan, set_plan_title

_INK = NEUTRALS[0]
_GREY = NEUTRALS[2]
# The strength of a plan's colour in the band of 90% of the histories, and in that of 50%.
_OUTER_TINT = 0.22
_INNER_TINT = 0.48
_MOST_COLUMNS = 3
# The characters in a line of a panel's title, by the number of columns.
_TITLE_WIDTHS = {1: 70, 2: 30, 3: 20}
# The characters that the labels of an x axis may take up, across the whole page.
_TICK_CHARACTERS = 66
_MOST_TICKS = 12
# Numbers of this size may be years.
_YEARS = (1000, 3000)


@dataclass(frozen=True, kw_only=True)
class FanPanel:
    """The spread of a variable over time, in one scenario."""

    plan: DrawnPlan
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


@dataclass(frozen=True, kw_only=True)
class PlanPoint:
    """A plan as a point, with its own entry in the legend."""

    plan: DrawnPlan
    x: float
    y: float


def plan_curves(curves: Sequence[tuple[DrawnPlan, pd.Series]], x_title: str, y_title: str) -> Figure:
    """Draw a curve over time for each plan."""
    styles = [
        plan.curve_style(len(values), number, len(curves)) | {"linewidth": 1.4}
        for number, (plan, values) in enumerate(curves)
    ]
    return lines([(plan.label, values.index, values) for plan, values in curves], x_title, y_title, styles)


def _draw_points(axes: Axes, points: Sequence[PlanPoint]) -> list[Any]:
    return [axes.plot(point.x, point.y, **point.plan.marker_style(size=8))[0] for point in points]


def scatter(points: Sequence[PlanPoint], x: AxisQuantity, y: AxisQuantity, target: float | None) -> Figure:
    """Draw each plan as a point, and a vertical line at the target if there is one."""
    figure, axes = new_axes(height=3.0)
    handles = _draw_points(axes, points)
    labels = [point.plan.label for point in points]
    if target is not None:
        handles.append(axes.axvline(target, color=_INK, linestyle="--", linewidth=1))
        labels.append("Target")
    label_axes(axes, x, y)
    axes.margins(0.08)
    legend_beside(figure, handles, labels)
    return figure


def fans(panels: Sequence[FanPanel], x_title: str, y_title: str) -> Figure:
    """Draw fan charts side by side, on one y axis."""
    figure = Figure(figsize=(FULL_WIDTH, 2.9), layout="constrained")
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, panel in zip(row, panels, strict=True):
        times = panel.percentiles.index
        p05, p25, median, p75, p95 = panel.percentiles.to_numpy().T
        plan = panel.plan
        axes.fill_between(times, p05, p95, color=plan.tint(_OUTER_TINT), linewidth=0)
        axes.fill_between(times, p25, p75, color=plan.tint(_INNER_TINT), linewidth=0)
        axes.plot(times, median, color=plan.colour)
        (history,) = axes.plot(panel.history.index, panel.history, color=_INK, linestyle="--", linewidth=1)
        set_plan_title(axes, plan, width=34)
        axes.set_xlabel(short(x_title))
        axes.margins(x=0)
        time_ticks(axes, most=8)
        ticks(axes.yaxis)
    row[0].set_ylabel(short(y_title, width=22, lines=4))
    handles = [Patch(color=NEUTRALS[3]), Patch(color=_GREY), Line2D([], [], color=NEUTRALS[1]), history]
    legend_above(figure, handles, ["90% of histories", "50%", "Median", "One history"])
    return figure


def slices(panels: Sequence[SlicePanel], best: DrawnPlan, best_objective: float, y_title: str) -> Figure:
    """Draw a panel for each decision variable. The curve is dotted where the plan is outside the limits."""
    rows = math.ceil(len(panels) / _MOST_COLUMNS)
    columns = math.ceil(len(panels) / rows)
    row_height = 2.3 if rows == 1 else 1.8
    figure = Figure(figsize=(FULL_WIDTH, 0.5 + rows * row_height), layout="constrained")
    for number, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, number)
        marker = "." if panel.is_integer else ""
        within_limits = np.where(panel.feasible, panel.objective, np.nan)
        handles = axes.plot(
            panel.values, panel.objective, color=_GREY, linestyle=":", marker=marker, markersize=5
        )
        handles += axes.plot(panel.values, within_limits, color=_INK, marker=marker, markersize=5)
        handles += axes.plot(panel.best_value, best_objective, **best.marker_style(size=8))
        axes.set_xlabel(short(panel.title, width=_TITLE_WIDTHS[columns], lines=3))
        ticks(axes.yaxis)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        _choice_ticks(axes, panel, columns)
    figure.supylabel(short(y_title, width=34), fontsize="medium")
    labels = ["Outside the limits", "Within the limits", best.label]
    if all(panel.feasible.all() for panel in panels):
        handles = handles[2:]
        labels = labels[2:]
    legend_above(figure, handles, labels)
    return figure


def _choice_ticks(axes: Axes, panel: SlicePanel, columns: int) -> None:
    """Give the x axis as many ticks as its numbers leave room for. A year gets no separator."""
    largest = np.abs(panel.values).max()
    characters = len(f"{largest:,.0f}") + 2
    intervals = max(min(_MOST_TICKS, _TICK_CHARACTERS // characters) // columns, 2)
    ticks(axes.xaxis)
    axes.xaxis.grid(False)
    axes.xaxis.set_major_locator(MaxNLocator(intervals, integer=panel.is_integer, steps=[1, 2, 5, 10]))
    if _YEARS[0] <= largest < _YEARS[1]:
        axes.xaxis.set_major_formatter("{x:.10g}")


def pareto_front(
    front_x: FloatArray, front_y: FloatArray, points: Sequence[PlanPoint], x: AxisQuantity, y: AxisQuantity
) -> Figure:
    """Draw the Pareto front as steps, and some plans as points."""
    figure, axes = new_axes(height=3.0)
    handles = axes.plot(front_x, front_y, color=NEUTRALS[1], drawstyle="steps-pre", marker=".", markersize=3)
    handles += _draw_points(axes, points)
    label_axes(axes, x, y)
    legend_beside(figure, handles, ["The front", *(point.plan.label for point in points)])
    return figure
