"""Sequential Monte Carlo: histories with whole failures, each with its own draw of the uncertain inputs."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from sdmodels.arrays import FloatArray
from sdmodels.engine.program import Output
from sdmodels.model.syntax import canonical
from sdmodels.study.analyses.decision.choice import chance_below_target, chances_of_least
from sdmodels.study.coupling.drawn import HISTORY
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.simulator import Stream, history_inputs
from sdmodels.study.outcomes import Outcome, baseline, spaced_times
from sdmodels.study.plan import Plan
from sdmodels.study.runner import BATCH_RUNS, Runner
from sdmodels.study.scenarios import Case
from sdmodels.study.uncertainty import Columns
from sdmodels.study.uncertainty_sample import UncertaintySample

FAN = (5, 25, 50, 75, 95)  # percentiles, over the first BATCH_RUNS histories
SAMPLE_PERCENTILE = 90
_TIMES = 20
_FEWEST = 10  # failures of one kind, over all histories, on which a mean can rest
_HISTORIES_TO_BLAME = 4096  # weighted ones, in which no failure is rare
_COULD_EXPLAIN = 0.5  # the least share of a gap that the missing failures must be worth


@dataclass(frozen=True)
class Statistics:
    mean: float
    std_error: float
    p05: float
    p50: float
    p95: float
    std: float
    worst_5_mean: float  # the lowest twentieth if that is known to be bad, and otherwise the highest
    expected_mode: (
        float  # averaged over the uncertain inputs, so that only the failures are treated otherwise
    )

    @property
    def departs(self) -> bool:
        """Whether the two modes differ by more than sampling and the step's length explain."""
        return self.departs_from(self.expected_mode)

    def departs_from(self, value: float) -> bool:
        return abs(self.mean - value) > 3 * self.std_error + 0.005 * abs(value) + 1e-12


@dataclass(frozen=True)
class ScenarioHistories:
    """Of one scenario."""

    statistics: Mapping[str, Statistics]  # by output
    chance_below_target: float
    saving: tuple[float, float, float] | None  # against the baseline: its mean and error, and its chance
    fans: Mapping[str, pd.DataFrame]  # by key: a row per time, and a column per percentile
    sample: pd.DataFrame  # one history
    # By output: the failures that are too rare for these histories, if they explain a gap in its mean.
    rare_failures: Mapping[str, Sequence[str]]
    costs: FloatArray  # the leading output of each history


@dataclass(frozen=True)
class Risk:
    runs: int
    scenarios: Mapping[str, ScenarioHistories]
    sample_number: int

    @property
    def rare_failures(self) -> list[str]:
        kinds = (
            kind for one in self.scenarios.values() for kinds in one.rare_failures.values() for kind in kinds
        )
        return list(dict.fromkeys(kinds))

    def difference(self, one: str, other: str) -> tuple[float, float]:
        """The mean of one scenario's leading output less another's, and its standard error."""
        return _saving(self.scenarios[one].costs, self.scenarios[other].costs)[:2]

    def chance_cheapest(self, rivals: Sequence[Outcome]) -> dict[str, float]:
        costs = {one.case.name: self.scenarios[one.case.name].costs for one in rivals}
        return chances_of_least(costs) if len(costs) > 1 else {}


def _inputs(plan: Plan, runs: int, start: int) -> Columns:
    """For a slice of the histories. They depend on the seed, the history and the input's name alone."""
    seed, count = plan.definition.seed, min(BATCH_RUNS, runs - start)
    columns = {HISTORY: history_inputs(seed, Stream.RISK, np.arange(start, start + count, dtype=np.int64))}
    for one in plan.uncertain:
        random = np.random.default_rng([seed, zlib.crc32(canonical(one.name).encode()), start])
        columns |= one.draw(random.random((count, one.dimensions)))
    return columns


