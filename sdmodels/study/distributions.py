"""The distributions of uncertain inputs, which are sampled through their inverse CDFs.

Every sampling design (random, Sobol or Morris) yields numbers between 0 and 1. The inverse CDF turns each of
them into exactly one value, so the design keeps its structure, even if the distribution is truncated.
"""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.files.schema import check_parameters, distribution_name
from sdmodels.study.bounded_distributions import (
    LogUniformDistribution,
    ScaledBetaDistribution,
    TriangularDistribution,
    UniformDistribution,
)

# A frozen distribution of scipy.stats, which has no public type, or a `BoundedDistribution`.
ScipyDistribution = Any
_Constructor = Callable[..., ScipyDistribution]

# With no more probability than this between its bounds, a truncated distribution is lost in round-off.
_MIN_TRUNCATED_PROBABILITY = 1e-12
# Probabilities stay this far from 0 and 1, at which an unbounded distribution has infinite quantiles.
_TAIL_MARGIN = 1e-12
# A bound of a discrete distribution that misses a whole number by this much still includes that number.
_WHOLE_NUMBER_TOLERANCE = 1e-9
# The weight of the mode in the mean of a PERT distribution, (min + 4·mode + max) / 6.
_PERT_WEIGHT = 4


@dataclass(frozen=True, kw_only=True)
class Distribution:
    """The distribution of Y = shift + stretch·X, truncated to lie from `low` to `high`. X follows `base`."""

    description: str  # for the report
    base: ScipyDistribution
    low: float = -math.inf
    high: float = math.inf
    shift: float = 0.0
    stretch: float = 1.0

    def __post_init__(self) -> None:
        if self.low > self.high:
            raise InputError("min must not be above max.")
        if self.low < self.high:
            probability_inside = np.ptp(self._cdf_at_bounds)
            # An impossible parameter makes SciPy return NaN, which also fails this comparison.
            if not probability_inside > _MIN_TRUNCATED_PROBABILITY:
                raise InputError(
                    "the distribution has next to nothing between min and max, or a parameter is impossible."
                )

    @property
    def is_discrete(self) -> bool:
        return hasattr(self.base, "pmf")

    def log_density(self, values: FloatArray) -> FloatArray:
        """The logarithm of a continuous distribution's density, up to a constant."""
        is_inside = (self.low <= values) & (values <= self.high)
        return np.where(is_inside, self.base.logpdf((values - self.shift) / self.stretch), -np.inf)

    @cached_property
    def _cdf_at_bounds(self) -> FloatArray:
        """P(Y < low) and P(Y <= high), before truncation."""
        low, high = (np.array([self.low, self.high]) - self.shift) / self.stretch
        if self.is_discrete:
            # The lower bound itself is a possible value, so the CDF is taken at the whole number below it.
            low = np.ceil(low - _WHOLE_NUMBER_TOLERANCE) - 1
            high = high + _WHOLE_NUMBER_TOLERANCE
        return np.array(self.base.cdf([low, high]))

    def quantile(self, probabilities: FloatArray) -> FloatArray:
        """The inverse CDF of the truncated distribution, at each of the probabilities.

        With F the CDF before truncation, the quantile at the probability u is

            Q(u) = F⁻¹(F(low) + u·(F(high) - F(low))).

        If u is uniform on (0, 1), then Q(u) follows the truncated distribution (inverse transform sampling).

        References
        ----------
        Devroye, Non-Uniform Random Variate Generation, Springer, 1986.
        Nadarajah and Kotz, "R programs for computing truncated distributions", Journal of Statistical
        Software 16, 2006.
        """
        if self.low == self.high:
            return np.full(probabilities.shape, self.low)
        cdf_low, cdf_high = self._cdf_at_bounds
        inside = np.clip(probabilities, _TAIL_MARGIN, 1 - _TAIL_MARGIN)
        base_probabilities = cdf_low + inside * (cdf_high - cdf_low)
        values = self.shift + self.stretch * self.base.ppf(base_probabilities)
        return np.asarray(np.clip(values, self.low, self.high))  # round-off may overstep a bound


def scipy_distribution(name: str, *shapes: float, **location_and_scale: float) -> ScipyDistribution:
    """The distribution of scipy.stats that has this name, frozen at these parameters."""
    from scipy import stats  # slow to import

    return getattr(stats, name)(*shapes, **location_and_scale)


# The arguments of the constructors below are the keys of a study file, so their names must not change.


def _uniform(min: float, max: float) -> ScipyDistribution:
    return UniformDistribution(low=min, high=max)


def _relative_mode(low: float, mode: float, high: float) -> float:
    """Where the mode lies in the range, from 0 to 1."""
    if not low <= mode <= high:
        raise InputError("min, mode and max must be in that order.")
    if high > low:
        return (mode - low) / (high - low)
    return 0.5  # the range is a single value, so any position serves


def triangular(min: float, mode: float, max: float) -> ScipyDistribution:
    """The density rises linearly from min to the mode, and falls linearly to max."""
    return TriangularDistribution(low=min, high=max, relative_mode=_relative_mode(min, mode, max))


