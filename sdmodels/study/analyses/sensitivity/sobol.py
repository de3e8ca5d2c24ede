"""Variance-based sensitivity analysis: Sobol indices of each output, of the saving, and over time.

For an output Y and independent inputs X, with X_~i for all inputs but X_i,

    S1_i = Var(E[Y | X_i]) / Var(Y)      the first-order index: the share that X_i explains alone
    ST_i = E[Var(Y | X_~i)] / Var(Y)     the total index, which includes the interactions of X_i

`saltelli` makes the runs, and `sobol_estimators` turns them into indices. Unless the study fixes the sample,
it is doubled for the inputs that `ranking` leaves in doubt.

References
----------
Sobol', Mathematics and Computers in Simulation 55(1-3), 2001.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.engine.program import Output
from sdmodels.study.analyses.sensitivity.keys import Sensitivity
from sdmodels.study.analyses.sensitivity.ranking import InputRanking
from sdmodels.study.analyses.sensitivity.saltelli import (
    SaltelliDesign,
    SaltelliPoints,
    SaltelliRuns,
    SampleSize,
    SlotValues,
    balanced_size,
    start_first_look,
)
from sdmodels.study.analyses.sensitivity.sobol_estimators import (
    Pair,
    bootstrap_weights,
    first_and_total,
    indices_of_mean,
    total_errors_by_batch,
)
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.outcomes import Outcome, baseline, counted_span, spaced_times
from sdmodels.study.plan import Plan
from sdmodels.study.runner import Runner

# With fewer base samples, the confidence intervals are too uncertain to rank the inputs by.
_MIN_SAMPLES_FOR_RANKING = 64
# The leading output gets indices at this many points in time.
_TIMES = 10
# The number of bootstrap resamples is SALib's default.
_RESAMPLES = 100

_RANKING_LABEL = "Ranking the inputs"

# Gives an output in these slots of the design, for a sample of this size.
ValueSource = Callable[[Sequence[int], SampleSize], SlotValues]


@dataclass(frozen=True, kw_only=True)
class Indices:
    """The Sobol indices of one output. Each array has an entry per input, or NaN if `varies` is false."""

    first_order: FloatArray
    first_order_conf: FloatArray  # half the width of the 95% bootstrap interval
    total: FloatArray
    total_conf: FloatArray
    pairs: Mapping[Pair, tuple[float, float]]  # the second-order index, and its half-width
    varies: bool
    samples: IntArray  # the base samples behind each input's indices
    ranking: InputRanking
    lost_in_noise: bool = False  # the output may vary after all, but by less than the histories can show

    @property
    def order(self) -> list[int]:
        """The positions of the inputs, the one with the largest total index first."""
        return self.ranking.order

    @property
    def is_unranked(self) -> bool:
        """Whether the output varies, but the sample leaves in doubt which input leads."""
        return self.varies and not self.ranking.settled_places


@dataclass(frozen=True, kw_only=True)
class Sobol:
    """All the indices of one scenario."""

    outputs: Mapping[str, Indices]
    saving: Indices | None  # of the baseline's cost less this strategy's
    over_time: Mapping[float, Indices]  # of the leading output's variable; they are not ranked
    first_samples: int  # the base samples that every input got
    is_fixed: bool  # whether the study gave that number, so that no input got more


def sobol_analysis(
    choice: ModeChoice, outcomes: Sequence[Outcome], settings: Sensitivity
) -> dict[str, Sobol]:
    """Return the indices by scenario. All scenarios run on one sample, so savings can be taken run by run."""
    plan = choice.plan
    design = SaltelliDesign(choice, settings)
    estimator = SobolEstimator(design)
    task = ("Sobol runs", design.sample.all_runs * len(outcomes))
    cost = plan.column(plan.lead_output)
    by_scenario = {}
    baseline_runs: SaltelliRuns | None = None
    for outcome in outcomes:
        case = outcome.case
        times = _times(plan, outcome)
        runs = SaltelliRuns(choice, design, case, _outputs(plan, times), task)
        outputs = {}
        for column, (name, output) in enumerate(plan.outputs.items()):
            indices = estimator.first_indices(runs.first_look(column))
            outputs[name] = estimator.ranked(indices, partial(runs.values, column), output in choice.deciding)
        by_scenario[case.name] = Sobol(
            outputs=outputs,
            saving=_saving(estimator, baseline_runs, runs, cost) if baseline_runs and case.strategy else None,
            over_time={
                time: estimator.first_indices(runs.first_look(column), with_pairs=False)
                for column, time in enumerate(times, start=len(plan.outputs))
            },
            first_samples=design.sizes[0].samples,
            is_fixed=settings.samples is not None,
        )
        if outcome is baseline(plan, outcomes) and plan.roles.cost:
            baseline_runs = runs
        if settings.samples is None:
            choice.runner.progress(_RANKING_LABEL, 1, len(outcomes))
    return by_scenario


def offer_sobol_kernel(runner: Runner, outcomes: Sequence[Outcome]) -> None:
    """Let other analyses run in the kernel of the first look, which has all the study's outputs."""
    for outcome in outcomes:
        runner.kernels.offer(outcome.case, _outputs(runner.plan, _times(runner.plan, outcome)))


