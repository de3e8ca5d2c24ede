"""When to inspect: the delay-time model.

A defect arises, and becomes a failure after a random delay (the P-F interval), unless an inspection detects
it first. A detected defect is removed, which leaves the item new. An inspection that detects nothing changes
nothing.

The formulas use T for the interval between inspections, p for the probability of detection, U for the time
to a defect, and D for the delay, with the survival functions R_U and R_D. A defect's phase is the time from
the start of its interval to its arrival, U mod T.

References
----------
Christer and Waller, Delay time models of industrial inspection maintenance problems, Journal of the
Operational Research Society 35, 1984.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import fft, optimize

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.integrals import gauss, landmarks, running_integral
from sdmodels.lifetimes.laws import Law

MOST_INSPECTIONS = 5000  # within one mission

# Integrals over the phase take at least this many panels, each with a Gauss-Legendre rule of this order.
_MIN_PANELS = 4
_GAUSS_ORDER = 6
# A law's breakpoint cuts a panel only if its next one is closer than the interval over this.
_BREAKPOINTS_PER_INTERVAL = 3
# Beyond this many intervals, the density of a defect changes so little within one that they are pooled.
_MAX_SEPARATE_INTERVALS = 400
# If the pooled intervals are less probable than this, the separate ones are all that count.
_NEGLIGIBLE_TAIL = 1e-15
# Inspections of one defect are followed until the logarithm of the probability that all missed it is this.
_LOG_ALL_MISSED = -21
# A mission that is a whole number of intervals must not gain one more by round-off.
_ROUND_OFF = 1e-12
# These keep a divisor above zero, where the density or the width of a panel is 0.
_TINY_DENSITY = 1e-200
_TINY_WEIGHT = 1e-30
_TINY_SUM = 1e-300

# The search for the cheapest interval goes up to the sum of the two laws' quantiles at this probability.
_LONGEST_QUANTILE = 0.999
_TRIALS_PER_DECADE = 25
# The cost rate can have several local minima. This many of the lowest are refined, to this relative width.
_REFINED_MINIMA = 3
_CHEAPEST_TOLERANCE = 1e-7
# Inspecting must save this share of the cost, so that round-off is not taken for a saving.
_LEAST_SAVING = 1e-7

# The longest interval is solved to this relative width, and then shortened so that it does meet the target.
_LONGEST_TOLERANCE = 1e-10
_LONGEST_MARGIN = 1e-9
# The numbers of intervals in a mission that the search tries: closest where reliability varies most.
_TRIAL_COUNTS = np.unique(
    np.concatenate(
        [
            1 / np.linspace(1, 0.5, 40),
            np.arange(2, 12, 1 / 8),
            np.geomspace(12, 100, 30),
            np.geomspace(100, MOST_INSPECTIONS, 9),
        ]
    )
)


@dataclass(frozen=True)
class Costs:
    """The cost of one event of each kind."""

    inspection: float
    repair: float  # of a detected defect
    failure: float


@dataclass(frozen=True)
class _DefectPhases:
    """Where in its interval the first defect arises, and how many inspections come before it."""

    phases: FloatArray
    probabilities: FloatArray
    inspections_before: float  # on average


@dataclass(frozen=True)
class DelayTimeModel:
    """An item that is inspected at equal intervals."""

    defect: Law  # the time from new to a defect
    delay: Law  # the time from the defect to the failure
    detection: float = 1.0  # the probability that one inspection detects a defect that is there

    def reliability(self, time: float, interval: float = math.inf) -> float:
        """The probability of no failure up to `time`, with inspections at each multiple of `interval`.

        Let L(t) be the probability that the first defect is latent at t: it has arisen, has not become a
        failure, and was missed by the m inspections since. Then

            L(t) = integral from 0 to t of f_U(u) R_D(t - u) (1 - p)^m du.

        The inspection at kT detects it with the probability p L(kT), and renews the item, so

            R(t) = R_U(t) + L(t) + sum over kT < t of p L(kT) R(t - kT).
        """
        if time == 0:
            return 1.0
        interval = min(interval, time)
        count = math.ceil(time / interval * (1 - _ROUND_OFF))  # of intervals; the last may be cut short
        last_length = time - (count - 1) * interval
        steps = np.arange(count, dtype=np.float64)
        edges = self._panel_edges(interval, interval, last_length)
        phases, arrivals = self._arrivals(steps * interval, edges)
        all_missed = ((1 - self.detection) ** steps)[:, np.newaxis]
        size = fft.next_fast_len(2 * count, real=True)
        arrivals_transform = fft.rfft(arrivals, size, axis=0)

        def latent(offset: float) -> FloatArray:
            """L at this time into each interval. For each phase it is a convolution over the intervals."""
            waited = steps[:, np.newaxis] * interval + offset - phases
            kernel = all_missed * self.delay.reliability(np.maximum(waited, 0)) * (waited >= 0)
            transform = (arrivals_transform * fft.rfft(kernel, size, axis=0)).sum(axis=1)
            return np.asarray(np.maximum(fft.irfft(transform, size)[:count], 0))

        detected = self.detection * latent(interval)
        surviving = self.defect.reliability(steps * interval + last_length) + latent(last_length)
        for step in range(1, count):
            surviving[step] += detected[:step] @ surviving[step - 1 :: -1]
        return min(float(surviving[-1]), 1.0)

    def cost_rate(self, interval: float, costs: Costs) -> float:
        """The steady-state cost per unit of time. A failure too renews the item, and restarts the schedule.

        By the renewal-reward theorem it is the expected cost of a cycle over the cycle's expected length. A
        defect meets its j-th inspection, from j = 0, after the wait w_j = (j + 1) T - phase. So

            inspections with the defect   N = E[sum of (1 - p)^j R_D(w_j)]
            probability of detection      P = p N
            cost      = inspection (E[floor(U / T)] + N) + repair P + failure (1 - P)
            length    = E[U] + E[sum of p (1 - p)^j min(D, w_j)]

        References
        ----------
        Ross, Stochastic Processes, 2nd ed., 1996, for the renewal-reward theorem.
        """
        if math.isinf(interval):
            return costs.failure / (self._mean_time_to_defect + self._mean_delay)
        defect = self._defect_phases(interval)
        miss = 1 - self.detection
        attempts = np.arange(self._attempts_to_follow(interval))
        waits = np.maximum((attempts[:, np.newaxis] + 1) * interval - defect.phases, 0)

        inspections_with_defect = float(miss**attempts @ self.delay.reliability(waits) @ defect.probabilities)
        detected = self.detection * inspections_with_defect
        inspections = defect.inspections_before + inspections_with_defect
        cost = costs.inspection * inspections + costs.repair * detected + costs.failure * (1 - detected)

        # E[min(D, w)] is the integral of R_D up to w.
        capped_delays = running_integral(self.delay.reliability, waits, self._delay_breakpoints, order=4)
        length = (
            self._mean_time_to_defect
            + self.detection * miss**attempts @ (capped_delays @ defect.probabilities)
            + miss ** len(attempts) * self._mean_delay  # a defect that every attempt would miss
        )
        return float(cost / length)

    def cheapest_interval(self, costs: Costs) -> tuple[float, float]:
        """The cheapest interval and its cost rate. The interval is infinite if inspecting never pays."""
        uninspected_rate = self.cost_rate(math.inf, costs)
        # At shorter intervals the inspections alone cost more than the failures that they could save.
        shortest = costs.inspection / (uninspected_rate + costs.inspection / self._mean_time_to_defect)
        longest = sum(float(law.quantile(np.array(_LONGEST_QUANTILE))) for law in (self.defect, self.delay))
        if shortest >= longest:
            return math.inf, uninspected_rate
        decades = math.ceil(math.log10(longest / shortest))
        trials = np.geomspace(shortest, longest, _TRIALS_PER_DECADE * (decades + 1))
        rates = np.array([self.cost_rate(trial, costs) for trial in trials])

        best_interval = math.inf
        best_rate = uninspected_rate * (1 - _LEAST_SAVING)
        for index in _lowest_minima(rates):
            minimum = optimize.minimize_scalar(
                lambda trial: self.cost_rate(trial, costs),
                bounds=(trials[max(index - 1, 0)], trials[min(index + 1, len(trials) - 1)]),
                options={"xatol": _CHEAPEST_TOLERANCE * trials[index]},
            )
            if minimum.fun < best_rate:
                best_interval = float(minimum.x)
                best_rate = float(minimum.fun)
        if math.isinf(best_interval):
            return math.inf, uninspected_rate
        return best_interval, best_rate

    def longest_interval(self, time: float, target: float) -> float | None:
        """The longest interval that keeps the reliability at `time` at `target` or above.

        It is infinite if no inspection is needed, and None if MOST_INSPECTIONS are not enough.
        """
        if self.reliability(time) >= target:
            return math.inf

        def surplus(interval: float) -> float:
            return self.reliability(time, interval) - target

        # Reliability does not fall steadily with the interval, so the search comes down from above.
        for longer, shorter in pairwise(time / _TRIAL_COUNTS):
            if surplus(shorter) >= 0:
                root = optimize.brentq(surplus, shorter, longer, xtol=_LONGEST_TOLERANCE * shorter)
                return float(max(shorter, root * (1 - _LONGEST_MARGIN)))
        return None

    @cached_property
    def _defect_breakpoints(self) -> FloatArray:
        return landmarks(self.defect)

    @cached_property
    def _delay_breakpoints(self) -> FloatArray:
        return landmarks(self.delay)

    @cached_property
    def _mean_time_to_defect(self) -> float:
        return self.defect.mean_life()

    @cached_property
    def _mean_delay(self) -> float:
        return self.delay.mean_life()

    def _panel_edges(self, interval: float, *deadlines: float) -> FloatArray:
        """Phases between which the integrands are smooth in every interval.

        The `deadlines` are the times into an interval at which a defect's survival is asked for.
        """
        spacing = interval / _BREAKPOINTS_PER_INTERVAL
        arising = _closely_spaced(self._defect_breakpoints, spacing)
        delays = np.append(_closely_spaced(self._delay_breakpoints, spacing), 0)
        before_deadlines = [deadline - delays for deadline in deadlines]
        phases = np.mod(np.concatenate([arising, *before_deadlines]), interval)
        return np.union1d(phases, np.linspace(0, interval, _MIN_PANELS + 1))

    def _arrivals(self, starts: FloatArray, edges: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Phases, and the probability that the first defect arises at each: a row for each of `starts`."""
        nodes, weights = gauss(edges[:-1], edges[1:], _GAUSS_ORDER)
        hazard = self.defect.cumulative_hazard(starts[:, np.newaxis] + edges)
        with np.errstate(all="ignore"):
            in_panel = np.nan_to_num(np.exp(-hazard[:, :-1]) * -np.expm1(-np.diff(hazard)))
            density = np.nan_to_num(self.defect.density(starts[:, np.newaxis, np.newaxis] + nodes), posinf=0)
        # Each panel gets its exact probability, and the density only shares that among the panel's nodes. A
        # density that is infinite at the start of a panel then does no harm.
        relative_weights = weights / weights.sum(axis=1, keepdims=True).clip(_TINY_SUM)
        shares = (density + _TINY_DENSITY) * (relative_weights + _TINY_WEIGHT)
        probabilities = shares / shares.sum(axis=2, keepdims=True) * in_panel[:, :, np.newaxis]
        return nodes.ravel(), probabilities.reshape(len(starts), -1)

    def _defect_phases(self, interval: float) -> _DefectPhases:
        """The distribution of U mod T, and the mean of floor(U / T)."""
        first = math.floor(self._defect_breakpoints[0] / interval)  # no defect arises in earlier intervals
        last = math.ceil(self._defect_breakpoints[-1] / interval)
        starts = interval * (first + np.arange(min(last - first + 1, _MAX_SEPARATE_INTERVALS)))
        edges = self._panel_edges(interval, interval)
        phases, arrivals = self._arrivals(starts, edges)

        # Over the pooled intervals, the sum of the density at one phase is in proportion to R_U half an
        # interval before the first of them (the midpoint rule).
        pooled = float(self.defect.reliability(starts[-1:] + interval)[0])
        weights = gauss(edges[:-1], edges[1:], _GAUSS_ORDER)[1].ravel()
        shares = self.defect.reliability(starts[-1] + interval / 2 + phases) * weights
        probabilities = arrivals.sum(axis=0) + pooled * shares / max(shares.sum(), _TINY_SUM)

        if pooled < _NEGLIGIBLE_TAIL:
            inspections = first + self.defect.reliability(starts + interval).sum()
        else:
            inspections = max(self._mean_time_to_defect - probabilities @ phases, 0) / interval
        return _DefectPhases(phases=phases, probabilities=probabilities, inspections_before=inspections)

    def _attempts_to_follow(self, interval: float) -> int:
        """The number of inspections after which a defect has all but surely been detected, or has failed."""
        miss = 1 - self.detection
        until_detected = math.ceil(_LOG_ALL_MISSED / math.log(miss)) if miss else 1
        until_failed: int = math.ceil(self._delay_breakpoints[-1] / interval) + 1
        return min(until_detected, until_failed)


def _closely_spaced(breakpoints: FloatArray, spacing: float) -> FloatArray:
    return breakpoints[np.diff(breakpoints, append=math.inf) < spacing]


def _lowest_minima(rates: FloatArray) -> list[int]:
    """The positions of the lowest few local minima, the ends included."""
    padded = np.pad(rates, 1, constant_values=math.inf)
    minima = np.flatnonzero((rates <= padded[:-2]) & (rates <= padded[2:]))
    return list(minima[np.argsort(rates[minima])][:_REFINED_MINIMA])
