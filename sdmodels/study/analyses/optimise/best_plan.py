"""The optimiser's best plan as one more strategy, and the steps that the report lists for it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.errors import InputError
from sdmodels.study.analyses.optimise.goal import Goal
from sdmodels.study.analyses.optimise.optimum import Optimum, rows_are_equal
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.outcomes import Outcome, in_chosen_modes, outcome_of
from sdmodels.study.plan import Plan
from sdmodels.study.runner import Runner
from sdmodels.study.scenarios import Case

# To see whether a decision variable has an effect, it is set to these quantiles of its curve.
_PROBE_QUANTILES = np.linspace(0, 1, 8)


@dataclass(frozen=True, kw_only=True)
class Step:
    """One thing to do. Decision variables are given by their positions in the goal."""

    variable: int
    details: Sequence[int] = ()  # the variables that have an effect only with this step, such as its year


@dataclass(frozen=True, kw_only=True)
class BestPlan:
    """The best of the scenarios' optima."""

    optimum: Optimum
    outcome: Outcome
    is_new: bool  # if not, a scenario is the very same plan, and `outcome` is that scenario's
    steps: Sequence[Step]


def leading_optimum(plan: Plan, goal: Goal, optima: Sequence[Optimum]) -> Optimum:
    """Return the best of the optima.

    Keeping to the limits counts first, then being a strategy, then reaching the availability target, and only
    then the objective.
    """

    def sort_key(optimum: Optimum) -> tuple[bool, bool, bool, float]:
        outputs = dict(zip(plan.outputs, optimum.best.outputs[0].tolist(), strict=True))
        availability = plan.roles.availability
        misses_target = availability is not None and outputs[availability] < plan.roles.min_availability
        objective = goal.sign * outputs[goal.output]
        return not optimum.feasible, not optimum.case.strategy, misses_target, objective

    return min(optima, key=sort_key)


def best_plan_of(
    choice: ModeChoice, optima: Sequence[Optimum], scenarios: Sequence[Outcome], in_pysd: bool
) -> BestPlan | None:
    """Return the best plan, or None unless a plan within the limits was found for some strategy."""
    runner = choice.runner
    goal = choice.plan.goal
    if not (optima and goal):
        return None
    optimum = leading_optimum(choice.plan, goal, optima)
    if not (optimum.feasible and optimum.case.strategy):
        return None

    outcome = _equal_scenario(runner, goal, optimum, scenarios)
    is_new = outcome is None
    if outcome is None:
        outcome = in_chosen_modes(choice, outcome_of(runner, optimum.as_case, in_pysd))
    return BestPlan(optimum=optimum, outcome=outcome, is_new=is_new, steps=_steps(runner, goal, optimum))


def _equal_scenario(
    runner: Runner, goal: Goal, optimum: Optimum, scenarios: Sequence[Outcome]
) -> Outcome | None:
    """Return the first strategy that differs from the best plan only in variables that have no effect."""
    keys_without_effect: set[str] = set()
    for position, variable in enumerate(goal.variables):
        if not optimum.matters(position):
            keys_without_effect.update(variable.keys)
    for scenario in scenarios:
        case = scenario.case
        is_comparable = case.strategy and case.variant is optimum.case.variant
        if is_comparable and _differing_keys(runner, case, optimum.as_case) <= keys_without_effect:
            return scenario
    return None


def _differing_keys(runner: Runner, first: Case, second: Case) -> set[str]:
    first_values = runner.fixed_inputs(first, monte_carlo=False)
    second_values = runner.fixed_inputs(second, monte_carlo=False)
    return {key for key in {*first_values, *second_values} if first_values.get(key) != second_values.get(key)}


def _steps(runner: Runner, goal: Goal, optimum: Optimum) -> list[Step]:
    """Return a step for each amount to set, and then for each yes/no choice.

    Variables without effect are left out, and so are yes/no choices that are no in the scenario too.
    """
    best_values = optimum.best.values[0]
    scenario_values = runner.fixed_inputs(optimum.case, monte_carlo=False)
    effective = [position for position in range(len(goal.variables)) if optimum.matters(position)]
    switches = [position for position in effective if goal.variables[position].is_yes_or_no]
    amounts = [position for position in effective if position not in switches]

    switch_steps = []
    listed_as_details: set[int] = set()
    for switch in switches:
        if best_values[switch]:
            details = [amount for amount in amounts if _needs_switch(runner, goal, optimum, amount, switch)]
            listed_as_details.update(details)
            switch_steps.append(Step(variable=switch, details=details))
        elif scenario_values.get(goal.variables[switch].keys[0]) != 0:
            switch_steps.append(Step(variable=switch))
    amount_steps = [Step(variable=amount) for amount in amounts if amount not in listed_as_details]
    return [*amount_steps, *switch_steps]


def _needs_switch(runner: Runner, goal: Goal, optimum: Optimum, amount: int, switch: int) -> bool:
    """Return whether the variable `amount` has no effect on any output once `switch` is set to no."""
    curve_values = optimum.curves[amount].values[:, amount]
    probes = np.unique(np.quantile(curve_values, _PROBE_QUANTILES, method="nearest"))
    inputs = dict.fromkeys(goal.variables[amount].keys, probes)
    inputs |= dict.fromkeys(goal.variables[switch].keys, np.zeros(len(probes)))
    recorded = list(runner.plan.outputs.values())
    try:
        outputs = runner.run_many(optimum.as_case, inputs, len(probes), recorded, None, lambda _: "a plan")
    except InputError:
        return False  # only the wording of a step depends on this
    return len(probes) > 1 and rows_are_equal(outputs)
