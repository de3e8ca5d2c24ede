"""The families of laws that can be fitted, and the coordinates in which each is searched.

A point holds the logarithms of a spread and of the cumulative hazard at a central age. The data fix these two
almost independently, even with three failures among hundreds of survivors, where shape and scale lie on a
narrow, curved ridge.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, listing, suggestion
from sdmodels.lifetimes.laws import LAWS, Gamma, Law, Normal, Parameter

WEIBULL, WEIBULL_3 = "weibull", "weibull-3"
COMPETING, MIXTURE = "exponential-weibull", "exponential-weibull-mixture"


@dataclass(frozen=True)
class WholeNormal(Normal):
    """The ordinary normal law, which puts some failures before age zero."""

    def cumulative_hazard(self, age: FloatArray) -> FloatArray:
        return np.asarray(-special.log_ndtr((self.mean - age) / self.sd))

    def age_at(self, cumulative_hazard: FloatArray) -> FloatArray:
        return np.asarray(np.maximum(self.mean - self.sd * special.ndtri_exp(-cumulative_hazard), 0))


@dataclass(frozen=True)
class Family:
    name: str
    law: str  # its key in LAWS
    parameters: tuple[str, ...]
    values: Callable[..., tuple[FloatArray, ...]]  # of the parameters, from the central age and a point

    def make(self, parameters: Mapping[str, Parameter]) -> Law:
        return (WholeNormal if self.law == "normal" else LAWS[self.law])(**parameters)


def _exponential(centre: float, level: FloatArray) -> tuple[FloatArray, ...]:
    return (np.exp(level) / centre,)


def _weibull(centre: Parameter, steep: FloatArray, level: FloatArray) -> tuple[FloatArray, ...]:
    return np.exp(steep), centre * np.exp(-level / np.exp(steep))


def _weibull_3(
    centre: float, steep: FloatArray, level: FloatArray, start: FloatArray
) -> tuple[FloatArray, ...]:
    return *_weibull(centre * (1 - start), steep, level), centre * start


def _normal(centre: float, steep: FloatArray, level: FloatArray) -> tuple[FloatArray, ...]:
    sd = centre * np.exp(-steep)
    return centre + sd * special.ndtri_exp(-np.exp(level)), sd


def _lognormal(centre: float, steep: FloatArray, level: FloatArray) -> tuple[FloatArray, ...]:
    sigma = np.exp(-steep)
    return centre * np.exp(sigma * special.ndtri_exp(-np.exp(level))), sigma


def _gamma(centre: float, steep: FloatArray, level: FloatArray) -> tuple[FloatArray, ...]:
    shape = np.exp(2 * steep)
    return shape, centre / Gamma(shape, 1.0).age_at(np.exp(level))


def _competing(
    centre: float, steep: FloatArray, level: FloatArray, share: FloatArray
) -> tuple[FloatArray, ...]:
    return share * np.exp(level) / centre, *_weibull(centre, steep, level + np.log1p(-share))


def _mixture(
    centre: float, steep: FloatArray, level: FloatArray, weight: FloatArray, random: FloatArray
) -> tuple[FloatArray, ...]:
    return weight, np.exp(random) / centre, *_weibull(centre, steep, level)


FAMILIES = {
    family.name: family
    for family in (
        Family("exponential", "exponential", ("rate",), _exponential),
        Family(WEIBULL, WEIBULL, ("shape", "scale"), _weibull),
        Family(WEIBULL_3, WEIBULL, ("shape", "scale", "location"), _weibull_3),
        Family("normal", "normal", ("mean", "sd"), _normal),
        Family("lognormal", "lognormal", ("median", "sigma"), _lognormal),
        Family("gamma", "gamma", ("shape", "scale"), _gamma),
        Family(COMPETING, COMPETING, ("rate", "shape", "scale"), _competing),
        Family(MIXTURE, MIXTURE, ("weight", "rate", "shape", "scale"), _mixture),
    )
}
_SPELLINGS = {name.replace("-", ""): name for name in FAMILIES} | {
    "exp": "exponential",
    "gaussian": "normal",
    "weibull2": WEIBULL,
    "2weibull": WEIBULL,
    "3weibull": WEIBULL_3,
}


def family_named(written: str) -> Family:
    plain = re.sub(r"[\W_]", "", written.lower()).replace("three", "3").replace("two", "2")
    name = _SPELLINGS.get(re.sub(r"(?<=\d)p(aram(eter)?s?)?", "", plain))
    if name is None:
        raise InputError(
            f'there is no distribution "{written}".{suggestion(written, FAMILIES)} '
            f"The choices are {listing(FAMILIES)}."
        )
    return FAMILIES[name]


def mean_life(family: Family, values: Mapping[str, FloatArray]) -> FloatArray:
    """For each of many sets of parameters at once."""
    with np.errstate(all="ignore"):
        if family.law == "exponential":
            return 1 / values["rate"]
        if family.law == "normal":
            return values["mean"]
        if family.law == "lognormal":
            return values["median"] * np.exp(values["sigma"] ** 2 / 2)
        shape, scale = values["shape"], values["scale"]
        if family.law == "gamma":
            return shape * scale
        worn: FloatArray = scale * special.gamma(1 + 1 / shape)
        if family.law == WEIBULL:
            return worn + values.get("location", 0.0)
        if family.law == MIXTURE:
            return values["weight"] / values["rate"] + (1 - values["weight"]) * worn
        # The integral of R, by the trapezoid rule in ln(age), which converges fast for a smooth bump.
        first = np.minimum(1 / values["rate"], scale) * math.exp(-25)
        last = np.minimum(60 / values["rate"], scale * 200 ** (1 / shape))
        logs = np.linspace(np.log(first), np.log(last), 6000)
        heights = np.exp(logs) * family.make(values).reliability(np.exp(logs))
        return np.asarray(heights.sum(axis=0) * (logs[1] - logs[0]))
