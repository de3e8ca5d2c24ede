"""The distributions of uncertain inputs."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.files.schema import check_parameters, distribution_name


@dataclass(frozen=True)
class Distribution:
    """shift + stretch·X, where X follows a SciPy distribution, cut to lie from `low` to `high`."""

    description: str
    base: Any
    low: float = -math.inf
    high: float = math.inf
    shift: float = 0.0
    stretch: float = 1.0

    def __post_init__(self) -> None:
        if self.low > self.high:
            raise InputError("min must not be above max.")
        if self.low < self.high and not np.ptp(self._chances()) > 1e-12:
            raise InputError(
                "the distribution has next to nothing between min and max, or a parameter is impossible."
            )

    def _chances(self) -> FloatArray:
        low, high = (np.array([self.low, self.high]) - self.shift) / self.stretch
        whole = hasattr(self.base, "pmf")
        return np.array(self.base.cdf([np.ceil(low - 1e-9) - 1, high + 1e-9] if whole else [low, high]))

    def quantile(self, chance: FloatArray) -> FloatArray:
        if self.low == self.high:
            return np.full(chance.shape, self.low)
        first, last = self._chances()
        inside = first + np.clip(chance, 1e-12, 1 - 1e-12) * (last - first)
        values: FloatArray = np.clip(self.shift + self.stretch * self.base.ppf(inside), self.low, self.high)
        return values


def scipy_law(name: str, *shapes: float, **placement: float) -> Any:
    from scipy import stats

    return getattr(stats, name)(*shapes, **placement)


def _above_zero(**values: float) -> None:
    for name, value in values.items():
        if value <= 0:
            raise InputError(f"{name} must be above zero, not {value:g}.")


def _peak(low: float, mode: float, high: float) -> float:
    if not low <= mode <= high:
        raise InputError("min, mode and max must be in that order.")
    return (mode - low) / (high - low) if high > low else 0.5


def triangular(min: float, mode: float, max: float) -> Any:
    return scipy_law("triang", _peak(min, mode, max), loc=min, scale=max - min)


def _pert(min: float, mode: float, max: float) -> Any:
    peak = _peak(min, mode, max)
    return scipy_law("beta", 1 + 4 * peak, 5 - 4 * peak, loc=min, scale=max - min)


def _lognormal_by_moments(mean: float, sd: float) -> Any:
    variance = math.log1p((sd / mean) ** 2)
    return scipy_law("lognorm", math.sqrt(variance), scale=mean * math.exp(-variance / 2))


# The forms of each distribution, and whether all their parameters must be above zero.
_FORMS: dict[str, tuple[list[Callable[..., Any]], bool]] = {
    "uniform": ([lambda min, max: scipy_law("uniform", loc=min, scale=max - min)], False),
    "triangular": ([triangular], False),
    "pert": ([_pert], False),
    "loguniform": ([lambda min, max: scipy_law("loguniform", min, max)], True),
    "normal": ([lambda mean, sd: scipy_law("norm", loc=mean, scale=sd)], False),
    "lognormal": (
        [lambda median, sigma: scipy_law("lognorm", sigma, scale=median), _lognormal_by_moments],
        True,
    ),
    "exponential": ([lambda rate: scipy_law("expon", scale=1 / rate)], True),
    "weibull": ([lambda shape, scale: scipy_law("weibull_min", shape, scale=scale)], True),
    "gamma": ([lambda shape, scale: scipy_law("gamma", shape, scale=scale)], True),
    "beta": ([lambda alpha, beta: scipy_law("beta", alpha, beta)], True),
}


def parameter_names() -> dict[str, list[str]]:
    """By distribution, those of all its forms."""
    return {
        name: [key for form in forms for key in inspect.signature(form).parameters]
        for name, (forms, _) in _FORMS.items()
    }


def distribution(table: Mapping[str, float | str]) -> Distribution:
    """From a study's table. Any distribution can be cut off with min and max."""
    name = distribution_name(table, _FORMS)
    forms, positive = _FORMS[name]
    form = max(forms, key=lambda one: len(inspect.signature(one).parameters.keys() & table.keys()))
    needed = list(inspect.signature(form).parameters)
    check_parameters(name, table, needed, ("min", "max"))
    numbers = {key: value for key, value in table.items() if isinstance(value, float)}
    if len(numbers) < len(table) - 1:
        raise InputError("the parameters of a distribution are numbers, without quotes.")
    _above_zero(**{key: numbers[key] for key in needed if positive or key == "sd"})
    description = f"{name}, " + ", ".join(f"{key} {value:,.10g}" for key, value in numbers.items())
    base = form(*(numbers[key] for key in needed))
    return Distribution(description, base, numbers.get("min", -math.inf), numbers.get("max", math.inf))
