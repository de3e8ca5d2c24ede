"""The units and digits with which a study's quantities are shown."""

import math
from collections.abc import Sequence

from sdmodels.model.syntax import canonical
from sdmodels.report.numbers import Bounded, Scale, decimals_for, exact, scale_for
from sdmodels.study.answers import Answers
from sdmodels.study.components.part import LIMIT, NO_LIMIT
from sdmodels.study.outcomes import Outcome, annual_costs
from sdmodels.study.plan import Plan

# An availability may exceed 1 by this much through round-off, and still be shown as a percentage.
_ROUND_OFF_ABOVE_ONE = 1e-9
# A smaller unavailability is round-off, and earns no digits.
_LEAST_UNAVAILABILITY = 1e-12
# Availabilities differ only in what they lack, so the significant digits are those of the unavailability.
_UNAVAILABILITY_DIGITS = 3
_MOST_DECIMALS = 9


def units_of(plan: Plan, key: str) -> str:
    """Return the units of a model variable, or nothing if it is dimensionless."""
    return plan.flat.shown_units(plan.flat.variables[key])


def output_units(plan: Plan, output: str) -> str:
    """Return the units of the variable from which an output is taken."""
    key, _ = plan.outputs[output]
    return units_of(plan, key)


def with_units(plan: Plan, key: str, value: float) -> str:
    """Format an input's value with all its digits, and its units."""
    if value >= NO_LIMIT and any(key == canonical(f"{part.name}.{LIMIT}") for part in plan.parts):
        return "no limit"
    return f"{exact(value)} {units_of(plan, key)}".strip()


def axis_title(name: str, units: str) -> str:
    """Return the name, and the units in brackets if there are any."""
    return scale_for([], units).title(name)


def time_title(answers: Answers) -> str:
    """Return the title of a time axis."""
    return axis_title("Time", answers.plan.flat.time_units)


def output_scale(answers: Answers, output: str) -> Scale:
    """Return a scale for an output's values in all scenarios. An availability is in percent."""
    values = [outcome.outputs[output] for outcome in answers.outcomes]
    units = output_units(answers.plan, output)
    bounded = _bounded(answers, output)
    compared = []
    if output == ranked_output(answers) or output == answers.plan.roles.cost:
        compared = [(first.outputs[output], second.outputs[output]) for first, second in _pairs(answers)]
    is_fraction = not units and all(0 <= value <= 1 + _ROUND_OFF_ABOVE_ONE for value in values)
    if output == answers.plan.roles.availability and is_fraction:
        return _availability_scale(values, compared, bounded)
    std_errors = [outcome.std_errors[output] for outcome in answers.outcomes]
    return scale_for(values, units, std_errors=std_errors, compared=compared, bounded=bounded)


def ranked_output(answers: Answers) -> str:
    """Return the output by which the plans are ranked, or else the one that the report leads with."""
    if answers.recommendation:
        return answers.recommendation.criterion.output
    return answers.plan.lead_output


def _pairs(answers: Answers) -> list[tuple[Outcome, Outcome]]:
    """Return the plans that the report compares: each strategy with the chosen one, and with the baseline."""
    recommendation = answers.recommendation
    noise = recommendation.too_close if recommendation else ()
    strategies = [outcome for outcome in answers.outcomes if outcome.case.strategy]
    pairs = [
        (answers.featured, strategy)
        for strategy in strategies
        if not any(strategy is outcome for outcome in noise)
    ]
    if answers.baseline and answers.baseline is not answers.featured:
        pairs += [(answers.baseline, strategy) for strategy in strategies]
    return pairs


def limits_of(answers: Answers) -> dict[str, tuple[float, float]]:
    """Return the least and the most that each output may be. The availability target is one of the limits."""
    plan = answers.plan
    limits = dict(plan.goal.limits) if plan.goal else {}
    availability = plan.roles.availability
    if availability and plan.roles.target is not None:
        low, high = limits.pop(availability, (-math.inf, math.inf))
        limits = {availability: (max(low, plan.roles.target), high), **limits}
    return limits


def _bounded(answers: Answers, output: str) -> list[Bounded]:
    limits = limits_of(answers)
    if output not in limits:
        return []
    low, high = limits[output]
    return [Bounded(value=outcome.outputs[output], low=low, high=high) for outcome in answers.outcomes]


def annual_cost_scale(answers: Answers) -> Scale:
    """Return a scale for the equivalent annual costs of all scenarios."""
    costs = annual_costs(answers.plan, answers.outcomes)
    units = output_units(answers.plan, answers.plan.lead_output)
    compared = []
    if costs and answers.baseline:
        compared = [(costs[answers.featured.case.name].value, costs[answers.baseline.case.name].value)]
    return scale_for(
        [cost.value for cost in costs.values()],
        f"{units} a year".strip(),
        std_errors=[cost.std_error for cost in costs.values()],
        compared=compared,
    )


def _availability_scale(
    availabilities: Sequence[float], compared: Sequence[tuple[float, float]], bounded: Sequence[Bounded]
) -> Scale:
    percent_unavailable = [100 * (1 - value) for value in availabilities if value < 1 - _LEAST_UNAVAILABILITY]
    fewest = 0
    if percent_unavailable:
        fewest = decimals_for(min(percent_unavailable), _UNAVAILABILITY_DIGITS)
        fewest = min(max(fewest, 1), _MOST_DECIMALS)
    for decimals in range(fewest, _MOST_DECIMALS + 1):
        scale = Scale(units="%", factor=100, pattern=f".{decimals}f")
        if scale.is_faithful(compared, bounded):
            break
    return scale


def limit_words(answers: Answers, output: str, low: float, high: float, called: str = "") -> str:
    """Describe the limits on an output, as in "Downtime of at most 5 h". `called` replaces its name."""
    scale = output_scale(answers, output)
    bounds = []
    if math.isfinite(low):
        bounds.append(f"at least {given_words(scale, low)}")
    if math.isfinite(high):
        bounds.append(f"at most {given_words(scale, high)}")
    return f"{called or output} of {' and '.join(bounds)}"


def given_words(scale: Scale, value: float) -> str:
    """Format a figure that the study gives, such as a limit, with its units. It is never rounded."""
    return scale.with_units(f"{value * scale.factor:,.12g}")


def lead_outputs(answers: Answers) -> list[str]:
    """Return the outputs that the report puts first: the leading one, and the availability."""
    plan = answers.plan
    outputs = [plan.lead_output]
    if plan.roles.availability and plan.roles.availability != plan.lead_output:
        outputs.append(plan.roles.availability)
    return outputs
