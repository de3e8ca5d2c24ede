"""Maximum likelihood for every family, and the reasons why there may be no fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.lifetimes.fitting.families import COMPETING, FAMILIES, MIXTURE, WEIBULL, WEIBULL_3, Family
from sdmodels.lifetimes.fitting.likelihood import LikelihoodSurface, log_likelihood
from sdmodels.lifetimes.fitting.weibull import FLATTEST, STEEPEST, Profile, profile
from sdmodels.lifetimes.laws import Law, Weibull
from sdmodels.lifetimes.life_data import AgeCounts, Lives, Terms

_LEVELS = (-60.0, 6.0)  # of ln H at the central age
# Stricter than usual for the mixture, which finds a second kind of failure in chance clusters too.
_SIGNIFICANCE = {COMPETING: 0.05, MIXTURE: 0.01}
_NO_GAIN = 1e-6  # in log-likelihood


@dataclass(frozen=True)
class Summit:
    """The highest point of a likelihood."""

    surface: LikelihoodSurface
    point: FloatArray


@dataclass(frozen=True)
class Fit:
    family: Family
    lives: Lives
    parameters: dict[str, float]
    summit: Summit | None = None  # None for rank regression
    r_squared: float = math.nan
    redundant: bool = False  # a mixture that the data cannot tell from one Weibull

    @property
    def law(self) -> Law:
        return self.family.make(self.parameters)

    @property
    def log_likelihood(self) -> float:
        return float(log_likelihood(self.law, self.lives.condensed_terms))

    @property
    def aicc(self) -> float:
        """Akaike's criterion for small samples. Infinite with too few units to judge the law."""
        size = len(self.parameters)
        spare = self.lives.failures + self.lives.survivors - size - 1
        return 2 * size * (1 + (size + 1) / spare) - 2 * self.log_likelihood if spare > 0 else math.inf


def check_enough(lives: Lives, family: Family) -> None:
    """Raises the reason why these lives cannot fix the family's parameters, if there is one."""
    size, terms = len(family.parameters), lives.terms
    if not lives.failures:
        raise InputError("there are no failures, so the log shows only that life is longer than these ages.")
    if size == 1:
        if not (lives.low > lives.entry).any():
            raise InputError("no unit is known to have run for any time, so there is no failure rate.")
        return
    instead = " If a constant failure rate may be assumed, choose the distribution exponential."
    if lives.failures == 1:
        raise InputError(f"there is only one failure, which cannot show how lives scatter.{instead}")
    distinct = len(terms.exact.ages) + len(terms.interval_censored.counts)
    if distinct == 1 or lives.low.max() <= lives.high.min():
        verb = "may have happened" if lives.has_interval_censoring else "are"
        raise InputError(f"all failures {verb} at one time, which cannot show how lives scatter.{instead}")
    if size > 2 and distinct < size + 2:
        raise InputError(f"its {size} parameters need failures at {size + 2} different ages or more.")


def maximum_likelihood(lives: Lives, family: Family) -> Fit:
    check_enough(lives, family)
    if len(family.parameters) == 1:
        return _exponential(lives, family)
    start = profile(lives.condensed_terms)
    if len(family.parameters) == 2:
        return _two_parameters(lives, family, start)
    return _with_location(lives, start) if family.name == WEIBULL_3 else _two_kinds(lives, family, start)


def _surface(lives: Lives, family: Family, centre: float, *ranges: tuple[float, float]) -> LikelihoodSurface:
    lowest, highest = np.array(ranges).T
    return LikelihoodSurface(family, lives.condensed_terms, centre, lowest, highest)


def _fit(lives: Lives, surface: LikelihoodSurface, point: FloatArray) -> Fit:
    parameters = {name: float(value) for name, value in surface.parameters(point).items()}
    if not np.isfinite([*parameters.values(), surface.height(point)]).all():
        raise InputError("no law of this kind comes near the data.")
    return Fit(surface.family, lives, parameters, Summit(surface, point))


def _exponential(lives: Lives, family: Family) -> Fit:
    ends = np.where(lives.failed, (lives.low + lives.high) / 2, lives.low)
    exposure = float(lives.count @ (ends - lives.entry))
    surface = _surface(lives, family, exposure / lives.failures, (-30, 30))
    return _fit(lives, surface, surface.summit(np.zeros(1)) if lives.has_interval_censoring else np.zeros(1))


def _two_parameters(lives: Lives, family: Family, start: Profile) -> Fit:
    surface = _surface(lives, family, start.centre, (math.log(FLATTEST), math.log(STEEPEST)), _LEVELS)
    point = np.array([math.log(start.shape), start.level])
    if family.name != WEIBULL or lives.has_interval_censoring:
        nearby = surface.within(point + np.array(list(product(np.linspace(-3, 3, 7), (-1, 0)))))
        point = surface.summit(nearby[surface.heights(nearby).argmax()])
    if point[0] > surface.highest[0] - 1e-6:
        raise InputError("the failures are so nearly at one time that they cannot show how lives scatter.")
    curvature = surface.information(point)
    edge = (point < surface.lowest + 1e-6).any() or point[1] > surface.highest[1] - 1e-6
    if edge or not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature)[0] < 1e-3:
        raise InputError("the likelihood has no top: the log says too little about when the failures came.")
    fit = _fit(lives, surface, point)
    if fit.parameters.get("mean", 1) <= 0:
        raise InputError("the best normal law has a mean life below zero.")
    return fit


