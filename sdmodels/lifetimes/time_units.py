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
# A rate of use, such as "8000 hours per year" or "6000/year". Anything that could be misread does not match:
# "8.000" or "8,000" may hold a separator of thousands, and "8 k" a multiplier.
_RATE_OF_USE = re.compile(
    r"""
    \s* (?P<amount> [1-9]\d* (?:\.\d{1,2})? )
    (?! \s* (?:[km]|thousands?|millions?) \b )
    (?P<counted> [^\d.,/]*? )
    (?: \bper\b | / )
    \s* (?P<period> \w+ ) \s*
    """,
    re.IGNORECASE | re.VERBOSE,
)


def _singular_name(unit: str) -> str:
    return unit_named(unit.strip()).removesuffix("s")


def counted_in(unit: str) -> str:
    """The unit of the ages themselves: "hour" for "hrs" and for "8000 hours per year"."""
    use = _RATE_OF_USE.fullmatch(unit)
    counted = use["counted"] if use else unit
    return unit_named(counted.strip())


def rate_of_use(unit: str) -> tuple[float, str] | None:
    """8000 and "year" for "8000 hours per year". None for a plain unit."""
    use = _RATE_OF_USE.fullmatch(unit)
    if use is None:
        return None
    return float(use["amount"]), use["period"]


def length(unit: str, within: str) -> float | None:
    """How many of `within` one `unit` lasts, or None if they differ and either is not known."""
    name = _singular_name(unit)
    other_name = _singular_name(within)
    if name and name == other_name:
        return 1
    if name in _HOURS and other_name in _HOURS:
        return _HOURS[name] / _HOURS[other_name]
    return None


def converted(parameters: Mapping[str, Values], log_unit: str | None, model_unit: str) -> dict[str, Values]:
    """A law's parameters in the model's unit of time. Each is scaled by the power of time in its own unit.

    `log_unit` is the unit that they are given in, such as "hour", or a rate of use such as "8000 per year".
    """
    if not log_unit:
        raise InputError(
            f'state the unit of the log\'s times, such as unit = "hour". For a part that runs 6,000 hours '
            '(or cycles) a year, write unit = "6000 per year". '
            f"The model counts in {model_unit or 'no stated unit'}."
        )
    amount, period = rate_of_use(log_unit) or (1, log_unit)
    period_length = length(period, model_unit)
    if period_length is None:
        about_model = "the model states no unit of time"
        if model_unit:
            about_model = f"the model's unit of time is {listing([model_unit])}"
        raise InputError(
            f'cannot convert from "{log_unit}": {about_model}. Both must be the same, or be among '
            f'{listing(_HOURS)}. A rate of use is written as in "6000 per year".'
        )
    factor = period_length / amount
    return {name: value * factor ** TIME_POWERS.get(name, 0) for name, value in parameters.items()}
