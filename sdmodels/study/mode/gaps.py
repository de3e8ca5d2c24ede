"""Judges whether Jensen's gap, E[f(X)] - f(E[X]), is large enough to rule out expected mode.

A gap matters if it is both statistically significant and above a tolerance:

    |gap| > max(tolerance, SIGNIFICANT_ERRORS · standard error)

It can matter to a value itself, to the ranking of the strategies, or to whether a limit is met. The
tolerances are assumed. They lie above the error of either mode's time steps, which is held to 0.5%.

References
----------
Jensen, Sur les fonctions convexes et les inégalités entre les valeurs moyennes, Acta Mathematica 30, 1906.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.engine.program import Output
from sdmodels.study.mode.comparison import Comparison, Kind
from sdmodels.study.mode.estimator import standard_error
from sdmodels.study.mode.quantities import Quantities
from sdmodels.study.plan import Plan

# The tolerance on a value, as a share of it.
VALUE_TOLERANCE = 0.02
# Means over the uncertain inputs serve probabilities and sensitivity indices, which are less precise anyway.
_UNCERTAINTY_TOLERANCES: dict[Kind, float] = {"draws": 0.05, "some draws": 0.15}
# There, a part of the cost is measured against the whole cost, but may be off by this share at most.
_COST_PART_TOLERANCE = 0.25
# The tolerance on the difference between two plans, or across a range, as a share of that difference.
_DIFFERENCE_TOLERANCE = 0.2
# A gap that crosses a limit must still exceed this relative error, which the time step alone can cause.
_STEP_ERROR = 0.005

# A significant gap has this many standard errors. It is high, since a study makes hundreds of comparisons.
SIGNIFICANT_ERRORS = 4
# The half-width of a gap's confidence interval, in standard errors: about 95%.
_CONFIDENCE_ERRORS = 2
# A relative difference below this is round-off. It also keeps tolerances above zero.
_ROUND_OFF = 1e-9

Reason = Literal["value", "ranking", "limit"]


@dataclass(frozen=True)
class Gap:
    """The mean over histories less expected mode's value, of a quantity or of its lead over another plan."""

    quantity: Output
    comparison: Comparison
    reason: Reason  # why it might matter
    size: float  # without its sign
    std_error: float
    tolerance: float

    @property
    def matters(self) -> bool:
        return self.size > max(self.tolerance, SIGNIFICANT_ERRORS * self.std_error)

    @property
    def is_settled(self) -> bool:
        """Whether more histories are unlikely to change `matters`."""
        if self.matters:
            return self.size - _CONFIDENCE_ERRORS * self.std_error > self.tolerance
        return self.upper_bound <= self.tolerance

    @property
    def upper_bound(self) -> float:
        """The upper confidence limit of its size."""
        return self.size + _CONFIDENCE_ERRORS * self.std_error


