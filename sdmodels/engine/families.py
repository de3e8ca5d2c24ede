"""Lets runs that differ only in side inputs share the rest of their work. Their results keep every bit.

A side input reaches few of a model's operations: a discount rate, say, or a price that feeds nothing back.
Runs that agree on all other inputs are a family, as are several runs of each base sample of a Sobol analysis.
One lane computes a whole family, with a copy of those few operations for each further member.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.engine.kernel import varied_columns
from sdmodels.engine.program import Program
from sdmodels.model.graph import LOOPS, Node
from sdmodels.model.reachable import reachable

# The side inputs together reach at most this share of the nodes that change in a run. With so many members
# at most, a family then takes less time than two runs do.
_SIDE_SHARE = 0.1
_MAX_MEMBERS = 8
# Saving so many steps, over all runs, repays about half the time to compile. Such batches seldom come alone.
_WORTHWHILE_STEPS = 1e6
_MIN_RUNS = 1000
# The rows that are looked at first, to see whether there can be any families.
_FIRST_ROWS = 256


@dataclass(frozen=True, kw_only=True)
class Families:
    """The rows of a table, divided into families and single runs."""

    side_inputs: tuple[int, ...]  # by their columns
    members: IntArray  # a row for each family. A small one repeats its last member
    singles: IntArray

    @property
    def size(self) -> int:
        return int(self.members.shape[1])

    def inputs(self, table: FloatArray) -> FloatArray:
        """The inputs of `family_program`: all of the first member, and the side inputs of each other."""
        further = table[:, self.side_inputs][self.members[:, 1:]]
        return np.hstack([table[self.members[:, 0]], further.reshape(len(further), -1)])


@dataclass(frozen=True, kw_only=True)
class SideInputs:
    """The side inputs of a program, by their columns, and the steps of one of its runs."""

    columns: tuple[int, ...]
    steps: float

    def families_in(self, table: FloatArray, varied: Sequence[int]) -> Families | None:
        """The families among these runs, or None if they would save too little."""
        main_columns = [column for column in varied if column not in self.columns]
        if not self.columns or not main_columns:
            return None
        main_bits = table.view(np.int64)[:, main_columns]
        order = np.lexsort(main_bits.T)
        is_first = np.append(True, (np.diff(main_bits[order], axis=0) != 0).any(axis=1))
        place_in_group = np.arange(len(order)) - np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
        size = min(int(place_in_group.max()) + 1, _MAX_MEMBERS)

        starts = np.flatnonzero(place_in_group % size == 0)
        if (len(table) - len(starts)) * self.steps < _WORTHWHILE_STEPS:
            return None
        last_places = np.append(starts[1:], len(order)) - 1
        is_family = last_places > starts
        places = np.minimum(starts[:, np.newaxis] + np.arange(size), last_places[:, np.newaxis])
        return Families(
            side_inputs=self.columns, members=order[places[is_family]], singles=order[starts[~is_family]]
        )


def varied_columns_with_repeats(table: FloatArray) -> tuple[int, ...]:
    """The columns that are not constant, or none if a quick look shows that no families are to be had."""
    if len(table) < _MIN_RUNS:
        return ()
    first_rows = np.sort(table[:_FIRST_ROWS], axis=0)
    is_repeat = first_rows[1:] == first_rows[:-1]
    if not (is_repeat.any(axis=0) & ~is_repeat.all(axis=0)).any():
        return ()
    return varied_columns(table)


def side_inputs_of(program: Program, varied: Sequence[int]) -> SideInputs:
    """Those of the varied inputs that are side inputs. A program with loops or ring buffers has none."""
    nodes = program.done.graph.nodes
    if program.steps is None or program.buffers or any(node.op in LOOPS for node in nodes):
        return SideInputs(columns=(), steps=0)
    most_reached = _SIDE_SHARE * sum(node.dynamic for node in nodes)
    users = _users(program)
    columns: list[int] = []
    for column in varied:
        reached = _reached(program, users, [*columns, column])
        if program.done not in reached and sum(node.dynamic for node in reached) <= most_reached:
            columns.append(column)
    return SideInputs(columns=tuple(columns), steps=program.steps)


def family_program(program: Program, side_inputs: Sequence[int], size: int) -> Program:
    """A batch program for whole families. Its results are those of each member in turn."""
    graph = program.done.graph
    reached = _reached(program, _users(program), side_inputs)
    operations = sorted((node for node in reached if node.args), key=lambda node: node.number)
    states = [carried for carried in program.carried if carried.value in reached]
    input_count = program.input_count
    carried = list(program.carried)
    finals = list(program.finals)
    for _ in range(size - 1):
        copies = {}
        for position, column in enumerate(side_inputs, start=input_count):
            copies[graph.make("input", data=column)] = graph.make("input", data=position)
        input_count += len(side_inputs)
        for position, state in enumerate(states, start=len(carried)):
            copies[state.value] = graph.make("state", data=position)
        for node in operations:
            args = tuple(copies.get(arg, arg) for arg in node.args)
            copies[node] = graph.operation(node.op, args, node.data)

        for state in states:
            initial = copies.get(state.initial, state.initial)
            following = copies.get(state.next, state.next)
            carried.append(replace(state, value=copies[state.value], initial=initial, next=following))
        finals += [copies.get(node, node) for node in program.finals[1:]]  # the first is the longest delay
    return replace(program, input_count=input_count, carried=carried, finals=finals)


def _users(program: Program) -> dict[Node, list[Node]]:
    """For each node, those that read it. A state reads its initial and its next value."""
    users = defaultdict(list)
    for node in program.done.graph.nodes:
        for arg in node.args:
            users[arg].append(node)
    for carried in program.carried:
        users[carried.initial].append(carried.value)
        users[carried.next].append(carried.value)
    return users


def _reached(program: Program, users: dict[Node, list[Node]], columns: Sequence[int]) -> set[Node]:
    """These inputs, and all that depends on them in any step."""
    inputs = [program.done.graph.make("input", data=column) for column in columns]
    return set(reachable(inputs, lambda node: users.get(node, ())))
