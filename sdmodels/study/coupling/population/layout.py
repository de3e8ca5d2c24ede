"""The age cohorts of a population: how many there are, and of what kind."""

from dataclasses import dataclass

from sdmodels.study.components.part import Part
from sdmodels.study.coupling.cohorts import Chain
from sdmodels.study.coupling.population.bands import register_cohorts

# Enough for the rough runs from which the real layout is chosen.
DRAFT_BANDS = 16


@dataclass(frozen=True)
class CohortLayout:
    """The units of the start come first, the oldest leading. A chain of cohorts then takes the new units.

    Attributes
    ----------
    bands : if the register has more distinct ages than this, it is cut into about so many bands.
    chain : for each cohort of new units but the last, the youngest first, the steps between its handovers.
    """

    bands: int = DRAFT_BANDS
    chain: Chain = ()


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
