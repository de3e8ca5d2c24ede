"""The section on the best plan that the optimiser found."""

from collections.abc import Iterator
from itertools import zip_longest

from sdmodels.errors import joined_with_and, listing
from sdmodels.report.drawing import AxisQuantity
from sdmodels.report.numbers import exact
from sdmodels.report.parts import Chart, Grid
from sdmodels.report.study import plots
from sdmodels.report.study.actions import optimal_value_words
from sdmodels.report.study.appearance import BEST_PLAN
from sdmodels.report.study.blocks import Block, Folded, Heading, with_article
from sdmodels.report.study.marks import DrawnPlan, drawn_plan
from sdmodels.report.study.registry import ReportSection, Summary, register_section
from sdmodels.report.study.scales import (
    axis_title,
    lead_outputs,
    limit_words,
    output_scale,
    output_units,
    units_of,
)
from sdmodels.study.analyses.optimise.best_plan import BestPlan, leading_optimum
from sdmodels.study.analyses.optimise.goal import DecisionVariable, Goal
from sdmodels.study.analyses.optimise.optimum import Optimum
from sdmodels.study.analyses.optimise.result import optima_found
from sdmodels.study.answers import Answers
from sdmodels.study.labels import input_label

# More settings than this are left to the table, since a sentence would be too long.
_MOST_SETTINGS_NAMED = 4
# A table of more choices is folded.
_MOST_CHOICES_UNFOLDED = 6
# Eight rows of three panels fill a printed page.
_MOST_PANELS = 24


def _output_at(answers: Answers, optimum: Optimum, output: str) -> float:
    return float(optimum.best.outputs[0, answers.plan.column(output)])


def _output_words(answers: Answers, optimum: Optimum, output: str) -> str:
    scale = output_scale(answers, output)
    return scale(_output_at(answers, optimum, output))


def _all_limit_words(answers: Answers, goal: Goal) -> str:
    return joined_with_and(
        limit_words(answers, output, low, high) for output, (low, high) in goal.limits.items()
    )


# Sentences


def none_within_limits(answers: Answers) -> list[str]:
    """Say that no feasible plan was found, if that holds for every scenario that was optimised."""
    goal = answers.plan.goal
    optima = optima_found(answers)
    if not (goal and optima) or any(optimum.feasible for optimum in optima):
        return []
    nearest = leading_optimum(answers.plan, goal, optima)
    reached = joined_with_and(
        f"{output} of {_output_words(answers, nearest, output)}" for output in goal.limits
    )
    failure = "No plan was found"
    if answers.recommendation:
        # One of the study's own scenarios is within the limits, so only the optimiser failed.
        failure = "The optimiser found no plan"
    return [
        f"{failure} with {_all_limit_words(answers, goal)}.",
        f"The nearest has {reached}. Widen the ranges, or ease the limits.",
    ]


def verdict(answers: Answers) -> list[str]:
    """Say what became of the best plan, as far as the headline does not."""
    goal = answers.plan.goal
    optima = optima_found(answers)
    recommendation = answers.recommendation
    if not (goal and optima):
        return []
    if not any(optimum.feasible for optimum in optima):
        return none_within_limits(answers) if recommendation else []
    best_plan = answers.result(BestPlan)
    if best_plan and best_plan.is_new and recommendation and recommendation.outcome is best_plan.outcome:
        return _infeasible_scenarios(answers)
    return _description(answers, goal)


def _infeasible_scenarios(answers: Answers) -> list[str]:
    labels = [optimum.case.label for optimum in optima_found(answers) if not optimum.feasible]
    if not labels:
        return []
    return [f"No plan within the limits was found for {listing(labels)}."]


def _description(answers: Answers, goal: Goal) -> list[str]:
    """Describe the best plan: what it achieves, what it sets, and whether it is recommended."""
    optimum = leading_optimum(answers.plan, goal, optima_found(answers))
    if not optimum.feasible:
        return none_within_limits(answers)
    subject = "The best plan found"
    if len(answers.scenarios) > 1:
        subject += f' for "{optimum.case.label}"'
    if goal.limits:
        subject += f", with {_all_limit_words(answers, goal)},"
    paragraph = [
        f"{subject} has {with_article(goal.output)} of {_output_words(answers, optimum, goal.output)}."
    ]
    availability = answers.plan.roles.availability
    if availability and availability != goal.output:
        paragraph.append(f"Its availability is {_output_words(answers, optimum, availability)}.")
    paragraph += _settings(answers, goal, optimum)
    paragraph.append(_whether_recommended(answers))
    paragraph += _infeasible_scenarios(answers)
    return paragraph


