"""Subscript ranges: their elements, families and mappings."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

from sdmodels.errors import InputError, Problems
from sdmodels.files import limits
from sdmodels.model.functions import FUNCTIONS
from sdmodels.model.hints import Hints
from sdmodels.model.syntax import Call, Expression, Name, Operation, SubscriptRange, canonical, walk

Binding = Mapping[str, str]  # the element that each range stands for; "range!" within a sum


def mentioned_names(expressions: Sequence[Expression]) -> set[str]:
    """Every variable, function and subscript in them."""
    parts = (part for expression in expressions for part in walk(expression) if isinstance(part, Name | Call))
    return {canonical(name) for part in parts for name in (part.name, *part.subscripts)}


def marked_ranges(expressions: Sequence[Expression]) -> list[str]:
    """The ranges marked "!", from left to right, less those that belong to a sum within."""
    marked: dict[str, None] = {}
    stack = list(reversed(expressions))
    while stack:
        part = stack.pop()
        if isinstance(part, Name | Call):
            marked.update((canonical(name), None) for name in part.subscripts if name.endswith("!"))
        inner = FUNCTIONS.get(canonical(part.name)) if isinstance(part, Call) else None
        if isinstance(part, Operation | Call) and not (inner and "v" in inner.kinds):
            stack += reversed(part.arguments)
    return list(marked)


class Subscripts:
    """All names here are canonical; `spelling` gives them back as written."""

    def __init__(
        self, ranges: Sequence[SubscriptRange], fetch: Callable[[Call], list[str]], problems: Problems
    ) -> None:
        self._written: dict[str, SubscriptRange] = {}
        self._fetch, self._hint = fetch, Hints()
        self._inclusions: dict[tuple[str, str, str], bool] = {}
        self.ranges: dict[str, dict[str, int]] = {}  # the elements of each, with their positions
        self.spelling: dict[str, str] = {}
        # For (range, target): which element of the range goes with each element of the target.
        self._maps: dict[str, dict[str, dict[str, str]]] = {}
        self._inverses: dict[tuple[str, str], dict[str, str]] = {}  # the other way, where that is unique
        for written in ranges:
            if self._written.setdefault(canonical(written.name), written) is not written:
                problems.add(f'the subscript range "{written.name}" is defined twice.', written.place)
        total = 0
        for key, written in self._written.items():
            with problems.at(written.place):
                total += len(self._expand(key, ()))
            if total > limits.ELEMENTS:
                raise InputError(
                    f"the subscript ranges have more than {limits.ELEMENTS:,} elements. Use fewer.",
                    written.place,
                )
        for key, written in self._written.items():
            with problems.at(written.place):
                self._map(key, written)
        self._families: dict[str, str] = {}
        del self._fetch  # it holds open workbooks, which cannot be sent to a cluster

    def _expand(self, key: str, within: tuple[str, ...]) -> list[str]:
        written = self._written[key]
        if key in within:
            raise InputError(f'the subscript range "{written.name}" contains itself.')
        if len(within) >= limits.NESTING:
            raise InputError(
                f"subscript ranges are nested more than {limits.NESTING} deep. List their elements."
            )
        if key not in self.ranges:
            members = self._fetch(written.members) if isinstance(written.members, Call) else written.members
            elements = []
            for member in members:
                self.spelling.setdefault(name := canonical(member), member)
                nested = name in self._written and (name != key or len(members) > 1)
                if written.is_copy and not nested:
                    raise InputError(
                        f'there is no subscript range "{member}".{self._hint(member, self._written)}'
                    )
                elements += self._expand(name, (*within, key)) if nested else [name]
                if len(elements) > limits.ELEMENTS:
                    raise InputError(
                        f'"{written.name}" has more than {limits.ELEMENTS:,} elements. Use fewer.'
                    )
            self.spelling[key] = written.name
            self.ranges[key] = {element: position for position, element in enumerate(dict.fromkeys(elements))}
            if len(self.ranges[key]) < len(elements) or not elements:
                raise InputError(f'the subscript range "{written.name}" is empty or repeats an element.')
        return list(self.ranges[key])

    def _map(self, key: str, written: SubscriptRange) -> None:
        own = list(self.ranges.get(key, ()))
        for target, order in written.mappings:
            if canonical(target) not in self._written:
                raise InputError(
                    f'there is no subscript range "{target}".{self._hint(target, self._written)}'
                )
            elements, parts = self.members(target), self._written[canonical(target)].members
            groups = [self.members(name) for name in order] or [[one] for one in elements]
            if len(groups) != len(own) and not order and isinstance(parts, tuple):
                # The target may be written as one subrange per element of this range.
                groups = [self.members(name) for name in parts]
            if len(groups) != len(own) and sum(map(len, groups)) == len(own):
                groups = [[one] for group in groups for one in group]
            if strays := {one for group in groups for one in group}.difference(elements):
                raise InputError(f'"{self.spelling[min(strays)]}" is not an element of "{target}".')
            if len(groups) != len(own):
                raise InputError(
                    f'"{written.name}" has {len(own)} elements, but maps to {len(groups)} of "{target}".'
                )
            pairs = {theirs: ours for ours, group in zip(own, groups, strict=True) for theirs in group}
            self._maps.setdefault(key, {})[canonical(target)] = pairs
            uses = Counter(pairs.values())
            self._inverses[key, canonical(target)] = {
                ours: theirs for theirs, ours in pairs.items() if uses[ours] == 1
            }

    def members(self, name: str) -> list[str]:
        """The elements of a range, or the one element of that name."""
        key = canonical(name)
        if key not in self.spelling:
            raise InputError(f'there is no subscript "{name}".{self._hint(name, self.spelling.values())}')
        return list(self.ranges.get(key, [key]))

    def count(self, name: str) -> int:
        return len(self.ranges.get(canonical(name)) or self.members(name))

    def shape(self, names: Sequence[str]) -> tuple[int, ...]:
        """The length of each range among these subscripts."""
        return tuple(len(self.ranges[key]) for key in map(canonical, names) if key in self.ranges)

    def excepted(self, groups: Sequence[Sequence[str]]) -> set[tuple[str, ...]]:
        return {elements for group in groups for elements, _ in self.bindings(group)}

    def bindings(self, names: Sequence[str]) -> Iterator[tuple[tuple[str, ...], dict[str, str]]]:
        """Each combination of elements that the subscripts cover, the last varying fastest."""
        keys = [canonical(name) for name in names]
        choices = [self.members(name.rstrip("!")) for name in names]
        if math.prod(map(len, choices)) > limits.ELEMENTS:
            raise InputError(f"these subscripts cover more than {limits.ELEMENTS:,} elements. Use fewer.")
        ranges = [key for key in keys if key.rstrip("!") in self.ranges]
        if len(set(ranges)) < len(ranges):
            raise InputError("a subscript range stands twice on the left. Use a copy of it (copy <-> range).")
        for elements in itertools.product(*choices):
            yield elements, {key: one for key, one in zip(keys, elements, strict=True) if key in ranges}

    def element(self, name: str, binding: Binding) -> str:
        """The element that a subscript on the right-hand side stands for."""
        key = canonical(name)
        if key in binding:
            return binding[key]
        if key.endswith("!"):
            raise InputError(f'"{name}" is marked with "!" outside SUM or a similar function.')
        if key not in self.ranges:
            return self.members(name)[0]
        found = next(self._mapped(key, binding), None)
        if found is None:
            raise InputError(f'the range "{name}" is not on the left-hand side, nor mapped to one that is.')
        return found

    def _mapped(self, key: str, binding: Binding) -> Iterator[str]:
        maps = self._maps.get(key, {})
        bound = [(other, element) for other, element in binding.items() if not other.endswith("!")]
        yield from (maps[other][element] for other, element in bound if element in maps.get(other, ()))
        for other, element in bound:
            if self._original(other) == self._original(key):
                yield element
        for other, element in bound:  # a subrange, or a copy, of a range that this one maps to
            yield from (pairs[element] for target, pairs in maps.items() if self._within(other, key, target))
        for other, element in bound:  # a mapping written the other way round
            if element in (inverse := self._inverses.get((other, key), {})):
                yield inverse[element]
        for other, element in bound:  # a subrange of the range that this one copies
            if self._written[key].is_copy and self._within(other, key):
                yield element

    def _within(self, inner: str, key: str, target: str = "") -> bool:
        """Whether a range lies within another, or within what that maps to of `target`."""
        if (inner, key, target) not in self._inclusions:
            outer = self._maps[key][target].keys() if target else self.ranges[key].keys()
            self._inclusions[inner, key, target] = self.ranges[inner].keys() <= outer
        return self._inclusions[inner, key, target]

    def _original(self, key: str) -> str:
        written = self._written[key]
        return self._original(canonical(written.members[0])) if written.is_copy else key  # type: ignore[index]

    def family(self, key: str) -> dict[str, int]:
        """The largest range that holds this range or element; of several, the first in the file."""
        if key not in self._families:
            inside = self.ranges.get(key, {key: 0}).keys()
            holders = [other for other in self._written if inside <= self.ranges.get(other, {}).keys()]
            if not holders:
                raise InputError(f'the range of "{self.spelling[key]}" could not be read.')
            self._families[key] = max(holders, key=lambda other: len(self.ranges[other]))
        return self.ranges[self._families[key]]

    def family_name(self, name: str) -> str:
        """The name of that range, as it is written."""
        self.members(name)
        self.family(canonical(name))
        return self.spelling[self._families[canonical(name)]]
