"""Which outputs are the cost and the availability, and what the cost is made of."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from sdmodels.errors import InputError, Problems, suggestion
from sdmodels.files.toml import Origin
from sdmodels.model.flat import Flat
from sdmodels.model.syntax import Call, Equation, Expression, Name, Number, Operation, canonical
from sdmodels.model.write import expression_text
from sdmodels.study.schema import Definition

_COST = re.compile(r"^(?!.*(avoid|save|saving)).*(cost|kosten|coût|expenditure|spending|\b(lcc|totex)\b)")
_AVAILABILITY = re.compile(
    r"(?<!un)(?<!non[- ])(?<!non)availability|(?<!nicht)verfügbarkeit|(?<!in)disponibil"
)
_MOST_PARTS = 12


@dataclass(frozen=True)
class Roles:
    cost: str | None  # the names of outputs, as the study spells them
    availability: str | None
    target: float | None
    parts: Mapping[str, str]  # the variable for each label
    equations: tuple[Equation, ...]  # that the model needs for those parts
    notes: tuple[str, ...]

    @property
    def min_availability(self) -> float:
        """The least availability that meets the target. The round-off of a mean must not decide that."""
        return -math.inf if self.target is None else self.target - 1e-10 * abs(self.target)


def output_named(name: str, outputs: Sequence[str]) -> str:
    """The output as [outputs] spells it."""
    for output in outputs:
        if canonical(output) == canonical(name):
            return output
    raise InputError(f'"{name}" is not in [outputs].{suggestion(name, outputs) or " Add it there."}')


def find_roles(
    definition: Definition, flat: Flat, replaced: Collection[str], origin: Origin, problems: Problems
) -> Roles:
    """As [report] says, or else from the outputs' names and the cost's equation.

    `replaced` are the keys of variables whose own equations the study does not always use.
    """
    report, outputs, notes = definition.report, list(definition.outputs), []
    chosen: dict[str, str | None] = {}
    for role, pattern in (("cost", _COST), ("availability", _AVAILABILITY)):
        chosen[role] = None
        with problems.at(origin.place("report", role)):
            if named := getattr(report, role):
                chosen[role] = output_named(named, outputs)
            elif matches := [name for name in outputs if pattern.search(canonical(name))]:
                chosen[role] = min(matches, key=lambda name: "total" not in canonical(name))
                if len(matches) > 1 or not re.search(rf"\b{role}s?$", canonical(matches[0])):
                    notes.append(
                        f'"{chosen[role]}" is taken as the {role}. To choose another, '
                        f"set {role} under [report]."
                    )
    cost, availability = chosen["cost"], chosen["availability"]
    for key, role in (("availability_target", "availability"), ("cost_parts", "cost")):
        if getattr(report, key) and not chosen[role] and not getattr(report, role):
            problems.add(f'this needs {role} = "NAME OF AN OUTPUT" beside it.', origin.place("report", key))
    parts, equations = {name: name for name in report.cost_parts}, []
    written = {
        key: one.equation.expression
        for key, one in flat.variables.items()
        if one.equation.expression and not one.equation.subscripts and (one.is_stock or key not in replaced)
    }
    if not parts and cost and canonical(cost) in written and definition.outputs[cost] in ("final", "mean"):
        equation, terms = (
            flat.variables[canonical(cost)].equation,
            _terms(written[canonical(cost)], written, 3),
        )
        for label, term in terms if 1 < len(terms) <= _MOST_PARTS else ():
            if label not in parts:
                parts[label] = f"{equation.name}: part {len(parts) + 1}"
                equations.append(Equation(parts[label], term, equation.place, internal=True))
    return Roles(cost, availability, report.availability_target, parts, tuple(equations), tuple(notes))


def _terms(
    expression: Expression, written: Mapping[str, Expression], depth: int
) -> list[tuple[str, Expression]]:
    """Labelled terms that add up to the expression: a sum is split through factors and through INTEG."""
    found: list[tuple[str, Expression]] = []
    if isinstance(expression, Operation) and expression.operator == "+":
        return [term for side in expression.arguments for term in _terms(side, written, 0)]
    if isinstance(expression, Operation) and expression.operator in ("*", "/") and depth:
        left, right = expression.arguments
        for side, other in ((left, right), (right, left))[: 1 + (expression.operator == "*")]:
            if len(found) < 2 and not _is_factor(side, written):
                found = [
                    (label, Operation(expression.operator, (term, other)))
                    for label, term in _terms(side, written, depth)
                ]
    elif isinstance(expression, Call) and canonical(expression.name) == "integ" and depth:
        inner = _terms(expression.arguments[0], written, depth)
        found = [(label, Call(expression.name, (term, Number(0)))) for label, term in inner]
    elif isinstance(expression, Name) and depth and canonical(expression.name) in written:
        found = _terms(written[canonical(expression.name)], written, depth - 1)
    if len(found) > 1:
        return found
    return [
        (
            expression.name
            if isinstance(expression, Name) and not expression.subscripts
            else expression_text(expression),
            expression,
        )
    ]


def _is_factor(expression: Expression, written: Mapping[str, Expression]) -> bool:
    """Whether it is something like 1 + inflation, whose terms are no kinds of cost."""
    return any(isinstance(term, Number) for _, term in _terms(expression, written, 1))
