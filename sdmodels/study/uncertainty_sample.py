"""One quasi-random sample of the uncertain inputs, on which all plans are run and compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.study.mode.choice import APART, ModeChoice
from sdmodels.study.mode.means import Means, Sampling, means_at
from sdmodels.study.mode.simulator import Stream
from sdmodels.study.outcomes import Outcome
from sdmodels.study.uncertainty import dimensions, draw_inputs

DRAWS = 2048
_ROUND_OFF = 1e-9
_BLOCKS = 8  # consecutive parts of the sample, each of them even in itself
_EFFORT, _FEWEST_HISTORIES, _MOST_HISTORIES = 8, 8, 128  # for each draw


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


def sample_uncertainty(choice: ModeChoice, outcomes: Sequence[Outcome]) -> UncertaintySample:
    from scipy.stats import qmc

    plan = choice.plan
    cube = qmc.Sobol(dimensions(plan.uncertain), rng=plan.definition.seed).random(DRAWS)
    columns, asked = draw_inputs(plan.uncertain, cube), list(plan.outputs.values())
    task = "Uncertain inputs", DRAWS * len(outcomes)
    histories = 0
    if choice.simulates_decision:
        histories = choice.histories_for(DRAWS, _EFFORT, _FEWEST_HISTORIES, _MOST_HISTORIES)
    sampling = Sampling(Stream.DRAWS, histories, np.arange(DRAWS))
    means = {
        case.name: means_at(
            choice, case, case.without_held(columns), asked, sampling, task, lambda _: "a draw of the inputs"
        )
        for case in (outcome.case for outcome in outcomes)
    }
    return UncertaintySample(cube, means, histories)
