"""Writes a kernel's entry point: the loop over runs, and within it the loop over time steps.

Runs go through it in blocks, with one run to each lane of a vector. In outline:

    for each block of runs:
        copy its inputs into `work`, and empty the ring buffers
        setup phase: compute what is constant in a run, and the initial states
        repeat:
            step phase: compute the variables from the states in `now`, and the states in `next`
            if this is a time to save, copy a row into `series`
            if every run of the block is done, leave the loop
            write to the ring buffers, and swap `now` with `next`
        finish phase: compute the final results, and copy them into `finals`
    return the number of rows that the last block wanted to save

Memory is counted in slots. A slot holds one double for each lane.

| Argument | Holds |
|---|---|
| `%inputs`, `%finals` | For each of `%blocks` blocks, a slot per input or per final result |
| `%work` | The schedule's slots, then two copies of the states |
| `%pool` | The model's numbers and lookup tables |
| `%rings` | For each fixed delay, a ring buffer of `%ring` slots, which is a power of two |
| `%series` | Room for `%capacity` rows of saved values |

Outside the browser, a batch can also be run in stretches. That takes three more arguments.

| Argument | Holds |
|---|---|
| `%resumed` | Null, or for each block the states that take the place of the initial ones |
| `%paused` | Room for the states of each block after `%steps` steps, at which it leaves the loop |
| `%steps` | 0 to go on until every run is done |
"""

from collections.abc import Callable

from sdmodels.engine.ir import Code, ConstantPool
from sdmodels.engine.program import Program
from sdmodels.engine.schedule import Ports

_PARAMETERS = (
    "ptr %inputs, ptr %finals, i64 %blocks, ptr %work, ptr %pool, ptr %rings, i64 %ring, "
    "ptr %series, i64 %capacity"
)
_STRETCH_PARAMETERS = "ptr %resumed, ptr %paused, i64 %steps"
# Every function that does a task has these parameters.
TASK_PARAMETERS = (
    "(ptr noalias %work, ptr noalias %now, ptr noalias %next, ptr noalias %pool, ptr %rings, i64 %ring)"
)


def call_task(
    code: Code, function: str, now: str = "%now", following: str = "%next", work: str = "%work"
) -> None:
    """Calls a function that has the `TASK_PARAMETERS`."""
    code.write(
        f"call void {function}(ptr {work}, ptr {now}, ptr {following}, ptr %pool, ptr %rings, i64 %ring)"
    )


