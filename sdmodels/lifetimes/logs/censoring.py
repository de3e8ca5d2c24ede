"""Finds the ages between which each unit failed, from the ways in which logs write censoring.

Every observation becomes an interval (low, high] that holds the age at failure:

    failed at the age t                          low = t    high = t
    right-censored (suspended) at t              low = t    high = infinity
    left-censored: found failed at t             low = 0    high = t
    interval-censored: sound at s, failed by t   low = s    high = t

References
----------
Klein and Moeschberger, Survival Analysis: Techniques for Censored and Truncated Data, 2nd ed., 2003.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IndexArray
from sdmodels.errors import Problems
from sdmodels.files.columns import Column, Records, rows_named
from sdmodels.files.tables import Cell
from sdmodels.lifetimes.logs.event_words import (
    FAILED,
    IN_SERVICE,
    INTERVAL_CENSORED,
    LEFT_CENSORED,
    says_running,
)
from sdmodels.lifetimes.logs.options import LogOptions

NO_SIGN = -1  # in place of a kind of event, for an age with no "+", ">" or "<"
_AS_GOOD_AS_INFINITE = 1e30  # programs that cannot write infinity write a number of this size or more
_INFINITY = r"(inf(inity|inite)?\.?|∞|1\.#inf\d*|unendlich|[\d.]+e\+?([3-9]\d|\d{3}))"
_OPEN_UPPER_END = re.compile(rf"\+? ?{_INFINITY}|[*.+>]", re.IGNORECASE)
_OPEN_LOWER_END = re.compile(rf"- ?{_INFINITY}", re.IGNORECASE)
_NO_VALUE = ("*", ".")  # as Minitab and SAS write it
_AGE_WITH_SIGN = {
    IN_SERVICE: re.compile(r"(?:>=?|≥) ?(\d.*)|(\d[^+]*?) ?\+"),
    LEFT_CENSORED: re.compile(r"(?:<=?|≤) ?(\d.*)"),
}
_ALL_NINES = [10.0**digits - 1 for digits in range(3, 16)]
_PLACEHOLDER_RATIO = 3  # 9999 stands for "no end" only if it is over this many times any other age


@dataclass(frozen=True)
class Ages:
    """What a log says of each unit's age. Each array of ages is NaN where the log has none."""

    time: FloatArray  # at the failure or the suspension, or at the inspection that found the failure
    last_good: FloatArray  # at the last inspection that the unit passed
    entry: FloatArray  # when records began (left truncation)
    units: list[str]
    notes: list[str]
    not_removed: BoolArray  # in a log of dates, where there is no removal date
    kinds_by_sign: IndexArray  # the kind of event that a sign beside the age gives, or NO_SIGN
    resolution: float = 0.0  # ages from dates may differ by this much and yet mean the same

    @property
    def has_no_end(self) -> BoolArray:
        """Where there is no removal date, or the upper end is open. Such a unit cannot have failed."""
        return self.not_removed | np.isnan(self.time)

    @property
    def last_seen(self) -> FloatArray:
        """The latest age at which anything is known of the unit."""
        return np.where(np.isnan(self.time), self.last_good, self.time)


def is_open_end(cell: Cell) -> bool:
    """Whether this stands in place of the age or date at which a unit failed, as "inf" and "running" do."""
    if isinstance(cell, str):
        return bool(_OPEN_UPPER_END.fullmatch(cell)) or says_running(cell)
    return cell >= _AS_GOOD_AS_INFINITE


def _with_cells_replaced(records: Records, column: Column, replacements: dict[Cell, Cell]) -> Records:
    if not replacements:
        return records
    cells = [replacements.get(cell, cell) for cell in column.cells]
    changed = replace(column, stored=np.array(cells, object))
    return replace(records, columns=[changed if other is column else other for other in records.columns])


def normalise_open_ends(records: Records, options: LogOptions) -> Records:
    """In a table of lower and upper ends, writes an open upper end as "", and an open lower end as 0."""
    if not (options.time and options.last_good):
        return records
    upper = records.column(options.time)
    if upper.is_numeric:
        open_ends: list[Cell] = np.unique(upper.stored[upper.stored >= _AS_GOOD_AS_INFINITE]).tolist()
    else:
        open_ends = [cell for cell in set(upper.cells) if not _is_plain_number(cell) and is_open_end(cell)]
    records = _with_cells_replaced(records, upper, dict.fromkeys(open_ends, ""))
    lower = records.column(options.last_good)
    replacements: dict[Cell, Cell] = {}
    for cell in set(lower.cells):
        if cell == -np.inf or (isinstance(cell, str) and _OPEN_LOWER_END.fullmatch(cell)):
            replacements[cell] = 0.0
        elif cell in _NO_VALUE:
            replacements[cell] = ""
    return _with_cells_replaced(records, lower, replacements)


def _is_plain_number(cell: Cell) -> bool:
    """Spares most cells of a long log the search for words."""
    return isinstance(cell, str) and cell.replace(".", "", 1).isdigit()


def strip_signs(records: Records, name: str) -> tuple[Records, IndexArray]:
    """Takes the signs off ages such as "500+", ">500" and "<500", and gives the kind of event of each row."""
    column = records.column(name)
    kinds = np.full(records.size, NO_SIGN)
    if column.is_numeric:
        return records, kinds
    texts = [cell for cell in column.stored.tolist() if isinstance(cell, str)]
    if not re.search("[<>≤≥+]", "".join(texts)):
        return records, kinds
    number_of: dict[Cell, Cell] = {}
    kind_of: dict[Cell, int] = {}
    for text in set(texts):
        for kind, pattern in _AGE_WITH_SIGN.items():
            match = pattern.fullmatch(text)
            if match:
                number_of[text] = match[match.lastindex or 1]
                kind_of[text] = kind
    kinds[:] = [kind_of.get(cell, NO_SIGN) for cell in column.cells]
    return _with_cells_replaced(records, column, number_of), kinds


