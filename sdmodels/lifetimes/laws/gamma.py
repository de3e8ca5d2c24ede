"""The gamma law. With a whole shape, the life is the sum of that many exponential stages.

References
----------
NIST Digital Library of Mathematical Functions (DLMF), chapter 8, on the incomplete gamma functions P and Q.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.laws.base import NamedLaw
from sdmodels.lifetimes.laws.equations import EquationBuilder, EquationLimit, Formula, recurrence
from sdmodels.lifetimes.laws.exponential import unit_mean_samples
from sdmodels.lifetimes.laws.family import Family
from sdmodels.lifetimes.laws.paper import WEIBULL_PAPER
from sdmodels.lifetimes.laws.parameters import ParameterValue
from sdmodels.lifetimes.laws.registry import register
from sdmodels.lifetimes.laws.weibull import SCALE, SHAPE

_LEAST_RELIABILITY = 1e-290  # below this, Q is about to underflow
# The equation's series and continued fraction give ten digits up to this shape.
_LARGEST_EQUATION_SHAPE = 100
_SERIES_TERMS = 110
_FRACTION_TERMS = 24
_STIRLING_SHIFT = 8  # Stirling's series is summed this far above the shape, where four terms are enough
_NEWTON_STEPS = 4  # from a start that is within 2% of the shape


@dataclass(frozen=True)
class Gamma(NamedLaw):
    """R(t) = Q(shape, t/scale), the regularised upper incomplete gamma function."""

    shape: ParameterValue
    scale: ParameterValue

    name = "gamma"
    parameters = {"shape": SHAPE, "scale": replace(SCALE, words="scale parameter")}
    example = {"shape": 4.0, "scale": 2.5}
    singular_shape = "shape"
    equation_limits = (EquationLimit("shape", _LARGEST_EQUATION_SHAPE, "where a normal life does as well"),)
    position = 7

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        x = age / self.scale
        failed = special.gammainc(self.shape, x)
        surviving = special.gammaincc(self.shape, x)
        with np.errstate(all="ignore"):
            # Where the survivors underflow, the first terms of their continued fraction are enough.
            gap = x + 1 - self.shape
            fraction = gap + (self.shape - 1) / (gap + 2)
            far = x - self.shape * np.log(x) + special.gammaln(self.shape) + np.log(fraction)
            late = np.where(surviving > _LEAST_RELIABILITY, -np.log(surviving), far)
            return np.asarray(np.where(failed < 0.5, -np.log1p(-failed), late))

    def hazard(self, age: FloatArray) -> FloatArray:
        x = age / self.scale
        log_density = special.xlogy(self.shape - 1, x) - x - special.gammaln(self.shape)
        return np.asarray(np.exp(log_density + self.cumulative_hazard(age)) / self.scale)

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        early = special.gammaincinv(self.shape, -np.expm1(-cumulative_hazard))
        late = special.gammainccinv(self.shape, np.exp(-cumulative_hazard))
        return np.asarray(self.scale * np.where(cumulative_hazard < 1, early, late))

    def limiting_hazard(self) -> float:
        return 1 / float(self.scale)

    @staticmethod
    def equation(build: EquationBuilder, age: Formula, shape: Formula, scale: Formula) -> Formula:
        """A power series up to well past the mean, and a continued fraction beyond."""
        x = build.term(age / scale)
        switch = build.term(shape + build.call("SQRT", shape) * 2 + 4)
        # Each branch is kept within its own range, since a model may compute both.
        early_x = build.term(build.call("MIN", x, switch))
        late_x = build.term(build.call("MAX", x, switch))
        log_gamma = _log_gamma_equation(build, shape)
        early = _series_equation(build, early_x, shape, log_gamma)
        late = _fraction_equation(build, late_x, shape, log_gamma)
        return build.call("IF THEN ELSE", build.compare(x, "<", switch), early, late)


def _log_gamma_equation(build: EquationBuilder, shape: Formula) -> Formula:
    """ln Γ(a) = ln Γ(a + 8) - ln(a·(a + 1)···(a + 7)), with Stirling's series for the first term."""
    shifted = build.term(shape + _STIRLING_SHIFT)
    square = shifted * shifted
    inner = 1 / 105 - build.number(1) / (square * 140)
    correction = (1 - (1 / 30 - inner / square) / square) / (shifted * 12)
    stirling = (shifted - 0.5) * build.call("LN", shifted) - shifted + math.log(2 * math.pi) / 2 + correction
    rising_factorial = recurrence(
        build, lambda value, n: value * (shape + n), range(1, _STIRLING_SHIFT), shape
    )
    return build.term(stirling - build.call("LN", rising_factorial))


def _series_equation(build: EquationBuilder, x: Formula, shape: Formula, log_gamma: Formula) -> Formula:
    """-ln(1 - P), with P from its power series (DLMF 8.7.1). For the shape a,

    P = x^a·exp(-x) / Γ(a + 1) · (1 + x/(a + 1) + x²/((a + 1)·(a + 2)) + ...).
    """
    unity = build.number(1)
    series = recurrence(
        build, lambda value, n: value * (x * (unity / (shape + n))) + 1, range(_SERIES_TERMS, 0, -1), unity
    )
    failed = x**shape * build.call("EXP", -x - log_gamma) / shape * series
    return -build.call("LN", 1 - failed)


def _fraction_equation(build: EquationBuilder, x: Formula, shape: Formula, log_gamma: Formula) -> Formula:
    """-ln Q, with Q from the even part of its continued fraction (DLMF 8.9.2). For the shape a,

    Q = x^a·exp(-x) / Γ(a) / (x - a + 1 + 1·(a - 1) / (x - a + 3 + 2·(a - 2) / (x - a + 5 + ...))).
    """
    fraction = recurrence(
        build,
        lambda value, n: x - shape + (2 * n - 1) + (shape - n) * n / value,
        range(_FRACTION_TERMS, 0, -1),
        x - shape + (2 * _FRACTION_TERMS + 1),
    )
    return x - shape * build.call("LN", x) + log_gamma + build.call("LN", fraction)


class GammaFamily(Family):
    """The steepness is ln(mean/sd), which is half of ln(shape)."""

    name = "gamma"
    title = "gamma"
    law_class = Gamma
    parameters = ("shape", "scale")
    paper = WEIBULL_PAPER
    ks_null_parameters = ("shape",)
    is_ranked_by_default = True
    shape_sets_trend = True
    position = 6

    def values_at(self, centre: float, point: FloatArray) -> tuple[FloatArray, ...]:
        steepness, level = point
        shape = np.exp(2 * steepness)
        return shape, centre / Gamma(shape, 1.0).age_at(np.exp(level))

    def mean_life(self, values: Mapping[str, FloatArray]) -> FloatArray:
        return values["shape"] * values["scale"]

    def ks_null_samples(
        self, random: np.random.Generator, size: tuple[int, int], parameters: Mapping[str, float]
    ) -> FloatArray:
        """Each shape k solves ln k - ψ(k) = -mean(ln t) for lives of mean 1, by Newton's method in ln k."""
        ages = unit_mean_samples(random, size, parameters["shape"])
        mean_log = np.log(ages).mean(1, keepdims=True)
        shapes = (3 + mean_log + np.sqrt((mean_log + 3) ** 2 - 24 * mean_log)) / (-12 * mean_log)
        for _ in range(_NEWTON_STEPS):
            residual = np.log(shapes) - special.digamma(shapes) + mean_log
            shapes *= np.exp(-residual / (1 - shapes * special.polygamma(1, shapes)))
        return np.asarray(special.gammainc(shapes, ages * shapes))


register(Gamma, GammaFamily())
