"""Sets of parameters that are spread as a fit's likelihood is, for Sobol and Monte Carlo studies.

Each chance becomes a normal deviate, and that a distance at which the likelihood has dropped as much as the
normal density has. So the draws keep the parameters' correlation and skew, and agree with the intervals.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.lifetimes.fitting.estimate import Fit, Summit
from sdmodels.lifetimes.fitting.likelihood import LikelihoodSurface
from sdmodels.lifetimes.fitting.uncertainty import axes_of, bartlett_correction, distances, region, summit_of
from sdmodels.lifetimes.laws import DOMAINS

Points = Callable[[FloatArray], FloatArray]  # from rows of normal deviates
_DEVIATES = np.linspace(-5, 5, 41)
_THIRD = 2  # the coordinate of a location, or of the share of random failures


def _along_axes(summit: Summit, wider: float) -> Points:
    axes, signs, sizes = axes_of(summit), np.sign(_DEVIATES), np.abs(_DEVIATES) * wider
    tables = [signs * distances(summit, np.outer(signs + (signs == 0), axis), sizes) for axis in axes]

    def points(normal: FloatArray) -> FloatArray:
        moves = [np.interp(column, _DEVIATES, table) for column, table in zip(normal.T, tables, strict=True)]
        return np.asarray(summit.point + np.column_stack(moves) @ axes)

    return points


def _slice(surface: LikelihoodSurface, third: float, start: FloatArray) -> Summit:
    """The top of the likelihood with the third coordinate held."""

    def values(centre: float, *rest: FloatArray) -> tuple[FloatArray, ...]:
        return surface.family.values(centre, *rest[:_THIRD], np.full_like(rest[0], third), *rest[_THIRD:])

    lowest, highest = np.delete(surface.lowest, _THIRD), np.delete(surface.highest, _THIRD)
    held = replace(surface, family=replace(surface.family, values=values), lowest=lowest, highest=highest)
    return Summit(held, held.summit(start))


def _along_ridge(summit: Summit, wider: float) -> Points:
    """The ridge bends and often ends at an edge, so it is followed slice by slice."""
    surface, top = summit.surface, summit.surface.height(summit.point)
    middle = _slice(surface, summit.point[_THIRD], np.delete(summit.point, _THIRD))
    stations = [(0.0, summit.point[_THIRD], middle)]
    for sign, end in ((-1, surface.lowest[_THIRD]), (1, surface.highest[_THIRD])):
        (deviate, third, last), step = stations[0], 1e-4 * abs(end - summit.point[_THIRD])
        for _ in range(200):
            if third == end or deviate > _DEVIATES[-1]:
                break
            trial = third + sign * step if step < abs(end - third) else end
            found = _slice(surface, trial, last.point)
            further = float(np.sqrt(2 * max(top - found.surface.height(found.point), 0))) / wider
            if further > deviate + 0.5:
                step = abs(trial - third) / 2
                continue
            step *= 2 if further < deviate + 0.2 else 1
            deviate, third, last = max(further, deviate + 1e-9), trial, found
            stations.append((sign * deviate, third, last))
    stations.sort(key=lambda station: station[0])
    slices = [_along_axes(station[2], wider) for station in stations]

    def points(normal: FloatArray) -> FloatArray:
        position = np.interp(normal[:, _THIRD], [station[0] for station in stations], range(len(stations)))
        found = np.zeros(normal.shape)
        for number, (station, across) in enumerate(zip(stations, slices, strict=True)):
            near = np.abs(position - number) < 1
            there = np.insert(across(np.delete(normal[near], _THIRD, axis=1)), _THIRD, station[1], axis=1)
            found[near] += (1 - np.abs(position[near, np.newaxis] - number)) * there
        return found

    return points


def sampler(fit: Fit) -> Callable[[FloatArray], dict[str, FloatArray]]:
    """A map from rows of chances in (0, 1) to valid parameters. Raises the reason if there is none."""
    if fit.summit is None:
        raise InputError('rank regression gives no uncertainty to draw from. Use method = "mle".')
    summit = summit_of(fit)
    if fit.family.name == "normal" and region(fit, 0.99).interval("mean")[0] <= 0:
        raise InputError("the normal law's mean life could be below zero. Choose another distribution.")
    points = (_along_ridge if len(summit.point) > _THIRD else _along_axes)(summit, bartlett_correction(fit))

    def draw(chances: FloatArray) -> dict[str, FloatArray]:
        values = summit.surface.parameters(summit.surface.within(points(special.ndtri(chances))))
        return {
            name: np.clip(value, 1e-300 if DOMAINS[name].positive else 0, min(DOMAINS[name].highest, 1e300))
            for name, value in values.items()
        }

    return draw
