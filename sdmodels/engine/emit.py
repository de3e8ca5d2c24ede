"""Writes a scheduled program as an LLVM module. Each lane of a vector is one run.

The module has a function for each task of the schedule, the routines that the batches call, and the entry
point, which `driver` describes.

No name from the model appears in the text, and numbers are read from a pool. So a model cannot inject
code, and a model whose numbers alone have changed usually finds its code in the cache.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from sdmodels.arrays import FloatArray
from sdmodels.engine import powers
from sdmodels.engine.driver import TASK_PARAMETERS, DriverWriter, call_task
from sdmodels.engine.ir import Code, ConstantPool
from sdmodels.engine.jit import Processor
from sdmodels.engine.loops import BISECTION_STEPS, write_bisection, write_repetition
from sdmodels.engine.program import Program
from sdmodels.engine.routines import batch_routine, routine_symbol
from sdmodels.engine.schedule import (
    CHUNK_SIZE,
    Batch,
    Bisection,
    Chunk,
    Repetition,
    Schedule,
    Task,
)
from sdmodels.engine.symbols import SCIPY_FUNCTIONS
from sdmodels.model.graph import Node

# A value takes one register, since two would run no faster and take longer to compile. But narrow registers
# go in pairs, which hides the latency of a chain of operations.
_MIN_CHUNK_WIDTH = 4
# About how many additions take as long as a costly operation such as exp, and as an incomplete beta function.
_BATCHED_COST = 30
_SPECIAL_FUNCTION_COST = 2000

# The graph's operations, by their names in LLVM.
_COMPARISONS = {"lt": "olt", "le": "ole", "eq": "oeq"}
_EXTREMES = {"min": "olt", "max": "ogt"}
_INTRINSICS = {"abs": "fabs", "floor": "floor", "trunc": "trunc", "sqrt": "sqrt"}


@dataclass(frozen=True)
class Module:
    """LLVM text, with what it needs at run time."""

    text: str
    pool: Sequence[float] | FloatArray  # the numbers that it reads
    slots: int  # the size of its working memory, in doubles for each lane
    step_cost: int  # the operations in a time step: a measure of its duration on any machine
    lone_operations: int = 0  # those of them that straight-line code would do faster


def emit(program: Program, lanes: int, target: Processor) -> Module:
    """The LLVM module that runs a program for `lanes` runs at a time."""
    return _Emitter(program, lanes, target).module()


def batched_cost(op: str, data: object) -> int:
    """About how many additions take as long as one of the costly operations."""
    return _SPECIAL_FUNCTION_COST if op == "library" and data in SCIPY_FUNCTIONS else _BATCHED_COST


def _cost(tasks: Sequence[Task]) -> int:
    """About how many additions take as long as these tasks."""
    cost = 0
    for task in tasks:
        if isinstance(task, Chunk):
            cost += len(task.steps)
        elif isinstance(task, Batch):
            cost += task.count * batched_cost(task.op, task.data)
        elif isinstance(task, Bisection):
            cost += BISECTION_STEPS * _cost(task.body)
        else:
            cost += _cost(task.body)  # most steps need one round at most
    return cost


class _Emitter:
    """Collects the functions of one module."""

    def __init__(self, program: Program, lanes: int, target: Processor) -> None:
        self._program = program
        self._lanes = lanes
        self._target = target
        self._chunk_width = min(lanes, max(target.doubles, _MIN_CHUNK_WIDTH))
        self._schedule = Schedule(program, is_tuned=lanes > 1)
        self._declarations: dict[str, None] = {}
        self._functions: list[str] = []
        self._routine_arities: dict[str, int] = {}
        self._pool = ConstantPool()
        self._ring_numbers = {buffer: number for number, buffer in enumerate(program.buffers)}

    def module(self) -> Module:
        """Writes the entry point, which asks for the functions of its tasks, and then the routines."""
        code = Code(self._lanes, self._declarations)
        driver = DriverWriter(code, self._program, self._schedule, self._pool, self._define_phase)
        self._functions.append(driver.function(can_pause=not self._target.is_browser))
        for name, arity in self._routine_arities.items():
            self._functions.append(batch_routine(name, arity, self._lanes, self._target, self._declarations))
        return Module(
            text="\n".join([*self._declarations, *self._functions]),
            pool=self._pool.values,
            slots=self._schedule.slots + 2 * len(self._program.carried),
            step_cost=_cost(self._schedule.step),
        )

    def _define(self, code: Code) -> str:
        """Adds a function with this body to the module, and returns its name."""
        name = f"@f{len(self._functions)}"
        self._functions.append(code.function(f"internal void {name}{TASK_PARAMETERS}"))
        return name

    def _define_phase(self, phase: str) -> str:
        return self._define_tasks(getattr(self._schedule, phase))

    def _define_tasks(self, tasks: Sequence[Task]) -> str:
        """Adds a function that does the tasks in order, and returns its name."""
        code = Code(self._lanes, self._declarations)
        if len(tasks) > CHUNK_SIZE:
            for start in range(0, len(tasks), CHUNK_SIZE):
                call_task(code, self._define_tasks(tasks[start : start + CHUNK_SIZE]))
            return self._define(code)
        for task in tasks:
            if isinstance(task, Chunk):
                self._write_chunk(code, task)
            elif isinstance(task, Batch):
                self._write_batch(code, task)
            else:
                self._write_loop(code, task)
        return self._define(code)

    def _write_chunk(self, code: Code, chunk: Chunk) -> None:
        """A chunk's function may be narrower than a slot, so it is called once for each group of lanes."""
        body = Code(self._chunk_width, self._declarations)
        ChunkWriter(body, chunk, self._lanes, self._pool).write()
        function = self._define(body)
        for first_lane in range(0, self._lanes, self._chunk_width):
            now = code.pointer("%now", first_lane)
            following = code.pointer("%next", first_lane)
            work = code.pointer("%work", first_lane)
            call_task(code, function, now=now, following=following, work=work)

    def _write_batch(self, code: Code, batch: Batch) -> None:
        routine = batch.data if batch.op == "library" else batch.op
        self._routine_arities[routine] = batch.arity
        table, size = self._batch_table(code, batch)
        block = code.pointer("%work", batch.first_slot * self._lanes)
        count = batch.count * self._lanes
        code.write(f"call void {routine_symbol(routine)}(ptr {block}, i64 {count}, ptr {table}, i64 {size})")

    def _batch_table(self, code: Code, batch: Batch) -> tuple[str, str]:
        """The address and the length of the table that a batch's routine uses."""
        if batch.op in ("search", "fetch"):
            return code.pointer("%pool", self._pool.offset_of(batch.data)), str(len(batch.data))
        if batch.op in powers.TABLE_OPS:
            return code.pointer("%pool", self._pool.offset_of(powers.tables())), "0"
        if batch.op == "pick":
            vector_slot, length = batch.data
            return code.pointer("%work", vector_slot * self._lanes), str(length)
        if batch.op == "recall":
            offset = code.value(f"mul i64 %ring, {self._ring_numbers[batch.data] * self._lanes}")
            return code.pointer("%rings", offset), "%ring"
        return "null", "0"

    def _write_loop(self, code: Code, loop: Bisection | Repetition) -> None:
        call_body = partial(call_task, code, self._define_tasks(loop.body))
        if isinstance(loop, Bisection):
            write_bisection(code, code.pointer("%work", loop.low_slot * self._lanes), call_body)
        else:
            values = code.pointer("%work", loop.first_slot * self._lanes)
            write_repetition(code, values, loop.count, loop.max_rounds, call_body)


