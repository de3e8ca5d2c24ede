"""A compiled program, and the calls that run it."""

import ctypes
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.engine import jit
from sdmodels.engine.clock import check_saved_size
from sdmodels.engine.program import Program
from sdmodels.engine.tiers import MachineCode, Tiers
from sdmodels.errors import InputError
from sdmodels.files import limits

Progress = Callable[[int], None]  # receives the number of runs that have just ended

# The runs that a kernel for batches computes side by side.
LANES = 16
_NODES_FOR_MORE_LANES = 1500
_NODES_FOR_FEWER_LANES = 2000

# The signature of a kernel's entry point, which `driver` describes.
_ENTRY_POINT = ctypes.CFUNCTYPE(
    ctypes.c_int64,  # returns the rows that it wanted to save
    ctypes.c_void_p,  # inputs
    ctypes.c_void_p,  # finals
    ctypes.c_int64,  # blocks
    ctypes.c_void_p,  # work
    ctypes.c_void_p,  # pool
    ctypes.c_void_p,  # rings
    ctypes.c_int64,  # the length of a ring
    ctypes.c_void_p,  # series
    ctypes.c_int64,  # the rows that the series can hold
    ctypes.c_void_p,  # the states to resume from
    ctypes.c_void_p,  # the states at the pause
    ctypes.c_int64,  # the steps until the pause
)

# Slots times steps times runs. This takes some hundredths of a second, so that Ctrl-C is heard.
_WORK_PER_CALL = 3e8
# For that estimate: the steps of a run whose length is unknown, and the cost of starting a run, in steps.
_STEPS_IF_UNKNOWN = 1000
_SETUP_COST_IN_STEPS = 10
# Several calls for each thread let the threads finish at about the same time. But each call waits its turn in
# the interpreter, so a thread's share is not cut into pieces of less work than this.
_CALLS_PER_WORKER = 8
_MIN_WORK_PER_CALL = 1e8
# A call's inputs and results are copied. To keep the copies small, it takes at most
# _SLOTS_PER_CALL / slots + _BASE_RUNS_PER_CALL runs.
_SLOTS_PER_CALL = 1e6
_BASE_RUNS_PER_CALL = 4096
# A thread takes about as long to start as this much work does.
_MIN_WORK_PER_THREAD = 2e6
# First guesses, which grow when a run needs more. The length of a ring must be a power of two.
_FIRST_RING_LENGTH = 64
_FIRST_ROW_CAPACITY = 1024

# A larger graph takes too much memory to be kept once it is compiled.
_MAX_KEPT_NODES = 50_000

_CACHE_LINE_BYTES = 64
_DOUBLE_BYTES = 8


@dataclass(frozen=True, kw_only=True, eq=False)
class Checkpoint:
    """The runs of a batch after some steps."""

    steps: int
    states: FloatArray  # by block, state and lane


@dataclass(frozen=True, kw_only=True)
class _Stretch:
    """The part of their runs that some blocks go through. By default it is all."""

    resumed: FloatArray | None = None  # the states that they start with
    paused: FloatArray | None = None  # receives the states after `steps` steps
    steps: int = 0

    def of_blocks(self, blocks: slice) -> "_Stretch":
        resumed = None if self.resumed is None else self.resumed[blocks]
        paused = None if self.paused is None else self.paused[blocks]
        return _Stretch(resumed=resumed, paused=paused, steps=self.steps)

    @property
    def arguments(self) -> tuple[int | None, int | None, int]:
        """The last arguments of the entry point."""
        resumed = None if self.resumed is None else self.resumed.ctypes.data
        paused = None if self.paused is None else self.paused.ctypes.data
        return resumed, paused, self.steps


_WHOLE_RUN = _Stretch()


def varied_columns(table: FloatArray) -> tuple[int, ...]:
    """The columns in which some rows differ, even by a bit."""
    table_bits = table.view(np.int64)
    return tuple(np.flatnonzero((table_bits != table_bits[0]).any(axis=0)).tolist())


