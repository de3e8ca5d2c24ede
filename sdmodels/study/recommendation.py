"""The one plan to recommend, among the scenarios and the optimiser's best plan.

The candidates are the strategies that reach the availability target and keep to the limits of [optimise].
They are ranked by the output of [optimise], or else by the cost. If inputs are uncertain, the mean over them
decides, since that is what will be paid on average.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sdmodels.arrays import BoolArray
from sdmodels.study.mode.choice import RANKING_ERRORS, ModeChoice
from sdmodels.study.outcomes import Outcome, eligible
from sdmodels.study.plan import Plan
from sdmodels.study.uncertainty_sample import UncertaintySample

# Two figures that differ by less than this share of their size are taken as equal.
ROUND_OFF = 1e-9


@dataclass(frozen=True, kw_only=True)
class Criterion:
    """The output by which plans are ranked, and the limits that they must keep to."""

    output: str
    sign: int  # 1 if less is better, and -1 if more is
    limits: Mapping[str, tuple[float, float]]  # the least and the most, by output

    def score(self, outcome: Outcome) -> float:
        """Return the output with the sign that makes less better."""
        return self.sign * outcome.outputs[self.output]

    def is_outside(self, output: str, values: ArrayLike) -> BoolArray:
        """Return where the values break the output's limits.

        Round-off is allowed for, since the optimiser often puts a plan right at a limit.
        """
        low, high = self.limits[output]
        is_below = np.less(values, low - ROUND_OFF * abs(low))
        is_above = np.greater(values, high + ROUND_OFF * abs(high))
        return is_below | is_above

    def broken_limits(self, outcome: Outcome) -> list[str]:
        """Return the outputs that are outside their limits."""
        return [name for name in self.limits if self.is_outside(name, outcome.outputs[name])]


@dataclass(frozen=True, kw_only=True)
class Recommendation:
    """The recommended plan, and how it stands against the others."""

    outcome: Outcome
    criterion: Criterion
    candidates: Sequence[Outcome]  # in the study's order, with the recommended plan among them
    compared: Sequence[Outcome]  # the candidates, and the strategies that break a limit and score worse too
    leader: (
        Outcome  # the best at the inputs' usual values; recommended unless the mean over them overturns it
    )
    means: Mapping[str, float]  # of the criterion's output over the uncertain inputs, by candidate
    tied: Sequence[Outcome]  # the candidates that equal the recommended plan but for round-off
    too_close: Sequence[Outcome]  # those that the histories cannot tell from it

    @property
    def rivals(self) -> list[Outcome]:
        """The other candidates, the best at the usual values first."""
        others = [candidate for candidate in self.candidates if candidate is not self.outcome]
        return sorted(others, key=self.criterion.score)


def cost_criterion(plan: Plan) -> Criterion | None:
    """Return the ranking by least cost, or None if no output is a cost."""
    if not plan.roles.cost:
        return None
    return Criterion(output=plan.roles.cost, sign=1, limits={})


def recommend(
    choice: ModeChoice, outcomes: Sequence[Outcome], criterion: Criterion, sample: UncertaintySample | None
) -> Recommendation | None:
    """Return the recommendation, or None if there is no candidate.

    The leader at the usual values of the inputs is recommended, unless another candidate's mean over the
    uncertain inputs is better by more than `RANKING_ERRORS` standard errors.
    """
    strategies = eligible(choice.plan, outcomes)
    candidates = [strategy for strategy in strategies if not criterion.broken_limits(strategy)]
    if not candidates:
        return None

    leader = _leader(choice, candidates, criterion)
    recommended = leader
    means = {}
    column = choice.plan.column(criterion.output)
    if sample:
        means = {candidate.case.name: sample.mean(candidate.case.name, column) for candidate in candidates}
        best_on_average = min(candidates, key=lambda candidate: criterion.sign * means[candidate.case.name])
        if sample.are_apart(best_on_average.case.name, leader.case.name, column):
            recommended = best_on_average

    tied = []
    too_close = []
    for candidate in candidates:
        if candidate is recommended:
            continue
        if sample and sample.are_apart(candidate.case.name, recommended.case.name, column):
            continue
        if _are_tied(criterion, candidate, recommended):
            tied.append(candidate)
        elif _are_within_noise(choice, criterion, candidate, recommended):
            too_close.append(candidate)

    # A strategy that wins only by breaking a limit would be an unfair comparison.
    compared = [
        strategy
        for strategy in strategies
        if not criterion.broken_limits(strategy) or criterion.score(strategy) > criterion.score(recommended)
    ]
    return Recommendation(
        outcome=recommended,
        criterion=criterion,
        candidates=candidates,
        compared=compared,
        leader=leader,
        means=means,
        tied=tied,
        too_close=too_close,
    )


def _leader(choice: ModeChoice, candidates: Sequence[Outcome], criterion: Criterion) -> Outcome:
    """Return the best at the usual values. The optimiser's plan must beat every scenario beyond noise."""
    best = min(candidates, key=criterion.score)
    scenarios = [candidate for candidate in candidates if candidate.case in choice.plan.cases]
    best_scenario = min(scenarios, key=criterion.score, default=best)
    if _are_tied(criterion, best, best_scenario) or _are_within_noise(choice, criterion, best, best_scenario):
        return best_scenario
    return best


def _are_tied(criterion: Criterion, first: Outcome, second: Outcome) -> bool:
    return math.isclose(criterion.score(first), criterion.score(second), rel_tol=ROUND_OFF)


def _are_within_noise(choice: ModeChoice, criterion: Criterion, first: Outcome, second: Outcome) -> bool:
    difference = abs(criterion.score(first) - criterion.score(second))
    std_error = choice.error_of_difference(first.case, second.case, choice.plan.outputs[criterion.output])
    return difference < RANKING_ERRORS * std_error
