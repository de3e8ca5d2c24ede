"""The section that lists the inputs that the study used."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import replace

from sdmodels.errors import counted, joined_with_and, listing
from sdmodels.model.syntax import canonical
from sdmodels.report.numbers import exact
from sdmodels.report.parts import Grid
from sdmodels.report.study.actions import settings_of
from sdmodels.report.study.blocks import Block, Folded, Heading
from sdmodels.report.study.calibration_words import estimate_scale, estimated
from sdmodels.report.study.registry import ReportSection, register_section
from sdmodels.report.study.scales import units_of, with_units
from sdmodels.study.analyses.calibrate.result import Calibration
from sdmodels.study.answers import Answers
from sdmodels.study.components.part import (
    ADDITIONS,
    AT_AGE,
    COUNT,
    LIMIT,
    NO_LIMIT,
    POPULATION_NUMBERS,
    Parameter,
    Part,
)
from sdmodels.study.labels import component_label, input_label
from sdmodels.study.plan import Plan
from sdmodels.study.scenarios import Case
from sdmodels.study.uncertainty import Uncertain

# A model with subscripts can have thousands of constants. series.csv has them all.
_MOST_CONSTANTS = 500
_NAME_TITLE = "Name to type"
_SAME = "the same"
_MOST_MEMBERS = 6
# About a fifth of a printed page.
_MOST_CHARACTERS_UNFOLDED = 700


def blocks(answers: Answers) -> Iterator[Block]:
    """Yield the section. The page leaves out a table that has no rows."""
    estimates = _estimates(answers)
    plan = replace(answers.plan, common={**answers.plan.common, **estimates})
    yield Heading("Which inputs were used?", level=2)
    yield _overview(plan)
    if plan.all_uncertain:
        yield _uncertainty_grid(answers)
    yield from _folded_if_long("What each scenario sets", [_setting_grid(answers)])
    if plan.parts:
        components = _with_estimated_column(_component_grid(plan), plan, estimates)
        yield from _folded_if_long("The components and their lives", [components, _population_grid(plan)])
        yield Folded("The numbers of the components, with the names to type", [_name_grid(plan)])
    constants = _constant_grid(plan, _origins(answers))
    if constants.rows:
        yield Folded("The model's constants, with their comments", [constants])


def _folded_if_long(title: str, grids: list[Grid]) -> Iterator[Block]:
    characters = sum(len(cell) for grid in grids for row in grid.rows for cell in row)
    if characters > _MOST_CHARACTERS_UNFOLDED:
        yield Folded(title, grids)
    else:
        yield from grids


def _overview(plan: Plan) -> str:
    contents = [counted(len(plan.cases), "scenario")]
    if plan.parts:
        contents.append(counted(len(plan.parts), "component"))
    if not plan.all_uncertain:
        return f"The study has {joined_with_and(contents)}. No input was drawn from a distribution."
    contents.append(counted(len(plan.all_uncertain), "uncertain input"))
    return f"The study has {joined_with_and(contents)}. All other inputs are taken as certain."


def _name_grid(plan: Plan) -> Grid:
    """Tabulate each number of each component, with the name by which a study or --set changes it."""
    parameters = [parameter for part in plan.parts for parameter in part.parameters]
    rows = [
        [input_label(plan, parameter.name), parameter.name, _parameter_words(plan, parameter)]
        for parameter in parameters[:_MOST_CONSTANTS]
    ]
    if len(parameters) > len(rows):
        rows.append([f"and {len(parameters) - len(rows):,} more", "", ""])
    return Grid(head=["Input", _NAME_TITLE, "Value"], rows=rows)


def _estimates(answers: Answers) -> dict[str, float]:
    """Return what the calibration estimated, by key, with the digits that its own section shows."""
    calibration = answers.result(Calibration)
    estimates: dict[str, float] = {}
    for constant in estimated(calibration) if calibration else ():
        shown = estimate_scale(answers.plan, constant).bare(constant.estimate)
        estimates |= dict.fromkeys(constant.unknown.keys, float(shown.replace(",", "")))
    return estimates


def _origins(answers: Answers) -> dict[str, str]:
    """Say where each value comes from that is not the model's own, by key."""
    origins = dict.fromkeys(answers.plan.common, "Set by the study.")
    calibration = answers.result(Calibration)
    if calibration:
        for constant in calibration.constants:
            if not constant.has_effect:
                origins |= dict.fromkeys(constant.unknown.keys, "Not estimated, since it has no effect.")
        origin = "Estimated from history." if calibration.fits else "Chosen for the best payoff."
        origins |= dict.fromkeys(_estimates(answers), origin)
    return origins


