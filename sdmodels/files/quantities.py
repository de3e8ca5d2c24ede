"""A column of numbers as people type them: with separators, a decimal comma, a unit, or as hours:minutes."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.errors import InputError, Problems
from sdmodels.files.columns import Column, Records
from sdmodels.files.tables import as_text, error_advice, is_error, marked_number, marks_shown, two_readings

# What people write for "nothing known".
_MISSING = re.compile(r"-{0,3}|[–—?]|#?n/a|n\.a\.|na[nt]?|null|none|unk(nown)?", re.IGNORECASE)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_DIGITS = str.maketrans("", "", "0123456789. ")
_DECIMALS = re.compile(r"\.(?!\d{3}(?!\d))")  # a point that cannot be a thousands separator
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d_]+)\.?")
# Most numbers are plain, and a long log is read much faster for knowing it.
_WHOLE = re.compile(r"\d{1,15}", re.ASCII)
_SIMPLE = re.compile(r"\d{1,15}(\.(\d{1,2}|\d{4,}))?|(0|\d{4,15})\.\d{3}", re.ASCII)
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_UNITS = {
    spelling: unit
    for unit, spellings in {
        "second": "sec secs second seconds",
        "minute": "min mins minute minutes",
        "hour": "h hr hrs hour hours",
        "day": "d day days",
        "week": "wk wks week weeks",
        "month": "mo mos month months",
        "quarter": "quarter quarters",
        "year": "y yr yrs year years",
        "cycle": "cyc cycle cycles",
        "start": "start starts",
    }.items()
    for spelling in spellings.split()
}


@dataclass(frozen=True)
class ColumnValues:
    values: FloatArray  # NaN where nothing is known
    units: list[str]  # as written beside each value, in one spelling; mostly ""
    notes: tuple[str, ...] = ()


def unit_named(written: str) -> str:
    return _UNITS.get(written.casefold(), written.casefold())


def is_unit(name: str) -> bool:
    """Whether this is the usual spelling of a unit that is known here."""
    return name in _UNITS.values()


def is_missing(cell: object) -> bool:
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell))


def missing(column: Column) -> BoolArray:
    found = column.blank.copy()
    found[column.wordy] = list(map(is_missing, column.stored[column.wordy]))
    return found


def _split(text: str) -> tuple[str, str]:
    # Excel's ways to keep a number as text.
    text = text.removeprefix("'").removeprefix('="').removesuffix('"')
    if not text.isascii():
        text = re.sub(r"\d", lambda digit: str(int(digit[0])), text.translate(_FULL_WIDTH))
    found = _WITH_UNIT.fullmatch(text)
    return (found[1], unit_named(found[2])) if found and found[2].isalpha() else (text, "")


def _decimal_mark(column: Column, digits: dict[str, str], records: Records) -> tuple[str, tuple[str, ...]]:
    """From the column itself if it can tell, and else from the rest of the table."""
    own = marks_shown(digits.values())
    doubtful = next((text for text, number in digits.items() if two_readings(number)), None)
    if len(own) > 1 and doubtful is None:
        return "", ()  # each number speaks for itself
    own = own or marks_shown(_split(cell)[0] for cell in column.filtered if isinstance(cell, str))
    if len(own) == 1 or doubtful is None:
        return max(own, default="."), ()

    def assumed(mark: str, reason: str) -> tuple[str, tuple[str, ...]]:
        value = marked_number(digits[doubtful], mark)
        reading = f'"{doubtful}" in column "{column.name}" was read as {value:.12g}'
        return mark, (f"{reading}, since {reason}. If that is wrong, set the option decimal.",)

    if not own:
        if records.delimiter == "," and not any("," in number for number in digits.values()):
            alike = all("." in str(cell) for cell in column.cells if not is_missing(cell))
            if len(records.names) > 1:
                return (".", ()) if alike else assumed(".", "commas separate the columns")
            if alike:
                return assumed(".", "every number has three decimals")
        others = marks_shown({cell for one in records.columns for cell in one.cells if isinstance(cell, str)})
        if len(others) == 1:
            return assumed(min(others), f'other columns have the decimal mark "{min(others)}"')
    raise InputError(
        f'"{doubtful}" could hold a decimal mark or a thousands separator. '
        "Say which mark is the decimal one: --decimal point or --decimal comma.",
        column.place(column.cells.index(doubtful)),
    )


def _maybe_thousands(column: Column, values: FloatArray) -> tuple[str, ...]:
    """Among 850, 1,200 and 3,400, one slip such as 1,25 would make a decimal mark of every comma."""
    if column.is_numeric or (values >= 1000).any():
        return ()
    broken = np.flatnonzero(values % 1 > 0).tolist()
    doubtful = [row for row in broken if two_readings(_split(as_text(column.stored[row]))[0])]
    if not len(broken) - len(doubtful) < min(len(doubtful), (values % 1 == 0).sum()):
        return ()
    return (
        f'"{column.stored[doubtful[0]]}" in column "{column.name}" was read as {values[doubtful[0]]:.12g}. '
        "If the mark separates thousands, set the option decimal.",
    )


def _all_plain(column: Column, decimal: str | None) -> FloatArray | None:
    """The numbers at once, if every cell is one that can be read in only one way."""
    if column.is_numeric:
        return None if np.isinf(column.stored).any() else column.stored
    with suppress(TypeError, ValueError):
        text = " ".join(column.stored.tolist())
        points = "." in text and (decimal == "," or not _DECIMALS.search(text))
        if not points and not text.translate(_DIGITS):
            values = np.fromiter(map(float, column.stored), float)
            return values if np.isfinite(values).all() else None
    return None


def quantities(records: Records, name: str, decimal: str | None = None) -> ColumnValues:
    """`decimal` is "." or ",", if the user has said which."""
    column = records.column(name)
    if (values := _all_plain(column, decimal)) is not None:
        return ColumnValues(values, [""] * len(values), () if decimal else _maybe_thousands(column, values))
    texts = dict.fromkeys(cell for cell in column.cells if isinstance(cell, str))
    simple = _WHOLE if decimal == "," else _SIMPLE
    known: dict[str | float, float] = {text: float(text) for text in texts if simple.fullmatch(text)}
    parts = {text: _split(text) for text in texts if text not in known and not is_missing(text)}
    digits = {text: number for text, (number, _) in parts.items()}
    digits |= next(({str(text): str(text)} for text in known if "." in str(text)), {})
    mark, notes = (decimal, ()) if decimal else _decimal_mark(column, digits, records)
    units: dict[str | float, str] = {}
    unread = set()
    for text, (number, unit) in parts.items():
        if clock := _CLOCK.fullmatch(number):
            days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
            value, unit = 24 * days + hours + minutes / 60 + seconds / 3600, unit or "hour"
        elif (found := marked_number(number, mark or min(marks_shown([number]), default="."))) is not None:
            value = found
        else:
            value = math.nan
        known[text], units[text] = value, unit
        if math.isnan(value) or number.endswith("%"):
            unread.add(text)
    cells = [known.get(cell, math.nan) if isinstance(cell, str) else cell for cell in column.cells]
    values, problems = np.array(cells, float), Problems()
    advice = f' The decimal mark here is "{mark}".' if mark else ""
    for row in np.flatnonzero(~np.isfinite(values) | bool(unread)).tolist():
        cell = column.cells[row]
        if is_error(cell) and not is_missing(cell):
            problems.add(error_advice(cell), column.place(row))
        elif cell in unread or np.isinf(values[row]):
            hint = advice if re.search(r"\d[.,]\d", str(cell)) else ""
            problems.add(f'"{cell}" is not a number.{hint} Correct it, or empty the cell.', column.place(row))
    problems.raise_if_any()
    notes = notes or (() if decimal else _maybe_thousands(column, values))
    return ColumnValues(values, [units.get(cell, "") for cell in column.cells], notes)


def remarks(records: Records, name: str) -> list[int]:
    """Rows with words where this column has numbers or dates: units under the header, or a line of prose."""
    column, found = records.column(name), []
    for number in np.flatnonzero(column.wordy & ~missing(column)).tolist():
        cell = as_text(column.cells[number])
        if is_error(cell):
            continue
        units = number == 0 and not any(re.search(r"\d", as_text(one)) for one in records.row(0))
        alone = records.filled[number] == 1 and (len(records.columns) > 1 or number == records.size - 1)
        if units or (alone and re.match(r"\W*[^\W\d]{2}", cell) and not re.search(r"\d, ?\d{4}$", cell)):
            found.append(number)
    return found
