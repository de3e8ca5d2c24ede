"""The headline and its reasons: which plan is recommended, what it saves, and at what availability."""

from collections.abc import Sequence

from sdmodels.errors import joined_with_and, listing
from sdmodels.report.numbers import Scale, scale_for, share_words
from sdmodels.report.study.blocks import one_unit, superlative, with_article
from sdmodels.report.study.calibration_words import is_policy_search, misses_history
from sdmodels.report.study.scales import (
    annual_cost_scale,
    given_words,
    lead_outputs,
    limit_words,
    limits_of,
    output_scale,
    output_units,
)
from sdmodels.report.study.sections import optimise
from sdmodels.study.analyses.calibrate.result import Calibration
from sdmodels.study.analyses.monte_carlo.contradiction import contradiction
from sdmodels.study.analyses.monte_carlo.risk import Risk
from sdmodels.study.analyses.optimise.result import optima_found
from sdmodels.study.annuity import Annuity
from sdmodels.study.answers import Answers
from sdmodels.study.outcomes import Outcome, annual_costs
from sdmodels.study.recommendation import Recommendation

# A claim names at most so many limits. With more, it counts them, and a later sentence gives them.
_MOST_LIMITS_NAMED = 2


def verdict(answers: Answers) -> list[str]:
    """Return what the first page opens with: the choice, and what it saves."""
    recommendation = answers.chosen
    if recommendation is None:
        first, *rest = _without_a_choice(answers)
    else:
        first, *rest = [
            *_choice(answers, recommendation),
            *_ties(answers, recommendation),
            *_against_baseline(answers, recommendation),
        ]
    if answers.plan.register:
        first = f"{first.removesuffix('.')}, for {one_unit(answers)}."
    return with_caveats(answers, [first, *rest])


def comparisons(answers: Answers) -> list[str]:
    """Say how the chosen plan stands against the others, and give its equivalent annual cost."""
    recommendation = answers.chosen
    if recommendation is None:
        return _annual_cost(answers)
    return [
        *_many_limits(answers),
        *_runner_up(answers, recommendation),
        *better_but_outside_limits(answers, recommendation),
        *_availability(answers, recommendation),
        *_highest_availability(answers, recommendation),
        *_annual_cost(answers),
    ]


def with_caveats(answers: Answers, paragraph: Sequence[str]) -> list[str]:
    """Add what the first sentence rests on, since it is often all that is read."""
    first, *rest = paragraph
    modes = answers.modes
    is_non_linear = any(output in modes.non_linear for output in lead_outputs(answers))
    if is_non_linear and not modes.histories:
        first = f"in expected mode, unchecked: {first}"
    calibration = answers.result(Calibration)
    if calibration and misses_history(calibration):
        first = f"{first.removesuffix('.')}, in a model that misses its history."
    return [*_unfair_lead(answers), first[0].upper() + first[1:], *rest]


def _unfair_lead(answers: Answers) -> list[str]:
    """Warn before all else if the featured plan acts before `count_from`, as its scenario may have done."""
    featured = answers.featured.case.name
    changers = {change.case.name for change in answers.changed_pasts}
    if changers.isdisjoint({featured, answers.source_scenarios.get(featured)}):
        return []
    return [f"Do not rely on this ranking: {plan_name(answers, answers.featured)} changes the past."]


# Phrases


def plan_name(answers: Answers, outcome: Outcome) -> str:
    """Return what a sentence calls a plan."""
    if answers.is_scenario(outcome.case.name):
        return f'"{outcome.case.label}"'
    return "the optimiser's best plan"


def _value_words(answers: Answers, outcome: Outcome, output: str) -> str:
    """Format an output's value, with its standard error unless that is lost in the rounding."""
    return _estimate_words(output_scale(answers, output), outcome.outputs[output], outcome.std_errors[output])


def _estimate_words(scale: Scale, value: float, std_error: float) -> str:
    if scale(scale.rounded(value) + std_error) == scale(value):
        return scale(value)
    return f"{scale(value)} (standard error {scale.with_units(scale.error(std_error))})"


