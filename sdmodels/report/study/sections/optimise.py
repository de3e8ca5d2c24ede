"""The best plan that the optimiser found."""

from collections.abc import Iterator
from itertools import zip_longest

from sdmodels.errors import listing
from sdmodels.report.numbers import scale_for
from sdmodels.report.parts import Chart, Grid
from sdmodels.report.study import plots
from sdmodels.report.study.actions import setting
from sdmodels.report.study.blocks import Block, Heading
from sdmodels.report.study.registry import ReportSection, Summary, register_section
from sdmodels.report.study.scales import lead_outputs, limit_words, output_scale, units_of
from sdmodels.study.analyses.optimise.best_plan import BestPlan, leading_optimum
from sdmodels.study.analyses.optimise.goal import Goal
from sdmodels.study.analyses.optimise.optimum import Optimum, Plans
from sdmodels.study.analyses.optimise.result import optima_found
from sdmodels.study.answers import Answers

_MOST_NAMED, _MOST_PANELS = 4, 24


def _value(answers: Answers, plans: Plans, output: str) -> float:
    return float(plans.outputs[0, answers.plan.column(output)])


def _limits(answers: Answers, goal: Goal) -> str:
    return " and ".join(limit_words(answers, output, *ends) for output, ends in goal.limits.items())


def none_within_limits(answers: Answers) -> list[str]:
    """Nothing, unless the optimiser failed for every scenario."""
    goal = answers.plan.goal
    if not (goal and optima_found(answers)) or any(one.feasible for one in optima_found(answers)):
        return []
    nearest = leading_optimum(answers.plan, goal, optima_found(answers))
    reached = " and ".join(
        f"{one} of {output_scale(answers, one)(_value(answers, nearest.best, one))}" for one in goal.limits
    )
    failure = "The optimiser found no plan" if answers.recommendation else "No plan was found"
    return [
        f"{failure} with {_limits(answers, goal)}.",
        f"The nearest has {reached}. Widen the ranges, or ease the limits.",
    ]


def verdict(answers: Answers) -> list[str]:
    """What became of the best plan, where the first paragraph does not say so."""
    goal, best, found = answers.plan.goal, answers.result(BestPlan), answers.recommendation
    if not (goal and optima_found(answers)):
        return []
    if not any(one.feasible for one in optima_found(answers)):
        return none_within_limits(answers) if found else []
    is_recommended = best and best.is_new and found and found.outcome is best.outcome
    return _missed(answers) if is_recommended else _sentences(answers, goal)


def _missed(answers: Answers) -> list[str]:
    missed = [one.case.label for one in optima_found(answers) if not one.feasible]
    return [f"No plan within the limits was found for {listing(missed)}."] if missed else []


def _sentences(answers: Answers, goal: Goal) -> list[str]:
    best, name = leading_optimum(answers.plan, goal, optima_found(answers)), goal.output
    if not best.feasible:
        return none_within_limits(answers)
    limits, value = _limits(answers, goal), output_scale(answers, name)(_value(answers, best.best, name))
    within = f' for "{best.case.label}"' if len(answers.scenarios) > 1 else ""
    said = [f"The best plan found{within}{f', with {limits},' if limits else ''} has a {name} of {value}."]
    if (availability := answers.plan.roles.availability) and availability != name:
        reached = output_scale(answers, availability)(_value(answers, best.best, availability))
        said.append(f"Its availability is {reached}.")
    effective = [position for position in range(len(goal.variables)) if best.matters(position)]
    if 0 < len(effective) <= _MOST_NAMED:
        settings = (
            f'"{goal.variables[i].name}" to {setting(answers.plan, goal, best, i)}' for i in effective
        )
        said.append(f"It sets {', and '.join(settings)}.")
    return [*said, _standing(answers), *_missed(answers)]


def _standing(answers: Answers) -> str:
    best, found = answers.result(BestPlan), answers.recommendation
    if best is None:
        return "That scenario is not a strategy, so the plan is not recommended."
    if not best.is_new:
        return f'That is the scenario "{best.outcome.case.label}".'
    if not (found and any(one is best.outcome for one in found.candidates)):
        return (
            "It misses the availability target, so it is not recommended. To search among the plans that "
            "reach it, add it to subject_to under [optimise]."
        )
    if found.outcome is best.outcome:
        return "It went through the same analyses as the scenarios, and is the recommendation."
    chosen = f'"{found.outcome.case.label}"'
    if found.leader is best.outcome:
        return f"It is not recommended, since {chosen} is better on average over the uncertain inputs."
    return f"It is not recommended, since it is not clearly better than {chosen}."


