"""Turns the outages of many histories into estimates with standard errors.

The histories are independent. For a quantity x that each of n histories has, the estimate is the mean, and

    standard error = √( (Σx² - (Σx)²/n) / (n·(n - 1)) ).

A quotient of two totals, such as the mean outage duration, is a ratio estimator r = Σy / Σx, with

    standard error = √( Σ(y - r·x)² · n/(n - 1) ) / Σx.

Only the sums are kept, so memory does not grow with the number of histories.

References
----------
Cochran, Sampling Techniques, 3rd edition, Wiley, 1977, for the ratio estimator.
"""

from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.systems.estimate import Estimate, Estimates

# The start of an outage that is there in the initial state. It counts as downtime, but not as a failure.
BEFORE_START = -1.0

# What is totalled for each history over the averaging window. The first is always 1.
_HISTORIES, _DOWNTIME, _FAILURES = range(3)


@dataclass(frozen=True, eq=False)
class Outages:
    """The system's outages in a batch of histories. Each array has an entry per outage, by run, then time."""

    run_count: int  # including the histories that have no outage
    run: IntArray
    start: FloatArray  # or BEFORE_START
    end: FloatArray  # infinite if the system is still down when the history ends


class OutageTally:
    """Counts events up to each of the rising `times`, and averages from `since` to the last of them.

    Attributes
    ----------
    runs : the number of histories that have been added.
    """

    def __init__(self, times: FloatArray, since: float = 0) -> None:
        self._times = times
        self._since = since
        self.runs = 0

        # Sums over the histories, up to each of the times.
        self._ever_down = np.zeros(len(times))
        self._outages_begun = np.zeros(len(times))
        self._failures = np.zeros(len(times))
        self._failures_squared = np.zeros(len(times))
        self._repairs = np.zeros(len(times))
        self._repairs_squared = np.zeros(len(times))

        # Sums over the histories of each product of two of _HISTORIES, _DOWNTIME and _FAILURES.
        self._cross_products = np.zeros((3, 3))

        # Of the times to the first failure.
        self._first_failure_count = 0
        self._first_failure_sum = 0.0
        self._first_failure_squares = 0.0

    def add(self, outages: Outages) -> None:
        """Adds a batch of histories."""
        first_of_run = np.searchsorted(outages.run, outages.run)
        earlier_outages = np.arange(len(outages.run)) - first_of_run
        began_down = outages.start[first_of_run] < 0
        self._add_counts(outages, earlier_outages, began_down)
        self._add_window_totals(outages)

        first_failure_times = np.maximum(outages.start[earlier_outages == 0], 0)
        self._first_failure_count += len(first_failure_times)
        self._first_failure_sum += first_failure_times.sum()
        self._first_failure_squares += first_failure_times @ first_failure_times
        self.runs += outages.run_count

    def _add_counts(self, outages: Outages, earlier_outages: IntArray, began_down: BoolArray) -> None:
        """An event that follows k others in its history adds (k + 1)² - k² = 2k + 1 to the squared count."""
        start_bins = np.searchsorted(self._times, outages.start)
        end_bins = np.searchsorted(self._times, outages.end)
        is_failure = outages.start >= 0
        earlier_failures = earlier_outages - began_down
        self._ever_down += self._cumulative(start_bins, earlier_outages == 0)
        self._outages_begun += self._cumulative(start_bins)
        self._failures += self._cumulative(start_bins, is_failure)
        self._failures_squared += self._cumulative(start_bins, is_failure * (2 * earlier_failures + 1))
        self._repairs += self._cumulative(end_bins)
        self._repairs_squared += self._cumulative(end_bins, 2 * earlier_outages + 1)

    def _cumulative(self, bins: IntArray, weights: IntArray | BoolArray | None = None) -> np.ndarray:
        """The number or weight of the events up to each time. The last bin, after all times, is dropped."""
        return np.cumsum(np.bincount(bins, weights, minlength=len(self._times) + 1)[:-1])

    def _add_window_totals(self, outages: Outages) -> None:
        since = self._since
        until = self._times[-1]
        time_in_window = np.clip(outages.end, since, until) - np.clip(outages.start, since, until)
        starts_in_window = (outages.start >= since) & (outages.start <= until)
        totals = np.ones((3, outages.run_count))
        totals[_DOWNTIME] = np.bincount(outages.run, time_in_window, minlength=outages.run_count)
        totals[_FAILURES] = np.bincount(outages.run, starts_in_window, minlength=outages.run_count)
        self._cross_products += totals @ totals.T

    @property
    def failures(self) -> int:
        """The number of system failures in the averaging window, on which the averages rest."""
        return int(self._cross_products[_HISTORIES, _FAILURES])

    def reliability(self) -> Estimates:
        """At each time, the probability that the system has never been down, and its complement."""
        unreliability = self._proportion(self._ever_down)
        return {"reliability": _complement(unreliability), "unreliability": unreliability}

    def availability(self) -> Estimates:
        """At each time, the probabilities of being up and down, and the mean failures and repairs so far."""
        unavailability = self._proportion(self._outages_begun - self._repairs)
        return {
            "availability": _complement(unavailability),
            "unavailability": unavailability,
            "expected_failures": self._mean_count(self._failures, self._failures_squared),
            "expected_repairs": self._mean_count(self._repairs, self._repairs_squared),
        }

    def mean_time(self) -> Estimates:
        """The mean time to failure. It is left out unless every history failed, as it would be biased."""
        if self._first_failure_count != self.runs:
            return {}
        total = self._first_failure_sum
        squared_deviations = max(self._first_failure_squares - total**2 / self.runs, 0)
        std_error = np.sqrt(squared_deviations / (self.runs * (self.runs - 1)))
        return {"mttf": Estimate(value=np.array(total / self.runs), method="simulated", std_error=std_error)}

    def averages(self) -> Estimates:
        """Over the window: the share of time down, the failures per unit time, and the mean outage."""
        window_length = self._times[-1] - self._since
        return {
            "unavailability": self._ratio(_DOWNTIME, _HISTORIES).scaled(1 / window_length),
            "failure_frequency": self._ratio(_FAILURES, _HISTORIES).scaled(1 / window_length),
            "mean_outage": self._ratio(_DOWNTIME, _FAILURES),
        }

    def _proportion(self, count: FloatArray) -> Estimate:
        """The mean of a quantity that is 0 or 1, and so equals its own square."""
        return self._mean_count(count, count)

    def _mean_count(self, total: FloatArray, sum_of_squares: FloatArray) -> Estimate:
        # Where nothing was seen to vary, the standard error is not zero. It is taken as that of one event.
        squared_deviations = np.maximum(sum_of_squares - total**2 / self.runs, 1)
        std_error = np.sqrt(squared_deviations / (self.runs * (self.runs - 1)))
        return Estimate(value=total / self.runs, method="simulated", std_error=std_error)

    def _ratio(self, y: int, x: int) -> Estimate:
        """Σy / Σx for two of the window's totals. It is NaN if Σx is 0, and its error is NaN if Σy is."""
        products = self._cross_products
        sum_y = products[_HISTORIES, y]
        sum_x = products[_HISTORIES, x]
        with np.errstate(invalid="ignore", divide="ignore"):
            ratio = sum_y / sum_x if sum_x else np.float64(np.nan)
            squared_residuals = products[y, y] - 2 * ratio * products[y, x] + ratio**2 * products[x, x]
            std_error = np.sqrt(np.maximum(squared_residuals, 0) * self.runs / (self.runs - 1)) / sum_x
        if not sum_y:
            std_error = np.nan
        return Estimate(value=np.array(ratio), method="simulated", std_error=np.array(std_error))


def _complement(probability: Estimate) -> Estimate:
    return Estimate(value=1 - probability.value, method="simulated", std_error=probability.std_error)
