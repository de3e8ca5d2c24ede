"""A structure as a binary decision diagram: a question about each block, leading to "works" or "failed"."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sdmodels.arrays import BoolArray, IntArray

Words = NDArray[np.uint64]

WORKS, FAILED = 0, 1
MOST_BLOCKS = 2000
_WIDE = 200  # nodes per level, beyond which walking each case down beats passing all nodes up
_MOST_WORDS = 2**22  # held at once


class TooLarge(Exception):
    """The work allowed for a diagram or a chain has run out."""


@dataclass(frozen=True, eq=False)
class BDD:
    """Nodes 0 and 1 are WORKS and FAILED. The others follow from the last level to the first."""

    order: tuple[int, ...]  # the block that each level asks about
    level: IntArray
    up: IntArray  # the next node if the block works
    down: IntArray
    root: int

    @cached_property
    def layers(self) -> list[slice]:
        """The nodes of each level."""
        ends = np.searchsorted(-self.level, -np.arange(len(self.order) + 1), side="right")
        return [slice(int(ends[level + 1]), int(ends[level])) for level in range(len(self.order))]

    @cached_property
    def blocks(self) -> frozenset[int]:
        """Those that can make a difference."""
        return frozenset(self.order[level] for level in np.unique(self.level[2:]))

    def fewest(self, goal: int) -> IntArray:
        """For each node, the fewest blocks that must be down to reach FAILED, or up to reach WORKS."""
        outside, inside = (self.up, self.down) if goal == FAILED else (self.down, self.up)
        found = np.full(len(outside), len(self.order) + 1)
        found[goal] = 0
        for nodes in reversed(self.layers):
            found[nodes] = np.minimum(found[outside[nodes]], found[inside[nodes]] + 1)
        return found

    @cached_property
    def fewest_to_fail(self) -> int:
        return int(self.fewest(FAILED)[self.root])

    def with_working(self, blocks: frozenset[int]) -> "BDD":
        """The diagram of the system in which these blocks never fail."""
        if blocks.isdisjoint(self.blocks):
            return self
        builder = BDDBuilder(self.order, steps=0)
        nodes = [WORKS, FAILED]
        for level, up, down in np.column_stack([self.level, self.up, self.down])[2:].tolist():
            spared = self.order[level] in blocks
            nodes.append(nodes[up] if spared else builder.node(level, nodes[up], nodes[down]))
        return builder.diagram(nodes[self.root])

    def fails_in(self, down: int) -> bool:
        """Whether the system is down when the blocks in a bit mask are."""
        node = self.root
        while node > FAILED:
            node = (self.down if down >> self.order[self.level[node]] & 1 else self.up)[node]
        return bool(node)

    def fails(self, down: BoolArray) -> BoolArray:
        """The same for many cases: `down` has a row for each block and a column for each case."""
        cases = down.shape[1]
        if len(self.level) > _WIDE * len(self.order):
            nodes = np.full(cases, self.root)
            for level, block in enumerate(self.order):
                onward = np.where(down[block], self.down[nodes], self.up[nodes])
                nodes = np.where(self.level[nodes] == level, onward, nodes)
            return np.asarray(nodes == FAILED)
        packed = np.zeros((len(down), -(-cases // 64) * 8), np.uint8)
        packed[:, : -(-cases // 8)] = np.packbits(down, axis=1)
        return np.unpackbits(self._fails_packed(packed.view(np.uint64)).view(np.uint8), count=cases).view(
            bool
        )

    def _fails_packed(self, down: Words) -> Words:
        """The same with one case in each bit."""
        found = np.empty(down.shape[1], np.uint64)
        width = max(1, _MOST_WORDS // len(self.level))
        for start in range(0, len(found), width):
            part = down[:, start : start + width]
            values = np.empty((len(self.level), part.shape[1]), np.uint64)
            values[WORKS], values[FAILED] = 0, ~np.uint64(0)
            for block, nodes in zip(self.order[::-1], self.layers[::-1], strict=True):
                if nodes.start < nodes.stop:
                    # One more failure never mends a system, so the two branches need no selecting.
                    values[nodes] = values[self.up[nodes]] | (values[self.down[nodes]] & part[block])
            found[start : start + width] = values[self.root]
        return found


class BDDBuilder:
    """Makes diagrams from and, or and at-least gates, within a limit of steps."""

    def __init__(self, order: tuple[int, ...], steps: int) -> None:
        self._order, self._steps = order, steps
        self._levels = {block: level for level, block in enumerate(order)}
        self._nodes = [(len(order), WORKS, WORKS), (len(order), FAILED, FAILED)]
        self._known: dict[tuple[int, int, int], int] = {}
        self._joined: dict[tuple[int, int, int], int] = {}

    def node(self, level: int, up: int, down: int) -> int:
        if up == down:
            return up
        key = level, up, down
        found = self._known.setdefault(key, len(self._nodes))
        if found == len(self._nodes):
            self._nodes.append(key)
        return found

    def block(self, block: int) -> int:
        return self.node(self._levels[block], WORKS, FAILED)

    def either(self, one: int, other: int) -> int:
        return self._join(FAILED, one, other)

    def both(self, one: int, other: int) -> int:
        return self._join(WORKS, one, other)

    def _join(self, decisive: int, one: int, other: int) -> int:
        if one > other:
            one, other = other, one
        if one <= FAILED or one == other:
            return one if one == decisive else other
        key = decisive, one, other
        if (found := self._joined.get(key)) is None:
            if len(self._joined) > self._steps:
                raise TooLarge
            (level, up, down), (other_level, other_up, other_down) = self._nodes[one], self._nodes[other]
            if level < other_level:
                other_up = other_down = other
            elif other_level < level:
                level, up, down = other_level, one, one
            found = self._joined[key] = self.node(
                level, self._join(decisive, up, other_up), self._join(decisive, down, other_down)
            )
        return found

    def at_least(self, count: int, parts: list[int]) -> int:
        # From the bottom of the diagram upwards, each step adds to the top and copies nothing.
        parts = sorted(parts, key=lambda part: -self._nodes[part][0])
        reached = [FAILED] + [WORKS] * count
        for seen, part in enumerate(parts, start=1):
            for needed in range(min(count, seen), max(0, count - (len(parts) - seen) - 1), -1):
                reached[needed] = self.either(reached[needed], self.both(part, reached[needed - 1]))
        return reached[count]

    def diagram(self, root: int) -> BDD:
        kept, waiting = {WORKS, FAILED}, [root]
        while waiting:
            if (node := waiting.pop()) not in kept:
                kept.add(node)
                waiting += self._nodes[node][1:]
        ordered = sorted(kept, key=lambda node: (-self._nodes[node][0], node))
        level, up, down = np.array([self._nodes[node] for node in ordered], np.int64).T
        numbers = np.zeros(max(kept) + 1, np.int64)
        numbers[ordered] = np.arange(len(ordered))
        return BDD(self._order, level, numbers[up], numbers[down], int(numbers[root]))
