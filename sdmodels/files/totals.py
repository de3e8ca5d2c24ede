"""Recognises the rows of a table that sum up other rows: totals, subtotals, averages and the like.

A total that counts as a unit spoils a fit or a fleet, and so does a unit that is left out as a total. So the
less plainly a row is labelled, the more other evidence is needed:

1. The label is a summary's and nothing else ("Total", "Pump A subtotal", "Average"). It is enough that the
   row is shorter than the others, or at the foot. `labelled_summary_rows` does this for every table.
2. The label begins or ends with a word for a sum ("Total operating hours", but also "Total Energies 1"). The
   row's number must be the sum of others. `totals_by_arithmetic` checks that, for the ages in a log.
3. There is no label. The number must be the sum or the mean of several rows, and the row must look different.

The rules are our own. Callers name every row that they leave out in a note.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.files.columns import Column, Records, plain
from sdmodels.files.quantities import is_word
from sdmodels.files.tables import Cell, as_text

_SUM = r"(sub-?|grand )?total[es]?|totaal|sum|summe|gesamt|итого|всего"
# These count only as a whole label: Somme and Suma are places too, and Thai and Chinese do not space words.
_SUM_IF_ALONE = r"suma|somme|รวม|合计|合計"
_AVERAGE = r"average|avg\.?|mean|median|mtbf|mttf|mittelwert|moyenne|promedio"
# "Max" or "Count" may well name a unit, so these count only among the figures below a table.
_OTHER_STATISTIC = (
    r"mtbu?r|max(imum)?|min(imum)?|longest|shortest|count|st(d|andard)?\.? ?dev\w*|variance|number of|no\. of"
    r"|anzahl"
)
_STATISTIC = rf"{_SUM}|{_AVERAGE}|{_OTHER_STATISTIC}"
# Every word for a sum holds one of these. A search for them spares most columns a look at each cell.
_SUM_STEMS = ("total", "totaal", "sum", "somme", "gesamt", "итого", "всего", "รวม", "合计", "合計")
_STATISTIC_STEMS = (
    *_SUM_STEMS,
    *("average", "avg", "mean", "median", "mittelwert", "moyenne", "promedio"),
    *("max", "min", "count", "dev", "number of", "no. of", "anzahl"),
)

_SUMMARY_LABEL = re.compile(rf"(.* )?(sub-?)?total|({_SUM}|{_SUM_IF_ALONE}|{_AVERAGE})( hours| time)?")
_SUM_AT_EITHER_END = re.compile(rf"({_SUM})\b|.*\b({_SUM})\W*$", re.IGNORECASE)
_STATISTIC_AT_EITHER_END = re.compile(rf"({_STATISTIC})(?![\w-])|.*\b({_STATISTIC})\W*$")

_ROUNDED_TOLERANCE = 1e-3  # relative. A spreadsheet adds up the values before it rounds them
_EXACT_TOLERANCE = 1e-9  # relative. It allows only for the rounding of floating-point sums
_LAST_ROWS = 3  # a total, a mean and one more figure may end a table without any label
# The more rows a number is the sum of, the less likely that is a coincidence.
_FEWEST_ROWS_SUMMED = 4
_FEWEST_ROWS_SUMMED_BY_A_FULL_ROW = 6


def _label_text(cell: Cell) -> str:
    return plain(as_text(cell)).rstrip(": ")


def is_summary_label(cell: Cell) -> bool:
    """Whether a cell is the label of a total or an average, and nothing else."""
    if as_text(cell)[-1:].isdigit():  # as most names of units do, which spares a long table the search
        return False
    return bool(_SUMMARY_LABEL.fullmatch(_label_text(cell)))


def mentions_sum(cell: Cell) -> bool:
    """Whether a cell begins or ends with a word for a sum, as "A-Total" does and "Summit" does not."""
    return bool(_SUM_AT_EITHER_END.match(as_text(cell)))


def mentions_statistic(cell: Cell) -> bool:
    """Whether a cell begins or ends with the name of a statistic, as "Average life" does."""
    return bool(_STATISTIC_AT_EITHER_END.match(plain(as_text(cell))))


def is_statistic(cell: Cell) -> bool:
    """Whether a cell is the name of a statistic, and nothing else."""
    return bool(re.fullmatch(_STATISTIC, plain(as_text(cell))))


def _reads_like_sum(cell: Cell) -> bool:
    """Whether a label deserves a warning, even if it is too weak a reason to leave out its row."""
    return mentions_sum(cell) or bool(re.fullmatch(_SUM_IF_ALONE, _label_text(cell)))


def statistic_labels(column: Column) -> dict[int, str]:
    """By row, the cells of a column that begin or end with the name of a statistic."""
    texts = [cell for cell in column.stored[column.begins_with_text].tolist() if isinstance(cell, str)]
    whole_text = " ".join(texts).casefold()
    stems = [stem for stem in _STATISTIC_STEMS if stem in whole_text]
    if not stems:
        return {}
    has_stem = re.compile("|".join(map(re.escape, stems)), re.IGNORECASE)
    candidates = filter(has_stem.search, set(texts))
    labels = {text for text in candidates if mentions_statistic(text) or _reads_like_sum(text)}
    return {row: str(cell) for row, cell in enumerate(column.cells) if cell in labels}


def labelled_summary_rows(records: Records, first_texts: Mapping[int, str]) -> set[int]:
    """The rows that their label and their layout show to be totals or averages.

    `first_texts` gives, by row, the first cell that holds anything, where that is text. "Total" in a row as
    full as the others, in the midst of them, is taken for a name.
    """
    foot = records.size
    while is_summary_label(first_texts.get(foot - 1, "")):
        foot -= 1
    shorter = np.flatnonzero(records.filled < records.filled.max(initial=0)).tolist()
    labels = set(filter(is_summary_label, {first_texts.get(row, "") for row in shorter}))
    rows = {row for row in shorter if first_texts.get(row) in labels}
    return rows.union(range(foot, records.size)) if foot else rows


@dataclass(frozen=True)
class TotalRows:
    """What the arithmetic of a column shows. Rows are counted from 0."""

    confirmed: list[int]  # the sum or the mean of other rows
    doubtful: list[int]  # the first cell reads like a total, but that is not confirmed


def totals_by_arithmetic(records: Records, name: str, numbers: FloatArray) -> TotalRows:
    """Finds the rows whose number in the column `name` is the sum or the mean of other rows' numbers.

    `numbers` are the values of that column, with NaN where there is none.
    """
    column = records.column(name)
    warned = _rows_with(records, column, _reads_like_sum)
    labelled = _rows_with(records, column, mentions_sum) if warned else set()
    confirmed = _SumSearch(records, column, np.nan_to_num(numbers), labelled).total_rows()
    unconfirmed = sorted(warned.difference(confirmed))
    doubtful = [row for row in unconfirmed if _reads_like_sum(records.filled_cells(row)[0])]
    return TotalRows(confirmed=confirmed, doubtful=doubtful)


def _rows_with(records: Records, summed: Column, is_label: Callable[[Cell], bool]) -> set[int]:
    """The rows that have such a label for a sum in any column but the one that is summed."""
    rows: set[int] = set()
    for column in records.columns:
        if column.is_numeric or column is summed:
            continue
        text = " ".join(map(str, column.stored.tolist())).casefold()
        if any(stem in text for stem in _SUM_STEMS):
            labels = set(filter(is_label, set(column.cells)))
            rows |= {row for row, cell in enumerate(column.cells) if cell in labels}
    return rows


@dataclass(frozen=True)
class _Equalities:
    """What a row's number is equal to, within rounding."""

    sum_above: bool  # of all the records above it
    sum_of_block: bool  # of the records since the last total: a subtotal
    mean_above: bool
    sum_of_others: bool  # of all other rows: a total that stands above its records


