"""Writes equations as Vensim text."""

import re
from collections.abc import Iterable
from itertools import islice

from sdmodels.errors import InputError
from sdmodels.model.entries import SKETCH, split_sketch
from sdmodels.model.syntax import (
    NOT_AVAILABLE,
    Call,
    Equation,
    Expression,
    Name,
    Number,
    Operation,
    Source,
    Table,
    Text,
    Vector,
)

# Precedence, from the loosest up. :AND: and :OR: share a level, so that a mix of them gets brackets.
_SIGNED, _LOGIC, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(7)
_PRECEDENCE = {
    ":OR:": _LOGIC,
    ":AND:": _LOGIC,
    "+": _SUM,
    "-": _SUM,
    "*": _PRODUCT,
    "/": _PRODUCT,
    "^": _POWER,
}
_ESCAPES = {"\\": "/", '"': '\\"'}
_ASSIGNMENT_SIGNS = {"equation": " =", "unchangeable": " ==", "data": " :=", "string": " :IS:"}
_GROUP_RULE = "*" * 56  # above and below the name of a group, as Vensim writes it


def _one_line(text: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f]", " ", text).split())


def name_text(name: str) -> str:
    """A name as it is, or in quotes if it holds more than letters, digits, underscores and spaces."""
    if re.fullmatch(r"[^\W\d_][\w ]*", name):
        return name
    # A backslash must neither swallow a quote nor start the line that opens the sketch.
    escaped = re.sub(r'\\[^"]|\\|"', lambda match: _ESCAPES.get(match[0], match[0]), _one_line(name))
    escaped = SKETCH.sub(lambda match: match[0].replace("\\", "/"), escaped)
    return f'"{escaped}"'


def _subscripts_text(subscripts: Iterable[str]) -> str:
    """The subscripts in square brackets, or nothing if there are none."""
    texts = []
    for subscript in subscripts:
        mark = "!" if subscript.endswith("!") else ""
        texts.append(name_text(subscript.removesuffix("!")) + mark)
    return f"[{','.join(texts)}]" if texts else ""


def _reference_text(reference: Name | Call | Equation) -> str:
    return name_text(reference.name) + _subscripts_text(reference.subscripts)


def number_text(value: float) -> str:
    """The shortest text that reads back as the same double."""
    return repr(value).removesuffix(".0")


def expression_text(expression: Expression) -> str:
    """An expression as Vensim text, with brackets wherever a reader could group it otherwise."""
    text, _ = _text_and_precedence(expression)
    return text


def _text_and_precedence(expression: Expression) -> tuple[str, int]:
    if isinstance(expression, Number):
        if expression.value == NOT_AVAILABLE:
            return ":NA:", _ATOM
        precedence = _ATOM if expression.value >= 0 else _SIGNED
        return number_text(expression.value), precedence
    if isinstance(expression, Text):
        if SKETCH.search(expression.value):
            raise InputError(
                f"the text '{expression.value[:60]}' would start a sketch in a model. Change it."
            )
        return f"'{expression.value}'", _ATOM
    if isinstance(expression, Name):
        return _reference_text(expression), _ATOM
    if isinstance(expression, Table):
        return _table_text(expression), _ATOM
    if isinstance(expression, Vector):
        return _vector_text(expression), _ATOM
    if isinstance(expression, Call):
        if expression.name == "#require":  # Vensim has no such check, so only the value is written
            return _text_and_precedence(expression.arguments[0])
        arguments = ", ".join([expression_text(argument) for argument in expression.arguments])
        if expression.outputs:
            arguments += " : " + ", ".join(map(expression_text, expression.outputs))
        return f"{_reference_text(expression)}({arguments})", _ATOM
    assert isinstance(expression, Operation)
    return _operation_text(expression)


def _point_text(x: float, y: float) -> str:
    return f"({number_text(x)},{number_text(y)})"


def _table_text(table: Table) -> str:
    """A lookup: the corners of its graph, and then its points."""
    lower_left = _point_text(min(table.x), min(table.y))
    upper_right = _point_text(max(table.x), max(table.y))
    points = ",".join(_point_text(x, y) for x, y in zip(table.x, table.y, strict=True))
    return f"([{lower_left}-{upper_right}],{points})"


