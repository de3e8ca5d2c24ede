"""Answers a system file's questions on when to replace and when to inspect.

The models themselves are in `lifetimes.replacement` and `lifetimes.inspection`. This module asks them for the
optimal intervals, and for the curves that the report draws.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.inspection import MOST_INSPECTIONS, Costs, DelayTimeModel
from sdmodels.lifetimes.replacement import ReplacementPolicy

# The intervals on a cost chart, as multiples of the optimal one, or of a typical time if there is none.
_REPLACEMENT_CHART = np.linspace(0.25, 3, 100)
_INSPECTION_COST_CHART = np.linspace(0.25, 4, 40)
# The intervals on a reliability chart, as shares of the last of the times.
_INSPECTION_RELIABILITY_CHART = np.linspace(1 / 60, 1, 60)


@dataclass(frozen=True)
class InspectionQuestion:
    """What a file asks about one item.

    Attributes
    ----------
    item : its delay-time model.
    intervals : those for which to give the reliability.
    costs : if given, the cheapest interval is sought.
    target : if given, the longest interval that keeps this reliability up to the last time is sought.
    """

    item: DelayTimeModel
    intervals: Sequence[float]
    costs: Costs | None
    target: float | None


@dataclass(frozen=True, eq=False)
class OptimalInterval:
    """The interval of replacement or inspection with the least cost per unit time.

    Attributes
    ----------
    interval : infinite if it never pays.
    cost_rate : the cost per unit time at that interval.
    cost_rate_without : the cost per unit time of only waiting for failures.
    curve : intervals around it, and their cost rates.
    """

    interval: float
    cost_rate: float
    cost_rate_without: float
    curve: tuple[FloatArray, FloatArray]


@dataclass(frozen=True, eq=False)
class InspectionAnswer:
    """The answer to an `InspectionQuestion`.

    Attributes
    ----------
    question : what was asked.
    reliability : for each interval, the reliability at each of the times. An infinite one means no
        inspection.
    curve : intervals, and the reliability at the last time for each.
    cheapest : the optimal interval, if costs were given.
    longest : the longest interval that meets the target. It is infinite if no inspection is needed, and None
        if no interval meets the target or there is no target.
    """

    question: InspectionQuestion
    reliability: Mapping[float, FloatArray]
    curve: tuple[FloatArray, FloatArray]
    cheapest: OptimalInterval | None
    longest: float | None

    @property
    def shorter_interval_misses_target(self) -> bool:
        """Reliability is not monotonic in the interval, since it matters when the last inspection comes."""
        if not self.longest or not self.question.target:
            return False
        intervals, reliabilities = self.curve
        return bool((reliabilities[intervals < self.longest] < self.question.target).any())


def optimal_replacement(policy: ReplacementPolicy) -> OptimalInterval:
    """The replacement interval with the least cost rate."""
    interval, cost_rate = policy.best()
    typical = interval
    if not math.isfinite(interval):
        typical = float(policy.life.quantile(np.array(0.5)))
    intervals = _REPLACEMENT_CHART * typical
    cost_rate_without = policy.cost_rate_without()
    # The hazard of some laws fades at great ages. That limit is no cost that anyone would see.
    if not cost_rate_without >= cost_rate:
        cost_rate_without = math.nan
    return OptimalInterval(
        interval=interval,
        cost_rate=cost_rate,
        cost_rate_without=cost_rate_without,
        curve=(intervals, policy.cost_rate(intervals)),
    )


def _optimal_inspection(item: DelayTimeModel, costs: Costs) -> OptimalInterval:
    interval, cost_rate = item.cheapest_interval(costs)
    typical = interval if math.isfinite(interval) else item.delay.mean_life()
    intervals = _INSPECTION_COST_CHART * typical
    cost_rates = np.array([item.cost_rate(trial, costs) for trial in intervals])
    return OptimalInterval(
        interval=interval,
        cost_rate=cost_rate,
        cost_rate_without=item.cost_rate(math.inf, costs),
        curve=(intervals, cost_rates),
    )


def answer_inspection(question: InspectionQuestion, times: Sequence[float]) -> InspectionAnswer:
    """The cheapest and the longest interval, and the reliability with those and with the ones asked for."""
    item = question.item
    end = times[-1]
    cheapest = _optimal_inspection(item, question.costs) if question.costs else None
    longest = item.longest_interval(end, question.target) if question.target else None

    intervals = [math.inf, *question.intervals]
    for interval in (cheapest.interval if cheapest else None, longest):
        if interval and end / interval <= MOST_INSPECTIONS:
            intervals.append(interval)
    reliability = {}
    for interval in dict.fromkeys(intervals):
        reliability[interval] = np.array([item.reliability(time, interval) for time in times])

    chart_intervals = _INSPECTION_RELIABILITY_CHART * end
    at_end = np.array([item.reliability(end, interval) for interval in chart_intervals])
    return InspectionAnswer(
        question=question,
        reliability=reliability,
        curve=(chart_intervals, at_end),
        cheapest=cheapest,
        longest=longest,
    )
