"""When to inspect: Christer's delay-time model.

A defect arises, and becomes a failure after a delay unless an inspection finds it first. A defect that is
found is removed, which leaves the item new. An inspection that finds nothing changes nothing.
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
_NEAR_CELLS = 400  # beyond these, a defect is as likely at one point of an interval as at the next


@dataclass(frozen=True)
class Costs:
    inspection: float
    repair: float  # of a defect that is found
    failure: float


@dataclass(frozen=True)
class DelayTimeModel:
    defect: Law  # the time from new to a defect
    delay: Law  # the time from the defect to the failure
    detection: float = 1.0  # the chance that one inspection finds a defect that is there

    @cached_property
    def _marks(self) -> tuple[FloatArray, FloatArray]:
        return landmarks(self.defect), landmarks(self.delay)

    @cached_property
    def _means(self) -> tuple[float, float]:
        return self.defect.mean_life(), self.delay.mean_life()

    def _phases(self, interval: float, *deadlines: float) -> FloatArray:
        """Edges within one interval, between which the integrands are smooth in every interval."""
        arising, failing = (marks[np.diff(marks, append=math.inf) < interval / 3] for marks in self._marks)
        before = [deadline - np.append(failing, 0) for deadline in deadlines]
        inside = np.mod(np.concatenate([arising, *before]), interval)
        return np.union1d(inside, np.linspace(0, interval, 5))

    def _arrivals(self, starts: FloatArray, edges: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Points within an interval, and the chance of a defect at each, for intervals with these starts."""
        nodes, weights = gauss(edges[:-1], edges[1:], 6)
        hazard = self.defect.cumulative_hazard(starts[:, np.newaxis] + edges)
        with np.errstate(all="ignore"):
            masses = np.nan_to_num(np.exp(-hazard[:, :-1]) * -np.expm1(-np.diff(hazard)))
            shape = np.nan_to_num(self.defect.density(starts[:, np.newaxis, np.newaxis] + nodes), posinf=0)
        # Each panel gets its exact chance, so a density that is infinite at its start does no harm.
        shape = (shape + 1e-200) * (weights / weights.sum(axis=1, keepdims=True).clip(1e-300) + 1e-30)
        chances = shape / shape.sum(axis=2, keepdims=True) * masses[:, :, np.newaxis]
        return nodes.ravel(), chances.reshape(len(starts), -1)

    def reliability(self, time: float, interval: float = math.inf) -> float:
        """The chance of no failure up to `time`, with inspections at each multiple of `interval`."""
        if time == 0:
            return 1.0
        interval = min(interval, time)
        count = math.ceil(time / interval * (1 - 1e-12))  # intervals, the last of which may be cut short
        rest, steps = time - (count - 1) * interval, np.arange(count, dtype=np.float64)
        phases, arrivals = self._arrivals(steps * interval, self._phases(interval, interval, rest))
        missed = ((1 - self.detection) ** steps)[:, np.newaxis]
        size = fft.next_fast_len(2 * count, real=True)
        spectrum = fft.rfft(arrivals, size, axis=0)

        def lurking(offset: float) -> FloatArray:
            """The chance of a defect that has neither failed nor been found, this far into each interval."""
            waited = steps[:, np.newaxis] * interval + offset - phases
            kernel = missed * self.delay.reliability(np.maximum(waited, 0)) * (waited >= 0)
            chances = fft.irfft((spectrum * fft.rfft(kernel, size, axis=0)).sum(axis=1), size)
            return np.asarray(np.maximum(chances[:count], 0))

        found = self.detection * lurking(interval)
        surviving = self.defect.reliability(steps * interval + rest) + lurking(rest)
        for step in range(1, count):
            surviving[step] += found[:step] @ surviving[step - 1 :: -1]
        return min(float(surviving[-1]), 1.0)

    def cost_rate(self, interval: float, costs: Costs) -> float:
        """The long-run cost per unit time. A failure too leaves the item new, and restarts the schedule."""
        if math.isinf(interval):
            return costs.failure / sum(self._means)
        (first, *_, last), longest = self._marks[0], self._marks[1][-1]
        skipped = math.floor(first / interval)
        starts = interval * (skipped + np.arange(min(math.ceil(last / interval) - skipped + 1, _NEAR_CELLS)))
        edges = self._phases(interval, interval)
        phases, arrivals = self._arrivals(starts, edges)
        beyond = float(self.defect.reliability(starts[-1:] + interval)[0])
        widths = gauss(edges[:-1], edges[1:], 6)[1].ravel()
        tail = self.defect.reliability(starts[-1] + interval / 2 + phases) * widths
        chances = arrivals.sum(axis=0) + beyond * tail / max(tail.sum(), 1e-300)

        missing = 1 - self.detection
        needed = math.ceil(-21 / math.log(missing)) if missing else 1
        tries = np.arange(min(needed, math.ceil(longest / interval) + 1))
        waits = np.maximum((tries[:, np.newaxis] + 1) * interval - phases, 0)
        looks = float(missing**tries @ self.delay.reliability(waits) @ chances)  # at an item with a defect
        found = self.detection * looks
        carried = running_integral(self.delay.reliability, waits, self._marks[1], order=4) @ chances
        length = (
            self._means[0]
            + self.detection * missing**tries @ carried
            + missing ** len(tries) * self._means[1]
        )
        # The inspections before the defect: the time to it, rounded down to whole intervals.
        clean = max(self._means[0] - chances @ phases, 0) / interval
        if beyond < 1e-15:
            clean = skipped + self.defect.reliability(starts + interval).sum()
        cost = costs.inspection * (clean + looks) + costs.repair * found + costs.failure * (1 - found)
        return float(cost / length)

    def cheapest(self, costs: Costs) -> tuple[float, float]:
        """The cheapest interval and its cost rate. The interval is infinite if inspecting never pays."""
        never = self.cost_rate(math.inf, costs)
        # At shorter intervals the inspections alone cost more than the failures that they could save.
        shortest = costs.inspection / (never + costs.inspection / self._means[0])
        longest = sum(float(law.quantile(np.array(0.999))) for law in (self.defect, self.delay))
        if shortest >= longest:
            return math.inf, never
        trials = np.geomspace(shortest, longest, 25 * math.ceil(math.log10(longest / shortest)) + 25)
        rates = np.array([self.cost_rate(trial, costs) for trial in trials])
        padded = np.pad(rates, 1, constant_values=math.inf)
        dips = np.flatnonzero((rates <= padded[:-2]) & (rates <= padded[2:]))
        best = math.inf, never * (1 - 1e-7)
        for at in dips[np.argsort(rates[dips])][:3]:
            found = optimize.minimize_scalar(
                lambda trial: self.cost_rate(trial, costs),
                bounds=(trials[max(at - 1, 0)], trials[min(at + 1, len(trials) - 1)]),
                options={"xatol": 1e-7 * trials[at]},
            )
            if found.fun < best[1]:
                best = float(found.x), float(found.fun)
        return best if math.isfinite(best[0]) else (math.inf, never)

    def longest(self, time: float, target: float) -> float | None:
        """The longest interval that keeps the reliability at `time` at `target` or above.

        Infinite if no inspection is needed. None if MOST_INSPECTIONS are not enough.
        """
        if self.reliability(time) >= target:
            return math.inf
        # Reliability does not fall steadily with the interval, so the search comes down from above.
        counts = np.concatenate(
            [1 / np.linspace(1, 0.5, 40), np.arange(2, 12, 1 / 8), np.geomspace(12, 100, 30)]
        )
        trials = time / np.unique([*counts, *np.geomspace(100, MOST_INSPECTIONS, 9)])
        for longer, trial in pairwise(trials):
            if self.reliability(time, trial) >= target:
                root = optimize.brentq(
                    lambda one: self.reliability(time, one) - target, trial, longer, xtol=1e-10 * trial
                )
                return float(max(trial, root * (1 - 1e-9)))
        return None
