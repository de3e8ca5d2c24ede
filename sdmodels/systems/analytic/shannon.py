"""System probabilities and frequencies from those of independent groups of blocks, by Shannon decomposition.

For a node of the BDD that tests a block with the unavailability q, the probability of being down is

    Q(node) = (1 - q) Q(child if up) + q Q(child if down)

Dependent blocks are taken a whole group at a time. A pattern says which blocks of the group are down, and

    Q(node) = Σ P(pattern) Q(the node at which that pattern leaves the group)

The probability of working has a sum of its own and is not taken as 1 - Q, so each keeps its digits when tiny.

The failure frequency is the rate at which failures alone raise Q. With φ(pattern) for the net flow of
probability into a pattern by failures, the product rule gives

    w(node) = Σ P(pattern) w(exit node) + Σ φ(pattern) Q(exit node)

For independent blocks, this is the sum of each block's failure frequency times its Birnbaum importance. The
flows by repairs give the repair frequency in the same way. The extension to groups is our own.

References
----------
Rauzy, "New algorithms for fault trees analysis", Reliability Engineering and System Safety 40(3), 1993.

Rausand and Høyland, System Reliability Theory, 2nd edition, Wiley, 2004: pivotal decomposition, and the
frequency of system failures.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.systems.structure.bdd import BDD, FAILED, WORKS

ONE_BLOCK = np.array([[False], [True]])  # the patterns of a single block: up, and down

# The rows of a result. The frequencies follow these two.
UP = 0
DOWN = 1

_MOST_VALUES = 2**23  # held at once, which is 64 MB


@dataclass(frozen=True, eq=False)
class IndependentGroup:
    """Blocks that have adjacent levels in the BDD, and are independent of all others.

    `patterns` has a row for each combination that can occur, and a column for each block, true if it is down.
    """

    blocks: tuple[int, ...]
    patterns: BoolArray


@dataclass(frozen=True, eq=False)
class _GroupPassage:
    group: int
    entries: IntArray  # the nodes at which paths from the root enter the group's levels
    exits: IntArray  # for each entry and pattern, the first node below those levels


class BDDEvaluator:
    """Evaluates one BDD for many cases at once. A case is a time, a sampled system or a batch of histories.

    The methods take `probabilities`: an array for each group, with a row per pattern and a column per case.
    """

    def __init__(self, bdd: BDD, groups: Sequence[IndependentGroup]) -> None:
        self._bdd = bdd
        self._groups = groups
        self._level_of = {block: level for level, block in enumerate(bdd.order)}
        self._passages = list(self._passages_from_root())

    def _passages_from_root(self) -> Iterator[_GroupPassage]:
        bdd = self._bdd
        levels = [[self._level_of[block] for block in group.blocks] for group in self._groups]
        is_reached = np.zeros(len(bdd.level), bool)
        is_reached[bdd.root] = True
        for number in sorted(range(len(levels)), key=lambda number: min(levels[number])):
            start = bdd.nodes_by_level[max(levels[number])].start
            stop = bdd.nodes_by_level[min(levels[number])].stop
            entries = start + np.flatnonzero(is_reached[start:stop])
            if len(entries):
                group = self._groups[number]
                exits = self._exit_nodes(entries, group.blocks, group.patterns)
                is_reached[exits] = True
                yield _GroupPassage(group=number, entries=entries, exits=exits)

    def _exit_nodes(self, entries: IntArray, blocks: Sequence[int], patterns: BoolArray) -> IntArray:
        """Follow each pattern (columns) from each entry (rows) through the levels of these blocks."""
        bdd = self._bdd
        nodes = np.repeat(entries[:, np.newaxis], len(patterns), axis=1)
        for level, column in sorted((self._level_of[block], column) for column, block in enumerate(blocks)):
            children = np.where(patterns[:, column], bdd.if_down[nodes], bdd.if_up[nodes])
            nodes = np.where(bdd.level[nodes] == level, children, nodes)
        return nodes

    def evaluate(self, probabilities: Sequence[FloatArray], flows: Sequence[FloatArray] = ()) -> FloatArray:
        """The probabilities that the system is UP and DOWN, in two rows with a column for each case.

        `flows` has an array for each group, indexed by kind of flow, pattern and case. Each kind adds a row
        to the result: the rate at which it raises the probability of being down.
        """
        results = []
        for batch in self._batches(cases=probabilities[0].shape[1], rows=4 if flows else 2):
            batch_probabilities = [of_group[:, batch] for of_group in probabilities]
            batch_flows = [of_group[..., batch] for of_group in flows]
            # The copy lets the values of all other nodes be freed.
            results.append(self._node_values(batch_probabilities, batch_flows)[self._bdd.root].copy())
        return np.concatenate(results, axis=1)

    def _batches(self, cases: int, rows: int) -> Iterator[slice]:
        widest = max([len(self._bdd.level), *(passage.exits.size for passage in self._passages)])
        width = max(1, _MOST_VALUES // (rows * widest))
        return (slice(start, start + width) for start in range(0, cases, width))

    def _node_values(
        self, probabilities: Sequence[FloatArray], flows: Sequence[FloatArray] = ()
    ) -> FloatArray:
        """The result of `evaluate` for the terminals and every entry node, indexed by node, row and case."""
        flow_kinds = len(flows[0]) if flows else 0
        values = np.empty((len(self._bdd.level), 2 + flow_kinds, probabilities[0].shape[1]))
        values[[WORKS, FAILED]] = 0
        values[WORKS, UP] = 1
        values[FAILED, DOWN] = 1
        # The subscripts are: e for entry, p for pattern, k for row or kind of flow, and c for case.
        for passage in reversed(self._passages):
            at_exits = values[passage.exits]
            at_entries = np.einsum("epkc,pc->ekc", at_exits, probabilities[passage.group])
            if flows:
                # The flows sum to zero, so Q can be measured from its value for the first pattern.
                increases = _increase_in_unavailability(at_exits[:, 1:], at_exits[:, :1])
                at_entries[:, 2:] += np.einsum("epc,kpc->ekc", increases, flows[passage.group][:, 1:])
            values[passage.entries] = at_entries
        return values

    def birnbaum(self, probabilities: Sequence[FloatArray]) -> FloatArray:
        """The Birnbaum importance, with a row for each block and a column for each case.

        I_B(i) = Q(block i down) - Q(block i up), which is the probability that the other blocks are in a
        state in which block i is critical. It is summed over the nodes at which the block's group is entered,
        each weighted by the probability of reaching it. The rest of the group keeps its joint distribution.

        References
        ----------
        Birnbaum, "On the importance of different components in a multicomponent system", in Multivariate
        Analysis II, Academic Press, 1969.

        Dutuit and Rauzy, "Efficient algorithms to assess component and gate importance in fault tree
        analysis", Reliability Engineering and System Safety 72(2), 2001.
        """
        values = self._node_values(probabilities)
        cases = probabilities[0].shape[1]
        reach_probabilities = np.zeros((len(values), cases))
        reach_probabilities[self._bdd.root] = 1
        importance = np.zeros((len(self._bdd.order), cases))
        for passage in self._passages:
            group = self._groups[passage.group]
            weights = reach_probabilities[passage.entries, np.newaxis] * probabilities[passage.group]
            np.add.at(reach_probabilities, passage.exits, weights)
            for column, block in enumerate(group.blocks):
                this_block = np.arange(len(group.blocks)) == column
                if_down = self._exit_nodes(passage.entries, group.blocks, group.patterns | this_block)
                if_up = self._exit_nodes(passage.entries, group.blocks, group.patterns & ~this_block)
                increases = _increase_in_unavailability(values[if_down], values[if_up])
                importance[block] = (weights * np.maximum(increases, 0)).sum(axis=(0, 1))
        return importance


def _increase_in_unavailability(values: FloatArray, reference: FloatArray) -> FloatArray:
    """Q - Q_reference, from whichever of the two probabilities is the smaller, so that few digits cancel."""
    from_down = values[:, :, DOWN] - reference[:, :, DOWN]
    from_up = reference[:, :, UP] - values[:, :, UP]
    return np.where(reference[:, :, DOWN] < 0.5, from_down, from_up)
