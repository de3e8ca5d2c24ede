"""Turns a network of one-way links into a decision diagram."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdmodels.arrays import IntArray
from sdmodels.systems.structure.bdd import BDD, FAILED, WORKS, BDDBuilder, TooLarge, Words

IN, OUT = "in", "out"
_MOST_WORDS = 2**22  # held at once
_MOST_WORDS_PER_STATE = 40  # on average; wider states count as several


@dataclass(frozen=True)
class Network:
    links: tuple[tuple[str, str], ...]
    needs: Mapping[str, int]  # points that need several of their incoming links, not just one

    @cached_property
    def after(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {name: [] for link in ((IN, OUT), *self.links) for name in link}
        for start, end in self.links:
            found[start].append(end)
        return found

    @cached_property
    def before(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {name: [] for name in self.after}
        for start, end in self.links:
            found[end].append(start)
        return found

    def reached(self, depth_first: bool = False) -> list[str]:
        """The points to which links lead from "in", in the order in which a search meets them."""
        found: dict[str, None] = {}
        waiting = deque([IN])
        while waiting:
            if (name := waiting.pop() if depth_first else waiting.popleft()) not in found:
                found[name] = None
                waiting += self.after[name][:: -1 if depth_first else 1]
        return list(found)

    def _neighbours(self) -> dict[str, set[str]]:
        return {name: {*self.after[name], *self.before[name]} - {IN, OUT} for name in self.after}

    def narrow_order(self) -> list[str]:
        """Takes next whichever point leaves the fewest others half dealt with."""
        neighbours, found = self._neighbours(), list[str]()
        waiting, touched = dict.fromkeys(self.reached()[1:]), set[str]()
        waiting.pop(OUT, None)
        while waiting:
            near = [name for name in waiting if name in touched] or [next(iter(waiting))]
            found.append(min(near, key=lambda name: len(neighbours[name] - touched)))
            del waiting[found[-1]]
            touched |= {found[-1], *neighbours[found[-1]]}
        return found

    def breadth(self, order: Iterable[str]) -> int:
        """A rough measure of the diagram's size in this order."""
        neighbours, done, border, total = self._neighbours(), set[str](), set[str](), 0
        for name in order:
            done.add(name)
            border = (border | neighbours.get(name, set())) - done
            total += 2 ** len(border)
        return total


def with_votes(network: Network, numbers: Mapping[str, int], builder: BDDBuilder) -> int:
    """Starts with every point cut off, and lets supply spread until nothing changes."""
    cut_off = dict.fromkeys(network.after, FAILED) | {IN: WORKS}
    points, before = network.reached()[1:], None
    while before != cut_off:
        before = dict(cut_off)
        for name in points:
            feeds = [cut_off[other] for other in network.before[name]]
            starved = builder.at_least(len(feeds) - network.needs.get(name, 1) + 1, feeds)
            cut_off[name] = (
                builder.either(starved, builder.block(numbers[name])) if name in numbers else starved
            )
    return cut_off[OUT]


def swept(network: Network, numbers: Mapping[str, int], order: tuple[int, ...], most_states: int) -> BDD:
    """Decides one block after another. A state is the network that is left among the undecided ones.

    A block that works joins its feeders to what it feeds, and one that is down just goes. Each state holds
    a bit mask of successors for "in" and for every undecided block that has gained any.
    """
    size = len(order)
    levels = {block: level for level, block in enumerate(order)}
    place = {name: levels[number] for name, number in numbers.items()} | {OUT: size, IN: -1}
    own = np.zeros((size + 2, size // 64 + 1), np.uint64)  # the last row is that of "in"
    feeders: list[list[int]] = [[] for _ in range(size + 1)]
    for start, end in network.links:
        own[place[start], place[end] // 64] |= np.uint64(1 << place[end] % 64)
        feeders[place[end]].append(place[start])
    rows, states = [-1], own[np.newaxis, -1:].copy()
    undecided, steps = np.full(own.shape[1], ~np.uint64(0)), []
    for level in range(size):
        joining = [one for one in dict.fromkeys([level, *feeders[level]]) if one >= level and one not in rows]
        rows += joining
        words = len(rows) * own.shape[1]
        most_states -= len(states) * (1 + words // _MOST_WORDS_PER_STATE)
        if most_states < 0 or len(states) * words > _MOST_WORDS:
            raise TooLarge
        states = np.concatenate([states, np.tile(own[joining] & undecided, (len(states), 1, 1))], axis=1)
        onward, feeds = states[:, rows.index(level), np.newaxis], _has(states, level)[..., np.newaxis]
        undecided[level // 64] &= ~np.uint64(1 << level % 64)
        both = np.concatenate([states | onward * feeds, states]) & undecided
        both = np.delete(both, rows.index(level), axis=1)
        rows.remove(level)
        states, step = _distinct(_simplified(both, rows, size), size)
        steps.append(step.reshape(2, -1))
    return _reduced(order, steps)


def _has(masks: Words, bit: int) -> np.ndarray:
    return np.asarray(masks[..., bit // 64] & np.uint64(1 << bit % 64) != 0)


def _simplified(states: Words, rows: list[int], out: int) -> Words:
    """Drops links that can no longer matter, so that more states are seen to be the same."""
    only_out = np.zeros(states.shape[2], np.uint64)
    only_out[out // 64] = 1 << out % 64
    states[_has(states, out)] = only_out
    states[:, 1:] &= ~states[:, :1]
    for position, level in enumerate(rows[1:], start=1):
        states[:, position, level // 64] &= ~np.uint64(1 << level % 64)
    return states


def _distinct(states: Words, out: int) -> tuple[Words, IntArray]:
    """The different open states, and for each given one its number: WORKS, FAILED, or 2 and up."""
    numbers = np.where(_has(states[:, 0], out), WORKS, FAILED)
    open_ = (numbers == FAILED) & states[:, 0].any(axis=1)
    kept = np.ascontiguousarray(states[open_])
    width = states.shape[1] * states.shape[2]
    keys = kept.reshape(-1, width).view(f"V{8 * width}").ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    numbers[open_] = 2 + inverse
    return kept[first], numbers


def _reduced(order: tuple[int, ...], steps: list[IntArray]) -> BDD:
    ends = np.array([WORKS, FAILED])
    parts, nodes, count = [np.array([[len(order)] * 2, ends, ends])], ends, 2
    for level in reversed(range(len(order))):
        up, down = nodes[steps[level]]
        asks = up != down
        pairs, inverse = np.unique(up[asks] * count + down[asks], return_inverse=True)
        parts.append(np.array([np.full(len(pairs), level), pairs // count, pairs % count]))
        up[asks] = count + inverse
        nodes, count = np.concatenate([ends, up]), count + len(pairs)
    level_of, up_of, down_of = np.concatenate(parts, axis=1)
    return BDD(order, level_of, up_of, down_of, int(nodes[2]))
