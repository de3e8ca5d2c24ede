"""The section that sets the scenarios side by side."""

import math
from collections.abc import Iterator, Sequence

from sdmodels.report.drawing import AxisQuantity
from sdmodels.report.numbers import Scale, scale_for
from sdmodels.report.parts import Chart, Grid
from sdmodels.report.study import bars, plots
from sdmodels.report.study.blocks import Block, Folded, Heading, baseline_and_featured, one_unit_words
from sdmodels.report.study.marks import DrawnPlan, drawn_plans
from sdmodels.report.study.registry import ReportSection, register_section
from sdmodels.report.study.scales import annual_cost_scale, lead_outputs, output_scale
from sdmodels.study.answers import Answers
from sdmodels.study.outcomes import REST_OF_COST, Outcome, annual_costs, unexplained_cost
from sdmodels.study.plan import Plan

# Wider tables do not print. The first has less room for outputs, since it also holds the saving.
_MOST_IN_FIRST_TABLE = 5
_MOST_IN_LATER_TABLE = 7
_MOST_DESCRIBED_UNFOLDED = 12


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section. If the outputs are many, all but the leading ones are folded."""
    plan = answers.plan
    leading = lead_outputs(answers)
    others = [output for output in plan.outputs if output not in leading]
    are_few = len(plan.outputs) <= _MOST_IN_FIRST_TABLE
    yield Heading(_question(answers), level=2)
    yield " ".join([_range_words(answers), *_largest_part_words(answers), *one_unit_words(answers)])
    yield _bar_chart(answers)
    yield scenario_grid(answers, leading + others if are_few else leading)
    yield from _descriptions(answers)
    if plan.roles.cost and plan.roles.availability:
        yield Folded(
            "Cost against availability", [_cost_and_availability_chart(answers, plan.roles.availability)]
        )
    if not are_few:
        tables = math.ceil(len(others) / _MOST_IN_LATER_TABLE)
        per_table = math.ceil(len(others) / tables)
        starts = range(0, len(others), per_table)
        grids = [scenario_grid(answers, others[start : start + per_table]) for start in starts]
        yield Folded("The other outputs", grids, files=["summary.csv"])


def _question(answers: Answers) -> str:
    if len(answers.outcomes) == 1:
        return "What does it cost?" if answers.plan.roles.cost else "What does the model give?"
    return "What do the options cost?" if answers.plan.roles.cost else "How do the scenarios compare?"


def _descriptions(answers: Answers) -> Iterator[Block]:
    """Say what each scenario is, as far as the study describes them."""
    cases = [outcome.case for outcome in answers.scenarios if outcome.case.description]
    grid = Grid(head=["Scenario", "What it is"], rows=[[case.label, case.description] for case in cases])
    if len(cases) > _MOST_DESCRIBED_UNFOLDED:
        yield Folded("What each scenario is", [grid])
    elif cases:
        yield grid


def _range_words(answers: Answers) -> str:
    """Give the least and the greatest value of the leading output, among the strategies if there are two."""
    output = answers.plan.lead_output
    scale = output_scale(answers, output)
    strategies = [outcome for outcome in answers.outcomes if outcome.case.strategy]
    compared = strategies if len(strategies) > 1 else answers.outcomes
    least = min(compared, key=lambda outcome: outcome.outputs[output])
    greatest = max(compared, key=lambda outcome: outcome.outputs[output])
    low = scale(least.outputs[output])
    high = scale(greatest.outputs[output])
    if len(compared) == 1:
        return f"{output} is {low}."
    kind = "strategies" if len(compared) < len(answers.outcomes) else "plans"
    if low == high:
        return f"{output} is {low} in all {kind}."
    return (
        f'Among the {len(compared)} {kind}, {output} ranges from {low} in "{least.case.label}" to {high} in '
        f'"{greatest.case.label}".'
    )


def _largest_part_words(answers: Answers) -> Iterator[str]:
    """Name the largest part of the cost, in the baseline and in the featured plan."""
    if len(answers.plan.roles.parts) < 2:
        return
    units = output_scale(answers, answers.plan.lead_output).units
    places_by_part: dict[str, list[str]] = {}
    for outcome in baseline_and_featured(answers):
        amounts = {**outcome.cost_parts, REST_OF_COST: unexplained_cost(answers.plan, outcome)}
        largest = max(amounts, key=amounts.__getitem__)
        if amounts[largest] > 0:
            amount = scale_for([amounts[largest]], units)(amounts[largest])
            places_by_part.setdefault(largest, []).append(f'in "{outcome.case.label}" ({amount})')
    clauses = [f"{part} {' and '.join(places)}" for part, places in places_by_part.items()]
    if clauses:
        yield f"The largest part is {', and '.join(clauses)}."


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
    if answers.chosen:
        for row, outcome in enumerate(answers.outcomes):
            if outcome is answers.featured:
                return row
    return None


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
    scale = output_scale(answers, output)
    plans = drawn_plans(answers, [outcome.case for outcome in answers.outcomes])
    parts = _cost_parts(answers)
    if parts:
        caption = f"{output} of each scenario, split by kind."
        if any(value < 0 for values in parts.values() for value in values):
            caption += " Parts left of zero are credits, and the figures are net of them."
        figure = bars.split_by_plan(plans, parts, scale, output)
    else:
        caption = f"{output} of each scenario."
        values = [outcome.outputs[output] for outcome in answers.outcomes]
        figure = bars.plan_bars(plans, values, list(map(scale.bare, values)), scale, output)
    if len(plans) > 1:
        caption += " Each keeps its colour and marker throughout this report."
    caption += _hollow_words(plans)
    return Chart(
        name="cost-split" if answers.plan.roles.cost else "comparison", caption=caption, figure=figure
    )


def _hollow_words(plans: Sequence[DrawnPlan]) -> str:
    """What a caption adds about what-ifs, with a space before it."""
    return "" if all(plan.is_strategy for plan in plans) else " Hollow marks are not strategies."


def _cost_and_availability_chart(answers: Answers, availability: str) -> Chart:
    cost = answers.plan.lead_output
    plans = drawn_plans(answers, [outcome.case for outcome in answers.outcomes])
    points = [
        plots.PlanPoint(plan=plan, x=outcome.outputs[availability], y=outcome.outputs[cost])
        for plan, outcome in zip(plans, answers.outcomes, strict=True)
    ]
    figure = plots.scatter(
        points,
        x=AxisQuantity(availability, output_scale(answers, availability)),
        y=AxisQuantity(cost, output_scale(answers, cost)),
        target=answers.plan.roles.target,
    )
    caption = "Cost against availability: lower and further right is better." + _hollow_words(plans)
    return Chart(name="cost-and-availability", caption=caption, figure=figure)


register_section(ReportSection(name="scenarios", position=100, blocks=blocks))