def start_fixed_sample(
    runner: Runner, outcomes: Sequence[Outcome], settings: Sensitivity, samples: int
) -> None:
    """Start the runs in expected mode of a sample that the study fixes, which do not depend on the mode.

    They are in vain if the cost turns out to be simulated and has parts that are exact but no outputs.
    """
    plan = runner.plan
    points = SaltelliPoints(plan, settings)
    sample = points.sample_of(balanced_size(samples))
    for outcome in outcomes:
        inputs, positions = points.distinct_runs(sample, outcome.case)
        runner.run_ahead(
            outcome.case, inputs, int(positions.max()) + 1, _outputs(plan, _times(plan, outcome))
        )


def start_sobol_runs(choice: ModeChoice, outcomes: Sequence[Outcome], settings: Sensitivity) -> None:
    """Start the runs that `sobol_analysis` will ask for at its first look."""
    plan = choice.plan
    design = SaltelliDesign(choice, settings)
    for outcome in outcomes:
        start_first_look(choice, design, outcome.case, _outputs(plan, _times(plan, outcome)))


def _times(plan: Plan, outcome: Outcome) -> list[float]:
    start, _ = counted_span(plan, outcome)
    return spaced_times(outcome.series.index, _TIMES + 1, start)[1:]


def _outputs(plan: Plan, times: Sequence[float]) -> list[Output]:
    """Return the study's outputs, and then the leading one's variable at each time."""
    lead_key, _ = plan.outputs[plan.lead_output]
    return [*plan.outputs.values(), *((lead_key, time) for time in times)]


def _saving(
    estimator: "SobolEstimator", baseline_runs: SaltelliRuns, runs: SaltelliRuns, cost: int
) -> Indices:
    """Return the indices of the baseline's cost less this plan's. `cost` is that output's column."""

    def savings(slots: Sequence[int], size: SampleSize) -> SlotValues:
        return baseline_runs.values(cost, slots, size) - runs.values(cost, slots, size)

    baseline_costs = baseline_runs.first_look(cost)
    magnitude = np.abs(baseline_costs).max()
    indices = estimator.first_indices(baseline_costs - runs.first_look(cost), magnitude)
    return estimator.ranked(indices, savings, is_deciding=True)


