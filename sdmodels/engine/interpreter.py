"""Writes the LLVM module that works through a table of `instructions`.

It has a loop for each kind of instruction, so its size does not grow with the model's. Each operation is
written by the code that `emit` uses, and so gives the same bits.
"""

from functools import partial

import numpy as np

from sdmodels.engine.driver import TASK_PARAMETERS, DriverWriter
from sdmodels.engine.emit import ChunkWriter, Module
from sdmodels.engine.instruction_set import Formula, Instruction, LoopCall, RoutineCall
from sdmodels.engine.instructions import InstructionTable
from sdmodels.engine.ir import Code, ConstantPool
from sdmodels.engine.jit import Processor
from sdmodels.engine.loops import write_bisection, write_repetition
from sdmodels.engine.program import Program
from sdmodels.engine.routines import batch_routine, routine_symbol
from sdmodels.engine.schedule import Chunk
from sdmodels.engine.shapes import POOL, Shape
from sdmodels.model.graph import Graph, Node

_SHARED_PARAMETERS = TASK_PARAMETERS.strip("()")
_SHARED_ARGUMENTS = "ptr %work, ptr %now, ptr %next, ptr %pool, ptr %rings, i64 %ring"
# A group starts with the number of its kind, and its count.
_HEADER_ENTRIES = 2


def emit_interpreter(program: Program, lanes: int, target: Processor) -> Module:
    """The LLVM module that runs a program from a table, for `lanes` runs at a time."""
    return _InterpreterWriter(program, lanes, target).module()


class _InterpreterWriter:
    """Collects the functions of one module. The table follows the numbers in the pool."""

    def __init__(self, program: Program, lanes: int, target: Processor) -> None:
        self._program = program
        self._lanes = lanes
        self._target = target
        self._pool = ConstantPool()
        self._table = InstructionTable(program, lanes, self._pool)
        self._declarations: dict[str, None] = {}

    def module(self) -> Module:
        table = self._table
        driver = DriverWriter(self._code(), self._program, table, self._pool, lambda phase: f"@{phase}")
        functions = [driver.function(can_pause=not self._target.is_browser), self._dispatcher()]
        functions += [self._phase(phase) for phase in ("setup", "step", "finish")]
        functions += [self._group(kind, number) for kind, number in table.kinds.items()]
        arities = {kind.routine: kind.arity for kind in table.kinds if isinstance(kind, RoutineCall)}
        for name, arity in arities.items():
            functions.append(batch_routine(name, arity, self._lanes, self._target, self._declarations))
        padding = [0] * (len(table.entries) % 2)  # two entries take the place of one double
        entries = np.array(table.entries + padding, dtype=np.int32)
        return Module(
            text="\n".join([*self._declarations, *functions]),
            pool=np.concatenate([self._pool.values, entries.view(np.float64)]),
            slots=table.slots + 2 * len(self._program.carried),
            step_cost=table.step_cost,
            lone_operations=table.lone_operations,
        )

    def _code(self) -> Code:
        return Code(self._lanes, self._declarations)

    def _phase(self, phase: str) -> str:
        code = self._code()
        self._call_section(code, getattr(self._table, phase))
        return code.function(f"internal void @{phase}{TASK_PARAMETERS}")

    def _call_section(self, code: Code, start: str | int) -> None:
        section = _entry_address(code, code.pointer("%pool", len(self._pool.values)), start)
        code.write(f"call void @section({_SHARED_ARGUMENTS}, ptr {section})")

    def _dispatcher(self) -> str:
        """The function that does the groups of a section, until it meets a number that is no kind's."""
        code = self._code()
        numbers = self._table.kinds.values()
        sources = "".join(f", [%after{number}, %kind{number}]" for number in numbers)
        code.write("start:", "br label %group", "group:", f"%header = phi ptr [%first, %start]{sources}")
        operands = _entry_address(code, "%header", _HEADER_ENTRIES)
        cases = " ".join(f"i64 {number}, label %kind{number}" for number in numbers)
        code.write(f"switch i64 {_entry(code, '%header', 0)}, label %end [{cases}]")
        for number in numbers:
            code.write(f"kind{number}:")
            arguments = f"{_SHARED_ARGUMENTS}, ptr {operands}"
            code.write(f"%after{number} = call ptr @group{number}({arguments})", "br label %group")
        code.write("end:")
        return code.function(f"internal void @section({_SHARED_PARAMETERS}, ptr %first)")

    def _group(self, kind: Instruction, number: int) -> str:
        """The function that does a group, which is never empty. It returns the address of the next."""
        code = self._code()
        code.write("start:")
        count = _entry(code, "%first", -1)
        end = _entry_address(code, "%first", code.value(f"mul i64 {count}, {kind.operand_count}"))
        code.write("br label %instruction", "instruction:")
        code.write("%operands = phi ptr [%first, %start], [%following, %again]")
        if isinstance(kind, Formula):
            _FormulaWriter(code, kind).write()
        elif isinstance(kind, RoutineCall):
            self._write_routine_call(code, kind)
        else:
            self._write_loop_call(code, kind)
        code.write("br label %again", "again:")
        code.write(f"%following = getelementptr inbounds i32, ptr %operands, i64 {kind.operand_count}")
        is_last = code.value(f"icmp eq ptr %following, {end}")
        code.write(f"br i1 {is_last}, label %end, label %instruction", "end:")
        return code.function(f"internal ptr @group{number}({_SHARED_PARAMETERS}, ptr %first)", f"ptr {end}")

    def _write_routine_call(self, code: Code, kind: RoutineCall) -> None:
        block, count, place, size = [_entry(code, "%operands", index) for index in range(kind.operand_count)]
        if kind.op == "recall":
            ring_size = code.value(f"mul i64 %ring, {self._lanes}")
            table = code.pointer("%rings", code.value(f"mul i64 {place}, {ring_size}"))
            size = "%ring"
        else:
            table = code.pointer("%work" if kind.op == "pick" else "%pool", place)
        arguments = f"ptr {code.pointer('%work', block)}, i64 {count}, ptr {table}, i64 {size}"
        code.write(f"call void {routine_symbol(kind.routine)}({arguments})")

    def _write_loop_call(self, code: Code, kind: LoopCall) -> None:
        slots = code.pointer("%work", _entry(code, "%operands", 0))
        call_body = partial(self._call_section, code, _entry(code, "%operands", 1))
        if kind.op == "solve":
            write_bisection(code, slots, call_body)
        else:
            write_repetition(code, slots, kind.count, kind.max_rounds, call_body)


