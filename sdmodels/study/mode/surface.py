"""Coefficients of the control variates that change with the inputs, for the units of a fleet.

What a failure costs can differ a hundredfold from unit to unit. One set of coefficients for all units would
then add noise, and each unit alone has too few failures to fit its own. So each coefficient is a response
surface in the unit's standardised inputs x, fitted to all units together by weighted least squares:

    b(x) = b_0 + Σ_i b_i·x_i + Σ_{i<j} b_ij·x_i·x_j

This use of a surface is our own. A poor fit only costs precision, since the controls have mean zero whatever
their coefficients are.
"""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.study.mode.estimator import OBSERVATIONS_PER_COEFFICIENT, WeightedHistories, inverse_covariance

# Limits that keep the regression small: on the terms of b(x), on the inputs in it, and on those in products.
_MAX_TERMS = 12
_MAX_INPUTS = 6
_MAX_INTERACTING_INPUTS = 4
# A unit's weight is 1/size², so a unit with almost no cost must not count as smaller than this.
_MIN_RELATIVE_SIZE = 0.05


class ControlSurface:
    """b(x), fitted to the histories of some of a fleet's units.

    Parameters
    ----------
    varied : for each input's key, its value in every unit.
    expected : expected mode's outputs, with a row for every unit.
    sample : equally many histories for each of `rows`, one unit after another.
    rows : the units that were sampled.
    """

    def __init__(
        self,
        varied: Mapping[str, FloatArray],
        expected: FloatArray,
        sample: WeightedHistories,
        rows: IntArray,
    ) -> None:
        histories_per_unit = len(sample) // len(rows)
        row_of_history = np.repeat(rows, histories_per_unit)
        usable = sample.usable_controls()
        gaps = sample.values - expected[row_of_history]
        sizes = _relative_sizes(np.abs(expected) + np.abs(gaps.mean(axis=0)))

        affordable_terms = len(sample) // (OBSERVATIONS_PER_COEFFICIENT * max(int(usable.sum()), 1))
        term_count = max(min(_MAX_TERMS, len(rows) // 2, affordable_terms), 1)
        self._terms = _polynomial_terms(varied, sizes)[:, :term_count]

        # There is one regressor for each pair of a term and a control.
        terms = self._terms[row_of_history]
        regressors = terms[:, :, np.newaxis] * sample.controls[:, np.newaxis, usable]
        regressors = regressors.reshape(len(sample), -1)

        # Each unit has its own intercept, and its errors count relative to its size.
        weights = sample.likelihood_ratios / sizes[row_of_history] ** 2
        weights /= weights.sum()
        regressors = _centred_within_units(regressors, weights, histories_per_unit)
        gaps = _centred_within_units(gaps, weights, histories_per_unit)
        covariances = regressors.T @ (weights[:, np.newaxis] * gaps)
        solution = inverse_covariance(regressors, weights) @ covariances

        # By term, control and output.
        self._term_coefficients = np.zeros((terms.shape[1], len(usable), gaps.shape[1]))
        self._term_coefficients[:, usable] = solution.reshape(terms.shape[1], -1, gaps.shape[1])

    def coefficients(self, row: int) -> FloatArray:
        """b(x) for one unit, with a row per control and a column per output."""
        return np.tensordot(self._terms[row], self._term_coefficients, axes=1)


def _relative_sizes(levels: FloatArray) -> FloatArray:
    """Each unit's level over the fleet's mean, in the output in which the units differ most."""
    relative = levels / np.maximum(levels.mean(axis=0), np.finfo(float).tiny)
    widest_output = np.median(np.abs(relative - 1), axis=0).argmax()
    return np.asarray(np.maximum(relative[:, widest_output], _MIN_RELATIVE_SIZE))


def _polynomial_terms(varied: Mapping[str, FloatArray], sizes: FloatArray) -> FloatArray:
    """The columns 1, x_i and x_i·x_j. The inputs that correlate most with the log of the size come first."""
    inputs = [(values - values.mean()) / values.std() for values in varied.values() if np.ptp(values)]
    inputs = sorted(inputs, key=lambda values: -abs(values @ np.log(sizes)))[:_MAX_INPUTS]
    products = [first * second for first, second in combinations(inputs[:_MAX_INTERACTING_INPUTS], 2)]
    return np.column_stack([np.ones(len(sizes)), *inputs, *products])


def _centred_within_units(table: FloatArray, weights: FloatArray, histories_per_unit: int) -> FloatArray:
    """Takes from each history the weighted mean over its unit's histories."""
    by_unit = table.reshape(len(table) // histories_per_unit, histories_per_unit, -1)
    unit_weights = weights.reshape(-1, histories_per_unit, 1)
    means = unit_weights.swapaxes(1, 2) @ by_unit / unit_weights.sum(axis=1, keepdims=True)
    return np.asarray((by_unit - means).reshape(table.shape))
