"""Reads the numbers in a column of a register, and gathers a short list of the cells that are wrong."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from sdmodels.arrays import BoolArray
from sdmodels.errors import InputError, Problem, Problems
from sdmodels.files.columns import Column, Records
from sdmodels.files.quantities import ColumnValues, is_missing, is_quantity, quantities
from sdmodels.files.tables import Cell, as_text, error_advice, is_error

_MOST_LISTED = 5  # cells with the same fault. The rest are counted
_QUOTED_LENGTH = 60  # characters of a cell
_SIMPLE_NUMBER = re.compile(r"\d{1,20}(?:[.,]\d+)?", re.ASCII)
_COMMAND_LINE_OPTION = re.compile(r"--(decimal|dates) ([\w-]+)")


def quoted(cell: Cell) -> str:
    """A cell as a message quotes it."""
    text = as_text(cell)
    if len(text) > _QUOTED_LENGTH:
        text = f"{text[:_QUOTED_LENGTH]}..."
    return f'"{text}"'


def refuse_cells(
    problems: Problems, column: Column, wrong: BoolArray, cause: str | Callable[[Cell], str]
) -> None:
    """Add a problem for each of the first wrong cells, and one that counts the rest.

    `cause` follows the cell's text, as "is negative." may. A function gives the cause for each cell.
    """
    rows = np.flatnonzero(wrong)
    for row in rows[:_MOST_LISTED].tolist():
        cell = column.stored[row]
        subject = "the cell" if column.blank[row] else quoted(cell)
        text = f"{subject} {cause(cell) if callable(cause) else cause}"
        if is_error(cell) and not is_missing(cell):
            text = error_advice(cell)
        problems.add(text, column.place(row))
    if len(rows) > _MOST_LISTED:
        problems.add(_and_more(len(rows) - _MOST_LISTED), column.place())


def _and_more(count: int) -> str:
    return "1 more row has the same fault." if count == 1 else f"{count:,} more rows have the same fault."


@contextmanager
def worded_for_registers(column: Column) -> Iterator[None]:
    """Shorten an error of the readers that logs share, and word its advice for a study file."""
    try:
        yield
    except InputError as error:
        problems = []
        for problem in error.problems[:_MOST_LISTED]:
            text = _COMMAND_LINE_OPTION.sub(r'\1 = "\2"', problem.text).replace(", or empty the cell", "")
            problems.append(replace(problem, text=text))
        if len(error.problems) > _MOST_LISTED:
            problems.append(Problem(_and_more(len(error.problems) - _MOST_LISTED), column.place()))
        raise InputError(problems) from None


def where_cells(column: Column, test: Callable[[Cell], object]) -> BoolArray:
    """Where a cell passes a test."""
    return np.fromiter(map(bool, map(test, column.cells)), bool, len(column.cells))


def emptied(column: Column, rows: BoolArray) -> Column:
    """The column with the cells of these rows empty."""
    if not rows.any():
        return column
    return replace(column, stored=np.where(rows, "", column.stored))


def lenient_numbers(records: Records, column: Column, decimal: str | None) -> ColumnValues:
    """The numbers in a column, with NaN for a cell that holds none. Only a doubtful decimal mark is refused.

    Such a cell may yet prove to be in a row of totals. If not, it is refused along with all other faults.
    """
    unusual = {cell for cell in column.cells if isinstance(cell, str) and not _SIMPLE_NUMBER.fullmatch(cell)}
    unreadable = {text for text in unusual if not is_quantity(text)}
    readable = emptied(column, where_cells(column, unreadable.__contains__)) if unreadable else column
    columns = [readable if other is column else other for other in records.columns]
    with worded_for_registers(column):
        return quantities(replace(records, columns=columns), column.name, decimal)
