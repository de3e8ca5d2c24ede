"""The rows of a log that give an age, and the ages in its columns of numbers."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, Place, Problems
from sdmodels.files.columns import Column, Records, plain, refuse_errors, rows_named
from sdmodels.files.dates import is_date
from sdmodels.files.quantities import ColumnValues, is_unit, missing, quantities, remarks, unit_named
from sdmodels.files.tables import as_text, marked_number
from sdmodels.lifetimes.logs import summaries
from sdmodels.lifetimes.logs.censoring import Ages, is_open_end, stand_ins, with_open_ends, without_marks
from sdmodels.lifetimes.logs.options import LogOptions
from sdmodels.lifetimes.time_units import counted_in

_AGES = (1e-30, 1e30)
_SAMPLE = 50  # cells that are enough to show what a column holds
_FIRST_YEAR = 1900  # of numbers that are taken for calendar years
_UNKNOWN = re.compile(r"\?|unk(nown)?", re.IGNORECASE)
_RANGE = re.compile(r"[(\[]?\d[\d.]*( ?(-|–|to|\.\.) ?|[,;] ?(?=.*[)\]]))(\d[\d.]*|inf)[)\]]?")
_CALENDAR = re.compile(r"(?<!to )\bdate\b|\b(year|jahr|datum|fecha)\b")
_DATES_ADVICE = (
    "and --time takes ages. Name each unit's two dates with --installed and --removed, and the end of the "
    "log with --as-of. A list of work orders first needs a row for each life, from one renewal to the next."
)


def unit_in(heading: str | None) -> str | None:
    """The one unit that a column's name gives, as "Age (days)" does and "Age at year start" does not."""
    text = plain(heading or "")
    words = re.findall(r"[^\W\d_]{2,}s\b|\b(?:hr|hour)\b|(?<=[(\[])\w+(?=\.?[)\]])", text)
    words += re.findall(r"^(?:age|time|life) (\w{3,})$", text)
    units = set(filter(is_unit, map(unit_named, words))) - ({"start"} if "starts" not in words else set())
    return units.pop() if len(units) == 1 else None


def kind_of(unit: str) -> str:
    """The usual name: "hour" for "flight hours" and for "FH", which must not pass for calendar hours."""
    return "hour" if unit in ("fh", "oh", "eh", "eoh", "efh") else unit_in(unit) or unit


def with_ages(records: Records, options: LogOptions) -> tuple[Records, ColumnValues | None]:
    """Without the rows that give no unit's age: remarks, gaps, totals and the figures at the foot.

    Finding the totals means reading the column of times, so that is given too, if there is one.
    """
    name = options.time or options.installed or ""
    whole = records
    records = records.without(summaries.foot_notes(records, options), "a figure or a note below the table")
    records = records.without(remarks(records, name), "a remark, not a record")
    records = with_open_ends(records, options)
    column = records.column(name)
    spare = records.column(options.last_good) if options.time and options.last_good else column
    empty = np.flatnonzero(missing(column) & missing(spare)).tolist()
    records = records.without(empty, f'no value for "{column.name}"')
    if not (options.time and records.size):
        return records, None
    times = _times(records, name, options)
    rows, notes = summaries.sums(records, times.values, options)
    if rows:
        records = records.without(rows, "the sum or the mean of other rows")
        times = _times(records, name, options)  # a total must not settle the decimal mark
    notes += summaries.set_apart(whole, records, options)
    return replace(records, notes=(*records.notes, *notes)), times


def refuse_unknown(records: Records, options: LogOptions) -> None:
    """Refuses cells whose value is not known, where an empty cell would have a meaning."""
    filters = set(options.where) - set(options.model_copy(update={"where": {}}).columns())
    refuse_errors(records.column(name) for name in options.columns() if name not in filters)
    meanings = {
        options.removed or options.time: "a unit that is still running",
        options.entry: "a unit that was watched from new",
    }
    problems = Problems()
    for name, meaning in meanings.items():
        if name and name in options.columns():
            column = records.column(name)
            unknown = column.wordy.copy()
            unknown[column.wordy] = [bool(_UNKNOWN.fullmatch(as_text(one))) for one in column.stored[unknown]]
            cause = f"gives no value. Fill it in or remove the row. An empty cell here means {meaning}."
            column.refuse(problems, unknown, cause)
    problems.raise_if_any()


def _times(records: Records, name: str, options: LogOptions) -> ColumnValues:
    """The numbers in a column of ages. If it holds something else, the error says which options read that."""
    try:
        return quantities(without_marks(records, name)[0], name, options.decimal_mark)
    except InputError:
        column = records.column(name)
        refuse_errors([column])
        _refuse_other_forms(column.only(~missing(column)), options)
        raise


