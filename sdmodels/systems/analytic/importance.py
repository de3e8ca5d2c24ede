"""Which blocks and cuts matter most."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.systems.analytic.decomposition import Layout
from sdmodels.systems.analytic.shannon import IndependentGroup, Weighing
from sdmodels.systems.estimate import Estimate, Estimates, Method
from sdmodels.systems.structure.cut_sets import SetListing


@dataclass(frozen=True)
class Importance:
    """`blocks` has a value for each block, under three names.

    "birnbaum" is the chance that the block's state decides the system's. "fussell_vesely" is the chance,
    given that the system is down, that a minimal cut with this block is down. "unavailability" is its own.
    A block that never fails has no Birnbaum importance, since it cannot be improved.
    """

    basis: str  # "long run", "last time" or "average"
    blocks: Estimates
    cuts: Estimate  # the chance that each listed cut is down


def importance_of(
    layout: Layout,
    cuts: SetListing,
    groups: Sequence[IndependentGroup],
    chances: Sequence[FloatArray],
    basis: str,
    method: Method,
) -> Importance:
    """If simulated, `chances` have a column for each of several equal batches of runs."""
    weighing = Weighing(layout.bdd, groups)
    system = weighing(chances)[1]
    own = np.full((len(layout.model.blocks), len(system)), np.nan)
    for group, one in zip(groups, chances, strict=True):
        own[list(group.blocks)] = group.patterns.T @ one

    def estimate(batches: FloatArray, whole: FloatArray | None = None) -> Estimate:
        divisor = np.ones(len(system)) if whole is None else whole
        with np.errstate(invalid="ignore", divide="ignore"):
            value = batches.sum(axis=1) / divisor.sum()
            if method != "simulated":
                return Estimate(value, method)
            spread = (batches - value[:, np.newaxis] * divisor).std(axis=1, ddof=1)
            return Estimate(value, method, spread / divisor.mean() / len(system) ** 0.5)

    perfect = sorted(layout.model.perfect)
    own[perfect] = 0
    birnbaum = weighing.decisive(chances)
    birnbaum[perfect] = np.nan
    through = np.full_like(own, np.nan)
    for block, diagram in (layout.cuts.through_each_block or {}).items():
        used = [at for at, group in enumerate(groups) if not diagram.blocks.isdisjoint(group.blocks)] or [0]
        through[block] = Weighing(diagram, [groups[at] for at in used])([chances[at] for at in used])[1]
    blocks = {
        "unavailability": estimate(own),
        "birnbaum": estimate(birnbaum),
        "fussell_vesely": estimate(through, system),
    }
    return Importance(basis, blocks, estimate(_cut_chances(cuts, groups, chances)))


def _cut_chances(
    cuts: SetListing, groups: Sequence[IndependentGroup], chances: Sequence[FloatArray]
) -> FloatArray:
    places = {
        block: (at, column) for at, group in enumerate(groups) for column, block in enumerate(group.blocks)
    }
    known: dict[tuple[int, ...], FloatArray] = {}

    def all_down(at: int, columns: list[int]) -> FloatArray:
        if (key := (at, *columns)) not in known:
            known[key] = groups[at].patterns[:, columns].all(axis=1) @ chances[at]
        return known[key]

    found = []
    for cut in cuts.listed:
        members: dict[int, list[int]] = {}
        for at, column in map(places.__getitem__, cut):
            members.setdefault(at, []).append(column)
        found.append(prod(all_down(*one) for one in members.items()))
    return np.array(found).reshape(len(found), chances[0].shape[1])
