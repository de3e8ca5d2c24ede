"""Decides which quantities are simulated, and estimates their means in each scenario.

A simulated quantity is reported as its mean over histories. The others keep expected mode's value. With
mode = "auto", a quantity is simulated if it is non-linear and some test finds a gap that matters:

1. Each scenario is compared in both modes. The histories are doubled while a gap is in doubt.
2. The ranges that the study explores are compared too, and their worst subsets again on fresh histories.
3. The histories are doubled until the simulated outputs are precise, and the best strategies can be ranked.

The doubling in steps 1 and 3 also stops when its budget of effort is used up. One unit of effort is about a
second of one core: see `simulator`.
"""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.engine.program import Output
from sdmodels.errors import InputError
from sdmodels.study.mode.comparison import Comparison, InputRows
from sdmodels.study.mode.estimator import standard_error
from sdmodels.study.mode.gaps import Gap, GapAssessor
from sdmodels.study.mode.quantities import Quantities
from sdmodels.study.mode.ranges import SuspectSubset, range_samples, suspect_subsets
from sdmodels.study.mode.simulator import Simulator, Stream
from sdmodels.study.runner import Runner
from sdmodels.study.scenarios import Case

# Two plans can be ranked if they differ by this many standard errors of their difference.
RANKING_ERRORS = 3

# The relative standard error that is aimed at.
_TARGET_ERROR = 0.003
# Above this relative standard error, sampling may go past _MAX_HISTORIES if memory allows.
_POOR_ERROR = 0.01
_MAX_STORED_NUMBERS = 2e7

# The histories of one scenario: at least, at most in the first comparison, and at most in the end.
_MIN_HISTORIES = 1024
_MAX_INITIAL_HISTORIES = 8192
_MAX_HISTORIES = 131_072

# The budgets of effort: for the first comparison, for settling doubts, and for outputs that decide the plan.
_INITIAL_EFFORT = 1.5
_DOUBT_EFFORT = 3
_DECIDING_EFFORT = 16

# When the uncertain inputs are checked, each draw of them gets this many histories.
_HISTORIES_PER_DRAW = 16
# The number of suspect subsets that are tested again.
_MAX_RETESTS = 3

_PROGRESS_LABEL = "Checking the mode"


@dataclass(frozen=True)
class MeanEstimate:
    """The means in one scenario. Each array has a column per watched quantity."""

    adjusted: FloatArray  # a row per history; a quantity in expected mode has its value in every row
    values: FloatArray
    std_errors: FloatArray


