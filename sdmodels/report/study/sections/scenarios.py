"""The scenarios side by side."""

import math
from collections.abc import Iterator, Sequence

from sdmodels.report import drawing
from sdmodels.report.parts import Chart, Grid
from sdmodels.report.study.blocks import Block, Heading
from sdmodels.report.study.registry import ReportSection, register_section
from sdmodels.report.study.scales import lead_outputs, output_scale
from sdmodels.study.answers import Answers
from sdmodels.study.outcomes import unexplained_cost

_OUTPUTS_PER_TABLE = 5


def blocks(answers: Answers) -> Iterator[Block]:
    leading = lead_outputs(answers)
    others = [name for name in answers.plan.outputs if name not in leading]
    # Wide tables do not print: the leading outputs come first, and the rest follow a few at a time.
    together = len(answers.plan.outputs) <= _OUTPUTS_PER_TABLE
    yield Heading("Scenarios", 2)
    yield scenario_grid(answers, leading + others if together else leading)
    yield from _charts(answers)
    if not together:
        yield Heading("The other outputs")
        size = math.ceil(len(others) / math.ceil(len(others) / (_OUTPUTS_PER_TABLE + 2)))
        yield from (
            scenario_grid(answers, others[start : start + size]) for start in range(0, len(others), size)
        )


def scenario_grid(answers: Answers, outputs: Sequence[str]) -> Grid:
    plan, base = answers.plan, answers.baseline
    best = answers.featured if answers.recommendation and len(answers.outcomes) > 1 else None
    columns = {}
    for name in outputs:
        scale, how = output_scale(answers, name), plan.outputs[name][1]
        adds_up = how == "final" and (name == plan.roles.cost or "/" not in scale.units)
        columns[scale.title(name if adds_up else f"{name}, {how}")] = [
            scale.bare(one.outputs[name]) for one in answers.outcomes
        ]
        if name == plan.roles.cost and base:
            savings = [
                scale.bare(base.outputs[name] - one.outputs[name]) if one.case.strategy else ""
                for one in answers.outcomes
            ]
            columns[scale.title("Saving against the baseline")] = ["baseline", *savings[1:]]
    rows = list(zip((outcome.case.label for outcome in answers.outcomes), *columns.values(), strict=True))
    marked = next((row for row, outcome in enumerate(answers.outcomes) if outcome is best), None)
    return Grid(["Scenario", *columns], rows, range(1, len(columns) + 1), marked)


def _charts(answers: Answers) -> Iterator[Chart]:
    plan, outcomes, name = answers.plan, answers.outcomes, answers.plan.lead_output
    scale, labels = output_scale(answers, name), [outcome.case.label for outcome in outcomes]
    parts = {label: [outcome.cost_parts[label] for outcome in outcomes] for label in plan.roles.parts}
    if any(rest := [unexplained_cost(plan, outcome) for outcome in outcomes]):
        parts["Other (the rest)"] = rest
    caption = f"{name} of each scenario{', split by kind' if parts else ''}."
    parts = parts or {name: [outcome.outputs[name] for outcome in outcomes]}
    yield Chart(
        "cost-split" if plan.roles.cost else "comparison",
        caption,
        drawing.stacked_bars(labels, parts, scale, name),
    )
    if plan.roles.cost and (availability := plan.roles.availability):
        points = [
            (one.case.label, one.outputs[availability], one.outputs[name], one.case.strategy)
            for one in outcomes
        ]
        figure = drawing.scatter(
            points, (availability, output_scale(answers, availability)), (name, scale), plan.roles.target
        )
        hollow = " Hollow marks are not strategies." if not all(one.case.strategy for one in outcomes) else ""
        yield Chart(
            "cost-and-availability",
            f"Cost against availability: lower and further right is better.{hollow}",
            figure,
        )


register_section(ReportSection(name="scenarios", position=10, blocks=blocks))
