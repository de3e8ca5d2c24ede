"""Tells the rows of a register that stand for units from its totals, its notes and its row of units.

`read_records` has left out the plainly labelled totals already. Of the other rows, one that is surely a total
is left out, one that is probably a total is refused, and one that only may be is counted, with a note. The
rules are our own.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.errors import Problems
from sdmodels.files.columns import Column, Records, rows_named
from sdmodels.files.tables import as_text
from sdmodels.files.totals import is_summary_label, statistic_labels, totals_by_arithmetic

_LONGEST_FOOTER = 15  # rows
_MOST_REFUSED = 5  # rows that are named in an error
_FEWEST_WORDS_OF_PROSE = 5  # fewer may be the name of a unit whose other cells are empty
_WORD = re.compile(r"[^\W\d]{2,}")


def without_footer(records: Records) -> Records:
    """Leave out the lines of prose with which the table ends, such as "Source: the asset database"."""
    start = records.size
    for row in range(records.size - 1, max(records.size - 1 - _LONGEST_FOOTER, 0), -1):
        cells = records.filled_cells(row)
        text = as_text(cells[0])
        word_count = len(_WORD.findall(text))
        is_label = text.endswith(":")
        if not word_count or text[0].isdigit() or (len(cells) > 1 and not is_label):
            break
        is_set_apart = records.labels[row] > records.labels[row - 1] + 1
        reads_like_note = is_label or ": " in text or word_count >= _FEWEST_WORDS_OF_PROSE
        if reads_like_note or (is_set_apart and word_count > 1):
            start = row
    return records.without(range(start, records.size), "a note below the table")


@dataclass(frozen=True)
class NumberColumn:
    """A column of a register, and the number in each row, or NaN."""

    cells: Column
    values: FloatArray


def rows_of_units(
    records: Records, ages: NumberColumn, counts: NumberColumn | None, problems: Problems
) -> tuple[BoolArray, list[str]]:
    """Where a row is no total, and notes on the rows that are or may be. `ages` may hold calendar years."""
    summed = counts or ages
    labels = _labels_of_statistics(records, ages, summed)
    sums = _sums_and_means(records, summed)
    sums_in_all_columns = sums & _sums_and_means(records, ages) if counts and sums else sums
    foot = records.size
    while foot - 1 in labels:
        foot -= 1
    is_short = records.filled < np.median(records.filled)
    values = np.nan_to_num(summed.values)

    totals: list[int] = []
    refused = []
    doubtful = []
    for row in sorted(sums | labels.keys()):
        has_age = not np.isnan(ages.values[row])
        stands_out = row >= foot > 0 or is_short[row]
        # In a column of equal numbers, every row is the mean of those above it.
        is_sum = row in sums and (row == 0 or values[row] > values[row - 1] or not has_age)
        if row in labels:
            if is_sum and (stands_out or not has_age or is_summary_label(labels[row])):
                totals.append(row)
            elif is_sum or stands_out:
                refused.append(row)
            else:
                doubtful.append(row)
        elif not has_age:
            # Any other row without an age is refused later, as a unit whose age is missing.
            if _is_exact_sum(values, row, totals):
                totals.append(row)
        elif row in sums_in_all_columns and values[row] != values[row - 1]:
            refused.append(row)
        elif is_sum:
            doubtful.append(row)

    for row in refused[:_MOST_REFUSED]:
        problems.add(
            "this row looks like a total or an average of other rows. Delete it. If it does stand for units, "
            "fill in all its cells and move it to the top of the table.",
            records.place(row),
        )
    notes = []
    if totals:
        notes.append(f"Left out {rows_named(records.labels[totals])}: a total of other rows.")
    if doubtful:
        notes.append(
            f"Counted {rows_named(records.labels[doubtful])} among the units, though the label or the "
            "numbers look like a total. Delete any total from the register."
        )
    is_unit = np.ones(records.size, bool)
    is_unit[totals + refused] = False
    return is_unit, notes


def _labels_of_statistics(records: Records, ages: NumberColumn, summed: NumberColumn) -> dict[int, str]:
    """By row, the labels such as "Total of all sites" and "Average age"."""
    labels: dict[int, str] = {}
    is_left_of_numbers = True
    for column in records.columns:
        # To the right of a unit's numbers, "total overhaul in 2015" is a remark.
        labels |= {
            row: text
            for row, text in statistic_labels(column).items()
            if is_left_of_numbers or is_summary_label(text) or np.isnan(ages.values[row])
        }
        is_left_of_numbers &= column is not summed.cells
    occurrences = Counter(labels.values())
    # A label that several rows share is the name of a site or a maker, unless it is "Subtotal" or the like.
    return {row: text for row, text in labels.items() if occurrences[text] == 1 or is_summary_label(text)}


def _is_exact_sum(counts: FloatArray, row: int, totals_above: Sequence[int]) -> bool:
    """Whether a row's count is the sum of those since the last total, or of all the units above it."""
    block_start = totals_above[-1] + 1 if totals_above else 0
    if counts[row] == counts[block_start:row].sum():
        return True
    return bool(counts[row] == counts[:row].sum() - counts[list(totals_above)].sum())


def _sums_and_means(records: Records, numbers: NumberColumn) -> set[int]:
    """The rows whose number is the sum or the mean of other rows' numbers."""
    return set(totals_by_arithmetic(records, numbers.cells.name, numbers.values).confirmed)
