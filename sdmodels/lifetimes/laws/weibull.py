"""The Weibull law, whose hazard is a power of the age. It is fitted with two parameters or with three.

References
----------
Weibull, "A statistical distribution function of wide applicability", Journal of Applied Mechanics 18, 1951.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.lifetimes.laws.base import NamedLaw
from sdmodels.lifetimes.laws.equations import EquationBuilder, Formula
from sdmodels.lifetimes.laws.exponential import unit_mean_samples
from sdmodels.lifetimes.laws.family import (
    LEVEL_RANGE,
    NO_KS_TEST,
    SHARE_RANGE,
    STEEPNESS_RANGE,
    Family,
    RegressionEstimate,
)
from sdmodels.lifetimes.laws.paper import WEIBULL_PAPER
from sdmodels.lifetimes.laws.parameters import ABOVE_ZERO, NOT_NEGATIVE, LawParameter, ParameterValue
from sdmodels.lifetimes.laws.registry import register

SHAPE = LawParameter(ABOVE_ZERO, time_power=0, computable=(0.1, 1e4), words="shape parameter")
SCALE = LawParameter(ABOVE_ZERO, time_power=1, words="characteristic life")
_LOCATION = LawParameter(NOT_NEGATIVE, time_power=1, words="failure-free period")

_SHAPE_OF_UNIT_SD = 1.28  # π/√6: the shape at which the logarithm of the life has a standard deviation of 1
_NEWTON_STEPS = 7  # from that start, enough for a sample of any size
# ln(1 - location / first failure): from a millionth short of the first failure, to a location of zero.
_LOG_GAPS = np.linspace(-14, 0, 57)
_LOG_GAP_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Weibull(NamedLaw):
    """H(t) = ((t - location)/scale)^shape, and zero before the location."""

    shape: ParameterValue
    scale: ParameterValue
    location: ParameterValue = 0.0

    name = "weibull"
    parameters = {"shape": SHAPE, "scale": SCALE, "location": _LOCATION}
    example = {"shape": 2.5, "scale": 9.0, "location": 2.0}
    singular_shape = "shape"
    onset_parameter = "location"
    position = 2

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        return (np.maximum(age - self.location, 0) / self.scale) ** self.shape

    def hazard(self, age: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            power = (np.maximum(age - self.location, 0) / self.scale) ** (self.shape - 1)
        return np.where(age < self.location, 0, self.shape / self.scale * power)

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        return self.location + self.scale * cumulative_hazard ** (1 / self.shape)

    def mean_life(self) -> float:
        return float(self.location + self.scale * math.gamma(1 + 1 / float(self.shape)))

    def limiting_hazard(self) -> float:
        if self.shape > 1:
            return math.inf
        if self.shape == 1:
            return 1 / float(self.scale)
        return 0.0

    @staticmethod
    def equation(
        build: EquationBuilder, age: Formula, shape: Formula, scale: Formula, location: Formula
    ) -> Formula:
        return Weibull.power_equation(build, build.call("MAX", age - location, 0), shape, scale)

    @staticmethod
    def power_equation(build: EquationBuilder, age: Formula, shape: Formula, scale: Formula) -> Formula:
        """(age / scale)^shape. All ages share the one division, which takes as long as nine products."""
        return (age * (build.number(1) / scale)) ** shape


def shape_and_scale(
    centre: ParameterValue, steepness: FloatArray, level: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The Weibull with ln(shape) = steepness and ln H(centre) = level."""
    shape = np.exp(steepness)
    return shape, centre * np.exp(-level / shape)


def weibull_mean(values: Mapping[str, FloatArray]) -> FloatArray:
    """scale·Γ(1 + 1/shape): the mean life beyond the location."""
    return np.asarray(values["scale"] * special.gamma(1 + 1 / values["shape"]))


