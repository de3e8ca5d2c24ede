"""The section on how sure the choice is, and on what to measure next (EVPPI)."""

from collections.abc import Iterator

from sdmodels.errors import joined_with_and
from sdmodels.report.numbers import Scale, scale_for
from sdmodels.report.parts import Chart, Grid
from sdmodels.report.study import bars
from sdmodels.report.study.blocks import (
    Block,
    Folded,
    Heading,
    probability_words,
    ranks_by_cost,
    superlative,
    with_article,
)
from sdmodels.report.study.calibration_words import joint_input_words
from sdmodels.report.study.marks import drawn_plans
from sdmodels.report.study.registry import ReportSection, Summary, register_section
from sdmodels.report.study.scales import output_scale, ranked_output
from sdmodels.study.analyses.decision.choice import Decision
from sdmodels.study.analyses.decision.result import candidate_decision
from sdmodels.study.analyses.optimise.result import optima_found
from sdmodels.study.answers import Answers
from sdmodels.study.labels import input_label
from sdmodels.study.recommendation import Criterion, Recommendation
from sdmodels.study.uncertainty_sample import DRAWS

# The bars of a chart, so that it stays readable.
_MOST_INPUTS = 10
# A smaller probability of missing a target or limit is not mentioned.
_NOTABLE_PROBABILITY = 0.05
# An EVPPI is negligible if so many times as much would not show in the rounded cost.
_NEGLIGIBLE_FACTOR = 10


def _ranked_evppi(answers: Answers, decision: Decision, scale: Scale) -> list[tuple[str, float]]:
    """Return the label and EVPPI of each input, the largest first, without those that are negligible."""
    names = [input_label(answers.plan, uncertain.name) for uncertain in answers.plan.uncertain]
    ranked = sorted(zip(names, decision.evppi, strict=True), key=lambda pair: -pair[1])
    shown = abs(scale.rounded(answers.featured.outputs[ranked_output(answers)]))
    return [
        (name, evppi) for name, evppi in ranked if scale.rounded(shown + _NEGLIGIBLE_FACTOR * evppi) > shown
    ]


def sentences(answers: Answers) -> list[str]:
    """Say how the recommended plan fares over the uncertain inputs, and which is most worth measuring."""
    decision = candidate_decision(answers)
    recommendation = answers.recommendation
    if not (decision and recommendation):
        return []
    scale = output_scale(answers, recommendation.criterion.output)
    return [
        mean_and_probability(answers, decision, recommendation, f'"{recommendation.outcome.case.label}"'),
        *_rival_with_better_mean(answers, decision, recommendation, scale),
        *missed_limits(decision, recommendation),
        most_worth_measuring(answers, decision),
    ]


def mean_and_probability(
    answers: Answers, decision: Decision, recommendation: Recommendation, subject: str
) -> str:
    """Give the recommended plan's mean, and how often it is best. `subject` is what the sentence calls it."""
    case = recommendation.outcome.case
    mean = output_scale(answers, recommendation.criterion.output)(decision.mean_cost[case.name])
    if ranks_by_cost(answers, recommendation.criterion):
        claim = f"costs {mean}"
    else:
        claim = f"has {with_article(recommendation.criterion.output)} of {mean}"
    probability = probability_words(decision.chance_cheapest[case.name])
    return (
        f"Over the uncertain inputs, {subject} {claim} on average, and is {superlative(answers)} in "
        f"{probability} of the draws."
    )


def _rival_with_better_mean(
    answers: Answers, decision: Decision, recommendation: Recommendation, scale: Scale
) -> list[str]:
    """Explain a mean that looks better than the recommended plan's. A significant lead would have won."""
    means = decision.mean_cost
    candidates = [outcome.case.name for outcome in recommendation.candidates]
    rival = min(candidates, key=lambda name: recommendation.criterion.sign * means[name])
    if scale(means[rival]) == scale(means[recommendation.outcome.case.name]):
        return []
    return [
        f'The mean of "{answers.label(rival)}" is {scale(means[rival])}, which the sample cannot tell from '
        "that."
    ]


def missed_limits(decision: Decision, recommendation: Recommendation) -> Iterator[str]:
    """Say how often the recommended plan misses the target or a limit, unless that is rare."""
    name = recommendation.outcome.case.name
    below_target = decision.chance_below_target[name]
    if below_target >= _NOTABLE_PROBABILITY:
        yield f"Its mean availability is below the target in {probability_words(below_target)} of the draws."
    outside_limits = decision.chance_outside_limits[name]
    if outside_limits >= _NOTABLE_PROBABILITY:
        outputs = joined_with_and(recommendation.criterion.limits)
        yield f"It is outside the limits on {outputs} in {probability_words(outside_limits)} of the draws."


