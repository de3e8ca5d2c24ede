"""Time series that are means over histories."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sdmodels.arrays import FloatArray
from sdmodels.model.syntax import canonical
from sdmodels.study.components.part import Part
from sdmodels.study.coupling.history import HAZARD_RATE
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.estimator import calibrated_weights
from sdmodels.study.mode.simulator import Stream
from sdmodels.study.scenarios import Case

# Series are for plots, so they get fewer histories and less effort than the outputs do.
_MIN_HISTORIES = 256
_MAX_HISTORIES = 8192
_EFFORT = 0.4
_DECIDING_EFFORT = 2  # if simulated outputs decide the plan


def components_with_simulated_failures(choice: ModeChoice) -> list[Part]:
    """A component's failure classes are simulated together, so its first class stands for all."""
    failures = choice.quantities.failures
    return [
        part for part in choice.plan.parts if failures[part.name, part.classes[0].name] in choice.simulated
    ]


def simulated_series(choice: ModeChoice) -> list[str]:
    """The keys of the variables whose series are means over histories.

    They are the variables of the simulated quantities. If the lead output, such as the cost, is simulated,
    then so is every variable that can be non-linear, so that the plots of its causes agree with it.
    """
    plan = choice.plan
    quantities = choice.quantities
    if any(linearity.has_random_clock for linearity in quantities.linearities.values()):
        return []  # the histories have no times in common

    def is_non_linear(key: str) -> bool:
        return not quantities.is_exact((key, "final"))

    keys = {key for key, _ in choice.simulated}
    keys |= {total for total, counted in plan.counted_keys.items() if counted in keys}
    if plan.definition.mode != "monte-carlo":
        keys = set(filter(is_non_linear, keys))
    keys |= {canonical(part.variable("failure rate")) for part in components_with_simulated_failures(choice)}
    if plan.outputs[plan.lead_output] in choice.simulated:
        keys_in_expected_mode = {key for key, _ in set(quantities.outputs) - choice.simulated}
        keys |= set(filter(is_non_linear, plan.flat.variables)) - keys_in_expected_mode
    return [key for key, variable in plan.flat.variables.items() if key in keys and variable.shown]


def averaged_keys(choice: ModeChoice, keys: Sequence[str]) -> list[str]:
    """For each key, that of the variable which is averaged over the histories to give its mean."""
    # A history's failure rate and its hazard rate have the same mean, but the hazard rate is far smoother.
    substitutes = {
        canonical(part.variable("failure rate")): canonical(part.variable(HAZARD_RATE))
        for part in choice.plan.parts
    }
    return [substitutes.get(key, key) for key in keys]


def histories_for_series(choice: ModeChoice) -> int:
    """How many of a scenario's histories are averaged for its series."""
    effort = _DECIDING_EFFORT if choice.simulates_decision else _EFFORT
    return min(choice.histories_for(1, effort, _MIN_HISTORIES, _MAX_HISTORIES), choice.histories)


def _mean_series(choice: ModeChoice, case: Case, keys: Sequence[str], histories: int) -> FloatArray:
    """The means over the scenario's first `histories`, with a row per saved time and a column per key.

    The control variates enter through calibrated weights, since one set of weights serves every variable and
    time.
    """
    sample = choice.comparisons[case.name].histories[:histories]
    controls = sample.controls[:, sample.usable_controls()]
    weights = calibrated_weights(sample.likelihood_ratios, controls, np.zeros(controls.shape[1]))

    recorded_keys = averaged_keys(choice, keys)
    inputs = choice.simulator.inputs(case, Stream.ESTIMATES, np.arange(len(sample)))

    mean = np.zeros(1)
    least = np.full(1, np.inf)
    greatest = np.full(1, -np.inf)
    start = 0
    for values in choice.runner.record_histories(case, inputs, recorded_keys, every_step=False):
        stop = start + values.shape[2]
        mean = mean + values @ weights[start:stop]
        least = np.minimum(least, values.min(axis=2))
        greatest = np.maximum(greatest, values.max(axis=2))
        start = stop
    # A calibrated weight can be negative, but a mean must lie within the range of the histories.
    return np.clip(mean, least, greatest)


def with_means(choice: ModeChoice, case: Case, expected: pd.DataFrame) -> pd.DataFrame:
    """A scenario's series from expected mode, with the simulated variables replaced by their means.

    Like `expected`, the table has a row per saved time and a column per variable, in the variable's unit.
    """
    keys = simulated_series(choice)
    if not keys:
        return expected
    means = _mean_series(choice, case, keys, histories_for_series(choice))
    estimate = choice.estimate(case)
    series = dict(expected.items())
    for key, values in zip(keys, means.T, strict=True):
        if (key, "final") in choice.simulated:
            values = _ending_at(values, estimate.values[choice.quantities.column((key, "final"))])
        series[choice.plan.flat.variables[key].name] = values
    return pd.DataFrame(series, index=expected.index)


def _ending_at(values: FloatArray, final: float) -> FloatArray:
    """Corrects a series so that it ends at `final`, which is known from more histories.

    The correction grows in proportion to the series' cumulative absolute change, so flat stretches stay flat.
    """
    cumulative_change = np.append(0, np.cumsum(np.abs(np.diff(np.nan_to_num(values)))))
    shares = np.linspace(0, 1, len(values))
    if cumulative_change[-1]:
        shares = cumulative_change / cumulative_change[-1]
    corrected = values + (final - values[-1]) * shares
    return np.append(corrected[:-1], final)
