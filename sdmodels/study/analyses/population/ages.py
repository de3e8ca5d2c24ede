"""Counts a population's units in bands of age."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.study.analyses.population.periods import round_numbers

_MOST_BANDS = 20
# A cohort with a smaller share of the units gets no band of its own. Its units count in the oldest band.
_NEGLIGIBLE_SHARE = 1e-6
# An age that round-off leaves this share of a band below an edge has reached that edge.
_EDGE_TOLERANCE = 1e-7


@dataclass(frozen=True, kw_only=True)
class CohortSnapshot:
    """The age cohorts at one time. Each array has a row per run, and a column per cohort.

    A cohort's units are spread evenly over its width, around its mean age. The width may be zero.
    """

    units: FloatArray
    ages: FloatArray
    widths: FloatArray

    @property
    def greatest_age(self) -> float:
        matters = self.units > _NEGLIGIBLE_SHARE * self.units.sum(axis=1, keepdims=True)
        return float((self.ages + self.widths / 2).max(initial=0, where=matters))

    @property
    def mean_age(self) -> float:
        """The mean age of the units of all runs, or NaN if there are none."""
        units = self.units.sum()
        return float((self.units * self.ages).sum() / units) if units else math.nan


def band_width(snapshots: Iterable[CohortSnapshot], unit_length: float) -> float:
    """A width that is round in a unit of this length, and that gives these cohorts a readable profile."""
    greatest_age = max(snapshot.greatest_age for snapshot in snapshots) or unit_length
    return unit_length * next(round_numbers(greatest_age / unit_length / _MOST_BANDS))


def units_by_band(snapshot: CohortSnapshot, width: float) -> FloatArray:
    """The mean units in the bands [0, width), [width, 2·width) and so on, up to the greatest age.

    Of a cohort with the mean age a and the width w, the share (x - a) / w + 1/2 is younger than x, within
    the limits 0 and 1.
    """
    bands = math.floor(snapshot.greatest_age / width + _EDGE_TOLERANCE) + 1
    is_spread = snapshot.widths > _EDGE_TOLERANCE * width
    widths = np.where(is_spread, snapshot.widths, 1)
    younger = [0.0]
    for edge in width * np.arange(1, bands):
        spread_share = np.clip((edge - snapshot.ages) / widths + 0.5, 0, 1)
        share = np.where(is_spread, spread_share, snapshot.ages < edge - _EDGE_TOLERANCE * width)
        younger.append((snapshot.units * share).sum())
    younger.append(snapshot.units.sum())
    return np.asarray(np.maximum(np.diff(younger), 0) / len(snapshot.units))


def padded(profiles: Sequence[FloatArray]) -> FloatArray:
    """The profiles as the rows of one table. Those with fewer bands get empty ones."""
    bands = max(map(len, profiles))
    return np.array([np.pad(profile, (0, bands - len(profile))) for profile in profiles])
