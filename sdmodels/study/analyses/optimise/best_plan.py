"""The optimiser's best plan as one more strategy, and the steps that it is made of."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.errors import InputError
from sdmodels.study.analyses.optimise.goal import Goal
from sdmodels.study.analyses.optimise.optimum import Optimum
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.outcomes import Outcome, in_chosen_modes, outcome_of
from sdmodels.study.plan import Plan
from sdmodels.study.runner import Runner
from sdmodels.study.scenarios import Case

_PROBES = np.linspace(0, 1, 8)  # places along a choice's range


@dataclass(frozen=True)
class Step:
    """Choices go by their positions in the goal."""

    variable: int
    details: Sequence[int]  # those that have an effect only with this step, such as its year


@dataclass(frozen=True)
class BestPlan:
    optimum: Optimum
    outcome: Outcome  # that of a scenario, if the optimiser came upon the very same plan
    is_new: bool
    steps: Sequence[Step]


def leading_optimum(plan: Plan, goal: Goal, optima: Sequence[Optimum]) -> Optimum:
    """A plan within the limits goes first, then a strategy, then one that reaches the availability target."""

    def merit(optimum: Optimum) -> tuple[bool, bool, bool, float]:
        outputs = dict(zip(plan.outputs, optimum.best.outputs[0].tolist(), strict=True))
        availability = plan.roles.availability
        misses_target = availability is not None and outputs[availability] < plan.roles.min_availability
        return (
            not optimum.feasible,
            not optimum.case.strategy,
            misses_target,
            goal.sign * outputs[goal.output],
        )

    return min(optima, key=merit)


def best_plan_of(
    choice: ModeChoice, optima: Sequence[Optimum], scenarios: Sequence[Outcome], in_pysd: bool
) -> BestPlan | None:
    """None unless a plan within the limits was found for some strategy."""
    plan, runner = choice.plan, choice.runner
    if not (optima and plan.goal):
        return None
    optimum = leading_optimum(plan, plan.goal, optima)
    if not (optimum.feasible and optimum.case.strategy):
        return None
    twin = next((one for one in scenarios if _is_same(runner, plan.goal, optimum, one.case)), None)
    outcome = twin or in_chosen_modes(choice, outcome_of(runner, optimum.as_case, in_pysd))
    return BestPlan(optimum, outcome, is_new=twin is None, steps=_steps(runner, plan.goal, optimum))


def _is_same(runner: Runner, goal: Goal, optimum: Optimum, case: Case) -> bool:
    """Whether a scenario differs from the best plan in nothing but choices that have no effect."""
    if case.variant is not optimum.case.variant or not case.strategy:
        return False
    idle = {key for place, one in enumerate(goal.variables) if not optimum.matters(place) for key in one.keys}
    theirs, ours = (
        runner.fixed_inputs(case, monte_carlo=False),
        runner.fixed_inputs(optimum.as_case, monte_carlo=False),
    )
    return all(theirs.get(key) == ours.get(key) for key in {*theirs, *ours} - idle)


def _steps(runner: Runner, goal: Goal, optimum: Optimum) -> list[Step]:
    """Choices without effect are left out, and so are yes/no choices that are no in the scenario too."""
    values, own = optimum.best.values[0], runner.fixed_inputs(optimum.case, monte_carlo=False)
    effective = [place for place in range(len(goal.variables)) if optimum.matters(place)]
    switches = [place for place in effective if goal.variables[place].is_yes_or_no]
    amounts = [place for place in effective if place not in switches]
    steps = []
    for place in switches:
        if values[place]:
            details = [amount for amount in amounts if _is_idle_without(runner, goal, optimum, amount, place)]
            steps.append(Step(place, details))
        elif own.get(goal.variables[place].keys[0]) != 0:
            steps.append(Step(place, ()))
    detailed = {place for step in steps for place in step.details}
    return [*(Step(place, ()) for place in amounts if place not in detailed), *steps]


def _is_idle_without(runner: Runner, goal: Goal, optimum: Optimum, amount: int, switch: int) -> bool:
    """Whether one choice has no effect on any output, once a yes/no choice is set to no."""
    values = np.unique(np.quantile(optimum.curves[amount].values[:, amount], _PROBES, method="nearest"))
    varied = dict.fromkeys(goal.variables[amount].keys, values)
    varied |= dict.fromkeys(goal.variables[switch].keys, np.zeros(len(values)))
    asked = list(runner.plan.outputs.values())
    try:
        outputs = runner.run_many(optimum.as_case, varied, len(values), asked, None, lambda _: "a plan")
    except InputError:
        return False  # only the wording of a step depends on this
    return len(values) > 1 and bool(np.allclose(outputs, outputs[0], rtol=1e-9, atol=0))
