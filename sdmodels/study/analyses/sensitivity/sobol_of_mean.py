"""Sobol indices of a mean over histories, free of the bias that the histories' noise would give them.

With the rows A, B, AB_i and BA_i of Saltelli's design, and f centred on its mean,

    V = E[f(A)² + f(B)²] / 2
    S1_i = E[f(B)·(f(AB_i) - f(A))] / V
    ST_i = E[(f(A) - f(AB_i))²] / 2V
    S2_ij = E[f(BA_i)·f(AB_j) - f(A)·f(B)] / V - S1_i - S1_j

Noise in f would add its own variance to each product. Here the two factors of a product come from independent
sets of histories, so their noise has no covariance, and the product's mean is that of the true f.

References
----------
Saltelli and others, Computer Physics Communications 181(2), 2010: the estimators, which SALib uses too.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.study.analyses.sensitivity.sobol_bootstrap import with_interval

_BEYOND_NOISE = 2  # standard errors


@dataclass(frozen=True)
class IndicesOfMean:
    """Each index comes with half the width of its 95% bootstrap interval."""

    first: FloatArray  # two rows, and a column per input
    total: FloatArray
    pairs: Mapping[tuple[int, int], tuple[float, float]]


def indices_of_mean(
    expected: FloatArray, first: FloatArray, second: FloatArray, second_order: bool, weights: FloatArray
) -> IndicesOfMean | None:
    """None if the variance of the mean cannot be told from zero.

    Each array has a row per base sample, in SALib's order: A, each AB, each BA if `second_order`, and B.
    `first` and `second` are the means over each half of the histories. They may cover only the leading
    base samples: expected mode then gives the terms of all, and the histories correct them.
    `weights` are those of `bootstrap_weights`.
    """
    size = max(np.abs(table).max() for table in (expected, first, second))
    inputs = (expected.shape[1] - 2) // (1 + second_order)
    pairs = list(combinations(range(inputs), 2)) if second_order else []
    terms = _terms(first / size, second / size, inputs, pairs)
    if len(first) < len(expected):
        corrections, terms = terms, _terms(expected / size, expected / size, inputs, pairs)
        terms[: len(first)] += (corrections - terms[: len(first)]) * len(expected) / len(first)
    samples = len(terms)
    if not terms[:, 0].mean() > _BEYOND_NOISE * terms[:, 0].std() / np.sqrt(samples):
        return None
    means = weights @ terms
    first_order, total, closed = np.hsplit(means[:, 1:] / means[:, :1], [inputs, 2 * inputs])
    interactions = {
        (i, j): with_interval(both - first_order[:, i] - first_order[:, j])
        for (i, j), both in zip(pairs, closed.T, strict=True)
    }
    return IndicesOfMean(
        first=with_interval(first_order),
        total=with_interval(total),
        pairs={pair: (float(index), float(half)) for pair, (index, half) in interactions.items()},
    )


def _terms(first: FloatArray, second: FloatArray, inputs: int, pairs: list[tuple[int, int]]) -> FloatArray:
    """For each base sample, what is averaged for V, and for the numerators of each S1, ST and S2."""
    centre = (first[:, [0, -1]].mean() + second[:, [0, -1]].mean()) / 2
    both_ways = _products(first - centre, second - centre, inputs, pairs)
    both_ways += _products(second - centre, first - centre, inputs, pairs)
    return both_ways / 2


def _products(left: FloatArray, right: FloatArray, inputs: int, pairs: list[tuple[int, int]]) -> FloatArray:
    a, b, ab = [0], [-1], slice(1, 1 + inputs)
    variance = (left[:, a] * right[:, a] + left[:, b] * right[:, b]) / 2
    first_order = left[:, b] * (right[:, ab] - right[:, a])
    total = (left[:, a] - left[:, ab]) * (right[:, a] - right[:, ab]) / 2
    closed = [left[:, [1 + inputs + i]] * right[:, [1 + j]] - left[:, a] * right[:, b] for i, j in pairs]
    return np.hstack([variance, first_order, total, *closed])
