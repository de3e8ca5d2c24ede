"""Compiles a program for the live page, where `report/explore/script/engine` runs it.

The emitter is that of the native engine, and only the target differs. The dataclasses here mirror the types
in that folder's `types.d.ts`.
"""

import json
import zlib
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sdmodels.engine import jit, symbols, wasm
from sdmodels.engine.accuracy import INACCURATE
from sdmodels.engine.clock import expected_rows
from sdmodels.engine.dynamics import stock_owners
from sdmodels.engine.faults import UNKNOWN_OVERFLOW, Check, failure_text
from sdmodels.engine.native import NativeEngine
from sdmodels.engine.program import (
    Output,
    Program,
    batch_program,
    diagnostic_program,
    recording_program,
    with_step_limit,
)
from sdmodels.engine.substeps import COARSE_SUBSTEPS
from sdmodels.engine.tiers import lasting_module, quickest_module
from sdmodels.errors import InputError, Place, listing
from sdmodels.files import limits
from sdmodels.model.collector import collector_paused
from sdmodels.model.flat import Flat
from sdmodels.model.lower import Lowered

# The functions that the page's `library.js` supplies.
PAGE_FUNCTIONS = frozenset(
    ("exp", "log", "pow", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "lgamma")
).union(("ndtr", "ndtri", "gammainc", "gammaincc", "gammaincinv", "betainc", "betaincinv"))
# What the page's `machine.js` supplies besides.
_PAGE_IMPORTS = frozenset(("__linear_memory", "__stack_pointer", "__indirect_function_table"))
# The runs that a kernel for batches computes side by side. More than one register's worth is no faster.
_LANES = 2

# A run on the page may take this many operations (about 0.1 s), and hold this many values.
_RUN_OPERATIONS = 200_000_000
_RUN_VALUES = 4_000_000
# A large model gets this multiple of what it needs as it stands, so that its clock can be changed.
_HEADROOM = 4
# But no run gets more than this, and a model that needs more as it stands is refused.
_MAX_OPERATIONS = 2_000_000_000
_MAX_VALUES = 25_000_000
# A larger model takes minutes to compile, and gives a page too large to send. Each element counts.
_MAX_VARIABLES = 100_000
# What the loop over the steps costs by itself, in operations.
_LOOP_COST = 20

_compiler: ContextVar[ThreadPoolExecutor | None] = ContextVar("compiler", default=None)


@dataclass(frozen=True, kw_only=True)
class PortableCode:
    """A program in WebAssembly. `driver` describes its entry point, and `with_step_limit` its last input."""

    wasm: bytes | Future[bytes]  # compressed by zlib, as are all bytes here. See `compiling_meanwhile`
    pool: bytes  # little-endian doubles
    lanes: int
    slots: int
    final_count: int
    buffer_count: int


@dataclass(frozen=True, kw_only=True)
class PortableCaution:
    """A group of cautions, as in `watch`. "{figure}" in the text stands for a value from the run."""

    place: str
    names: tuple[str, ...]
    text: str


@dataclass(frozen=True, kw_only=True)
class PortableKernel:
    """All that the page needs to run a program, and to explain a run that fails."""

    inputs: tuple[str, ...]
    input_names: tuple[str, ...]
    defaults: tuple[float, ...]
    fixed: tuple[float, ...]  # further inputs of the code, which no run can change
    series: tuple[str, ...]
    output_count: int
    code: PortableCode
    expected_rows: int  # 0 if it is unknown
    max_steps: int
    max_values: int  # in the series of one run, and separately in the ring buffers
    cautions: tuple[PortableCaution, ...]
    diagnostic: PortableCode
    faults: bytes  # in JSON, the place and the words for each check of the diagnostic program
    unknown_fault: str


@contextmanager
def compiling_meanwhile() -> Iterator[None]:
    """Within a `with` block, LLVM compiles in a thread while Python goes on to the next kernel.

    Each `wasm` is then a future, whose result must be taken within the block. That may raise `InputError`.
    """
    thread = ThreadPoolExecutor(max_workers=1)
    token = _compiler.set(thread)
    try:
        yield
    finally:
        _compiler.reset(token)
        thread.shutdown(cancel_futures=True)