def _annuity_words(annuity: Annuity) -> str:
    """Give the terms, as in "over 40 years at 4% a year, compounded continuously"."""
    horizon = "1 year" if annuity.years == 1 else f"{annuity.years:.4g} years"
    if not annuity.rate:
        return f"over {horizon} without discounting"
    how = "continuously" if annuity.compounding == "continuous" else "yearly"
    return f"over {horizon} at {100 * annuity.rate:.4g}% a year, compounded {how}"


def _difference_words(answers: Answers, output: str, value: float, reference: float) -> str:
    """Describe a value against a reference, as in "costs 5 EUR less" or "has 2 h more Downtime"."""
    scale = output_scale(answers, output)
    compared = [(value, reference)]
    if not scale.is_faithful(compared, ()):  # only figures that the report does not set side by side
        scale = scale_for([value, reference], output_units(answers.plan, output), compared=compared)
    direction = "more" if value > reference else "less"
    amount = f"{scale(abs(scale.difference(value, reference)))} {direction}"
    if output == answers.plan.roles.cost:
        return f"costs {amount}"
    return f"has {amount} {output}"


def _claim(answers: Answers) -> str:
    """Say what the chosen plan is, as in "the cheapest strategy with an availability of at least 98%"."""
    if len(answers.scenarios) == len(answers.plan.cases):
        claim = f"the {superlative(answers)} strategy"
    else:
        claim = f"the {superlative(answers)} of the strategies that were run"
    limits = conditions(answers)
    if len(limits) > _MOST_LIMITS_NAMED:
        return f"{claim} within the {len(limits)} limits"
    if limits:
        return f"{claim} with {joined_with_and(limits)}"
    return claim


def conditions(answers: Answers) -> list[str]:
    """Describe the availability target and the limits. A limit on availability is merged with the target."""
    phrases = []
    for output, (low, high) in limits_of(answers).items():
        called = "an availability" if output == answers.plan.roles.availability else output
        phrases.append(limit_words(answers, output, low, high, called=called))
    return phrases


def _many_limits(answers: Answers) -> list[str]:
    limits = conditions(answers)
    if len(limits) > _MOST_LIMITS_NAMED:
        return [f"The limits are {joined_with_and(limits)}."]
    return []


# The equivalent annual cost


def _annual_cost(answers: Answers) -> list[str]:
    """Give it for the featured plan and for the baseline, if the study names a discount rate."""
    costs = annual_costs(answers.plan, answers.outcomes)
    if not costs:
        return []
    scale = annual_cost_scale(answers)
    featured = costs[answers.featured.case.name]
    sentence = (
        f"The equivalent annual cost of {plan_name(answers, answers.featured)}, "
        f"{_annuity_words(featured.annuity)}, is {_estimate_words(scale, featured.value, featured.std_error)}"
    )
    if answers.baseline and answers.baseline is not answers.featured:
        baseline = costs[answers.baseline.case.name]
        sentence += f", against {scale(baseline.value)} for the baseline"
        if baseline.annuity != featured.annuity:
            sentence += f" ({_annuity_words(baseline.annuity)})"
    return [f"{sentence}."]


# Sentences about a recommendation


def _choice(answers: Answers, recommendation: Recommendation) -> list[str]:
    """Name the recommended plan, as firmly as the evidence allows."""
    chosen = recommendation.outcome
    output = recommendation.criterion.output
    subject = plan_name(answers, chosen)
    claim = _claim(answers)
    value = _value_words(answers, chosen, output)

    risk = answers.result(Risk)
    rival = contradiction(answers.plan, recommendation, risk) if risk else None
    if risk and rival:
        difference, _ = risk.difference(chosen.case.name, rival.case.name)
        scale = scale_for([difference], output_units(answers.plan, output))
        return [
            f"{subject} seems {claim}, with {with_article(output)} of {value}, but the simulated "
            "histories contradict that.",
            f"In them, {plan_name(answers, rival)} is better by {scale(abs(difference))} on average.",
        ]
    if recommendation.too_close:
        rivals = joined_with_and(plan_name(answers, outcome) for outcome in recommendation.too_close)
        return [
            f"{subject} is too close to {rivals} to say which is {claim}: its {output} is {value}.",
            f"What separates them is within the noise of {answers.modes.histories:,} simulated histories.",
        ]
    if chosen is not recommendation.leader:
        return [
            f"On average over the uncertain inputs, {subject} is {claim}: at their usual values, its "
            f"{output} is {value}.",
            *_overturned_by_uncertainty(answers, recommendation),
        ]
    return [f"{subject} is {claim}: its {output} is {value}."]


