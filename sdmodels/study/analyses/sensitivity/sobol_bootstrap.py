"""First-order and total Sobol indices with their bootstrap intervals, for all inputs and resamples at once.

With the rows A, B and AB_i of Saltelli's design, and V the variance of f over A and B,

    S1_i = E[f(B)·(f(AB_i) - f(A))] / V
    ST_i = E[(f(A) - f(AB_i))²] / 2V

The numbers are those of `SALib.analyze.sobol.analyze` with the same seed. That copies the sample for each
input and resample, which takes a tenth of a study's time. Here a resample is a weight for each base sample.

References
----------
Saltelli and others, Computer Physics Communications 181(2), 2010, table 2.
"""

from statistics import NormalDist

import numpy as np

from sdmodels.arrays import FloatArray

_NORMAL_95 = NormalDist().inv_cdf(0.975)


def bootstrap_weights(samples: int, resamples: int, seed: int) -> FloatArray:
    """The weight of each base sample: a row for the sample itself, and then one for each resample."""
    picks = np.random.default_rng(seed).integers(samples, size=(samples, resamples))
    weights = np.full((1 + resamples, samples), 1 / samples)
    for row, picked in zip(weights[1:], picks.T, strict=True):
        row *= np.bincount(picked, minlength=samples)
    return weights


def first_and_total(runs: FloatArray, inputs: int, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """`runs` has a row per base sample, in SALib's order: A, each AB, any other columns, and B.

    Each result has a column per input, and two rows: the index, and half the width of its 95% interval.
    """
    runs = (runs - runs.mean()) / runs.std()
    a, ab, b = runs[:, :1], runs[:, 1 : 1 + inputs], runs[:, -1:]
    variance = weights @ ((a**2 + b**2) / 2) - (weights @ ((a + b) / 2)) ** 2
    # Where A and B do not vary, the indices are taken as zero.
    variance[variance <= 8 * np.finfo(float).eps * np.maximum(weights @ a**2, 1)] = np.inf
    first = weights @ (b * (ab - a)) / variance
    total = weights @ ((a - ab) ** 2 / 2) / variance
    return with_interval(first), with_interval(total)


def with_interval(estimates: FloatArray) -> FloatArray:
    """The first row is the sample's own estimate, and the others are those of the resamples."""
    return np.array([estimates[0], _NORMAL_95 * estimates[1:].std(axis=0, ddof=1)])
