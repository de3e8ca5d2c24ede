"""A model's equations by name, as short texts by which two versions of it can be compared."""

import hashlib
from collections.abc import Iterator, Sequence

from sdmodels.model.flat import Flat, Variable
from sdmodels.model.syntax import Call, Equation, Number, Table
from sdmodels.model.write import expression_text, number_text

# Between an equation and its units, as in a model's file.
UNITS_MARK = " ~ "
DIGEST_MARK = "sha256:"
_DIGEST_LENGTH = 16
# A longer equation is given by its digest, and so are all those of a model that has more of them.
_LONGEST_TEXT = 1000
_MOST_TEXTS = 2000
# An array of constants is given element by element, up to this size.
_MOST_ELEMENTS = 200


def digest_of(text: str) -> str:
    """What stands for an equation that is not given. The digest of a digest is that digest."""
    if text.startswith(DIGEST_MARK):
        return text
    return DIGEST_MARK + hashlib.sha256(text.encode(errors="replace")).hexdigest()[:_DIGEST_LENGTH]


def described_model(flat: Flat, shows_equations: bool) -> dict[str, str]:
    """Return each constant, equation, lookup, subscript range and macro, without comments or layout.

    Constants are always given. Without `shows_equations`, all else is given only by its digest.
    """
    source = flat.source
    shows_equations = shows_equations and len(source.equations) <= _MOST_TEXTS
    variables: dict[int, list[Variable]] = {}
    for variable in flat.variables.values():
        variables.setdefault(id(variable.equation), []).append(variable)

    def shown(text: str) -> str:
        return text if shows_equations and len(text) <= _LONGEST_TEXT else digest_of(text)

    entries = {"(integration method)": str(source.method)}
    for equation in source.equations:
        units = f"{UNITS_MARK}{equation.units}" if equation.units else ""
        constants = dict(_constants(variables.get(id(equation), ())))
        for name, value in constants.items():
            entries[name] = number_text(value) + units
        if not constants:
            entries[_name(equation)] = shown(_right_side(equation)) + units
    for subscripts in source.ranges:
        members = subscripts.members
        text = expression_text(members) if isinstance(members, Call) else ", ".join(members)
        targets = "".join(f" -> {target} {' '.join(order)}".rstrip() for target, order in subscripts.mappings)
        entries[f"{subscripts.name} (subscript range)"] = shown(text + targets)
    for macro in source.macros:
        equations = "; ".join(f"{_name(equation)} = {_right_side(equation)}" for equation in macro.equations)
        entries[f"{macro.name} (macro)"] = shown(f"({', '.join(macro.inputs)}) {equations}")
    return entries


def _constants(variables: Sequence[Variable]) -> Iterator[tuple[str, float]]:
    """The name and value of each element, if its equation gives a few plain numbers, as a workbook may."""
    expressions = [variable.expression for variable in variables]
    if len(variables) <= _MOST_ELEMENTS and all(isinstance(expression, Number) for expression in expressions):
        for variable in variables:
            yield variable.name, float(variable.constant or 0)


def _name(equation: Equation) -> str:
    return f"{equation.name}[{','.join(equation.subscripts)}]" if equation.subscripts else equation.name


def _right_side(equation: Equation) -> str:
    expression = equation.expression
    if isinstance(expression, Table):
        points = zip(expression.x, expression.y, strict=True)
        text = " ".join(f"({number_text(x)},{number_text(y)})" for x, y in points)
    else:
        text = "data" if expression is None else expression_text(expression)
    if equation.kind == "data":
        text += f" :{equation.interpolation.upper()}:"
    return text + "".join(f" :EXCEPT: [{','.join(exception)}]" for exception in equation.exceptions)
