"""The means of outputs at many settings of the inputs, each output in the mode that was chosen for it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.engine.program import Output
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.estimator import (
    Regression,
    WeightedHistories,
    regression,
    standard_error,
    with_own_gap,
)
from sdmodels.study.mode.simulator import Stream
from sdmodels.study.mode.surface import ControlSurface
from sdmodels.study.runner import SLICE
from sdmodels.study.scenarios import Case

_PILOT = 2048  # histories from which the control variates of further outputs get their coefficients
_OWN_FIT = 256  # from so many histories on, a row refits those coefficients
_OWN_FIT_OF_UNIT = 2048
_FEWEST_FOR_ERROR = 4


@dataclass(frozen=True)
class Sampling:
    """Rows with the same number in `groups` have common random numbers. A group of -1 gets no histories."""

    stream: Stream
    histories: int  # for each row; an even number
    groups: IntArray
    are_units: bool = False  # rows that may differ widely, and whose means are each reported


@dataclass(frozen=True)
class Means:
    """Each array has a row per setting, and a column per output."""

    expected: FloatArray
    halves: tuple[FloatArray, FloatArray]  # from each half of the histories, so their errors are independent
    std_errors: FloatArray

    @property
    def values(self) -> FloatArray:
        first, second = self.halves
        return first if first is second else (first + second) / 2


def means_at(
    choice: ModeChoice,
    case: Case,
    varied: Mapping[str, FloatArray],
    outputs: Sequence[Output],
    sampling: Sampling,
    task: tuple[str, int] | None,
    which: Callable[[int], str],
) -> Means:
    """`task` and `which` are as for `Runner.many`."""
    rows, asked = len(sampling.groups), list(outputs)
    simulated = [one for one in dict.fromkeys(outputs) if sampling.histories and choice.is_simulated(one)]
    if choice.quantities.cost in simulated:
        simulated = list(dict.fromkeys([*simulated, *choice.exact_parts]))
        asked += [one for one in choice.exact_parts if one not in asked]
    expected = choice.runner.many(case, varied, rows, asked, task, which)
    if not simulated:
        return Means(expected, (expected, expected), np.zeros(expected.shape))
    first, second, errors = np.zeros((3, rows, len(simulated) + 1))  # the last column stays zero
    centres = np.nan_to_num(expected[:, [asked.index(one) for one in simulated]])
    for chosen, gaps in _gaps(choice, case, varied, simulated, centres, sampling):
        kept = choice.kept_gaps(gaps, simulated)
        early, late = np.split(kept, 2, axis=1)
        first[chosen, :-1] = early.mean(axis=1)
        second[chosen, :-1] = late.mean(axis=1)
        if sampling.histories >= _FEWEST_FOR_ERROR:
            errors[chosen, :-1] = standard_error(kept.swapaxes(0, 1))
    expected = expected[:, : len(outputs)]
    columns = [simulated.index(one) if one in simulated else -1 for one in outputs]
    return Means(expected, (expected + first[:, columns], expected + second[:, columns]), errors[:, columns])


def _gaps(
    choice: ModeChoice,
    case: Case,
    varied: Mapping[str, FloatArray],
    asked: Sequence[Output],
    expected: FloatArray,
    sampling: Sampling,
) -> Iterator[tuple[IntArray, FloatArray]]:
    """Some rows at a time, and each history's adjusted value less expected mode's, by row and history."""
    # Asking for all that is watched lets the kernel of the check serve here too.
    computed = list(dict.fromkeys([*choice.quantities.watched, *asked]))
    columns = [computed.index(one) for one in asked]
    rows, count = np.flatnonzero(sampling.groups >= 0), sampling.histories

    def histories(row_of_history: IntArray, stream: Stream, numbers: IntArray) -> WeightedHistories:
        inputs = {key: values[row_of_history] for key, values in varied.items()}
        whole = choice.simulator.histories(case, inputs, stream, numbers, computed)
        return WeightedHistories(
            whole.values[:, columns], whole.likelihood_ratios, whole.controls, whole.failures
        )

    def common_regression() -> Regression:
        if len(computed) == len(choice.quantities.watched):
            usual = choice.usual[case.name].regression
            return Regression(usual.gap[columns], usual.coefficients[:, columns])
        spread = rows[np.linspace(0, len(rows), _PILOT, endpoint=False).astype(int)]
        return regression(histories(spread, Stream.RANGES, np.arange(_PILOT)), expected[spread])

    common = None if sampling.are_units else common_regression()
    surface: ControlSurface | None = None
    if sampling.are_units:
        rows = np.random.default_rng(0).permutation(rows)  # so that the first slice stands for all
    rows_at_once = max(SLICE // count, 1)
    for chosen in np.split(rows, range(rows_at_once, len(rows), rows_at_once)):
        numbers = sampling.groups[chosen, np.newaxis] * count + np.arange(count)
        row_of_history = np.repeat(chosen, count)
        sample = histories(row_of_history, sampling.stream, numbers.ravel())
        if common and count < _OWN_FIT:
            adjusted = [common.adjusted(sample, expected[row_of_history])]
        else:
            if sampling.are_units and count < _OWN_FIT_OF_UNIT:
                surface = surface or ControlSurface(varied, expected, sample, chosen)
            adjusted = []
            for place, row in enumerate(chosen.tolist()):
                own = sample[place * count : (place + 1) * count], expected[row]
                fit = with_own_gap(*own, surface.coefficients(row)) if surface else regression(*own, common)
                adjusted.append(fit.adjusted(*own))
        yield chosen, (np.concatenate(adjusted) - expected[row_of_history]).reshape(len(chosen), count, -1)
