"""The distribution of a system's reliability when MTBFs vary from unit to unit: the file's `scatter`.

Each unit has an exponential life. Its MTBF is drawn from a gamma law with the given mean m and standard
deviation s, which has the shape (m/s)² and the scale s²/m. Many systems are drawn, the reliability of each is
solved exactly, and a beta law is fitted to those reliabilities by the method of moments.

References
----------
Hartman and others, Naval Sea Systems Command (NAVSEA), 1984, for the model. We know it only second-hand.
Johnson, Kotz and Balakrishnan, Continuous Univariate Distributions, 2nd edition, Wiley, 1994 and 1995, for
the moments of the gamma and beta laws.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.systems.analytic.decomposition import Decomposition
from sdmodels.systems.analytic.reliability import ReliabilitySolver
from sdmodels.systems.file.schema import FEWEST_SAMPLES, Scatter
from sdmodels.systems.model import SystemModel

_RANDOM_STREAM = 3  # the simulations of histories use streams 0 to 2 of the same seed
_SMALLEST_MTBF = 1e-12  # as a share of the mean. A gamma law of small shape can draw zero
_LEAST_VARIANCE = 1e-30  # below this, the reliabilities differ only by round-off
_CHART_PROBABILITIES = np.linspace(0.005, 0.995, 199)

# Rough counts of the operations for one sample at one time, and the limit on their total.
_WORK_PER_BDD_NODE = 10
_WORK_PER_CHAIN = 2000
_WORK_PER_CUBED_STATE = 5
_MOST_WORK = 2e10


@dataclass(frozen=True, eq=False)
class ReliabilitySpread:
    """The distribution of the reliability at one time, over the sampled systems.

    Attributes
    ----------
    time : in the file's unit.
    mean, sd : the sample's mean and standard deviation.
    alpha, beta : the parameters of the beta law with those moments, or NaN if there is none.
    share, reached : this share of the systems has a reliability of at least `reached`.
    reached_std_error : the standard error of that quantile.
    reached_by_beta : the same quantile of the beta law.
    percentiles : the sample's percentiles from the 0.5th to the 99.5th, in steps of 0.5.
    """

    time: float
    mean: float
    sd: float
    alpha: float
    beta: float
    share: float
    reached: float
    reached_std_error: float
    reached_by_beta: float
    percentiles: FloatArray


def beta_by_moments(values: FloatArray) -> tuple[float, float]:
    """The parameters of the beta law with the sample's mean m and variance v, or NaN if there is none.

    α = m·n and β = (1 - m)·n, where n = m(1 - m)/v - 1.
    """
    mean = float(values.mean())
    variance = float(values.var(ddof=1))
    if variance > _LEAST_VARIANCE:
        concentration = mean * (1 - mean) / variance - 1
        if concentration > 0:
            return mean * concentration, (1 - mean) * concentration
    return math.nan, math.nan


def check_scatter(decomposition: Decomposition, settings: Scatter, time_count: int) -> None:
    """Refuse a system whose samples cannot be solved exactly, or would take too long."""
    series = decomposition.series
    if series is None or decomposition.model.period_starts:
        raise InputError(
            "an MTBF that varies from unit to unit needs a system whose reliability is exact, with no "
            "block that takes its rates from a study. Use exponential laws wherever blocks are repaired or "
            "stand by, and no planned outages."
        )
    spaces = [*series.absorbing_chains, *map(decomposition.state_spaces.get, series.unrepaired)]
    chain_work = sum(_WORK_PER_CUBED_STATE * space.size**3 + _WORK_PER_CHAIN for space in spaces if space)
    work_per_sample = time_count * (_WORK_PER_BDD_NODE * len(decomposition.bdd.level) + chain_work)
    if settings.samples * work_per_sample <= _MOST_WORK:
        return
    most_samples = int(_MOST_WORK / work_per_sample)
    advice = "Simplify the system"
    if most_samples >= FEWEST_SAMPLES:
        advice = f"Set samples under [scatter] to {most_samples:,} or fewer"
    raise InputError(
        f"solving {settings.samples:,} such systems is too much work. {advice}, or ask for fewer times."
    )


def reliability_spreads(
    model: SystemModel, solver: ReliabilitySolver, settings: Scatter, times: Sequence[float], seed: int
) -> list[ReliabilitySpread]:
    """The distribution of the reliability at each time. The same sampled systems serve all times."""
    failure_rates = _draw_failure_rates(model, settings.samples, seed)
    return [_summarise(solver.of_samples(failure_rates, time), time, settings) for time in times]


def _draw_failure_rates(model: SystemModel, samples: int, seed: int) -> dict[int, FloatArray]:
    random = np.random.default_rng([seed, _RANDOM_STREAM])
    failure_rates = {}
    for number, block in enumerate(model.blocks):
        if block.mtbf:
            mean, sd = block.mtbf
            mtbfs = random.gamma(shape=(mean / sd) ** 2, scale=sd**2 / mean, size=samples)
            failure_rates[number] = 1 / np.maximum(mtbfs, _SMALLEST_MTBF * mean)
    return failure_rates


def _summarise(reliabilities: FloatArray, time: float, settings: Scatter) -> ReliabilitySpread:
    alpha, beta = beta_by_moments(reliabilities)
    tail = 1 - settings.share
    # The share of a sample below a quantile is binomial. One standard error of that share on each side spans
    # two standard errors of the quantile.
    tail_error = math.sqrt(tail * (1 - tail) / settings.samples)
    levels = np.clip([tail - tail_error, tail, tail + tail_error], 0, 1)
    low, reached, high = np.quantile(reliabilities, levels)
    return ReliabilitySpread(
        time=time,
        mean=reliabilities.mean(),
        sd=reliabilities.std(ddof=1),
        alpha=alpha,
        beta=beta,
        share=settings.share,
        reached=reached,
        reached_std_error=(high - low) / 2,
        reached_by_beta=float(special.betaincinv(alpha, beta, tail)),
        percentiles=np.quantile(reliabilities, _CHART_PROBABILITIES),
    )
