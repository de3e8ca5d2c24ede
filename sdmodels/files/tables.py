"""Reads a table of cells from delimited text or from a workbook, and the number in a cell."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property, lru_cache
from numbers import Real
from pathlib import Path

from sdmodels.errors import InputError, Place
from sdmodels.files import limits
from sdmodels.files.text import read_text
from sdmodels.files.workbook_errors import UNCALCULATED
from sdmodels.files.workbooks import StoredSheet, cell_name, is_workbook, stored_sheets

# Unusual spaces and minus signs become plain ones, and invisible characters are deleted.
_LOOKALIKES = str.maketrans("\u00a0\u202f\u2009\u2212\u2011", "   --", "\u200b\u200e\u200f\ufeff")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d++\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# "1,250" could be over a thousand or could be under two. Only the rest of the file can tell.
_AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
# A number with an exponent has no thousands separators: 8.600E+02 is 860. 1,23,456 is the Indian grouping.
_NUMBER_BY_DECIMAL_MARK = {
    ".": re.compile(
        r"[+-]?(\d*(\.\d*)?([eE][+-]?\d+)?|([1-9]\d{0,2}([, '’]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?)",
        re.ASCII,
    ),
    ",": re.compile(r"[+-]?(\d*(,\d*)?([eE][+-]?\d+)?|[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?)", re.ASCII),
}
# Excel's and LibreOffice's errors. Most are alike in other languages: #BEZUG!, #¡VALOR!, #ДЕЛ/0!.
_ERROR = re.compile(
    r"#[¡¿]?[^\W\d][\w/.]*[!?]|#(N/[ABD]|NV|Н/Д|GETTING_DATA)|#{3,}|(Err|Fehler|Erreur) ?: ?[57]\d\d"
)
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[,;\t]*\n')  # Excel's first line "sep=;"
_QUOTED_OR_SUBSCRIPTS = re.compile(r'"[^"]*"|\[[^][\n]*\]')  # a separator within these separates no cells
_DELIMITER_SAMPLE = 100_000  # characters, which are enough to show the delimiter
_SHARED_TEXTS = 32_768  # the latest different cells, which a repeated cell is looked up among

Cell = str | float


def is_error(cell: object) -> bool:
    """Whether a cell holds a spreadsheet's error, such as #REF!, or a formula with no stored value."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell))


def error_advice(cell: Cell) -> str:
    """What an error cell is, and what to do about it."""
    if cell == UNCALCULATED:
        return (
            "this formula was saved without its value. "
            "Open the workbook in a spreadsheet program, calculate it, and save it again."
        )
    if str(cell).startswith("###"):
        return f'"{cell}" is what a spreadsheet shows for a value that it cannot display. Put in the value.'
    return f'"{cell}" is a spreadsheet\'s error, so the value is not known. Correct the formula or the cell.'


def plain_number(text: str) -> float | None:
    """The value of a number written as in an equation, or None for anything else."""
    text = text.strip()
    if not _PLAIN_NUMBER.fullmatch(text):
        return None
    value = float(text)
    return value if math.isfinite(value) else None


def parse_number(text: str, decimal_mark: str) -> float | None:
    """The value of a number with this decimal mark, and perhaps thousands separators or "%". Else None."""
    digits = text.removesuffix("%").rstrip()
    if not _NUMBER_BY_DECIMAL_MARK[decimal_mark].fullmatch(digits):
        return None
    ungrouped = re.sub(rf"[^-+\deE{decimal_mark}]", "", digits)
    value = plain_number(ungrouped.replace(",", "."))
    if value is not None and text.endswith("%"):
        return value / 100
    return value