def _overturned_by_uncertainty(answers: Answers, recommendation: Recommendation) -> list[str]:
    """Compare the plan that is best at the inputs' usual values with the one that is best on average."""
    chosen = recommendation.outcome
    leader = recommendation.leader
    output = recommendation.criterion.output
    means = recommendation.means
    usually = _difference_words(answers, output, leader.outputs[output], chosen.outputs[output])
    on_average = _difference_words(answers, output, means[chosen.case.name], means[leader.case.name])
    return [
        f"At those values, {plan_name(answers, leader)} {usually}.",
        f"On average, though, {plan_name(answers, chosen)} {on_average}.",
    ]


def _ties(answers: Answers, recommendation: Recommendation) -> list[str]:
    if not recommendation.tied:
        return []
    labels = listing((outcome.case.label for outcome in recommendation.tied), most=4)
    if recommendation.criterion.output == answers.plan.roles.cost:
        return [f"It costs the same as {labels}."]
    return [f"It ties with {labels}."]


def _against_baseline(answers: Answers, recommendation: Recommendation) -> list[str]:
    chosen = recommendation.outcome
    baseline = answers.baseline
    cost = answers.plan.roles.cost
    if baseline is chosen and is_policy_search(answers):
        return ["It is the baseline, with the constants that give the best payoff."]
    if baseline is chosen:
        return ["It is the baseline, so nothing needs to change."]
    if not (baseline and cost):
        return []
    # A baseline that ties, is too close or leads at the usual values was compared in an earlier sentence.
    compared = [recommendation.leader, *recommendation.tied, *recommendation.too_close]
    if any(baseline is outcome for outcome in compared):
        return []
    comparison = _saving_words(answers, cost, baseline, chosen)
    if chosen is recommendation.leader:
        return [f'That {comparison} the baseline, "{baseline.case.label}".']
    return [f'At the usual values, it {comparison} the baseline, "{baseline.case.label}".']


def _saving_words(answers: Answers, cost: str, baseline: Outcome, chosen: Outcome) -> str:
    """Describe the saving, as in "saves 120 EUR (30.0%) against"."""
    money = output_scale(answers, cost)
    baseline_cost = baseline.outputs[cost]
    saving = money.difference(baseline_cost, chosen.outputs[cost])
    share = ""
    if saving and money.rounded(baseline_cost) > 0:
        share = f" ({share_words(abs(saving) / money.rounded(baseline_cost))})"
    if saving > 0:
        return f"saves {money(saving)}{share} against"
    return f"costs {money(-saving)}{share} more than"


def _runner_up(answers: Answers, recommendation: Recommendation) -> list[str]:
    """Name the second-best plan, unless an earlier sentence has compared it."""
    chosen = recommendation.outcome
    criterion = recommendation.criterion
    is_clear_winner = chosen is recommendation.leader and not (
        recommendation.tied or recommendation.too_close
    )
    others = [outcome for outcome in recommendation.compared if outcome is not chosen]
    if not (is_clear_winner and others):
        return []
    second = min(others, key=criterion.score)
    if second is answers.baseline:
        return []
    output = criterion.output
    comparison = _difference_words(answers, output, second.outputs[output], chosen.outputs[output])
    if criterion.broken_limits(second):
        comparison += ", and is outside the limits"
    return [f"The next {superlative(answers)}, {plan_name(answers, second)}, {comparison}."]


