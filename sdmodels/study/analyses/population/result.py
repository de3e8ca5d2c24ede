"""The result of projecting a study's populations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sdmodels.arrays import FloatArray
from sdmodels.study.analyses.population.periods import Calendar
from sdmodels.study.components.part import Part

# A range reaches from the one percentile of the histories to the other.
RANGE_PERCENTILES = (5, 95)

# What is counted of a population.
FAILURES = "failures"
REPLACEMENTS = "replacements"
BACKLOG = "backlog"

# Stands in the place of a name for the sum of the populations, or of the kinds of spending.
ALL = "(all)"


@dataclass(frozen=True, kw_only=True)
class PeriodValues:
    """A quantity in each period. Without histories, its range is NaN."""

    mean: FloatArray
    low: FloatArray
    high: FloatArray


@dataclass(frozen=True, kw_only=True)
class AgeProfile:
    """The units by age, at the start of the run, in its middle and at its end."""

    times: FloatArray
    band_width: float  # in the model's unit of time; the first band starts at age zero
    units: FloatArray  # a row per time, and a column per band
    mean_ages: FloatArray  # at each time, in the model's unit; NaN while there are no units


@dataclass(frozen=True, kw_only=True)
class ScenarioProjection:
    """One scenario, period by period. A population goes by its component's name, and their sum by ALL.

    Attributes
    ----------
    edges : the times at which the periods begin, and the end of the run.
    counts : by population, and then by FAILURES, REPLACEMENTS, "CLASS failures" or BACKLOG. A backlog is
        that at the end of the period.
    initial_backlogs : the units that are due at the start, for each population with a backlog.
    ages : by population. A single unit has no profile.
    spending : by kind, and then their sum as ALL. It is empty if no spending is known.
    initial_spending : what the model has spent before its first step. It counts in the first period.
    """

    edges: FloatArray
    counts: Mapping[str, Mapping[str, PeriodValues]]
    initial_backlogs: Mapping[str, float]
    ages: Mapping[str, AgeProfile]
    spending: Mapping[str, PeriodValues]
    initial_spending: float


@dataclass(frozen=True, kw_only=True)
class Projection:
    """The result of the analysis.

    Attributes
    ----------
    populations : the components that are projected.
    summed : those of them that ALL stands for. It is empty unless there are two or more to add up.
    shown : the names, or ALL, for which the report has charts.
    scenarios : by name, with the optimiser's best plan.
    is_cost_growth : whether the spending is only the growth of the cost, and so may be discounted.
    histories : for each scenario; zero if there are no ranges.
    obstacle : why histories could not be run, if that is so.
    simulated_ages : the populations whose later age profiles are means over the histories.
    has_split_steps : whether some period ends within a time step.
    """

    calendar: Calendar
    populations: Sequence[Part]
    summed: Sequence[Part]
    shown: Sequence[str]
    scenarios: Mapping[str, ScenarioProjection]
    is_cost_growth: bool
    histories: int
    obstacle: str
    simulated_ages: Sequence[Part]
    has_split_steps: bool