class WeibullFamily(Family):
    name = "weibull"
    title = "Weibull"
    law_class = Weibull
    parameters = ("shape", "scale")
    paper = WEIBULL_PAPER
    ks_null_parameters = ()
    start_is_maximum = True  # every search starts from the Weibull's profile likelihood
    is_ranked_by_default = True
    shape_sets_trend = True
    spellings = ("weibull2", "2weibull")
    position = 2

    def values_at(self, centre: float, point: FloatArray) -> tuple[FloatArray, ...]:
        steepness, level = point
        return shape_and_scale(centre, steepness, level)

    def mean_life(self, values: Mapping[str, FloatArray]) -> FloatArray:
        return weibull_mean(values)

    def ks_null_samples(
        self, random: np.random.Generator, size: tuple[int, int], parameters: Mapping[str, float]
    ) -> FloatArray:
        """Each shape k solves 1/k = Σ x·exp(kx) / Σ exp(kx), where x are the standardised log lives."""
        logs = np.log(unit_mean_samples(random, size))
        logs = (logs - logs.mean(1, keepdims=True)) / logs.std(1, keepdims=True)
        shapes = np.full((len(logs), 1), _SHAPE_OF_UNIT_SD)
        for _ in range(_NEWTON_STEPS):
            weights = special.softmax(shapes * logs, axis=1)
            mean = (weights * logs).sum(1, keepdims=True)
            mean_square = (weights * (logs * logs)).sum(1, keepdims=True)
            step = (1 / shapes - mean) / (shapes**-2 + mean_square - mean**2)
            shapes = np.maximum(shapes + step, shapes / 2)
        hazards = size[1] * special.softmax(shapes * logs, axis=1)
        return np.asarray(-np.expm1(-hazards))

    def regress(self, ages: FloatArray, probabilities: FloatArray) -> RegressionEstimate:
        line = self.paper.line(ages, probabilities)
        return RegressionEstimate({"shape": line.slope, "scale": float(np.exp(line.root))}, line.r_squared)

    def is_plain_weibull(self, parameters: Mapping[str, float]) -> bool:
        return True


class ThreeParameterWeibullFamily(Family):
    """Its likelihood can be unbounded, so it has a search of its own, in `fitting.weibull`."""

    name = "weibull-3"
    title = "three-parameter Weibull"
    law_class = Weibull
    parameters = ("shape", "scale", "location")
    paper = WEIBULL_PAPER
    ks_null_parameters = ()
    bounds = (STEEPNESS_RANGE, LEVEL_RANGE, SHARE_RANGE)  # the search narrows these to suit the data
    is_ranked_by_default = True
    spellings = ("3weibull",)
    position = 3

    def values_at(self, centre: float, point: FloatArray) -> tuple[FloatArray, ...]:
        steepness, level, location_share = point
        shape, scale = shape_and_scale(centre * (1 - location_share), steepness, level)
        return shape, scale, centre * location_share

    def mean_life(self, values: Mapping[str, FloatArray]) -> FloatArray:
        return weibull_mean(values) + values["location"]

    def ks_null_samples(
        self, random: np.random.Generator, size: tuple[int, int], parameters: Mapping[str, float]
    ) -> FloatArray:
        raise InputError(NO_KS_TEST)

    def regress(self, ages: FloatArray, probabilities: FloatArray) -> RegressionEstimate:
        location = _straightest_location(ages, probabilities)
        shifted = WeibullFamily().regress(ages - location, probabilities)
        return RegressionEstimate(shifted.parameters | {"location": location}, shifted.r_squared)

    def is_plain_weibull(self, parameters: Mapping[str, float]) -> bool:
        return parameters["location"] == 0

    def cautions(self, parameters: Mapping[str, float], oldest: float) -> Iterator[str]:
        if parameters["location"]:
            yield (
                "The location says that no unit can fail before that age. Trust it only if there is a "
                "physical reason."
            )
        else:
            yield "The best location is 0, so the three-parameter Weibull is the two-parameter one."


def _straightest_location(ages: FloatArray, probabilities: FloatArray) -> float:
    """The location, from zero to the first failure, that gives the highest R² on Weibull paper."""
    from scipy import optimize  # slow to import, and every study imports this module

    def minus_r_squared(log_gap: float) -> float:
        return -WEIBULL_PAPER.line(ages + ages[0] * np.expm1(log_gap), probabilities).r_squared

    best = int(np.argmin([minus_r_squared(log_gap) for log_gap in _LOG_GAPS]))
    bracket = (_LOG_GAPS[max(best - 1, 0)], _LOG_GAPS[min(best + 1, len(_LOG_GAPS) - 1)])
    result = optimize.minimize_scalar(
        minus_r_squared, bounds=bracket, method="bounded", options={"xatol": _LOG_GAP_TOLERANCE}
    )
    if result.fun < minus_r_squared(0):
        return float(-ages[0] * np.expm1(result.x))
    return 0.0


register(Weibull, WeibullFamily(), ThreeParameterWeibullFamily())
