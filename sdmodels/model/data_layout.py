"""Finds the times and the names in a table of data.

Throughout, `wanted` holds the keys of the variables that need data. `time_units` holds the model's unit of
time with its synonyms. Warnings are appended to `notes`.
"""

import re
from collections.abc import Collection, Container, Iterator
from itertools import pairwise
from pathlib import Path

from sdmodels.errors import InputError, Place
from sdmodels.files.quantities import is_unit, unit_named
from sdmodels.files.tables import Sheet, table_readings
from sdmodels.model.cells import Position
from sdmodels.model.syntax import canonical

# The word "Time", which a unit in brackets may follow.
TIME_HEADING = re.compile(r'[\s_"]*time[\s_"]*([(\[].*)?', re.IGNORECASE | re.DOTALL)


def without_run_name(heading: str, wanted: Container[str]) -> str:
    """The variable's name in a heading. Vensim's tables follow it with that of the run: "wear : base"."""
    if canonical(heading) not in wanted:
        for colon in re.finditer(r"\s:", heading):
            if canonical(heading[: colon.start()]) in wanted:
                return heading[: colon.start()].strip()
    return heading


def find_times(
    path: Path, wanted: Container[str], time_units: Collection[str], notes: list[str]
) -> tuple[Sheet, Position]:
    """The sheet of data, and the cell that heads its times."""
    sheets = []
    for reading in table_readings(path, None, None):
        for sheet in reading.values():
            sheets.append(sheet)
            corner = _time_heading(sheet, time_units, notes)
            if corner:
                return sheet, corner
    for sheet in sheets:
        corner = _other_heading(sheet, wanted, time_units, notes)
        if corner:
            return sheet, corner
    raise InputError('no cell says "Time". Head the row or column of times with it.', Place(path))


def runs_across(sheet: Sheet, corner: Position, wanted: Container[str]) -> bool:
    """Whether the times run along the row of their heading, and not down its column."""
    top, left = corner
    if any(_is_wanted(sheet.text(top, column), wanted) for column in range(sheet.width)):
        return False
    return any(sheet.number(top, column) is not None for column in range(left + 1, sheet.width))


def _is_wanted(heading: str, wanted: Container[str]) -> bool:
    return canonical(without_run_name(heading, wanted)) in wanted


def _texts(sheet: Sheet) -> Iterator[tuple[Position, str]]:
    for row, cells in enumerate(sheet.rows):
        for column, cell in enumerate(cells):
            if cell and isinstance(cell, str):
                yield (row, column), cell


def _unit_mismatch(written: str, time_units: Collection[str]) -> str:
    """A sentence if this is a known unit of time and the model's is another, or else an empty text."""
    unit = unit_named(written)
    model_units = set(map(unit_named, time_units))
    known_units = sorted(filter(is_unit, model_units))
    if not known_units or not is_unit(unit) or unit in model_units:
        return ""
    return f"these times are in {unit}s, but the model's are in {known_units[0]}s."


def _time_heading(sheet: Sheet, time_units: Collection[str], notes: list[str]) -> Position | None:
    """The first cell that says "Time"."""
    for position, text in _texts(sheet):
        heading = TIME_HEADING.fullmatch(text)
        if heading:
            unit = (heading[1] or "").strip("()[] ")
            mismatch = _unit_mismatch(unit, time_units)
            if mismatch:
                notes.append(f"{sheet.place(*position)}: {mismatch} They are not converted.")
            return position
    return None


def _other_heading(
    sheet: Sheet, wanted: Container[str], time_units: Collection[str], notes: list[str]
) -> Position | None:
    """Without "Time", the times are headed by the model's unit of time, or else stand before the names."""
    names = (position for position, text in _texts(sheet) if _is_wanted(text, wanted))
    first_name = next(names, None)
    if first_name is None:
        return None
    top, left = first_name
    beside = [(top, column) for column in range(sheet.width)]
    above = [(row, left) for row in range(top)]
    candidates = [cell for cell in (*beside, *above) if not _is_wanted(sheet.text(*cell), wanted)]

    # A single letter, such as y, is more often a variable than a unit.
    words = [cell for cell in candidates if len(sheet.text(*cell)) > 1]
    model_units = set(map(unit_named, time_units))
    unit_cells = [cell for cell in words if unit_named(sheet.text(*cell)) in model_units]
    if len(unit_cells) == 1:
        return unit_cells[0]
    for cell in words:
        mismatch = _unit_mismatch(sheet.text(*cell), time_units)
        if mismatch:
            raise InputError(f'{mismatch} Convert them, and head them with "Time".', sheet.place(*cell))

    rising = [cell for cell in candidates if cell < first_name and _heads_rising_numbers(sheet, cell, top)]
    if len(rising) != 1:
        return None
    notes.append(
        f'{sheet.place(*rising[0])}: no cell says "Time", so the numbers that this cell heads are taken for '
        'the times. If they are, head them with "Time".'
    )
    return rising[0]


def _heads_rising_numbers(sheet: Sheet, heading: Position, names_row: int) -> bool:
    """Whether the numbers below a heading in the row of names, or beside one above it, only rise."""
    top, left = heading
    if top == names_row:
        cells = [sheet.number(row, left) for row in range(top + 1, len(sheet.rows))]
    else:
        cells = [sheet.number(top, column) for column in range(left + 1, sheet.width)]
    numbers = [number for number in cells if number is not None]
    return len(numbers) > 1 and all(before < after for before, after in pairwise(numbers))
