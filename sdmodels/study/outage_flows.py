"""Finds the model variables that count a block's outages and their downtime, and checks their units.

A system file names these variables in a block's `study` table. `block_rates` turns their values into rates.
"""

from dataclasses import dataclass

from sdmodels.errors import InputError
from sdmodels.lifetimes.time_units import length
from sdmodels.study.units.conversions import Converter
from sdmodels.systems.file.schema import StudyOutage, StudySource

# The power of time in the unit of a rate, such as 1/Year, and of a share of the time, such as Hour/Day.
_RATE_POWER = -1
_RATIO_POWER = 0


@dataclass(frozen=True)
class OutageFlow:
    """Outages, or downtime, per unit of the model's time: the product of some variables and a factor."""

    keys: tuple[str, ...]
    factor: float  # converts the units


@dataclass(frozen=True)
class OutageKind:
    """A block's forced outages, or one kind of its planned outages."""

    name: str  # for messages
    count: OutageFlow  # the outages that begin
    downtime: OutageFlow | None  # in the system's unit; None if the block keeps its own law of repair


class OutageReader:
    """Reads a block's `study` table against the study's model.

    Parameters
    ----------
    converter : converts the model's variables, and gathers a note for each conversion.
    time_unit : the system's unit of time.
    model_unit_length : the length of the model's unit of time, in the system's.
    """

    def __init__(self, converter: Converter, time_unit: str, model_unit_length: float) -> None:
        self._converter = converter
        self._flat = converter.model.flat
        self._vocabulary = converter.model.vocabulary
        self._time_unit = time_unit
        self._model_unit_length = model_unit_length

    def forced(self, source: StudySource) -> OutageKind:
        """The outages that follow failures."""
        if source.repair_time and source.downtime:
            raise InputError('give "repair_time" or "downtime", not both.')
        unit = source.repair_unit or ""
        has_known_unit = bool(self._length_of(unit))
        if source.gives_repair_time != has_known_unit:
            raise InputError(
                '"repair_time" or "downtime" goes with a known "repair_unit", such as "hour" or "day".'
            )
        count = self._count(source.failure_rate, "failure rate")
        downtime = None
        if source.repair_time:
            downtime = self._downtime_from_duration(count, source.repair_time, unit)
        elif source.downtime:
            downtime = self._downtime_from_variable(source.downtime, unit)
        return OutageKind(name="failures", count=count, downtime=downtime)

    def planned(self, section: StudyOutage) -> OutageKind:
        """One kind of planned outage."""
        outage_time = section.downtime if section.duration is None else section.duration
        gives_both = section.duration is not None and bool(section.downtime)
        if outage_time is None or gives_both:
            raise InputError(f'the planned outage "{section.rate}" needs one of "duration" and "downtime".')
        unit = section.unit or self._default_unit(outage_time)
        if not self._length_of(unit):
            raise InputError(
                f'the planned outage "{section.rate}" needs a known "unit" for its time, such as "day".'
            )
        count = self._count(section.rate, "rate of planned outages")
        if section.downtime:
            downtime = self._downtime_from_variable(section.downtime, unit)
        else:
            downtime = self._downtime_from_duration(count, outage_time, unit)
        return OutageKind(name=f'"{section.rate}"', count=count, downtime=downtime)

    def _length_of(self, unit: str) -> float:
        """The length of a unit of time in the system's unit, or 0 if it is not known."""
        return length(unit, self._time_unit) or 0

    def _default_unit(self, outage_time: str | float) -> str:
        """A number is in the system's unit of time, and a variable in the one that the model declares."""
        if not isinstance(outage_time, str):
            return self._time_unit
        declared = self._vocabulary.of(self._flat.key(outage_time))
        return next((word for word, power in declared.times.items() if power > 0), "")

    def _flow_key(self, name: str) -> str:
        """The key of a variable that must be a quantity per unit time."""
        key = self._flat.key(name)
        if self._flat.variables[key].is_stock:
            raise InputError(f'"{name}" is a stock, which holds a total so far. Name the flow into it.')
        declared = self._vocabulary.of(key)
        if declared.time_power > 0:
            raise InputError(f'"{name}" is a time ({declared.text}), not a rate. Name a flow here.')
        return key

    def _count(self, name: str, role: str) -> OutageFlow:
        """The outages per unit of the model's time. `role` says what the variable is, for messages."""
        key = self._flow_key(name)
        declared = self._vocabulary.of(key)
        has_denominator = any(power < 0 for power in declared.others.values())
        factor = 1.0
        if declared.times or has_denominator:
            factor = self._conversion_factor(key, _RATE_POWER, role)
        return OutageFlow(keys=(key,), factor=factor)

    def _downtime_from_duration(self, count: OutageFlow, duration: str | float, unit: str) -> OutageFlow:
        """The number of outages times the duration of one, which is a variable or a number in `unit`."""
        factor = count.factor * self._length_of(unit)
        if not isinstance(duration, str):
            if duration <= 0:
                raise InputError(f'a planned outage\'s "duration" must be above zero, not {duration:g}.')
            return OutageFlow(keys=count.keys, factor=factor * duration)
        key = self._flat.key(duration)
        declared_times = self._vocabulary.of(key).times
        if declared_times and declared_times != {self._vocabulary.meaning(unit): 1}:
            raise self._unit_mismatch(duration, unit)
        return OutageFlow(keys=(*count.keys, key), factor=factor)

    def _downtime_from_variable(self, name: str, unit: str) -> OutageFlow:
        """A variable that holds the downtime, in `unit`, that is incurred per unit time."""
        vocabulary = self._vocabulary
        key = self._flow_key(name)
        declared = vocabulary.of(key)

        # In Day/Day the units cancel, so the numerator is also read on its own.
        numerator = vocabulary.read(declared.text.partition("/")[0])
        numerator_units = {word for word, power in declared.times.items() if power > 0}
        numerator_units |= {word for word, power in numerator.times.items() if power > 0}
        if numerator_units - {vocabulary.meaning(unit)}:
            raise self._unit_mismatch(name, f"{unit} per {vocabulary.time_text}")

        denominator_units = {word for word, power in declared.times.items() if power < 0}
        is_per_other_unit = bool(denominator_units - {vocabulary.time})
        units_cancel = bool(numerator_units) and not declared.times
        if is_per_other_unit or units_cancel:
            # It need not be per unit of the model's time, so it is read as the share of the time spent down.
            to_share = self._conversion_factor(key, _RATIO_POWER, "downtime")
            return OutageFlow(keys=(key,), factor=to_share * self._model_unit_length)
        return OutageFlow(keys=(key,), factor=self._length_of(unit))

    def _conversion_factor(self, key: str, time_power: int, role: str) -> float:
        conversion = self._converter.read(key, time_power, role)
        return conversion.factor if conversion else 1.0

    def _unit_mismatch(self, name: str, wanted_unit: str) -> InputError:
        variable = self._flat.variables[self._flat.key(name)]
        units = self._flat.units(variable)
        return InputError(f'the model gives "{name}" in {units}, but here it would be read in {wanted_unit}.')
