"""The first paragraph: which plan is recommended, what it saves, and at what availability."""

from sdmodels.errors import listing
from sdmodels.report.study.scales import lead_outputs, limit_words, output_scale
from sdmodels.report.study.sections import optimise
from sdmodels.study.analyses.monte_carlo.contradiction import contradiction
from sdmodels.study.analyses.monte_carlo.risk import Risk
from sdmodels.study.analyses.optimise.result import optima_found
from sdmodels.study.answers import Answers
from sdmodels.study.outcomes import Outcome
from sdmodels.study.recommendation import Recommendation


def sentences(answers: Answers) -> list[str]:
    found = answers.recommendation
    if found is None or len(answers.outcomes) < 2:
        first, *rest = _no_choice(answers)
        return [_qualified(answers, first), *rest]
    return [
        *_choice(answers, found),
        *_saving(answers, found),
        *_rivals(answers, found),
        *_availability(answers, found),
    ]


def _qualified(answers: Answers, sentence: str) -> str:
    """The first line is often all that is read, so it says what it rests on."""
    modes, plan = answers.modes, answers.plan
    if plan.register:
        sentence = f"{sentence.removesuffix('.')}, for one unit as the model has it."
    if not modes.histories and any(name in modes.non_linear for name in lead_outputs(answers)):
        sentence = f"in expected mode, unchecked: {sentence}"
    return sentence[0].upper() + sentence[1:]


def _named(answers: Answers, outcome: Outcome) -> str:
    return (
        f'"{outcome.case.label}"' if answers.is_scenario(outcome.case.name) else "the optimiser's best plan"
    )


def _value(answers: Answers, outcome: Outcome, name: str) -> str:
    scale, error = output_scale(answers, name), outcome.std_errors[name]
    is_shown = scale.bare(error) != scale.bare(0)
    return scale(outcome.outputs[name]) + (f" (standard error {scale(error)})" if is_shown else "")


def _field(answers: Answers, found: Recommendation) -> str:
    """What the recommended plan is the best of."""
    roles, criterion = answers.plan.roles, found.criterion
    limits = dict(criterion.limits)
    conditions = []
    if roles.target is not None and roles.availability:
        low, high = limits.pop(roles.availability, (roles.target, float("inf")))
        conditions.append(
            limit_words(answers, roles.availability, max(low, roles.target), high, "an availability")
        )
    for name, ends in limits.items():
        conditions.append(limit_words(answers, name, *ends, "an availability" * (name == roles.availability)))
    are_all_run = len(answers.scenarios) == len(answers.plan.cases)
    if (criterion.output, criterion.sign) == (roles.cost, 1):
        field = "the cheapest strategy" if are_all_run else "the cheapest of the strategies that were run"
    else:
        field = "the best strategy" if are_all_run else "the best of the strategies that were run"
    return f"{field} with {' and '.join(conditions)}" if conditions else field


def _choice(answers: Answers, found: Recommendation) -> list[str]:
    best, name = found.outcome, found.criterion.output
    subject, field, value = _named(answers, best), _field(answers, found), _value(answers, best, name)
    risk = answers.result(Risk)
    if risk and (rival := contradiction(answers.plan, found, risk)):
        lead = abs(risk.difference(best.case.name, rival.case.name)[0])
        first = (
            f"{subject} seems {field}, with a {name} of {value}, but the simulated histories contradict that."
        )
        second = (
            f"In them, {_named(answers, rival)} is better by {output_scale(answers, name)(lead)} on average."
        )
        return [_qualified(answers, first), second]
    if found.too_close:
        rivals = " and ".join(_named(answers, one) for one in found.too_close)
        first = f"{subject} is too close to {rivals} to say which is {field}: its {name} is {value}."
        second = (
            f"What separates them is within the noise of {answers.modes.histories:,} simulated histories."
        )
        return [_qualified(answers, first), second]
    if best is not found.leader:
        first = (
            f"On average over the uncertain inputs, {subject} is {field}: at their usual values, its {name} "
            f"is {value}."
        )
        return [_qualified(answers, first), *_overturned(answers, found)]
    return [_qualified(answers, f"{subject} is {field}: its {name} is {value}.")]


def _by(answers: Answers, name: str, difference: float) -> str:
    """As in "costs 5 EUR less"."""
    amount = f"{output_scale(answers, name)(abs(difference))} {'more' if difference > 0 else 'less'}"
    return f"costs {amount}" if name == answers.plan.roles.cost else f"has {amount} {name}"


def _overturned(answers: Answers, found: Recommendation) -> list[str]:
    best, leader, name = found.outcome, found.leader, found.criterion.output
    usually = _by(answers, name, leader.outputs[name] - best.outputs[name])
    on_average = _by(answers, name, found.means[best.case.name] - found.means[leader.case.name])
    return [
        f"At those values, {_named(answers, leader)} {usually}.",
        f"On average, though, {_named(answers, best)} {on_average}.",
    ]


