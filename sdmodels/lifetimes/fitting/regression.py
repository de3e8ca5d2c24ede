"""Median-rank regression: the straight line through the failures on probability paper, of y on x."""

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.lifetimes.fitting.estimate import NO_SCATTER, Fit, check_enough
from sdmodels.lifetimes.laws import Family
from sdmodels.lifetimes.laws.family import STEEPEST
from sdmodels.lifetimes.laws.paper import WEIBULL_PAPER
from sdmodels.lifetimes.life_data import Lives


def median_ranks(lives: Lives) -> tuple[FloatArray, FloatArray]:
    """The age of each failure, in rising order, and its plotting position (rank - 0.3)/(n + 0.4).

    Among right-censored units the ranks are Johnson's adjusted ranks. Each failure raises the rank by
    (n + 1 - previous rank)/(1 + units at risk), which sums to rank = (n + 1)·(1 - Π at risk/(1 + at risk)).

    References
    ----------
    Benard and Bos-Levenbach, Statistica Neerlandica 7, 1953, for the plotting position.
    Johnson, The Statistical Treatment of Fatigue Experiments, Elsevier, 1964, for the adjusted ranks.
    """
    order = np.lexsort((~lives.failed, lives.low))  # a survivor outlives a failure of the same age
    counts = lives.count[order]
    failed = lives.failed[order]
    units = counts.sum()
    repeats = counts[failed].astype(np.intp)
    censored_before = np.cumsum(np.where(failed, 0, counts))[failed]
    at_risk = units - np.repeat(censored_before, repeats) - np.arange(repeats.sum())
    ranks = -(units + 1) * np.expm1(-np.cumsum(np.log1p(1 / at_risk)))
    ages = np.repeat(lives.low[order][failed], repeats)
    return ages, (ranks - 0.3) / (units + 0.4)


def rank_regression(lives: Lives, family: Family) -> Fit:
    """The fit by rank regression. Raises an InputError with the reason if there is none."""
    check_enough(lives, family)
    if lives.has_interval_censoring or lives.has_left_truncation:
        raise InputError(
            "median ranks need every unit watched from new, and every failure's age. Use the method mle."
        )
    ages, probabilities = median_ranks(lives)
    if len(family.parameters) > 1 and WEIBULL_PAPER.line(ages, probabilities).slope > STEEPEST:
        raise InputError(NO_SCATTER)
    estimate = family.regress(ages, probabilities)
    return Fit(family=family, lives=lives, parameters=estimate.parameters, r_squared=estimate.r_squared)
