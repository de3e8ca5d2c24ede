"""Checks a study's components against the model, and names the variables that stand for them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from sdmodels.errors import InputError, Place, Problems, listing
from sdmodels.files.schema import check_parameters, distribution_name, split_unit
from sdmodels.files.tables import plain_number
from sdmodels.files.toml import Origin
from sdmodels.lifetimes.laws import DOMAINS, LAWS, NOT_NEGATIVE, SHARE, TIME_POWERS, Domain, parameters_of
from sdmodels.model.flat import Flat
from sdmodels.model.syntax import CONTROLS, Expression, Name, Number, canonical
from sdmodels.study.fitted import Fitted, fitted_life
from sdmodels.study.schema import Component
from sdmodels.study.units.conversions import Conversion, Converter, ModelUnits

SHARE_TOLERANCE = 1e-6
_STAND_IN: dict[str, float | str] = {
    "distribution": "exponential-weibull",
    "rate": 1.0,
    "shape": 1.0,
    "scale": 1.0,
}
_AGEING = ("initial_age", "wear", "restoration", "drives_age")
AGEING_TIME_POWERS = {"initial_age": 1, "age": 1, "wear": 0, "restoration": -1}


@dataclass(frozen=True)
class Parameter:
    """A number of a component. It becomes a variable, so that scenarios can set it like any other."""

    name: str  # such as "bearing.life.scale"
    given: float | str
    expression: Expression
    domain: Domain
    conversion: Conversion | None = None  # if its variable is not in the model's unit of time

    @property
    def in_model_unit(self) -> str:
        """The name of the variable that holds it in the model's unit of time."""
        return f"{self.name}: converted" if self.conversion else self.name


@dataclass(frozen=True)
class Class:
    name: str
    share: Parameter
    renews: bool
    drives: str | None  # a key of the model


@dataclass(frozen=True)
class Part:
    """A component whose names are known to exist."""

    name: str
    label: str
    place: Place
    law: str
    life: Mapping[str, Parameter]
    numbers: Mapping[str, Parameter]  # usage, and either age or the three that make it
    classes: tuple[Class, ...]
    drives_age: str | None
    fitted: Fitted | None  # where the life came from, if from a log
    life_unit: str | None  # if a life that is not fitted states one
    driven_units: Mapping[str, Conversion]  # by key, for what it drives in another unit than the model's
    notes: tuple[str, ...]  # on its units

    @property
    def renews(self) -> bool:
        return any(one.renews for one in self.classes)

    @property
    def has_model_age(self) -> bool:
        return "age" in self.numbers

    @property
    def parameters(self) -> list[Parameter]:
        return [*self.life.values(), *self.numbers.values(), *(one.share for one in self.classes)]

    def variable(self, what: str) -> str:
        return f"{self.name}: {what}"

    def so_far(self, failure_class: Class) -> str:
        return self.variable(f"{failure_class.name} failures so far")


def reference(flat: Flat, key: str) -> Name:
    variable = flat.variables[key]
    return Name(variable.equation.name, variable.elements)


def check_shares(shares: Mapping[str, float]) -> None:
    if abs(sum(shares.values()) - 1) > SHARE_TOLERANCE:
        terms = " + ".join(f"{share:.10g} ({name})" for name, share in shares.items())
        raise InputError(
            f"the shares of the failure classes must sum to 1, but {terms} is {sum(shares.values()):.10g}."
        )


def check_value(parameter: Parameter, value: float) -> None:
    if not parameter.domain.holds(value):
        raise InputError(f"{parameter.name} must be {parameter.domain.words}, not {value:g}.")


def _refuse_twins(names: Iterable[str], place: Place) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if (first := seen.setdefault(canonical(name), name)) != name:
            raise InputError(f'"{first}" and "{name}" are one name to Vensim. Rename one of them.', place)