class GapAssessor:
    """Sets the tolerances of one study, and measures its gaps against them."""

    def __init__(self, plan: Plan, quantities: Quantities) -> None:
        self._plan = plan
        self._quantities = quantities
        names = [plan.roles.cost]
        if plan.goal:
            names.append(plan.goal.output)
        # The outputs by which plans are ranked.
        self.objectives = list(dict.fromkeys(plan.outputs[name] for name in names if name))

    def magnitude(self, quantity: Output, expected: FloatArray, mean: FloatArray) -> float:
        """The base of a quantity's relative tolerances: the larger of its values in the two modes.

        For an availability near 1 it is the unavailability. For a part of the cost that is not an output
        itself, it is the whole cost. `expected` and `mean` hold all the watched quantities.
        """
        quantities = self._quantities
        if quantities.cost and quantities.is_cost_part(quantity) and quantity not in quantities.outputs:
            quantity = quantities.cost
        values = np.array([expected, mean])[:, quantities.column(quantity)]
        magnitude = float(np.abs(values).max())
        if self._is_fraction(quantity):
            is_percentage = magnitude > 1 + _ROUND_OFF and self._is_availability(quantity)
            whole = 100 if is_percentage else 1
            complement = max(float(np.abs(whole - values).max()), _ROUND_OFF * whole)
            magnitude = min(magnitude, complement)
        return max(magnitude, _ROUND_OFF)

    def _is_availability(self, quantity: Output) -> bool:
        name = self._plan.roles.availability
        return name is not None and quantity == self._plan.outputs[name]

    def _is_fraction(self, quantity: Output) -> bool:
        """Whether it is the availability, or an output that may be one: a dimensionless mean or minimum."""
        if self._is_availability(quantity):
            return True
        key, reduction = quantity
        flat = self._plan.flat
        is_dimensionless = not flat.shown_units(flat.variables[key])
        return quantity in self._quantities.outputs and is_dimensionless and reduction in ("mean", "min")

    def tolerance(self, quantity: Output, kind: Kind, expected_by_row: FloatArray, gap: FloatArray) -> float:
        """The largest gap that is acceptable in the mean over these rows, in the quantity's unit."""
        expected = expected_by_row.mean(axis=0)
        share = _UNCERTAINTY_TOLERANCES.get(kind, VALUE_TOLERANCE)
        magnitude = self.magnitude(quantity, expected, expected + gap)
        cost = self._quantities.cost
        if kind in _UNCERTAINTY_TOLERANCES and cost and self._quantities.is_cost_part(quantity):
            whole_cost = self.magnitude(cost, expected, expected + gap)
            return max(share * magnitude, min(share * whole_cost, _COST_PART_TOLERANCE * magnitude))
        return share * magnitude

    def value_gap(self, comparison: Comparison, quantity: Output) -> Gap:
        """The gap in the quantity itself."""
        column = self._quantities.column(quantity)
        kind = comparison.inputs.kind
        tolerance = self.tolerance(quantity, kind, comparison.expected_by_row, comparison.gap)
        if quantity in self.objectives and kind in ("plans", "draws"):
            # A large fixed cost must not hide a gap that is as large as the whole effect of the range.
            values = comparison.expected_by_row[:, column]
            variation = np.median(values) - values.min()
            tolerance = min(tolerance, max(_DIFFERENCE_TOLERANCE * variation, _ROUND_OFF * tolerance))
        return Gap(
            quantity=quantity,
            comparison=comparison,
            reason="value",
            size=abs(comparison.gap[column]),
            std_error=comparison.std_error[column],
            tolerance=tolerance,
        )

    def ranking_gaps(self, comparisons: Sequence[Comparison]) -> Iterator[Gap]:
        """The gaps in the lead that expected mode's best strategy has over each of the others."""
        strategies = [
            comparison
            for comparison in comparisons
            if comparison.case.strategy and self.reaches_target(comparison.expected)
        ]
        if not strategies:
            return
        for quantity in self.objectives:
            column = self._quantities.column(quantity)
            leader = min(strategies, key=lambda strategy: self.sign(quantity) * strategy.expected[column])
            for rival in strategies:
                # The strategies have common random numbers, so their histories are compared in pairs.
                differences = rival.gaps[:, column] - leader.gaps[:, column]
                lead = abs(rival.expected[column] - leader.expected[column])
                yield Gap(
                    quantity=quantity,
                    comparison=max(leader, rival, key=lambda strategy: abs(strategy.gap[column])),
                    reason="ranking",
                    size=abs(differences.mean()),
                    std_error=float(standard_error(differences)),
                    tolerance=max(_DIFFERENCE_TOLERANCE * lead, _ROUND_OFF * abs(leader.expected[column])),
                )

    def limit_gaps(self, comparison: Comparison) -> Iterator[Gap]:
        """A gap for each target or limit that lies between expected mode's value and the histories' mean."""
        for quantity, limit in self._limits():
            column = self._quantities.column(quantity)
            expected = comparison.expected[column]
            mean = comparison.mean[column]
            if comparison.case.strategy and min(expected, mean) <= limit <= max(expected, mean):
                step_error = _STEP_ERROR * self.magnitude(quantity, comparison.expected, comparison.mean)
                yield Gap(
                    quantity=quantity,
                    comparison=comparison,
                    reason="limit",
                    size=abs(mean - expected),
                    std_error=comparison.std_error[column],
                    tolerance=max(abs(limit - expected), step_error),
                )

    def _limits(self) -> Iterator[tuple[Output, float]]:
        """The availability target and the optimiser's constraints."""
        plan = self._plan
        if plan.roles.availability and plan.roles.target is not None:
            yield plan.outputs[plan.roles.availability], plan.roles.target
        if plan.goal:
            for name, bounds in plan.goal.limits.items():
                for bound in bounds:
                    yield plan.outputs[name], bound

    def sign(self, quantity: Output) -> int:
        """1 if less is better, and -1 if more is."""
        goal = self._plan.goal
        if goal and quantity == self._plan.outputs[goal.output]:
            return goal.sign
        return 1

    def reaches_target(self, values: FloatArray) -> bool:
        """Whether these values of the watched quantities meet the availability target, if there is one."""
        roles = self._plan.roles
        if roles.availability is None:
            return True
        column = self._quantities.column(self._plan.outputs[roles.availability])
        return bool(values[column] >= roles.min_availability)
