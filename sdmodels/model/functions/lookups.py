"""Lookups: functions that are linear between the points of a table.

At a repeated x, the value is the first y. Just above it, the value is the last y.

References
----------
Vensim's manual: WITH LOOKUP, LOOKUP EXTRAPOLATE, LOOKUP FORWARD, LOOKUP BACKWARD, LOOKUP INVERT, LOOKUP AREA,
LOOKUP SLOPE and VECTOR LOOKUP.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise

from sdmodels.errors import InputError
from sdmodels.model.functions.builder import Array, Builder
from sdmodels.model.functions.registry import function
from sdmodels.model.graph import Node
from sdmodels.model.syntax import NOT_AVAILABLE, Table

# Up to this many points, comparing x with every point is faster than a search.
_FEW_POINTS = 24
# The modes of VECTOR LOOKUP that are supported.
_INTERPOLATE = 0
_BACKWARD = 2
_EXTRAPOLATE = 3
_FORWARD = 4
_VECTOR_MODES = (_INTERPOLATE, _BACKWARD, _EXTRAPOLATE, _FORWARD)


def by_interval(x: Node, points: Sequence[float], *columns: Sequence[float]) -> list[Node]:
    """From each column, the entry for the interval that holds x.

    The entry's index is the number of points below x, so a column has one entry more than there are points.
    """
    if len(points) > _FEW_POINTS:
        interval = x.apply("search", data=tuple(points))
        return [interval.apply("fetch", data=tuple(column)) for column in columns]
    entries = [x.graph.node(column[0]) for column in columns]
    for index, point in enumerate(points, start=1):
        is_above = x > point
        pairs = zip(columns, entries, strict=True)
        entries = [is_above.choose(column[index], entry) for column, entry in pairs]
    return entries


def _slopes(table: Table, extrapolate: bool) -> list[float]:
    """The slope in each interval, with those before the first point and after the last."""
    segments = pairwise(zip(table.x, table.y, strict=True))
    inner = [(y1 - y0) / (x1 - x0) if x1 > x0 else 0.0 for (x0, y0), (x1, y1) in segments]
    if extrapolate and inner:
        return [inner[0], *inner, inner[-1]]
    return [0.0, *inner, 0.0]


def _segment(table: Table, x: Node, extrapolate: bool = False) -> list[Node]:
    """The x and y at the right end of the segment that holds x, and the segment's slope."""
    right_x = (*table.x, table.x[-1])
    right_y = (*table.y, table.y[-1])
    return by_interval(x, table.x, right_x, right_y, _slopes(table, extrapolate))


def _interpolate(table: Table, x: Node, extrapolate: bool = False) -> Node:
    right_x, right_y, slope = _segment(table, x, extrapolate)
    return right_y + slope * (x - right_x)


@function("WITH LOOKUP", "? a -> a", "nt")
def with_lookup(_: Builder, x: Node, table: Table) -> Node:
    """y1 + (x - x1) (y1 - y0) / (x1 - x0), between the points around x. Outside, the nearest y holds."""
    return _interpolate(table, x)


@function("LOOKUP EXTRAPOLATE", "a ? -> a", "tn")
def lookup_extrapolate(_: Builder, table: Table, x: Node) -> Node:
    """Linear interpolation. Outside the table, the first or the last segment goes on."""
    return _interpolate(table, x, extrapolate=True)


@function("LOOKUP FORWARD", "a ? -> a", "tn")
def lookup_forward(_: Builder, table: Table, x: Node) -> Node:
    """The y of the first point at or above x. Beyond the table, the last y."""
    _right_x, right_y, _slope = _segment(table, x)
    return right_y


@function("LOOKUP BACKWARD", "a ? -> a", "tn")
def lookup_backward(_: Builder, table: Table, x: Node) -> Node:
    """The y of the last point at or below x. Before the table, the first y."""
    mirrored_x = [-point for point in reversed(table.x)]
    (y,) = by_interval(-x, mirrored_x, (*reversed(table.y), table.y[0]))
    return y


