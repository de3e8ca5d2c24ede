"""The means of outputs at many rows of inputs, each output in the mode that was chosen for it.

A simulated output's mean is expected mode's value at that row, plus the gap that the row's histories show.
The coefficients of the control variates come from the most specific source that has enough data:

| Rows | Histories in a row | Coefficients |
|---|---|---|
| Variations of one scenario | Few | The scenario's, shared by all rows |
| Variations of one scenario | Many | The row's own, or the scenario's where the row has too few failures |
| Units of a fleet | Few | A response surface over the units |
| Units of a fleet | Many | The unit's own |
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.engine.program import Output
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.estimator import (
    ControlRegression,
    WeightedHistories,
    fit_controls,
    fit_intercept,
    standard_error,
)
from sdmodels.study.mode.quantities import unique
from sdmodels.study.mode.simulator import Simulator, Stream
from sdmodels.study.mode.surface import ControlSurface
from sdmodels.study.runner import BATCH_RUNS
from sdmodels.study.scenarios import Case

# Outputs that the choice of mode did not watch get their shared coefficients from this many histories.
_PILOT_HISTORIES = 2048
# With this many histories, a row or a unit has enough data to fit its own coefficients.
_MIN_HISTORIES_FOR_ROW_FIT = 256
_MIN_HISTORIES_FOR_UNIT_FIT = 2048
# With fewer histories than this, a standard error says too little, and is left at zero.
_MIN_HISTORIES_FOR_ERROR = 4


@dataclass(frozen=True)
class Sampling:
    """Which histories each row of inputs gets."""

    stream: Stream
    histories: int  # for each row; an even number
    groups: IntArray  # by row: those of one group have common random numbers, and -1 gets no histories
    are_units: bool = False  # whether the rows may differ widely, and each row's mean is reported


@dataclass(frozen=True)
class Means:
    """Each array has a row per row of inputs, and a column per output."""

    expected: FloatArray  # expected mode's values
    halves: tuple[FloatArray, FloatArray]  # the means of each half of the histories, with independent errors
    std_errors: FloatArray

    @property
    def values(self) -> FloatArray:
        """The means over all the histories."""
        first, second = self.halves
        if first is second:
            return first
        return (first + second) / 2


def means_at(
    choice: ModeChoice,
    case: Case,
    varied: Mapping[str, FloatArray],
    outputs: Sequence[Output],
    sampling: Sampling,
    task: tuple[str, int] | None,
    which: Callable[[int], str],
    expected: FloatArray | None = None,
) -> Means:
    """The means of `outputs` in a scenario, at each row of inputs.

    Parameters
    ----------
    varied : for each input's key, its value in each row.
    task : the name and size of a progress bar, if there is one.
    which : describes a row, given its number, for error messages.
    expected : the values of `outputs_in_expected_mode`, if those runs have been made.
    """
    rows = len(sampling.groups)
    simulated = _with_gaps(choice, outputs) if sampling.histories else []
    computed = outputs_in_expected_mode(choice, outputs, sampling.histories)

    if expected is None or expected.shape[1] < len(computed):
        expected = choice.runner.run_many(case, varied, rows, computed, task, which)
    if not simulated:
        return Means(expected=expected, halves=(expected, expected), std_errors=np.zeros(expected.shape))

    # These have a last column that stays zero, for the outputs in expected mode.
    first_gaps, second_gaps, std_errors = np.zeros((3, rows, len(simulated) + 1))
    centres = np.nan_to_num(expected[:, [computed.index(output) for output in simulated]])
    for batch, raw_gaps in _RowSampler(choice, case, varied, simulated, centres, sampling).gaps():
        gaps = choice.applied_gaps(raw_gaps, simulated)
        first_half, second_half = np.split(gaps, 2, axis=1)
        first_gaps[batch, :-1] = first_half.mean(axis=1)
        second_gaps[batch, :-1] = second_half.mean(axis=1)
        if sampling.histories >= _MIN_HISTORIES_FOR_ERROR:
            std_errors[batch, :-1] = standard_error(gaps.swapaxes(0, 1))

    expected = expected[:, : len(outputs)]
    columns = [simulated.index(output) if output in simulated else -1 for output in outputs]
    return Means(
        expected=expected,
        halves=(expected + first_gaps[:, columns], expected + second_gaps[:, columns]),
        std_errors=std_errors[:, columns],
    )


def start_histories_at(
    choice: ModeChoice,
    case: Case,
    varied: Mapping[str, FloatArray],
    outputs: Sequence[Output],
    sampling: Sampling,
) -> None:
    """Starts the histories that `means_at` will ask for, at rows that are not units of a fleet."""
    simulated = _with_gaps(choice, outputs) if sampling.histories else []
    if not simulated:
        return
    for batch in _batches(np.flatnonzero(sampling.groups >= 0), sampling):
        distinct = _DistinctHistories(choice.simulator, case, varied, simulated, batch, sampling)
        choice.simulator.start_histories(
            case, distinct.inputs, sampling.stream, distinct.numbers, _recorded(choice, simulated)
        )


def outputs_in_expected_mode(choice: ModeChoice, outputs: Sequence[Output], histories: int) -> list[Output]:
    """What `means_at` runs in expected mode: the outputs, and then any other quantity whose gap it needs."""
    simulated = _with_gaps(choice, outputs) if histories else []
    return [*outputs, *(output for output in simulated if output not in outputs)]


def histories_at(
    choice: ModeChoice,
    case: Case,
    varied: Mapping[str, FloatArray],
    outputs: Sequence[Output],
    sampling: Sampling,
) -> FloatArray:
    """The adjusted values Z of simulated outputs, by row, history and output. Their mean is the estimate."""
    rows = len(sampling.groups)
    simulated = _with_gaps(choice, outputs)
    expected = choice.runner.run_many(case, varied, rows, simulated, None, lambda _: "a run")
    expected = np.nan_to_num(expected)
    adjusted = np.repeat(expected[:, np.newaxis], sampling.histories, axis=1)
    for batch, raw_gaps in _RowSampler(choice, case, varied, simulated, expected, sampling).gaps():
        adjusted[batch] += choice.applied_gaps(raw_gaps, simulated)
    return adjusted[:, :, [simulated.index(output) for output in outputs]]


def _with_gaps(choice: ModeChoice, outputs: Sequence[Output]) -> list[Output]:
    """The quantities whose gaps are needed for the means of these outputs."""
    simulated = [output for output in unique(outputs) if choice.is_simulated(output)]
    if choice.quantities.cost in simulated:
        # The gaps of the cost's exact parts are needed too, to take them out of the cost's gap.
        return unique([*simulated, *choice.exact_cost_parts])
    return simulated


def _recorded(choice: ModeChoice, outputs: Sequence[Output]) -> list[Output]:
    """Asking for all that is watched lets the kernel that was compiled for the choice serve here too."""
    return unique([*choice.quantities.watched, *outputs])


def _batches(rows: IntArray, sampling: Sampling) -> list[IntArray]:
    """The rows, divided so that the histories of each part fit in memory."""
    batch_size = max(BATCH_RUNS // sampling.histories, 1)
    return np.split(rows, range(batch_size, len(rows), batch_size))


class _DistinctHistories:
    """The histories that must be run for some rows.

    Rows of one group have the same histories if they differ only in inputs that cannot change the outputs,
    as a price cannot change a count of failures unless it feeds back.

    Attributes
    ----------
    inputs, numbers : of the histories to run.
    positions : for each history of each row in turn, which of those it is.
    """

    def __init__(
        self,
        simulator: Simulator,
        case: Case,
        varied: Mapping[str, FloatArray],
        outputs: Sequence[Output],
        rows: IntArray,
        sampling: Sampling,
    ) -> None:
        groups = sampling.groups[rows]
        original = np.arange(len(rows))  # for each row, the first that is the same
        if len(np.unique(groups)) < len(rows):
            behind = simulator.inputs_behind(case, varied, outputs)
            table = np.column_stack([groups, *(varied[key][rows] for key in varied if key in behind)])
            first_with: dict[bytes, int] = {}
            original = np.array([first_with.setdefault(row.tobytes(), at) for at, row in enumerate(table)])
        distinct, distinct_of_row = np.unique(original, return_inverse=True)

        within_row = np.arange(sampling.histories)
        row_of_history = np.repeat(rows[distinct], sampling.histories)
        self.inputs = {key: values[row_of_history] for key, values in varied.items()}
        self.numbers = (groups[distinct, np.newaxis] * sampling.histories + within_row).ravel()
        self.positions = (distinct_of_row[:, np.newaxis] * sampling.histories + within_row).ravel()


class _RowSampler:
    """Runs each row's histories. `expected` has a row per row of inputs, and a column per output."""

    def __init__(
        self,
        choice: ModeChoice,
        case: Case,
        varied: Mapping[str, FloatArray],
        outputs: Sequence[Output],
        expected: FloatArray,
        sampling: Sampling,
    ) -> None:
        self._choice = choice
        self._case = case
        self._varied = varied
        self._outputs = outputs
        self._expected = expected
        self._sampling = sampling
        self._recorded = _recorded(choice, outputs)
        self._columns = [self._recorded.index(output) for output in outputs]
        self._surface: ControlSurface | None = None

    def gaps(self) -> Iterator[tuple[IntArray, FloatArray]]:
        """Yields each batch of rows, with its gaps Z - expected by row, history and output."""
        sampling = self._sampling
        histories = sampling.histories
        rows = np.flatnonzero(sampling.groups >= 0)
        shared_fit = None
        if sampling.are_units:
            # The surface is fitted to the first batch, which must therefore stand for the whole fleet.
            rows = np.random.default_rng(0).permutation(rows)
        else:
            shared_fit = self._shared_fit(rows)

        simulator = self._choice.simulator
        for batch in _batches(rows, sampling):
            distinct = _DistinctHistories(simulator, self._case, self._varied, self._outputs, batch, sampling)
            sample = self._simulate(distinct.inputs, sampling.stream, distinct.numbers)[distinct.positions]
            expected = self._expected[np.repeat(batch, histories)]
            if shared_fit is not None and histories < _MIN_HISTORIES_FOR_ROW_FIT:
                adjusted = [shared_fit.adjusted(sample, expected)]
            else:
                adjusted = self._adjusted_row_by_row(batch, sample, shared_fit)
            gaps = np.concatenate(adjusted) - expected
            yield batch, gaps.reshape(len(batch), histories, -1)

    def _simulate(
        self, inputs: Mapping[str, FloatArray], stream: Stream, numbers: IntArray
    ) -> WeightedHistories:
        sample = self._choice.simulator.histories(self._case, inputs, stream, numbers, self._recorded)
        return replace(sample, values=sample.values[:, self._columns])

    def _shared_fit(self, rows: IntArray) -> ControlRegression:
        """The scenario's own fit if it covers the outputs, or else a fit to a pilot sample of the rows."""
        if len(self._recorded) == len(self._choice.quantities.watched):
            fit = self._choice.comparisons[self._case.name].regression
            return ControlRegression(
                gap=fit.gap[self._columns], coefficients=fit.coefficients[:, self._columns]
            )
        pilot_rows = rows[np.linspace(0, len(rows), _PILOT_HISTORIES, endpoint=False).astype(int)]
        inputs = {key: values[pilot_rows] for key, values in self._varied.items()}
        pilot = self._simulate(inputs, Stream.RANGES, np.arange(_PILOT_HISTORIES))
        return fit_controls(pilot, self._expected[pilot_rows])

    def _adjusted_row_by_row(
        self, batch: IntArray, sample: WeightedHistories, shared_fit: ControlRegression | None
    ) -> list[FloatArray]:
        """Z for the histories of each row, from a fit of that row's own."""
        histories = self._sampling.histories
        needs_surface = self._sampling.are_units and histories < _MIN_HISTORIES_FOR_UNIT_FIT
        if needs_surface and self._surface is None:
            self._surface = ControlSurface(self._varied, self._expected, sample, batch)
        adjusted = []
        for position, row in enumerate(batch.tolist()):
            row_sample = sample[position * histories : (position + 1) * histories]
            expected = self._expected[row]
            if self._surface is None:
                fit = fit_controls(row_sample, expected, fallback=shared_fit)
            else:
                fit = fit_intercept(row_sample, expected, self._surface.coefficients(row))
            adjusted.append(fit.adjusted(row_sample, expected))
        return adjusted
