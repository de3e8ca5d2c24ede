"""Reads cells as numbers, and tells a gap from a label, a mistyped number and a spreadsheet's error."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from sdmodels.errors import InputError
from sdmodels.files.tables import Cell, Sheet, error_advice, is_error, marks_shown
from sdmodels.model.syntax import NOT_AVAILABLE, Table

Position = tuple[int, int]  # a row and a column

_CURRENCY = re.compile(
    r"(?:US|AU?|CA?|NZ|HK|S|R)?\$|[£¥\u20a0-\u20bf]"
    r"|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|INR|SEK|NOK|DKK|PLN|kr\.?|zł"
)
_DIGITS = r"[.,]?\d[\d.,'’ ]*"
_SIGNED = re.compile(rf"([-+]?) ?({_DIGITS})")
_BRACKETED = re.compile(rf"\( ?({_DIGITS})\)")
# A text that is no number, but holds a digit or spells infinity, was meant as a number.
_MISTYPED = re.compile(r".*\d|\W?(?i:inf(inity)?|∞)$", re.DOTALL)
# Two letters at the start of a word, and not straight after a digit.
_WORD = re.compile(r"(?<![^\W_])[^\W\d_]{2}")
# A number between these multiples of :NA: marks a missing value. The span takes in -2^109 and -2^110, each
# rounded to a few digits.
_MISSING_LOW = 0.49
_MISSING_HIGH = 1.01


def split_currency(text: str) -> tuple[str, str]:
    """An amount such as -$5, 5 € or ($5) as a bare number, and its currency. Other text stays as it is."""
    match = _CURRENCY.search(text)
    currency = ""
    before = text
    after = ""
    if match:
        before, currency, after = text.partition(match[0])
    if re.search(r"\d", before) and re.search(r"\d", after):
        return text, ""
    amount = before.strip() + after.strip()
    if currency and amount in ("-", "–"):
        return "0", currency  # Excel's accounting format shows zero as a dash
    signed = _SIGNED.fullmatch(amount)
    if currency and signed:
        return signed[1] + signed[2], currency
    # Accountants put a negative amount in brackets, but a bare (1) may well be a footnote.
    bracketed = _BRACKETED.fullmatch(amount)
    if bracketed and (currency or re.search("[.,]", amount)):
        return "-" + bracketed[1].strip(), currency
    return text, ""


def is_label(text: str) -> bool:
    """Whether a text has a word in it, as "Total" and "70 years" have, and the mistyped "1OO" has not."""
    return bool(_WORD.search(text)) and not is_error(text)


def series_table(times: Sequence[float], values: Sequence[float]) -> Table | None:
    """The points in order of time, less those that are marked as missing. None if that leaves none."""
    pairs = zip(times, values, strict=True)
    points = [
        (time, value) for time, value in pairs if not _MISSING_LOW < value / NOT_AVAILABLE < _MISSING_HIGH
    ]
    points.sort(key=lambda point: point[0])
    return Table(*zip(*points, strict=True)) if points else None


class Cells:
    """A sheet whose numbers may be written as amounts of money."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self._without_currencies = sheet
        self._amounts: dict[Cell, tuple[str, str]] = {}  # the bare number and the currency of each amount
        texts = {cell for row in sheet.rows for cell in row if isinstance(cell, str)}
        for text in texts:
            if text.endswith(")") or _CURRENCY.search(text):
                number, currency = split_currency(text)
                if number != text:
                    self._amounts[text] = (number, currency)
        if self._amounts:
            numbers = self._bare_numbers(texts)
            rows = [[numbers.get(cell, cell) for cell in row] for row in sheet.rows]
            self._without_currencies = replace(sheet, rows=rows)

    def _bare_numbers(self, texts: Iterable[str]) -> dict[Cell, Cell]:
        """What to read in place of each amount. `texts` are all the texts of the sheet."""
        numbers: dict[Cell, Cell] = {text: number for text, (number, _) in self._amounts.items()}
        # Where decimal commas are usual, semicolons separate the cells. Elsewhere $1,250 is 1250, unless
        # the sheet's other numbers show which mark is the decimal one.
        if self.sheet.delimiter != ";" and not marks_shown(str(numbers.get(text, text)) for text in texts):
            for text, (number, _) in self._amounts.items():
                if re.match(r"[-+( ]*[$£¥]", str(text)):
                    numbers[text] = _without_thousands(number)
        return numbers

    def number(self, row: int, column: int) -> float | None:
        """The number in a cell, or None if it holds none."""
        return self._without_currencies.number(row, column)

    def refuse_error(self, row: int, column: int) -> None:
        """Refuse a cell that holds a spreadsheet's error, such as #REF!."""
        cell = self.sheet.cell(row, column)
        if is_error(cell):
            raise InputError(error_advice(cell), self.sheet.place(row, column))

    def not_a_number(self, row: int, column: int) -> InputError:
        """The error to raise for a cell that should hold a number."""
        text = f'"{self.sheet.text(row, column)}" is not a number. Correct it, or empty the cell.'
        return InputError(text, self.sheet.place(row, column))

    def value_or_gap(self, row: int, column: int) -> float:
        """A blank or a word such as "n/a" is a gap: :NA:. An error or a mistyped number is refused."""
        value = self.number(row, column)
        if value is not None:
            return value
        self.refuse_error(row, column)
        if _MISTYPED.match(self.sheet.text(row, column)):
            raise self.not_a_number(row, column)
        return NOT_AVAILABLE

    def check_one_currency(self, cells: Iterable[Position]) -> None:
        """The values of one series cannot be in two currencies."""
        if not self._amounts:
            return
        first_currency = ""
        for row, column in cells:
            _, currency = self._amounts.get(self.sheet.cell(row, column), ("", ""))
            first_currency = first_currency or currency
            if currency and currency != first_currency:
                raise InputError(
                    f"this amount is in {currency}, but an earlier one of its series is in "
                    f"{first_currency}. Convert them to one currency.",
                    self.sheet.place(row, column),
                )


def _without_thousands(number: str) -> str:
    return number.replace(",", "") if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", number) else number
