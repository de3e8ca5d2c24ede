"""The sum of a lookup over a population's units.

A cohort's units count with the lookup at their mean age. That is exact where the lookup is straight, and its
error elsewhere falls with the square of the cohort's width. A step, such as that of "past its design life",
is the exception, and is averaged over the cohort's even spread.

A step is a short segment, which rises by h from x0 to x1. It is h/(x1 - x0) times the difference of two
hinges, max(age - x0, 0) - max(age - x1, 0). Over a width w around the mean age a, the mean of the hinge at x
exceeds its value at a by

    max(w/2 - |a - x|, 0)² / (2·w)
"""

from dataclasses import dataclass
from itertools import pairwise

from sdmodels.model.flat import Variable
from sdmodels.model.syntax import Table
from sdmodels.study.coupling.population.arithmetic import TINY, Arithmetic, Cohorts, Values

# A segment is a step if it is shorter than this share of the age at which it ends.
_LONGEST_STEP = 0.05
# A vertical step is given this length, as a share of its age.
_SHORTEST_STEP = 1e-7
# Each step adds work for every cohort. A lookup with more is a curve that is drawn with many points.
_MOST_STEPS = 8


@dataclass(frozen=True, kw_only=True)
class LookupStep:
    start: float
    end: float
    rise: float


def table_of(lookup: Variable) -> Table:
    """The lookup's points. One whose problem has been reported has none, so the rest can still be checked."""
    if isinstance(lookup.expression, Table):
        return lookup.expression
    return Table(x=(), y=())


def steps_of(lookup: Table) -> list[LookupStep]:
    """The lookup's steps. If there are too many, only those that stand out from the others are kept."""
    steps = []
    for (x0, y0), (x1, y1) in pairwise(zip(lookup.x, lookup.y, strict=True)):
        if y1 != y0 and x1 - x0 < _LONGEST_STEP * x1:
            steps.append(LookupStep(start=x0, end=max(x1, x0 * (1 + _SHORTEST_STEP)), rise=y1 - y0))
    steps.sort(key=lambda step: -abs(step.rise))
    if len(steps) > _MOST_STEPS:
        return [step for step in steps if abs(step.rise) > 2 * abs(steps[_MOST_STEPS].rise)]
    return steps


def sum_over_units(math: Arithmetic, cohorts: Cohorts, lookup: Table, at_mean_age: Values) -> Values:
    """One row with the sum. `at_mean_age` is the lookup's value at each cohort's mean age."""
    total = math.total(None, cohorts.units * at_mean_age)
    steps = steps_of(lookup)
    if not (steps and len(cohorts.width)):
        return total

    units = cohorts.units[cohorts.exact_rows :]
    age = cohorts.age[cohorts.exact_rows :]
    width = math.term(math.maximum(cohorts.width, TINY))

    def squared_overlap(x: float) -> Values:
        overlap = math.term(math.maximum(width / 2 - math.maximum(age - x, x - age), 0))
        return overlap * overlap

    for step in steps:
        excess = (squared_overlap(step.start) - squared_overlap(step.end)) / (width * 2)
        total = total + math.total(None, units * excess) * (step.rise / (step.end - step.start))
    return total
