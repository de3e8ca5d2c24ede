"""Sobol indices, on SALib's sample: of each output, of the saving against the baseline, and over time."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.engine.program import Output
from sdmodels.study.analyses.sensitivity.keys import Sensitivity
from sdmodels.study.analyses.sensitivity.sampling import Sample, problem_for, refuse_too_many
from sdmodels.study.analyses.sensitivity.sobol_bootstrap import bootstrap_weights, first_and_total
from sdmodels.study.analyses.sensitivity.sobol_of_mean import indices_of_mean
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.means import Sampling, means_at
from sdmodels.study.mode.simulator import Stream
from sdmodels.study.outcomes import Outcome, baseline, spaced_times
from sdmodels.study.plan import Plan
from sdmodels.study.scenarios import Case

_USUAL_SAMPLES = 1024
_FEWEST_SAMPLES = 64  # below this, the confidence intervals are themselves guesses
_TIMES = 10
_RESAMPLES = 100
_EFFORT, _DECIDING_EFFORT, _MOST_HISTORIES = 1.5, 10, 128
_FEWEST_SIMULATED = 64  # base samples with histories, if only outputs that decide nothing are simulated


@dataclass(frozen=True)
class Indices:
    """For one scenario and output; an entry per uncertain input. All NaN if the output does not vary."""

    first_order: FloatArray
    first_order_conf: FloatArray  # half the width of the 95% interval
    total: FloatArray
    total_conf: FloatArray
    pairs: Mapping[tuple[int, int], tuple[float, float]]
    varies: bool
    samples: int
    histories: int = 0  # for each run; none in expected mode
    lost_in_noise: bool = False  # it may vary after all, but by less than the histories can show

    @property
    def order(self) -> list[int]:
        return [int(position) for position in np.argsort(-np.nan_to_num(self.total), kind="stable")]

    @property
    def ranked_count(self) -> int:
        """How many of the leading inputs have a total index that is clearly above all that follow."""
        order = self.order
        for rank, this in enumerate(order):
            rest = order[rank + 1 :]
            clear = self.total[this] - self.total[rest] > np.hypot(
                self.total_conf[this], self.total_conf[rest]
            )
            if self.samples < _FEWEST_SAMPLES or not (clear.all() and self.total[this] > 0):
                return rank
        return len(order)


@dataclass(frozen=True)
class Sobol:
    """For one scenario."""

    outputs: Mapping[str, Indices]
    saving: Indices | None
    over_time: Mapping[float, Indices]  # of the leading output's variable


def sobol_analysis(
    choice: ModeChoice, outcomes: Sequence[Outcome], settings: Sensitivity
) -> dict[str, Sobol]:
    """One sample serves all scenarios."""
    plan, design, found = choice.plan, _Design(choice, settings), {}
    base_costs: FloatArray | None = None
    for outcome in outcomes:
        case, times = outcome.case, spaced_times(outcome, _TIMES + 1)[1:]
        columns = _runs(choice, design, case, times, len(outcomes))
        found[case.name] = _analysed(plan, design, columns, times, base_costs if case.strategy else None)
        if outcome is baseline(plan, outcomes) and plan.roles.cost:
            base_costs = columns[plan.column(plan.lead_output)].copy()
    return found


def _runs(
    choice: ModeChoice, design: "_Design", case: Case, times: Sequence[float], scenarios: int
) -> list[FloatArray]:
    """For each output, and the leading one at each time: the values that `_Design.indices` takes."""
    plan, sample = choice.plan, design.sample
    asked: list[Output] = list(plan.outputs.values())
    asked += [(plan.outputs[plan.lead_output][0], time) for time in times]
    means = means_at(
        choice,
        case,
        case.without_held(sample.columns),
        asked,
        design.sampling,
        ("Sobol runs", sample.runs * scenarios),
        lambda _: "a sample of the sensitivity analysis",
    )
    tables = means.expected, *means.halves
    return [
        np.array([table[:, place] for table in (tables if choice.is_simulated(one) else tables[:1])])
        for place, one in enumerate(asked)
    ]


def _analysed(
    plan: Plan,
    design: "_Design",
    columns: Sequence[FloatArray],
    times: Sequence[float],
    base_costs: FloatArray | None,
) -> Sobol:
    saving = None
    if base_costs is not None:
        savings = base_costs - columns[plan.column(plan.lead_output)]
        saving = design.indices(savings, size=np.abs(base_costs).max())
    later = zip(times, columns[len(plan.outputs) :], strict=True)
    return Sobol(
        outputs={name: design.indices(column) for name, column in zip(plan.outputs, columns, strict=False)},
        saving=saving,
        over_time={time: design.indices(column, with_pairs=False) for time, column in later},
    )


class _Design:
    def __init__(self, choice: ModeChoice, settings: Sensitivity) -> None:
        from SALib.sample.sobol import sample

        plan = choice.plan
        self._count = len(plan.uncertain)
        self._second_order = settings.second_order and self._count > 1
        # The sequence is even only at powers of two.
        self._samples = 2 ** math.ceil(math.log2(settings.samples or _USUAL_SAMPLES))
        self._problem, factors = problem_for(plan.uncertain)
        runs_each = factors * (1 + self._second_order) + 2
        refuse_too_many(plan, self._samples, runs_each)
        self._seed = plan.definition.seed + 1  # to SALib, 0 means no seed
        cube = sample(self._problem, self._samples, calc_second_order=self._second_order, seed=self._seed)
        self.sample = Sample(plan.uncertain, cube, runs_each)
        self._weights = bootstrap_weights(self._samples, _RESAMPLES, self._seed)
        histories, self._simulated_samples = 0, self._samples
        if choice.simulates_decision:
            histories = choice.histories_for(self.sample.rows, _DECIDING_EFFORT, 4, _MOST_HISTORIES)
        elif choice.simulates_outputs:
            histories = choice.histories_for(self.sample.rows, _EFFORT, 2, _MOST_HISTORIES)
            affordable = choice.histories_for(
                runs_each * histories, _EFFORT, _FEWEST_SIMULATED, self._samples
            )
            self._simulated_samples = affordable
        self.sampling = Sampling(Stream.SENSITIVITY, histories, self.sample.groups(self._simulated_samples))

    def indices(self, values: FloatArray, size: float = 0, with_pairs: bool = True) -> Indices:
        """`values` has a row for expected mode, and one for each half of the histories if there are any."""
        if len(values) > 1:
            return self._of_histories(values, size)
        if not self.sample.varies(values[0], size):
            return self._unknown()
        output = values[0, : self.sample.rows]
        output = output / np.abs(output).max()  # so that squares neither overflow nor vanish
        return self._of_expected_mode(output, with_pairs)

    def _unknown(self, histories: int = 0, lost_in_noise: bool = False) -> Indices:
        unknown = np.full(self._count, np.nan)
        return Indices(unknown, unknown, unknown, unknown, {}, False, self._samples, histories, lost_in_noise)

    def _of_histories(self, values: FloatArray, size: float) -> Indices:
        histories, count = self.sampling.histories, self._count
        if not self.sample.varies_within_groups(values[1] + values[2], size):
            return self._unknown(histories)
        expected, first, second = values[:, : self.sample.rows].reshape(3, self._samples, -1)
        simulated = slice(self._simulated_samples)
        found = indices_of_mean(
            expected, first[simulated], second[simulated], self._second_order, self._weights
        )
        if found is None:
            return self._unknown(histories, lost_in_noise=True)
        return Indices(
            first_order=found.first[0, :count],
            first_order_conf=found.first[1, :count],
            total=found.total[0, :count],
            total_conf=found.total[1, :count],
            pairs={pair: index for pair, index in found.pairs.items() if max(pair) < count},
            varies=True,
            samples=self._samples,
            histories=histories,
        )

    def _of_expected_mode(self, values: FloatArray, with_pairs: bool) -> Indices:
        runs = values.reshape(self._samples, -1)
        (first, first_conf), (total, total_conf) = first_and_total(runs, self._count, self._weights)
        pairs = self._pairs(values) if with_pairs and self._second_order else {}
        return Indices(first, first_conf, total, total_conf, pairs, True, self._samples)

    def _pairs(self, values: FloatArray) -> dict[tuple[int, int], tuple[float, float]]:
        from SALib.analyze.sobol import analyze

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of resamples without variance; the intervals show it
            found = analyze(self._problem, values, num_resamples=_RESAMPLES, seed=self._seed)
        return {
            pair: (float(found["S2"][pair]), float(found["S2_conf"][pair]))
            for pair in combinations(range(self._count), 2)
        }