class _FormulaWriter(ChunkWriter):
    """Writes one formula, as a chunk of stand-in nodes whose leaves are found through the table."""

    def __init__(self, code: Code, formula: Formula) -> None:
        super().__init__(code, Chunk(), code.width, ConstantPool())
        self._area = formula.area
        self._graph = Graph()
        self._leaves: dict[Node, Shape] = {}
        self._root = self._stand_in(formula.shape)

    def write(self) -> None:
        super().write()
        self._code.store(self._value(self._root), f"%{self._area}", _entry(self._code, "%operands", 0))

    def _stand_in(self, shape: Shape) -> Node:
        """A leaf's `data` is its position among the instruction's operands."""
        if not shape.args:
            leaf = self._graph.make("input", data=1 + len(self._leaves))
            self._leaves[leaf] = shape
            return leaf
        args = [self._stand_in(arg) for arg in shape.args]
        if shape.exponent is not None:
            args.append(self._graph.node(shape.exponent))
        node = Node(self._graph, shape.op, tuple(args), None, 0)
        self._chunk.steps[node] = []
        return node

    def _value(self, node: Node) -> str:
        if node in self._leaves and node not in self._values:
            leaf = self._leaves[node]
            load = self._code.broadcast if leaf == POOL else self._code.load
            self._values[node] = load(f"%{leaf.op}", _entry(self._code, "%operands", node.data))
        return super()._value(node)


def _entry_address(code: Code, base: str, position: str | int) -> str:
    return code.value(f"getelementptr inbounds i32, ptr {base}, i64 {position}")


def _entry(code: Code, base: str, position: int) -> str:
    """An entry of the table, as a 64-bit integer."""
    entry = code.value(f"load i32, ptr {_entry_address(code, base, position)}, align 4")
    return code.value(f"zext i32 {entry} to i64")
