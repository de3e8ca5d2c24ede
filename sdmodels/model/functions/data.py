"""The values of data variables, and the functions that reshape their series.

References
----------
Vensim's manual: TIME SHIFT, CUMULATE, CUMULATEF and X IF MISSING.
"""

from collections.abc import Callable, Mapping
from itertools import accumulate

from sdmodels.errors import InputError
from sdmodels.model.functions.builder import TIME_TOLERANCE, Builder, DataSeries
from sdmodels.model.functions.registry import function
from sdmodels.model.graph import Node
from sdmodels.model.syntax import NOT_AVAILABLE, Table

# Shifted times are rounded to this many digits, so that 0.3 shifted by 0.1 meets the 0.2 of another series.
_TIME_DIGITS = 14
_NO_POINT = -1.0  # in place of an index, where a series has no point at a time

NO_DATA = DataSeries(times=(), point=lambda index: index.graph.node(NOT_AVAILABLE))


def _entry(values: tuple[float, ...], index: Node) -> Node:
    if index.literal is None:
        return index.apply("fetch", data=values)
    return index.graph.node(values[int(index.literal)])


def stored_series(table: Table) -> DataSeries:
    """The series whose times are the table's x, and whose values are its y."""
    return DataSeries(times=table.x, point=lambda index: _entry(table.y, index))


def derived_series(
    name: str,
    operands: Mapping[str, DataSeries],
    evaluate: Callable[[dict[str, Node]], Node],
    filler: Node | None,
) -> DataSeries:
    """The series of a data equation (`:=`), which has a point wherever all its operands have one.

    With a `filler`, one operand is enough, and the filler stands in for the others. `evaluate` gives the
    right-hand side from the value of each operand, and of "time", at one point.
    """
    operand_times = [set(series.times) for series in operands.values()]
    combine = set.intersection if filler is None else set.union
    times = tuple(sorted(combine(*operand_times)))
    if not times and not all(operand_times):
        return NO_DATA
    if not times:
        raise InputError(
            f'the data in "{name}" have no time in common. Define it with "=" to interpolate them.'
        )
    index_tables = {
        key: _indices_at(series, times) for key, series in operands.items() if series.times != times
    }
    points: dict[Node, Node] = {}

    def operand_value(key: str, index: Node) -> Node:
        if key not in index_tables:
            return operands[key].point(index)
        operand_index = _entry(index_tables[key], index)
        value = operands[key].point(operand_index.at_least(0))
        if filler is None:
            return value
        return (operand_index < 0).choose(filler, value)

    def point(index: Node) -> Node:
        if index not in points:
            values = {"time": _entry(times, index)}
            for key in operands:
                values[key] = operand_value(key, index)
            points[index] = evaluate(values)
        return points[index]

    return DataSeries(times=times, point=point)


def _indices_at(series: DataSeries, times: tuple[float, ...]) -> tuple[float, ...]:
    """The index of the series' point at each of these times."""
    indices = {time: float(index) for index, time in enumerate(series.times)}
    return tuple(indices.get(time, _NO_POINT) for time in times)


def without_missing_points(builder: Builder, series: DataSeries) -> DataSeries:
    """The series with its points computed at load, less those that come out as :NA:."""
    times = []
    values = []
    for index, time in enumerate(series.times):
        value = builder.require_constant(series.point(builder.graph.node(index)), "each point")
        if value != NOT_AVAILABLE:
            times.append(time)
            values.append(value)
    if not times:
        raise InputError("every point of this data equation is :NA:.")
    return stored_series(Table(tuple(times), tuple(values)))


def first_index_from(series: DataSeries, time: Node) -> Node:
    """The index of the first point at or after a time, or one past the end if there is none."""
    return time.apply("search", data=series.times)


def clamped(series: DataSeries, index: Node) -> Node:
    """The nearest index that the series has."""
    return index.at_least(0).at_most(len(series.times) - 1)


def interpolated(series: DataSeries, time: Node) -> Node:
    """Linear interpolation between the points around the time t: y1 + (y0 - y1) (t1 - t) / (t1 - t0)."""
    index = first_index_from(series, time)
    left = clamped(series, index - 1)
    right = clamped(series, index)
    left_time = _entry(series.times, left)
    right_time = _entry(series.times, right)
    left_weight = (right_time > left_time).choose((right_time - time) / (right_time - left_time), 0)
    right_value = series.point(right)
    return right_value + (series.point(left) - right_value) * left_weight


def point_near(builder: Builder, series: DataSeries, time: Node) -> Node:
    """The value of the point within half a step of the time, or :NA: if there is none."""
    index = clamped(series, first_index_from(series, time - builder.dt / 2))
    offset = _entry(series.times, index) - time
    is_near = (offset >= -builder.dt / 2) & (offset < builder.dt / 2)
    return is_near.choose(series.point(index), NOT_AVAILABLE)


def current_value(builder: Builder, series: DataSeries) -> Node:
    """The data variable's value at Time. Its first and last points hold beyond them, unless it is :RAW:."""
    if not series.times:
        return builder.graph.node(NOT_AVAILABLE)
    time = builder.time
    tolerance = builder.dt * TIME_TOLERANCE
    if series.interpolation == "hold backward":
        value = series.point(clamped(series, first_index_from(series, time + tolerance) - 1))
    elif series.interpolation == "look forward":
        value = series.point(clamped(series, first_index_from(series, time - tolerance)))
    elif series.interpolation == "raw":
        value = point_near(builder, series, time)
    else:
        value = interpolated(series, time)
    return builder.held(value)


@function("TIME SHIFT", "a t -> a", "d", makes_series=True)
def time_shift(builder: Builder, series: DataSeries, shift: Node) -> DataSeries:
    """result(t) = series(t + shift), so a positive shift looks ahead."""
    ahead = builder.require_constant(shift, "the shift of TIME SHIFT")
    times = tuple(float(f"{time - ahead:.{_TIME_DIGITS}g}") for time in series.times)
    return DataSeries(times=times, point=series.point)


@function("CUMULATE", "a -> a", "d", makes_series=True)
def cumulate(builder: Builder, series: DataSeries) -> DataSeries:
    """The running sum of the points, whatever the time between them."""
    values = (series.point(builder.graph.node(index)) for index in range(len(series.times)))
    sums = list(accumulate(values))
    constant_sums = tuple(total.literal for total in sums if total.literal is not None)
    if len(constant_sums) == len(sums):
        return stored_series(Table(series.times, constant_sums))
    return DataSeries(times=series.times, point=lambda index: builder.pick(index, sums))


@function("CUMULATEF", "a -> a", "d", makes_series=True)
def cumulate_final(builder: Builder, series: DataSeries) -> DataSeries:
    """The sum of all the points, as a single point at the last time."""
    if not series.times:
        return series
    running_sum = cumulate(builder, series)
    total = running_sum.point(builder.graph.node(len(series.times) - 1))
    return DataSeries(times=series.times[-1:], point=lambda _: total)


@function("X IF MISSING", "a a -> a", "en", makes_series=True)
def x_if_missing(_: Builder, formula: Callable[[Node], DataSeries | None], filler: Node) -> DataSeries:
    """The formula at each time that any of its data variables has, with `filler` for the missing values."""
    series = formula(filler)
    if series is None:
        raise InputError("X IF MISSING needs an expression of data variables as its first argument.")
    return series
