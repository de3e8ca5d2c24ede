"""The charts of the report on a system."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy import special

from sdmodels.errors import listing
from sdmodels.report import drawing
from sdmodels.report.parts import Chart, slug
from sdmodels.report.system import grids
from sdmodels.report.system.sketch import graph_of, sketch
from sdmodels.report.system.words import last_time, period, shown, timed, unit_of
from sdmodels.systems.analytic.importance import Importance
from sdmodels.systems.answers import SystemAnswers
from sdmodels.systems.estimate import Estimate
from sdmodels.systems.model import SystemModel
from sdmodels.systems.policies import OptimalInterval
from sdmodels.systems.structure.network import Network

_MOST_CURVES, _MOST_BARS = 12, 12


def _method(estimate: Estimate, spread: str = "") -> str:
    return (
        f"Simulated; {spread} one standard error."
        if estimate.method == "simulated" and spread
        else f"{estimate.method.capitalize()}."
    )


def _methods(each: Sequence[Estimate], labels: Sequence[str], spread: str) -> str:
    """For one estimate per scenario. Planned outages can make the chain of only some of them too large."""
    simulated = [label for label, one in zip(labels, each, strict=True) if one.method == "simulated"]
    if len(simulated) in (0, len(each)):
        return _method(each[0], spread)
    solved = next(one.method for one in each if one.method != "simulated")
    return f"Simulated for {listing(simulated)}; {spread} one standard error. The others are {solved}."


def _lines(curves: Sequence[tuple[str, ArrayLike, ArrayLike]], x_title: str, y_title: str) -> Figure:
    figure = drawing.lines(curves, x_title, y_title)
    if len(curves) == 1:
        figure.legends.clear()
        figure.set_figheight(2.7)
    if max(np.nanmax(np.asarray(y)) for _, _, y in curves) < 1e-4:
        figure.axes[0].yaxis.set_major_formatter("{x:.3g}")
    return figure


def _bars(labels: Sequence[str], estimate: Estimate, rows: Sequence[int], title: str) -> Figure:
    figure, axes = drawing.row_axes(labels, 0.7, wrap=38)
    values = np.nan_to_num(estimate.value[list(rows)])
    errors = None if estimate.std_error is None else np.nan_to_num(estimate.std_error[list(rows)])
    axes.barh(range(len(rows)), values, 0.62, xerr=errors, color=drawing.COLOURS[0])
    ends = values if errors is None else values + errors
    for at, row in enumerate(rows):
        axes.annotate(
            shown(estimate, row), (ends[at], at), xytext=(4, 0), textcoords="offset points", va="center"
        )
    axes.set(xlim=(0, ends.max() * (1.2 if errors is None else 1.5) or 1), xlabel=title)
    axes.xaxis.set_major_formatter("{x:.4g}")
    return figure


def structure_charts(model: SystemModel) -> Iterator[Chart]:
    if figure := sketch(graph_of(model)):
        caption = "The fault tree. A block's name stands for its being down."
        if isinstance(model.structure, Network):
            caption = 'The system works while working blocks lead from "in" to "out".'
        yield Chart(
            "diagram", "The states, and the transitions between them." if model.markov else caption, figure
        )


def scenario_charts(answers: SystemAnswers) -> Iterator[Chart]:
    key = "energy_not_supplied" if answers.plan.definition.load else "outage_hours_per_year"
    each = [outcome.solution.overall[key] for outcome in answers.outcomes]
    labels = [outcome.label for outcome in answers.outcomes]
    errors = None
    if any(one.std_error is not None for one in each):
        errors = np.array([math.nan if one.std_error is None else one.std_error for one in each])
    together = Estimate(np.array([one.value for one in each]), each[0].method, errors)
    figure = _bars(labels, together, range(len(each)), grids.measure_names(answers)[key])
    left_out = ", with planned outages left out" if answers.plan.without_planned else ""
    yield Chart(
        "scenarios", f"{period(answers)}{left_out}. {_methods(each, labels, 'whiskers show')}", figure
    )


def time_charts(answers: SystemAnswers) -> Iterator[Chart]:
    grid, outcomes = answers.settings.grid, answers.outcomes[:_MOST_CURVES]
    labels = [outcome.label for outcome in outcomes]
    blocks = answers.plan.definition.blocks.values()
    has_planned = any(block.planned or (block.study and block.study.planned) for block in blocks)
    for key, title, caption in (
        ("reliability", "Reliability", "The chance of no system failure so far."),
        ("unavailability", "Unavailability", "The chance that the system is down at that moment."),
        ("failure_frequency", f"Failures per {unit_of(answers)}", "How often the system fails."),
    ):
        each = [one for outcome in outcomes if (one := outcome.solution.over_time.get(key))]
        if len(each) < len(outcomes) or (
            key == "unavailability"
            and not (outcomes[0].solution.over_time["expected_repairs"].value > 0).any()
        ):
            continue
        curves = [
            (outcome.label, grid, np.where(np.isfinite(one.value), one.value, np.nan))
            for outcome, one in zip(outcomes, each, strict=True)
        ]
        figure = _lines(curves, timed(answers, "Time"), title)
        for at, one in enumerate(each):
            if one.std_error is not None:
                low, high = np.maximum(one.value - one.std_error, 0), one.value + one.std_error
                colour = drawing.COLOURS[at % len(drawing.COLOURS)]
                figure.axes[0].fill_between(grid, low, high, color=colour, alpha=0.2, linewidth=0)
        more = f" The first {_MOST_CURVES} scenarios." * (len(answers.outcomes) > _MOST_CURVES)
        if key == "unavailability" and has_planned:
            more += " A planned outage that falls between two of the points does not show."
        yield Chart(key, f"{caption} {_methods(each, labels, 'the band is')}{more}", figure)


def cut_charts(answers: SystemAnswers, importance: Importance) -> Iterator[Chart]:
    if cuts := answers.cuts:
        labels, rows = grids.labels_of(answers), grids.likeliest(cuts, importance)[:_MOST_BARS]
        names = [" + ".join(labels[block] for block in cuts.listed[row]) for row in rows]
        figure = _bars(names, importance.cuts, rows, "Chance that all are down")
        yield Chart(
            "cuts",
            f"The likeliest {'cuts' if cuts.complete else 'of the listed cuts'}. "
            f"{_method(importance.cuts, 'whiskers show')}",
            figure,
        )


def importance_charts(answers: SystemAnswers, importance: Importance) -> Iterator[Chart]:
    labels = grids.labels_of(answers)
    for key, title, caption in (
        (
            "fussell_vesely",
            "Fussell-Vesely",
            "The chance, given that the system is down, that a cut with this block is down.",
        ),
        ("birnbaum", "Birnbaum", "The chance that this block's state decides the system's."),
    ):
        if np.isfinite((found := importance.blocks[key]).value).any():
            order = np.argsort(-np.nan_to_num(found.value), kind="stable").tolist()
            rows = grids.can_fail(importance, order)[:_MOST_BARS]
            figure = _bars([labels[row] for row in rows], found, rows, f"{title} importance")
            yield Chart(key, f"{caption} {_method(found, 'whiskers show')}", figure)


def scatter_charts(answers: SystemAnswers) -> Iterator[Chart]:
    for spread in answers.spreads[-1:]:
        below = np.linspace(0.005, 0.995, len(spread.percentiles))
        curves = [("Drawn systems", spread.percentiles, 100 * (1 - below))]
        if math.isfinite(spread.alpha):
            curves.append(
                ("Beta fit", special.betaincinv(spread.alpha, spread.beta, below), 100 * (1 - below))
            )
        figure = _lines(curves, f"Reliability at {last_time(answers)}", "Systems that reach it (%)")
        yield Chart(
            "scatter",
            f"From {answers.plan.definition.scatter.samples:,} systems, each solved exactly. Simulated.",
            figure,
        )


def cost_chart(answers: SystemAnswers, name: str, best: OptimalInterval) -> Chart:
    figure = _lines([("", *best.curve)], timed(answers, "Interval"), f"Cost per {unit_of(answers)}")
    axes, caption = figure.axes[0], ""
    if math.isfinite(best.interval):
        axes.plot(best.interval, best.cost_rate, "o", color=drawing.COLOURS[5])
        caption += "The dot is the cheapest interval. "
    if best.cost_rate_without < 10 * best.cost_rate:
        axes.axhline(best.cost_rate_without, color="#444444", linestyle="--", linewidth=1)
        axes.set_ylim(top=max(axes.get_ylim()[1], best.cost_rate_without * 1.05))
        caption += "The dashed line is the cost of only waiting for failures. "
    return Chart(name, f"{caption}Numerical.", figure)


def inspection_charts(answers: SystemAnswers, position: int, name: str) -> Iterator[Chart]:
    found, stem = answers.inspections[name], f"inspection-{slug(position, name)}"
    figure = _lines([("", *found.curve)], timed(answers, "Interval"), f"Reliability at {last_time(answers)}")
    if target := found.question.target:
        figure.axes[0].axhline(target, color="#444444", linestyle="--", linewidth=1)
    yield Chart(
        stem,
        f"Reliability against the interval.{' The dashed line is the target.' if target else ''} Numerical.",
        figure,
    )
    if found.cheapest:
        yield cost_chart(answers, f"{stem}-cost", found.cheapest)
