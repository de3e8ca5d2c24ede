"""The Gompertz law: the hazard starts at shape/scale, and grows by a factor of e in each `scale` of age.

As the scale grows with shape/scale held, the law tends to the exponential. It cannot have a falling hazard,
so for data without wear-out the likelihood is highest at that limit, and there is no estimate.

References
----------
Gompertz, "On the nature of the function expressive of the law of human mortality", Philosophical Transactions
of the Royal Society 115, 1825.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.laws.base import NamedLaw
from sdmodels.lifetimes.laws.equations import EquationBuilder, Formula, recurrence
from sdmodels.lifetimes.laws.family import LEVEL_RANGE, Family
from sdmodels.lifetimes.laws.paper import WEIBULL_PAPER
from sdmodels.lifetimes.laws.parameters import ABOVE_ZERO, LawParameter, ParameterValue
from sdmodels.lifetimes.laws.registry import register

# exp overflows at an age of 710 scales, which a long study can give to a cohort that has long since failed.
# So from this many scales on, the hazard stays at the value that it has reached, 4e260·shape/scale.
_LARGEST_EXPONENT = 600.0

# Vensim has no expm1. Below this x, EXP(x) - 1 loses digits, and this many terms of its series lose none.
_SERIES_BELOW = 0.01
_SERIES_TERMS = 7

# Above this shape exp(shape) is about to overflow, and five terms of E1's asymptotic series give 11 digits.
_ASYMPTOTIC_SHAPE = 500.0

# The range of the growth, which is the logarithm of the factor by which the hazard rises up to the centre.
_LEAST_GROWTH = 1e-4  # as good as the exponential
_MOST_GROWTH = 500.0  # the shape is then about 1e-217
_SLIGHT_GROWTH = 0.5  # a search that finds no maximum and ends below this was heading for the exponential
_NULL_BISECTIONS = 24  # fix the growth of a simulated sample to a millionth of itself


@dataclass(frozen=True)
class Gompertz(NamedLaw):
    """H(t) = shape·(exp(t/scale) - 1)."""

    shape: ParameterValue
    scale: ParameterValue

    name = "gompertz"
    parameters = {
        "shape": LawParameter(ABOVE_ZERO, time_power=0, words="shape parameter"),
        "scale": LawParameter(ABOVE_ZERO, time_power=1, words="scale parameter"),
    }
    example = {"shape": 0.05, "scale": 4.0}
    singular_shape = None

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            x = age / self.scale
            exponent = np.minimum(x, _LARGEST_EXPONENT)
            return np.asarray(self.shape * np.expm1(exponent) * (1 + (x - exponent)))

    def hazard(self, age: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            exponent = np.minimum(age / self.scale, _LARGEST_EXPONENT)
            return np.asarray(self.shape * np.exp(exponent) / self.scale)

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            ratio = cumulative_hazard / self.shape
            beyond = np.maximum(ratio / math.expm1(_LARGEST_EXPONENT) - 1, 0)
            return np.asarray(self.scale * (np.minimum(np.log1p(ratio), _LARGEST_EXPONENT) + beyond))

    def mean_life(self) -> float:
        return float(_mean_life(self.shape, self.scale))

    def limiting_hazard(self) -> float:
        return math.inf

    def discounted_failures(self, discount_rate: float) -> float:
        """shape/(discount_rate·scale - 1), or infinity if the hazard grows as fast as the discount."""
        margin = discount_rate * float(self.scale) - 1
        return float(self.shape) / margin if margin > 0 else math.inf

    @staticmethod
    def equation(build: EquationBuilder, age: Formula, shape: Formula, scale: Formula) -> Formula:
        x = build.term(age / scale)
        exponent = build.term(build.call("MIN", x, _LARGEST_EXPONENT))
        series = recurrence(
            build, lambda value, n: value * exponent / n + 1, range(_SERIES_TERMS, 1, -1), build.number(1)
        )
        late = (build.call("EXP", exponent) - 1) * (x - exponent + 1)
        return shape * build.call("IF THEN ELSE", build.compare(x, "<", _SERIES_BELOW), x * series, late)


def _mean_life(shape: ParameterValue, scale: ParameterValue) -> FloatArray:
    """scale·exp(shape)·E1(shape), where E1 is the exponential integral."""
    small = np.minimum(shape, _ASYMPTOTIC_SHAPE)
    inverse = 1 / np.maximum(shape, _ASYMPTOTIC_SHAPE)
    asymptotic = np.polynomial.polynomial.polyval(inverse, (0, 1, -1, 2, -6, 24))
    return np.asarray(
        scale * np.where(shape < _ASYMPTOTIC_SHAPE, np.exp(small) * special.exp1(small), asymptotic)
    )


class GompertzFamily(Family):
    """The steepness is ln(centre/scale)."""

    name = "gompertz"
    title = "Gompertz"
    law_class = Gompertz
    parameters = ("shape", "scale")
    paper = WEIBULL_PAPER
    ks_null_parameters = ("shape",)
    bounds = ((math.log(_LEAST_GROWTH), math.log(_MOST_GROWTH)), LEVEL_RANGE)
    has_elongated_region = True  # it reaches far towards the exponential

    def values_at(self, centre: float, point: FloatArray) -> tuple[FloatArray, ...]:
        steepness, level = point
        growth = np.exp(steepness)
        return np.exp(level) / np.expm1(growth), centre / growth

    def mean_life(self, values: Mapping[str, FloatArray]) -> FloatArray:
        return _mean_life(values["shape"], values["scale"])

    def why_no_maximum(self, point: FloatArray) -> str:
        if point[0] < math.log(_SLIGHT_GROWTH):
            return (
                "the log shows no wear-out, so the likelihood is highest where the Gompertz law becomes the "
                "exponential. Choose the distribution exponential, or weibull, whose hazard can also fall."
            )
        return super().why_no_maximum(point)

    def ks_null_samples(
        self, random: np.random.Generator, size: tuple[int, int], parameters: Mapping[str, float]
    ) -> FloatArray:
        """Samples without wear-out have no fit, and are left out, as a log without it would be.

        With lives u as shares of the longest, and the growth g = longest/scale, the best shape is
        n/Σ(exp(g·u) - 1). That leaves the score 1/g + mean(u) - Σ u·exp(g·u) / Σ(exp(g·u) - 1), which falls
        as g grows. Its root is found by bisection in ln g.
        """
        lives = np.sort(Gompertz(parameters["shape"], 1.0).random_ages(size, random))
        lives /= lives[:, -1:]
        low = np.full((len(lives), 1), math.log(_LEAST_GROWTH))
        has_fit = _profile_score(lives, np.exp(low))[:, 0] > 0
        lives = lives[has_fit]
        low = low[has_fit]
        high = np.full_like(low, math.log(_LARGEST_EXPONENT))
        for _ in range(_NULL_BISECTIONS):
            middle = (low + high) / 2
            is_too_low = _profile_score(lives, np.exp(middle)) > 0
            low = np.where(is_too_low, middle, low)
            high = np.where(is_too_low, high, middle)
        rises = np.expm1(np.exp(high) * lives)
        return np.asarray(-np.expm1(-rises / rises.mean(1, keepdims=True)))


def _profile_score(lives: FloatArray, growth: FloatArray) -> FloatArray:
    rises = np.expm1(growth * lives)
    weighted_life = (lives * (rises + 1)).sum(1, keepdims=True) / rises.sum(1, keepdims=True)
    return np.asarray(1 / growth + lives.mean(1, keepdims=True) - weighted_life)


register(Gompertz, GompertzFamily())
