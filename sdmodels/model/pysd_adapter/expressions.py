"""Turns the parse tree of a right-hand side into our expressions."""

import math
import re
from functools import reduce
from itertools import accumulate

from sdmodels.errors import InputError
from sdmodels.files import limits
from sdmodels.model.pysd_adapter.grammar import Tree, parse, parts
from sdmodels.model.syntax import (
    NOT_AVAILABLE,
    Call,
    Expression,
    Name,
    Number,
    Table,
    Text,
    Vector,
    canonical,
    operation,
)
from sdmodels.recursion import deep_recursion

# Each level of arithmetic, with its operands and its operators.
_LEVELS = {
    "comp_expr": ("add_expr", "comp_oper"),
    "add_expr": ("prod_expr", "add_oper"),
    "prod_expr": ("exp_expr", "prod_oper"),
}
_QUOTED = re.compile(r""" "(?:\\.|[^"\\])*+"? | (?<=[(,])\s*+'[^']*+'? """, re.VERBOSE)
# Not the sign of a number or of its exponent, which a long list or lookup may be full of.
_OPERATOR = re.compile(r"[*/^]|:(?:AND|OR|NOT):|[^\s(,;](?<![\d.]e)\s*+[-+]", re.IGNORECASE)


@deep_recursion()
def parse_expression(text: str) -> Expression:
    if re.match(r"A[ _]FUNCTION[ _]OF\s*\(", text, re.IGNORECASE):
        # Its arguments are the sketch's arrows, which need not follow the grammar.
        return Call("A FUNCTION OF", ())
    _check_depth(text)
    tree = parse("components", text).children[0]
    if tree.expr_name == "final_expr":
        return _logic(tree)
    rows = tuple(row.count(",") + 1 for row in text.rstrip("; ").split(";")) if ";" in text else ()
    return Vector(tuple(Number(_number(part)) for part in parts(tree, "raw_number", "nan")), rows)


def _check_depth(text: str) -> None:
    bare = _QUOTED.sub("x", text)
    if max(accumulate((sign == "(") - (sign == ")") for sign in bare), default=0) > limits.NESTING:
        raise InputError(f"it is nested more than {limits.NESTING} brackets deep. Split it into several.")
    is_array = re.match(r"TABBED[ _]ARRAY", text, re.IGNORECASE)
    if not is_array and len(_OPERATOR.findall(bare)) > limits.EQUATION_OPERATORS:
        raise InputError(f"it has more than {limits.EQUATION_OPERATORS:,} operators. Split it into several.")


def parse_lookup(text: str) -> Expression:
    """The bracketed part of a lookup's definition: its points, or the call that fetches them."""
    if re.match(r"\(\s*GET[ _]", text, re.IGNORECASE):
        return parse_expression(text)
    return _table(next(parts(parse("lookups", text), "table")))


def unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1].replace('\\"', '"') if text.startswith('"') else " ".join(text.split())


def name_of(tree: Tree) -> str:
    name = unquoted(tree.text)
    if not canonical(name):
        raise InputError(f"{tree.text.strip()[:40]} is not a name.")
    return name


def _number(tree: Tree) -> float:
    value = NOT_AVAILABLE if tree.expr_name == "nan" else float(tree.text.replace(" ", ""))
    if not math.isfinite(value):
        raise InputError(f"the number {tree.text[:40]} is too large.")
    return value


def _table(tree: Tree) -> Table:
    numbers = [_number(part) for part in parts(tree, "raw_number")]
    if len(numbers) % 2:
        raise InputError("a lookup needs as many y values as x values.")
    half = len(numbers) // 2
    x, y = (numbers[::2], numbers[1::2]) if any(parts(tree, "points")) else (numbers[:half], numbers[half:])
    order = sorted(range(half), key=x.__getitem__)
    return Table(tuple(x[i] for i in order), tuple(y[i] for i in order))


def _logic(tree: Tree) -> Expression:
    # PySD's grammar gives :AND: and :OR: one rank; in Vensim :AND: binds tighter.
    alternatives: list[list[Expression]] = [[]]
    for part in parts(tree, "logic_expr", "logic_oper"):
        if part.expr_name == "logic_expr":
            *negations, comparison = parts(part, "not_oper", "comp_expr")
            term = _arithmetic(comparison)
            for _ in negations:
                term = operation(":NOT:", term)
            alternatives[-1].append(term)
        elif part.text.upper() == ":OR:":
            alternatives.append([])
    joined = [reduce(lambda a, b: operation(":AND:", a, b), terms) for terms in alternatives]
    return reduce(lambda a, b: operation(":OR:", a, b), joined)


def _arithmetic(tree: Tree) -> Expression:
    if tree.expr_name == "exp_expr":
        return _power(tree)
    first, *rest = parts(tree, *_LEVELS[tree.expr_name])
    result = _arithmetic(first)
    for operator, operand in zip(rest[::2], rest[1::2], strict=True):
        result = operation(operator.text, result, _arithmetic(operand))
    return result


def _power(tree: Tree) -> Expression:
    # Powers group from the right, and bind tighter than a sign: -2^2 is -4.
    result: Expression | None = None
    for term in reversed(list(parts(tree, "neg_expr"))):
        *signs, inner = parts(term, "pre_oper", "expr")
        base = _operand(inner.children[0])
        result = base if result is None else base**result
        if signs and signs[0].text.count("-") % 2:
            result = Number(-result.value) if isinstance(result, Number) else -result
    assert result is not None
    return result


def _operand(tree: Tree) -> Expression:
    if tree.expr_name == "string":
        return Text(tree.text[1:-1])
    if tree.expr_name == "parens":
        return _logic(next(parts(tree, "final_expr")))
    if tree.expr_name == "lookup_with_def":
        argument, table = parts(tree, "final_expr", "table")
        return Call("WITH LOOKUP", (_logic(argument), _table(table)))
    if tree.expr_name != "call":
        return Number(_number(tree))
    target, _, brackets = tree.children
    name = _reference(target)
    if not brackets.text:
        return name
    arguments = [_logic(part) for part in parts(brackets, "final_expr")]
    lists = parts(brackets, "arguments", "outputs")
    outputs = [
        _reference(one) for part in lists if part.expr_name == "outputs" for one in parts(part, "reference")
    ]
    quoted = target.text.startswith('"')
    return Call(name.name, tuple(arguments), name.subscripts, tuple(outputs), quoted)


def _reference(tree: Tree) -> Name:
    name, *indices = parts(tree, "name", "index")
    subscripts = [unquoted(index.children[0].text) + index.children[2].text for index in indices]
    return Name(name_of(name), tuple(subscripts))
