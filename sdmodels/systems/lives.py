"""Two laws that only systems need: rates that change by the calendar, and the average over the weather."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.lifetimes.laws import Exponential, Law

_GREATEST_AGE = 1e300  # stands for infinity, at which a rate of zero would give NaN


@dataclass(frozen=True)
class PiecewiseExponential(Law):
    """A constant rate in each period: H(t) = H(sₖ) + rateₖ·(t - sₖ), for t in the period that starts at sₖ.

    Its "age" is the calendar time since time zero, which no repair resets. A period includes its end.

    Attributes
    ----------
    starts : the start of each period. The first is zero, and the last period never ends.
    rates : the rate in each period.
    """

    starts: tuple[float, ...]
    rates: tuple[float, ...]

    @cached_property
    def _table(self) -> FloatArray:
        """Three rows with a column for each period: its start, its rate, and H at its start."""
        hazard_at_starts = np.append(0, np.cumsum(np.diff(self.starts) * self.rates[:-1]))
        return np.array([self.starts, self.rates, hazard_at_starts])

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        starts, rates, hazard_at_starts = self._table
        period = _period_of(age, starts)
        return np.asarray(hazard_at_starts[period] + rates[period] * (age - starts[period]))

    def hazard(self, age: FloatArray) -> FloatArray:
        starts, rates, _ = self._table
        return np.asarray(rates[_period_of(age, starts)])

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        starts, rates, hazard_at_starts = self._table
        period = _period_of(cumulative_hazard, hazard_at_starts)
        with np.errstate(divide="ignore"):
            return np.asarray(starts[period] + (cumulative_hazard - hazard_at_starts[period]) / rates[period])


def _period_of(values: FloatArray, at_starts: FloatArray) -> IntArray:
    return np.maximum(np.searchsorted(at_starts, values) - 1, 0)


@dataclass(frozen=True)
class WeatherAveragedLaw(Law):
    """h(t) = (1 - p)·h_normal(t) + p·h_storm(t), where p is the share of the time in storms.

    References
    ----------
    Billinton and Allan, Reliability Evaluation of Power Systems, 2nd edition, Plenum, 1996, give this average
    for constant rates.
    """

    normal: Law
    storm: Law
    storm_share: float

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        return self._average(self.normal.cumulative_hazard(age), self.storm.cumulative_hazard(age))

    def hazard(self, age: FloatArray) -> FloatArray:
        return self._average(self.normal.hazard(age), self.storm.hazard(age))

    def _average(self, normal: FloatArray, storm: FloatArray) -> FloatArray:
        return (1 - self.storm_share) * normal + self.storm_share * storm


def weather_averaged(normal: Law, storm: Law, storm_share: float) -> Law:
    """The law whose hazard is the average over the weather. It is memoryless if both laws are."""
    average = WeatherAveragedLaw(normal=normal, storm=storm, storm_share=storm_share)
    if not (is_memoryless(normal) and is_memoryless(storm)):
        return average
    if isinstance(normal, PiecewiseExponential):
        time_in_each_period = np.append(normal.starts[1:], normal.starts[-1] + 1)
        rates = average.hazard(time_in_each_period)
        return PiecewiseExponential(starts=normal.starts, rates=tuple(rates.tolist()))
    return Exponential(float(average.hazard(np.array(1.0))))


def is_memoryless(law: Law) -> bool:
    """Whether the hazard does not depend on the block's age, so that the law fits into a Markov chain."""
    return isinstance(law, Exponential | PiecewiseExponential)


def probability_of_never_ending(law: Law) -> float:
    """R(∞), which is above zero only if the hazard ends at zero."""
    with np.errstate(all="ignore"):
        return float(law.reliability(np.array(_GREATEST_AGE)))
