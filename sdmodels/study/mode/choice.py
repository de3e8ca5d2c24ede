"""Decides which quantities are given by their mean over histories, and estimates each scenario's means."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.engine.program import Output
from sdmodels.errors import InputError
from sdmodels.study.mode.comparison import Comparison, InputRows
from sdmodels.study.mode.estimator import standard_error
from sdmodels.study.mode.gaps import Gap, Gauge
from sdmodels.study.mode.quantities import Quantities
from sdmodels.study.mode.ranges import explored, parts_of
from sdmodels.study.mode.simulator import Simulator, Stream
from sdmodels.study.runner import Runner
from sdmodels.study.scenarios import Case

APART = 3  # standard errors of their difference, by which two plans must differ to be ranked
_PRECISION = 0.003  # the standard error aimed at, as a share of the value
_LEAST_PRECISION, _MOST_VALUES = 0.01, 2e7  # above that error, histories go on until they fill so many values
_FEWEST, _MOST_AT_FIRST, _MOST = 1024, 8192, 131_072  # histories of a scenario
# The effort for the first look at all scenarios, for settling doubts, and for outputs that decide the plan.
_FIRST_EFFORT, _DOUBT_EFFORT, _DECIDING_EFFORT = 1.5, 3, 16
_HISTORIES_PER_DRAW = 16
_RETESTS = 3  # parts of the ranges that get histories of their own
_SUSPICIOUS = 2  # standard errors beyond the tolerance
_TASK = "Checking the mode"


@dataclass(frozen=True)
class MeanEstimate:
    """For one scenario. Each array has a column per watched quantity."""

    adjusted: FloatArray  # a row per history; where expected mode stands, its value in every row
    values: FloatArray
    std_errors: FloatArray


class ModeChoice:
    """All the study's scenarios count, so that a scenario's numbers do not depend on which are run."""

    def __init__(self, runner: Runner, selected: Sequence[Case]) -> None:
        self.runner, self.plan = runner, runner.plan
        self.quantities, self.simulator = Quantities(self.plan), Simulator(runner)
        self.gauge = Gauge(self.plan, self.quantities)
        self.simulated: set[Output] = set()
        self.findings: dict[Output, Gap] = {}  # for each quantity that the histories contradicted
        self.usual: dict[str, Comparison] = {}  # by scenario
        self.obstacles: list[str] = []  # why some histories could not be run
        self._suspects: list[Output] = []
        mode = self.plan.definition.mode
        if mode == "monte-carlo":
            self.simulated = set(self.quantities.reported)
        elif mode == "auto":
            self._suspects = self.quantities.non_linear
        if self.simulated or self._suspects:
            self._check(selected)

    @property
    def histories(self) -> int:
        """For each scenario."""
        return max(map(len, self.usual.values()), default=0)

    @property
    def deciding(self) -> list[Output]:
        """The outputs by which plans are ranked or ruled out."""
        plan = self.plan
        names = [plan.lead_output, plan.roles.availability, *(plan.goal.limits if plan.goal else ())]
        return [*self.gauge.criteria, *(plan.outputs[name] for name in names if name)]

    @property
    def simulates_decision(self) -> bool:
        return not self.simulated.isdisjoint(self.deciding)

    @property
    def simulates_outputs(self) -> bool:
        return not self.simulated.isdisjoint(self.quantities.outputs)

    def histories_for(self, rows: int, effort: float, fewest: int, most: int) -> int:
        """For each row of an analysis that runs so many rows in every scenario."""
        return self.simulator.affordable(effort, rows * len(self.plan.cases), fewest, most)

    def _check(self, selected: Sequence[Case]) -> None:
        cases, count = self.plan.cases, self._affordable(_FIRST_EFFORT, _MOST_AT_FIRST)
        self.runner.progress(_TASK, 0, 2 * len(cases))
        for case in cases:
            try:
                self.usual[case.name] = self._compared(InputRows(case), Stream.ESTIMATES, count)
            except InputError as error:
                if case in selected:
                    self._give_up(error)
                    return
            self.runner.progress(_TASK, 1, 2 * len(cases))
        self._settle()
        self._check_ranges(count)
        self._sharpen()

    def add(self, case: Case) -> None:
        """Checks a further plan, on the same histories as the scenarios."""
        if not self.usual:
            return
        try:
            self.usual[case.name] = self._compared(InputRows(case), Stream.ESTIMATES, self.histories)
        except InputError as error:
            if self.simulated:
                raise
            self.obstacles.append(error.problems[0].text)
            return
        before = set(self.simulated)
        self._accept(list(self._usual_gaps()))
        if self.simulated != before:
            self._sharpen()

    def _give_up(self, error: InputError) -> None:
        if self.plan.definition.mode == "monte-carlo":
            raise error
        self.obstacles.append(error.problems[0].text)
        self.usual.clear()
        self.simulated.clear()
        self.findings.clear()

    def _affordable(self, effort: float, most: int = _MOST) -> int:
        return self.histories_for(1, effort, _FEWEST, most)

    def _compared(self, settings: InputRows, stream: Stream, count: int) -> Comparison:
        return Comparison(self.simulator, settings, self.quantities.watched, stream, count)

    def _extend(self, count: int) -> None:
        try:
            for comparison in self.usual.values():
                comparison.extend(count)
        except InputError as error:
            self._give_up(error)

    def _open(self, quantities: Sequence[Output]) -> list[Output]:
        return [one for one in quantities if one in self._suspects and one not in self.simulated]

    def _usual_gaps(self) -> Iterator[Gap]:
        comparisons, open_ones = list(self.usual.values()), self._open(self.quantities.reported)
        gaps = [self.gauge.of_value(one, quantity) for one in comparisons for quantity in open_ones]
        gaps += self.gauge.of_ranking(comparisons)
        gaps += [gap for one in comparisons for gap in self.gauge.of_limits(one)]
        return (gap for gap in gaps if gap.quantity in open_ones)

    def _settle(self) -> None:
        """Takes more histories while it is in doubt whether a gap in some output matters."""
        while self.usual and self.histories < self._affordable(_DOUBT_EFFORT):
            self._accept([gap for gap in self._usual_gaps() if gap.is_settled])
            if all(gap.is_settled for gap in self._usual_gaps() if gap.quantity in self.quantities.outputs):
                break
            self._extend(2 * self.histories)
        self._accept(list(self._usual_gaps()))

    def _accept(self, gaps: Sequence[Gap]) -> None:
        """Of the gaps that matter, the largest in each quantity is kept as the evidence."""
        for gap in sorted(gaps, key=lambda gap: (gap.reason != "value", -gap.size)):
            if gap.matters:
                self.findings.setdefault(gap.quantity, gap)
        self.simulated |= self.findings.keys()
        quantities = self.quantities
        # An output may be the sum of these counts, so they all go with it.
        if self.simulated:
            self.simulated.update(self._open(list(quantities.failures.values())))
        # Parts must add up to the cost, and other outputs may be such parts under another name.
        if quantities.cost in self.simulated or any(map(self._is_part_of_cost, self.simulated)):
            self.simulated.update(self._suspects)

    def _is_part_of_cost(self, quantity: Output) -> bool:
        """By its values in the histories, since a part may have a variable of ours and one of the user's."""
        column = self.quantities.column
        tables = [one.histories.values for one in self.usual.values()]
        return any(
            all(np.allclose(table[:, column(quantity)], table[:, column(part)], atol=0) for table in tables)
            for part in self.quantities.cost_parts.values()
        )

    def _check_ranges(self, count: int) -> None:
        """First each range as a whole. The parts that look worst are then tested on fresh histories."""
        suspicious: list[tuple[float, Output, InputRows]] = []
        over_draws = []
        for case in self.plan.cases:
            wanted = case.name in self.usual and self._open(self.quantities.outputs)
            for settings in explored(self.plan, case, count // _HISTORIES_PER_DRAW) if wanted else ():
                if comparison := self._tested(settings, Stream.RANGES, count):
                    suspicious += self._suspicious_parts(comparison)
                    over_draws += [comparison] * (settings.kind == "draws")
            self.runner.progress(_TASK, 1, 2 * len(self.plan.cases))
        self._accept([gap for gap in self.gauge.of_ranking(over_draws) if self._open([gap.quantity])])
        retested: set[tuple[str, bytes]] = set()
        for _, quantity, settings in sorted(suspicious, key=lambda entry: -entry[0]):
            identity = settings.case.name, np.array(list(settings.columns.values())).tobytes()
            if len(retested) < _RETESTS and identity not in retested and self._open([quantity]):
                self._tested(settings, Stream.RETEST, 2 * count)
                retested.add(identity)

    def _tested(self, settings: InputRows, stream: Stream, count: int) -> Comparison | None:
        try:
            comparison = self._compared(settings, stream, count)
        except InputError as error:
            self.obstacles.append(error.problems[0].text)
            return None
        gaps = [self.gauge.of_value(comparison, one) for one in self._open(self.quantities.outputs)]
        self._accept([gap for gap in gaps if gap.is_settled or stream is Stream.RETEST])
        return comparison

    def _suspicious_parts(self, comparison: Comparison) -> Iterator[tuple[float, Output, InputRows]]:
        """For each output, the rows whose gap lies most standard errors beyond the tolerance, if any do."""
        settings, outputs = comparison.settings, self._open(self.quantities.outputs)
        kind = "some draws" if settings.kind == "draws" else settings.kind
        worst: dict[Output, tuple[float, Output, InputRows]] = {}
        for rows in (np.ones(settings.rows, dtype=bool), *parts_of(settings)):
            gaps = comparison.gaps[rows[comparison.row_of_history]]
            gap = gaps.mean(axis=0)
            # A few histories may hold no failure at all, and would then seem to have no error.
            typical = comparison.std_error * np.sqrt(len(comparison) / len(gaps))
            errors = np.maximum(standard_error(gaps), typical / 4)
            part = replace(settings, kind=settings.kind if rows.all() else kind, columns=settings.at(rows))
            for quantity in outputs:
                column = self.quantities.column(quantity)
                tolerance = self.gauge.tolerance(quantity, part.kind, comparison.expected_by_row[rows], gap)
                score = (abs(gap[column]) - tolerance) / max(errors[column], 1e-6 * tolerance)
                is_beyond_noise = abs(gap[column]) > _SUSPICIOUS * errors[column]
                if is_beyond_noise and score > worst.get(quantity, (0,))[0]:
                    worst[quantity] = score, quantity, part
        yield from worst.values()

    def _sharpen(self) -> None:
        """Takes more histories until the simulated outputs are precise, and the leaders can be ranked."""
        while self.usual:
            doubtful = self._imprecise(_PRECISION) | self._unranked()
            effort = _DECIDING_EFFORT if doubtful.intersection(self.deciding) else _DOUBT_EFFORT
            most = _MOST
            if self._imprecise(_LEAST_PRECISION):
                values_each = sum(one.histories.width for one in self.usual.values())
                effort, most = _DECIDING_EFFORT, max(_MOST, int(_MOST_VALUES / values_each / 2))
            if not doubtful or self.histories >= self._affordable(effort, most):
                return
            self._extend(2 * self.histories)

    def _imprecise(self, precision: float) -> set[Output]:
        return {
            quantity
            for quantity in self.simulated.intersection(self.quantities.outputs)
            for one in self.usual.values()
            if one.std_error[self.quantities.column(quantity)]
            > precision * self.gauge.level(quantity, one.mean, one.mean)
        }

    def _unranked(self) -> set[Output]:
        rivals = [
            one for one in self.usual.values() if one.case.strategy and self.gauge.reaches_target(one.mean)
        ]
        unranked = set()
        for quantity in self.simulated.intersection(self.gauge.criteria) if rivals else ():
            column, sign = self.quantities.column(quantity), self.gauge.sign(quantity)
            leader = min(rivals, key=lambda one: sign * one.mean[column])
            for other in rivals:
                lead = abs(other.mean[column] - leader.mean[column])
                if lead < APART * self.error_of_difference(leader.case, other.case, quantity):
                    unranked.add(quantity)
        return unranked

    def error_of_difference(self, one: Case, other: Case, quantity: Output) -> float:
        """The standard error of the difference between two plans, which share their histories."""
        if quantity not in self.simulated:
            return 0
        column = self.quantities.column(quantity)
        return float(
            standard_error(self.estimate(one).adjusted[:, column] - self.estimate(other).adjusted[:, column])
        )

    def estimate(self, case: Case) -> MeanEstimate:
        comparison = self.usual[case.name]
        gaps = self.kept_gaps(comparison.gaps, self.quantities.watched)
        adjusted = comparison.expected + gaps
        return MeanEstimate(adjusted, comparison.expected + gaps.mean(axis=0), standard_error(adjusted))

    def kept_gaps(self, gaps: FloatArray, quantities: Sequence[Output]) -> FloatArray:
        """Zero where expected mode stands. A part of the cost that is exact is exact within the cost too."""
        kept = np.where([self.is_simulated(one) for one in quantities], gaps, 0)
        cost = self.quantities.cost
        if cost in self.simulated and cost in quantities:
            for part in self.exact_parts:
                kept[..., quantities.index(cost)] -= gaps[..., quantities.index(part)]
        return kept

    @property
    def exact_parts(self) -> list[Output]:
        return [part for part in self.quantities.cost_parts.values() if part not in self.simulated]

    def is_simulated(self, quantity: Output) -> bool:
        """A variable's value at some time follows the outputs that are made of that variable."""
        key, reduction = quantity
        if isinstance(reduction, str):
            return quantity in self.simulated
        return any(key == other for other, _ in self.simulated)

    def unconfirmed(self) -> Iterator[Gap]:
        """For the outputs that stay in expected mode, the gaps that the histories leave in doubt."""
        for gap in self._usual_gaps():
            if gap.reason == "value" and gap.quantity in self.quantities.outputs and not gap.is_settled:
                yield gap