def has_ambiguous_mark(text: str) -> bool:
    """Whether the point or comma in a number could be either a decimal mark or a thousands separator."""
    return bool(_AMBIGUOUS_NUMBER.fullmatch(text))


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these numbers prove to be in use."""
    evidence = [text for text in texts if ("." in text or "," in text) and not has_ambiguous_mark(text)]
    return {mark for mark in ".," if any(parse_number(text, mark) is not None for text in evidence)}


def _tidy(text: str) -> str:
    if not text.isascii():
        text = text.translate(_LOOKALIKES)
    return text.strip()


def as_cell(value: object) -> Cell:
    """Any value as a number or a text. A date becomes ISO text, and a duration hours:minutes:seconds."""
    if isinstance(value, str):
        return _tidy(value)
    if isinstance(value, timedelta) and value >= timedelta(0):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float | Real):
        return float(value)
    return _tidy(str(value))


def as_text(cell: Cell) -> str:
    """A cell as text. A number gets up to 15 digits, as in a spreadsheet."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def count_filled(row: Sequence[Cell]) -> int:
    """The number of cells in a row that hold something."""
    return len(row) - row.count("")


@dataclass(frozen=True)
class Sheet:
    """Rows of cells, counted from 0. A cell outside them is empty."""

    path: Path
    rows: list[list[Cell]]
    delimiter: str = ""  # empty for a workbook
    merged: Mapping[int, Collection[int]] = field(default_factory=dict)  # by column, rows filled from above

    @cached_property
    def decimal_mark(self) -> str | None:
        """The decimal mark, or None if the file does not show which it uses. A point wins over a comma."""
        texts = {cell for row in self.rows for cell in row if isinstance(cell, str)}
        shown = marks_shown(texts)
        if shown:
            return "." if "." in shown else ","
        has_ambiguous_comma = any(has_ambiguous_mark(text) and "," in text for text in texts)
        if has_ambiguous_comma or self.delimiter == ";":
            return None
        return "."

    @cached_property
    def width(self) -> int:
        """The number of cells in the longest row."""
        return max(map(len, self.rows), default=0)

    def cell(self, row: int, column: int) -> Cell:
        """A cell, or "" outside the table."""
        if 0 <= row < len(self.rows) and 0 <= column < len(self.rows[row]):
            return self.rows[row][column]
        return ""

    def text(self, row: int, column: int) -> str:
        """A cell as text."""
        return as_text(self.cell(row, column))

    def place(self, row: int, column: int) -> Place:
        """The place of a cell, for a message."""
        return Place(self.path, key=f"cell {cell_name(row, column)}")

    def number(self, row: int, column: int) -> float | None:
        """The number in a cell, or None if it is empty or holds no number."""
        cell = self.cell(row, column)
        if not isinstance(cell, str):
            return cell
        if not cell:
            return None
        if self.decimal_mark is None and has_ambiguous_mark(cell):
            raise InputError(
                f'"{cell}" could hold a decimal mark or a thousands separator. '
                "Save the file with decimal points and no thousands separators.",
                self.place(row, column),
            )
        return parse_number(cell, self.decimal_mark or ".")


def read_sheet(path: Path, name: str | None = None, delimiter: str | None = None) -> Sheet:
    """Reads a workbook's sheet called `name`, or else its first; or reads a text file.

    `delimiter` is the one that is expected. A text that plainly has another is split at that one.
    """
    if is_workbook(path):
        stored = stored_sheets(path, name, only_first=True)[0]
        return Sheet(path=path, rows=_workbook_rows(stored))
    text = _table_text(path, None)
    return _split_text(path, text, _detect_delimiter(text, delimiter))


def table_readings(path: Path, name: str | None, encoding: str | None) -> Iterator[dict[str, Sheet]]:
    """Ways to read a file, likeliest first: a workbook's sheets by name, or text split at each separator."""
    if is_workbook(path):
        yield {stored.name: _with_merged_cells_filled(path, stored) for stored in stored_sheets(path, name)}
        return
    text = _table_text(path, encoding)
    if name:
        raise InputError(f'this is a text file, so it has no sheet "{name}".', Place(path))
    for delimiter in dict.fromkeys([_detect_delimiter(text, None), *"\t;,|"]):
        yield {"": _split_text(path, text, delimiter)}
    # Columns that are lined up with spaces count only if every row has the same number of them.
    single_spaced = re.sub(" +", " ", text)
    aligned = _split_text(path, re.sub("(?m)^ | $", "", single_spaced), " ")
    if len({len(row) for row in aligned.rows if row}) == 1:
        yield {"": aligned}


