"""Columns of dates, as days since 30 December 1899, which is how spreadsheets count them.

General date parsers decide cell by cell whether the day or the month comes first. Here one order must suit
every cell, and if two orders do, the user is asked.
"""

import calendar
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, Place, Problems
from sdmodels.files.columns import Column
from sdmodels.files.quantities import is_missing
from sdmodels.files.tables import Cell, as_text

ORDERS = ("day-first", "month-first", "year-first")
_ORIGIN = date(1899, 12, 30)
_YEARS = range(1930, 2200)  # outside them, a date is a slip or stands for "none"
_BARE_YEARS = range(1800, 2200)  # pipes and bridges are older than any record of a day
_BUDDHIST_ERA = 543  # years ahead
_SERIALS = tuple((date(year, 1, 1) - _ORIGIN).days for year in (_YEARS.start, _YEARS.stop))
# English, German, French, Spanish, Italian, Portuguese, Dutch, Russian and Thai.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari январь января มค มกราคม",
    "february februar février febrero febbraio fevereiro februari февраль февраля กพ กุมภาพันธ์",
    "march märz mrz mars marzo março maart mrt март марта มีค มีนาคม",
    "april avril abril aprile апрель апреля เมย เมษายน",
    "may mai mayo maggio maio mei май мая พค พฤษภาคม",
    "june juni juin junio giugno junho июнь июня มิย มิถุนายน",
    "july juli juillet julio luglio julho июль июля กค กรกฎาคม",
    "august août agosto augustus август августа สค สิงหาคม",
    "september septembre septiembre settembre setembro сентябрь сентября กย กันยายน",
    "october oktober octobre octubre ottobre outubro октябрь октября ตค ตุลาคม",
    "november novembre noviembre novembro ноябрь ноября พย พฤศจิกายน",
    "december dezember décembre diciembre dicembre dezembro декабрь декабря ธค ธันวาคม",
)
_TIME = re.compile(
    r"(?:t|,? +)(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? *(?:([ap])\.?m\.?)? *(?:z|utc|"
    r"([+-])(\d\d):?(\d\d)?)?$"
)
_FILLERS = re.compile(
    r"(?<=\d)(st|nd|rd|th)\b|\b(of|de|г|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?)\b|[年月日]"
)
_MIXED = (
    "Some dates are typed as text and others are real dates. A spreadsheet that expects the other order of "
    "day and month does that, and swaps the two in the real ones: check a few."
)


@dataclass(frozen=True)
class Dates:
    days: list[FloatArray]  # for each column; NaN where there is no date
    spans: list[FloatArray]  # the days in a bare year or month, whose start `days` gives; else 0
    notes: tuple[str, ...]


def written(day: float) -> str:
    return (_ORIGIN + timedelta(math.floor(day))).isoformat()


def _month(word: str) -> int | None:
    found = [
        number
        for number, names in enumerate(_MONTH_NAMES, start=1)
        if any(name == word or (len(word) > 2 and name.startswith(word)) for name in names.split())
    ]
    return found[0] if len(found) == 1 else None


def _day(year: str, month: str, day: str) -> float | None:
    number = int(year)
    if len(year) == 2:
        number += 2000 if number < 69 else 1900  # as POSIX has it
    elif number - _BUDDHIST_ERA in _YEARS:
        number -= _BUDDHIST_ERA
    try:
        return (date(number, int(month), int(day)) - _ORIGIN).days if number in _YEARS else None
    except (ValueError, OverflowError):
        return None


def _readings(cell: Cell) -> dict[str, float]:
    """The day that a cell means in each order that gives one."""
    text, part = as_text(cell).casefold().removeprefix("'"), 0.0
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        serial = float(text.replace(",", "."))
        return dict.fromkeys(ORDERS, serial) if _SERIALS[0] <= serial < _SERIALS[1] else {}
    if clock := _TIME.search(text):
        hours = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
        zone = (int(clock[6]) * 60 + int(clock[7] or 0)) * int(f"{clock[5]}1") if clock[5] else 0
        seconds = float((clock[3] or "0").replace(",", "."))
        text, part = text[: clock.start()], (hours * 60 + int(clock[2]) - zone + seconds / 60) / 1440
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    text = _FILLERS.sub(" ", text)
    numbers, word = re.findall(r"\d+", text), re.sub(r"[-\d\s.,/']", "", text)
    if word and len(numbers) == 2 and (month := _month(word)):
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        found: dict[str, float | None] = dict.fromkeys(ORDERS, _day(year, str(month), day))
        if len(numbers[0]) == len(numbers[1]) == 2:
            found["year-first!"] = _day(day, str(month), year)
    elif word or len(numbers) != 3:
        return {}
    elif len(numbers[0]) == 4:
        found = dict.fromkeys(ORDERS, _day(*numbers))
    else:
        a, b, c = numbers
        found = {"day-first": _day(c, b, a), "month-first": _day(c, a, b)}
        # 21/03/04 has the year first only if the user says so; 21-03-04 may well have.
        found["year-first" if "-" in text else "year-first!"] = _day(a, b, c) if len(c) < 3 else None
    return {order: day + part for order, day in found.items() if day is not None}


