"""Formats numbers with their units, and with no more digits than it takes to tell them apart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

# The significant digits that are shown of the largest value, and at least of the range of the values.
_DIGITS_OF_LARGEST = 4
_DIGITS_OF_RANGE = 2
# A range below this share of the largest value is round-off, and earns no extra digits.
_ROUND_OFF = 1e-9
# Outside these sizes, fixed notation has too many zeros to read.
_SMALLEST_FIXED = 1e-5
_LARGEST_FIXED = 1e15
# Smaller inputs get no thousands separator, since they may be years.
_SMALLEST_WITH_SEPARATOR = 10_000


@dataclass(frozen=True)
class Scale:
    """How to show the values of one quantity. Calling it formats a value with its units."""

    units: str
    factor: float  # multiplies each value: 100 for a percentage
    pattern: str  # a format specification, such as ",.2f"

    def bare(self, value: float) -> str:
        """Format a value without its units. One that rounds to zero has no minus sign."""
        text = format(value * self.factor, self.pattern)
        rounds_to_zero = not text.strip("-0.,")
        if rounds_to_zero:
            return text.removeprefix("-")
        return text

    def __call__(self, value: float) -> str:
        space = "" if self.units == "%" else " "
        return f"{self.bare(value)}{space}{self.units}".strip()

    def title(self, name: str) -> str:
        """Return the title of a column or an axis: the name, and the units in brackets."""
        if not self.units:
            return name
        return f"{name} ({self.units})"


def scale_for(values: Sequence[float], units: str = "") -> Scale:
    """Return a scale that shows four digits of the largest value, or more if the values differ only later."""
    largest = max(map(abs, values), default=0)
    if not largest:
        return Scale(units=units, factor=1, pattern=".0f")
    decimals = decimals_for(largest, _DIGITS_OF_LARGEST)
    value_range = max(values) - min(values)
    if value_range > largest * _ROUND_OFF:
        decimals = max(decimals, decimals_for(value_range, _DIGITS_OF_RANGE))
    if _SMALLEST_FIXED < largest < _LARGEST_FIXED:
        return Scale(units=units, factor=1, pattern=f",.{max(decimals, 0)}f")
    exponent = math.floor(math.log10(largest))
    return Scale(units=units, factor=1, pattern=f".{decimals + exponent}e")


def decimals_for(size: float, digits: int) -> int:
    """Return the decimal places that show so many significant digits of a positive number."""
    return digits - 1 - math.floor(math.log10(size))


def exact(value: float) -> str:
    """Format an input with all the digits that it was given."""
    if abs(value) >= _SMALLEST_WITH_SEPARATOR:
        return f"{value:,.12g}"
    return f"{value:.12g}"