def _workbook_rows(stored: StoredSheet) -> list[list[Cell]]:
    return [[cell if cell == "" else as_cell(cell) for cell in row] for row in stored.rows]


def _with_merged_cells_filled(path: Path, stored: StoredSheet) -> Sheet:
    """A cell that is merged downwards belongs to each of its rows, except one that holds nothing else."""
    rows = _workbook_rows(stored)
    merged: dict[int, set[int]] = {}
    for (top, column), (bottom, _) in stored.merged:
        for number, row in enumerate(rows[top + 1 : bottom + 1], top + 1):
            if count_filled(row):
                # Slices, because the merged area may lie beyond the last column that holds anything.
                row[column : column + 1] = rows[top][column : column + 1]
                merged.setdefault(column, set()).add(number)
    return Sheet(path=path, rows=rows, merged=merged)


def _table_text(path: Path, encoding: str | None) -> str:
    text = read_text(path, encoding)
    if _MARKUP.match(text):
        raise InputError("this is a web page or XML. Open it in Excel, and save it as .xlsx.", Place(path))
    return text


def _split_text(path: Path, text: str, delimiter: str) -> Sheet:
    declared = _DECLARED_DELIMITER.match(text)
    if declared:
        delimiter = declared[1]
        text = text[declared.end() :]
    if text.count(delimiter) + text.count("\n") > limits.CELLS:
        raise InputError(
            f"this table has more than {limits.CELLS:,} cells. Keep only what is needed in it.", Place(path)
        )
    try:
        # A StringIO would hold the text again, at four bytes a character.
        encoded = io.BytesIO(text.encode("utf-8", "surrogatepass"))
        lines = io.TextIOWrapper(encoded, "utf-8", "surrogatepass", newline="\n")
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")
        has_lookalikes = any(chr(code) in text for code in _LOOKALIKES)
        # Through the cache, cells with the same text share one string, which saves memory in a long table.
        tidy = lru_cache(_SHARED_TEXTS)(_tidy if has_lookalikes else str.strip)
        rows: list[list[Cell]] = [list(map(tidy, row)) for row in reader]
    except (csv.Error, ValueError) as error:
        raise InputError(f"this is not a table ({error}). Save it again as CSV.", Place(path)) from None
    return Sheet(path=path, rows=rows, delimiter=delimiter)


def _detect_delimiter(text: str, expected: str | None) -> str:
    """A tab, semicolon or bar that most lines have. Otherwise the expected delimiter, or a comma.

    Commas come last, because beside tabs or semicolons they are decimal marks.
    """
    if expected and expected not in "\t;,":
        return expected
    sample = _QUOTED_OR_SUBSCRIPTS.sub("x", text[:_DELIMITER_SAMPLE])
    lines = [line for line in sample.split("\n") if line.strip()]
    # As many commas in every line outweigh a mark that only some lines have, as in a column of remarks.
    commas_are_regular = len({line.count(",") for line in lines}) == 1 and "," in lines[0]
    lines_needed = len(lines) if commas_are_regular else len(lines) // 2 + 1
    for delimiter in "\t;|":
        if sum(delimiter in line for line in lines) >= lines_needed:
            return delimiter
    return expected or ","


def check_quotes(sheet: Sheet) -> Sheet:
    """Refuses text in which a stray quote has drawn rows of numbers into one cell."""
    if not sheet.delimiter:
        return sheet
    swallowed_row = re.compile(rf"\n[-+.\d]+{re.escape(sheet.delimiter)}")
    for row, cells in enumerate(sheet.rows):
        for column, cell in enumerate(cells):
            if isinstance(cell, str) and "\n" in cell and swallowed_row.search(cell):
                raise InputError(
                    'a quote (") opens here, and takes in the rows below. Remove it, or close it.',
                    sheet.place(row, column),
                )
    return sheet
