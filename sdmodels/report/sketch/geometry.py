"""The outlines of nodes, and the paths of arrows between them.

A point is a complex number x + iy, in pixels. Since y runs down, a positive angle turns clockwise.
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal

# An arc that strays less than this from its chord is drawn straight.
_FLAT_ARC = 0.5
# The steps along a path in the search for an outline, and how closely the crossing is then found.
_SEARCH_STEP = 4.0
_MOST_SEARCH_STEPS = 1000
CROSSING_TOLERANCE = 0.01
# Points of a pipe that are this nearly in line are put in line.
_IN_LINE = 3.0
# So many clipped paths are kept, since the report and the live page draw the same arrows.
_KEPT_PATHS = 4096


@dataclass(frozen=True, kw_only=True)
class NodeOutline:
    """A rectangle, or the ellipse or diamond within it."""

    centre: complex
    half_width: float
    half_height: float
    form: Literal["rectangle", "ellipse", "diamond"] = "rectangle"

    @property
    def corners(self) -> tuple[complex, complex]:
        """The top left and the bottom right."""
        diagonal = complex(self.half_width, self.half_height)
        return self.centre - diagonal, self.centre + diagonal

    def contains(self, point: complex, margin: float = 0.0) -> bool:
        across = abs(point.real - self.centre.real) / (self.half_width + margin or CROSSING_TOLERANCE)
        down = abs(point.imag - self.centre.imag) / (self.half_height + margin or CROSSING_TOLERANCE)
        if self.form == "ellipse":
            return math.hypot(across, down) <= 1
        if self.form == "diamond":
            return across + down <= 1
        return across <= 1 and down <= 1


def bounding_box(points: Iterable[complex]) -> NodeOutline:
    """Return the smallest rectangle that holds the points."""
    points = list(points)
    xs = sorted([point.real for point in points])
    ys = sorted([point.imag for point in points])
    return NodeOutline(
        centre=complex(xs[0] + xs[-1], ys[0] + ys[-1]) / 2,
        half_width=(xs[-1] - xs[0]) / 2,
        half_height=(ys[-1] - ys[0]) / 2,
    )


@dataclass(frozen=True, kw_only=True)
class CircularArc:
    """A part of a circle. A place on it is given by the distance from its start."""

    centre: complex
    radius: float
    start_angle: float
    sweep: float  # the angle that it covers, positive if it runs clockwise

    @property
    def length(self) -> float:
        return self.radius * abs(self.sweep)

    def at(self, distance: float) -> complex:
        return self.centre + cmath.rect(self.radius, self._angle(distance))

    def between(self, start: float, end: float) -> "CircularArc":
        return CircularArc(
            centre=self.centre,
            radius=self.radius,
            start_angle=self._angle(start),
            sweep=self._angle(end) - self._angle(start),
        )

    def _angle(self, distance: float) -> float:
        return self.start_angle + math.copysign(1, self.sweep) * distance / self.radius


@dataclass(frozen=True)
class Polyline:
    """Straight lines from each point to the next. A place on it is given by the distance from its start."""

    points: tuple[complex, ...]

    @property
    def length(self) -> float:
        return sum(abs(end - start) for start, end in pairwise(self.points))

    def at(self, distance: float) -> complex:
        for start, end in pairwise(self.points):
            length = abs(end - start)
            if distance < length:
                return start + (end - start) * distance / length if length else start
            distance -= length
        return self.points[-1]

    def between(self, start: float, end: float) -> "Polyline":
        corners = []
        distance = 0.0
        for previous, corner in pairwise(self.points):
            distance += abs(corner - previous)
            if start < distance < end:
                corners.append(corner)
        return Polyline((self.at(start), *corners, self.at(end)))


Track = CircularArc | Polyline


def arc_through(start: complex, middle: complex, end: complex) -> Track:
    """Return the circular arc from `start` through `middle` to `end`, or a line if they are in line.

    With b = middle - start and c = end - start, the centre is at
    start + (|b|^2 c - |c|^2 b) / (2i Im(conj(b) c)), which is equally far from all three points.
    """
    to_middle = middle - start
    to_end = end - start
    cross = (to_middle.conjugate() * to_end).imag  # positive if the path turns clockwise
    if abs(cross) <= _FLAT_ARC * abs(to_end):
        return Polyline((start, end))
    centre = start + (abs(to_middle) ** 2 * to_end - abs(to_end) ** 2 * to_middle) / (2j * cross)
    clockwise_angle = cmath.phase((end - centre) / (start - centre)) % math.tau
    return CircularArc(
        centre=centre,
        radius=abs(start - centre),
        start_angle=cmath.phase(start - centre),
        sweep=clockwise_angle if cross > 0 else clockwise_angle - math.tau,
    )


def perpendicular_path(source: NodeOutline, points: Sequence[complex], target: NodeOutline) -> Polyline:
    """Return a path of horizontal and vertical lines through the points.

    It meets a node where it points at it, which need not be at the middle of a side.
    """
    points = points or [_shared_point(source, target)]
    path = [_foot(points[0], source)]
    is_horizontal = source.half_width <= source.half_height  # a valve is narrow along its pipe
    for point in (*points, None):
        end = _foot(path[-1], target) if point is None else point
        step = end - path[-1]
        if abs(step.imag) <= _IN_LINE < abs(step.real):
            path.append(complex(end.real, path[-1].imag))
            is_horizontal = True
        elif abs(step.real) <= _IN_LINE < abs(step.imag):
            path.append(complex(path[-1].real, end.imag))
            is_horizontal = False
        elif abs(step.real) > _IN_LINE:
            elbow = complex(end.real, path[-1].imag) if is_horizontal else complex(path[-1].real, end.imag)
            path += [elbow, end]
            is_horizontal = not is_horizontal
    return Polyline(tuple(path))


def _shared_point(source: NodeOutline, target: NodeOutline) -> complex:
    """Return a point between two nodes, in line with the first."""
    step = target.centre - source.centre
    if abs(step.real) - target.half_width >= abs(step.imag) - target.half_height:
        return source.centre + step.real / 2
    return source.centre + 1j * step.imag / 2


def _foot(point: complex, outline: NodeOutline) -> complex:
    """Return where a horizontal or vertical line from the point meets an axis of the node, or its centre."""
    if outline.contains(point):
        return point
    if abs(point.imag - outline.centre.imag) <= outline.half_height:
        return complex(outline.centre.real, point.imag)
    if abs(point.real - outline.centre.real) <= outline.half_width:
        return complex(point.real, outline.centre.imag)
    return outline.centre


@lru_cache(_KEPT_PATHS)
def clipped(track: Track, source: NodeOutline, target: NodeOutline, gap: float) -> Track | None:
    """Return the part of a path that is more than `gap` outside the nodes at its ends, if any is."""
    start = _exit_distance(track, source, gap, start=0.0, end=track.length)
    end = _exit_distance(track, target, gap, start=track.length, end=0.0)
    return track.between(start, end) if start < end else None


def _exit_distance(track: Track, outline: NodeOutline, gap: float, start: float, end: float) -> float:
    """Return where the path first leaves the outline on the way from `start` to `end`, by bisection."""
    if not outline.contains(track.at(start), gap):
        return start
    step_count = min(math.ceil(abs(end - start) / _SEARCH_STEP), _MOST_SEARCH_STEPS)
    inside = start
    for step in range(1, step_count + 1):
        outside = start + (end - start) * step / step_count
        if not outline.contains(track.at(outside), gap):
            break
        inside = outside
    else:
        return end
    while abs(outside - inside) > CROSSING_TOLERANCE:
        middle = (inside + outside) / 2
        if outline.contains(track.at(middle), gap):
            inside = middle
        else:
            outside = middle
    return outside


def direction(track: Track, start: float, end: float) -> complex:
    """Return the unit vector from one place on a path to another."""
    step = track.at(end) - track.at(start)
    return step / abs(step) if step else 1
