"""The charts of a calibration. They take plain labels and numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from sdmodels.arrays import BoolArray, FloatArray, IndexArray
from sdmodels.report.drawing import (
    FULL_WIDTH,
    legend_above,
    new_axes,
    row_axes,
    short,
    ticks,
    time_ticks,
)
from sdmodels.report.study.appearance import NEUTRALS
from sdmodels.report.study.marks import DrawnPlan, set_plan_title

_SLATE = NEUTRALS[1]
_LIGHT_GREY = NEUTRALS[3]
_HELD_OUT = "#eeeeee"
_BAND_TINT = 0.22
# A figure outside the limits has a larger mark, by this many points.
_OUTSIDE_GROWTH = 3.5
_UNCALIBRATED_STYLE: dict[str, Any] = {"color": "#9aa1a7", "linewidth": 1.0, "linestyle": "--"}

# A longer time between two figures, in units of the median time, is a gap in the history.
_GAP_IF_REGULAR = 1.5
_GAP_IF_IRREGULAR = 8
# Two lengths of time that differ by less than this share are alike, as months are.
_ALIKE = 0.12
# The y axis grows by at most so many times its span, to take in the uncalibrated model.
_ROOM_FOR_UNCALIBRATED = 1.0
_MARGIN = 0.06
# A longer series gets smaller marks.
_MANY_POINTS = 60
# More marks would only blacken a chart, and swell its file.
_MOST_DRAWS = 800


@dataclass(frozen=True, kw_only=True)
class HistoryPanel:
    """One history beside the model. Each array has a value for each time; the limits may be NaN."""

    title: str
    times: FloatArray
    over: float | None  # if the figures are totals from each time to that time plus `over`
    observed: FloatArray
    fitted: FloatArray
    uncalibrated: FloatArray | None
    low: FloatArray
    high: FloatArray
    held_out: BoolArray
    is_outside: BoolArray


@dataclass(frozen=True, kw_only=True)
class EstimateRow:
    """One estimate. Its numbers are shares of the way through its range; the posterior's may be NaN."""

    label: str
    ends: tuple[str, str]  # of the range, as text
    prior: tuple[float, float]
    posterior: tuple[float, float]
    estimate: float | None


