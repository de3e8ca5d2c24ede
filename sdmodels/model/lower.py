"""Turns the flat model's expressions into graph nodes.

Variables, states and the time stay as placeholders here. The engine fills them in once for the initial
values, and once for each evaluation within a step.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from sdmodels.errors import InputError, Problems, located
from sdmodels.model.flat import Flat, Slice
from sdmodels.model.functions import FUNCTIONS, Function
from sdmodels.model.functions.builder import Array, Builder, Caution, DataSeries
from sdmodels.model.functions.data import NO_DATA, derived_series, settled, stored_series, value_at
from sdmodels.model.graph import EXACT, Graph, Node, State, Value
from sdmodels.model.syntax import (
    NOT_AVAILABLE,
    Call,
    Expression,
    Name,
    Number,
    Operation,
    Table,
    Text,
    Vector,
    canonical,
    walk,
)

_AT_LOAD: dict[str, Callable[..., float]] = {
    **EXACT,
    "pow": math.pow,
    "exp": math.exp,
    "log": math.log,
    "select": lambda condition, a, b: a if condition else b,
    "initial": float,
    "held": float,
    "require": lambda value, _: value,
}
# What can differ between one step and another. A "phase" differs between the start and the steps.
_MOVING = frozenset(("time", "step", "state", "recall", "phase"))
# An operation that only the engine has, a loop, or an equation whose problem is reported in its own place.
_NOT_AT_LOAD = (KeyError, InputError)


def _applied(op: str, arguments: list[float]) -> float:
    """NaN stands for a fault, such as a division by zero. It does no harm in a branch that is not taken."""
    operation = _AT_LOAD[op]
    if any(map(math.isnan, arguments[:1] if op == "select" else arguments)):
        return math.nan
    try:
        return float(operation(*arguments))
    except (ArithmeticError, ValueError):
        return math.nan


def _defined(value: float) -> float | None:
    return None if math.isnan(value) else value


def _may_be_missing(expression: Expression) -> bool:
    """Whether :NA: is an argument of a function, as in IF THEN ELSE(load > 0, load, :NA:)."""
    parts = [part for part in walk(expression) if isinstance(part, Call)]
    return any(getattr(one, "value", 0) == NOT_AVAILABLE for part in parts for one in part.arguments)


class Lowered(Builder):
    """`values` override constants that decide the structure, such as the order of a delay.

    With `only`, just those variables are lowered, which is enough to find their cautions.
    """

    def __init__(
        self, flat: Flat, values: Mapping[str, float], problems: Problems, only: Iterable[str] | None = None
    ) -> None:
        super().__init__(Graph(), flat.source.method)
        self.flat = flat
        self.definitions: dict[str, Node] = {}
        self.structural: set[str] = set()
        self._values = values
        self._open: set[str] = set()
        self._known: dict[tuple[Node, bool], float] = {}
        self._draws: dict[str, int] = {}
        self._aliases: dict[str, Node] = {}
        self._memo: dict[Expression, Any] = {}
        self._deriving: set[str] = set()
        self._series: dict[str, DataSeries | None] = {}
        self._steady: set[Node] = set()
        self._cautions: dict[Caution, None] = {}
        self._branches: list[tuple[Node, bool]] = []  # each enclosing IF THEN ELSE, and the side taken
        for key in flat.variables if only is None else only:
            variable = flat.variables[key]
            if variable.kind != "lookup":
                with problems.at(variable.equation.place):
                    try:
                        self._define(key)
                    except RecursionError:
                        raise InputError(
                            f'"{variable.name}" rests on too long a chain of equations to work out at load.'
                        ) from None
                if self.graph.is_full:
                    raise problems.error()
                self.definitions.setdefault(key, self.graph.node(0))

    @property
    def copies(self) -> int:
        name = self.flat.variables[self.owner].equation.name
        return len(self.flat.elements.get(canonical(name), [name]))

    def optional(self, key: str, default: float) -> Node:
        return (
            self.graph.make("variable", data=key) if key in self.flat.variables else self.graph.node(default)
        )

    def state(self, kind: Literal["stock", "discrete"], initial: Value) -> tuple[Node, State]:
        if "time" in self._aliases:
            raise InputError(
                f'in "{self._name}": a ":=" equation cannot hold a stock, smooth or delay. Define it '
                'with "=".'
            )
        state = State(kind, self.owner, self.graph.node(initial), self.graph.node(0))
        return self.graph.make("state", data=state), state

    def stream(self) -> int:
        self._draws[self.owner] = self._draws.get(self.owner, 0) + 1
        return zlib.crc32(self.owner.encode()) * 1024 + self._draws[self.owner]

    def caution(self, condition: Node, text: str, figure: Value = 0) -> None:
        for choice, side in self._branches:
            condition = condition & (choice if side else ~choice)
        if condition.literal != 0:
            self._cautions[Caution(self.owner, condition, text, self.graph.node(figure))] = None

    def grouped_cautions(self) -> list[list[Caution]]:
        """The elements of one equation share a warning, so that a large array gives one line."""
        groups: dict[Hashable, list[Caution]] = {}
        for caution in self._cautions:
            place = self.flat.variables[caution.owner].equation.place
            groups.setdefault((place, caution.text), []).append(caution)
        return list(groups.values())

    def note(self, caution: Caution, figure: float, time: float | None = None) -> str:
        """The warning in words. `time` is when it became due, if that was after the start."""
        variable = self.flat.variables[caution.owner]
        when = "" if time is None else f"at time {time:.10g}, "
        text = caution.text.replace("{figure}", f"{figure:g}")
        return f'{variable.equation.place}: {when}"{variable.name}" {text}'

    def fixed(self, node: Node, what: str) -> float:
        value = self.constant(node)
        if value is None:
            raise InputError(
                f'in "{self._name}": {what} must be a number that constants decide. '
                "If it changes in the run, take its first value with INITIAL."
            )
        return value

    def constant(self, node: Node) -> float | None:
        if node.literal is not None:
            return node.literal
        try:
            return None if self._may_change(node) else _defined(self._at_load(node, set()))
        except _NOT_AT_LOAD:
            return None

    def start_value(self, node: Node) -> float | None:
        """The value as the run starts, or None if it takes the engine to work that out."""
        try:
            return _defined(self._at_load(node, set()))
        except (*_NOT_AT_LOAD, RecursionError):
            return None

    def _may_change(self, root: Node) -> bool:
        stack, seen = [root], set()
        while stack:
            node = stack.pop()
            if node.op in _MOVING:
                return True
            if node not in seen and node not in self._steady and node.op != "initial":
                seen.add(node)
                stack += [self._define(node.data)] if node.op == "variable" else node.args
        self._steady |= seen
        return False

    def _at_load(self, node: Node, within: set[str]) -> float:
        """`within` holds the variables that wait for this value."""
        if node.literal is not None:
            return node.literal
        # While INITIAL TIME is worked out, Time is zero.
        key = node, "initial time" in within
        if key not in self._known:
            self._known[key] = self._worked_out(node, within)
        return self._known[key]

    def _worked_out(self, node: Node, within: set[str]) -> float:
        if node.op == "time":
            start = self.graph.make("variable", data="initial time")
            return 0 if start.data in within else self._at_load(start, within)
        if node.op in ("state", "phase"):
            return self._at_load(node.args[1] if node.args else node.data.initial, within)
        if node.op == "variable" and node.data not in within:
            self.structural.add(node.data)
            if node.data in self._values:
                return self._values[node.data]
            within.add(node.data)
            value = self._at_load(self._define(node.data), within)
            within.remove(node.data)
            return value
        return _applied(node.op, [self._at_load(arg, within) for arg in node.args])

    @property
    def _name(self) -> str:
        return self.flat.variables[self.owner].name

    def _define(self, key: str) -> Node:
        if key not in self.definitions:
            if key in self._open:
                raise KeyError(key)
            outer, self.owner = self.owner, key
            branches, self._branches = self._branches, []
            self._open.add(key)
            try:
                series = self._series_of(key)
                expression = self.flat.variables[key].expression
                self.definitions[key] = self._lower(expression) if series is None else value_at(self, series)
            finally:
                self.owner = outer
                self._branches = branches
                self._open.remove(key)
        return self.definitions[key]

    def _series_of(self, key: str) -> DataSeries | None:
        variable = self.flat.variables.get(key)
        if variable is None or variable.kind != "data" or key in self._deriving:
            return None
        if key not in self._series:
            outer, self.owner = self.owner, key
            self._deriving.add(key)
            try:
                with located(variable.equation.place):
                    series = self._made(variable.expression)
            finally:
                self.owner = outer
                self._deriving.remove(key)
            self._series[key] = series and replace(series, interpolation=variable.equation.interpolation)
        return self._series[key]

    def _made(self, expression: Expression) -> DataSeries | None:
        if isinstance(expression, Table):
            return stored_series(expression)
        if isinstance(expression, Number) and expression.value == NOT_AVAILABLE:
            return NO_DATA
        if isinstance(expression, Call) and not expression.name:
            return stored_series(Table((0,), (0,)))  # its problem has been reported
        if isinstance(expression, Call) and (function := FUNCTIONS[expression.name]).makes_series:
            series: DataSeries | None = function.build(self, *self._arguments(expression, function))
            return series
        return self._derived(expression)

    def _derived(self, expression: Expression, filler: Node | None = None) -> DataSeries | None:
        """Vensim works out `y := f(data)` at the points of the data, and interpolates the results."""
        parts = list(walk(expression))
        if any(
            isinstance(part, Call) and "d" in getattr(FUNCTIONS.get(part.name), "kinds", "") for part in parts
        ):
            return None
        names = {part.name: self._series_of(part.name) for part in parts if isinstance(part, Name)}
        operands = {name: series for name, series in names.items() if series}
        if not operands:
            return None

        def evaluate(values: dict[str, Node]) -> Node:
            node: Node = self._with(values, lambda: self._lower(expression))
            return node

        series = derived_series(self._name, operands, evaluate, filler)
        # A point that comes out as :NA: is a gap, not a huge negative number to interpolate towards.
        return settled(self, series) if series.times and _may_be_missing(expression) else series

    def _with(self, aliases: dict[str, Node], action: Callable[[], Any]) -> Any:
        outer = self._aliases, self._memo
        self._aliases, self._memo = {**self._aliases, **aliases}, {}
        try:
            return action()
        finally:
            self._aliases, self._memo = outer

    def _lower(self, expression: Expression) -> Any:
        if isinstance(expression, Number):
            return self.graph.node(expression.value)
        if isinstance(expression, Name):
            if expression.name in self._aliases:
                return self._aliases[expression.name]
            return (
                self.time if expression.name == "time" else self.graph.make("variable", data=expression.name)
            )
        if isinstance(expression, Text):
            return expression.value
        if isinstance(expression, Slice):
            vector = self._lower(expression.vector)
            return Array(vector, expression.columns, expression.position, expression.results)
        if expression not in self._memo:
            if isinstance(expression, Vector):
                items = [self._lower(item) for item in expression.items]
                self._memo[expression] = self.graph.make("vector", *items)
            else:
                assert isinstance(expression, Operation | Call)
                self._memo[expression] = self._apply(expression)
        return self._memo[expression]

    def _apply(self, expression: Operation | Call) -> Any:
        name = expression.operator.lower() if isinstance(expression, Operation) else expression.name
        if not name:
            return self.graph.node(0)  # its problem has been reported
        function = FUNCTIONS[name]
        if function.makes_series:
            raise InputError(
                f'in "{self._name}": {name.upper()} works on data, and must be the whole of a ":=" equation.'
            )
        if function.remembers:
            previous, state = self.state("discrete", 0)
            arguments = self._with({self.owner: previous}, lambda: self._arguments(expression, function))
            return function.build(self, (previous, state), *arguments)
        if name == "if then else":
            condition = self._lower(expression.arguments[0])
            if_true = self._branch(condition, True, expression.arguments[1])
            if_false = self._branch(condition, False, expression.arguments[2])
            return function.build(self, condition, if_true, if_false)
        return function.build(self, *self._arguments(expression, function))

    def _branch(self, condition: Node, side: bool, expression: Expression) -> Any:
        """One side of a choice. A caution within it counts only while that side is taken."""
        self._branches.append((condition, side))
        try:
            return self._lower(expression)
        finally:
            self._branches.pop()

    def _arguments(self, expression: Operation | Call, function: Function) -> list[Any]:
        # No call with a star here: that would use the C stack, which a long sum could overflow.
        pairs = zip(expression.arguments, function.kinds, strict=False)
        return [self._argument(argument, kind) for argument, kind in pairs]

    def _argument(self, expression: Expression, kind: str) -> Any:
        if kind == "t":
            table = (
                self.flat.variables[expression.name].expression
                if isinstance(expression, Name)
                else expression
            )
            return table if isinstance(table, Table) else Table((0,), (0,))
        if kind == "e":
            return partial(self._derived, expression)
        if kind == "d":
            variable = self.flat.variables.get(expression.name) if isinstance(expression, Name) else None
            if variable is None or variable.kind != "data":
                subject = f'"{variable.name}"' if variable else "a value"
                text = f"asks for the data of {subject}, which is not a data variable, and so has no points."
                self.caution(self.graph.node(1), text)
                return NO_DATA
            assert isinstance(expression, Name)
            series = self._series_of(expression.name)
            if series is None:
                raise InputError(f'in "{self._name}": "{expression.name}" holds no series of data.')
            return series
        return self._lower(expression)
