"""The probability plot: the failures and the fitted law, on paper that makes a law a straight line.

References
----------
Meeker and Escobar, Statistical Methods for Reliability Data, 1998.
"""

import numpy as np
from matplotlib.axes import Axes

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.fitting.analysis import LogAnalysis
from sdmodels.lifetimes.fitting.empirical import plotting_positions
from sdmodels.lifetimes.fitting.group_fit import GroupFit
from sdmodels.lifetimes.laws.paper import ProbabilityPaper
from sdmodels.report import drawing
from sdmodels.report.fit.axes import (
    DATA_COLOUR,
    DESIGN_LIFE_COLOUR,
    FIT_COLOUR,
    age_title,
    draw_confidence_band,
    points_to_draw,
    set_log_age_axis,
)
from sdmodels.report.parts import Chart

# The paper has no place for a probability of 0 or 1. A curve stops this far short of them, ...
_CURVE_CLEARANCE = 1e-15
# ... and a point that is this close to 1 is left out.
_POINT_CLEARANCE = 1e-9
_CURVE_POINTS = 200
# The axis of age stretches to the design life, but not beyond this many times the oldest age.
_MAX_EXTRAPOLATION = 3
# The margin on either side of the ages, as a share of their span.
_LINEAR_MARGIN = 0.15
_LOG_MARGIN = 0.12
# The ticks, in percent. Where two are closer than this share of the axis, the earlier one stays.
_TICKS = (50, 10, 90, 1, 99, 0.1, 99.9, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 5, 20, 2, 70, 30, 0.5, 0.2, 0.05)
_LEAST_TICK_GAP = 1 / 16


def probability_plot(analysis: LogAnalysis, group: GroupFit, name: str) -> Chart:
    """The chart of a group's best law. `name` is that of its files."""
    law = group.best.fit.family.name
    paper = group.best.fit.family.paper
    ages, shares = plotting_positions(group.lives, group.observed)
    is_on_paper = shares < 1 - _POINT_CLEARANCE
    ages = ages[is_on_paper]
    shares = shares[is_on_paper]

    figure, axes = drawing.new_axes(4.0)
    curve_ages = _set_age_axis(axes, paper, group, ages)
    fitted, low, high = group.best.failed_by(curve_ages)
    drawn = points_to_draw(len(ages))
    points = _ordinates(paper, shares[drawn])
    axes.plot(ages[drawn], points, "o", color=DATA_COLOUR, markersize=4, label="Failures", zorder=3)
    axes.plot(curve_ages, _ordinates(paper, fitted), color=FIT_COLOUR, label=law)
    if group.best.region:
        draw_confidence_band(axes, analysis, curve_ages, _ordinates(paper, low), _ordinates(paper, high))
    if group.design_life and curve_ages[0] < group.design_life < curve_ages[-1]:
        axes.axvline(group.design_life, color=DESIGN_LIFE_COLOUR, linestyle="--", label="Design life")
    _set_probability_axis(axes, paper, shares, fitted[-1])
    axes.set_xlabel(age_title(analysis, group))
    drawing.legend_above(figure, *axes.get_legend_handles_labels())

    caption = f"Probability plot on {paper.title} paper. The law suits the log if the points follow the line."
    if len(drawn) < len(ages):
        caption += " A selection of the failures is drawn."
    return Chart(name, caption, figure)


def _ordinates(paper: ProbabilityPaper, shares: FloatArray) -> FloatArray:
    """Where these probabilities of failure lie on the paper's vertical scale."""
    shares = np.clip(shares, _CURVE_CLEARANCE, 1 - _CURVE_CLEARANCE)
    return paper.ordinate(shares)


def _set_age_axis(
    axes: Axes, paper: ProbabilityPaper, group: GroupFit, failure_ages: FloatArray
) -> FloatArray:
    """Set the scale and the limits, and return ages across them at which to draw the fit."""
    lives = group.lives
    youngest = min(failure_ages.min(initial=np.inf), lives.high.min())
    oldest = max(lives.oldest, min(group.design_life or 0, _MAX_EXTRAPOLATION * lives.oldest))
    if not paper.has_log_ages:
        margin = _LINEAR_MARGIN * (oldest - youngest or oldest)
        ages = np.linspace(max(youngest - margin, 0), oldest + margin, _CURVE_POINTS)
        axes.set_xlim(ages[0], ages[-1])
        drawing.ticks(axes.xaxis)
    else:
        factor = (oldest / youngest) ** _LOG_MARGIN if oldest > youngest else 2
        ages = np.geomspace(youngest / factor, oldest * factor, _CURVE_POINTS)
        set_log_age_axis(axes, ages[0], ages[-1])
    return np.asarray(ages, float)


def _set_probability_axis(
    axes: Axes, paper: ProbabilityPaper, shares: FloatArray, last_fitted: float
) -> None:
    """The axis holds every point, 5%, and the fit up to 90%, with a margin of a factor of 3 in each tail."""
    lowest = min(shares.min(initial=0.5) / 3, 0.05)
    highest_shown = max(shares.max(initial=0), min(last_fitted, 0.9))
    highest = 1 - (1 - highest_shown) / 3
    bottom, top = _ordinates(paper, np.array([lowest, highest]))
    least_gap = (top - bottom) * _LEAST_TICK_GAP
    labels: dict[float, str] = {}
    for percent in _TICKS:
        ordinate = float(_ordinates(paper, np.array(percent / 100)))
        if bottom <= ordinate <= top and all(abs(ordinate - other) > least_gap for other in labels):
            labels[ordinate] = f"{percent:g}%"
    axes.set_yticks(list(labels), list(labels.values()))
    axes.set(ylim=(bottom, top), ylabel="Share failed")
    axes.yaxis.grid(True)
