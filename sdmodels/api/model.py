"""A Vensim model that is ready to run."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import get_args

import numpy as np
import pandas as pd

from sdmodels.api.arguments import PathLike, engine_name, numbers, one_path, paths, warn, worker_count
from sdmodels.arrays import FloatArray
from sdmodels.engine.native import FailedRuns, NativeEngine
from sdmodels.engine.program import Output, Reduction
from sdmodels.engine.pysd import run_pysd
from sdmodels.errors import InputError, Problems
from sdmodels.files import limits
from sdmodels.files.tables import plain_number
from sdmodels.model.cautions import batch_cautions, start_cautions
from sdmodels.model.lint import lint, out_of_range
from sdmodels.model.load import load_flat
from sdmodels.recursion import deep_recursion


@deep_recursion()
def load_model(
    path: PathLike,
    data: PathLike | Iterable[PathLike] = (),
    changes: PathLike | Iterable[PathLike] = (),
    engine: str = "native",
) -> "Model":
    """Read a `.mdl`, with data files for its data variables and `.cin` changes files.

    Raises InputError, which lists every problem found.
    """
    problems, engine = Problems(), engine_name(engine)
    native = NativeEngine(load_flat(one_path(path), paths(data), paths(changes), problems), problems)
    problems.raise_if_any()
    warn(note for note in native.flat.notes if note not in native.flat.cautions)
    return Model(native, engine)


class Model:
    """Made by `load_model`. Running it never changes it."""

    def __init__(self, native: NativeEngine, engine: str) -> None:
        self._native, self._flat, self._engine = native, native.flat, engine
        self._shown = [key for key, variable in self._flat.variables.items() if variable.shown]

    def __repr__(self) -> str:
        return f"<Model {self._flat.source.path}: {len(self._shown)} variables>"

    @deep_recursion()
    def check(self) -> list[str]:
        """Warnings about units that do not match, variables that nothing uses, and doubtful values."""
        return [*map(str, lint(self._flat)), *self._flat.cautions]

    @deep_recursion()
    def run(self, overrides: Mapping[str, float] | None = None) -> pd.DataFrame:
        """One run: a row per saved time, and a column per variable. :NA: becomes NaN.

        `overrides` last for this call only. Setting a stock sets its initial value.
        """
        values = self._flat.values(numbers(overrides))
        warn(out_of_range(self._flat, values))
        if self._engine == "pysd":
            warn(start_cautions(self._flat, values))
            run = run_pysd(self._flat, values, self._shown)
        else:
            try:
                run = self._native.run(values, self._shown)
            except InputError:
                warn(start_cautions(self._flat, values))  # one of them may be the cause
                raise
            warn(run.notes)
        names = [self._flat.variables[key].name for key in self._shown]
        return pd.DataFrame(run.series, index=pd.Index(run.times, name="time"), columns=names)

    @deep_recursion()
    def run_many(
        self,
        table: pd.DataFrame | Mapping[str, Sequence[float]],
        outputs: str | Iterable[str] | Mapping[str, str] | None = None,
        workers: int | None = 1,
    ) -> pd.DataFrame:
        """A row of final values for each row of `table`, whose columns name what to set.

        `outputs` names the variables wanted (by default all), or maps each to "final", "mean", "min" or
        "max" over time. `workers` is the number of threads; None uses every core.
        """
        frame, threads = _frame(table), worker_count(workers)
        given = _finite(frame)
        positions = self._flat.values({str(name): position for position, name in enumerate(frame.columns)})
        inputs, columns = list(positions), [int(position) for position in positions.values()]
        wanted = self._outputs(outputs)
        asked = list(wanted.values())
        if len(frame) * len(asked) > limits.SAVED_VALUES:
            raise InputError(
                f"{len(frame):,} runs of {len(asked):,} outputs give more than {limits.SAVED_VALUES:,} "
                "values. "
                "Name fewer outputs, or split the table."
            )
        rows = given if columns == list(range(given.shape[1])) else given[:, columns]
        warn(batch_cautions(self._flat, inputs, rows))
        if self._engine == "pysd":
            runs = [
                run_pysd(self._flat, dict(zip(inputs, row, strict=True)), (), asked) for row in rows.tolist()
            ]
            results = np.array([run.outputs for run in runs]).reshape(len(rows), len(asked))
        else:
            try:
                results = self._native.run_many(inputs, rows, asked, threads)
            except FailedRuns as failed:
                values = dict(zip(frame.columns, given[failed.rows[0]], strict=True))
                raise failed.explained(f"row {frame.index[failed.rows[0]]}", len(frame), values) from None
        return pd.DataFrame(results, index=frame.index, columns=list(wanted), copy=False)

    def _outputs(self, outputs: str | Iterable[str] | Mapping[str, str] | None) -> dict[str, Output]:
        if outputs is None:
            return {self._flat.variables[key].name: (key, "final") for key in self._shown}
        if not isinstance(outputs, Mapping):
            names = (
                list(outputs) if isinstance(outputs, Iterable) and not isinstance(outputs, str) else [outputs]
            )
            outputs = dict.fromkeys(map(str, names), "final")
        if not outputs:
            raise InputError("outputs is empty. Name the variables wanted, or leave it out to get them all.")
        wanted: dict[str, Output] = {}
        for name, how in outputs.items():
            reduction = next((one for one in get_args(Reduction) if one == how), None)
            if reduction is None:
                raise InputError(f'"{name}" asks for "{how}". Choose "final", "mean", "min" or "max".')
            keys = self._flat.keys(str(name))
            wanted |= {
                name if len(keys) == 1 else self._flat.variables[key].name: (key, reduction) for key in keys
            }
        return wanted


def _frame(table: pd.DataFrame | Mapping[str, Sequence[float]]) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame | Mapping | list | tuple | np.ndarray):
        raise InputError(
            f"the table is a DataFrame, or names with lists of numbers, not this {type(table).__name__}."
        )
    columns = table.values() if isinstance(table, Mapping) else [table]
    if any(
        isinstance(column, Sized) and np.iterable(column) and len(column) > limits.RUNS for column in columns
    ):
        raise InputError(f"the table has more than {limits.RUNS:,} rows. Split it.")
    try:
        frame = pd.DataFrame(dict(table) if isinstance(table, Mapping) else table)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"the table needs a column of equal length for each name ({error}).") from None
    if frame.columns.has_duplicates:
        raise InputError(
            f'the table has two columns called "{frame.columns[frame.columns.duplicated()][0]}".'
        )
    return frame


def _number(cell: object) -> float | None:
    # By way of text, or a date would pass as its count of nanoseconds.
    return float(cell) if isinstance(cell, bool | np.bool_) else plain_number(str(cell))


def _finite(frame: pd.DataFrame) -> FloatArray:
    numeric = all(kind.kind in "fiub" for kind in frame.dtypes)
    values = (frame if numeric else frame.map(_number)).to_numpy(float, na_value=np.nan)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f'row {frame.index[row]} of the table sets "{frame.columns[column]}" to '
            f"{frame.iloc[row, column]}. "
            "Each cell must be a finite number."
        )
    return values
