"""The section on what happens over time."""

from collections.abc import Iterator, Sequence

import numpy as np

from sdmodels.report.numbers import scale_for
from sdmodels.report.parts import Chart, slug
from sdmodels.report.study import plots
from sdmodels.report.study.blocks import Block, Folded, Heading, baseline_and_featured
from sdmodels.report.study.marks import drawn_plan
from sdmodels.report.study.registry import ReportSection, register_section
from sdmodels.report.study.scales import axis_title, time_title, units_of
from sdmodels.report.study.window import (
    history_caption,
    variable_caption,
    variable_title,
    with_history_marked,
)
from sdmodels.study.answers import Answers
from sdmodels.study.outcomes import Outcome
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
    yield _course_words(answers, next(iter(keys)))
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


def _course_words(answers: Answers, key: str) -> str:
    """Say when the featured plan's cost falls below the baseline's for good, or else where a curve goes."""
    plan = answers.plan
    name = plan.flat.variables[key].name
    title = variable_title(plan, key)
    featured = answers.featured
    values = featured.series[name]
    is_cost = plan.roles.cost is not None and plan.outputs[plan.roles.cost] == (key, "final")
    baseline = baseline_and_featured(answers)[0]
    unit = plan.flat.time_units or "time"
    if is_cost and baseline is not featured and values.index.equals(baseline.series.index):
        reference = baseline.series[name].to_numpy()
        round_off = ROUND_OFF * np.abs(reference).max()
        excess = values.to_numpy() - reference
        if excess[-1] < -round_off:
            label = featured.case.label
            dearer_rows = np.flatnonzero(excess > round_off)
            if not len(dearer_rows):
                return f'{title} in "{label}" is never above the baseline\'s.'
            time = values.index[dearer_rows[-1] + 1]
            return (
                f'As the model counts it, "{label}" has paid off by {unit} {time:.6g}: from then on, its '
                "cost so far is never above the baseline's."
            )
    known = values.dropna()
    if known.empty:
        return f'In "{featured.case.label}", {title} is not available at any time.'
    scale = scale_for([known.iloc[0], known.iloc[-1]], units_of(plan, key))
    return (
        f'In "{featured.case.label}", {title} is {scale(known.iloc[0])} at {unit} {known.index[0]:.10g}, and '
        f"{scale(known.iloc[-1])} at {unit} {known.index[-1]:.10g}."
    )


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
