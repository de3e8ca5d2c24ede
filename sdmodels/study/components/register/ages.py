"""Reads a register's column of ages, and converts them to the model's unit of time."""

import re
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, Problems, listing, located
from sdmodels.files.columns import Column, Records, plain, rows_named
from sdmodels.files.dates import is_date
from sdmodels.files.quantities import ColumnValues, is_missing, is_unit, unit_named
from sdmodels.files.tables import Cell, as_text
from sdmodels.lifetimes.logs.ages import unit_in
from sdmodels.lifetimes.time_units import counted_in, length, rate_of_use
from sdmodels.study.components.register.cells import quoted, refuse_cells
from sdmodels.study.units.conversions import ModelUnits

_IMPOSSIBLE_AGE = 500  # years. Anything older is a calendar year, a placeholder such as 999, or in hours
_DOUBTFUL_AGE = 120  # years. Few assets are older, and a date of 1900 that stands for "unknown" is
_LARGEST_AGE = 1e15  # in a unit whose length is not known
_CALENDAR_YEARS = (1850, 2100)  # a column that lies wholly between these is taken to hold years
_BAND = re.compile(
    r"\d[\d.,]*\s*(-|–|—|to|bis|\.\.+)\s*<?\s*\d[\d.,]*\s*[^\W\d]*|([<>≤≥]=?|over|under)\s*\d.*|\d+\s*\+.*",
    re.IGNORECASE,
)
_MULTIPLIER = re.compile(r"\b(1[ ,.]?000|000s?|thousands?|tsd|millions?|k ?(h|hrs?|hours?|cycles))\b")
_RUNNING_TIME = re.compile(r"\b(operating|operation|running|run|flight|engine)\b")
_WORD = re.compile(r"[^\W\d]+")
_DATE_FORMAT = re.compile(r"\W*(date|yyyy|[dmy]+\W[dmy]+\W[dmy]+)\W*", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]([^\W\d]+)\.?[)\]]")
_UNIT_HEADINGS = ("unit", "units", "uom", "age unit", "age units", "time unit")
# The spellings that `unit_named` lacks: German, French, Spanish, Italian, Portuguese, Dutch and Russian.
_FOREIGN_SPELLINGS = {
    "year": "jahr jahre jahren ans année années año años anni anos jaar jaren лет года",
    "month": "mth mths monat monate monaten mois meses mesi maanden мес месяцев",
    "day": "tage tagen jours días dias giorni dagen дней",
    "hour": "std stunden heures horas ore uren часов",
}
_FOREIGN_UNITS = {word: unit for unit, words in _FOREIGN_SPELLINGS.items() for word in words.split()}


def unit_written(text: str) -> str | None:
    """The unit that a heading gives, as "Age (years)", "AgeMonths" and "Alter in Jahren" do."""
    spaced = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    words = _WORD.findall(spaced)
    foreign = [_FOREIGN_UNITS[word] for word in words if word in _FOREIGN_UNITS]
    # "Age, yr" and "Age/h" end in their unit. In "Age at end of year", the last word is none.
    may_end_in_unit = 0 < len(words) <= 2 or words[-2:-1] == ["in"]
    last_word = unit_named(words[-1]) if may_end_in_unit else ""
    ending = last_word if length(last_word, "year") else None
    return unit_in(spaced) or next(iter(foreign), ending)


def _usual_name(word: str) -> str:
    return _FOREIGN_UNITS.get(word.casefold(), unit_named(word))


def model_time(units: ModelUnits) -> str:
    """The usual name of the model's unit of time, such as "year" for Years and for Jahr."""
    return _FOREIGN_UNITS.get(units.vocabulary.time_text.casefold(), units.vocabulary.time)


