"""Regresses outputs on the uncertain inputs, for the value of information and to remove Monte Carlo noise.

`cube` holds the cumulative probabilities of the inputs, with a row for each draw. An array of values has a
row for each draw too, and a column for each quantity. Each column gets a regression of its own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, combinations_with_replacement

import numpy as np

from sdmodels.arrays import FloatArray, IndexArray
from sdmodels.study.uncertainty import Uncertain, normal_scores, split_by_input

# The smoothers on offer. Each count of bins must divide the number of draws.
_SPLINE_PIECES = 8
_BIN_COUNTS = (32, 128, 512)
_POLYNOMIAL_DEGREES = (1, 2, 3)
# A group of many estimates gets no polynomial of a higher degree with more terms than this.
_MOST_MONOMIALS = 200
# Independent inputs have nearly orthogonal terms, so backfitting converges in a few passes.
_BACKFITTING_PASSES = 3
# Only so many of the strongest inputs get interaction terms, since the pairs grow with the square.
_INTERACTING_INPUTS = 5
# A residual variance counts as real if it is this many standard errors above zero.
_SIGNIFICANT_ERRORS = 2
# Probabilities are kept this far from 0 and 1, where a normal score is infinite.
_PROBABILITY_MARGIN = 1e-9
# This is added to a scaled sum of squares, so that exact fits tie and the simplest of them wins.
_EXACT_FIT = 1e-20
# Singular values below this share of the largest are dropped, since a basis may have collinear columns.
_RANK_TOLERANCE = 1e-9


@dataclass(frozen=True, kw_only=True)
class _Smoother:
    coefficient_count: int
    fit: Callable[[FloatArray], FloatArray]  # from centred values to their fitted values


def main_effects(uncertain: Sequence[Uncertain], cube: FloatArray, values: FloatArray) -> list[FloatArray]:
    """Return the main effect of each input in each draw: g_i = E[Y | X_i] - E[Y].

    The additive model Y = E[Y] + Σ g_i(X_i) + residual is fitted by backfitting: each g_i in turn is fitted
    to what the others leave unexplained.

    References
    ----------
    Hastie and Tibshirani, Generalized Additive Models, Chapman & Hall, 1990.
    """
    mean = values.mean(axis=0)
    smoothers_by_input = []
    for uncertain_input, probabilities in zip(uncertain, split_by_input(uncertain, cube), strict=True):
        smoothers_by_input.append(_smoothers(uncertain_input, probabilities))

    effects = [np.zeros((1, len(mean)))] * len(uncertain)
    residuals = values - mean
    for _ in range(_BACKFITTING_PASSES):
        for position, smoothers in enumerate(smoothers_by_input):
            partial_residuals = residuals + effects[position]
            effects[position] = _best_fit(smoothers, partial_residuals)
            residuals = partial_residuals - effects[position]
    return effects


def without_noise(
    uncertain: Sequence[Uncertain], cube: FloatArray, first_half: FloatArray, second_half: FloatArray
) -> FloatArray:
    """Return each draw's mean over histories, with the variance of the histories' noise removed.

    Noise would pass for uncertainty about the inputs: it would blur the probability of being cheapest, and
    add to the value of information. The remedy is our own. Let Y1 and Y2 be the means over each half of the
    histories, Y their average, and g the regression of Y on the inputs. Y1 and Y2 have independent
    noise, so v = E[(Y1 - g)·(Y2 - g)] is the residual variance without noise. We scale the residuals to it:

        g + (Y - g)·√(v / E[(Y - g)²])

    If v is not significantly above zero, the result is g. In expected mode the halves are equal, and the
    result is Y.
    """
    values = (first_half + second_half) / 2
    if np.array_equal(first_half, second_half):
        return values
    fitted = _fit_with_interactions(uncertain, cube, values)
    residuals = values - fitted

    cross_products = (first_half - fitted) * (second_half - fitted)
    true_variance = cross_products.mean(axis=0)
    std_error = cross_products.std(axis=0) / np.sqrt(len(cross_products))
    is_significant = true_variance > _SIGNIFICANT_ERRORS * std_error
    noisy_variance = (residuals**2).mean(axis=0)
    true_share = np.divide(true_variance, noisy_variance, np.zeros_like(noisy_variance), where=is_significant)
    return np.asarray(fitted + np.sqrt(true_share) * residuals)


def _fit_with_interactions(
    uncertain: Sequence[Uncertain], cube: FloatArray, values: FloatArray
) -> FloatArray:
    """Fit the additive model, and then its residuals by the pairwise products of the strongest effects."""
    effects = main_effects(uncertain, cube, values)
    fitted = np.broadcast_to(values.mean(axis=0) + sum(effects), values.shape).copy()
    for column in range(values.shape[1]):
        varying = [effect[:, column] for effect in effects if np.ptp(effect[:, column])]
        strongest = sorted(varying, key=lambda effect: -effect.std())[:_INTERACTING_INPUTS]
        products = [first * second for first, second in combinations(strongest, 2)]
        if products:
            residuals = (values - fitted)[:, [column]]
            fitted[:, [column]] += _best_fit([_least_squares([*products, *strongest])], residuals)
    return fitted


def _best_fit(smoothers: Sequence[_Smoother], values: FloatArray) -> FloatArray:
    """Fit each column by the smoother with the least Bayesian information criterion, or else by zero.

    BIC = n·ln(RSS) + k·ln(n), for n draws, k coefficients and the residual sum of squares RSS.

    References
    ----------
    Schwarz, "Estimating the dimension of a model", Annals of Statistics 6(2), 1978.
    """
    draws, columns = values.shape
    coefficient_counts = np.array([0, *(smoother.coefficient_count for smoother in smoothers)])
    fits = np.array([np.zeros_like(values), *(smoother.fit(values) for smoother in smoothers)])
    scale = np.abs(values).max() or 1
    sums_of_squares = (((fits - values) / scale) ** 2).sum(axis=1)
    bic = draws * np.log(sums_of_squares + _EXACT_FIT) + coefficient_counts[:, np.newaxis] * np.log(draws)
    return np.asarray(fits[bic.argmin(axis=0), :, np.arange(columns)].T)


def _smoothers(uncertain_input: Uncertain, probabilities: FloatArray) -> list[_Smoother]:
    """Offer a line, a linear spline and step functions for one input, or polynomials for a group."""
    if uncertain_input.dimensions > 1:
        tables = group_variables(uncertain_input, probabilities)
        return [smoother for variables in tables for smoother in _polynomials(variables)]
    input_values = next(iter(uncertain_input.draw(probabilities).values()))
    if not np.ptp(input_values):
        return []
    probability = probabilities[:, 0]
    hinges = [np.maximum(probability - knot / _SPLINE_PIECES, 0) for knot in range(_SPLINE_PIECES)]
    smoothers = [_least_squares([input_values]), _least_squares([input_values, *hinges])]
    order = np.argsort(probability)
    for bins in _BIN_COUNTS:
        smoothers.append(_Smoother(coefficient_count=bins, fit=partial(_bin_means, order, bins)))
    return smoothers


def group_variables(group: Uncertain, probabilities: FloatArray) -> list[FloatArray]:
    """Return the tables in whose columns polynomials are offered: the normal scores of the probabilities.

    If the group's values jump as the probabilities change, the tables are those values, and the normal
    scores of their ranks.
    """
    from scipy.special import ndtri
    from scipy.stats import zscore

    if group.is_smooth:
        return [ndtri(np.clip(probabilities, _PROBABILITY_MARGIN, 1 - _PROBABILITY_MARGIN))]
    # The elements of an array can share one value.
    values = np.unique(np.column_stack(list(group.draw(probabilities).values())), axis=1)
    values = values[:, np.ptp(values, axis=0) > 0]
    if not values.size:
        return []
    return [zscore(values), normal_scores(values)]


def _polynomials(variables: FloatArray) -> list[_Smoother]:
    """Return a polynomial of each degree, in the columns of `variables`."""
    scores = list(variables.T)
    monomials = []
    smoothers: list[_Smoother] = []
    for degree in _POLYNOMIAL_DEGREES:
        monomials += [np.prod(factors, axis=0) for factors in combinations_with_replacement(scores, degree)]
        if smoothers and len(monomials) > _MOST_MONOMIALS:
            break
        smoothers.append(_least_squares(monomials))
    return smoothers


def _least_squares(regressors: Sequence[FloatArray]) -> _Smoother:
    basis = np.column_stack([(regressor - regressor.mean()) / regressor.std() for regressor in regressors])

    def fit(values: FloatArray) -> FloatArray:
        coefficients = np.linalg.lstsq(basis, values, rcond=_RANK_TOLERANCE)[0]
        return np.asarray(basis @ coefficients)

    return _Smoother(coefficient_count=len(regressors), fit=fit)


def _bin_means(order: IndexArray, bins: int, values: FloatArray) -> FloatArray:
    """Fit a step function: sort the draws by `order` into equal bins, and give each the mean of its bin."""
    means = values[order].reshape(bins, -1, values.shape[1]).mean(axis=1)
    fitted = np.empty_like(values)
    fitted[order] = np.repeat(means, len(values) // bins, axis=0)
    return fitted
