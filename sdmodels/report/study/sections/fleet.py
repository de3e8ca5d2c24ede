"""The section on the fleet: which units need attention, what is best for each, and what the budget buys."""

from collections.abc import Iterator

import numpy as np

from sdmodels.errors import listing
from sdmodels.report import drawing
from sdmodels.report.numbers import Scale, scale_for
from sdmodels.report.parts import Chart, Grid, slug
from sdmodels.report.study import bars
from sdmodels.report.study.blocks import Block, Folded, Heading, with_article
from sdmodels.report.study.marks import drawn_plan, drawn_plans, neutral_curve_style
from sdmodels.report.study.registry import ReportSection, Summary, register_section
from sdmodels.report.study.scales import given_words, output_scale, time_title
from sdmodels.study.analyses.fleet.strategies import FleetResult
from sdmodels.study.answers import Answers

# The units that the table and the chart of risk show. fleet.csv has them all.
_MOST_UNITS = 25
_MOST_CHARTED_UNITS = 12
# An optimality gap below this share of the fleet's cost is not worth a sentence.
_NOTABLE_GAP = 1e-4
_PLAN_TITLES = {"best": "Best for each unit", "funded": "Within the budget"}


def _fleet_scale(answers: Answers, fleet: FleetResult, output: str) -> Scale:
    """Return a scale for the values that an output has among the units."""
    scenario_scale = output_scale(answers, output)
    if output == answers.plan.roles.availability:
        return scenario_scale
    largest = np.abs(fleet.outputs[output]).max()
    return scale_for([0, largest], scenario_scale.units)


def _fleet_total(fleet: FleetResult, output: str, plan_name: str) -> float:
    """Return an output's sum over the units, each with the strategy that this plan gives it."""
    return float(fleet.picked(fleet.outputs[output], fleet.plans[plan_name]).sum())


def sentences(answers: Answers) -> list[str]:
    """Say what the best strategies save, which unit is most at risk, and what the budget allows."""
    fleet = answers.result(FleetResult)
    if not fleet:
        return []
    paragraph = [_best_against_baseline(answers, fleet), _unit_most_at_risk(answers, fleet)]
    if fleet.too_close:
        paragraph.append(
            f"For {fleet.too_close:,} of the units, the two cheapest strategies are too close to rank on "
            f"{fleet.histories:,} histories."
        )
    units_below_target = int((fleet.reaches_target == 0).sum())
    if units_below_target:
        paragraph.append(
            f"No strategy reaches the availability target for {units_below_target:,} of the units; they get "
            "the most available."
        )
    paragraph += _within_budget(answers, fleet)
    return paragraph


def _best_against_baseline(answers: Answers, fleet: FleetResult) -> str:
    cost = answers.plan.lead_output
    money = _fleet_scale(answers, fleet, cost)
    best = money(_fleet_total(fleet, cost, "best"))
    baseline = money(_fleet_total(fleet, cost, "baseline"))
    return (
        f"With the best strategy for each of its {len(fleet.register.units):,} units, the fleet's {cost} is "
        f'{best}, against {baseline} with "{fleet.cases[0].label}" for all.'
    )


def _unit_most_at_risk(answers: Answers, fleet: FleetResult) -> str:
    register = fleet.register
    unit = fleet.ranking[0]
    scale = _fleet_scale(answers, fleet, register.risk)
    risk_by_strategy = fleet.outputs[register.risk][unit]
    opening = (
        f'The unit most at risk is "{register.units[unit]}": its {register.risk} is '
        f'{scale(risk_by_strategy[0])} with "{fleet.cases[0].label}"'
    )
    best = fleet.best[unit]
    if best == 0:
        return f"{opening}, which is its best strategy."
    return (
        f'{opening}, and {scale(risk_by_strategy[best])} with its best strategy, "{fleet.cases[best].label}".'
    )