@function("LOOKUP INVERT", "? ? -> ?", "tn")
def lookup_invert(_: Builder, table: Table, y: Node) -> Node:
    """The x at which a monotonic lookup has the value y."""
    direction = 1 if table.y[0] <= table.y[-1] else -1
    inverse = Table(x=table.y[::direction], y=table.x[::direction])
    if any(low > high for low, high in pairwise(inverse.x)):
        raise InputError("LOOKUP INVERT needs a lookup that only rises or only falls.")
    return _interpolate(inverse, y)


@function("LOOKUP AREA", "? ? ? -> ?", "tnn")
def lookup_area(_: Builder, table: Table, start: Node, end: Node) -> Node:
    """The integral of the lookup from `start` to `end`, by the trapezoidal rule, which is exact here."""
    segments = pairwise(zip(table.x, table.y, strict=True))
    trapezoids = ((x1 - x0) * (y0 + y1) / 2 for (x0, y0), (x1, y1) in segments)
    cumulative_areas = list(accumulate(trapezoids, initial=0.0))

    def area_up_to(x: Node) -> Node:
        right_x, right_y, slope = _segment(table, x)
        (area_up_to_right,) = by_interval(x, table.x, (*cumulative_areas, cumulative_areas[-1]))
        offset = x - right_x
        return area_up_to_right + offset * (right_y + slope * offset / 2)

    return area_up_to(end) - area_up_to(start)


@function("LOOKUP SLOPE", "? ? 1 -> ?", "tnn")
def lookup_slope(_: Builder, table: Table, x: Node, mode: Node) -> Node:
    """The slope of the lookup at x. On a point it is the mean of the slopes beside it, and on a jump :NA:.

    Outside the table, mode 0 gives 0, mode 1 gives the nearest slope, and mode -1 gives :NA:.
    """
    slopes = _slopes(table, extrapolate=True)
    next_slopes = (*slopes[1:], slopes[-1])
    counts = Counter(table.x)
    jumps = [float(counts[point] > 1) for point in table.x]
    right_x, slope, next_slope, is_jump = by_interval(
        x, table.x, (*table.x, table.x[-1]), slopes, next_slopes, (*jumps, 0)
    )
    slope = ((x <= table.x[0]) & mode.equals(0)).choose(0, slope)
    next_slope = ((x >= table.x[-1]) & mode.equals(0)).choose(0, next_slope)
    is_on_point = x.equals(right_x)
    slope_on_point = is_jump.choose(NOT_AVAILABLE, (slope + next_slope) / 2)
    slope_inside = is_on_point.choose(slope_on_point, slope)
    slope_outside = (mode < 0).choose(NOT_AVAILABLE, mode.equals(0).choose(0, slope))
    is_outside = (x < table.x[0]) | (x > table.x[-1])
    return is_outside.choose(slope_outside, slope_inside)


@function("VECTOR LOOKUP", "a b b b 1 -> a", "w")
def vector_lookup(builder: Builder, values: Array, x: Node, low: Node, high: Node, mode: Node) -> Node:
    """A lookup whose y are the elements of a vector, at evenly spaced x from `low` to `high`.

    Mode 0 interpolates, 2 looks backward, 3 extrapolates and 4 looks forward. The mode is read at every step.
    """
    last = len(values.items) - 1
    position = (x - low) / (high - low) * last
    clamped_position = position.at_least(0).at_most(last)
    backward = clamped_position.apply("pick", values.vector)
    ceiling = -(-clamped_position).apply("floor")
    forward = ceiling.apply("pick", values.vector)
    left = clamped_position.apply("floor").at_most(max(last - 1, 0))
    y0 = left.apply("pick", values.vector)
    y1 = (left + 1).apply("pick", values.vector)
    constant_mode = builder.constant(mode)
    if constant_mode is not None:
        mode = builder.graph.node(constant_mode)  # so that constant folding removes the other modes
    linear = y0 + (y1 - y0) * (mode.equals(_EXTRAPOLATE).choose(position, clamped_position) - left)
    return builder.supported(
        mode.equals(_BACKWARD).choose(backward, mode.equals(_FORWARD).choose(forward, linear)),
        builder.graph.fold("or", [mode.equals(code) for code in _VECTOR_MODES]),
        "VECTOR LOOKUP is supported only in modes 0, 2, 3 and 4",
    )
