"""Importance measures: which blocks and minimal cut sets matter most.

With Q for the system's unavailability:

    Birnbaum        I_B(i)  = Q(block i down) - Q(block i up)
    Fussell-Vesely  I_FV(i) = P(some minimal cut set that contains block i is down) / Q

The numerator of I_FV is the exact probability of that union, from a BDD. It is not the rare-event
approximation, which sums the cut sets' probabilities.

References
----------
Rausand and Høyland, System Reliability Theory, 2nd edition, Wiley, 2004: component importance.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import prod

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.systems.analytic.decomposition import Decomposition
from sdmodels.systems.analytic.shannon import DOWN, BDDEvaluator, IndependentGroup
from sdmodels.systems.estimate import Estimate, Estimates, Method
from sdmodels.systems.structure.cut_sets import SetListing


@dataclass(frozen=True)
class Importance:
    """The importance measures of one system.

    Attributes
    ----------
    basis : when they hold: "long run" (the steady state), "last time", or "average" up to the last time.
    blocks : "unavailability", "birnbaum" and "fussell_vesely", each with a value for every block. A block
        that never fails has no Birnbaum importance, since it cannot be improved.
    cuts : for each listed minimal cut set, the probability that all its blocks are down.
    """

    basis: str
    blocks: Estimates
    cuts: Estimate


def importance_of(
    decomposition: Decomposition,
    cut_sets: SetListing,
    groups: Sequence[IndependentGroup],
    probabilities: Sequence[FloatArray],
    basis: str,
    method: Method,
) -> Importance:
    """The importance measures, from the probabilities of each group's patterns.

    `probabilities` has an array for each group, with a row for each pattern. It has a single column if it is
    analytic, and a column for each of several equal batches of histories if it is simulated.
    """
    evaluator = BDDEvaluator(decomposition.bdd, groups)
    system_unavailability = evaluator.evaluate(probabilities)[DOWN]
    perfect = sorted(decomposition.model.perfect)

    unavailability = np.full((len(decomposition.model.blocks), len(system_unavailability)), np.nan)
    for group, of_group in zip(groups, probabilities, strict=True):
        unavailability[list(group.blocks)] = group.patterns.T @ of_group
    unavailability[perfect] = 0

    birnbaum = evaluator.birnbaum(probabilities)
    birnbaum[perfect] = np.nan

    numerators = _fussell_vesely_numerators(decomposition, groups, probabilities)
    unit = np.ones(len(system_unavailability))
    blocks = {
        "unavailability": _ratio_estimate(unavailability, unit, method),
        "birnbaum": _ratio_estimate(birnbaum, unit, method),
        "fussell_vesely": _ratio_estimate(numerators, system_unavailability, method),
    }
    cuts = _ratio_estimate(_cut_set_probabilities(cut_sets, groups, probabilities), unit, method)
    return Importance(basis=basis, blocks=blocks, cuts=cuts)


def _ratio_estimate(numerators: FloatArray, denominators: FloatArray, method: Method) -> Estimate:
    """The ratio r = Σy / Σx over n batches, for each row of `numerators`.

    If it is simulated, the delta method gives the standard error sd(y - r·x) / (mean(x) √n).
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = numerators.sum(axis=1) / denominators.sum()
        if method != "simulated":
            return Estimate(ratios, method)
        residuals = numerators - ratios[:, np.newaxis] * denominators
        std_errors = residuals.std(axis=1, ddof=1) / denominators.mean() / len(denominators) ** 0.5
        return Estimate(value=ratios, method=method, std_error=std_errors)


def _fussell_vesely_numerators(
    decomposition: Decomposition, groups: Sequence[IndependentGroup], probabilities: Sequence[FloatArray]
) -> FloatArray:
    """For each block, the probability that a minimal cut set with it is down. NaN if there are too many."""
    numerators = np.full((len(decomposition.model.blocks), probabilities[0].shape[1]), np.nan)
    for block, bdd in (decomposition.cut_sets.bdds_by_block or {}).items():
        relevant = [index for index, group in enumerate(groups) if not bdd.blocks.isdisjoint(group.blocks)]
        if not relevant:
            relevant = [0]  # the block is in no cut set, but the evaluator needs a group for its shape
        evaluator = BDDEvaluator(bdd, [groups[index] for index in relevant])
        numerators[block] = evaluator.evaluate([probabilities[index] for index in relevant])[DOWN]
    return numerators


def _cut_set_probabilities(
    cut_sets: SetListing, groups: Sequence[IndependentGroup], probabilities: Sequence[FloatArray]
) -> FloatArray:
    """For each listed cut set, the product over the groups of P(all its blocks in that group are down)."""
    group_and_column = {
        block: (index, column)
        for index, group in enumerate(groups)
        for column, block in enumerate(group.blocks)
    }

    @cache
    def all_down(index: int, columns: tuple[int, ...]) -> FloatArray:
        return np.asarray(groups[index].patterns[:, list(columns)].all(axis=1) @ probabilities[index])

    rows = []
    for cut_set in cut_sets.listed:
        columns_by_group: dict[int, list[int]] = defaultdict(list)
        for block in cut_set:
            index, column = group_and_column[block]
            columns_by_group[index].append(column)
        rows.append(prod(all_down(index, tuple(columns)) for index, columns in columns_by_group.items()))
    return np.array(rows).reshape(len(rows), probabilities[0].shape[1])
