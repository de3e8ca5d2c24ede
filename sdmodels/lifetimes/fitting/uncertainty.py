"""How sure a fit is: the parameters whose likelihood is near the highest.

The range of any quantity over that region is its likelihood-ratio interval. This holds its confidence with
few failures, where an estimate plus or minus two standard errors does not.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import optimize, special

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.lifetimes.fitting.estimate import Fit, Summit, maximum_likelihood
from sdmodels.lifetimes.fitting.families import WEIBULL_3, Family, mean_life
from sdmodels.lifetimes.fitting.open_limits import opened, paths_beyond
from sdmodels.lifetimes.laws import Law

Values = Mapping[str, FloatArray]
_SLACK = 1e-2  # in log-likelihood, by which a point on the region's edge may lie outside it


@dataclass(frozen=True)
class Region:
    """Sets of parameters on the edge of the confidence region."""

    family: Family
    values: Values
    beyond: tuple[Values, ...]  # at each step of the paths on which the region leaves the box of the search
    any_flat_shape: bool = False  # the region reaches the least shape that was searched, and stops there

    @property
    def laws(self) -> Law:
        """All of them at once: a row of results for each."""
        return laws_of(self.family, self.values)

    def span(self, quantity: Callable[[Law], FloatArray]) -> tuple[FloatArray, FloatArray]:
        """The limits of a quantity that cannot grow without end, such as a probability."""
        with np.errstate(all="ignore"):
            found = quantity(self.laws)
        return np.fmin.reduce(found, axis=0), np.fmax.reduce(found, axis=0)

    def limits(self, quantity: Callable[[Values], FloatArray]) -> tuple[FloatArray, FloatArray]:
        """The limits of any quantity: 0 or infinite where the data set none."""
        with np.errstate(all="ignore"):
            found = quantity(self.values)
            low = np.fmin.reduce(found, axis=0)
            high = np.fmax.reduce(found, axis=0)
            if not self.beyond:
                return low, high
            return opened(low, high, np.array([quantity(values) for values in self.beyond]))

    def interval(self, parameter: str) -> tuple[float, float]:
        low, high = self.limits(lambda values: values[parameter])
        if parameter == "shape" and self.any_flat_shape:
            return 0.0, float(high)
        return float(low), float(high)


def laws_of(family: Family, values: Values) -> Law:
    """A law that gives a row of results for each set of parameters."""
    return family.make({name: value[:, np.newaxis] for name, value in values.items()})


def summit_of(fit: Fit) -> Summit:
    if fit.redundant:
        raise InputError(
            f"the data cannot tell {fit.family.name} from one Weibull, so they set no limits to its "
            "parameters. Choose the distribution weibull."
        )
    return fit.summit or summit_of(maximum_likelihood(fit.lives, fit.family))


def bartlett_correction(fit: Fit) -> float:
    """The root of Bartlett's factor for few failures: 1/6 for an exponential rate, 3/2 for a normal mean."""
    size = len(fit.parameters)
    return math.sqrt(1 + (1 / 6 if size == 1 else size - 0.5) / fit.lives.failures)


def axes_of(summit: Summit) -> FloatArray:
    """Rows: steps of one standard error that are uncorrelated near the top."""
    strengths, directions = np.linalg.eigh(
        np.nan_to_num(summit.surface.information(summit.point), posinf=0, neginf=0)
    )
    covariance = directions / np.maximum(np.abs(strengths), 1e-2) @ directions.T
    return np.asarray(np.linalg.cholesky(covariance).T, float)


def distances(summit: Summit, steps: FloatArray, deviates: FloatArray) -> FloatArray:
    """How many of each step lead to where √(2·drop in log-likelihood) is `deviates`, or to an edge."""
    surface, top = summit.surface, summit.surface.height(summit.point)
    with np.errstate(divide="ignore", invalid="ignore"):
        room = (np.where(steps > 0, surface.highest, surface.lowest) - summit.point) / steps
    outer = np.where(steps == 0, np.inf, room).min(axis=1)
    inner, reach = np.zeros(len(steps)), np.minimum(deviates, outer)
    earlier, earlier_miss, todo = np.zeros(len(steps)), -deviates, np.arange(len(steps))
    for _ in range(60):
        here = reach[todo]
        heights = surface.heights(surface.within(summit.point + here[:, np.newaxis] * steps[todo]))
        miss = np.sqrt(2 * np.maximum(top - heights, 0)) - deviates[todo]
        inner[todo], outer[todo] = (
            np.where(miss < 0, here, inner[todo]),
            np.where(miss < 0, outer[todo], here),
        )
        with np.errstate(all="ignore"):
            secant = here - miss * (here - earlier[todo]) / (miss - earlier_miss[todo])
        halved = np.minimum((inner[todo] + outer[todo]) / 2, 3 * here)
        trial = np.where(
            (secant > inner[todo]) & (secant < np.minimum(outer[todo], 3 * here)), secant, halved
        )
        going = (np.abs(miss) > 1e-5) & (outer[todo] - inner[todo] > 1e-7 * here)
        earlier[todo], earlier_miss[todo], reach[todo] = here, miss, np.where(going, trial, here)
        if not len(todo := todo[going]):
            break
    reach[todo] = inner[todo]
    return np.asarray(reach)