def _pert(min: float, mode: float, max: float) -> ScipyDistribution:
    """A beta distribution from min to max, with the given mode and the mean (min + 4·mode + max) / 6.

    With c = (mode - min) / (max - min), its shapes are alpha = 1 + 4c and beta = 5 - 4c.

    References
    ----------
    Vose, Risk Analysis: A Quantitative Guide, Wiley, 3rd edition, 2008.
    """
    weighted_mode = _PERT_WEIGHT * _relative_mode(min, mode, max)
    alpha = 1 + weighted_mode
    beta = 1 + _PERT_WEIGHT - weighted_mode
    return ScaledBetaDistribution(low=min, high=max, alpha=alpha, beta=beta)


def _loguniform(min: float, max: float) -> ScipyDistribution:
    """ln X is uniform from ln min to ln max."""
    return LogUniformDistribution(low=min, high=max)


def _normal(mean: float, sd: float) -> ScipyDistribution:
    return scipy_distribution("norm", loc=mean, scale=sd)


def _lognormal_by_median(median: float, sigma: float) -> ScipyDistribution:
    """ln X is normal, with the mean ln median and the standard deviation sigma."""
    return scipy_distribution("lognorm", sigma, scale=median)


def _lognormal_by_moments(mean: float, sd: float) -> ScipyDistribution:
    """From the moments of X itself: sigma² = ln(1 + (sd / mean)²), and median = mean·exp(-sigma² / 2).

    References
    ----------
    Johnson, Kotz and Balakrishnan, Continuous Univariate Distributions, volume 1, Wiley, 2nd edition, 1994.
    """
    log_variance = math.log1p((sd / mean) ** 2)
    return _lognormal_by_median(median=mean * math.exp(-log_variance / 2), sigma=math.sqrt(log_variance))


def _exponential(rate: float) -> ScipyDistribution:
    """F(x) = 1 - exp(-rate·x)."""
    return scipy_distribution("expon", scale=1 / rate)


def _weibull(shape: float, scale: float) -> ScipyDistribution:
    """F(x) = 1 - exp(-(x / scale)^shape)."""
    return scipy_distribution("weibull_min", shape, scale=scale)


def _gamma(shape: float, scale: float) -> ScipyDistribution:
    """The density is proportional to x^(shape - 1)·exp(-x / scale)."""
    return scipy_distribution("gamma", shape, scale=scale)


def _beta(alpha: float, beta: float) -> ScipyDistribution:
    """The density is proportional to x^(alpha - 1)·(1 - x)^(beta - 1), from 0 to 1."""
    return scipy_distribution("beta", alpha, beta)


# Each distribution has a constructor for each set of parameters by which it can be given.
_CONSTRUCTORS: dict[str, list[_Constructor]] = {
    "uniform": [_uniform],
    "triangular": [triangular],
    "pert": [_pert],
    "loguniform": [_loguniform],
    "normal": [_normal],
    "lognormal": [_lognormal_by_median, _lognormal_by_moments],
    "exponential": [_exponential],
    "weibull": [_weibull],
    "gamma": [_gamma],
    "beta": [_beta],
}
# The parameters that place these may have any sign. Every other parameter must be above zero.
_SIGNED_DISTRIBUTIONS = ("uniform", "triangular", "pert", "normal")


def _parameters_of(constructor: _Constructor) -> list[str]:
    return list(inspect.signature(constructor).parameters)


def parameter_names() -> dict[str, list[str]]:
    """The names of all the parameters by which each distribution can be given."""
    names = {}
    for name, constructors in _CONSTRUCTORS.items():
        names[name] = [key for constructor in constructors for key in _parameters_of(constructor)]
    return names


def distribution(table: Mapping[str, float | str]) -> Distribution:
    """Check an entry of a study's [uncertainty], and return its distribution. min and max truncate any."""
    name = distribution_name(table, _CONSTRUCTORS)
    # The constructor that shares the most keys with the table is taken to be the one that is meant.
    constructor = max(_CONSTRUCTORS[name], key=lambda option: len(table.keys() & _parameters_of(option)))
    required = _parameters_of(constructor)
    check_parameters(name, table, required, ("min", "max"))

    numbers = {key: value for key, value in table.items() if isinstance(value, float)}
    if len(numbers) < len(table) - 1:  # only the name of the distribution is text
        raise InputError("the parameters of a distribution are numbers, without quotes.")
    for key in required:
        must_be_positive = key == "sd" or name not in _SIGNED_DISTRIBUTIONS
        if must_be_positive and numbers[key] <= 0:
            raise InputError(f"{key} must be above zero, not {numbers[key]:g}.")

    parameter_text = ", ".join(f"{key} {value:,.10g}" for key, value in numbers.items())
    return Distribution(
        description=f"{name}, {parameter_text}",
        base=constructor(*(numbers[key] for key in required)),
        low=numbers.get("min", -math.inf),
        high=numbers.get("max", math.inf),
    )
