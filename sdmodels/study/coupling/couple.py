"""Adds each component's equations to a model, and redefines the variables that the components drive."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sdmodels.errors import Place
from sdmodels.model.flat import Flat
from sdmodels.model.redefine import redefined
from sdmodels.model.syntax import Equation, Expression, Name, Number, Source
from sdmodels.study.components.part import Part
from sdmodels.study.coupling.cohorts import Chain
from sdmodels.study.coupling.expected import ExpectedModeWriter
from sdmodels.study.coupling.monte_carlo import HISTORY, MonteCarloWriter
from sdmodels.study.coupling.writer import conversion_factor, sum_of


def couple(flat: Flat, parts: Sequence[Part], chains: Mapping[str, Chain] | None) -> Source:
    """The model's equations with those of the components added.

    Parameters
    ----------
    flat : the model.
    parts : the components, checked against that model.
    chains : for expected mode, the chain of age cohorts of each component, by name. A component that is left
        out gets the coarsest chain. None asks for Monte Carlo mode.
    """
    added: list[Equation] = []
    for part in parts:
        if chains is None:
            added += MonteCarloWriter(flat, part).write()
        else:
            added += ExpectedModeWriter(flat, part, chains.get(part.name, ())).write()

    redefinitions = _driven_expressions(parts)
    # Several components may drive one variable, and their sum is converted once.
    converting_parts = {key: part for part in parts for key in part.driven_units}
    for number, (key, part) in enumerate(converting_parts.items(), start=1):
        factor = conversion_factor(
            part.variable(f"driven variable {number}"), part.driven_units[key], part.place
        )
        added.append(factor)
        redefinitions[key] /= Name(factor.name)

    if chains is None:
        place = Place(flat.source.path)
        added.append(Equation(HISTORY, Number(0), place, internal=True))
        # The model's own RANDOM functions get new numbers in each history too.
        if "noise seed" in flat.variables:
            redefinitions["noise seed"] = Name(HISTORY)
        else:
            added.append(Equation("NOISE SEED", Name(HISTORY), place, internal=True))

    source = redefined(flat, redefinitions)
    return replace(source, equations=(*source.equations, *added))


def _driven_expressions(parts: Sequence[Part]) -> dict[str, Expression]:
    """For the key of each driven variable: the sum of the failure rates that drive it, or a mean age."""
    terms: dict[str, list[Expression]] = {}
    for part in parts:
        for failure_class in part.classes:
            if failure_class.drives:
                rate = Name(part.variable(f"{failure_class.name} failures"))
                terms.setdefault(failure_class.drives, []).append(rate)
        if part.drives_age:
            terms[part.drives_age] = [Name(part.variable("mean age"))]
    return {key: sum_of(summands) for key, summands in terms.items()}