def histories(panels: Sequence[HistoryPanel], plan: DrawnPlan, x_title: str, columns: int) -> Figure:
    """Draw each history against the model in the scenario `plan`, with its prediction band."""
    rows = math.ceil(len(panels) / columns)
    row_height = 2.5 if len(panels) == 1 else 1.7
    figure = Figure(figsize=(FULL_WIDTH, 0.8 + rows * row_height))
    figure.set_layout_engine("constrained", h_pad=0.08)
    for number, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, number)
        _draw_model(axes, panel, plan)
        _draw_figures(axes, panel)
        _set_y_limits(axes, panel)
        axes.set_title(short(panel.title, width=90 // columns), fontsize="medium", loc="left")
        ticks(axes.yaxis)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        time_ticks(axes, most=16 // columns)
    figure.supxlabel(short(x_title, width=60), fontsize="medium")
    legend = _history_legend(panels, plan)
    legend_above(figure, list(legend.values()), list(legend))
    return figure


def _are_steps(panel: HistoryPanel) -> bool:
    """Whether the figures are totals over periods that do not overlap."""
    return panel.over is not None and bool((np.diff(panel.times) >= (1 - _ALIKE) * panel.over).all())


def _middles(panel: HistoryPanel) -> FloatArray:
    return panel.times + (panel.over or 0) / 2


def stretches(panel: HistoryPanel) -> list[IndexArray]:
    """The positions of the figures, split at each gap in the history."""
    positions = np.arange(len(panel.times))
    spacings = np.diff(panel.times)
    if not len(spacings):
        return [positions]
    if panel.over and _are_steps(panel):
        longest = (1 + _ALIKE) * panel.over
    else:
        usual = float(np.quantile(spacings, 0.5, method="lower"))
        is_regular = np.mean(np.abs(spacings / usual - 1) < _ALIKE) >= 0.5
        longest = usual * (_GAP_IF_REGULAR if is_regular else _GAP_IF_IRREGULAR)
    return np.split(positions, np.flatnonzero(spacings > longest) + 1)


def _outline(panel: HistoryPanel) -> tuple[FloatArray, IndexArray]:
    """The times at which the model's curves turn, and the figure that each belongs to. A gap is NaN."""
    middles = _middles(panel)
    # A figure between two gaps is drawn this far to each side, so that it can be seen.
    half_width = (np.ptp(middles) or 1) / 150
    times: list[FloatArray] = []
    positions: list[IndexArray] = []
    for stretch in stretches(panel):
        if panel.over and _are_steps(panel):
            times.append(np.add.outer(panel.times[stretch], [0, panel.over]).ravel())
            positions.append(np.repeat(stretch, 2))
        elif len(stretch) == 1:
            times.append(middles[stretch] + np.array([-half_width, half_width]))
            positions.append(np.repeat(stretch, 2))
        else:
            times.append(middles[stretch])
            positions.append(stretch)
        times.append(np.array([np.nan]))
        positions.append(stretch[-1:])
    return np.concatenate(times), np.concatenate(positions)


def _model_style(plan: DrawnPlan) -> dict[str, Any]:
    """The plan's marker stands only in the legend: on the curve it would be taken for history."""
    return plan.marker_style(size=5) | {
        "linestyle": "-",
        "linewidth": 1.7,
    }


def _draw_model(axes: Axes, panel: HistoryPanel, plan: DrawnPlan) -> None:
    times, positions = _outline(panel)
    axes.fill_between(
        times, panel.low[positions], panel.high[positions], color=plan.tint(_BAND_TINT), linewidth=0
    )
    if panel.uncalibrated is not None:
        axes.plot(times, panel.uncalibrated[positions], **_UNCALIBRATED_STYLE)
    (curve,) = axes.plot(times, panel.fitted[positions], **_model_style(plan))
    curve.set_marker("")
    if len(panel.times) == 1:
        axes.set_xlim(panel.times[0] - 1, panel.times[0] + (panel.over or 0) + 1)
    else:
        axes.margins(x=0.02)


def _draw_figures(axes: Axes, panel: HistoryPanel) -> None:
    middles = _middles(panel)
    size = 2.5 if len(middles) > _MANY_POINTS else 4.5
    for is_outside, marker, growth in ((False, "o", 0), (True, "d", _OUTSIDE_GROWTH)):
        for is_held_out, fill in ((False, "black"), (True, "white")):
            chosen = (panel.is_outside == is_outside) & (panel.held_out == is_held_out)
            values = panel.observed[chosen]
            axes.plot(
                middles[chosen], values, marker, color="black", markerfacecolor=fill, markersize=size + growth
            )
    if panel.held_out.any():
        left, right = axes.get_xlim()
        first = int(panel.held_out.argmax())
        start = middles[first - 1 : first + 1].mean() if first else left
        axes.axvspan(start, right, color=_HELD_OUT, linewidth=0, zorder=0)
        axes.set_xlim(left, right)


def _set_y_limits(axes: Axes, panel: HistoryPanel) -> None:
    """Keep a far-off uncalibrated model from flattening the rest, and say where it went."""
    values = np.concatenate([panel.observed, panel.fitted, panel.low, panel.high])
    bottom = values[np.isfinite(values)].min()
    top = values[np.isfinite(values)].max()
    span = (top - bottom) or abs(top) or 1
    if panel.uncalibrated is not None:
        room = _ROOM_FOR_UNCALIBRATED * span
        near = panel.uncalibrated[(panel.uncalibrated >= bottom - room) & (panel.uncalibrated <= top + room)]
        bottom = near.min(initial=bottom)
        top = near.max(initial=top)
        if not len(near):
            note = "Before calibration: off the scale"
            axes.text(0.01, 0.99, note, transform=axes.transAxes, va="top", fontsize="small", color="#666666")
            top += 2 * _MARGIN * span
    margin = _MARGIN * max(top - bottom, span)
    axes.set_ylim(bottom - margin, top + margin)


def _history_legend(panels: Sequence[HistoryPanel], plan: DrawnPlan) -> dict[str, Any]:
    legend: dict[str, Any] = {
        "History": Line2D([], [], marker="o", linestyle="", color="black", markersize=4.5),
        "Calibrated model": Line2D([], [], **_model_style(plan)),
    }
    if any(np.isfinite(panel.low).any() for panel in panels):
        legend["95% prediction limits"] = Patch(color=plan.tint(_BAND_TINT))
    if any(panel.is_outside.any() for panel in panels):
        legend["Outside the limits"] = Line2D([], [], marker="d", linestyle="", color="black", markersize=8)
    if any(panel.held_out.any() for panel in panels):
        hollow = Line2D(
            [], [], marker="o", linestyle="", color="black", markerfacecolor="white", markersize=4.5
        )
        legend["Held out"] = (Patch(color=_HELD_OUT), hollow)
    if any(panel.uncalibrated is not None for panel in panels):
        legend["Before calibration"] = Line2D([], [], **_UNCALIBRATED_STYLE)
    return legend


def estimates(rows: Sequence[EstimateRow]) -> Figure:
    """Draw each estimate, its posterior and its prior on a line from one end of its range to the other."""
    figure, axes = row_axes([row.label for row in rows], extra=0.8)
    figure.set_layout_engine("constrained", w_pad=0.12)  # long names come out wider in a browser
    positions = np.arange(len(rows))
    axes.hlines(positions, 0, 1, color="#777777", linewidth=0.7, zorder=1)
    axes.plot(np.tile([0, 1], len(rows)), np.repeat(positions, 2), "|", color="#777777", markersize=8)
    legend: dict[str, Any] = {}
    low, high = np.array([row.posterior for row in rows]).T
    if np.isfinite(low).any():
        prior_low, prior_high = np.array([row.prior for row in rows]).T
        legend["95% before (prior)"] = axes.barh(
            positions, prior_high - prior_low, height=0.56, left=prior_low, color=_LIGHT_GREY
        )
        legend["95% after (posterior)"] = axes.barh(
            positions, high - low, height=0.34, left=low, color=_SLATE
        )
    marks = [np.nan if row.estimate is None else row.estimate for row in rows]
    (legend["Estimate"],) = axes.plot(
        marks, positions, "d", color="black", markerfacecolor="white", markersize=5
    )
    for position, row in enumerate(rows):
        for end, text, offset, side in ((0, row.ends[0], -6, "right"), (1, row.ends[1], 6, "left")):
            axes.annotate(
                text,
                (end, position),
                (offset, 0),
                textcoords="offset points",
                ha=side,
                va="center",
                size="small",
            )
    axes.set_xlim(-0.17, 1.17)
    axes.xaxis.set_visible(False)
    axes.spines[:].set_visible(False)
    legend_above(figure, list(legend.values()), list(legend))
    return figure


def joint_draws(draws: FloatArray, estimate: tuple[float, float], titles: Sequence[str]) -> Figure:
    """Draw the posterior of two unknowns, with a row of `draws` for each point, on half the page's width."""
    figure, axes = new_axes(height=3.3, width=FULL_WIDTH / 2)
    shown = draws[np.linspace(0, len(draws) - 1, min(len(draws), _MOST_DRAWS)).astype(int)]
    handles = axes.plot(*shown.T, ".", color=_SLATE, alpha=0.3, markersize=4, markeredgewidth=0)
    handles += axes.plot(*estimate, "d", color="black", markerfacecolor="white", markersize=6)
    for axis, title in zip((axes.xaxis, axes.yaxis), titles, strict=True):
        axis.set_label_text(short(title, width=26, lines=3))
        ticks(axis)
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    legend_above(figure, handles, ["Draws from the posterior", "Estimate"])
    return figure


def ranges_before_and_after(
    plan: DrawnPlan, labels: Sequence[str], before: FloatArray, after: FloatArray, title: str
) -> Figure:
    """Draw two ranges for each label. A row of `before` or `after` holds the two ends of one."""
    figure, axes = row_axes(labels, extra=1.25 + 0.2 * len(labels))
    set_plan_title(axes, plan, width=60)
    axes.use_sticky_edges = False
    positions = np.arange(len(labels))
    handles = []
    for ends, shift, colour in ((before, -0.18, _LIGHT_GREY), (after, 0.18, plan.colour)):
        low, high = ends.T
        # The edge keeps a range without width visible.
        bars = axes.barh(positions + shift, high - low, height=0.3, left=low, color=colour, edgecolor=colour)
        handles.append(bars)
    if min(before.min(), after.min()) < 0 < max(before.max(), after.max()):
        axes.axvline(0, color="black", linewidth=0.8)
    axes.set_xlabel(short(title, width=70))
    legend_above(figure, handles, ["95% before the history", "95% after it"])
    return figure
