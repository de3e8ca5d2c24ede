"""Builds the BDD of a network: the two-terminal reliability problem with failing points and one-way links."""

from collections.abc import Mapping

import numpy as np

from sdmodels.arrays import BoolArray, IntArray
from sdmodels.systems.structure.bdd import (
    BDD,
    FAILED,
    MOST_WORDS,
    WORD_BITS,
    WORKS,
    BDDBuilder,
    TooLarge,
    Words,
)
from sdmodels.systems.structure.network import IN, OUT, Network

_WORDS_PER_UNIT_OF_WORK = 40  # a state with more words counts as several against the limit
_SOURCE = -1  # stands for "in" where a level is expected


def node_by_fixed_point(network: Network, numbers: Mapping[str, int], builder: BDDBuilder) -> int:
    """Build a network with k-out-of-n points into a BDD, and return the node of "out is cut off".

    A point that needs k of its n predecessors is cut off if it is down, or if at least n - k + 1 of them are
    cut off. Links may form loops, so these equations are iterated until nothing changes. Every point starts
    as cut off, so that a loop cannot supply itself.
    """
    cut_off = dict.fromkeys(network.successors, FAILED)
    cut_off[IN] = WORKS
    points = network.reachable()[1:]
    previous = None
    while previous != cut_off:
        previous = dict(cut_off)
        for name in points:
            inputs = [cut_off[predecessor] for predecessor in network.predecessors[name]]
            node = builder.at_least(len(inputs) - network.needs.get(name, 1) + 1, inputs)
            if name in numbers:
                node = builder.or_gate(node, builder.block_is_down(numbers[name]))
            cut_off[name] = node
    return cut_off[OUT]


