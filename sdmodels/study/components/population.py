"""Checks the keys that make a component a population: count, units, additions, replace and totals."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sdmodels.errors import listing
from sdmodels.lifetimes.laws import NOT_NEGATIVE, TIME_POWERS
from sdmodels.lifetimes.time_units import length
from sdmodels.study.components.block import ComponentBlock
from sdmodels.study.components.part import (
    ADDITIONS,
    AT_AGE,
    COUNT,
    LIMIT,
    WHOLE_UNITS,
    AgeRegister,
    AgeTotal,
    Part,
    Population,
)
from sdmodels.study.components.register.ages import unit_written
from sdmodels.study.components.register.read import read_age_register
from sdmodels.study.schema import Component
from sdmodels.study.units.conversions import ModelUnits

POPULATION_KEYS = ("count", "units", "additions", "replace", "totals")
_SHARED_RATES = {LIMIT: ("replacement limit", "may replace"), ADDITIONS: ("additions", "gain")}


def population_keys(component: Component) -> list[str]:
    """Those of a population's keys that the block has."""
    return [key for key in POPULATION_KEYS if getattr(component, key) not in (None, {})]


def check_population_keys(block: ComponentBlock, component: Component) -> None:
    """Reports keys that contradict each other, or that lack another."""
    problems = block.problems
    if component.age is not None:
        if population_keys(component):
            problems.add(
                f'"age" is the age of a single unit, which the model computes, so '
                f"{listing(population_keys(component))} cannot stand beside it. "
                'Remove "age", and let "drives_age" name the variable that receives the mean age.',
                block.place(),
            )
        return
    if component.units and component.count is not None:
        problems.add(
            'the register in "units" gives the number of units, so "count" cannot stand beside it. Remove '
            'one or the other. A column of counts is named within units = { count = "COLUMN" }.',
            block.place("count"),
        )
    if component.units and "initial_age" in component.model_fields_set:
        problems.add(
            'the register in "units" gives the age of each unit, so "initial_age" cannot stand beside it. '
            'Remove it, or give "count" in place of "units".',
            block.place("initial_age"),
        )
    policy = component.replace
    if policy and policy.at_age is None and policy.limit is None:
        problems.add(
            'this needs "at_age", "limit" or both, as in replace = { at_age = 50, limit = 8 }.',
            block.place("replace"),
        )


def with_population(block: ComponentBlock, component: Component, part: Part) -> Part:
    """Adds the numbers and the driven variables of a population. `with_registers` adds its register."""
    if part.has_model_age or not population_keys(component):
        return part
    numbers = dict(part.numbers)
    if component.units:
        del numbers["initial_age"]
    elif component.count is not None:
        numbers[COUNT] = block.parameter(component.count, WHOLE_UNITS, COUNT)

    written = {ADDITIONS: component.additions}
    drives_replacements = None
    policy = component.replace
    if policy:
        written |= {AT_AGE: policy.at_age, LIMIT: policy.limit}
        drives_replacements = block.driven_key(policy.drives, "replace", "drives")
    for key, value in written.items():
        if value is not None:
            numbers[key] = block.parameter(value, NOT_NEGATIVE, *key.split("."))
    if AT_AGE not in numbers and LIMIT not in numbers:
        drives_replacements = None  # the fault has been reported

    totals = _totals(block, component)
    population = Population(register=None, drives_replacements=drives_replacements, totals=totals)
    notes = (*part.notes, *_lookup_notes(block, component, part.stated_unit, totals))
    return replace(part, numbers=numbers, population=population, notes=notes)


def with_shared_rate_notes(parts: Sequence[Part], range_name: str | None) -> list[Part]:
    """Notes a variable that several elements of a `for_each` read, since it looks like their sum."""
    notes = []
    for key, (what, consequence) in _SHARED_RATES.items():
        parameters = [part.numbers[key] for part in parts if key in part.numbers]
        readers = Counter(parameter.given for parameter in parameters if parameter.variable_key)
        for variable_name, count in readers.items():
            if count > 1:
                notes.append(
                    f'As the {what} of "{parts[0].block_name}", "{variable_name}" applies in full to each of '
                    f"the {count:,} elements that read it, so together they {consequence} {count:,} times as "
                    "many units. To share it, divide it among them in the model, in a variable with the "
                    f'subscript "{range_name}".'
                )
    return [replace(part, notes=(*part.notes, *notes)) for part in parts]


def _totals(block: ComponentBlock, component: Component) -> tuple[AgeTotal, ...]:
    totals: dict[str, AgeTotal] = {}
    for variable_name, lookup_name in component.totals.items():
        drives = block.driven_key(variable_name, "totals", variable_name)
        lookup = block.lookup_key(lookup_name, "totals", variable_name)
        if drives in totals:
            block.problems.add(
                f'"{variable_name}" is listed twice. Give each total a variable of its own.',
                block.place("totals", variable_name),
            )
        elif drives and lookup:
            totals[drives] = AgeTotal(drives=drives, lookup=lookup)
    return tuple(totals.values())


def _lookup_notes(
    block: ComponentBlock, component: Component, life_unit: str | None, totals: Sequence[AgeTotal]
) -> Iterator[str]:
    """A lookup's input has no declared unit, and its author may have drawn it in that of the other ages."""
    time_units = block.flat.time_units
    stated_units = {"the life": life_unit}
    source = component.units
    if source:
        stated_units["the register"] = source.unit or (unit_written(source.age) if source.age else "year")
    others = [
        f'{what} is in "{unit}"'
        for what, unit in stated_units.items()
        if unit and length(unit, time_units) != 1
    ]
    if not (others and time_units):
        return
    for total in totals:
        yield (
            f'The lookup "{block.shown_name(total.lookup)}" is read at ages in {time_units}, the model\'s '
            f"unit of time, although {' and '.join(others)}. Check that its input is in {time_units}."
        )


def _life_unit(part: Part, units: ModelUnits) -> str | None:
    """The unit that the life states, or else that of a model variable which gives one of its ages."""
    if part.stated_unit:
        return part.stated_unit
    for key, parameter in part.life.items():
        if TIME_POWERS.get(key) == 1 and parameter.variable_key:
            declared = units.vocabulary.of(parameter.variable_key)
            if list(declared.times.values()) == [1]:
                return next(iter(declared.times))
    return None


def with_registers(
    block: ComponentBlock, component: Component, parts: Sequence[Part], units: ModelUnits
) -> list[Part]:
    """Reads the block's register, if it has one, and gives each of its components their rows."""
    source = component.units
    if source is None or component.age is not None:
        return list(parts)
    path = block.origin.locate(source.file)
    # One new unit stands in for a faulty register, so that the rest of the study can still be checked.
    placeholder = AgeRegister(path=path, ages=np.zeros(1), counts=np.ones(1))
    registers: dict[str | None, AgeRegister] = {}
    notes: tuple[str, ...] = ()
    with block.problems.at(block.place("units")):
        elements = [part.element for part in parts if part.element]
        reading = read_age_register(
            source,
            path,
            units,
            life_unit=_life_unit(parts[0], units),
            for_each=component.for_each if elements else None,
            elements=elements,
        )
        registers.update(reading.registers)
        notes = tuple(reading.notes)

    registered_parts = []
    for part in parts:
        assert part.population is not None
        population = replace(part.population, register=registers.get(part.element, placeholder))
        registered_parts.append(replace(part, population=population, notes=(*part.notes, *notes)))
    return registered_parts
