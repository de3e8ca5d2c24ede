"""Planned outages that a study feeds to a block, as states of a Markov chain.

Planned work waits until the block and its partners, the blocks that share a minimal cut set with it, are all
in service. A partner can still fail once the work has begun. For two units, this gives the usual overlap of a
forced outage with a maintenance outage: a frequency of λ₁"·λ₂·r₁" + λ₂"·λ₁·r₂", where " marks maintenance.

Work that has to wait is postponed, not dropped. So the rate at which it starts, while it may, is the study's
rate divided by the share of the year in which it may.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg, optimize

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, listing
from sdmodels.lifetimes.laws import Law
from sdmodels.systems.analytic.decomposition import Layout
from sdmodels.systems.lives import PiecewiseExponential, mean_of
from sdmodels.systems.model import BlockModel, PlannedWork, SystemModel

_LEAST_FREE_SHARE = 0.05  # of a year. With less time in which to start, the work does not fit


def with_partners(layout: Layout) -> SystemModel:
    """If the cut sets are too many to follow, every other block counts as a partner."""
    through = layout.cuts.through_each_block
    blocks = []
    for number, block in enumerate(layout.model.blocks):
        partners = layout.failing.blocks if through is None else through[number].blocks
        blocks.append(replace(block, partners=tuple(sorted(partners - {number}))) if block.work else block)
    return replace(layout.model, blocks=tuple(blocks))


def with_postponement(model: SystemModel, end: float) -> SystemModel:
    """Turns the study's rates of planned outages into those at which they start while they may."""
    blocks = []
    for number, block in enumerate(model.blocks):
        if block.work:
            together = [model.blocks[one] for one in (number, *block.partners)]
            edges = np.append(model.period_starts, end)
            shares = _free_of_work(together, edges) * _free_of_repair(model, together, edges)
            block = replace(block, work=tuple(_raised(work, shares) for work in block.work))
        blocks.append(block)
    return replace(model, blocks=tuple(blocks))


def _raised(work: PlannedWork, shares: FloatArray) -> PlannedWork:
    return replace(
        work, start=PiecewiseExponential(work.start.starts, tuple((work.start.rates / shares).tolist()))
    )


def _free_of_repair(model: SystemModel, blocks: Sequence[BlockModel], edges: FloatArray) -> FloatArray:
    """In each year, the product of the steady-state availabilities MTTF / (MTTF + MTTR).

    Outages by the calendar take their share of the time too.
    """

    def rate(law: Law) -> FloatArray | float:
        if isinstance(law, PiecewiseExponential):
            return law.hazard(edges[1:])
        return 1 / mean_of(law)

    shares = np.ones(len(edges) - 1)
    for block in blocks:
        if block.repair and not block.standby:
            life = model.average_life(block)
            if isinstance(block.life, PiecewiseExponential) and not isinstance(life, PiecewiseExponential):
                life = block.life
            shares /= 1 + rate(life) / rate(block.repair)
        if block.planned:
            shares *= 1 - block.planned.duration / block.planned.every
    return shares


def _free_of_work(blocks: Sequence[BlockModel], edges: FloatArray) -> FloatArray:
    """In each year, the share of the time in which none of these blocks is in a planned outage."""
    kinds = [work for block in blocks for work in block.work]
    starting = np.array([work.start.rates for work in kinds]).T
    ending = np.array([work.end.rates for work in kinds]).T
    lengths = np.diff(edges)
    state = np.eye(len(kinds) + 1)[0]  # free, and then each kind of work
    shares = np.ones(len(lengths))
    for year, length in enumerate(lengths):
        arguments = state, starting[year] * length, ending[year] * length
        if starting[year].any():
            if _excess(_LEAST_FREE_SHARE, *arguments) < 0:
                raise InputError(
                    f"the planned outages of {listing(block.name for block in blocks if block.work)} do not "
                    f"fit into year {year + 1} one after the other. Check their durations and units."
                )
            if _excess(1, *arguments) < 0:
                shares[year] = optimize.brentq(_excess, _LEAST_FREE_SHARE, 1, args=arguments)
        state, _ = _through_year(shares[year], *arguments)
    return shares


def _excess(share: float, state: FloatArray, starting: FloatArray, ending: FloatArray) -> float:
    return _through_year(share, state, starting, ending)[1] - share


def _through_year(
    share: float, state: FloatArray, starting: FloatArray, ending: FloatArray
) -> tuple[FloatArray, float]:
    """The state probabilities at the end of a period of length 1, and the time spent free of work."""
    size = len(state)
    generator = np.zeros((size + 1, size + 1))
    generator[0, 1:size] = starting / share
    generator[1:size, 0] = ending
    generator -= np.diag(generator.sum(axis=1))
    generator[0, size] = 1  # the last column integrates the probability of being free
    after = np.append(state, 0) @ linalg.expm(generator)
    return after[:size], float(after[size])
