"""The Pareto front of cost against availability."""

import numpy as np

from sdmodels.arrays import FloatArray, IndexArray


def pareto_front(rows: IndexArray, costs: FloatArray, availabilities: FloatArray) -> list[int]:
    """Return those of `rows` that no other of them dominates, the cheapest first.

    A plan dominates another if it is at least as good in both cost and availability, and better in one of
    them. In order of cost, a plan is therefore on the front if it is more available than all before it. Of
    equal plans, the first is returned.

    Parameters
    ----------
    rows : the plans to consider, as indices into the other two arrays.

    References
    ----------
    Miettinen, Nonlinear Multiobjective Optimization, Kluwer, 1999.
    """
    by_cost = rows[np.lexsort((-availabilities[rows], costs[rows]))]
    running_maximum = np.maximum.accumulate(availabilities[by_cost])
    sets_record = np.diff(running_maximum, prepend=-np.inf) > 0
    return list(by_cost[sets_record].tolist())
