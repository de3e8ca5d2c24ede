"""Divides a run into periods. They are years, unless the run is too short or too long for that."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.files.dates import BARE_YEARS
from sdmodels.lifetimes.time_units import length
from sdmodels.model.flat import Flat
from sdmodels.study.units.declared import Vocabulary

# A run is divided into years if it has this many at least, and at most.
_FEWEST_PERIODS = 3
_MOST_PERIODS = 100
# For a shorter run, the longest first.
_SHORTER_UNITS = ("month", "week", "day", "hour", "minute", "second")
# A period may be longer or shorter by this share and still count as whole, as 360 steps of 0.0833 years do.
_WHOLE_TOLERANCE = 0.02
ROUND_OFF = 1e-9


@dataclass(frozen=True, kw_only=True)
class Calendar:
    """How a study's runs are divided. A period begins at origin + k·period, for each whole k.

    Attributes
    ----------
    unit : the word for the unit in which periods are counted, such as "year".
    unit_length : its length in the model's unit of time.
    multiple : how many of that unit make a period.
    origin : the start of the run, or zero if the times are years of the calendar.
    has_calendar_years : whether they are.
    """

    unit: str
    unit_length: float
    multiple: float
    origin: float
    has_calendar_years: bool

    @property
    def period(self) -> float:
        """The length of a period, in the model's unit of time."""
        return self.multiple * self.unit_length

    def in_units(self, times: FloatArray) -> FloatArray:
        """The times as years of the calendar, or else as the units that have passed since the start."""
        return (times - self.origin) / self.unit_length

    def edges(self, start: float, end: float) -> FloatArray:
        """The times at which a run's periods begin, and its end. The first and last period may be partial."""
        first = math.ceil((start - self.origin) / self.period + _WHOLE_TOLERANCE)
        last = math.floor((end - self.origin) / self.period - _WHOLE_TOLERANCE)
        inner = self.origin + self.period * np.arange(first, last + 1)
        return np.concatenate([[start], inner, [end]])

    def are_whole(self, edges: FloatArray) -> BoolArray:
        """For each period, whether the run covers all of it."""
        return np.asarray(np.diff(edges) >= (1 - _WHOLE_TOLERANCE) * self.period)


def year_length(flat: Flat) -> float | None:
    """The length of a year in the model's unit of time, or None if that unit is not known."""
    return length("year", Vocabulary(flat).time)


def calendar_for(flat: Flat, start: float, duration: float, longest_step: float) -> Calendar:
    """The calendar for runs of this model. No period is shorter than a step."""
    time_unit = Vocabulary(flat).time
    shortest_period = max(longest_step, duration / _MOST_PERIODS) * (1 - ROUND_OFF)
    unit = time_unit or "time unit"
    unit_length = 1.0
    year = year_length(flat)
    if year:
        unit = "year"
        unit_length = year
        for shorter_unit in _SHORTER_UNITS:
            if duration >= (_FEWEST_PERIODS - _WHOLE_TOLERANCE) * unit_length or unit_length <= longest_step:
                break
            unit = shorter_unit
            unit_length = length(shorter_unit, time_unit) or unit_length
    least_multiple = shortest_period / unit_length
    if duration >= (_FEWEST_PERIODS - _WHOLE_TOLERANCE) * unit_length:
        least_multiple = max(least_multiple, 1)
    # Months go in quarters and half-years, so that their periods fit a year.
    multiples = (1, 2, 3, 6, 12) if unit == "month" else round_numbers(least_multiple)
    multiple = next((multiple for multiple in multiples if multiple >= least_multiple), 12)

    has_calendar_years = unit == time_unit == "year" and BARE_YEARS.start <= start < BARE_YEARS.stop
    return Calendar(
        unit=unit,
        unit_length=unit_length,
        multiple=multiple,
        origin=0 if has_calendar_years else start,
        has_calendar_years=has_calendar_years,
    )


def round_numbers(least: float) -> Iterator[float]:
    """The numbers 1, 2 and 5 times a power of ten, in rising order, from the first that reaches `least`."""
    for exponent in itertools.count(math.floor(math.log10(least))):
        for digit in (1, 2, 5):
            if digit * 10.0**exponent >= least:
                yield digit * 10.0**exponent
