"""Life data: what a log knows about each unit's life, and the terms that it adds to a likelihood."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sdmodels.arrays import BoolArray, FloatArray, IndexArray

# Up to this many distinct ages of one kind, the likelihood is cheap enough to sum in full.
_MAX_UNCONDENSED_AGES = 1500
# More ages than that are cut into bands: at this many ranks from each end, in geometric steps, ...
_TAIL_CUTS = 120
# ... and at this many evenly spaced ranks, and as many ages that are evenly spaced on a log scale.
_BODY_CUTS = 200


@dataclass(frozen=True)
class AgeCounts:
    """Ages in rising order, and the number of units at each."""

    ages: FloatArray
    counts: FloatArray


@dataclass(frozen=True)
class IntervalCounts:
    """Intervals of age (low, high], and the number of units that failed in each."""

    low: FloatArray
    high: FloatArray
    counts: FloatArray


@dataclass(frozen=True)
class Terms:
    """Life data, grouped by the four kinds of term in a likelihood.

    With the density f and the reliability R, each unit multiplies the likelihood as follows.

    Attributes
    ----------
    exact : failures at a known age t, by f(t).
    right_censored : units that still worked when last seen at the age t, by R(t).
    left_truncated : units that were only observed from the age t on, by 1 / R(t). Each of them is also in
        one of the other three groups.
    interval_censored : failures between two ages, by R(low) - R(high). A left-censored one has low = 0.

    References
    ----------
    Klein and Moeschberger, Survival Analysis: Techniques for Censored and Truncated Data, 2nd ed., 2003.
    """

    exact: AgeCounts
    right_censored: AgeCounts
    left_truncated: AgeCounts
    interval_censored: IntervalCounts


@dataclass(frozen=True)
class Lives:
    """Rows of life data: `count` units were observed from the age `entry`, and failed from `low` to `high`.

    `low` equals `high` for a failure at a known age. `high` is infinite for a right-censored unit, and
    `entry` is above 0 for a left-truncated one.
    """

    low: FloatArray
    high: FloatArray
    entry: FloatArray
    count: FloatArray

    @classmethod
    def of(cls, ages: ArrayLike, failed: ArrayLike = True, entry: ArrayLike = 0.0) -> "Lives":
        """One unit at each age: an exact failure where `failed` is true, and right-censored elsewhere."""
        low = np.asarray(ages, float)
        return cls(
            low=low,
            high=np.where(failed, low, np.inf),
            entry=np.zeros_like(low) + np.asarray(entry),
            count=np.ones_like(low),
        )

    def __getitem__(self, rows: BoolArray | IndexArray) -> "Lives":
        return Lives(low=self.low[rows], high=self.high[rows], entry=self.entry[rows], count=self.count[rows])

    @cached_property
    def failed(self) -> BoolArray:
        """Which rows are failures, exact or interval-censored."""
        return np.isfinite(self.high)

    @cached_property
    def failures(self) -> int:
        """The number of units that failed."""
        return int(self.count[self.failed].sum())

    @cached_property
    def survivors(self) -> int:
        """The number of right-censored units."""
        return int(self.count.sum()) - self.failures

    @property
    def oldest(self) -> float:
        """The highest finite age in the data."""
        return float(np.where(self.failed, self.high, self.low).max())

    @property
    def has_interval_censoring(self) -> bool:
        return bool(len(self.terms.interval_censored.counts))

    @property
    def has_left_truncation(self) -> bool:
        return bool(len(self.terms.left_truncated.ages))

    @cached_property
    def terms(self) -> Terms:
        """The terms of the likelihood, with equal ages counted together."""
        is_exact = self.low == self.high
        is_right_censored = ~self.failed & (self.low > 0)  # R(0) = 1, so a new unit adds nothing
        is_left_truncated = self.entry > 0
        is_interval_censored = self.failed & ~is_exact
        return Terms(
            exact=tally(self.low[is_exact], self.count[is_exact]),
            right_censored=tally(self.low[is_right_censored], self.count[is_right_censored]),
            left_truncated=tally(self.entry[is_left_truncated], self.count[is_left_truncated]),
            interval_censored=_tally_intervals(self[is_interval_censored]),
        )

    @cached_property
    def condensed_terms(self) -> Terms:
        """The terms, with a long log cut to a few thousand that give almost exactly the same likelihood."""
        return Terms(
            exact=_condense(self.terms.exact),
            right_censored=_condense(self.terms.right_censored),
            left_truncated=_condense(self.terms.left_truncated),
            interval_censored=self.terms.interval_censored,
        )


def tally(ages: FloatArray, counts: FloatArray) -> AgeCounts:
    """Sort the ages, and add up the counts of equal ones."""
    if (counts == 1).all():  # the usual case, which needs no inverse and is faster
        distinct, repeats = np.unique(ages, return_counts=True)
        return AgeCounts(distinct, repeats.astype(float))
    distinct, positions = np.unique(ages, return_inverse=True)
    return AgeCounts(distinct, np.bincount(positions, counts).astype(float))


def _tally_intervals(lives: Lives) -> IntervalCounts:
    # A complex number sorts as a pair, and much faster than a row does.
    pairs, positions = np.unique(lives.low + 1j * lives.high, return_inverse=True)
    counts = np.bincount(positions, lives.count).astype(float)
    return IntervalCounts(low=pairs.real, high=pairs.imag, counts=counts)


def _condense(full: AgeCounts) -> AgeCounts:
    """Replace each narrow band of ages by two weighted ages with the same count and first three moments.

    This is the two-point Gauss rule of the band's own distribution, so the sum of any cubic in the age is
    unchanged. For a band of n units, with g as half its skewness and r = sqrt(1 + g^2):

        ages = mean + sd (g -/+ r),    weights = n (1 +/- g / r) / 2.
    """
    ages = full.ages
    counts = full.counts
    if len(ages) <= _MAX_UNCONDENSED_AGES:
        return full
    starts = _band_starts(ages)
    total = np.add.reduceat(counts, starts)
    mean = np.add.reduceat(counts * ages, starts) / total
    deviation = ages - np.repeat(mean, np.diff(starts, append=len(ages)))
    squares = counts * deviation * deviation
    sd = np.sqrt(np.add.reduceat(squares, starts) / total)
    third_moment = np.add.reduceat(squares * deviation, starts) / total
    half_skew = third_moment / np.where(sd > 0, sd, 1) ** 3 / 2
    root = np.sqrt(1 + half_skew**2)
    nodes = np.c_[mean + sd * (half_skew - root), mean + sd * (half_skew + root)]
    weights = np.c_[total * (1 + half_skew / root), total * (1 - half_skew / root)] / 2
    return AgeCounts(np.clip(nodes.ravel(), ages[0], ages[-1]), weights.ravel())


def _band_starts(ages: FloatArray) -> IndexArray:
    """The index at which each band begins. The extreme ages weigh most in a fit, so they stay single."""
    size = len(ages)
    in_tail = np.geomspace(1, size, _TAIL_CUTS)
    by_rank = np.linspace(0, size, _BODY_CUTS)
    by_age = np.searchsorted(ages, np.geomspace(ages[0], ages[-1], _BODY_CUTS))
    starts = np.unique(np.r_[0, in_tail, size - in_tail, by_rank, by_age].astype(np.intp))
    return starts[starts < size]
