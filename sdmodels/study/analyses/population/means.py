"""The mean of an amount in each period, such that the periods add up to the study's own total.

Where expected mode is exact, its amounts stand. Elsewhere, each is corrected by the gap g that the histories
show in that period. A gap that is small beside its standard error s is mostly noise, so it is shrunk:

    mean = expected + g·max(0, 1 - (k·s / g)²)

The study knows its totals from more histories than these. What is missing from a total is shared among the
periods in proportion to their variances, which is the least-squares adjustment for independent periods. So a
period that is the same in every history, such as one in which a limit binds, keeps its amount.

References
----------
Breiman, Better subset regression using the nonnegative garrote, Technometrics 37(4), 1995: the shrinkage.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.study.mode.estimator import standard_error
from sdmodels.study.mode.gaps import SIGNIFICANT_ERRORS, VALUE_TOLERANCE

# k: a gap of fewer standard errors is taken to be noise.
_NOISE_ERRORS = 2


@dataclass(frozen=True, kw_only=True)
class SampledAmounts:
    """An amount in each period of one scenario, in both modes."""

    expected: FloatArray
    histories: FloatArray | None  # a row per history, if any were run
    is_simulated: bool  # whether the means are to follow the histories

    def means(self) -> FloatArray:
        """The mean in each period, before it is adjusted to any total."""
        if self.histories is None or not self.is_simulated:
            return self.expected
        gaps = self.histories.mean(axis=0) - self.expected
        noise = _NOISE_ERRORS * _errors_by_period(self.histories, self.expected)
        is_clear = np.abs(gaps) > noise
        correction = gaps - np.divide(noise**2, gaps, out=np.zeros_like(gaps), where=is_clear)
        return np.asarray(self.expected + np.where(is_clear, correction, 0))

    def variances(self) -> FloatArray:
        """The variance of each period's mean over the histories. It is zero if they are not followed."""
        if self.histories is None or not self.is_simulated:
            return np.zeros_like(self.expected)
        return standard_error(self.histories) ** 2

    def checked_total(self, total: float) -> float:
        """This total, unless the histories contradict it as they would contradict an output's mode."""
        if self.histories is None or not self.is_simulated:
            return total
        totals = self.histories.sum(axis=1)
        threshold = max(VALUE_TOLERANCE * abs(total), SIGNIFICANT_ERRORS * float(standard_error(totals)))
        is_contradicted = totals.any() and abs(totals.mean() - total) > threshold
        return float(totals.mean()) if is_contradicted else total


def _errors_by_period(histories: FloatArray, expected: FloatArray) -> FloatArray:
    """The standard error of each period's mean.

    A period in which no history holds a rare event only seems to be free of error. It gets the variance that
    the expected amount would have, at the ratio of variance to mean of all periods. For counts it is near 1.
    """
    sizes = np.abs(histories).mean(axis=0).sum()
    dispersion = histories.var(axis=0).sum() / sizes if sizes else 1.0
    errors_if_empty = np.sqrt(dispersion * np.abs(expected) / len(histories))
    return np.where(histories.any(axis=0), standard_error(histories), errors_if_empty)


def adjusted_to_total(means: FloatArray, variances: FloatArray, total: float) -> FloatArray:
    """The means, adjusted so that they add up to `total`. The arrays have one shape, which may be any.

    If the variances are all zero, or would change the sign of a mean, the means are scaled instead.
    """
    shortfall = total - means.sum()
    if variances.any():
        adjusted = means + shortfall * variances / variances.sum()
        if (adjusted * np.where(means < 0, -1, 1) >= 0).all():
            return np.asarray(adjusted)
    sizes = np.abs(means) if means.any() else np.ones_like(means)
    return np.asarray(means + shortfall * sizes / sizes.sum())


def summed_histories(amounts: Sequence[SampledAmounts]) -> FloatArray | None:
    """The sum of these amounts in each history, from which the percentiles of the sum must be taken."""
    tables = [amount.histories for amount in amounts if amount.histories is not None]
    return np.sum(tables, axis=0) if tables else None