@dataclass(frozen=True)
class AgeScale:
    """The units in which the model and the life count."""

    model: ModelUnits
    life_unit: str | None

    @property
    def counted_use(self) -> str | None:
        """What the life counts in place of time, such as "cycle". Ages then count the same."""
        if not self.life_unit or rate_of_use(self.life_unit):
            return None
        vocabulary = self.model.vocabulary
        return None if vocabulary.read(self.life_unit).times else vocabulary.meaning(self.life_unit)

    @property
    def life_differs(self) -> bool:
        """Whether the life states a unit other than the model's."""
        if not self.life_unit:
            return False
        return self.model.vocabulary.meaning(self.life_unit) != self.model.vocabulary.time

    @property
    def years_in_model_unit(self) -> float | None:
        """How many years one unit of age lasts, if that is known."""
        return None if self.counted_use else length(model_time(self.model), "year")

    def factor(self, unit: str) -> float:
        """What turns an age in this unit, or rate of use, into one in the model's unit."""
        subject = f'the ages are in "{unit}"'
        if self.counted_use:
            if self.model.vocabulary.meaning(unit) != self.counted_use:
                raise InputError(
                    f'{subject}, but the life counts "{self.life_unit}". Give a column of ages in that unit.'
                )
            return 1.0
        amount, period = rate_of_use(unit) or (1.0, unit)
        has_foreign_name = model_time(self.model) != self.model.vocabulary.time
        period_length = length(period, model_time(self.model))
        if has_foreign_name and period_length:
            return period_length / amount
        declared = self.model.vocabulary.read(period)
        if list(declared.times.values()) != [1] or declared.others:
            raise InputError(
                f"{subject}, whose length is not known, and {self.model.clock_words}. Write a unit such as "
                'unit = "year", or a rate of use such as unit = "6000 cycles per year".'
            )
        return self.model.size(declared, subject) / amount

    def may_be_running_time(self, unit: str) -> bool:
        """Whether the life counts this unit at a rate of use, as "6000 hours per year" counts hours."""
        if not (self.life_unit and rate_of_use(self.life_unit)) or rate_of_use(unit):
            return False
        counted = counted_in(self.life_unit)
        return counted_in(unit) == (unit_written(counted) or counted or "hour")


def without_row_of_units(records: Records, heading: str) -> tuple[Records, str | None]:
    """The table without a row of units below its headings, and the unit that this row gives the ages."""
    cell = as_text(records.column(heading).stored[0])
    cells = list(map(as_text, records.filled_cells(0)))
    unit = unit_written(cell) if len(set(_WORD.findall(cell)) - {"in"}) == 1 else None
    holds_only_dashes = all(not text.strip("-–—()[]") for text in cells) and len(records.columns) > 1
    has_digits = any(re.search(r"\d", text) for text in cells)
    if records.size == 1 or has_digits or not (unit or holds_only_dashes or _DATE_FORMAT.fullmatch(cell)):
        return records, None
    return records.without([0], "a row of units"), unit


def ages_in_model_unit(
    records: Records,
    heading: str,
    numbers: ColumnValues,
    scale: AgeScale,
    problems: Problems,
    *,
    unit_key: str | None,
    unit_row: str | None,
) -> tuple[FloatArray, list[str]]:
    """Check and convert the ages, and give notes on how. Wrong cells go to `problems`.

    The unit may be stated by the study (`unit_key`), the heading, a row of units (`unit_row`), or the cells.
    """
    column = records.column(heading)
    values = numbers.values
    refuse_cells(problems, column, np.isnan(values), _why_no_age)
    refuse_cells(problems, column, values < 0, "is negative, and an age cannot be. Correct it.")
    cell_units = _units_of_cells(records, numbers)
    with located(column.place()):
        column_unit = _unit_of_column(column, scale, unit_key, unit_row)
        stated_units = {column_unit, *cell_units} - {None, ""}
        _refuse_calendar_years(column, values, is_in_other_unit=bool(stated_units - {"year"}))
        factors, notes = _factors(column, cell_units, column_unit, scale, problems)
    with np.errstate(over="ignore"):
        ages = values * factors
    return ages, notes + check_great_ages(column, ages, scale, problems)


