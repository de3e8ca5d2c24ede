"""Formats numbers with their units, rounded to what is known: 197,000, and not 197,228.

A figure has three significant digits, or two if its standard error supports no more. It has more only where
fewer would distort a difference that the report speaks of, or put a value on the wrong side of a limit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

# Significant digits: as a rule, of a noisy estimate, and the most that can mean anything.
_USUAL_DIGITS = 3
_FEWEST_DIGITS = 2
_MOST_DIGITS = 12
# The significant digits that are shown at least of the range of the values, and of a standard error.
_DIGITS_OF_RANGE = 2
_DIGITS_OF_ERROR = 2
# A digit is supported if the standard error is less than this many units of its place.
_MOST_ERROR_IN_LAST_DIGIT = 30
# The difference of two rounded values is within this share of their true difference.
_DIFFERENCE_TOLERANCE = 0.05
# A difference below this share of the values is round-off, and earns no extra digits.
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
    digits: int | None = None  # the significant digits of a whole number; the others become zeros

    def bare(self, value: float) -> str:
        """Format a value without its units. One that rounds to zero has no minus sign."""
        shown = value * self.factor
        if self.digits and math.isfinite(shown) and abs(shown) >= 10**self.digits:
            shown = round(float(shown), decimals_for(abs(shown), self.digits))
        text = format(shown, self.pattern)
        rounds_to_zero = not text.strip("-0.,")
        if rounds_to_zero:
            return text.removeprefix("-")
        return text

    def __call__(self, value: float) -> str:
        return self.with_units(self.bare(value))

    def with_units(self, text: str) -> str:
        """Put the units after a number that is formatted already."""
        space = "" if self.units == "%" else " "
        return f"{text}{space}{self.units}".strip()

    def title(self, name: str) -> str:
        """Return the title of a column or an axis: the name, and the units in brackets."""
        if not self.units:
            return name
        return f"{name} ({self.units})"

    def rounded(self, value: float) -> float:
        """Return the value that the reader sees."""
        return float(self.bare(value).replace(",", "")) / self.factor

    def difference(self, first: float, second: float) -> float:
        """Return `first - second` as the reader works it out, from the rounded values."""
        return self.rounded(first) - self.rounded(second)

    def error(self, std_error: float) -> str:
        """Format a standard error without units, with no more than two digits of a whole number."""
        if self.digits is None:
            return self.bare(std_error)
        return replace(self, digits=_DIGITS_OF_ERROR).bare(std_error)

    def for_estimate(self, value: float, std_error: float) -> "Scale":
        """Return the scale for one estimate, without the digits that its standard error does not support."""
        if self.factor != 1 or not (value and std_error > 0 and math.isfinite(value + std_error)):
            return self
        coarse = _scale_with(_supported_digits(value, std_error), [value], self.units)
        has_fewer_digits = len(coarse.bare(value).rstrip("0.,")) < len(self.bare(value).rstrip("0.,"))
        return coarse if has_fewer_digits else self

    def is_faithful(self, compared: Sequence[tuple[float, float]], bounded: Sequence["Bounded"]) -> bool:
        """Return whether rounding keeps each difference, and each value on its side of its limits."""
        for first, second in compared:
            if math.isclose(first, second, rel_tol=_ROUND_OFF):
                continue
            if abs(self.difference(first, second) / (first - second) - 1) > _DIFFERENCE_TOLERANCE:
                return False
        return all(limit.holds(self.rounded(limit.value)) == limit.holds(limit.value) for limit in bounded)


@dataclass(frozen=True, kw_only=True)
class Bounded:
    """A value, and the limits that it should keep to."""

    value: float
    low: float = -math.inf
    high: float = math.inf

    def holds(self, value: float) -> bool:
        """Return whether a value is within the limits, but for round-off."""
        return self.low - _ROUND_OFF * abs(self.low) <= value <= self.high + _ROUND_OFF * abs(self.high)


def scale_for(
    values: Sequence[float],
    units: str = "",
    *,
    std_errors: Sequence[float] = (),
    compared: Sequence[tuple[float, float]] = (),
    bounded: Sequence[Bounded] = (),
) -> Scale:
    """Return a scale that shows three digits of the values, or more if they differ only later.

    Parameters
    ----------
    values : all that are to be shown side by side.
    units : of the values.
    std_errors : of each value, if they are estimates. A large one leaves two digits.
    compared : pairs whose rounded values must differ by their true difference, to within 5% of it.
    bounded : values that rounding must not carry across a limit, or onto one that they break.
    """
    largest = max(map(abs, values), default=0)
    if not largest:
        return Scale(units=units, factor=1, pattern=".0f")
    digits = _USUAL_DIGITS
    value_range = max(values) - min(values)
    if value_range > largest * _ROUND_OFF:
        digits = max(digits, decimals_for(value_range, _DIGITS_OF_RANGE) - decimals_for(largest, 0))
    for value, std_error in zip(values, std_errors, strict=False):
        if value and 0 < std_error < math.inf:
            digits = min(digits, _supported_digits(value, std_error))
    scale = _scale_with(digits, values, units)
    while digits < _MOST_DIGITS and not scale.is_faithful(compared, bounded):
        digits += 1
        scale = _scale_with(digits, values, units)
    return scale


def _supported_digits(value: float, std_error: float) -> int:
    """Return the digits down to the finest place in which the standard error is less than 30 units."""
    finest_place = math.floor(math.log10(std_error / _MOST_ERROR_IN_LAST_DIGIT)) + 1
    return max(math.floor(math.log10(abs(value))) - finest_place + 1, _FEWEST_DIGITS)


def _scale_with(digits: int, values: Sequence[float], units: str) -> Scale:
    """Return a scale with so many digits of the largest value, and one more if the smallest needs it."""
    sizes = [abs(value) for value in values if value]
    if not _SMALLEST_FIXED < max(sizes) < _LARGEST_FIXED:
        return Scale(units=units, factor=1, pattern=f".{digits - 1}e")
    decimals = decimals_for(max(sizes), digits)
    if decimals_for(min(sizes), _FEWEST_DIGITS) > max(decimals, 0):
        decimals += 1
    if decimals > 0:
        return Scale(units=units, factor=1, pattern=f",.{decimals}f")
    return Scale(units=units, factor=1, pattern=",.0f", digits=digits)


def decimals_for(size: float, digits: int) -> int:
    """Return the decimal places that show so many significant digits of a positive number."""
    return digits - 1 - math.floor(math.log10(size))


def share_words(share: float) -> str:
    """Format a positive share in percent, with two digits, or all of a whole number."""
    percent = 100 * share
    return f"{percent:,.{max(decimals_for(percent, _FEWEST_DIGITS), 0)}f}%"


def exact(value: float) -> str:
    """Format an input with all the digits that it was given."""
    if abs(value) >= _SMALLEST_WITH_SEPARATOR:
        return f"{value:,.12g}"
    return f"{value:.12g}"