def _with_estimated_column(components: Grid, plan: Plan, estimated_keys: Container[str]) -> Grid:
    """Name the numbers of each component that are estimates, if any are."""
    cells = []
    for part in plan.parts:
        names = [
            parameter.name for parameter in part.parameters if canonical(parameter.name) in estimated_keys
        ]
        prefix = f"{component_label(plan, part)}: "
        cells.append(", ".join(input_label(plan, name).removeprefix(prefix) for name in names))
    if not any(cells):
        return components
    rows = [[*row, cell] for row, cell in zip(components.rows, cells, strict=True)]
    return Grid(head=[*components.head, "From the calibration"], rows=rows)


def _setting_grid(answers: Answers) -> Grid:
    """Tabulate what each scenario sets."""
    rows = []
    for outcome in answers.outcomes:
        settings = "; ".join(settings_of(answers.plan, outcome.case))
        rows.append([outcome.case.label, settings or "nothing"])
    return Grid(head=["Scenario", "Sets"], rows=rows)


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
    value = _common_value(plan, parameter)
    if not isinstance(value, str):
        return with_units(plan, key, value)
    if parameter.conversion:
        return f'"{value}" (in {parameter.conversion.unit})'
    return f'"{value}"'


def _life_words(plan: Plan, part: Part) -> str:
    parameters = [f"{name} {_parameter_words(plan, parameter)}" for name, parameter in part.life.items()]
    words = ", ".join([part.law, *parameters])
    if part.fitted and part.fitted.reference_words:
        words += f", for a unit with {part.fitted.reference_words}"
    if part.overhaul_share:
        words += f"; overhaul share {_parameter_words(plan, part.overhaul_share)}"
    for covariate in part.covariates:
        words += f"; coefficient of {covariate.fitted.name} {_parameter_words(plan, covariate.coefficient)}"
    if part.fitted:
        words += f"; {part.fitted.description}"
    if part.life_unit:
        words += f" (unit: {part.life_unit})"
    return words


def _ageing_words(plan: Plan, part: Part) -> str:
    texts = []
    for key, parameter in part.numbers.items():
        if key not in POPULATION_NUMBERS:  # which have a table of their own
            texts.append(f"{key.replace('_', ' ')} {_parameter_words(plan, parameter)}")
    for covariate in part.covariates:
        texts.append(f"covariate {covariate.fitted.name} {_parameter_words(plan, covariate.value)}")
    if part.drives_overhaul_share:
        texts.append(f'the overhaul share drives "{plan.flat.variables[part.drives_overhaul_share].name}"')
    return ", ".join(texts)


def _class_words(plan: Plan, part: Part) -> str:
    texts = []
    for failure_class in part.classes:
        text = f"{failure_class.name} {_parameter_words(plan, failure_class.share)}"
        if failure_class.renews:
            text += " (renews)"
        texts.append(text)
    return ", ".join(texts)


def _population_grid(plan: Plan) -> Grid:
    """Tabulate each population's units, its planned replacement and its totals, as far as any has them."""
    parts = [part for part in plan.parts if part.population]
    columns = {
        "Component": [part.label for part in parts],
        "Units": [_unit_words(plan, part) for part in parts],
    }
    if any(part.is_replaced for part in parts):
        columns["Planned replacement"] = [_replacement_words(plan, part) for part in parts]
    if any(part.totals for part in parts):
        columns["Totals over the units"] = [_total_words(plan, part) for part in parts]
    return Grid(head=list(columns), rows=[list(row) for row in zip(*columns.values(), strict=True)])


def _common_value(plan: Plan, parameter: Parameter) -> float | str:
    """Return the number that all scenarios start from, or the name of the model variable that gives it."""
    return plan.common.get(canonical(parameter.name), parameter.given)


def _rate_words(plan: Plan, parameter: Parameter) -> str:
    """Format a number of units per unit time."""
    value = _common_value(plan, parameter)
    if isinstance(value, str):
        return _parameter_words(plan, parameter)
    return f"{exact(value)} per {plan.flat.time_units or 'unit of time'}"


