"""One option for each unit, at the least cost within a budget: a knapsack, solved by SciPy's `milp`."""

from dataclasses import dataclass
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IndexArray

_GAP = 1e-7  # of the whole cost
_MOST_UNITS, _MOST_NODES = (
    300,
    5_000,
)  # not a limit on time, which would make the result depend on the machine


@dataclass(frozen=True)
class Allocation:
    picks: IndexArray
    feasible: bool  # if not, the picks spend least
    optimality_gap: float  # at most this much could still be saved


def allocate(cost: FloatArray, spending: FloatArray, budget: float) -> Allocation:
    """A row for each unit, and a column for each option. One that is barred has an infinite cost."""
    units = np.arange(len(cost))
    frugal = np.lexsort((cost, np.where(np.isinf(cost), np.inf, spending)))[:, 0]
    budget += 1e-12 * abs(budget)

    def at_price(price: float) -> IndexArray:
        return np.asarray((cost + price * spending).argmin(axis=1))

    def fits(picks: IndexArray) -> bool:
        return bool(spending[units, picks].sum() <= budget)

    if fits(at_price(0)) or not fits(frugal):
        return Allocation(at_price(0) if fits(frugal) else frugal, fits(frugal), 0)
    # A price on spending at which the units' own choices just fit gives a good answer, and a bound.
    low, price = 1e-12, 1e12
    for _ in range(60):
        middle = (low * price) ** 0.5
        low, price = (low, middle) if fits(at_price(middle)) else (middle, price)
    picks = at_price(price) if fits(at_price(price)) else frugal
    # Units that change their choice at just that price take up what is left, as far as it goes.
    lavish = at_price(low)
    more = spending[units, lavish] - spending[units, picks]
    added = (more > 0) & (np.cumsum(np.maximum(more, 0)) <= budget - spending[units, picks].sum())
    picks = filled if fits(filled := np.where(added, lavish, picks)) else picks
    priced = cost + price * spending
    slack = cost[units, picks].sum() - (priced.min(axis=1).sum() - price * budget)
    # An option that loses more than that at this price is in no better answer. Few are left.
    loss = priced - priced.min(axis=1, keepdims=True)
    possible = loss <= slack * (1 + 1e-9)
    possible[units, picks] = True
    possible[possible.sum(axis=1) == 1] = False
    if not possible.any():
        return Allocation(picks, True, 0)
    # The solver gets the units that are nearest to changing, and of those that tie, a mixed lot.
    doubt = np.sort(np.where(possible, loss, np.inf), axis=1)[:, 1].round(9 - int(np.log10(max(slack, 1e-9))))
    left_out = np.lexsort((np.random.default_rng(0).random(len(units)), doubt))[_MOST_UNITS:]
    complete, possible[left_out] = not possible[left_out].any(), False
    better, bound = _solved(cost, spending, budget, picks, possible, slack)
    bound = bound if complete else np.inf
    gain = cost[units, picks].sum() - cost[units, better].sum() if fits(better) else -1
    return Allocation(better if gain > 0 else picks, True, max(min(slack, bound) - max(gain, 0), 0))


def _solved(
    cost: FloatArray,
    spending: FloatArray,
    budget: float,
    picks: IndexArray,
    possible: BoolArray,
    slack: float,
) -> tuple[IndexArray, float]:
    """The best changes to `picks` among the possible options, and the most that any changes could save."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    unit, option = np.nonzero(possible)
    more_cost, more_spent = (table[unit, option] - table[unit, picks[unit]] for table in (cost, spending))
    left = budget - spending[np.arange(len(picks)), picks].sum()
    money, spent = np.abs(more_cost).max() or 1, np.abs(more_spent).max() or 1
    one_each = csr_array(
        (np.ones(len(unit)), (np.unique(unit, return_inverse=True)[1], np.arange(len(unit))))
    )
    # Scaled so that the solver's tolerance is far below anything that the budget could notice.
    limits = [
        LinearConstraint(one_each, 1, 1),
        LinearConstraint(more_spent / spent * 1e6, ub=left / spent * 1e6),
    ]
    # The solver's gap is relative to what it can save, which is no more than `slack`.
    gap = _GAP * np.abs(cost[np.arange(len(picks)), picks]).sum() / max(slack, 1e-300)
    options = {"mip_rel_gap": min(gap, 1), "node_limit": _MOST_NODES, "presolve": False}
    result = _interruptible(
        milp, more_cost / money * 1e4, integrality=1, bounds=Bounds(0, 1), constraints=limits, options=options
    )
    better = picks.copy()
    if result.x is None:
        return better, np.inf
    better[unit[result.x > 0.5]] = option[result.x > 0.5]
    return better, -result.mip_dual_bound * money / 1e4


def _interruptible(function: Any, *arguments: Any, **options: Any) -> Any:
    """The solver does not listen for Ctrl-C, so it runs aside while this thread does."""
    done: SimpleQueue[tuple[Any, Exception | None]] = SimpleQueue()

    def work() -> None:
        try:
            done.put((function(*arguments, **options), None))
        except Exception as error:
            done.put((None, error))

    Thread(target=work, daemon=True).start()
    while True:
        try:
            result, error = done.get(timeout=0.2)
        except Empty:
            continue
        if error:
            raise error
        return result
