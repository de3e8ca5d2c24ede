"""What a kernel computes: the outputs of a batch of runs, the time series of a run, or its first fault."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from sdmodels.engine.accuracy import INACCURACY, accuracy_results
from sdmodels.engine.dynamics import Carried, Dynamics
from sdmodels.engine.faults import Check, CheckFinder, fault_indicator
from sdmodels.engine.power_shortcuts import take_power_shortcuts
from sdmodels.engine.watch import warning_results
from sdmodels.errors import Problems
from sdmodels.model.graph import Buffer, Node
from sdmodels.model.lower import Lowered
from sdmodels.model.reachable import reachable
from sdmodels.model.syntax import NOT_AVAILABLE

Reduction = Literal["final", "mean", "min", "max"]
Output = tuple[str, Reduction | float]  # a variable's key, and a reduction or the time at which to read it

# If a model has the variable with this key, means and extremes cover only the steps in which it is 1. It is
# 0 up to some step, and 1 from then on.
COUNTING = "study: counting"

# Where each running reduction starts. The extremes are finite, as the fault checks want every state to be.
_REDUCTION_STARTS = {"mean": 0, "min": 1e308, "max": -1e308}


class Trace(NamedTuple):
    """A variable to save at every step, or its integral from the start of the run."""

    key: str
    is_cumulative: bool


@dataclass(frozen=True)
class Program:
    """Each step: record `series` if `save`; stop if all runs are `done`; else move the carried values on.

    `finals` are then read off: the longest delay in steps, a fault indicator (0 for none), and the results.
    """

    input_count: int
    carried: Sequence[Carried]
    buffers: Mapping[Buffer, Buffer]  # from what "recall" nodes name to what fills it
    done: Node
    finals: Sequence[Node]
    save: Node
    series: Sequence[Node]
    steps: float | None  # None unless all runs take the same, known number
    length: Node  # the steps that the run is known to take, which are at least those taken so far


def batch_program(lowered: Lowered, inputs: Sequence[str], outputs: Sequence[Output]) -> Program:
    """A program that keeps no time series. Its results are the outputs."""
    problems = Problems()
    dynamics = Dynamics(lowered, inputs, problems)
    results = [_output(dynamics, lowered, key, reduction) for key, reduction in outputs]
    dynamics.close()
    problems.raise_if_any()
    fault = _run_fault_indicator(dynamics)
    if dynamics.steps is None:
        # Runs that share a vector may end at different steps. One that is done repeats its last.
        for carried in dynamics.carried:
            carried.next = dynamics.done.choose(carried.value, carried.next)
    return _assemble(dynamics, len(inputs), [fault, *results])


def recording_program(
    lowered: Lowered, inputs: Sequence[str], keys: Sequence[str], outputs: Sequence[Output], every_step: bool
) -> Program:
    """A program that saves the time and the `keys`.

    Its results are the outputs, then `warning_results`, then `accuracy_results`.
    """
    problems = Problems()
    dynamics = Dynamics(lowered, inputs, problems)
    series = [dynamics.time] + [dynamics.now.variable(key) for key in keys]
    results = [_output(dynamics, lowered, key, reduction) for key, reduction in outputs]
    save = dynamics.graph.node(1) if every_step else _is_save_time(dynamics)
    results += warning_results(dynamics, lowered)
    results += accuracy_results(dynamics)
    dynamics.close()
    problems.raise_if_any()
    fault = _run_fault_indicator(dynamics)
    return _assemble(dynamics, len(inputs), [fault, *results], save, series)


def tracing_program(
    lowered: Lowered, inputs: Sequence[str], traces: Sequence[Trace], until: float
) -> Program:
    """A program that saves the time and the traces at every step, and stops at the step nearest `until`.

    FINAL TIME keeps its value, since equations may read it.
    """
    problems = Problems()
    dynamics = Dynamics(lowered, inputs, problems)
    series = [dynamics.time]
    for key, is_cumulative in traces:
        series.append(_cumulative(dynamics, lowered, key) if is_cumulative else dynamics.now.variable(key))
    dynamics.close()
    problems.raise_if_any()
    dynamics.done = dynamics.done | (dynamics.time + dynamics.dt / 2 > until)
    return _assemble(dynamics, len(inputs), [_run_fault_indicator(dynamics)], dynamics.graph.node(1), series)


def _cumulative(dynamics: Dynamics, lowered: Lowered, key: str) -> Node:
    """A variable's integral so far, by the model's own method. It is :NA: once the variable has been."""
    any_missing = dynamics.carry(0)
    any_missing.next = any_missing.value | dynamics.now.variable(key).equals(NOT_AVAILABLE)
    total = dynamics.carry(0)
    dynamics.accumulate(total, lowered.graph.make("variable", data=key))
    return any_missing.value.choose(NOT_AVAILABLE, total.value)


def diagnostic_program(
    lowered: Lowered, inputs: Sequence[str], keys: Sequence[str]
) -> tuple[Program, list[Check]]:
    """A program that stops at the first fault, and its checks.

    Its results are the number of the check that failed (from 1, or 0 for none), and the time.
    """
    dynamics = Dynamics(lowered, inputs, Problems())
    for key in keys:
        dynamics.now.variable(key)
    dynamics.close()

    finder = CheckFinder(dynamics.graph)
    value_checks = finder.checks_for(dynamics.initial.computed + dynamics.now.computed)
    failures = [check.failed() for check in value_checks]
    update_checks = finder.checks_for(dynamics.updates())
    # The step after the last is never taken, so it cannot fail.
    failures += [check.failed() & ~dynamics.done for check in update_checks]

    zero = dynamics.graph.node(0)
    first_failure = zero
    for number, failed in reversed(list(enumerate(failures, start=1))):
        first_failure = failed.choose(number, first_failure)
    dynamics.done = dynamics.done | first_failure
    program = _assemble(dynamics, len(inputs), [zero, first_failure, dynamics.time])
    return program, value_checks + update_checks


def state_program(
    lowered: Lowered, inputs: Sequence[str], needed: Sequence[str], keys: Sequence[str]
) -> tuple[Program, list[str]]:
    """A program that stops where COUNTING begins, and for each of its results the key of the variable.

    The results are the values of `keys`, and all that the `needed` variables carry past that step. What has
    entered a fixed delay is given as a checksum, in which each value is weighted by its slot.
    """
    dynamics = Dynamics(lowered, inputs, Problems(), controls_every_stock=False)
    is_counting = dynamics.now.variable(COUNTING)
    for key in needed:
        dynamics.now.variable(key)
    results = [(key, dynamics.now.variable(key)) for key in keys]
    dynamics.close()
    results += [(carried.owner, carried.value) for carried in dynamics.carried if carried.owner]
    for buffer in dynamics.buffers.values():
        checksum = dynamics.carry(0)
        checksum.next = checksum.value + buffer.value * (buffer.position + 1)
        results.append((buffer.owner, checksum.value))
    dynamics.done = dynamics.done | is_counting
    for carried in dynamics.carried:
        carried.next = dynamics.done.choose(carried.value, carried.next)
    program = _assemble(dynamics, len(inputs), [dynamics.graph.node(0), *(value for _, value in results)])
    return program, [key for key, _ in results]


def columns_read(program: Program) -> set[int]:
    """The inputs that the program reads, by their columns. No other can change its results."""
    read = [program.done, program.save, *program.finals, *program.series]
    for carried in program.carried:
        read += [carried.initial, carried.next]
    for buffer in program.buffers.values():
        read += [buffer.position, buffer.value]
    return {node.data for node in reachable(read, lambda node: node.args) if node.op == "input"}


def with_step_limit(program: Program) -> Program:
    """The program with one more input, the most steps to take, and one more result, its `length`.

    A run that is known to need more steps ends at once.
    """
    most_steps = program.done.graph.make("input", data=program.input_count)
    return replace(
        program,
        input_count=program.input_count + 1,
        done=program.done | (program.length > most_steps),
        finals=[*program.finals, program.length],
    )


def _is_save_time(dynamics: Dynamics) -> Node:
    """True at the step nearest to each multiple of SAVEPER, and at the end."""
    save_time = dynamics.carry(dynamics.start)
    period = dynamics.now.variable("saveper")
    is_due = dynamics.time + dynamics.dt / 2 > save_time.value
    save_time.next = is_due.choose(save_time.value + period, save_time.value)
    return is_due | dynamics.done


def _output(dynamics: Dynamics, lowered: Lowered, key: str, reduction: Reduction | float) -> Node:
    """One number from a variable's whole run. A mean, minimum or maximum is :NA: if any value is."""
    if dynamics.substeps and (key, reduction) == INACCURACY:
        return dynamics.substeps.inaccurate.value
    value = dynamics.now.variable(key)
    if reduction == "final":
        return value
    if not isinstance(reduction, str):
        return _value_at(dynamics, key, reduction)
    if COUNTING in lowered.definitions:
        return _counted_reduction(dynamics, lowered, key, reduction)

    any_missing = dynamics.carry(0)
    any_missing.next = any_missing.value | value.equals(NOT_AVAILABLE)
    accumulator = dynamics.carry(_REDUCTION_STARTS[reduction])
    if reduction == "mean":
        # The time average (1 / T)·∫ value dt, integrated by the model's own method.
        dynamics.accumulate(accumulator, lowered.graph.make("variable", data=key))
        duration = dynamics.time - dynamics.start
        result = (duration > 0).choose(accumulator.value / duration, value)
    else:
        accumulator.next = value.apply(reduction, accumulator.value)
        result = accumulator.next
    return any_missing.next.choose(NOT_AVAILABLE, result)


