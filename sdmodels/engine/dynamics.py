"""A model as a recurrence: states, their initial values, and their values one step later.

A stock y with the net rate f(t, y) is integrated over a step h by the method that the model asks for.

Euler:                      y(t + h) = y + h·k₁
Second-order Runge-Kutta:   y(t + h) = y + h·k₂   (the midpoint rule)
Fourth-order Runge-Kutta:   y(t + h) = y + h·(k₁ + 2k₂ + 2k₃ + k₄) / 6

The stages are k₁ = f(t, y), k₂ = f(t + h/2, y + h·k₁/2), k₃ = f(t + h/2, y + h·k₂/2) and
k₄ = f(t + h, y + h·k₃). Discrete states and fixed delays keep their values through the stages of a step.

References
----------
Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, 2nd edition, Springer, 1993.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from sdmodels.engine.evaluation import Evaluation
from sdmodels.errors import Problems
from sdmodels.files import limits
from sdmodels.model.graph import Buffer, Graph, Node, State, Value
from sdmodels.model.lower import Lowered

# For each stage after the first: how far into the step it looks, along the rates of the stage before.
_STAGE_FRACTIONS = {"euler": (), "rk2": (0.5,), "rk4": (0.5, 0.5, 1.0)}
# The placeholders that keep their values through the stages of a step. Of the states, stocks do not.
_HELD_THROUGH_STEP = ("state", "step", "held", "initial", "recall")
# A time step of up to six decimals is a whole number of millionths.
_DECIMAL_DENOMINATOR = 1e6
# A few units in the last place: within this relative error, a time step is taken to be a fraction.
_FRACTION_TOLERANCE = 1e-15


@dataclass(eq=False)
class Carried:
    """A value that the kernel carries from step to step."""

    value: Node
    initial: Node
    next: Node
    is_stock: bool = False  # a stock only accumulates, so once it is not finite, it stays so
    owner: str = ""  # the key of the variable whose equation holds it, if it is a state of the model


class Dynamics:
    """Ask `now` for the variables that matter, then call `close`: only what they depend on is included.

    Attributes
    ----------
    initial, now : the equations at the start of the run, and at the start of the current step.
    start, time, dt : the initial time, the current time and the time step.
    done : whether the run ends at the current time.
    steps : the number of steps, or None unless all runs take the same, known number.
    length : the steps that the run is known to take, which are at least those taken so far.
    carried : all that passes from one step to the next.
    buffers : each ring buffer of the lowered equations, with the finished nodes that fill it.
    """

    def __init__(self, lowered: Lowered, inputs: Sequence[str], problems: Problems) -> None:
        self.graph = Graph()
        self.carried: list[Carried] = []
        self.buffers: dict[Buffer, Buffer] = {}
        self._updates: list[tuple[str, Node]] = []
        self._pending: list[Callable[[], None]] = []
        input_nodes = {key: self.graph.make("input", data=position) for position, key in enumerate(inputs)}
        evaluation = partial(Evaluation, lowered, self.graph, input_nodes, problems=problems)

        # INITIAL TIME may itself mention Time, which is then still zero.
        before_start = evaluation(partial(self._resolve_at_start, self.graph.node(0)), initial=True)
        self.start = before_start.variable("initial time")
        self.initial = evaluation(partial(self._resolve_at_start, self.start), initial=True)
        self._step_count = self.carry(0)
        self._time = self.carry(self.start)
        self.time = self._time.value
        self.now = evaluation(self._resolve_now, initial=False)
        self.dt = self.now.variable("time step")

        self._stages = [self.now]
        for fraction in _STAGE_FRACTIONS[lowered.flat.source.method]:
            resolve = partial(self._resolve_in_stage, self._stages[-1], fraction)
            self._stages.append(evaluation(resolve, initial=False))
        self._build_clock()

    def carry(self, initial: Value) -> Carried:
        """A new carried value. It stays as it is until its `next` is set."""
        value = self.graph.make("state", data=len(self.carried))
        carried = Carried(value=value, initial=self.graph.node(initial), next=value)
        self.carried.append(carried)
        return carried

    def integral(self, rate: Node) -> Node:
        """The integral of a lowered rate over the current step, by the model's method."""
        stage_rates = [stage.of(rate) for stage in self._stages]
        if len(stage_rates) == 4:
            k1, k2, k3, k4 = stage_rates
            return self.dt * ((k1 + 2 * k2 + 2 * k3 + k4) / 6)
        return self.dt * stage_rates[-1]

    def close(self) -> None:
        """Works out the next value of each state and buffer in use, which may bring in further ones."""
        while self._pending:
            define_update = self._pending.pop()
            define_update()

    def updates(self) -> Iterator[tuple[str, Node]]:
        """What is computed only to get to the next step, with the key of the variable that it belongs to."""
        for stage in self._stages[1:]:
            yield from stage.computed
        yield from self._updates

    def _build_clock(self) -> None:
        """Defines how time advances and when the run ends. A run with an invalid clock ends at once."""
        dt = self.dt
        step_count = self._step_count.value
        end = self.now.variable("final time")
        self._step_count.next = step_count + 1
        if dt.dynamic:
            self._time.next = self.time + dt
        else:
            self._time.next = _drift_free_time(self.start, step_count + 1, dt)

        # Where the model changes its own clock, only the steps taken so far can be held to the limit.
        steps = step_count if dt.dynamic or end.dynamic else (end - self.start) / dt
        is_short = steps <= limits.STEPS
        if steps is not step_count:
            # Beside a huge time, all the steps together can be lost in round-off, and the run would not end.
            is_short = is_short & (end + limits.STEPS * dt > end)
        runs_forward = self.graph.node(1) if end.dynamic else end >= self.start
        is_valid = (dt > 0) & runs_forward & is_short
        # The run ends at the step that is nearest to FINAL TIME.
        self.done = ~(is_valid & (self.time + dt / 2 <= end))
        self.steps = steps.literal
        self.length = steps.at_least(step_count)
        self.now.computed += [
            ("time step", dt.provided(dt > 0, "must be above zero")),
            ("final time", end.provided(runs_forward, "lies before INITIAL TIME")),
            ("time step", dt.provided(is_short, f"gives more than {limits.STEPS:,} steps")),
        ]

    def _resolve_at_start(self, time: Node, node: Node) -> Node | None:
        """A placeholder's value as the run starts."""
        if node.op in ("step", "recall"):
            return self.graph.node(0)
        if node.op == "time":
            return time
        return None

    def _resolve_now(self, node: Node) -> Node | None:
        """A placeholder's value at the start of a step. A state or buffer joins the run at its first use."""
        if node.op == "state":
            carried = self.carry(self.initial.of(node))
            self._pending.append(partial(self._define_next_state, node.data, carried))
            return carried.value
        if node.op == "initial":
            return self.initial.of(node)
        if node.op == "time":
            return self.time
        if node.op == "step":
            return self._step_count.value
        if node.op == "recall" and node.data not in self.buffers:
            self.buffers[node.data] = node.data  # until `close` has the finished one
            self._pending.append(partial(self._define_buffer_write, node.data))
        return None

    def _resolve_in_stage(self, previous_stage: Evaluation, fraction: float, node: Node) -> Node | None:
        """A placeholder's value in a Runge-Kutta stage, `fraction` of the way through the step."""
        if node.op == "time":
            if fraction == 1:
                return self._time.next
            return self.time + fraction * self.dt
        if node.op == "state" and node.data.kind == "stock":
            return self.now.of(node) + fraction * self.dt * previous_stage.of(node.data.change)
        if node.op in _HELD_THROUGH_STEP:
            return self.now.of(node)
        return None

    def _define_next_state(self, state: State, carried: Carried) -> None:
        carried.is_stock = state.kind == "stock"
        carried.owner = state.owner
        if carried.is_stock:
            carried.next = carried.value + self.integral(state.change)
        else:
            carried.next = self.now.of(state.change)
        self._updates.append((state.owner, carried.next))

    def _define_buffer_write(self, buffer: Buffer) -> None:
        finished = Buffer(
            owner=buffer.owner,
            adds=buffer.adds,
            position=self.now.of(buffer.position),
            value=self.now.of(buffer.value),
            reach=self.now.of(buffer.reach),
        )
        self.buffers[buffer] = finished
        self._updates.append((buffer.owner, finished.value))


def _drift_free_time(start: Node, step_count: Node, dt: Node) -> Node:
    """start + n·dt, but as (start·q + n·p) / q where dt is a fraction p / q: three steps of 0.3 are 0.9.

    The fractions tried are a whole number of millionths, and one over a whole number. The second wins.
    """
    graph = dt.graph
    numerator = dt
    denominator = graph.node(1)
    millionths = (dt * _DECIMAL_DENOMINATOR, graph.node(_DECIMAL_DENOMINATOR))
    unit_fraction = (graph.node(1), 1 / dt)
    for top, bottom in (millionths, unit_fraction):
        p = (top + 0.5).apply("floor")
        q = (bottom + 0.5).apply("floor")
        fits = abs(p - q * dt) < p * _FRACTION_TOLERANCE
        numerator = fits.choose(p, numerator)
        denominator = fits.choose(q, denominator)
    return (start * denominator + step_count * numerator) / denominator
