"""Data variables, and the functions that reshape their series."""

from collections.abc import Callable, Mapping
from itertools import accumulate

from sdmodels.errors import InputError
from sdmodels.model.functions.builder import Builder, DataSeries
from sdmodels.model.functions.registry import function
from sdmodels.model.graph import Node
from sdmodels.model.syntax import NOT_AVAILABLE, Table


def _entry(values: tuple[float, ...], index: Node) -> Node:
    known = index.literal
    return index.apply("fetch", data=values) if known is None else index.graph.node(values[int(known)])


NO_DATA = DataSeries((), lambda index: index.graph.node(NOT_AVAILABLE))


def stored_series(table: Table) -> DataSeries:
    return DataSeries(table.x, lambda index: _entry(table.y, index))


def derived_series(
    name: str,
    operands: Mapping[str, DataSeries],
    evaluate: Callable[[dict[str, Node]], Node],
    filler: Node | None,
) -> DataSeries:
    """The series of a data equation: it has a point where all its operands have one.

    With a `filler`, one operand is enough, and the filler stands in for the others.
    """
    join = set.intersection if filler is None else set.union
    times = tuple(sorted(join(*(set(series.times) for series in operands.values()))))
    if not times and not all(series.times for series in operands.values()):
        return NO_DATA
    if not times:
        raise InputError(
            f'the data in "{name}" have no time in common. Define it with "=" to interpolate them.'
        )

    # For an operand with other times: the index of its point at each of ours, or -1.
    indices = {}
    for key, series in operands.items():
        if series.times != times:
            positions = {time: float(position) for position, time in enumerate(series.times)}
            indices[key] = tuple(positions.get(time, -1.0) for time in times)
    made: dict[Node, Node] = {}

    def point(index: Node) -> Node:
        if index not in made:
            values = {"time": _entry(times, index)}
            for key, series in operands.items():
                if key not in indices:
                    values[key] = series.point(index)
                    continue
                theirs = _entry(indices[key], index)
                value = series.point(theirs.at_least(0))
                values[key] = value if filler is None else (theirs < 0).choose(filler, value)
            made[index] = evaluate(values)
        return made[index]

    return DataSeries(times, point)


def settled(b: Builder, series: DataSeries) -> DataSeries:
    """The series with its points worked out at load, less those that come out as :NA:."""
    values = (b.fixed(series.point(b.graph.node(i)), "each point") for i in range(len(series.times)))
    points = [pair for pair in zip(series.times, values, strict=True) if pair[1] != NOT_AVAILABLE]
    if not points:
        raise InputError("every point of this data equation is :NA:.")
    return stored_series(Table(*zip(*points, strict=True)))


def first_from(series: DataSeries, time: Node) -> Node:
    """The index of the first point at or after a time; one past the end if there is none."""
    return time.apply("search", data=series.times)


def clamped(series: DataSeries, index: Node) -> Node:
    return index.at_least(0).at_most(len(series.times) - 1)


def interpolated(series: DataSeries, time: Node) -> Node:
    index = first_from(series, time)
    left, right = clamped(series, index - 1), clamped(series, index)
    start, end = _entry(series.times, left), _entry(series.times, right)
    share = (end > start).choose((end - time) / (end - start), 0)
    value = series.point(right)
    return value + (series.point(left) - value) * share


def nearest(b: Builder, series: DataSeries, time: Node) -> Node:
    """The point within half a step of the time, or :NA:."""
    index = clamped(series, first_from(series, time - b.dt / 2))
    offset = _entry(series.times, index) - time
    return ((offset >= -b.dt / 2) & (offset < b.dt / 2)).choose(series.point(index), NOT_AVAILABLE)


def _at(b: Builder, series: DataSeries, time: Node) -> Node:
    slack = b.dt * 1e-6  # so that round-off in the time does not skip a point
    if series.interpolation == "hold backward":
        return series.point(clamped(series, first_from(series, time + slack) - 1))
    if series.interpolation == "look forward":
        return series.point(clamped(series, first_from(series, time - slack)))
    return nearest(b, series, time) if series.interpolation == "raw" else interpolated(series, time)


def value_at(b: Builder, series: DataSeries) -> Node:
    """The data variable's own value. Beyond its first and last points, those hold."""
    return b.held(_at(b, series, b.time)) if series.times else b.graph.node(NOT_AVAILABLE)


@function("TIME SHIFT", "a t -> a", "d", makes_series=True)
def time_shift(b: Builder, series: DataSeries, shift: Node) -> DataSeries:
    """A positive shift looks ahead."""
    ahead = b.fixed(shift, "the shift of TIME SHIFT")
    # Rounded, so that 0.3 shifted by 0.1 meets the 0.2 of another series.
    return DataSeries(tuple(float(f"{time - ahead:.14g}") for time in series.times), series.point)


@function("CUMULATE", "a -> a", "d", makes_series=True)
def cumulate(b: Builder, series: DataSeries) -> DataSeries:
    sums = list(accumulate(series.point(b.graph.node(i)) for i in range(len(series.times))))
    known = tuple(total.literal for total in sums if total.literal is not None)
    if len(known) == len(sums):
        return stored_series(Table(series.times, known))
    return DataSeries(series.times, lambda index: b.pick(index, sums))


@function("CUMULATEF", "a -> a", "d", makes_series=True)
def final_sum(b: Builder, series: DataSeries) -> DataSeries:
    if not series.times:
        return series
    total = cumulate(b, series).point(b.graph.node(len(series.times) - 1))
    return DataSeries(series.times[-1:], lambda _: total)


@function("X IF MISSING", "a a -> a", "en", makes_series=True)
def x_if_missing(_: Builder, formula: Callable[[Node], DataSeries | None], filler: Node) -> DataSeries:
    series = formula(filler)
    if series is None:
        raise InputError("X IF MISSING needs an expression of data variables as its first argument.")
    return series
