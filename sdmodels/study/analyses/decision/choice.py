"""How the uncertain inputs bear on the choice of strategy, and what it is worth to know each of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.study.analyses.decision.information import evppi_of_each, without_noise
from sdmodels.study.outcomes import Outcome
from sdmodels.study.plan import Plan
from sdmodels.study.recommendation import Criterion
from sdmodels.study.uncertainty_sample import UncertaintySample


@dataclass(frozen=True)
class Decision:
    """Among some strategies, by name. The cost is the output by which they are ranked."""

    mean_cost: Mapping[str, float]
    chance_cheapest: Mapping[str, float]
    chance_below_target: Mapping[str, float]
    chance_outside_limits: Mapping[str, float]  # those of the criterion; NaN if it has none
    evppi: Sequence[float]  # of knowing each uncertain input exactly
    evpi: float
    histories: int  # for each draw; none in expected mode


def chances_of_least(costs: Mapping[str, FloatArray]) -> dict[str, float]:
    """Strategies that tie in a run share it."""
    least = np.min(list(costs.values()), axis=0)
    winning = {name: cost <= least + 1e-9 * np.abs(least) for name, cost in costs.items()}
    winners = np.sum(list(winning.values()), axis=0)
    return {name: float((wins / winners).mean()) for name, wins in winning.items()}


def chance_below_target(plan: Plan, outputs: FloatArray) -> float:
    if plan.roles.target is None or plan.roles.availability is None:
        return np.nan
    return float((outputs[:, plan.column(plan.roles.availability)] < plan.roles.min_availability).mean())


def _smoothed(plan: Plan, spread: UncertaintySample, name: str, output: str) -> FloatArray:
    """An output of one scenario in each draw, without the noise of the histories."""
    first, second = (half[:, [plan.column(output)]] for half in spread.means[name].halves)
    return without_noise(plan.uncertain, spread.cube, first, second)[:, 0]


def _chance_outside(plan: Plan, spread: UncertaintySample, name: str, criterion: Criterion) -> float:
    outside = [
        criterion.is_outside(output, _smoothed(plan, spread, name, output)) for output in criterion.limits
    ]
    return float(np.any(outside, axis=0).mean()) if outside else np.nan


def decision_of(
    plan: Plan, rivals: Sequence[Outcome], criterion: Criterion, spread: UncertaintySample
) -> Decision:
    names, column = [outcome.case.name for outcome in rivals], plan.column(criterion.output)
    first, second = (
        criterion.sign * np.column_stack([spread.means[name].halves[half][:, column] for name in names])
        for half in (0, 1)
    )
    costs = (first + second) / 2
    best = [costs.mean(axis=0).argmin()]  # the choice made without knowing more
    extra = without_noise(plan.uncertain, spread.cube, first - first[:, best], second - second[:, best])
    evpi = abs(float(extra.min(axis=1).mean()))
    worth = evppi_of_each(plan.uncertain, spread.cube, costs - costs[:, best])
    below_target = dict.fromkeys(names, np.nan)
    if plan.roles.target is not None and (availability := plan.roles.availability):
        below_target = {
            name: float((_smoothed(plan, spread, name, availability) < plan.roles.min_availability).mean())
            for name in names
        }
    return Decision(
        mean_cost={name: spread.mean(name, column) for name in names},
        chance_cheapest=chances_of_least(dict(zip(names, (costs[:, best] + extra).T, strict=True))),
        chance_below_target=below_target,
        chance_outside_limits={name: _chance_outside(plan, spread, name, criterion) for name in names},
        evppi=[min(one, evpi) for one in worth],
        evpi=evpi,
        histories=spread.histories,
    )
