"""Estimates Jensen's gap, by running histories and expected mode on the same inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.engine.program import Output
from sdmodels.study.mode.estimator import ControlRegression, WeightedHistories, fit_controls, standard_error
from sdmodels.study.mode.simulator import Simulator, Stream
from sdmodels.study.scenarios import Case

# Where rows of inputs come from: the scenario's own values, draws of the uncertain inputs, those draws that
# lie at one end of a range, plans of the optimiser, or units of a fleet.
Kind = Literal["usual", "draws", "some draws", "plans", "units"]


@dataclass(frozen=True)
class InputRows:
    """Rows of inputs for a scenario. With no columns, there is one row: the scenario's own values."""

    case: Case
    kind: Kind = "usual"
    columns: Mapping[str, FloatArray] = field(default_factory=dict)  # by key

    @property
    def rows(self) -> int:
        return max(map(len, self.columns.values()), default=1)

    def at(self, rows: NDArray[Any]) -> dict[str, FloatArray]:
        """The columns, at the rows that an index or a mask selects."""
        return {key: values[rows] for key, values in self.columns.items()}


class Comparison:
    """Both modes on some rows of inputs. The histories take the rows in turn.

    The last axis of each array of values is the quantity.
    """

    expected_by_row: FloatArray  # expected mode's values
    expected: FloatArray  # their mean over the rows
    histories: WeightedHistories
    row_of_history: IntArray
    regression: ControlRegression
    gaps: FloatArray  # each history's adjusted value, less expected mode's value at its row
    gap: FloatArray  # the mean of `gaps`
    mean: FloatArray  # the estimate of the mean over histories
    std_error: FloatArray  # of `mean`, and so of `gap`

    def __init__(
        self,
        simulator: Simulator,
        inputs: InputRows,
        quantities: Sequence[Output],
        stream: Stream,
        histories: int,
    ) -> None:
        self.inputs = inputs
        self.case = inputs.case
        self._simulator = simulator
        self._quantities = quantities
        self._stream = stream
        table = simulator.runner.run_many(
            self.case, inputs.columns, inputs.rows, quantities, None, lambda _: "a check of expected mode"
        )
        self.expected_by_row = np.nan_to_num(table)
        self.expected = self.expected_by_row.mean(axis=0)
        self._estimate(self._simulate(0, histories))

    def __len__(self) -> int:
        return len(self.histories)

    def extend(self, histories: int) -> None:
        """Runs more histories, until there are this many in all."""
        if histories > len(self):
            self._estimate(self.histories + self._simulate(len(self), histories))

    def _simulate(self, start: int, stop: int) -> WeightedHistories:
        numbers = np.arange(start, stop)
        varied = self.inputs.at(numbers % self.inputs.rows)
        return self._simulator.histories(self.case, varied, self._stream, numbers, self._quantities)

    def _estimate(self, histories: WeightedHistories) -> None:
        self.histories = histories
        self.row_of_history = np.arange(len(histories)) % self.inputs.rows
        expected = self.expected_by_row[self.row_of_history]
        self.regression = fit_controls(histories, expected)
        self.gaps = self.regression.adjusted(histories, expected) - expected
        self.gap = self.gaps.mean(axis=0)
        self.mean = self.expected + self.gap
        self.std_error = standard_error(self.gaps + self.expected)
