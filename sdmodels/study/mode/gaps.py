"""When a gap between expected mode and the histories is beyond noise, and large enough to matter.

The tolerances are assumed. They lie above the error of either mode's time steps, which is held to 0.5%.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.engine.program import Output
from sdmodels.model.syntax import canonical
from sdmodels.study.mode.comparison import Comparison
from sdmodels.study.mode.estimator import standard_error
from sdmodels.study.mode.quantities import Quantities
from sdmodels.study.plan import Plan

TOLERANCE = 0.02  # as a share of the value
# The mean over the uncertain inputs, and the means at the ends of their ranges, serve chances and indices.
# Those are known less closely than a scenario's own value.
_TOLERANCES = {"draws": 0.05, "some draws": 0.15}
_TOLERANCE_OF_PART = 0.25  # over the ranges, unless the gap matters to the whole cost first
_SHARE_OF_DIFFERENCE = 0.2  # of what separates two plans, or the settings of a range
_STEP_ERROR = 0.005
BEYOND_NOISE = 4  # standard errors; many, since a study makes hundreds of comparisons
_MARGIN = 2  # standard errors, by which a gap must clear the tolerance to end the sampling early
_ROUND_OFF = 1e-9
_NO_UNITS = ("", "1", "dmnl", "dimensionless", "fraction")

Reason = Literal["value", "ranking", "limit"]


@dataclass(frozen=True)
class Gap:
    """The histories' mean less expected mode's value: of a quantity, or of its lead over another plan."""

    quantity: Output
    comparison: Comparison
    reason: Reason
    size: float  # without its sign
    std_error: float
    tolerance: float

    @property
    def matters(self) -> bool:
        return self.size > max(self.tolerance, BEYOND_NOISE * self.std_error)

    @property
    def is_settled(self) -> bool:
        """Whether more histories are unlikely to change `matters`."""
        margin = _MARGIN * self.std_error
        if self.matters:
            return self.size - margin > self.tolerance
        return self.size + margin <= self.tolerance

    @property
    def bound(self) -> float:
        """The most that the true gap is likely to be."""
        return self.size + _MARGIN * self.std_error


class Gauge:
    """Measures the gaps of one study."""

    def __init__(self, plan: Plan, quantities: Quantities) -> None:
        self._plan, self._quantities = plan, quantities
        names = [plan.roles.cost, plan.goal and plan.goal.output]
        self.criteria = list(dict.fromkeys(plan.outputs[name] for name in names if name))

    def level(self, quantity: Output, expected: FloatArray, mean: FloatArray) -> float:
        """What a tolerance is a share of. `expected` and `mean` hold all watched quantities.

        For an availability it is the unavailability, and for a part of the cost the whole cost.
        """
        quantities = self._quantities
        if quantities.cost and quantity in quantities.cost_parts.values():
            quantity = quantity if quantity in quantities.outputs else quantities.cost
        values = np.array([expected, mean])[:, quantities.column(quantity)]
        level = float(np.abs(values).max())
        if self._is_share(quantity):
            whole = 100 if level > 1 + _ROUND_OFF and self._is_availability(quantity) else 1
            lacking = max(float(np.abs(whole - values).max()), _ROUND_OFF * whole)
            level = min(level, lacking)
        return max(level, _ROUND_OFF)

    def _is_availability(self, quantity: Output) -> bool:
        name = self._plan.roles.availability
        return name is not None and quantity == self._plan.outputs[name]

    def _is_share(self, quantity: Output) -> bool:
        flat, (key, reduction) = self._plan.flat, quantity
        has_no_units = canonical(flat.units(flat.variables[key])) in _NO_UNITS
        is_output = quantity in self._quantities.outputs
        return self._is_availability(quantity) or (
            is_output and has_no_units and reduction in ("mean", "min")
        )

    def tolerance(self, quantity: Output, kind: str, expected_by_row: FloatArray, gap: FloatArray) -> float:
        expected = expected_by_row.mean(axis=0)
        share, level = _TOLERANCES.get(kind, TOLERANCE), self.level(quantity, expected, expected + gap)
        cost = self._quantities.cost
        if kind in _TOLERANCES and cost and quantity in self._quantities.cost_parts.values():
            whole = self.level(cost, expected, expected + gap)
            return max(share * level, min(share * whole, _TOLERANCE_OF_PART * level))
        return share * level

    def of_value(self, comparison: Comparison, quantity: Output) -> Gap:
        column, kind = self._quantities.column(quantity), comparison.settings.kind
        tolerance = self.tolerance(quantity, kind, comparison.expected_by_row, comparison.gap)
        if quantity in self.criteria and kind in ("plans", "draws"):
            # A large fixed cost must not hide a gap that is as large as all that the range changes.
            values = comparison.expected_by_row[:, column]
            variation = np.median(values) - values.min()
            tolerance = min(tolerance, max(_SHARE_OF_DIFFERENCE * variation, _ROUND_OFF * tolerance))
        size, error = abs(comparison.gap[column]), comparison.std_error[column]
        return Gap(quantity, comparison, "value", size, error, tolerance)

    def of_ranking(self, comparisons: Sequence[Comparison]) -> Iterator[Gap]:
        """For the lead of the strategy that expected mode puts first, over each of the others."""
        rivals = [one for one in comparisons if one.case.strategy and self.reaches_target(one.expected)]
        for quantity in self.criteria if rivals else ():
            column = self._quantities.column(quantity)
            leader = min(rivals, key=lambda one: self.sign(quantity) * one.expected[column])
            for other in rivals:
                differences = other.gaps[:, column] - leader.gaps[:, column]
                lead = abs(other.expected[column] - leader.expected[column])
                tolerance = max(_SHARE_OF_DIFFERENCE * lead, _ROUND_OFF * abs(leader.expected[column]))
                further = max(leader, other, key=lambda one: abs(one.gap[column]))
                size, error = abs(differences.mean()), float(standard_error(differences))
                yield Gap(quantity, further, "ranking", size, error, tolerance)

    def of_limits(self, comparison: Comparison) -> Iterator[Gap]:
        """For each target or limit that has expected mode on one side, and the histories on the other."""
        for quantity, limit in self._limits():
            column = self._quantities.column(quantity)
            expected, mean = comparison.expected[column], comparison.mean[column]
            if comparison.case.strategy and min(expected, mean) <= limit <= max(expected, mean):
                step_error = _STEP_ERROR * self.level(quantity, comparison.expected, comparison.mean)
                tolerance = max(abs(limit - expected), step_error)
                yield Gap(
                    quantity,
                    comparison,
                    "limit",
                    abs(mean - expected),
                    comparison.std_error[column],
                    tolerance,
                )

    def _limits(self) -> Iterator[tuple[Output, float]]:
        plan = self._plan
        if plan.roles.availability and plan.roles.target is not None:
            yield plan.outputs[plan.roles.availability], plan.roles.target
        for name, ends in plan.goal.limits.items() if plan.goal else ():
            yield from ((plan.outputs[name], end) for end in ends)

    def sign(self, quantity: Output) -> int:
        """1 if less is better, and -1 if more is."""
        goal = self._plan.goal
        return goal.sign if goal and quantity == self._plan.outputs[goal.output] else 1

    def reaches_target(self, values: FloatArray) -> bool:
        roles = self._plan.roles
        if roles.availability is None:
            return True
        return bool(values[self._quantities.column(self._plan.outputs[roles.availability])] >= roles.floor)
