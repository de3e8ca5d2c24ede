"""The numbers, estimates and units of time in the report on a system, as text."""

import math
from typing import Any

from sdmodels.files.quantities import is_unit, unit_named
from sdmodels.systems.answers import SystemAnswers
from sdmodels.systems.estimate import Estimate

# Exact figures that are closer than this, relatively, differ only by round-off.
ROUND_OFF = 1e-7
# A standard error below this share of its value is round-off too, and is not shown.
_NEGLIGIBLE_ERROR = 1e-13
# Outside this range, a number is easier to read with an exponent.
_SMALLEST_PLAIN = 1e-3
_LARGEST_PLAIN = 1e9
# Above this, what matters in a probability is its distance from 1.
_NEARLY_CERTAIN = 0.99
# More decimals than these would be hard to count.
_MAX_DECIMALS_NEAR_ONE = 12
_MAX_PERCENT_DECIMALS = 6
_MAX_ESTIMATE_DECIMALS = 7
_DIGITS = 4
# A name of a unit that is no longer than this is taken for an abbreviation, which has no plural.
_ABBREVIATION_LENGTH = 2


def number(value: float, digits: int = _DIGITS) -> str:
    """A number to about `digits` significant digits. NaN gives an empty text."""
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "infinite"
    if _NEARLY_CERTAIN < value < 1:
        # The nines tell little, so the digits after them are shown.
        decimals = min(_MAX_DECIMALS_NEAR_ONE, digits - 2 - _magnitude(1 - value))
        return f"{value:.{decimals}f}"
    if 0 < abs(value) < _SMALLEST_PLAIN or abs(value) >= _LARGEST_PLAIN:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def _magnitude(value: float) -> int:
    """The power of ten of a positive number's first digit."""
    return math.floor(math.log10(value))


def rounded_down(interval: float) -> str:
    """An interval that is rounded down, so that it still meets its target."""
    last_digit = 10.0 ** (_magnitude(interval) - (_DIGITS - 1))
    return number(math.floor(interval / last_digit) * last_digit)


def percent(share: float) -> str:
    """Whole percents, with decimals only where the share would otherwise pass for 0% or 100%."""
    distance = min(abs(share), abs(1 - share))
    decimals = 0
    if ROUND_OFF < distance < 0.01:
        decimals = min(-_magnitude(100 * distance), _MAX_PERCENT_DECIMALS)
    return f"{share:,.{decimals}%}"


def estimate_text(estimate: Estimate | None, index: Any = ()) -> str:
    """One entry of an estimate. A simulated one is followed by ± its standard error, to two digits."""
    if estimate is None:
        return ""
    value = float(estimate.value[index])
    if estimate.std_error is None:
        return number(value)
    std_error = float(estimate.std_error[index])
    if not std_error > _NEGLIGIBLE_ERROR * abs(value):  # also if either is NaN
        return number(value)
    decimals = max(0, 1 - _magnitude(std_error))
    if decimals > _MAX_ESTIMATE_DECIMALS:
        return f"{number(value, 3)} ± {number(std_error, 2)}"
    return f"{value:,.{decimals}f} ± {std_error:,.{decimals}f}"


def time_unit(answers: SystemAnswers) -> str:
    """The unit of time in the singular, such as "year"."""
    unit = (answers.plan.definition.time_unit or "unit of time").strip()
    if is_unit(unit_named(unit)):
        return unit_named(unit)
    if len(unit) > _ABBREVIATION_LENGTH + len("s"):
        return unit.lower().removesuffix("s")
    return unit


def time_units(answers: SystemAnswers) -> str:
    """The unit of time in the plural, such as "years"."""
    if not answers.plan.definition.time_unit:
        return "units of time"
    unit = time_unit(answers)
    return f"{unit}s" if len(unit) > _ABBREVIATION_LENGTH else unit


def time_heading(answers: SystemAnswers, name: str) -> str:
    """The heading of a column or an axis of times, such as "Interval (years)"."""
    if not answers.plan.definition.time_unit:
        return name
    return f"{name} ({time_units(answers)})"


def duration(answers: SystemAnswers, amount: str) -> str:
    """An amount of time with its unit, such as "1 year" or "2.5 years"."""
    unit = time_unit(answers) if amount == "1" else time_units(answers)
    return f"{amount} {unit}"


def horizon(answers: SystemAnswers) -> str:
    """The last of the times that were asked for, with its unit."""
    return duration(answers, f"{answers.settings.times[-1]:,.12g}")


def averaging_period(answers: SystemAnswers) -> str:
    """What the overall figures stand for: the steady state, or the span of a study that gives rates."""
    if answers.plan.rate_sources:
        return f"On average over {horizon(answers)}"
    return "In the long run (steady state)"
