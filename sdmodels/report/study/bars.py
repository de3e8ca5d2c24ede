"""A study's charts with a row for each plan, input, component or unit. They take plain labels and numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from sdmodels.arrays import FloatArray
from sdmodels.report.drawing import FULL_WIDTH, legend_above, legend_beside, row_axes, short, ticks
from sdmodels.report.numbers import Scale
from sdmodels.report.study.appearance import NEUTRALS
from sdmodels.report.study.marks import DrawnPlan, mark_rows, part_style, set_plan_title

_INK = NEUTRALS[0]
# Dark and light, for two measures of the same thing.
_PAIRED_COLOURS = (NEUTRALS[1], NEUTRALS[3])
_BAR_HEIGHT = 0.66
_RANGE_TINT = 0.35
# The share of the bars' span that is left free for each character at their ends, at the page's full width.
_ROOM_PER_CHARACTER = 0.022
# From this size on, the labels of an axis need more room.
_LONG_TICK = 1e7
# The characters in a line of a row's label.
_WRAP = 44
_WRAP_IF_NARROW = 22
# The characters in a row of a narrow chart's legend, and those that each entry's sample takes.
_LEGEND_WIDTH_IF_NARROW = 50
_LEGEND_GAP = 5


@dataclass(frozen=True, kw_only=True)
class RangeRow:
    """The spread of an output over the histories of one plan."""

    plan: DrawnPlan
    low: float  # the 5th percentile
    high: float  # the 95th
    mean: float
    median: float
    tail_mean: float


@dataclass(frozen=True, kw_only=True)
class UnitRow:
    """One unit of a fleet: its risk with the baseline strategy, and with its best one."""

    label: str
    baseline_risk: float
    best: DrawnPlan
    best_risk: float


def _plan_axes(plans: Sequence[DrawnPlan], extra: float) -> tuple[Figure, Axes]:
    figure, axes = row_axes([plan.label for plan in plans], extra, wrap=36)
    mark_rows(axes, plans)
    return figure, axes


def _label_ends(axes: Axes, ends: FloatArray, texts: Sequence[str], left: float, right: float) -> None:
    """Put a text at each bar's end, and let the axis reach from `left` to `right` and past those texts."""
    for row, (end, text) in enumerate(zip(ends, texts, strict=True)):
        axes.annotate(text, (end, row), xytext=(5, 0), textcoords="offset points", va="center")
    narrowing = FULL_WIDTH / axes.figure.bbox.width * axes.figure.dpi
    room = _ROOM_PER_CHARACTER * narrowing * (max(map(len, texts)) + 1)
    axes.set_xlim(left, right + (room * (right - left) or 1))


def _value_axis(axes: Axes, scale: Scale, title: str, width: int = 48) -> None:
    axes.set_xlabel(short(scale.title(title), width))
    ticks(axes.xaxis, scale.factor)
    if max(map(abs, axes.get_xlim())) >= _LONG_TICK:
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))


def _stack(
    axes: Axes, parts: Mapping[str, Sequence[float]], scale: Scale, reach: float = 0
) -> dict[str, Any]:
    """Draw the parts end to end, with the total after them, and return the entries of the legend.

    Negative parts go left of zero. A bar then no longer ends at its total, so a mark shows where that is.
    """
    amounts = np.array(list(parts.values()))  # a row for each part
    rows = range(amounts.shape[1])
    right_ends = np.zeros(len(rows))
    left_ends = np.zeros(len(rows))
    legend: dict[str, Any] = {}
    for number, (name, values) in enumerate(zip(parts, amounts, strict=True)):
        starts = np.where(values < 0, left_ends, right_ends)
        legend[name] = axes.barh(rows, values, _BAR_HEIGHT, starts, linewidth=0.5, **part_style(number))
        right_ends = right_ends + np.maximum(values, 0)
        left_ends = left_ends + np.minimum(values, 0)
    totals = right_ends + left_ends
    _label_ends(
        axes,
        right_ends,
        [scale.bare(total) for total in totals],
        left_ends.min(),
        max(right_ends.max(), reach),
    )
    if left_ends.any():
        axes.axvline(0, color="black", linewidth=0.8)
        (legend["Net total"],) = axes.plot(totals, rows, "d", color="black", markerfacecolor="white", ms=5)
    return legend


def split_by_plan(
    plans: Sequence[DrawnPlan], parts: Mapping[str, Sequence[float]], scale: Scale, title: str
) -> Figure:
    """Draw a bar for each plan, split into parts. Each part holds a value for each plan."""
    legend_rows = (len(parts) + 2) // 3
    figure, axes = _plan_axes(plans, extra=0.7 + 0.25 * legend_rows)
    legend = _stack(axes, parts, scale)
    _value_axis(axes, scale, title)
    legend_above(figure, list(legend.values()), list(legend))
    return figure


def plan_bars(
    plans: Sequence[DrawnPlan], values: Sequence[float], texts: Sequence[str], scale: Scale, title: str
) -> Figure:
    """Draw a bar for each plan in its own colour, with a text at its end."""
    figure, axes = _plan_axes(plans, extra=0.7)
    axes.barh(range(len(plans)), values, _BAR_HEIGHT, color=[plan.colour for plan in plans])
    _label_ends(axes, np.maximum(values, 0), texts, min(*values, 0), max(*values, 0))
    _value_axis(axes, scale, title)
    return figure