def placeholder_ages(time: FloatArray, last_good: FloatArray) -> BoolArray:
    """Where the age is 9999 or the like, far beyond every other."""
    greatest = np.fmax.reduce(time, initial=0)
    is_greatest: BoolArray = time == greatest
    if greatest not in _ALL_NINES:
        return np.zeros_like(is_greatest)
    other_ages = np.r_[time[~is_greatest], last_good[last_good != greatest]]
    next_greatest = np.fmax.reduce(other_ages, initial=0)
    return np.asarray(is_greatest & (0 < _PLACEHOLDER_RATIO * next_greatest < greatest))


def apply_signs(
    records: Records, options: LogOptions, ages: Ages, kinds: IndexArray, problems: Problems
) -> IndexArray:
    """The kinds of event once the signs beside the ages are heeded. They must agree with the events."""
    sign_decides = ages.kinds_by_sign != NO_SIGN
    if options.time and options.event in options.columns():
        contradicts = sign_decides & ((ages.kinds_by_sign >= FAILED) != (kinds >= FAILED))
        cause = f'has a sign that contradicts "{options.event}". Correct one of them.'
        records.column(options.time).refuse(problems, contradicts, cause)
        # Of a suspension, the event says more than the sign: whether the unit is still in service.
        sign_decides &= ages.kinds_by_sign == LEFT_CENSORED
    return np.where(sign_decides, ages.kinds_by_sign, kinds)


def lower_ends(
    records: Records, options: LogOptions, ages: Ages, kinds: IndexArray, problems: Problems
) -> tuple[FloatArray, list[str]]:
    """The last age at which each unit is known to have worked, and notes on what was assumed."""
    last_seen = ages.last_seen
    left_censored = kinds == LEFT_CENSORED
    interval_censored = kinds == INTERVAL_CENSORED
    if not options.last_good:
        if interval_censored.any() and options.event:
            problems.add(
                "an interval-censored failure needs the interval's start. Name that column with --last-good.",
                records.column(options.event).place(int(interval_censored.argmax())),
            )
        return np.where(left_censored, 0, last_seen), []

    cause = "is not within the unit's life. Correct it."
    if options.time:
        cause += f' For a survivor, "{options.time}" may be empty or inf.'
    outside_life = (ages.last_good > last_seen) | (ages.last_good < 0)
    records.column(options.last_good).refuse(problems, outside_life, cause)

    no_last_good = np.isnan(ages.last_good)
    low = np.where((kinds >= FAILED) & ~no_last_good, ages.last_good, last_seen)
    # Many programs repeat the age of a left-censored failure in both columns.
    low[left_censored & (low == last_seen)] = 0
    assumed_left_censored = interval_censored & no_last_good
    assumed_exact = (kinds == FAILED) & no_last_good
    if _blank_is_left_censored(options, ages, kinds):
        assumed_left_censored |= assumed_exact
        assumed_exact = np.zeros_like(assumed_exact)
    low[assumed_left_censored] = 0
    return low, _notes_on_lower_ends(records, options, ages, kinds, assumed_left_censored, assumed_exact)


def _blank_is_left_censored(options: LogOptions, ages: Ages, kinds: IndexArray) -> bool:
    """Whether a failure with no last good age came at some earlier age, and not at exactly the one given."""
    if (kinds > FAILED).any():
        return False  # the events say which failures are censored
    if ((kinds == FAILED) & (ages.last_good == ages.time)).any():
        return True  # this log writes a failure at a known age with two equal ends
    if not options.time or options.event in options.columns():
        return False
    # In a bare table of lower and upper ends, an empty cell is an open end on either side.
    has_intervals = ((ages.last_good > 0) & (ages.last_good < ages.time)).any()
    has_empty_upper_ends = np.isnan(ages.time).any()
    writes_zero_for_open_end = 0 in ages.last_good
    return bool(has_intervals and has_empty_upper_ends and not writes_zero_for_open_end)


def _notes_on_lower_ends(
    records: Records,
    options: LogOptions,
    ages: Ages,
    kinds: IndexArray,
    assumed_left_censored: BoolArray,
    assumed_exact: BoolArray,
) -> list[str]:
    def named(rows: BoolArray) -> str:
        return rows_named(records.labels[rows])

    notes = []
    heading = f'"{options.last_good}"'
    if assumed_left_censored.any():
        notes.append(
            f"{heading} is empty in {named(assumed_left_censored)}, which counted as failing at some "
            "earlier age (left-censored)."
        )
    if assumed_exact.any():
        notes.append(
            f"{heading} is empty in {named(assumed_exact)}, which counted as failing at exactly that age. "
            "For one that was found failed at its first inspection, write 0."
        )
    no_length = (kinds == INTERVAL_CENSORED) & (ages.last_good == ages.last_seen)
    if no_length.any():
        notes.append(
            f"The interval has no length in {named(no_length)}, which counted as failing at exactly that age."
        )
    beyond_inspection = (kinds < FAILED) & (ages.last_good < ages.last_seen - ages.resolution)
    if beyond_inspection.any():
        notes.append(
            f"In {named(beyond_inspection)}, a survivor counted as working beyond its {heading}. If only an "
            "inspection would show a failure, that overstates life: end each survivor at its last inspection."
        )
    return notes
