"""What a function's definition can draw on."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from sdmodels.errors import InputError
from sdmodels.model.graph import Graph, Node, State, Value
from sdmodels.model.syntax import Interpolation, Method

Result = TypeVar("Result")


@dataclass(frozen=True)
class Array:
    """A vector node, laid out in rows of `columns`, and the position of the element being defined."""

    vector: Node
    columns: int
    position: int
    results: int  # how many elements one call of the function defines

    @property
    def items(self) -> tuple[Node, ...]:
        return self.vector.args


@dataclass(frozen=True)
class DataSeries:
    """A data variable: its times, and its value at the point with a given index."""

    times: tuple[float, ...]
    point: Callable[[Node], Node]
    interpolation: Interpolation = "interpolate"


@dataclass(frozen=True)
class Caution:
    """A warning that is due once `condition` holds. The run goes on."""

    owner: str
    condition: Node
    text: str  # it follows the variable's name, and "{figure}" in it stands for the figure's value
    figure: Node


class Builder(ABC):
    def __init__(self, graph: Graph, method: Method) -> None:
        self.graph, self.method = graph, method
        self.time = graph.make("time")
        self.step = graph.make("step")  # counts from 0
        self.dt = graph.make("variable", data="time step")
        self.owner = ""  # the key of the variable being defined
        self._results: dict[Hashable, Any] = {}

    @property
    @abstractmethod
    def copies(self) -> int:
        """How many elements the variable being defined has."""

    @abstractmethod
    def state(self, kind: Literal["stock", "discrete"], initial: Value) -> tuple[Node, State]:
        """A new state and its value. Set its `change` afterwards, since that may use the value."""

    @abstractmethod
    def optional(self, key: str, default: float) -> Node:
        """A variable that the model may define."""

    @abstractmethod
    def fixed(self, node: Node, what: str) -> float:
        """The value of something that decides the model's structure. It is refused if it can change."""

    @abstractmethod
    def constant(self, node: Node) -> float | None:
        """The value if constants decide it for the whole run, and otherwise None."""

    @abstractmethod
    def caution(self, condition: Node, text: str, figure: Value = 0) -> None:
        """Warns the user if the condition ever holds. Register the function with `cautions=True`."""

    @abstractmethod
    def stream(self) -> int:
        """A number of its own for each random draw, which edits elsewhere in the model do not change."""

    def initial(self, node: Node) -> Node:
        return node.apply("initial")

    def frozen(self, node: Node, what: str) -> Node:
        """The first value of an argument that is read only once, with a warning if it changes later."""
        first = self.initial(node)
        if node.literal is None:
            text = f"keeps the first value of {what}, {{figure}}, although that changes in the run."
            self.caution(~node.equals(first), text, first)
        return first

    def supported(self, value: Node, condition: Node, limit: str) -> Node:
        """The value, within a limit of ours: refused at load if constants break it, or else in the run."""
        holds = self.constant(condition)
        if holds is None:
            return value.provided(condition, f"changes an argument to a value that is not supported. {limit}")
        if not holds:
            raise InputError(f"{limit}.")
        return value

    def held(self, node: Node) -> Node:
        """The value at the start of the step, which is what Runge-Kutta's later stages see too."""
        return node.apply("held")

    def once(self, build: Callable[..., Result], *arguments: Hashable) -> Result:
        """`build(self, *arguments)`, worked out once for all the elements that share it."""
        if (key := (build, *arguments)) not in self._results:
            self._results[key] = build(self, *arguments)
        result: Result = self._results[key]
        return result

    def pick(self, index: Node, items: list[Node]) -> Node:
        return index.apply("pick", self.graph.make("vector", *items))

    def solve(self, low: Node, high: Node, too_low: Callable[[Node], Node]) -> Node:
        """The lowest x between the bounds at which `too_low(x)` is false, by bisection."""
        return low.apply("solve", high, too_low(self.graph.make("probe")))
