"""Checks [optimise], and turns it into an objective, decision variables and constraints."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, Problems
from sdmodels.files.toml import Origin
from sdmodels.study.analyses.optimise.keys import Limits, Optimise, Range
from sdmodels.study.inputs import Inputs
from sdmodels.study.roles import output_named
from sdmodels.study.scenarios import Case, select_cases

OutputLimits = Mapping[str, tuple[float, float]]  # the least and the most that is allowed, by output


@dataclass(frozen=True, kw_only=True)
class DecisionVariable:
    """An input that the optimiser sets, by moving its coordinate from `low` to `high`.

    The coordinate is the value itself, or else its position among the listed values.
    """

    name: str
    keys: tuple[str, ...]  # of the model's variables; several if it names all elements of an array
    low: float
    high: float
    is_integer: bool  # whether the coordinate is a whole number
    listed_values: tuple[float, ...] = ()  # in ascending order

    @property
    def is_yes_or_no(self) -> bool:
        """Whether its only values are 0 and 1."""
        if self.listed_values:
            return self.listed_values == (0, 1)
        return self.is_integer and (self.low, self.high) == (0, 1)

    def value(self, coordinate: FloatArray) -> FloatArray:
        """Return the value at each coordinate."""
        if self.listed_values:
            positions = np.rint(coordinate).astype(int)
            return np.asarray(np.array(self.listed_values)[positions])
        return coordinate

    def coordinate(self, value: float) -> float:
        """Return the coordinate of the nearest value that is allowed."""
        if self.listed_values:
            return float(np.abs(np.array(self.listed_values) - value).argmin())
        if self.is_integer:
            value = round(value)
        return min(max(value, self.low), self.high)


@dataclass(frozen=True, kw_only=True)
class Goal:
    """Minimise `sign` times `output` over the `variables`, subject to the `limits`, in each scenario."""

    output: str
    sign: int  # 1 to minimise, and -1 to maximise
    variables: Sequence[DecisionVariable]
    limits: OutputLimits
    scenarios: Sequence[str]


def resolve_goal(
    section: Optimise,
    outputs: Sequence[str],
    cases: Sequence[Case],
    inputs: Inputs,
    origin: Origin,
    problems: Problems,
) -> Goal:
    """Check the section. Mistakes are added to `problems`, and the goal is valid only if there are none."""
    objective = outputs[0]
    with problems.at(origin.place("optimise")):
        if (section.minimise is None) == (section.maximise is None):
            raise InputError('name one output to improve, as in minimise = "Total Cost", or with maximise.')
        objective = output_named(section.minimise or section.maximise or "", outputs)
    variables = _resolve_variables(section, inputs, origin, problems)
    limits = _resolve_limits(section, outputs, origin, problems)
    selected = []
    with problems.at():
        selected = select_cases(cases, section.scenarios, origin.place("optimise", "scenarios"))
    return Goal(
        output=objective,
        sign=-1 if section.maximise else 1,
        variables=variables,
        limits=limits,
        scenarios=[case.name for case in selected],
    )


def _resolve_variables(
    section: Optimise, inputs: Inputs, origin: Origin, problems: Problems
) -> list[DecisionVariable]:
    variables: list[DecisionVariable] = []
    for name, allowed in section.vary.items():
        with problems.at(origin.place("optimise", "vary", name)):
            variable = _decision_variable(name, allowed, section.vary, inputs)
            if any(set(variable.keys).intersection(other.keys) for other in variables):
                raise InputError(f'"{name}" is listed twice.')
            variables.append(variable)
    return variables


def _resolve_limits(
    section: Optimise, outputs: Sequence[str], origin: Origin, problems: Problems
) -> OutputLimits:
    limits: dict[str, tuple[float, float]] = {}
    for name, allowed in section.subject_to.items():
        with problems.at(origin.place("optimise", "subject_to", name)):
            output = output_named(name, outputs)
            if output in limits:
                raise InputError(f'"{output}" is listed twice. Give min and max in one entry.')
            if allowed.min is not None and allowed.min == allowed.max:
                raise InputError(
                    "a search cannot meet one value exactly. Leave some room between min and max."
                )
            limits[output] = _bounds(allowed)
    return limits


def _bounds(allowed: Limits) -> tuple[float, float]:
    if allowed.min is None and allowed.max is None:
        raise InputError("give min, max or both.")
    low = -math.inf if allowed.min is None else allowed.min
    high = math.inf if allowed.max is None else allowed.max
    if low > high:
        raise InputError("min must not be above max.")
    return low, high


def _decision_variable(
    name: str, allowed: Range, varied_names: Iterable[str], inputs: Inputs
) -> DecisionVariable:
    inputs.varied_keys(name)  # refuses a name that cannot be varied, before its range is looked at
    keys = inputs.keys_left_to(name, varied_names)
    if allowed.values:
        if allowed.model_fields_set != {"values"}:
            raise InputError("give either values, or min and max.")
        values = tuple(sorted(set(allowed.values)))
        inputs.checked_keys(name, values)
        return DecisionVariable(
            name=name, keys=keys, low=0, high=len(values) - 1, is_integer=True, listed_values=values
        )

    if allowed.min is None or allowed.max is None:
        raise InputError("give min and max, or a list such as values = [0, 1].")
    if inputs.counts.intersection(keys) and not allowed.integer:
        raise InputError(f'"{name}" is a count of whole units. Add integer = true, or list its values.')
    low, high = _bounds(allowed)
    if allowed.integer:
        low = float(math.ceil(low))
        high = float(math.floor(high))
        if low > high:
            raise InputError("there is no whole number from min to max.")
    inputs.checked_keys(name, (low, high))
    return DecisionVariable(name=name, keys=keys, low=low, high=high, is_integer=allowed.integer)
