"""The arithmetic of a population's recurrence on expressions, so that running it writes model equations."""

from collections.abc import Callable, Sequence
from functools import partial, reduce

import numpy as np

from sdmodels.model.syntax import Expression, Name, Number, call, operation
from sdmodels.study.coupling.cohorts import NEVER
from sdmodels.study.coupling.population.arithmetic import Arithmetic, Values
from sdmodels.study.coupling.writer import if_then_else, sum_of

# Sums go by blocks of this many cohorts, since PySD recurses as deep as equations refer to each other.
_BLOCK = 16


def rows_of(items: Sequence[Expression | float]) -> Values:
    """An array with a row for each expression or number."""
    rows = np.empty(len(items), dtype=object)
    rows[:] = [item if isinstance(item, Expression) else Number(float(item)) for item in items]
    return rows


def each_row(function: Callable[..., Expression], *arguments: Values | float) -> Values:
    """Applies the function row by row. An argument with one row serves all the rows."""
    return np.asarray(np.frompyfunc(function, len(arguments), 1)(*arguments))


class ExpressionArithmetic(Arithmetic):
    """Expected mode. The arguments are the means by which a component's writer adds equations.

    Parameters
    ----------
    define : defines a variable with a given name.
    term : defines a numbered variable.
    cumulative_hazard : gives H at an age.
    handover_flag : gives the variable that is 1 once in each period of so many steps.
    """

    def __init__(
        self,
        *,
        define: Callable[[str, Expression], Name],
        term: Callable[[Expression], Name],
        cumulative_hazard: Callable[[Expression], Expression],
        handover_flag: Callable[[int], Name],
    ) -> None:
        self._define = define
        self._term = term
        self._cumulative_hazard = cumulative_hazard
        self._handover_flag = handover_flag

    def constant(self, number: float) -> Values:
        return rows_of([number])

    def minimum(self, left: Values, right: Values | float) -> Values:
        return each_row(partial(call, "MIN"), left, right)

    def maximum(self, left: Values, right: Values | float) -> Values:
        return each_row(partial(call, "MAX"), left, right)

    def sqrt(self, values: Values) -> Values:
        return each_row(partial(call, "SQRT"), values)

    def exceeds(self, left: Values, right: Values) -> Values:
        return each_row(if_then_else, each_row(partial(operation, ">"), left, right), 1, 0)

    def where(self, weight: Values, if_true: Values, if_false: Values) -> Values:
        return each_row(if_then_else, each_row(partial(operation, ">"), weight, 0), if_true, if_false)

    def cumulative_hazard(self, age: Values) -> Values:
        return each_row(self._cumulative_hazard, age)

    def total(self, name: str | None, values: Values) -> Values:
        total = self._reduced(Expression.__add__, values)
        return self.named(name, total) if name else self.term(total)

    def least(self, values: Values) -> Values:
        return self.term(self._reduced(partial(call, "MIN"), values))

    def _reduced(self, combine: Callable[[Expression, Expression], Expression], values: Values) -> Values:
        terms = list(values)
        while len(terms) > _BLOCK:
            blocks = [terms[start : start + _BLOCK] for start in range(0, len(terms), _BLOCK)]
            terms = [self._term(reduce(combine, block)) for block in blocks]
        return rows_of([reduce(combine, terms)])

    def sums_before(self, values: Values) -> Values:
        sums: list[Expression] = [Number(0)]
        for row in range(1, len(values)):
            start = row - _BLOCK if row % _BLOCK == 0 else row - 1
            sums.append(self._term(sum_of([sums[start], *values[start:row]])))
        return rows_of(sums)

    def is_handover(self, periods: Sequence[int]) -> Values:
        return rows_of([0 if period == NEVER else self._handover_flag(period) for period in periods])

    def named(self, name: str, values: Values) -> Values:
        if len(values) == 1:
            return rows_of([self._define(name, values[0])])
        return rows_of([self._define(f"cohort {row} {name}", value) for row, value in enumerate(values)])

    def term(self, values: Values) -> Values:
        return rows_of([value if isinstance(value, Name | Number) else self._term(value) for value in values])
