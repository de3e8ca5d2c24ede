"""Runs a study's scenarios: once each, or many times with varied inputs."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.engine.accuracy import INACCURATE
from sdmodels.engine.clock import expected_rows
from sdmodels.engine.forks import Checkpoints, Forks
from sdmodels.engine.native import FailedRuns, NativeEngine, Run
from sdmodels.engine.program import Output
from sdmodels.engine.pysd import run_pysd
from sdmodels.errors import InputError, Problem, Problems, listing
from sdmodels.model.cautions import batch_cautions, may_caution
from sdmodels.model.flat import Flat
from sdmodels.study.coupling.history import HISTORY
from sdmodels.study.coupling.population.layout import CohortLayout, cohort_count
from sdmodels.study.coupling.resolution import choose_layouts
from sdmodels.study.plan import Plan
from sdmodels.study.runs_ahead import RunBatch, RunsAhead
from sdmodels.study.scenarios import Case, Variant
from sdmodels.study.shared_kernels import SharedKernels

# Takes the name of a task, the units of work just done, and the units of work in the whole task.
Progress = Callable[[str, int, int], None]

BATCH_RUNS = 32_768  # runs whose inputs are in memory at once
# With fewer equations times steps, a run takes no longer than preparing its inputs a second time would.
_MIN_WORK_TO_RUN_AHEAD = 100_000


class Workers(Protocol):
    """`NativeEngine.run_many`, on threads or on a cluster."""

    def __call__(
        self,
        engine: NativeEngine,
        inputs: Sequence[str],
        table: FloatArray,
        outputs: Sequence[Output],
        /,
        *,
        progress: Callable[[int], None],
    ) -> FloatArray: ...


@dataclass(frozen=True)
class Threads:
    """The `Workers` of this machine."""

    count: int

    def __call__(
        self,
        engine: NativeEngine,
        inputs: Sequence[str],
        table: FloatArray,
        outputs: Sequence[Output],
        /,
        *,
        progress: Callable[[int], None],
    ) -> FloatArray:
        return engine.run_many(inputs, table, outputs, self.count, progress)


class Runner:
    """Runs the scenarios of one plan, and builds each engine that this needs only once.

    A run is in Monte Carlo mode if its inputs include the key HISTORY, and otherwise in expected mode.

    Attributes
    ----------
    notes : the warnings of all runs up to now.
    cohorts : by component, the largest number of age cohorts in any engine that has been built.
    threads : how many this machine may use, for batches that are too small to send to a cluster.
    ahead : the batches that `run_ahead` has started. Whoever calls that must stop them in the end.
    kernels : which batches in expected mode run in the same kernel.
    """

    def __init__(self, plan: Plan, workers: Workers, progress: Progress) -> None:
        self.plan = plan
        self.progress = progress
        self.notes: list[str] = []
        self.cohorts = {part.name: cohort_count(part, CohortLayout()) for part in plan.parts}
        self._layouts: dict[Variant, dict[str, CohortLayout]] = {}
        self.threads = workers.count if isinstance(workers, Threads) else 1
        self.ahead = RunsAhead(self.threads)
        self.kernels = SharedKernels(plan)
        self._workers = workers
        self._default_inputs: dict[tuple[Variant, bool], dict[str, float]] = {}
        self._engines: dict[tuple[Variant, bool], NativeEngine] = {}
        self._forks: dict[tuple[Variant, bool], Forks] = {}
        self._checkpoints = Checkpoints()
        self._may_caution: dict[Variant, bool] = {}
        self._checked_batches: set[tuple[str, frozenset[str]]] = set()  # by scenario and varied keys

    def for_plan(self, plan: Plan, keeps_cohorts: bool) -> "Runner":
        """A runner for a plan that differs only in its uncertain inputs. It leaves this one's notes alone.

        It shares this runner's engines if it `keeps_cohorts`, and otherwise chooses cohorts for that plan.
        """
        if not keeps_cohorts:
            return Runner(plan, self._workers, self.progress)
        runner = copy(self)
        runner.plan = plan
        runner.notes = list(self.notes)
        runner._default_inputs = {}
        runner._checked_batches = set(self._checked_batches)
        return runner

    def has_cohorts_of(self, other: "Runner", case: Case) -> bool:
        """Whether both runners give this scenario the same age cohorts."""
        return self._layouts_of(case.variant) == other._layouts_of(case.variant)

    def engine(self, case: Case, monte_carlo: bool = False) -> NativeEngine:
        """The engine of the scenario's coupled model, in expected mode or in Monte Carlo mode."""
        key = (case.variant, monte_carlo)
        if key not in self._engines:
            problems = Problems()
            engine = self._build_engine(case.variant, monte_carlo, problems)
            problems.raise_if_any()
            self._engines[key] = engine
        return self._engines[key]

    def engine_with_cohorts_of(self, case: Case, other: Case, monte_carlo: bool) -> NativeEngine:
        """As `engine`, but with the age cohorts of another scenario, so that their states can be compared."""
        layouts = self._layouts_of(other.variant)
        if layouts == self._layouts_of(case.variant):
            return self.engine(case, monte_carlo)
        problems = Problems()
        plan = self.plan
        engine = case.variant.coupled(plan.parts, layouts, plan.roles.equations, problems, monte_carlo)
        problems.raise_if_any()
        return engine

    def _build_engine(self, variant: Variant, monte_carlo: bool, problems: Problems) -> NativeEngine:
        plan = self.plan
        layouts = {}
        if not monte_carlo or any(part.population for part in plan.parts):
            layouts = self._layouts_of(variant)
        if not monte_carlo and all(layout == CohortLayout() for layout in layouts.values()):
            return plan.drafts[variant]  # which was coupled with the coarsest cohorts
        return variant.coupled(plan.parts, layouts, plan.roles.equations, problems, monte_carlo)

    def _layouts_of(self, variant: Variant) -> dict[str, CohortLayout]:
        if variant not in self._layouts:
            layouts, notes = choose_layouts(self.plan, variant)
            for part in self.plan.parts:
                cohorts = cohort_count(part, layouts.get(part.name, CohortLayout()))
                self.cohorts[part.name] = max(self.cohorts[part.name], cohorts)
            self.notes += notes
            self._layouts[variant] = layouts
        return self._layouts[variant]

    def run_once(
        self,
        case: Case,
        values: Mapping[str, float],
        keys: Sequence[str],
        outputs: Sequence[Output],
        in_pysd: bool = False,
    ) -> Run:
        """One run of a scenario, in which `values` override the scenario's own.

        The run holds the `outputs`, and the series of the `keys`. A Monte Carlo history is saved at every
        step, so that no failure falls between two saved times.
        """
        monte_carlo = HISTORY in values
        engine = self.engine(case, monte_carlo)
        all_values = {**_for_mode(case.values, monte_carlo), **values}
        try:
            if in_pysd:
                run = run_pysd(engine.flat, all_values, keys, outputs)
            else:
                run = engine.run(all_values, keys, outputs, every_step=monte_carlo)
        except InputError as error:
            raise InputError(
                Problem(f'in scenario "{case.name}", {problem.text}', problem.place)
                for problem in error.problems
            ) from None
        self._refuse_missing_outputs(case, outputs, run.outputs, where="")
        self.notes += run.notes
        return run

    def fixed_inputs(self, case: Case, monte_carlo: bool) -> dict[str, float]:
        """The value that each input of a batch has in this scenario, unless the batch varies it.

        Every constant that the study sets or varies anywhere is an input, so that one compiled kernel
        serves many batches. `SharedKernels` leaves some out for the optimiser.
        """
        engine_key = (case.variant, monte_carlo)
        if engine_key not in self._default_inputs:
            variables = self.engine(case, monte_carlo).flat.variables
            constants = {key: variables[key].constant for key in _input_keys(self.plan)}
            self._default_inputs[engine_key] = {
                key: value for key, value in constants.items() if value is not None
            }
        return _for_mode({**self._default_inputs[engine_key], **case.values}, monte_carlo)

    @property
    def can_run_ahead(self) -> bool:
        """Whether there is a spare thread, and the runs are slow enough for `run_ahead` to save time."""
        flat = self.plan.flat
        steps = expected_rows(flat, self.plan.cases[0].values, every_step=True)
        return self.threads > 1 and len(flat.variables) * steps >= _MIN_WORK_TO_RUN_AHEAD

    def run_ahead(
        self, case: Case, varied: Mapping[str, FloatArray], runs: int, outputs: Sequence[Output]
    ) -> None:
        """Start the runs of a later call of `run_many`. That call gives their progress, notes and errors."""
        with suppress(InputError):
            for _, batch in self._batches(case, varied, runs, outputs):
                if not self.ahead.has_room_for(batch.size):
                    return
                self.ahead.add(batch)

    def run_many(
        self,
        case: Case,
        varied: Mapping[str, FloatArray],
        runs: int,
        outputs: Sequence[Output],
        task: tuple[str, int] | None,
        which: Callable[[int], str],
    ) -> FloatArray:
        """Many runs of a scenario. The result has a row for each run, and a column for each output.

        Parameters
        ----------
        varied : by key, a value for each run.
        task : the name and the size of the progress bar that these runs advance, if there is one.
        which : gives the words for a run from its row, such as "history 12", for an error message.
        """
        engine = self.engine(case, monte_carlo=HISTORY in varied)

        def advance(count: int) -> None:
            if task:
                name, size = task
                self.progress(name, count, size)

        results = np.empty((runs, len(outputs)))
        for rows, batch in self._batches(case, varied, runs, outputs):
            self._note_cautions(case, varied.keys(), batch.inputs, batch.table)
            try:
                batch_results = self._results_of(batch, advance)
            except FailedRuns as failed:
                row = rows.start + failed.rows[0]
                run_name = f'{which(row)} in scenario "{case.name}"'
                raise failed.explained(run_name, rows.stop, _named_values(engine.flat, varied, row)) from None
            self.note_accuracy(engine, batch.inputs, batch.table, batch_results)
            results[rows] = batch_results[:, columns_of(outputs, batch.outputs)]

        study_outputs = set(self.plan.outputs.values())
        is_study_output = [output in study_outputs for output in outputs]
        incomplete_rows = np.flatnonzero(np.isnan(results)[:, is_study_output].any(axis=1))
        if len(incomplete_rows):
            row = int(incomplete_rows[0])
            named_values = _named_values(engine.flat, varied, row)
            value_text = "".join(f", {name} = {value:.10g}" for name, value in named_values.items())
            self._refuse_missing_outputs(case, outputs, results[row], where=f" in {which(row)}{value_text}")
        return results

    def _batches(
        self, case: Case, varied: Mapping[str, FloatArray], runs: int, outputs: Sequence[Output]
    ) -> Iterator[tuple[slice, RunBatch]]:
        """The runs in batches, each with its rows among them all."""
        monte_carlo = HISTORY in varied
        engine = self.engine(case, monte_carlo)
        fixed = self.fixed_inputs(case, monte_carlo)
        inputs = sorted({*fixed, *varied})
        if not monte_carlo:
            search_inputs = self.kernels.search_inputs(case, varied.keys(), outputs)
            if search_inputs:
                inputs = [key for key in inputs if key in search_inputs]
            else:
                outputs = self.kernels.outputs(case, outputs)
        forks = self._forks_of(case, monte_carlo)
        for start in range(0, runs, BATCH_RUNS):
            rows = slice(start, min(start + BATCH_RUNS, runs))
            table = input_table(inputs, fixed, varied, rows)
            watched = engine.watched(outputs)
            yield rows, RunBatch(engine=engine, inputs=inputs, table=table, outputs=watched, forks=forks)

    def _forks_of(self, case: Case, monte_carlo: bool) -> Forks:
        """What lets the scenarios that have the same equations share their first steps."""
        key = (case.variant, monte_carlo)
        if key not in self._forks:
            alike = [other for other in self.plan.cases if other.variant == case.variant]
            plans = [self.fixed_inputs(other, monte_carlo) for other in alike]
            self._forks[key] = Forks(plans, self._checkpoints)
        return self._forks[key]

    def _results_of(self, batch: RunBatch, advance: Callable[[int], None]) -> FloatArray:
        results = self.ahead.take(batch, advance)
        if results is not None:
            return results
        if isinstance(self._workers, Threads):
            return batch.run(self.ahead.free_threads, advance)
        return self._workers(batch.engine, batch.inputs, batch.table, batch.outputs, progress=advance)

    def record_histories(
        self, case: Case, varied: Mapping[str, FloatArray], keys: Sequence[str], every_step: bool
    ) -> Iterator[FloatArray]:
        """The series of Monte Carlo histories, a few at a time. The axes are time, key and history."""
        fixed = self.fixed_inputs(case, monte_carlo=True)
        inputs = sorted({*fixed, *varied})
        table = input_table(inputs, fixed, varied, slice(0, len(varied[HISTORY])))
        return self.engine(case, monte_carlo=True).record_many(inputs, table, keys, every_step)

    def note_accuracy(
        self, engine: NativeEngine, inputs: Sequence[str], table: FloatArray, results: FloatArray
    ) -> None:
        """Add the engine's `batch_notes`, unless an earlier run has missed its tolerance too."""
        if not any(note.endswith(INACCURATE) for note in self.notes):
            self.notes += engine.batch_notes(inputs, table, results)

    def _note_cautions(self, case: Case, varied: Set[str], inputs: Sequence[str], table: FloatArray) -> None:
        """Add the warnings that depend on the inputs' values.

        Only the first batch is checked for each scenario and set of varied inputs. An equation that has been
        warned of is not named again.
        """
        flat = self.plan.drafts[case.variant].flat
        varied_keys = frozenset(key for key in varied if key in flat.variables)
        if not varied_keys or (case.name, varied_keys) in self._checked_batches:
            return
        self._checked_batches.add((case.name, varied_keys))
        columns = [column for column, key in enumerate(inputs) if key in flat.variables]
        if case.variant not in self._may_caution:
            self._may_caution[case.variant] = may_caution(flat)
        if not self._may_caution[case.variant]:
            return
        cautions = batch_cautions(flat, [inputs[column] for column in columns], table[:, columns])
        noted_places = {_place_of(note) for note in self.notes}
        self.notes += [caution for caution in cautions if _place_of(caution) not in noted_places]

    def _refuse_missing_outputs(
        self, case: Case, outputs: Sequence[Output], values: FloatArray, where: str
    ) -> None:
        """A variable may be :NA: during a run, but each of the study's outputs must come out as a number."""
        missing = []
        for output, value in zip(outputs, values, strict=True):
            if np.isnan(value) and output in self.plan.outputs.values():
                key, _ = output
                missing.append(self.plan.flat.variables[key].name)
        if missing:
            raise InputError(
                f"{listing(missing)} is :NA: (not available){where}, so it cannot be an output.", case.place
            )