def _saving(answers: Answers, found: Recommendation) -> list[str]:
    best, base, cost = found.outcome, answers.baseline, answers.plan.roles.cost
    said = []
    if found.tied:
        verb = "costs the same as" if found.criterion.output == cost else "ties with"
        said.append(f"It {verb} {listing((one.case.label for one in found.tied), most=4)}.")
    if base is best:
        said.append("It is the baseline, so nothing needs to change.")
    elif base and cost and not any(base is one for one in found.tied):
        money, saving = output_scale(answers, cost), base.outputs[cost] - best.outputs[cost]
        share = f" ({abs(saving) / base.outputs[cost]:.1%})" if base.outputs[cost] > 0 else ""
        verb = (
            f"saves {money(saving)}{share} against"
            if saving > 0
            else f"costs {money(-saving)}{share} more than"
        )
        if best is found.leader:
            said.append(f'That {verb} the baseline, "{base.case.label}".')
        elif base is not found.leader:
            said.append(f'At the usual values, it {verb} the baseline, "{base.case.label}".')
    return said


def _rivals(answers: Answers, found: Recommendation) -> list[str]:
    best, criterion, name = found.outcome, found.criterion, found.criterion.output
    said = []
    is_clear = best is found.leader and not (found.tied or found.too_close)
    others = [one for one in found.compared if one is not best]
    if is_clear and others and (second := min(others, key=criterion.score)) is not answers.baseline:
        rank = "cheapest" if (name, criterion.sign) == (answers.plan.roles.cost, 1) else "best"
        difference = _by(answers, name, second.outputs[name] - best.outputs[name])
        outside = ", and is outside the limits" if criterion.broken_limits(second) else ""
        said.append(f"The next {rank}, {_named(answers, second)}, {difference}{outside}.")
    ruled_out = [one for one in answers.eligible if criterion.broken_limits(one)]
    tempting = min(ruled_out, key=criterion.score, default=best)
    if criterion.score(tempting) < criterion.score(best):
        difference = _by(answers, name, tempting.outputs[name] - best.outputs[name])
        limits = " and ".join(criterion.broken_limits(tempting))
        said.append(f'"{tempting.case.label}" {difference}, but is outside the limits on {limits}.')
    return said


def _availability(answers: Answers, found: Recommendation) -> list[str]:
    roles, best, base = answers.plan.roles, found.outcome, answers.baseline
    if (name := roles.availability) is None:
        return []
    scale = output_scale(answers, name)
    against = f", against {scale(base.outputs[name])} for the baseline" if base and base is not best else ""
    said = [f"The availability with {_named(answers, best)} is {scale(best.outputs[name])}{against}."]
    highest = max(found.candidates, key=lambda outcome: outcome.outputs[name])
    if roles.cost and scale(highest.outputs[name]) != scale(best.outputs[name]):
        more = highest.outputs[roles.cost] - best.outputs[roles.cost]
        price = f"{output_scale(answers, roles.cost)(abs(more))} {'more' if more >= 0 else 'less'}"
        is_highest = all(one.outputs[name] <= highest.outputs[name] for one in answers.eligible)
        allowed = "" if is_highest else " within the limits"
        said.append(
            f"The highest{allowed}, {scale(highest.outputs[name])}, comes with {_named(answers, highest)}, "
            f"for {price}."
        )
    return said


def _no_choice(answers: Answers) -> list[str]:
    roles, name, outcomes = answers.plan.roles, answers.plan.lead_output, answers.outcomes
    said = optimise.none_within_limits(answers) if answers.recommendation is None else []
    said += _target_missed(answers)
    if len(outcomes) == 1:
        values = " and ".join(
            f"{one} is {_value(answers, outcomes[0], one)}" for one in lead_outputs(answers)
        )
        said.append(f'In "{outcomes[0].case.label}", the only scenario that was run, {values}.')
        return said
    scale, ordered = output_scale(answers, name), sorted(outcomes, key=lambda one: one.outputs[name])
    ends = [f'{scale(one.outputs[name])} in "{one.case.label}"' for one in (ordered[0], ordered[-1])]
    said.append(f"{name} ranges from {ends[0]} to {ends[1]}.")
    if roles.cost is None and not optima_found(answers):
        said.append(
            'No output is known to be a cost. To rank the strategies, set cost = "NAME" under [report].'
        )
    return said


def _target_missed(answers: Answers) -> list[str]:
    availability, target = answers.plan.roles.availability, answers.plan.roles.target
    strategies = [outcome for outcome in answers.outcomes if outcome.case.strategy]
    if answers.eligible or not strategies or availability is None or target is None:
        return []
    scale, nearest = (
        output_scale(answers, availability),
        max(strategies, key=lambda one: one.outputs[availability]),
    )
    said = [
        f"No strategy reaches the availability target of {scale(target)}. "
        f'"{nearest.case.label}" comes nearest, with {scale(nearest.outputs[availability])}.',
    ]
    if target > 1 and scale.factor == 100:
        said.append("Write the target as a share, such as 0.99.")
    return said
