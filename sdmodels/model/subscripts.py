"""Subscript ranges: their elements, subranges, copies and mappings.

A subrange holds some of the elements of a larger range, its family. A copy (`copy <-> range`) has the same
elements under another name. A mapping (`range: a, b -> target`) lets an equation over the target use the
range on its right-hand side.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

from sdmodels.errors import InputError, Problems
from sdmodels.files import limits
from sdmodels.model.functions import FUNCTIONS
from sdmodels.model.hints import Hints
from sdmodels.model.syntax import Call, Expression, Name, Operation, SubscriptRange, canonical, walk

# The element that each range stands for. A range that is summed over has the key "range!".
Binding = Mapping[str, str]


def mentioned_names(expressions: Sequence[Expression]) -> set[str]:
    """The canonical name of every variable, function and subscript in the expressions."""
    parts = (part for expression in expressions for part in walk(expression) if isinstance(part, Name | Call))
    return {canonical(name) for part in parts for name in (part.name, *part.subscripts)}


def marked_ranges(expressions: Sequence[Expression]) -> list[str]:
    """The ranges marked "!", from left to right, less those that belong to an inner sum."""
    marked: dict[str, None] = {}
    stack = list(reversed(expressions))
    while stack:
        part = stack.pop()
        if isinstance(part, Name | Call):
            marked.update((canonical(name), None) for name in part.subscripts if name.endswith("!"))
        if isinstance(part, Operation | Call) and not _is_sum(part):
            stack += reversed(part.arguments)
    return list(marked)


def _is_sum(expression: Expression) -> bool:
    """Whether this calls SUM, or another function that runs over the ranges marked "!"."""
    if not isinstance(expression, Call):
        return False
    function = FUNCTIONS.get(canonical(expression.name))
    return function is not None and "v" in function.kinds


class Subscripts:
    """The subscript ranges of a model. `read_members` reads a range that is defined by a spreadsheet.

    Attributes
    ----------
    ranges : the elements of each range, with their positions. All these names are canonical.
    spelling : each range and element as it is written, by its canonical name.
    """

    def __init__(
        self, ranges: Sequence[SubscriptRange], read_members: Callable[[Call], list[str]], problems: Problems
    ) -> None:
        self.ranges: dict[str, dict[str, int]] = {}
        self.spelling: dict[str, str] = {}
        self._definitions: dict[str, SubscriptRange] = {}
        # By range and then by target: the element of the range that goes with each element of the target.
        self._mappings: dict[str, dict[str, dict[str, str]]] = {}
        # By (range, target): the element of the target for each element of the range, where that is unique.
        self._inverse_mappings: dict[tuple[str, str], dict[str, str]] = {}
        self._inclusions: dict[tuple[str, str, str], bool] = {}
        self._families: dict[str, str] = {}
        self._hint = Hints()

        for definition in ranges:
            if self._definitions.setdefault(canonical(definition.name), definition) is not definition:
                problems.add(f'the subscript range "{definition.name}" is defined twice.', definition.place)
        element_count = 0
        for key, definition in self._definitions.items():
            with problems.at(definition.place):
                # `read_members` is passed on, not kept: its open workbooks cannot be sent to a cluster.
                element_count += len(self._expand_range(key, (), read_members))
            if element_count > limits.ELEMENTS:
                raise InputError(
                    f"the subscript ranges have more than {limits.ELEMENTS:,} elements. Use fewer.",
                    definition.place,
                )
        for key, definition in self._definitions.items():
            with problems.at(definition.place):
                for target, order in definition.mappings:
                    self._add_mapping(key, target, order)

    def _expand_range(
        self, key: str, enclosing: tuple[str, ...], read_members: Callable[[Call], list[str]]
    ) -> list[str]:
        """The elements of a range, with those of each subrange in its place."""
        definition = self._definitions[key]
        if key in enclosing:
            raise InputError(f'the subscript range "{definition.name}" contains itself.')
        if len(enclosing) >= limits.NESTING:
            raise InputError(
                f"subscript ranges are nested more than {limits.NESTING} deep. List their elements."
            )
        if key in self.ranges:
            return list(self.ranges[key])
        written = definition.members
        members = read_members(written) if isinstance(written, Call) else written
        elements = []
        for member in members:
            name = canonical(member)
            self.spelling.setdefault(name, member)
            # A range may have the name of its only element.
            is_subrange = name in self._definitions and (name != key or len(members) > 1)
            if is_subrange:
                elements += self._expand_range(name, (*enclosing, key), read_members)
            elif definition.is_copy:
                raise self._unknown_range(member)
            else:
                elements.append(name)
            if len(elements) > limits.ELEMENTS:
                raise InputError(
                    f'"{definition.name}" has more than {limits.ELEMENTS:,} elements. Use fewer.'
                )
        self.spelling[key] = definition.name
        self.ranges[key] = {element: position for position, element in enumerate(dict.fromkeys(elements))}
        if len(self.ranges[key]) < len(elements) or not elements:
            raise InputError(f'the subscript range "{definition.name}" is empty or repeats an element.')
        return elements

    def _unknown_range(self, name: str) -> InputError:
        return InputError(f'there is no subscript range "{name}".{self._hint(name, self._definitions)}')

    def _add_mapping(self, key: str, target: str, order: Sequence[str]) -> None:
        """Record the mapping `range -> (target: order)`, in both directions."""
        if canonical(target) not in self._definitions:
            raise self._unknown_range(target)
        elements = list(self.ranges.get(key, ()))
        groups = self._target_groups(target, order, len(elements))
        strays = set(itertools.chain.from_iterable(groups)).difference(self.members(target))
        if strays:
            raise InputError(f'"{self.spelling[min(strays)]}" is not an element of "{target}".')
        if len(groups) != len(elements):
            raise InputError(
                f'"{self._definitions[key].name}" has {len(elements)} elements, '
                f'but maps to {len(groups)} of "{target}".'
            )
        mapping: dict[str, str] = {}
        for element, group in zip(elements, groups, strict=True):
            mapping.update(dict.fromkeys(group, element))
        self._mappings.setdefault(key, {})[canonical(target)] = mapping
        uses = Counter(mapping.values())
        self._inverse_mappings[key, canonical(target)] = {
            element: target_element for target_element, element in mapping.items() if uses[element] == 1
        }

    def _target_groups(self, target: str, order: Sequence[str], count: int) -> list[list[str]]:
        """The target's elements in `count` groups, if possible: one for each element of the mapped range."""
        target_elements = self.members(target)
        if order:
            groups = [self.members(name) for name in order]
        else:
            groups = [[element] for element in target_elements]
            written = self._definitions[canonical(target)].members
            if len(groups) != count and isinstance(written, tuple):
                # The target may be written as one subrange for each element of the mapped range.
                groups = [self.members(name) for name in written]
        if len(groups) != count and sum(map(len, groups)) == count:
            groups = [[element] for group in groups for element in group]
        return groups

    def members(self, name: str) -> list[str]:
        """The elements of a range, or the one element of that name."""
        key = canonical(name)
        if key not in self.spelling:
            raise InputError(f'there is no subscript "{name}".{self._hint(name, self.spelling.values())}')
        return list(self.ranges.get(key, [key]))

    def count(self, name: str) -> int:
        """The number of elements, as ELMCOUNT gives it."""
        return len(self.ranges.get(canonical(name)) or self.members(name))

    def shape(self, names: Sequence[str]) -> tuple[int, ...]:
        """The length of each range among these subscripts."""
        return tuple(len(self.ranges[key]) for key in map(canonical, names) if key in self.ranges)

    def excepted(self, groups: Sequence[Sequence[str]]) -> set[tuple[str, ...]]:
        """The combinations of elements that the brackets after :EXCEPT: cover."""
        return {elements for group in groups for elements, _ in self.bindings(group)}

    def bindings(self, names: Sequence[str]) -> Iterator[tuple[tuple[str, ...], dict[str, str]]]:
        """Each combination of elements that the subscripts cover, with its binding, in row-major order."""
        keys = [canonical(name) for name in names]
        choices = [self.members(name.rstrip("!")) for name in names]
        if math.prod(map(len, choices)) > limits.ELEMENTS:
            raise InputError(f"these subscripts cover more than {limits.ELEMENTS:,} elements. Use fewer.")
        ranges = [key for key in keys if key.rstrip("!") in self.ranges]
        if len(set(ranges)) < len(ranges):
            raise InputError("a subscript range stands twice on the left. Use a copy of it (copy <-> range).")
        for elements in itertools.product(*choices):
            binding = {key: element for key, element in zip(keys, elements, strict=True) if key in ranges}
            yield elements, binding

    def element(self, name: str, binding: Binding) -> str:
        """The element that a subscript on the right-hand side stands for."""
        key = canonical(name)
        if key in binding:
            return binding[key]
        if key.endswith("!"):
            raise InputError(f'"{name}" is marked with "!" outside SUM or a similar function.')
        if key not in self.ranges:
            return self.members(name)[0]
        element = self._mapped_element(key, binding)
        if element is None:
            raise InputError(f'the range "{name}" is not on the left-hand side, nor mapped to one that is.')
        return element

    def _mapped_element(self, key: str, binding: Binding) -> str | None:
        """The element of a range that is not on the left-hand side, by the first rule that applies."""
        mappings = self._mappings.get(key, {})
        left_side = [(left, element) for left, element in binding.items() if not left.endswith("!")]
        # The range maps to one on the left.
        for left, element in left_side:
            if element in mappings.get(left, ()):
                return mappings[left][element]
        # It is a copy of one on the left, or the reverse, or both are copies of a third.
        for left, element in left_side:
            if self._original(left) == self._original(key):
                return element
        # It maps to a range of which one on the left is a subrange or a copy.
        for left, element in left_side:
            for target, mapping in mappings.items():
                if self._is_within(left, key, target):
                    return mapping[element]
        # One on the left maps to it.
        for left, element in left_side:
            inverse = self._inverse_mappings.get((left, key), {})
            if element in inverse:
                return inverse[element]
        # It is a copy of a range of which one on the left is a subrange.
        for left, element in left_side:
            if self._definitions[key].is_copy and self._is_within(left, key):
                return element
        return None

    def _is_within(self, inner: str, key: str, target: str = "") -> bool:
        """Whether `inner` lies within the range `key`, or within the part of `target` that `key` maps to."""
        if (inner, key, target) not in self._inclusions:
            outer = self._mappings[key][target].keys() if target else self.ranges[key].keys()
            self._inclusions[inner, key, target] = self.ranges[inner].keys() <= outer
        return self._inclusions[inner, key, target]

    def _original(self, key: str) -> str:
        """The range that this one copies, directly or through other copies, or else itself."""
        definition = self._definitions[key]
        if not definition.is_copy:
            return key
        assert isinstance(definition.members, tuple)
        return self._original(canonical(definition.members[0]))

    def family(self, key: str) -> dict[str, int]:
        """The largest range that holds this range or element. Of several, it is the first in the file."""
        if key not in self._families:
            elements = self.ranges.get(key, {key: 0}).keys()
            supersets = [
                other for other in self._definitions if elements <= self.ranges.get(other, {}).keys()
            ]
            if not supersets:
                raise InputError(f'the range of "{self.spelling[key]}" could not be read.')
            self._families[key] = max(supersets, key=lambda other: len(self.ranges[other]))
        return self.ranges[self._families[key]]

    def family_name(self, name: str) -> str:
        """The name of a subscript's family, as it is written."""
        self.members(name)  # refuses an unknown name
        self.family(canonical(name))
        return self.spelling[self._families[canonical(name)]]
