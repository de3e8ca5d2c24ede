"""Functions of time. Vensim holds the test inputs through a step, whatever the integration method.

References
----------
Vensim's manual: STEP, RAMP, PULSE, PULSE TRAIN, TIME BASE and GET TIME VALUE.
"""

from sdmodels.model.functions.builder import TIME_TOLERANCE, Builder
from sdmodels.model.functions.registry import function
from sdmodels.model.graph import Node


def _mid_step(builder: Builder) -> Node:
    # Vensim tests the middle of the step, so a pulse between two steps still fires once.
    return builder.time + builder.dt / 2


@function("STEP", "a t -> a")
def step(builder: Builder, size: Node, start: Node) -> Node:
    """`size` once Time + dt/2 > start, and 0 before."""
    return builder.held((_mid_step(builder) > start).choose(size, 0))


@function("RAMP", "a t t -> a*t")
def ramp(builder: Builder, slope: Node, start: Node, end: Node) -> Node:
    """slope × (min(Time, end) - start) once Time > start, and 0 before."""
    has_started = builder.time > start
    elapsed = builder.time.at_most(end) - start
    return builder.held(has_started.choose(slope * elapsed, 0))


@function("PULSE", "t t -> 1")
def pulse(builder: Builder, start: Node, width: Node) -> Node:
    """1 while start < Time + dt/2 < start + width, and otherwise 0. A width of 0 means one step."""
    mid_step = _mid_step(builder)
    has_started = mid_step > start
    end = start + width.equals(0).choose(builder.dt, width)
    return builder.held(has_started & (mid_step < end))


@function("PULSE TRAIN", "t t t t -> 1")
def pulse_train(builder: Builder, start: Node, width: Node, interval: Node, end: Node) -> Node:
    """1 while (Time + dt/2 - start) modulo interval < max(width, dt), from `start` to `end`; otherwise 0."""
    elapsed = _mid_step(builder) - start
    repeats = interval > 0
    time_in_cycle = repeats.choose(elapsed - interval * (elapsed / interval).apply("floor"), 0)
    is_active = (elapsed >= 0) & (builder.time <= end + builder.dt * TIME_TOLERANCE)
    return builder.held(is_active & (time_in_cycle < width.at_least(builder.dt)))


@function("TIME BASE", "a a/t -> a")
def time_base(builder: Builder, start: Node, slope: Node) -> Node:
    """start + slope × Time."""
    return start + slope * builder.time


@function("GET TIME VALUE", "1 ? 1 -> ?")
def get_time_value(builder: Builder, relative_to: Node, offset: Node, measure: Node) -> Node:
    """Time + offset if `relative_to` is 0, and INITIAL TIME + offset if it is 1."""
    value = relative_to.choose(builder.initial(builder.time), builder.time) + offset
    return builder.supported(
        value,
        (relative_to.equals(0) | relative_to.equals(1)) & measure.equals(0),
        "GET TIME VALUE gives no dates or clock times here: "
        "its first argument must be 0 or 1, and its third 0",
    )