def resolve_parts(
    components: Mapping[str, Component], flat: Flat, origin: Origin, problems: Problems
) -> list[Part]:
    """Where something is wrong, a harmless stand-in lets checking go on."""
    _refuse_twins(components, origin.place("components"))
    for name, component in components.items():
        _refuse_twins(component.failures, origin.place("components", name, "failures"))
    units = ModelUnits(flat, _driven_keys(components.values(), flat))
    parts = [
        _Resolver(name, flat, origin, problems, units).part(component)
        for name, component in components.items()
    ]
    driven = {one.drives for part in parts for one in part.classes}
    for part in parts:
        if part.drives_age and part.drives_age in driven:
            name = flat.variables[part.drives_age].name
            problems.add(
                f'"{name}" receives this age and something else too. Give the age a variable of its own.',
                part.place,
            )
        driven.add(part.drives_age)
    return parts


def _has_bare_times(part: Part) -> bool:
    """Whether its life has a time or a rate that is a number with no unit."""
    times = (one.given for key, one in part.life.items() if key in TIME_POWERS)
    return not (part.life_unit or part.fitted) and any(isinstance(one, float) and one for one in times)


def _driven_keys(components: Iterable[Component], flat: Flat) -> set[str]:
    keys = set()
    for component in components:
        for name in filter(
            None, [component.drives_age, *(one.drives for one in component.failures.values())]
        ):
            with suppress(InputError):  # reported with its component
                keys.add(flat.key(name))
    return keys


