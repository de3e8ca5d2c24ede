"""Works out the ages at the start of a run from a register's years or dates of installation."""

import re
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, Problems, located
from sdmodels.files.columns import Column, rows_named
from sdmodels.files.dates import (
    BARE_YEARS,
    as_calendar_years,
    dates,
    days_if_all_iso,
    in_days,
    in_years,
    is_date,
    iso_date,
    one_date,
)
from sdmodels.files.quantities import is_missing
from sdmodels.files.tables import Cell, as_text, plain_number
from sdmodels.lifetimes.time_units import length
from sdmodels.model.lower import Lowered
from sdmodels.study.components.register.ages import AgeScale, check_great_ages, model_time, unit_written
from sdmodels.study.components.register.cells import quoted, refuse_cells, where_cells, worded_for_registers
from sdmodels.study.units.conversions import ModelUnits

_INITIAL_TIME = "initial time"
_START_TOLERANCE = 0.01  # years. So 31 December passes for the new year, and 1 July for its middle
_SAME_DAY = 0.999 / 366  # years. A unit that was installed in the course of the first day is new
_YEAR = re.compile(r"'?(\d{4}(?:[.,]\d+)?)")
_SERIAL = re.compile(r"'?\d{5}([.,]\d+)?")
_SHORT_YEAR = re.compile(r"(?!.*\d{4})\d\d?\W+\w+\W+\d\d\b")
_EARLY_DATE = re.compile(r"\b(18\d\d|19[0-2]\d)\b")


@dataclass(frozen=True)
class RunStart:
    """The moment at which the run starts."""

    year: float  # a calendar year with its fraction
    words: str  # how a message names it
    keys: frozenset[str]  # of INITIAL TIME and the constants in its equation, if it gives the year


def calendar_start(units: ModelUnits) -> RunStart | None:
    """The start by the model's INITIAL TIME, if constants decide that and it is a calendar year."""
    if model_time(units) != "year":
        return None
    lowered = Lowered(units.flat, {}, Problems(), only=[_INITIAL_TIME])
    year = lowered.start_value(lowered.variable_or(_INITIAL_TIME, 0))
    if year is None or not BARE_YEARS.start <= year < BARE_YEARS.stop:
        return None
    return RunStart(year=year, words=f"INITIAL TIME = {year:.10g}", keys=frozenset(lowered.structural))


def run_start(units: ModelUnits, as_of: str | None, order: str | None) -> RunStart:
    """The start by the model's INITIAL TIME if that is a calendar year, and otherwise by `as_of`."""
    start = calendar_start(units)
    if as_of is None:
        if start:
            return start
        reason = units.clock_words
        if model_time(units) == "year":
            reason = "the model's INITIAL TIME is no calendar year"
        raise InputError(
            f'"installed" needs the date at which the run starts, and {reason}. Add that year or date to '
            '"units", as in as_of = 2025 or as_of = 2025-07-01.'
        )
    year = _year_of(as_of, order)
    if start and abs(year - start.year) > _START_TOLERANCE:
        raise InputError(
            f'"as_of" is {as_of}, but the run starts at {start.words}. Ages are counted up to the start, so '
            "remove as_of, or change INITIAL TIME in the model."
        )
    return start or RunStart(year=year, words=f"as_of = {as_of}", keys=frozenset())


def _year_of(as_of: str, order: str | None) -> float:
    year = float(as_calendar_years(np.array(_year_number(as_of.strip()))))
    if not np.isnan(year):
        return year
    try:
        return float(in_years(np.array(one_date(as_of.strip(), "as_of", order))))
    except InputError:
        raise InputError(
            f'"as_of" is {quoted(as_of)}, which is not clearly a year or a date. Write 2025 or 2025-07-01.'
        ) from None


def _year_number(cell: Cell) -> float:
    """The number in a cell that is written like a year, or NaN."""
    if not isinstance(cell, str):
        return cell
    match = _YEAR.fullmatch(cell)
    return float(match[1].replace(",", ".")) if match else np.nan