class _SumSearch:
    """Goes down a column. The totals met so far stay out of the sums that later rows are compared with."""

    def __init__(self, records: Records, column: Column, values: FloatArray, labelled: set[int]) -> None:
        self._records = records
        self._values = values
        self._labelled = labelled
        self._last_row = records.size - 1
        self._cumulative = np.r_[0, np.cumsum(values)]  # for each row, the sum of the rows above it
        first_column = records.at(0)
        self._has_name = ~first_column.blank & (first_column is not column)
        self._totals: list[int] = []
        self._unlabelled_subtotals: list[int] = []
        self._block_start = 0  # the row after the last total
        self._sum_of_totals = 0.0

    def total_rows(self) -> list[int]:
        """The rows that are totals or means, in order."""
        for row in self._candidates():
            equals = self._equalities(row)
            if not (equals.sum_above or equals.sum_of_block or equals.mean_above or equals.sum_of_others):
                continue
            if self._is_total(row, equals):
                self._totals.append(row)
            elif self._may_be_subtotal(row, equals):
                self._unlabelled_subtotals.append(row)
            else:
                continue
            self._block_start = row + 1
            self._sum_of_totals += self._values[row]
        rows = self._totals + self._unlabelled_subtotals
        # A single unlabelled subtotal, in a table with no other total, may be a coincidence.
        return sorted(rows) if len(rows) > 1 else self._totals

    def _candidates(self) -> list[int]:
        """Labelled rows, the last rows, and those with fewer cells but no less value than the row above."""
        shorter = np.flatnonzero(np.diff(self._records.filled) < 0) + 1
        shorter = shorter[self._values[shorter] >= self._values[shorter - 1]]
        last_rows = range(max(self._records.size - _LAST_ROWS, 0), self._records.size)
        return sorted({*self._labelled, *shorter.tolist(), *last_rows})

    def _sum_above(self, row: int) -> float:
        return float(self._cumulative[row] - self._sum_of_totals)

    def _records_above(self, row: int) -> int:
        return row - len(self._totals) - len(self._unlabelled_subtotals)

    def _equalities(self, row: int) -> _Equalities:
        value = self._values[row]

        def equals(figure: float) -> bool:
            return value > 0 and math.isclose(value, figure, rel_tol=_ROUNDED_TOLERANCE)

        sum_above = self._sum_above(row)
        return _Equalities(
            sum_above=equals(sum_above),
            sum_of_block=equals(self._cumulative[row] - self._cumulative[self._block_start]),
            mean_above=equals(sum_above / max(self._records_above(row), 1)),
            sum_of_others=equals(self._cumulative[-1] - value),
        )

    def _is_total(self, row: int, equals: _Equalities) -> bool:
        if row in self._labelled and (equals.sum_above or equals.sum_of_block or equals.sum_of_others):
            return True
        if self._is_bare_figure(row) and self._records_above(row) >= _FEWEST_ROWS_SUMMED:
            is_near_end = row > self._last_row - _LAST_ROWS
            if equals.sum_above or (equals.mean_above and is_near_end):
                return True
        return row == self._last_row and self._is_exact_sum_of_many(row)

    def _is_exact_sum_of_many(self, row: int) -> bool:
        if not math.isclose(self._values[row], self._sum_above(row), rel_tol=_EXACT_TOLERANCE):
            return False
        rows_summed = np.count_nonzero(self._values[:row])
        if len(self._records.columns) == 1 or self._records.lacks_a_cell(row, slice(0, row)):
            return bool(rows_summed >= _FEWEST_ROWS_SUMMED)
        return bool(rows_summed >= _FEWEST_ROWS_SUMMED_BY_A_FULL_ROW)

    def _may_be_subtotal(self, row: int, equals: _Equalities) -> bool:
        if not (equals.sum_of_block and self._is_shorter_than_block(row)):
            return False
        # Once a table has shown that it has such subtotals, a group may consist of a single record.
        fewest_rows = 1 if self._unlabelled_subtotals and self._is_bare_figure(row) else 2
        return row - self._block_start >= fewest_rows

    def _is_shorter_than_block(self, row: int) -> bool:
        """Straight after another total there is no block, so the first row stands in for it."""
        block = slice(self._block_start, row) if self._block_start < row else slice(0, 1)
        return self._records.lacks_a_cell(row, block)

    def _is_bare_figure(self, row: int) -> bool:
        """Whether a row has no name and no words, and lacks a cell that the records above it have."""
        if self._has_name[row] or any(map(is_word, self._records.filled_cells(row))):
            return False
        return self._is_shorter_than_block(row)
