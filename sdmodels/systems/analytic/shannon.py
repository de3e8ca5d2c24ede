"""The chance that a system is down, and how often it goes down, from those of independent groups of blocks.

Both the chance of working and that of being down are sums of products, so each keeps its digits when tiny.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.systems.structure.bdd import BDD, FAILED, WORKS

_MOST_VALUES = 2**23  # held at once
ONE_BLOCK = np.array([[False], [True]])


@dataclass(frozen=True, eq=False)
class IndependentGroup:
    """Blocks that are neighbours in the diagram's order, and independent of all others."""

    blocks: tuple[int, ...]
    patterns: BoolArray  # a row for each way in which they can be down, and a column for each block


@dataclass(frozen=True, eq=False)
class _Stage:
    group: int
    entries: IntArray  # the nodes at which the diagram enters the group
    exits: IntArray  # where each pattern then leaves it


class Weighing:
    """A diagram, ready to be weighed. Each group's `chances` have a row per pattern, a column per case."""

    def __init__(self, diagram: BDD, groups: Sequence[IndependentGroup]) -> None:
        self._diagram, self._groups, self._stages = diagram, groups, []
        self._levels = {block: level for level, block in enumerate(diagram.order)}
        entered = np.zeros(len(diagram.level), bool)
        entered[diagram.root] = True
        spans = [[self._levels[block] for block in group.blocks] for group in groups]
        for number in sorted(range(len(groups)), key=lambda number: min(spans[number])):
            start, stop = diagram.layers[max(spans[number])].start, diagram.layers[min(spans[number])].stop
            if len(entries := start + np.flatnonzero(entered[start:stop])):
                exits = self._walk(entries, groups[number].blocks, groups[number].patterns)
                entered[exits] = True
                self._stages.append(_Stage(number, entries, exits))

    def _walk(self, entries: IntArray, blocks: Sequence[int], patterns: BoolArray) -> IntArray:
        diagram, nodes = self._diagram, np.repeat(entries[:, np.newaxis], len(patterns), axis=1)
        for level, column in sorted((self._levels[block], column) for column, block in enumerate(blocks)):
            onward = np.where(patterns[:, column], diagram.down[nodes], diagram.up[nodes])
            nodes = np.where(diagram.level[nodes] == level, onward, nodes)
        return nodes

    def _pieces(self, cases: int, rows: int) -> Iterator[slice]:
        widest = max([len(self._diagram.level), *(stage.exits.size for stage in self._stages)])
        width = max(1, _MOST_VALUES // (rows * widest))
        return (slice(start, start + width) for start in range(0, cases, width))

    def _values(self, chances: Sequence[FloatArray], flows: Sequence[FloatArray] = ()) -> FloatArray:
        """For each node: the chance of working, that of being down, and its growth by each kind of flow."""
        values = np.empty(
            (len(self._diagram.level), 2 + (len(flows[0]) if flows else 0), chances[0].shape[1])
        )
        values[:2] = 0
        values[WORKS, 0] = values[FAILED, 1] = 1
        for stage in reversed(self._stages):
            onward = values[stage.exits]
            found = np.einsum("epkc,pc->ekc", onward, chances[stage.group])
            if flows:
                # The flows sum to zero, so the first pattern can be the datum.
                gaps = _gap(onward[:, 1:], onward[:, :1])
                found[:, 2:] += np.einsum("epc,kpc->ekc", gaps, flows[stage.group][:, 1:])
            values[stage.entries] = found
        return values

    def __call__(self, chances: Sequence[FloatArray], flows: Sequence[FloatArray] = ()) -> FloatArray:
        """Rows: the chance of working, that of being down, and how fast each kind of flow adds to the latter.

        `flows` has, for each group and kind, the net flow of probability into each pattern.
        """
        return np.concatenate(
            [
                self._values([one[:, piece] for one in chances], [one[..., piece] for one in flows])[
                    self._diagram.root
                ].copy()
                for piece in self._pieces(chances[0].shape[1], 4 if flows else 2)
            ],
            axis=1,
        )

    def decisive(self, chances: Sequence[FloatArray]) -> FloatArray:
        """For each block and case, the chance that its state decides the system's."""
        values = self._values(chances)
        reached = np.zeros((len(values), chances[0].shape[1]))
        reached[self._diagram.root] = 1
        deciding = np.zeros((len(self._diagram.order), reached.shape[1]))
        for stage in self._stages:
            group = self._groups[stage.group]
            weights = reached[stage.entries, np.newaxis] * chances[stage.group]
            np.add.at(reached, stage.exits, weights)
            for column, block in enumerate(group.blocks):
                itself = np.arange(len(group.blocks)) == column
                down, up = (
                    values[self._walk(stage.entries, group.blocks, patterns)]
                    for patterns in (group.patterns | itself, group.patterns & ~itself)
                )
                deciding[block] = (weights * np.maximum(_gap(down, up), 0)).sum(axis=(0, 1))
        return deciding


def _gap(one: FloatArray, other: FloatArray) -> FloatArray:
    """How much likelier the system is to be down at one node than at another, from the smaller chances."""
    return np.where(other[:, :, 1] < 0.5, one[:, :, 1] - other[:, :, 1], other[:, :, 0] - one[:, :, 0])
