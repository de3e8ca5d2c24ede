"""Runs a flat model in compiled code, and explains a run that fails."""

import threading
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.engine.accuracy import INACCURACY, accuracy_notes
from sdmodels.engine.clock import check_saved_size, expected_rows
from sdmodels.engine.dynamics import Dynamics
from sdmodels.engine.families import (
    Families,
    SideInputs,
    family_program,
    side_inputs_of,
    varied_columns_with_repeats,
)
from sdmodels.engine.faults import UNKNOWN_OVERFLOW, failure_text
from sdmodels.engine.forks import Forks
from sdmodels.engine.kernel import LANES, Kernel, Progress, lanes_for_batches
from sdmodels.engine.program import (
    Output,
    Program,
    batch_program,
    columns_read,
    diagnostic_program,
    recording_program,
    state_program,
)
from sdmodels.engine.screening import needs_full_check
from sdmodels.engine.watch import warning_texts
from sdmodels.errors import InputError, Place, Problem, Problems
from sdmodels.files import limits
from sdmodels.model.collector import collector_paused
from sdmodels.model.flat import Flat
from sdmodels.model.lower import Lowered
from sdmodels.model.syntax import NOT_AVAILABLE

# The earlier kernels, and the earlier lowered forms, that an engine keeps in memory when it adds another.
_MEMORY_CACHE_SIZE = 32
Cached = TypeVar("Cached")
# Building a program adds nodes to the lowered graph, which all threads share.
_BUILDING = threading.Lock()


@dataclass(frozen=True)
class Run:
    """One run. Values that are :NA: in the model are NaN here."""

    times: FloatArray  # the saved times, in the model's unit of time
    series: FloatArray  # a row per saved time, and a column per key asked for
    outputs: FloatArray  # a value per output asked for
    notes: tuple[str, ...] = ()  # the warnings that its values gave; some may be among the model's own notes


