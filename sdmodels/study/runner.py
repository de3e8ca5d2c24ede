"""Runs a study's scenarios: once each, or many times with varied inputs."""

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from typing import Protocol

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.engine.native import FailedRuns, NativeEngine, Run
from sdmodels.engine.program import Output
from sdmodels.engine.pysd import run_pysd
from sdmodels.errors import InputError, Problem, Problems, listing
from sdmodels.model.cautions import batch_cautions
from sdmodels.study.coupling.cohorts import Chain
from sdmodels.study.coupling.drawn import HISTORY
from sdmodels.study.coupling.resolution import choose_chains
from sdmodels.study.plan import Plan
from sdmodels.study.scenarios import Case, Variant

Progress = Callable[[str, int, int], None]  # what is being done, how much more is done, and how much there is
BATCH_RUNS = 32_768  # runs whose inputs are in memory at once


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


def _given(values: Mapping[str, float], monte_carlo: bool) -> dict[str, float]:
    """A seed that the study sets must not give every history the same noise."""
    return {key: value for key, value in values.items() if not (monte_carlo and key == "noise seed")}


def _table(
    inputs: Sequence[str], fixed: Mapping[str, float], varied: Mapping[str, FloatArray], rows: slice
) -> FloatArray:
    table = np.empty((rows.stop - rows.start, len(inputs)))
    for position, key in enumerate(inputs):
        table[:, position] = varied[key][rows] if key in varied else fixed[key]
    return table


class Runner:
    """A run is in Monte Carlo mode if its values hold a HISTORY, and otherwise in expected mode."""

    def __init__(self, plan: Plan, workers: Workers, progress: Progress) -> None:
        self.plan, self.progress, self._workers = plan, progress, workers
        self.notes: list[str] = []
        self.cohorts = {part.name: 1 + part.renews for part in plan.parts}
        self._engines: dict[tuple[Variant, bool], NativeEngine] = {}
        self._cautioned: set[tuple[str, frozenset[str]]] = set()

    def engine(self, case: Case, monte_carlo: bool = False) -> NativeEngine:
        plan, variant = self.plan, case.variant
        if (variant, monte_carlo) not in self._engines:
            chains, problems = None if monte_carlo else self._chains(variant), Problems()
            self._engines[variant, monte_carlo] = (
                variant.coupled(plan.parts, chains, plan.roles.equations, problems)
                if chains is None or any(chains.values())
                else plan.drafts[variant]
            )
            problems.raise_if_any()
        return self._engines[variant, monte_carlo]

    def _chains(self, variant: Variant) -> dict[str, Chain]:
        chains, notes = choose_chains(self.plan, variant)
        self.cohorts |= {name: max(self.cohorts[name], len(chain) + 2) for name, chain in chains.items()}
        self.notes += notes
        return chains

    def run_once(
        self,
        case: Case,
        values: Mapping[str, float],
        keys: Sequence[str],
        outputs: Sequence[Output],
        in_pysd: bool = False,
    ) -> Run:
        drawn = HISTORY in values
        engine, values = self.engine(case, drawn), {**_given(case.values, drawn), **values}
        try:
            run = (
                run_pysd(engine.flat, values, keys, outputs)
                if in_pysd
                else engine.run(values, keys, outputs, every_step=drawn)
            )
        except InputError as error:
            raise InputError(
                Problem(f'in scenario "{case.name}", {one.text}', one.place) for one in error.problems
            ) from None
        self._refuse_gaps(case, outputs, run.outputs, "")
        self.notes += run.notes
        return run

    def fixed_inputs(self, case: Case, monte_carlo: bool) -> dict[str, float]:
        """The inputs of a batch. All that the study sets or varies is one, so that one kernel serves it."""
        plan, variables = self.plan, self.engine(case, monte_carlo).flat.variables
        keys = [key for other in plan.cases for key in other.values]
        keys += [key for one in plan.uncertain for key in one.keys]
        keys += [key for choice in plan.goal.variables for key in choice.keys] if plan.goal else []
        keys += plan.register.columns if plan.register else []
        usual = {key: constant for key in keys if (constant := variables[key].constant) is not None}
        return _given(usual | dict(case.values), monte_carlo)

    def run_many(
        self,
        case: Case,
        varied: Mapping[str, FloatArray],
        runs: int,
        outputs: Sequence[Output],
        task: tuple[str, int] | None,
        which: Callable[[int], str],
    ) -> FloatArray:
        """A row of outputs per run. `task` is the name and size of a progress bar; `which` names a run."""
        engine = self.engine(case, HISTORY in varied)
        variables = engine.flat.variables
        fixed = self.fixed_inputs(case, HISTORY in varied)
        inputs, results = sorted({*fixed, *varied}), np.empty((runs, len(outputs)))

        def named(row: int) -> dict[str, float]:
            given = [key for key in varied if not variables[key].equation.internal and key != HISTORY]
            return {variables[key].name: varied[key][row] for key in given}

        def advance(count: int) -> None:
            if task:
                self.progress(task[0], count, task[1])

        for start in range(0, runs, BATCH_RUNS):
            rows = slice(start, min(start + BATCH_RUNS, runs))
            table = _table(inputs, fixed, varied, rows)
            self._note_cautions(case, varied.keys(), inputs, table)
            try:
                results[rows] = self._workers(engine, inputs, table, outputs, progress=advance)
            except FailedRuns as failed:
                row = start + failed.rows[0]
                raise failed.explained(
                    f'{which(row)} in scenario "{case.name}"', rows.stop, named(row)
                ) from None
        whole = [output in self.plan.outputs.values() for output in outputs]
        for row in np.flatnonzero(np.isnan(results)[:, whole].any(axis=1))[:1].tolist():
            given = "".join(f", {name} = {value:.10g}" for name, value in named(row).items())
            self._refuse_gaps(case, outputs, results[row], f" in {which(row)}{given}")
        return results

    def _note_cautions(self, case: Case, varied: Set[str], inputs: Sequence[str], table: FloatArray) -> None:
        """For the first batch of each kind. An equation that has been warned of is not named again."""
        flat = self.plan.drafts[case.variant].flat
        kind = case.name, frozenset(key for key in varied if key in flat.variables)
        if not kind[1] or kind in self._cautioned:
            return
        self._cautioned.add(kind)
        columns = [position for position, key in enumerate(inputs) if key in flat.variables]
        places = {note.partition(": ")[0] for note in self.notes}
        notes = batch_cautions(flat, [inputs[position] for position in columns], table[:, columns])
        self.notes += [note for note in notes if note.partition(": ")[0] not in places]

    def record_histories(
        self, case: Case, varied: Mapping[str, FloatArray], keys: Sequence[str], every_step: bool
    ) -> Iterator[FloatArray]:
        """Of histories, a few at a time: their values by time, key and history."""
        fixed = self.fixed_inputs(case, monte_carlo=True)
        inputs = sorted({*fixed, *varied})
        table = _table(inputs, fixed, varied, slice(0, len(varied[HISTORY])))
        return self.engine(case, monte_carlo=True).record_many(inputs, table, keys, every_step)

    def _refuse_gaps(self, case: Case, outputs: Sequence[Output], values: FloatArray, where: str) -> None:
        # A variable may well be :NA: on the way, as long as the output itself is a number.
        gaps = [
            output[0]
            for output, value in zip(outputs, values, strict=True)
            if np.isnan(value) and output in self.plan.outputs.values()
        ]
        if gaps:
            names = listing(self.plan.flat.variables[key].name for key in gaps)
            raise InputError(
                f"{names} is :NA: (not available){where}, so it cannot be an output.", case.place
            )