def _aligned_empty(size: int) -> FloatArray:
    """An uninitialised array that starts on a cache line, so that no vector straddles two."""
    padded = np.empty(size + _CACHE_LINE_BYTES // _DOUBLE_BYTES)
    bytes_to_skip = -padded.ctypes.data % _CACHE_LINE_BYTES
    start = bytes_to_skip // _DOUBLE_BYTES
    return padded[start : start + size]


def lanes_for_batches(program: Program) -> int:
    """How many runs a kernel for batches of this program computes side by side.

    With a loop it is half the usual number, since all lanes wait while any of them goes round. A small
    program without ring buffers takes twice the number, since starting its tasks is much of its time. A large
    one takes half, so that its values stay in the fastest cache, unless that would be a single register.
    """
    graph = program.done.graph
    if any(node.op == "repeat" for node in graph.nodes):
        return LANES // 2
    if graph.size > _NODES_FOR_FEWER_LANES and jit.processor().doubles < LANES // 2:
        return LANES // 2
    return 2 * LANES if graph.size <= _NODES_FOR_MORE_LANES and not program.buffers else LANES


class Kernel:
    """A program in machine code.

    Inputs have a row per run and a column per input. Results have a row per run: its fault indicator
    (0 for none), then the program's results.

    Attributes
    ----------
    pausable_program : the program, if its runs have a known length and a `Checkpoint` holds all their past.
    """

    def __init__(self, program: Program, lanes: int) -> None:
        self._tiers = Tiers(program, lanes)
        self._lanes = lanes
        self._steps = max(program.steps or _STEPS_IF_UNKNOWN, 0)
        self._final_count = len(program.finals)
        self._buffer_count = len(program.buffers)
        self._series_count = len(program.series)
        self._ring_length = _FIRST_RING_LENGTH
        self._row_capacity = _FIRST_ROW_CAPACITY
        self.state_count = len(program.carried)
        can_pause = program.steps is not None and not program.buffers and not program.series
        self.pausable_program = program if can_pause and program.done.graph.size <= _MAX_KEPT_NODES else None

    @property
    def slots(self) -> int:
        """The size of the working memory, which is a rough measure of the work in a step."""
        return self._tiers.slots

    @property
    def work_per_run(self) -> float:
        """Slots times steps."""
        return self.slots * self._steps

    def _code_for(self, run_count: int, steps: float) -> MachineCode:
        """The code for so many more runs, of so many steps."""
        return self._tiers.code_for(math.ceil(run_count / self._lanes) * steps)

    def batch(
        self,
        inputs: FloatArray,
        workers: int = 1,
        progress: Progress | None = None,
        start: Checkpoint | None = None,
    ) -> FloatArray:
        """The results of any number of runs, computed by `workers` threads. They may go on from `start`."""
        if start is None:
            return self._run_stretch(inputs, _WHOLE_RUN, self._steps, workers, progress)
        stretch = _Stretch(resumed=start.states)
        return self._run_stretch(inputs, stretch, self._steps - start.steps, workers, progress)

    def checkpoint(
        self,
        inputs: FloatArray,
        steps: int,
        workers: int,
        progress: Progress | None,
        start: Checkpoint | None,
    ) -> Checkpoint:
        """The runs after `steps` steps in all. None of them may be done before that."""
        states = np.empty((math.ceil(len(inputs) / self._lanes), self.state_count, self._lanes))
        steps_left = steps - start.steps if start else steps
        stretch = _Stretch(resumed=start.states if start else None, paused=states, steps=steps_left)
        self._run_stretch(inputs, stretch, steps_left, workers, progress)
        return Checkpoint(steps=steps, states=states)

    def _run_stretch(
        self, inputs: FloatArray, stretch: _Stretch, steps: float, workers: int, progress: Progress | None
    ) -> FloatArray:
        """The results at the end of a stretch that has about so many steps."""
        results = np.empty((len(inputs), self._final_count - 1))
        code = self._code_for(len(inputs), steps)
        runs_per_call = self._runs_per_call(len(inputs), steps, workers)

        def run_from(start: int) -> int:
            runs = slice(start, start + runs_per_call)
            blocks = slice(runs.start // self._lanes, runs.stop // self._lanes)
            call_results, _ = self._call(code, inputs[runs], np.empty((0, 0)), stretch.of_blocks(blocks))
            results[runs] = call_results
            return len(call_results)

        starts = range(0, len(inputs), runs_per_call)
        threads = ThreadPoolExecutor(workers)
        try:
            counts = threads.map(run_from, starts) if workers > 1 else map(run_from, starts)
            for count in counts:
                if progress:
                    progress(count)
        finally:
            threads.shutdown(cancel_futures=True)
        return results

    def record(self, inputs: FloatArray, expected_rows: int) -> tuple[FloatArray, FloatArray]:
        """One run: its results, and a row of the recorded values for each saved time."""
        results, series = self.record_many(inputs[np.newaxis], expected_rows)
        return results[0], series[:, :, 0]

    def record_many(self, inputs: FloatArray, expected_rows: int) -> tuple[FloatArray, FloatArray]:
        """At most one run to a lane: their results, and the recorded values by time, variable and run.

        `expected_rows` is 0 if it is unknown. Runs that need more rows are repeated with enough.
        """
        code = self._code_for(len(inputs), self._steps)
        rows = expected_rows or self._row_capacity
        while True:
            capacity = min(rows, limits.SAVED_VALUES // self._series_count)
            series = np.empty((capacity, self._series_count, self._lanes))
            results, rows = self._call(code, inputs, series[np.newaxis])
            if rows <= capacity:
                return results, series[:rows, :, : len(inputs)]
            check_saved_size(rows, self._series_count)
            self._row_capacity = rows

    def record_batch(self, inputs: FloatArray, rows: int, workers: int = 1) -> tuple[FloatArray, FloatArray]:
        """Any number of runs: their results, and their first `rows` by block, time, variable and lane.

        Rows that a block did not save are zero.
        """
        blocks = math.ceil(len(inputs) / self._lanes)
        code = self._code_for(len(inputs), self._steps)
        series = np.zeros((blocks, rows, self._series_count, self._lanes))
        threads = max(min(workers, blocks, int(len(inputs) * rows * self.slots / _MIN_WORK_PER_THREAD)), 1)
        blocks_per_thread = math.ceil(blocks / threads)

        def record_from(start: int) -> FloatArray:
            end = start + blocks_per_thread
            results, _ = self._call(code, inputs[start * self._lanes : end * self._lanes], series[start:end])
            return results

        if threads == 1:
            return record_from(0), series
        with ThreadPoolExecutor(threads) as pool:
            return np.concatenate(list(pool.map(record_from, range(0, blocks, blocks_per_thread)))), series

    def _runs_per_call(self, run_count: int, steps: float, workers: int) -> int:
        """A whole number of blocks. It affects speed and memory, but no result."""
        steps += _SETUP_COST_IN_STEPS
        time_limit = _WORK_PER_CALL / self.slots / steps
        memory_limit = _SLOTS_PER_CALL / self.slots + _BASE_RUNS_PER_CALL
        share = run_count / workers
        if workers > 1:
            least_for_a_call = _MIN_WORK_PER_CALL / self.slots / steps
            share = max(share / _CALLS_PER_WORKER, min(share, least_for_a_call))
        blocks = min(int(min(time_limit, memory_limit) / self._lanes), math.ceil(share / self._lanes))
        return max(blocks, 1) * self._lanes

    def _in_blocks(self, inputs: FloatArray) -> FloatArray:
        """The inputs by block, input and lane."""
        run_count, input_count = inputs.shape
        blocks = (run_count + self._lanes - 1) // self._lanes
        # Spare lanes repeat the last run, so that they need no more steps than it does.
        run_of_lane = np.minimum(np.arange(blocks * self._lanes), run_count - 1)
        by_lane = inputs[run_of_lane].reshape(blocks, self._lanes, input_count)
        return np.ascontiguousarray(by_lane.transpose(0, 2, 1), np.float64)

    def _call(
        self, code: MachineCode, inputs: FloatArray, series: FloatArray, stretch: _Stretch = _WHOLE_RUN
    ) -> tuple[FloatArray, int]:
        """Runs the machine code. Returns the results, and the number of rows that it wanted to save.

        `series` receives what is saved, by block, time, variable and lane. It is empty if nothing is.
        """
        blocks = self._in_blocks(inputs)
        finals = np.empty((len(blocks), self._final_count, self._lanes))
        work = _aligned_empty(code.slots * self._lanes)
        ring_length = self._ring_length  # a copy, since another thread may change the attribute
        while True:
            rings = self._new_rings(ring_length)
            rows = self._enter(code, blocks, finals, work, rings, ring_length, series, stretch)
            longest_delay = np.nan_to_num(finals[:, 0], posinf=0).max() if self._buffer_count else 0
            if longest_delay < ring_length - 1:
                finals_by_run = finals.transpose(0, 2, 1).reshape(-1, self._final_count)
                return finals_by_run[: len(inputs), 1:], rows
            # A delay was longer than its ring buffer, so the runs are repeated with rings that fit.
            ring_length = 2 ** int(longest_delay + 1).bit_length()
            self._ring_length = ring_length

    def _enter(
        self,
        code: MachineCode,
        blocks: FloatArray,
        finals: FloatArray,
        work: FloatArray,
        rings: FloatArray,
        ring_length: int,
        series: FloatArray,
        stretch: _Stretch,
    ) -> int:
        """The entry point saves the series of one block only, so blocks that save go in one by one."""
        entry_point = _ENTRY_POINT(code.loaded.address)
        blocks_per_entry = 1 if series.size else max(len(blocks), 1)
        memory = (work.ctypes.data, code.pool.ctypes.data, rings.ctypes.data, ring_length)
        first_inputs = blocks.ctypes.data
        first_finals = finals.ctypes.data
        first_series = series.ctypes.data
        rows = 0
        for block in range(0, len(blocks), blocks_per_entry):
            rows = entry_point(
                first_inputs + block * blocks[0].nbytes,
                first_finals + block * finals[0].nbytes,
                blocks_per_entry,
                *memory,
                first_series + block * series.strides[0],
                series.shape[1],
                *stretch.arguments,
            )
        return rows

    def _new_rings(self, ring_length: int) -> FloatArray:
        size = self._buffer_count * ring_length * self._lanes
        if size > limits.SAVED_VALUES:
            raise InputError("the model's delays span too many steps to hold in memory. Raise TIME STEP.")
        return _aligned_empty(size)
