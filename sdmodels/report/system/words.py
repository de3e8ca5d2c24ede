"""The sentences with which the report on a system opens."""

import math
from collections.abc import Iterator, Sequence

from sdmodels.lifetimes.inspection import MOST_INSPECTIONS
from sdmodels.report.system.formats import (
    ROUND_OFF,
    averaging_period,
    duration,
    estimate_text,
    horizon,
    number,
    percent,
    rounded_down,
    time_unit,
)
from sdmodels.systems.answers import ScenarioSolution, SystemAnswers
from sdmodels.systems.estimate import Estimates
from sdmodels.systems.policies import OptimalInterval

# Assumed: a study's rates are seldom known well enough to rank strategies that differ by a lesser share.
_CLOSE_RESULT = 0.1
# Two simulated figures are told apart if they differ by this many standard errors: about 95% confidence.
_SIGNIFICANT_ERRORS = 2


def verdict(answers: SystemAnswers) -> list[str]:
    """The answer to each question of the system file, in a sentence or a few."""
    sentences: list[str] = []
    if len(answers.outcomes) > 1:
        sentences += _comparison_sentences(answers)
    if answers.outcomes:
        sentences += _system_sentences(answers, answers.outcomes[0])
    if answers.spreads:
        sentences.append(_scatter_sentence(answers))
    for name in answers.replacements:
        sentences.append(_replacement_sentence(answers, name))
    for name in answers.inspections:
        sentences += _inspection_sentences(answers, name)
    return sentences


def ranked_strategies(answers: SystemAnswers) -> list[ScenarioSolution]:
    """The strategies, the one with the least outage first. A what-if is no choice, so it is left out."""
    strategies = [outcome for outcome in answers.outcomes if answers.plan.is_strategy(outcome.name)]
    return sorted(strategies, key=_unavailability)


def may_work_in_steady_state(outcome: ScenarioSolution) -> bool:
    """Whether the steady state is known, and says more than that the system ends up down."""
    unavailability = outcome.solution.overall.get("unavailability")
    return unavailability is not None and bool(unavailability.value < 1)


def is_absorbed(answers: SystemAnswers, outcome: ScenarioSolution) -> bool:
    """Whether the system ends up either working or down for good, so that yearly figures mean nothing."""
    frequency = outcome.solution.overall.get("failure_frequency")
    if frequency is None or answers.plan.rate_sources:
        return False
    return frequency.method == "exact" and not frequency.value


def _unavailability(outcome: ScenarioSolution) -> float:
    return float(outcome.solution.overall["unavailability"].value)


def _comparison_sentences(answers: SystemAnswers) -> Iterator[str]:
    ranked = ranked_strategies(answers)
    if len(ranked) > 1:
        yield from _ranking_sentences(answers, ranked)
    what_ifs = [outcome.label for outcome in answers.outcomes if not answers.plan.is_strategy(outcome.name)]
    if what_ifs:
        yield f"The study's what-ifs are not ranked: {'; '.join(what_ifs)}."


def _ranking_sentences(answers: SystemAnswers, ranked: Sequence[ScenarioSolution]) -> Iterator[str]:
    best = ranked[0]
    hours = best.solution.overall["outage_hours_per_year"]
    if hours.method == "simulated" and not hours.value:
        yield f"No outage was seen with {best.label}, so the histories are too few to rank the strategies."
        return

    text = f"{_winners_clause(answers, ranked)}: {estimate_text(hours)} hours a year"
    baseline = answers.outcomes[0]
    if _unavailability(best) < _unavailability(baseline) * (1 - ROUND_OFF):
        saving = 1 - _unavailability(best) / _unavailability(baseline)
        text += f", {percent(saving)} less than with {baseline.label}"
    if answers.plan.without_planned:
        yield f"With planned outages left out, {text} ({hours.method})."
        yield "Planned outages could change that order."
    else:
        yield f"{text} ({hours.method})."
    yield from _runner_up_sentences(best, ranked[1])
    yield "What the strategies cost is not counted here."


def _winners_clause(answers: SystemAnswers, ranked: Sequence[ScenarioSolution]) -> str:
    """Names the strategy with the least outage, and any that tie with it."""
    least = _unavailability(ranked[0])
    winners = [
        outcome.label
        for outcome in ranked
        if math.isclose(_unavailability(outcome), least, rel_tol=ROUND_OFF)
    ]
    if len(winners) == len(ranked):
        # With planned outages left out, other words begin the sentence.
        first_word = "all" if answers.plan.without_planned else "All"
        return f"{first_word} strategies give the same outage"
    verb = "give" if len(winners) > 1 else "gives"
    return f"{' and '.join(winners)} {verb} the least outage"


