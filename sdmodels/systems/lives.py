"""Two laws that only systems need: rates that change by the calendar, and the average over the weather."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.laws import Exponential, ExponentialWeibull, Law, Weibull


@dataclass(frozen=True)
class PiecewiseExponential(Law):
    """A rate for each period. Its "age" is the time since the start, whatever has been repaired."""

    starts: tuple[float, ...]  # the first is zero, and the last period never ends
    rates: tuple[float, ...]

    @cached_property
    def _table(self) -> FloatArray:
        so_far = np.append(0, np.cumsum(np.diff(self.starts) * self.rates[:-1]))
        return np.array([self.starts, self.rates, so_far])

    def _period(self, row: int, values: FloatArray) -> FloatArray:
        return self._table[:, np.maximum(np.searchsorted(self._table[row], values) - 1, 0)]

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        start, rate, so_far = self._period(0, age)
        return np.asarray(so_far + rate * (age - start))

    def hazard(self, age: FloatArray) -> FloatArray:
        return np.asarray(self._period(0, age)[1])

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        start, rate, so_far = self._period(2, cumulative_hazard)
        with np.errstate(divide="ignore"):
            return np.asarray(start + (cumulative_hazard - so_far) / rate)


@dataclass(frozen=True)
class Blend(Law):
    normal: Law
    storm: Law
    share: float  # of the time in storms

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        normal, storm = self.normal.cumulative_hazard(age), self.storm.cumulative_hazard(age)
        return (1 - self.share) * normal + self.share * storm

    def hazard(self, age: FloatArray) -> FloatArray:
        return (1 - self.share) * self.normal.hazard(age) + self.share * self.storm.hazard(age)


def blended(normal: Law, storm: Law, share: float) -> Law:
    """The law whose hazard is the average over the weather."""
    blend = Blend(normal, storm, share)
    if not (is_memoryless(normal) and is_memoryless(storm)):
        return blend
    if isinstance(normal, PiecewiseExponential):
        inside = np.append(normal.starts[1:], normal.starts[-1] + 1)
        return PiecewiseExponential(normal.starts, tuple(blend.hazard(inside).tolist()))
    return Exponential(float(blend.hazard(np.array(1.0))))


def is_memoryless(law: Law) -> bool:
    return isinstance(law, Exponential | PiecewiseExponential)


def draw_lives(
    law: Law, shape: tuple[int, ...], random: np.random.Generator, age: FloatArray | None = None
) -> FloatArray:
    """Random ages at the end, from new or for those that have reached `age`."""
    if isinstance(law, ExponentialWeibull):  # whose hazard has no inverse in closed form
        causes = Exponential(law.rate), Weibull(law.shape, law.scale)
        return np.asarray(np.minimum(*(draw_lives(cause, shape, random, age) for cause in causes)))
    hazard = random.standard_exponential(shape)
    return law.age_at(hazard if age is None else hazard + law.cumulative_hazard(age))


def mean_of(law: Law) -> float:
    """The mean life, without an integral for the two commonest laws."""
    match law:
        case Exponential(rate):
            return 1 / float(rate) if rate else math.inf
        case Weibull(shape, scale, location):
            return float(location + scale * math.gamma(1 + 1 / float(shape)))
    return law.mean_life()


def probability_of_never_ending(law: Law) -> float:
    """The chance that it never ends, which a rate of zero allows."""
    with np.errstate(all="ignore"):
        return float(law.reliability(np.array(1e300)))
