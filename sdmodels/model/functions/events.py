"""The functions that the coupling needs to draw single failures. No model file can spell their names."""

from sdmodels.model.functions.builder import Builder
from sdmodels.model.functions.registry import function
from sdmodels.model.graph import Node


@function("#hash", "? ? -> 1")
def hashed_uniform(_: Builder, stream: Node, counter: Node) -> Node:
    """A pseudo-random number, uniform between 0 and 1, that depends only on the two arguments."""
    return stream.apply("hash", counter)


@function("#binomial", "1 1 1 -> 1")
def binomial_draw(_: Builder, uniform: Node, trials: Node, probability: Node) -> Node:
    """The successes in a whole number of independent trials, as their quantile at a uniform number."""
    return uniform.apply("binomial", trials, probability)


@function("#list", "? ? -> ?")
def appended(builder: Builder, head: Node, last: Node) -> Node:
    """The list `head`, or the single value `head`, with one more value at its end."""
    items = head.args if head.op == "vector" else (head,)
    return builder.graph.make("vector", *items, last)


@function("#during", "? 1 -> ?", "sn")
def value_during_loop(builder: Builder, loop_name: str, position: Node) -> Node:
    """One of a loop's values, as it is at the start of the current iteration."""
    return builder.graph.make("probe", data=(loop_name, int(position.data)))


@function("#repeat", "? ? ? -> ?", "snn")
def repeat(_: Builder, loop_name: str, initial: Node, following: Node) -> Node:
    """A loop over a list of values. While the first value is true, the list is replaced by `following`."""
    return initial.apply("repeat", following, data=loop_name)


@function("#after", "? 1 -> ?")
def value_after_loop(builder: Builder, loop: Node, position: Node) -> Node:
    """One of a loop's values at its end. If the engine gave up on the loop, the first value is still true."""
    return builder.held(loop.apply("after", data=int(position.data)))