def better_but_outside_limits(answers: Answers, recommendation: Recommendation) -> list[str]:
    """Name the strategy that would have won without the limits and the target, if there is one."""
    chosen = recommendation.outcome
    criterion = recommendation.criterion
    ruled_out = [
        outcome
        for outcome in answers.outcomes
        if outcome.case.strategy and not any(outcome is candidate for candidate in recommendation.candidates)
    ]
    rival = min(ruled_out, key=criterion.score, default=chosen)
    if criterion.score(rival) >= criterion.score(chosen):
        return []
    output = criterion.output
    comparison = _difference_words(answers, output, rival.outputs[output], chosen.outputs[output])
    fault = "misses the availability target"
    if criterion.broken_limits(rival):
        fault = f"is outside the limits on {joined_with_and(criterion.broken_limits(rival))}"
    return [f'"{rival.case.label}" {comparison}, but {fault}.']


def _availability(answers: Answers, recommendation: Recommendation) -> list[str]:
    availability = answers.plan.roles.availability
    if availability is None:
        return []
    chosen = recommendation.outcome
    baseline = answers.baseline
    scale = output_scale(answers, availability)
    sentence = f"The availability with {plan_name(answers, chosen)} is {scale(chosen.outputs[availability])}"
    if baseline and baseline is not chosen:
        sentence += f", against {scale(baseline.outputs[availability])} for the baseline"
    return [f"{sentence}."]


def _highest_availability(answers: Answers, recommendation: Recommendation) -> list[str]:
    """Say what the most available candidate would cost, if it is visibly more available."""
    availability = answers.plan.roles.availability
    cost = answers.plan.roles.cost
    if availability is None or not cost:
        return []
    chosen = recommendation.outcome
    scale = output_scale(answers, availability)
    most_available = max(recommendation.candidates, key=lambda outcome: outcome.outputs[availability])
    highest = most_available.outputs[availability]
    if scale(highest) == scale(chosen.outputs[availability]):
        return []
    subject = "The highest"
    if not all(outcome.outputs[availability] <= highest for outcome in answers.eligible):
        subject = "The highest within the limits"
    money = output_scale(answers, cost)
    extra_cost = money.difference(most_available.outputs[cost], chosen.outputs[cost])
    direction = "more" if extra_cost >= 0 else "less"
    return [
        f"{subject}, {scale(highest)}, comes with {plan_name(answers, most_available)}, "
        f"for {money(abs(extra_cost))} {direction}."
    ]


# Sentences for a study that recommends nothing


def _without_a_choice(answers: Answers) -> list[str]:
    """Say why no plan qualifies, if that is the reason, and what the scenarios gave."""
    paragraph = []
    if answers.recommendation is None:
        paragraph += optimise.none_within_limits(answers)
    paragraph += _target_missed(answers)
    if len(answers.outcomes) == 1:
        return [*paragraph, _only_scenario(answers)]
    paragraph.append(_range_over_scenarios(answers))
    if answers.plan.roles.cost is None and not optima_found(answers):
        paragraph.append(
            'No output is known to be a cost. To rank the strategies, set cost = "NAME" under [report].'
        )
    return paragraph


def _only_scenario(answers: Answers) -> str:
    outcome = answers.outcomes[0]
    values = [f"{output} is {_value_words(answers, outcome, output)}" for output in lead_outputs(answers)]
    return f'In "{outcome.case.label}", the only scenario that was run, {joined_with_and(values)}.'


def _range_over_scenarios(answers: Answers) -> str:
    output = answers.plan.lead_output
    scale = output_scale(answers, output)
    lowest, *_, highest = sorted(answers.outcomes, key=lambda outcome: outcome.outputs[output])
    return (
        f'{output} ranges from {scale(lowest.outputs[output])} in "{lowest.case.label}" '
        f'to {scale(highest.outputs[output])} in "{highest.case.label}".'
    )


def _target_missed(answers: Answers) -> list[str]:
    availability = answers.plan.roles.availability
    target = answers.plan.roles.target
    strategies = [outcome for outcome in answers.outcomes if outcome.case.strategy]
    if answers.eligible or not strategies or availability is None or target is None:
        return []
    scale = output_scale(answers, availability)
    nearest = max(strategies, key=lambda outcome: outcome.outputs[availability])
    paragraph = [
        f"No strategy reaches the availability target of {given_words(scale, target)}. "
        f'"{nearest.case.label}" comes nearest, with {scale(nearest.outputs[availability])}.'
    ]
    if target > 1 and scale.factor == 100:
        paragraph.append("Write the target as a share, such as 0.99.")
    return paragraph
