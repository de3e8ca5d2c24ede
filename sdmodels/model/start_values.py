"""Evaluates nodes of the graph at load, with the values that they have as the run starts.

Lowering needs such values where they decide the structure of the graph, as the order of a delay does. They
also tell which warnings are due before the first step.
"""

import math
from collections.abc import Callable, Mapping

from sdmodels.errors import InputError
from sdmodels.model.graph import EXACT_OPERATIONS, Graph, Node

_OPERATIONS: dict[str, Callable[..., float]] = {
    **EXACT_OPERATIONS,
    "pow": math.pow,
    "exp": math.exp,
    "log": math.log,
    "select": lambda condition, if_true, if_false: if_true if condition else if_false,
    "initial": float,
    "held": float,
    "require": lambda value, _: value,
}
# What can differ between one step and another. A "phase" differs between initialisation and the steps.
_TIME_VARYING = frozenset(("time", "step", "state", "recall", "phase"))
# A KeyError comes from an operation that only the engine has, or from a variable that needs its own value.
# An InputError comes from an equation whose problem is reported in its own place.
_NOT_KNOWN_AT_LOAD = (KeyError, InputError)


class StartValues:
    """An interpreter for the graph. `define` gives the node of a variable, from its key."""

    def __init__(self, graph: Graph, define: Callable[[str], Node], overrides: Mapping[str, float]) -> None:
        self.variables_read: set[str] = set()
        self._graph = graph
        self._define = define
        self._overrides = overrides
        self._values: dict[tuple[Node, bool], float] = {}
        self._constant_nodes: set[Node] = set()

    def constant(self, node: Node) -> float | None:
        """The value if constants decide it for the whole run, and otherwise None."""
        if node.literal is not None:
            return node.literal
        try:
            if self._may_change(node):
                return None
            return _unless_nan(self._value(node, set()))
        except _NOT_KNOWN_AT_LOAD:
            return None

    def at_start(self, node: Node) -> float | None:
        """The value as the run starts, or None if it takes the engine to compute it."""
        try:
            return _unless_nan(self._value(node, set()))
        except (*_NOT_KNOWN_AT_LOAD, RecursionError):
            return None

    def _may_change(self, root: Node) -> bool:
        stack = [root]
        seen: set[Node] = set()
        while stack:
            node = stack.pop()
            if node.op in _TIME_VARYING:
                return True
            if node in seen or node in self._constant_nodes or node.op == "initial":
                continue
            seen.add(node)
            if node.op == "variable":
                stack.append(self._define(node.data))
            else:
                stack.extend(node.args)
        self._constant_nodes |= seen
        return False

    def _value(self, node: Node, waiting: set[str]) -> float:
        """`waiting` holds the keys of the variables that wait for this value."""
        if node.literal is not None:
            return node.literal
        # While INITIAL TIME is being computed, Time is zero, so a node can have two values.
        key = (node, "initial time" in waiting)
        if key not in self._values:
            self._values[key] = self._compute(node, waiting)
        return self._values[key]

    def _compute(self, node: Node, waiting: set[str]) -> float:
        if node.op == "time":
            initial_time = self._graph.make("variable", data="initial time")
            if "initial time" in waiting:
                return 0
            return self._value(initial_time, waiting)
        if node.op == "state":
            return self._value(node.data.initial, waiting)
        if node.op == "phase":
            _active, initial = node.args
            return self._value(initial, waiting)
        if node.op == "variable" and node.data not in waiting:
            key = node.data
            self.variables_read.add(key)
            if key in self._overrides:
                return self._overrides[key]
            waiting.add(key)
            value = self._value(self._define(key), waiting)
            waiting.remove(key)
            return value
        return _apply(node.op, [self._value(argument, waiting) for argument in node.args])


def _apply(op: str, arguments: list[float]) -> float:
    """NaN stands for a fault, such as a division by zero. It does no harm in a branch that is not taken."""
    operation = _OPERATIONS[op]
    needed = arguments[:1] if op == "select" else arguments
    if any(map(math.isnan, needed)):
        return math.nan
    try:
        return float(operation(*arguments))
    except (ArithmeticError, ValueError):
        return math.nan


def _unless_nan(value: float) -> float | None:
    return None if math.isnan(value) else value
