"""The ages between which each unit failed, from the ways in which logs write censoring."""

import re
from dataclasses import dataclass, replace

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IndexArray
from sdmodels.errors import Problems
from sdmodels.files.columns import Column, Records, rows_named
from sdmodels.files.tables import Cell
from sdmodels.lifetimes.logs import events
from sdmodels.lifetimes.logs.options import LogOptions

UNMARKED = -1
_ENDLESS = 1e30  # an upper end from here on stands for infinity
_INFINITY = r"(inf(inity|inite)?\.?|∞|1\.#inf\d*|unendlich|[\d.]+e\+?([3-9]\d|\d{3}))"
_OPEN_ABOVE = re.compile(rf"\+? ?{_INFINITY}|[*.+>]", re.IGNORECASE)
_OPEN_BELOW = re.compile(rf"- ?{_INFINITY}", re.IGNORECASE)
_NO_VALUE = ("*", ".")  # as Minitab and SAS write it
_MARKS = {
    events.RUNNING: re.compile(r"(?:>=?|≥) ?(\d.*)|(\d[^+]*?) ?\+"),
    events.LEFT_CENSORED: re.compile(r"(?:<=?|≤) ?(\d.*)"),
}
_NINES = [10.0**digits - 1 for digits in range(3, 16)]
_NINES_BEYOND = 3  # times the greatest other age, beyond which 9999 stands for "no end"


@dataclass(frozen=True)
class Ages:
    """What a log says of each unit's age. Each array of ages is NaN where the log has none."""

    time: FloatArray
    last_good: FloatArray
    entry: FloatArray
    units: list[str]
    notes: list[str]
    open_ended: BoolArray  # no removal date
    marks: IndexArray  # the kind of event that a sign beside the age gives, or UNMARKED
    resolution: float = 0.0  # ages from dates may differ by this much and yet mean the same


def is_open_end(cell: Cell) -> bool:
    """Whether this stands in place of the age or date at which a unit failed, as "inf" and "running" do."""
    if isinstance(cell, str):
        return bool(_OPEN_ABOVE.fullmatch(cell)) or events.says_running(cell)
    return cell >= _ENDLESS


def _replaced(records: Records, column: Column, changes: dict[Cell, Cell]) -> Records:
    if not changes:
        return records
    changed = replace(column, stored=np.array([changes.get(cell, cell) for cell in column.cells], object))
    return replace(records, columns=[changed if one is column else one for one in records.columns])


def with_open_ends(records: Records, options: LogOptions) -> Records:
    """With an open upper end as an empty cell, and an open lower end as 0."""
    if not (options.time and options.last_good):
        return records
    upper = records.column(options.time)
    if upper.is_numeric:
        ends: list[Cell] = np.unique(upper.stored[upper.stored >= _ENDLESS]).tolist()
    else:
        ends = [cell for cell in set(upper.cells) if not _is_plain(cell) and is_open_end(cell)]
    records = _replaced(records, upper, dict.fromkeys(ends, ""))
    lower = records.column(options.last_good)
    starts: dict[Cell, Cell] = {}
    for cell in set(lower.cells):
        if cell == -np.inf or (isinstance(cell, str) and _OPEN_BELOW.fullmatch(cell)):
            starts[cell] = 0.0
        elif cell in _NO_VALUE:
            starts[cell] = ""
    return _replaced(records, lower, starts)


def _is_plain(cell: Cell) -> bool:
    """Spares most cells of a long log the search for words."""
    return isinstance(cell, str) and cell.replace(".", "", 1).isdigit()


def without_marks(records: Records, name: str) -> tuple[Records, IndexArray]:
    """Takes the signs off ages such as "500+", ">500" and "<500", and gives the kind of event of each row."""
    column = records.column(name)
    marks = np.full(records.size, UNMARKED)
    if column.is_numeric:
        return records, marks
    texts = [cell for cell in column.stored.tolist() if isinstance(cell, str)]
    if not re.search("[<>≤≥+]", "".join(texts)):
        return records, marks
    numbers: dict[Cell, Cell] = {}
    kinds: dict[Cell, int] = {}
    for text in set(texts):
        for kind, pattern in _MARKS.items():
            if found := pattern.fullmatch(text):
                numbers[text] = found[found.lastindex or 1]
                kinds[text] = kind
    marks[:] = [kinds.get(cell, UNMARKED) for cell in column.cells]
    return _replaced(records, column, numbers), marks


