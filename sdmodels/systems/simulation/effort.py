"""Estimates the work of a simulation beforehand, and chooses the number of histories from it.

Work is counted, not timed, so that every machine decides alike. A unit of work is one block in one event of
one history. The estimates are our own rules of thumb: they set the precision of a result, and do not bias it.
"""

import math
from functools import lru_cache

import numpy as np

from sdmodels.errors import InputError
from sdmodels.lifetimes.laws import Exponential, Law
from sdmodels.systems.lives import PiecewiseExponential
from sdmodels.systems.model import BlockModel, SystemModel

# Unless the user sets it, the number of histories is a round number in this range.
MIN_RUNS = 100
_MAX_DEFAULT_RUNS = 20_000
RUN_MULTIPLE = 100
# The events of one history follow each other, so fewer histories cannot make a very long one quick.
MAX_EVENTS = 200_000
# The work that is done by default, and the most that a user may ask for.
_DEFAULT_WORK = 2.5e8
_MAX_WORK = 5e10
# The work of one event among independent blocks, and that of a sequential event besides its blocks.
_INDEPENDENT_EVENT_WORK = 5
_SEQUENTIAL_EVENT_OVERHEAD = 10
# Storms are drawn many at a time, so this many take as much work as one failure or repair.
_STORMS_PER_EVENT = 10

# A floor for rates and durations, which prevents a division by zero.
_TINY = 1e-300
# The cumulative hazards at evenly spaced quantiles of any law. A mean over them is a midpoint rule.
_QUANTILE_COUNT = 200
_QUANTILE_HAZARDS = -np.log1p(-(np.arange(_QUANTILE_COUNT) + 0.5) / _QUANTILE_COUNT)
# The cumulative hazard at the age of an old block: 86% have failed by then.
_OLD_AGE_HAZARD = 2.0


@lru_cache(maxsize=4096)
def _typical_duration(law: Law, end: float) -> float:
    """Roughly the restricted mean, E[min(T, end)]. For rates that change, it goes by the highest."""
    if isinstance(law, PiecewiseExponential):
        return min(end, 1 / max(*law.rates, _TINY))
    return float(np.minimum(law.age_at(_QUANTILE_HAZARDS), end).mean())


def expected_cycles(life: Law, repair: Law | None, end: float) -> float:
    """Roughly how often a block fails by `end`, and at least once: end / (mean life + mean repair time)."""
    if not repair:
        return 1
    cycle_length = _typical_duration(life, end) + _typical_duration(repair, end)
    return max(1, end / max(cycle_length, _TINY))


def expected_storms(model: SystemModel, end: float) -> float:
    """The mean number of storms by `end`."""
    if not model.weather:
        return 0
    return end * model.storm_share / model.weather.storm_duration


def expected_events(model: SystemModel, end: float) -> float:
    """Roughly the number of events in one history. Each outage has two: its start and its end."""
    events = expected_storms(model, end) / _STORMS_PER_EVENT
    for block in model.blocks:
        events += 2 * _expected_failures(model, block, end)
        events += 2 * _expected_rejections(model, block, end)
        if block.planned:
            events += 2 * end / block.planned.every
        events += 2 * sum(float(work.start.cumulative_hazard(np.array(end))) for work in block.work)
    return events


def _expected_failures(model: SystemModel, block: BlockModel, end: float) -> float:
    """A standby counts as always running or always idle, whichever fails more often."""
    lives = [model.average_life(block)]
    if block.standby and block.standby.idle_life:
        lives.append(block.standby.idle_life)
    return max(expected_cycles(life, block.repair, end) for life in lives)


def _expected_rejections(model: SystemModel, block: BlockModel, end: float) -> float:
    """The events of a storm life that ages are drawn in all weathers, but at most once between two storms."""
    if not block.storm_life or isinstance(block.storm_life, Exponential):
        return 0
    old_age = float(model.average_life(block).age_at(np.array(_OLD_AGE_HAZARD)))
    age_reached = np.array(min(end, old_age))
    lives = end / age_reached if block.repair else 1
    draws = float(block.storm_life.cumulative_hazard(age_reached) * lives)
    return min(draws, 1 + expected_storms(model, end))


def choose_run_count(model: SystemModel, end: float, requested: int | None, independent: bool) -> int:
    """The number of histories: as requested, or what the default work allows. Too much work is refused."""
    events = expected_events(model, end)
    if events > MAX_EVENTS:
        raise InputError(
            f"this system has to be simulated, but one history up to time {end:g} holds about {events:.2g} "
            f"events, and the limit is {MAX_EVENTS:,}. Shorten the times, and check "
            "that all times and rates are in one unit."
        )
    if independent:
        work_per_run = events * _INDEPENDENT_EVENT_WORK
    else:
        work_per_run = events * (_SEQUENTIAL_EVENT_OVERHEAD + len(model.blocks))

    if not requested:
        affordable = RUN_MULTIPLE * math.floor(_DEFAULT_WORK / work_per_run / RUN_MULTIPLE)
        return int(np.clip(affordable, MIN_RUNS, _MAX_DEFAULT_RUNS))
    if requested * work_per_run > _MAX_WORK:
        most_runs = max(MIN_RUNS, int(_MAX_WORK / work_per_run))
        raise InputError(
            f"{requested:,} histories of about {events:,.0f} events each are too many. "
            f"Set runs under [monte_carlo] to {most_runs:,} or fewer, or shorten the times."
        )
    return requested