def monte_carlo(
    choice: ModeChoice, outcomes: Sequence[Outcome], runs: int, spread: UncertaintySample | None
) -> Risk:
    plan, runner = choice.plan, choice.runner
    base = baseline(plan, outcomes)
    inputs = lru_cache(maxsize=4)(partial(_inputs, plan, runs))
    keys = list(dict.fromkeys(map(plan.flat.key, (plan.lead_output, *plan.definition.report.plots))))
    task, scenarios, sample_number = ("Monte Carlo", runs * len(outcomes)), {}, 0
    costs: dict[str, FloatArray] = {}
    for outcome in outcomes:
        case, times = outcome.case, spaced_times(outcome, _TIMES + 1)
        table = np.empty((runs, len(plan.outputs)), order="F")
        asked: list[Output] = [*plan.outputs.values(), *((key, time) for key in keys for time in times)]
        for start in range(0, runs, BATCH_RUNS):
            rows = table[start : start + BATCH_RUNS]
            found = runner.run_many(
                case, case.without_held(inputs(start)), len(rows), asked, task, partial(_named, start)
            )
            rows[:], courses = np.hsplit(found, [len(plan.outputs)])
            if not start:
                bands = np.hsplit(np.percentile(courses, FAN, axis=0), len(keys))
                fans = {
                    key: pd.DataFrame(band.T, times, list(FAN)) for key, band in zip(keys, bands, strict=True)
                }
        costs[case.name] = table[:, plan.column(plan.lead_output)].copy()
        if outcome is outcomes[0]:
            early = costs[case.name][:BATCH_RUNS]
            sample_number = int(np.argsort(early, kind="stable")[len(early) * SAMPLE_PERCENTILE // 100])
        expected, reported = np.array([list(outcome.expected_mode.values()), list(outcome.outputs.values())])
        if spread:
            means = spread.means[case.name]
            expected, reported = means.expected.mean(axis=0), means.values.mean(axis=0)
        saves = outcome is not base and case.strategy and plan.roles.cost
        statistics = {
            name: _statistics(values, float(mean), plan.low_is_bad(name))
            for name, values, mean in zip(plan.outputs, table.T, expected, strict=True)
        }
        shortfalls = {
            name: float(mean) - one.mean
            for (name, one), mean in zip(statistics.items(), reported, strict=True)
            if one.departs_from(mean)
        }
        scenarios[case.name] = ScenarioHistories(
            statistics,
            chance_below_target(plan, table),
            _saving(costs[base.case.name], costs[case.name]) if base and saves else None,
            fans,
            _sample(
                runner,
                case,
                {key: values[sample_number] for key, values in case.without_held(inputs(0)).items()},
                keys,
            ),
            _unseen(choice, outcome, runs, shortfalls),
            costs[case.name],
        )
    return Risk(runs, scenarios, sample_number + 1)


def _unseen(
    choice: ModeChoice, outcome: Outcome, runs: int, shortfalls: Mapping[str, float]
) -> dict[str, list[str]]:
    """The rare failures that could explain why the mean of an output falls short by so much.

    Weighted histories hold many of every kind, and so show what each adds to the mean.
    """
    plan, kinds = choice.plan, list(outcome.failures)
    rare = [kind for kind, count in outcome.failures.items() if 0 < count * runs < _FEWEST]
    if not (rare and shortfalls):
        return {}
    asked, numbers = [plan.outputs[name] for name in shortfalls], np.arange(_HISTORIES_TO_BLAME)
    histories = choice.simulator.histories(outcome.case, {}, Stream.RETEST, numbers, asked)
    weights = histories.likelihood_ratios / histories.likelihood_ratios.sum()
    shares = {}  # of each shortfall, by kind
    for kind in rare:
        occurs = histories.failures[:, kinds.index(kind)] > 0.5
        without = np.average(histories.values[~occurs], axis=0, weights=weights[~occurs])
        added = weights[occurs] @ (histories.values[occurs] - without)
        shares[", ".join(kind)] = added / list(shortfalls.values())
    unseen = {}
    for column, name in enumerate(shortfalls):
        if sum(share[column] for share in shares.values()) >= _COULD_EXPLAIN:
            least = _COULD_EXPLAIN / len(shares) / 2
            unseen[name] = [kind for kind, share in shares.items() if share[column] >= least]
    return unseen


def _named(start: int, row: int) -> str:
    return f"Monte Carlo history {start + row + 1:,}"


def _statistics(values: FloatArray, expected: float, low_is_bad: bool) -> Statistics:
    ordered, deviation = np.sort(values), float(values.std(ddof=1)) if np.ptp(values) else 0.0
    tail = -(-len(values) // 20)
    p05, p50, p95 = np.percentile(ordered, (5, 50, 95)).tolist()
    worst = float((ordered[:tail] if low_is_bad else ordered[-tail:]).mean())
    return Statistics(
        float(values.mean()), deviation / len(values) ** 0.5, p05, p50, p95, deviation, worst, expected
    )


def _saving(base: FloatArray, cost: FloatArray) -> tuple[float, float, float]:
    saving = base - cost
    error = float(saving.std(ddof=1)) / len(saving) ** 0.5
    return float(saving.mean()), error, float((saving > 1e-9 * np.abs(base)).mean())


def _sample(runner: Runner, case: Case, values: Mapping[str, float], plotted: Sequence[str]) -> pd.DataFrame:
    plan = runner.plan
    counts = [part.so_far(one) for part in plan.parts for one in part.classes]
    ages = [part.variable("mean age") for part in plan.parts]
    keys = list(
        dict.fromkeys([*plotted, *(key for key, _ in plan.outputs.values()), *map(canonical, counts + ages)])
    )
    run = runner.run_once(case, values, keys, ())
    return pd.DataFrame(
        run.series, pd.Index(run.times, name="time"), [plan.flat.variables[key].name for key in keys]
    )