def _counted_reduction(dynamics: Dynamics, lowered: Lowered, key: str, reduction: Reduction) -> Node:
    """A mean, minimum or maximum over the steps in which COUNTING is 1."""
    value = dynamics.now.variable(key)
    is_counting = dynamics.now.variable(COUNTING)
    any_missing = dynamics.carry(0)
    any_missing.next = any_missing.value | (is_counting & value.equals(NOT_AVAILABLE))
    accumulator = dynamics.carry(_REDUCTION_STARTS[reduction])
    if reduction == "mean":
        dynamics.accumulate(accumulator, lowered.graph.make("variable", data=key), is_counting)
        duration = dynamics.carry(0)
        duration.next = duration.value + is_counting.choose(dynamics.dt, 0)
        result = (duration.value > 0).choose(accumulator.value / duration.value, value)
    else:
        accumulator.next = is_counting.choose(value.apply(reduction, accumulator.value), accumulator.value)
        result = accumulator.next
    return any_missing.next.choose(NOT_AVAILABLE, result)


def _value_at(dynamics: Dynamics, key: str, time: float) -> Node:
    """A variable's value at the step nearest to a time."""
    latest = dynamics.carry(dynamics.initial.variable(key))
    not_yet_past = dynamics.time - dynamics.dt / 2 < time
    latest.next = not_yet_past.choose(dynamics.now.variable(key), latest.value)
    return latest.next


