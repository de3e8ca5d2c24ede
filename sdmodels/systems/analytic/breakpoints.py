"""Times near which a system's curves bend, so that an integral over them misses nothing."""

import math

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.systems.lives import PiecewiseExponential, is_memoryless
from sdmodels.systems.model import SystemModel

_HAZARDS = np.array([1e-15, 1e-5, 0.02, 0.7, 4, 20])
_MOST_BENDS = 60


def shortest_time(model: SystemModel) -> float:
    """The time within which the quickest thing in the system happens. Infinite if nothing does."""
    laws = {law for block in model.blocks for law in block.clocks}
    with np.errstate(divide="ignore"):
        found = [
            1 / np.max(law.rates) if isinstance(law, PiecewiseExponential) else law.age_at(np.array(1.0))
            for law in laws
        ]
        if model.markov:
            found.append(1 / model.markov.rates.sum(axis=1).max())
    if model.weather:
        found += [model.weather.storm_duration, model.weather.normal_duration]
    return float(np.min(found)) / len(model.blocks)


def marks_of(model: SystemModel, end: float) -> FloatArray:
    first = min(shortest_time(model), end)
    ladder = first * 4.0 ** np.arange(math.ceil(math.log(end / first, 4)) + 1)
    laws = {law for block in model.blocks for law in block.laws if not is_memoryless(law)}
    bends = np.unique([law.age_at(_HAZARDS) for law in laws])
    bends = bends[(bends > first * 1e-6) & (bends < end)]
    starts = np.array(model.period_starts or [0.0])
    # After each change of rates the curves settle anew.
    lengths = np.diff(starts, append=math.inf)
    settling = [
        start + np.append(0, ladder[ladder < length][:: 2 if start else 1])
        for start, length in zip(starts, lengths, strict=True)
    ]
    return np.concatenate([bends[:: 1 + len(bends) // _MOST_BENDS], *settling])
