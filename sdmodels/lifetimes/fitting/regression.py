"""Rank regression: the straight line through the failures on probability paper, y on x."""

import numpy as np
from scipy import optimize, special

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.lifetimes.fitting.estimate import Fit, check_enough
from sdmodels.lifetimes.fitting.families import WEIBULL, WEIBULL_3, Family
from sdmodels.lifetimes.fitting.weibull import STEEPEST
from sdmodels.lifetimes.life_data import Lives


def median_ranks(lives: Lives) -> tuple[FloatArray, FloatArray]:
    """The age of each failure, and Benard's (rank - 0.3)/(n + 0.4), with Johnson's ranks among survivors."""
    order = np.lexsort((~lives.failed, lives.low))  # a survivor outlives a failure of the same age
    counts, failed = lives.count[order], lives.failed[order]
    units = counts.sum()
    repeats = counts[failed].astype(np.intp)
    passed = np.cumsum(np.where(failed, 0, counts))[failed]
    left = units - np.repeat(passed, repeats) - np.arange(repeats.sum())
    ranks = -(units + 1) * np.expm1(-np.cumsum(np.log1p(1 / left)))
    return np.repeat(lives.low[order][failed], repeats), (ranks - 0.3) / (units + 0.4)


def _line(x: FloatArray, y: FloatArray) -> tuple[float, float, float]:
    """The slope, the x at which y is zero, and R²."""
    across, up = x - x.mean(), y - y.mean()
    slope = across @ up / (across @ across)
    return float(slope), float(x.mean() - y.mean() / slope), float(slope * (across @ up) / (up @ up))


def _straightest_location(ages: FloatArray, y: FloatArray) -> float:
    def bend(log_gap: float) -> float:
        return -_line(np.log(ages + ages[0] * np.expm1(log_gap)), y)[2]

    grid = np.linspace(-14, 0, 57)
    best = int(np.argmin([bend(one) for one in grid]))
    around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = optimize.minimize_scalar(bend, bounds=around, method="bounded", options={"xatol": 1e-10})
    return float(-ages[0] * np.expm1(found.x)) if found.fun < bend(0) else 0.0


def rank_regression(lives: Lives, family: Family) -> Fit:
    check_enough(lives, family)
    if lives.has_interval_censoring or lives.has_left_truncation:
        raise InputError(
            "median ranks need every unit watched from new, and every failure's age. Use the method mle."
        )
    ages, shares = median_ranks(lives)
    hazards = -np.log1p(-shares)
    if family.name == "exponential":
        rate, spread = float(ages @ hazards / (ages @ ages)), np.var(hazards)
        straightness = 1 - np.mean((hazards - rate * ages) ** 2) / spread if spread else np.nan
        return Fit(family, lives, {"rate": rate}, r_squared=float(straightness))
    if _line(np.log(ages), np.log(hazards))[0] > STEEPEST:
        raise InputError("the failures are so nearly at one time that they cannot show how lives scatter.")
    if family.law == WEIBULL:
        location = _straightest_location(ages, np.log(hazards)) if family.name == WEIBULL_3 else 0.0
        slope, root, straightness = _line(np.log(ages - location), np.log(hazards))
        values = [slope, np.exp(root), location]
    elif family.name == "normal":
        slope, root, straightness = _line(ages, special.ndtri(shares))
        values = [root, 1 / slope]
    elif family.name == "lognormal":
        slope, root, straightness = _line(np.log(ages), special.ndtri(shares))
        values = [np.exp(root), 1 / slope]
    else:
        raise InputError("it is no straight line on any probability paper. Use the method mle.")
    parameters = dict(zip(family.parameters, map(float, values), strict=False))
    return Fit(family, lives, parameters, r_squared=float(straightness))
