"""Which plan is the cheapest at each of some values of an input, and how clearly.

"Cheapest" stands for the best by the contest's criterion, among the plans that keep to its limits. Of plans
that tie, it is the one that the study lists first.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IndexArray
from sdmodels.study.analyses.tornado.evaluator import RowEstimates
from sdmodels.study.plan import Plan
from sdmodels.study.recommendation import ROUND_OFF, Criterion
from sdmodels.study.scenarios import Case

# In place of the position of the cheapest plan: no plan keeps to the limits, or a run failed.
NO_PLAN = -1
UNKNOWN = -2
# Two costs tie if they differ by less than this share of their size.
_TIE_TOLERANCE = 1e-11
# A simulated lead counts if it has this many standard errors. Many values are tested, so 3 would be too few.
CLEAR_ERRORS = 4


@dataclass(frozen=True, kw_only=True)
class OutputLimit:
    """One side of what a plan must keep to: sign·(output - bound) >= 0."""

    output: str
    sign: int
    bound: float
    is_target: bool  # whether it is the availability target, and not a limit of [optimise]


@dataclass(frozen=True, kw_only=True)
class Contest:
    """Some plans, and the rule by which one of them is chosen."""

    cases: Sequence[Case]
    criterion: Criterion
    limits: Sequence[OutputLimit]
    leader: str | None  # the plan that the study chose at the usual values, if it made this choice

    @property
    def outputs(self) -> list[str]:
        return [self.criterion.output, *(limit.output for limit in self.limits)]


def limits_of_choice(plan: Plan, criterion: Criterion) -> list[OutputLimit]:
    """The availability target and the criterion's limits, with the round-off that a recommendation allows."""
    limits = []
    roles = plan.roles
    if roles.target is not None and roles.availability:
        limits.append(
            OutputLimit(output=roles.availability, sign=1, bound=roles.min_availability, is_target=True)
        )
    for output, bounds in criterion.limits.items():
        for sign, bound in zip((1, -1), bounds, strict=True):
            if np.isfinite(bound):
                allowed = bound - sign * ROUND_OFF * abs(bound)
                limits.append(OutputLimit(output=output, sign=sign, bound=allowed, is_target=False))
    return limits


@dataclass(frozen=True, kw_only=True)
class Standings:
    """The plans of a contest at some points. The first axis of each array is the point.

    Attributes
    ----------
    scores : by plan, the criterion's output with the sign that makes less better.
    slacks : by plan and limit, how far the plan is inside it.
    lead_errors : by two plans, the standard error of the difference of their scores.
    slack_errors : the standard errors of the slacks.
    """

    scores: FloatArray
    slacks: FloatArray
    lead_errors: FloatArray
    slack_errors: FloatArray

    def joined(self, other: "Standings", order: IndexArray) -> "Standings":
        """These points and then the other's, rearranged in this order."""
        names = [field.name for field in fields(self)]
        return Standings(
            **{name: np.concatenate([getattr(self, name), getattr(other, name)])[order] for name in names}
        )

    @cached_property
    def is_eligible(self) -> BoolArray:
        return np.asarray((self.slacks >= 0).all(axis=2))

    @cached_property
    def least(self) -> FloatArray:
        """The best score of an eligible plan at each point, or infinity."""
        return np.asarray(np.where(self.is_eligible, self.scores, np.inf).min(axis=1))

    @cached_property
    def tie_widths(self) -> FloatArray:
        return _TIE_TOLERANCE * np.abs(np.nan_to_num(self.least, posinf=0))

    @cached_property
    def is_cheapest(self) -> BoolArray:
        """By point and plan. Plans that tie are all cheapest."""
        return self.is_eligible & (self.scores <= (self.least + self.tie_widths)[:, np.newaxis])

    @cached_property
    def cheapest(self) -> IndexArray:
        """At each point, the position of the cheapest plan, or NO_PLAN, or UNKNOWN."""
        positions = np.where(self.is_cheapest.any(axis=1), self.is_cheapest.argmax(axis=1), NO_PLAN)
        return np.where(np.isnan(self.scores).any(axis=1), UNKNOWN, positions)

    def errors_against(self, plan: int) -> FloatArray:
        """By point and plan, the standard error of the difference from this plan."""
        points, plans = self.scores.shape
        return np.broadcast_to(self.lead_errors, (points, plans, plans))[:, plan]

    def is_beaten(self, plan: int, errors: float) -> BoolArray:
        """The points at which a plan, or NO_PLAN, is the wrong choice by so many standard errors."""
        is_inside = np.asarray((self.slacks >= errors * self.slack_errors).all(axis=2))
        if plan == NO_PLAN:
            return np.asarray(is_inside.any(axis=1))
        is_outside = (self.slacks < -errors * self.slack_errors)[:, plan].any(axis=1)
        margins = errors * self.errors_against(plan) + self.tie_widths[:, np.newaxis]
        is_cheaper = self.scores + margins < self.scores[:, [plan]]
        return np.asarray(is_outside | (is_inside & is_cheaper).any(axis=1))


