"""A model as data: expressions, equations and subscript ranges."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Literal

from sdmodels.errors import Place

NOT_AVAILABLE = -(2.0**110)  # Vensim's :NA: is an ordinary number
CONTROLS = ("initial time", "final time", "time step", "saveper")

Kind = Literal["equation", "unchangeable", "lookup", "data", "string"]
Method = Literal["euler", "rk2", "rk4"]
Interpolation = Literal["interpolate", "hold backward", "look forward", "raw"]


@lru_cache(maxsize=100_000)
def canonical(name: str) -> str:
    """The form in which names are compared: case, quotes and underscore against space do not matter."""
    name = unicodedata.normalize("NFC", name).replace('\\"', "").replace('"', "").replace("\\n", " ")
    return re.sub(r" ?([\[\],]) ?", r"\1", re.sub(r"[\s_]+", " ", name.lower()).strip())


class Expression:
    """Any right-hand side. The operators let the coupling write equations as Python."""

    __slots__ = ()

    def __add__(self, other: Expression | float) -> Expression:
        return operation("+", self, other)

    def __sub__(self, other: Expression | float) -> Expression:
        return operation("-", self, other)

    def __rsub__(self, other: float) -> Expression:
        return operation("-", other, self)

    def __mul__(self, other: Expression | float) -> Expression:
        return operation("*", self, other)

    def __truediv__(self, other: Expression | float) -> Expression:
        return operation("/", self, other)

    def __pow__(self, other: Expression | float) -> Expression:
        return operation("^", self, other)

    def __neg__(self) -> Expression:
        return operation("negative", self)


@dataclass(frozen=True, slots=True, eq=False)
class Number(Expression):
    value: float


@dataclass(frozen=True, slots=True, eq=False)
class Text(Expression):
    value: str


@dataclass(frozen=True, slots=True, eq=False)
class Name(Expression):
    """A variable or subscript. A subscript that is summed over ends in "!"."""

    name: str
    subscripts: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class Operation(Expression):
    operator: str
    arguments: tuple[Expression, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Call(Expression):
    """A call of a function, macro or lookup. `outputs` are the further variables that a macro defines."""

    name: str
    arguments: tuple[Expression, ...]
    subscripts: tuple[str, ...] = ()
    outputs: tuple[Name, ...] = ()
    quoted: bool = False  # so it can only mean one of the model's own names


@dataclass(frozen=True, slots=True, eq=False)
class Table(Expression):
    """The points of a lookup or of a data series, in rising x."""

    x: tuple[float, ...]
    y: tuple[float, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Vector(Expression):
    """A list of constants as written, or the elements that a vector function receives."""

    items: tuple[Expression, ...]
    rows: tuple[int, ...] = ()  # their lengths, where semicolons divide the list


# Stands in for an equation whose problem has been reported, so that the others can still be checked.
UNREAD = Call("", ())


def _expressions(values: tuple[Expression | float, ...]) -> tuple[Expression, ...]:
    return tuple(value if isinstance(value, Expression) else Number(float(value)) for value in values)


def operation(operator: str, *arguments: Expression | float) -> Expression:
    return Operation(operator, _expressions(arguments))


def call(name: str, *arguments: Expression | float) -> Expression:
    return Call(name, _expressions(arguments))


def walk(root: Expression) -> Iterator[Expression]:
    """The expression and everything within it, left to right."""
    stack, seen = [root], set()
    while stack:
        expression = stack.pop()
        if expression not in seen:
            seen.add(expression)
            yield expression
            if isinstance(expression, Operation | Call):
                stack.extend(reversed(expression.arguments))
            elif isinstance(expression, Vector):
                stack.extend(reversed(expression.items))


@dataclass(frozen=True)
class Equation:
    """One equation. A data variable that takes its values from a data file has no expression."""

    name: str
    expression: Expression | None
    place: Place
    kind: Kind = "equation"
    subscripts: tuple[str, ...] = ()
    exceptions: tuple[tuple[str, ...], ...] = ()
    interpolation: Interpolation = "interpolate"
    units: str = ""
    limits: tuple[float | None, float | None] = (None, None)
    increment: float | None = None  # of its slider in Vensim
    comment: str = ""
    supplementary: bool = False  # the modeller marked it as an output
    internal: bool = False  # added by the coupling, and of no interest in results
    span: tuple[int, int] | None = None  # where it stands in the file's text
    edited: bool = False  # it differs from that text


@dataclass(frozen=True)
class SubscriptRange:
    """A subscript range. `mappings` pairs each target range with the order given for it, if any."""

    name: str
    members: tuple[str, ...] | Call
    place: Place
    mappings: tuple[tuple[str, tuple[str, ...]], ...] = ()
    is_copy: bool = False


@dataclass(frozen=True)
class Macro:
    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    equations: tuple[Equation, ...]
    place: Place


@dataclass(frozen=True)
class Source:
    """A model as its file states it."""

    path: Path
    text: str
    equations: tuple[Equation, ...]
    ranges: tuple[SubscriptRange, ...] = ()
    macros: tuple[Macro, ...] = ()
    method: Method = "euler"
    notes: tuple[str, ...] = ()  # where its settings are not followed to the letter
    aliases: Mapping[str, str] = field(default_factory=dict)
    synonyms: tuple[tuple[str, ...], ...] = ()  # of units