def _with_location(lives: Lives, start: Profile) -> Fit:
    """The highest local top. The likelihood itself is endless at the first failure, for a shape below 1."""
    first = float(lives.high.min())
    centre = max(start.centre, first * 1.001)
    last = first / centre * (1 - 1e-7)
    flattest = math.log(FLATTEST) if not len(lives.terms.exact.ages) else 0.0
    surface = _surface(lives, FAMILIES[WEIBULL_3], centre, (flattest, math.log(STEEPEST)), _LEVELS, (0, last))
    locations = first * (1 - np.geomspace(1, 1e-6, 60))
    trials = [profile(lives.condensed_terms, location) for location in locations]
    heights = np.array([-np.inf, *(trial.log_likelihood for trial in trials), np.inf])
    tops = np.flatnonzero((heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:]))
    points = []
    for top in (0, 3, 10) if lives.has_interval_censoring else tops:
        trial, location = trials[top], locations[top]
        level = trial.level + trial.shape * math.log((centre - location) / (trial.centre - location))
        points.append(surface.summit(np.array([math.log(trial.shape), level, location / centre])))
    points = [point for point in points if flattest + 1e-6 < point[0] < surface.highest[0] - 1e-6]
    if not points:
        raise InputError(
            "the likelihood rises without end as the location nears the first failure. "
            "Use the two-parameter Weibull, or rank regression."
        )
    return _fit(lives, surface, max(points, key=surface.height))


def weibull_failures(family: Family, parameters: Mapping[str, float], terms: Terms) -> AgeCounts:
    """Of the failures at each age, the number that an exponential-Weibull law puts down to its Weibull."""
    ages = np.r_[terms.exact.ages, (terms.interval_censored.low + terms.interval_censored.high) / 2]
    law, own = family.make(parameters), Weibull(parameters["shape"], parameters["scale"])
    with np.errstate(all="ignore"):
        if family.name == COMPETING:
            shares = own.hazard(ages) / law.hazard(ages)
        else:
            shares = (1 - parameters["weight"]) * own.density(ages) / law.density(ages)
    return AgeCounts(
        ages, np.nan_to_num(shares, posinf=0) * np.r_[terms.exact.counts, terms.interval_censored.counts]
    )


def _climb(surface: LikelihoodSurface, start: FloatArray) -> Summit:
    """Ends with the Weibull's own failures at the centre.

    Far from them a steep Weibull is next to nothing, and the limits of the search would cut its shape short.
    """
    point = surface.summit(start)
    values = {name: float(value) for name, value in surface.parameters(point).items()}
    if not values["scale"] > 0:
        return Summit(surface, point)
    worn = weibull_failures(surface.family, values, surface.terms)
    if worn.counts.sum() < 0.5:
        return Summit(surface, point)
    centre = math.exp(np.average(np.log(worn.ages), weights=worn.counts))
    own, random = values["shape"] * math.log(centre / values["scale"]), values["rate"] * centre
    if surface.family.name == COMPETING:
        moved = [point[0], math.log(math.exp(own) + random), random / (math.exp(own) + random)]
    else:
        moved = [point[0], own, values["weight"], math.log(random)]
    surface = replace(surface, centre=centre)
    return Summit(surface, surface.summit(np.array(moved)))


def _two_kinds(lives: Lives, family: Family, start: Profile) -> Fit:
    """The highest top from many starts, short of the endless spike of a steep Weibull on one failure."""
    single = _two_parameters(lives, FAMILIES[WEIBULL], start)
    assert single.summit is not None
    steep, level = single.summit.point
    shapes = (math.log(FLATTEST), max(math.log(40), steep + math.log(3)))
    steeps = (steep - 0.5, max(steep, 0) + 0.4, max(steep, 0) + 1.2, max(steep, 0) + 2)
    starts: list[tuple[float, ...]]
    if family.name == COMPETING:
        surface = _surface(lives, family, start.centre, shapes, _LEVELS, (0, 1 - 1e-6))
        plain = np.array([steep, level, 0])
        starts = [(one, level, share) for one in steeps for share in (0.15, 0.6)]
    else:
        surface = _surface(lives, family, start.centre, shapes, (-200, 200), (0, 1 - 1e-6), (-25, 25))
        plain = np.array([steep, level, 0, level])
        # Random failures may be the early ones or the late ones, and the Weibull ones lie anywhere.
        failed = lives.high[lives.failed]
        ages = np.log(start.centre / np.quantile(failed, (0.25, 0.6, 0.9)))
        starts = [(one, level, 0.3, level + 1) for one in steeps[:3]]
        starts += [(steeps[1], level, 0.1, 3), (steeps[1], level, lives.failures / lives.count.sum() / 3, 2)]
        starts += [(steeps[2], math.exp(steeps[2]) * age, 0.6, level - 0.5) for age in ages]
    tops, one_weibull = [_climb(surface, np.array(one)) for one in starts], Summit(surface, plain)

    # A flat Weibull that has all of its failures before the first inspection ends with a scale of 0.
    tops = [top for top in tops if top.surface.parameters(top.point)["scale"] > 0] or [one_weibull]

    def gain(top: Summit) -> float:
        return 2 * (top.surface.height(top.point) - surface.height(plain))

    best = max([one_weibull, *(top for top in tops if top.point[0] < shapes[1] - 1e-3)], key=gain)
    needed = special.chdtri(len(family.parameters) - 2, _SIGNIFICANCE[family.name])
    if gain(best) < needed and max(map(gain, tops)) > 4 * needed:
        raise InputError("many failures fall at almost one age, where the likelihood rises without end.")
    best = best if gain(best) > _NO_GAIN else one_weibull
    fit = replace(_fit(lives, best.surface, best.point), redundant=bool(gain(best) < needed))
    if family.name == MIXTURE and not fit.redundant:
        # The search is in the logarithm of the rate, and so can only come near a maximum at 0.
        lasting = replace(fit, parameters=fit.parameters | {"rate": 0.0})
        if lasting.log_likelihood > fit.log_likelihood - _NO_GAIN:
            return lasting
    return fit
