"""Coefficients of the control variates that change with the inputs, for the units of a fleet.

What a failure costs can differ a hundredfold from unit to unit. One set of coefficients for all units would
then add noise, and each unit alone has too few failures to fit its own. So each coefficient is a function of
the unit's inputs x, fitted to all units together:

    b(x) = b_0 + Σ_i b_i·x_i + Σ_{i<j} b_ij·x_i·x_j

A poor fit only costs precision, since the controls have mean zero whatever their coefficients.
"""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.study.mode.estimator import OBSERVATIONS_PER_COEFFICIENT, WeightedHistories, inverse_covariance

_MOST_TERMS = 12
_MOST_INPUTS, _MOST_INTERACTING = 6, 4


class ControlSurface:
    """`varied` and `expected` have all rows. `sample` has equally many histories for each of `rows`."""

    def __init__(
        self,
        varied: Mapping[str, FloatArray],
        expected: FloatArray,
        sample: WeightedHistories,
        rows: IntArray,
    ) -> None:
        count, usable = len(sample) // len(rows), sample.usable_controls()
        row_of_history = np.repeat(rows, count)
        gaps = sample.values - expected[row_of_history]
        sizes = _sizes(np.abs(expected) + np.abs(gaps.mean(axis=0)))
        affordable = len(sample) // (OBSERVATIONS_PER_COEFFICIENT * max(int(usable.sum()), 1))
        self._terms = _terms(varied, sizes)[:, : max(min(_MOST_TERMS, len(rows) // 2, affordable), 1)]
        terms = self._terms[row_of_history]
        regressors = (terms[:, :, np.newaxis] * sample.controls[:, np.newaxis, usable]).reshape(
            len(sample), -1
        )
        # Each row has its own mean, and its errors count in proportion to its own size.
        weights = sample.likelihood_ratios / sizes[row_of_history] ** 2
        weights /= weights.sum()
        regressors, gaps = (_less_own_mean(table, weights, count) for table in (regressors, gaps))
        slopes = inverse_covariance(regressors, weights) @ (regressors.T @ (weights[:, np.newaxis] * gaps))
        self._slopes = np.zeros((terms.shape[1], len(usable), gaps.shape[1]))
        self._slopes[:, usable] = slopes.reshape(terms.shape[1], -1, gaps.shape[1])

    def coefficients(self, row: int) -> FloatArray:
        """A row per control, and a column per output."""
        return np.tensordot(self._terms[row], self._slopes, axes=1)


def _sizes(levels: FloatArray) -> FloatArray:
    """Of each row against the mean, in the output in which the rows differ most."""
    relative = levels / np.maximum(levels.mean(axis=0), np.finfo(float).tiny)
    return np.asarray(np.maximum(relative[:, np.median(np.abs(relative - 1), axis=0).argmax()], 0.05))


def _terms(varied: Mapping[str, FloatArray], sizes: FloatArray) -> FloatArray:
    """A constant, the standardised inputs, and their products. Those that go most with `sizes` come first."""
    inputs = [(values - values.mean()) / values.std() for values in varied.values() if np.ptp(values)]
    inputs = sorted(inputs, key=lambda values: -abs(values @ np.log(sizes)))[:_MOST_INPUTS]
    products = [one * other for one, other in combinations(inputs[:_MOST_INTERACTING], 2)]
    return np.column_stack([np.ones(len(sizes)), *inputs, *products])


def _less_own_mean(table: FloatArray, weights: FloatArray, count: int) -> FloatArray:
    by_row, own = table.reshape(len(table) // count, count, -1), weights.reshape(-1, count, 1)
    means = own.swapaxes(1, 2) @ by_row / own.sum(axis=1, keepdims=True)
    return np.asarray((by_row - means).reshape(table.shape))
