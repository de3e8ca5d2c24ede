"""How much work a simulation is, counted beforehand. Work, not time, so that every machine decides alike."""

import math
from functools import lru_cache

import numpy as np

from sdmodels.errors import InputError
from sdmodels.lifetimes.laws import Exponential, Law
from sdmodels.systems.lives import PiecewiseExponential
from sdmodels.systems.model import SystemModel

USUAL_RUNS, FEWEST_RUNS = 20_000, 100
MOST_EVENTS = 200_000  # in one history
# A unit of work is one block in one event of one history.
USUAL_WORK, MOST_WORK = 2.5e8, 5e10
_HAZARDS = -np.log1p(-(np.arange(200) + 0.5) / 200)


@lru_cache(maxsize=4096)
def _usual_length(law: Law, end: float) -> float:
    if isinstance(law, PiecewiseExponential):
        return min(end, 1 / max(*law.rates, 1e-300))
    return float(np.minimum(law.age_at(_HAZARDS), end).mean())


def cycles_within(life: Law, repair: Law | None, end: float) -> float:
    """Roughly how often a block fails, and at least once."""
    return max(1, end / max(_usual_length(life, end) + _usual_length(repair, end), 1e-300)) if repair else 1


def storms_within(model: SystemModel, end: float) -> float:
    return end * model.storm_share / model.weather.storm_duration if model.weather else 0


def events_within(model: SystemModel, end: float) -> float:
    """In one history. Ten storms take as much work as one failure or repair, and count as one."""
    events = storms_within(model, end) / 10
    for block in model.blocks:
        lives = model.average_life(block), block.standby and block.standby.idle_life
        events += 2 * max(cycles_within(life, block.repair, end) for life in lives if life)
        if block.storm_life and not isinstance(block.storm_life, Exponential):
            # Its events are drawn in all weathers, at the ages that the block reaches.
            age = np.array(min(end, float(model.average_life(block).age_at(np.array(2.0)))))
            drawn = float(block.storm_life.cumulative_hazard(age) * (end / age if block.repair else 1))
            events += 2 * min(drawn, 1 + storms_within(model, end))
        events += 2 * end / block.planned.every if block.planned else 0
        events += 2 * sum(float(work.start.cumulative_hazard(np.array(end))) for work in block.work)
    return events


def runs_for(model: SystemModel, end: float, wanted: int | None, independent: bool) -> int:
    events = events_within(model, end)
    if events > MOST_EVENTS:
        raise InputError(
            f"this system has to be simulated, but one history up to time {end:g} holds about {events:.2g} "
            f"events, and the limit is {MOST_EVENTS:,}. Shorten the times, and check "
            "that all times and rates are in one unit."
        )
    work = events * (5 if independent else 10 + len(model.blocks))
    if wanted and wanted * work > MOST_WORK:
        raise InputError(
            f"{wanted:,} histories of about {events:,.0f} events each are too many. "
            f"Set runs under [monte_carlo] to {max(FEWEST_RUNS, int(MOST_WORK / work)):,} or fewer, or "
            "shorten the times."
        )
    return wanted or int(np.clip(100 * math.floor(USUAL_WORK / work / 100), FEWEST_RUNS, USUAL_RUNS))
