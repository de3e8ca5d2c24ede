"""What to do, and when: the recommended plan as a list of settings."""

from sdmodels.report.numbers import exact, scale_for
from sdmodels.report.study.scales import units_of
from sdmodels.study.analyses.fleet.strategies import FleetResult
from sdmodels.study.analyses.optimise.best_plan import BestPlan, Step
from sdmodels.study.analyses.optimise.goal import Goal
from sdmodels.study.analyses.optimise.optimum import Optimum
from sdmodels.study.answers import Answers
from sdmodels.study.plan import Plan
from sdmodels.study.scenarios import Case

_MOST_SETTINGS = 12


def what_to_do(answers: Answers) -> tuple[list[str], list[str]]:
    """Sentences, and the items of a list that follows them."""
    found, best, goal = answers.recommendation, answers.result(BestPlan), answers.plan.goal
    if found is None or len(answers.outcomes) < 2:
        return [], []
    opening = "What to do for that unit:" if answers.result(FleetResult) else "What to do:"
    if best and goal and best.is_new and best.outcome is found.outcome:
        return _of_best_plan(answers.plan, goal, best, opening)
    case = found.outcome.case
    items = settings_of(answers.plan, case)
    if len(items) > _MOST_SETTINGS:
        items[_MOST_SETTINGS:] = [f"{len(items) - _MOST_SETTINGS} more, which are listed under Inputs used"]
    if not (items or case.description):
        return [], []
    description = [f"{case.description.strip().removesuffix('.')}."] if case.description else []
    return [
        opening,
        *description,
        *(["In the model, that is:"] if description and items else []),
    ], items


def settings_of(plan: Plan, case: Case) -> list[str]:
    """What a scenario itself sets, and the files that it brings."""
    own = [
        f"{plan.flat.variables[key].name} = {exact(value)} {units_of(plan, key)}".strip()
        for key, value in case.values.items()
        if key in case.held
    ]
    return [*own, *case.files]


def _of_best_plan(plan: Plan, goal: Goal, best: BestPlan, opening: str) -> tuple[list[str], list[str]]:
    """Steps that have a time are in the order of those times, after the others."""
    optimum = best.optimum

    def time_of(step: Step) -> float:
        in_time = [
            one for one in step.details if units_of(plan, goal.variables[one].keys[0]) == plan.flat.time_units
        ]
        return min((optimum.best.values[0, one] for one in in_time), default=-float("inf"))

    def assignment(position: int) -> str:
        return f"{goal.variables[position].name} = {setting(plan, goal, optimum, position)}"

    items = []
    for step in sorted(best.steps, key=time_of):
        details = " and ".join(map(assignment, step.details))
        items.append(assignment(step.variable) + (f", with {details}" if details else ""))
    return [f'{opening} start from "{optimum.case.label}", and set these.'], items


def setting(plan: Plan, goal: Goal, optimum: Optimum, position: int) -> str:
    """The value of one choice in the best plan."""
    choice, value = goal.variables[position], optimum.best.values[0, position]
    units = units_of(plan, choice.keys[0])
    if choice.is_yes_or_no and not units:
        return "1 (yes)" if value else "0 (no)"
    if choice.is_integer:
        return f"{exact(value)} {units}".strip()
    return scale_for([value], units)(value)
