"""Operators, and the functions that have no memory.

References
----------
Vensim's manual: LOG, POWER, IF THEN ELSE, XIDZ, ZIDZ, QUANTUM and MODULO.
"""

import math

from sdmodels.model.functions.builder import Builder
from sdmodels.model.functions.registry import function
from sdmodels.model.graph import Node, Value

# XIDZ and ZIDZ take a smaller denominator for zero, as Vensim's manual says.
_NEARLY_ZERO = 1e-6
# The relative round-off in a quotient of two logarithms: about two units in the last place.
_LOG_ROUND_OFF = 5e-16


def _binary(names: str, op: str, units: str) -> None:
    """Register a function of two arguments that is one primitive operation of the graph."""
    function(names, units)(lambda _, x, y: x.apply(op, y))


def _unary(names: str, op: str, units: str = "1 -> 1", data: str | None = None) -> None:
    """Register a function of one argument that is one primitive operation of the graph."""
    function(names, units)(lambda _, x: x.apply(op, data=data))


_binary("+", "add", "a a -> a")
_binary("-", "sub", "a a -> a")
_binary("*", "mul", "a b -> a*b")
_binary("/", "div", "a b -> a/b")
_binary("<", "lt", "a a -> 1")
_binary("<=", "le", "a a -> 1")
_binary("=", "eq", "a a -> 1")
_binary(":AND:", "and", "? ? -> 1")
_binary(":OR:", "or", "? ? -> 1")
_binary("MIN", "min", "a a -> a")
_binary("MAX", "max", "a a -> a")
function(">", "a a -> 1")(lambda _, x, y: x > y)
function(">=", "a a -> 1")(lambda _, x, y: x >= y)
function("<>", "a a -> 1")(lambda _, x, y: ~x.equals(y))
function("GAME", "a -> a")(lambda _, x: x)
function("PI", " -> 1")(lambda builder: builder.graph.node(math.pi))
_unary("negative", "neg", "a -> a")
_unary(":NOT:", "not", "? -> 1")
_unary("ABS", "abs", "a -> a")
_unary("INTEGER", "trunc", "a -> a")
_unary("SQRT", "sqrt", "? -> ?")
_unary("EXP", "exp")
_unary("LN", "log")
_unary("GAMMA LN", "library", data="lgamma")
for _name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan"):
    _unary(_name, "library", data=_name.replace("arc", "a"))  # C calls arcsin "asin"


@function("^, POWER", "? ? -> ?")
def power(_: Builder, base: Node, exponent: Node) -> Node:
    """base ^ exponent."""
    if exponent.literal == 1:
        return base
    if exponent.literal == 2:
        return base * base
    return base.apply("pow", exponent)


@function("LOG", "1 1 -> 1")
def logarithm(_: Builder, x: Node, base: Node) -> Node:
    """ln(x) / ln(base)."""
    ratio = x.apply("log") / base.apply("log")
    # A quotient of two logarithms can miss a whole number, but INTEGER(LOG(1000, 10)) must be 3.
    nearest_whole = (ratio + 0.5).apply("floor")
    is_whole = abs(ratio - nearest_whole) < abs(nearest_whole) * _LOG_ROUND_OFF
    return is_whole.choose(nearest_whole, ratio)


@function("IF THEN ELSE", "? a a -> a")
def if_then_else(_: Builder, condition: Node, if_true: Node, if_false: Node) -> Node:
    """Any condition other than 0 is true."""
    return condition.choose(if_true, if_false)


@function("XIDZ", "a b a/b -> a/b")
def xidz(_: Builder, numerator: Node, denominator: Node, otherwise: Value) -> Node:
    """X if divided by zero: numerator / denominator, or `otherwise` if the denominator is nearly zero."""
    return (abs(denominator) < _NEARLY_ZERO).choose(otherwise, numerator / denominator)


@function("ZIDZ", "a b -> a/b")
def zidz(builder: Builder, numerator: Node, denominator: Node) -> Node:
    """Zero if divided by zero: XIDZ(numerator, denominator, 0)."""
    return xidz(builder, numerator, denominator, 0)


@function("QUANTUM", "a a -> a")
def quantum(_: Builder, x: Node, size: Node) -> Node:
    """size × INTEGER(x / size), which rounds towards zero. If the size is not above zero, x itself."""
    return (size <= 0).choose(x, size * (x / size).apply("trunc"))


@function("MODULO", "a a -> a")
def modulo(builder: Builder, x: Node, size: Node) -> Node:
    """x - QUANTUM(x, size): the remainder, with the sign of x."""
    return x - quantum(builder, x, size)


@function("#require", "a ? ? -> a", "nns")
def require(_: Builder, value: Node, condition: Node, complaint: str) -> Node:
    """The value, but the run fails unless the condition holds. Only the coupling can write this name."""
    return value.provided(condition, complaint)
