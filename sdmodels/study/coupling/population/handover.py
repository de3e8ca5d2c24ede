"""Moves new units along the chain of cohorts, and merges the cohorts that meet."""

import numpy as np

from sdmodels.arrays import IntArray
from sdmodels.study.coupling.cohorts import NEVER, Chain
from sdmodels.study.coupling.population.arithmetic import TINY, Arithmetic, Cohorts


def merged(math: Arithmetic, first: Cohorts, second: Cohorts) -> Cohorts:
    """Joins two sets of cohorts, row by row. All must have widths.

    With p the second's share of the units, the mean age is a1 + p·(a2 - a1). By the law of total variance,
    the variance is (1 - p)·v1 + p·v2 + p·(1 - p)·(a2 - a1)².
    """
    first_units = math.term(first.units)
    second_units = math.term(second.units)
    first_age = math.term(first.age)
    units = math.term(first_units + second_units)
    share = math.term(second_units / math.maximum(units, TINY))
    difference = math.term(second.age - first_age)

    # The variance of an even spread is a twelfth of its squared width.
    first_part = first.width * first.width + share * difference * difference * 12
    squared_width = (1 - share) * first_part + share * second.width * second.width
    width = math.term(math.sqrt(math.maximum(squared_width, 0)))
    return Cohorts(units=units, age=first_age + share * difference, width=width)


def handed_over(math: Arithmetic, cohorts: Cohorts, new_units: Cohorts, chain: Chain) -> Cohorts:
    """The cohorts after the new units have joined the youngest, and each that is due has moved on.

    The chain's cohorts are the last rows. Each receives from the row after it, and the last receives the new
    units in every step.
    """
    length = len(chain) + 1
    departure_periods = np.array([NEVER, *reversed(chain)])
    arrival_periods = np.array([*reversed(chain), 1])
    links = Cohorts(
        units=np.concatenate([math.term(cohorts.units[-length:]), new_units.units]),
        age=np.concatenate([math.term(cohorts.age[-length:]), new_units.age]),
        width=np.concatenate([math.term(cohorts.width[-length:]), new_units.width]),
    )

    # Where the old content leaves just as the new arrives, nothing is merged.
    rows = np.flatnonzero(departure_periods == arrival_periods)
    moves = math.is_handover(arrival_periods[rows].tolist())
    shifted = Cohorts(
        units=math.where(moves, links.units[rows + 1], links.units[rows]),
        age=math.where(moves, links.age[rows + 1], links.age[rows]),
        width=math.where(moves, links.width[rows + 1], links.width[rows]),
    )

    merging_rows = np.flatnonzero(departure_periods != arrival_periods)
    stays = 1 - math.is_handover(departure_periods[merging_rows].tolist())
    arrives = math.is_handover(arrival_periods[merging_rows].tolist())
    staying = Cohorts(
        units=links.units[merging_rows] * stays, age=links.age[merging_rows], width=links.width[merging_rows]
    )
    sources = merging_rows + 1
    arriving = Cohorts(
        units=links.units[sources] * arrives, age=links.age[sources], width=links.width[sources]
    )

    result = Cohorts(units=cohorts.units.copy(), age=cohorts.age.copy(), width=cohorts.width.copy())
    _put(result, rows - length, shifted)
    _put(result, merging_rows - length, merged(math, staying, arriving))
    return result


def _put(target: Cohorts, rows: IntArray, source: Cohorts) -> None:
    """`rows` count from the end, where the rows of the widths line up with the others."""
    target.units[rows] = source.units
    target.age[rows] = source.age
    target.width[rows] = source.width
