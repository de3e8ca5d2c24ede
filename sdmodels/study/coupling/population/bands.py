"""Turns a register into the cohorts of the start.

A register with too many distinct ages is cut into bands, and a cohort spreads each band's units evenly, with
their own mean and variance. The band that this fits worst is cut first. So a year in which many units were
installed gets narrow bands, and a single age that many units share gets a cohort of its own.
"""

import heapq
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.study.components.part import AgeRegister

# A wide band misses the curve of the hazard, however even it is. So this share of its units, times its share
# of the whole range of ages, counts as misplaced too.
_WIDTH_WEIGHT = 0.1
# An age is cut out of its band only if at least so many units share it.
_LEAST_LUMP = 3
_CACHED_RESULTS = 16


@dataclass(frozen=True, kw_only=True)
class RegisterCohorts:
    """A register's units as cohorts, the oldest first."""

    units: FloatArray
    ages: FloatArray  # the mean age in each
    widths: FloatArray  # empty if the units of each cohort share one age
    misplaced: float = 0  # the most units that any cohort puts on the wrong side of any age


@dataclass(frozen=True, kw_only=True)
class _AgeBand:
    """The register's ages from the position `start` up to `stop`."""

    start: int
    stop: int
    units: float
    age: float
    width: float
    misplaced: float  # the most units that the even spread puts on the wrong side of any age


@lru_cache(maxsize=_CACHED_RESULTS)
def register_cohorts(register: AgeRegister, bands: int) -> RegisterCohorts:
    """A cohort for each age, or else for each of about so many bands."""
    ages = register.ages
    if not len(ages):
        return RegisterCohorts(units=np.zeros(1), ages=np.zeros(1), widths=np.zeros(0))
    if len(ages) <= bands:
        return RegisterCohorts(units=register.counts, ages=ages, widths=np.zeros(0))

    def entry(start: int, stop: int) -> tuple[float, int, _AgeBand]:
        band = _band(register, start, stop)
        error = band.misplaced + _WIDTH_WEIGHT * band.units * band.width / (ages[0] - ages[-1])
        return -error, start, band

    worst_first = [entry(0, len(ages))]
    while len(worst_first) < bands:
        _, _, worst = heapq.heappop(worst_first)
        for start, stop in pairwise(sorted({worst.start, *_cuts(register, worst), worst.stop})):
            heapq.heappush(worst_first, entry(start, stop))
    oldest_first = sorted((band for _, _, band in worst_first), key=lambda band: band.start)
    return RegisterCohorts(
        units=np.array([band.units for band in oldest_first]),
        ages=np.array([band.age for band in oldest_first]),
        widths=np.array([band.width for band in oldest_first]),
        misplaced=max(band.misplaced for band in oldest_first),
    )


def _band(register: AgeRegister, start: int, stop: int) -> _AgeBand:
    ages = register.ages[start:stop]
    counts = register.counts[start:stop]
    units = float(counts.sum())
    if len(ages) == 1:
        return _AgeBand(start=start, stop=stop, units=units, age=float(ages[0]), width=0, misplaced=0)
    mean = float(counts @ ages / units)
    width = float(np.sqrt(12 * counts @ (ages - mean) ** 2 / units))
    spread_older = units * np.clip((mean - ages) / width + 0.5, 0, 1)
    at_least_as_old = np.cumsum(counts)
    misplaced = max((at_least_as_old - spread_older).max(), (spread_older - at_least_as_old + counts).max())
    return _AgeBand(start=start, stop=stop, units=units, age=mean, width=width, misplaced=float(misplaced))


def _cuts(register: AgeRegister, band: _AgeBand) -> list[int]:
    """Where to cut a band: on both sides of an age that explains its misfit, or else at its mean age."""
    counts = register.counts[band.start : band.stop]
    commonest = int(counts.argmax())
    if counts[commonest] >= max(band.misplaced, _LEAST_LUMP):
        return [band.start + commonest, band.start + commonest + 1]
    older = int((register.ages[band.start : band.stop] > band.age).sum())
    return [band.start + min(max(older, 1), len(counts) - 1)]