def _method(answers: Answers) -> str:
    runs, histories = sum(one.runs for one in optima_found(answers)), optima_found(answers)[0].histories
    how = f"on at least {histories:,} simulated histories each" if histories else "in expected mode"
    usual = ", with the uncertain inputs at their usual values" if answers.plan.uncertain else ""
    fresh = " The figures here come from fresh histories, which took no part in the search." * bool(histories)
    return f"The search tried {runs:,} plans {how}{usual}.{fresh} It cannot prove that no better plan exists."


def blocks(answers: Answers) -> Iterator[Block]:
    if not (optima_found(answers) and (goal := answers.plan.goal)):
        return
    best, name = leading_optimum(answers.plan, goal, optima_found(answers)), goal.output
    yield Heading("The best plan", 2)
    yield " ".join(_sentences(answers, goal))
    yield _method(answers)
    yield _grid(answers, goal, best)
    column, panels = answers.plan.column(name), []
    for position, (choice, curve) in enumerate(zip(goal.variables, best.curves, strict=True)):
        if best.matters(position) and len(curve.values) > 2:
            title = scale_for([], units_of(answers.plan, choice.keys[0])).title(choice.name)
            along = curve.values[:, position], curve.outputs[:, column], curve.feasible.astype(float)
            panels.append((title, *along, best.best.values[0, position], choice.is_integer))
    if panels:
        title = scale_for([], units_of(answers.plan, answers.plan.outputs[name][0])).title(name)
        figure = plots.slices(panels[:_MOST_PANELS], _value(answers, best.best, name), title)
        yield Chart(
            "optimum", f"{name} when one choice changes, and the others stay as in the best plan.", figure
        )
    if best.front and len(best.front.values) > 1 and (availability := answers.plan.roles.availability):
        points = [
            (
                "Best plan" if best.feasible else "Nearest plan",
                _value(answers, best.best, availability),
                _value(answers, best.best, name),
            )
        ]
        points += [
            (one.case.label, one.outputs[availability], one.outputs[name])
            for one in answers.scenarios
            if one.case.strategy
        ]
        front = best.front.outputs[:, answers.plan.column(availability)], best.front.outputs[:, column]
        figure = plots.trade_off(
            front,
            points,
            (availability, output_scale(answers, availability)),
            (name, output_scale(answers, name)),
        )
        yield Chart(
            "front", "The least cost found for each availability. front.csv lists these plans.", figure
        )


def _otherwise(answers: Answers, goal: Goal, best: Optimum, position: int) -> str:
    """What the other value of a yes/no choice does to the output."""
    curve = best.curves[position]
    if len(curve.values) != 2 or not best.matters(position):
        return ""
    own, outputs = best.row_on_curve(position), curve.outputs[:, answers.plan.column(goal.output)]
    other = 1 - own
    change = outputs[other] - outputs[own]
    outside = "" if curve.feasible[other] else ", outside the limits"
    return f"{'+' * bool(change > 0)}{output_scale(answers, goal.output)(change)}{outside}"


def _grid(answers: Answers, goal: Goal, best: Optimum) -> Grid:
    optima, rows = optima_found(answers), []
    for position, choice in enumerate(goal.variables):
        allowed = (
            ", ".join(f"{one:g}" for one in choice.listed_values) or f"{choice.low:g} to {choice.high:g}"
        )
        cells = [
            setting(answers.plan, goal, one, position) if one.matters(position) else "has no effect"
            for one in optima
        ]
        rows.append([choice.name, allowed, *cells])
    for name in dict.fromkeys((goal.output, *lead_outputs(answers), *goal.limits)):
        rows.append(
            [name, "", *(output_scale(answers, name)(_value(answers, one.best, name)) for one in optima)]
        )
    if goal.limits:
        rows.append(["Within the limits", "", *("yes" if one.feasible else "no" for one in optima)])
    head = [
        "Choice",
        "Allowed",
        *([f"Best for {one.case.label}" for one in optima] if len(optima) > 1 else ["Best"]),
    ]
    if any(others := [_otherwise(answers, goal, best, position) for position in range(len(goal.variables))]):
        head.append("With its other value" + f", in {best.case.label}" * (len(optima) > 1))
        rows = [[*row, other] for row, other in zip_longest(rows, others, fillvalue="")]
    return Grid(head, rows, range(2, len(head)), len(goal.variables))


register_section(
    ReportSection(
        name="optimise", position=50, blocks=blocks, summaries=[Summary(position=60, sentences=verdict)]
    )
)