def _runner_up_sentences(best: ScenarioSolution, second: ScenarioSolution) -> Iterator[str]:
    """A warning if the second best is close. The difference has the standard error √(s₁² + s₂²).

    That treats the two as independent, though common random numbers may make the difference more precise.
    """
    best_hours = best.solution.overall["outage_hours_per_year"]
    second_hours = second.solution.overall["outage_hours_per_year"]
    std_errors = [
        float(hours.std_error) for hours in (best_hours, second_hours) if hours.std_error is not None
    ]
    difference = float(second_hours.value - best_hours.value)
    if std_errors and not difference > _SIGNIFICANT_ERRORS * math.hypot(*std_errors):
        second_text = estimate_text(second_hours)
        yield f"The histories are too few to tell {best.label} from {second.label}, at {second_text}."
    elif ROUND_OFF * best_hours.value < difference < _CLOSE_RESULT * best_hours.value:
        excess = percent(difference / float(best_hours.value))
        yield (
            f"{second.label} comes close, with {excess} more, so a small change "
            "in the assumed rates or outage times could reverse the two."
        )


def _system_sentences(answers: SystemAnswers, outcome: ScenarioSolution) -> Iterator[str]:
    if answers.plan.is_static:
        yield f"The system {_outages_clause(answers, outcome.solution.overall)}."
        return
    with_scenario = f" with {outcome.label}" if answers.plan.definition.scenarios else ""
    yield from _steady_state_sentences(answers, outcome, with_scenario)
    yield _reliability_sentence(answers, outcome, with_scenario)
    yield from _weather_sentences(answers, outcome)


def _steady_state_sentences(
    answers: SystemAnswers, outcome: ScenarioSolution, with_scenario: str
) -> Iterator[str]:
    if not may_work_in_steady_state(outcome):
        return
    unavailability = outcome.solution.overall["unavailability"]
    if unavailability.method == "simulated" and not unavailability.value:
        which = "" if answers.plan.rate_sources else " of the steady state"
        yield (
            f"No outage was seen in the simulated histories{which}{with_scenario}. They are too few to tell "
            "how rare outages are."
        )
    elif unavailability.value and is_absorbed(answers, outcome):
        yield (
            "In the long run (steady state), the system is down for good with a chance of "
            f"{estimate_text(unavailability)} ({unavailability.method})."
        )
    else:
        conditions = with_scenario
        if answers.plan.without_planned:
            conditions += " and planned outages left out" if conditions else " with planned outages left out"
        subject = f"{conditions.strip()}, the system" if conditions else "the system"
        yield f"{averaging_period(answers)}, {subject} {_outages_clause(answers, outcome.solution.overall)}."


def _outages_clause(answers: SystemAnswers, overall: Estimates) -> str:
    """How often and how long the system is down, by the year if the unit of time allows it."""
    clauses = []
    if "outages_per_year" in overall:
        clauses.append(f"fails {estimate_text(overall['outages_per_year'])} times a year")
    elif "failure_frequency" in overall:
        clauses.append(f"fails {estimate_text(overall['failure_frequency'])} times per {time_unit(answers)}")
    if "outage_hours_per_year" in overall:
        clauses.append(f"is down for {estimate_text(overall['outage_hours_per_year'])} hours a year")
    else:
        clauses.append(f"has an unavailability of {estimate_text(overall['unavailability'])}")
    text = " and ".join(clauses)
    if "energy_not_supplied" in overall:
        text += f", so {estimate_text(overall['energy_not_supplied'])} MWh a year are not supplied"
    return f"{text} ({overall['unavailability'].method})"


def _reliability_sentence(answers: SystemAnswers, outcome: ScenarioSolution, with_scenario: str) -> str:
    reliability = outcome.solution.over_time["reliability"]
    text = (
        f"The chance of no system failure (the reliability) within {horizon(answers)}{with_scenario} is "
        f"{estimate_text(reliability, -1)} ({reliability.method})"
    )
    mttf = outcome.solution.overall.get("mttf")
    if mttf and math.isfinite(mttf.value):
        text += (
            f", and the mean time to first failure is {duration(answers, estimate_text(mttf))} "
            f"({mttf.method})"
        )
    return f"{text}."


