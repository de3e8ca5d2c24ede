"""Picks one option for each unit, at the least cost within a budget: a multiple-choice knapsack problem.

With x_ij = 1 if unit i takes option j, which has the cost c_ij and the spending s_ij,

    minimise Σ c_ij·x_ij    subject to    Σ s_ij·x_ij ≤ B,    Σ_j x_ij = 1 for each i,    x_ij in {0, 1}

A large fleet is too slow for a general solver, so there are three stages.

1. Lagrangian relaxation. At a price λ ≥ 0 on spending, each unit takes the option with the least
   c_ij + λ·s_ij. Bisection finds the least λ at which these picks fit the budget. That gives a good
   allocation, and the lower bound L = Σ_i min_j (c_ij + λ·s_ij) - λ·B on the cost of any other.
2. Reduction. The reduced cost of an option is its c_ij + λ·s_ij less the least of its unit. An allocation
   with that option costs at least L plus the reduced cost, so most options cannot improve on stage 1.
3. The core. SciPy's `milp` solves for the units that still have a choice, by branch and bound.

References
----------
Kellerer, Pferschy and Pisinger, Knapsack Problems, Springer, 2004, chapter 11.
Fisher, "The Lagrangian relaxation method for solving integer programming problems", Management Science 27(1),
1981.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IndexArray

# Spending may exceed the budget by this share, so that round-off does not reject an exact fit.
_BUDGET_ROUND_OFF = 1e-12
# The bisection is on the logarithm of the price. So many steps narrow this range to machine precision.
_MIN_PRICE = 1e-12
_MAX_PRICE = 1e12
_BISECTION_STEPS = 60
# Reduced costs are compared to this many digits of the gap, and with this share of it to spare.
_GAP_DIGITS = 9
_GAP_ROUND_OFF = 1e-9

# The solver's work is limited by size and not by time, which would make the result depend on the machine.
_MAX_CORE_UNITS = 300
_MAX_NODES = 5_000
# The solver stops when it could save no more than this share of the whole cost.
_RELATIVE_GAP = 1e-7
# The largest coefficients are scaled to these, so that the solver's absolute tolerances are negligible.
_OBJECTIVE_SCALE = 1e4
_BUDGET_SCALE = 1e6
# A gap is divided by, so it is taken to be at least this.
_TINY_GAP = 1e-300
# The solver's binary variables are floats, near 0 or near 1.
_TAKEN_ABOVE = 0.5
# While the solver runs, Ctrl-C is noticed within this many seconds.
_POLL_SECONDS = 0.2


@dataclass(frozen=True, kw_only=True)
class Allocation:
    """An option for each unit."""

    picks: IndexArray  # the column of each unit's option
    feasible: bool  # whether the budget can be kept at all; if not, the picks are those that spend least
    optimality_gap: float  # the most that any other allocation could save


@dataclass(frozen=True, kw_only=True)
class _Knapsack:
    cost: FloatArray
    spending: FloatArray
    budget: float

    def total_cost(self, picks: IndexArray) -> float:
        return float(picked(self.cost, picks).sum())

    def unspent(self, picks: IndexArray) -> float:
        return float(self.budget - picked(self.spending, picks).sum())

    def fits(self, picks: IndexArray) -> bool:
        return bool(picked(self.spending, picks).sum() <= self.budget)

    def priced_cost(self, price: float) -> FloatArray:
        return self.cost + price * self.spending

    def picks_at(self, price: float) -> IndexArray:
        return np.asarray(self.priced_cost(price).argmin(axis=1))

    def least_spending_picks(self) -> IndexArray:
        """Of the options that spend equally little, a unit takes the cheapest."""
        allowed_spending = np.where(np.isinf(self.cost), np.inf, self.spending)
        return np.lexsort((self.cost, allowed_spending))[:, 0]


def picked(table: FloatArray, picks: IndexArray) -> FloatArray:
    """Return each unit's entry for its pick, from a table with a row per unit and a column per option."""
    return table[np.arange(len(table)), picks]


def allocate(cost: FloatArray, spending: FloatArray, budget: float) -> Allocation:
    """Return the allocation with the least total cost whose total spending is within the budget.

    Parameters
    ----------
    cost, spending : a row for each unit, and a column for each option. A barred option has an infinite cost.
    budget : in the unit of `spending`.
    """
    problem = _Knapsack(cost=cost, spending=spending, budget=budget + _BUDGET_ROUND_OFF * abs(budget))
    least_spending = problem.least_spending_picks()
    if not problem.fits(least_spending):
        return Allocation(picks=least_spending, feasible=False, optimality_gap=0)
    cheapest = problem.picks_at(0)
    if problem.fits(cheapest):
        return Allocation(picks=cheapest, feasible=True, optimality_gap=0)

    picks, price = _lagrangian_picks(problem, least_spending)
    priced_cost = problem.priced_cost(price)
    lower_bound = priced_cost.min(axis=1).sum() - price * problem.budget
    gap = problem.total_cost(picks) - lower_bound

    reduced_costs = priced_cost - priced_cost.min(axis=1, keepdims=True)
    is_open = _open_options(reduced_costs, picks, gap)
    if not is_open.any():
        return Allocation(picks=picks, feasible=True, optimality_gap=0)

    outside_core = _units_outside_core(reduced_costs, is_open, gap)
    core_is_complete = not is_open[outside_core].any()
    is_open[outside_core] = False
    core_picks, max_core_saving = _solve_core(problem, picks, is_open, gap)
    if core_is_complete:
        # The solver saw every option that could help, so its bound holds for the whole problem.
        gap = min(gap, max_core_saving)
    saving = problem.total_cost(picks) - problem.total_cost(core_picks)
    if problem.fits(core_picks) and saving > 0:
        picks = core_picks
        gap -= saving
    return Allocation(picks=picks, feasible=True, optimality_gap=max(gap, 0))