def most_worth_measuring(answers: Answers, decision: Decision) -> str:
    """Name the input with the largest EVPPI, or say that none is worth measuring."""
    scale = output_scale(answers, ranked_output(answers))
    ranked = _ranked_evppi(answers, decision, scale)
    if not ranked:
        return (
            "No single measurement is likely to change the choice: knowing any one input exactly is worth "
            "next to nothing."
        )
    name, evppi = ranked[0]
    worth = scale_for([evppi], scale.units) if scale.factor == 1 else scale
    return f'The input most worth measuring is "{name}": knowing it exactly is worth {worth(evppi)}.'


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section, if strategies were compared over the uncertain inputs."""
    decision = candidate_decision(answers)
    if not (decision and answers.recommendation):
        return
    criterion = answers.recommendation.criterion
    scale = output_scale(answers, criterion.output)
    has_optimiser = bool(optima_found(answers))
    yield Heading("How sure is the choice?", level=2)
    yield _chance_chart(answers, decision, criterion, scale)
    yield from joint_input_words(answers)
    yield Folded(
        "Each strategy over the uncertain inputs",
        [_strategy_grid(answers, decision, criterion, scale)],
        files=["candidates.csv" if has_optimiser else "decision.csv"],
    )
    yield Folded(
        f"What to measure next: knowing all inputs is worth {_worth(decision.evpi, scale)}",
        list(_value_of_information(answers, decision, scale)),
    )


def _chance_chart(answers: Answers, decision: Decision, criterion: Criterion, scale: Scale) -> Chart:
    """Chart each strategy's chance to win, the likeliest first, with its mean beside it."""
    outcomes = {outcome.case.name: outcome for outcome in answers.outcomes}
    chances = decision.chance_cheapest
    names = sorted(chances, key=lambda name: (-chances[name], criterion.sign * decision.mean_cost[name]))
    texts = []
    for name in names:
        remark = "; outside the limits" if criterion.broken_limits(outcomes[name]) else ""
        texts.append(
            f"{probability_words(chances[name])} (mean {scale.bare(decision.mean_cost[name])}{remark})"
        )
    figure = bars.chance_bars(
        drawn_plans(answers, [outcomes[name].case for name in names]),
        [chances[name] for name in names],
        texts,
        f"Chance to be {superlative(answers)}",
    )
    caption = f"{_method(answers, decision)} The mean is that of {scale.title(criterion.output)}."
    return Chart(name="choice", caption=caption, figure=figure)


def _worth(value: float, scale: Scale) -> str:
    """Format a value of information with digits of its own, since it is far smaller than the cost."""
    is_visible = scale.factor == 1 and scale.rounded(value) != 0
    return scale_for([value], scale.units)(value) if is_visible else scale(value)


def _method(answers: Answers, decision: Decision) -> str:
    strategies = "The strategies"
    if answers.plan.roles.target is not None:
        strategies += " that reach the availability target at the usual values"
    mode = "in expected mode"
    if decision.histories:
        mode = f"with {decision.histories:,} simulated histories for each"
    return f"{strategies} were run on the same {DRAWS:,} draws of the uncertain inputs, {mode}."


def _strategy_grid(answers: Answers, decision: Decision, criterion: Criterion, scale: Scale) -> Grid:
    """Tabulate each strategy's mean over the draws, and the shares in which it wins or misses the target."""
    has_target = answers.plan.roles.target is not None
    head = ["Strategy", scale.title(f"Mean {criterion.output}"), f"Chance to be {superlative(answers)}"]
    if has_target:
        head.append("Chance to miss the target")
    infeasible = {outcome.case.name for outcome in answers.compared if criterion.broken_limits(outcome)}
    rows = []
    for name, mean in decision.mean_cost.items():
        label = answers.label(name)
        if name in infeasible:
            label += " (outside the limits)"
        row = [label, scale.bare(mean), probability_words(decision.chance_cheapest[name])]
        if has_target:
            row.append(probability_words(decision.chance_below_target[name]))
        rows.append(row)
    recommended_row = list(decision.mean_cost).index(answers.featured.case.name)
    return Grid(head=head, rows=rows, numeric=range(1, len(head)), marked=recommended_row)


def _value_of_information(answers: Answers, decision: Decision, scale: Scale) -> Iterator[Block]:
    yield (
        "The value of knowing an input is what you would gain on average by choosing among these strategies "
        "after learning it: the expected value of partial perfect information (EVPPI). A measurement that "
        "costs more does not pay for this choice alone. "
        f"Knowing all inputs is worth {_worth(decision.evpi, scale)}: the expected value of perfect "
        "information (EVPI)."
    )
    ranked = _ranked_evppi(answers, decision, scale)
    if not ranked:
        return
    names = [name for name, _ in ranked[:_MOST_INPUTS]]
    values = [evppi for _, evppi in ranked[:_MOST_INPUTS]]
    worth_of_rest = "less" if len(ranked) > _MOST_INPUTS else "next to nothing"
    yield Chart(
        name="value-of-information",
        caption=f"Inputs that are not shown are worth {worth_of_rest} alone.",
        figure=bars.input_bars(names, values, scale, "Value of knowing it"),
    )


register_section(
    ReportSection(
        name="decision",
        position=300,
        blocks=blocks,
        summaries=[Summary(position=40, sentences=sentences, topic="uncertain inputs")],
    )
)
