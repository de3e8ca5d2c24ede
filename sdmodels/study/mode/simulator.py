"""Runs importance-sampled histories of a study's scenarios, and says how many the study can afford."""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from itertools import chain

import numpy as np

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.engine.clock import expected_rows
from sdmodels.engine.program import Output
from sdmodels.model.syntax import canonical
from sdmodels.study.components.part import Part
from sdmodels.study.coupling import history
from sdmodels.study.coupling.population.expected import cohort_keys
from sdmodels.study.mode.estimator import WeightedHistories
from sdmodels.study.runner import Runner
from sdmodels.study.scenarios import Case

# Importance sampling raises a rare class to about this many failures in a history.
_SAMPLED_FAILURES_PER_CLASS = 0.05
# It adds no more than this to all classes together. More would spread the likelihood ratios, whose variance
# is at most exp(this sum) - 1.
_SAMPLED_FAILURES_IN_ALL = 0.5

# The work of a history is counted and never timed, so that no result depends on the machine. Work is
# equations times steps. One unit of effort is this much work, which takes one core about a second.
_WORK_PER_EFFORT = 4e9
# The fixed costs of a step and of a history, as if they were further equations and further steps.
_OVERHEAD_EQUATIONS = 100
_OVERHEAD_STEPS = 100
# A population's cohort has few equations, but its hazard and its draw take as long as this many more.
_EQUATIONS_PER_COHORT = 50
# For a model whose number of steps is not known before it runs.
_ASSUMED_STEPS = 1000

# Where the seed and the stream start among the 64 bits of a history's input. Its number has the lowest bits.
_SEED_SHIFT = 24
_STREAM_SHIFT = 56
# With this bit of the exponent set, the bits always make an ordinary, finite double.
_EXPONENT_BIT = 1 << 61


class Stream(IntEnum):
    """Each use has independent histories. Within a stream, all scenarios have common random numbers."""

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
    """The value of the input HISTORY for each of the numbered histories.

    Stream, seed and number lie side by side in the bits of a double, since their sum would not be unique.
    """
    bits = numbers + (seed << _SEED_SHIFT) + (int(stream) << _STREAM_SHIFT) + _EXPONENT_BIT
    return np.asarray(bits).view(np.float64)


def _final_value(part: Part, what: str) -> Output:
    return canonical(part.variable(what)), "final"


