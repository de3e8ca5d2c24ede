"""Answers a system file's questions on when to replace and when to inspect."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.inspection import MOST_INSPECTIONS, Costs, DelayTimeModel
from sdmodels.lifetimes.replacement import ReplacementPolicy


@dataclass(frozen=True)
class InspectionQuestion:
    item: DelayTimeModel
    intervals: Sequence[float]
    costs: Costs | None
    target: float | None


@dataclass(frozen=True, eq=False)
class OptimalInterval:
    interval: float  # infinite for "never"
    cost_rate: float
    cost_rate_without: float
    curve: tuple[FloatArray, FloatArray]  # intervals, and their cost rates


@dataclass(frozen=True, eq=False)
class Inspected:
    question: InspectionQuestion
    reliability: Mapping[float, FloatArray]  # by interval, infinite for none, at each of the times
    curve: tuple[FloatArray, FloatArray]  # intervals, and the reliability at the last time
    cheapest: OptimalInterval | None
    longest: float | None  # that meets the target: infinite if no inspection is needed, None if none does


def replaced(part: ReplacementPolicy) -> OptimalInterval:
    interval, cost_rate = part.best()
    middle = interval if math.isfinite(interval) else float(part.life.quantile(np.array(0.5)))
    intervals, without = np.linspace(0.25, 3, 100) * middle, part.cost_rate_without()
    # The hazard of some laws fades at great ages. That limit is no cost that anyone would see.
    return OptimalInterval(
        interval,
        cost_rate,
        without if without >= cost_rate else math.nan,
        (intervals, part.cost_rate(intervals)),
    )


def inspected(question: InspectionQuestion, times: Sequence[float]) -> Inspected:
    item, end, cheapest = question.item, times[-1], None
    if costs := question.costs:
        interval, cost_rate = item.cheapest_interval(costs)
        trials = np.linspace(0.25, 4, 40) * (interval if math.isfinite(interval) else item.delay.mean_life())
        curve = trials, np.array([item.cost_rate(trial, costs) for trial in trials])
        cheapest = OptimalInterval(interval, cost_rate, item.cost_rate(math.inf, costs), curve)
    longest = item.longest_interval(end, question.target) if question.target else None
    found = cheapest.interval if cheapest else None, longest
    intervals = [
        math.inf,
        *question.intervals,
        *(one for one in found if one and end / one <= MOST_INSPECTIONS),
    ]
    table = {
        one: np.array([item.reliability(time, one) for time in times]) for one in dict.fromkeys(intervals)
    }
    trials = np.linspace(1 / 60, 1, 60) * end
    return Inspected(
        question, table, (trials, np.array([item.reliability(end, one) for one in trials])), cheapest, longest
    )
