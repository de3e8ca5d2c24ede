"""The mean of an amount in each period, such that the periods add up to the study's own total.

Where expected mode is exact, its amounts stand. Elsewhere, each is corrected by the gap g that the histories
show in that period. A gap that is small beside its standard error s is mostly noise, so it is shrunk:

    mean = expected + g·max(0, 1 - (k·s / g)²)

The histories' mean is first freed of most of its noise by a control variate M, whose mean is zero: the
period's failures less their cumulative hazard. Each amount Y becomes Y - b·M, with b = Cov(Y, M) / Var(M).

The study knows its totals from more histories than these. What is missing from a total is shared among the
periods in proportion to their variances, which is the least-squares adjustment for independent periods. So a
period that is the same in every history, such as one in which a limit binds, keeps its amount.

References
----------
Breiman, Better subset regression using the nonnegative garrote, Technometrics 37(4), 1995: the shrinkage.
Owen, Monte Carlo theory, methods and examples, 2013: control variates.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.study.mode.estimator import OBSERVATIONS_PER_COEFFICIENT, standard_error
from sdmodels.study.mode.gaps import SIGNIFICANT_ERRORS, VALUE_TOLERANCE

# k: a gap of fewer standard errors is taken to be noise.
_NOISE_ERRORS = 2
# An adjustment of more than this share of the greatest mean would show as a peak that is not there.
_LARGEST_ADJUSTMENT = 0.05


@dataclass(frozen=True, kw_only=True)
class SampledAmounts:
    """An amount in each period of one scenario, in both modes."""

    expected: FloatArray
    histories: FloatArray | None  # a row per history, if any were run
    is_simulated: bool  # whether the means are to follow the histories
    controls: FloatArray | None = None  # M, in the shape of `histories`

    def means(self) -> FloatArray:
        """The mean in each period, before it is adjusted to any total."""
        if self.histories is None or not self.is_simulated:
            return self.expected
        controlled = _controlled(self.histories, self.controls)
        gaps = controlled.mean(axis=0) - self.expected
        # A period in which no history holds a rare event only seems to be free of error.
        is_empty = ~self.histories.any(axis=0)
        errors = np.where(
            is_empty, _errors_if_empty(self.histories, self.expected), standard_error(controlled)
        )
        noise = _NOISE_ERRORS * errors
        is_clear = np.abs(gaps) > noise
        correction = gaps - np.divide(noise**2, gaps, out=np.zeros_like(gaps), where=is_clear)
        return np.asarray(self.expected + np.where(is_clear, correction, 0))

    def variances(self) -> FloatArray:
        """The variance of each period's mean over the histories. It is zero if they are not followed."""
        if self.histories is None or not self.is_simulated:
            return np.zeros_like(self.expected)
        return standard_error(_controlled(self.histories, self.controls)) ** 2

    def checked_total(self, total: float) -> float:
        """This total, unless the histories contradict it as they would contradict an output's mode."""
        if self.histories is None or not self.is_simulated:
            return total
        totals = _controlled(self.histories, self.controls).sum(axis=1)
        threshold = max(VALUE_TOLERANCE * abs(total), SIGNIFICANT_ERRORS * float(standard_error(totals)))
        is_contradicted = totals.any() and abs(totals.mean() - total) > threshold
        return float(totals.mean()) if is_contradicted else total


def _controlled(histories: FloatArray, controls: FloatArray | None) -> FloatArray:
    """Y - b·M, with a coefficient for each period. It is zero where too few histories hold a failure."""
    if controls is None:
        return histories
    centred = controls - controls.mean(axis=0)
    covariances = (centred * (histories - histories.mean(axis=0))).sum(axis=0)
    variances = (centred**2).sum(axis=0)
    # M can only be positive in a history that has a failure in the period.
    has_data = ((controls > 0).sum(axis=0) >= OBSERVATIONS_PER_COEFFICIENT) & (variances > 0)
    coefficients = np.divide(covariances, variances, out=np.zeros_like(variances), where=has_data)
    return np.asarray(histories - coefficients * controls)


def _errors_if_empty(histories: FloatArray, expected: FloatArray) -> FloatArray:
    """The standard error that each expected amount would have, at the histories' ratio of variance to mean.

    For counts of rare events, that ratio is near 1.
    """
    sizes = np.abs(histories).mean(axis=0).sum()
    dispersion = histories.var(axis=0).sum() / sizes if sizes else 1.0
    return np.asarray(np.sqrt(dispersion * np.abs(expected) / len(histories)))


def adjusted_to_total(means: FloatArray, variances: FloatArray, total: float) -> FloatArray:
    """The means, adjusted so that they add up to `total`. The arrays have one shape, which may be any.

    The means are scaled instead if the variances are all zero, or would change a mean by much or in its sign.
    """
    shortfall = total - means.sum()
    if variances.any():
        adjusted = means + shortfall * variances / variances.sum()
        keeps_signs = (adjusted * np.where(means < 0, -1, 1) >= 0).all()
        if keeps_signs and np.abs(adjusted - means).max() <= _LARGEST_ADJUSTMENT * np.abs(means).max():
            return np.asarray(adjusted)
    sizes = np.abs(means) if means.any() else np.ones_like(means)
    return np.asarray(means + shortfall * sizes / sizes.sum())


def summed_histories(amounts: Sequence[SampledAmounts]) -> FloatArray | None:
    """The sum of these amounts in each history, from which the percentiles of the sum must be taken."""
    tables = [amount.histories for amount in amounts if amount.histories is not None]
    return np.sum(tables, axis=0) if tables else None