def _within_budget(answers: Answers, fleet: FleetResult) -> Iterator[str]:
    allocation = fleet.funded
    register = fleet.register
    if not allocation or register.budget is None:
        return
    cost = answers.plan.lead_output
    money = _fleet_scale(answers, fleet, cost)
    total_cost = _fleet_total(fleet, cost, "funded")
    spending_scale = _fleet_scale(answers, fleet, register.spending[0])
    spent = spending_scale(fleet.picked(fleet.spending, allocation.picks).sum())
    budget = given_words(spending_scale, register.budget)
    if allocation.feasible:
        yield (
            f"Within the budget of {budget}, the best choice spends {spent}, for {with_article(cost)} of "
            f"{money(total_cost)}."
        )
    else:
        subject = "No choice"
        if answers.plan.roles.target is not None:
            subject += " that keeps to the availability target"
        yield f"{subject} fits the budget of {budget}: the least that can be spent is {spent}."
    if allocation.optimality_gap > _NOTABLE_GAP * abs(total_cost):
        yield f"A longer search could save at most {money(allocation.optimality_gap)} more."


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section, if the study has [fleet]."""
    fleet = answers.result(FleetResult)
    if not fleet:
        return
    yield Heading("Which units of the fleet need what?", level=2)
    yield _risk_chart(answers, fleet)
    yield _strategy_count_grid(fleet)
    if fleet.histories:
        yield " ".join(_precision(answers, fleet))
    risk = (
        f'Risk is a unit\'s {fleet.register.risk} with "{fleet.cases[0].label}". fleet.csv lists all units.'
    )
    yield Folded("Units by risk, with their savings", [risk, _risk_grid(answers, fleet)], files=["fleet.csv"])
    charts = list(_spending_charts(answers, fleet))
    if charts:
        yield Folded("Spending over time", charts, files=["fleet_spending.csv"])


def _risk_chart(answers: Answers, fleet: FleetResult) -> Chart:
    register = fleet.register
    strategies = drawn_plans(answers, fleet.cases)
    risks = fleet.outputs[register.risk]
    rows = [
        bars.UnitRow(
            label=register.units[unit],
            baseline_risk=risks[unit, 0],
            best=strategies[fleet.best[unit]],
            best_risk=risks[unit, fleet.best[unit]],
        )
        for unit in fleet.ranking[:_MOST_CHARTED_UNITS]
    ]
    subject = "each unit" if len(rows) == len(register.units) else f"the {len(rows)} units most at risk"
    return Chart(
        name="fleet-risk",
        caption=f'{register.risk} of {subject}: with "{strategies[0].label}", and with its best strategy.',
        figure=bars.unit_risks(
            rows, strategies[0], _fleet_scale(answers, fleet, register.risk), register.risk
        ),
    )


def _precision(answers: Answers, fleet: FleetResult) -> Iterator[str]:
    yield (
        f"For {listing(answers.modes.simulated, most=4)}, each unit and strategy has the mean of "
        f"{fleet.histories:,} simulated histories."
    )
    cost = answers.plan.lead_output
    std_errors = fleet.picked(fleet.cost_errors, fleet.best)
    costs = fleet.picked(fleet.outputs[cost], fleet.best)
    if std_errors.any() and costs.any():
        relative_error = std_errors.sum() / np.abs(costs).sum()
        yield (
            f"With its best strategy, a unit's {cost} has a standard error of {relative_error:.1%} on "
            "average. A unit whose cost turns on a few rare failures can be off by many times that. "
            "The fleet's totals are more precise, and the amounts of single periods less."
        )


def _strategy_count_grid(fleet: FleetResult) -> Grid:
    """Tabulate how many units get each strategy, with a column for each plan but the baseline."""
    plans = {name: picks for name, picks in fleet.plans.items() if name != "baseline"}
    rows = []
    for position, case in enumerate(fleet.cases):
        counts = [f"{(picks == position).sum():,}" for picks in plans.values()]
        rows.append([case.label, *counts])
    head = ["Units with each strategy", *(_PLAN_TITLES[name] for name in plans)]
    return Grid(head=head, rows=rows, numeric=range(1, len(head)))


def _risk_grid(answers: Answers, fleet: FleetResult) -> Grid:
    """Tabulate the units most at risk, each with its best strategy, the saving, and what is funded."""
    register = fleet.register
    money = _fleet_scale(answers, fleet, answers.plan.lead_output)
    risk_scale = _fleet_scale(answers, fleet, register.risk)
    costs = fleet.outputs[answers.plan.lead_output]
    risks = fleet.outputs[register.risk]
    head = ["Unit", risk_scale.title("Risk"), "Best strategy", money.title("Its saving")]
    if fleet.funded:
        head.append("Within the budget")
    rows = []
    for unit in fleet.ranking[:_MOST_UNITS]:
        best = fleet.best[unit]
        saving = costs[unit, 0] - costs[unit, best]
        row = [
            register.units[unit],
            risk_scale.bare(risks[unit, 0]),
            fleet.cases[best].label,
            money.bare(saving),
        ]
        if fleet.funded:
            row.append(fleet.cases[fleet.funded.picks[unit]].label)
        rows.append(row)
    return Grid(head=head, rows=rows, numeric=[1, 3])


def _spending_charts(answers: Answers, fleet: FleetResult) -> Iterator[Chart]:
    outputs = list(fleet.yearly["best"])
    if len(fleet.periods) < 2 or not outputs:
        return
    # Each period's amount is drawn at its start and at its end, which makes steps.
    times = np.repeat(fleet.periods, 2)[1:-1]
    # The baseline is one strategy for all units. The other plans mix strategies, so they get no one's colour.
    baseline = drawn_plan(answers, fleet.cases[0])
    titles = _PLAN_TITLES | {"baseline": f"{baseline.label} for all"}
    styles = {
        "baseline": baseline.curve_style(len(times)),
        "best": neutral_curve_style(0),
        "funded": neutral_curve_style(4),
    }
    for number, output in enumerate(outputs, start=1):
        curves = []
        for plan_name, amounts in fleet.yearly.items():
            curves.append((titles[plan_name], times, np.repeat(amounts[output], 2)))
        y_title = _fleet_scale(answers, fleet, output).title(output)
        yield Chart(
            name=f"fleet-{slug(number, output)}",
            caption=f"What the fleet adds to {output} in each period; discounted, if the model discounts it.",
            figure=drawing.lines(
                curves, time_title(answers), y_title, [styles[name] for name in fleet.yearly]
            ),
        )


register_section(
    ReportSection(
        name="fleet", position=90, blocks=blocks, summaries=[Summary(position=10, sentences=sentences)]
    )
)
