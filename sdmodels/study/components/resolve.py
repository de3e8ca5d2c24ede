"""Checks a study's components against the model, and turns each into a `Part`."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from sdmodels.errors import InputError, Place, Problems, listing
from sdmodels.files.schema import check_parameters, distribution_name, split_unit
from sdmodels.files.tables import plain_number
from sdmodels.files.toml import Origin
from sdmodels.lifetimes.laws import DOMAINS, LAWS, NOT_NEGATIVE, SHARE, TIME_POWERS, Domain, parameters_of
from sdmodels.model.flat import Flat
from sdmodels.model.syntax import CONTROLS, Name, Number, canonical
from sdmodels.study.components.part import (
    ADDITIONS,
    AGEING_TIME_POWERS,
    AT_AGE,
    COUNT,
    LIMIT,
    AgeTotal,
    Parameter,
    Part,
    PartFailureClass,
    Population,
    check_shares,
    check_value,
)
from sdmodels.study.fitted import Fitted, fitted_life
from sdmodels.study.schema import Component
from sdmodels.study.units.conversions import Conversion, Converter, ModelUnits

# The parameters from which the coupling computes the age, unless the model supplies it.
_AGEING_KEYS = ("initial_age", "wear", "restoration")

LifeTable = Mapping[str, float | str]  # a life as the study file writes it

# These stand in for a faulty life, so that the rest of the study can still be checked.
_PLACEHOLDER_LAW = "exponential-weibull"
_PLACEHOLDER_LIFE: LifeTable = {"distribution": _PLACEHOLDER_LAW, "rate": 1.0, "shape": 1.0, "scale": 1.0}


def resolve_parts(
    components: Mapping[str, Component], flat: Flat, origin: Origin, problems: Problems
) -> list[Part]:
    """Checks the components against the model.

    A fault is added to `problems`, and a harmless placeholder takes the place of the faulty value. So the
    user hears of all faults at once, and the parts must not be run if there are any.
    """
    _refuse_equivalent_names(components, origin.place("components"))
    for name, component in components.items():
        _refuse_equivalent_names(component.failures, origin.place("components", name, "failures"))
    units = ModelUnits(flat, _driven_keys(components.values(), flat))
    parts = []
    for name, component in components.items():
        resolver = _PartResolver(name=name, flat=flat, origin=origin, problems=problems, units=units)
        parts.append(resolver.resolve(component))
    _check_age_targets(parts, flat, problems)
    return parts


def _refuse_equivalent_names(names: Iterable[str], place: Place) -> None:
    names_by_key: dict[str, str] = {}
    for name in names:
        first = names_by_key.setdefault(canonical(name), name)
        if first != name:
            raise InputError(f'"{first}" and "{name}" are one name to Vensim. Rename one of them.', place)


def _driven_keys(components: Iterable[Component], flat: Flat) -> set[str]:
    """The keys of all the model variables that the components drive."""
    keys = set()
    for component in components:
        names = [component.drives_age, *(failures.drives for failures in component.failures.values())]
        for name in filter(None, names):
            with suppress(InputError):  # an unknown name is reported with its component
                keys.add(flat.key(name))
    return keys


def _check_age_targets(parts: Sequence[Part], flat: Flat, problems: Problems) -> None:
    """Failure rates that drive one variable are added up, but an age cannot share its variable."""
    driven_keys = {failure_class.drives for part in parts for failure_class in part.classes}
    for part in parts:
        if part.drives_age and part.drives_age in driven_keys:
            name = flat.variables[part.drives_age].name
            problems.add(
                f'"{name}" receives this age and something else too. Give the age a variable of its own.',
                part.place,
            )
        driven_keys.add(part.drives_age)


def _life_has_unitless_times(part: Part) -> bool:
    """Whether its life gives a time or a rate as a number other than zero, and states no unit."""
    if part.life_unit or part.fitted:
        return False
    values = [parameter.given for key, parameter in part.life.items() if key in TIME_POWERS]
    return any(isinstance(value, float) and value != 0 for value in values)


@dataclass(frozen=True)
class _PartResolver:
    """Turns one component into a `Part`. An argument `keys` is a path within the component's table."""

    name: str
    flat: Flat
    origin: Origin
    problems: Problems
    units: ModelUnits

    def resolve(self, component: Component) -> Part:
        table, fitted, life_unit = self._life_table(component)
        law, life = self._life(table)
        classes = self._failure_classes(component)
        if component.age is None:
            numbers = self._numbers(component, ("usage", *_AGEING_KEYS))
            drives_age = self._driven_key(component.drives_age, "drives_age")
        else:
            self._check_model_does_all_ageing(component)
            numbers = self._numbers(component, ("usage", "age"))
            drives_age = None
        part = Part(
            name=self.name,
            label=component.label or self.name,
            place=self._place(),
            law=law,
            life=life,
            numbers=numbers,
            classes=classes,
            drives_age=drives_age,
            fitted=fitted,
            life_unit=life_unit,
            driven_units={},
            notes=(),
        )
        return self._with_conversions(self._with_population(part, component))

    def _with_population(self, part: Part, component: Component) -> Part:
        policy = component.replace
        given = {COUNT: component.count, ADDITIONS: component.additions}
        drives_replacements = None
        if policy:
            given |= {AT_AGE: policy.at_age, LIMIT: policy.limit}
            drives_replacements = self._driven_key(policy.drives, "replace", "drives")
        numbers = {
            key: self._parameter(value, NOT_NEGATIVE, *key.split("."))
            for key, value in given.items()
            if value is not None
        }
        totals = tuple(
            AgeTotal(drives=self.flat.key(name), lookup=canonical(lookup))
            for name, lookup in component.totals.items()
        )
        if not (numbers or totals or component.units):
            return part
        population = Population(register=None, drives_replacements=drives_replacements, totals=totals)
        return replace(part, numbers={**part.numbers, **numbers}, population=population)

    def _place(self, *keys: str) -> Place:
        return self.origin.place("components", self.name, *keys)

    # Names and values

    def _life_table(self, component: Component) -> tuple[LifeTable, Fitted | None, str | None]:
        """The life's law and parameters, with the fit that gave them or the unit that it states."""
        with self.problems.at(self._place("life")):
            source = component.fitted_life
            if source:
                fitted = fitted_life(self.name, source, self.origin.locate(source.fit), self.flat.time_units)
                return {"distribution": fitted.law, **fitted.parameters}, fitted, None
            if component.life is None:
                raise InputError(
                    'this is missing. Write, say, life = { distribution = "exponential", rate = 0.01 }.'
                )
            table, unit = split_unit(component.life)
            return table, None, unit
        return _PLACEHOLDER_LIFE, None, None

    def _life(self, table: LifeTable) -> tuple[str, dict[str, Parameter]]:
        """The name of the law, and all its parameters."""
        law = _PLACEHOLDER_LAW
        with self.problems.at(self._place("life")):
            law = distribution_name(table, LAWS)
            defaults = parameters_of(law)
            required = [key for key, default in defaults.items() if default is None]
            check_parameters(law, table, required, defaults)
        life = {}
        for key, default in parameters_of(law).items():
            # A required parameter that is missing has been reported, and 1 stands in for it.
            fallback = 1.0 if default is None else default
            life[key] = self._parameter(table.get(key, fallback), DOMAINS[key], "life", key)
        return law, life

    def _failure_classes(self, component: Component) -> tuple[PartFailureClass, ...]:
        classes = []
        fixed_shares = {}
        for name, failures in component.failures.items():
            failure_class = PartFailureClass(
                name=name,
                share=self._parameter(failures.share, SHARE, "failures", name, "share"),
                renews=failures.renews and component.age is None,
                drives=self._driven_key(failures.drives, "failures", name, "drives"),
            )
            classes.append(failure_class)
            if isinstance(failures.share, float):
                fixed_shares[name] = failures.share
        # Shares that are model variables are checked during the run.
        if len(fixed_shares) == len(classes):
            with self.problems.at(self._place("failures")):
                check_shares(fixed_shares)
        return tuple(classes)

    def _check_model_does_all_ageing(self, component: Component) -> None:
        clashes = [key for key in (*_AGEING_KEYS, "drives_age") if key in component.model_fields_set]
        if any(failures.renews for failures in component.failures.values()):
            clashes.append("renews")
        if clashes:
            self.problems.add(
                f'"age" means that the model does the ageing, so {listing(clashes)} cannot stand beside it. '
                "Remove one or the other.",
                self._place(),
            )

    def _numbers(self, component: Component, names: Sequence[str]) -> dict[str, Parameter]:
        return {name: self._parameter(getattr(component, name), NOT_NEGATIVE, name) for name in names}

    def _parameter(self, given: float | str, domain: Domain, *keys: str) -> Parameter:
        name = ".".join((self.name, *keys))
        placeholder = Parameter(name=name, given=given, expression=Number(1), domain=domain)
        with self.problems.at(self._place(*keys)):
            if isinstance(given, float):
                check_value(placeholder, given)
                return replace(placeholder, expression=Number(given))
            return replace(placeholder, expression=self._reference(given))
        return placeholder

    def _reference(self, name: str) -> Name:
        """Refers to the model variable that the study file names."""
        if plain_number(name.replace(",", ".")) is not None:
            raise InputError(f'"{name}" is a text. Write a number without quotes and with a decimal point.')
        if canonical(name) == "time":
            return Name("Time")
        variable = self.flat.variables[self.flat.key(name)]
        return Name(variable.equation.name, variable.elements)

    def _driven_key(self, name: str | None, *keys: str) -> str | None:
        """The key of the variable that is to be driven. It is None if there is none, or it is faulty."""
        if name is None:
            return None
        with self.problems.at(self._place(*keys)):
            key = self.flat.key(name)
            if self.flat.variables[key].is_stock or key in CONTROLS:
                raise InputError(
                    f'"{name}" is a stock or a time setting. Drive a flow or an auxiliary variable.'
                )
            return key
        return None

    # Units of time

    def _with_conversions(self, part: Part) -> Part:
        """Adds a conversion wherever a unit of time differs from the model's."""
        life_unit = part.fitted.unit if part.fitted else part.life_unit
        converter = Converter(self.name, self.units, life_unit)
        # The usage and the life's unit come first, since they decide what the others may be declared in.
        usage = self._converted_usage(part, converter)
        life = self._converted_life(part, converter)
        ageing = self._converted_ageing(part, converter)
        part = replace(
            part,
            life=life,
            numbers={**part.numbers, "usage": usage, **ageing},
            driven_units=self._driven_conversions(part, converter),
        )
        with self.problems.at(self._place("life")):
            self._check_life_against_usage(part, converter)

        notes = list(converter.notes)
        converts_parameters = any(parameter.conversion for parameter in part.parameters)
        if _life_has_unitless_times(part) and (converts_parameters or part.drives_age in part.driven_units):
            notes.append(
                f'The numbers in the life of "{self.name}" have no unit, so they are taken to be in the '
                f"model's, {self.flat.time_units}. If they are not, state the life's \"unit\"."
            )
        return replace(part, notes=tuple(notes))

    def _variable_key(self, parameter: Parameter) -> str | None:
        """The key of the model variable that the parameter names. Time and faulty names have none."""
        if not isinstance(parameter.given, str) or not isinstance(parameter.expression, Name):
            return None
        if canonical(parameter.given) == "time":
            return None
        return self.flat.key(parameter.given)

    def _converted_usage(self, part: Part, converter: Converter) -> Parameter:
        usage = part.numbers["usage"]
        with self.problems.at(self._place("usage")):
            variable_key = self._variable_key(usage)
            if variable_key:
                usage = replace(usage, conversion=converter.usage(variable_key))
        return usage

    def _converted_life(self, part: Part, converter: Converter) -> dict[str, Parameter]:
        with self.problems.at(self._place("life", "unit")):
            if part.life_unit:
                converter.adopt_life_unit(part.life_unit)
        life = dict(part.life)
        for key, parameter in part.life.items():
            if key not in TIME_POWERS:
                continue
            with self.problems.at(self._place("life", key)):
                conversion = converter.life(self._variable_key(parameter), TIME_POWERS[key], f"life's {key}")
                life[key] = replace(parameter, conversion=conversion)
        return life

    def _converted_ageing(self, part: Part, converter: Converter) -> dict[str, Parameter]:
        """Those of the ageing parameters that name a model variable."""
        converted = {}
        for key, parameter in part.numbers.items():
            with self.problems.at(self._place(key)):
                variable_key = self._variable_key(parameter)
                if key in AGEING_TIME_POWERS and variable_key:
                    conversion = converter.read(variable_key, AGEING_TIME_POWERS[key], key.replace("_", " "))
                    converted[key] = replace(parameter, conversion=conversion)
        return converted

    def _driven_conversions(self, part: Part, converter: Converter) -> dict[str, Conversion]:
        conversions = {}

        def add(variable_key: str | None, time_power: int, role: str, place: Place) -> None:
            if not variable_key:
                return
            with self.problems.at(place):
                conversion = converter.driven(variable_key, time_power, role)
                if conversion:
                    conversions[variable_key] = conversion

        for failure_class in part.classes:
            add(failure_class.drives, -1, "failures", self._place("failures", failure_class.name, "drives"))
        add(part.drives_age, 1, "mean age", self._place("drives_age"))
        return conversions

    def _check_life_against_usage(self, part: Part, converter: Converter) -> None:
        """A usage with units suggests that the life counts use, and not the model's time."""
        usage = part.numbers["usage"]
        if converter.counted_use is not None:
            ages_with_time = not part.has_model_age and part.numbers["wear"].given == 1
            if ages_with_time and not LAWS[part.law].has_constant_hazard:
                raise InputError(
                    f'the usage "{usage.given}" is use per unit time, so the life counts uses, but the part '
                    f'ages by 1 in each unit of time. Add wear = "{usage.given}", or make the usage a '
                    "dimensionless factor."
                )
        elif usage.conversion and _life_has_unitless_times(part):
            raise InputError(
                f'the usage "{usage.given}" is declared in {usage.conversion.unit}, so the numbers of this '
                f"life may count running time or the model's {self.flat.time_units}. State their unit, such "
                'as unit = "hour".'
            )