def _run_fault_indicator(dynamics: Dynamics) -> Node:
    """A value that is zero at the end of a run if no check has failed in it."""
    graph = dynamics.graph
    finder = CheckFinder(graph)
    value_checks = finder.checks_for(dynamics.initial.computed + dynamics.now.computed)
    update_checks = finder.checks_for(dynamics.updates())
    stocks = [carried for carried in dynamics.carried if carried.is_stock]

    # A check of a value that never changes is made only at the end, with those of the last step's values.
    step_checks = [check for check in value_checks + update_checks if _changes_in_run(check)]
    step_checks += [check for check in update_checks if not _changes_in_run(check)]
    # Stocks need no check until the end. What flows into a stock or a checked state needs none at all.
    checked_states = {check.node for check in value_checks if check.node.op == "state"}
    next_states = [
        carried.next for carried in dynamics.carried if carried.is_stock or carried.value in checked_states
    ]
    earlier_faults = dynamics.carry(0)
    earlier_faults.next = earlier_faults.value + fault_indicator(graph, step_checks, next_states)

    faults = earlier_faults.value + fault_indicator(graph, value_checks)
    return faults + graph.fold("add", [stock.value * 0 for stock in stocks])


def _changes_in_run(check: Check) -> bool:
    return check.node.dynamic or check.reached.dynamic


def _assemble(
    dynamics: Dynamics,
    input_count: int,
    finals: list[Node],
    save: Node | None = None,
    series: Sequence[Node] = (),
) -> Program:
    """Also tracks the longest delay, from which the kernel can tell whether its ring buffers sufficed."""
    longest_delay = dynamics.carry(0)
    delays = [buffer.reach for buffer in dynamics.buffers.values()]
    longest_delay.next = dynamics.graph.fold("max", [*delays, longest_delay.value])
    take_power_shortcuts(dynamics)
    if save is None:
        save = dynamics.graph.node(0)
    return Program(
        input_count=input_count,
        carried=dynamics.carried,
        buffers=dynamics.buffers,
        done=dynamics.done,
        finals=[longest_delay.value, *finals],
        save=save,
        series=series,
        steps=dynamics.steps,
        length=dynamics.length,
    )
