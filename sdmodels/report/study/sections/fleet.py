"""The fleet: which units need attention, what is best for each, and what the budget buys."""

from collections.abc import Iterator

import numpy as np

from sdmodels.errors import listing
from sdmodels.report import drawing
from sdmodels.report.numbers import Scale, scale_for
from sdmodels.report.parts import Chart, Grid, slug
from sdmodels.report.study.blocks import Block, Heading, clock
from sdmodels.report.study.registry import ReportSection, Summary, register_section
from sdmodels.report.study.scales import output_scale
from sdmodels.study.analyses.fleet.strategies import FleetResult
from sdmodels.study.answers import Answers

_MOST_UNITS = 25
_PLANS = {"baseline": "Baseline", "best": "Best for each unit", "funded": "Within the budget"}


def _scale(answers: Answers, fleet: FleetResult, output: str) -> Scale:
    if output == answers.plan.roles.availability:
        return output_scale(answers, output)
    return scale_for([0, np.abs(fleet.outputs[output]).max()], output_scale(answers, output).units)


def sentences(answers: Answers) -> list[str]:
    if not (fleet := answers.result(FleetResult)):
        return []
    name, register, first = answers.plan.lead_output, fleet.register, fleet.ranking[0]
    money = _scale(answers, fleet, name)
    totals = {plan: fleet.picked(fleet.outputs[name], picks).sum() for plan, picks in fleet.plans.items()}
    risk, risks = _scale(answers, fleet, register.risk), fleet.outputs[register.risk][first]
    as_it_is = f'its {register.risk} is {risk(risks[0])} with "{fleet.cases[0].label}"'
    at_best = ", which is its best strategy"
    if best := fleet.best[first]:
        at_best = f', and {risk(risks[best])} with its best strategy, "{fleet.cases[best].label}"'
    said = [
        f"With the best strategy for each of its {len(register.units):,} units, the fleet's {name} is "
        f'{money(totals["best"])}, against {money(totals["baseline"])} with "{fleet.cases[0].label}" for '
        "all.",
        f'The unit most at risk is "{register.units[first]}": {as_it_is}{at_best}.',
    ]
    if fleet.too_close:
        said.append(
            f"For {fleet.too_close:,} of the units, the two cheapest strategies are too close to rank on "
            f"{fleet.histories:,} histories."
        )
    if missing := int((fleet.reaches_target == 0).sum()):
        said.append(
            f"No strategy reaches the availability target for {missing:,} of the units; they get the most "
            "available."
        )
    if fleet.funded and register.budget is not None:
        keeping = " that keeps to the availability target" * (answers.plan.roles.target is not None)
        outlay = _scale(answers, fleet, register.spending[0])
        spent, budget = (
            outlay(fleet.picked(fleet.spending, fleet.funded.picks).sum()),
            outlay(register.budget),
        )
        said.append(
            f"Within the budget of {budget}, the best choice spends {spent}, for a {name} of "
            f"{money(totals['funded'])}."
            if fleet.funded.feasible
            else f"No choice{keeping} fits the budget of {budget}: the least that can be spent is {spent}."
        )
        if fleet.funded.optimality_gap > 1e-4 * abs(totals["funded"]):
            said.append(f"A longer search could save at most {money(fleet.funded.optimality_gap)} more.")
    return said


def _precision(name: str, fleet: FleetResult) -> str:
    errors, costs = (fleet.picked(table, fleet.best) for table in (fleet.cost_errors, fleet.outputs[name]))
    if not (errors.any() and costs.any()):
        return ""
    share = errors.sum() / np.abs(costs).sum()
    return (
        f" With its best strategy, a unit's {name} has a standard error of {share:.1%} on average. "
        "A unit whose cost turns on a few rare failures can be off by many times that. The fleet's totals "
        "are more precise, and the amounts of single periods less."
    )


def blocks(answers: Answers) -> Iterator[Block]:
    if not (fleet := answers.result(FleetResult)):
        return
    name, register, plans = answers.plan.lead_output, fleet.register, fleet.plans
    money, risk, cost = (
        _scale(answers, fleet, name),
        _scale(answers, fleet, register.risk),
        fleet.outputs[name],
    )
    chosen = [plan for plan in plans if plan != "baseline"]
    yield Heading("The fleet", 2)
    yield " ".join(sentences(answers))
    if fleet.histories:
        yield (
            f"For {listing(answers.modes.simulated, most=4)}, each unit and strategy has the mean of "
            f"{fleet.histories:,} simulated histories.{_precision(name, fleet)}"
        )
    counts = [
        [case.label, *(f"{(plans[plan] == i).sum():,}" for plan in chosen)]
        for i, case in enumerate(fleet.cases)
    ]
    yield Grid(
        ["Units with each strategy", *(_PLANS[plan] for plan in chosen)], counts, range(1, len(chosen) + 1)
    )
    yield Heading("Units by risk")
    yield f'Risk is a unit\'s {register.risk} with "{fleet.cases[0].label}". fleet.csv lists all units.'
    head = [
        "Unit",
        risk.title("Risk"),
        "Best strategy",
        money.title("Its saving"),
        *["Within the budget"] * bool(fleet.funded),
    ]
    rows = [
        [
            register.units[unit],
            risk.bare(fleet.outputs[register.risk][unit, 0]),
            fleet.cases[fleet.best[unit]].label,
            money.bare(cost[unit, 0] - cost[unit, fleet.best[unit]]),
            *([fleet.cases[fleet.funded.picks[unit]].label] if fleet.funded else []),
        ]
        for unit in fleet.ranking[:_MOST_UNITS]
    ]
    yield Grid(head, rows, [1, 3])
    outputs = list(fleet.yearly["best"]) if len(fleet.periods) > 1 else []
    if outputs:
        yield Heading("Spending over time")
    for number, output in enumerate(outputs, start=1):
        edges = np.repeat(fleet.periods, 2)[1:-1]
        curves = [
            (_PLANS[plan], edges, np.repeat(amounts[output], 2)) for plan, amounts in fleet.yearly.items()
        ]
        figure = drawing.lines(curves, clock(answers), _scale(answers, fleet, output).title(output))
        caption = f"What the fleet adds to {output} in each period; discounted, if the model discounts it."
        yield Chart(f"fleet-{slug(number, output)}", caption, figure)


register_section(
    ReportSection(
        name="fleet", position=60, blocks=blocks, summaries=[Summary(position=10, sentences=sentences)]
    )
)
