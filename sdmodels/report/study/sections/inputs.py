"""The inputs that the study used."""

from collections.abc import Iterator

from sdmodels.model.syntax import canonical
from sdmodels.report.numbers import exact
from sdmodels.report.parts import Grid
from sdmodels.report.study.actions import settings_of
from sdmodels.report.study.blocks import Block, Heading
from sdmodels.report.study.registry import ReportSection, register_section
from sdmodels.report.study.scales import units_of
from sdmodels.study.answers import Answers
from sdmodels.study.components import Parameter
from sdmodels.study.plan import Plan

_MOST_CONSTANTS = 500


def blocks(answers: Answers) -> Iterator[Block]:
    yield Heading("Inputs used", 2)
    yield from (
        _setting_grid(answers),
        _component_grid(answers),
        _uncertainty_grid(answers),
        _constant_grid(answers.plan),
    )


def _with_units(plan: Plan, key: str, value: float) -> str:
    return f"{exact(value)} {units_of(plan, key)}".strip()


def _setting_grid(answers: Answers) -> Grid:
    rows = [
        [case.label, case.description, "; ".join(settings_of(answers.plan, case)) or "nothing"]
        for case in (outcome.case for outcome in answers.outcomes)
    ]
    if not any(row[1] for row in rows):
        return Grid(["Scenario", "Sets"], [row[::2] for row in rows])
    return Grid(["Scenario", "Description", "Sets"], rows)


def _component_grid(answers: Answers) -> Grid:
    plan, rows = answers.plan, []

    def shown(parameter: Parameter) -> str:
        key = canonical(parameter.name)
        value = plan.common.get(key, parameter.given)
        if not isinstance(value, str):
            return _with_units(plan, key, value)
        return f'"{value}" (in {parameter.conversion.unit})' if parameter.conversion else f'"{value}"'

    for part in plan.parts:
        life = ", ".join([part.law, *(f"{key} {shown(one)}" for key, one in part.life.items())])
        life += f"; {part.fitted.description}" if part.fitted else ""
        life += f" (unit: {part.life_unit})" if part.life_unit else ""
        ageing = ", ".join(f"{key.replace('_', ' ')} {shown(one)}" for key, one in part.numbers.items())
        classes = ", ".join(
            f"{one.name} {shown(one.share)}{' (renews)' * one.renews}" for one in part.classes
        )
        rows.append([part.label, life, ageing, classes])
    return Grid(["Component", "Life", "Use and ageing", "Shares of the failure classes"], rows)


def _uncertainty_grid(answers: Answers) -> Grid:
    plan, rows = answers.plan, []
    for one in plan.uncertain:
        holders = [
            outcome.case.label for outcome in answers.outcomes if outcome.case.held.intersection(one.keys)
        ]
        rows.append(
            [
                one.name,
                one.description,
                units_of(plan, one.keys[0]) if one.dimensions == 1 else "",
                "; ".join(holders),
            ]
        )
    return Grid(["Input", "Distribution", "Units", "Held at a set value in"], rows)


def _constant_grid(plan: Plan) -> Grid:
    variables, rows = plan.flat.variables, []
    for key, variable in variables.items():
        value = plan.common.get(key, variable.constant)
        if value is not None and variable.equation.span and not variable.local:
            comment = ("Set by the study. " if key in plan.common else "") + variable.equation.comment
            rows.append([variable.name, exact(value), units_of(plan, key), comment])
    if len(rows) > _MOST_CONSTANTS:
        rows[_MOST_CONSTANTS:] = [[f"and {len(rows) - _MOST_CONSTANTS:,} more", "", "", "See series.csv."]]
    return Grid(["Constant", "Value", "Units", "Comment"], rows, [1])


register_section(ReportSection(name="inputs", position=910, blocks=blocks))
