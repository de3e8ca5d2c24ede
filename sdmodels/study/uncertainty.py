"""The uncertain inputs of a study, and how a sample of the unit hypercube becomes their values.

A sample has a row for each run and a column for each dimension, and its numbers lie between 0 and 1. An
ordinary input takes one column. The parameters of a fitted life are correlated, so together they are one
input with a column for each. Different inputs are independent.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, Problems
from sdmodels.files import limits
from sdmodels.files.toml import Origin
from sdmodels.lifetimes.laws import Domain
from sdmodels.model.syntax import canonical
from sdmodels.study.components.part import WHOLE_UNITS, Part
from sdmodels.study.distributions import Distribution, distribution
from sdmodels.study.inputs import Inputs
from sdmodels.study.schema import Definition
from sdmodels.study.vsc import ListedInput, read_vsc

Columns = dict[str, FloatArray]  # by key, a value for each run

# A fit turns uniform numbers into normal scores. These are infinite at 0 and 1, so the numbers keep clear.
_FIT_TAIL_MARGIN = 1e-9
# A component's parameter must stay in its domain, except in tails that each have this probability.
_NEGLIGIBLE_TAIL = 1e-6


@dataclass(frozen=True, kw_only=True)
class Uncertain:
    """An uncertain input, or a group of parameters that vary together."""

    name: str
    keys: tuple[str, ...]  # of the variables that it sets
    description: str  # of its distribution, for the report
    dimensions: int  # the number of columns that it takes in a sample
    draw: Callable[[FloatArray], Columns]  # from those columns to the values of its variables
    distribution: Distribution | None = None  # unless it is a group
    is_smooth: bool = True  # false if `draw` picks from a sample, so that its values jump
    is_count: bool = False  # whether each draw is rounded to a whole number of units


@dataclass(frozen=True, kw_only=True)
class InputDemand:
    """What an analysis asks of the uncertain inputs."""

    needs_some: bool = False
    supplies_some: bool = False  # whether it adds uncertain inputs of its own before the scenarios run
    most: int | None = None  # if it can take fewer than a study may list
    limited_by: str = ""  # the key of its section that sets that limit


def dimensions(uncertain: Sequence[Uncertain]) -> int:
    """The number of columns in a sample of these inputs."""
    return sum(uncertain_input.dimensions for uncertain_input in uncertain)


def split_by_input(uncertain: Sequence[Uncertain], sample: FloatArray) -> list[FloatArray]:
    """The columns of the sample that belong to each input."""
    pieces = []
    start = 0
    for uncertain_input in uncertain:
        end = start + uncertain_input.dimensions
        pieces.append(sample[:, start:end])
        start = end
    return pieces


def draw_inputs(uncertain: Sequence[Uncertain], sample: FloatArray) -> Columns:
    """The values of the model's variables in each row of the sample."""
    columns: Columns = {}
    for uncertain_input, uniforms in zip(uncertain, split_by_input(uncertain, sample), strict=True):
        columns.update(uncertain_input.draw(uniforms))
    return columns


def normal_scores(draws: FloatArray) -> FloatArray:
    """Each column, with its values replaced by the normal quantiles of their ranks."""
    from scipy.special import ndtri
    from scipy.stats import rankdata

    return np.asarray(ndtri((rankdata(draws, axis=0) - 0.5) / len(draws)))


def resolve_uncertain(
    definition: Definition,
    parts: Sequence[Part],
    inputs: Inputs,
    demands: Mapping[str, InputDemand],
    origin: Origin,
    problems: Problems,
) -> list[Uncertain]:
    """Check the uncertain inputs, and return them in the order of their columns: fitted lives come first.

    `demands` has an entry for each analysis of the study, by its name.
    """
    uncertain = _uncertain_lives(parts)
    listed_inputs = _listed_inputs(definition, inputs, demands, origin, problems)
    listed_names = [listed.name for listed in listed_inputs]
    for listed in listed_inputs:
        with problems.at(listed.place):
            uncertain.append(_checked_input(listed, listed_names, inputs, earlier=uncertain))

    are_supplied = any(demand.supplies_some for demand in demands.values())
    if not (uncertain or listed_inputs or definition.uncertainty or are_supplied):
        for analysis, demand in demands.items():
            if demand.needs_some:
                problems.add(
                    "there is nothing to vary. List inputs under [uncertainty].", origin.place(analysis)
                )
    return uncertain


def uncertain_names(definition: Definition, origin: Origin) -> list[str]:
    """The names of the listed inputs, unchecked. `resolve_uncertain` reports any fault in a .vsc file."""
    names = list(definition.uncertainty)
    if definition.uncertainty_file:
        with suppress(InputError):
            names += [
                listed.name for listed in read_vsc(origin.locate(definition.uncertainty_file), Problems())
            ]
    return names


