"""MTBFs that scatter from unit to unit, after Hartman and others (NAVSEA, 1984)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.systems.analytic.decomposition import Layout
from sdmodels.systems.analytic.reliability import Reliability
from sdmodels.systems.file.schema import Scatter

_MOST_WORK = 2e10


@dataclass(frozen=True, eq=False)
class ReliabilitySpread:
    """The reliability at one time, over many systems."""

    time: float
    mean: float
    sd: float
    alpha: float
    beta: float
    share: float
    reached: float  # by that share of the systems
    reached_std_error: float
    reached_by_beta: float
    percentiles: FloatArray  # from the 0.5th to the 99.5th


def beta_by_moments(values: FloatArray) -> tuple[float, float]:
    """The beta law with the sample's mean and variance. NaN if there is none."""
    mean, variance = float(values.mean()), float(values.var(ddof=1))
    size = mean * (1 - mean) / variance - 1 if variance > 1e-30 else -1
    return (mean * size, (1 - mean) * size) if size > 0 else (math.nan, math.nan)


def check_scatter(layout: Layout, settings: Scatter, times: int) -> None:
    if layout.series is None or layout.model.period_starts:
        raise InputError(
            "an MTBF that scatters needs a system whose reliability is exact, with no block fed by a study. "
            "Use exponential laws wherever blocks are repaired or stand by, and no planned outages."
        )
    chains = [*layout.series.chains, *filter(None, map(layout.chains.get, layout.series.unrepaired))]
    work = times * (10 * len(layout.bdd.level) + sum(5 * len(one.start) ** 3 + 2000 for one in chains))
    if settings.samples * work > _MOST_WORK:
        fewer = int(_MOST_WORK / work)
        advice = (
            f"Set samples under [scatter] to {fewer:,} or fewer" if fewer >= 100 else "Simplify the system"
        )
        raise InputError(
            f"solving {settings.samples:,} such systems is too much work. {advice}, or ask for fewer times."
        )


def spreads_of(
    layout: Layout, reliability: Reliability, settings: Scatter, times: Sequence[float], seed: int
) -> list[ReliabilitySpread]:
    random, count, tail = np.random.default_rng([seed, 3]), settings.samples, 1 - settings.share
    rates = {}
    for number, block in enumerate(layout.model.blocks):
        if block.mtbf:
            mean, sd = block.mtbf
            rates[number] = 1 / np.maximum(random.gamma((mean / sd) ** 2, sd**2 / mean, count), 1e-12 * mean)
    found = []
    for time in times:
        values = reliability.of_units(rates, time)
        alpha, beta = beta_by_moments(values)
        # One standard error of the rank, on each side, gives that of the percentile.
        step = math.sqrt(tail * (1 - tail) / count)
        low, reached, high = np.quantile(values, np.clip([tail - step, tail, tail + step], 0, 1))
        by_beta, curve = (
            float(special.betaincinv(alpha, beta, tail)),
            np.quantile(values, np.linspace(0.005, 0.995, 199)),
        )
        found.append(
            ReliabilitySpread(
                time,
                values.mean(),
                values.std(ddof=1),
                alpha,
                beta,
                settings.share,
                reached,
                (high - low) / 2,
                by_beta,
                curve,
            )
        )
    return found
