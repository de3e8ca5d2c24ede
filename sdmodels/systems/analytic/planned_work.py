"""Planned outages that a study gives a block, as states of a Markov chain.

Planned work waits until the block and its partners, the blocks that share a minimal cut set with it, are all
in service. A partner can still fail once the work has begun. For two units, this gives the usual overlap of a
forced outage with a maintenance outage: a frequency of λ₁"·λ₂·r₁" + λ₂"·λ₁·r₂", where λ is an outage rate, r
is a mean duration, and " marks maintenance.

Work that has to wait is postponed, not dropped. So the rate at which it starts, while it may, is the study's
rate divided by the share of the year in which it may. This correction is our own.

References
----------
Billinton and Allan, Reliability Evaluation of Power Systems, 2nd edition, Plenum, 1996: scheduled maintenance
in parallel networks.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg, optimize

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, listing
from sdmodels.lifetimes.laws import Law
from sdmodels.systems.analytic.decomposition import Decomposition
from sdmodels.systems.lives import PiecewiseExponential
from sdmodels.systems.model import BlockModel, PlannedWork, SystemModel

_LEAST_FREE_SHARE = 0.05  # of a year. With less time in which to start, the work does not fit


def with_partners(decomposition: Decomposition) -> SystemModel:
    """The system with the partners of each block that has planned work.

    If the minimal cut sets are too many to follow, every other block that can fail counts as a partner.
    """
    bdds_by_block = decomposition.cut_sets.bdds_by_block
    blocks = []
    for number, block in enumerate(decomposition.model.blocks):
        if block.work:
            bdd = decomposition.bdd_without_perfect if bdds_by_block is None else bdds_by_block[number]
            block = replace(block, partners=tuple(sorted(bdd.blocks - {number})))
        blocks.append(block)
    return replace(decomposition.model, blocks=tuple(blocks))


def with_postponement(model: SystemModel, end: float) -> SystemModel:
    """Turn the study's rates of planned outages into the rates at which they start while they may."""
    edges = np.append(model.period_starts, end)
    blocks = []
    for block in model.blocks:
        if block.work:
            involved = [block, *(model.blocks[partner] for partner in block.partners)]
            shares = _share_free_of_work(involved, edges) * _share_free_of_repair(model, involved, edges)
            block = replace(block, work=tuple(_with_raised_start(work, shares) for work in block.work))
        blocks.append(block)
    return replace(model, blocks=tuple(blocks))


def _with_raised_start(work: PlannedWork, free_shares: FloatArray) -> PlannedWork:
    rates = work.start.rates / free_shares
    return replace(work, start=PiecewiseExponential(starts=work.start.starts, rates=tuple(rates.tolist())))


def _share_free_of_repair(model: SystemModel, blocks: Sequence[BlockModel], edges: FloatArray) -> FloatArray:
    """In each year, the product of the steady-state availabilities MTTF / (MTTF + MTTR).

    Outages by the calendar take their share of the time too.
    """

    def mean_rate(law: Law) -> FloatArray | float:
        if isinstance(law, PiecewiseExponential):
            return law.hazard(edges[1:])
        return 1 / law.mean_life()

    shares = np.ones(len(edges) - 1)
    for block in blocks:
        if block.repair and not block.standby:
            life = model.average_life(block)
            # Yearly rates mixed with an ageing storm life have no yearly mean, so the storms are left out.
            if isinstance(block.life, PiecewiseExponential) and not isinstance(life, PiecewiseExponential):
                life = block.life
            shares /= 1 + mean_rate(life) / mean_rate(block.repair)
        if block.planned:
            shares *= 1 - block.planned.duration / block.planned.every
    return shares


def _share_free_of_work(blocks: Sequence[BlockModel], edges: FloatArray) -> FloatArray:
    """In each year, the share of the time in which none of these blocks is in a planned outage.

    The share s depends on the raised start rates, which are the study's divided by s. So it is the root of
    free(s) = s, where free(s) comes from a Markov chain with a free state and a state for each kind of work.
    """
    kinds = [work for block in blocks for work in block.work]
    start_rates = np.array([work.start.rates for work in kinds]).T
    end_rates = np.array([work.end.rates for work in kinds]).T
    lengths = np.diff(edges)
    probabilities = np.eye(len(kinds) + 1)[0]  # free at first
    shares = np.ones(len(lengths))
    for year, length in enumerate(lengths):
        chain = probabilities, start_rates[year] * length, end_rates[year] * length
        if start_rates[year].any():
            if _residual(_LEAST_FREE_SHARE, *chain) < 0:
                raise InputError(
                    f"the planned outages of {listing(block.name for block in blocks if block.work)} do not "
                    f"fit into year {year + 1} one after the other. Check their durations and units."
                )
            if _residual(1, *chain) < 0:
                shares[year] = optimize.brentq(_residual, _LEAST_FREE_SHARE, 1, args=chain)
        probabilities, _ = _solve_year(shares[year], *chain)
    return shares


def _residual(share: float, initial: FloatArray, start_rates: FloatArray, end_rates: FloatArray) -> float:
    """free(s) - s."""
    _, free_time = _solve_year(share, initial, start_rates, end_rates)
    return free_time - share


def _solve_year(
    share: float, initial: FloatArray, start_rates: FloatArray, end_rates: FloatArray
) -> tuple[FloatArray, float]:
    """The state probabilities at the end of a period of length 1, and the time spent free of work."""
    size = len(initial)
    generator = np.zeros((size + 1, size + 1))
    generator[0, 1:size] = start_rates / share
    generator[1:size, 0] = end_rates
    generator -= np.diag(generator.sum(axis=1))
    generator[0, size] = 1  # the last column integrates the probability of being free
    final = np.append(initial, 0) @ linalg.expm(generator)
    return final[:size], float(final[size])
