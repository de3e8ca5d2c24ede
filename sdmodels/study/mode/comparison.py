"""Histories beside expected mode, at one or more settings of a scenario's inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sdmodels.arrays import FloatArray
from sdmodels.engine.program import Output
from sdmodels.study.mode.estimator import Regression, WeightedHistories, regression, standard_error
from sdmodels.study.mode.simulator import Simulator, Stream
from sdmodels.study.scenarios import Case

Kind = Literal["usual", "draws", "some draws", "plans", "units"]


@dataclass(frozen=True)
class InputRows:
    """Rows of inputs for a scenario: its usual values, or some from the ranges that the study explores."""

    case: Case
    kind: Kind = "usual"
    columns: Mapping[str, FloatArray] = field(default_factory=dict)  # by key

    @property
    def rows(self) -> int:
        return max(map(len, self.columns.values()), default=1)

    def at(self, rows: NDArray[Any]) -> dict[str, FloatArray]:
        return {key: values[rows] for key, values in self.columns.items()}


class Comparison:
    """The histories take the rows in turn. Each array has a column per quantity."""

    histories: WeightedHistories
    regression: Regression
    gaps: FloatArray  # each history's adjusted value, less expected mode's at its row

    def __init__(
        self,
        simulator: Simulator,
        settings: InputRows,
        quantities: Sequence[Output],
        stream: Stream,
        count: int,
    ) -> None:
        self.settings, self.case = settings, settings.case
        self._simulator, self._quantities, self._stream = simulator, quantities, stream
        table = simulator.runner.many(
            self.case, settings.columns, settings.rows, quantities, None, lambda _: "a check of expected mode"
        )
        self.expected_by_row = np.nan_to_num(table)
        self._fit(self._run(0, count))

    def __len__(self) -> int:
        return len(self.histories)

    def extend(self, count: int) -> None:
        """To this many histories in all."""
        if count > len(self):
            self._fit(self.histories + self._run(len(self), count))

    def _run(self, start: int, stop: int) -> WeightedHistories:
        numbers = np.arange(start, stop)
        varied = self.settings.at(numbers % self.settings.rows)
        return self._simulator.histories(self.case, varied, self._stream, numbers, self._quantities)

    def _fit(self, histories: WeightedHistories) -> None:
        self.histories = histories
        self.row_of_history = np.arange(len(histories)) % self.settings.rows
        expected = self.expected_by_row[self.row_of_history]
        self.regression = regression(histories, expected)
        self.gaps = self.regression.adjusted(histories, expected) - expected
        self.expected = self.expected_by_row.mean(axis=0)
        self.gap = self.gaps.mean(axis=0)
        self.mean = self.expected + self.gap
        self.std_error = standard_error(self.gaps + self.expected)
