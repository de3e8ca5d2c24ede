"""The section that lists the inputs that the study used."""

from collections.abc import Iterator

from sdmodels.model.syntax import canonical
from sdmodels.report.numbers import exact
from sdmodels.report.parts import Grid
from sdmodels.report.study.actions import settings_of
from sdmodels.report.study.blocks import Block, Heading
from sdmodels.report.study.registry import ReportSection, register_section
from sdmodels.report.study.scales import units_of, with_units
from sdmodels.study.answers import Answers
from sdmodels.study.components.part import Parameter, Part
from sdmodels.study.plan import Plan

# A model with subscripts can have thousands of constants. series.csv has them all.
_MOST_CONSTANTS = 500


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section. The page leaves out a table that has no rows."""
    yield Heading("Inputs used", level=2)
    yield _setting_grid(answers)
    yield _component_grid(answers.plan)
    yield _uncertainty_grid(answers)
    yield _constant_grid(answers.plan)


def _setting_grid(answers: Answers) -> Grid:
    """Tabulate what each scenario sets, with its description if any scenario has one."""
    rows = []
    for outcome in answers.outcomes:
        settings = "; ".join(settings_of(answers.plan, outcome.case))
        rows.append([outcome.case.label, outcome.case.description, settings or "nothing"])
    if any(description for _, description, _ in rows):
        return Grid(head=["Scenario", "Description", "Sets"], rows=rows)
    return Grid(head=["Scenario", "Sets"], rows=[[label, settings] for label, _, settings in rows])


def _component_grid(plan: Plan) -> Grid:
    """Tabulate each component's life law, its use and ageing, and its failure classes."""
    rows = [
        [part.label, _life_words(plan, part), _ageing_words(plan, part), _class_words(plan, part)]
        for part in plan.parts
    ]
    return Grid(head=["Component", "Life", "Use and ageing", "Shares of the failure classes"], rows=rows)


def _parameter_words(plan: Plan, parameter: Parameter) -> str:
    """Format a parameter's value, or the name of the model variable that gives it."""
    key = canonical(parameter.name)
    value = plan.common.get(key, parameter.given)
    if not isinstance(value, str):
        return with_units(plan, key, value)
    if parameter.conversion:
        return f'"{value}" (in {parameter.conversion.unit})'
    return f'"{value}"'


def _life_words(plan: Plan, part: Part) -> str:
    parameters = [f"{name} {_parameter_words(plan, parameter)}" for name, parameter in part.life.items()]
    words = ", ".join([part.law, *parameters])
    if part.fitted:
        words += f"; {part.fitted.description}"
    if part.life_unit:
        words += f" (unit: {part.life_unit})"
    return words


def _ageing_words(plan: Plan, part: Part) -> str:
    texts = []
    for key, parameter in part.numbers.items():
        texts.append(f"{key.replace('_', ' ')} {_parameter_words(plan, parameter)}")
    return ", ".join(texts)


def _class_words(plan: Plan, part: Part) -> str:
    texts = []
    for failure_class in part.classes:
        text = f"{failure_class.name} {_parameter_words(plan, failure_class.share)}"
        if failure_class.renews:
            text += " (renews)"
        texts.append(text)
    return ", ".join(texts)


def _uncertainty_grid(answers: Answers) -> Grid:
    """Tabulate each uncertain input's distribution and units, and the scenarios that hold it fixed."""
    plan = answers.plan
    cases = [outcome.case for outcome in answers.outcomes]
    rows = []
    for uncertain in plan.uncertain:
        held_in = [case.label for case in cases if case.held.intersection(uncertain.keys)]
        units = ""
        if uncertain.dimensions == 1:
            units = units_of(plan, uncertain.keys[0])
        rows.append([uncertain.name, uncertain.description, units, "; ".join(held_in)])
    return Grid(head=["Input", "Distribution", "Units", "Held at a set value in"], rows=rows)


def _constant_grid(plan: Plan) -> Grid:
    """Tabulate the constants that the model's file defines, with the values that all scenarios start from."""
    rows = []
    for key, variable in plan.flat.variables.items():
        value = plan.common.get(key, variable.constant)
        if value is None or not variable.equation.span or variable.local:
            continue
        comment = variable.equation.comment
        if key in plan.common:
            comment = f"Set by the study. {comment}"
        rows.append([variable.name, exact(value), units_of(plan, key), comment])
    if len(rows) > _MOST_CONSTANTS:
        rows[_MOST_CONSTANTS:] = [[f"and {len(rows) - _MOST_CONSTANTS:,} more", "", "", "See series.csv."]]
    return Grid(head=["Constant", "Value", "Units", "Comment"], rows=rows, numeric=[1])


register_section(ReportSection(name="inputs", position=910, blocks=blocks))
