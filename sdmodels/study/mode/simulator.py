"""Runs weighted histories of a study's scenarios, and says how many the study can afford."""

from collections.abc import Mapping, Sequence
from enum import IntEnum

import numpy as np

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.engine.clock import expected_rows
from sdmodels.engine.program import Output
from sdmodels.model.syntax import canonical
from sdmodels.study.components import Part
from sdmodels.study.coupling import drawn
from sdmodels.study.mode.estimator import WeightedHistories
from sdmodels.study.runner import Runner
from sdmodels.study.scenarios import Case

# Importance sampling gives each class about this many failures in a history, or all classes together the
# second number. More would spread the likelihood ratios, whose variance is at most exp(the sum) - 1.
_LEAST_FAILURES_EACH, _LEAST_FAILURES_IN_ALL = 0.05, 0.5

# The work of a history is counted, never timed, so that no result depends on the machine. One unit of
# effort is about a second of one core.
_EQUATION_STEPS_PER_EFFORT = 4e9
_OVERHEAD_EQUATIONS, _OVERHEAD_STEPS = 100, 100
_STEPS_IF_UNKNOWN = 1000


class Stream(IntEnum):
    """Each use has histories of its own. Within a stream, all scenarios have common random numbers."""

    RISK = 0
    ESTIMATES = 1
    RANGES = 2
    RETEST = 3
    SEARCH = 4
    SHORTLIST = 5
    DRAWS = 6
    SENSITIVITY = 7
    FLEET = 8


def history_inputs(seed: int, stream: Stream, numbers: IntArray) -> FloatArray:
    """Stream, seed and number side by side in the bits of a double, since a sum could be the same twice."""
    return np.asarray(numbers + (seed << 24) + (int(stream) << 56) + (1 << 61)).view(np.float64)


def _final(part: Part, what: str) -> Output:
    return canonical(part.variable(what)), "final"


class Simulator:
    def __init__(self, runner: Runner) -> None:
        self.runner, self.plan = runner, runner.plan
        parts = self.plan.parts
        classes = [(part, one) for part in parts for one in part.classes]
        self._failures: list[Output] = [(canonical(part.so_far(one)), "final") for part, one in classes]
        self._controls = [
            _final(part, drawn.control_name(one.name, order))
            for order in range(drawn.CONTROLS_PER_CLASS)
            for part, one in classes
        ]
        self._added_hazards = [_final(part, drawn.ADDED_HAZARD) for part in parts]
        self._odds = [_final(part, drawn.RATE_RATIO) for part in parts]
        self._least_failures = min(_LEAST_FAILURES_EACH, _LEAST_FAILURES_IN_ALL / max(len(classes), 1))
        self._spans: dict[str, float] = {}

    def affordable(self, effort: float, runs: int, fewest: int, most: int) -> int:
        """The histories for each of so many runs: a power of two within the limits."""
        case = self.plan.cases[0]
        flat = self.runner.engine(case, monte_carlo=True).flat
        steps = expected_rows(flat, case.values, every_step=True) or _STEPS_IF_UNKNOWN
        work = (len(flat.variables) + _OVERHEAD_EQUATIONS) * (steps + _OVERHEAD_STEPS)
        histories = max(int(effort * _EQUATION_STEPS_PER_EFFORT / work / max(runs, 1)), 1)
        return min(max(1 << (histories.bit_length() - 1), fewest), most)

    def inputs(self, case: Case, stream: Stream, numbers: IntArray) -> dict[str, FloatArray]:
        """What makes runs of the scenario into these histories."""
        if case.name not in self._spans:
            start, end = self.runner.once(
                case, {}, (), [("initial time", "final"), ("final time", "final")]
            ).outputs
            self._spans[case.name] = float(end - start)
        least_rate = np.full(len(numbers), self._least_failures / (self._spans[case.name] or np.inf))
        columns = {canonical(part.variable(drawn.MIN_SAMPLING_RATE)): least_rate for part in self.plan.parts}
        return columns | {drawn.HISTORY: history_inputs(self.plan.definition.seed, stream, numbers)}

    def histories(
        self,
        case: Case,
        varied: Mapping[str, FloatArray],
        stream: Stream,
        numbers: IntArray,
        outputs: Sequence[Output],
        task: tuple[str, int] | None = None,
    ) -> WeightedHistories:
        """`varied` has a value of each input for each history."""
        groups = [outputs, self._failures, self._controls, self._added_hazards, self._odds]
        table = self.runner.many(
            case,
            {**varied, **self.inputs(case, stream, numbers)},
            len(numbers),
            [output for group in groups for output in group],
            task,
            lambda _: "a simulated history",
        )
        ends = np.cumsum([len(group) for group in groups[:-1]])
        values, failures, controls, added_hazards, odds = np.hsplit(table, ends)
        return WeightedHistories(
            values=np.nan_to_num(values),  # only a variable that is no output can be :NA: here
            likelihood_ratios=np.exp(added_hazards.sum(axis=1)) * odds.prod(axis=1),
            controls=controls,
            failures=failures,
        )
