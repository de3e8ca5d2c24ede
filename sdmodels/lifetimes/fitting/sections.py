"""The boundary of a long, thin confidence region of two parameters, traced section by section.

Rays from the maximum miss the tips of such a region. Here the tips are the steepnesses at which the profile
likelihood, the maximum over the level, falls to the threshold. Each section between them adds its two ends.
"""

import math

import numpy as np
from scipy import optimize

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.fitting.likelihood import Maximum

# Where the sections lie, from one tip to the other. They crowd at the tips, where the boundary turns.
_SECTIONS = (1 - np.cos(np.linspace(0, np.pi, 25))) / 2
_TOLERANCE = 1e-7  # in each coordinate
_LARGEST_DROP = 1e300  # in log-likelihood; stands for infinity


def boundary_by_sections(maximum: Maximum, threshold: float) -> FloatArray:
    """Rows of (steepness, level) at which the log-likelihood is `threshold`, or the region meets the box."""
    surface = maximum.surface
    highest = maximum.log_likelihood
    level_bounds = (surface.lowest[1], surface.highest[1])

    def excess(level: float, steepness: float) -> float:
        """Below zero inside the region. The logarithm keeps the solvers' steps sound far outside it."""
        drop = highest - surface.log_likelihood(np.array([steepness, level]))
        return math.log1p(min(max(drop, 0), _LARGEST_DROP)) - math.log1p(highest - threshold)

    def best_level(steepness: float) -> float:
        options = {"xatol": _TOLERANCE}
        return float(optimize.minimize_scalar(excess, bounds=level_bounds, args=steepness, options=options).x)

    def profile_excess(steepness: float) -> float:
        return excess(best_level(steepness), steepness)

    def tip(bound: float) -> float:
        if profile_excess(bound) <= 0:
            return bound
        return float(optimize.brentq(profile_excess, maximum.point[0], bound, xtol=_TOLERANCE))

    def end_of_section(steepness: float, ridge: float, bound: float) -> float:
        if excess(ridge, steepness) >= 0:  # a tip has no width
            return ridge
        if excess(bound, steepness) <= 0:
            return bound
        return float(optimize.brentq(excess, ridge, bound, args=(steepness,), xtol=_TOLERANCE))

    flattest = tip(surface.lowest[0])
    steepest = tip(surface.highest[0])
    points = []
    for steepness in flattest + (steepest - flattest) * _SECTIONS:
        ridge = best_level(steepness)
        for bound in level_bounds:
            points.append((steepness, end_of_section(steepness, ridge, bound)))
    return np.array(points)