def in_years(days: FloatArray) -> FloatArray:
    """Days as calendar years with their fractions: 1 January 1961 is 1961.0."""
    years = np.arange(_BARE_YEARS.start, _BARE_YEARS.stop + 1)
    return np.interp(days, [(date(year, 1, 1) - _ORIGIN).days for year in years.tolist()], years)


def bare_year(cell: Cell) -> tuple[float, float] | None:
    """The first day and the length of a year such as 1961. One with a fraction is a moment, of no length."""
    found = re.fullmatch(r"'?(\d{4})(?:[.,](\d+))?", as_text(cell))
    # 1961.04 may be April.
    if not found or re.fullmatch(r"0[1-9]|1[0-2]", found[2] or ""):
        return None
    year = int(found[1])
    if year not in _BARE_YEARS:
        year -= _BUDDHIST_ERA
    if year not in _BARE_YEARS:
        return None
    first = (date(year, 1, 1) - _ORIGIN).days
    length = 365 + calendar.isleap(year)
    fraction = float(f"0.{found[2] or 0}")
    return (first + fraction * length, 0) if fraction else (first, length)


def _bare_month(cell: Cell) -> tuple[float, float] | None:
    """The first day and the length of a month such as 2020-04, 04/2020 or April 2020."""
    text = as_text(cell).casefold()
    if found := re.fullmatch(r"(\d{4})[-/](\d\d?)", text):
        year, month = found[1], int(found[2])
    elif found := re.fullmatch(r"(\d\d?)[-/](\d{4})", text):
        year, month = found[2], int(found[1])
    elif found := re.fullmatch(r"([^\W\d]+)[-/., ]+(\d{4})", text):
        year, month = found[2], _month(found[1]) or 0
    else:
        return None
    first = _day(year, str(month), "1")
    if first is None:
        return None
    return first, calendar.monthrange((_ORIGIN + timedelta(first)).year, month)[1]


def is_date(cell: Cell) -> bool:
    """Whether a cell is a day or a month in some order, or a number that may stand for a day."""
    return bool(_readings(cell) or _bare_month(cell))


def one_date(text: str, option: str, order: str | None = None) -> float:
    readings = _readings(text)
    days = {day for name, day in readings.items() if name == order or (not order and name in ORDERS)}
    if len(days) != 1:
        raise InputError(f'"{text}" is not clearly one date. Write it as 2024-12-31.', Place(key=option))
    return days.pop()


def dates(columns: Sequence[Column], order: str | None = None) -> Dates:
    """The columns share one order of day and month."""
    readings = {
        cell: _readings(cell)
        for column in columns
        for cell in dict.fromkeys(column.cells)
        if not is_missing(cell)
    }
    periods = {
        cell: period
        for cell, found in readings.items()
        if not found and (period := bare_year(cell) or _bare_month(cell))
    }
    readings |= {cell: dict.fromkeys(ORDERS, first) for cell, (first, _) in periods.items()}
    if order:
        days = {cell: found.get(f"{order}!", found.get(order)) for cell, found in readings.items()}
    else:
        # The order that suits most cells, so that a slip is blamed on its own cell.
        suited = {one: sum(one in found for found in readings.values()) for one in ORDERS}
        likely = [one for one in ORDERS if suited[one] == max(suited.values())]
        beside = [_readings(cell) for column in columns for cell in column.filtered]
        settled = [one for one in likely if all(one in found for found in beside if found)]
        order, *rivals = settled or likely
        days = {cell: found.get(order) for cell, found in readings.items()}
        if None not in days.values():
            _check_unrivalled(columns, readings, order, rivals)
    problems = Problems()
    for column in columns:
        for row, cell in enumerate(column.cells):
            if days.get(cell, 0) is None:
                cause = (
                    f"is no date when read {order}, as the other dates are"
                    if readings[cell]
                    else "is not a date"
                )
                problems.add(
                    f'"{as_text(cell)}" {cause}. Write it as 2024-12-31, or empty the cell.',
                    column.place(row),
                )
    problems.raise_if_any()
    iso = [
        bool(re.match(r"\d{4}-", as_text(cell)))
        for cell, found in readings.items()
        if cell not in periods and (len(found) < 3 or as_text(cell)[4:5] == "-")
    ]
    values = [np.array([days.get(cell, math.nan) for cell in column.cells], float) for column in columns]
    lengths = {cell: length for cell, (_, length) in periods.items()}
    spans = [np.array([lengths.get(cell, 0) for cell in column.cells], float) for column in columns]
    return Dates(values, spans, (_MIXED,) if any(iso) and not all(iso) else ())


def _check_unrivalled(
    columns: Sequence[Column], readings: dict[Cell, dict[str, float]], order: str, rivals: Sequence[str]
) -> None:
    for rival in rivals:
        for column in columns:
            for row, cell in enumerate(column.cells):
                if (found := readings.get(cell)) and found[order] != found[rival]:
                    raise InputError(
                        f'"{cell}" could be {written(found[order])} or {written(found[rival])}, and no '
                        f"other date settles it. Say which: --dates {order} or --dates {rival}.",
                        column.place(row),
                    )
