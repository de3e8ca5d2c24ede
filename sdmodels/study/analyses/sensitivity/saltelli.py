"""Saltelli's design for Sobol indices, and the runs of one plan in it.

A base sample is a point of a scrambled Sobol' sequence in twice as many dimensions as the inputs have. Its
halves are A and B. Each base sample has a run in each slot: A, each AB_i, each BA_i if second-order indices
are wanted, and B. The points and their order are those of `SALib.sample.sobol.sample`. Unlike SALib, we can
continue the sequence, and for some of the slots alone.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.engine.program import Output
from sdmodels.study.analyses.sensitivity.keys import Sensitivity
from sdmodels.study.analyses.sensitivity.sampling import (
    InputSample,
    most_samples,
    refuse_too_many,
    salib_problem,
    salib_seed,
)
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.means import Sampling, means_at, outputs_in_expected_mode, start_histories_at
from sdmodels.study.mode.simulator import Stream
from sdmodels.study.plan import Plan
from sdmodels.study.scenarios import Case
from sdmodels.study.uncertainty import draw_inputs

# Unless the study fixes the sample, it starts with as many base samples as this effort buys, within a range.
_FIRST_EFFORT = 7
_FEWEST_FIRST_SAMPLES = 128
_MOST_FIRST_SAMPLES = 1024
# It may then be doubled so many times. It is fewer for an output that decides nothing, and wherever a
# simulated output decides, since each run is then costly.
_MAX_DOUBLINGS = 5
_FEWER_DOUBLINGS = 3
# The aim is to settle the first place. If this effort buys the largest first sample, it is so many places,
# and every output may have all the doublings.
_QUICK_EFFORT = 1
_PLACES_IF_QUICK = 3

# The budget of effort and the least histories for each run, if a simulated output decides the plan.
_DECIDING_EFFORT = 10
_MIN_DECIDING_HISTORIES = 4
# The same if none does. Only some of the base samples may then get histories, but at least so many.
_EFFORT = 1.5
_MIN_HISTORIES = 2
_MIN_SIMULATED_SAMPLES = 64
_MAX_HISTORIES = 128


@dataclass(frozen=True, kw_only=True)
class SampleSize:
    """The base samples at one look at the intervals. Both numbers are powers of two."""

    samples: int
    simulated: int  # the first so many of them get histories, if the output is simulated


@dataclass(frozen=True, kw_only=True)
class SlotValues:
    """One output, with a row per base sample and a column per slot."""

    expected: FloatArray  # in expected mode
    halves: FloatArray | None  # if it is simulated: such a table for the mean of each half of the histories

    def __sub__(self, other: "SlotValues") -> "SlotValues":
        halves = None if self.halves is None or other.halves is None else self.halves - other.halves
        return SlotValues(expected=self.expected - other.expected, halves=halves)


def balanced_size(samples: int) -> int:
    """Round up to a power of two, since a Sobol' sequence is balanced only at those."""
    return 1 << math.ceil(math.log2(samples))


class SaltelliPoints:
    """Base samples of k + 2 runs each for k factors, or of 2k + 2 runs with second-order indices."""

    def __init__(self, plan: Plan, settings: Sensitivity) -> None:
        self._plan = plan
        self._uncertain = plan.uncertain
        self.inputs = len(plan.uncertain)
        self.second_order = settings.second_order and self.inputs > 1
        self.problem, factors = salib_problem(plan.uncertain)
        self.seed = salib_seed(plan)
        self.slots = factors * (1 + self.second_order) + 2
        self._takes_b = _columns_from_b(self.problem.get("groups", self.problem["names"]), self.second_order)
        self._points = np.empty((0, 2 * self.problem["num_vars"]))

    def sample_of(self, samples: int) -> InputSample:
        """Return the values of the inputs in the runs of the first so many base samples."""
        refuse_too_many(self._plan, samples, self.slots)
        by_slot = [self.cube(slot, 0, samples) for slot in range(self.slots)]
        cube = np.stack(by_slot, axis=1).reshape(samples * self.slots, -1)
        return InputSample(self._uncertain, cube, self.slots)

    def cube(self, slot: int, start: int, stop: int) -> FloatArray:
        """Return the cumulative probabilities of the inputs in one slot, for a range of the base samples."""
        from scipy.stats import qmc

        if stop > len(self._points):
            self._points = qmc.Sobol(self._points.shape[1], seed=self.seed).random(stop)
        a, b = np.hsplit(self._points[start:stop], 2)
        return np.where(self._takes_b[slot], b, a)

    def distinct_runs(self, sample: InputSample, case: Case) -> tuple[Mapping[str, FloatArray], IntArray]:
        """Return the inputs of a sample's distinct runs, and which of them each of its runs is.

        If the scenario holds input i, then AB_i is the same run as A, and BA_i is the same as B.
        """
        original = np.arange(sample.all_runs)
        by_sample = original[: sample.design_runs].reshape(-1, self.slots)
        for position, uncertain in enumerate(self._uncertain):
            if case.held.issuperset(uncertain.keys):
                by_sample[:, 1 + position] = by_sample[:, 0]
                if self.second_order:
                    by_sample[:, 1 + self.inputs + position] = by_sample[:, -1]
        distinct, positions = np.unique(original, return_inverse=True)
        columns = {key: values[distinct] for key, values in sample.columns.items()}
        return case.without_held(columns), positions


