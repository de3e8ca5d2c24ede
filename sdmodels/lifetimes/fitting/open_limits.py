"""Confidence limits that the data do not set.

The likelihood is searched within a box. Where the confidence region reaches a wall of that box, a quantity
that would go on growing or shrinking beyond the wall has no limit on that side.
"""

from collections.abc import Iterator

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.fitting.likelihood import LikelihoodSurface

_BOUNDED = 2  # the coordinate of a location or a share, whose walls are real. The others are logarithms
_STRIDE = 0.5  # of each step beyond a wall. A longer one would make a flat Weibull's scale overflow
_NEAREST = 5  # points that show whether the region comes near a wall at all
_LEAST_CHANGE = 1e-4  # in a logarithm
_UNSLOWED = 0.9  # of its first step that a diverging quantity moves again in the second


def _walls(surface: LikelihoodSurface) -> Iterator[tuple[int, int, float]]:
    """The coordinate, the outward direction and the position of each wall that only the search has."""
    for axis in range(len(surface.lowest)):
        if axis != _BOUNDED:
            yield axis, -1, float(surface.lowest[axis])
            yield axis, 1, float(surface.highest[axis])


def paths_beyond(surface: LikelihoodSurface, points: FloatArray, floor: float) -> FloatArray:
    """Paths of three points: one on a wall whose log-likelihood is above `floor`, and two beyond the wall.

    `points` outline the region. The first axis of the result runs along the paths.
    """
    paths = [np.empty((3, 0, points.shape[1]))]
    for axis, outward, position in _walls(surface):
        moved = points[np.argsort(-outward * points[:, axis])]
        moved[:, axis] = position
        if (surface.heights(moved[:_NEAREST]) > floor).any():
            on_wall = moved[surface.heights(moved) > floor]
            step = outward * _STRIDE * np.eye(points.shape[1])[axis]
            paths.append(np.array([on_wall, on_wall + step, on_wall + 2 * step]))
    return np.concatenate(paths, axis=1)


def opened(low: FloatArray, high: FloatArray, along_paths: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The limits of a quantity, made 0 or infinite where it does not level off along some path."""
    on_wall, beyond, farthest = along_paths
    with np.errstate(all="ignore"):
        first = np.log(beyond / on_wall)
        second = np.log(farthest / beyond)
    diverges = (np.abs(first) > _LEAST_CHANGE) & (second / first > _UNSLOWED)
    grows = (farthest > on_wall) & (diverges | (farthest == np.inf))
    shrinks = (farthest < on_wall) & (diverges | (farthest <= 0))
    lowest = np.where((farthest < 0).any(axis=0), -np.inf, 0)  # only a normal law's mean can be negative
    return np.where(shrinks.any(axis=0), lowest, low), np.where(grows.any(axis=0), np.inf, high)
