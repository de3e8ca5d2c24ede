"""The Weibull fit by profile likelihood: one equation in the shape, with one root at most."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from sdmodels.lifetimes.life_data import Terms

FLATTEST, STEEPEST = 0.02, 1000.0


@dataclass(frozen=True)
class Profile:
    shape: float  # FLATTEST or STEEPEST if the likelihood has no top between them
    centre: float  # the age about which the data say most
    level: float  # ln H(centre)
    log_likelihood: float


def profile(terms: Terms, location: float = 0.0) -> Profile:
    """A failure within an interval is put at its middle, which is good enough to start a search from."""
    failed = (
        np.r_[
            terms.exact.ages,
            (np.maximum(terms.interval_censored.low, location) + terms.interval_censored.high) / 2,
        ]
        - location
    )
    counts = np.r_[terms.exact.counts, terms.interval_censored.counts]
    ages = np.r_[failed, terms.right_censored.ages - location, terms.left_truncated.ages - location]
    weights = np.r_[counts, terms.right_censored.counts, -terms.left_truncated.counts][ages > 0]
    oldest, failures = ages.max(), counts.sum()
    # Ages are shares of the oldest, so that no power overflows.
    logs, mean_log = np.log(ages[ages > 0] / oldest), counts @ np.log(failed / oldest) / failures

    def score(steep: float) -> float:
        powers = weights * np.exp(math.exp(steep) * logs)
        return float(math.exp(-steep) + mean_log - powers @ logs / powers.sum())

    if score(math.log(FLATTEST)) <= 0:
        shape = FLATTEST
    elif score(math.log(STEEPEST)) >= 0:
        shape = STEEPEST
    else:
        shape = math.exp(optimize.brentq(score, math.log(FLATTEST), math.log(STEEPEST), xtol=1e-13))
    powers = weights * np.exp(shape * logs)
    ends = np.maximum(powers, 0)
    middle, level = ends @ logs / ends.sum(), math.log(failures / powers.sum())
    height = failures * (math.log(shape / oldest) + level + (shape - 1) * mean_log - 1)
    return Profile(shape, location + oldest * math.exp(middle), level + shape * middle, height)