class SaltelliDesign(SaltelliPoints):
    """The points, with how many of them a study runs, and how many histories each run gets.

    Attributes
    ----------
    sizes : the sample at each look. The first is run in full. There is no other if the study fixes it.
    places : how many of the leading places the later looks are to settle.
    sample : the values of the inputs in the runs of the first look.
    """

    def __init__(self, choice: ModeChoice, settings: Sensitivity) -> None:
        plan = choice.plan
        super().__init__(plan, settings)
        samples = _affordable_samples(choice, _FIRST_EFFORT, self.slots)
        if settings.samples:
            samples = balanced_size(settings.samples)
        is_quick = _affordable_samples(choice, _QUICK_EFFORT, self.slots) == _MOST_FIRST_SAMPLES
        self._is_quick = is_quick and not choice.simulates_outputs
        self.places = _PLACES_IF_QUICK if self._is_quick else 1
        self.sample = self.sample_of(samples)
        self.histories, simulated = _affordable_histories(choice, samples, self.slots)
        self.sizes = [SampleSize(samples=samples, simulated=simulated)]
        if not settings.samples:
            doublings = _FEWER_DOUBLINGS if choice.simulates_decision else _MAX_DOUBLINGS
            later_sizes = _doubled_sizes(self.sizes[0], doublings)
            self.sizes += [size for size in later_sizes if size.samples <= most_samples(plan, self.slots)]

    def sizes_for(self, is_deciding: bool) -> list[SampleSize]:
        """Return the samples that an output may have, by whether it decides the plan."""
        return self.sizes if is_deciding or self._is_quick else self.sizes[: 1 + _FEWER_DOUBLINGS]

    def sampling(self, groups: IntArray) -> Sampling:
        """Return the histories for runs that belong to these base samples."""
        return Sampling(stream=Stream.SENSITIVITY, histories=self.histories, groups=groups)

    @property
    def first_sampling(self) -> Sampling:
        """The histories for the runs of `sample`."""
        return self.sampling(groups=self.sample.history_groups(self.sizes[0].simulated))

    def slots_of(self, inputs: Sequence[int]) -> list[int]:
        """Return the slots that give S1 and ST of these inputs: A, their AB_i, and B."""
        return [0, *(1 + position for position in inputs), self.slots - 1]


def _columns_from_b(factor_of_column: Sequence[str], second_order: bool) -> BoolArray:
    """Return, by slot and column of the unit cube, whether the value comes from B."""
    in_factor = np.array([np.array(factor_of_column) == factor for factor in dict.fromkeys(factor_of_column)])
    none = np.zeros((1, len(factor_of_column)), dtype=bool)
    return np.vstack([none, in_factor, *([~in_factor] if second_order else []), ~none])


def _affordable_samples(choice: ModeChoice, effort: float, slots: int) -> int:
    """Return the base samples that this effort buys in expected mode, and in histories if all need some."""
    runs = slots * len(choice.plan.cases)
    fewest = _FEWEST_FIRST_SAMPLES
    samples = choice.simulator.affordable(effort, runs, fewest, _MOST_FIRST_SAMPLES, monte_carlo=False)
    if choice.simulates_decision:
        return choice.histories_for(slots * _MIN_DECIDING_HISTORIES, effort, fewest, samples)
    return samples


def _affordable_histories(choice: ModeChoice, samples: int, slots: int) -> tuple[int, int]:
    """Return the histories for each run, and the number of base samples that get them."""
    runs = samples * slots
    if choice.simulates_decision:
        return choice.histories_for(runs, _DECIDING_EFFORT, _MIN_DECIDING_HISTORIES, _MAX_HISTORIES), samples
    if choice.simulates_outputs:
        histories = choice.histories_for(runs, _EFFORT, _MIN_HISTORIES, _MAX_HISTORIES)
        return histories, choice.histories_for(slots * histories, _EFFORT, _MIN_SIMULATED_SAMPLES, samples)
    return 0, samples


def _doubled_sizes(first: SampleSize, doublings: int) -> list[SampleSize]:
    """Return the sizes of the later looks.

    If only some of the samples have histories, most of the error is theirs. So they reach their limit sooner.
    """
    sizes = []
    for doubling in range(1, doublings + 1):
        samples = first.samples * 2**doubling
        simulated = first.simulated * min(4**doubling, 2**doublings)
        sizes.append(SampleSize(samples=samples, simulated=min(simulated, samples)))
    return sizes


