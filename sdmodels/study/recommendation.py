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
from sdmodels.study.mode.choice import APART, ModeChoice
from sdmodels.study.outcomes import Outcome, eligible
from sdmodels.study.plan import Plan
from sdmodels.study.uncertainty_sample import UncertaintySample

# Two figures that differ by less than this share of their size are taken as equal.
ROUND_OFF = 1e-9


@dataclass(frozen=True)
class Criterion:
    """The output by which plans are ranked, and the limits that they must keep to."""

    output: str
    sign: int  # 1 if less is better, and -1 if more is
    limits: Mapping[str, tuple[float, float]]  # by output

    def score(self, outcome: Outcome) -> float:
        """Less is better."""
        return self.sign * outcome.outputs[self.output]

    def is_outside(self, output: str, values: ArrayLike) -> BoolArray:
        """A plan that the optimiser has put right at a limit must not break it by round-off."""
        low, high = self.limits[output]
        return np.less(values, low - ROUND_OFF * abs(low)) | np.greater(values, high + ROUND_OFF * abs(high))

    def broken_limits(self, outcome: Outcome) -> list[str]:
        return [name for name in self.limits if self.is_outside(name, outcome.outputs[name])]


@dataclass(frozen=True)
class Recommendation:
    outcome: Outcome
    criterion: Criterion
    candidates: Sequence[Outcome]  # in the study's order, this one among them
    compared: Sequence[Outcome]  # those, and the strategies that are outside the limits and no better either
    leader: Outcome  # at the usual values of the inputs; the same, unless the uncertain inputs overturn it
    means: Mapping[str, float]  # of the criterion over the uncertain inputs, by scenario
    tied: Sequence[Outcome]
    too_close: Sequence[Outcome]  # those from which the histories cannot tell it apart

    @property
    def rivals(self) -> list[Outcome]:
        """The other candidates, the best at the usual values first."""
        return sorted((one for one in self.candidates if one is not self.outcome), key=self.criterion.score)


def cost_criterion(plan: Plan) -> Criterion | None:
    """Return the ranking by least cost, or None if no output is a cost."""
    if not plan.roles.cost:
        return None
    return Criterion(output=plan.roles.cost, sign=1, limits={})


def recommend(
    choice: ModeChoice, outcomes: Sequence[Outcome], criterion: Criterion, spread: UncertaintySample | None
) -> Recommendation | None:
    """A plan gives way to another only if it is beaten beyond noise. A scenario goes before the best plan."""
    plan, quantity = choice.plan, choice.plan.outputs[criterion.output]
    strategies = eligible(plan, outcomes)
    candidates = [one for one in strategies if not criterion.broken_limits(one)]
    if not candidates:
        return None

    def is_tied(one: Outcome, other: Outcome) -> bool:
        return math.isclose(criterion.score(one), criterion.score(other), rel_tol=ROUND_OFF)

    def is_too_close(one: Outcome, other: Outcome) -> bool:
        lead = abs(criterion.score(one) - criterion.score(other))
        return lead < APART * choice.error_of_difference(one.case, other.case, quantity)

    leader = min(candidates, key=criterion.score)
    scenario = min((one for one in candidates if one.case in plan.cases), key=criterion.score, default=leader)
    if is_tied(leader, scenario) or is_too_close(leader, scenario):
        leader = scenario
    chosen, means = leader, {}
    if spread:
        column = plan.column(criterion.output)
        means = {one.case.name: spread.mean(one.case.name, column) for one in candidates}
        on_average = min(candidates, key=lambda one: criterion.sign * means[one.case.name])
        if spread.are_apart(on_average.case.name, leader.case.name, column):
            chosen = on_average
    others = [one for one in candidates if one is not chosen]
    if spread:
        others = [one for one in others if not spread.are_apart(one.case.name, chosen.case.name, column)]
    tied = [one for one in others if is_tied(one, chosen)]
    return Recommendation(
        outcome=chosen,
        criterion=criterion,
        candidates=candidates,
        compared=[
            one
            for one in strategies
            if not criterion.broken_limits(one) or criterion.score(one) > criterion.score(chosen)
        ],
        leader=leader,
        means=means,
        tied=tied,
        too_close=[one for one in others if not is_tied(one, chosen) and is_too_close(one, chosen)],
    )