def installation_years(column: Column, order: str | None) -> tuple[FloatArray, list[str]]:
    """Each cell as a calendar year with its fraction, or NaN, and notes on how the cells were read.

    A bare year or month stands for its first day.
    """
    if unit_written(column.name) not in (None, "year", "month", "day"):
        raise InputError(
            'the heading says that these are no years or dates. Name a column of ages with "age".',
            column.place(),
        )
    numbers = np.fromiter(map(_year_number, column.cells), float)
    years = as_calendar_years(numbers)
    notes = []
    if (years < numbers).any():
        where = rows_named(column.labels[years < numbers])
        notes.append(f"The year in {where} was read as one of the Thai calendar, which is 543 years ahead.")
    _refuse_months_as_decimals(column, years)
    may_be_date = np.isnan(years) & ~column.blank
    others = column.stored[may_be_date].tolist()
    iso_days = days_if_all_iso(others)
    if iso_days is not None:
        years[may_be_date] = in_years(iso_days)
        return years, notes
    date_cells = set(filter(is_date, set(others)))
    has_date = where_cells(column, date_cells.__contains__)
    dated = column.only(has_date)
    with worded_for_registers(column):
        parsed = dates([dated], order)
    (days,) = parsed.days
    years[has_date] = in_years(days)
    return years, [*notes, *parsed.notes, *_notes_on_dates(dated, days)]


def _refuse_months_as_decimals(column: Column, years: FloatArray) -> None:
    """Refuse years whose decimals all lie between .01 and .12. Any other shows them to be fractions."""
    hundredths = np.round(np.nan_to_num(years) % 1 * 100, 6)
    is_month = np.isin(hundredths, range(1, 13))
    is_telling = is_month & (hundredths != 10)  # 1975.1 is an ordinary fraction
    if is_telling.any() and (is_month | (hundredths == 0)).all():
        row = int(is_telling.argmax())
        raise InputError(
            f"{quoted(column.stored[row])} could be a year with its month or with a fraction. Write "
            f"a month as {int(years[row])}-{int(hundredths[row]):02d}, or give the date.",
            column.place(row),
        )


def _notes_on_dates(column: Column, days: FloatArray) -> list[str]:
    """A note for each form of date that may mean something else, with an example."""
    forms = {
        _SERIAL.fullmatch: "Numbers of five digits were read as a spreadsheet's day numbers",
        _SHORT_YEAR.match: "Years of two digits were read as 1969 to 2068",
    }
    notes = []
    for has_form, sentence in forms.items():
        cell = next((cell for cell in dict.fromkeys(column.cells) if has_form(as_text(cell))), None)
        if cell is not None:
            row = column.cells.index(cell)
            notes.append(f"{sentence}: {quoted(cell)} in row {column.labels[row]} is {iso_date(days[row])}.")
    return notes


def ages_at_start(
    column: Column, years: FloatArray, start: RunStart, scale: AgeScale, problems: Problems
) -> tuple[FloatArray, list[str]]:
    """The time from each installation to the start, in the model's unit. Wrong cells go to `problems`.

    A model in months or longer units follows the calendar's years. A finer one gets the days that passed.
    """
    refuse_cells(problems, column, np.isnan(years), _why_no_date)

    def why_too_late(cell: Cell) -> str:
        advice = 'Correct it, or remove the row. Units that come later belong in "additions".'
        if _SHORT_YEAR.match(as_text(cell)):
            advice = "Write its year with four digits."
        return f"is after the start of the run, {start.words}. {advice}"

    refuse_cells(problems, column, years > start.year + _SAME_DAY, why_too_late)
    with located(column.place()):
        elapsed = (start.year - years) * scale.factor("year")
        if (length(model_time(scale.model), "month") or 1) < 1:
            elapsed = (in_days(np.array(start.year)) - in_days(years)) * scale.factor("day")
    ages = np.maximum(elapsed, 0)
    return ages, check_great_ages(column, ages, scale, problems)


def _why_no_date(cell: Cell) -> str:
    text = as_text(cell)
    if not text:
        return "is empty. Give the year or date, or an estimate. If the row is a total, delete it."
    if is_missing(text):
        return "gives no year or date. Give one, or an estimate."
    if plain_number(text) is not None:
        return 'is no calendar year. Write years with four digits. A column of ages goes with "age".'
    if _EARLY_DATE.search(text):
        return (
            "is not a date from 1930 on. If the unit is older, give the year alone. A spreadsheet shows "
            "a year as a day in 1905 if its cell is formatted as a date."
        )
    return "is not a year or a date. Write it as 1975 or 1975-12-31."
