"""Warnings: what runs, but may not be what the modeller meant."""

from collections.abc import Collection, Iterator, Mapping

from sdmodels.errors import Problem
from sdmodels.model.flat import Flat
from sdmodels.model.syntax import CONTROLS, Call, Name, canonical, walk
from sdmodels.model.units import unit_problems

# Vensim itself reads these variables, so they count as used.
_SPECIAL_VARIABLES = ("noise seed", "noise rng", "absolute tolerance", "relative tolerance", "rc start time")


def lint(flat: Flat, coupled: Flat | None = None, outputs: Collection[str] = ()) -> list[Problem]:
    """The mismatched units and the unused variables of a model, in the order of their lines.

    In a study, a variable counts as used if the `coupled` model reads it, or if it is among the `outputs`.
    """
    unused = list(_unused(flat, ()))
    if coupled:
        unused_when_coupled = set(_unused(coupled, outputs))
        unused = [problem for problem in unused if problem in unused_when_coupled]
    problems = [*unit_problems(flat), *unused]
    return sorted(problems, key=lambda problem: (problem.place and problem.place.line) or 0)


def _used_names(flat: Flat, outputs: Collection[str]) -> set[str]:
    """The canonical names that something reads. An equation that reads its own variable does not count."""
    used = {*CONTROLS, *_SPECIAL_VARIABLES}
    used.update(canonical(flat.variables[key].equation.name) for key in outputs)
    for subscript_range in flat.source.ranges:
        if isinstance(subscript_range.members, Call):
            parts = walk(subscript_range.members)
            used.update(canonical(part.name) for part in parts if isinstance(part, Name))
    for equation in flat.source.all_equations():
        references = (part for part in equation.walk() if isinstance(part, Name | Call))
        names = {canonical(reference.name).removesuffix("$") for reference in references}
        used |= names - {canonical(equation.name)}
    return used


def _unused(flat: Flat, outputs: Collection[str]) -> Iterator[Problem]:
    used = _used_names(flat, outputs)
    for equation in flat.source.equations:
        if canonical(equation.name) not in used and equation.span and not equation.supplementary:
            used.add(canonical(equation.name))  # so that a variable with several equations is named once
            text = f'"{equation.name}" is unused. If it is a result, mark it as Supplementary in Vensim.'
            yield Problem(text, equation.place)


def out_of_range(flat: Flat, values: Mapping[str, float]) -> Iterator[str]:
    """A note for each value outside the range that the model gives its variable."""
    for key, value in values.items():
        variable = flat.variables[key]
        low, high = variable.equation.limits
        if (low is not None and value < low) or (high is not None and value > high):
            limits = ", ".join("?" if limit is None else f"{limit:g}" for limit in (low, high))
            yield f'"{variable.name}" is set to {value:g}, outside its range [{limits}] in the model.'