@dataclass(frozen=True)
class _Resolver:
    name: str
    flat: Flat
    origin: Origin
    problems: Problems
    units: ModelUnits

    def _place(self, *keys: str) -> Place:
        return self.origin.place("components", self.name, *keys)

    def part(self, component: Component) -> Part:
        fitted, table, unit = None, component.life, None
        with self.problems.at(self._place("life")):
            if source := component.fitted_life:
                fitted = fitted_life(self.name, source, self.origin.locate(source.fit), self.flat.time_units)
                table = {"distribution": fitted.law, **fitted.parameters}
            elif table is None:
                raise InputError(
                    'this is missing. Write, say, life = { distribution = "exponential", rate = 0.01 }.'
                )
            else:
                table, unit = split_unit(table)
        law, life = self._life(_STAND_IN if table is None or "unit" in table else table)
        classes = tuple(
            Class(
                name,
                self._parameter(one.share, SHARE, "failures", name, "share"),
                one.renews and component.age is None,
                self._driven(one.drives, "failures", name, "drives"),
            )
            for name, one in component.failures.items()
        )
        shares = {one.name: one.share.given for one in classes if isinstance(one.share.given, float)}
        if len(shares) == len(classes):
            with self.problems.at(self._place("failures")):
                check_shares(shares)
        if component.age is not None:
            clashes = [key for key in _AGEING if key in component.model_fields_set]
            if clashes := clashes + ["renews"] * any(one.renews for one in component.failures.values()):
                text = (
                    '"age" means that the model does the ageing, '
                    f"so {listing(clashes)} cannot stand beside it."
                )
                self.problems.add(f"{text} Remove one or the other.", self._place())
        keys = ("usage", *(_AGEING[:3] if component.age is None else ("age",)))
        numbers = {key: self._parameter(getattr(component, key), NOT_NEGATIVE, key) for key in keys}
        drives_age = self._driven(component.drives_age, "drives_age") if component.age is None else None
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
            life_unit=unit,
            driven_units={},
            notes=(),
        )
        return self._with_conversions(part)

    def _variable_of(self, parameter: Parameter) -> str | None:
        """The key of the model variable that it names, if any."""
        named = isinstance(parameter.given, str) and canonical(parameter.given) != "time"
        return (
            self.flat.key(str(parameter.given)) if named and isinstance(parameter.expression, Name) else None
        )

    def _with_conversions(self, part: Part) -> Part:
        converter = Converter(self.name, self.units, part.fitted.unit if part.fitted else part.life_unit)
        life, numbers = dict(part.life), dict(part.numbers)
        # The usage and the life's unit come first, since they decide what the others may be declared in.
        with self.problems.at(self._place("usage")):
            if variable := self._variable_of(numbers["usage"]):
                numbers["usage"] = replace(numbers["usage"], conversion=converter.usage(variable))
        with self.problems.at(self._place("life", "unit")):
            if part.life_unit:
                converter.adopt_life_unit(part.life_unit)
        for key, parameter in part.life.items():
            with self.problems.at(self._place("life", key)):
                if key in TIME_POWERS:
                    conversion = converter.life(
                        self._variable_of(parameter), TIME_POWERS[key], f"life's {key}"
                    )
                    life[key] = replace(parameter, conversion=conversion)
        for key, parameter in part.numbers.items():
            with self.problems.at(self._place(key)):
                if key in AGEING_TIME_POWERS and (variable := self._variable_of(parameter)):
                    conversion = converter.read(variable, AGEING_TIME_POWERS[key], key.replace("_", " "))
                    numbers[key] = replace(parameter, conversion=conversion)
        driven_units = self._driven_units(part, converter)
        part = replace(part, life=life, numbers=numbers, driven_units=driven_units)
        with self.problems.at(self._place("life")):
            self._check_life_against_usage(part, converter)
        if _has_bare_times(part) and (
            part.drives_age in driven_units or any(one.conversion for one in part.parameters)
        ):
            converter.notes.append(
                f'The numbers in the life of "{self.name}" have no unit, so they are taken to be in the '
                f"model's, {self.flat.time_units}. If they are not, state the life's \"unit\"."
            )
        return replace(part, notes=tuple(converter.notes))

    def _driven_units(self, part: Part, converter: Converter) -> dict[str, Conversion]:
        targets = [(one.drives, -1, "failures", ("failures", one.name, "drives")) for one in part.classes]
        conversions = {}
        for key, power, role, keys in [*targets, (part.drives_age, 1, "mean age", ("drives_age",))]:
            with self.problems.at(self._place(*keys)):
                if key and (conversion := converter.driven(key, power, role)):
                    conversions[key] = conversion
        return conversions

    def _check_life_against_usage(self, part: Part, converter: Converter) -> None:
        """A usage with units suggests that the life counts use, and not the model's time."""
        usage, wear = part.numbers["usage"], part.numbers.get("wear")
        if converter.counted_use is not None:
            if part.law != "exponential" and wear and wear.given == 1:
                raise InputError(
                    f'the usage "{usage.given}" is use per unit time, so the life counts uses, but the part '
                    f'ages by 1 in each unit of time. Add wear = "{usage.given}", or make the usage a '
                    "dimensionless factor."
                )
        elif usage.conversion and _has_bare_times(part):
            raise InputError(
                f'the usage "{usage.given}" is declared in {usage.conversion.unit}, so the numbers of this '
                f"life may count running time or the model's {self.flat.time_units}. State their unit, such "
                'as unit = "hour".'
            )

    def _life(self, table: Mapping[str, float | str]) -> tuple[str, dict[str, Parameter]]:
        law = "exponential-weibull"
        with self.problems.at(self._place("life")):
            law = distribution_name(table, LAWS)
            known = parameters_of(law)
            check_parameters(law, table, [key for key, one in known.items() if one is None], known)
        defaults = {key: 1.0 if one is None else one for key, one in parameters_of(law).items()}
        return law, {
            key: self._parameter(table.get(key, one), DOMAINS[key], "life", key)
            for key, one in defaults.items()
        }

    def _parameter(self, given: float | str, domain: Domain, *keys: str) -> Parameter:
        name = ".".join((self.name, *keys))
        with self.problems.at(self._place(*keys)):
            if isinstance(given, float):
                check_value(parameter := Parameter(name, given, Number(given), domain), given)
                return parameter
            if plain_number(given.replace(",", ".")) is not None:
                raise InputError(
                    f'"{given}" is a text. Write a number without quotes and with a decimal point.'
                )
            variable = (
                Name("Time") if canonical(given) == "time" else reference(self.flat, self.flat.key(given))
            )
            return Parameter(name, given, variable, domain)
        return Parameter(name, given, Number(1), domain)

    def _driven(self, name: str | None, *keys: str) -> str | None:
        with self.problems.at(self._place(*keys)):
            key = None if name is None else self.flat.key(name)
            if key and (self.flat.variables[key].is_stock or key in CONTROLS):
                raise InputError(
                    f'"{name}" is a stock or a time setting. Drive a flow or an auxiliary variable.'
                )
            return key
        return None