@collector_paused()
def portable_kernel(
    engine: NativeEngine,
    values: Mapping[str, float],
    inputs: Sequence[str],
    keys: Sequence[str],
    outputs: Sequence[Output],
    every_step: bool = False,
    also_explains: Sequence[str] = (),
    explained_by: PortableKernel | None = None,
) -> PortableKernel:
    """A kernel for the live page. Raises `InputError` for what the page cannot run exactly.

    Parameters
    ----------
    values : the default of each input. Any other value is fixed, and structural ones pick the lowered form.
    inputs : the keys of the constants that a run may change. None may be structural.
    keys : the variables to save at each SAVEPER, or at every step. With none, it is a kernel for batches.
    also_explains : further variables in which its diagnostic program looks for faults.
    explained_by : a kernel with the same engine, values and inputs, whose diagnostic program covers all that
        this one computes. That program then serves both. It names a run's first fault, even if that is
        in a variable which only the other kernel computes.
    """
    flat = engine.flat
    _refuse_large_model(flat)
    lowered = engine.lowered_for(values)
    _refuse_structural_inputs(engine, inputs)
    fixed = _fixed_values(flat, values, inputs)
    all_inputs = [*inputs, *fixed]
    if keys:
        program = recording_program(lowered, all_inputs, keys, outputs, every_step)
    else:
        program = batch_program(lowered, all_inputs, outputs)
    if explained_by:
        diagnostic = explained_by.diagnostic
        faults = explained_by.faults
    else:
        checked_keys = [*keys, *(key for key, _ in outputs), *also_explains]
        checking_program, checks = diagnostic_program(lowered, all_inputs, checked_keys)
        _refuse_lacking_functions(flat, checks)
        diagnostic, _ = _compiled(checking_program, lanes=1, runs_often=False)
        faults = _faults(flat, checks)
    rows = expected_rows(flat, values, every_step) if keys else 0
    max_values = _max_values(flat, rows, len(keys) + 1)
    code, step_cost = _compiled(program, lanes=1 if keys else _LANES, runs_often=True)
    max_steps = _max_steps(flat, values, step_cost + _LOOP_COST)
    return PortableKernel(
        inputs=tuple(inputs),
        input_names=tuple(flat.variables[key].name if key in flat.variables else key for key in inputs),
        defaults=tuple(float(values[key]) for key in inputs),
        fixed=tuple(fixed.values()),
        series=tuple(keys),
        output_count=len(outputs),
        code=code,
        expected_rows=rows,
        max_steps=max_steps,
        max_values=max_values,
        cautions=_cautions(lowered) if keys else (),
        diagnostic=diagnostic,
        faults=faults,
        unknown_fault=f"{_public_place(Place(flat.source.path))}: {UNKNOWN_OVERFLOW}",
    )


def _refuse_large_model(flat: Flat) -> None:
    if len(flat.variables) > _MAX_VARIABLES:
        raise InputError(
            f"the model has {len(flat.variables):,} variables, counting each element of an array, and the "
            f"live page can take {_MAX_VARIABLES:,}.",
            Place(flat.source.path),
        )


def _refuse_structural_inputs(engine: NativeEngine, inputs: Sequence[str]) -> None:
    for key in inputs:
        if key in engine.lowered.structural:
            variable = engine.flat.variables[key]
            raise InputError(
                f'"{variable.name}" decides which equations there are, so the live page cannot change it.',
                variable.equation.place,
            )


def _refuse_lacking_functions(flat: Flat, checks: Sequence[Check]) -> None:
    """Each call of a library function has a check, which knows its variable."""
    for check in checks:
        if check.node.op == "library" and check.node.data not in PAGE_FUNCTIONS:
            variable = flat.variables[check.key]
            raise InputError(
                f'"{variable.name}" needs the function {check.node.data}, which the live page does not have.',
                variable.equation.place,
            )