def bdd_by_frontier_search(
    network: Network, numbers: Mapping[str, int], order: tuple[int, ...], most_states: int
) -> BDD:
    """The BDD of a network without k-out-of-n points, built level by level from the root.

    This is the factoring (pivotal decomposition) of the network on one block after another. A block that
    works is contracted: its predecessors are linked to its successors. One that is down is deleted. A state
    is the network that is left among the undecided blocks, and equal states become one node of the BDD.

    The states of a level are one array, indexed by state, row and word. A row is a bit mask of the successors
    of a point, with a bit for each level and a last one for "out". Only the points on the frontier have rows:
    "in", and the undecided blocks that have a decided successor.

    References
    ----------
    Hardy, Lucet and Limnios, "K-terminal network reliability measures with binary decision diagrams", IEEE
    Transactions on Reliability 56(3), 2007, merge states in this way for undirected networks with failing
    links. The bit masks for one-way links and failing points are our own.
    """
    sink = len(order)
    links, predecessors = _links_by_level(network, numbers, order)
    words_per_row = links.shape[1]
    frontier = [_SOURCE]
    states = links[np.newaxis, _SOURCE:].copy()
    undecided = np.full(words_per_row, ~np.uint64(0))
    work_left = most_states
    children_by_level = []
    for level in range(len(order)):
        affected = dict.fromkeys([level, *predecessors[level]])
        entering = [point for point in affected if point >= level and point not in frontier]
        frontier += entering
        words_per_state = len(frontier) * words_per_row
        work_left -= len(states) * (1 + words_per_state // _WORDS_PER_UNIT_OF_WORK)
        if work_left < 0 or len(states) * words_per_state > MOST_WORDS:
            raise TooLarge
        new_rows = np.tile(links[entering] & undecided, (len(states), 1, 1))
        states = np.concatenate([states, new_rows], axis=1)

        row = frontier.index(level)
        successors = states[:, row, np.newaxis]
        is_predecessor = _has_bit(states, level)[..., np.newaxis]
        contracted = states | successors * is_predecessor
        undecided[level // WORD_BITS] &= ~_bit(level)
        children = np.concatenate([contracted, states]) & undecided
        children = np.delete(children, row, axis=1)
        frontier.remove(level)

        _drop_irrelevant_links(children, frontier, sink)
        states, child_numbers = _merge_equal_states(children, sink)
        children_by_level.append(child_numbers.reshape(2, -1))
    return _reduce(order, children_by_level)


def _links_by_level(
    network: Network, numbers: Mapping[str, int], order: tuple[int, ...]
) -> tuple[Words, list[list[int]]]:
    """Each point's successors as a bit mask, and its predecessors as a list. Blocks go by their levels."""
    sink = len(order)
    level_of = {block: level for level, block in enumerate(order)}
    index = {name: level_of[number] for name, number in numbers.items()} | {OUT: sink, IN: _SOURCE}
    links = np.zeros((sink + 2, sink // WORD_BITS + 1), np.uint64)  # the last row is that of "in"
    predecessors: list[list[int]] = [[] for _ in range(sink + 1)]
    for start, end in network.links:
        links[index[start], index[end] // WORD_BITS] |= _bit(index[end])
        predecessors[index[end]].append(index[start])
    return links, predecessors


def _bit(position: int) -> np.uint64:
    """The bit of this position, within its own word."""
    return np.uint64(1 << position % WORD_BITS)


def _has_bit(masks: Words, position: int) -> BoolArray:
    return np.asarray(masks[..., position // WORD_BITS] & _bit(position) != 0)


def _drop_irrelevant_links(states: Words, frontier: list[int], sink: int) -> None:
    """Drop, in place, the links that can no longer matter, so that more states are seen to be equal."""
    # A point that is linked to "out" needs no other successor.
    only_sink = np.zeros(states.shape[2], np.uint64)
    only_sink[sink // WORD_BITS] = _bit(sink)
    states[_has_bit(states, sink)] = only_sink
    # A point that is linked from "in" needs no other predecessor.
    states[:, 1:] &= ~states[:, :1]
    # No point needs a link to itself.
    for row, level in enumerate(frontier[1:], start=1):
        states[:, row, level // WORD_BITS] &= ~_bit(level)


def _merge_equal_states(states: Words, sink: int) -> tuple[Words, IntArray]:
    """The distinct undecided states, and each given state's number: WORKS, FAILED, or 2 and up."""
    from_source = states[:, 0]
    numbers = np.where(_has_bit(from_source, sink), WORKS, FAILED)
    is_open = (numbers == FAILED) & from_source.any(axis=1)
    open_states = np.ascontiguousarray(states[is_open])
    words = states.shape[1] * states.shape[2]
    as_bytes = open_states.reshape(-1, words).view(f"V{8 * words}").ravel()
    _, first, inverse = np.unique(as_bytes, return_index=True, return_inverse=True)
    numbers[is_open] = 2 + inverse
    return open_states[first], numbers


def _reduce(order: tuple[int, ...], children_by_level: list[IntArray]) -> BDD:
    """Bryant's Reduce: from the last level up, skip states with equal children and merge duplicates."""
    terminals = np.array([WORKS, FAILED])
    tables = [np.array([[len(order)] * 2, terminals, terminals])]  # rows: level, if_up, if_down
    node_of_state = terminals  # for the level below
    node_count = 2
    for level in reversed(range(len(order))):
        if_up, if_down = node_of_state[children_by_level[level]]
        tests_block = if_up != if_down
        keys = if_up[tests_block] * node_count + if_down[tests_block]
        pairs, inverse = np.unique(keys, return_inverse=True)
        tables.append(np.array([np.full(len(pairs), level), pairs // node_count, pairs % node_count]))
        nodes = if_up.copy()
        nodes[tests_block] = node_count + inverse
        node_of_state = np.concatenate([terminals, nodes])
        node_count += len(pairs)
    levels, if_up, if_down = np.concatenate(tables, axis=1)
    return BDD(order=order, level=levels, if_up=if_up, if_down=if_down, root=int(node_of_state[2]))