class ModeChoice:
    """Chooses the mode of each quantity in `choose`, and then holds the scenarios' histories.

    Attributes
    ----------
    simulated : the quantities that are reported as means over histories.
    findings : for each quantity in which the histories contradicted expected mode, the gap that showed it.
    comparisons : by scenario name, both modes at the scenario's own values. It is empty if no check was
        needed, or if none could be made.
    obstacles : the reasons why some histories could not be run.
    """

    def __init__(self, runner: Runner) -> None:
        self.runner = runner
        self.plan = runner.plan
        self.quantities = Quantities(self.plan)
        self.simulator = Simulator(runner)
        self.assessor = GapAssessor(self.plan, self.quantities)
        self.simulated: set[Output] = set()
        self.findings: dict[Output, Gap] = {}
        self.comparisons: dict[str, Comparison] = {}
        self.obstacles: list[str] = []
        self._candidates: list[Output] = []  # the quantities that a gap can switch to simulation

        mode = self.plan.definition.mode
        if mode == "monte-carlo":
            self.simulated = set(self.quantities.reported)
        elif mode == "auto":
            self._candidates = self.quantities.non_linear

    # What was chosen

    @property
    def histories(self) -> int:
        """The number of histories that each scenario has."""
        return max(map(len, self.comparisons.values()), default=0)

    @property
    def deciding(self) -> list[Output]:
        """The outputs by which plans are ranked or ruled out."""
        plan = self.plan
        names = [plan.lead_output, plan.roles.availability]
        if plan.goal:
            names += plan.goal.limits
        return [*self.assessor.objectives, *(plan.outputs[name] for name in names if name)]

    @property
    def simulates_decision(self) -> bool:
        return not self.simulated.isdisjoint(self.deciding)

    @property
    def simulates_outputs(self) -> bool:
        return not self.simulated.isdisjoint(self.quantities.outputs)

    @property
    def exact_cost_parts(self) -> list[Output]:
        return [part for part in self.quantities.cost_parts.values() if part not in self.simulated]

    def is_simulated(self, quantity: Output) -> bool:
        """A variable's value at a given time counts as simulated if any quantity of that variable is."""
        key, reduction = quantity
        if isinstance(reduction, str):
            return quantity in self.simulated
        return any(key == simulated_key for simulated_key, _ in self.simulated)

    def unsettled_gaps(self) -> list[Gap]:
        """The gaps that the histories leave in doubt, in the outputs that stay in expected mode."""
        return [
            gap
            for gap in self._scenario_gaps()
            if gap.reason == "value" and gap.quantity in self.quantities.outputs and not gap.is_settled
        ]

    # Estimates

    def histories_for(self, rows: int, effort: float, fewest: int, most: int) -> int:
        """The histories that each row can have, in an analysis that runs `rows` rows in every scenario."""
        return self.simulator.affordable(effort, rows * len(self.plan.cases), fewest, most)

    def estimate(self, case: Case) -> MeanEstimate:
        """The scenario's means, each in the mode that was chosen for it."""
        comparison = self.comparisons[case.name]
        gaps = self.applied_gaps(comparison.gaps, self.quantities.watched)
        adjusted = comparison.expected + gaps
        return MeanEstimate(
            adjusted=adjusted,
            values=comparison.expected + gaps.mean(axis=0),
            std_errors=standard_error(adjusted),
        )

    def error_of_difference(self, first: Case, second: Case, quantity: Output) -> float:
        """The standard error of the difference between two plans, which have common random numbers."""
        if quantity not in self.simulated:
            return 0
        column = self.quantities.column(quantity)
        differences = self.estimate(first).adjusted[:, column] - self.estimate(second).adjusted[:, column]
        return float(standard_error(differences))

    def applied_gaps(self, gaps: FloatArray, quantities: Sequence[Output]) -> FloatArray:
        """The gaps to add to expected mode's values. The last axis of `gaps` runs over `quantities`.

        They are zero for a quantity in expected mode. If that is a part of the cost, its gap is taken out of
        the cost's too, so that the parts still add up.
        """
        applied = np.where([self.is_simulated(quantity) for quantity in quantities], gaps, 0)
        cost = self.quantities.cost
        if cost in self.simulated and cost in quantities:
            for part in self.exact_cost_parts:
                applied[..., quantities.index(cost)] -= gaps[..., quantities.index(part)]
        return applied

    # The steps of the choice

    def add(self, case: Case) -> None:
        """Checks a further plan, on the same histories as the scenarios. This can change the choice."""
        if not self.comparisons:
            return
        try:
            self.comparisons[case.name] = self._compare(InputRows(case), Stream.ESTIMATES, self.histories)
        except InputError as error:
            if self.simulated:
                raise
            self._note_obstacle(error)
            return
        simulated_before = set(self.simulated)
        self._act_on(self._scenario_gaps())
        if self.simulated != simulated_before:
            self._sample_until_precise()

    def on_runner(self, runner: Runner) -> "ModeChoice":
        """A copy for another runner. If its plan has other uncertain inputs, step 2 is repeated for them.

        The copy may then simulate more quantities. This choice stays as it is.
        """
        choice = copy(self)
        choice.runner = runner
        choice.plan = runner.plan
        choice.simulator = Simulator(runner)
        choice.simulated = set(self.simulated)
        choice.findings = dict(self.findings)
        choice.obstacles = []
        if self.comparisons and runner.plan.uncertain != self.plan.uncertain:
            choice._check_ranges(choice._affordable(_INITIAL_EFFORT, _MAX_INITIAL_HISTORIES))
        return choice

    def start_runs(self, selected: Sequence[Case]) -> None:
        """Starts the first histories that `choose` will ask for. It may never come to other scenarios."""
        if self.simulated or self._candidates:
            numbers = np.arange(self._affordable(_INITIAL_EFFORT, _MAX_INITIAL_HISTORIES))
            for case in selected:
                self.simulator.start_histories(case, {}, Stream.ESTIMATES, numbers, self.quantities.watched)

    def choose(self, selected: Sequence[Case]) -> None:
        """Makes the choice. Call it once, before anything else is read.

        All the study's scenarios count, so that a scenario's numbers do not depend on which others are run.
        `selected` holds those that are run. A scenario outside it is skipped if its histories fail.
        """
        if not (self.simulated or self._candidates):
            return
        histories = self._affordable(_INITIAL_EFFORT, _MAX_INITIAL_HISTORIES)
        self._report_progress(0)
        for case in self.plan.cases:
            try:
                self.comparisons[case.name] = self._compare(InputRows(case), Stream.ESTIMATES, histories)
            except InputError as error:
                if case in selected:
                    self._fall_back_to_expected_mode(error)
                    return
            self._report_progress(1)
        self._sample_until_settled()
        self._check_ranges(histories)
        self._sample_until_precise()

    def _sample_until_settled(self) -> None:
        """Step 1: doubles the histories while it is in doubt whether a gap in some output matters."""
        while self.comparisons and self.histories < self._affordable(_DOUBT_EFFORT):
            self._act_on([gap for gap in self._scenario_gaps() if gap.is_settled])
            output_gaps = [gap for gap in self._scenario_gaps() if gap.quantity in self.quantities.outputs]
            if all(gap.is_settled for gap in output_gaps):
                break
            self._double_histories()
        self._act_on(self._scenario_gaps())

    def _check_ranges(self, histories: int) -> None:
        """Step 2: tests each range as a whole, and then the subsets that look worst."""
        suspects: list[SuspectSubset] = []
        over_uncertain_inputs: list[Comparison] = []
        for case in self.plan.cases:
            for comparison in self._test_ranges_of(case, histories):
                outputs = self._undecided(self.quantities.outputs)
                suspects += suspect_subsets(comparison, outputs, self.quantities, self.assessor)
                if comparison.inputs.kind == "draws":
                    over_uncertain_inputs.append(comparison)
            self._report_progress(1)
        ranking_gaps = self.assessor.ranking_gaps(over_uncertain_inputs)
        self._act_on([gap for gap in ranking_gaps if self._is_undecided(gap.quantity)])
        self._retest(suspects, 2 * histories)

    def _test_ranges_of(self, case: Case, histories: int) -> Iterator[Comparison]:
        """Tests a sample of each range in turn, unless there is nothing left to decide."""
        if case.name not in self.comparisons or not self._undecided(self.quantities.outputs):
            return
        for inputs in range_samples(self.plan, case, histories // _HISTORIES_PER_DRAW):
            comparison = self._test(inputs, Stream.RANGES, histories)
            if comparison is not None:
                yield comparison

    def _retest(self, suspects: Sequence[SuspectSubset], histories: int) -> None:
        """Tests the worst subsets on fresh histories. Two outputs may suspect the same subset."""
        retested: set[tuple[str, bytes]] = set()
        for suspect in sorted(suspects, key=lambda suspect: -suspect.score):
            inputs = suspect.inputs
            identity = (inputs.case.name, np.array(list(inputs.columns.values())).tobytes())
            if identity in retested or not self._is_undecided(suspect.quantity):
                continue
            self._test(inputs, Stream.RETEST, histories)
            retested.add(identity)
            if len(retested) == _MAX_RETESTS:
                return

    def _test(self, inputs: InputRows, stream: Stream, histories: int) -> Comparison | None:
        """Compares the modes on these rows, and acts on the gaps. Returns None if the runs fail."""
        try:
            comparison = self._compare(inputs, stream, histories)
        except InputError as error:
            self._note_obstacle(error)
            return None
        outputs = self._undecided(self.quantities.outputs)
        gaps = [self.assessor.value_gap(comparison, output) for output in outputs]
        # A retest is the last word, so it counts even if it is not settled.
        self._act_on([gap for gap in gaps if gap.is_settled or stream is Stream.RETEST])
        return comparison

    def _sample_until_precise(self) -> None:
        """Step 3: doubles the histories until the outputs are precise, and the best plans can be ranked."""
        while self.comparisons:
            doubtful = self._imprecise_outputs(_TARGET_ERROR) | self._unranked_objectives()
            if not doubtful or self.histories >= self._history_limit(doubtful):
                return
            self._double_histories()

    def _history_limit(self, doubtful: set[Output]) -> int:
        """The histories that may be spent on these doubts."""
        if self._imprecise_outputs(_POOR_ERROR):
            stored = sum(comparison.histories.numbers_per_history for comparison in self.comparisons.values())
            # Halved, since a sample just below the limit is doubled once more.
            fitting_in_memory = int(_MAX_STORED_NUMBERS / stored / 2)
            return self._affordable(_DECIDING_EFFORT, max(_MAX_HISTORIES, fitting_in_memory))
        if doubtful.intersection(self.deciding):
            return self._affordable(_DECIDING_EFFORT)
        return self._affordable(_DOUBT_EFFORT)

    def _imprecise_outputs(self, relative_error: float) -> set[Output]:
        """The simulated outputs whose relative standard error is above this in some scenario."""
        imprecise = set()
        for quantity in self.simulated.intersection(self.quantities.outputs):
            column = self.quantities.column(quantity)
            for comparison in self.comparisons.values():
                magnitude = self.assessor.magnitude(quantity, comparison.mean, comparison.mean)
                if comparison.std_error[column] > relative_error * magnitude:
                    imprecise.add(quantity)
        return imprecise

    def _unranked_objectives(self) -> set[Output]:
        """The simulated objectives in which the best strategy's lead is within the noise."""
        strategies = [
            comparison
            for comparison in self.comparisons.values()
            if comparison.case.strategy and self.assessor.reaches_target(comparison.mean)
        ]
        if not strategies:
            return set()
        unranked = set()
        for quantity in self.simulated.intersection(self.assessor.objectives):
            column = self.quantities.column(quantity)
            sign = self.assessor.sign(quantity)
            leader = min(strategies, key=lambda strategy: sign * strategy.mean[column])
            for rival in strategies:
                lead = abs(rival.mean[column] - leader.mean[column])
                if lead < RANKING_ERRORS * self.error_of_difference(leader.case, rival.case, quantity):
                    unranked.add(quantity)
        return unranked

    # Acting on gaps

    def _is_undecided(self, quantity: Output) -> bool:
        """Whether it is in expected mode, and a gap could still switch it."""
        return quantity in self._candidates and quantity not in self.simulated

    def _undecided(self, quantities: Iterable[Output]) -> list[Output]:
        return [quantity for quantity in quantities if self._is_undecided(quantity)]

    def _scenario_gaps(self) -> list[Gap]:
        """The gaps of every kind in the undecided quantities, at the scenarios' own values."""
        comparisons = list(self.comparisons.values())
        undecided = self._undecided(self.quantities.reported)
        gaps = []
        for comparison in comparisons:
            gaps += [self.assessor.value_gap(comparison, quantity) for quantity in undecided]
        gaps += self.assessor.ranking_gaps(comparisons)
        for comparison in comparisons:
            gaps += self.assessor.limit_gaps(comparison)
        return [gap for gap in gaps if gap.quantity in undecided]

    def _act_on(self, gaps: Sequence[Gap]) -> None:
        """Simulates each quantity with a gap that matters, and those that must stay consistent with it."""
        # As evidence, a gap in the value itself is preferred, and then the largest.
        for gap in sorted(gaps, key=lambda gap: (gap.reason != "value", -gap.size)):
            if gap.matters:
                self.findings.setdefault(gap.quantity, gap)
        self.simulated |= self.findings.keys()
        # An output may be the sum of the failure counts, so they go with it.
        if self.simulated:
            self.simulated.update(self._undecided(self.quantities.failures.values()))
        # The parts must add up to the cost, and other outputs may be such parts under another name.
        if self.quantities.cost in self.simulated or any(map(self._equals_a_cost_part, self.simulated)):
            self.simulated.update(self._candidates)

    def _equals_a_cost_part(self, quantity: Output) -> bool:
        """Compares values, since a part may have both a variable of ours and one of the user's."""
        column = self.quantities.column(quantity)
        tables = [comparison.histories.values for comparison in self.comparisons.values()]
        for part in self.quantities.cost_parts.values():
            part_column = self.quantities.column(part)
            if all(np.allclose(table[:, column], table[:, part_column], atol=0) for table in tables):
                return True
        return False

    # Running histories

    def _affordable(self, effort: float, most: int = _MAX_HISTORIES) -> int:
        return self.histories_for(1, effort, _MIN_HISTORIES, most)

    def _compare(self, inputs: InputRows, stream: Stream, histories: int) -> Comparison:
        return Comparison(self.simulator, inputs, self.quantities.watched, stream, histories)

    def _double_histories(self) -> None:
        histories = 2 * self.histories
        try:
            for comparison in self.comparisons.values():
                comparison.extend(histories)
        except InputError as error:
            self._fall_back_to_expected_mode(error)

    def _fall_back_to_expected_mode(self, error: InputError) -> None:
        """For when a scenario's histories cannot be run. If the study demands them, the error is raised."""
        if self.plan.definition.mode == "monte-carlo":
            raise error
        self._note_obstacle(error)
        self.comparisons.clear()
        self.simulated.clear()
        self.findings.clear()

    def _note_obstacle(self, error: InputError) -> None:
        self.obstacles.append(error.problems[0].text)

    def _report_progress(self, advance: int) -> None:
        # Each scenario counts twice: for its own values, and for its ranges.
        self.runner.progress(_PROGRESS_LABEL, advance, 2 * len(self.plan.cases))
