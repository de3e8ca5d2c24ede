"""The normal law, and the standard normal tail that the lognormal law shares with it.

φ and Φ are the standard normal density and distribution function, and Q(z) = 1 - Φ(z) is the upper tail.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.laws.base import Law, NamedLaw
from sdmodels.lifetimes.laws.equations import EquationBuilder, Formula, recurrence
from sdmodels.lifetimes.laws.family import Family, RegressionEstimate
from sdmodels.lifetimes.laws.paper import NORMAL_PAPER
from sdmodels.lifetimes.laws.parameters import ABOVE_ZERO, LawParameter, ParameterValue
from sdmodels.lifetimes.laws.registry import register

_TAIL_DEGREE = 17  # of the polynomial that stands in for the error function, which Vensim lacks
_NOTABLE_SHARE = 0.001  # of failures before age zero, from which a fit carries a caution


def standard_normal_hazard(z: FloatArray) -> FloatArray:
    """φ(z)/Q(z), by the scaled complementary error function, which does not underflow far in the tail."""
    return np.asarray(math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2)))


@cache
def _tail_coefficients() -> list[float]:
    """ln Q(z) + z²/2 - ln t in rising powers of 2t - 1, where t = 3/(3 + z), by Chebyshev interpolation."""
    chebyshev = np.polynomial.chebyshev
    t = (chebyshev.chebpts1(_TAIL_DEGREE + 1) + 1) / 2
    z = 3 / t - 3
    series = chebyshev.chebfit(2 * t - 1, np.log(special.erfcx(z / math.sqrt(2)) / 2 / t), _TAIL_DEGREE)
    # Rounded, so that an exported model is the same on every machine.
    return [float(f"{coefficient:.12g}") for coefficient in chebyshev.cheb2poly(series)]


def standard_normal_equation(build: EquationBuilder, z: Formula) -> Formula:
    """-ln Q(z), where Q(z) is the probability that a standard normal variable exceeds z."""
    z = build.term(z)
    t = build.term(build.number(3) / (build.call("ABS", z) + 3))
    argument = build.term(t * 2 - 1)
    *lower, highest = _tail_coefficients()
    polynomial = recurrence(
        build,
        lambda value, coefficient: value * argument + coefficient,
        reversed(lower),
        build.number(highest),
    )
    upper_tail = build.term(z * z / 2 - build.call("LN", t) - polynomial)
    lower_tail = -build.call("LN", 1 - build.call("EXP", -upper_tail))
    return build.call("IF THEN ELSE", build.compare(z, ">=", 0), upper_tail, lower_tail)


def standard_normal_null_samples(random: np.random.Generator, size: tuple[int, int]) -> FloatArray:
    """Φ of sorted normal samples, each standardised by its own mean and standard deviation."""
    z = np.sort(random.normal(size=size))
    return np.asarray(special.ndtr((z - z.mean(1, keepdims=True)) / z.std(1, keepdims=True)))


@dataclass(frozen=True)
class Normal(NamedLaw):
    """R(t) = Φ((mean - t)/sd) / Φ(mean/sd).

    The law is truncated at age zero, since no part fails before it is fitted. The parameters are those of the
    whole normal law.
    """

    mean: ParameterValue
    sd: ParameterValue

    name = "normal"
    parameters = {
        "mean": LawParameter(ABOVE_ZERO, time_power=1, words="mean life"),
        "sd": LawParameter(ABOVE_ZERO, time_power=1, words="standard deviation of life"),
    }
    example = {"mean": 10.0, "sd": 2.5}
    singular_shape = None
    position = 5

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        log_above_zero = special.log_ndtr(self.mean / self.sd)
        return np.asarray(log_above_zero - special.log_ndtr((self.mean - age) / self.sd))

    def hazard(self, age: FloatArray) -> FloatArray:
        return standard_normal_hazard((age - self.mean) / self.sd) / self.sd

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        sds_below_mean = special.ndtri_exp(special.log_ndtr(self.mean / self.sd) - cumulative_hazard)
        return np.asarray(np.maximum(self.mean - self.sd * sds_below_mean, 0))

    def limiting_hazard(self) -> float:
        return math.inf

    @staticmethod
    def equation(build: EquationBuilder, age: Formula, mean: Formula, sd: Formula) -> Formula:
        at_age = standard_normal_equation(build, (age - mean) / sd)
        at_zero = standard_normal_equation(build, -mean / sd)
        return at_age - at_zero


@dataclass(frozen=True)
class WholeNormal(Normal):
    """The ordinary normal law, which puts some failures before age zero. It is the one that is fitted."""

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        return np.asarray(-special.log_ndtr((self.mean - age) / self.sd))

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        return np.asarray(np.maximum(self.mean - self.sd * special.ndtri_exp(-cumulative_hazard), 0))


class NormalFamily(Family):
    """The steepness is ln(centre/sd)."""

    name = "normal"
    title = "normal"
    law_class = Normal
    parameters = ("mean", "sd")
    paper = NORMAL_PAPER
    ks_null_parameters = ()
    is_ranked_by_default = True
    signed_parameters = {"mean": "mean life"}
    spellings = ("gaussian",)
    position = 4

    def make(self, parameters: Mapping[str, ParameterValue]) -> Law:
        return WholeNormal(**parameters)

    def values_at(self, centre: float, point: FloatArray) -> tuple[FloatArray, ...]:
        steepness, level = point
        sd = centre * np.exp(-steepness)
        return centre + sd * special.ndtri_exp(-np.exp(level)), sd

    def mean_life(self, values: Mapping[str, FloatArray]) -> FloatArray:
        return values["mean"]

    def ks_null_samples(
        self, random: np.random.Generator, size: tuple[int, int], parameters: Mapping[str, float]
    ) -> FloatArray:
        return standard_normal_null_samples(random, size)

    def regress(self, ages: FloatArray, probabilities: FloatArray) -> RegressionEstimate:
        line = self.paper.line(ages, probabilities)
        return RegressionEstimate({"mean": line.root, "sd": 1 / line.slope}, line.r_squared)

    def cautions(self, parameters: Mapping[str, float], oldest: float) -> Iterator[str]:
        below_zero = special.ndtr(-parameters["mean"] / parameters["sd"])
        if below_zero > _NOTABLE_SHARE:
            yield (
                f"The normal law puts {below_zero:.1%} of the failures before age 0. A study cuts it off at "
                "0, and so has longer lives than this fit. Prefer weibull, which has no such fault."
            )


register(Normal, NormalFamily())
