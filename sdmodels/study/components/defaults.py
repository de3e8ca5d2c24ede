"""The numbers of a population that a block leaves out, but that the study sets, varies or optimises.

A block with none of a population's keys is coupled as a single unit, which is cheaper. So `count`,
`additions`, `replace.at_age` and `replace.limit` become variables of the model only if the study names them.
"""

import re
from collections.abc import Collection, Iterable, Mapping

from sdmodels.model.syntax import canonical
from sdmodels.study.components.part import ADDITIONS, AT_AGE, COUNT, LIMIT, NO_LIMIT, POPULATION_NUMBERS, Part
from sdmodels.study.schema import Component

_SUBSCRIPTS = re.compile(r"\[[^\[\]]*\]")


def with_named_defaults(components: Mapping[str, Component], names: Iterable[str]) -> dict[str, Component]:
    """The blocks, with the default written in for each omitted number that is among the `names`.

    If one element of a `for_each` is named, all elements get the default.
    """
    keys = {canonical(name) for name in names}
    keys |= {_SUBSCRIPTS.sub("", key) for key in keys}
    completed = {}
    for name, component in components.items():
        named = [key for key in POPULATION_NUMBERS if canonical(f"{name}.{key}") in keys]
        completed[name] = _with_defaults(component, named)
    return completed


def _with_defaults(component: Component, named: Collection[str]) -> Component:
    if component.age is not None:
        return component
    defaults: dict[str, object] = {}
    if COUNT in named and component.count is None and component.units is None:
        defaults["count"] = 1.0
    if ADDITIONS in named and component.additions is None:
        defaults["additions"] = 0.0
    policy = component.replace
    if policy:
        if AT_AGE in named and policy.at_age is None:
            policy = policy.model_copy(update={"at_age": 0.0})
        if LIMIT in named and policy.limit is None:
            policy = policy.model_copy(update={"limit": NO_LIMIT})
        defaults["replace"] = policy
    return component.model_copy(update=defaults)


def absent_numbers(part: Part) -> dict[str, str]:
    """The numbers that this component cannot have, by their keys in a block, each with the reason."""
    block = f"[components.{part.block_name}]"
    if part.has_model_age:
        reason = f'{block} takes the age of a single unit from the model, with "age". Remove "age" to use it.'
        return dict.fromkeys(POPULATION_NUMBERS, reason)
    reasons: dict[str, str] = {}
    if part.register:
        reason = f"{block} has its units and their ages from {part.register.path.name}. Change that file."
        reasons |= dict.fromkeys((COUNT, "initial_age"), reason)
    if not part.is_replaced:
        reason = f"{block} has no planned replacement. Add, say, replace = {{ at_age = 50 }} there."
        reasons |= dict.fromkeys((AT_AGE, LIMIT), reason)
    return reasons
