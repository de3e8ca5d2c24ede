"""When to replace a part before it fails (Barlow and Proschan's two policies)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.integrals import landmarks, running_integral
from sdmodels.lifetimes.laws import Law

_WORTHWHILE = 1e-9  # a smaller saving is round-off
_LONGEST_SERVICE = 10  # median lives, through which a part that is patched up might really be kept
_AGES = 2000  # at which a replacement is tried, to find the break-even ratio
_HAZARDS = np.array([1e-7]), np.array([60.0])  # the cumulative hazards at the first and last of them
_OLDEST = 1e300


@dataclass(frozen=True)
class ReplacementPolicy:
    """With "age", a failure renews the part and restarts the clock. With "periodic", it is patched up.

    `discount_rate` is continuous. With one, a cost rate is the steady payment of the same present value.
    """

    life: Law
    policy: Literal["age", "periodic"]
    planned_cost: float
    failure_cost: float
    discount_rate: float = 0.0

    def cost_rate(self, interval: FloatArray) -> FloatArray:
        """The cost of one cycle over its length, both discounted.

        Undiscounted, that is (cp·R(T) + cf·F(T)) / ∫R for "age", and (cp + cf·H(T)) / T for "periodic".
        """
        rate, life, by_age = self.discount_rate, self.life, self.policy == "age"
        marks = landmarks(life)
        marks = np.union1d(marks, np.geomspace(marks[-1] * 1e-15, max(marks[-1], interval.max()), 200))

        def failures(age: FloatArray) -> FloatArray:
            return -np.expm1(-life.cumulative_hazard(age)) if by_age else life.cumulative_hazard(age)

        def in_service(age: FloatArray) -> FloatArray:
            return np.exp(-rate * age - (life.cumulative_hazard(age) if by_age else 0))

        with np.errstate(over="ignore", invalid="ignore"):
            count = np.exp(-rate * interval) * failures(interval)
            if rate:
                count += rate * running_integral(
                    lambda age: np.exp(-rate * age) * failures(age), interval, marks
                )
            cost = self.planned_cost * in_service(interval) + self.failure_cost * count
            return np.nan_to_num(
                cost / running_integral(in_service, interval, marks), nan=math.inf, posinf=math.inf
            )

    def cost_rate_without(self) -> float:
        """The cost rate if the part is never replaced early."""
        if self.policy == "age":
            return float(self.cost_rate(landmarks(self.life)[-1:] * 1e6)[0])
        if self.discount_rate:
            return float(self.cost_rate(np.array([200 / self.discount_rate]))[0])
        return self.failure_cost * self.life.limiting_hazard()

    def best(self) -> tuple[float, float]:
        """The cheapest interval and its cost rate. The interval is infinite if replacing early never pays."""
        marks, never = landmarks(self.life), self.cost_rate_without()
        # Patched parts live on, so under "periodic" the best interval may lie far beyond any first life.
        last = marks[-1] * (1 if self.policy == "age" else 1e9)
        trials = np.union1d(marks, np.geomspace(marks[-1] * 1e-14, last, 3000))
        trials = trials[np.diff(trials, prepend=0) > 1e-9 * trials]
        costs = self.cost_rate(trials)
        rise_after = np.maximum.accumulate(costs[::-1])[::-1]
        dips = np.flatnonzero(
            (costs[1:-1] <= costs[:-2]) & (costs[1:-1] < rise_after[2:] * (1 - _WORTHWHILE))
        )
        if not len(dips):
            return math.inf, never
        at = 1 + dips[np.argmin(costs[1 + dips])]
        found = optimize.minimize_scalar(
            lambda share: self.cost_rate(np.array([share * trials[at]]))[0],
            bounds=(trials[at - 1] / trials[at], trials[at + 1] / trials[at]),
            options={"xatol": 1e-10},
        )
        interval = float(found.x * trials[at])
        rival = never
        if self.policy == "periodic" and not self.discount_rate:
            # A hazard that fades only after ages that nobody waits for is no reason to keep a worn part.
            service = _LONGEST_SERVICE * max(float(self.life.quantile(np.array(0.5))), interval)
            if math.isfinite(service):
                rival = max(never, float(self.cost_rate(np.array([service]))[0]))
        if found.fun >= rival * (1 - _WORTHWHILE):
            return math.inf, never
        return interval, float(found.fun)


def break_even_ratio(life: Law, saving: float) -> FloatArray:
    """The least ratio cf/cp of a failure's cost to a planned change's at which age replacement saves a share.

    Replacing at age T costs (cp·R + cf·F) / ∫R per unit of time, and running to failure costs cf / mean life.
    So cf/cp must reach R / ((1 - saving)·φ - F) at some T, where φ = ∫R / mean life is the scaled total time
    on test. The ratio is infinite if no T will do, as for any hazard that never rises.

    Parameters
    ----------
    life : a law whose parameters are columns, with a row for each ratio that is wanted.
    saving : the share of the cost of running to failure that is to be saved, undiscounted.
    """
    with np.errstate(all="ignore"):
        first, last = (np.log(np.clip(life.age_at(hazard), 1 / _OLDEST, _OLDEST)) for hazard in _HAZARDS)
        ages = np.exp(first + (last - first) * np.linspace(0, 1, _AGES))
        surviving = life.reliability(ages)
        trapezoids = np.diff(ages) * (surviving[..., 1:] + surviving[..., :-1]) / 2
        service = np.concatenate([ages[..., :1], trapezoids], axis=-1).cumsum(axis=-1)
        margin = (1 - saving) * service / service[..., -1:] - (1 - surviving)
        # If some parts never fail, running to failure costs nothing in the long run.
        all_fail = surviving[..., -1:] < _WORTHWHILE
        return np.asarray(np.where((margin > 0) & all_fail, surviving / margin, np.inf).min(axis=-1))
