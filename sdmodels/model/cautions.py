"""Warnings that depend on the model's values, such as that of a delay whose order is lowered."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from sdmodels.arrays import FloatArray
from sdmodels.errors import Problems
from sdmodels.model.flat import Flat
from sdmodels.model.functions import FUNCTIONS
from sdmodels.model.lower import Lowered
from sdmodels.model.syntax import Call, Expression, canonical


def with_cautions(flat: Flat) -> Flat:
    """The model, with a note for each warning that its own values give before the first step.

    Those that depend on an override, or on what happens later, come with the run.
    """
    cautions = tuple(start_cautions(flat, {}))
    return replace(flat, notes=(*flat.notes, *cautions), cautions=cautions)


def start_cautions(flat: Flat, values: Mapping[str, float]) -> list[str]:
    """The warnings that are due before the first step of a run with these overrides."""
    due, _ = _due_at_start(flat, _callers(flat), values)
    return list(due.values())


def may_caution(flat: Flat) -> bool:
    """Whether any values could give such a warning."""
    return bool(_callers(flat))


def batch_cautions(flat: Flat, inputs: Sequence[str], table: FloatArray) -> list[str]:
    """The warnings that are due before the first step of some run of a batch, each given once.

    The rows that are tried are the first, and those with the lowest and the highest value of each input
    that a warning depends on. `table` has a row for each run, and a column for each input.
    """
    callers = _callers(flat)
    if not callers or not len(table):
        return []

    def overrides(row: int) -> dict[str, float]:
        return dict(zip(inputs, table[row].tolist(), strict=True))

    due, keys_read = _due_at_start(flat, callers, overrides(0))
    columns = [table[:, position] for position, key in enumerate(inputs) if key in keys_read]
    extreme_rows = {int(row) for column in columns for row in (column.argmin(), column.argmax())}
    for row in sorted(extreme_rows - {0}):
        due_in_row, _ = _due_at_start(flat, callers, overrides(row))
        due = due_in_row | due
    return list(due.values())


def _due_at_start(
    flat: Flat, callers: Sequence[str], values: Mapping[str, float]
) -> tuple[dict[Hashable, str], set[str]]:
    """Each warning by its equation and kind, and the variables whose values were looked at."""
    lowered = Lowered(flat, values, Problems(), only=callers)  # the engine reports any problems
    due: dict[Hashable, str] = {}
    for group in lowered.grouped_cautions():
        for caution in group:
            if caution.owner in values or not lowered.start_value(caution.condition):
                continue
            figure = lowered.start_value(caution.figure)
            if figure is not None:
                place = flat.variables[caution.owner].equation.place
                due[place, caution.text] = lowered.note(caution, figure)
                break
    return due, lowered.structural


def _callers(flat: Flat) -> list[str]:
    """The variables whose equations call a function that may warn, or a macro that could hold one."""
    names = {name for name, function in FUNCTIONS.items() if function.may_caution}
    names |= {canonical(macro.name) for macro in flat.source.macros}
    is_caller: dict[Expression | None, bool] = {}  # by the expression as written, which elements share
    keys = []
    for key, variable in flat.variables.items():
        written = variable.equation.expression
        if written not in is_caller:
            calls = (part for part in variable.equation.walk() if isinstance(part, Call))
            is_caller[written] = any(canonical(call.name) in names for call in calls)
        if is_caller[written]:
            keys.append(key)
    return keys