def _directions(size: int) -> FloatArray:
    if size == 2:
        angles = np.linspace(0, 2 * np.pi, 180, endpoint=False)
        return np.asarray(np.c_[np.cos(angles), np.sin(angles)])
    grid = np.array(
        [one for one in product((-1, 0, 1) if size != 3 else range(-2, 3), repeat=size) if any(one)]
    )
    return np.asarray(grid / np.linalg.norm(grid, axis=1, keepdims=True))


def _extremes(summit: Summit, edge: FloatArray, axes: FloatArray, drop: float) -> list[FloatArray]:
    """With three parameters the region bends out of sight of its top, so each end is searched for."""
    surface, floor = summit.surface, summit.surface.height(summit.point) - drop
    family, sizes = surface.family, np.linalg.norm(axes, axis=0).clip(max=1)
    ages = family.make(surface.parameters(summit.point)).quantile(np.array([0.01, 0.1, 0.3, 0.5, 0.9]))

    def quantities(points: FloatArray, which: int) -> FloatArray:
        values = surface.parameters(surface.within(points))
        with np.errstate(all="ignore"):
            if which < len(values):
                found = values[family.parameters[which]]
            elif which == len(values):
                found = mean_life(family, values)
            else:
                found = family.make(values).cumulative_hazard(ages[which - len(values) - 1])
        return np.nan_to_num(found, posinf=1e300)

    def farthest(which: int, sign: int) -> FloatArray:
        seen = quantities(edge, which)
        unit = float(np.subtract(*np.quantile(seen, (0.9, 0.1)))) or 1.0
        start = edge[(sign * seen).argmax()]

        def aim(scaled: FloatArray) -> tuple[float, FloatArray]:
            moves = np.vstack([0 * scaled, np.eye(len(scaled)), -np.eye(len(scaled))]) * 1e-5
            found = -sign * np.arcsinh((quantities((scaled + moves) * sizes, which) - np.median(seen)) / unit)
            return found[0], np.subtract(*found[1:].reshape(2, -1)) / 2e-5

        near = {
            "type": "ineq",
            "fun": lambda scaled: max(surface.height(surface.within(scaled * sizes)) - floor, -1e6),
            "jac": lambda scaled: surface.slope(surface.within(scaled * sizes))[1] * sizes,
        }
        box = optimize.Bounds(surface.lowest / sizes, surface.highest / sizes)
        found = optimize.minimize(
            aim,
            start / sizes,
            jac=True,
            method="SLSQP",
            bounds=box,
            constraints=near,
            options={"maxiter": 60},
        )
        return surface.within(found.x * sizes)

    ends = [farthest(which, sign) for which in range(len(sizes) + 1 + len(ages)) for sign in (1, -1)]
    return [point for point in ends if surface.height(point) > floor - _SLACK]


def region(fit: Fit, confidence: float) -> Region:
    """Raises the reason if there is none. For rank regression it is that of the same family's likelihood."""
    summit = summit_of(fit)
    surface, axes = summit.surface, axes_of(summit)
    deviate = float(special.ndtri((1 + confidence) / 2)) * bartlett_correction(fit)
    steps = _directions(len(axes)) @ axes
    reach = distances(summit, steps, np.full(len(steps), deviate))
    edge = surface.within(summit.point + reach[:, np.newaxis] * steps)
    if len(axes) > 2:
        edge = np.vstack([edge, *_extremes(summit, edge, axes, deviate**2 / 2)])
    edge = np.where(edge < surface.lowest + 1e-12, surface.lowest, edge)  # a limit of 0 is not 3e-16
    floor = surface.height(summit.point) - deviate**2 / 2 - _SLACK
    paths = paths_beyond(surface, np.vstack([summit.point, edge]), floor)
    values = surface.parameters(np.vstack([edge, paths[0]]))
    # Below a shape of 1 this likelihood is unbounded, so it sets no limits to anything there.
    stops_at_one = fit.family.name == WEIBULL_3 and surface.lowest[0] == 0
    flatter = stops_at_one & (paths[1, :, 0] < 0)
    return Region(
        family=fit.family,
        values=values,
        beyond=() if flatter.all() else tuple(map(surface.parameters, paths[:, ~flatter])),
        any_flat_shape=bool(flatter.any()),
    )