class DriverWriter:
    """Writes the function `run` into `code`.

    `define_phase` adds a function for "setup", "step" or "finish" to the module, and returns its name.
    """

    def __init__(
        self,
        code: Code,
        program: Program,
        ports: Ports,
        pool: ConstantPool,
        define_phase: Callable[[str], str],
    ) -> None:
        self._code = code
        self._lanes = code.width
        self._program = program
        self._ports = ports
        self._pool = pool
        self._define_phase = define_phase

    def function(self, can_pause: bool) -> str:
        """The text of the whole function."""
        code = self._code
        code.write("%rows = alloca i64")
        even_states = self._work_slot(self._ports.slots)
        odd_states = self._work_slot(self._ports.slots + len(self._program.carried))

        block, end_blocks = code.open_loop(0, "%blocks")
        self._read_inputs(block)
        self._empty_rings()
        call_task(code, self._define_phase("setup"), now=odd_states, following=even_states)
        if can_pause:
            self._resume(block, even_states)
        self._time_loop(even_states, odd_states)
        if can_pause:
            self._pause(block)
        else:
            code.write("br label %step")
        code.write("finish:")
        call_task(code, self._define_phase("finish"))
        self._write_finals(block)
        code.write(end_blocks)

        rows = code.value("load i64, ptr %rows")
        parameters = f"{_PARAMETERS}, {_STRETCH_PARAMETERS}" if can_pause else _PARAMETERS
        return code.function(f"i64 @run({parameters})", f"i64 {rows}")

    def _time_loop(self, even_states: str, odd_states: str) -> None:
        """Steps until every run is done. The two copies of the states change roles at each step."""
        code = self._code
        code.write("store i64 0, ptr %rows", "br label %start", "start:", "br label %step", "step:")
        code.write(
            f"%now = phi ptr [{even_states}, %start], [%next, %again]",
            f"%next = phi ptr [{odd_states}, %start], [%now, %again]",
        )
        code.write("%count = phi i64 [0, %start], [%counted, %again]")
        call_task(code, self._define_phase("step"))
        if self._program.series:
            self._save_row()
        all_done = self._true_in_all_lanes(self._ports.done_slot)
        code.write(f"br i1 {all_done}, label %finish, label %advance", "advance:")
        if self._program.buffers:
            self._write_rings()
        code.write("br label %again", "again:", "%counted = add i64 %count, 1")

    def _resume(self, block: str, states: str) -> None:
        code = self._code
        count = len(self._program.carried)
        end_if = code.open_if(code.value("icmp ne ptr %resumed, null"))
        self._copy(self._row("%resumed", block, count), states, count)
        code.write(end_if)

    def _pause(self, block: str) -> None:
        """Ends a step: goes on to the next, or hands out the states with which it would start."""
        code = self._code
        count = len(self._program.carried)
        is_due = code.value("icmp eq i64 %counted, %steps")
        code.write(f"br i1 {is_due}, label %pause, label %step", "pause:")
        self._copy("%next", self._row("%paused", block, count), count)
        code.write("br label %finish")

    def _read_inputs(self, block: str) -> None:
        count = self._program.input_count
        source = self._row("%inputs", block, count)
        target = self._work_slot(self._ports.inputs_slot)
        self._copy(source, target, count)

    def _write_finals(self, block: str) -> None:
        count = len(self._program.finals)
        source = self._work_slot(self._ports.finals_slot)
        target = self._row("%finals", block, count)
        self._copy(source, target, count)

    def _save_row(self) -> None:
        """Rows beyond the capacity are only counted, so that the caller can try again with enough room."""
        code = self._code
        end_if_due = code.open_if(self._true_in_all_lanes(self._ports.save_slot))
        row = code.value("load i64, ptr %rows")
        next_row = code.value(f"add i64 {row}, 1")
        code.write(f"store i64 {next_row}, ptr %rows")

        end_if_room = code.open_if(code.value(f"icmp slt i64 {row}, %capacity"))
        count = len(self._program.series)
        source = self._work_slot(self._ports.series_slot)
        target = self._row("%series", row, count)
        self._copy(source, target, count)
        code.write(end_if_room, end_if_due)

    def _empty_rings(self) -> None:
        code = self._code
        size = code.value(f"mul i64 %ring, {len(self._program.buffers) * self._lanes}")
        offset, end_loop = code.open_loop(0, size, self._lanes)
        code.store(0, "%rings", offset)
        code.write(end_loop)

    def _write_rings(self) -> None:
        """Empties this step's slot of each ring buffer that adds, and puts each new value in its position.

        The position can differ from run to run, so this goes one lane at a time. The other buffers are not
        emptied, since a run that has ended before its neighbours still reads them.
        """
        code = self._code
        lanes = self._lanes
        buffers = self._program.buffers
        code.resize(1)
        adds_flags = tuple(float(buffer.adds) for buffer in buffers)
        adds_table = code.pointer("%pool", self._pool.offset_of(adds_flags))
        # The length of a ring is a power of two, so "and" with this mask gives the remainder.
        ring_mask = code.integer("sub", "%ring", 1)

        buffer_index, end_buffers = code.open_loop(0, len(buffers))
        ring_slot = code.integer("mul", buffer_index, "%ring")
        ring = code.pointer("%rings", code.integer("mul", ring_slot, lanes))
        # The step has left two slots for each buffer: the position, then the value.
        pair_slot = code.integer("add", code.integer("mul", buffer_index, 2), self._ports.ring_writes_slot)
        pair = code.pointer("%work", code.integer("mul", pair_slot, lanes))

        lane, end_lanes = code.open_loop(0, lanes)
        current_slot = code.integer("and", "%count", ring_mask)
        current = code.lane_offset(current_slot, lane, lanes)
        adds = code.is_nonzero(code.load(adds_table, buffer_index))
        code.store(code.select(adds, 0, code.load(ring, current)), ring, current)
        position = code.truncate(code.load(pair, lane))
        target = code.lane_offset(code.integer("and", position, ring_mask), lane, lanes)
        previous = code.select(adds, code.load(ring, target), 0)
        value = code.load(pair, code.integer("add", lane, lanes))
        code.store(code.add(previous, value), ring, target)
        code.write(end_lanes, end_buffers)
        code.resize(lanes)

    def _work_slot(self, slot: int) -> str:
        return self._code.pointer("%work", slot * self._lanes)

    def _row(self, table: str, row: str, slots_per_row: int) -> str:
        offset = self._code.value(f"mul i64 {row}, {slots_per_row * self._lanes}")
        return self._code.pointer(table, offset)

    def _true_in_all_lanes(self, slot: int) -> str:
        value = self._code.load("%work", slot * self._lanes)
        return self._code.all(self._code.is_nonzero(value))

    def _copy(self, source: str, target: str, slots: int) -> None:
        code = self._code
        offset, end_loop = code.open_loop(0, slots * self._lanes, self._lanes)
        code.store(code.load(source, offset), target, offset)
        code.write(end_loop)
