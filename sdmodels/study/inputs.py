"""What a study may set, vary or show in its coupled model.

A name is what the user writes, and a key is the canonical name of one scalar variable. The name of a
subscripted variable stands for several keys.
"""

from collections.abc import Iterable, Mapping, Sequence

from sdmodels.errors import InputError, Place, Problems
from sdmodels.lifetimes.laws import TIME_POWERS
from sdmodels.model.flat import Flat
from sdmodels.model.lint import out_of_range
from sdmodels.model.syntax import CONTROLS, Name, canonical, walk
from sdmodels.study.components.part import Parameter, Part, check_value


def _result_prefix(part: Part) -> str:
    """How the keys of the variables that the coupling computes for this component begin."""
    # Without the stand-in "x", the canonical form would lose the space at the end of the prefix.
    return canonical(part.variable("x")).removesuffix("x")


class Inputs:
    """Turns the names in a study into keys, and refuses those that cannot serve their purpose.

    Attributes
    ----------
    parameters : the numbers of all components, by key.
    driven : the keys of the model variables whose values come from components.
    notes : the warnings about all that has been checked.
    """

    def __init__(self, flat: Flat, parts: Sequence[Part]) -> None:
        self.flat = flat
        self.notes: list[str] = []
        self.parameters: dict[str, Parameter] = {}
        self.driven: set[str] = set()
        self._part_of_parameter: dict[str, Part] = {}
        self._share_keys: set[str] = set()
        self._result_prefixes = tuple(_result_prefix(part) for part in parts)
        for part in parts:
            self.driven.update(part.driven_keys)
            for parameter in part.parameters:
                key = canonical(parameter.name)
                self.parameters[key] = parameter
                self._part_of_parameter[key] = part
            for failure_class in part.classes:
                self._share_keys.add(canonical(failure_class.share.name))

    def settable_keys(self, name: str) -> tuple[str, ...]:
        """The keys of a variable that is to be set. What the coupling computes is refused."""
        keys = self.flat.settable(name)
        if self.driven.intersection(keys):
            raise InputError(
                f'"{name}" is driven by a component, so it cannot be set. Change the component instead.'
            )
        if any(key.startswith(self._result_prefixes) for key in keys):
            raise InputError(f'"{name}" is a result of a component. Set its life, usage or wear instead.')
        for key in keys:
            if key in self.parameters:
                self._check_unit(self.parameters[key], self._part_of_parameter[key])
            elif key.rpartition(": ")[0] in self.parameters:  # such as "pump.life.scale: converted"
                raise InputError(f'"{name}" is a working variable of sdmodels, which cannot be set.')
        return keys

    def _check_unit(self, parameter: Parameter, part: Part) -> None:
        """A number that is set has no unit beside it, so there must be no doubt about which one it is in."""
        is_of_life = parameter in part.life.values()
        has_stated_unit = is_of_life and bool(part.life_unit)
        if parameter.conversion and not has_stated_unit:
            advice = f'Set or vary "{parameter.given}" instead'
            if is_of_life:
                advice += ', or state the life\'s "unit"'
            raise InputError(
                f'a number for "{parameter.name}" could be in {parameter.conversion.unit}, as '
                f'"{parameter.given}" is, or in the model\'s {self.flat.time_units}. {advice}.'
            )
        has_time_in_unit = parameter.name.rpartition(".")[2] in TIME_POWERS
        if is_of_life and has_time_in_unit and part.fitted and part.fitted.is_converted:
            self.notes.append(
                f'"{parameter.name}" belongs to a fitted life, so it is set and varied in the model\'s '
                f'unit of time, {self.flat.time_units}, and not in the log\'s "{part.fitted.unit}".'
            )

    def varied_keys(self, name: str) -> tuple[str, ...]:
        """The keys of a variable that is to vary independently of all others."""
        keys = self.settable_keys(name)
        if self._share_keys.intersection(keys):
            raise InputError(
                "one share cannot vary alone, since the shares sum to 1. Name model variables as the shares, "
                'such as "Major Share" and "Minor Share" = 1 - Major Share, and vary the first.'
            )
        return keys

    def output_key(self, name: str) -> str:
        """The key of a variable that is to be shown in the results."""
        key = self.flat.key(name)
        if self.flat.variables[key].equation.internal:
            raise InputError(f'"{name}" is a working variable of sdmodels, which cannot be shown.')
        return key

    def is_given(self, key: str) -> bool:
        """Whether setting the variable replaces a number that someone typed, and not an equation or data.

        Setting a stock replaces only its initial value, so stocks count as given. So do the time settings.
        """
        variable = self.flat.variables[key]
        if variable.is_stock or key in CONTROLS:
            return True
        if variable.kind == "data":
            return False
        return not any(isinstance(node, Name) for node in walk(variable.expression))

    def checked_keys(self, name: str, values: Iterable[float]) -> tuple[str, ...]:
        """The keys of a variable that is to take each of these values, which are checked too."""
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
        """Turn values by name into values by key. A faulty one is added to `problems`, and left out."""
        valid_settings = {}
        for name, value in settings.items():
            with problems.at(place):
                self.checked_keys(name, [value])
                valid_settings[name] = value
        with problems.at(place):
            return self.flat.values(valid_settings)
        return {}  # the settings conflict with each other
