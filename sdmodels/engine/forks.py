"""Lets plans share the steps before they part. Their results keep every bit.

Plans are compared on the same draws, and often differ only in measures that start in a later year. Until
then, their runs have the same states. So one plan's batch leaves a checkpoint at the step where another plan
forks from it, and that plan's batch starts there.

That the states are the same is proved, and is never inferred from the plans' dates:

1. In a batch, some inputs vary from run to run. The nodes that none of them reaches are common to all runs.
2. A state depends only on the varied inputs, on the earlier states, and on the common nodes that it reads.
   Those common nodes are the frontier. A single cheap run gives their values at every step.
3. By induction, two batches with the same varied inputs have the same states after k steps, if their
   frontiers have had the same values in each of those steps.

A checkpoint is filed under a digest of just those things. The list of plans only says where to leave one.
"""

import hashlib
import math
import threading
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

from sdmodels.arrays import FloatArray
from sdmodels.engine.kernel import Checkpoint, Kernel, Progress, varied_columns
from sdmodels.engine.program import Program
from sdmodels.model.collector import collector_paused
from sdmodels.model.graph import Node
from sdmodels.model.reachable import reachable

# A smaller batch takes less time than compiling and running its frontier does. Work is runs × steps × slots.
_MIN_RUNS = 256
_MIN_WORK = 2e8
# A batch pauses at most so often, since each pause repeats the setup of its runs.
_MAX_PAUSES = 16
_MIN_STEPS_BETWEEN_PAUSES = 8
# A longer run has a digest only every few steps.
_MAX_DIGESTS = 1024
# The most numbers in all the checkpoints of a study, and in the values of one frontier over a run.
_MAX_STORED_VALUES = 8_000_000
_MAX_FRONTIER_VALUES = 2_000_000
# These count as varied, whatever they read. A loop's probes have no arguments through which an input could
# be seen to reach them, and a vector is not a value that can be saved.
_NEVER_COMMON = frozenset(("probe", "vector"))

# By the number of steps taken, in ascending order, a digest of the frontier's values in those steps.
Digests = dict[int, bytes]


def frontier_program(program: Program, varied: Sequence[int]) -> Program | None:
    """A program that saves the frontier at every step. It is None if the runs may end at different steps.

    `varied` are the columns of the inputs that differ between the runs.
    """
    updates = {carried.value: (carried.initial, carried.next) for carried in program.carried}

    def sources(node: Node) -> Sequence[Node]:
        return updates.get(node, node.args)

    nodes = reachable([program.done, *updates], sources)
    users = defaultdict(list)
    for node in nodes:
        for source in sources(node):
            users[source].append(node)
    origins = [
        node for node in nodes if node.op in _NEVER_COMMON or (node.op == "input" and node.data in varied)
    ]
    reached = set(reachable(origins, users.__getitem__))
    if program.done in reached:
        return None

    # A common state is copied from the checkpoint too, so what it is given must be the same as well.
    read = [source for node in nodes if node in reached or node in updates for source in sources(node)]
    frontier = [node for node in dict.fromkeys(read) if node not in reached and node.literal is None]
    graph = program.done.graph
    zero = graph.node(0)
    carried = [
        replace(state, initial=zero, next=zero) if state.value in reached else state
        for state in program.carried
    ]
    return replace(
        program, carried=carried, finals=[zero, zero], save=graph.node(1), series=[zero, *frontier]
    )


class _Frontier:
    """The frontier of one kernel, for batches in which no other inputs than `varied` differ between runs."""

    def __init__(self, program: Program, varied: Sequence[int]) -> None:
        self.varied = list(varied)
        self._rows = int(program.steps or 0) + 1
        self._kernel = None
        self._digests: dict[bytes, Digests] = {}
        frontier = frontier_program(program, varied)
        if frontier and len(frontier.series) * self._rows <= _MAX_FRONTIER_VALUES:
            self._kernel = Kernel(frontier, lanes=1)

    def digests(self, inputs: FloatArray) -> Digests:
        """The digests of a run with these inputs, up to the start of its last step, if they can be had."""
        if self._kernel is None:
            return {}
        common_inputs = inputs.copy()
        common_inputs[self.varied] = 0
        key = common_inputs.tobytes()
        if key not in self._digests:
            _, values = self._kernel.record(common_inputs, self._rows)
            so_far = hashlib.sha256()
            stride = math.ceil(len(values) / _MAX_DIGESTS)
            digests = {}
            for steps in range(0, len(values), stride):
                digests[steps] = so_far.digest()
                so_far.update(values[steps : steps + stride].tobytes())
            self._digests[key] = digests
        return self._digests[key]