def _fixed_values(flat: Flat, values: Mapping[str, float], inputs: Sequence[str]) -> dict[str, float]:
    """The values that are no inputs, and that the model does not have already."""
    fixed = {}
    for key in sorted(values.keys() - set(inputs)):
        if key not in flat.variables or flat.variables[key].constant != values[key]:
            fixed[key] = float(values[key])
    return fixed


def _compiled(program: Program, lanes: int, runs_often: bool) -> tuple[PortableCode, int]:
    """The code, and the cost of one of its steps. What seldom runs is compiled in the quickest way."""
    program = with_step_limit(program)
    emitted = (lasting_module if runs_often else quickest_module)(program, lanes, jit.BROWSER)
    thread = _compiler.get()
    code = PortableCode(
        wasm=thread.submit(_wasm, emitted.text, runs_often) if thread else _wasm(emitted.text, runs_often),
        pool=zlib.compress(np.array(emitted.pool, dtype="<f8").tobytes()),
        lanes=lanes,
        slots=emitted.slots,
        final_count=len(program.finals),
        buffer_count=len(program.buffers),
    )
    return code, emitted.step_cost


def _wasm(text: str, optimise: bool) -> bytes:
    """The compressed WebAssembly module of some LLVM text."""
    module = wasm.module_of(jit.browser_object(text, optimise=optimise))
    supplied = _PAGE_IMPORTS | {symbols.PREFIX + name for name in PAGE_FUNCTIONS}
    lacking = [name.removeprefix(symbols.PREFIX) for name in module.imports if name not in supplied]
    if module.has_data:
        lacking.append("a data segment")
    if lacking:
        raise InputError(f"the compiled model needs {listing(lacking)}, which the live page does not supply.")
    return zlib.compress(module.code)


def _max_steps(flat: Flat, values: Mapping[str, float], step_cost: int) -> int:
    steps = expected_rows(flat, values, every_step=True)
    most_steps = min(_MAX_OPERATIONS // step_cost, limits.STEPS)
    if steps * step_cost > _MAX_OPERATIONS:
        raise InputError(
            f"a run takes about {steps:,} steps, and would freeze the live page, which can take "
            f"{most_steps:,} steps of this model. Raise TIME STEP, or lower FINAL TIME.",
            Place(flat.source.path),
        )
    if flat.source.is_adaptive:
        steps = limits.SPARE_SUBSTEPS + COARSE_SUBSTEPS * steps  # each substep counts as a step
    return min(max(_RUN_OPERATIONS // step_cost, _HEADROOM * steps), most_steps)


def _max_values(flat: Flat, rows: int, columns: int) -> int:
    if rows * columns > _MAX_VALUES:
        raise InputError(
            f"a run saves about {rows:,} rows of {columns:,} values, and the live page can hold "
            f"{_MAX_VALUES:,} in all. Raise SAVEPER.",
            Place(flat.source.path),
        )
    return min(max(_RUN_VALUES, _HEADROOM * rows * columns), _MAX_VALUES)


def _cautions(lowered: Lowered) -> tuple[PortableCaution, ...]:
    cautions = []
    for group in lowered.grouped_cautions():
        variables = [lowered.flat.variables[caution.owner] for caution in group]
        cautions.append(
            PortableCaution(
                place=_public_place(variables[0].equation.place),
                names=tuple(variable.name for variable in variables),
                text=group[0].text,
            )
        )
    if lowered.flat.source.is_adaptive:
        names = tuple(lowered.flat.variables[key].name for key in stock_owners(lowered))
        place = _public_place(Place(lowered.flat.source.path))
        cautions.append(PortableCaution(place=place, names=names, text=INACCURATE))
    return tuple(cautions)


def _faults(flat: Flat, checks: Sequence[Check]) -> bytes:
    faults = []
    for check in checks:
        variable = flat.variables[check.key]
        faults.append((_public_place(variable.equation.place), failure_text(check.cause, variable.name)))
    return zlib.compress(json.dumps(faults).encode())


def _public_place(place: Place) -> str:
    """A place without the author's folders, since the page is sent to others."""
    if place.file is None:
        return str(place)
    return str(replace(place, file=Path(place.file.name)))
