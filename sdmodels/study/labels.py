"""Readable labels and units for a study's inputs, such as "Windings: characteristic life".

Files and result tables keep the names that the user types, such as "windings.life.scale".
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from sdmodels.lifetimes.laws import LAWS
from sdmodels.model.syntax import canonical
from sdmodels.study.analyses.calibrate.joint_draws import GROUP_NAME
from sdmodels.study.components.part import ADDITIONS, AT_AGE, COUNT, LIMIT, OVERHAULS, Parameter, Part
from sdmodels.study.plan import Plan

_CALIBRATED_GROUP = "Calibrated inputs"
# By their keys in `Part.numbers`.
_NUMBER_WORDS = {
    "usage": "usage factor",
    "wear": "rate of ageing",
    "restoration": "rate of restoration",
    "initial_age": "initial age",
    "age": "age",
    OVERHAULS: "rate of overhauls",
    COUNT: "number of units",
    ADDITIONS: "rate of new units",
    AT_AGE: "replacement age",
    LIMIT: "limit on replacements",
}


def input_label(plan: Plan, name: str) -> str:
    """Return what a reader calls an input, a group of inputs, or a result of a component.

    `name` is a name as the study has it, or its key. No two inputs of a study get the same label. A variable
    of the model keeps its name.
    """
    key = canonical(name)
    variable = plan.flat.variables.get(key)
    own_name = variable.name if variable and name == key else name
    if variable and variable.equation.span:
        return own_name
    if name == GROUP_NAME:
        return _CALIBRATED_GROUP
    labels = _labels_by_key(plan.parts, key)
    if key in labels:
        return _unlike_the_model(plan, labels[key], own_name)
    for part in plan.parts:
        prefix = part.variable("")
        if variable and variable.name.startswith(prefix):
            return f"{component_label(plan, part)}: {variable.name.removeprefix(prefix)}"
    return own_name


def input_unit(plan: Plan, name: str) -> str:
    """Return the unit in which an input is set. It is empty for a pure number, and for a group of inputs."""
    units = {plan.flat.shown_units(plan.flat.variables[key]) for key in _keys_of(plan, name)}
    return units.pop() if len(units) == 1 else ""


def with_labels(plan: Plan, message: str) -> str:
    """Label each quoted name of a component's number. The name stays beside it, since it is what to type."""

    def labelled(quoted: re.Match[str]) -> str:
        name = quoted[1]
        key = canonical(name)
        label = input_label(plan, name) if key in _labels_by_key(plan.parts, key) else name
        return quoted[0] if label == name else f'"{label}" ({name})'

    return re.sub(r'"([^"]+)"', labelled, message)


def component_label(plan: Plan, part: Part) -> str:
    """Return a component's label, with its name added if another component has the same label."""
    return _part_label(part, _block_labels(plan.parts))


def _unlike_the_model(plan: Plan, label: str, name: str) -> str:
    """The label, with the name added if one of the model's own variables is called the same."""
    namesake = plan.flat.variables.get(canonical(label))
    return f"{label} ({name})" if namesake and namesake.equation.span else label


def _keys_of(plan: Plan, name: str) -> Sequence[str]:
    key = canonical(name)
    if key in plan.flat.variables:
        return [key]
    if key in plan.flat.elements:
        return plan.flat.elements[key]
    return [
        canonical(parameter.name)
        for part in plan.parts
        for parameter in part.parameters
        if key in (canonical(part.name_for_block(parameter)), _trailing_key(part, parameter))
    ]


def _trailing_key(part: Part, parameter: Parameter) -> str:
    """The key of a name in Vensim's manner, such as "transformers.life.scale[North]"."""
    return canonical(f"{part.name_for_block(parameter)}[{part.element}]")


def _block_labels(parts: Sequence[Part]) -> dict[str, str]:
    """The label of each block of the study file, by its name."""
    labels = {}
    for part in parts:
        label = part.label.removesuffix(f"[{part.element}]") if part.element else part.label
        if label == part.block_name:
            words = label.replace("_", " ")
            label = words[:1].upper() + words[1:]
        labels[part.block_name] = label
    uses = Counter(labels.values())
    return {name: label if uses[label] == 1 else f"{label} ({name})" for name, label in labels.items()}


def _part_label(part: Part, block_labels: Mapping[str, str]) -> str:
    label = block_labels[part.block_name]
    return f"{label}, {part.element}" if part.element else label


def _labels_by_key(parts: Sequence[Part], wanted_key: str) -> dict[str, str]:
    """The label for each way to name a number or a fitted life, in the blocks that the key may belong to."""
    block_labels = _block_labels(parts)
    labels = {}
    for part in parts:
        if not wanted_key.startswith(canonical(part.block_name)):
            continue
        block_label = block_labels[part.block_name]
        labels[canonical(f"{part.block_name}.life")] = f"{block_label}: fitted life"
        for parameter, words in _parameter_words(part):
            label = f"{_part_label(part, block_labels)}: {words}"
            labels[canonical(parameter.name)] = label
            if part.element:
                labels[_trailing_key(part, parameter)] = label
                labels[canonical(part.name_for_block(parameter))] = f"{block_label}: {words}"
    return labels


def _parameter_words(part: Part) -> Iterator[tuple[Parameter, str]]:
    for key, parameter in part.life.items():
        yield parameter, LAWS[part.law].parameters[key].words or f"life parameter {key}"
    if part.overhaul_share:
        yield part.overhaul_share, "share of age that an overhaul removes"
    for covariate in part.covariates:
        yield covariate.coefficient, f"coefficient of {covariate.fitted.name}"
        yield covariate.value, f"covariate {covariate.fitted.name}"
    for key, parameter in part.numbers.items():
        yield parameter, _NUMBER_WORDS[key]
    for failure_class in part.classes:
        yield failure_class.share, f"share of {failure_class.name} failures"
