"""Morris's screening, through SALib: a cheap ranking of many inputs."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.study.analyses.sensitivity.keys import Sensitivity
from sdmodels.study.analyses.sensitivity.sampling import Sample, problem_for, refuse_too_many
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.means import Sampling, means_at
from sdmodels.study.mode.simulator import Stream
from sdmodels.study.outcomes import Outcome

_USUAL_SAMPLES = 128
_LEVELS = 8
# For each run. Noise adds to an effect without its sign, so there are more than for Sobol's method.
_FEWEST_HISTORIES, _MOST_HISTORIES = 16, 4096
_EFFORT, _DECIDING_EFFORT = 3, 12


@dataclass(frozen=True)
class Effects:
    """For one scenario and output; an entry per input, in the output's units over the input's whole range."""

    mu: FloatArray  # NaN for a group of inputs, which has no one direction
    mu_star: FloatArray  # the mean without signs, μ*
    mu_star_conf: FloatArray
    sigma: FloatArray  # σ: large if the effect depends on where it is measured
    varies: bool
    samples: int
    histories: int  # for each run; none in expected mode

    @property
    def order(self) -> list[int]:
        return [int(position) for position in np.argsort(-self.mu_star, kind="stable")]


def morris_analysis(
    choice: ModeChoice, outcomes: Sequence[Outcome], settings: Sensitivity
) -> dict[str, dict[str, Effects]]:
    from SALib.analyze.morris import analyze
    from SALib.sample.morris import sample as trajectories

    plan, count = choice.plan, len(choice.plan.uncertain)
    samples, seed = settings.samples or _USUAL_SAMPLES, plan.definition.seed + 1
    problem, factors = problem_for(plan.uncertain)
    refuse_too_many(plan, samples, factors + 1)
    grid = trajectories(problem, samples, num_levels=_LEVELS, seed=seed)
    # Each level stands for an equal share of the chances, so that a distribution with no ends has levels too.
    shrink = (_LEVELS - 1) / _LEVELS
    sample = Sample(plan.uncertain, 0.5 + (grid - 0.5) * shrink, factors + 1)

    is_group = [one.dimensions > 1 for one in plan.uncertain]
    histories = 0
    if choice.simulates_outputs:
        effort = _DECIDING_EFFORT if choice.simulates_decision else _EFFORT
        histories = choice.histories_for(sample.rows, effort, _FEWEST_HISTORIES, _MOST_HISTORIES)
    sampling = Sampling(Stream.SENSITIVITY, histories, sample.groups(samples))

    def effects(output: FloatArray, is_simulated: bool) -> Effects:
        used = histories if is_simulated else 0
        if not (sample.varies_within_groups(output) if is_simulated else sample.varies(output)):
            nothing = np.zeros(count)
            return Effects(np.where(is_group, np.nan, 0), nothing, nothing, nothing, False, samples, used)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = analyze(problem, grid, output[: sample.rows] / shrink, num_levels=_LEVELS, seed=seed)
        mean, size, size_conf, spread = (
            np.ma.filled(found[key], np.nan)[:count] for key in ("mu", "mu_star", "mu_star_conf", "sigma")
        )
        return Effects(np.where(is_group, np.nan, mean), size, size_conf, spread, True, samples, used)

    results = {}
    for case in (outcome.case for outcome in outcomes):
        task, asked = ("Morris runs", sample.runs * len(outcomes)), list(plan.outputs.values())
        table = means_at(
            choice,
            case,
            case.without_held(sample.columns),
            asked,
            sampling,
            task,
            lambda _: "a sample of the screening",
        ).values
        results[case.name] = {
            name: effects(column, choice.is_simulated(output))
            for (name, output), column in zip(plan.outputs.items(), table.T, strict=True)
        }
    return results
