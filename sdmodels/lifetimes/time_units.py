"""Carries a life from one unit of time to another. A unit is always stated, never guessed."""

import re
from collections.abc import Mapping
from typing import TypeVar

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, listing
from sdmodels.files.quantities import unit_named
from sdmodels.lifetimes.laws import TIME_POWERS

Values = TypeVar("Values", float, FloatArray)

# A year has 8,760 hours, as is usual in power engineering.
_HOURS = {
    "second": 1 / 3600,
    "minute": 1 / 60,
    "hour": 1,
    "day": 24,
    "week": 168,
    "month": 730,
    "quarter": 2190,
    "year": 8760,
    "decade": 87600,
}
_USE = re.compile(
    r"\s*([1-9]\d*(?:\.\d{1,2})?)(?!\s*(?:[km]|thousands?|millions?)\b)([^\d.,/]*?)(?:\bper\b|/)\s*(\w+)\s*",
    re.IGNORECASE,
)


def _name(unit: str) -> str:
    return unit_named(unit.strip()).removesuffix("s")


def counted_in(unit: str) -> str:
    """The unit of the ages themselves: "hour" for "hrs" and for "8000 hours per year"."""
    use = _USE.fullmatch(unit)
    return unit_named((use[2] if use else unit).strip())


def rate_of_use(unit: str) -> tuple[float, str] | None:
    """8000 and "year" for "8000 hours per year". None for a plain unit."""
    use = _USE.fullmatch(unit)
    return (float(use[1]), use[3]) if use else None


def length(unit: str, within: str) -> float | None:
    """How many of `within` one `unit` lasts, or None if either is not known."""
    if _name(unit) and _name(unit) == _name(within):
        return 1
    known = _name(unit) in _HOURS and _name(within) in _HOURS
    return _HOURS[_name(unit)] / _HOURS[_name(within)] if known else None


def converted(parameters: Mapping[str, Values], log_unit: str | None, model_unit: str) -> dict[str, Values]:
    """`log_unit` is a unit such as "hour", or a rate of use such as "8000 per year"."""
    if not log_unit:
        raise InputError(
            f'state the unit of the log\'s times, such as unit = "hour". For a part that runs 6,000 hours '
            '(or cycles) a year, write unit = "6000 per year". '
            f"The model counts in {model_unit or 'no stated unit'}."
        )
    amount, period = rate_of_use(log_unit) or (1, log_unit)
    factor = length(period, model_unit)
    if factor is None:
        own = (
            f"the model's unit of time is {listing([model_unit])}"
            if model_unit
            else "the model states no unit of time"
        )
        raise InputError(
            f'cannot convert from "{log_unit}": {own}. Both must be the same, or be among {listing(_HOURS)}. '
            'A rate of use is written as in "6000 per year".'
        )
    factor /= amount
    return {name: value * factor ** TIME_POWERS.get(name, 0) for name, value in parameters.items()}
