"""Estimates a mean over histories, by importance sampling and control variates.

A history has values Y, a likelihood ratio L with E[L] = 1, and control variates M with E[L·M] = 0.
`sdmodels.study.coupling.history` defines L and M. For any centre c and any coefficients b, the adjusted
value

    Z = c + L·(Y - c - M·b)

has the true mean of Y. Weighted least squares finds the c and b that leave Z little variance. The estimate is
the average of Z over the histories.

References
----------
Owen, Monte Carlo theory, methods and examples, 2013: sections 8.9 (control variates) and 9.10 (with
importance sampling).
"""

from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray

# The usual rule of thumb for how much data a regression needs.
OBSERVATIONS_PER_COEFFICIENT = 10
# An eigenvalue of the correlation matrix below this share of the largest is round-off.
_COLLINEARITY_TOLERANCE = 1e-10
# A column that varies by less than this share of its size is constant.
_ROUND_OFF = 1e-12


@dataclass(frozen=True)
class WeightedHistories:
    """A sample of histories. Each array has a row per history."""

    values: FloatArray  # Y: a column per quantity
    likelihood_ratios: FloatArray  # L
    controls: FloatArray  # M: a column per failure class, and then again for each running sum
    failures: FloatArray  # a column per failure class

    def __len__(self) -> int:
        return len(self.values)

    @property
    def numbers_per_history(self) -> int:
        return 1 + sum(table.shape[1] for table in (self.values, self.controls, self.failures))

    def __getitem__(self, rows: slice | IntArray) -> "WeightedHistories":
        return WeightedHistories(
            values=self.values[rows],
            likelihood_ratios=self.likelihood_ratios[rows],
            controls=self.controls[rows],
            failures=self.failures[rows],
        )

    def __add__(self, other: "WeightedHistories") -> "WeightedHistories":
        return WeightedHistories(
            values=np.concatenate([self.values, other.values]),
            likelihood_ratios=np.concatenate([self.likelihood_ratios, other.likelihood_ratios]),
            controls=np.concatenate([self.controls, other.controls]),
            failures=np.concatenate([self.failures, other.failures]),
        )

    def usable_controls(self) -> BoolArray:
        """A mask of the controls whose coefficients this sample can fit.

        A control needs enough histories in which its class fails, or its fit would extrapolate wildly. The
        size of the sample also limits how many controls are used in all.
        """
        classes = self.failures.shape[1]
        histories_with_failure = (self.failures > 0.5).sum(axis=0)
        order, failure_class = np.divmod(np.arange(self.controls.shape[1]), max(classes, 1))
        has_data = histories_with_failure[failure_class] >= OBSERVATIONS_PER_COEFFICIENT * (order + 1)
        fits_in_sample = np.cumsum(has_data) * OBSERVATIONS_PER_COEFFICIENT < len(self)
        return np.asarray(has_data & fits_in_sample)


@dataclass(frozen=True)
class ControlRegression:
    """The regression of Y, less expected mode's value, on the control variates."""

    gap: FloatArray  # the intercept for each quantity, so that c = expected + gap
    coefficients: FloatArray  # b: a row per control, and a column per quantity

    def adjusted(self, histories: WeightedHistories, expected: FloatArray) -> FloatArray:
        """Z, with a row per history and a column per quantity."""
        centre = expected + self.gap
        residuals = histories.values - centre - histories.controls @ self.coefficients
        return np.asarray(centre + histories.likelihood_ratios[:, np.newaxis] * residuals)


def fit_controls(
    histories: WeightedHistories, expected: FloatArray, fallback: ControlRegression | None = None
) -> ControlRegression:
    """Fits b = Cov(M)⁻¹·Cov(M, Y - expected) and the intercept, by least squares with the weights L.

    Parameters
    ----------
    histories : the sample.
    expected : expected mode's value of each quantity. It is one row, or a row per history.
    fallback : gives the coefficients of the controls that this sample cannot fit. Without it they are zero.
    """
    if fallback is None:
        coefficients = np.zeros((histories.controls.shape[1], histories.values.shape[1]))
    else:
        coefficients = fallback.coefficients.copy()
    weights = histories.likelihood_ratios / histories.likelihood_ratios.sum()
    usable = histories.usable_controls()
    controls = histories.controls[:, usable]
    residuals = histories.values - expected - histories.controls @ coefficients

    centred_controls = controls - weights @ controls
    centred_residuals = residuals - weights @ residuals
    covariances = centred_controls.T @ (weights[:, np.newaxis] * centred_residuals)
    corrections = inverse_covariance(controls, weights) @ covariances
    coefficients[usable] += corrections
    gap = weights @ residuals - weights @ controls @ corrections
    return ControlRegression(gap=gap, coefficients=coefficients)


def fit_intercept(
    histories: WeightedHistories, expected: FloatArray, coefficients: FloatArray
) -> ControlRegression:
    """As `fit_controls`, but with the coefficients given."""
    residuals = histories.values - expected - histories.controls @ coefficients
    gap = np.average(residuals, axis=0, weights=histories.likelihood_ratios)
    return ControlRegression(gap=gap, coefficients=coefficients)


def calibrated_weights(weights: FloatArray, columns: FloatArray, known_means: FloatArray) -> FloatArray:
    """Weights close to the given ones that sum to 1, and that give each column its known mean.

    w'_i = w_i·(1 + (x_i - x̄)ᵀ·Cov(x)⁻¹·(μ - x̄)), where x̄ is the weighted mean and μ the known one.

    Averaging any value with these weights is the same as regressing it on the columns, so one set of weights
    serves any number of values. A weight can be negative.

    References
    ----------
    Deville and Särndal, Journal of the American Statistical Association 87(418), 1992.
    """
    weights = weights / weights.sum()
    means = weights @ columns
    multipliers = inverse_covariance(columns, weights) @ (known_means - means)
    return np.asarray(weights * (1 + (columns - means) @ multipliers))


def inverse_covariance(columns: FloatArray, weights: FloatArray) -> FloatArray:
    """The pseudo-inverse of the columns' covariance matrix, for weights that sum to 1.

    The columns differ greatly in size, so the correlation matrix is inverted and then scaled back. A constant
    column gets zeros.
    """
    centred = columns - weights @ columns
    centred *= np.sqrt(weights)[:, np.newaxis]  # in place, since a fleet's table is large
    covariance = centred.T @ centred

    lowest = columns.min(axis=0)
    highest = columns.max(axis=0)
    deviations = np.sqrt(np.diag(covariance))
    varies = (highest - lowest > _ROUND_OFF * np.maximum(-lowest, highest)) & (deviations > 0)
    inverse_deviations = np.divide(1, deviations, np.zeros_like(deviations), where=varies)
    scaling = np.outer(inverse_deviations, inverse_deviations)
    inverse_correlation = np.linalg.pinv(covariance * scaling, rcond=_COLLINEARITY_TOLERANCE, hermitian=True)
    return np.asarray(inverse_correlation * scaling)


def standard_error(adjusted: FloatArray) -> FloatArray:
    """s/√n, the standard error of each column's mean. An error that is only round-off is returned as zero."""
    error = adjusted.std(axis=0, ddof=1) / np.sqrt(len(adjusted))
    return np.asarray(np.where(error > _ROUND_OFF * np.abs(adjusted.mean(axis=0)), error, 0.0))
