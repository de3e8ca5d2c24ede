"""Finds out whether the model computes an input of a population from the failures of the same step."""

from collections.abc import Collection

from sdmodels.model.flat import Flat, names_in
from sdmodels.model.syntax import Call


def reads_at_once(flat: Flat, start: str | None, keys: Collection[str]) -> bool:
    """Whether the variable `start` can depend on one of the variables `keys` with no stock in between.

    A smooth or a delay does not count as a stock here, since its initial value is usually its input.
    """
    pending = [start] if start else []
    seen = set(pending)
    while pending:
        key = pending.pop()
        if key in keys:
            return True
        variable = flat.variables.get(key)
        if variable is None:  # Time
            continue
        expression = variable.expression
        if variable.is_stock and isinstance(expression, Call):
            expression = expression.arguments[1]  # its initial value
        causes = {name for name in names_in(expression) if name not in seen}
        seen |= causes
        pending += causes
    return False
