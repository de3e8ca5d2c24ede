"""Life laws, each given by its cumulative hazard H, so that reliability is R(t) = exp(-H(t)).

Parameters may be arrays, which broadcast against the ages. Ages are zero or more.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import MISSING, dataclass, fields
from typing import Any

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray

Parameter = float | FloatArray


@dataclass(frozen=True)
class Domain:
    """The values that a parameter may take."""

    words: str
    positive: bool = False  # zero itself is excluded
    highest: float = math.inf

    def holds(self, value: float) -> bool:
        return (value > 0 if self.positive else value >= 0) and value <= self.highest


ABOVE_ZERO = Domain("above zero", positive=True)
NOT_NEGATIVE = Domain("zero or more")
SHARE = Domain("from 0 to 1", highest=1)
DOMAINS = {
    "rate": NOT_NEGATIVE,
    "shape": ABOVE_ZERO,
    "scale": ABOVE_ZERO,
    "location": NOT_NEGATIVE,
    "weight": SHARE,
    "mean": ABOVE_ZERO,
    "sd": ABOVE_ZERO,
    "median": ABOVE_ZERO,
    "sigma": ABOVE_ZERO,
}


class Law(ABC):
    @abstractmethod
    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        """Expected failures up to `age` with no renewal."""

    @abstractmethod
    def hazard(self, age: FloatArray) -> FloatArray:
        """Failures per unit time among the parts that have reached `age`."""

    def reliability(self, age: FloatArray) -> FloatArray:
        return np.exp(-self.cumulative_hazard(age))

    def density(self, age: FloatArray) -> FloatArray:
        return self.hazard(age) * self.reliability(age)

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        """The age at which H reaches a value: a random life, for a standard exponential draw."""
        # Positive doubles are ordered like their bit patterns, so 63 halvings find any of them.
        with np.errstate(all="ignore"):
            low = np.zeros(
                np.shape(self.cumulative_hazard(np.zeros_like(cumulative_hazard, float))), np.int64
            )
            high = low + np.float64(np.inf).view(np.int64)
            for _ in range(63):
                middle = np.asarray(low + (high - low) // 2)
                short = self.cumulative_hazard(middle.view(np.float64)) < cumulative_hazard
                low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.asarray(high).view(np.float64)

    def quantile(self, share: FloatArray) -> FloatArray:
        """The age by which this share has failed."""
        return self.age_at(-np.log1p(-share))

    def mean_life(self) -> float:
        """The integral of R, for a law whose parameters are single numbers."""
        # Gauss-Legendre between ages that lie close together both in their ratio and in their hazard.
        edges = self.age_at(np.geomspace(1e-12, 200, 300))
        if not np.isfinite(edges[-1]):
            return math.inf
        edges = np.union1d(edges, np.geomspace(edges[-1] * 1e-40, edges[-1], 600))
        nodes, weights = np.polynomial.legendre.leggauss(16)
        halves = np.diff(edges)[:, np.newaxis] / 2
        inside = self.reliability(edges[:-1, np.newaxis] + halves * (1 + nodes))
        return float(edges[0] + (halves * weights * inside).sum())


@dataclass(frozen=True)
class Exponential(Law):
    rate: Parameter

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        """rate·t: failures come at random, whatever the age."""
        return self.rate * age

    def hazard(self, age: FloatArray) -> FloatArray:
        return self.rate * np.ones(np.shape(age))

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.asarray(cumulative_hazard / self.rate)


@dataclass(frozen=True)
class Weibull(Law):
    shape: Parameter
    scale: Parameter
    location: Parameter = 0.0

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        """((t - location)/scale)^shape, and zero before the location."""
        return (np.maximum(age - self.location, 0) / self.scale) ** self.shape

    def hazard(self, age: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            power = (np.maximum(age - self.location, 0) / self.scale) ** (self.shape - 1)
        return np.where(age < self.location, 0, self.shape / self.scale * power)

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        return self.location + self.scale * cumulative_hazard ** (1 / self.shape)


@dataclass(frozen=True)
class ExponentialWeibull(Law):
    rate: Parameter
    shape: Parameter
    scale: Parameter

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        """rate·t + (t/scale)^shape: every part is open to both random and wear-out failures."""
        return self.rate * age + (age / self.scale) ** self.shape

    def hazard(self, age: FloatArray) -> FloatArray:
        return self.rate + Weibull(self.shape, self.scale).hazard(age)


@dataclass(frozen=True)
class ExponentialWeibullMixture(Law):
    weight: Parameter
    rate: Parameter
    shape: Parameter
    scale: Parameter

    def _log_survivors(self, age: FloatArray) -> tuple[FloatArray, FloatArray]:
        with np.errstate(divide="ignore"):
            random, worn = np.log(self.weight), np.log(1 - self.weight)
        return random - self.rate * age, worn - (age / self.scale) ** self.shape

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        """-ln(weight·e^(-rate·t) + (1 - weight)·e^(-(t/scale)^shape)): a part is of one kind or the other."""
        # Early on, the share that has failed keeps the digits that the share surviving loses.
        random, worn = -np.expm1(-self.rate * age), -np.expm1(-((age / self.scale) ** self.shape))
        failed = self.weight * random + (1 - self.weight) * worn
        early = -np.log1p(-np.minimum(failed, 0.5))
        return np.where(failed < 0.5, early, -np.logaddexp(*self._log_survivors(age)))

    def hazard(self, age: FloatArray) -> FloatArray:
        random, worn = self._log_survivors(age)
        wearing = special.expit(worn - random)  # the share of survivors that are of the Weibull kind
        own = np.where(wearing > 0, Weibull(self.shape, self.scale).hazard(age), 0)
        return np.asarray(special.expit(random - worn) * self.rate + wearing * own)


def _normal_hazard(z: FloatArray) -> FloatArray:
    return np.asarray(math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2)))


@dataclass(frozen=True)
class Normal(Law):
    """Cut off at age zero, since no part fails before it is fitted. The parameters are those of the whole."""

    mean: Parameter
    sd: Parameter

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        return np.asarray(
            special.log_ndtr(self.mean / self.sd) - special.log_ndtr((self.mean - age) / self.sd)
        )

    def hazard(self, age: FloatArray) -> FloatArray:
        return _normal_hazard((age - self.mean) / self.sd) / self.sd

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        below = special.ndtri_exp(special.log_ndtr(self.mean / self.sd) - cumulative_hazard)
        return np.asarray(np.maximum(self.mean - self.sd * below, 0))


@dataclass(frozen=True)
class Lognormal(Law):
    median: Parameter
    sigma: Parameter  # the standard deviation of the logarithm

    def _z(self, age: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(age / self.median) / self.sigma

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        return np.asarray(-special.log_ndtr(-self._z(age)))

    def hazard(self, age: FloatArray) -> FloatArray:
        return _normal_hazard(self._z(age)) / self.sigma / np.maximum(age, 1e-300)

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        return np.asarray(self.median * np.exp(-self.sigma * special.ndtri_exp(-cumulative_hazard)))


@dataclass(frozen=True)
class Gamma(Law):
    shape: Parameter
    scale: Parameter

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        x = age / self.scale
        failed, left = special.gammainc(self.shape, x), special.gammaincc(self.shape, x)
        with np.errstate(all="ignore"):
            # Where the survivors underflow: the first terms of their continued fraction.
            gap = x + 1 - self.shape
            far = (
                x
                - self.shape * np.log(x)
                + special.gammaln(self.shape)
                + np.log(gap + (self.shape - 1) / (gap + 2))
            )
            late = np.where(left > 1e-290, -np.log(left), far)
            return np.asarray(np.where(failed < 0.5, -np.log1p(-failed), late))

    def hazard(self, age: FloatArray) -> FloatArray:
        x = age / self.scale
        log_density = special.xlogy(self.shape - 1, x) - x - special.gammaln(self.shape)
        return np.asarray(np.exp(log_density + self.cumulative_hazard(age)) / self.scale)

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        early = special.gammaincinv(self.shape, -np.expm1(-cumulative_hazard))
        late = special.gammainccinv(self.shape, np.exp(-cumulative_hazard))
        return np.asarray(self.scale * np.where(cumulative_hazard < 1, early, late))


LAWS: dict[str, type[Law]] = {
    "exponential": Exponential,
    "weibull": Weibull,
    "exponential-weibull": ExponentialWeibull,
    "exponential-weibull-mixture": ExponentialWeibullMixture,
    "normal": Normal,
    "lognormal": Lognormal,
    "gamma": Gamma,
}
# The power of time in the units of each parameter that has any.
TIME_POWERS = {"rate": -1, "scale": 1, "location": 1, "mean": 1, "sd": 1, "median": 1}


def parameters_of(name: str) -> dict[str, float | None]:
    """The parameters of a law, each with its default, or None if it must be given."""
    kind: Any = LAWS[name]
    return {field.name: None if field.default is MISSING else field.default for field in fields(kind)}
