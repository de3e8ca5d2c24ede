"""Adds a conversion to a component wherever one of its units of time differs from the model's."""

from dataclasses import dataclass, replace

from sdmodels.errors import InputError
from sdmodels.lifetimes.laws import LAWS, TIME_POWERS
from sdmodels.study.components.block import ComponentBlock
from sdmodels.study.components.part import AGEING_TIME_POWERS, AT_AGE, COUNT, LIMIT, Parameter, Part
from sdmodels.study.units.conversions import Conversion, Converter, ModelUnits

# What messages call a number, where its key would not read well.
_ROLES = {"initial_age": "initial age", AT_AGE: "replacement age", LIMIT: "replacement limit"}


def with_conversions(block: ComponentBlock, part: Part, units: ModelUnits) -> Part:
    """The component with its conversions, and with a note for each."""
    converter = Converter(block.name, units, part.stated_unit, shown_name=block.shown_name)
    return _PartConverter(block=block, converter=converter).converted(part)


def _life_has_unitless_times(part: Part) -> bool:
    """Whether its life gives a time or a rate as a number other than zero, and states no unit."""
    if part.stated_unit is not None:
        return False
    values = [parameter.given for key, parameter in part.life.items() if key in TIME_POWERS]
    return any(isinstance(value, float) and value != 0 for value in values)


@dataclass(frozen=True, kw_only=True)
class _PartConverter:
    block: ComponentBlock
    converter: Converter

    def converted(self, part: Part) -> Part:
        block = self.block
        # The usage and the life's unit come first, since they decide what the others may be declared in.
        usage = self._usage(part)
        life = self._life(part)
        numbers = {**part.numbers, "usage": usage, **self._ageing_numbers(part)}
        part = replace(part, life=life, numbers=numbers, driven_units=self._driven_conversions(part))
        with block.problems.at(block.place("life")):
            self._check_life_against_usage(part)
        self._check_count(part)
        self._check_totals(part)

        notes = [*part.notes, *self.converter.notes]
        converts_parameters = any(parameter.conversion for parameter in part.parameters)
        if _life_has_unitless_times(part) and (converts_parameters or part.drives_age in part.driven_units):
            notes.append(
                f'The numbers in the life of "{block.name}" have no unit, so they are taken to be in the '
                f"model's, {block.flat.time_units}. If they are not, state the life's \"unit\"."
            )
        usage_has_time_unit = bool(usage.conversion) or self.converter.counted_use is not None
        return replace(part, notes=tuple(notes), usage_has_time_unit=usage_has_time_unit)

    def _usage(self, part: Part) -> Parameter:
        usage = part.numbers["usage"]
        with self.block.problems.at(self.block.place("usage")):
            if usage.variable_key:
                usage = replace(usage, conversion=self.converter.usage(usage.variable_key))
        return usage

    def _life(self, part: Part) -> dict[str, Parameter]:
        block = self.block
        with block.problems.at(block.place("life", "unit")):
            if part.life_unit:
                self.converter.adopt_life_unit(part.life_unit)
        life = dict(part.life)
        for key, parameter in part.life.items():
            if key not in TIME_POWERS:
                continue
            with block.problems.at(block.place("life", key)):
                conversion = self.converter.life(parameter.variable_key, TIME_POWERS[key], f"life's {key}")
                life[key] = replace(parameter, conversion=conversion)
        return life

    def _ageing_numbers(self, part: Part) -> dict[str, Parameter]:
        """Those of the numbers of ageing and replacement that name a model variable."""
        converted = {}
        for key, parameter in part.numbers.items():
            if key not in AGEING_TIME_POWERS or not parameter.variable_key:
                continue
            role = _ROLES.get(key, key)
            with self.block.problems.at(self.block.place(*key.split("."))):
                conversion = self.converter.read(parameter.variable_key, AGEING_TIME_POWERS[key], role)
                converted[key] = replace(parameter, conversion=conversion)
        return converted

    def _driven_conversions(self, part: Part) -> dict[str, Conversion]:
        conversions = {}

        def add(variable_key: str | None, time_power: int, role: str, *keys: str) -> None:
            if not variable_key:
                return
            with self.block.problems.at(self.block.place(*keys)):
                conversion = self.converter.driven(variable_key, time_power, role)
                if conversion:
                    conversions[variable_key] = conversion

        for failure_class in part.classes:
            add(failure_class.drives, -1, "failures", "failures", failure_class.name, "drives")
        add(part.drives_age, 1, "mean age", "drives_age")
        if part.population:
            add(part.population.drives_replacements, -1, "replacements", "replace", "drives")
        return conversions

    def _check_life_against_usage(self, part: Part) -> None:
        """A usage with units suggests that the life counts use, and not the model's time."""
        usage = part.numbers["usage"]
        if not usage.variable_key:
            return
        name = self.block.shown_name(usage.variable_key)
        if self.converter.counted_use is not None:
            ages_with_time = not part.has_model_age and part.numbers["wear"].given == 1
            if ages_with_time and not LAWS[part.law].has_constant_hazard:
                raise InputError(
                    f'the usage "{name}" is use per unit time, so the life counts uses, but the part '
                    f'ages by 1 in each unit of time. Add wear = "{name}", or make the usage a '
                    "dimensionless factor."
                )
        elif usage.conversion and _life_has_unitless_times(part):
            raise InputError(
                f'the usage "{name}" is declared in {usage.conversion.unit}, so the numbers of this '
                f"life may count running time or the model's {self.block.flat.time_units}. State their unit, "
                'such as unit = "hour".'
            )

    def _check_count(self, part: Part) -> None:
        count = part.numbers.get(COUNT)
        if count and count.variable_key:
            with self.block.problems.at(self.block.place(COUNT)):
                self.converter.check_count(count.variable_key)

    def _check_totals(self, part: Part) -> None:
        for total in part.totals:
            with self.block.problems.at(self.block.place("totals", self.block.shown_name(total.drives))):
                self.converter.check_total(total.drives, total.lookup)