class Checkpoints:
    """The latest checkpoints of a study, up to a limit on their size. Any thread may use them."""

    def __init__(self) -> None:
        self._stored: dict[tuple[Hashable, bytes], Checkpoint] = {}
        self._lock = threading.Lock()

    def latest(self, runs: Hashable, digests: Digests) -> Checkpoint | None:
        """Of the checkpoints that are valid for these runs, that which has taken the most steps."""
        with self._lock:
            valid = [
                checkpoint
                for (stored_runs, digest), checkpoint in self._stored.items()
                if stored_runs == runs and digests.get(checkpoint.steps) == digest
            ]
        return max(valid, key=lambda checkpoint: checkpoint.steps, default=None)

    def add(self, runs: Hashable, digests: Digests, checkpoint: Checkpoint) -> None:
        with self._lock:
            self._stored[runs, digests[checkpoint.steps]] = checkpoint
            while sum(stored.states.size for stored in self._stored.values()) > _MAX_STORED_VALUES:
                del self._stored[next(iter(self._stored))]


class _WorkMeter:
    """Reports the stretches of a batch as the number of whole runs, of so many `steps`, that they equal."""

    def __init__(self, progress: Progress | None, steps: int) -> None:
        self._progress = progress
        self._steps = steps
        self._unreported_steps = 0

    def add(self, steps: int, runs: int) -> None:
        """So many runs have taken so many more steps."""
        whole_runs, self._unreported_steps = divmod(self._unreported_steps + steps * runs, self._steps)
        if self._progress:
            self._progress(whole_runs)


class Forks:
    """Runs the batches of some plans of one model, each from the latest checkpoint that is valid for it.

    Parameters
    ----------
    plans : for each plan whose batches may come, the values of its inputs by their keys.
    """

    def __init__(self, plans: Sequence[Mapping[str, float]], checkpoints: Checkpoints) -> None:
        self._plans = plans
        self._checkpoints = checkpoints
        self._frontiers: WeakKeyDictionary[Kernel, list[_Frontier]] = WeakKeyDictionary()
        self._lock = threading.Lock()

    def batch(
        self,
        kernel: Kernel,
        inputs: Sequence[str],
        table: FloatArray,
        workers: int,
        progress: Progress | None,
    ) -> FloatArray:
        """The same as `kernel.batch`. `inputs` are the keys of the table's first columns."""
        frontier = self._frontier_for(kernel, table)
        digests = frontier.digests(table[0]) if frontier else {}
        if frontier is None or not digests:
            return kernel.batch(table, workers, progress)
        draws = hashlib.sha256(table[:, frontier.varied].tobytes()).digest()
        runs = (frontier, len(table), draws)
        checkpoint = self._checkpoints.latest(runs, digests)

        others = [frontier.digests(_with_values(table[0], inputs, plan)) for plan in self._plans]
        room = _MAX_STORED_VALUES // (len(table) * kernel.state_count)
        steps_taken = checkpoint.steps if checkpoint else 0
        end = max(digests) + 1
        meter = _WorkMeter(progress, steps=end - steps_taken)
        for steps in _pauses(digests, others, steps_taken)[:room]:
            advance = partial(meter.add, steps - steps_taken)
            checkpoint = kernel.checkpoint(table, steps, workers, advance, checkpoint)
            self._checkpoints.add(runs, digests, checkpoint)
            steps_taken = steps
        return kernel.batch(table, workers, partial(meter.add, end - steps_taken), checkpoint)

    def _frontier_for(self, kernel: Kernel, table: FloatArray) -> _Frontier | None:
        """A frontier that holds for these runs, or None if there is nothing to gain."""
        program = kernel.pausable_program
        is_large = len(table) >= _MIN_RUNS and len(table) * kernel.work_per_run >= _MIN_WORK
        if len(self._plans) < 2 or program is None or not is_large:
            return None
        varied = varied_columns(table)
        with self._lock, collector_paused():
            for frontier in self._frontiers.setdefault(kernel, []):
                if set(varied) <= set(frontier.varied):
                    return frontier
            frontier = _Frontier(program, varied)
            self._frontiers[kernel].append(frontier)
            return frontier


def _with_values(row: FloatArray, inputs: Sequence[str], values: Mapping[str, float]) -> FloatArray:
    changed = row.copy()
    for column, key in enumerate(inputs):
        changed[column] = values.get(key, row[column])
    return changed


def _steps_in_common(first: Digests, second: Digests) -> int:
    """Found by bisection, since once two digests differ, so do all the later ones."""
    all_steps = list(first)
    alike = bisect_left(all_steps, True, key=lambda steps: first[steps] != second.get(steps))
    return all_steps[alike - 1]  # those of no step are always alike


def _pauses(digests: Digests, others: Sequence[Digests], steps_taken: int) -> list[int]:
    """The numbers of steps after which other plans fork from this one, if they are far enough apart."""
    forks = {_steps_in_common(digests, other) for other in others if other != digests}
    least_gap = max(max(digests) // _MAX_PAUSES, _MIN_STEPS_BETWEEN_PAUSES)
    pauses = []
    for steps in sorted(forks):
        if steps - steps_taken >= least_gap:
            pauses.append(steps)
            steps_taken = steps
    return pauses
