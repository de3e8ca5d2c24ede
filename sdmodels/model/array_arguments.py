"""Finds the elements that a function receives when its argument is an array.

Vensim stores an array with its last subscript varying fastest, and hands a function only the place to start.
A function such as INVERT MATRIX is called once for the last ranges of the left-hand side, with each of them
at its first element. It reads on from there, whatever the argument's subscripts say.

References
----------
Vensim's manual: the pages on user loops in external functions, VECTOR LOOKUP and FIND MARKET PRICE.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from sdmodels.errors import InputError
from sdmodels.files import limits
from sdmodels.model.flat import Slice
from sdmodels.model.functions import Function
from sdmodels.model.slots import Scope, element_key
from sdmodels.model.subscripts import Binding, Subscripts
from sdmodels.model.syntax import NOT_AVAILABLE, Expression, Name, Number, Vector, canonical

Axis = Mapping[str, int]  # the elements of one dimension, with their positions
Elements = tuple[str, ...]


def _offset(axes: Sequence[Axis], elements: Sequence[str]) -> int:
    """Where an element is stored in row-major order, counted from 0."""
    offset = 0
    for axis, element in zip(axes, elements, strict=True):
        offset = offset * len(axis) + axis[element]
    return offset


class ArrayArguments:
    """Makes the Slice for each array that is an argument, and gathers warnings about them in `notes`.

    `elements` lists the elements that each variable has. `element_name` gives a reference to one of them,
    and refuses one that has no equation.
    """

    def __init__(
        self,
        subscripts: Subscripts,
        elements: Mapping[str, Sequence[Elements]],
        element_name: Callable[[str, Elements], Name],
    ) -> None:
        self._subscripts = subscripts
        self._elements = elements
        self._element_name = element_name
        self._axes: dict[str, list[Axis]] = {}
        self._vectors: dict[tuple[str, int, int, bool], Vector] = {}
        self.notes: dict[str, None] = {}

    def slice(self, name: Name, kind: str, function: Function, scope: Scope) -> Slice:
        """What the function receives, for the element being defined. `Function` explains the kinds."""
        base = canonical(name.name)
        dimensions = 2 if kind == "m" else 1
        if base not in self._elements or len(name.subscripts) < dimensions:
            raise InputError(f'"{name.name}" needs {dimensions} or more subscripts here.')
        axes = self._axes_of(base)
        columns = len(axes[-1])
        size = math.prod(map(len, axes))
        named_offset = self._offset_of(name, scope.binding)
        if kind == "a":
            vector = self._vector(name, 0, size, with_gaps=True)
            return Slice(vector=vector, columns=columns, position=named_offset, result_count=size)

        block_size = math.prod(map(len, axes[-dimensions:]))  # of the last dimension, or of the last two
        filled = self._filled_ranges(name, function, scope)
        if function.filled_ranges and not filled:
            # One element of the result is asked for by name, which Vensim itself has no form for.
            position = named_offset % block_size
            vector = self._vector(name, named_offset - position, block_size)
            return Slice(vector=vector, columns=columns, position=position, result_count=block_size)

        ranges = [self._subscripts.ranges[key] for key in filled]
        first_elements = {key: next(iter(self._subscripts.ranges[key])) for key in filled}
        start = self._offset_of(name, {**scope.binding, **first_elements})
        position = _offset(ranges, [scope.binding[key] for key in filled])
        row_length = columns if kind == "m" else 1
        length = block_size
        if filled and kind != "w":
            length = len(ranges[0]) * row_length
        if start + length > size:
            raise InputError(
                f'{function.name.upper()} reads {length} values from "{self._name_at(name, start)}" on, '
                f'which runs past the end of "{name.name}". Pass the whole array, or name its first element.'
            )

        # The subscripts mislead unless they name the start or move with the result, within one block.
        result_offset = position * row_length if len(filled) == 1 else position
        follows_result = named_offset - start in (0, result_offset)
        is_aligned = start % row_length == 0 and start % block_size + length <= block_size
        if not (follows_result and is_aligned):
            self._note_misleading_subscripts(name, function, filled, scope)
        vector = self._vector(name, start, length)
        result_count = math.prod(map(len, ranges))
        return Slice(vector=vector, columns=columns, position=position, result_count=result_count)

    def _filled_ranges(self, name: Name, function: Function, scope: Scope) -> list[str]:
        """The ranges of the left-hand side that one call fills, or none if it has no such ranges."""
        left_side = [canonical(subscript) for subscript in scope.slot.equation.subscripts]
        is_summed = any(subscript.endswith("!") for subscript in name.subscripts)
        if is_summed or len(left_side) < function.filled_ranges:
            return []
        last = left_side[len(left_side) - function.filled_ranges :]
        return last if all(key in scope.binding for key in last) else []

    def _note_misleading_subscripts(
        self, name: Name, function: Function, filled: Sequence[str], scope: Scope
    ) -> None:
        """Warn that the array is read in its stored order. A subrange that skips elements is refused."""
        for key in filled:
            family = self._subscripts.family(key)
            positions = [family[element] for element in self._subscripts.ranges[key]]
            if any(after != before + 1 for before, after in pairwise(positions)):
                raise InputError(
                    f"{function.name.upper()} works on elements that follow one another, and those of "
                    f'"{self._subscripts.spelling[key]}" do not. Reorder them, or use the whole range.'
                )
        note = (
            f'{scope.equation.place}: in "{scope.equation.name}", {function.name.upper()} does not read '
            f'"{name.name}" as its subscripts suggest. As in Vensim, they only give the place to start, '
            "and the values are then read in their stored order."
        )
        self.notes[note] = None

    def _offset_of(self, name: Name, binding: Binding) -> int:
        """Where the element that the subscripts name is stored."""
        base = canonical(name.name)
        elements = tuple(self._subscripts.element(subscript, binding) for subscript in name.subscripts)
        self._element_name(base, elements)  # refuses an element that has no equation
        return _offset(self._axes_of(base), elements)

    def _stored_elements(self, base: str, start: int, length: int) -> list[Elements]:
        """The elements that are stored from the offset `start` on."""
        axes = [list(axis) for axis in self._axes_of(base)]
        strides = [math.prod(map(len, axes[dimension + 1 :])) for dimension in range(len(axes))]
        return [
            tuple(axis[offset // stride % len(axis)] for axis, stride in zip(axes, strides, strict=True))
            for offset in range(start, start + length)
        ]

    def _name_at(self, name: Name, offset: int) -> str:
        """The element at an offset, as the modeller would write it."""
        (elements,) = self._stored_elements(canonical(name.name), offset, 1)
        return element_key(name.name, tuple(self._subscripts.spelling[element] for element in elements))

    def _vector(self, name: Name, start: int, length: int, with_gaps: bool = False) -> Vector:
        """The stored elements. One that has no equation is :NA: with `with_gaps`, and otherwise refused."""
        base = canonical(name.name)
        key = (base, start, length, with_gaps)
        if key not in self._vectors:
            if length > limits.ELEMENTS:
                raise InputError(f'"{name.name}" spans more than {limits.ELEMENTS:,} elements. Use fewer.')
            defined = set(self._elements[base]) if with_gaps else set()
            items: list[Expression] = []
            for elements in self._stored_elements(base, start, length):
                if with_gaps and elements not in defined:
                    items.append(Number(NOT_AVAILABLE))
                else:
                    items.append(self._element_name(base, elements))
            self._vectors[key] = Vector(tuple(items))
        return self._vectors[key]

    def _axes_of(self, base: str) -> list[Axis]:
        """For each dimension, the smallest range that holds every element that the variable has in it."""
        if base not in self._axes:
            self._axes[base] = []
            for dimension in zip(*self._elements[base], strict=False):
                used = {element: position for position, element in enumerate(dict.fromkeys(dimension))}
                supersets = [axis for axis in self._subscripts.ranges.values() if used.keys() <= axis.keys()]
                self._axes[base].append(min(supersets, key=len, default=used))
        return self._axes[base]
