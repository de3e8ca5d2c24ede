"""The lognormal law: the logarithm of the life is normal. Its hazard rises to a peak, and then falls."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.laws.base import NamedLaw
from sdmodels.lifetimes.laws.equations import EquationBuilder, Formula
from sdmodels.lifetimes.laws.family import Family, RegressionEstimate
from sdmodels.lifetimes.laws.normal import (
    standard_normal_equation,
    standard_normal_hazard,
    standard_normal_null_samples,
)
from sdmodels.lifetimes.laws.paper import LOGNORMAL_PAPER
from sdmodels.lifetimes.laws.parameters import ABOVE_ZERO, LawParameter, ParameterValue
from sdmodels.lifetimes.laws.registry import register

_LEAST_AGE = 1e-300  # makes the hazard at age zero 0, and not 0/0
_LEAST_AGE_RATIO = 1e-200  # keeps LN defined at age zero


@dataclass(frozen=True)
class Lognormal(NamedLaw):
    """R(t) = Φ(-ln(t/median)/sigma), where sigma is the standard deviation of the logarithm."""

    median: ParameterValue
    sigma: ParameterValue

    name = "lognormal"
    parameters = {
        "median": LawParameter(ABOVE_ZERO, time_power=1, words="median life"),
        "sigma": LawParameter(
            ABOVE_ZERO, time_power=0, computable=(1e-4, 10), words="standard deviation of log life"
        ),
    }
    example = {"median": 9.0, "sigma": 0.4}
    singular_shape = None
    position = 6

    def _z(self, age: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(age / self.median) / self.sigma

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        return np.asarray(-special.log_ndtr(-self._z(age)))

    def hazard(self, age: FloatArray) -> FloatArray:
        return standard_normal_hazard(self._z(age)) / self.sigma / np.maximum(age, _LEAST_AGE)

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        return np.asarray(self.median * np.exp(-self.sigma * special.ndtri_exp(-cumulative_hazard)))

    def mean_life(self) -> float:
        return float(_mean_life(self.median, self.sigma))

    def limiting_hazard(self) -> float:
        return 0.0

    @staticmethod
    def equation(build: EquationBuilder, age: Formula, median: Formula, sigma: Formula) -> Formula:
        log_ratio = build.call("LN", build.call("MAX", age / median, _LEAST_AGE_RATIO))
        return standard_normal_equation(build, log_ratio / sigma)


def _mean_life(median: ParameterValue, sigma: ParameterValue) -> FloatArray:
    """median·exp(sigma²/2). It is infinite where it overflows."""
    with np.errstate(over="ignore"):
        return np.asarray(median * np.exp(sigma**2 / 2))


class LognormalFamily(Family):
    """The steepness is -ln(sigma)."""

    name = "lognormal"
    title = "lognormal"
    law_class = Lognormal
    parameters = ("median", "sigma")
    paper = LOGNORMAL_PAPER
    ks_null_parameters = ()
    is_ranked_by_default = True
    position = 5

    def values_at(self, centre: float, point: FloatArray) -> tuple[FloatArray, ...]:
        steepness, level = point
        sigma = np.exp(-steepness)
        return centre * np.exp(sigma * special.ndtri_exp(-np.exp(level))), sigma

    def mean_life(self, values: Mapping[str, FloatArray]) -> FloatArray:
        return _mean_life(values["median"], values["sigma"])

    def ks_null_samples(
        self, random: np.random.Generator, size: tuple[int, int], parameters: Mapping[str, float]
    ) -> FloatArray:
        return standard_normal_null_samples(random, size)

    def regress(self, ages: FloatArray, probabilities: FloatArray) -> RegressionEstimate:
        line = self.paper.line(ages, probabilities)
        return RegressionEstimate(
            {"median": float(np.exp(line.root)), "sigma": 1 / line.slope}, line.r_squared
        )


register(Lognormal, LognormalFamily())
