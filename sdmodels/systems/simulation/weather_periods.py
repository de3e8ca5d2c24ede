"""Carries histories through normal and storm spells, many spells at a time."""

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.systems.file.schema import Weather


def through_spells(
    weather: Weather, storm: BoolArray, left: FloatArray, cycles: int, random: np.random.Generator
) -> tuple[FloatArray, BoolArray]:
    """Goes on until one of three clocks has run out, or for `cycles` pairs of spells.

    `left` has a row for calendar time, for time in normal weather and for time in storms, and a column for
    each history. Gives the time that has passed on each, and whether there is a storm then. Spells have no
    memory, so those that were drawn but not reached can be dropped.
    """
    runs, means = np.arange(len(storm)), np.array([[weather.normal_duration], [weather.storm_duration]])
    # From here on, the first of two rows is for the weather that there is now.
    means, (own_left, other_left) = (
        np.where(storm, means[::-1], means),
        np.where(storm, left[:0:-1], left[1:]),
    )
    totals = np.zeros((cycles + 1, 2, len(runs)))
    random.standard_exponential(out=totals[1:])
    totals *= means
    for cycle in range(1, cycles):
        totals[cycle + 1] += totals[cycle]
    own, other = totals[:, 0], totals[:, 1]

    def complete(ends: FloatArray, within: FloatArray) -> np.ndarray:
        return np.asarray((ends[1:-1] < within).sum(axis=0, dtype=np.uint8), np.int64)

    own_ends = np.where(own_left < own[-1], own_left + other[complete(own, own_left), runs], np.inf)
    other_ends = np.where(
        other_left < other[-1], other_left + own[complete(other, other_left) + 1, runs], np.inf
    )
    whole = own + other
    passed = np.minimum(np.minimum(own_ends, other_ends), np.minimum(left[0], whole[-1]))
    done = complete(whole, passed)
    in_own = np.minimum(passed - other[done, runs], own[done + 1, runs])
    turned = (passed > own[done + 1, runs] + other[done, runs]) & (passed < whole[-1])
    turned |= passed == other_ends  # even if what was left is lost in the round-off
    # The clock that ran out does so exactly, whatever the round-off.
    each = np.array(
        [
            np.where(passed == own_ends, own_left, in_own),
            np.where(passed == other_ends, other_left, passed - in_own),
        ]
    )
    return np.vstack([passed, np.maximum(np.where(storm, each[::-1], each), 0)]), storm ^ turned