class NativeEngine:
    """Compiles and runs one model. Creating it checks the equations: what is wrong goes to `problems`.

    A structural constant, such as the order of a delay, decides which equations there are. Each set of
    values of those constants has its own lowered form and its own kernels. Any other constant is an input
    of the kernel, and can change without compiling.
    """

    @collector_paused()
    def __init__(self, flat: Flat, problems: Problems) -> None:
        self.flat = flat
        self._base = Lowered(flat, {}, problems)
        self._lowered_forms: dict[Hashable, Lowered] = {(): self._base}
        self._kernels: dict[Hashable, Kernel] = {}
        self._side_inputs: dict[Hashable, SideInputs] = {}  # by a kernel's identity and its varied columns
        self._inputs_behind: dict[Hashable, set[str]] = {}  # by the inputs and the outputs
        self._state_owners: dict[Hashable, list[str]] = {}  # by the identity of a kernel

        if needs_full_check(self._base):
            # Evaluating every variable finds the loops of simultaneous equations.
            dynamics = Dynamics(self._base, (), problems)
            for key in self._base.definitions:
                dynamics.now.variable(key)
            dynamics.close()

        # One kernel for single runs serves any change to these.
        self._constants = {
            key: variable.constant
            for key, variable in flat.variables.items()
            if variable.constant is not None and not variable.elements and key not in self._base.structural
        }

    @property
    def lowered(self) -> Lowered:
        """The equations as a graph, with the model's own constants."""
        return self._base

    def run(
        self,
        values: Mapping[str, float],
        keys: Sequence[str],
        outputs: Sequence[Output] = (),
        every_step: bool = False,
    ) -> Run:
        """One run with `values` overridden. It saves the `keys` at each SAVEPER, or at every step."""
        rows = expected_rows(self.flat, values, every_step)
        check_saved_size(rows, len(keys) + 1)
        # Sorted, so that the same overrides in another order find the same kernel.
        input_values = self._constants | {key: values[key] for key in sorted(values)}
        inputs = tuple(input_values)
        lowered = self.lowered_for(values)
        kernel = self._kernel(
            identity=(lowered, inputs, tuple(keys), tuple(outputs), every_step),
            build_program=partial(recording_program, lowered, inputs, keys, outputs, every_step),
            lanes=1,
        )

        results, series = kernel.record(np.array(list(input_values.values()), dtype=float), rows)
        fault = results[0]
        output_values = results[1 : 1 + len(outputs)]
        warning_values = results[1 + len(outputs) :].tolist()
        if fault != 0 or not np.isfinite(series).all() or not np.isfinite(output_values).all():
            output_keys = [key for key, _ in outputs]
            raise InputError([self.diagnose(input_values, [*keys, *output_keys])])
        return Run(
            times=series[:, 0],
            series=missing_as_nan(series[:, 1:]),
            outputs=missing_as_nan(output_values),
            notes=(*warning_texts(lowered, warning_values), *accuracy_notes(lowered, warning_values)),
        )

    def run_many(
        self,
        inputs: Sequence[str],
        table: FloatArray,
        outputs: Sequence[Output],
        workers: int = 1,
        progress: Progress | None = None,
        forks: Forks | None = None,
    ) -> FloatArray:
        """A row of outputs for each row of `table`, whose columns are the `inputs`.

        Raises `FailedRuns` if any run fails. With `forks`, batches may share their first steps.
        """
        results = np.empty((len(table), len(outputs) + 1))
        for rows, lowered in self._group_by_structure(inputs, table):
            results[rows] = self._batch(lowered, inputs, table[rows], outputs, workers, progress, forks)

        failed_rows = np.flatnonzero((results[:, 0] != 0) | ~np.isfinite(results).all(axis=1))
        if len(failed_rows):
            values = _by_key(inputs, table[failed_rows[0]])
            problem = self.diagnose(values, [output[0] for output in outputs if output != INACCURACY])
            raise FailedRuns(problem, failed_rows.tolist())
        return missing_as_nan(results[:, 1:])

    def _batch(
        self,
        lowered: Lowered,
        inputs: Sequence[str],
        table: FloatArray,
        outputs: Sequence[Output],
        workers: int,
        progress: Progress | None,
        forks: Forks | None,
    ) -> FloatArray:
        """The fault indicator and the outputs of runs that have the same structure."""

        def run(kernel: Kernel, rows: FloatArray) -> FloatArray:
            if forks:
                return forks.batch(kernel, inputs, rows, workers, progress)
            return kernel.batch(rows, workers, progress)

        identity = (lowered, tuple(inputs), tuple(outputs))
        build_program = partial(batch_program, lowered, inputs, outputs)
        families = self._families_in(np.asarray(table, np.float64), identity, build_program)
        if families is None:
            return run(self._kernel(identity, build_program), table)

        results = np.empty((len(table), len(outputs) + 1))
        kernel = self._kernel(
            identity=(identity, families.side_inputs, families.size),
            build_program=lambda: family_program(build_program(), families.side_inputs, families.size),
        )
        by_family = run(kernel, families.inputs(table))
        results[families.members] = by_family.reshape(*families.members.shape, -1)
        if progress:
            progress(len(table) - len(families.singles) - len(by_family))
        if len(families.singles):
            results[families.singles] = run(self._kernel(identity, build_program), table[families.singles])
        return results

    def _families_in(
        self, table: FloatArray, identity: Hashable, build_program: Callable[[], Program]
    ) -> Families | None:
        """The runs that can share their work, if that pays."""
        varied = varied_columns_with_repeats(table)
        if not varied:
            return None
        side_inputs = self._side_inputs.get((identity, varied))
        if side_inputs is None:
            kernel = self._kernels.get(identity)
            with _BUILDING, collector_paused():
                program = kernel.pausable_program if kernel else None
                side_inputs = side_inputs_of(program or build_program(), varied)
                self._side_inputs = _with_entry(self._side_inputs, (identity, varied), side_inputs)
        return side_inputs.families_in(table, varied)

    def inputs_behind(self, inputs: Sequence[str], outputs: Sequence[Output]) -> set[str]:
        """Those of the inputs that can change these outputs. With a structural one, all are taken to."""
        if not self._base.structural.isdisjoint(inputs):
            return set(inputs)
        identity = (tuple(inputs), tuple(outputs))
        behind = self._inputs_behind.get(identity)
        if behind is None:
            with _BUILDING, collector_paused():
                columns = columns_read(batch_program(self._base, inputs, outputs))
                behind = {inputs[column] for column in columns}
                self._inputs_behind = _with_entry(self._inputs_behind, identity, behind)
        return behind

    def watched(self, outputs: Sequence[Output]) -> list[Output]:
        """The outputs, and then any that `batch_notes` needs among the results of a batch."""
        return [*outputs, INACCURACY] if self.flat.source.is_adaptive else list(outputs)

    def batch_notes(self, inputs: Sequence[str], table: FloatArray, results: FloatArray) -> list[str]:
        """The warning of the first run that missed its tolerance, from the results for `watched` outputs."""
        if not self.flat.source.is_adaptive or not results[:, -1].any():
            return []
        row = np.flatnonzero(results[:, -1])[0]
        return list(self.run(_by_key(inputs, table[row]), keys=()).notes[-1:])

    def record_many(
        self, inputs: Sequence[str], table: FloatArray, keys: Sequence[str], every_step: bool
    ) -> Iterator[FloatArray]:
        """Values by time, key and run, a few runs at a time. All must share their clock and structure."""
        first_values = _by_key(inputs, table[0])
        lowered = self.lowered_for(first_values)
        rows = expected_rows(self.flat, first_values, every_step)
        columns = len(keys) + 1
        check_saved_size(rows, columns)
        lanes = LANES if rows * columns * LANES <= limits.SAVED_VALUES else 1
        kernel = self._kernel(
            identity=(lowered, tuple(inputs), tuple(keys), every_step, lanes),
            build_program=partial(recording_program, lowered, inputs, keys, (), every_step),
            lanes=lanes,
        )
        for start in range(0, len(table), lanes):
            block = table[start : start + lanes]
            results, series = kernel.record_many(block, rows)
            failed_rows = np.flatnonzero((results[:, 0] != 0) | ~np.isfinite(series).all(axis=(0, 1)))
            if len(failed_rows):
                values = _by_key(inputs, block[failed_rows[0]])
                raise InputError([self.diagnose(values, keys)])
            yield missing_as_nan(series[:, 1:])

    def states_at_count(
        self, inputs: Sequence[str], table: FloatArray, needed: Sequence[str], keys: Sequence[str]
    ) -> dict[str, FloatArray]:
        """What `state_program` gives, by variable. Each has the values of all the runs in `table`."""
        values: dict[str, list[FloatArray]] = {}
        for rows, lowered in self._group_by_structure(inputs, table):
            identity = (state_program, lowered, tuple(inputs), tuple(needed), tuple(keys))

            def build_program(lowered: Lowered = lowered, identity: Hashable = identity) -> Program:
                program, self._state_owners[identity] = state_program(lowered, inputs, needed, keys)
                return program

            results = self._kernel(identity, build_program, lanes=1).batch(table[rows])
            for owner, column in zip(self._state_owners[identity], results[:, 1:].T, strict=True):
                values.setdefault(owner, []).append(column)
        return {owner: np.concatenate(columns) for owner, columns in values.items()}

    def _group_by_structure(
        self, inputs: Sequence[str], table: FloatArray
    ) -> Iterator[tuple[slice | list[int], Lowered]]:
        """The rows that agree on the structural constants, with their lowered form."""
        columns = [position for position, key in enumerate(inputs) if key in self._base.structural]
        if not columns:
            yield slice(None), self._base
            return
        groups: dict[tuple[float, ...], list[int]] = {}
        for row, values in enumerate(table[:, columns].tolist()):
            groups.setdefault(tuple(values), []).append(row)
        for rows in groups.values():
            yield rows, self.lowered_for(_by_key(inputs, table[rows[0]]))

    def lowered_for(self, values: Mapping[str, float]) -> Lowered:
        """The lowered form for the structural constants among these overrides."""
        structural_keys = sorted(key for key in values if key in self._base.structural)
        structure = tuple((key, values[key]) for key in structural_keys)
        lowered = self._lowered_forms.get(structure)
        if lowered is None:
            problems = Problems()
            lowered = Lowered(self.flat, dict(structure), problems)
            problems.raise_if_any()
            self._lowered_forms = _with_entry(self._lowered_forms, structure, lowered)
        return lowered

    def _kernel(
        self, identity: Hashable, build_program: Callable[[], Program], lanes: int | None = None
    ) -> Kernel:
        """The kernel with this identity, by default for batches. It is built only if it is not in memory."""
        kernel = self._kernels.get(identity)
        if kernel is not None:
            return kernel
        with _BUILDING, collector_paused():
            if identity not in self._kernels:  # another thread may have built it meanwhile
                program = build_program()
                kernel = Kernel(program, lanes or lanes_for_batches(program))
                self._kernels = _with_entry(self._kernels, identity, kernel)
            return self._kernels[identity]

    @collector_paused()
    def diagnose(self, values: Mapping[str, float], keys: Sequence[str]) -> Problem:
        """Repeats a failed run with every operation checked, to name the first variable and the time."""
        program, checks = diagnostic_program(self.lowered_for(values), tuple(values), keys)
        results = Kernel(program, lanes=1).batch(np.array([list(values.values())], dtype=float))
        _, check_number, time = results[0]
        if not check_number:
            return Problem(UNKNOWN_OVERFLOW, Place(self.flat.source.path))

        check = checks[int(check_number) - 1]
        variable = self.flat.variables[check.key]
        text = failure_text(check.cause, variable.name)
        return Problem(f"at time {time:.10g}, {text}", variable.equation.place)


