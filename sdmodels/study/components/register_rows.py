"""Tells the rows of a register that stand for units from its totals, its notes and its row of units.

`read_records` has left out the plainly labelled totals already. Of the other rows, one that is surely a total
is left out, one that is probably a total is refused, and one that only may be is counted, with a note. The
rules are our own.
"""

import re
from collections import Counter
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
    labels: dict[int, str] = {}
    for column in records.columns:
        labels |= statistic_labels(column)
    occurrences = Counter(labels.values())
    # A label that many rows share is the name of a site or a maker, unless it is "Subtotal" or the like.
    labels = {row: text for row, text in labels.items() if occurrences[text] == 1 or is_summary_label(text)}
    summed = counts or ages
    sums = _sums_and_means(records, summed)
    sums_in_all_columns = sums & _sums_and_means(records, ages) if counts and sums else sums
    foot = records.size
    while foot - 1 in labels:
        foot -= 1
    usual_cells = np.median(records.filled)

    totals = []
    refused = []
    doubtful = []
    for row in sorted(sums | labels.keys()):
        has_age = not np.isnan(ages.values[row])
        # In a column of equal counts, every row is the mean of those above it.
        exceeds_row_above = row == 0 or summed.values[row] > np.nan_to_num(summed.values[row - 1])
        is_labelled = row in labels
        is_sum = row in sums and (exceeds_row_above or (is_labelled and not has_age))
        if is_sum and (is_labelled or not has_age):
            totals.append(row)
        elif (is_labelled and (row >= foot > 0 or records.filled[row] < usual_cells)) or (
            not is_labelled and row in sums_in_all_columns
        ):
            refused.append(row)
        elif is_labelled or is_sum:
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


def _sums_and_means(records: Records, numbers: NumberColumn) -> set[int]:
    """The rows whose number is the sum or the mean of other rows' numbers."""
    return set(totals_by_arithmetic(records, numbers.cells.name, numbers.values).confirmed)
