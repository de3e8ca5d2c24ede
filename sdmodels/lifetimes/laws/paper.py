"""Probability paper: axes on which the distribution function of some law is a straight line."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray


@dataclass(frozen=True)
class StraightLine:
    """y = slope·(x - root)."""

    slope: float
    root: float
    r_squared: float


@dataclass(frozen=True)
class ProbabilityPaper:
    title: str
    has_log_ages: bool
    ordinate: Callable[[FloatArray], FloatArray]  # from the probability of having failed

    def line(self, ages: FloatArray, probabilities: FloatArray) -> StraightLine:
        """The least-squares line through these points, of y on x."""
        x = np.log(ages) if self.has_log_ages else ages
        y = self.ordinate(probabilities)
        centred_x = x - x.mean()
        centred_y = y - y.mean()
        slope = centred_x @ centred_y / (centred_x @ centred_x)
        return StraightLine(
            slope=float(slope),
            root=float(x.mean() - y.mean() / slope),
            r_squared=float(slope * (centred_x @ centred_y) / (centred_y @ centred_y)),
        )


def _log_cumulative_hazard(probabilities: FloatArray) -> FloatArray:
    return np.log(-np.log1p(-probabilities))


# Any law can be drawn on Weibull paper, where the slope of its curve shows whether the parts wear out.
WEIBULL_PAPER = ProbabilityPaper("Weibull", has_log_ages=True, ordinate=_log_cumulative_hazard)
NORMAL_PAPER = ProbabilityPaper("normal", has_log_ages=False, ordinate=special.ndtri)
LOGNORMAL_PAPER = ProbabilityPaper("lognormal", has_log_ages=True, ordinate=special.ndtri)
