"""What happens over time, and which components fail."""

from collections.abc import Iterator

from sdmodels.report import drawing
from sdmodels.report.numbers import scale_for
from sdmodels.report.parts import Chart, Grid, slug
from sdmodels.report.study.blocks import Block, Heading, clock, compared
from sdmodels.report.study.registry import ReportSection, register_section
from sdmodels.report.study.scales import units_of
from sdmodels.study.answers import Answers

_MOST_SERIES = 4


def blocks(answers: Answers) -> Iterator[Block]:
    if charts := list(_time_charts(answers)):
        yield Heading("Over time", 2)
        yield from charts
    if answers.plan.parts:
        yield Heading("Failures", 2)
        yield from _failure_charts(answers)
        yield "Expected failures over the whole run, in each scenario:"
        yield _failure_grid(answers)


def _time_charts(answers: Answers) -> Iterator[Chart]:
    plan, units = answers.plan, answers.plan.flat.time_units
    outcomes = [outcome for outcome in answers.outcomes if outcome.case.strategy] or answers.outcomes
    leading = [plan.roles.cost] if plan.roles.cost else list(plan.outputs)[:_MOST_SERIES]
    keys = dict.fromkeys(map(plan.flat.key, (*leading, *plan.definition.report.plots)))
    for number, key in enumerate(keys, start=1):
        if (variable := plan.flat.variables[key]).shown:
            is_cost = plan.roles.cost and number == 1
            drawn = outcomes if is_cost else answers.outcomes
            curves = [(one.case.label, one.series.index, one.series[variable.name]) for one in drawn]
            title = scale_for([], units_of(plan, key)).title(variable.name)
            file = "cost-over-time" if is_cost else f"over-time-{slug(number, variable.name)}"
            how = ", as the mean over simulated histories" if variable.name in answers.modes.series else ""
            yield Chart(
                file, f"{variable.name} over time{how}.", drawing.lines(curves, clock(answers), title)
            )
    if rates := [part.variable("failure rate") for part in plan.parts]:
        curves = [(one.case.label, one.series.index, one.series[rates].sum(axis=1)) for one in outcomes]
        figure = drawing.lines(curves, clock(answers), f"Failures per {units or 'unit of time'}")
        yield Chart("failure-rate", "Expected failure rate of all components together.", figure)


def _failure_charts(answers: Answers) -> Iterator[Chart]:
    parts, chosen = answers.plan.parts, compared(answers)
    scale = scale_for([count for outcome in chosen for count in outcome.failures.values()])
    classes = dict.fromkeys(one.name for part in parts for one in part.classes)
    for number, outcome in enumerate(chosen, start=1):
        ranked = sorted(
            parts, key=lambda part: -sum(outcome.failures[part.name, one.name] for one in part.classes)
        )
        counts = {name: [outcome.failures.get((part.name, name), 0) for part in ranked] for name in classes}
        figure = drawing.stacked_bars(
            [part.label for part in ranked], counts, scale, "Expected failures over the whole run"
        )
        yield Chart(
            f"failures-{slug(number, outcome.case.name)}",
            f'Failures in "{outcome.case.label}", by component and class.',
            figure,
        )


def _failure_grid(answers: Answers) -> Grid:
    parts = answers.plan.parts
    counts = [
        [sum(outcome.failures[part.name, one.name] for one in part.classes) for part in parts]
        for outcome in answers.outcomes
    ]
    counts = [[*row, sum(row)] for row in counts] if len(parts) > 1 else counts
    scale = scale_for([count for row in counts for count in row])
    rows = [
        [outcome.case.label, *map(scale.bare, row)]
        for outcome, row in zip(answers.outcomes, counts, strict=True)
    ]
    head = ["Scenario", *(part.label for part in parts), "All"][: len(rows[0])]
    return Grid(head, rows, range(1, len(head)))


register_section(ReportSection(name="courses", position=20, blocks=blocks))
