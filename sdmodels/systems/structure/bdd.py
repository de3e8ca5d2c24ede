"""The structure function of a coherent system as a reduced, ordered binary decision diagram (BDD).

Each node tests one block, and stands for the Shannon decomposition of a Boolean function f about that block:

    f = (block is up) and f_up  or  (block is down) and f_down

Every path from the root tests the blocks in one fixed order, and ends in the terminal WORKS or FAILED. No two
nodes stand for the same function. The paths are disjoint events, so their probabilities can be added exactly.

References
----------
Bryant, "Graph-based algorithms for Boolean function manipulation", IEEE Transactions on Computers C-35(8),
1986.

Rauzy, "New algorithms for fault trees analysis", Reliability Engineering and System Safety 40(3), 1993.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sdmodels.arrays import BoolArray, IntArray

Words = NDArray[np.uint64]  # bit masks, 64 bits to an element

# The two terminal nodes. Every other node has a higher number.
WORKS = 0
FAILED = 1

MOST_BLOCKS = 2000
WORD_BITS = 64
MOST_WORDS = 2**22  # held at once, which is 32 MB
# With more nodes per level than this, following each case from the root is faster than evaluating all nodes.
_WIDE_LEVEL = 200


class TooLarge(Exception):
    """The work allowed for a BDD or a Markov chain has run out."""


@dataclass(frozen=True, eq=False)
class BDD:
    """A BDD as arrays with an element for each node.

    Nodes 0 and 1 are the terminals. The others are numbered from the last level to the first, so a node's
    children always come before it.

    Attributes
    ----------
    order : the variable order: the block that each level tests.
    level : the level of each node. That of the terminals is `len(order)`.
    if_up : each node's child for the case that its block works.
    if_down : its child for the case that the block is down.
    root : the node that stands for the whole system.
    """

    order: tuple[int, ...]
    level: IntArray
    if_up: IntArray
    if_down: IntArray
    root: int

    @cached_property
    def nodes_by_level(self) -> list[slice]:
        """The nodes of each level."""
        ends = np.searchsorted(-self.level, -np.arange(len(self.order) + 1), side="right")
        return [slice(int(ends[level + 1]), int(ends[level])) for level in range(len(self.order))]

    @cached_property
    def blocks(self) -> frozenset[int]:
        """The relevant blocks: those whose state can change the system's."""
        return frozenset(self.order[level] for level in np.unique(self.level[2:]))

    def children(self, terminal: int) -> tuple[IntArray, IntArray]:
        """Each node's child if its block is outside a set, and its child if the block is in the set.

        The set is a cut set, whose blocks are down, if `terminal` is FAILED. Otherwise it is a path set.
        """
        if terminal == FAILED:
            return self.if_up, self.if_down
        return self.if_down, self.if_up

    def smallest_set_sizes(self, terminal: int) -> IntArray:
        """For each node, the size of its smallest cut set (`terminal` is FAILED) or path set (WORKS)."""
        excluded, included = self.children(terminal)
        unreachable = len(self.order) + 1
        sizes = np.full(len(excluded), unreachable)
        sizes[terminal] = 0
        for nodes in reversed(self.nodes_by_level):
            sizes[nodes] = np.minimum(sizes[excluded[nodes]], sizes[included[nodes]] + 1)
        return sizes

    @cached_property
    def fewest_to_fail(self) -> int:
        """The size of the system's smallest cut set."""
        return int(self.smallest_set_sizes(FAILED)[self.root])

    def with_working(self, blocks: frozenset[int]) -> "BDD":
        """The BDD of the system in which these blocks never fail (Bryant's Restrict)."""
        if blocks.isdisjoint(self.blocks):
            return self
        builder = BDDBuilder(self.order, most_steps=0)
        new_nodes = [WORKS, FAILED]
        for level, if_up, if_down in np.column_stack([self.level, self.if_up, self.if_down])[2:].tolist():
            if self.order[level] in blocks:
                new_nodes.append(new_nodes[if_up])
            else:
                new_nodes.append(builder.node(level, new_nodes[if_up], new_nodes[if_down]))
        return builder.to_bdd(new_nodes[self.root])

    def fails_in(self, down: int) -> bool:
        """Whether the system is down in one state, given as a bit mask of the blocks that are down."""
        node = self.root
        while node > FAILED:
            block = self.order[self.level[node]]
            node = self.if_down[node] if down >> block & 1 else self.if_up[node]
        return bool(node)

    def fails(self, down: BoolArray) -> BoolArray:
        """Whether the system is down in many cases. `down` has a row per block and a column per case."""
        if len(self.level) > _WIDE_LEVEL * len(self.order):
            return self._fails_by_following(down)
        cases = down.shape[1]
        packed = np.zeros((len(down), math.ceil(cases / WORD_BITS) * 8), np.uint8)
        packed[:, : math.ceil(cases / 8)] = np.packbits(down, axis=1)
        failed = self._fails_bitwise(packed.view(np.uint64))
        return np.unpackbits(failed.view(np.uint8), count=cases).view(bool)

    def _fails_by_following(self, down: BoolArray) -> BoolArray:
        """Follow each case from the root to a terminal."""
        nodes = np.full(down.shape[1], self.root)
        for level, block in enumerate(self.order):
            children = np.where(down[block], self.if_down[nodes], self.if_up[nodes])
            nodes = np.where(self.level[nodes] == level, children, nodes)
        return np.asarray(nodes == FAILED)

    def _fails_bitwise(self, down: Words) -> Words:
        """Evaluate every node from the terminals up, with one case in each bit."""
        failed = np.empty(down.shape[1], np.uint64)
        width = max(1, MOST_WORDS // len(self.level))
        for start in range(0, len(failed), width):
            batch = down[:, start : start + width]
            values = np.empty((len(self.level), batch.shape[1]), np.uint64)
            values[WORKS] = 0
            values[FAILED] = ~np.uint64(0)
            for block, nodes in zip(self.order[::-1], self.nodes_by_level[::-1], strict=True):
                if nodes.start < nodes.stop:
                    # In a coherent system f_up implies f_down, so f = f_up or (down and f_down).
                    values[nodes] = values[self.if_up[nodes]] | (values[self.if_down[nodes]] & batch[block])
            failed[start : start + width] = values[self.root]
        return failed


class BDDBuilder:
    """Builds a BDD from AND, OR and k-out-of-n gates. A node is true when it leads to FAILED.

    It raises TooLarge after `most_steps` distinct operations on pairs of nodes.
    """

    def __init__(self, order: tuple[int, ...], most_steps: int) -> None:
        self._order = order
        self._most_steps = most_steps
        self._level_of = {block: level for level, block in enumerate(order)}
        self._nodes = [(len(order), WORKS, WORKS), (len(order), FAILED, FAILED)]  # level, if_up, if_down
        self._unique_table: dict[tuple[int, int, int], int] = {}
        self._computed_table: dict[tuple[int, int, int], int] = {}

    def node(self, level: int, if_up: int, if_down: int) -> int:
        """The node with these children. No redundant or duplicate node is made, so the BDD stays reduced."""
        if if_up == if_down:
            return if_up
        key = level, if_up, if_down
        node = self._unique_table.setdefault(key, len(self._nodes))
        if node == len(self._nodes):
            self._nodes.append(key)
        return node

    def block_is_down(self, block: int) -> int:
        return self.node(self._level_of[block], WORKS, FAILED)

    def or_gate(self, first: int, second: int) -> int:
        return self._apply(FAILED, first, second)

    def and_gate(self, first: int, second: int) -> int:
        return self._apply(WORKS, first, second)

    def _apply(self, absorbing: int, first: int, second: int) -> int:
        """Bryant's Apply: f op g has the children f_up op g_up and f_down op g_down.

        The operator is named by its absorbing terminal: FAILED for OR, and WORKS for AND.
        """
        if first > second:
            # Both operators commute, so one order of the pair serves for both.
            first, second = second, first
        if first == absorbing:
            return first
        if first <= FAILED or first == second:
            return second
        key = absorbing, first, second
        result = self._computed_table.get(key)
        if result is not None:
            return result
        if len(self._computed_table) > self._most_steps:
            raise TooLarge
        level, first_up, first_down = self._nodes[first]
        second_level, second_up, second_down = self._nodes[second]
        # A node that does not test the earlier of the two blocks is its own child on both sides.
        if level < second_level:
            second_up = second_down = second
        elif second_level < level:
            level = second_level
            first_up = first_down = first
        if_up = self._apply(absorbing, first_up, second_up)
        if_down = self._apply(absorbing, first_down, second_down)
        result = self.node(level, if_up, if_down)
        self._computed_table[key] = result
        return result

    def at_least(self, count: int, inputs: list[int]) -> int:
        """A k-out-of-n gate, which is true when at least `count` of its inputs are.

        With T(k, n) for "at least k of the first n inputs": T(k, n) = T(k, n-1) or (x_n and T(k-1, n-1)).
        """
        # The deepest inputs come first, so that each step adds to the top of the BDD and copies nothing.
        inputs = sorted(inputs, key=lambda node: -self._nodes[node][0])
        thresholds = [FAILED] + [WORKS] * count
        for taken, node in enumerate(inputs, start=1):
            remaining = len(inputs) - taken
            lowest_useful = max(1, count - remaining)
            for k in range(min(count, taken), lowest_useful - 1, -1):
                thresholds[k] = self.or_gate(thresholds[k], self.and_gate(node, thresholds[k - 1]))
        return thresholds[count]

    def to_bdd(self, root: int) -> BDD:
        """The BDD of the nodes that can be reached from `root`."""
        reachable = {WORKS, FAILED}
        stack = [root]
        while stack:
            node = stack.pop()
            if node not in reachable:
                reachable.add(node)
                stack += self._nodes[node][1:]
        ordered = sorted(reachable, key=lambda node: (-self._nodes[node][0], node))
        level, if_up, if_down = np.array([self._nodes[node] for node in ordered], np.int64).T
        new_number = np.zeros(max(reachable) + 1, np.int64)
        new_number[ordered] = np.arange(len(ordered))
        return BDD(
            order=self._order,
            level=level,
            if_up=new_number[if_up],
            if_down=new_number[if_down],
            root=int(new_number[root]),
        )
