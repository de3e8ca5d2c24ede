"""Summary statistics of an output over independent histories, and of the difference between two scenarios."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.study.recommendation import ROUND_OFF

# The worst 5% are one history in so many.
_HISTORIES_PER_TAIL_HISTORY = 20

# A mean departs from a value if the gap exceeds the sum of three allowances: so many standard errors for
# sampling, a share of the value for the length of the time step, and a little for round-off about zero.
_SAMPLING_ALLOWANCE = 3
_TIME_STEP_ALLOWANCE = 0.005
_ROUND_OFF_ALLOWANCE = 1e-12


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """The distribution of one output, in its unit. The fields are the columns of the table `monte_carlo`."""

    mean: float
    std_error: float
    p05: float
    p50: float
    p95: float
    std: float
    worst_5_mean: float  # the conditional value at risk
    # Averaged over the uncertain inputs too, so that only the treatment of failures differs from `mean`.
    expected_mode: float

    @property
    def departs(self) -> bool:
        """Whether the two modes differ by more than sampling and the length of the time step explain."""
        return self.departs_from(self.expected_mode)

    def departs_from(self, value: float) -> bool:
        """Return whether the mean differs from the value by more than sampling and the time step explain."""
        allowance = (
            _SAMPLING_ALLOWANCE * self.std_error + _TIME_STEP_ALLOWANCE * abs(value) + _ROUND_OFF_ALLOWANCE
        )
        return abs(self.mean - value) > allowance


class PairedSaving(NamedTuple):
    """What one scenario saves against another, in the cost's unit."""

    mean: float
    std_error: float
    probability: float  # that the saving is positive


def summary_statistics(values: FloatArray, expected_mode: float, low_is_bad: bool) -> Statistics:
    """Summarise an output, given its value in each of n histories.

    The standard error of the mean is s / √n, for the sample standard deviation s. The conditional value at
    risk (CVaR, or expected shortfall) at 95% is the mean of the worst ⌈n / 20⌉ values. Those are the highest,
    unless `low_is_bad`.

    References
    ----------
    Rockafellar and Uryasev, "Optimization of conditional value-at-risk", Journal of Risk 2(3), 2000.
    """
    histories = len(values)
    # Round-off in the mean would give a constant output a tiny deviation.
    std = float(values.std(ddof=1)) if np.ptp(values) else 0.0
    ordered = np.sort(values)
    p05, p50, p95 = np.percentile(ordered, (5, 50, 95)).tolist()
    tail_size = math.ceil(histories / _HISTORIES_PER_TAIL_HISTORY)
    tail = ordered[:tail_size] if low_is_bad else ordered[-tail_size:]
    return Statistics(
        mean=float(values.mean()),
        std_error=std / histories**0.5,
        p05=p05,
        p50=p50,
        p95=p95,
        std=std,
        worst_5_mean=float(tail.mean()),
        expected_mode=expected_mode,
    )


def paired_saving(reference_costs: FloatArray, costs: FloatArray) -> PairedSaving:
    """Return the statistics of the saving R - C, taken history by history.

    Var(R - C) = Var(R) + Var(C) - 2·Cov(R, C). Common random numbers make the covariance positive as a rule,
    so the saving has a smaller standard error than independent histories would give it.

    References
    ----------
    Law, Simulation Modeling and Analysis, McGraw-Hill: common random numbers, and paired comparisons.
    """
    savings = reference_costs - costs
    saves = savings > ROUND_OFF * np.abs(reference_costs)
    return PairedSaving(
        mean=float(savings.mean()),
        std_error=float(savings.std(ddof=1)) / len(savings) ** 0.5,
        probability=float(saves.mean()),
    )
