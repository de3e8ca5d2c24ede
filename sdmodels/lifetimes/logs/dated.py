"""The ages in a log that gives dates of installation and removal."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.errors import InputError, Problems
from sdmodels.files.columns import Column, Records, rows_named
from sdmodels.files.dates import bare_year, dates, in_years, is_date, one_date, written
from sdmodels.files.quantities import missing, unit_named
from sdmodels.files.tables import as_text, plain_number
from sdmodels.lifetimes.logs import events
from sdmodels.lifetimes.logs.ages import unit_in
from sdmodels.lifetimes.logs.censoring import UNMARKED, Ages, is_open_end
from sdmodels.lifetimes.logs.options import LogOptions

_SHORTEST_YEAR = 365  # days
_CLOCK_SLACK = 2  # days by which the log's clock may be ahead of ours


@dataclass(frozen=True)
class Moments:
    """Each lies between two days. They are equal for a date, and apart for a bare year or month."""

    first: FloatArray
    last: FloatArray

    @classmethod
    def of(cls, first: float, span: float, size: int) -> Self:
        return cls(np.full(size, first, float), np.full(size, first + span, float))

    @property
    def is_rough(self) -> BoolArray:
        return np.asarray(self.last > self.first)

    def middle(self, unit: str) -> FloatArray:
        if unit == "year":
            return (in_years(self.first) + in_years(self.last)) / 2
        return (self.first + self.last) / 2

    def is_before(self, other: "Moments") -> BoolArray:
        """Where no day of these can follow any of the other's."""
        return np.where(self.is_rough, self.last <= other.first, self.last < other.first)


def _age(start: Moments, end: Moments, unit: str) -> FloatArray:
    """From middle to middle. Where the two overlap, it is half of the longest age that they allow."""
    longest = Moments(end.last, end.last).middle(unit) - Moments(start.first, start.first).middle(unit)
    overlap = (end.first < start.last) & ~end.is_before(start)
    return np.where(overlap, longest / 2, end.middle(unit) - start.middle(unit))


def _refuse_ages(column: Column) -> None:
    """Readings of an hour meter would pass for years, or for a spreadsheet's numbers of days."""
    cells = set(column.only(~missing(column)).cells)
    if not cells or any(plain_number(as_text(cell)) is None for cell in cells):
        return
    counts_use = unit_in(column.name) not in (None, "year", "day")
    if counts_use or not any(is_date(cell) or bare_year(cell) for cell in cells):
        raise InputError(
            "these are numbers, not dates. Write dates as 2024-12-31, and years with four digits. "
            "A column of ages goes with --time.",
            column.place(),
        )


def _read(records: Records, options: LogOptions) -> tuple[dict[str, Moments], list[str]]:
    """The moments in each column of dates, by the name that the options give it."""
    given = options.installed, options.removed, options.last_good, options.entry
    names = [name for name in given if name and name in options.columns()]
    columns = [records.column(name) for name in names]
    # "running" in place of a removal date is as good as an empty cell.
    running = set(filter(is_open_end, set(columns[1].stored[columns[1].wordy])))
    running |= {cell for cell in set(columns[1].cells) if cell == np.inf or events.is_no_date(cell)}
    cells = ["" if cell in running else cell for cell in columns[1].cells]
    columns[1] = replace(columns[1], stored=np.array(cells, object))
    _refuse_ages(columns[0])
    found = dates(columns, options.dates)
    moments = [Moments(days, days + spans) for days, spans in zip(found.days, found.spans, strict=True)]
    return dict(zip(names, moments, strict=True)), list(found.notes)


def _one_moment(text: str, option: str, options: LogOptions, unit: str, size: int) -> Moments:
    """A bare year is too rough an end or start for a log that is kept to the day."""
    year = bare_year(text) if unit == "year" else None
    first, span = year or (one_date(text, option, options.dates), 0.0)
    return Moments.of(first, span, size)


def _unit(records: Records, options: LogOptions) -> str:
    """Years if every installation is given as a year, and else days."""
    assert options.installed
    unit = "year" if all(map(bare_year, set(records.column(options.installed).cells))) else "day"
    if options.unit and unit_named(options.unit) != unit:
        source = "bare years" if unit == "year" else "dates"
        raise InputError(f'ages from {source} are in {unit}s, not in "{options.unit}". Leave the unit out.')
    return unit