def _refuse_other_forms(column: Column, options: LogOptions) -> None:
    sample = list(map(as_text, column.cells[:_SAMPLE]))
    dated = [text for text in sample if is_date(text) and marked_number(text, ".") is None]
    if 2 * len(dated) > len(sample):
        raise InputError(f'these are dates, such as "{dated[0]}", {_DATES_ADVICE}', column.place())
    for row, cell in enumerate(column.cells):
        if is_open_end(cell) and not options.last_good:
            raise InputError(
                f'"{as_text(cell)}" is no age. Give the age at which the unit was last seen working, here or '
                "in a column named with --last-good.",
                column.place(row),
            )
        if _RANGE.fullmatch(as_text(cell)):
            raise InputError(
                f'"{as_text(cell)}" is an interval. Put its ends in two columns, and name them with '
                "--last-good and --time.",
                column.place(row),
            )


def _calendar_notes(column: Column, values: FloatArray) -> list[str]:
    """Years, and days as a spreadsheet counts them, are numbers too. Raises if the heading says so."""
    known = values[~np.isnan(values)]
    if not len(known) or unit_in(column.name) not in (None, "year"):
        return []
    first, last = float(known.min()), float(known.max())
    are_years = first >= _FIRST_YEAR and last <= date.today().year
    are_days = is_date(first) and is_date(last) and len(as_text(first // 1)) == len(as_text(last // 1))
    if not (are_years or are_days):
        return []
    what = f"{'calendar years' if are_years else 'dates'}, such as {as_text(first)},"
    heading = plain(column.name)
    if _CALENDAR.search(heading) and not re.search(r"\bage\b", heading):
        raise InputError(f"these seem to be {what} {_DATES_ADVICE}", column.place())
    is_compact = len(as_text(first)) == len("20241231")
    if (are_years or is_compact) and not re.search(r"\b(age|life)\b", heading):
        return [
            f'Column "{column.name}" was read as ages. If it holds {what} name two such columns with the '
            "options installed and removed."
        ]
    return []


def from_times(records: Records, times: ColumnValues, options: LogOptions) -> Ages:
    assert options.time
    names = options.time, options.last_good, options.entry
    found = [times, *(_beside(records, name, options) if name else None for name in names[1:])]
    nothing = np.full(records.size, np.nan)
    time, last_good, entry = (one.values if one else nothing for one in found)
    given, problems = [one for one in found if one], Problems()
    units = given[0].units
    for other in (one for one in given[1:] if any(one.units)):
        for row, (own, theirs) in enumerate(zip(units, other.units, strict=True)):
            if own and theirs and own != theirs:
                problems.add(
                    f'one age is in "{own}" and another in "{theirs}". Use one unit.', _place(records, row)
                )
    stated = kind_of(next(filter(None, units), None) or counted_in(options.unit or ""))
    usual = stated if is_unit(stated) else unit_in(options.time)
    for beside in filter(None, names[1:]):
        if usual and (headed := unit_in(beside)) and headed != usual:
            problems.add(
                f"this is in {headed}s, and the ages are in {usual}s. Use one unit.",
                records.column(beside).place(),
            )
    column = records.column(options.time)
    notes = [note for one in given for note in one.notes] + _calendar_notes(column, time)
    if (nines := stand_ins(time, last_good)).any():
        where = f'{time[nines][0]:.0f} in {rows_named(records.labels[nines])} of "{column.name}"'
        if options.last_good:
            time = np.where(nines, np.nan, time)
            notes.append(f"{where} was read as an open upper end: the unit had not failed.")
        else:
            notes.append(f'{where} counted as an age. If it stands for "not failed", give the age reached.')
    for name, values in zip(names, (time, last_good, entry), strict=True):
        if name:
            records.column(name).refuse(
                problems, values < 0, "is negative, and an age cannot be. Correct it."
            )
            strange = (values > _AGES[1]) | ((values > 0) & (values < _AGES[0]))
            records.column(name).refuse(problems, strange, "is beyond any real age. Correct it.")
    problems.raise_if_any()
    return Ages(
        time=time,
        last_good=last_good,
        entry=entry,
        units=units,
        notes=notes,
        open_ended=np.zeros(records.size, bool),
        marks=without_marks(records, options.time)[1],
    )


def _beside(records: Records, name: str, options: LogOptions) -> ColumnValues:
    """The ages in a column that goes with the times."""
    try:
        return quantities(records, name, options.decimal_mark)
    except InputError:
        column = records.column(name)
        _refuse_other_forms(column.only(~missing(column)), options)
        raise


def _place(records: Records, row: int) -> Place:
    return Place(records.path, key=f"row {records.labels[row]}")
