"""The sentences with which the report on a system opens, and its numbers as text."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from sdmodels.files.quantities import is_unit, unit_named
from sdmodels.lifetimes.inspection import MOST_INSPECTIONS
from sdmodels.systems.answers import ScenarioSolution, SystemAnswers
from sdmodels.systems.estimate import Estimate, Estimates
from sdmodels.systems.policies import OptimalInterval

_SAME = 1e-7  # relative. Exact figures that are closer than this differ only by round-off
_CLOSE = 0.1  # assumed. A study's rates are seldom known well enough to rank strategies that differ by less


def number(value: float, digits: int = 4) -> str:
    if not math.isfinite(value):
        return "" if math.isnan(value) else "infinite"
    if 0.99 < value < 1:  # show the digits after the nines
        return f"{value:.{min(12, digits - 2 - math.floor(math.log10(1 - value)))}f}"
    if 0 < abs(value) < 1e-3 or abs(value) >= 1e9:
        return f"{value:.{digits - 1}e}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def percent(share: float) -> str:
    """Whole percents, but never 0% or 100% for what is not."""
    gap = min(abs(share), abs(1 - share))
    decimals = min(-math.floor(math.log10(100 * gap)), 6) if _SAME < gap < 0.01 else 0
    return f"{share:,.{decimals}%}"


def shown(estimate: Estimate | None, at: Any = ()) -> str:
    if estimate is None:
        return ""
    error = math.nan if estimate.std_error is None else float(estimate.std_error[at])
    value = float(estimate.value[at])
    if not error > 1e-13 * abs(value):  # also if either is not finite
        return number(value)
    decimals = max(0, 1 - math.floor(math.log10(error)))
    return (
        f"{value:,.{decimals}f} ± {error:,.{decimals}f}"
        if decimals < 8
        else f"{number(value, 3)} ± {number(error, 2)}"
    )


def unit_of(answers: SystemAnswers) -> str:
    unit = (answers.plan.definition.time_unit or "unit of time").strip()
    if is_unit(unit_named(unit)):
        return unit_named(unit)
    return unit.lower().removesuffix("s") if len(unit) > 3 else unit


def units_of(answers: SystemAnswers) -> str:
    unit = unit_of(answers)
    return "units of time" if not answers.plan.definition.time_unit else f"{unit}s" if len(unit) > 2 else unit


def timed(answers: SystemAnswers, name: str) -> str:
    """The heading of a column or an axis of times."""
    return f"{name} ({units_of(answers)})" if answers.plan.definition.time_unit else name


def rounded_down(interval: float) -> str:
    """So that it still meets its target."""
    step = 10.0 ** (math.floor(math.log10(interval)) - 3)
    return number(math.floor(interval / step) * step)


def span(answers: SystemAnswers, text: str) -> str:
    return f"{text} {unit_of(answers) if text == '1' else units_of(answers)}"


def last_time(answers: SystemAnswers) -> str:
    return span(answers, f"{answers.settings.times[-1]:,.12g}")


def period(answers: SystemAnswers) -> str:
    """What the long-run figures stand for."""
    return f"On average over {last_time(answers)}" if answers.plan.rate_sources else "In the long run"


def verdict(answers: SystemAnswers) -> list[str]:
    found: list[str] = []
    if answers.outcomes[1:]:
        found += _compared(answers)
    if answers.outcomes:
        found += _of_system(answers, answers.outcomes[0])
    for spread in answers.spreads[-1:]:
        found.append(
            f"As MTBFs scatter, {spread.share * 100:.10g}% of systems reach a reliability of at least "
            f"{number(spread.reached, 2)} at {last_time(answers)}, and the mean is {number(spread.mean, 2)} "
            "(simulated)."
        )
    found += [_of_replacement(answers, name, best) for name, best in answers.replacements.items()]
    for name in answers.inspections:
        found += _of_inspection(answers, name)
    return found


def _downtime(outcome: ScenarioSolution) -> float:
    return float(outcome.solution.overall["unavailability"].value)


def ranking(answers: SystemAnswers) -> list[ScenarioSolution]:
    """The strategies, the one with the least outage first. A what-if is no choice, so it is left out."""
    return sorted((one for one in answers.outcomes if answers.plan.is_strategy(one.name)), key=_downtime)


def _compared(answers: SystemAnswers) -> Iterator[str]:
    ranked = ranking(answers)
    if ranked[1:]:
        yield from _best(answers, ranked)
    if what_ifs := [one.label for one in answers.outcomes if not answers.plan.is_strategy(one.name)]:
        yield f"The study's what-ifs are not ranked: {'; '.join(what_ifs)}."


def _best(answers: SystemAnswers, ranked: Sequence[ScenarioSolution]) -> Iterator[str]:
    first, best = answers.outcomes[0], ranked[0]
    hours = best.solution.overall["outage_hours_per_year"]
    if hours.method == "simulated" and not hours.value:
        yield f"No outage was seen with {best.label}, so the histories are too few to rank the strategies."
        return
    equal = [one.label for one in ranked if math.isclose(_downtime(one), _downtime(best), rel_tol=_SAME)]
    text = f"{' and '.join(equal)} {'give' if equal[1:] else 'gives'} the least outage"
    if len(equal) == len(ranked):
        text = f"{'all' if answers.plan.without_planned else 'All'} strategies give the same outage"
    text += f": {shown(hours)} hours a year"
    if _downtime(best) < _downtime(first) * (1 - _SAME):
        text += f", {percent(1 - _downtime(best) / _downtime(first))} less than with {first.label}"
    if answers.plan.without_planned:
        yield f"With planned outages left out, {text} ({hours.method})."
        yield "Planned outages could change that order."
    else:
        yield f"{text} ({hours.method})."
    yield from _of_runner_up(best, ranked[1])
    yield "What the strategies cost is not counted here."


def _of_runner_up(best: ScenarioSolution, second: ScenarioSolution) -> Iterator[str]:
    least, other = (one.solution.overall["outage_hours_per_year"] for one in (best, second))
    errors = [float(one.std_error) for one in (least, other) if one.std_error is not None]
    gap = float(other.value - least.value)
    if errors and not gap > 2 * math.hypot(*errors):
        yield f"The runs are too few to tell {best.label} from {second.label}, at {shown(other)}."
    elif _SAME * least.value < gap < _CLOSE * least.value:
        yield (
            f"{second.label} comes close, with {percent(gap / float(least.value))} more, so a small change "
            "in the assumed rates or outage times could reverse the two."
        )


def _outages(answers: SystemAnswers, found: Estimates) -> str:
    parts = []
    if count := found.get("outages_per_year"):
        parts.append(f"fails {shown(count)} times a year")
    elif count := found.get("failure_frequency"):
        parts.append(f"fails {shown(count)} times per {unit_of(answers)}")
    if hours := found.get("outage_hours_per_year"):
        parts.append(f"is down for {shown(hours)} hours a year")
    else:
        parts.append(f"has an unavailability of {shown(found['unavailability'])}")
    energy = found.get("energy_not_supplied")
    lost = f", so {shown(energy)} MWh a year are not supplied" if energy else ""
    return f"{' and '.join(parts)}{lost} ({found['unavailability'].method})."


def recurs(outcome: ScenarioSolution) -> bool:
    """Whether the long run says more than that the system ends up down."""
    down = outcome.solution.overall.get("unavailability")
    return down is not None and bool(down.value < 1)


def comes_to_rest(answers: SystemAnswers, outcome: ScenarioSolution) -> bool:
    """Whether the system ends up either working or down for good, so that yearly figures mean nothing."""
    frequency = outcome.solution.overall.get("failure_frequency")
    return bool(
        frequency and frequency.method == "exact" and not frequency.value and not answers.plan.rate_sources
    )


def _of_system(answers: SystemAnswers, outcome: ScenarioSolution) -> Iterator[str]:
    overall, lasting = outcome.solution.overall, outcome.solution.over_time["reliability"]
    scenario = f" with {outcome.label}" if answers.plan.definition.scenarios else ""
    if answers.plan.is_static:
        yield f"The system {_outages(answers, overall)}"
        return
    down = overall.get("unavailability")
    if down and down.method == "simulated" and not down.value:
        which = "" if answers.plan.rate_sources else " of the long run"
        yield (
            f"No outage was seen in the simulated histories{which}{scenario}. They are too few to tell how "
            "rare outages are."
        )
    elif down and down.value and recurs(outcome) and comes_to_rest(answers, outcome):
        yield f"In the long run, the system is down for good with a chance of {shown(down)} ({down.method})."
    elif recurs(outcome):
        left_out = " and planned outages left out" if scenario else " with planned outages left out"
        conditions = scenario + (left_out if answers.plan.without_planned else "")
        subject = f"{conditions.strip()}, the system" if conditions else "the system"
        yield f"{period(answers)}, {subject} {_outages(answers, overall)}"
    text = (
        f"The chance of no system failure within {last_time(answers)}{scenario} is {shown(lasting, -1)} "
        f"({lasting.method})"
    )
    if (mean := overall.get("mttf")) and math.isfinite(mean.value):
        text += f", and the mean time to the first is {span(answers, shown(mean))} ({mean.method})"
    yield f"{text}."
    yield from _of_weather(answers, outcome)


def _of_weather(answers: SystemAnswers, outcome: ScenarioSolution) -> Iterator[str]:
    overall, calm = outcome.solution.overall, outcome.without_weather
    keys = "failure_frequency", "unavailability"
    if not all(key in found and found[key].value for found in (overall, calm) for key in keys):
        return
    failures, downtime = (percent(float(calm[key].value / overall[key].value)) for key in keys)
    weather = answers.plan.definition.weather
    pause = " and no pause in repairs" if weather and not weather.repair_in_storms else ""
    figures = [found[key] for found in (overall, calm) for key in keys]
    errors = [float(one.std_error / one.value) for one in figures if one.std_error is not None]
    doubt = (
        f" (simulated, from figures with standard errors of up to {percent(max(errors))})" if errors else ""
    )
    yield (
        f"Ignoring the weather, with each block at its average rate{pause}, would give {failures} of the "
        f"failures and {downtime} of the time down{doubt}."
    )


def _cheapest(answers: SystemAnswers, best: OptimalInterval, do: str, never: str) -> str:
    cost = f"{number(best.cost_rate)} per {unit_of(answers)}"
    if math.isinf(best.interval):
        return f"{never}: it does not pay. The cost is {cost} (numerical)."
    without = (
        f", against {number(best.cost_rate_without)} without" if math.isfinite(best.cost_rate_without) else ""
    )
    return f"{do} {span(answers, number(best.interval))}, at a cost of {cost}{without} (numerical)."


def _of_replacement(answers: SystemAnswers, name: str, best: OptimalInterval) -> str:
    part = answers.plan.replacements[name]
    never = f'Never replace "{name}" early'
    if part.policy == "periodic" and math.isinf(best.interval) and not (part.discount_rate or best.cost_rate):
        # Its cost rate is the limit at great ages, which is zero if the hazard fades.
        return f"{never}: it does not pay, since its failures become ever rarer with age (numerical)."
    when = "at an age of" if part.policy == "age" else "every"
    return _cheapest(answers, best, f'Replace "{name}" {when}', never)


def _of_inspection(answers: SystemAnswers, name: str) -> Iterator[str]:
    found = answers.inspections[name]
    if found.cheapest:
        yield _cheapest(
            answers,
            found.cheapest,
            f'It is cheapest to inspect "{name}" every',
            f'For cost alone, never inspect "{name}"',
        )
    alone = number(found.reliability[math.inf][-1])
    if not (target := found.question.target):
        yield (
            f'Without inspection, "{name}" has a reliability of {alone} at {last_time(answers)} (numerical).'
        )
    elif found.longest is None:
        yield (
            f'Even {MOST_INSPECTIONS:,} inspections of "{name}" do not keep its reliability at '
            f"{target:.12g} for {last_time(answers)} (numerical)."
        )
    elif math.isinf(found.longest):
        yield (
            f'"{name}" needs no inspection to keep a reliability of {target:.12g} for {last_time(answers)}: '
            f"it reaches {alone} (numerical)."
        )
    else:
        safe = rounded_down(found.longest)
        yield (
            f'To keep a reliability of {target:.12g} for {last_time(answers)}, inspect "{name}" every '
            f"{span(answers, safe)} (numerical)."
        )
    cheapest = found.reliability.get(found.cheapest.interval) if found.cheapest else None
    if target and found.longest and cheapest is not None and cheapest[-1] < target:
        yield f"The cheapest choice misses that target: it reaches {number(cheapest[-1])}."
