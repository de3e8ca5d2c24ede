"""The mean totals of some flows in each period of a run, such as the outage hours in each year.

A flow is a product of model variables. Its totals come from histories if those contradict expected mode.
Each period is estimated with its own control variates: the failures of each class in that period, less their
cumulative hazard in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.model.syntax import canonical
from sdmodels.study.coupling import history
from sdmodels.study.mode.estimator import WeightedHistories, fit_controls, standard_error
from sdmodels.study.mode.gaps import SIGNIFICANT_ERRORS, VALUE_TOLERANCE
from sdmodels.study.mode.linearity import Linearity
from sdmodels.study.mode.simulator import Simulator, Stream
from sdmodels.study.runner import Runner
from sdmodels.study.scenarios import Case

# The relative gap that is tolerated in a single period. The total over the run has VALUE_TOLERANCE.
_PERIOD_TOLERANCE = 0.1
# A period keeps its own mean if that departs from expected mode's shape by this many standard errors.
_DEPARTURE_ERRORS = 2

# The budgets of effort and the limits on the histories: for the check of the mode, and for the estimate.
_CHECK_EFFORT = 1.5
_ESTIMATE_EFFORT = 24
_MIN_HISTORIES = 1024
_MAX_CHECK_HISTORIES = 8192
_MAX_ESTIMATE_HISTORIES = 32_768
# The numbers that may be in memory at once, over all histories and periods.
_MAX_STORED_NUMBERS = 2e7

Product = tuple[str, ...]  # the keys of a flow's factors


@dataclass(frozen=True)
class PeriodMeans:
    totals: FloatArray  # a row per period, and a column per flow
    histories: int
    cause: str  # the key of a variable that makes a flow non-linear


@dataclass(frozen=True)
class _PeriodEstimate:
    means: FloatArray  # a row per period, and a column per flow
    std_errors: FloatArray  # likewise
    run_std_errors: FloatArray  # of each flow's sum over all periods


def period_means(
    runner: Runner,
    case: Case,
    flows: Sequence[Product],
    times: FloatArray,
    edges: FloatArray,
    expected: FloatArray,
) -> PeriodMeans | None:
    """The mean totals over histories, or None if expected mode's totals stand.

    Parameters
    ----------
    times : the times of the model's steps, including the final time.
    edges : the times at which the periods start, and at which the last one ends.
    expected : expected mode's totals, with a row per period and a column per flow.
    """
    plan = runner.plan
    linearity = Linearity(plan.drafts[case.variant].lowered, plan.parts)
    causes = [_non_linear_cause(linearity, flow) for flow in flows]
    is_non_linear = np.array([bool(cause) for cause in causes])
    if plan.definition.mode == "expected" or not is_non_linear.any():
        return None

    sampler = _PeriodSampler(runner, case, flows, times, edges)
    needs_histories = is_non_linear
    if plan.definition.mode == "auto":
        check = sampler.estimate(sampler.affordable(_CHECK_EFFORT, _MAX_CHECK_HISTORIES))
        needs_histories = is_non_linear & _has_gap(expected, check)
        if not needs_histories.any():
            return None

    # Once one flow needs histories, all the non-linear flows get them.
    histories = sampler.affordable(_ESTIMATE_EFFORT, _MAX_ESTIMATE_HISTORIES)
    estimate = sampler.estimate(histories)
    by_flow = zip(expected.T, estimate.means.T, estimate.std_errors.T, strict=True)
    totals = np.column_stack([_smoothed(*columns) for columns in by_flow])
    return PeriodMeans(
        totals=np.where(is_non_linear, totals, expected),
        histories=histories,
        cause=causes[np.flatnonzero(needs_histories)[0]],
    )


def _non_linear_cause(linearity: Linearity, flow: Product) -> str:
    """The key of a variable that makes the flow non-linear, preferably the user's. Empty if it is linear."""
    equations = linearity.non_linear_equations(flow)
    if equations:
        return next((key for key in equations if key not in linearity.components), equations[0])
    random_factors = [key for key in flow if linearity.is_random(key)]
    if len(random_factors) > 1:
        return flow[-1]
    return ""


def _has_gap(expected: FloatArray, estimate: _PeriodEstimate) -> BoolArray:
    """For each flow, whether its gap matters over the whole run or in some period."""
    magnitudes = np.maximum(expected, estimate.means)
    gaps = estimate.means - expected

    run_tolerances = VALUE_TOLERANCE * magnitudes.sum(axis=0)
    run_thresholds = np.maximum(run_tolerances, SIGNIFICANT_ERRORS * estimate.run_std_errors)
    over_run = np.abs(gaps.sum(axis=0)) > run_thresholds

    # A period in which the histories hold few failures would seem to have little error.
    typical_errors = np.sqrt((estimate.std_errors**2).mean(axis=0))
    errors = np.maximum(estimate.std_errors, typical_errors)
    tolerances = _PERIOD_TOLERANCE * np.maximum(magnitudes, magnitudes.mean(axis=0))
    in_period = np.abs(gaps) > np.maximum(tolerances, SIGNIFICANT_ERRORS * errors)
    return np.asarray(over_run | in_period.any(axis=0))


