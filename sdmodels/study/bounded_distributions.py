"""The distributions that are given by a range, which most uncertain inputs have.

They have the methods of a frozen distribution of scipy.stats that `Distribution` uses, and the tests compare
the two. Importing that package takes as long as reading a study does. Without it, runs start sooner.

References
----------
Johnson, Kotz and Balakrishnan, Continuous Univariate Distributions, volume 2, Wiley, 2nd edition, 1995.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sdmodels.arrays import FloatArray


@dataclass(frozen=True, kw_only=True)
class BoundedDistribution(ABC):
    """A continuous distribution from `low` to `high`. Only `support` may be called if they are equal."""

    low: float
    high: float

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def cdf(self, values: ArrayLike) -> FloatArray:
        """The probability of each value or less."""
        with np.errstate(all="ignore"):  # a range whose width overflows gives NaN, as it does in SciPy
            return self._cdf_inside(np.clip(values, self.low, self.high))

    def logpdf(self, values: FloatArray) -> FloatArray:
        """The logarithm of the density at each value."""
        is_inside = (self.low <= values) & (values <= self.high)
        with np.errstate(divide="ignore"):
            return np.where(
                is_inside, self._log_density_inside(np.clip(values, self.low, self.high)), -np.inf
            )

    @abstractmethod
    def ppf(self, probabilities: FloatArray) -> FloatArray:
        """The quantile at each probability."""

    @abstractmethod
    def _cdf_inside(self, values: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _log_density_inside(self, values: FloatArray) -> FloatArray: ...

    @property
    def _width(self) -> float:
        return self.high - self.low

    def _position(self, values: FloatArray) -> FloatArray:
        """z = (x - low) / (high - low)."""
        return (values - self.low) / self._width


@dataclass(frozen=True, kw_only=True)
class UniformDistribution(BoundedDistribution):
    """F = z."""

    def ppf(self, probabilities: FloatArray) -> FloatArray:
        return probabilities * self._width + self.low

    def _cdf_inside(self, values: FloatArray) -> FloatArray:
        return self._position(values)

    def _log_density_inside(self, values: FloatArray) -> FloatArray:
        return np.full(np.shape(values), -np.log(self._width))


@dataclass(frozen=True, kw_only=True)
class TriangularDistribution(BoundedDistribution):
    """With the mode at z = c, F = z²/c up to the mode, and F = 1 - (1 - z)²/(1 - c) beyond it."""

    relative_mode: float  # c

    def ppf(self, probabilities: FloatArray) -> FloatArray:
        c = self.relative_mode
        rising = np.sqrt(c * probabilities)
        falling = 1 - np.sqrt((1 - c) * (1 - probabilities))
        return np.where(probabilities < c, rising, falling) * self._width + self.low

    def _cdf_inside(self, values: FloatArray) -> FloatArray:
        z = self._position(values)
        height = self._height(z)
        return np.where(z < self.relative_mode, z * height, 1 - (1 - z) * height)

    def _log_density_inside(self, values: FloatArray) -> FloatArray:
        return np.log(2 * self._height(self._position(values)) / self._width)

    def _height(self, z: FloatArray) -> FloatArray:
        """The density as a share of that at the mode."""
        c = self.relative_mode
        rising = z / c if c > 0 else np.ones_like(z)
        falling = (1 - z) / (1 - c) if c < 1 else np.ones_like(z)
        return np.minimum(rising, falling)


@dataclass(frozen=True, kw_only=True)
class ScaledBetaDistribution(BoundedDistribution):
    """F is the regularised incomplete beta function of z, with the shapes alpha and beta."""

    alpha: float
    beta: float

    def ppf(self, probabilities: FloatArray) -> FloatArray:
        return np.asarray(special.betaincinv(self.alpha, self.beta, probabilities) * self._width + self.low)

    def _cdf_inside(self, values: FloatArray) -> FloatArray:
        return np.asarray(special.betainc(self.alpha, self.beta, self._position(values)))

    def _log_density_inside(self, values: FloatArray) -> FloatArray:
        z = self._position(values)
        log_kernel = special.xlogy(self.alpha - 1, z) + special.xlog1py(self.beta - 1, -z)
        return np.asarray(log_kernel - special.betaln(self.alpha, self.beta) - np.log(self._width))


@dataclass(frozen=True, kw_only=True)
class LogUniformDistribution(BoundedDistribution):
    """F = (ln x - ln low) / (ln high - ln low)."""

    @property
    def _log_width(self) -> float:
        return float(np.log(self.high) - np.log(self.low))

    def ppf(self, probabilities: FloatArray) -> FloatArray:
        return np.asarray(np.exp(np.log(self.low) + probabilities * self._log_width))

    def _cdf_inside(self, values: FloatArray) -> FloatArray:
        return np.asarray((np.log(values) - np.log(self.low)) / self._log_width)

    def _log_density_inside(self, values: FloatArray) -> FloatArray:
        return np.asarray(-np.log(values * self._log_width))
