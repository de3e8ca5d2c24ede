"""Checks [optimise]: what to vary, what for, and within which limits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, Problems
from sdmodels.files.toml import Origin
from sdmodels.study.analyses.optimise.keys import Limits, Optimise, Range
from sdmodels.study.inputs import Inputs
from sdmodels.study.roles import output_named
from sdmodels.study.scenarios import Case, select_cases


@dataclass(frozen=True)
class DecisionVariable:
    """The optimiser moves a coordinate from `low` to `high`. For listed values, that is their position."""

    name: str
    keys: tuple[str, ...]
    low: float
    high: float
    is_integer: bool
    listed_values: tuple[float, ...] = ()

    @property
    def is_yes_or_no(self) -> bool:
        return self.is_integer and (self.listed_values or (self.low, self.high)) == (0, 1)

    def value(self, coordinate: FloatArray) -> FloatArray:
        return (
            np.array(self.listed_values)[np.rint(coordinate).astype(int)]
            if self.listed_values
            else coordinate
        )

    def coordinate(self, value: float) -> float:
        """The nearest that is allowed."""
        if self.listed_values:
            return float(np.abs(np.array(self.listed_values) - value).argmin())
        return min(max(round(value) if self.is_integer else value, self.low), self.high)


@dataclass(frozen=True)
class Goal:
    output: str
    sign: int  # 1 to minimise, -1 to maximise
    variables: Sequence[DecisionVariable]
    limits: Mapping[str, tuple[float, float]]  # by output
    scenarios: Sequence[str]


def resolve_goal(
    section: Optimise,
    outputs: Sequence[str],
    cases: Sequence[Case],
    inputs: Inputs,
    origin: Origin,
    problems: Problems,
) -> Goal:
    output, scenarios = outputs[0], []
    limits: dict[str, tuple[float, float]] = {}
    choices: list[DecisionVariable] = []
    with problems.at(origin.place("optimise")):
        if (section.minimise is None) == (section.maximise is None):
            raise InputError('name one output to improve, as in minimise = "Total Cost", or with maximise.')
        output = output_named(section.minimise or section.maximise or "", outputs)
    for name, given in section.vary.items():
        with problems.at(origin.place("optimise", "vary", name)):
            choice = _choice(name, given, inputs)
            if any(set(choice.keys).intersection(other.keys) for other in choices):
                raise InputError(f'"{name}" is listed twice.')
            choices.append(choice)
    for name, bounds in section.subject_to.items():
        with problems.at(origin.place("optimise", "subject_to", name)):
            if (limited := output_named(name, outputs)) in limits:
                raise InputError(f'"{limited}" is listed twice. Give min and max in one entry.')
            if bounds.min is not None and bounds.min == bounds.max:
                raise InputError(
                    "a search cannot meet one value exactly. Leave some room between min and max."
                )
            limits[limited] = _ends(bounds)
    with problems.at():
        scenarios = select_cases(cases, section.scenarios, origin.place("optimise", "scenarios"))
    return Goal(output, -1 if section.maximise else 1, choices, limits, [case.name for case in scenarios])


def _ends(limits: Limits) -> tuple[float, float]:
    if limits.min is None and limits.max is None:
        raise InputError("give min, max or both.")
    low, high = (
        -math.inf if limits.min is None else limits.min,
        math.inf if limits.max is None else limits.max,
    )
    if low > high:
        raise InputError("min must not be above max.")
    return low, high


def _choice(name: str, given: Range, inputs: Inputs) -> DecisionVariable:
    inputs.varied_keys(name)
    if given.values:
        if given.model_fields_set != {"values"}:
            raise InputError("give either values, or min and max.")
        listed = tuple(sorted(set(given.values)))
        return DecisionVariable(name, inputs.checked_keys(name, listed), 0, len(listed) - 1, True, listed)
    if given.min is None or given.max is None:
        raise InputError("give min and max, or a list such as values = [0, 1].")
    low, high = _ends(given)
    if given.integer:
        low, high = float(math.ceil(low)), float(math.floor(high))
        if low > high:
            raise InputError("there is no whole number from min to max.")
    return DecisionVariable(name, inputs.checked_keys(name, (low, high)), low, high, given.integer)
