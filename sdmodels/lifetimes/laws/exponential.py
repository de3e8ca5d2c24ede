"""The exponential law: failures come at random, whatever the age."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.laws.base import NamedLaw
from sdmodels.lifetimes.laws.equations import EquationBuilder, Formula
from sdmodels.lifetimes.laws.family import Family, RegressionEstimate
from sdmodels.lifetimes.laws.paper import WEIBULL_PAPER
from sdmodels.lifetimes.laws.parameters import NOT_NEGATIVE, LawParameter, ParameterValue
from sdmodels.lifetimes.laws.registry import register

RATE = LawParameter(NOT_NEGATIVE, time_power=-1, words="rate of random failures")

_SHORTEST_LIFE = 1e-300  # keeps the logarithm of a simulated life finite


@dataclass(frozen=True)
class Exponential(NamedLaw):
    """H(t) = rate·t."""

    rate: ParameterValue

    name = "exponential"
    parameters = {"rate": RATE}
    example = {"rate": 0.1}
    singular_shape = None
    has_constant_hazard = True
    position = 1

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        return self.rate * age

    def hazard(self, age: FloatArray) -> FloatArray:
        return self.rate * np.ones(np.shape(age))

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.asarray(cumulative_hazard / self.rate)

    def mean_life(self) -> float:
        return 1 / float(self.rate) if self.rate else math.inf

    def limiting_hazard(self) -> float:
        return float(self.rate)

    @staticmethod
    def equation(build: EquationBuilder, age: Formula, rate: Formula) -> Formula:
        return rate * age


def unit_mean_samples(random: np.random.Generator, size: tuple[int, int], shape: float = 1.0) -> FloatArray:
    """Rows of sorted gamma lives, each row divided by its mean. With a shape of 1 they are exponential."""
    ages: FloatArray = np.sort(random.gamma(shape, size=size)).clip(min=_SHORTEST_LIFE)
    ages /= ages.mean(1, keepdims=True)
    return ages


class ExponentialFamily(Family):
    name = "exponential"
    title = "exponential"
    law_class = Exponential
    parameters = ("rate",)
    paper = WEIBULL_PAPER
    ks_null_parameters = ()
    bounds = ((-30, 30),)
    start_is_maximum = True  # the rate is the number of failures over the total time at risk
    is_ranked_by_default = True
    spellings = ("exp",)
    position = 1

    def values_at(self, centre: float, point: FloatArray) -> tuple[FloatArray, ...]:
        (level,) = point
        return (np.exp(level) / centre,)

    def mean_life(self, values: Mapping[str, FloatArray]) -> FloatArray:
        return 1 / values["rate"]

    def ks_null_samples(
        self, random: np.random.Generator, size: tuple[int, int], parameters: Mapping[str, float]
    ) -> FloatArray:
        return -np.expm1(-unit_mean_samples(random, size))

    def regress(self, ages: FloatArray, probabilities: FloatArray) -> RegressionEstimate:
        """The least-squares line through the origin, of the cumulative hazard on the age."""
        hazards = -np.log1p(-probabilities)
        rate = float(ages @ hazards / (ages @ ages))
        variance = np.var(hazards)
        r_squared = math.nan
        if variance:
            r_squared = float(1 - np.mean((hazards - rate * ages) ** 2) / variance)
        return RegressionEstimate({"rate": rate}, r_squared)


register(Exponential, ExponentialFamily())
