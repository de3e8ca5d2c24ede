"""Morris's method of elementary effects, through SALib: a cheap screening of many inputs.

A trajectory starts at a random point x of a grid, and moves each input once, by a step Δ. The elementary
effect of input i on the output f is

    EE_i = (f(x + Δ·e_i) - f(x)) / Δ

Over the trajectories, μ is the mean of EE_i, μ* is the mean of |EE_i|, and σ is the standard deviation. Here
x is an input's cumulative probability, from 0 to 1, so an effect is in the output's unit.

References
----------
Morris, Technometrics 33(2), 1991.
Campolongo, Cariboni and Saltelli, Environmental Modelling & Software 22(10), 2007: μ*, and groups of inputs.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.study.analyses.sensitivity.keys import Sensitivity
from sdmodels.study.analyses.sensitivity.sampling import (
    InputSample,
    refuse_too_many,
    salib_problem,
    salib_seed,
)
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.means import Sampling, means_at
from sdmodels.study.mode.simulator import Stream
from sdmodels.study.outcomes import Outcome

_DEFAULT_TRAJECTORIES = 128
_LEVELS = 8
# SALib's grid runs from 0 to 1, where an unbounded distribution has no quantile. Shrinking the grid by this
# factor puts each level in the middle of an equal share of the probability.
_GRID_SCALE = (_LEVELS - 1) / _LEVELS

# The budget of effort, and that if a simulated output decides the plan.
_EFFORT = 3
_DECIDING_EFFORT = 12
# The histories for each run. Noise does not cancel in |EE|, so there are more than for Sobol's method.
_MIN_HISTORIES = 16
_MAX_HISTORIES = 4096


@dataclass(frozen=True, kw_only=True)
class Effects:
    """The elementary effects on one output, in its unit. Each array has an entry per input."""

    mu: FloatArray  # NaN for a group of inputs, which has no one direction
    mu_star: FloatArray
    mu_star_conf: FloatArray  # half the width of the 95% bootstrap interval
    sigma: FloatArray  # large if the response is non-linear, or the input interacts with others
    varies: bool
    samples: int  # trajectories
    histories: int  # for each run; none in expected mode

    @property
    def order(self) -> list[int]:
        """The positions of the inputs, the one with the largest μ* first."""
        return [int(position) for position in np.argsort(-self.mu_star, kind="stable")]


def morris_analysis(
    choice: ModeChoice, outcomes: Sequence[Outcome], settings: Sensitivity
) -> dict[str, dict[str, Effects]]:
    """Return the elementary effects by scenario and output. All scenarios run on the same trajectories."""
    plan = choice.plan
    design = _MorrisDesign(choice, settings)
    by_scenario = {}
    for outcome in outcomes:
        case = outcome.case
        means = means_at(
            choice,
            case,
            case.without_held(design.sample.columns),
            list(plan.outputs.values()),
            design.sampling,
            ("Morris runs", design.sample.all_runs * len(outcomes)),
            lambda _: "a sample of the screening",
        )
        by_output = {}
        for (name, output), values in zip(plan.outputs.items(), means.values.T, strict=True):
            by_output[name] = design.effects(values, choice.is_simulated(output))
        by_scenario[case.name] = by_output
    return by_scenario


class _MorrisDesign:
    """Trajectories of k + 1 runs each, for k factors."""

    def __init__(self, choice: ModeChoice, settings: Sensitivity) -> None:
        from SALib.sample.morris import sample

        plan = choice.plan
        self._is_group = [uncertain.dimensions > 1 for uncertain in plan.uncertain]
        self._trajectories = settings.samples or _DEFAULT_TRAJECTORIES
        self._problem, factors = salib_problem(plan.uncertain)
        refuse_too_many(plan, self._trajectories, factors + 1)

        self._seed = salib_seed(plan)
        self._grid = sample(self._problem, self._trajectories, num_levels=_LEVELS, seed=self._seed)
        cube = 0.5 + (self._grid - 0.5) * _GRID_SCALE
        self.sample = InputSample(plan.uncertain, cube, factors + 1)

        histories = 0
        if choice.simulates_outputs:
            effort = _DECIDING_EFFORT if choice.simulates_decision else _EFFORT
            histories = choice.histories_for(self.sample.design_runs, effort, _MIN_HISTORIES, _MAX_HISTORIES)
        groups = self.sample.history_groups(self._trajectories)
        self.sampling = Sampling(stream=Stream.SENSITIVITY, histories=histories, groups=groups)

    def effects(self, output: FloatArray, is_simulated: bool) -> Effects:
        """Return the effects on an output, given its value in each run. They are zero if it is constant."""
        if is_simulated:
            histories = self.sampling.histories
            varies = self.sample.varies_within_groups(output)
        else:
            histories = 0
            varies = self.sample.varies(output)
        if varies:
            mu, mu_star, mu_star_conf, sigma = self._statistics(output)
        else:
            mu, mu_star, mu_star_conf, sigma = np.zeros((4, len(self._is_group)))
        return Effects(
            mu=np.where(self._is_group, np.nan, mu),
            mu_star=mu_star,
            mu_star_conf=mu_star_conf,
            sigma=sigma,
            varies=varies,
            samples=self._trajectories,
            histories=histories,
        )

    def _statistics(self, output: FloatArray) -> list[FloatArray]:
        """Return μ, μ*, its half-width and σ, without the idle factor that `salib_problem` may have added."""
        from SALib.analyze.morris import analyze

        # SALib divides by the step of its own grid, which is longer than the step that was run.
        scaled_output = output[: self.sample.design_runs] / _GRID_SCALE
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            analysis = analyze(self._problem, self._grid, scaled_output, num_levels=_LEVELS, seed=self._seed)
        inputs = len(self._is_group)
        return [
            np.ma.filled(analysis[key], np.nan)[:inputs] for key in ("mu", "mu_star", "mu_star_conf", "sigma")
        ]
