"""Warnings that depend on the model's values, such as that of a delay whose order is lowered."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from sdmodels.arrays import FloatArray
from sdmodels.errors import Problems
from sdmodels.model.flat import Flat
from sdmodels.model.functions import FUNCTIONS
from sdmodels.model.lower import Lowered
from sdmodels.model.syntax import Call, Expression, canonical, walk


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

    due, deciding = _due_at_start(flat, callers, overrides(0))
    columns = [table[:, position] for position, key in enumerate(inputs) if key in deciding]
    extremes = {int(row) for column in columns for row in (column.argmin(), column.argmax())}
    for row in sorted(extremes - {0}):
        further, _ = _due_at_start(flat, callers, overrides(row))
        due = further | due
    return list(due.values())


def _due_at_start(
    flat: Flat, callers: Sequence[str], values: Mapping[str, float]
) -> tuple[dict[Hashable, str], set[str]]:
    """Each warning by its equation and kind, and the variables whose values were looked at."""
    lowered = Lowered(flat, values, Problems(), only=callers)  # the engine reports any problems
    due: dict[Hashable, str] = {}
    for group in lowered.grouped_cautions():
        for caution in group:
            if caution.owner not in values and lowered.start_value(caution.condition):
                figure = lowered.start_value(caution.figure)
                if figure is not None:
                    place = flat.variables[caution.owner].equation.place
                    due[place, caution.text] = lowered.note(caution, figure)
                    break
    return due, lowered.structural


def _callers(flat: Flat) -> list[str]:
    """The variables whose equations call a function that may warn, or a macro that could hold one."""
    names = {name for name, function in FUNCTIONS.items() if function.cautions}
    names |= {canonical(macro.name) for macro in flat.source.macros}
    calling: dict[Expression | None, bool] = {None: False}
    keys = []
    for key, variable in flat.variables.items():
        written = variable.equation.expression
        if written not in calling and written is not None:
            calls = (part for part in walk(written) if isinstance(part, Call))
            calling[written] = any(canonical(call.name) in names for call in calls)
        if calling[written]:
            keys.append(key)
    return keys
