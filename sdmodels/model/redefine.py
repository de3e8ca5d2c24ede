"""Gives variables, or single elements of them, new equations."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from sdmodels.errors import InputError
from sdmodels.model.flat import Flat, Variable
from sdmodels.model.spreadsheets import spreadsheet_call_kind
from sdmodels.model.syntax import Equation, Expression, Kind, Source, Table, Vector


def redefined(flat: Flat, expressions: Mapping[str, Expression]) -> Source:
    """The source with these expressions for the variables of these keys. The rest stays as written."""
    variables_by_equation: dict[int, dict[str, Variable]] = {}
    for key, variable in flat.variables.items():
        if not variable.local:
            variables_by_equation.setdefault(id(variable.equation), {})[key] = variable
    written_equations = set(map(id, flat.source.equations))
    for key in expressions:
        variable = flat.variables[key]
        if id(variable.equation) not in written_equations:
            raise InputError(f'"{variable.name}" is the output of a macro, and has no equation to replace.')
    equations: list[Equation] = []
    for equation in flat.source.equations:
        variables = variables_by_equation.get(id(equation), {})
        if variables.keys().isdisjoint(expressions):
            equations.append(equation)
        else:
            equations += _split(equation, variables, expressions)
    return replace(flat.source, equations=tuple(equations))


def _split(
    equation: Equation, variables: Mapping[str, Variable], expressions: Mapping[str, Expression]
) -> Iterator[Equation]:
    """The equations that replace one: itself with :EXCEPT: if need be, and one for each changed element."""
    changed = {key: expressions[key] for key in variables if key in expressions}
    if isinstance(equation.expression, Vector) or spreadsheet_call_kind(equation.expression):
        # These give their values by position, so each element that stays needs an equation too.
        changed = {key: changed.get(key, variable.expression) for key, variable in variables.items()}
    elif len(changed) < len(variables):
        exceptions = [variables[key].elements for key in changed]
        yield replace(equation, exceptions=(*equation.exceptions, *exceptions), edited=True)
    for key, expression in changed.items():
        yield replace(
            equation,
            expression=expression,
            kind=_new_kind(variables[key], expression),
            subscripts=variables[key].elements,
            exceptions=(),
            edited=True,
        )


def _new_kind(variable: Variable, expression: Expression) -> Kind:
    if isinstance(expression, Table):
        return "lookup" if variable.kind == "lookup" else "data"
    return "unchangeable" if variable.equation.kind == "unchangeable" else "equation"
