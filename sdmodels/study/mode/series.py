"""The mean over histories of variables over time."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from sdmodels.arrays import FloatArray
from sdmodels.model.syntax import canonical
from sdmodels.study.coupling.drawn import HAZARD_RATE
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.estimator import calibrated_weights
from sdmodels.study.mode.simulator import Stream
from sdmodels.study.scenarios import Case

_FEWEST, _MOST = 256, 8192  # histories
_EFFORT, _DECIDING_EFFORT = 0.4, 2


def simulated_series(choice: ModeChoice) -> list[str]:
    """The keys of the variables whose series are means over histories.

    They are those of the simulated quantities. If the cost is one, they are all that can be non-linear,
    since the cost's causes must then be shown as they are.
    """
    plan, quantities = choice.plan, choice.quantities
    if any(one.has_random_clock for one in quantities.linearities.values()):
        return []
    keys = {key for key, reduction in choice.simulated if not quantities.is_exact((key, "final"))}
    for part in plan.parts:
        if quantities.failures[part.name, part.classes[0].name] in choice.simulated:
            keys.add(canonical(part.variable("failure rate")))
    if plan.definition.mode == "monte-carlo":
        keys |= {key for key, _ in choice.simulated}
    if plan.outputs[plan.lead_output] in choice.simulated:
        kept = {key for key, _ in set(quantities.outputs) - choice.simulated}
        keys |= {key for key in plan.flat.variables if not quantities.is_exact((key, "final"))} - kept
    return [key for key, variable in plan.flat.variables.items() if key in keys and variable.shown]


def mean_over_histories(
    choice: ModeChoice,
    case: Case,
    keys: Sequence[str],
    count: int,
    every_step: bool = False,
    derived: Callable[[FloatArray], FloatArray] = np.asarray,
) -> FloatArray:
    """A row per time. `derived` turns values by time, key and history into those whose mean is wanted."""
    comparison = choice.usual[case.name]
    sample = comparison.histories[:count]
    controls = sample.controls[:, sample.usable_controls()]
    weights = calibrated_weights(sample.likelihood_ratios, controls, np.zeros(controls.shape[1]))
    # A count of failures and their hazard have the same mean, but the hazard is far smoother.
    smoother = {
        canonical(part.variable("failure rate")): canonical(part.variable(HAZARD_RATE))
        for part in choice.plan.parts
    }
    inputs = choice.simulator.inputs(case, Stream.ESTIMATES, np.arange(len(sample)))
    blocks = choice.runner.recorded(case, inputs, [smoother.get(key, key) for key in keys], every_step)
    total, least, greatest, done = np.zeros(1), np.full(1, np.inf), np.full(1, -np.inf), 0
    for values in map(derived, blocks):
        total = total + values @ weights[done : done + values.shape[2]]
        least = np.minimum(least, values.min(axis=2))
        greatest = np.maximum(greatest, values.max(axis=2))
        done += values.shape[2]
    # A calibrated weight may be negative, but a mean lies within what the histories hold.
    return np.clip(total, least, greatest)


def with_means(choice: ModeChoice, case: Case, expected: pd.DataFrame) -> pd.DataFrame:
    """The series of a scenario, with means over histories in the place of those that need them."""
    plan, keys = choice.plan, simulated_series(choice)
    if not keys:
        return expected
    effort = _DECIDING_EFFORT if choice.simulates_decision else _EFFORT
    count = choice.histories_for(1, effort, _FEWEST, _MOST)
    means, estimate = mean_over_histories(choice, case, keys, count), choice.estimate(case)
    series = dict(expected.items())
    for key, values in zip(keys, means.T, strict=True):
        if (key, "final") in choice.simulated:
            values = _ending_at(values, estimate.values[choice.quantities.column((key, "final"))])
        series[plan.flat.variables[key].name] = values
    return pd.DataFrame(series, index=expected.index)


def _ending_at(values: FloatArray, final: float) -> FloatArray:
    """The final value is known from more histories. Its correction is spread over the series' changes."""
    changes = np.append(0, np.cumsum(np.abs(np.diff(np.nan_to_num(values)))))
    shares = changes / changes[-1] if changes[-1] else np.linspace(0, 1, len(values))
    return np.append((values + (final - values[-1]) * shares)[:-1], final)
