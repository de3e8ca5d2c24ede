"""What Sobol's and Morris's methods share: SALib's form of the inputs, and a test for round-off."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.errors import InputError
from sdmodels.files import limits
from sdmodels.study.plan import Plan
from sdmodels.study.uncertainty import Uncertain, dimensions, draw_inputs

_NUDGED = 64
_ROUND_OFF_OF_MEANS = 1e-9


def problem_for(uncertain: Sequence[Uncertain]) -> tuple[dict[str, Any], int]:
    """The problem, and its number of factors."""
    groups = [f"g{number}" for number, one in enumerate(uncertain) for _ in range(one.dimensions)]
    grouped = len(groups) > len(uncertain)
    if grouped and len(uncertain) == 1:
        groups.append("idle")  # SALib refuses a single group
    # SALib gets the unit cube, since its own "bounds" mean something else for each distribution.
    problem = {
        "num_vars": len(groups),
        "names": [f"x{i}" for i in range(len(groups))],
        "bounds": [[0, 1]] * len(groups),
    }
    return problem | ({"groups": groups} if grouped else {}), len(set(groups))


def refuse_too_many(plan: Plan, samples: int, runs_each: int) -> None:
    if samples * runs_each * (dimensions(plan.uncertain) + len(plan.outputs)) > limits.SAMPLE_VALUES:
        raise InputError(
            f"{samples:,} samples of {len(plan.uncertain)} inputs are too many. Use fewer.",
            plan.origin.place("sensitivity"),
        )


class Sample:
    """The values of the inputs. Some rows are repeated twice at the end, nudged by a hair and by two."""

    def __init__(self, uncertain: Sequence[Uncertain], cube: FloatArray, stride: int) -> None:
        self.rows, repeated = len(cube), np.arange(0, len(cube), stride)[:_NUDGED]
        self.runs, random = self.rows + 2 * len(repeated), np.random.default_rng(0)
        self.stride, self.columns = stride, {}
        for key, values in draw_inputs(uncertain, cube).items():
            # Both lie on one side of the value, so no step of the model falls between them.
            nudges = 1 + 1e-11 * random.uniform(0.5, 1, (2, len(repeated))).cumsum(axis=0)
            nudged = np.clip(values[repeated] * nudges, values.min(), values.max())
            self.columns[key] = np.concatenate([values, nudged.ravel()])
        self._largest = max(np.abs(values).max() for values in self.columns.values())

    def groups(self, simulated: int) -> IntArray:
        """The rows of one base sample or trajectory share their histories. Only so many get any."""
        groups = np.arange(self.runs) // self.stride
        return np.where(groups < simulated, groups, -1)

    def varies_within_groups(self, output: FloatArray, size: float = 0) -> bool:
        """For a mean over histories, which differs from group to group by its noise alone."""
        changes = np.ptp(output[: self.rows].reshape(-1, self.stride), axis=1)
        return bool(changes.max() > _ROUND_OFF_OF_MEANS * max(np.abs(output).max(), size))

    def varies(self, output: FloatArray, size: float = 0) -> bool:
        """`size` is that of the numbers of which the output is a difference."""
        spread = np.ptp(output[: self.rows])
        if not spread > 1e-12 * max(np.abs(output).max(), size):
            return False
        # What is left of a cancellation has no size to compare with. But it jumps at the least nudge.
        jumps = np.ptp(output[self.rows :].reshape(2, -1), axis=0).max() > 0.02 * spread
        return not (jumps and spread < 1e-7 * max(1, self._largest))