def _unit_words(plan: Plan, part: Part) -> str:
    """Say how many units there are at the start, where that number comes from, and how many are added."""
    register = part.register
    if register:
        words = f"{register.counts.sum():,.0f} from {register.path.name}"
        if register.ages.size:
            ages = dict.fromkeys(exact(round(age, 2)) for age in (register.ages.min(), register.ages.max()))
            words += f", aged {' to '.join(ages)} {plan.flat.time_units}".rstrip()
    elif COUNT in part.numbers:
        words = f"{_parameter_words(plan, part.numbers[COUNT])}, at the initial age"
    else:
        words = "1"
    additions = part.numbers.get(ADDITIONS)
    if additions and _common_value(plan, additions) != 0:
        words += f"; new units: {_rate_words(plan, additions)}"
    return words


def _replacement_words(plan: Plan, part: Part) -> str:
    if not (part.is_replaced and part.population):
        return "none"
    at_age = part.numbers.get(AT_AGE)
    words = "at any age"
    if at_age and _common_value(plan, at_age) != 0:
        words = f"at age {_parameter_words(plan, at_age)}"
    limit = part.numbers.get(LIMIT)
    most = _common_value(plan, limit) if limit else NO_LIMIT
    if limit and (isinstance(most, str) or most < NO_LIMIT):
        words += f", oldest first, at most {_rate_words(plan, limit)}"
    else:
        words += ", no limit"
    if part.population.drives_replacements:
        words += f'; drives "{plan.flat.variables[part.population.drives_replacements].name}"'
    return words


def _total_words(plan: Plan, part: Part) -> str:
    variables = plan.flat.variables
    texts = [
        f'"{variables[total.drives].name}" sums "{variables[total.lookup].name}"' for total in part.totals
    ]
    return "; ".join(texts) or "none"


def _uncertainty_grid(answers: Answers) -> Grid:
    """Tabulate each uncertain input's distribution and units, and the scenarios that hold it fixed."""
    plan = answers.plan
    cases = [outcome.case for outcome in answers.outcomes]
    rows = []
    for uncertain in plan.all_uncertain:
        held_in = [
            _held_words(plan, case, uncertain) for case in cases if case.held.intersection(uncertain.keys)
        ]
        label = input_label(plan, uncertain.name)
        units = ""
        if uncertain.dimensions == 1 and len({units_of(plan, key) for key in uncertain.keys}) == 1:
            units = units_of(plan, uncertain.keys[0])
        name = _name_to_type(plan, uncertain, label)
        rows.append([label, name, uncertain.description, units, "; ".join(held_in)])
    head = [
        "Uncertain input",
        _NAME_TITLE,
        "Distribution",
        "Units",
        "Held at a set value in",
    ]
    filled = [column for column in range(len(head)) if any(row[column] not in ("", _SAME) for row in rows)]
    return Grid(
        head=[head[column] for column in filled], rows=[[row[column] for column in filled] for row in rows]
    )


def _name_to_type(plan: Plan, uncertain: Uncertain, label: str) -> str:
    """A group, such as a fitted life, cannot be set as a whole, so its members are named."""
    names = [plan.flat.variables[key].name for key in uncertain.keys]
    if uncertain.distribution:
        names = [uncertain.name]
    if names == [label]:
        return _SAME
    if len(names) > _MOST_MEMBERS:
        names[_MOST_MEMBERS:] = [f"and {len(names) - _MOST_MEMBERS:,} more"]
    return ", ".join(names)


def _held_words(plan: Plan, case: Case, uncertain: Uncertain) -> str:
    """Name the scenario, and what it holds if that is only a part of the input."""
    held = [input_label(plan, key) for key in uncertain.keys if key in case.held]
    if len(held) == len(uncertain.keys):
        return case.label
    return f"{case.label} (only {listing(held, most=3)})"


def _constant_grid(plan: Plan, origins: Mapping[str, str]) -> Grid:
    """Tabulate the constants that the model's file defines, with the values that all scenarios start from."""
    rows = []
    for key, variable in plan.flat.variables.items():
        value = plan.common.get(key, variable.constant)
        if value is None or not variable.equation.span or variable.local:
            continue
        comment = variable.equation.comment
        if key in origins:
            comment = f"{origins[key]} In the model: {comment}" if comment else origins[key]
        rows.append([variable.name, exact(value), units_of(plan, key), comment])
    if len(rows) > _MOST_CONSTANTS:
        rows[_MOST_CONSTANTS:] = [[f"and {len(rows) - _MOST_CONSTANTS:,} more", "", "", "See series.csv."]]
    return Grid(head=["Constant", "Value", "Units", "Comment"], rows=rows, numeric=[1])


register_section(ReportSection(name="inputs", position=900, blocks=blocks))
