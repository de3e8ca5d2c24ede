"""Rows of a log that are no units: the totals, averages and notes that people put among and below them."""

import math
import re

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.files.columns import Records, plain, rows_named
from sdmodels.files.quantities import is_unit, unit_named
from sdmodels.files.tables import Cell, as_text, is_error
from sdmodels.lifetimes.logs.options import LogOptions

_FOOT = 15  # rows
_SUMS = ("total", "totaal", "sum", "gesamt", "итого", "всего")
_SUM = r"(sub-?|grand )?total[es]?|totaal|sum|summe|gesamt|итого|всего"
_FIGURE = (
    rf"{_SUM}|average|avg|mean|median|mtbf|mttf|mtbu?r|max(imum)?|min(imum)?|longest|shortest|count"
    r"|st(d|andard)?\.? ?dev\w*|variance|number of|no\. of|mittelwert|anzahl|moyenne|promedio"
)
_TOTAL = re.compile(rf"({_SUM})\b|.*\b({_SUM})\W*$", re.IGNORECASE)
_LABEL = re.compile(rf"({_FIGURE})(?![\w-])|.*\b({_FIGURE})\W*$|.*[:=]$")
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?([./-])\d\d?\1\d\d")
_PROSE = re.compile(r"[^\W\d]{2}\W+[^\W\d]{2}")


def _is_word(cell: Cell) -> bool:
    return isinstance(cell, str) and cell[0].isalpha() and not is_unit(unit_named(cell))


def _cells(records: Records, row: int) -> list[Cell]:
    return [column.stored[row] for column in records.columns if not column.blank[row]]


def _is_label(records: Records, row: int) -> bool:
    """Whether the row is a label and its figures, as in "Average life, 900" or "Checked by:, J. Smith"."""
    first, *rest = _cells(records, row)
    if isinstance(first, str) and _LABEL.match(plain(first)):
        label, alone = first, first.endswith(":") or not any(map(_is_word, rest))
    elif len(rest) == 1 and re.fullmatch(_FIGURE, plain(as_text(rest[0]))):
        label, alone = as_text(rest[0]), True
    else:
        return not rest and bool(_PROSE.search(as_text(first)))
    # A name that other rows have too is that of a part.
    return (
        alone and sum(int((one.stored == label).sum()) for one in records.columns if not one.is_numeric) == 1
    )


def _gaps(records: Records, options: LogOptions) -> list[int]:
    """The rows that follow an empty one in the file."""
    if records.path is None or options.where:
        return []
    return list((np.flatnonzero(np.diff(records.labels) > 1) + 1).tolist())


def _lacks(records: Records, row: int, start: int, end: int) -> bool:
    """Whether the row leaves a cell empty that all of these others fill."""
    return any(column.blank[row] and not column.blank[start:end].any() for column in records.columns)


def _may_be_age(cell: Cell, options: LogOptions) -> bool:
    text = as_text(cell)
    return bool(re.search(r"\d", text) or is_error(text)) and not (options.time and _DATE.match(text))


def foot_notes(records: Records, options: LogOptions) -> list[int]:
    """The labelled figures and the prose with which a table ends."""
    name = options.time or options.installed or ""
    foot = records.size
    gap = max(_gaps(records, options), default=0)
    if gap and foot - gap <= _FOOT and records.filled[gap:].max() <= 2:
        below = np.arange(foot) >= gap
        names = filter(None, (name, options.last_good))
        cells = [cell for one in names for cell in records.column(one).only(below).cells]
        foot = foot if any(_may_be_age(cell, options) for cell in cells) else gap
    while foot > max(records.size - _FOOT, 2) and _is_label(records, foot - 1):
        foot -= 1
    return list(range(foot, records.size))


def _called_total(records: Records, ages: str) -> set[int]:
    rows: set[int] = set()
    for column in records.columns:
        if column.is_numeric or column is records.column(ages):
            continue
        text = " ".join(map(str, column.stored.tolist())).casefold()  # much faster than a look at each cell
        if any(word in text for word in _SUMS):
            labels = {cell for cell in set(column.cells) if _TOTAL.match(as_text(cell))}
            rows |= {row for row, cell in enumerate(column.cells) if cell in labels}
    return rows


def sums(records: Records, ages: FloatArray, options: LogOptions) -> tuple[list[int], list[str]]:
    """The rows whose age is the sum or the mean of others, and a note on those that only say so."""
    assert options.time
    values = np.nan_to_num(ages)
    labelled = _called_total(records, options.time)
    thinner = np.flatnonzero(np.diff(records.filled) < 0) + 1
    thinner = thinner[values[thinner] >= values[thinner - 1]]
    last, passed = records.size - 1, np.r_[0, np.cumsum(values)]
    first = records.at(0)
    named = ~first.blank & (first is not records.column(options.time))
    found: list[int] = []
    bare: list[int] = []  # sums of a few rows, with no label: one alone may be chance
    start, summed = 0, 0.0
    for row in sorted({*labelled, *thinner.tolist(), *range(max(last - 2, 0), last + 1)}):
        value, above, count = values[row], passed[row] - summed, row - len(found) - len(bare)
        block = passed[row] - passed[start]
        # A spreadsheet adds up the ages before it rounds them.
        whole, part, mean, rest = (
            value > 0 and math.isclose(value, one, rel_tol=1e-3)
            for one in (above, block, above / max(count, 1), passed[-1] - value)
        )
        if not (whole or part or mean or rest):
            continue
        figures = not named[row] and not any(map(_is_word, _cells(records, row)))
        lacking = _lacks(records, row, *((start, row) if start < row else (0, 1)))
        thin = figures and lacking
        exact = math.isclose(value, above, rel_tol=1e-9)
        enough = 4 if len(records.columns) == 1 or _lacks(records, row, 0, row) else 6
        if (
            (row in labelled and (whole or part or rest))
            or (thin and count >= 4 and (whole or (mean and row > last - 3)))
            or (row == last and exact and np.count_nonzero(values[:row]) >= enough)
        ):
            found.append(row)
        elif lacking and part and row - start >= 2 - bool(bare and thin):
            bare.append(row)
        else:
            continue
        start, summed = row + 1, summed + value
    found += bare if len(found) + len(bare) > 1 else []
    kept = [
        row for row in sorted(labelled.difference(found)) if _TOTAL.match(as_text(_cells(records, row)[0]))
    ]
    note = f"Counted {rows_named(records.labels[kept])} as data, though the first cell reads like a total."
    return sorted(found), [note] if kept else []


def set_apart(whole: Records, units: Records, options: LogOptions) -> list[str]:
    """A note on a few rows at the foot, below an empty one, that counted as units but may be figures."""
    gaps = _gaps(whole, options)
    if not gaps:
        return []
    top = int(np.searchsorted(units.labels, whole.labels[gaps[-1]]))
    rows = range(top, units.size)
    if not 0 < len(rows) <= min(_FOOT, top / 2):
        return []
    unchecked = len(gaps) == 1 and options.event not in options.columns()
    if not unchecked and not all(_lacks(units, row, 0, top) for row in rows):
        return []
    return [
        f"Counted {rows_named(units.labels[top:])} as data, though set apart at the foot by an empty row."
    ]
