"""When to replace a part before it fails: age replacement, and periodic replacement with minimal repair.

By the renewal-reward theorem, the long-run cost rate is the expected cost of a cycle over its expected
length.

References
----------
Barlow and Hunter, "Optimum preventive maintenance policies", Operations Research 8(1), 1960.
Barlow and Proschan, Mathematical Theory of Reliability, Wiley, 1965.
Fox, "Age replacement with discounting", Operations Research 14(3), 1966.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.integrals import landmarks, running_integral
from sdmodels.lifetimes.laws import Law

_ROUND_OFF = 1e-9  # a smaller relative difference, in a cost or an age, means nothing

# Quadrature adds this many panels to the law's own, from this share of its oldest age up to the interval.
_EXTRA_PANELS = 200
_YOUNGEST_PANEL = 1e-15
# What stands for an interval without end: this many times the oldest age, or this many times 1/discount rate.
_NEVER_BY_AGE = 1e6
_NEVER_BY_DISCOUNT = 200

# The best interval is first sought on a logarithmic grid, between these multiples of the law's oldest age.
_TRIAL_INTERVALS = 3000
_SHORTEST_TRIAL = 1e-14
_LONGEST_PERIODIC_TRIAL = 1e9  # repaired parts live on, far beyond any first life
_INTERVAL_TOLERANCE = 1e-10  # relative
_LONGEST_SERVICE = 10  # median lives, through which a part under minimal repair might really be kept

# The break-even ratio is sought at this many ages, between those at which H has these two values.
_BREAK_EVEN_AGES = 2000
_FIRST_HAZARD = np.array([1e-7])
_LAST_HAZARD = np.array([60.0])
_OLDEST = 1e300  # keeps the logarithm of an age finite


@dataclass(frozen=True)
class ReplacementPolicy:
    """A part that is replaced at a planned interval.

    Attributes
    ----------
    policy : with "age", a failure renews the part and restarts the clock. With "periodic", a failure gets a
        minimal repair, which leaves the age as it is.
    planned_cost, failure_cost : cp and cf, the costs of one planned replacement and of one failure.
    discount_rate : continuous, per unit of time. With one, a cost rate is the steady payment that has the
        same present value.
    """

    life: Law
    policy: Literal["age", "periodic"]
    planned_cost: float
    failure_cost: float
    discount_rate: float = 0.0

    def cost_rate(self, interval: FloatArray) -> FloatArray:
        """The long-run cost per unit of time, for each interval T.

        Undiscounted, it is (cp·R(T) + cf·F(T)) / ∫R for "age", and (cp + cf·H(T)) / T for "periodic", where
        F = 1 - R and the integrals run from 0 to T. With a discount rate r, it is

            (cp·exp(-r·T)·S(T) + cf·∫exp(-r·t) dN(t)) / ∫exp(-r·t)·S(t) dt,

        where S = R and N = F for "age", and S = 1 and N = H for "periodic".
        """
        breakpoints = landmarks(self.life)
        oldest = breakpoints[-1]
        extra = np.geomspace(oldest * _YOUNGEST_PANEL, max(oldest, interval.max()), _EXTRA_PANELS)
        breakpoints = np.union1d(breakpoints, extra)
        with np.errstate(over="ignore", invalid="ignore"):
            # The discounted number of failures is ∫exp(-r·t) dN, integrated by parts.
            failures = self._discounted_count(interval)
            if self.discount_rate:
                failures += self.discount_rate * running_integral(
                    self._discounted_count, interval, breakpoints
                )
            cycle_cost = (
                self.planned_cost * self._discounted_survival(interval) + self.failure_cost * failures
            )
            cycle_length = running_integral(self._discounted_survival, interval, breakpoints)
            return np.nan_to_num(cycle_cost / cycle_length, nan=math.inf, posinf=math.inf)

    def _discounted_count(self, age: FloatArray) -> FloatArray:
        """exp(-r·t)·N(t), where N is the expected number of failures in a cycle by that age."""
        count = self.life.cumulative_hazard(age)
        if self.policy == "age":
            count = -np.expm1(-count)
        return np.exp(-self.discount_rate * age) * count

    def _discounted_survival(self, age: FloatArray) -> FloatArray:
        """exp(-r·t) times the probability that no failure has ended the cycle by that age."""
        hazard = self.life.cumulative_hazard(age) if self.policy == "age" else 0
        return np.exp(-self.discount_rate * age - hazard)

    def _cost_rate_at(self, interval: float) -> float:
        return float(self.cost_rate(np.array([interval]))[0])

    def cost_rate_without(self) -> float:
        """The cost rate if the part is never replaced early."""
        if self.policy == "age":
            return self._cost_rate_at(landmarks(self.life)[-1] * _NEVER_BY_AGE)
        if not self.discount_rate:
            return self.failure_cost * self.life.limiting_hazard()
        failures = self.life.discounted_failures(self.discount_rate)
        if failures is None:
            return self._cost_rate_at(_NEVER_BY_DISCOUNT / self.discount_rate)
        return self.failure_cost * self.discount_rate * failures

    def best(self) -> tuple[float, float]:
        """The cheapest interval and its cost rate. The interval is infinite if replacing early never pays."""
        never = self.cost_rate_without()
        minimum = self._lowest_local_minimum()
        if minimum is None:
            return math.inf, never
        interval, cost_rate = minimum
        to_beat = never
        if self.policy == "periodic" and not self.discount_rate:
            # A hazard that fades only after ages that nobody waits for is no reason to keep a worn part.
            median_life = float(self.life.quantile(np.array(0.5)))
            longest_service = _LONGEST_SERVICE * max(median_life, interval)
            if math.isfinite(longest_service):
                to_beat = max(never, self._cost_rate_at(longest_service))
        if cost_rate >= to_beat * (1 - _ROUND_OFF):
            return math.inf, never
        return interval, cost_rate

    def _trial_intervals(self) -> FloatArray:
        ages = landmarks(self.life)
        oldest = ages[-1]
        longest = oldest if self.policy == "age" else oldest * _LONGEST_PERIODIC_TRIAL
        trials = np.union1d(ages, np.geomspace(oldest * _SHORTEST_TRIAL, longest, _TRIAL_INTERVALS))
        return np.asarray(trials[np.diff(trials, prepend=0) > _ROUND_OFF * trials])

    def _lowest_local_minimum(self) -> tuple[float, float] | None:
        """An interval and its cost rate, refined by Brent's method. None if the cost only falls."""
        trials = self._trial_intervals()
        costs = self.cost_rate(trials)
        highest_later = np.maximum.accumulate(costs[::-1])[::-1]
        has_fallen = costs[1:-1] <= costs[:-2]
        will_rise = costs[1:-1] < highest_later[2:] * (1 - _ROUND_OFF)
        candidates = 1 + np.flatnonzero(has_fallen & will_rise)
        if not len(candidates):
            return None
        lowest = candidates[np.argmin(costs[candidates])]
        shorter, interval, longer = trials[lowest - 1 : lowest + 2]
        result = optimize.minimize_scalar(
            lambda factor: self._cost_rate_at(factor * interval),
            bounds=(shorter / interval, longer / interval),
            options={"xatol": _INTERVAL_TOLERANCE},
        )
        return float(result.x * interval), float(result.fun)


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
        log_first = np.log(np.clip(life.age_at(_FIRST_HAZARD), 1 / _OLDEST, _OLDEST))
        log_last = np.log(np.clip(life.age_at(_LAST_HAZARD), 1 / _OLDEST, _OLDEST))
        ages = np.exp(log_first + (log_last - log_first) * np.linspace(0, 1, _BREAK_EVEN_AGES))
        surviving = life.reliability(ages)
        # R is needed at every one of these ages anyway, and the ratio is quoted to two digits, so trapezoids
        # do.
        trapezoids = np.diff(ages) * (surviving[..., 1:] + surviving[..., :-1]) / 2
        time_in_service = np.concatenate([ages[..., :1], trapezoids], axis=-1).cumsum(axis=-1)
        margin = (1 - saving) * time_in_service / time_in_service[..., -1:] - (1 - surviving)
        # If some parts never fail, running to failure costs nothing in the long run.
        all_fail = surviving[..., -1:] < _ROUND_OFF
        ratios = np.where((margin > 0) & all_fail, surviving / margin, np.inf)
        return np.asarray(ratios.min(axis=-1))