class ChunkWriter:
    """Writes the straight-line code of one chunk.

    A truth value is a mask of bits in LLVM, and 0 or 1 in the model. It is converted only where it is
    used in the other form.
    """

    def __init__(self, code: Code, chunk: Chunk, lanes: int, pool: ConstantPool) -> None:
        self._code = code
        self._chunk = chunk
        self._lanes = lanes
        self._pool = pool
        self._values: dict[Node, str] = {}
        self._masks: dict[Node, str] = {}

    def write(self) -> None:
        """Computes each node, and stores it wherever the schedule wants it."""
        for node, addresses in self._chunk.steps.items():
            if node not in self._chunk.loads and node.op != "literal":
                self._compute(node)
            for area, slot in addresses:
                self._code.store(self._value(node), f"%{area}", slot * self._lanes)

    def _compute(self, node: Node) -> None:
        code = self._code
        op = node.op
        args = node.args
        if op in _COMPARISONS:
            self._masks[node] = code.compare(_COMPARISONS[op], self._value(args[0]), self._value(args[1]))
        elif op in ("and", "or"):
            self._masks[node] = code.logic(op, self._mask(args[0]), self._mask(args[1]))
        elif op == "not":
            self._masks[node] = code.logical_not(self._mask(args[0]))
        elif op == "select":
            self._values[node] = code.select(self._mask(args[0]), self._value(args[1]), self._value(args[2]))
        elif powers.is_small_fixed_power(node):
            self._values[node] = powers.power_by_products(code, self._value(args[0]), args[1].data)
        else:
            self._values[node] = _arithmetic(code, op, [self._value(arg) for arg in args])

    def _value(self, node: Node) -> str:
        """The node as a double. One that this chunk does not compute is loaded at its first use."""
        if node not in self._values:
            if node in self._chunk.loads:
                area, slot = self._chunk.loads[node]
                self._values[node] = self._code.load(f"%{area}", slot * self._lanes)
            elif node in self._masks:
                self._values[node] = self._code.select(self._masks[node], 1, 0)
            else:
                self._values[node] = self._code.broadcast("%pool", self._pool.offset_of((node.data,)))
        return self._values[node]

    def _mask(self, node: Node) -> str:
        """The node as a truth value."""
        if node not in self._masks:
            self._masks[node] = self._code.is_nonzero(self._value(node))
        return self._masks[node]


def _arithmetic(code: Code, op: str, operands: list[str]) -> str:
    if op == "require":
        return operands[0]  # its condition is tested by the program's fault checks
    if op == "neg":
        return code.negative(operands[0])
    if op in _INTRINSICS:
        return code.intrinsic(_INTRINSICS[op], *operands)
    if op in _EXTREMES:
        first_wins = code.compare(_EXTREMES[op], *operands)
        return code.select(first_wins, *operands)
    return code.arithmetic(op, *operands)