def stand_ins(time: FloatArray, last_good: FloatArray) -> BoolArray:
    """Where the age is 9999 or the like, far beyond every other."""
    greatest = np.fmax.reduce(time, initial=0)
    nines: BoolArray = time == greatest
    if greatest not in _NINES:
        return np.zeros_like(nines)
    others = np.fmax.reduce(np.r_[time[~nines], last_good[last_good != greatest]], initial=0)
    return np.asarray(nines & (0 < _NINES_BEYOND * others < greatest))


def with_marks(
    records: Records, options: LogOptions, ages: Ages, kinds: IndexArray, problems: Problems
) -> IndexArray:
    """The kinds of event once the signs beside the ages are heeded. They must agree with the events."""
    marked = ages.marks != UNMARKED
    if options.time and options.event in options.columns():
        at_odds = marked & ((ages.marks >= events.FAILED) != (kinds >= events.FAILED))
        cause = f'has a sign that contradicts "{options.event}". Correct one of them.'
        records.column(options.time).refuse(problems, at_odds, cause)
        marked &= ages.marks == events.LEFT_CENSORED
    return np.where(marked, ages.marks, kinds)


def lower_ends(
    records: Records, options: LogOptions, ages: Ages, kinds: IndexArray, problems: Problems
) -> tuple[FloatArray, list[str]]:
    """The last age at which each unit is known to have worked, and notes on what was assumed."""
    failed = kinds >= events.FAILED
    end = np.where(np.isnan(ages.time), ages.last_good, ages.time)
    left = kinds == events.LEFT_CENSORED
    interval = kinds == events.INTERVAL_CENSORED
    if not options.last_good:
        if interval.any() and options.event:
            column = records.column(options.event)
            problems.add(
                "a failure within an interval needs the interval's start. Name that column with --last-good.",
                column.place(int(interval.argmax())),
            )
        return np.where(left, 0, end), []
    column = records.column(options.last_good)
    cause = "is not within the unit's life. Correct it."
    if options.time:
        cause += f' For a survivor, "{options.time}" may be empty or inf.'
    column.refuse(problems, (ages.last_good > end) | (ages.last_good < 0), cause)
    unstated = np.isnan(ages.last_good)
    low = np.where(failed & ~unstated, ages.last_good, end)
    # Many programs repeat the age of a left-censored failure in both columns.
    low[(left & (low == end)) | (interval & unstated)] = 0
    notes = []

    def note(rows: BoolArray, text: str) -> None:
        if rows.any():
            notes.append(text.replace("{rows}", rows_named(records.labels[rows]), 1))

    blank = (kinds == events.FAILED) & unstated
    earlier = _blank_is_left_censored(options, ages, kinds)
    if earlier:
        low[blank] = 0
    name = f'"{options.last_good}"'
    note(
        (blank & earlier) | (interval & unstated),
        f"{name} is empty in {{rows}}, which counted as failing at some earlier age.",
    )
    note(
        blank & (not earlier),
        f"{name} is empty in {{rows}}, which counted as failing at exactly that age. For one that was found "
        "failed at its first inspection, write 0.",
    )
    note(
        interval & (ages.last_good == end),
        "The interval has no length in {rows}, which counted as failing at exactly that age.",
    )
    note(
        ~failed & (ages.last_good < end - ages.resolution),
        f"In {{rows}}, a survivor counted as working beyond its {name}. If only an inspection would show a "
        "failure, that overstates life: end each survivor at its last inspection.",
    )
    return low, notes


def _blank_is_left_censored(options: LogOptions, ages: Ages, kinds: IndexArray) -> bool:
    """Whether a failure with no last good age came at some earlier age, and not at exactly the one given."""
    if (kinds > events.FAILED).any():
        return False  # the events say which failures are censored
    failed = kinds == events.FAILED
    if (failed & (ages.last_good == ages.time)).any():
        return True  # failures at known ages are written in the other way
    # In a bare table of lower and upper ends, an empty cell is an open end on either side.
    has_intervals = (ages.last_good > 0) & (ages.last_good < ages.time)
    is_bare = bool(options.time) and options.event not in options.columns()
    return bool(is_bare and has_intervals.any() and np.isnan(ages.time).any() and 0 not in ages.last_good)