def standings_of(
    contest: Contest, outputs: Sequence[str], estimates: Mapping[str, RowEstimates]
) -> Standings:
    """Compare the plans. `estimates` has each plan's `outputs` at the same points, by its name."""
    by_plan = [estimates[case.name] for case in contest.cases]
    values = np.stack([plan.values for plan in by_plan], axis=1)
    std_errors = np.stack([plan.std_errors for plan in by_plan], axis=1)
    score_column, *limit_columns = map(outputs.index, contest.outputs)
    signs = np.array([limit.sign for limit in contest.limits])
    bounds = np.array([limit.bound for limit in contest.limits])

    lead_errors = np.zeros((len(values), 1, 1))
    errors = np.stack([plan.errors[:, :, score_column] for plan in by_plan], axis=1)
    if errors.size:
        by_rival = [np.linalg.norm(errors - errors[:, [rival]], axis=2) for rival in range(len(by_plan))]
        lead_errors = np.stack(by_rival, axis=1)
    return Standings(
        scores=contest.criterion.sign * values[:, :, score_column],
        slacks=signs * (values[:, :, limit_columns] - bounds),
        lead_errors=lead_errors,
        slack_errors=std_errors[:, :, limit_columns],
    )


def settled_choices(standings: Standings, origin: int, leader: int | None) -> IndexArray:
    """The choice at each point along an input, without the changes that noise could have made.

    From the point `origin`, the walk goes to each end. It keeps its plan until that is clearly beaten, and
    then dates the change back to where the new plan first led. `leader` is the plan to start with, if known.
    """
    if not (standings.lead_errors.any() or standings.slack_errors.any()):
        return standings.cheapest
    cheapest = standings.cheapest
    choices = cheapest.copy()
    plans = range(NO_PLAN, standings.scores.shape[1])
    is_beaten = {plan: standings.is_beaten(plan, CLEAR_ERRORS) for plan in plans}
    if leader is not None and cheapest[origin] != UNKNOWN and not is_beaten[leader][origin]:
        choices[origin] = leader
    for direction, end in ((1, len(choices)), (-1, -1)):
        for point in range(origin + direction, end, direction):
            kept = int(choices[point - direction])
            if UNKNOWN in (kept, cheapest[point]):
                continue
            if not is_beaten[kept][point]:
                choices[point] = kept
                continue
            is_better = _is_better(standings, int(cheapest[point]), kept)
            earlier = point - direction
            while earlier != origin and choices[earlier] == kept and is_better[earlier]:
                choices[earlier] = cheapest[point]
                earlier -= direction
    return choices


def _is_better(standings: Standings, plan: int, other: int) -> BoolArray:
    """The points at which the estimates favour one choice over another, however slightly."""
    is_eligible = standings.is_eligible
    if plan == NO_PLAN:
        return ~is_eligible[:, other]
    if other == NO_PLAN:
        return is_eligible[:, plan]
    is_cheaper = standings.scores[:, plan] < standings.scores[:, other]
    return np.asarray(is_eligible[:, plan] & (is_cheaper | ~is_eligible[:, other]))
