"""The figures that are quoted from a fit, each with its interval."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.lifetimes.fitting.choice import mean_of
from sdmodels.lifetimes.fitting.estimate import Fit
from sdmodels.lifetimes.fitting.families import mean_life
from sdmodels.lifetimes.fitting.uncertainty import Region, laws_of, region

# A B-life is the age by which that percentage has failed.
SHARES = {"b1_life": 0.01, "b5_life": 0.05, "b10_life": 0.1, "median_life": 0.5, "b90_life": 0.9}


@dataclass(frozen=True)
class IntervalEstimate:
    value: float
    low: float = math.nan
    high: float = math.nan


@dataclass(frozen=True)
class Figures:
    fit: Fit
    region: Region | None
    estimates: dict[str, IntervalEstimate]  # the parameters, the mean life and the B-lives

    def failed_by(self, ages: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The share that has failed, and the two ends of its interval."""
        with np.errstate(over="ignore"):
            shares = -np.expm1(-self.fit.law.cumulative_hazard(ages))
        if not self.region:
            return shares, shares * np.nan, shares * np.nan
        return shares, *self.region.span(lambda laws: -np.expm1(-laws.cumulative_hazard(ages)))


def figures_of(fit: Fit, confidence: float) -> Figures:
    shares = np.array(list(SHARES.values()))
    values = (
        fit.parameters
        | {"mean_life": mean_of(fit)}
        | dict(zip(SHARES, fit.law.quantile(shares).tolist(), strict=True))
    )
    found = None
    with suppress(InputError):
        found = region(fit, confidence)
    if found is None:
        return Figures(fit, None, {name: IntervalEstimate(value) for name, value in values.items()})
    ends = {name: found.interval(name) for name in fit.parameters}
    shortest, longest = found.limits(lambda values: mean_life(fit.family, values))
    ends["mean_life"] = max(float(shortest), 0.0), float(longest)
    lows, highs = found.limits(lambda values: laws_of(fit.family, values).quantile(shares))
    ends |= dict(zip(SHARES, zip(lows.tolist(), highs.tolist(), strict=True), strict=True))
    return Figures(fit, found, {name: IntervalEstimate(value, *ends[name]) for name, value in values.items()})
