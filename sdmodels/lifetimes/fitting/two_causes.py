"""Maximum likelihood for a Weibull together with a second cause of failure.

Such a likelihood has several local maxima, and may be unbounded where a very steep Weibull sits on a single
failure. The estimate is the highest local maximum below a limit of the shape, from many starts. A
likelihood-ratio test then says whether the data need the second cause at all.

References
----------
McLachlan and Peel, Finite Mixture Models, Wiley, 2000, on unbounded likelihoods and spurious maxima.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.lifetimes.fitting.likelihood import LikelihoodSurface, Maximum
from sdmodels.lifetimes.laws.family import FLATTEST, SingleWeibullStart, TwoCauseFamily
from sdmodels.lifetimes.life_data import AgeCounts, Lives, Terms

NO_GAIN = 1e-6  # in log-likelihood; a smaller difference is within the precision of the search

# The shape is searched up to the greater of this value, and this many times the single Weibull's shape.
_SHAPE_LIMIT = 40
_SHAPE_LIMIT_RATIO = 3
_AT_SHAPE_LIMIT = 1e-3  # in ln(shape); a search that ends this near the limit is heading for a spike
_SPIKE_RATIO = 4  # a spike that passes the test's critical value this many times over is no accident
_FEWEST_WEIBULL_FAILURES = 0.5  # with fewer, the Weibull's failures have no central age


@dataclass(frozen=True)
class TwoCauseEstimate:
    maximum: Maximum
    redundant: bool  # the test cannot tell it from the single Weibull


def weibull_failures(family: TwoCauseFamily, parameters: Mapping[str, float], terms: Terms) -> AgeCounts:
    """Of the failures at each age, the expected number that are due to the Weibull cause."""
    intervals = terms.interval_censored
    ages = np.r_[terms.exact.ages, (intervals.low + intervals.high) / 2]
    counts = np.r_[terms.exact.counts, intervals.counts]
    with np.errstate(all="ignore"):
        shares = family.weibull_share(parameters, ages)
    return AgeCounts(ages, np.nan_to_num(shares, posinf=0) * counts)


def estimate_two_causes(lives: Lives, family: TwoCauseFamily, single: Maximum) -> TwoCauseEstimate:
    """`single` is the maximum of the two-parameter Weibull's likelihood."""
    steepness, level = single.point
    start = SingleWeibullStart(
        steepness=steepness,
        level=level,
        centre=single.surface.centre,
        failure_ages=lives.high[lives.failed],
        failed_share=lives.failures / lives.count.sum(),
    )
    steepest = max(math.log(_SHAPE_LIMIT), steepness + math.log(_SHAPE_LIMIT_RATIO))
    bounds = ((math.log(FLATTEST), steepest), *family.bounds[1:])
    surface = LikelihoodSurface.over(family, lives.condensed_terms, start.centre, bounds)
    nested = Maximum(surface, family.nested_point(start))

    def likelihood_ratio(maximum: Maximum) -> float:
        return 2 * (maximum.log_likelihood - nested.log_likelihood)

    maxima = [_local_maximum(family, surface, np.array(point)) for point in family.trial_points(start)]
    # A flat Weibull that has all of its failures before the first inspection ends with a scale of 0.
    maxima = [maximum for maximum in maxima if maximum.parameters["scale"] > 0] or [nested]
    regular = [maximum for maximum in maxima if maximum.point[0] < steepest - _AT_SHAPE_LIMIT]
    best = max([nested, *regular], key=likelihood_ratio)

    extra_parameters = len(family.parameters) - len(single.point)
    critical_value = special.chdtri(extra_parameters, family.significance)
    redundant = bool(likelihood_ratio(best) < critical_value)
    if redundant and max(map(likelihood_ratio, maxima)) > _SPIKE_RATIO * critical_value:
        raise InputError("many failures fall at almost one age, where the likelihood rises without end.")
    if not likelihood_ratio(best) > NO_GAIN:
        best = nested
    return TwoCauseEstimate(best, redundant)


def _local_maximum(family: TwoCauseFamily, surface: LikelihoodSurface, start: FloatArray) -> Maximum:
    """Searches twice: the second time with the centre moved to the Weibull's own failures.

    Far from them a steep Weibull's level is next to nothing, and its bound would cut the shape short.
    """
    first = Maximum(surface, surface.maximise(start))
    parameters = first.parameters
    if not parameters["scale"] > 0:
        return first
    failures = weibull_failures(family, parameters, surface.terms)
    if failures.counts.sum() < _FEWEST_WEIBULL_FAILURES:
        return first
    centre = math.exp(np.average(np.log(failures.ages), weights=failures.counts))
    recentred = replace(surface, centre=centre)
    return Maximum(recentred, recentred.maximise(family.recentred(first.point[0], parameters, centre)))