def _weather_sentences(answers: SystemAnswers, outcome: ScenarioSolution) -> Iterator[str]:
    """How much of the failures and the downtime a model without weather would find."""
    with_weather = outcome.solution.overall
    without_weather = outcome.without_weather
    figures = []
    for estimates in (with_weather, without_weather):
        for key in ("failure_frequency", "unavailability"):
            if key not in estimates or not estimates[key].value:
                return
            figures.append(estimates[key])

    failure_share = float(
        without_weather["failure_frequency"].value / with_weather["failure_frequency"].value
    )
    downtime_share = float(without_weather["unavailability"].value / with_weather["unavailability"].value)
    weather = answers.plan.definition.weather
    no_pause = " and no pause in repairs" if weather and not weather.repair_in_storms else ""
    text = (
        f"Ignoring the weather, with each block at its average rate{no_pause}, would give "
        f"{percent(failure_share)} of the failures and {percent(downtime_share)} of the downtime"
    )
    relative_errors = [
        float(figure.std_error / figure.value) for figure in figures if figure.std_error is not None
    ]
    if relative_errors:
        text += f" (simulated, from figures with standard errors of up to {percent(max(relative_errors))})"
    yield f"{text}."


def _scatter_sentence(answers: SystemAnswers) -> str:
    spread = answers.spreads[-1]
    return (
        f"As MTBFs vary from unit to unit, {spread.share * 100:.10g}% of systems reach a reliability of at "
        f"least {number(spread.reached, 2)} at {horizon(answers)}, and the mean is {number(spread.mean, 2)} "
        "(simulated)."
    )


def _optimum_sentence(answers: SystemAnswers, optimum: OptimalInterval, advice: str, never: str) -> str:
    """It begins with `advice` and the interval, or with `never` if no interval pays."""
    cost = f"{number(optimum.cost_rate)} per {time_unit(answers)}"
    if math.isinf(optimum.interval):
        return f"{never}: it does not pay. The cost is {cost} (numerical)."
    text = f"{advice} {duration(answers, number(optimum.interval))}, at a cost of {cost}"
    if math.isfinite(optimum.cost_rate_without):
        text += f", against {number(optimum.cost_rate_without)} without"
    return f"{text} (numerical)."


def _replacement_sentence(answers: SystemAnswers, name: str) -> str:
    part = answers.plan.replacements[name]
    optimum = answers.replacements[name]
    never = f'Never replace "{name}" early'
    # Without replacement or discounting, the cost rate is its limit at great ages: zero if the hazard fades.
    hazard_fades = math.isinf(optimum.interval) and not part.discount_rate and not optimum.cost_rate
    if part.policy == "periodic" and hazard_fades:
        return f"{never}: it does not pay, since its failures become ever rarer with age (numerical)."
    when = "at an age of" if part.policy == "age" else "every"
    return _optimum_sentence(answers, optimum, advice=f'Replace "{name}" {when}', never=never)


def _inspection_sentences(answers: SystemAnswers, name: str) -> Iterator[str]:
    inspection = answers.inspections[name]
    if inspection.cheapest:
        yield _optimum_sentence(
            answers,
            inspection.cheapest,
            advice=f'It is cheapest to inspect "{name}" every',
            never=f'For cost alone, never inspect "{name}"',
        )
    yield _target_sentence(answers, name)

    target = inspection.question.target
    if target and inspection.longest and inspection.cheapest:
        reliability = inspection.reliability.get(inspection.cheapest.interval)
        if reliability is not None and reliability[-1] < target:
            yield f"The cheapest choice misses that target: it reaches {number(reliability[-1])}."


def _target_sentence(answers: SystemAnswers, name: str) -> str:
    """The inspections that the reliability target needs, or the reliability without any if there is none."""
    inspection = answers.inspections[name]
    target = inspection.question.target
    uninspected = number(inspection.reliability[math.inf][-1])
    end = horizon(answers)
    if not target:
        return f'Without inspection, "{name}" has a reliability of {uninspected} at {end} (numerical).'
    if inspection.longest is None:
        return (
            f'Even {MOST_INSPECTIONS:,} inspections of "{name}" do not keep its reliability at '
            f"{target:.12g} for {end} (numerical)."
        )
    if math.isinf(inspection.longest):
        return (
            f'"{name}" needs no inspection to keep a reliability of {target:.12g} for {end}: '
            f"it reaches {uninspected} (numerical)."
        )
    interval = duration(answers, rounded_down(inspection.longest))
    return f'To keep a reliability of {target:.12g} for {end}, inspect "{name}" every {interval} (numerical).'
