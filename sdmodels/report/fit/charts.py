"""The charts of the report on a log."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.fitting.analysis import Analysis, GroupFit
from sdmodels.lifetimes.fitting.empirical import plotting_positions
from sdmodels.report import drawing
from sdmodels.report.fit.numbers import level, units
from sdmodels.report.parts import Chart, slug

_FIT, _DESIGN, _DATA = drawing.COLOURS[0], drawing.COLOURS[5], "#222222"
_MOST_POINTS, _MOST_GROUPS = 400, 25
# The ticks of probability paper. Where two are too close, the earlier one stays.
_PERCENTS = (50, 10, 90, 1, 99, 0.1, 99.9, 0.01, 1e-3, 1e-4, 1e-5, 1e-6, 5, 20, 2, 70, 30, 0.5, 0.2, 0.05)


def _thinned(size: int) -> Any:
    """Positions in a long series that keep both of its tails."""
    if size <= _MOST_POINTS:
        return np.arange(size)
    tail = np.geomspace(1, size, _MOST_POINTS // 4).astype(int)
    return np.unique(np.r_[tail - 1, size - tail, np.linspace(0, size - 1, _MOST_POINTS).astype(int)])


def _age_title(analysis: Analysis, group: GroupFit) -> str:
    return drawing.short(f"Age ({units(group) or analysis.heading(analysis.questions.time)})", 50, 1)


def _log_ages(axes: Axes, first: float, last: float) -> None:
    axes.set(xscale="log", xlim=(first, last))
    decades = np.log10(last / first)
    few = LogLocator(subs=(1, 2, 5) if decades < 3.5 else (1,), numticks=12 if decades < 3.5 else 7)
    axes.xaxis.set_major_locator(MaxNLocator(6) if decades < 0.8 else few)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.9g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.grid(True)


def _probability_plot(analysis: Analysis, group: GroupFit) -> tuple[Figure, str]:
    law = group.best.fit.family.name
    paper = law if law in ("normal", "lognormal") else "Weibull"

    def height(shares: FloatArray) -> FloatArray:
        shares = np.clip(shares, 1e-15, 1 - 1e-15)
        return np.log(-np.log1p(-shares)) if paper == "Weibull" else np.asarray(special.ndtri(shares))

    ages, shares = plotting_positions(group.lives, group.steps)
    ages, shares = ages[shares < 1 - 1e-9], shares[shares < 1 - 1e-9]
    first = min(ages.min(initial=np.inf), group.lives.high.min())
    last = max(group.lives.oldest, min(group.design_life or 0, 3 * group.lives.oldest))
    figure, axes = drawing.new_axes(4.0)
    if paper == "normal":
        margin = 0.15 * (last - first or last)
        grid = np.linspace(max(first - margin, 0), last + margin, 200)
        axes.set_xlim(grid[0], grid[-1])
        drawing.ticks(axes.xaxis)
    else:
        margin = (last / first) ** 0.12 if last > first else 2
        grid = np.geomspace(first / margin, last * margin, 200)
        _log_ages(axes, grid[0], grid[-1])
    fitted, low, high = group.best.failed_by(grid)
    shown = _thinned(len(ages))
    axes.plot(ages[shown], height(shares[shown]), "o", color=_DATA, markersize=4, label="Failures", zorder=3)
    axes.plot(grid, height(fitted), color=_FIT, label=law)
    if group.best.region:
        axes.fill_between(
            grid,
            height(low),
            height(high),
            color=_FIT,
            alpha=0.16,
            linewidth=0,
            label=f"{level(analysis)} bounds",
        )
    if group.design_life and grid[0] < group.design_life < grid[-1]:
        axes.axvline(group.design_life, color=_DESIGN, linestyle="--", label="Design life")
    ends = height(
        np.array(
            [
                min(shares.min(initial=0.5) / 3, 0.05),
                1 - (1 - max(shares.max(initial=0), min(fitted[-1], 0.9))) / 3,
            ]
        )
    )
    marks: dict[float, float] = {}
    for percent in _PERCENTS:
        at = float(height(np.array(percent / 100)))
        if ends[0] <= at <= ends[1] and all(abs(at - other) > (ends[1] - ends[0]) / 16 for other in marks):
            marks[at] = percent
    axes.set_yticks(list(marks), [f"{percent:g}%" for percent in marks.values()])
    axes.set(ylim=ends, xlabel=_age_title(analysis, group), ylabel="Share failed")
    axes.yaxis.grid(True)
    drawing.legend_above(figure, *axes.get_legend_handles_labels())
    thinned = " A selection of the failures is drawn." if len(shown) < len(ages) else ""
    return (
        figure,
        f"Probability plot on {paper} paper. The law suits the log if the points follow the line.{thinned}",
    )


def _curves(analysis: Analysis, group: GroupFit) -> Figure:
    figure = Figure(figsize=(7.6, 5.0), layout="constrained")
    (survival, distribution), (density, hazard) = panels = figure.subplots(2, 2, sharex=True)
    lives, law, steps = group.lives, group.best.fit.law, group.steps
    ages = np.linspace(0, lives.oldest * 1.1, 401)[1:]
    failed, low, high = group.best.failed_by(ages)
    shown = _thinned(len(steps.ages))
    before = np.r_[steps.first, steps.levels][shown]
    x = np.r_[steps.origin, np.c_[steps.starts[shown], steps.ages[shown]].ravel(), lives.oldest]
    y = np.r_[steps.first, np.c_[before, steps.levels[shown]].ravel(), steps.at(ages[-1:])]
    for axes, whole in ((survival, 1), (distribution, 0)):
        axes.plot(
            x,
            abs(whole - (1 - y)),
            color=_DATA,
            linewidth=1.1,
            label="Turnbull" if lives.has_interval_censoring else "Kaplan-Meier",
            zorder=3,
        )
        axes.plot(ages, abs(whole - failed), color=_FIT, label=group.best.fit.family.name)
        if group.best.region:
            axes.fill_between(
                ages,
                abs(whole - low),
                abs(whole - high),
                color=_FIT,
                alpha=0.16,
                linewidth=0,
                label=f"{level(analysis)} bounds",
            )
    with np.errstate(all="ignore"):
        for axes, values in ((density, law.density(ages)), (hazard, law.hazard(ages))):
            axes.plot(ages, values, color=_FIT)
            # A curve that is endless at age 0 must not flatten the rest.
            axes.set_ylim(0, 1.15 * np.max(values[8:], where=np.isfinite(values[8:]), initial=1e-300))
    per = f"per {group.unit}" if group.unit else "per unit of age"
    titles = (
        "Reliability (share surviving)",
        "Distribution (share failed)",
        f"Density, {per}",
        f"Hazard, {per}",
    )
    for axes, title in zip(panels.flat, titles, strict=True):
        axes.set_title(drawing.short(title, 50, 1), fontsize=10, loc="left")
        axes.set_xlim(0, ages[-1])
        drawing.ticks(axes.yaxis)
        drawing.ticks(axes.xaxis)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    survival.set_ylim(top=1 + 0.02 * (1 - survival.get_ylim()[0]))
    distribution.set_ylim(bottom=0)
    for axes in (density, hazard):
        axes.set_xlabel(_age_title(analysis, group))
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:.3g}")
    drawing.legend_above(figure, *survival.get_legend_handles_labels())
    return figure


def group_charts(analysis: Analysis, position: int) -> Iterator[Chart]:
    group = analysis.groups[position]
    suffix = f"-{slug(position + 1, group.name)}" if analysis.questions.by else ""
    figure, caption = _probability_plot(analysis, group)
    yield Chart(f"probability{suffix}", caption, figure)
    caption = (
        "The log against the fit, and the fit's density and hazard. The hazard is the failure rate of the "
        "units that have reached an age."
    )
    if group.steps.origin:
        caption += " Too few units were watched from new, so the log's curve starts later, on the fit's."
    yield Chart(f"curves{suffix}", caption, _curves(analysis, group))


def _median_or_oldest(group: GroupFit) -> float:
    median = group.best.estimates["median_life"]
    return next(age for age in (median.value, median.low, group.lives.oldest) if 0 < age < np.inf)


def ranking_charts(analysis: Analysis) -> Iterator[Chart]:
    counts = [(one.name, one.lives.failures) for one in analysis.groups]
    counts += [(one.name, one.lives.failures) for one in analysis.unfitted]
    names, failures = zip(*sorted(counts, key=lambda pair: -pair[1])[:_MOST_GROUPS], strict=True)
    figure, axes = drawing.row_axes(names, 0.6)
    axes.bar_label(axes.barh(range(len(names)), failures, 0.66, color=_FIT), fmt="{:,.0f}", padding=3)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_xlabel("Failures")
    cut = f" The first {_MOST_GROUPS} are drawn."
    yield Chart("ranking-by-failures", f"Ranked by failures.{cut * (len(counts) > _MOST_GROUPS)}", figure)

    ranked = sorted(analysis.groups, key=lambda group: group.best.estimates["median_life"].value)[
        :_MOST_GROUPS
    ]
    medians = [group.best.estimates["median_life"] for group in ranked]
    figure, axes = drawing.row_axes([group.name for group in ranked], 0.9)
    rows = np.arange(len(ranked))
    axes.plot([one.value for one in medians], rows, "o", color=_FIT, label="Median life", zorder=3)
    # A law under which half of the units never fail has only a lower limit to its median.
    ages = [age for group in ranked for age in (_median_or_oldest(group), group.design_life)]
    spanned = [age for age in ages if age]
    first, last = max(min(spanned), max(spanned) * 1e-9) / 4, max(spanned) * 4
    lows, highs = np.clip([[one.low for one in medians], [one.high for one in medians]], first, last)
    axes.hlines(rows, lows, highs, color=_FIT, label=f"{level(analysis)} interval")
    if any(group.design_life for group in ranked):
        designs = [group.design_life or np.nan for group in ranked]
        axes.plot(designs, rows, "|", color=_DESIGN, markersize=13, markeredgewidth=2, label="Design life")
    _log_ages(axes, first, last)
    title = analysis.heading(analysis.questions.time) or units(ranked[0])
    axes.set_xlabel(drawing.short(f"Age ({title})", 50, 1))
    drawing.legend_above(figure, *axes.get_legend_handles_labels())
    caption = (
        "Ranked by median life, shortest first. Where intervals overlap, the order is "
        f"unsure.{cut * (len(analysis.groups) > _MOST_GROUPS)}"
    )
    yield Chart("ranking-by-life", caption, figure)