def _uncertain_lives(parts: Sequence[Part]) -> list[Uncertain]:
    """An input for each fitted life whose uncertainty the study asks for.

    The components of a `for_each` share one fit, so they all get the same draw.
    """
    parts_by_block: dict[str, list[Part]] = {}
    for part in parts:
        parts_by_block.setdefault(part.block_name, []).append(part)
    lives = []
    for block_name, block_parts in parts_by_block.items():
        fitted = block_parts[0].fitted
        if not (fitted and fitted.draw):
            continue
        keys_by_parameter = {
            name: [canonical(part.life_numbers[name].name) for part in block_parts] for name in fitted.drawn
        }
        life = Uncertain(
            name=f"{block_name}.life",
            keys=tuple(key for keys in keys_by_parameter.values() for key in keys),
            description="as its fit allows, the parameters together",
            dimensions=fitted.dimensions,
            draw=partial(_draw_from_fit, keys_by_parameter, fitted.draw),
        )
        lives.append(life)
    return lives


def _draw_from_fit(
    keys_by_parameter: Mapping[str, Sequence[str]],
    draw_parameters: Callable[[FloatArray], Columns],
    uniforms: FloatArray,
) -> Columns:
    parameters = draw_parameters(np.clip(uniforms, _FIT_TAIL_MARGIN, 1 - _FIT_TAIL_MARGIN))
    return {key: values for name, values in parameters.items() for key in keys_by_parameter[name]}


def _listed_inputs(
    definition: Definition,
    inputs: Inputs,
    demands: Mapping[str, InputDemand],
    origin: Origin,
    problems: Problems,
) -> list[ListedInput]:
    """The inputs of the study's .vsc file, or of its [uncertainty], whose distributions can be read."""
    listed = []
    if definition.uncertainty_file:
        with problems.at(origin.place("uncertainty")):
            listed += read_vsc(origin.locate(definition.uncertainty_file), problems)
    _refuse_too_many(len(listed) + len(definition.uncertainty), demands, origin)
    for name, table in definition.uncertainty.items():
        place = origin.place("uncertainty", name)
        # The name is checked on its own, so that a fault in the distribution does not hide one in the name.
        with problems.at(place):
            inputs.settable_keys(name)
        with problems.at(place):
            listed.append(ListedInput(name=name, distribution=distribution(table), place=place))
    return listed


def _refuse_too_many(count: int, demands: Mapping[str, InputDemand], origin: Origin) -> None:
    most = limits.UNCERTAIN_INPUTS
    reason = ""
    for demand in demands.values():
        if demand.most is not None and demand.most < most:
            most = demand.most
            reason = f" for {demand.limited_by}"
    if count > most:
        text = f"more than {most:,} inputs are too many{reason}. Keep those that matter."
        raise InputError(text, origin.place("uncertainty"))


def _checked_input(
    listed: ListedInput, listed_names: Sequence[str], inputs: Inputs, earlier: Sequence[Uncertain]
) -> Uncertain:
    name = listed.name
    inputs.varied_keys(name)
    keys = inputs.keys_left_to(name, listed_names)
    for other in earlier:
        if set(keys).intersection(other.keys):
            raise InputError(f'"{name}" is uncertain already, as "{other.name}". List it once.')
    if not all(inputs.is_given(key) for key in keys):
        raise InputError(f'"{name}" is computed from other variables. Make one of those uncertain instead.')

    is_count = not inputs.counts.isdisjoint(keys)
    draw = partial(_draw_from_distribution, keys, listed.distribution, is_count)
    parameter = inputs.parameters.get(keys[0])
    description = listed.distribution.description
    if is_count:
        _check_extremes(f'the count "{name}"', WHOLE_UNITS, draw)
        description += ", rounded to whole units"
        inputs.notes.append(f'"{name}" is a count, so each draw of it is rounded to the nearest whole unit.')
    elif parameter:
        _check_extremes(parameter.name, parameter.domain, draw)
    return Uncertain(
        name=name,
        keys=keys,
        description=description,
        dimensions=1,
        draw=draw,
        distribution=listed.distribution,
        is_count=is_count,
    )


def _check_extremes(subject: str, domain: Domain, draw: Callable[[FloatArray], Columns]) -> None:
    columns = draw(np.array([[_NEGLIGIBLE_TAIL], [1 - _NEGLIGIBLE_TAIL]]))
    for extreme in next(iter(columns.values())):
        if not domain.holds(extreme):
            raise InputError(
                f"{subject} must be {domain.words}, but this reaches {extreme:.3g}. "
                "Limit it with min and max."
            )


def _draw_from_distribution(
    keys: Sequence[str], law: Distribution, is_count: bool, uniforms: FloatArray
) -> Columns:
    """All the elements of a subscripted variable get the same value."""
    values = law.quantile(uniforms[:, 0])
    if is_count:
        values = np.floor(values + 0.5)
    return dict.fromkeys(keys, values)