def _lagrangian_picks(problem: _Knapsack, least_spending: IndexArray) -> tuple[IndexArray, float]:
    """Return picks that fit the budget, and the price on spending at which the units' own picks just fit."""
    low_price = _MIN_PRICE
    high_price = _MAX_PRICE
    for _ in range(_BISECTION_STEPS):
        middle = (low_price * high_price) ** 0.5
        if problem.fits(problem.picks_at(middle)):
            high_price = middle
        else:
            low_price = middle
    picks = problem.picks_at(high_price)
    if not problem.fits(picks):
        picks = least_spending

    # Units that are indifferent at just that price take up the rest of the budget, as far as it goes.
    overspending_picks = problem.picks_at(low_price)
    extra_spending = picked(problem.spending, overspending_picks) - picked(problem.spending, picks)
    is_affordable = np.cumsum(np.maximum(extra_spending, 0)) <= problem.unspent(picks)
    filled_picks = np.where((extra_spending > 0) & is_affordable, overspending_picks, picks)
    if problem.fits(filled_picks):
        picks = filled_picks
    return picks, high_price


def _open_options(reduced_costs: FloatArray, picks: IndexArray, gap: float) -> BoolArray:
    """Mark the options that a better allocation could hold. A unit that has no choice gets no marks."""
    is_open = reduced_costs <= gap * (1 + _GAP_ROUND_OFF)
    is_open[np.arange(len(picks)), picks] = True
    is_open[is_open.sum(axis=1) == 1] = False
    return is_open


def _units_outside_core(reduced_costs: FloatArray, is_open: BoolArray, gap: float) -> IndexArray:
    """Return all units but the `_MAX_CORE_UNITS` whose second-best option has the least reduced cost."""
    second_best = np.sort(np.where(is_open, reduced_costs, np.inf), axis=1)[:, 1]
    decimals = _GAP_DIGITS - int(np.log10(max(gap, _GAP_ROUND_OFF)))
    # Ties are broken at random, since a varied core can fill the budget more exactly.
    tie_breakers = np.random.default_rng(0).random(len(second_best))
    return np.lexsort((tie_breakers, second_best.round(decimals)))[_MAX_CORE_UNITS:]


def _solve_core(
    problem: _Knapsack, picks: IndexArray, is_open: BoolArray, gap: float
) -> tuple[IndexArray, float]:
    """Return the best picks that the solver finds among the open options, and a bound on what any could save.

    There is a binary variable for each open option. Its cost and spending count from the unit's present pick.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    units, options = np.nonzero(is_open)
    extra_cost = problem.cost[units, options] - problem.cost[units, picks[units]]
    extra_spending = problem.spending[units, options] - problem.spending[units, picks[units]]
    largest_cost = np.abs(extra_cost).max() or 1
    largest_spending = np.abs(extra_spending).max() or 1

    _, unit_rows = np.unique(units, return_inverse=True)
    options_by_unit = csr_array((np.ones(len(units)), (unit_rows, np.arange(len(units)))))
    one_option_each = LinearConstraint(options_by_unit, 1, 1)
    within_budget = LinearConstraint(
        extra_spending / largest_spending * _BUDGET_SCALE,
        ub=problem.unspent(picks) / largest_spending * _BUDGET_SCALE,
    )
    # The solver's gap is relative to its objective, which is the saving. That is at most `gap`.
    solver_gap = _RELATIVE_GAP * np.abs(picked(problem.cost, picks)).sum() / max(gap, _TINY_GAP)
    solve = partial(
        milp,
        extra_cost / largest_cost * _OBJECTIVE_SCALE,
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=[one_option_each, within_budget],
        options={"mip_rel_gap": min(solver_gap, 1), "node_limit": _MAX_NODES, "presolve": False},
    )
    solution = _call_interruptibly(solve)

    core_picks = picks.copy()
    if solution.x is None:
        return core_picks, np.inf
    is_taken = solution.x > _TAKEN_ABOVE
    core_picks[units[is_taken]] = options[is_taken]
    return core_picks, -solution.mip_dual_bound * largest_cost / _OBJECTIVE_SCALE


def _call_interruptibly(function: Callable[[], Any]) -> Any:
    """The solver does not listen for Ctrl-C, so it runs in another thread while this one does."""
    results: SimpleQueue[tuple[Any, Exception | None]] = SimpleQueue()

    def work() -> None:
        try:
            results.put((function(), None))
        except Exception as error:
            results.put((None, error))

    Thread(target=work, daemon=True).start()
    while True:
        try:
            result, error = results.get(timeout=_POLL_SECONDS)
        except Empty:
            continue
        if error:
            raise error
        return result
