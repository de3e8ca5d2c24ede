"""The mean over histories, by importance sampling and control variates.

A history has values Y, a likelihood ratio L with E[L] = 1, and controls M with E[L·M] = 0. For any centre c
and any coefficients b, its adjusted value

    Z = c + L·(Y - c - M·b)

has the true mean of Y. Weighted least squares finds the c and b that leave Z little variance.

References
----------
Owen, Monte Carlo theory, methods and examples, 2013: sections 8.9 (control variates) and 9.10 (with
importance sampling). Deville and Särndal, Journal of the American Statistical Association 87(418), 1992
(calibrated weights).
"""

from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray

OBSERVATIONS_PER_COEFFICIENT = 10
_COLLINEAR = 1e-10  # an eigenvalue of the controls' correlations below this share of the largest is round-off
_ROUND_OFF = 1e-12  # a column that varies by less than this share of its size is constant


@dataclass(frozen=True)
class WeightedHistories:
    """Each array has a row per history."""

    values: FloatArray  # a column per quantity
    likelihood_ratios: FloatArray
    controls: FloatArray  # a column per failure class, then again for each higher order
    failures: FloatArray  # a column per failure class

    def __len__(self) -> int:
        return len(self.values)

    @property
    def width(self) -> int:
        """The numbers that are kept of each history."""
        return 1 + sum(table.shape[1] for table in (self.values, self.controls, self.failures))

    def __getitem__(self, rows: slice) -> "WeightedHistories":
        return WeightedHistories(*(array[rows] for array in vars(self).values()))

    def __add__(self, more: "WeightedHistories") -> "WeightedHistories":
        pairs = zip(vars(self).values(), vars(more).values(), strict=True)
        return WeightedHistories(*map(np.concatenate, pairs))

    def usable_controls(self) -> BoolArray:
        """A mask of those that have seen enough failures. A fit to the others would extrapolate wildly."""
        classes, controls = self.failures.shape[1], self.controls.shape[1]
        seen = (self.failures > 0.5).sum(axis=0)
        order, failure_class = np.divmod(np.arange(controls), max(classes, 1))
        usable = seen[failure_class] >= OBSERVATIONS_PER_COEFFICIENT * (order + 1)
        return np.asarray(usable & (np.cumsum(usable) * OBSERVATIONS_PER_COEFFICIENT < len(self)))


@dataclass(frozen=True)
class Regression:
    """Of the values, less what expected mode gives for them, on the controls."""

    gap: FloatArray  # the intercept, for each quantity
    coefficients: FloatArray  # a row per control, and a column per quantity

    def adjusted(self, histories: WeightedHistories, expected: FloatArray) -> FloatArray:
        """Z, for each history and quantity."""
        centre = expected + self.gap
        residuals = histories.values - centre - histories.controls @ self.coefficients
        return np.asarray(centre + histories.likelihood_ratios[:, np.newaxis] * residuals)


def regression(
    histories: WeightedHistories, expected: FloatArray, start: Regression | None = None
) -> Regression:
    """Controls that these histories cannot fit keep their coefficients from `start`, or else have none."""
    shape = histories.controls.shape[1], histories.values.shape[1]
    coefficients = start.coefficients.copy() if start else np.zeros(shape)
    weights = histories.likelihood_ratios / histories.likelihood_ratios.sum()
    usable = histories.usable_controls()
    controls = histories.controls[:, usable]
    residuals = histories.values - expected - histories.controls @ coefficients
    centred = controls - weights @ controls
    covariances = centred.T @ (weights[:, np.newaxis] * (residuals - weights @ residuals))
    slopes = inverse_covariance(controls, weights) @ covariances
    coefficients[usable] += slopes
    return Regression(gap=weights @ residuals - weights @ controls @ slopes, coefficients=coefficients)


def with_own_gap(histories: WeightedHistories, expected: FloatArray, coefficients: FloatArray) -> Regression:
    """Only the intercept is fitted to these histories."""
    residuals = histories.values - expected - histories.controls @ coefficients
    return Regression(np.average(residuals, axis=0, weights=histories.likelihood_ratios), coefficients)


def calibrated_weights(weights: FloatArray, columns: FloatArray, known_means: FloatArray) -> FloatArray:
    """Weights near the given ones that sum to 1, and that give each column its known mean."""
    weights = weights / weights.sum()
    means = weights @ columns
    multipliers = inverse_covariance(columns, weights) @ (known_means - means)
    return np.asarray(weights * (1 + (columns - means) @ multipliers))


def inverse_covariance(columns: FloatArray, weights: FloatArray) -> FloatArray:
    """The pseudo-inverse. It is taken of the correlations, since the columns differ greatly in size."""
    centred = columns - weights @ columns
    centred *= np.sqrt(weights)[:, np.newaxis]  # in place, since a fleet's table is large
    covariance = centred.T @ centred
    lowest, highest = columns.min(axis=0), columns.max(axis=0)
    varies = highest - lowest > _ROUND_OFF * np.maximum(-lowest, highest)
    deviations = np.sqrt(np.diag(covariance))
    inverse_deviations = np.divide(1, deviations, np.zeros_like(deviations), where=varies & (deviations > 0))
    scaling = np.outer(inverse_deviations, inverse_deviations)
    return np.asarray(np.linalg.pinv(covariance * scaling, rcond=_COLLINEAR, hermitian=True) * scaling)


def standard_error(adjusted: FloatArray) -> FloatArray:
    """Of the mean of each column."""
    error = adjusted.std(axis=0, ddof=1) / np.sqrt(len(adjusted))
    return np.asarray(np.where(error > _ROUND_OFF * np.abs(adjusted.mean(axis=0)), error, 0.0))
