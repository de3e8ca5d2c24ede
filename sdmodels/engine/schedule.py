"""Orders a program's nodes into small functions, and gives a slot in memory to each value that outlives one.

LLVM's time grows faster than the size of a function, so short chunks keep compiling linear. Costly
operations that do not depend on each other are gathered into a batch: one loop, in which they overlap.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from sdmodels.engine.loops import BISECTION_SLOTS, HIGH, TOO_LOW, TRIAL
from sdmodels.engine.ordering import ordered_for_speed
from sdmodels.engine.powers import TABLE_OPS, is_small_fixed_power
from sdmodels.engine.program import Program
from sdmodels.files import limits
from sdmodels.model.graph import LOOPS, SUBSTEPS, Node

# The most operations, or calls, in one function.
CHUNK_SIZE = 250
# A repetition stops after this many rounds, so that no model can make it endless.
_MAX_REPETITIONS = 100
BATCHED_OPS = frozenset(
    (*TABLE_OPS, "log", "library", "hash", "binomial", "search", "fetch", "pick", "recall")
)

Address = tuple[str, int]  # an area of memory ("work", "now" or "next"), and a slot in it
Store = tuple[Node, Address]  # a value, and where it must be put


def max_rounds(repeat: Node) -> int:
    """After how many rounds a "repeat" stops, whatever its values."""
    return limits.SUBSTEPS if repeat.data == SUBSTEPS else _MAX_REPETITIONS


@dataclass
class Chunk:
    """Straight-line code."""

    steps: dict[Node, list[Address]] = field(default_factory=dict)  # in order, with the places to store each
    loads: dict[Node, Address] = field(default_factory=dict)  # the values that come from memory


@dataclass(frozen=True)
class Batch:
    """One operation on `count` values. From `first_slot` lie all first arguments, and so on, then results."""

    op: str
    data: Any
    arity: int
    first_slot: int
    count: int


@dataclass(frozen=True)
class Bisection:
    """A search for a root. The body reads the trial value, and says whether it is too low."""

    low_slot: int  # the first of its slots, which `loops` lists
    body: list["Task"]


@dataclass(frozen=True)
class Repetition:
    """A loop. From `first_slot` lie its `count` values, then those that the body computes to follow them."""

    first_slot: int
    count: int
    body: list["Task"]
    max_rounds: int


Task = Chunk | Batch | Bisection | Repetition


class Ports:
    """The slots through which the driver talks to the three phases of a run, and what each phase must store.

    `slots` is the number of slots that have been reserved.
    """

    def __init__(self, program: Program) -> None:
        self.slots = 0
        ring_writes: list[Node] = []
        for buffer in program.buffers.values():
            ring_writes += [buffer.position, buffer.value]
        self.inputs_slot = self.reserve(program.input_count)
        self.done_slot = self.reserve(1)
        self.save_slot = self.reserve(1)
        self.series_slot = self.reserve(len(program.series))
        self.ring_writes_slot = self.reserve(len(ring_writes))
        self.finals_slot = self.reserve(len(program.finals))

        self.setup_stores = [
            (carried.initial, ("next", slot)) for slot, carried in enumerate(program.carried)
        ]
        self.step_stores = [(carried.next, ("next", slot)) for slot, carried in enumerate(program.carried)]
        self.step_stores += consecutive_stores([program.done], self.done_slot)
        self.step_stores += consecutive_stores([program.save], self.save_slot)
        self.step_stores += consecutive_stores(program.series, self.series_slot)
        self.step_stores += consecutive_stores(ring_writes, self.ring_writes_slot)
        self.finish_stores = consecutive_stores(program.finals, self.finals_slot)

    def reserve(self, count: int) -> int:
        """Reserves consecutive slots, and returns the first."""
        first_slot = self.slots
        self.slots += count
        return first_slot


class Schedule(Ports):
    """The tasks of the three phases of a run.

    Attributes
    ----------
    setup : computes the initial states, and all that is constant in a run.
    step : computes one time step.
    finish : computes the final results.

    Without `is_tuned`, the operations keep their first order, which is quicker to find and slower to run.
    """

    def __init__(self, program: Program, is_tuned: bool = True) -> None:
        super().__init__(program)
        self._is_tuned = is_tuned
        self._addresses: dict[Node, Address] = {}
        self._chunk_of: dict[Node, Chunk] = {}
        self._open_loops = 0  # the `loop_bit` of each loop whose body is being scheduled

        needed = self._topological_order(node for node, _ in self.step_stores + self.finish_stores)
        constants = [node for node in needed if not (node.dynamic or node.probing)]
        # The arguments of later batches that are constant in a run. The setup stores them once.
        self._constant_arguments: list[Store] | None = None
        self.setup = self._phase(self.setup_stores, constants)
        self._constant_arguments = []
        self.step = self._phase(self.step_stores)
        # The finish sees the same states as the last step, and so can read what that has left in memory. It
        # computes the rest again, since a store in every step would cost more.
        self._forget([node for node in self._chunk_of if node.dynamic and node not in self._addresses])
        self.finish = self._phase(self.finish_stores)
        self._add_chunks(self._constant_arguments, (), self.setup)

    def _forget(self, nodes: Iterable[Node]) -> None:
        """Makes any later use of these nodes compute them again."""
        for node in nodes:
            self._addresses.pop(node, None)
            self._chunk_of.pop(node, None)

    def _is_available(self, node: Node) -> bool:
        """Whether the node is given, or is computed by a task that has been scheduled."""
        if node.op == "after":
            return node.args[0] in self._addresses
        return node.op in ("literal", "input", "state") or node in self._chunk_of or node in self._addresses

    def _topological_order(self, roots: Iterable[Node]) -> list[Node]:
        """The nodes still to compute, each after its arguments and close to its first use."""
        order: dict[Node, None] = {}
        stack = [(root, False) for root in reversed(list(roots))]
        while stack:
            node, arguments_done = stack.pop()
            if arguments_done:
                order[node] = None
            elif node not in order and not self._is_available(node):
                stack.append((node, True))
                stack += [(arg, False) for arg in reversed(node.args)]
        return list(order)

    def _phase(self, stores: Sequence[Store], extra_nodes: Sequence[Node] = ()) -> list[Task]:
        """The tasks that make the stores, and compute the extra nodes too.

        A node's depth is the longest chain of costly operations that leads to it. Costly operations of one
        depth cannot depend on each other, so they form a stage.
        """
        roots = [node for node, _ in stores] + list(extra_nodes)
        depths: dict[Node, int] = {}
        stages: dict[int, list[Node]] = defaultdict(list)
        for node in self._topological_order(roots):
            is_costly = (node.op in BATCHED_OPS and not is_small_fixed_power(node)) or node.op in LOOPS
            depths[node] = max((depths.get(arg, 0) for arg in node.args), default=0) + is_costly
            if is_costly and not node.probing & ~self._open_loops:
                stages[depths[node]].append(node)
        tasks: list[Task] = []
        for depth in sorted(stages):
            self._add_stage(stages[depth], tasks)
        self._add_chunks(stores, extra_nodes, tasks)
        return tasks

    def _add_stage(self, nodes: list[Node], tasks: list[Task]) -> None:
        self._add_batches([node for node in nodes if node.op not in LOOPS], tasks)
        for node in nodes:
            if node.op == "solve":
                self._add_bisection(node, tasks)
            elif node.op == "repeat":
                self._add_repetition(node, tasks)

    def _add_batches(self, nodes: list[Node], tasks: list[Task]) -> None:
        """Adds chunks that lay out the arguments, then a batch for each operation and table."""
        groups: dict[tuple[str, Any], list[Node]] = defaultdict(list)
        for node in nodes:
            table = node.args[1] if node.op == "pick" else node.data
            groups[node.op, table].append(node)

        stores: list[Store] = []
        batches = [self._lay_out_batch(members, stores) for members in groups.values()]
        self._add_chunks(stores, (), tasks)
        for batch, members in zip(batches, groups.values(), strict=True):
            tasks.append(batch)
            results_slot = batch.first_slot + batch.arity * batch.count
            self._addresses.update(consecutive_stores(members, results_slot))

    def _lay_out_batch(self, members: list[Node], stores: list[Store]) -> Batch:
        """Reserves the slots of a batch, and adds what must be put in them to `stores`."""
        example = members[0]
        arity = len(example.args)
        data = example.data
        if example.op == "pick":
            # The vector is laid out once, as the batch's table. Only the index is an argument.
            vector = example.args[1]
            if vector not in self._addresses:
                vector_slot = self.reserve(len(vector.args))
                self._addresses[vector] = ("work", vector_slot)
                stores += consecutive_stores(vector.args, vector_slot)
            _, vector_slot = self._addresses[vector]
            arity = 1
            data = (vector_slot, len(vector.args))
        first_slot = self.reserve((arity + 1) * len(members))
        arguments = [node.args[position] for position in range(arity) for node in members]
        for node, address in consecutive_stores(arguments, first_slot):
            if self._constant_arguments is None or node.dynamic or node.probing:
                stores.append((node, address))
            else:
                self._constant_arguments.append((node, address))
        return Batch(op=example.op, data=data, arity=arity, first_slot=first_slot, count=len(members))

    def _add_bisection(self, solve: Node, tasks: list[Task]) -> None:
        low, high, too_low = solve.args
        low_slot = self.reserve(BISECTION_SLOTS)
        high_slot = low_slot + HIGH
        trial_slot = low_slot + TRIAL
        too_low_slot = low_slot + TOO_LOW

        invariant, varying = self._split_loop_body([too_low])
        self._add_chunks(
            consecutive_stores([low], low_slot) + consecutive_stores([high], high_slot), invariant, tasks
        )
        for node in varying:
            if node.op == "probe":
                self._addresses[node] = ("work", trial_slot)
        body = self._loop_body(solve, consecutive_stores([too_low], too_low_slot))
        tasks.append(Bisection(low_slot=low_slot, body=body))
        self._forget(varying)
        self._addresses[solve] = ("work", high_slot)

    def _add_repetition(self, repeat: Node, tasks: list[Task]) -> None:
        initial_values = repeat.args[0].args
        next_values = repeat.args[1].args
        count = len(initial_values)
        first_slot = self.reserve(2 * count)

        invariant, varying = self._split_loop_body(next_values)
        self._add_chunks(consecutive_stores(initial_values, first_slot), invariant, tasks)
        for node in varying:
            if node.op == "probe" and node.loop_bit == repeat.loop_bit:
                _, position = node.data
                self._addresses[node] = ("work", first_slot + position)
        body = self._loop_body(repeat, consecutive_stores(next_values, first_slot + count))
        tasks.append(Repetition(first_slot=first_slot, count=count, body=body, max_rounds=max_rounds(repeat)))
        self._forget(varying)
        self._addresses[repeat] = ("work", first_slot)

    def _loop_body(self, loop: Node, stores: Sequence[Store]) -> list[Task]:
        """The tasks that make the stores within a loop."""
        self._open_loops |= loop.loop_bit
        body = self._phase(stores)
        self._open_loops &= ~loop.loop_bit
        return body

    def _split_loop_body(self, roots: Iterable[Node]) -> tuple[list[Node], list[Node]]:
        """The nodes that can be computed once before a loop, and those that change within it."""
        nodes = self._topological_order(roots)
        invariant = [node for node in nodes if not node.probing & ~self._open_loops]
        # A vector is laid out where it is first used. Later tasks cannot rely on a body that may not run.
        varying = [node for node in nodes if node.probing & ~self._open_loops or node.op == "vector"]
        return invariant, varying

    def _add_chunks(self, stores: Sequence[Store], extra_nodes: Sequence[Node], tasks: list[Task]) -> None:
        """Adds chunks for everything that these need. The costly operations have been scheduled already."""
        destinations: dict[Node, list[Address]] = defaultdict(list)
        for node, address in stores:
            destinations[node].append(address)
        to_copy = [node for node in destinations if self._is_available(node)]
        needed = self._topological_order([*destinations, *extra_nodes])
        to_compute = [node for node in needed if node.op != "vector"]
        nodes = to_copy + (ordered_for_speed(to_compute) if self._is_tuned else to_compute)

        for start in range(0, len(nodes), CHUNK_SIZE):
            chunk = Chunk()
            tasks.append(chunk)
            for node in nodes[start : start + CHUNK_SIZE]:
                is_copy = self._is_available(node)
                sources = (node,) if is_copy else node.args
                for source in sources:
                    if source.op != "literal" and source not in chunk.steps:
                        chunk.loads[source] = self._address_of(source)
                chunk.steps[node] = destinations.get(node, [])
                if not is_copy:
                    self._chunk_of[node] = chunk

    def _address_of(self, node: Node) -> Address:
        """Where to load a node from. If it has no slot yet, its own chunk is made to store it in one."""
        if node.op == "state":
            return "now", node.data
        if node.op == "input":
            return "work", self.inputs_slot + node.data
        if node.op == "after":
            _, loop_slot = self._addresses[node.args[0]]
            return "work", loop_slot + node.data
        if node not in self._addresses:
            self._addresses[node] = ("work", self.reserve(1))
            self._chunk_of[node].steps[node].append(self._addresses[node])
        return self._addresses[node]


def consecutive_stores(nodes: Iterable[Node], first_slot: int) -> list[Store]:
    """Pairs the nodes with consecutive slots of the working memory."""
    return [(node, ("work", first_slot + offset)) for offset, node in enumerate(nodes)]
