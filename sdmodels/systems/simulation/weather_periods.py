"""Carries histories through periods of normal and stormy weather, many periods at a time.

This is the two-state weather model: normal periods and storms alternate, and their lengths are exponential.

Within one call, each history's weather at the start is its "current" one, and the other is its "opposite".
A cycle is a period of current weather followed by one of opposite weather. With Cₖ and Oₖ for the time spent
in each during the first k cycles, a clock that runs only in

- current weather, and has c left, runs out at the calendar time c + Oₖ, where Cₖ < c ≤ Cₖ₊₁;
- opposite weather, and has o left, runs out at the calendar time o + Cₖ₊₁, where Oₖ < o ≤ Oₖ₊₁.

References
----------
Billinton and Allan, Reliability Evaluation of Power Systems, 2nd edition, Plenum, 1996, for the model.
"""

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.systems.file.schema import Weather


def advance_weather(
    weather: Weather, in_storm: BoolArray, limits: FloatArray, cycles: int, random: np.random.Generator
) -> tuple[FloatArray, BoolArray]:
    """Advances each history until it reaches one of three limits, or for `cycles` cycles of the weather.

    The lengths of the periods are memoryless, so those that were drawn but not reached can be dropped.

    Parameters
    ----------
    in_storm : whether each history starts in a storm.
    limits : rows for the most calendar time, time in normal weather and time in storms that may pass, and
        a column for each history.

    Returns
    -------
    The times that have passed, in the same layout as `limits`, and whether each history ends in a storm.
    """
    runs = np.arange(len(in_storm))
    calendar_limit = limits[0]
    current_limit, opposite_limit = _swapped_in_storms(limits[1:], in_storm)
    current_total, opposite_total = _draw_cycles(weather, in_storm, cycles, random)
    cycle_ends = current_total + opposite_total

    # The calendar time at which each weather's limit is reached, or infinity if not within these cycles.
    cycle = _cycles_before(current_total, current_limit)
    current_expiry = current_limit + opposite_total[cycle, runs]
    current_expiry = np.where(current_limit < current_total[-1], current_expiry, np.inf)
    cycle = _cycles_before(opposite_total, opposite_limit)
    opposite_expiry = opposite_limit + current_total[cycle + 1, runs]
    opposite_expiry = np.where(opposite_limit < opposite_total[-1], opposite_expiry, np.inf)

    weather_expiry = np.minimum(current_expiry, opposite_expiry)
    elapsed = np.minimum(weather_expiry, np.minimum(calendar_limit, cycle_ends[-1]))
    reached_current_limit = elapsed == current_expiry
    reached_opposite_limit = elapsed == opposite_expiry

    # Where that time falls in its cycle: before or after the weather turns.
    cycle = _cycles_before(cycle_ends, elapsed)
    current_before_turn = current_total[cycle + 1, runs]
    opposite_before_turn = opposite_total[cycle, runs]
    has_turned = (elapsed > current_before_turn + opposite_before_turn) & (elapsed < cycle_ends[-1])
    has_turned |= reached_opposite_limit  # even if that limit is so small that it is lost in the round-off

    time_in_current = np.minimum(elapsed - opposite_before_turn, current_before_turn)
    time_in_opposite = elapsed - time_in_current
    # A limit that is reached is reached exactly, whatever the round-off.
    time_in_current = np.where(reached_current_limit, current_limit, time_in_current)
    time_in_opposite = np.where(reached_opposite_limit, opposite_limit, time_in_opposite)
    time_by_weather = _swapped_in_storms(np.array([time_in_current, time_in_opposite]), in_storm)
    return np.vstack([elapsed, np.maximum(time_by_weather, 0)]), in_storm ^ has_turned


def _swapped_in_storms(rows: FloatArray, in_storm: BoolArray) -> FloatArray:
    """Turns rows for normal and stormy weather into rows for current and opposite weather, or back."""
    return np.where(in_storm, rows[::-1], rows)


def _draw_cycles(
    weather: Weather, in_storm: BoolArray, cycles: int, random: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Cₖ and Oₖ, with a row for each k from 0 to `cycles`, and a column for each history."""
    mean_durations = np.array([[weather.normal_duration], [weather.storm_duration]])
    totals = np.zeros((cycles + 1, 2, len(in_storm)))
    random.standard_exponential(out=totals[1:])
    totals *= _swapped_in_storms(mean_durations, in_storm)
    for cycle in range(1, cycles):
        totals[cycle + 1] += totals[cycle]
    return totals[:, 0], totals[:, 1]


def _cycles_before(totals: FloatArray, time: FloatArray) -> IntArray:
    """The number of cycles that are complete before a time. The last cycle is never counted."""
    # There are fewer than 256 cycles, and bytes are quicker to add up.
    count = (totals[1:-1] < time).sum(axis=0, dtype=np.uint8)
    return np.asarray(count, np.int64)