def chance_bars(
    plans: Sequence[DrawnPlan], chances: Sequence[float], texts: Sequence[str], title: str
) -> Figure:
    """Draw each plan's chance on an axis from 0 to 100%, with a text beside its bar."""
    figure, axes = _plan_axes(plans, extra=0.7)
    rows = range(len(plans))
    axes.barh(rows, chances, _BAR_HEIGHT, color=[plan.colour for plan in plans])
    for row, text in enumerate(texts):
        axes.annotate(text, (1, row), xytext=(8, 0), textcoords="offset points", va="center")
    axes.set_xlim(0, 1)
    _value_axis(axes, Scale(units="%", factor=100, pattern=".0f"), title)
    return figure


def input_bars(labels: Sequence[str], values: Sequence[float], scale: Scale, title: str) -> Figure:
    """Draw a plain bar for each input, with its value at the end."""
    figure, axes = row_axes(labels, extra=0.7, wrap=_WRAP)
    _stack(axes, {"": values}, scale)
    _value_axis(axes, scale, title)
    return figure


def split_within_plan(
    plan: DrawnPlan,
    labels: Sequence[str],
    parts: Mapping[str, Sequence[float]],
    scale: Scale,
    title: str,
    reach: float,
) -> Figure:
    """Draw one plan's bars, split into parts, on half of the page's width.

    The axis goes at least as far as `reach`, so that two such charts can have one scale.
    """
    legend_rows = 1 if len(parts) > 1 else 0
    if sum(len(name) + _LEGEND_GAP for name in parts) > _LEGEND_WIDTH_IF_NARROW:
        legend_rows *= sum(short(name).count("\n") + 1 for name in parts)
    title_width = 2 * _WRAP_IF_NARROW + 1 - min(max(map(len, labels)), _WRAP_IF_NARROW)
    extra = 1.1 + 0.2 * legend_rows + 0.16 * short(plan.label, title_width).count("\n")
    figure, axes = row_axes(labels, extra, width=FULL_WIDTH / 2, wrap=_WRAP_IF_NARROW)
    legend = _stack(axes, parts, scale, reach)
    _value_axis(axes, scale, title, width=26)
    axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    set_plan_title(axes, plan, title_width)
    if legend_rows:
        legend_above(figure, list(legend.values()), list(legend))
    return figure


def ranges(rows: Sequence[RangeRow], tail_name: str, scale: Scale, title: str) -> Figure:
    """Draw each plan's range over the histories, with its mean, its median and the mean of its tail."""
    figure, axes = _plan_axes([row.plan for row in rows], extra=0.95)
    positions = range(len(rows))
    widths = [row.high - row.low for row in rows]
    tints = [row.plan.tint(_RANGE_TINT) for row in rows]
    axes.barh(positions, widths, height=0.56, left=[row.low for row in rows], color=tints)
    legend: dict[str, Any] = {"90% of histories": Patch(color=NEUTRALS[3])}
    for name, values, marker, size in (
        ("Median", [row.median for row in rows], "|", 11),
        ("Mean", [row.mean for row in rows], ".", 9),
        (f"Mean of the {tail_name}", [row.tail_mean for row in rows], "x", 6),
    ):
        (legend[name],) = axes.plot(values, positions, marker, color=_INK, markersize=size)
    axes.use_sticky_edges = False
    _value_axis(axes, scale, title)
    legend_above(figure, list(legend.values()), list(legend))
    return figure


def unit_risks(rows: Sequence[UnitRow], baseline: DrawnPlan, scale: Scale, title: str) -> Figure:
    """Draw each unit's risk with the baseline strategy, and where its best strategy takes that."""
    figure, axes = row_axes([row.label for row in rows], extra=0.7)
    markers: dict[DrawnPlan, Line2D] = {}
    for position, row in enumerate(rows):
        axes.plot([row.baseline_risk, row.best_risk], [position] * 2, color=NEUTRALS[2], linewidth=1.2)
        for plan, risk in ((baseline, row.baseline_risk), (row.best, row.best_risk)):
            (markers[plan],) = axes.plot(risk, position, **plan.marker_style())
    if 0 <= axes.dataLim.x0 < axes.dataLim.x1 / 2:
        axes.set_xlim(left=0)
    _value_axis(axes, scale, title, width=50)
    legend_beside(figure, list(markers.values()), [plan.label for plan in markers])
    return figure


def interval_bars(
    labels: Sequence[str], groups: Mapping[str, tuple[ArrayLike, ArrayLike]], title: str, narrow: bool
) -> Figure:
    """Draw one or two bars with whiskers for each label. A narrow chart takes half of the page's width.

    Each group holds a value for each label, and the half-widths of their confidence intervals.
    """
    if narrow:
        figure, axes = row_axes(labels, extra=1.0, width=FULL_WIDTH / 2, wrap=_WRAP_IF_NARROW + 4)
    else:
        figure, axes = row_axes(labels, extra=0.95, wrap=_WRAP)
    bar_height = 0.76 / len(groups)
    middle = (len(groups) - 1) / 2
    handles = []
    for number, (values, half_widths) in enumerate(groups.values()):
        rows = np.arange(len(labels)) + (number - middle) * bar_height
        handles.append(axes.barh(rows, values, height=bar_height, color=_PAIRED_COLOURS[number]))
        reach = np.nan_to_num(half_widths)
        axes.hlines(rows, np.subtract(values, reach), np.add(values, reach), color="black", linewidth=0.9)
    axes.set_xlim(left=0)
    axes.set_xlabel(title)
    axes.xaxis.set_major_locator(MaxNLocator(3 if narrow else 6, steps=[1, 2, 2.5, 5, 10]))
    legend_above(figure, handles, list(groups))
    return figure
