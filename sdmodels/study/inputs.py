"""What a study may set or vary in its coupled model."""

from collections.abc import Iterable, Mapping, Sequence

from sdmodels.errors import InputError, Place, Problems
from sdmodels.lifetimes.laws import TIME_POWERS
from sdmodels.model.flat import Flat
from sdmodels.model.lint import out_of_range
from sdmodels.model.syntax import CONTROLS, Name, canonical, walk
from sdmodels.study.components import Parameter, Part, check_value


class Inputs:
    def __init__(self, flat: Flat, parts: Sequence[Part]) -> None:
        self.flat = flat
        self.notes: list[str] = []
        self.parameters = {canonical(one.name): one for part in parts for one in part.parameters}
        self._shares = {canonical(one.share.name) for part in parts for one in part.classes}
        self._results = tuple(canonical(part.variable("x")).removesuffix("x") for part in parts)
        self._owners = {canonical(one.name): part for part in parts for one in part.parameters}
        self.driven = {
            key for part in parts for key in (part.drives_age, *(one.drives for one in part.classes))
        }

    def settable_keys(self, name: str) -> tuple[str, ...]:
        keys = self.flat.settable(name)
        if self.driven.intersection(keys):
            raise InputError(
                f'"{name}" is driven by a component, so it cannot be set. Change the component instead.'
            )
        if any(key.startswith(self._results) for key in keys):
            raise InputError(f'"{name}" is a result of a component. Set its life, usage or wear instead.')
        for key in keys:
            if key in self.parameters:
                self._check_unit(self.parameters[key], self._owners[key])
            elif key.rpartition(": ")[0] in self.parameters:
                raise InputError(f'"{name}" is a working variable of sdmodels, which cannot be set.')
        return keys

    def _check_unit(self, parameter: Parameter, part: Part) -> None:
        """A number that is set has no unit beside it, so there must be no doubt about which one it is in."""
        of_life = parameter in part.life.values()
        if parameter.conversion and not (of_life and part.life_unit):
            raise InputError(
                f'a number for "{parameter.name}" could be in {parameter.conversion.unit}, as '
                f'"{parameter.given}" is, or in the model\'s {self.flat.time_units}. '
                f'Set or vary "{parameter.given}" instead' + ', or state the life\'s "unit"' * of_life + "."
            )
        has_time = parameter.name.rpartition(".")[2] in TIME_POWERS
        if of_life and has_time and part.fitted and part.fitted.is_converted:
            self.notes.append(
                f'"{parameter.name}" belongs to a fitted life, so it is set and varied in the model\'s '
                f'unit of time, {self.flat.time_units}, and not in the log\'s "{part.fitted.unit}".'
            )

    def varied_keys(self, name: str) -> tuple[str, ...]:
        """The keys of something that is to change on its own."""
        if self._shares.intersection(keys := self.settable_keys(name)):
            raise InputError(
                "one share cannot vary alone, since the shares sum to 1. Name model variables as the shares, "
                'such as "Major Share" and "Minor Share" = 1 - Major Share, and vary the first.'
            )
        return keys

    def output_key(self, name: str) -> str:
        """The key of something that is to be shown."""
        if self.flat.variables[key := self.flat.key(name)].equation.internal:
            raise InputError(f'"{name}" is a working variable of sdmodels, which cannot be shown.')
        return key

    def is_given(self, key: str) -> bool:
        """Whether it is a number that someone typed, rather than one that is computed."""
        variable = self.flat.variables[key]
        computed = variable.kind == "data" or any(
            isinstance(part, Name) for part in walk(variable.expression)
        )
        return variable.is_stock or key in CONTROLS or not computed

    def checked_keys(self, name: str, values: Iterable[float]) -> tuple[str, ...]:
        """The keys of something that is to take each of these values."""
        keys = self.settable_keys(name)
        for value in values:
            for key in keys:
                if key in self.parameters:
                    check_value(self.parameters[key], value)
                elif not self.is_given(key):
                    self.notes.append(
                        f'"{name}" has an equation, which is replaced by the number that is set.'
                    )
            self.notes += out_of_range(self.flat, dict.fromkeys(keys, value))
        return keys

    def values_by_key(
        self, settings: Mapping[str, float], place: Place, problems: Problems
    ) -> dict[str, float]:
        usable = {}
        for name, value in settings.items():
            with problems.at(place):
                self.checked_keys(name, [value])
                usable[name] = value
        with problems.at(place):
            return self.flat.values(usable)
        return {}