def _smoothed(expected: FloatArray, means: FloatArray, std_errors: FloatArray) -> FloatArray:
    """One flow's totals by period, with the noise between periods reduced. The method is our own.

    Expected mode, scaled to the simulated total, gives a smooth shape over time. The periods that do not
    depart significantly from that shape are pooled, and share their sum in proportion to it.
    """
    if not expected.any():
        return np.maximum(means, 0)
    shape = expected * means.sum() / expected.sum()
    fits_shape = np.abs(means - shape) <= _DEPARTURE_ERRORS * std_errors
    pooled = (expected > 0) & (fits_shape | (means <= 0))
    totals = means.copy()
    if pooled.any():
        totals[pooled] = expected[pooled] * means[pooled].sum() / expected[pooled].sum()
    return np.maximum(totals, 0)


def _step_shares(times: FloatArray, edges: FloatArray) -> FloatArray:
    """The share of each step that lies in each period, with a row per period and a column per step."""
    starts = np.maximum(times[:-1], edges[:-1, np.newaxis])
    ends = np.minimum(times[1:], edges[1:, np.newaxis])
    return np.asarray(np.maximum(ends - starts, 0) / np.diff(times))


class _PeriodSampler:
    """Runs histories of one scenario, and totals the flows by period."""

    def __init__(
        self, runner: Runner, case: Case, flows: Sequence[Product], times: FloatArray, edges: FloatArray
    ) -> None:
        self._runner = runner
        self._simulator = Simulator(runner)
        self._case = case
        self._flows = flows
        self._step_shares = _step_shares(times, edges)
        self._step_lengths = np.diff(times)
        self._factor_keys = list(dict.fromkeys(key for flow in flows for key in flow))

        control_keys = []
        failure_keys = []
        for part in runner.plan.parts:
            for failure_class in part.classes:
                control = history.control_name(failure_class.name, 0)
                control_keys.append(canonical(part.variable(control)))
                failure_keys.append(canonical(part.cumulative_failures(failure_class)))
        self._cumulative_keys = control_keys + failure_keys

    def affordable(self, effort: float, most: int) -> int:
        """The number of histories that both the effort and the memory allow."""
        periods = len(self._step_shares)
        columns = len(self._flows) + len(self._cumulative_keys)
        fitting_in_memory = int(_MAX_STORED_NUMBERS / periods / columns)
        most = max(min(most, fitting_in_memory), _MIN_HISTORIES)
        return self._simulator.affordable(effort, len(self._runner.plan.cases), _MIN_HISTORIES, most)

    def estimate(self, histories: int) -> _PeriodEstimate:
        """The mean totals from this many histories."""
        case = self._case
        numbers = np.arange(histories)
        ratios = self._simulator.histories(case, {}, Stream.ESTIMATES, numbers, []).likelihood_ratios
        inputs = self._simulator.inputs(case, Stream.ESTIMATES, numbers)
        keys = [*self._factor_keys, *self._cumulative_keys]
        batches = self._runner.record_histories(case, inputs, keys, every_step=True)
        period_tables = np.concatenate([self._totals_by_period(batch) for batch in batches], axis=1)

        centre = np.zeros(len(self._flows))
        adjusted = []
        for table in period_tables:
            values, increments = np.hsplit(table, [len(self._flows)])
            controls, failures = np.hsplit(increments, 2)
            sample = WeightedHistories(
                values=values, likelihood_ratios=ratios, controls=controls, failures=failures
            )
            adjusted.append(fit_controls(sample, centre).adjusted(sample, centre))
        by_history = np.stack(adjusted, axis=1)
        return _PeriodEstimate(
            means=by_history.mean(axis=0),
            std_errors=standard_error(by_history),
            run_std_errors=standard_error(by_history.sum(axis=1)),
        )

    def _totals_by_period(self, series: FloatArray) -> FloatArray:
        """Turns values by time, key and history into totals by period, history and column.

        The columns are the flows, and then the increments of the cumulative variables.
        """
        rates = []
        for flow in self._flows:
            factors = [self._factor_keys.index(key) for key in flow]
            rates.append(series[:-1, factors].prod(axis=1))
        flow_amounts = np.stack(rates, axis=1) * self._step_lengths[:, np.newaxis, np.newaxis]
        increments = np.diff(series[:, len(self._factor_keys) :], axis=0)
        amounts_by_step = np.concatenate([flow_amounts, increments], axis=1)
        return np.tensordot(self._step_shares, amounts_by_step, axes=1).swapaxes(1, 2)