def _why_no_age(cell: Cell) -> str:
    text = as_text(cell)
    if not text:
        return "is empty. Give the age, or an estimate of it. If the row is a total, delete it."
    if is_missing(text):
        return "gives no age. Give the age, or an estimate of it."
    if _BAND.fullmatch(text):
        return (
            "is a band of ages. Give one age for the row, such as the middle of the band, or better a row "
            "for each year of it."
        )
    if is_date(cell):
        return (
            'is a date. Name a column of dates with "installed", in place of "age". If the spreadsheet made '
            "this date out of an age or a band of ages, type the age again."
        )
    return "is not a number. Give the age as one."


def _units_of_cells(records: Records, numbers: ColumnValues) -> list[str]:
    """The unit beside each age, in its own cell or in a column of units, or "". Empty if no age has one."""
    if any(numbers.units):
        return list(map(_usual_name, numbers.units))
    for column in records.columns:
        if plain(column.name) in _UNIT_HEADINGS:
            unit_of = {cell: _usual_name(as_text(cell)) for cell in set(column.cells)}
            written = set(unit_of.values()) - {""}
            if written and all(map(is_unit, written)):
                return [unit_of[cell] for cell in column.cells]
    return []


def _unit_of_column(
    column: Column, scale: AgeScale, unit_key: str | None, unit_row: str | None
) -> str | None:
    """The unit that the study, the heading and the row of units agree on, if any of them states one."""
    if _MULTIPLIER.search(plain(column.name)):
        raise InputError(
            "the heading says that the ages are in thousands or millions. Write them out in full."
        )
    in_file = sorted({unit for unit in (unit_written(column.name), unit_row) if unit})
    if len(in_file) > 1:
        raise InputError(f"the heading and the row below it give the units {listing(in_file)}. Correct one.")
    if not unit_key:
        is_running_time = in_file == ["hour"] and _RUNNING_TIME.search(plain(column.name))
        if is_running_time and counted_in(scale.life_unit or scale.model.vocabulary.time) != "hour":
            raise InputError(
                'these are running hours. Say how many a unit runs, as in unit = "6000 hours per year".'
            )
        return next(iter(in_file), None)
    if in_file and _counted(unit_key) not in ("", *in_file):
        raise InputError(f'the file gives the ages in {in_file[0]}s, but unit = "{unit_key}". Correct one.')
    return unit_key if rate_of_use(unit_key) else _usual_name(unit_key.strip())


def _counted(unit: str) -> str:
    """What a unit counts: "hour" for "6000 running hours per year", and "" for "6000 per year"."""
    counted = counted_in(unit)
    return unit_written(counted) or counted


def _refuse_calendar_years(column: Column, values: FloatArray, is_in_other_unit: bool) -> None:
    known = np.flatnonzero(values > 0)
    first, last = _CALENDAR_YEARS
    if is_in_other_unit or not known.size or values[known].min() < first or values[known].max() > last:
        return
    raise InputError(
        f"these seem to be calendar years, such as {quoted(column.stored[known[0]])} in row "
        f'{column.labels[known[0]]}. Write installed = "{column.name}" in place of age. If they are ages, '
        'give their unit, as in unit = "hour".'
    )


