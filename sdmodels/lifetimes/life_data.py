"""What a log knows about each unit's life, as numbers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sdmodels.arrays import BoolArray, FloatArray, IndexArray

_MOST_AGES = 1500


@dataclass(frozen=True)
class AgeCounts:
    """Ages in rising order, and the number of units at each."""

    ages: FloatArray
    counts: FloatArray


@dataclass(frozen=True)
class Terms:
    """The four kinds of term in a likelihood."""

    exact: AgeCounts
    running: AgeCounts
    entered: AgeCounts
    after: FloatArray  # failures known only to lie between two ages
    before: FloatArray
    between: FloatArray  # their counts


@dataclass(frozen=True)
class Lives:
    """`count` units were watched from the age `entry`, and failed between the ages `low` and `high`.

    The two are equal for a failure at a known age. `high` is infinite for a survivor.
    """

    low: FloatArray
    high: FloatArray
    entry: FloatArray
    count: FloatArray

    @classmethod
    def of(cls, ages: ArrayLike, failed: ArrayLike = True, entry: ArrayLike = 0.0) -> "Lives":
        """Failures at known ages, and survivors."""
        low = np.asarray(ages, float)
        return cls(
            low, np.where(failed, low, np.inf), np.zeros_like(low) + np.asarray(entry), np.ones_like(low)
        )

    def __getitem__(self, rows: BoolArray | IndexArray) -> "Lives":
        return Lives(self.low[rows], self.high[rows], self.entry[rows], self.count[rows])

    @cached_property
    def failed(self) -> BoolArray:
        return np.isfinite(self.high)

    @cached_property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    @cached_property
    def survivors(self) -> int:
        return int(self.count.sum()) - self.failures

    @property
    def oldest(self) -> float:
        return float(np.where(self.failed, self.high, self.low).max())

    @property
    def has_intervals(self) -> bool:
        return bool(len(self.terms.between))

    @property
    def has_late_entry(self) -> bool:
        return bool(len(self.terms.entered.ages))

    @cached_property
    def terms(self) -> Terms:
        exact, late = self.low == self.high, self.entry > 0
        running, vague = ~self.failed & (self.low > 0), self.failed & ~exact
        # A complex number sorts as a pair, and much faster than a row does.
        pairs, which = np.unique(self.low[vague] + 1j * self.high[vague], return_inverse=True)
        return Terms(
            tally(self.low[exact], self.count[exact]),
            tally(self.low[running], self.count[running]),
            tally(self.entry[late], self.count[late]),
            pairs.real,
            pairs.imag,
            np.bincount(which, self.count[vague]).astype(float),
        )

    @cached_property
    def brief(self) -> Terms:
        """The terms, with a long log cut to a few thousand that give almost exactly the same likelihood."""
        terms = self.terms
        exact, running, entered = map(_condensed, (terms.exact, terms.running, terms.entered))
        return Terms(exact, running, entered, terms.after, terms.before, terms.between)


def tally(ages: FloatArray, counts: FloatArray) -> AgeCounts:
    if (counts == 1).all():
        distinct, repeats = np.unique(ages, return_counts=True)
        return AgeCounts(distinct, repeats.astype(float))
    distinct, which = np.unique(ages, return_inverse=True)
    return AgeCounts(distinct, np.bincount(which, counts).astype(float))


def _condensed(full: AgeCounts) -> AgeCounts:
    """Each narrow band of ages becomes the two weighted ages that keep its first three moments (Gauss)."""
    ages, counts, size = full.ages, full.counts, len(full.ages)
    if size <= _MOST_AGES:
        return full
    tails = np.geomspace(1, size, 120)  # the extreme ages weigh most, so they stay single
    by_value = np.searchsorted(ages, np.geomspace(ages[0], ages[-1], 200))
    starts = np.unique(np.r_[0, tails, size - tails, np.linspace(0, size, 200), by_value].astype(np.intp))
    starts = starts[starts < size]
    total = np.add.reduceat(counts, starts)
    mean = np.add.reduceat(counts * ages, starts) / total
    offset = ages - np.repeat(mean, np.diff(starts, append=size))
    squares = counts * offset * offset
    sd = np.sqrt(np.add.reduceat(squares, starts) / total)
    half_skew = np.add.reduceat(squares * offset, starts) / total / np.where(sd > 0, sd, 1) ** 3 / 2
    reach = np.sqrt(1 + half_skew**2)
    nodes = np.c_[mean + sd * (half_skew - reach), mean + sd * (half_skew + reach)]
    weights = np.c_[total * (1 + half_skew / reach), total * (1 - half_skew / reach)] / 2
    return AgeCounts(np.clip(nodes.ravel(), ages[0], ages[-1]), weights.ravel())
