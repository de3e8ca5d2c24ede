"""Breakpoints for integrals over time: the times near which a system's curves may bend.

Repairs take hours and lives take decades. An adaptive quadrature that began with one wide panel could step
over the quick changes, so its first panels are cut at these times.
"""

import math

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.laws import Law
from sdmodels.systems.lives import PiecewiseExponential, is_memoryless
from sdmodels.systems.model import SystemModel

# An ageing law bends where its cumulative hazard passes these values, from its first failures to its last.
_CUMULATIVE_HAZARDS = np.array([1e-15, 1e-5, 0.02, 0.7, 4, 20])
_MOST_AGEING_BREAKPOINTS = 60
_EARLIEST = 1e-6  # as a share of the shortest time scale. Earlier bends add nothing to an integral
_LADDER_RATIO = 4.0  # between one breakpoint and the next, while a transient dies away


def shortest_time_scale(model: SystemModel) -> float:
    """The time scale of the quickest event, divided by the number of blocks. Infinite if there is none."""
    laws = {law for block in model.blocks for law in block.clocks}
    with np.errstate(divide="ignore"):
        scales = [_time_scale(law) for law in laws]
        if model.markov:
            scales.append(1 / model.markov.rates.sum(axis=1).max())
    if model.weather:
        scales += [model.weather.storm_duration, model.weather.normal_duration]
    return float(np.min(scales)) / len(model.blocks)


def _time_scale(law: Law) -> float:
    """The characteristic life, at which the cumulative hazard is 1. For yearly rates, that of the highest."""
    if isinstance(law, PiecewiseExponential):
        return float(1 / np.max(law.rates))
    return float(law.age_at(np.array(1.0)))


def breakpoints_of(model: SystemModel, end: float) -> FloatArray:
    """The breakpoints for an integral from zero to `end`, in no order. Some may lie beyond it."""
    shortest = min(shortest_time_scale(model), end)
    return np.concatenate(
        [_ageing_breakpoints(model, shortest, end), *_transient_breakpoints(model, shortest, end)]
    )


def _ageing_breakpoints(model: SystemModel, shortest: float, end: float) -> FloatArray:
    laws = {law for block in model.blocks for law in block.laws if not is_memoryless(law)}
    ages = np.unique([law.age_at(_CUMULATIVE_HAZARDS) for law in laws])
    ages = ages[(ages > shortest * _EARLIEST) & (ages < end)]
    stride = 1 + len(ages) // _MOST_AGEING_BREAKPOINTS
    return np.asarray(ages[::stride])


def _transient_breakpoints(model: SystemModel, shortest: float, end: float) -> list[FloatArray]:
    """A geometric ladder after time zero, and one with half the rungs after each change of rates."""
    rungs = math.ceil(math.log(end / shortest, _LADDER_RATIO)) + 1
    ladder = shortest * _LADDER_RATIO ** np.arange(rungs)
    starts = np.array(model.period_starts or [0.0])
    lengths = np.diff(starts, append=math.inf)
    breakpoints = []
    for start, length in zip(starts, lengths, strict=True):
        offsets = ladder[ladder < length]
        if start:
            offsets = offsets[::2]
        breakpoints.append(start + np.append(0, offsets))
    return breakpoints
