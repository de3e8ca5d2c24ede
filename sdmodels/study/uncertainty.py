"""The uncertain inputs of a study."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, Problems
from sdmodels.files import limits
from sdmodels.files.toml import Origin
from sdmodels.model.syntax import canonical
from sdmodels.study.components import Part
from sdmodels.study.distributions import Distribution, distribution
from sdmodels.study.inputs import Inputs
from sdmodels.study.schema import Definition
from sdmodels.study.vsc import read_vsc

Columns = dict[str, FloatArray]  # by key, a value for each run


@dataclass(frozen=True)
class Uncertain:
    """One input, or a group that varies together. `draw` takes a row of chances for each run."""

    name: str
    keys: tuple[str, ...]
    description: str
    dimensions: int
    draw: Callable[[FloatArray], Columns]


@dataclass(frozen=True, kw_only=True)
class InputDemand:
    """What an analysis asks of the uncertain inputs."""

    needs_some: bool = False
    most: int | None = None  # if it can take fewer than a study may list
    limited_by: str = ""  # the key of its section that sets that limit


def dimensions(uncertain: Sequence[Uncertain]) -> int:
    return sum(one.dimensions for one in uncertain)


def split_by_input(uncertain: Sequence[Uncertain], cube: FloatArray) -> list[FloatArray]:
    """Each input's own columns."""
    ends = np.cumsum([one.dimensions for one in uncertain])
    return [cube[:, end - one.dimensions : end] for one, end in zip(uncertain, ends, strict=True)]


def draw_inputs(uncertain: Sequence[Uncertain], cube: FloatArray) -> Columns:
    pairs = zip(uncertain, split_by_input(uncertain, cube), strict=True)
    return {key: values for one, chances in pairs for key, values in one.draw(chances).items()}


def _alike(keys: Sequence[str], spread: Distribution, chances: FloatArray) -> Columns:
    return dict.fromkeys(keys, spread.quantile(chances[:, 0]))


def _jointly(keys: Mapping[str, str], draw: Callable[[FloatArray], Columns], chances: FloatArray) -> Columns:
    return {keys[name]: values for name, values in draw(np.clip(chances, 1e-9, 1 - 1e-9)).items()}


def resolve_uncertain(
    definition: Definition,
    parts: Sequence[Part],
    inputs: Inputs,
    demands: Mapping[str, InputDemand],
    origin: Origin,
    problems: Problems,
) -> list[Uncertain]:
    """Check the uncertain inputs. `demands` has an entry for each analysis of the study, by its name."""
    found = []
    for part in parts:
        if part.fitted and part.fitted.draw:
            named = {name: canonical(part.life[name].name) for name in part.fitted.parameters}
            draw = partial(_jointly, named, part.fitted.draw)
            description = "as its fit allows, the parameters together"
            found.append(Uncertain(f"{part.name}.life", tuple(named.values()), description, len(named), draw))
    listed = []
    if definition.uncertainty_file:
        with problems.at(origin.place("uncertainty")):
            listed += read_vsc(origin.locate(definition.uncertainty_file), problems)
    _refuse_too_many(len(listed) + len(definition.uncertainty), demands, origin)
    for name, table in definition.uncertainty.items():
        with problems.at(place := origin.place("uncertainty", name)):
            inputs.settable_keys(name)
        with problems.at(place):
            listed.append((name, distribution(table), place))
    for name, spread, place in listed:
        with problems.at(place):
            keys = inputs.varied_keys(name)
            if twice := [other.name for other in found if set(keys).intersection(other.keys)]:
                raise InputError(f'"{name}" is uncertain already, as "{twice[0]}". List it once.')
            _check(name, keys, spread, inputs)
            found.append(Uncertain(name, keys, spread.description, 1, partial(_alike, keys, spread)))
    if not (found or listed or definition.uncertainty):
        for analysis, demand in demands.items():
            if demand.needs_some:
                problems.add(
                    "there is nothing to vary. List inputs under [uncertainty].", origin.place(analysis)
                )
    return found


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


def _check(name: str, keys: Sequence[str], spread: Distribution, inputs: Inputs) -> None:
    if not all(map(inputs.is_given, keys)):
        raise InputError(f'"{name}" is computed from other variables. Make one of those uncertain instead.')
    if parameter := inputs.parameters.get(keys[0]):
        for end in spread.quantile(np.array([1e-6, 1 - 1e-6])):
            if not parameter.domain.holds(end):
                raise InputError(
                    f"{parameter.name} must be {parameter.domain.words}, but this reaches {end:.3g}. "
                    "Limit it with min and max."
                )
