"""Reads a component's register of units: units = { register = "ages.csv", age = "Age", count = "Count" }."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IndexArray
from sdmodels.errors import InputError, Place, Problems, listing, suggestion
from sdmodels.files import limits
from sdmodels.files.columns import Column, Records, plain
from sdmodels.files.quantities import DECIMAL_MARKS, ColumnValues
from sdmodels.files.records import read_records
from sdmodels.files.tables import Cell, as_text
from sdmodels.model.collector import collector_paused
from sdmodels.model.syntax import canonical
from sdmodels.study.components.part import AgeRegister
from sdmodels.study.components.register.ages import AgeScale, ages_in_model_unit, without_row_of_units
from sdmodels.study.components.register.cells import lenient_numbers, refuse_cells
from sdmodels.study.components.register.dates import (
    ages_at_start,
    calendar_start,
    installation_years,
    run_start,
)
from sdmodels.study.components.register.headings import NO_COUNT, check_other_columns, notes_on_age_heading
from sdmodels.study.components.register.rows import NumberColumn, rows_of_units, without_footer
from sdmodels.study.schema import UnitsRegister
from sdmodels.study.units.conversions import ModelUnits

_COUNT_WORDS = ("", "unit", "units", "pc", "pcs", "ea", "each", "stk", "x")  # what may follow a count


@dataclass(frozen=True)
class RegisterReading:
    """The units in a register, and notes for the report on how it was read."""

    registers: Mapping[str | None, AgeRegister]  # by element, or else under None
    notes: tuple[str, ...]


@collector_paused()
def read_age_register(
    source: UnitsRegister,
    path: Path,
    units: ModelUnits,
    *,
    life_unit: str | None,
    for_each: str | None = None,
    elements: Sequence[str] = (),
) -> RegisterReading:
    """Read the number of units of each age at the start of the run.

    A mistake in the file is raised with its place there. One in the keys has no place: the caller knows it.

    Parameters
    ----------
    source : the component's key "units".
    path : where its file was found.
    units : the model's units. The ages are converted to its unit of time.
    life_unit : the unit that the component's life states, if any.
    for_each : a subscript range. The column of that name assigns each row to one of `elements`.
    """
    age_heading, count_heading = _headings(source)
    start = run_start(units, source.as_of, source.dates) if source.installed else None
    needed = [heading for heading in (age_heading, count_heading, for_each) if heading]
    records = read_records(path, needed, source.sheet, source.encoding)
    if not records.size:
        raise InputError("there are no units in this register, only totals or comments.", Place(path))
    records, unit_row = without_row_of_units(without_footer(records), age_heading)
    scale = AgeScale(model=units, life_unit=life_unit)

    problems = Problems()
    rows = _read_rows(records, source, age_heading, count_heading, problems)
    notes = [*records.notes, *rows.notes]
    records = rows.records
    if not records.size:
        problems.raise_if_any()
        raise InputError("there are no units in this register: every count is 0.", Place(path))
    if count_heading:
        _check_counts(records.column(count_heading), rows.counts, problems)
    notes += check_other_columns(records, needed, bool(source.count), problems)
    positions = np.zeros(records.size, np.intp)
    if for_each:
        positions = _element_positions(records.column(for_each), for_each, elements, problems)
    with problems.at():
        if start:
            ages, age_notes = ages_at_start(
                records.column(age_heading), rows.ages.values, start, scale, problems
            )
        else:
            ages, age_notes = ages_in_model_unit(
                records, age_heading, rows.ages, scale, problems, unit_key=source.unit, unit_row=unit_row
            )
            calendar = calendar_start(units)
            age_notes += notes_on_age_heading(
                records.column(age_heading).name, calendar.year if calendar else None
            )
        notes += age_notes
    problems.raise_if_any()

    keys: Sequence[str | None] = elements if for_each else [None]
    start_keys = start.keys if start else frozenset()
    registers = {
        key: _by_age(path, ages[positions == position], rows.counts.values[positions == position], start_keys)
        for position, key in enumerate(keys)
    }
    empty = [key for key, register in registers.items() if key and not register.ages.size]
    if empty:
        notes.append(f'There are no units for {listing(empty)} in column "{for_each}".')
    return RegisterReading(registers=registers, notes=tuple(f"{path.name}: {note}" for note in notes))


def _headings(source: UnitsRegister) -> tuple[str, str | None]:
    """Check the keys, and give the headings of the ages or dates, and of the counts."""
    heading = source.age or source.installed
    if not heading:
        raise InputError(
            'name the register\'s column of ages, as in age = "Age", or its column of years or dates of '
            'installation, as in installed = "Year".'
        )
    if source.age and source.installed:
        raise InputError('give either "age" or "installed", not both.')
    if source.age and source.as_of is not None:
        raise InputError(
            '"as_of" goes with "installed". The column "age" must hold the ages at the start of the run.'
        )
    if source.installed and source.unit:
        raise InputError('"unit" goes with "age". The column "installed" holds years or dates, so remove it.')
    if not source.count or plain(source.count) == NO_COUNT:
        return heading, None
    if plain(source.count) == plain(heading):
        raise InputError(f'"{heading}" cannot be the column of the counts too. Name another with "count".')
    return heading, source.count


@dataclass(frozen=True)
class _UnitRows:
    """The rows that stand for units. A number is NaN where its cell holds none."""

    records: Records
    ages: ColumnValues  # as written, or the calendar years of installation
    counts: ColumnValues
    notes: list[str]


def _read_rows(
    records: Records, source: UnitsRegister, age_heading: str, count_heading: str | None, problems: Problems
) -> _UnitRows:
    """Read the numbers, and leave out the totals and the rows with a count of 0."""
    decimal = DECIMAL_MARKS[source.decimal]
    age_column = records.column(age_heading)
    if source.installed:
        years, date_notes = installation_years(age_column, source.dates)
        ages = ColumnValues(values=years, units=[], notes=tuple(date_notes))
    else:
        ages = lenient_numbers(records, age_column, decimal)
    counts = ColumnValues(values=np.ones(records.size), units=[])
    count_column = None
    if count_heading:
        counts = lenient_numbers(records, records.column(count_heading), decimal)
        count_column = NumberColumn(cells=records.column(count_heading), values=counts.values)
    kept, total_notes = rows_of_units(
        records, NumberColumn(cells=age_column, values=ages.values), count_column, problems
    )
    kept &= counts.values != 0
    return _UnitRows(
        records=records.only(kept),
        ages=_only(ages, kept),
        counts=_only(counts, kept),
        notes=[*ages.notes, *counts.notes, *total_notes],
    )


def _only(numbers: ColumnValues, kept: BoolArray) -> ColumnValues:
    return replace(numbers, values=numbers.values[kept], units=list(compress(numbers.units, kept.tolist())))


def _check_counts(column: Column, numbers: ColumnValues, problems: Problems) -> None:
    counts = numbers.values
    is_number = ~np.isnan(counts)
    if any(numbers.units):  # "2 k" must not pass for 2
        is_number &= np.isin(numbers.units, _COUNT_WORDS)
    refuse = partial(refuse_cells, problems, column)
    refuse(column.blank, "is empty. Give the number of units, or 0 if there are none.")
    refuse(~is_number & ~column.blank, "is not a number of units. Write it in digits.")
    refuse(counts < 0, "is negative, and a number of units cannot be. Correct it.")
    refuse((counts > 0) & (counts % 1 > 0), "is not a whole number of units. Correct it.")
    is_too_many = counts > limits.POPULATION
    most = f"more than {limits.POPULATION:,} units. Is this the right column?"
    refuse(is_too_many, f"is {most}")
    if not is_too_many.any() and counts[counts > 0].sum() > limits.POPULATION:
        problems.add(f"the counts add up to {most}", column.place())
    cause = "is merged with the cell above, so it would count twice. Give each row its own count."
    refuse(np.isin(column.labels, list(column.merged)), cause)


def _element_positions(
    column: Column, range_name: str, elements: Sequence[str], problems: Problems
) -> IndexArray:
    """For each row, the position among `elements` of the one that it names."""
    position_of = {canonical(element): position for position, element in enumerate(elements)}
    cells, cell_positions = column.distinct()
    positions = np.array([position_of.get(canonical(as_text(cell)), -1) for cell in cells])[cell_positions]
    choices = f"Its elements are {listing(elements)}."

    def why_unknown(cell: Cell) -> str:
        return f'is no element of "{range_name}".{suggestion(as_text(cell), elements)} {choices}'

    refuse_cells(
        problems, column, column.blank, f'is empty, and must name an element of "{range_name}". {choices}'
    )
    refuse_cells(problems, column, (positions < 0) & ~column.blank, why_unknown)
    return np.asarray(positions, np.intp)


def _by_age(path: Path, ages: FloatArray, counts: FloatArray, start_keys: frozenset[str]) -> AgeRegister:
    """Add up the units of each age."""
    distinct_ages, positions = np.unique(ages + 0.0, return_inverse=True)  # adding 0 turns -0 into 0
    totals = np.bincount(positions, weights=counts, minlength=len(distinct_ages))
    return AgeRegister(
        path=path, ages=distinct_ages[::-1].copy(), counts=totals[::-1].astype(float), start_keys=start_keys
    )
