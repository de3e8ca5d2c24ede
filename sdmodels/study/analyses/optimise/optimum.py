"""What the optimiser found for one scenario."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.study.recommendation import ROUND_OFF
from sdmodels.study.scenarios import Case


@dataclass(frozen=True, kw_only=True)
class Plans:
    """Some plans that were run. Each array has a row per plan."""

    values: FloatArray  # a column per decision variable
    outputs: FloatArray  # a column per output
    feasible: BoolArray  # whether it keeps to the goal's limits


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """The best plan of one scenario, and the plans around it."""

    case: Case
    best: Plans  # one plan; if none was found within the limits, the one that came nearest
    as_case: Case  # the scenario, with the decision variables set as in the best plan
    curves: Sequence[Plans]  # along each decision variable in turn, with the others held at their best
    front: Plans | None  # the Pareto front of cost against availability
    runs: int  # the number of different plans that were run
    histories: int  # for each plan of the search; none in expected mode

    @property
    def feasible(self) -> bool:
        """Whether the best plan keeps to the goal's limits."""
        return bool(self.best.feasible[0])

    def row_on_curve(self, position: int) -> int:
        """Return the row of the best plan in the curve along this decision variable."""
        distances = np.abs(self.curves[position].values[:, position] - self.best.values[0, position])
        return int(distances.argmin())

    def matters(self, position: int) -> bool:
        """Return whether this decision variable changes any output.

        The year of a purchase that is not made does not. A variable with only one value is taken to matter.
        """
        outputs = self.curves[position].outputs
        return len(outputs) == 1 or not rows_are_equal(outputs)


def rows_are_equal(outputs: FloatArray) -> bool:
    """Return whether all plans have the same outputs, but for round-off."""
    return bool(np.allclose(outputs, outputs[0], rtol=ROUND_OFF, atol=0))