def _vector_text(vector: Vector) -> str:
    items = map(expression_text, vector.items)
    if not vector.rows:
        return ", ".join(items)
    return "".join(", ".join(islice(items, length)) + ";" for length in vector.rows)


def _operation_text(operation: Operation) -> tuple[str, int]:
    def operand(position: int, needed_precedence: int) -> str:
        text, precedence = _text_and_precedence(operation.arguments[position])
        return text if precedence >= needed_precedence else f"({text})"

    if len(operation.arguments) == 1:
        prefix = "-" if operation.operator == "negative" else ":NOT: "
        return prefix + operand(0, _ATOM), _SIGNED
    precedence = _PRECEDENCE.get(operation.operator, _COMPARISON)
    # Only sums and products are left to group from the left without brackets.
    left = operand(0, precedence if precedence in (_SUM, _PRODUCT) else precedence + 1)
    right = operand(1, precedence + 1)
    return f"{left} {operation.operator} {right}", precedence


def _annotation_text(text: str) -> str:
    """Units or a comment, without the characters that have a meaning in a model's file."""
    return _one_line(re.sub(r"[~|{}\\]", " ", text))


def equation_text(equation: Equation) -> str:
    """A whole entry of a model's file: the equation, its units and its comment, up to the "|"."""
    definition = _left_side_text(equation) + _right_side_text(equation)
    units = _annotation_text(equation.units) + _limits_text(equation)
    comment = _annotation_text(equation.comment)
    flag = "\n\t~\t:SUPPLEMENTARY" if equation.supplementary else ""
    return f"{definition}\n\t~\t{units}\n\t~\t{comment}{flag}\n\t|"


def _left_side_text(equation: Equation) -> str:
    text = _reference_text(equation)
    if equation.exceptions:
        text += " :EXCEPT: " + ", ".join(map(_subscripts_text, equation.exceptions))
    if equation.kind == "data":
        text += f":{equation.interpolation.upper()}:"
    return text


def _right_side_text(equation: Equation) -> str:
    """The sign and the expression. A series of data has neither, since its points belong in a data file."""
    is_table = isinstance(equation.expression, Table)
    if equation.expression is None or (equation.kind == "data" and is_table):
        return ""
    text = expression_text(equation.expression)
    if equation.kind == "lookup":
        return text if is_table else f"({text})"
    return f"{_ASSIGNMENT_SIGNS[equation.kind]}\n\t{text}"


def _limits_text(equation: Equation) -> str:
    """The range that follows the units, as in " [0,?,0.5]", or nothing if the equation has none."""
    numbers = list(equation.limits)
    if equation.increment is not None:
        numbers.append(equation.increment)
    if all(number is None for number in numbers):
        return ""
    texts = ["?" if number is None else number_text(number) for number in numbers]
    return f" [{','.join(texts)}]"


def source_text(source: Source, heading: str) -> str:
    """The file's own text, with its edited equations rewritten.

    New equations go into a group before the sketch, which has `heading` as its comment.
    """
    body, sketch = split_sketch(source.text)
    body = _with_edits(body, source.equations)
    body = re.sub(r"\A\s*\{UTF-8\}\n?", "", body, flags=re.IGNORECASE).rstrip()
    added = [equation_text(equation) for equation in source.equations if equation.span is None]
    if added:
        added.insert(0, f"{_GROUP_RULE}\n\t.Lives\n{_GROUP_RULE}~\n\t\t{_annotation_text(heading)}\n\t|")
    return "{UTF-8}\n" + "\n\n".join([body, *added, sketch])


def _with_edits(body: str, equations: Iterable[Equation]) -> str:
    """The text with each edited entry replaced. One entry may have become several equations."""
    texts_by_span: dict[tuple[int, int], list[str]] = {}
    for equation in equations:
        if equation.span and equation.edited:
            texts_by_span.setdefault(equation.span, []).append(equation_text(equation))
    pieces = []
    position = 0
    for (start, end), texts in sorted(texts_by_span.items()):
        pieces.append(body[position:start])
        pieces.append("\n\n".join(texts))
        position = end
    pieces.append(body[position:])
    return "".join(pieces)
