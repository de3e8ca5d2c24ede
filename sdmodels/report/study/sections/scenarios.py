"""The section that sets the scenarios side by side."""

import math
from collections.abc import Iterator, Sequence

from sdmodels.report import drawing
from sdmodels.report.drawing import AxisQuantity, ScatterPoint
from sdmodels.report.numbers import Scale
from sdmodels.report.parts import Chart, Grid
from sdmodels.report.study.blocks import Block, Heading
from sdmodels.report.study.registry import ReportSection, register_section
from sdmodels.report.study.scales import annual_cost_scale, lead_outputs, output_scale
from sdmodels.study.answers import Answers
from sdmodels.study.outcomes import REST_OF_COST, Outcome, annual_costs, unexplained_cost
from sdmodels.study.plan import Plan

# Wider tables do not print. The first has less room for outputs, since it also holds the saving.
_MOST_IN_FIRST_TABLE = 5
_MOST_IN_LATER_TABLE = 7


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section. If the outputs are many, all but the leading ones follow the charts."""
    leading = lead_outputs(answers)
    others = [output for output in answers.plan.outputs if output not in leading]
    yield Heading("Scenarios", level=2)
    if len(answers.plan.outputs) <= _MOST_IN_FIRST_TABLE:
        yield scenario_grid(answers, leading + others)
        yield from _charts(answers)
        return
    yield scenario_grid(answers, leading)
    yield from _charts(answers)
    yield Heading("The other outputs")
    tables = math.ceil(len(others) / _MOST_IN_LATER_TABLE)
    per_table = math.ceil(len(others) / tables)
    for start in range(0, len(others), per_table):
        yield scenario_grid(answers, others[start : start + per_table])


def scenario_grid(answers: Answers, outputs: Sequence[str]) -> Grid:
    """Tabulate outputs, with a row for each scenario, and the recommended one marked.

    Each output has a column, in the units that its title gives. The saving against the baseline follows the
    cost, and so does the equivalent annual cost if the study names a discount rate.
    """
    plan = answers.plan
    baseline = answers.baseline
    columns = {}
    for output in outputs:
        scale = output_scale(answers, output)
        values = [scale.bare(outcome.outputs[output]) for outcome in answers.outcomes]
        columns[_column_title(plan, output, scale)] = values
        if output == plan.roles.cost and baseline:
            savings = [_saving_cell(baseline, outcome, output, scale) for outcome in answers.outcomes[1:]]
            columns[scale.title("Saving against the baseline")] = ["baseline", *savings]
        if output == plan.roles.cost and plan.discounting:
            yearly = annual_cost_scale(answers)
            costs = annual_costs(plan, answers.outcomes).values()
            columns[yearly.title("Equivalent annual cost")] = [yearly.bare(cost.value) for cost in costs]
    labels = [outcome.case.label for outcome in answers.outcomes]
    return Grid(
        head=["Scenario", *columns],
        rows=list(zip(labels, *columns.values(), strict=True)),
        numeric=range(1, len(columns) + 1),
        marked=_recommended_row(answers),
    )


def _column_title(plan: Plan, output: str, scale: Scale) -> str:
    """Name the reduction over time too, unless the output is plainly a total: a final value, and no rate."""
    key, reduction = plan.outputs[output]
    if key in plan.counted_keys.values():
        return scale.title(output if output == plan.roles.cost else f"{output}, growth")
    if plan.window and reduction == "final":
        return scale.title(f"{output}, at the end")
    is_rate = output != plan.roles.cost and "/" in scale.units
    if reduction == "final" and not is_rate:
        return scale.title(output)
    return scale.title(f"{output}, {reduction}")


def _saving_cell(baseline: Outcome, outcome: Outcome, cost: str, money: Scale) -> str:
    if not outcome.case.strategy:
        return ""
    return money.bare(money.difference(baseline.outputs[cost], outcome.outputs[cost]))


def _recommended_row(answers: Answers) -> int | None:
    if answers.recommendation and len(answers.outcomes) > 1:
        for row, outcome in enumerate(answers.outcomes):
            if outcome is answers.featured:
                return row
    return None


def _charts(answers: Answers) -> Iterator[Chart]:
    roles = answers.plan.roles
    yield _bar_chart(answers)
    if roles.cost and roles.availability:
        yield _cost_and_availability_chart(answers, roles.availability)


def _cost_parts(answers: Answers) -> dict[str, list[float]]:
    """Return each part of the cost in each scenario, and what the parts leave unexplained."""
    parts = {}
    for label in answers.plan.roles.parts:
        parts[label] = [outcome.cost_parts[label] for outcome in answers.outcomes]
    unexplained = [unexplained_cost(answers.plan, outcome) for outcome in answers.outcomes]
    if any(unexplained):
        parts[REST_OF_COST] = unexplained
    return parts


def _bar_chart(answers: Answers) -> Chart:
    output = answers.plan.lead_output
    parts = _cost_parts(answers)
    if parts:
        caption = f"{output} of each scenario, split by kind."
        if any(value < 0 for values in parts.values() for value in values):
            caption += " Parts left of zero are credits, and the figures are net of them."
    else:
        caption = f"{output} of each scenario."
        parts = {output: [outcome.outputs[output] for outcome in answers.outcomes]}
    labels = [outcome.case.label for outcome in answers.outcomes]
    return Chart(
        name="cost-split" if answers.plan.roles.cost else "comparison",
        caption=caption,
        figure=drawing.stacked_bars(labels, parts, output_scale(answers, output), output),
    )


def _cost_and_availability_chart(answers: Answers, availability: str) -> Chart:
    cost = answers.plan.lead_output
    points = [
        ScatterPoint(
            label=outcome.case.label,
            x=outcome.outputs[availability],
            y=outcome.outputs[cost],
            filled=outcome.case.strategy,
        )
        for outcome in answers.outcomes
    ]
    figure = drawing.scatter(
        points,
        x=AxisQuantity(availability, output_scale(answers, availability)),
        y=AxisQuantity(cost, output_scale(answers, cost)),
        target=answers.plan.roles.target,
    )
    caption = "Cost against availability: lower and further right is better."
    if not all(point.filled for point in points):
        caption += " Hollow marks are not strategies."
    return Chart(name="cost-and-availability", caption=caption, figure=figure)


register_section(ReportSection(name="scenarios", position=10, blocks=blocks))
