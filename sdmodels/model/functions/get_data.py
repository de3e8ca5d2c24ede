"""The GET DATA functions, which read the points of a data variable."""

from collections.abc import Callable, Sequence
from functools import wraps

from sdmodels.model.functions.arrays import ascending
from sdmodels.model.functions.builder import Builder, DataSeries
from sdmodels.model.functions.data import clamped, first_from, interpolated, nearest
from sdmodels.model.functions.registry import function
from sdmodels.model.graph import Node
from sdmodels.model.syntax import NOT_AVAILABLE

Reader = Callable[..., Node]
_LARGEST = 1e308
_DIVISOR = (
    "divides by the number of points, n. Vensim may divide by n - 1 instead: compare with a run in Vensim "
    "if there are few points."
)


def _reads_points(name: str, units: str, caveat: str = "") -> Callable[[Reader], Reader]:
    """Registers a function that gives :NA: where there are no points, as for a variable that is not data."""

    def register(read: Reader) -> Reader:
        @wraps(read)
        def build(b: Builder, series: DataSeries, *arguments: Node) -> Node:
            return read(b, series, *arguments) if series.times else b.graph.node(NOT_AVAILABLE)

        return function(f"GET DATA {name}", units, "d", caveat=caveat, cautions=True)(build)

    return register


_reads_points("AT TIME", "a t -> a")(nearest)
_reads_points("FIRST TIME", "? -> t")(lambda b, series: b.graph.node(series.times[0]))
_reads_points("LAST TIME", "? -> t")(lambda b, series: b.graph.node(series.times[-1]))


@function("GET DATA TOTAL POINTS", "? -> 1", "d", cautions=True)
def total_points(b: Builder, series: DataSeries) -> Node:
    return b.graph.node(len(series.times))


@_reads_points("BETWEEN TIMES", "a t 1 -> a")
def between_times(b: Builder, series: DataSeries, time: Node, mode: Node) -> Node:
    # In Vensim's output, mode -1 exactly on a point gives the point before it.
    index = first_from(series, time - b.dt / 2)
    held = series.point(clamped(series, (mode < 0).choose(index - 1, index)))
    inside = (time >= series.times[0] - b.dt * 1e-6) & (time <= series.times[-1] + b.dt * 1e-6)
    return inside.choose(mode.equals(0).choose(interpolated(series, time), held), NOT_AVAILABLE)


class _Window:
    """The points of a series from one time to another, ends included."""

    def __init__(self, b: Builder, series: DataSeries, start: Node, end: Node) -> None:
        self._graph = b.graph
        self.values = [series.point(b.graph.node(index)) for index in range(len(series.times))]
        self.inside = [(start <= time) & (end >= time) for time in series.times]
        self.count = b.graph.fold("add", self.inside)

    def fold(self, op: str, values: Sequence[Node], neutral: float) -> Node:
        pairs = zip(self.inside, values, strict=True)
        return self._graph.fold(op, [inside.choose(value, neutral) for inside, value in pairs])

    def mean(self, values: Sequence[Node]) -> Node:
        return self.fold("add", values, 0) / self.count

    def unless_empty(self, statistic: Node) -> Node:
        return self.count.choose(statistic, NOT_AVAILABLE)


@_reads_points("MAX", "a t t -> a")
def maximum(b: Builder, series: DataSeries, start: Node, end: Node) -> Node:
    window = _Window(b, series, start, end)
    return window.unless_empty(window.fold("max", window.values, -_LARGEST))


@_reads_points("MIN", "a t t -> a")
def minimum(b: Builder, series: DataSeries, start: Node, end: Node) -> Node:
    window = _Window(b, series, start, end)
    return window.unless_empty(window.fold("min", window.values, _LARGEST))


@_reads_points("MEAN", "a t t -> a")
def mean(b: Builder, series: DataSeries, start: Node, end: Node) -> Node:
    window = _Window(b, series, start, end)
    return window.unless_empty(window.mean(window.values))


@_reads_points("STDV", "a t t -> a", caveat=_DIVISOR)
def standard_deviation(b: Builder, series: DataSeries, start: Node, end: Node) -> Node:
    """The root of the mean squared deviation from the mean."""
    window = _Window(b, series, start, end)
    centre = window.mean(window.values)
    squares = [(value - centre) * (value - centre) for value in window.values]
    return window.unless_empty(window.mean(squares).apply("sqrt"))


@_reads_points("MEDIAN", "a t t -> a")
def median(b: Builder, series: DataSeries, start: Node, end: Node) -> Node:
    """The middle value, or the mean of the two middle ones."""
    window = _Window(b, series, start, end)
    values = b.graph.make("vector", *window.values)
    inside = b.graph.make("vector", *window.inside)
    half = window.count / 2
    lower = upper = below = b.graph.node(0)
    # From the smallest up: each is the last value that has less than, or at most, half the points below it.
    for position in _rising_order(b, values):
        value = position.apply("pick", values)
        lower = (below < half).choose(value, lower)
        upper = (below <= half).choose(value, upper)
        below = below + position.apply("pick", inside)
    return window.unless_empty((lower + upper) / 2)


def _rising_order(b: Builder, values: Node) -> Sequence[Node]:
    """Stored points are sorted at load, however many there are. Those of a data equation, in the run."""
    known = [value.literal for value in values.args if value.literal is not None]
    if len(known) < len(values.args):
        return b.once(ascending, values).args
    return [b.graph.node(position) for position in sorted(range(len(known)), key=known.__getitem__)]
