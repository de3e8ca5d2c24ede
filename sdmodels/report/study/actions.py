"""The recommended plan as a list of settings. `first_page/schedule.py` puts it into plain steps."""

import math

from sdmodels.report.numbers import Scale, decimals_for
from sdmodels.report.study.blocks import has_many_units
from sdmodels.report.study.scales import units_of, with_units
from sdmodels.study.analyses.fleet.strategies import FleetResult
from sdmodels.study.analyses.optimise.best_plan import BestPlan, Step
from sdmodels.study.analyses.optimise.goal import Goal
from sdmodels.study.analyses.optimise.optimum import Optimum
from sdmodels.study.answers import Answers
from sdmodels.study.labels import input_label
from sdmodels.study.plan import Plan
from sdmodels.study.scenarios import Case

# The section on the inputs has the rest of a longer list.
_MOST_SETTINGS = 12
# A setting is to be typed into a model, and may lie right at a limit, so it has a digit more than a result.
_SETTING_DIGITS = 4


def what_to_do(answers: Answers) -> tuple[list[str], list[str]]:
    """Return some sentences, and the items of the list that follows them. Both are empty without a choice."""
    recommendation = answers.chosen
    if recommendation is None:
        return [], []
    opening = "What to do:"
    if answers.result(FleetResult):
        opening = f"What to do for that {'population' if has_many_units(answers) else 'unit'}:"

    best_plan = answers.result(BestPlan)
    goal = answers.plan.goal
    if best_plan and goal and best_plan.is_new and best_plan.outcome is recommendation.outcome:
        sentence = f'{opening} start from "{best_plan.optimum.case.label}", and set these.'
        return [sentence], _best_plan_items(answers.plan, goal, best_plan)

    case = recommendation.outcome.case
    items = _scenario_items(answers.plan, case)
    if not (items or case.description):
        return [], []
    sentences = [opening]
    if case.description:
        sentences.append(case.description.strip().removesuffix(".") + ".")
        if items:
            sentences.append("In the model, that is:")
    return sentences, items


def settings_of(plan: Plan, case: Case) -> list[str]:
    """Return what a scenario itself sets, as "name = value", and then the files that it brings."""
    settings = []
    for key, value in case.values.items():
        if key in case.held:
            settings.append(f"{input_label(plan, key)} = {with_units(plan, key, value)}")
    return [*settings, *case.files]


def optimal_value_words(plan: Plan, goal: Goal, optimum: Optimum, position: int) -> str:
    """Format the value that the decision variable at this position has in the best plan."""
    variable = goal.variables[position]
    value = optimum.best.values[0, position]
    units = units_of(plan, variable.keys[0])
    if variable.is_yes_or_no and not units:
        return "1 (yes)" if value else "0 (no)"
    if variable.is_integer or not value:
        return with_units(plan, variable.keys[0], value)
    decimals = max(decimals_for(abs(value), _SETTING_DIGITS), 0)
    return Scale(units=units, factor=1, pattern=f",.{decimals}f")(value)


def _scenario_items(plan: Plan, case: Case) -> list[str]:
    settings = settings_of(plan, case)
    left_out = len(settings) - _MOST_SETTINGS
    if left_out > 0:
        return [*settings[:_MOST_SETTINGS], f"{left_out} more, which the report lists with the inputs"]
    return settings


def _best_plan_items(plan: Plan, goal: Goal, best_plan: BestPlan) -> list[str]:
    """Return an item for each step: first those without a time, and then the others in order of time."""
    optimum = best_plan.optimum

    def assignment(position: int) -> str:
        label = input_label(plan, goal.variables[position].name)
        return f"{label} = {optimal_value_words(plan, goal, optimum, position)}"

    items = []
    for step in sorted(best_plan.steps, key=lambda step: _time_of(plan, goal, optimum, step)):
        item = assignment(step.variable)
        if step.details:
            item += ", with " + " and ".join(map(assignment, step.details))
        items.append(item)
    return items


def _time_of(plan: Plan, goal: Goal, optimum: Optimum, step: Step) -> float:
    """Return the earliest of the step's details that are in units of time, or minus infinity."""
    times = []
    for position in step.details:
        if units_of(plan, goal.variables[position].keys[0]) == plan.flat.time_units:
            times.append(optimum.best.values[0, position])
    return min(times, default=-math.inf)
