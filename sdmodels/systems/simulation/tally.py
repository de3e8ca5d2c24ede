"""Turns the outages of many histories into estimates with standard errors."""

from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.systems.estimate import Estimate, Estimates


@dataclass(frozen=True, eq=False)
class Outages:
    """By run, then time. One that is there at the outset starts at -1, and one may end at infinity."""

    runs: int
    run: IntArray
    start: FloatArray
    end: FloatArray


class OutageTally:
    """Counts up to each of the rising `times`, and averages from `since` to the last of them."""

    def __init__(self, times: FloatArray, since: float = 0) -> None:
        self._times, self._since = times, since
        self.runs = 0
        self._counts = np.zeros((6, len(times)))
        self._products = np.zeros((3, 3))  # of 1, time down and failures, over the runs
        self._firsts = np.zeros(3)  # the number of first failures, their sum, and that of their squares

    def add(self, outages: Outages) -> None:
        run, start, end = outages.run, outages.start, outages.end
        first = np.searchsorted(run, run)
        before = np.arange(len(run)) - first
        begins, ends = np.searchsorted(self._times, start), np.searchsorted(self._times, end)
        failure = start >= 0
        # The k-th event of a run adds 2k - 1 to the square of its count.
        squares = 2 * (before - (start[first] < 0)) + 1
        for row, (bins, weights) in enumerate(
            [
                (begins, before == 0),
                (begins, None),
                (begins, failure),
                (begins, failure * squares),
                (ends, None),
                (ends, 2 * before + 1),
            ]
        ):
            self._counts[row] += np.cumsum(np.bincount(bins, weights, len(self._times) + 1)[:-1])
        lengths = np.clip(end, self._since, self._times[-1]) - np.clip(start, self._since, self._times[-1])
        inside = (start >= self._since) & (start <= self._times[-1])
        each = np.array(
            [np.ones(outages.runs), *(np.bincount(run, one, outages.runs) for one in (lengths, inside))]
        )
        self._products += each @ each.T
        lives = np.maximum(start[before == 0], 0)
        self._firsts += len(lives), lives.sum(), lives @ lives
        self.runs += outages.runs

    @property
    def failures(self) -> int:
        """Those that the averages rest on."""
        return int(self._products[0, 2])

    def _mean(self, total: FloatArray, squares: FloatArray) -> Estimate:
        # Where nothing was seen to vary, the error is not zero: take it as that of one event.
        spread = np.maximum(squares - total**2 / self.runs, 1)
        return Estimate(total / self.runs, "simulated", np.sqrt(spread / (self.runs * (self.runs - 1))))

    def reliability(self) -> Estimates:
        failed = self._mean(self._counts[0], self._counts[0])
        return {
            "reliability": Estimate(1 - failed.value, "simulated", failed.std_error),
            "unreliability": failed,
        }

    def availability(self) -> Estimates:
        _, begun, failures, failure_squares, repairs, repair_squares = self._counts
        down = self._mean(begun - repairs, begun - repairs)
        return {
            "availability": Estimate(1 - down.value, "simulated", down.std_error),
            "unavailability": down,
            "expected_failures": self._mean(failures, failure_squares),
            "expected_repairs": self._mean(repairs, repair_squares),
        }

    def mean_time(self) -> Estimates:
        """Only if every history failed."""
        count, total, squares = self._firsts
        error = np.sqrt(max(squares - total**2 / self.runs, 0) / (self.runs * (self.runs - 1)))
        return (
            {"mttf": Estimate(np.array(total / self.runs), "simulated", error)} if count == self.runs else {}
        )

    def averages(self) -> Estimates:
        runs, span, sums = self.runs, self._times[-1] - self._since, self._products

        def ratio(above: int, below: int) -> Estimate:
            with np.errstate(invalid="ignore", divide="ignore"):
                value = sums[0, above] / sums[0, below] if sums[0, below] else np.float64(np.nan)
                spread = sums[above, above] - 2 * value * sums[above, below] + value**2 * sums[below, below]
                error = np.sqrt(np.maximum(spread, 0) * runs / (runs - 1)) / sums[0, below]
            return Estimate(np.array(value), "simulated", np.array(error if sums[0, above] else np.nan))

        return {
            "unavailability": ratio(1, 0).times(1 / span),
            "failure_frequency": ratio(2, 0).times(1 / span),
            "mean_outage": ratio(1, 2),
        }
