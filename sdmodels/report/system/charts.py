"""The charts of the report on a system."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy import special

from sdmodels.errors import listing
from sdmodels.report import drawing
from sdmodels.report.parts import Chart, slug
from sdmodels.report.system import grids
from sdmodels.report.system.formats import averaging_period, estimate_text, horizon, time_heading, time_unit
from sdmodels.report.system.sketch import box_diagram, draw_diagram
from sdmodels.systems.analytic.importance import Importance
from sdmodels.systems.answers import SystemAnswers
from sdmodels.systems.estimate import Estimate
from sdmodels.systems.model import SystemModel
from sdmodels.systems.policies import OptimalInterval
from sdmodels.systems.structure.network import Network

# More than these could not be told apart in one chart.
_MAX_CURVES = 12
_MAX_BARS = 12
# An axis that stays below this is labelled with exponents, instead of long rows of zeros.
_SMALLEST_PLAIN_AXIS = 1e-4
# The cost of only waiting for failures is drawn if it is below this multiple of the least cost. A higher line
# would flatten the curve.
_MAX_COST_RATIO = 10
# The percentiles of a spread of reliabilities lie evenly between these probabilities.
_PERCENTILE_RANGE = (0.005, 0.995)

# How a chart shows a standard error, in the words of its caption.
_WHISKERS = "whiskers show"
_BAND = "the band is"

_IMPORTANCE_TITLES_AND_CAPTIONS = {
    "fussell_vesely": (
        "Fussell-Vesely importance",
        "The probability, given that the system is down, that a minimal cut set with this block is down.",
    ),
    "birnbaum": (
        "Birnbaum importance",
        "The probability that this block is critical: its state decides the system's.",
    ),
}


def _method_note(estimate: Estimate, error_mark: str) -> str:
    if estimate.method == "simulated":
        return f"Simulated; {error_mark} one standard error."
    return f"{estimate.method.capitalize()}."


def _scenario_methods_note(estimates: Sequence[Estimate], labels: Sequence[str], error_mark: str) -> str:
    """For one estimate per scenario. Planned outages can make the chain of only some of them too large."""
    methods = [estimate.method for estimate in estimates]
    simulated = [label for label, method in zip(labels, methods, strict=True) if method == "simulated"]
    other_methods = [method for method in methods if method != "simulated"]
    if not simulated or not other_methods:
        return _method_note(estimates[0], error_mark)
    return (
        f"Simulated for {listing(simulated)}; {error_mark} one standard error. "
        f"The others are {other_methods[0]}."
    )


def _line_figure(curves: Sequence[tuple[str, ArrayLike, ArrayLike]], x_title: str, y_title: str) -> Figure:
    """Each curve is a label, its x values and its y values. A single curve needs no legend."""
    figure = drawing.lines(curves, x_title, y_title)
    if len(curves) == 1:
        figure.legends.clear()
        figure.set_figheight(2.7)
    highest = max(np.nanmax(np.asarray(y)) for _, _, y in curves)
    if highest < _SMALLEST_PLAIN_AXIS:
        figure.axes[0].yaxis.set_major_formatter("{x:.3g}")
    return figure


def _bar_figure(labels: Sequence[str], estimate: Estimate, indices: Sequence[int], title: str) -> Figure:
    """A bar for each of these entries of the estimate, with its value written at the end."""
    figure, axes = drawing.row_axes(labels, 0.7, wrap=38)
    values = np.nan_to_num(estimate.value[list(indices)])
    if estimate.std_error is None:
        std_errors = None
        bar_ends = values
        room_for_text = 1.2
    else:
        std_errors = np.nan_to_num(estimate.std_error[list(indices)])
        bar_ends = values + std_errors
        room_for_text = 1.5
    axes.barh(range(len(indices)), values, height=0.62, xerr=std_errors, color=drawing.COLOURS[0])
    for row, index in enumerate(indices):
        text = estimate_text(estimate, index)
        axes.annotate(text, (bar_ends[row], row), xytext=(4, 0), textcoords="offset points", va="center")
    axes.set(xlim=(0, bar_ends.max() * room_for_text or 1), xlabel=title)
    axes.xaxis.set_major_formatter("{x:.4g}")
    return figure


def _dashed_line(axes: Axes, y: float) -> None:
    axes.axhline(y, color="#444444", linestyle="--", linewidth=1)


def structure_charts(model: SystemModel) -> Iterator[Chart]:
    """The diagram of the system, unless it is too large for a page."""
    figure = draw_diagram(box_diagram(model))
    if figure is None:
        return
    if model.markov:
        caption = "The Markov model: its states, and the transitions between them."
    elif isinstance(model.structure, Network):
        caption = (
            'The reliability block diagram. The system works while working blocks lead from "in" to "out".'
        )
    else:
        caption = "The fault tree. A block's name stands for its being down."
    yield Chart(name="diagram", caption=caption, figure=figure)


def scenario_chart(answers: SystemAnswers) -> Chart:
    """A bar for each scenario: its energy not supplied if there is a load, or else its outage hours."""
    key = "energy_not_supplied" if answers.plan.definition.load else "outage_hours_per_year"
    estimates = [outcome.solution.overall[key] for outcome in answers.outcomes]
    labels = [outcome.label for outcome in answers.outcomes]
    figure = _bar_figure(labels, _stacked(estimates), range(len(labels)), grids.measure_titles(answers)[key])
    period = averaging_period(answers)
    if answers.plan.without_planned:
        period += ", with planned outages left out"
    caption = f"{period}. {_scenario_methods_note(estimates, labels, _WHISKERS)}"
    return Chart(name="scenarios", caption=caption, figure=figure)


def _stacked(estimates: Sequence[Estimate]) -> Estimate:
    """Single values as one array. Where only some have a standard error, the others get NaN."""
    values = np.array([estimate.value for estimate in estimates])
    std_errors = [estimate.std_error for estimate in estimates]
    if all(std_error is None for std_error in std_errors):
        return Estimate(value=values, method=estimates[0].method)
    filled = np.array([math.nan if std_error is None else std_error for std_error in std_errors])
    return Estimate(value=values, method=estimates[0].method, std_error=filled)


def time_charts(answers: SystemAnswers) -> Iterator[Chart]:
    """Reliability, unavailability and failure frequency over time, with a curve for each scenario."""
    outcomes = answers.outcomes[:_MAX_CURVES]
    labels = [outcome.label for outcome in outcomes]
    blocks = answers.plan.definition.blocks.values()
    has_planned_outages = any(block.planned or (block.study and block.study.planned) for block in blocks)
    measures = (
        ("reliability", "Reliability", "Reliability: the probability of no system failure so far."),
        (
            "unavailability",
            "Unavailability",
            "Unavailability: the probability that the system is down at that moment.",
        ),
        (
            "failure_frequency",
            f"Failures per {time_unit(answers)}",
            "Failure frequency: how often the system fails.",
        ),
    )
    for key, title, description in measures:
        if not all(key in outcome.solution.over_time for outcome in outcomes):
            continue
        # Without repairs, the unavailability only mirrors the reliability.
        if (
            key == "unavailability"
            and not (outcomes[0].solution.over_time["expected_repairs"].value > 0).any()
        ):
            continue
        estimates = [outcome.solution.over_time[key] for outcome in outcomes]
        caption = f"{description} {_scenario_methods_note(estimates, labels, _BAND)}"
        if len(answers.outcomes) > _MAX_CURVES:
            caption += f" The first {_MAX_CURVES} scenarios."
        if key == "unavailability" and has_planned_outages:
            caption += " A planned outage that falls between two of the points does not show."
        yield Chart(name=key, caption=caption, figure=_time_figure(answers, labels, estimates, title))


def _time_figure(
    answers: SystemAnswers, labels: Sequence[str], estimates: Sequence[Estimate], title: str
) -> Figure:
    """A curve for each estimate. A simulated one has a band of one standard error on either side."""
    times = answers.settings.grid
    curves = []
    for label, estimate in zip(labels, estimates, strict=True):
        curves.append((label, times, np.where(np.isfinite(estimate.value), estimate.value, np.nan)))
    figure = _line_figure(curves, time_heading(answers, "Time"), title)
    for position, estimate in enumerate(estimates):
        if estimate.std_error is not None:
            low = np.maximum(estimate.value - estimate.std_error, 0)
            high = estimate.value + estimate.std_error
            colour = drawing.COLOURS[position % len(drawing.COLOURS)]
            figure.axes[0].fill_between(times, low, high, color=colour, alpha=0.2, linewidth=0)
    return figure


def cut_set_charts(answers: SystemAnswers, importance: Importance) -> Iterator[Chart]:
    """A bar for each of the most probable minimal cut sets."""
    cuts = answers.cuts
    if not cuts:
        return
    labels = grids.block_labels(answers)
    positions = grids.cuts_by_probability(importance)[:_MAX_BARS]
    names = [" + ".join(labels[block] for block in cuts.listed[position]) for position in positions]
    figure = _bar_figure(names, importance.cuts, positions, "Probability that all are down")
    which = "minimal cut sets" if cuts.complete else "of the listed minimal cut sets"
    caption = f"The likeliest {which}. {_method_note(importance.cuts, _WHISKERS)}"
    yield Chart(name="cuts", caption=caption, figure=figure)


def importance_charts(answers: SystemAnswers, importance: Importance) -> Iterator[Chart]:
    """For each measure of importance that is known, a bar for each of the most important blocks."""
    labels = grids.block_labels(answers)
    for key, (title, description) in _IMPORTANCE_TITLES_AND_CAPTIONS.items():
        estimate = importance.blocks[key]
        if not np.isfinite(estimate.value).any():
            continue
        ranking = np.argsort(-np.nan_to_num(estimate.value), kind="stable").tolist()
        blocks = grids.blocks_that_can_fail(importance, ranking)[:_MAX_BARS]
        figure = _bar_figure([labels[block] for block in blocks], estimate, blocks, title)
        yield Chart(name=key, caption=f"{description} {_method_note(estimate, _WHISKERS)}", figure=figure)


def scatter_charts(answers: SystemAnswers) -> Iterator[Chart]:
    """If MTBFs scatter: the share of systems that reach each reliability at the last time."""
    if not answers.spreads:
        return
    spread = answers.spreads[-1]
    probabilities = np.linspace(*_PERCENTILE_RANGE, len(spread.percentiles))
    percent_reaching = 100 * (1 - probabilities)
    curves = [("Drawn systems", spread.percentiles, percent_reaching)]
    if math.isfinite(spread.alpha):
        beta_quantiles = special.betaincinv(spread.alpha, spread.beta, probabilities)
        curves.append(("Beta fit", beta_quantiles, percent_reaching))
    figure = _line_figure(curves, f"Reliability at {horizon(answers)}", "Systems that reach it (%)")
    caption = f"From {answers.plan.definition.scatter.samples:,} systems, each solved exactly. Simulated."
    yield Chart(name="scatter", caption=caption, figure=figure)


def cost_chart(answers: SystemAnswers, name: str, optimum: OptimalInterval) -> Chart:
    """The cost rate against the interval of replacement or inspection."""
    curves = [("", *optimum.curve)]
    figure = _line_figure(curves, time_heading(answers, "Interval"), f"Cost per {time_unit(answers)}")
    axes = figure.axes[0]
    caption = ""
    if math.isfinite(optimum.interval):
        axes.plot(optimum.interval, optimum.cost_rate, "o", color=drawing.COLOURS[5])
        caption += "The dot is the cheapest interval. "
    if optimum.cost_rate_without < _MAX_COST_RATIO * optimum.cost_rate:
        _dashed_line(axes, optimum.cost_rate_without)
        _, top = axes.get_ylim()
        axes.set_ylim(top=max(top, optimum.cost_rate_without * 1.05))
        caption += "The dashed line is the cost of only waiting for failures (run to failure). "
    return Chart(name=name, caption=f"{caption}Numerical.", figure=figure)


def inspection_charts(answers: SystemAnswers, position: int, name: str) -> Iterator[Chart]:
    """The reliability against the inspection interval, and the cost rate too if costs are given."""
    inspection = answers.inspections[name]
    file_stem = f"inspection-{slug(position, name)}"
    curves = [("", *inspection.curve)]
    figure = _line_figure(curves, time_heading(answers, "Interval"), f"Reliability at {horizon(answers)}")
    caption = "Reliability against the interval."
    if inspection.question.target:
        _dashed_line(figure.axes[0], inspection.question.target)
        caption += " The dashed line is the target."
    yield Chart(name=file_stem, caption=f"{caption} Numerical.", figure=figure)
    if inspection.cheapest:
        yield cost_chart(answers, f"{file_stem}-cost", inspection.cheapest)
