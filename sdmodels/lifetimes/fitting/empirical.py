"""Reliability as the log shows it, with no law: Kaplan-Meier, or Turnbull for failures within intervals."""

from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.fitting.estimate import Fit
from sdmodels.lifetimes.fitting.regression import median_ranks
from sdmodels.lifetimes.life_data import AgeCounts, Lives, Terms, tally

_MOST_ROUNDS = 20_000
_ENOUGH_WATCHED = 10


@dataclass(frozen=True)
class Steps:
    """Reliability falls to `levels` somewhere between `starts` and `ages`. Kaplan-Meier knows just where."""

    starts: FloatArray
    ages: FloatArray
    levels: FloatArray
    origin: float = 0.0  # the age from which the curve is known
    first: float = 1.0  # its level there

    def at(self, ages: FloatArray) -> FloatArray:
        levels = np.r_[self.first, self.levels][np.searchsorted(self.ages, ages, side="right")]
        return np.where(ages < self.origin, np.nan, levels)


def _from_on(units: AgeCounts, ages: FloatArray) -> FloatArray:
    """The number of units at each of these ages or beyond."""
    return np.asarray(np.r_[np.cumsum(units.counts[::-1])[::-1], 0][np.searchsorted(units.ages, ages)])


def kaplan_meier(terms: Terms, origin: float) -> Steps:
    """Of the units that outlive `origin`."""
    later = terms.exact.ages > origin
    ages = terms.exact.ages[later]
    at_risk = (
        _from_on(terms.exact, ages)
        + _from_on(terms.right_censored, ages)
        - _from_on(terms.left_truncated, ages)
    )
    return Steps(ages, ages, np.cumprod(1 - terms.exact.counts[later] / at_risk, dtype=float))


def turnbull(terms: Terms, origin: float) -> Steps:
    """The self-consistent estimate (Turnbull, 1976), with Frydman's bands for late entry."""
    lows = np.r_[np.nextafter(terms.exact.ages, 0), terms.right_censored.ages, terms.interval_censored.low]
    highs = np.r_[
        terms.exact.ages, np.full_like(terms.right_censored.ages, np.inf), terms.interval_censored.high
    ]
    counts = np.r_[terms.exact.counts, terms.right_censored.counts, terms.interval_censored.counts]
    # Chance can lie only in the bands that run from a low end to a high end with no other end between.
    lefts, rights = np.unique(lows), np.union1d(highs, terms.left_truncated.ages)
    nearest = np.searchsorted(lefts, rights) - 1
    fresh = np.diff(nearest, prepend=-1) > 0
    starts, ends = lefts[nearest[fresh]], rights[fresh]
    first, beyond, entered = (
        np.searchsorted(ends, one, side="right") for one in (lows, highs, terms.left_truncated.ages)
    )
    size = len(ends) + 1
    chances, later = np.full(len(ends), 1 / len(ends)), ends > origin
    for _ in range(_MOST_ROUNDS):
        left = np.r_[np.cumsum(chances[::-1])[::-1], 0]
        seen = counts / np.maximum(left[first] - left[beyond], 1e-300)
        # Each late entrant stands for others that failed before records began.
        unseen = terms.left_truncated.counts / np.maximum(left[entered], 1e-300)
        pull = np.cumsum(np.bincount(first, seen, size) - np.bincount(beyond, seen, size))[:-1]
        pull += np.cumsum(np.bincount(entered, unseen, size)[::-1])[::-1][1:]
        earlier, chances = chances, chances * pull / ((chances * pull) @ later)
        if np.abs(np.cumsum((chances - earlier)[later])).max() < 1e-8:
            break
    kept = later & np.isfinite(ends) & (chances > 1e-6 / counts.sum())
    levels = np.clip(1 - np.cumsum(chances * later), 0, 1)
    return Steps(np.maximum(starts[kept], origin), ends[kept], levels[kept])


def _origin(lives: Lives) -> float:
    """The age by which enough units have entered. Before it, one failure could pull the curve down to 0."""
    entries = tally(lives.entry, lives.count)
    enough = min(_ENOUGH_WATCHED, lives.count.sum() / 4)
    origin = entries.ages[np.searchsorted(np.cumsum(entries.counts), enough)]
    return float(origin if origin < lives.high[lives.failed].max() else entries.ages[0])


def observed(fit: Fit) -> Steps:
    """If too few units were watched from new, the curve begins later, on the fit's."""
    lives, origin = fit.lives, _origin(fit.lives)
    steps = (
        turnbull(lives.condensed_terms, origin)
        if lives.has_interval_censoring
        else kaplan_meier(lives.terms, origin)
    )
    first = float(fit.law.reliability(np.array(origin))) if origin else 1.0
    return Steps(steps.starts, steps.ages, steps.levels * first, origin, first)


def plotting_positions(lives: Lives, steps: Steps) -> tuple[FloatArray, FloatArray]:
    """Ages, and the share failed by each, for probability paper."""
    if lives.has_interval_censoring:
        return steps.ages, 1 - steps.levels
    if lives.has_left_truncation or lives.failures > 10**6:
        return steps.ages, 1 - (steps.levels + np.r_[steps.first, steps.levels[:-1]]) / 2
    return median_ranks(lives)