def _input_keys(plan: Plan) -> list[str]:
    """The keys of all that any scenario, uncertain input, optimisation or asset register sets."""
    keys: list[str] = []
    for case in plan.cases:
        keys.extend(case.values)
    for uncertain_input in plan.uncertain:
        keys.extend(uncertain_input.keys)
    if plan.goal:
        for decision_variable in plan.goal.variables:
            keys.extend(decision_variable.keys)
    if plan.register:
        keys.extend(plan.register.columns)
    return keys


def _for_mode(values: Mapping[str, float], monte_carlo: bool) -> dict[str, float]:
    """Monte Carlo mode drops a NOISE SEED that is set, since it would give all histories the same noise."""
    usable = dict(values)
    if monte_carlo:
        usable.pop("noise seed", None)
    return usable


def input_table(
    inputs: Sequence[str], fixed: Mapping[str, float], varied: Mapping[str, FloatArray], rows: slice
) -> FloatArray:
    """A row for each run of a batch, and a column for each input."""
    table = np.empty((rows.stop - rows.start, len(inputs)))
    for column, key in enumerate(inputs):
        table[:, column] = varied[key][rows] if key in varied else fixed[key]
    return table


def columns_of(wanted: Sequence[Output], computed: Sequence[Output]) -> list[int]:
    """The position of each wanted output among those that a kernel computes."""
    positions = {output: position for position, output in enumerate(computed)}
    return [positions[output] for output in wanted]


def _named_values(flat: Flat, varied: Mapping[str, FloatArray], row: int) -> dict[str, float]:
    """The varied inputs of one run that the user knows, by name."""
    values = {}
    for key, column in varied.items():
        variable = flat.variables[key]
        if key != HISTORY and not variable.equation.internal:
            values[variable.name] = column[row]
    return values


def _place_of(note: str) -> str:
    """A note about an equation begins with its file and line."""
    return note.partition(": ")[0]