class Simulator:
    """Runs histories of one study, and collects their likelihood ratios and control variates."""

    def __init__(self, runner: Runner) -> None:
        self.runner = runner
        self.plan = runner.plan
        parts = self.plan.parts
        classes = [(part, failure_class) for part in parts for failure_class in part.classes]
        self._failures: list[Output] = [
            (self.plan.counted(part.cumulative_failures(failure_class)), "final")
            for part, failure_class in classes
        ]
        self._controls = [
            _final_value(part, history.control_name(failure_class.name, order))
            for order in range(history.CONTROLS_PER_CLASS)
            for part, failure_class in classes
        ]
        # The growth of a control from `count_from` on has mean zero too, and follows what is counted.
        window = self.plan.window
        self._earlier_controls: list[Output] = []
        if window:
            self._earlier_controls = [(key, window.start) for key, _ in self._controls]
        self._added_hazards = [_final_value(part, history.ADDED_HAZARD) for part in parts]
        self._rate_ratios = [_final_value(part, history.RATE_RATIO) for part in parts]
        self.min_failures = min(_SAMPLED_FAILURES_PER_CLASS, _SAMPLED_FAILURES_IN_ALL / max(len(classes), 1))
        self._durations: dict[str, float] = {}  # by scenario

    @property
    def weighting_outputs(self) -> list[Sequence[Output]]:
        """The failures, controls, added hazards and rate ratios, and any controls at `count_from`."""
        return [
            self._failures,
            self._controls,
            self._added_hazards,
            self._rate_ratios,
            self._earlier_controls,
        ]

    @property
    def sampling_rate_keys(self) -> list[str]:
        """The keys of the inputs that turn importance sampling on. Each is `min_failures` / duration."""
        return [canonical(part.variable(history.MIN_SAMPLING_RATE)) for part in self.plan.parts]

    def affordable(self, effort: float, runs: int, fewest: int, most: int, monte_carlo: bool = True) -> int:
        """How many histories each of `runs` runs can have, if they share `effort`.

        The number is rounded down to a power of two, and then kept between `fewest` and `most`. Without
        `monte_carlo`, it counts runs in expected mode in place of histories.
        """
        case = self.plan.cases[0]
        flat = self.runner.engine(case, monte_carlo).flat
        steps = expected_rows(flat, case.values, every_step=True) or _ASSUMED_STEPS
        cohorts = sum(len(cohort_keys(flat, part)) for part in self.plan.parts if part.population)
        equations = len(flat.variables) + cohorts * _EQUATIONS_PER_COHORT
        work_per_history = (equations + _OVERHEAD_EQUATIONS) * (steps + _OVERHEAD_STEPS)
        histories = max(int(effort * _WORK_PER_EFFORT / work_per_history / max(runs, 1)), 1)
        power_of_two = 1 << (histories.bit_length() - 1)
        return min(max(power_of_two, fewest), most)

    def inputs(self, case: Case, stream: Stream, numbers: IntArray) -> dict[str, FloatArray]:
        """The model inputs, by key, that make runs of the scenario into the numbered histories."""
        duration = self._duration(case) or np.inf  # a run of no length needs no importance sampling
        min_rate = np.full(len(numbers), self.min_failures / duration)
        columns = dict.fromkeys(self.sampling_rate_keys, min_rate)
        return columns | {history.HISTORY: history_inputs(self.plan.definition.seed, stream, numbers)}

    def _duration(self, case: Case) -> float:
        if case.name not in self._durations:
            run = self.runner.run_once(case, {}, (), [("initial time", "final"), ("final time", "final")])
            start, end = run.outputs
            self._durations[case.name] = float(end - start)
        return self._durations[case.name]

    def inputs_behind(self, case: Case, varied: Iterable[str], outputs: Sequence[Output]) -> set[str]:
        """The keys of the inputs that can change these outputs of a history, or its weight or controls."""
        fixed = self.runner.fixed_inputs(case, monte_carlo=True)
        inputs = sorted({*fixed, *varied, *self.sampling_rate_keys, history.HISTORY})
        engine = self.runner.engine(case, monte_carlo=True)
        return engine.inputs_behind(inputs, list(chain(outputs, *self.weighting_outputs)))

    def start_histories(
        self,
        case: Case,
        varied: Mapping[str, FloatArray],
        stream: Stream,
        numbers: IntArray,
        outputs: Sequence[Output],
    ) -> None:
        """Starts the runs of a later call of `histories` with the same arguments."""
        all_outputs = list(chain(outputs, *self.weighting_outputs))
        self.runner.run_ahead(
            case, {**varied, **self.inputs(case, stream, numbers)}, len(numbers), all_outputs
        )

    def histories(
        self,
        case: Case,
        varied: Mapping[str, FloatArray],
        stream: Stream,
        numbers: IntArray,
        outputs: Sequence[Output],
        task: tuple[str, int] | None = None,
    ) -> WeightedHistories:
        """Runs the numbered histories of a scenario.

        `varied` holds, by key, a value of each varied input for each history. `task` is the name and size of
        a progress bar.
        """
        groups = [outputs, *self.weighting_outputs]
        table = self.runner.run_many(
            case,
            {**varied, **self.inputs(case, stream, numbers)},
            len(numbers),
            list(chain(*groups)),
            task,
            lambda _: "a simulated history",
        )
        group_ends = np.cumsum([len(group) for group in groups[:-1]])
        values, failures, controls, added_hazards, rate_ratios, earlier_controls = np.hsplit(
            table, group_ends
        )
        if self._earlier_controls:
            controls = controls - earlier_controls
        return WeightedHistories(
            values=np.nan_to_num(values),  # only a variable that is not an output can be :NA: here
            likelihood_ratios=np.exp(added_hazards.sum(axis=1)) * rate_ratios.prod(axis=1),
            controls=controls,
            failures=failures,
        )