class FailedRuns(InputError):
    """Some runs of a batch failed. The problem is that of the first; its caller knows what the rows mean."""

    def __init__(self, problem: Problem, rows: list[int]) -> None:
        super().__init__([problem])
        self.rows = rows

    def explained(self, which: str, total: int, values: Mapping[str, float]) -> InputError:
        """The error for the user. `which` names the first failed run, and `values` are its inputs."""
        problem = self.problems[0]
        inputs = ", ".join(f"{name} = {value:.10g}" for name, value in values.items()) or "nothing varied"
        text = f"{problem.text} {len(self.rows):,} of {total:,} runs failed; this is {which}, with {inputs}."
        return InputError(text, problem.place)


def _by_key(inputs: Sequence[str], row: FloatArray) -> dict[str, float]:
    return dict(zip(inputs, row.tolist(), strict=True))


def _with_entry(cache: dict[Hashable, Cached], key: Hashable, value: Cached) -> dict[Hashable, Cached]:
    """The latest entries and a new one, in a new dictionary, since another thread may be reading the old."""
    updated = dict(list(cache.items())[-_MEMORY_CACHE_SIZE:])
    updated[key] = value
    return updated


def missing_as_nan(values: FloatArray) -> FloatArray:
    """Replaces the number that stands for Vensim's :NA: with NaN."""
    return np.where(values == NOT_AVAILABLE, np.nan, values)
