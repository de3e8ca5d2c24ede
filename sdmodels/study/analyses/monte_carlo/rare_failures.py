"""Finds the failures that are too rare for the histories, and so explain why a Monte Carlo mean is off.

Plain Monte Carlo that meets a costly failure a few times or never gets both the mean and its standard error
wrong. Importance sampling meets every kind of failure often, and so can measure what each adds to the mean of
an output Y. This diagnostic is our own. If F is the event that a history has a failure of a given kind, that
kind adds

    E[Y] - E[Y | not F] = P(F)·(E[Y | F] - E[Y | not F])
"""

from collections.abc import Mapping

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.simulator import Stream
from sdmodels.study.outcomes import Outcome

# A kind of failure is rare if all the histories together are expected to hold fewer than this.
_MIN_EXPECTED_FAILURES = 10
_IMPORTANCE_SAMPLED_HISTORIES = 4096
# The rare failures explain a shortfall if together they add at least this share of it.
_MIN_EXPLAINED_SHARE = 0.5
# Counts of failures are floats, so they are compared with a value between none and one.
_HALF_A_FAILURE = 0.5


def explaining_failures(
    choice: ModeChoice, outcome: Outcome, runs: int, shortfalls: Mapping[str, float]
) -> dict[str, list[str]]:
    """Return, for each output whose shortfall they explain, the rare failures as "component, class".

    Parameters
    ----------
    runs : the number of plain Monte Carlo histories.
    shortfalls : by output, the mean that the study reports less the mean of those histories.
    """
    kinds = list(outcome.failures)
    rare_kinds = [kind for kind, mean in outcome.failures.items() if 0 < mean * runs < _MIN_EXPECTED_FAILURES]
    if not (rare_kinds and shortfalls):
        return {}

    outputs = [choice.plan.outputs[name] for name in shortfalls]
    numbers = np.arange(_IMPORTANCE_SAMPLED_HISTORIES)
    histories = choice.simulator.histories(outcome.case, {}, Stream.RETEST, numbers, outputs)
    weights = histories.likelihood_ratios / histories.likelihood_ratios.sum()
    shares_by_kind = {}  # each has an entry per shortfall
    for kind in rare_kinds:
        occurs = histories.failures[:, kinds.index(kind)] > _HALF_A_FAILURE
        added = _added_to_mean(histories.values, weights, occurs)
        shares_by_kind[", ".join(kind)] = added / list(shortfalls.values())

    # A kind is named if it adds at least half of an equal part of what must be explained.
    min_named_share = _MIN_EXPLAINED_SHARE / len(shares_by_kind) / 2
    by_output = {}
    for column, output in enumerate(shortfalls):
        shares = {name: kind_shares[column] for name, kind_shares in shares_by_kind.items()}
        if sum(shares.values()) >= _MIN_EXPLAINED_SHARE:
            by_output[output] = [name for name, share in shares.items() if share >= min_named_share]
    return by_output


def _added_to_mean(values: FloatArray, weights: FloatArray, occurs: BoolArray) -> FloatArray:
    """Return E[Y] - E[Y | not F] for each column of values, given weights that sum to one."""
    mean_without = np.average(values[~occurs], axis=0, weights=weights[~occurs])
    return np.asarray(weights[occurs] @ (values[occurs] - mean_without))
