"""The totals of some flows in each period of a run, from histories if those contradict expected mode.

A flow is a product of model variables. Each period's totals are estimated with that period's own control
variates: the failures of each class in it, less their cumulative hazard.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.model.syntax import canonical
from sdmodels.study.coupling import drawn
from sdmodels.study.mode.estimator import WeightedHistories, regression, standard_error
from sdmodels.study.mode.gaps import BEYOND_NOISE, TOLERANCE
from sdmodels.study.mode.linearity import Linearity
from sdmodels.study.mode.simulator import Simulator, Stream
from sdmodels.study.runner import Runner
from sdmodels.study.scenarios import Case

_PERIOD_TOLERANCE = 0.1  # for one period alone
_OWN_VALUE = 2  # standard errors by which a period must depart from expected mode's course to keep its mean
_CHECK_EFFORT, _EFFORT = 1.5, 24
_FEWEST, _MOST_AT_FIRST, _MOST = 1024, 8192, 32_768  # histories
_MOST_VALUES = 2e7  # held at once, over all histories and periods

Product = tuple[str, ...]  # keys


@dataclass(frozen=True)
class PeriodMeans:
    totals: FloatArray  # a row per period, and a column per flow
    histories: int
    cause: str  # the key of a variable through which a flow is not linear


def period_means(
    runner: Runner,
    case: Case,
    flows: Sequence[Product],
    times: FloatArray,
    edges: FloatArray,
    expected: FloatArray,
) -> PeriodMeans | None:
    """None where expected mode stands. `times` are the model's steps, and `expected` has its totals."""
    plan, mode = runner.plan, runner.plan.definition.mode
    linearity = Linearity(plan.drafts[case.variant].lowered, plan.parts)
    causes = [_cause(linearity, flow) for flow in flows]
    if mode == "expected" or not any(causes):
        return None
    sampler = _Sampler(runner, case, flows, times, edges)
    is_open = np.array([bool(cause) for cause in causes])
    if mode == "auto":
        means, errors, total_errors = sampler.estimate(sampler.affordable(_CHECK_EFFORT, _MOST_AT_FIRST))
        contradicted = is_open & _is_contradicted(expected, means, errors, total_errors)
        if not contradicted.any():
            return None
        causes = [cause for cause, is_so in zip(causes, contradicted, strict=True) if is_so]
    count = sampler.affordable(_EFFORT, _MOST)
    means, errors, _ = sampler.estimate(count)
    totals = np.column_stack(
        [_steadied(*columns) for columns in zip(expected.T, means.T, errors.T, strict=True)]
    )
    return PeriodMeans(np.where(is_open, totals, expected), count, next(filter(None, causes)))


def _cause(linearity: Linearity, flow: Product) -> str:
    """Empty if expected mode is exact. A product of two random variables is not linear either."""
    steps = linearity.non_linear_steps(flow)
    own = [step for step in steps if step not in linearity.components]
    if steps:
        return (own or steps)[0]
    return flow[-1] if sum(map(linearity.is_random, flow)) > 1 else ""


def _shares(times: FloatArray, edges: FloatArray) -> FloatArray:
    """The share of each step that lies in each period: a row per period."""
    overlaps = np.minimum(times[1:], edges[1:, np.newaxis]) - np.maximum(times[:-1], edges[:-1, np.newaxis])
    return np.asarray(np.maximum(overlaps, 0) / np.diff(times))


def _is_contradicted(
    expected: FloatArray, means: FloatArray, errors: FloatArray, total_errors: FloatArray
) -> FloatArray:
    """For each flow: over the whole run, or in some period."""
    levels, gaps = np.maximum(expected, means), means - expected
    overall = np.abs(gaps.sum(axis=0)) > np.maximum(
        TOLERANCE * levels.sum(axis=0), BEYOND_NOISE * total_errors
    )
    # A period in which the histories hold few failures would seem to have little error.
    errors = np.maximum(errors, np.sqrt((errors**2).mean(axis=0)))
    tolerances = _PERIOD_TOLERANCE * np.maximum(levels, levels.mean(axis=0))
    return np.asarray(overall | (np.abs(gaps) > np.maximum(tolerances, BEYOND_NOISE * errors)).any(axis=0))


def _steadied(expected: FloatArray, means: FloatArray, errors: FloatArray) -> FloatArray:
    """Periods that are too noisy to say otherwise follow expected mode, scaled to their own sum."""
    if not expected.any():
        return np.maximum(means, 0)
    course = expected * means.sum() / expected.sum()
    follows = (expected > 0) & ((np.abs(means - course) <= _OWN_VALUE * errors) | (means <= 0))
    totals = means.copy()
    if follows.any():
        totals[follows] = expected[follows] * means[follows].sum() / expected[follows].sum()
    return np.maximum(totals, 0)


class _Sampler:
    def __init__(
        self, runner: Runner, case: Case, flows: Sequence[Product], times: FloatArray, edges: FloatArray
    ) -> None:
        self._runner, self._simulator, self._case, self._flows = runner, Simulator(runner), case, flows
        self._shares, self._steps = _shares(times, edges), np.diff(times)
        classes = [(part, one) for part in runner.plan.parts for one in part.classes]
        self._keys = list(dict.fromkeys(key for flow in flows for key in flow))
        self._sums = [canonical(part.variable(drawn.control_name(one.name, 0))) for part, one in classes]
        self._sums += [canonical(part.so_far(one)) for part, one in classes]

    def affordable(self, effort: float, most: int) -> int:
        room = int(_MOST_VALUES / len(self._shares) / (len(self._flows) + len(self._sums)))
        return self._simulator.affordable(
            effort, len(self._runner.plan.cases), _FEWEST, max(min(most, room), _FEWEST)
        )

    def _by_period(self, series: FloatArray) -> FloatArray:
        """From values by time, key and history, to totals by period, history, and flow or running sum."""
        rates = [series[:-1, [self._keys.index(key) for key in flow]].prod(axis=1) for flow in self._flows]
        amounts = np.stack(rates, axis=1) * self._steps[:, np.newaxis, np.newaxis]
        amounts = np.concatenate([amounts, np.diff(series[:, len(self._keys) :], axis=0)], axis=1)
        return np.tensordot(self._shares, amounts, axes=1).swapaxes(1, 2)

    def estimate(self, count: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The mean totals by period and flow, their standard errors, and those of their sums."""
        case, numbers = self._case, np.arange(count)
        ratios = self._simulator.histories(case, {}, Stream.ESTIMATES, numbers, []).likelihood_ratios
        inputs = self._simulator.inputs(case, Stream.ESTIMATES, numbers)
        blocks = self._runner.recorded(case, inputs, [*self._keys, *self._sums], every_step=True)
        adjusted = []
        for table in np.concatenate([self._by_period(block) for block in blocks], axis=1):
            values, sums = np.hsplit(table, [len(self._flows)])
            controls, failures = np.hsplit(sums, 2)
            histories = WeightedHistories(values, ratios, controls, failures)
            centre = np.zeros(len(self._flows))
            adjusted.append(regression(histories, centre).adjusted(histories, centre))
        by_history = np.stack(adjusted, axis=1)
        return by_history.mean(axis=0), standard_error(by_history), standard_error(by_history.sum(axis=1))
