"""How sure the choice is, which inputs decide it, and what to measure next."""

from collections.abc import Iterator

import numpy as np

from sdmodels.report import drawing
from sdmodels.report.numbers import Scale
from sdmodels.report.parts import Chart, Grid
from sdmodels.report.study.blocks import Block, Heading, chance
from sdmodels.report.study.registry import ReportSection, Summary, register_section
from sdmodels.report.study.scales import output_scale
from sdmodels.report.study.sections.sensitivity import index_bars, ranking
from sdmodels.study.analyses.decision.choice import Decision
from sdmodels.study.analyses.decision.result import candidate_decision
from sdmodels.study.analyses.sensitivity.result import sobol_results
from sdmodels.study.answers import Answers
from sdmodels.study.recommendation import Criterion
from sdmodels.study.uncertainty_sample import DRAWS

_MOST_INPUTS = 10
_NOTABLE_CHANCE = 0.05


def _worth_knowing(answers: Answers, decision: Decision, scale: Scale) -> list[tuple[str, float]]:
    names = [one.name for one in answers.plan.uncertain]
    pairs = sorted(zip(names, decision.evppi, strict=True), key=lambda pair: -pair[1])
    return [(name, worth) for name, worth in pairs if scale.bare(worth) != scale.bare(0)]


def _is_by_cost(answers: Answers, criterion: Criterion) -> bool:
    return (criterion.output, criterion.sign) == (answers.plan.roles.cost, 1)


def sentences(answers: Answers) -> list[str]:
    found, recommendation = candidate_decision(answers), answers.recommendation
    if not (found and recommendation):
        return []
    criterion, case = recommendation.criterion, recommendation.outcome.case
    scale, means, is_by_cost = (
        output_scale(answers, criterion.output),
        found.mean_cost,
        _is_by_cost(answers, criterion),
    )
    amount = f"{'costs' if is_by_cost else f'has a {criterion.output} of'} {scale(means[case.name])}"
    said = [
        f'Over the uncertain inputs, "{case.label}" {amount} on average, and is '
        f"{'cheapest' if is_by_cost else 'best'} in {chance(found.chance_cheapest[case.name])} of the draws."
    ]
    allowed = [one.case.name for one in recommendation.candidates]
    on_average = min(allowed, key=lambda name: criterion.sign * means[name])
    if scale(means[on_average]) != scale(means[case.name]):
        said.append(
            f'The mean of "{answers.label(on_average)}" is {scale(means[on_average])}, which the sample '
            "cannot tell from that."
        )
    if found.chance_below_target[case.name] >= _NOTABLE_CHANCE:
        missing = chance(found.chance_below_target[case.name])
        said.append(f"Its mean availability is below the target in {missing} of the draws.")
    if (outside := found.chance_outside_limits[case.name]) >= _NOTABLE_CHANCE:
        limited = " and ".join(criterion.limits)
        said.append(f"It is outside the limits on {limited} in {chance(outside)} of the draws.")
    if worth := _worth_knowing(answers, found, scale):
        said.append(
            f'The input most worth measuring is "{worth[0][0]}": knowing it exactly is worth '
            f"{scale(worth[0][1])}."
        )
    else:
        said.append(
            "Knowing any one input exactly is worth next to nothing: it would seldom or never change "
            "the choice."
        )
    return said


def blocks(answers: Answers) -> Iterator[Block]:
    found, plan, focus = candidate_decision(answers), answers.plan, answers.featured
    if not (found and answers.recommendation):
        return
    criterion, targeted = answers.recommendation.criterion, plan.roles.target is not None
    money = output_scale(answers, criterion.output)
    yield Heading("How sure is the choice", 2)
    among = "that reach the availability target at the usual values " * targeted
    outside = {
        one.case.name: " (outside the limits)" for one in answers.compared if criterion.broken_limits(one)
    }
    how = f"with {found.histories:,} simulated histories for each" if found.histories else "in expected mode"
    yield f"The strategies {among}were run on the same {DRAWS:,} draws of the uncertain inputs, {how}."
    head = [
        "Strategy",
        money.title(f"Mean {criterion.output}"),
        f"Chance to be {'cheapest' if _is_by_cost(answers, criterion) else 'best'}",
        *["Chance to miss the target"] * targeted,
    ]
    rows = [
        [
            answers.label(name) + outside.get(name, ""),
            money.bare(cost),
            chance(found.chance_cheapest[name]),
            chance(found.chance_below_target[name]),
        ][: len(head)]
        for name, cost in found.mean_cost.items()
    ]
    yield Grid(head, rows, range(1, len(head)), list(found.mean_cost).index(focus.case.name))
    yield Heading("What to measure next")
    yield (
        "The value of knowing an input is what you would gain on average by choosing among these strategies "
        "after learning it. A measurement that costs more does not pay for this choice alone. Knowing all "
        f"inputs is worth {money(found.evpi)}."
    )
    worth_knowing = _worth_knowing(answers, found, money)
    if worth := worth_knowing[:_MOST_INPUTS]:
        rest = "less" if len(worth_knowing) > len(worth) else "next to nothing"
        figure = drawing.stacked_bars(
            [name for name, _ in worth], {"": [value for _, value in worth]}, money, "Value of knowing it"
        )
        yield Chart("value-of-information", f"Inputs that are not shown are worth {rest} alone.", figure)
    if saving := sobol_results(answers)[focus.case.name].saving if sobol_results(answers) else None:
        subject = f'the saving of "{focus.case.label}" against the baseline'
        yield Heading("What decides the saving")
        yield ranking(answers, saving, subject)
        if saving.varies:
            order = [position for position in saving.order if np.abs(saving.total[position]) >= 0.001]
            yield Chart(
                "sobol-saving",
                f"Sobol indices of {subject}.",
                index_bars(answers, saving, (order or saving.order)[:_MOST_INPUTS]),
            )


register_section(
    ReportSection(
        name="decision",
        position=30,
        blocks=blocks,
        summaries=[Summary(position=40, sentences=sentences, topic="uncertain inputs")],
    )
)
