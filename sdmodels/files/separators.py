"""Finds cells of a text table that have slipped from under their names, through a stray separator."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any, cast

from numpy.typing import NDArray

from sdmodels.errors import InputError, Place
from sdmodels.files.columns import Column, Records, plain
from sdmodels.files.tables import Cell, Sheet, as_text, count_filled

_DOUBLED = {"\t": "a doubled tab", " ": "a doubled space"}
_NUMBER_WITH_COMMA = re.compile(r"[\d.]+,\d[\d.]*")


def without_doubled_tabs(table: Sheet, header_row: int) -> tuple[Sheet, list[str]]:
    """Counts each run of tabs as one, if every row then has a cell for each name, and notes that it did.

    A table that was lined up by eye has such runs. Rows that all have the same length, or the same empty
    cells, come from a program, and are left as they are.
    """
    if table.delimiter != "\t":
        return table, []
    name_count = count_filled(table.rows[header_row])
    rows = [row for row in table.rows[header_row:] if any(row)]
    if len(set(map(len, rows))) == 1 or any(count_filled(row) != name_count for row in rows):
        return table, []
    layouts = {tuple(position for position, cell in enumerate(row) if cell) for row in rows}
    if len(layouts) == 1:
        return table, []
    closed_up = [[cell for cell in row if cell] for row in table.rows]
    note = "Each doubled tab was read as one, since every row then has one cell for each column name."
    return replace(table, rows=closed_up), [note]


def _doubled(delimiter: str) -> str:
    return _DOUBLED.get(delimiter, f'a doubled "{delimiter}"')


def check_separators(rows: Sequence[Sequence[Cell]], labels: NDArray[Any], width: int, table: Sheet) -> None:
    """Refuses rows that reach beyond the `width` column names, or that a stray quote has swallowed."""
    delimiter = table.delimiter
    row_widths = set(map(len, rows))
    text_rows = cast(Sequence[Sequence[str]], rows)
    if max(row_widths) <= width and "\n" not in "".join(chain.from_iterable(text_rows)):
        return
    # Tabs and bars do not occur within cells, so beyond the last name there may be a column of remarks.
    some_full_row_overflows = any(any(row[width:]) and all(row[:width]) for row in text_rows)
    all_rows_overflow = len(rows) > 1 and all(any(row[width:]) for row in text_rows)
    overflow_is_remarks = some_full_row_overflows and not all_rows_overflow
    for label, row in zip(labels.tolist(), text_rows, strict=True):
        text = "".join(row)
        place = Place(table.path, key=f"row {label}")
        if "\n" in text and _swallows_rows(row, delimiter, width):
            raise InputError(
                "a quotation mark opens here and is not closed, so the next rows would be read as one cell. "
                "Remove the mark.",
                place,
            )
        if len(row) <= width or text.startswith("#") or not any(map(str.isdigit, text)):
            continue
        overflows = any(row[width:])
        excess = f"this row has {len(row)} cells under {width} column names."
        if delimiter in ",;":
            # A comma in a number may push only an empty cell beyond the names. Other rows are then shorter.
            has_split_number = delimiter == "," and width in row_widths and _may_hold_split_number(row)
            if overflows or has_split_number:
                raise InputError(
                    f'{excess} Put quotes round any number or text that holds a "{delimiter}", or name every '
                    "column.",
                    place,
                )
        elif overflows and not overflow_is_remarks:
            raise InputError(f"{excess} Look for {_doubled(delimiter)}, or name every column.", place)


def _may_hold_split_number(cells: Sequence[str]) -> bool:
    return any(_NUMBER_WITH_COMMA.fullmatch(f"{left},{right}") for left, right in pairwise(cells))


def _swallows_rows(cells: Sequence[str], delimiter: str, width: int) -> bool:
    """Whether a further line within a cell looks like a whole row of the table."""
    lines = [line for cell in cells for line in cell.split("\n")[1:]]
    return any(line.count(delimiter) >= width - 1 and re.search(r"\d", line) for line in lines)


def check_alignment(records: Records, needed: Collection[str]) -> None:
    """Refuses a needed column whose cells seem to stand beside it, in a column with no name."""
    wanted = set(map(plain, needed))
    for left, right in pairwise(records.columns):
        if bool(left.name) == bool(right.name):
            continue
        named = left if left.name else right
        unnamed = right if left.name else left
        if plain(named.name) not in wanted or unnamed.blank.all():
            continue
        if _has_slipped(named, unnamed, is_text=bool(records.delimiter), is_to_the_right=unnamed is right):
            row = int((~unnamed.blank & named.blank).argmax())
            advice = f"Look for {_doubled(records.delimiter)}" if records.delimiter else "Move the heading"
            raise InputError(
                f'this is empty, but "{as_text(unnamed.cells[row])}" stands beside it in a column with no '
                f"name. {advice}, or name every column.",
                named.place(row),
            )


def _has_slipped(named: Column, unnamed: Column, is_text: bool, is_to_the_right: bool) -> bool:
    if named.blank.all():
        # A column to the right that only some rows fill holds remarks.
        return not (is_to_the_right and unnamed.blank.any())
    # In text, single rows can slip. But words beside an empty cell are remarks.
    fills_only_gaps = bool(named.blank[~unnamed.blank].all())
    return is_text and fills_only_gaps and not unnamed.begins_with_text.any()
