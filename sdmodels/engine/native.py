"""Runs a flat model in compiled code, and explains a run that fails."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.engine.clock import check_saved, expected_rows
from sdmodels.engine.dynamics import Dynamics
from sdmodels.engine.faults import ARITHMETIC_CAUSES
from sdmodels.engine.kernel import LANES, Kernel, Progress
from sdmodels.engine.program import Output, Program, diagnosing, recording, reducing
from sdmodels.engine.watch import due_notes
from sdmodels.errors import InputError, Place, Problem, Problems
from sdmodels.files import limits
from sdmodels.model.collector import collector_paused
from sdmodels.model.flat import Flat
from sdmodels.model.lower import Lowered
from sdmodels.model.syntax import NOT_AVAILABLE

_KEPT = 32  # kernels, and lowered forms, in memory
Kept = TypeVar("Kept")


@dataclass(frozen=True)
class Run:
    """One run. Values that are :NA: in the model are NaN here."""

    times: FloatArray
    series: FloatArray  # a column per key asked for
    outputs: FloatArray
    notes: tuple[str, ...] = ()  # the warnings that its values gave; some may be among the model's own notes


class NativeEngine:
    """Creating one checks the equations: what is wrong with them goes to `problems`."""

    @collector_paused()
    def __init__(self, flat: Flat, problems: Problems) -> None:
        self.flat = flat
        self._base = Lowered(flat, {}, problems)
        self._forms: dict[Hashable, Lowered] = {(): self._base}
        self._kernels: dict[Hashable, Kernel] = {}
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
        rows = expected_rows(self.flat, values, every_step)
        check_saved(rows, len(keys) + 1)
        given = {**self._constants, **{key: values[key] for key in sorted(values)}}
        lowered, inputs = self._lowered(values), tuple(given)
        identity = (lowered, inputs, tuple(keys), tuple(outputs), every_step)
        kernel = self._kernel(identity, lambda: recording(lowered, inputs, keys, outputs, every_step), 1)
        results, series = kernel.record(np.array(list(given.values()), dtype=float), rows)
        results, watched = np.split(results, [1 + len(outputs)])
        if results[0] != 0 or not (np.isfinite(series).all() and np.isfinite(results).all()):
            raise InputError([self._explain(given, [*keys, *(key for key, _ in outputs)])])
        notes = due_notes(lowered, watched.tolist())
        return Run(series[:, 0], with_gaps(series[:, 1:]), with_gaps(results[1:]), notes)

    def run_many(
        self,
        inputs: Sequence[str],
        table: FloatArray,
        outputs: Sequence[Output],
        workers: int = 1,
        progress: Progress | None = None,
    ) -> FloatArray:
        """A row of outputs for each row of `table`, whose columns are the `inputs`."""
        results = np.empty((len(table), len(outputs) + 1))
        for rows, lowered in self._by_structure(inputs, table):

            def program(lowered: Lowered = lowered) -> Program:
                return reducing(lowered, inputs, outputs)

            kernel = self._kernel((lowered, tuple(inputs), tuple(outputs)), program, LANES)
            results[rows] = kernel.batch(table[rows], workers, progress)
        failed = np.flatnonzero((results[:, 0] != 0) | ~np.isfinite(results).all(axis=1))
        if len(failed):
            values = dict(zip(inputs, table[failed[0]].tolist(), strict=True))
            raise FailedRuns(self._explain(values, [key for key, _ in outputs]), failed.tolist())
        return with_gaps(results[:, 1:])

    def record_many(
        self, inputs: Sequence[str], table: FloatArray, keys: Sequence[str], every_step: bool
    ) -> Iterator[FloatArray]:
        """Values by time, key and run, a few runs at a time. All must share their clock and structure."""
        first = dict(zip(inputs, table[0].tolist(), strict=True))
        lowered, rows = self._lowered(first), expected_rows(self.flat, first, every_step)
        check_saved(rows, len(keys) + 1)
        lanes = LANES if rows * (len(keys) + 1) * LANES <= limits.SAVED_VALUES else 1
        identity = (lowered, tuple(inputs), tuple(keys), every_step, lanes)
        kernel = self._kernel(identity, lambda: recording(lowered, inputs, keys, (), every_step), lanes)
        for start in range(0, len(table), lanes):
            results, series = kernel.record_many(table[start : start + lanes], rows)
            for run in np.flatnonzero((results[:, 0] != 0) | ~np.isfinite(series).all(axis=(0, 1))):
                values = dict(zip(inputs, table[start + run].tolist(), strict=True))
                raise InputError([self._explain(values, keys)])
            yield with_gaps(series[:, 1:])

    def _by_structure(
        self, inputs: Sequence[str], table: FloatArray
    ) -> Iterator[tuple[slice | list[int], Lowered]]:
        columns = [position for position, key in enumerate(inputs) if key in self._base.structural]
        if not columns:
            yield slice(None), self._base
            return
        groups: dict[tuple[float, ...], list[int]] = {}
        for row, values in enumerate(table[:, columns].tolist()):
            groups.setdefault(tuple(values), []).append(row)
        for rows in groups.values():
            yield rows, self._lowered(dict(zip(inputs, table[rows[0]].tolist(), strict=True)))

    def _lowered(self, values: Mapping[str, float]) -> Lowered:
        structure = tuple(sorted(item for item in values.items() if item[0] in self._base.structural))
        lowered = self._forms.get(structure)
        if lowered is None:
            problems = Problems()
            lowered = Lowered(self.flat, dict(structure), problems)
            problems.raise_if_any()
            self._forms = _with_latest(self._forms, structure, lowered)
        return lowered

    def _kernel(self, identity: Hashable, program: Callable[[], Program], lanes: int) -> Kernel:
        kernel = self._kernels.get(identity)
        if kernel is None:
            with collector_paused():
                kernel = Kernel(program(), lanes)
            self._kernels = _with_latest(self._kernels, identity, kernel)
        return kernel

    def _explain(self, values: Mapping[str, float], keys: Sequence[str]) -> Problem:
        program, checks = diagnosing(self._lowered(values), tuple(values), keys)
        _, number, time = Kernel(program, 1).batch(np.array([list(values.values())], dtype=float))[0]
        if not number:
            return Problem("a value grows beyond the largest number (1.8e308).", Place(self.flat.source.path))
        check = checks[int(number) - 1]
        variable = self.flat.variables[check.key]
        advice = (
            ""
            if check.cause not in ARITHMETIC_CAUSES
            else " Check its inputs, or guard it with ZIDZ, MAX or IF THEN ELSE."
        )
        # A complaint that starts with a quote names its own subject.
        subject = "" if check.cause.startswith('"') else f'"{variable.name}" '
        return Problem(f"at time {time:.10g}, {subject}{check.cause}.{advice}", variable.equation.place)


class FailedRuns(InputError):
    """Some runs of a batch failed. The problem is that of the first; its caller knows what the rows mean."""

    def __init__(self, problem: Problem, rows: list[int]) -> None:
        super().__init__([problem])
        self.rows = rows

    def explained(self, which: str, total: int, values: Mapping[str, float]) -> InputError:
        inputs = ", ".join(f"{name} = {value:.10g}" for name, value in values.items()) or "nothing varied"
        text = (
            f"{self.problems[0].text} {len(self.rows):,} of {total:,} runs failed; this is {which}, "
            f"with {inputs}."
        )
        return InputError(text, self.problems[0].place)


def _with_latest(kept: dict[Hashable, Kept], key: Hashable, value: Kept) -> dict[Hashable, Kept]:
    """A new dictionary, since another thread may be reading the old one."""
    return {**dict(list(kept.items())[-_KEPT:]), key: value}


def with_gaps(values: FloatArray) -> FloatArray:
    return np.where(values == NOT_AVAILABLE, np.nan, values)
