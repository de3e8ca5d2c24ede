"""The section on what happens over time."""

from collections.abc import Iterator, Sequence

import numpy as np

from sdmodels.report.numbers import scale_for
from sdmodels.report.parts import Chart, slug
from sdmodels.report.study import plots
from sdmodels.report.study.blocks import Block, Folded, Heading, one_unit_words
from sdmodels.report.study.marks import drawn_plan
from sdmodels.report.study.registry import ReportSection, register_section
from sdmodels.report.study.scales import axis_title, output_scale, time_title, units_of
from sdmodels.report.study.window import (
    history_caption,
    variable_caption,
    variable_title,
    with_history_marked,
)
from sdmodels.study.answers import Answers
from sdmodels.study.outcomes import Outcome
from sdmodels.study.plan import Plan
from sdmodels.study.recommendation import ROUND_OFF

# A study without a cost gets a chart of each of its first outputs, up to this many.
_MOST_OUTPUTS_CHARTED = 4


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section, if there is a variable to chart. The first chart is the main one."""
    keys = _charted_keys(answers)
    if not keys:
        return
    first, *others = (_variable_chart(answers, key, number) for key, number in keys.items())
    yield Heading("What happens over time?", level=2)
    yield " ".join([*_course_sentences(answers, next(iter(keys))), *one_unit_words(answers)])
    yield first
    if others:
        yield Folded("Other variables over time", others, files=["series.csv"])


def strategies_or_all(answers: Answers) -> Sequence[Outcome]:
    """Return the plans that get a curve where what-ifs would only crowd the chart."""
    strategies = [outcome for outcome in answers.outcomes if outcome.case.strategy]
    return strategies or answers.outcomes


def _charted_keys(answers: Answers) -> dict[str, int]:
    """The cost, or else the first outputs, and then the variables that [report] asks for, each numbered."""
    plan = answers.plan
    names = list(plan.outputs)[:_MOST_OUTPUTS_CHARTED]
    if plan.roles.cost:
        names = [plan.roles.cost]
    output_keys = [plan.outputs[name][0] for name in names]
    distinct_keys = dict.fromkeys([*output_keys, *map(plan.flat.key, plan.definition.report.plots)])
    return {
        key: number for number, key in enumerate(distinct_keys, start=1) if plan.flat.variables[key].shown
    }


def _course_sentences(answers: Answers, key: str) -> list[str]:
    """Say where the featured plan's curve starts and ends, and when its cost falls below the baseline's."""
    plan = answers.plan
    featured = answers.featured
    title = variable_title(plan, key)
    values = featured.series[plan.flat.variables[key].name].dropna()
    if values.empty:
        return [f'In "{featured.case.label}", {title} is not available at any time.']
    crossing = _crossing_sentences(answers, key)
    if crossing:
        return crossing
    scale = scale_for([values.iloc[0], values.iloc[-1]], units_of(plan, key))
    if plan.roles.cost and plan.outputs[plan.roles.cost] == (key, "final"):
        scale = output_scale(answers, plan.roles.cost)
    start, end = (f"{scale(values.iloc[row])} at {_moment(plan, values.index[row])}" for row in (0, -1))
    return [f'In "{featured.case.label}", {title} is {start}, and {end}.']


def _moment(plan: Plan, time: float) -> str:
    return f"{plan.flat.time_units or 'time'} {time:.7g}"


def _crossing_sentences(answers: Answers, key: str) -> list[str]:
    """Say from when on the featured plan's cost stays at or below the baseline's, if it ends below it."""
    plan = answers.plan
    featured = answers.featured
    baseline = answers.baseline
    if baseline is None or plan.roles.cost is None or plan.outputs[plan.roles.cost] != (key, "final"):
        return []
    name = plan.flat.variables[key].name
    times = featured.series.index
    if not times.equals(baseline.series.index):
        return []
    reference = baseline.series[name].to_numpy()
    round_off = ROUND_OFF * np.abs(reference).max()
    excess = featured.series[name].to_numpy() - reference
    if not excess[-1] < -round_off:
        return []
    subject = f'In "{featured.case.label}", {variable_title(plan, key)}'
    dearer_rows = np.flatnonzero(excess > round_off)
    if not len(dearer_rows):
        return [f"{subject} is never above the baseline's, and ends below it."]
    since = _moment(plan, times[dearer_rows[-1] + 1])
    sentences = [f"{subject} is above the baseline's for a time. From {since} on, it is no longer above it."]
    if any(amount < 0 for outcome in (featured, baseline) for amount in outcome.cost_parts.values()):
        sentences.append("That is not a payback time, since credits are deducted from these costs.")
    return sentences


def _variable_chart(answers: Answers, key: str, number: int) -> Chart:
    plan = answers.plan
    name = plan.flat.variables[key].name
    outcomes = answers.outcomes
    file_name = f"over-time-{slug(number, name)}"
    if plan.roles.cost and number == 1:
        outcomes = strategies_or_all(answers)
        file_name = "cost-over-time"
    curves = [(drawn_plan(answers, outcome.case), outcome.series[name]) for outcome in outcomes]
    title = variable_title(plan, key)
    figure = plots.plan_curves(curves, time_title(answers), axis_title(title, units_of(plan, key)))
    caption = variable_caption(plan, key)
    if name in answers.modes.series:
        caption = f"{caption.removesuffix('.')}, as the mean over simulated histories."
    caption += history_caption(answers)
    return Chart(name=file_name, caption=caption, figure=with_history_marked(plan, figure))


register_section(ReportSection(name="courses", position=450, blocks=blocks))
