"""What a law needs to write its cumulative hazard as a Vensim equation.

The study's coupling supplies the `EquationBuilder`, so that this layer need not know the model's syntax. A
law uses only arithmetic, comparisons, ABS, MIN, MAX, SQRT, EXP, LN and IF THEN ELSE, so that PySD and every
edition of Vensim can run an exported model.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

# An expression of the model. It takes + - * / ** with a formula or a number on the right, and `number -
# formula`.
Formula = Any

_STEPS_PER_TERM = 10  # a recurrence is cut into named terms, so that no equation is nested deeply


class EquationBuilder(Protocol):
    def number(self, value: float) -> Formula:
        """A constant, for the left of an operator."""

    def call(self, function: str, *arguments: Formula) -> Formula:
        """A call of a Vensim function."""

    def compare(self, left: Formula, operator: str, right: Formula) -> Formula:
        """A condition, such as `compare(age, ">=", 0)`."""

    def term(self, formula: Formula) -> Formula:
        """Gives a formula a name, so that it is written once however often it is used."""


@dataclass(frozen=True)
class EquationLimit:
    """The largest value of a parameter for which a law's equation is accurate. A run beyond it fails."""

    parameter: str
    highest: float
    advice: str  # completes "it is above 100, ..."


def recurrence(
    build: EquationBuilder, step: Callable[[Formula, float], Formula], over: Iterable[float], start: Formula
) -> Formula:
    """Unrolls `value = step(value, number)` for each number in turn, as in Horner's rule."""
    value = start
    for count, number in enumerate(over, start=1):
        value = step(value, number)
        if count % _STEPS_PER_TERM == 0:
            value = build.term(value)
    return value
