"""How the uncertain inputs bear on the choice of strategy, and what it is worth to know each of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.study.analyses.decision.information import evppi_of_each, without_noise
from sdmodels.study.mode.choice import APART, ModeChoice
from sdmodels.study.mode.means import Means, Sampling, means_at
from sdmodels.study.mode.simulator import Stream
from sdmodels.study.outcomes import Outcome
from sdmodels.study.plan import Plan
from sdmodels.study.uncertainty import dimensions, drawn

DRAWS = 2048
_ROUND_OFF = 1e-9
_BLOCKS = 8  # consecutive parts of the sample, each of them even in itself
_EFFORT, _FEWEST_HISTORIES, _MOST_HISTORIES = 8, 8, 128  # for each draw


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
        return np.less(values, low - _ROUND_OFF * abs(low)) | np.greater(
            values, high + _ROUND_OFF * abs(high)
        )

    def broken_limits(self, outcome: Outcome) -> list[str]:
        return [name for name in self.limits if self.is_outside(name, outcome.outputs[name])]


@dataclass(frozen=True)
class UncertaintySample:
    """The outputs over one even sample of the uncertain inputs."""

    cube: FloatArray
    means: Mapping[str, Means]  # by scenario: a row per draw, and a column per output
    histories: int  # for each draw; none if expected mode stands for all that decides the plan

    def mean(self, name: str, column: int) -> float:
        return float(self.means[name].values[:, column].mean())

    def are_apart(self, one: str, other: str, column: int) -> bool:
        """Whether the means of two scenarios differ beyond the error of the sample."""
        difference = abs(self.mean(one, column) - self.mean(other, column))
        round_off = _ROUND_OFF * abs(self.mean(one, column))
        return difference > APART * self._error_of_difference(one, other, column) + round_off

    def _error_of_difference(self, one: str, other: str, column: int) -> float:
        """The standard error of the difference between two scenarios' means over the draws."""
        differences = (self.means[one].values - self.means[other].values)[:, column]
        between_blocks = differences.reshape(_BLOCKS, -1).mean(axis=1).std(ddof=1) / _BLOCKS**0.5
        first, second = (self.means[one].halves[half] - self.means[other].halves[half] for half in (0, 1))
        noise = (first - second)[:, column].std() / 2 / DRAWS**0.5
        return float(max(between_blocks, noise))

    def smoothed(self, plan: Plan, name: str, output: str) -> FloatArray:
        """An output in each draw, without the noise of the histories."""
        first, second = (half[:, [plan.column(output)]] for half in self.means[name].halves)
        return without_noise(plan.uncertain, self.cube, first, second)[:, 0]


@dataclass(frozen=True)
class Decision:
    """Among some strategies, by name. The cost is the output by which they are ranked."""

    mean_cost: Mapping[str, float]
    chance_cheapest: Mapping[str, float]
    chance_below_target: Mapping[str, float]
    chance_outside_limits: Mapping[str, float]  # those of the criterion; NaN if it has none
    worth: Sequence[float]  # of knowing each uncertain input exactly
    evpi: float
    histories: int  # for each draw; none in expected mode


def spread_of(choice: ModeChoice, outcomes: Sequence[Outcome]) -> UncertaintySample:
    from scipy.stats import qmc

    plan = choice.plan
    cube = qmc.Sobol(dimensions(plan.uncertain), rng=plan.definition.seed).random(DRAWS)
    columns, asked = drawn(plan.uncertain, cube), list(plan.outputs.values())
    task = "Uncertain inputs", DRAWS * len(outcomes)
    histories = 0
    if choice.simulates_decision:
        histories = choice.histories_for(DRAWS, _EFFORT, _FEWEST_HISTORIES, _MOST_HISTORIES)
    sampling = Sampling(Stream.DRAWS, histories, np.arange(DRAWS))
    means = {
        case.name: means_at(
            choice, case, case.free(columns), asked, sampling, task, lambda _: "a draw of the inputs"
        )
        for case in (outcome.case for outcome in outcomes)
    }
    return UncertaintySample(cube, means, histories)


def chances_of_least(costs: Mapping[str, FloatArray]) -> dict[str, float]:
    """Strategies that tie in a run share it."""
    least = np.min(list(costs.values()), axis=0)
    winning = {name: cost <= least + 1e-9 * np.abs(least) for name, cost in costs.items()}
    winners = np.sum(list(winning.values()), axis=0)
    return {name: float((wins / winners).mean()) for name, wins in winning.items()}


def chance_below_target(plan: Plan, outputs: FloatArray) -> float:
    if plan.roles.target is None or plan.roles.availability is None:
        return np.nan
    return float((outputs[:, plan.column(plan.roles.availability)] < plan.roles.floor).mean())


def _chance_outside(plan: Plan, spread: UncertaintySample, name: str, criterion: Criterion) -> float:
    outside = [
        criterion.is_outside(output, spread.smoothed(plan, name, output)) for output in criterion.limits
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
            name: float((spread.smoothed(plan, name, availability) < plan.roles.floor).mean())
            for name in names
        }
    return Decision(
        mean_cost={name: spread.mean(name, column) for name in names},
        chance_cheapest=chances_of_least(dict(zip(names, (costs[:, best] + extra).T, strict=True))),
        chance_below_target=below_target,
        chance_outside_limits={name: _chance_outside(plan, spread, name, criterion) for name in names},
        worth=[min(one, evpi) for one in worth],
        evpi=evpi,
        histories=spread.histories,
    )