def _factors(
    column: Column, cell_units: list[str], column_unit: str | None, scale: AgeScale, problems: Problems
) -> tuple[FloatArray | float, list[str]]:
    """The factor that converts each age, or all of them, and a note on each conversion."""
    if not (column_unit or cell_units):
        return 1.0, _notes_on_unstated_unit(column, scale)
    if column_unit:
        if cell_units:
            agreeing = ["", _counted(column_unit) or next(filter(None, cell_units))]
            cause = f'is not in "{column_unit}", the unit of the column. Convert it.'
            refuse_cells(problems, column, ~np.isin(cell_units, agreeing), cause)
        return _factor_and_notes(column, column_unit, scale)

    units = np.array(cell_units, object)
    has_number = np.array([bool(re.search(r"[1-9]", text)) for text in column.texts])
    cause = 'has no unit, though other ages have one. Add it, or give the unit of all, as in unit = "year".'
    refuse_cells(problems, column, (units == "") & has_number, cause)
    known = [unit for unit in dict.fromkeys(cell_units) if is_unit(unit)]
    cause = "has a unit that is not known. Write the age as a plain number, or with a unit such as years."
    refuse_cells(problems, column, ~np.isin(units, ["", *known]), cause)
    factors = np.zeros(len(units))
    notes = []
    for unit in known:
        factors[units == unit], unit_notes = _factor_and_notes(column, unit, scale)
        notes += unit_notes
    return factors, notes


def _factor_and_notes(column: Column, unit: str, scale: AgeScale) -> tuple[float, list[str]]:
    if scale.may_be_running_time(unit):
        advice = f'If they count the same use, write unit = "{scale.life_unit}".'
        in_a_year = length("year", unit)
        if in_a_year:
            advice += f' If they are calendar time, write unit = "{in_a_year:.0f} {unit}s per year".'
        raise InputError(f'the ages are in {unit}s, and the life is in "{scale.life_unit}". {advice}')
    factor = scale.factor(unit)
    if factor == 1:
        return factor, []
    arithmetic = f"multiplied by {factor:,.6g}" if factor > 1 else f"divided by {1 / factor:,.6g}"
    return factor, [
        f'The ages in column "{column.name}" that are in "{unit}" were {arithmetic}, since '
        f"{scale.model.clock_words}."
    ]


def _notes_on_unstated_unit(column: Column, scale: AgeScale) -> list[str]:
    """Ages with no unit are in the model's. That is refused if they may as well be in the life's."""
    vocabulary = scale.model.vocabulary
    if scale.life_differs:
        choices = [scale.life_unit] if scale.counted_use else [vocabulary.time_text, scale.life_unit]
        keys = " or ".join(f'unit = "{choice}"' for choice in choices if choice)
        raise InputError(
            f'nothing states the unit of these ages. The life is in "{scale.life_unit}", and '
            f'{scale.model.clock_words}. Add {keys} to "units", whichever the ages are in.'
        )
    bracketed = _BRACKETED.search(column.name)
    has_unknown_unit = bracketed and vocabulary.meaning(bracketed[1]) != vocabulary.time
    # People give the ages of assets in years, whatever step their model takes.
    is_finer_than_years = (scale.years_in_model_unit or 1) < 1
    if not (vocabulary.time and (has_unknown_unit or is_finer_than_years)):
        return []
    return [
        f'The ages in column "{column.name}" were taken to be in {vocabulary.time_text}, the model\'s '
        'unit of time. If they are not, give their unit, as in unit = "year".'
    ]


def check_great_ages(column: Column, ages: FloatArray, scale: AgeScale, problems: Problems) -> list[str]:
    """Refuse the ages that no asset has, and give a note on those that few have."""
    unit_in_years = scale.years_in_model_unit
    if not unit_in_years:
        refuse_cells(problems, column, ages > _LARGEST_AGE, "is beyond any real age. Correct it.")
        return []
    cause = f"gives an age of more than {_IMPOSSIBLE_AGE} years. Correct it, or the unit of the ages."
    refuse_cells(problems, column, ages > _IMPOSSIBLE_AGE / unit_in_years, cause)
    is_doubtful = ages > _DOUBTFUL_AGE / unit_in_years
    if not is_doubtful.any():
        return []
    return [
        f"The age is more than {_DOUBTFUL_AGE} years in {rows_named(column.labels[is_doubtful])}. If "
        'the cell stands for "not known", put in an estimate.'
    ]