def _settings(answers: Answers, goal: Goal, optimum: Optimum) -> list[str]:
    settings = []
    for position, variable in enumerate(goal.variables):
        if optimum.matters(position):
            value = optimal_value_words(answers.plan, goal, optimum, position)
            settings.append(f'"{input_label(answers.plan, variable.name)}" to {value}')
    if not 0 < len(settings) <= _MOST_SETTINGS_NAMED:
        return []
    return [f"It sets {', and '.join(settings)}."]


def _whether_recommended(answers: Answers) -> str:
    best_plan = answers.result(BestPlan)
    recommendation = answers.recommendation
    if best_plan is None:
        return "That scenario is not a strategy, so the plan is not recommended."
    if not best_plan.is_new:
        return f'That is the scenario "{best_plan.outcome.case.label}".'
    if not recommendation or not any(outcome is best_plan.outcome for outcome in recommendation.candidates):
        return (
            "It misses the availability target, so it is not recommended. To search among the plans that "
            "reach it, add it to subject_to under [optimise]."
        )
    if recommendation.outcome is best_plan.outcome:
        return "It went through the same analyses as the scenarios, and is the recommendation."
    chosen = f'"{recommendation.outcome.case.label}"'
    if recommendation.leader is best_plan.outcome:
        return f"It is not recommended, since {chosen} is better on average over the uncertain inputs."
    return f"It is not recommended, since it is not clearly better than {chosen}."


def _method(answers: Answers) -> Iterator[str]:
    optima = optima_found(answers)
    plans_tried = sum(optimum.runs for optimum in optima)
    histories = optima[0].histories
    conditions = "in expected mode"
    if histories:
        conditions = f"on at least {histories:,} simulated histories each"
    if answers.plan.uncertain:
        conditions += ", with the uncertain inputs at their usual values"
    yield f"The search tried {plans_tried:,} plans {conditions}."
    if histories:
        yield "The figures here come from fresh histories, which took no part in the search."
    yield "It cannot prove that no better plan exists."