def start_first_look(
    choice: ModeChoice, design: SaltelliDesign, case: Case, outputs: Sequence[Output]
) -> None:
    """Start the runs that `SaltelliRuns` will ask for first."""
    inputs, positions = design.distinct_runs(design.sample, case)
    computed = outputs_in_expected_mode(choice, outputs, design.histories)
    choice.runner.run_ahead(case, inputs, int(positions.max()) + 1, computed)
    start_histories_at(choice, case, case.without_held(design.sample.columns), outputs, design.first_sampling)


class SaltelliRuns:
    """The runs of one plan in the design. Those of the first look are made at once, and others on demand.

    Parameters
    ----------
    outputs : the study's outputs, and then any that are wanted at the first look only.
    task : the name and size of the progress bar for the first look.
    """

    def __init__(
        self,
        choice: ModeChoice,
        design: SaltelliDesign,
        case: Case,
        outputs: Sequence[Output],
        task: tuple[str, int],
    ) -> None:
        self._choice = choice
        self._design = design
        self._case = case
        self._outputs = outputs
        size = design.sizes[0]
        sampling = design.first_sampling
        distinct_inputs, positions = design.distinct_runs(design.sample, case)
        distinct_count = int(positions.max()) + 1
        computed = outputs_in_expected_mode(choice, outputs, design.histories)
        distinct = choice.runner.run_many(case, distinct_inputs, distinct_count, computed, task, _run_name)
        label, all_runs = task
        choice.runner.progress(label, len(positions) - distinct_count, all_runs)
        inputs = case.without_held(design.sample.columns)
        self._first = means_at(choice, case, inputs, outputs, sampling, None, _run_name, distinct[positions])

        # Each slot has a table by base sample and output, and two such tables for the halves.
        shape = (size.samples, design.slots, len(outputs))
        runs = design.sample.design_runs
        columns = len(choice.plan.outputs)
        expected = self._first.expected[:runs].reshape(shape)[..., :columns]
        halves = [half[:runs].reshape(shape)[: size.simulated, :, :columns] for half in self._first.halves]
        self._expected = list(expected.swapaxes(0, 1))
        self._halves = list(np.moveaxis(np.array(halves), 2, 0)) if design.histories else []

    def first_look(self, column: int) -> FloatArray:
        """Return an output with a column for each run of `SaltelliDesign.sample`.

        There is a row for expected mode, and if the output is simulated, one for each half of the histories.
        """
        tables = [self._first.expected]
        if self._choice.is_simulated(self._outputs[column]):
            tables += self._first.halves
        return np.array([table[:, column] for table in tables])

    def values(self, column: int, slots: Sequence[int], size: SampleSize) -> SlotValues:
        """Return one of the study's outputs in these slots. Runs that have not been made are made now."""
        is_simulated = self._choice.is_simulated(self._outputs[column])
        for slot in slots:
            self._add_expected(slot, size.samples)
            if is_simulated:
                self._add_histories(slot, size.simulated)
        expected = np.stack([self._expected[slot][: size.samples, column] for slot in slots], axis=-1)
        halves = None
        if is_simulated:
            halves = np.stack([self._halves[slot][:, : size.simulated, column] for slot in slots], axis=-1)
        return SlotValues(expected=expected, halves=halves)

    def _add_expected(self, slot: int, samples: int) -> None:
        known = self._expected[slot]
        if len(known) < samples:
            columns = self._inputs(slot, len(known), samples)
            outputs = list(self._choice.plan.outputs.values())
            added = self._choice.runner.run_many(
                self._case, columns, samples - len(known), outputs, None, _run_name
            )
            self._expected[slot] = np.vstack([known, added])

    def _add_histories(self, slot: int, samples: int) -> None:
        """The runs of one base sample have common random numbers, whenever they are made."""
        start = self._halves[slot].shape[1]
        if start < samples:
            means = means_at(
                self._choice,
                self._case,
                self._inputs(slot, start, samples),
                list(self._choice.plan.outputs.values()),
                self._design.sampling(groups=np.arange(start, samples)),
                None,
                _run_name,
                expected=self._expected[slot][start:samples],
            )
            self._halves[slot] = np.concatenate([self._halves[slot], np.array(means.halves)], axis=1)

    def _inputs(self, slot: int, start: int, stop: int) -> Mapping[str, FloatArray]:
        cube = self._design.cube(slot, start, stop)
        return self._case.without_held(draw_inputs(self._choice.plan.uncertain, cube))


def _run_name(row: int) -> str:
    return "a sample of the sensitivity analysis"
