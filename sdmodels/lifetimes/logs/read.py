"""What the rows of a log mean: from columns of ages or dates to lives."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sdmodels.arrays import BoolArray, IndexArray
from sdmodels.errors import InputError, Place, Problems, listing
from sdmodels.files.columns import Records, plain, rows_named
from sdmodels.files.quantities import is_unit, missing, quantities, unit_named
from sdmodels.files.tables import as_text
from sdmodels.lifetimes.life_data import Lives
from sdmodels.lifetimes.logs import censoring, events
from sdmodels.lifetimes.logs.ages import from_times, kind_of, refuse_unknown, unit_in, with_ages
from sdmodels.lifetimes.logs.censoring import Ages
from sdmodels.lifetimes.logs.dated import from_dates
from sdmodels.lifetimes.logs.options import LogOptions
from sdmodels.lifetimes.logs.repeats import Repeats, find_repeats
from sdmodels.lifetimes.time_units import counted_in

_MOST_UNITS = 10**8
_THOUSANDS = ("k", "kh", "khr", "khrs", "kcycles", "thousand", "tsd")
_UNUSED = {
    "count": (
        re.compile(
            r"((unit|failure) )?count|(quantity|quant|qty)\b.*|freq(uency)?|n|anzahl|menge|failures"
            r"|(number|no\.?|#) ?(of (units|items|parts|failures)|failed|in state)"
        ),
        1,
    ),
    "entry": (re.compile(r"(.* )?(entry|entered|truncation)( .*)?"), 0),
}


@dataclass(frozen=True)
class Log:
    """Each array has an element for each row of `records`."""

    records: Records
    lives: Lives
    in_service: BoolArray  # survivors that have not been taken out
    units: NDArray[np.object_]  # as written beside the ages, or "day" or "year" for dates
    account: tuple[str, ...]  # how it was read
    notes: tuple[str, ...]
    forecast_notes: tuple[str, ...]  # on which survivors are in service
    repeats: Repeats | None  # assets whose ages may run on from row to row


def read_log(records: Records, options: LogOptions) -> Log:
    everything = records
    chosen = records.where(options.where)
    account = [f"The filter kept {chosen.size:,} of {records.size:,} rows."] if options.where else []
    records, times = with_ages(chosen, options)
    if not records.size:
        raise InputError(
            f'no row has a value for "{options.time or options.installed}".', Place(records.path)
        )
    refuse_unknown(records, options)
    _refuse_merged(records, options)
    ages = from_times(records, times, options) if times else from_dates(records, options)
    notes = [
        *ages.notes,
        *_unused_columns(records, options, options.columns()),
        *_other_units(records, options, set(ages.units)),
        *_near_misses(everything, options),
        *_unfiltered(everything, options),
    ]
    ahead: tuple[str, ...] = ()
    found = None
    if options.event and options.event in options.columns():
        column = records.column(options.event)
        # A unit with no removal date, or with an open upper end, needs no status.
        asked = ~((ages.open_ended | np.isnan(ages.time)) & column.blank) | ("" in options.running)
        found = events.read_events(column.only(asked), options.failed, options.running)
        kinds = np.full(records.size, events.RUNNING)
        kinds[asked] = found.kinds
        account.append(found.account)
        notes += found.notes
        ahead = found.forecast_notes
    else:
        kinds = np.where(ages.open_ended | np.isnan(ages.time), events.RUNNING, events.FAILED)
        notes += _without_events(records, chosen, options)
    if (ages.marks != censoring.UNMARKED).any():
        account.append(
            'An age with "+" or ">" is a survivor\'s, and one with "<" a failure at some earlier age.'
        )
    problems = Problems()
    kinds = censoring.with_marks(records, options, ages, kinds, problems)
    in_service = kinds == events.RUNNING
    if options.installed:
        if ages.open_ended.any():
            in_service, ahead = ages.open_ended, ()
            if (undated := in_service & (kinds == events.RETIRED)).any():
                notes.append(
                    f"The event in {rows_named(records.labels[undated])} reads like a removal, but with no "
                    "removal date the unit counted as still running."
                )
        elif in_service.any():
            ahead += (
                "Every row has a removal date, so the forecast takes a survivor's as the day on which it was "
                "last seen running.",
            )
        account.append(
            f'Ages are {ages.units[0]}s from "{options.installed}" to "{options.removed}"'
            + (f", or to {options.as_of}." if options.as_of else ".")
        )
    lives, more = _lives(records, options, ages, kinds, problems)
    notes += more
    if found:
        exact = lives.low == lives.high
        notes += events.maybe_censored(column, found, exact, bool((lives.failed & ~exact).any()))
    records, kept = _with_lives(records, options, lives)
    lives = lives[kept]
    repeats = find_repeats(records, options, lives, in_service[kept])
    return Log(
        records=records,
        lives=lives,
        in_service=in_service[kept],
        units=np.array(ages.units, object)[kept],
        account=tuple(account),
        notes=(*([repeats.note] if repeats else []), *records.notes, *notes),
        forecast_notes=ahead,
        repeats=repeats,
    )


def _without_events(records: Records, whole: Records, options: LogOptions) -> list[str]:
    """Notes on a log with no column of events. `whole` still has its headings and remarks."""
    if options.event:
        return []  # the user says that there is none
    notes = events.unnamed_events(records, [name for name in options.columns() if name not in options.where])
    if options.installed:
        notes.append(
            "Every removal was counted as a failure. If some were planned, name the column that says so with "
            "the option event."
        )
    else:
        events.refuse_sections(whole)
    return notes


def _with_lives(records: Records, options: LogOptions, lives: Lives) -> tuple[Records, BoolArray]:
    """Without the rows that stand for no life, each named in a note; and which rows are left."""
    counted = lives.count > 0
    reason = f'"{options.count}" is 0, so there is no unit'
    if (~counted & ~lives.failed).any():
        reason += ". If it counts failures, not units, leaving out these survivors understates life: write 1"
    records = records.without(np.flatnonzero(~counted).tolist(), reason)
    worked = lives.high > 0
    records = records.without(
        np.flatnonzero(~worked[counted]).tolist(),
        "failed at age 0, which no life law allows. The fit is that of the units that worked when fitted",
    )
    return records, counted & worked


def _refuse_merged(records: Records, options: LogOptions) -> None:
    """A row with no age or event of its own may be another unit, or more about the one above."""
    names = options.time, options.installed, options.removed, options.event, options.count
    columns = [records.column(name) for name in names if name and name in options.columns()]
    if not columns[0].merged:
        return
    shared = np.all([np.isin(one.labels, list(one.merged)) | one.blank for one in columns], axis=0)
    if shared.any():
        raise InputError(
            "this cell is merged with the one above, so it is not clear whether the row is another unit. "
            "Unmerge the column, and repeat the value only in rows that are.",
            columns[0].place(int(shared.argmax())),
        )


def _lives(
    records: Records, options: LogOptions, ages: Ages, kinds: IndexArray, problems: Problems
) -> tuple[Lives, list[str]]:
    failed = kinds >= events.FAILED
    ends = records.column(options.time or options.removed or "")
    no_end = ages.open_ended | np.isnan(ages.time)
    ends.refuse(problems, failed & no_end, "is empty or open, though the unit failed. Fill it in.")
    end = np.where(np.isnan(ages.time), ages.last_good, ages.time)
    entry = np.nan_to_num(ages.entry)
    low, notes = censoring.lower_ends(records, options, ages, kinds, problems)
    if options.entry:
        late = (entry > end) | (failed & (entry == end) & (entry > 0))
        cause = (
            f'is not after the entry, "{options.entry}", when records began. Correct it, or remove the row.'
        )
        ends.refuse(problems, late, cause)
    count = np.ones_like(end)
    if options.count:
        counted = quantities(records, options.count, options.decimal_mark)
        count = counted.values
        notes += counted.notes
        column = records.column(options.count)
        column.refuse(problems, ~((count >= 0) & (count % 1 == 0)), "is not a whole number of units.")
        if count.sum() > _MOST_UNITS:
            problems.add(
                f"the counts add up to more than {_MOST_UNITS:,} units. Is this the right column?",
                column.place(),
            )
    problems.raise_if_any()
    return Lives(np.maximum(low, entry), np.where(failed, end, np.inf), entry, count), notes


def likeness(name: str) -> str:
    """The same for names that differ only in punctuation or in leading zeros, which a spreadsheet drops."""
    return re.sub(r"\W|(?<!\d)0+(?=\d)", "", plain(name))


def _near_misses(records: Records, options: LogOptions) -> list[str]:
    notes = []
    for name, values in options.where.items():
        kept = set(records.where({name: values}).column(name).texts)
        wanted = set(map(likeness, kept)) - {""}
        if near := sorted(one for one in set(records.column(name).texts) - kept if likeness(one) in wanted):
            notes.append(
                f'The filter left out {listing(near)} in column "{name}". If that is the same, add it.'
            )
    return notes


def _unfiltered(records: Records, options: LogOptions) -> list[str]:
    """Notes on rows that a filter left out only because their cell is empty, or holds an error."""
    if not options.where:
        return []
    passes = {}
    unknown = {}
    for name, values in options.where.items():
        column = records.column(name)
        kept = set(records.where({name: values}).column(name).texts)
        passes[name] = np.fromiter(map(kept.__contains__, column.texts), bool, records.size)
        unknown[name] = (missing(column) | column.errors) & ~passes[name]
    has_age = ~records.column(options.time or options.installed or "").blank
    maybe = has_age & np.all([passes[name] | unknown[name] for name in passes], axis=0)
    return [
        f'The filter left out {rows_named(records.labels[rows])}, where "{name}" is empty or not known. '
        "If any of them belong in the fit, fill it in."
        for name in passes
        if (rows := maybe & unknown[name]).any()
    ]


def _unused_columns(records: Records, options: LogOptions, used: Collection[str]) -> list[str]:
    notes = []
    for option, (pattern, neutral) in _UNUSED.items():
        for column in () if getattr(options, option) else records.columns:
            unused = pattern.fullmatch(plain(column.name)) and plain(column.name) not in map(plain, used)
            if unused and set(column.texts) - {"", str(neutral)}:
                meaning = "the number of units in each row" if neutral else "the age at which records began"
                notes.append(
                    f'Column "{column.name}" was not used. If it is {meaning}, name it with the '
                    f"option {option}."
                )
    return notes


def _other_units(records: Records, options: LogOptions, written: Collection[str]) -> list[str]:
    """Notes on whatever in the log speaks against one unit, the stated one."""
    headed, stated, notes = unit_in(options.time), counted_in(options.unit or ""), []
    if headed and is_unit(stated) and headed != stated:
        notes.append(
            f'The unit is given as "{options.unit}", but the column is called "{options.time}". Check it.'
        )
    if is_unit(stated) and (strange := sorted(one for one in written if one and kind_of(one) != stated)):
        notes.append(f'The unit is given as "{options.unit}", but ages end in {listing(strange)}. Check it.')
    for column in records.columns:
        if options.time and re.search(r"\b(units?|uom|einheit)\b", plain(column.name)):
            units = set(filter(is_unit, (unit_named(as_text(cell)) for cell in column.distinct()[0])))
            if len(units | set(filter(is_unit, [stated]))) > 1:
                notes.append(
                    f'Column "{column.name}" holds {listing(sorted(units))}, but no age was converted. If it '
                    "is the unit of the ages, convert them to one, and state that one."
                )
    return notes


def common_unit(log: Log, rows: IndexArray, options: LogOptions) -> str | None:
    """The unit that these rows are written in, if the log says."""
    written = set(log.units[rows].tolist())
    units, stated = sorted(written - {""}), counted_in(options.unit or "")
    if not units:
        return None
    if len(units) > 1:
        raise InputError(f"the ages are in different units, {listing(units)}. Convert them to one.")
    unit = str(units[0])
    if unit in _THOUSANDS and options.unit and unit != stated:
        raise InputError(f'the ages end in "{unit}", which may mean thousands. Write them out in full.')
    if unit != stated and is_unit(unit) and is_unit(stated):
        raise InputError(f'the ages are written in "{unit}", but the unit is given as "{options.unit}".')
    if "" in written and unit not in (stated, unit_in(options.time)):
        marked = rows_named(log.records.labels[rows[log.units[rows] != ""]])
        advice = f"If all are in that unit, give --unit {unit}. Otherwise write" if is_unit(unit) else "Write"
        raise InputError(
            f'the ages have "{unit}" after them in {marked}, and nothing in the others. '
            f"{advice} them all as plain numbers of one unit."
        )
    return unit