# The section


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section, if the optimiser ran."""
    goal = answers.plan.goal
    optima = optima_found(answers)
    if not (goal and optima):
        return
    leading = leading_optimum(answers.plan, goal, optima)
    yield Heading("How was the best plan found?", level=2)
    yield " ".join(_description(answers, goal))
    yield from _slice_chart(answers, goal, leading)
    yield " ".join(_method(answers))
    grid = _plan_grid(answers, goal, leading)
    if len(goal.variables) > _MOST_CHOICES_UNFOLDED:
        yield Folded(
            f"All {len(goal.variables)} choices, and their best values", [grid], files=["optimum.csv"]
        )
    else:
        yield grid
    yield from _front_chart(answers, goal, leading)


def _drawn_optimum(answers: Answers, optimum: Optimum) -> DrawnPlan:
    """A best plan that is one of the scenarios is drawn as that scenario."""
    best_plan = answers.result(BestPlan)
    if best_plan:
        return drawn_plan(answers, best_plan.outcome.case)
    return DrawnPlan(label="Best plan" if optimum.feasible else "Nearest plan", appearance=BEST_PLAN)


def _plan_grid(answers: Answers, goal: Goal, leading: Optimum) -> Grid:
    """Tabulate the best plans, with a column for each scenario that was optimised.

    The rows are the decision variables, and then the outputs. Each cell carries its units.
    """
    optima = optima_found(answers)
    head = ["Choice", "Allowed"]
    if len(optima) > 1:
        head += [f"Best for {optimum.case.label}" for optimum in optima]
    else:
        head.append("Best")

    rows = []
    for position, variable in enumerate(goal.variables):
        cells = [_setting_cell(answers, goal, optimum, position) for optimum in optima]
        rows.append([input_label(answers.plan, variable.name), _allowed_values(variable), *cells])
    for output in dict.fromkeys((goal.output, *lead_outputs(answers), *goal.limits)):
        cells = [_output_words(answers, optimum, output) for optimum in optima]
        rows.append([output, "", *cells])
    if goal.limits:
        cells = ["yes" if optimum.feasible else "no" for optimum in optima]
        rows.append(["Within the limits", "", *cells])

    effects = [
        _effect_of_other_value(answers, goal, leading, position) for position in range(len(goal.variables))
    ]
    if any(effects):
        title = "With its other value"
        if len(optima) > 1:
            title += f", in {leading.case.label}"
        head.append(title)
        rows = [[*row, effect] for row, effect in zip_longest(rows, effects, fillvalue="")]
    objective_row = len(goal.variables)
    return Grid(head=head, rows=rows, numeric=range(2, len(head)), marked=objective_row)


def _allowed_values(variable: DecisionVariable) -> str:
    if variable.listed_values:
        return _value_list([exact(value) for value in variable.listed_values])
    return f"{exact(variable.low)} to {exact(variable.high)}"


def _value_list(values: list[str]) -> str:
    """Numbers that hold commas themselves are parted by semicolons."""
    separator = "; " if any("," in value for value in values) else ", "
    return separator.join(values)


def _setting_cell(answers: Answers, goal: Goal, optimum: Optimum, position: int) -> str:
    if not optimum.matters(position):
        return "has no effect"
    return optimal_value_words(answers.plan, goal, optimum, position)


def _effect_of_other_value(answers: Answers, goal: Goal, optimum: Optimum, position: int) -> str:
    """Say how the objective changes if a decision variable with two values takes the other one."""
    curve = optimum.curves[position]
    if len(curve.values) != 2 or not optimum.matters(position):
        return ""
    best_row = optimum.row_on_curve(position)
    other_row = 1 - best_row
    objective = curve.outputs[:, answers.plan.column(goal.output)]
    change = objective[other_row] - objective[best_row]
    scale = output_scale(answers, goal.output)
    words = scale(change)
    if change > 0:
        words = f"+{words}"
    if not curve.feasible[other_row]:
        words += ", outside the limits"
    return words


def _slice_chart(answers: Answers, goal: Goal, optimum: Optimum) -> Iterator[Chart]:
    """Chart the objective along each decision variable that matters and has more than two values."""
    plan = answers.plan
    panels = []
    for position, (variable, curve) in enumerate(zip(goal.variables, optimum.curves, strict=True)):
        if optimum.matters(position) and len(curve.values) > 2:
            panel = plots.SlicePanel(
                title=axis_title(input_label(plan, variable.name), units_of(plan, variable.keys[0])),
                values=curve.values[:, position],
                objective=curve.outputs[:, plan.column(goal.output)],
                feasible=curve.feasible,
                best_value=optimum.best.values[0, position],
                is_integer=variable.is_integer,
            )
            panels.append(panel)
    if not panels:
        return
    figure = plots.slices(
        panels[:_MOST_PANELS],
        best=_drawn_optimum(answers, optimum),
        best_objective=_output_at(answers, optimum, goal.output),
        y_title=axis_title(goal.output, output_units(plan, goal.output)),
    )
    caption = f"{goal.output} when one choice changes, and the others stay as in the best plan."
    yield Chart(name="optimum", caption=caption, figure=figure)


def _front_chart(answers: Answers, goal: Goal, optimum: Optimum) -> Iterator[Chart]:
    """Chart the Pareto front of cost against availability, with the best plan and the strategies."""
    plan = answers.plan
    availability = plan.roles.availability
    front = optimum.front
    if not (availability and front and len(front.values) > 1):
        return
    best_point = plots.PlanPoint(
        plan=_drawn_optimum(answers, optimum),
        x=_output_at(answers, optimum, availability),
        y=_output_at(answers, optimum, goal.output),
    )
    strategy_points = [
        plots.PlanPoint(
            plan=drawn_plan(answers, outcome.case),
            x=outcome.outputs[availability],
            y=outcome.outputs[goal.output],
        )
        for outcome in answers.scenarios
        if outcome.case.strategy and drawn_plan(answers, outcome.case) != best_point.plan
    ]
    figure = plots.pareto_front(
        front_x=front.outputs[:, plan.column(availability)],
        front_y=front.outputs[:, plan.column(goal.output)],
        points=[*strategy_points, best_point],
        x=AxisQuantity(availability, output_scale(answers, availability)),
        y=AxisQuantity(goal.output, output_scale(answers, goal.output)),
    )
    caption = "The Pareto front: the least cost found for each availability. front.csv lists these plans."
    yield Chart(name="front", caption=caption, figure=figure)


register_section(
    ReportSection(
        name="optimise", position=500, blocks=blocks, summaries=[Summary(position=60, sentences=verdict)]
    )
)
