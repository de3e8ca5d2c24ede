"""Checks the table of constants that `Model.run_many` is given."""

from collections.abc import Mapping, Sequence, Sized

import numpy as np
import pandas as pd

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.files import limits
from sdmodels.files.tables import plain_number

RunTable = pd.DataFrame | Mapping[str, Sequence[float]]


def as_frame(table: RunTable) -> pd.DataFrame:
    """The table with a row for each run, and a column for each name that is set."""
    if not isinstance(table, pd.DataFrame | Mapping | list | tuple | np.ndarray):
        raise InputError(
            f"the table is a DataFrame, or names with lists of numbers, not this {type(table).__name__}."
        )
    # The length is checked first, since a range of a billion numbers takes no memory until it is copied.
    columns = table.values() if isinstance(table, Mapping) else [table]
    if any(_is_too_long(column) for column in columns):
        raise InputError(f"the table has more than {limits.RUNS:,} rows. Split it.")
    try:
        frame = pd.DataFrame(dict(table) if isinstance(table, Mapping) else table)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"the table needs a column of equal length for each name ({error}).") from None
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f'the table has two columns called "{repeated}".')
    return frame


def _is_too_long(column: object) -> bool:
    return isinstance(column, Sized) and np.iterable(column) and len(column) > limits.RUNS


def finite_values(frame: pd.DataFrame) -> FloatArray:
    """The cells as numbers. The first cell that is not a finite number is named in an error."""
    if all(dtype.kind in "fiub" for dtype in frame.dtypes):
        values = frame.to_numpy(float, na_value=np.nan)
    else:
        values = frame.map(_number).to_numpy(float, na_value=np.nan)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f'row {frame.index[row]} of the table sets "{frame.columns[column]}" to '
            f"{frame.iloc[row, column]}. Each cell must be a finite number."
        )
    return values


def _number(cell: object) -> float | None:
    if isinstance(cell, bool | np.bool_):
        return float(cell)
    # The cell is read as text, or a date would pass as its count of nanoseconds.
    return plain_number(str(cell))
