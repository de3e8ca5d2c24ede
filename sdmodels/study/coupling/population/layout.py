"""The age cohorts of a population: which there are, and what they hold at the start."""

from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.study.components.part import AgeRegister, Part
from sdmodels.study.coupling.cohorts import Chain

# Enough for the rough runs from which the real layout is chosen.
DRAFT_BANDS = 16


@dataclass(frozen=True)
class CohortLayout:
    """The units of the start come first, the oldest leading. A chain of cohorts then takes the new units.

    Attributes
    ----------
    bands : if the register has more distinct ages than this, it is cut into so many bands of equal width.
    chain : for each cohort of new units but the last, the youngest first, the steps between its handovers.
    """

    bands: int = DRAFT_BANDS
    chain: Chain = ()


@dataclass(frozen=True)
class RegisterCohorts:
    """A register's units as cohorts, the oldest first."""

    units: FloatArray
    ages: FloatArray  # the mean age in each
    variances: FloatArray | None  # of the ages within each; None if the units of each share one age


def register_cohorts(register: AgeRegister, bands: int) -> RegisterCohorts:
    """A cohort for each age, or else for each band of ages that holds any unit."""
    ages = register.ages
    if not len(ages):
        return RegisterCohorts(units=np.zeros(1), ages=np.zeros(1), variances=None)
    if len(ages) <= bands:
        return RegisterCohorts(units=register.counts, ages=ages, variances=None)

    position = (ages[0] - ages) / (ages[0] - ages[-1])
    band = np.minimum(position * bands, bands - 1).astype(int)
    starts = np.flatnonzero(np.diff(band, prepend=-1))
    units = np.add.reduceat(register.counts, starts)
    means = np.add.reduceat(register.counts * ages, starts) / units
    deviations = ages - np.repeat(means, np.diff(starts, append=len(ages)))
    variances = np.add.reduceat(register.counts * deviations**2, starts) / units
    return RegisterCohorts(units=units, ages=means, variances=variances)


def chain_length(part: Part, layout: CohortLayout) -> int:
    """The number of cohorts for new units. There are none if no unit can ever be new."""
    if not part.gets_new_units:
        return 0
    return len(layout.chain) + 1


def cohort_count(part: Part, layout: CohortLayout) -> int:
    """The number of all its cohorts."""
    initial_cohorts = 1
    if part.register:
        initial_cohorts = len(register_cohorts(part.register, layout.bands).units)
    return initial_cohorts + chain_length(part, layout)