def _ends(
    records: Records, options: LogOptions, start: Moments, removal: Moments, unit: str, problems: Problems
) -> Moments:
    """Each unit's removal, or else the end of the log."""
    assert options.installed and options.removed
    open_ended = np.isnan(removal.first)
    if not options.as_of:
        if open_ended.any():
            latest = written(np.nanmax([start.first, removal.first]))
            raise InputError(
                "there is no removal date, so this unit is still running. Give the date up to which the log "
                f"is complete, such as --as-of {latest[:4] if unit == 'year' else latest}.",
                records.column(options.removed).place(int(open_ended.argmax())),
            )
        return removal
    today = _one_moment(options.as_of, "as_of", options, unit, records.size)
    after = np.maximum(today.last, today.first + 1)
    shown = options.as_of if today.is_rough.any() else written(today.first[0])
    late = f"is after the log's end, {shown}. Correct one of them"
    records.column(options.removed).refuse(problems, removal.first >= after, f"{late}.")
    records.column(options.installed).refuse(
        problems, open_ended & (start.first >= after), f"{late}, and write years with four digits."
    )
    return Moments(
        np.where(open_ended, np.maximum(today.first, start.first), removal.first),
        np.where(open_ended, np.maximum(today.last, start.first), removal.last),
    )


def _rough_notes(records: Records, moments: list[Moments], unit: str) -> list[str]:
    rough = np.any([one.is_rough for one in moments], axis=0)
    if not rough.any():
        return []
    longest = max(float(np.fmax.reduce(one.last - one.first, initial=0)) for one in moments)
    period = "year" if longest >= _SHORTEST_YEAR else "month"
    where = "" if rough.all() else f" in {rows_named(records.labels[rough])}"
    return [
        f"A date{where} gives no day, and counted as the middle of its {period}, so an age may be out by up "
        f"to a {period}. Ages are in {unit}s, as are any horizon and design life."
    ]


def from_dates(records: Records, options: LogOptions) -> Ages:
    assert options.installed and options.removed
    found, notes = _read(records, options)
    unit = _unit(records, options)
    start = found[options.installed]
    removal = found[options.removed]
    open_ended = np.isnan(removal.first)
    now = one_date(date.today().isoformat(), "")
    if (ahead := np.fmax(start.first, removal.first) > now + _CLOCK_SLACK).any():
        notes.append(
            f"A date lies in the future in {rows_named(records.labels[ahead])}. If a unit is still running, "
            "empty its removal date. Write years with four digits."
        )
    problems = Problems()
    end = _ends(records, options, start, removal, unit, problems)
    records.column(options.removed).refuse(
        problems,
        end.is_before(start),
        "is before the unit was installed, so its age is negative. Correct it.",
    )
    problems.raise_if_any()
    notes += _rough_notes(records, list(found.values()), unit)
    time = _age(start, end, unit)
    if (brief := (end.first < start.last) & ~open_ended).any():
        notes.append(
            f"Half of the longest possible age was taken in {rows_named(records.labels[brief])}: installed "
            "and removed in the same year or month."
        )
    if (same := (time == 0) & ~open_ended).any():
        time = np.where(same, 0.5 if unit == "day" else 0.5 / _SHORTEST_YEAR, time)
        rows = rows_named(records.labels[same])
        notes.append(f"Half a day was taken as the age in {rows}: installed and removed on the same day.")
    last_good = entry = np.full(records.size, np.nan)
    if options.last_good:
        seen = found[options.last_good]
        last_good = seen.middle(unit) - start.middle(unit)
        last_good = np.where(seen.is_before(start), last_good, np.maximum(last_good, 0))
        last_good = np.where(end.is_before(seen), last_good, np.minimum(last_good, time))
    if options.entry:
        began = found.get(options.entry) or _one_moment(options.entry, "entry", options, unit, records.size)
        # A unit that was removed in the bare year in which records began was watched from that year's start.
        began = Moments(began.first, np.where(end.first < began.last, began.first, began.last))
        entry = np.maximum(began.middle(unit) - start.middle(unit), 0)
    return Ages(
        time=time,
        last_good=last_good,
        entry=entry,
        units=[unit] * records.size,
        notes=notes,
        open_ended=open_ended,
        marks=np.full(records.size, UNMARKED),
        resolution=1.0 if unit == "day" else 1 / _SHORTEST_YEAR,
    )
