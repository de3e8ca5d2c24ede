"""`for_each`: one block of the study file stands for a component for each element of a subscript range."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sdmodels.errors import InputError, Place, Problems, listing, suggestion
from sdmodels.model.flat import Flat
from sdmodels.model.slots import element_key
from sdmodels.model.syntax import canonical

_SUBSCRIPTED_NAME = re.compile(r"(?P<base>.*)\[(?P<subscripts>[^\[\]]*)\]\s*", re.DOTALL)


@dataclass(frozen=True, kw_only=True)
class RangeElement:
    """One element of the range that `for_each` names. Both names are spelled as the model spells them."""

    range_name: str
    name: str


def range_elements(range_name: str, flat: Flat) -> list[RangeElement]:
    """The elements of a subscript range, in the model's order."""
    subscripts = flat.subscripts
    key = canonical(range_name)
    if key not in subscripts.ranges:
        raise InputError(f'the model has no subscript range "{range_name}".{_range_hint(range_name, flat)}')
    return [
        RangeElement(range_name=subscripts.spelling[key], name=subscripts.spelling[element])
        for element in subscripts.ranges[key]
    ]


def _range_hint(range_name: str, flat: Flat) -> str:
    subscripts = flat.subscripts
    known = [subscripts.spelling[key] for key in subscripts.ranges]
    if not known:
        return " Define one in Vensim, or remove for_each."
    if canonical(range_name) in subscripts.spelling:
        return f' It is an element. Name its range, "{subscripts.family_name(range_name)}".'
    return suggestion(range_name, known) or f" It has {listing(known)}."


def split_subscripts(name: str) -> tuple[str, tuple[str, ...]]:
    """The name "Age[North, Pump]" gives "Age" and its two subscripts."""
    subscripted = _SUBSCRIPTED_NAME.fullmatch(name)
    if not subscripted:
        return name, ()
    return subscripted["base"].strip(), tuple(map(str.strip, subscripted["subscripts"].split(",")))


def name_for_element(name: str, element: RangeElement, flat: Flat) -> str:
    """The name of a model variable, with the element in place of its range among the subscripts."""
    base, subscripts = split_subscripts(name)
    key = canonical(name)
    if key in flat.elements:
        raise InputError(f'"{name}" has subscripts.{_subscript_advice(key, element, flat)}')
    if key in flat.variables or canonical(base) not in flat.elements:
        return name  # it needs no element, or is unknown and will be reported as it is written
    elements = [_element_for(subscript, subscripts, element, flat) for subscript in subscripts]
    return element_key(base, tuple(elements))


def _subscript_advice(key: str, element: RangeElement, flat: Flat) -> str:
    variables = [flat.variables[element_name] for element_name in flat.elements[key]]
    for variable in variables:
        if element.name in variable.elements:
            return f' Write them, as in "{name_with_range(variable.name, element)}".'
    return f" Name one element: {listing((variable.name for variable in variables), most=3)}."


def _element_for(subscript: str, subscripts: Sequence[str], element: RangeElement, flat: Flat) -> str:
    """The element that a subscript stands for. Copied and mapped ranges follow Vensim's rules."""
    ranges = flat.subscripts.ranges
    key = canonical(subscript)
    range_key = canonical(element.range_name)
    if key not in ranges:
        return subscript
    try:
        return flat.subscripts.spelling[flat.subscripts.element(key, {range_key: canonical(element.name)})]
    except InputError:
        # A block for a subrange may write the name of the whole range, as the model's equations do.
        is_whole_range = ranges[range_key].keys() <= ranges[key].keys()
        if is_whole_range and range_key not in map(canonical, subscripts):
            return element.name
        raise InputError(
            f'"{subscript}" is a subscript range, but for_each runs over "{element.range_name}". '
            f'Name one element of "{subscript}" in its place.'
        ) from None


def name_with_range(name: str, element: RangeElement) -> str:
    """The reverse of `name_for_element`, so that one message can speak for all elements."""
    base, subscripts = split_subscripts(name)
    if element.name not in subscripts:
        return name
    general = [element.range_name if subscript == element.name else subscript for subscript in subscripts]
    return element_key(base, tuple(general))


class ElementProblems(Problems):
    """Passes on the problems of one element, except at a key where another element has had one already.

    All elements of a block share `reporters`, which holds the first element with a problem at each place.
    """

    def __init__(self, problems: Problems, element: str, reporters: dict[Place | None, str]) -> None:
        super().__init__()
        self._study_problems = problems
        self._element = element
        self._reporters = reporters

    def add(self, text: str, place: Place | None = None) -> None:
        if self._reporters.setdefault(place, self._element) == self._element:
            self._study_problems.add(text, place)
