"""How to read a log. The options are the same on the command line, in Python and in a study."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, PlainValidator, model_validator

from sdmodels.files.quantities import DECIMAL_MARKS
from sdmodels.files.schema import Section, usual_spelling
from sdmodels.files.tables import Cell, as_cell, as_text

_DECIMAL_SYNONYMS = {".": "point", ",": "comma", "dot": "point"}
_DATE_ORDER_SYNONYMS = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}
# In a log of dates, `entry` may be a date or a year in place of a column's name.
_DATE_OR_YEAR = re.compile(r"\d{1,4}[-/. ]\w+[-/. ]\d{1,4}( [\d:]+)?|\d{4}")


def _cells(given: object) -> tuple[Cell, ...]:
    """Turns a value, or a list of values, into the cells that a log would hold."""
    values = tuple(given) if isinstance(given, list | tuple | set | frozenset) else (given,)
    if any(isinstance(value, Mapping | list) or value is None for value in values):
        raise ValueError("give a value, or a list of values")
    return tuple(map(as_cell, values))


def _at_least_one_cell(given: object) -> tuple[Cell, ...]:
    cells = _cells(given)
    if not cells:
        raise ValueError("this is empty, and needs at least one value")
    return cells


def _text(value: object) -> object:
    """TOML reads a date or a year without quotes as a date or a number. Here it is meant as text."""
    if isinstance(value, date | int) and not isinstance(value, bool):
        return as_text(as_cell(value))
    return value


Text = Annotated[str, BeforeValidator(_text)]
_Cells = Annotated[tuple[Cell, ...], PlainValidator(_cells)]
_FilterValues = Annotated[tuple[Cell, ...], PlainValidator(_at_least_one_cell)]
_DecimalMark = Annotated[Literal["point", "comma"], BeforeValidator(usual_spelling(_DECIMAL_SYNONYMS))]
_DateOrder = Annotated[
    Literal["day-first", "month-first", "year-first"], BeforeValidator(usual_spelling(_DATE_ORDER_SYNONYMS))
]


class LogOptions(Section):
    """Which columns of a log hold what, and how its cells are written."""

    time: Text | None = None  # the column of ages
    event: Text | None = None  # the column that tells failures from suspensions, or "none"
    failed: _Cells = ()  # the values in `event` that mean a failure
    running: _Cells = ()  # the values in `event` that mean a suspension (right-censored)
    entry: Text | None = None  # the column of ages or dates at which records began (left truncation)
    last_good: Text | None = None  # the column of last inspections passed (interval censoring)
    count: Text | None = None  # the column of the number of units in each row
    installed: Text | None = None  # the column of dates of installation, in place of `time`
    removed: Text | None = None  # the column of dates of removal
    as_of: Text | None = None  # the date up to which the log is complete
    where: dict[str, _FilterValues] = {}  # noqa: RUF012
    unit: str | None = None
    sheet: Text | None = None
    encoding: str | None = None
    decimal: _DecimalMark | None = None
    dates: _DateOrder | None = None

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if self.time and (self.installed or self.removed):
            raise ValueError('give the ages in "time", or the dates in "installed" and "removed", not both')
        if not self.time and not (self.installed and self.removed):
            raise ValueError(
                'name the column of ages with "time", or the columns of dates with "installed" and "removed"'
            )
        if self.time and self.as_of:
            raise ValueError('"as_of" goes with the dates in "installed" and "removed", not with "time"')
        if (self.failed or self.running) and not self.event:
            raise ValueError('"failed" and "running" are values in a column: name that column with "event"')
        return self

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark as a character, or None if the log must show it."""
        return DECIMAL_MARKS[self.decimal]

    @property
    def age_column(self) -> str:
        """The column without which a row gives no age: that of the ages, or of the dates of installation."""
        return self.time or self.installed or ""

    def columns(self) -> list[str]:
        """The names of the columns that the log must have."""
        names = [self.time, self.installed, self.removed]
        if self.event and self.event.lower() != "none":
            names.append(self.event)
        entry_is_date = self.installed and _DATE_OR_YEAR.fullmatch(self.entry or "")
        if not entry_is_date:
            names.append(self.entry)
        names += [self.last_good, self.count, *self.where]
        return [name for name in names if name]