class SobolEstimator:
    """Estimates the indices of outputs from their runs in one design."""

    def __init__(self, design: SaltelliDesign) -> None:
        self._design = design
        self._weights = cache(partial(bootstrap_weights, resamples=_RESAMPLES, seed=design.seed))

    def first_indices(self, values: FloatArray, magnitude: float = 0, with_pairs: bool = True) -> Indices:
        """Return the indices of one output at the first look, with no inputs compared yet.

        Parameters
        ----------
        values : from `SaltelliRuns.first_look`.
        magnitude : if the output is a difference, that of the numbers that were subtracted.
        with_pairs : False saves the time of the second-order indices in expected mode.
        """
        if len(values) > 1:
            return self._indices_of_mean(values, magnitude)
        return self._indices_in_expected_mode(values[0], magnitude, with_pairs)

    def ranked(self, indices: Indices, source: ValueSource, is_deciding: bool) -> Indices:
        """Compare the inputs, and enlarge the sample of those in doubt until the leading places are settled.

        It also ends at the design's last size. The second-order indices stay those of the first look.
        """
        sizes = self._design.sizes_for(is_deciding)
        if not indices.varies or sizes[0].samples < _MIN_SAMPLES_FOR_RANKING:
            return indices
        inputs = list(range(self._design.inputs))
        for size in sizes:
            values = source(self._design.slots_of(inputs), size)
            if size is not sizes[0]:
                indices = self._reestimated(indices, inputs, values)
                if indices.lost_in_noise:
                    break
            errors = total_errors_by_batch(values.expected, values.halves, len(inputs))
            if errors is None:
                continue
            ranking = indices.ranking.after_look(
                inputs, indices.total[inputs], errors, len(sizes), self._design.places
            )
            indices = replace(indices, ranking=ranking)
            inputs = ranking.in_doubt(self._design.places)
            if not inputs:
                break
        return indices

    def _reestimated(self, indices: Indices, inputs: Sequence[int], values: SlotValues) -> Indices:
        """Return the indices, with those of these inputs taken from a larger sample."""
        samples = len(values.expected)
        weights = self._weights(samples)
        if values.halves is None:
            scaled = values.expected / np.abs(values.expected).max()
            first_order, total = first_and_total(scaled, len(inputs), weights)
        else:
            first_half, second_half = values.halves
            estimates = indices_of_mean(values.expected, first_half, second_half, False, weights)
            if estimates is None:
                return self._blank_indices(lost_in_noise=True)
            first_order = estimates.first_order
            total = estimates.total

        def updated(earlier: NDArray[Any], later: FloatArray | int) -> NDArray[Any]:
            merged = earlier.copy()
            merged[list(inputs)] = later
            return merged

        return replace(
            indices,
            first_order=updated(indices.first_order, first_order[0]),
            first_order_conf=updated(indices.first_order_conf, first_order[1]),
            total=updated(indices.total, total[0]),
            total_conf=updated(indices.total_conf, total[1]),
            samples=updated(indices.samples, samples),
        )

    def _indices_in_expected_mode(self, values: FloatArray, magnitude: float, with_pairs: bool) -> Indices:
        design = self._design
        if not design.sample.varies(values, magnitude):
            return self._blank_indices()
        output = values[: design.sample.design_runs]
        output = output / np.abs(output).max()  # so that squares neither overflow nor vanish
        by_sample = output.reshape(-1, design.slots)
        first_order, total = first_and_total(by_sample, design.inputs, self._weights(len(by_sample)))
        pairs = {}
        if with_pairs and design.second_order:
            pairs = self._second_order_indices(output)
        return self._indices_from(first_order, total, pairs)

    def _second_order_indices(self, output: FloatArray) -> dict[Pair, tuple[float, float]]:
        from SALib.analyze.sobol import analyze

        design = self._design
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of resamples without variance; the intervals show it
            analysis = analyze(design.problem, output, num_resamples=_RESAMPLES, seed=design.seed)
        return {
            pair: (float(analysis["S2"][pair]), float(analysis["S2_conf"][pair]))
            for pair in combinations(range(design.inputs), 2)
        }

    def _indices_of_mean(self, values: FloatArray, magnitude: float) -> Indices:
        design = self._design
        size = design.sizes[0]
        if not design.sample.varies_within_groups(values[1] + values[2], magnitude):
            return self._blank_indices()
        by_sample = values[:, : design.sample.design_runs].reshape(3, size.samples, -1)
        first_half, second_half = by_sample[1:, : size.simulated]
        weights = self._weights(size.samples)
        estimates = indices_of_mean(by_sample[0], first_half, second_half, design.second_order, weights)
        if estimates is None:
            return self._blank_indices(lost_in_noise=True)
        pairs = {pair: index for pair, index in estimates.second_order.items() if max(pair) < design.inputs}
        return self._indices_from(estimates.first_order, estimates.total, pairs)

    def _indices_from(
        self, first_order: FloatArray, total: FloatArray, pairs: Mapping[Pair, tuple[float, float]]
    ) -> Indices:
        """Leave out the idle factor that `salib_problem` may have added."""
        inputs = self._design.inputs
        return Indices(
            first_order=first_order[0, :inputs],
            first_order_conf=first_order[1, :inputs],
            total=total[0, :inputs],
            total_conf=total[1, :inputs],
            pairs=pairs,
            varies=True,
            samples=np.full(inputs, self._design.sizes[0].samples),
            ranking=InputRanking.unsettled(total[0, :inputs]),
        )

    def _blank_indices(self, lost_in_noise: bool = False) -> Indices:
        blank = np.full((2, self._design.inputs), np.nan)
        return replace(self._indices_from(blank, blank, pairs={}), varies=False, lost_in_noise=lost_in_noise)
