"""What comes of running each scenario once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from sdmodels.arrays import FloatArray
from sdmodels.engine.program import Output
from sdmodels.errors import InputError, listing
from sdmodels.model.syntax import canonical
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.series import with_means
from sdmodels.study.plan import Plan
from sdmodels.study.runner import Runner
from sdmodels.study.scenarios import Case

Key = TypeVar("Key")


@dataclass(frozen=True)
class Outcome:
    case: Case
    outputs: Mapping[str, float]
    series: pd.DataFrame
    cost_parts: Mapping[str, float]
    failures: Mapping[tuple[str, str], float]  # by component and class
    expected_mode: Mapping[str, float]  # the outputs, whichever mode was chosen for them
    std_errors: Mapping[str, float]  # of the outputs; zero in expected mode


def outcome_of(runner: Runner, case: Case, in_pysd: bool) -> Outcome:
    plan, flat = runner.plan, runner.engine(case).flat
    shown = {key: variable.name for key, variable in flat.variables.items() if variable.shown}
    asked: list[Output] = list(plan.outputs.values())
    if plan.roles.cost:
        asked += [(canonical(name), plan.outputs[plan.roles.cost][1]) for name in plan.roles.parts.values()]
    run = runner.run_once(case, {}, list(shown), asked, in_pysd)
    values = run.outputs.tolist()
    outputs = dict(zip(plan.outputs, values, strict=False))
    parts = dict(zip(plan.roles.parts, values[len(outputs) :], strict=False))
    series = pd.DataFrame(run.series, index=pd.Index(run.times, name="time"), columns=list(shown.values()))
    failures = {
        (part.name, one.name): float(series[part.so_far(one)].iloc[-1])
        for part in plan.parts
        for one in part.classes
    }
    if missing := [label for label, value in parts.items() if np.isnan(value)]:
        raise InputError(f"{listing(missing)} is :NA: (not available), so it cannot be a cost.", case.place)
    return Outcome(case, outputs, series, parts, failures, outputs, dict.fromkeys(outputs, 0.0))


def in_chosen_modes(choice: ModeChoice, outcome: Outcome) -> Outcome:
    """An outcome of expected mode, with the mean over histories in the place of what is simulated."""
    if not choice.simulated:
        return outcome
    quantities, estimate = choice.quantities, choice.estimate(outcome.case)

    def chosen(
        values: Mapping[Key, float], named: Mapping[Key, Output], means: FloatArray
    ) -> dict[Key, float]:
        return {
            name: float(means[quantities.column(named[name])]) if named[name] in choice.simulated else value
            for name, value in values.items()
        }

    return replace(
        outcome,
        outputs=chosen(outcome.outputs, choice.plan.outputs, estimate.values),
        series=with_means(choice, outcome.case, outcome.series),
        cost_parts=chosen(outcome.cost_parts, quantities.cost_parts, estimate.values),
        failures=chosen(outcome.failures, quantities.failures, estimate.values),
        std_errors=chosen(outcome.std_errors, choice.plan.outputs, estimate.std_errors),
    )


def unexplained_cost(plan: Plan, outcome: Outcome) -> float:
    """What the cost's parts leave unexplained, beyond round-off."""
    if not (plan.roles.cost and outcome.cost_parts):
        return 0
    rest = outcome.outputs[plan.roles.cost] - sum(outcome.cost_parts.values())
    return rest if abs(rest) > 1e-6 * sum(map(abs, outcome.cost_parts.values())) else 0


def eligible(plan: Plan, outcomes: Sequence[Outcome]) -> list[Outcome]:
    """The strategies that reach the availability target."""
    roles, strategies = plan.roles, [outcome for outcome in outcomes if outcome.case.strategy]
    if roles.target is None or roles.availability is None:
        return strategies
    return [
        outcome for outcome in strategies if outcome.outputs[roles.availability] >= roles.min_availability
    ]


def baseline(plan: Plan, outcomes: Sequence[Outcome]) -> Outcome | None:
    return outcomes[0] if outcomes[0].case is plan.cases[0] and len(outcomes) > 1 else None


def spaced_times(outcome: Outcome, count: int) -> list[float]:
    """Up to `count` evenly spread times that the run saved, the first and last among them."""
    times = outcome.series.index
    return [float(times[row]) for row in np.unique(np.linspace(0, len(times) - 1, count).round().astype(int))]
