"""The failures to expect among running units, and the spares that cover them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.fitting.uncertainty import Region, laws_of
from sdmodels.lifetimes.laws import Law
from sdmodels.lifetimes.life_data import AgeCounts

_STEPS = 2000
_MOST_AGES = 1000
_MOST_RENEWALS = 100


@dataclass(frozen=True)
class Forecast:
    """The first figures count each running unit once at most. The last two let its replacements fail too."""

    running: int
    expected_failures: float
    expected_low: float  # over the confidence region of the fit
    expected_high: float
    spares: int
    spares_high: float  # if the law is the worst in that region
    expected_with_replacements: float
    spares_with_replacements: float


def _failing_within(law: Law, ages: FloatArray, spans: FloatArray | float) -> FloatArray:
    with np.errstate(all="ignore"):
        # A unit so old that both hazards overflow is sure to fail.
        return np.nan_to_num(
            -np.expm1(law.cumulative_hazard(ages) - law.cumulative_hazard(ages + spans)), nan=1.0
        )


def _pooled(units: AgeCounts) -> AgeCounts:
    """A large fleet in narrow bands of age, each with a whole number of units."""
    if len(units.ages) <= _MOST_AGES:
        return units
    half, size = _MOST_AGES // 2, len(units.ages)
    by_value = np.searchsorted(units.ages, np.geomspace(units.ages[1], units.ages[-1], half, endpoint=False))
    starts = np.union1d(np.linspace(0, size, half, endpoint=False).astype(np.intp), by_value)
    counts = np.add.reduceat(units.counts, starts)
    return AgeCounts(np.add.reduceat(units.counts * units.ages, starts) / counts, counts)


def _covering(at_least: FloatArray, counts: FloatArray, confidence: float) -> int:
    """The quantile of a sum of independent counts. Column k: a unit's chance of more than k failures."""
    chances = -np.diff(at_least, axis=1, prepend=1, append=0)
    numbers = np.arange(chances.shape[1])
    means = chances @ numbers
    sd = math.sqrt(abs(float(counts @ (chances @ numbers**2 - means**2))))
    # The transform wraps round, so it needs only a window that holds all of the distribution.
    size = fft.next_fast_len(int(20 * sd) + 4 * len(numbers) + 40)
    start = max(int(counts @ means) - size // 2, 0)
    transform = np.ones(size // 2 + 1, complex)
    for unit, count in zip(chances, counts, strict=True):
        transform *= fft.rfft(unit, size) ** int(count)
    return start + int(
        np.searchsorted(np.cumsum(np.roll(fft.irfft(transform, size), -start)), confidence - 1e-12)
    )


def _with_replacements(law: Law, units: AgeCounts, horizon: float) -> FloatArray | None:
    """Each unit's chances of more than 0, 1, 2... failures. None if the horizon spans too many lives."""
    edges = np.linspace(0, horizon, _STEPS + 1)
    first = np.diff(_failing_within(law, units.ages[:, np.newaxis], edges), axis=1)
    further = _failing_within(law, np.zeros(1), edges)
    new = np.diff(further)
    columns = [first.sum(axis=1)]
    for _ in range(_MOST_RENEWALS):
        middles = (further[1:] + further[:-1]) / 2
        columns.append(first @ middles[::-1])
        if columns[-1].max() < 1e-10:
            return np.column_stack(columns)
        further = np.r_[0, np.convolve(new, middles)[:_STEPS]]
    return None


def forecast(
    law: Law, region: Region | None, units: AgeCounts, horizon: float, confidence: float
) -> Forecast:
    pooled = _pooled(units)

    def spares(chances: FloatArray) -> int:
        return _covering(chances[:, np.newaxis], pooled.counts, confidence)

    def expected(laws: Law) -> FloatArray:
        return np.asarray(_failing_within(laws, pooled.ages, horizon) @ pooled.counts)

    low = high = most = math.nan
    if region:
        chances = _failing_within(region.laws, pooled.ages, horizon)
        totals = chances @ pooled.counts
        # The count cannot grow without end, but the data may set it no lower limit above 0.
        low = float(region.limits(lambda values: expected(laws_of(region.family, values)))[0])
        high = totals.max()
        most = spares(chances[totals.argmax()])
    renewing = _with_replacements(law, pooled, horizon)
    return Forecast(
        int(units.counts.sum()),
        float(units.counts @ _failing_within(law, units.ages, horizon)),
        float(low),
        float(high),
        spares(_failing_within(law, pooled.ages, horizon)),
        most,
        math.nan if renewing is None else float(pooled.counts @ renewing.sum(axis=1)),
        math.nan if renewing is None else _covering(renewing, pooled.counts, confidence),
    )
