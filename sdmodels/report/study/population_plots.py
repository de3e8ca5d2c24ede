"""The charts of a population. They take plain labels and numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from sdmodels.arrays import FloatArray
from sdmodels.report.drawing import (
    FULL_WIDTH,
    legend_above,
    short,
    ticks,
    time_ticks,
)
from sdmodels.report.study.appearance import NEUTRALS
from sdmodels.report.study.marks import DrawnPlan, part_style, set_plan_title

_GREY = NEUTRALS[1]
_LIGHT_GREY = NEUTRALS[3]
_BAND_OPACITY = 0.22
_MOST_COLUMNS = 3
_MOST_PEAK_RATIO = 2.5
_RANGE_LABEL = "90% of histories"


@dataclass(frozen=True, kw_only=True)
class PeriodCurve:
    """A quantity in each period, with its range. The range is NaN if there is none."""

    edges: FloatArray  # of the periods
    mean: FloatArray
    low: FloatArray
    high: FloatArray

    @property
    def has_range(self) -> bool:
        return not np.isnan(self.low).all()


@dataclass(frozen=True, kw_only=True)
class CountRow:
    """The counts of one scenario."""

    plan: DrawnPlan
    curves: Mapping[str, PeriodCurve]  # by the title of the column


@dataclass(frozen=True, kw_only=True)
class AgeCurve:
    """The units of one scenario in each band of age, at one time."""

    plan: DrawnPlan
    units: FloatArray


@dataclass(frozen=True, kw_only=True)
class SpendingPanel:
    """The spending of one scenario."""

    plan: DrawnPlan
    total: PeriodCurve
    kinds: Mapping[str, FloatArray]  # the mean in each period, by label


def _steps(axes: Axes, edges: FloatArray, values: FloatArray, **style: Any) -> Line2D:
    (line,) = axes.plot(edges, np.append(values, values[-1]), drawstyle="steps-post", **style)
    return line


def _band(axes: Axes, edges: FloatArray, low: FloatArray, high: FloatArray, **style: Any) -> Any:
    lower = np.append(low, low[-1])
    upper = np.append(high, high[-1])
    return axes.fill_between(edges, lower, upper, step="post", linewidth=0, **style)


def _finish(axes: Axes, columns: int) -> None:
    """Give a small panel few ticks, and start its y axis at zero unless it has negative values."""
    axes.margins(x=0)
    axes.set_ylim(bottom=min(axes.dataLim.y0, 0))
    ticks(axes.yaxis)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    time_ticks(axes, most=8 if columns < _MOST_COLUMNS else 6)


def count_rows(rows: Sequence[CountRow], x_title: str) -> Figure:
    """Draw a row of panels for each scenario, and a column for each count, with a y axis of its own.

    The first scenario's means are repeated in the other rows, for comparison.
    """
    titles = list(rows[0].curves)
    row_height = 2.2 if len(rows) == 1 else 1.1
    figure = Figure(figsize=(FULL_WIDTH, 0.9 + row_height * len(rows)), layout="constrained")
    grid = figure.subplots(len(rows), len(titles), sharex=True, sharey="col", squeeze=False)
    legend: dict[str, Any] = {"Mean": Line2D([], [], color=NEUTRALS[0], linewidth=1.6)}
    for panels, row in zip(grid, rows, strict=True):
        colour = row.plan.colour
        for axes, title in zip(panels, titles, strict=True):
            curve = row.curves[title]
            style = row.plan.curve_style(len(curve.mean)) | {"linestyle": "-", "linewidth": 1.6}
            _steps(axes, curve.edges, curve.mean, **style)
            if curve.has_range:
                _band(axes, curve.edges, curve.low, curve.high, color=colour, alpha=_BAND_OPACITY)
                legend.setdefault(_RANGE_LABEL, Patch(color=_LIGHT_GREY))
            if row is not rows[0]:
                first = rows[0].curves[title]
                line = _steps(axes, first.edges, first.mean, color=_GREY, linewidth=0.7, zorder=1.5)
                legend.setdefault("Mean of the top row", line)
        panels[0].set_ylabel(short(row.plan.label, width=14, lines=3))
    for axes, title in zip(grid[0], titles, strict=True):
        axes.set_title(short(title, width=93 // len(titles)), fontsize="medium")
    for axes in grid.flat:
        _finish(axes, len(titles))
    figure.supxlabel(short(x_title, width=60), fontsize="medium")
    legend_above(figure, list(legend.values()), list(legend))
    return figure


def _age_steps(axes: Axes, curve: AgeCurve, band_width: float, number: int, curves: int) -> Line2D:
    """Draw a profile through the start and the middle of each band, and mark some of the middles."""
    ages = band_width / 2 * np.arange(2 * len(curve.units) + 1, dtype=np.float64)
    style = curve.plan.curve_style(len(curve.units), number, curves)
    style["markevery"] = [2 * band + 1 for band in style["markevery"]]
    return _steps(axes, ages, np.repeat(curve.units, 2), linewidth=1.3, **style)


def age_panels(
    panels: Mapping[str, Sequence[AgeCurve]], band_width: float, x_title: str, y_title: str
) -> Figure:
    """Draw a panel for each time, by title, with the scenarios overlaid.

    If all scenarios agree in a panel, as they usually do at the start, it has plain bars.
    """
    figure = Figure(figsize=(FULL_WIDTH, 2.9), layout="constrained")
    first_peak, *later_peaks = (max(curve.units.max() for curve in curves) for curves in panels.values())
    # Units that start at one age would flatten the later profiles on a shared axis.
    shares_y = bool(first_peak <= _MOST_PEAK_RATIO * max(later_peaks))
    row = figure.subplots(1, len(panels), sharex=True, sharey=shares_y, gridspec_kw={"wspace": 0.08})
    legend: dict[str, Any] = {}
    for axes, (title, curves) in zip(row, panels.items(), strict=True):
        first = np.trim_zeros(curves[0].units, "b")
        if all(np.array_equal(np.trim_zeros(curve.units, "b"), first) for curve in curves):
            left_edges = band_width * np.arange(len(first))
            axes.bar(left_edges, first, band_width, align="edge", color=_LIGHT_GREY, edgecolor="white")
        else:
            for number, curve in enumerate(curves):
                line = _age_steps(axes, curve, band_width, number, len(curves))
                legend.setdefault(curve.plan.label, line)
        axes.set_title(short(title), fontsize="medium")
    for axes in row:
        _finish(axes, len(panels))
    row[0].set_ylabel(short(y_title, width=36))
    figure.supxlabel(short(x_title, width=60), fontsize="medium")
    if legend:
        legend_above(figure, list(legend.values()), list(legend))
    return figure


def spending_panels(panels: Sequence[SpendingPanel], x_title: str, y_title: str) -> Figure:
    """Draw a panel for each scenario, with the kinds stacked. Negative amounts go below the axis."""
    rows = math.ceil(len(panels) / _MOST_COLUMNS)
    columns = math.ceil(len(panels) / rows)
    row_height = 2.5 if rows == 1 else 1.6
    figure = Figure(figsize=(FULL_WIDTH, 0.9 + row_height * rows), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    kinds = list(dict.fromkeys(kind for panel in panels for kind in panel.kinds))
    styles = {kind: part_style(number) for number, kind in enumerate(kinds)}
    legend: dict[str, Any] = {kind: Patch(**style) for kind, style in styles.items()}
    for axes, panel in zip(grid.flat, panels, strict=False):
        total = panel.total
        tops = np.zeros(len(total.mean))
        bottoms = np.zeros(len(total.mean))
        for kind, amounts in panel.kinds.items():
            base = np.where(amounts < 0, bottoms, tops)
            _band(axes, total.edges, base, base + amounts, **styles[kind])
            tops = tops + np.maximum(amounts, 0)
            bottoms = bottoms + np.minimum(amounts, 0)
        if total.has_range:
            middles = (total.edges[:-1] + total.edges[1:]) / 2
            whiskers = axes.vlines(middles, total.low, total.high, color=NEUTRALS[0], linewidth=0.35)
            legend.setdefault(f"The total in {_RANGE_LABEL}", whiskers)
        set_plan_title(axes, panel.plan, width=75 // columns)
    for number in range(len(panels), rows * columns):
        grid.flat[number].remove()
        grid.flat[number - columns].tick_params(labelbottom=True)
    lowest = min(axes.dataLim.y0 for axes in figure.axes)
    for axes in figure.axes:
        _finish(axes, columns)
    figure.axes[0].set_ylim(bottom=min(lowest, 0))
    figure.supxlabel(short(x_title, width=60), fontsize="medium")
    figure.supylabel(short(y_title, width=34, lines=3), fontsize="medium")
    legend_above(figure, list(legend.values()), list(legend))
    return figure
