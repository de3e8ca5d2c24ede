"""Checks [fleet], and reads its asset register: a row per unit, and a column for each input that differs."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, Place, Problems, listing, located, suggestion
from sdmodels.files import limits
from sdmodels.files.columns import Records, plain, refuse_errors, rows_named
from sdmodels.files.quantities import quantities, remarks
from sdmodels.files.records import read_records
from sdmodels.files.toml import Origin
from sdmodels.model.syntax import CONTROLS, canonical
from sdmodels.study.analyses.fleet.keys import Fleet
from sdmodels.study.inputs import Inputs
from sdmodels.study.roles import Roles, output_named
from sdmodels.study.scenarios import Case

_LABELS = ("unit", "name", "asset", "id", "tag")  # what the column of the units' names may be called


@dataclass(frozen=True)
class Register:
    path: Path
    units: Sequence[str]
    columns: Mapping[str, FloatArray]  # by key
    risk: str  # the output by which units are ranked
    spending: Sequence[str]  # the outputs that count against the budget
    budget: float | None

    def extremes(self) -> dict[str, FloatArray]:
        """The rows in which some input is at its least or greatest."""
        rows = sorted(
            {int(pick(values)) for values in self.columns.values() for pick in (np.argmin, np.argmax)}
        )
        return {key: values[rows] for key, values in self.columns.items()}


def resolve_register(
    section: Fleet,
    outputs: Sequence[str],
    roles: Roles,
    cases: Sequence[Case],
    inputs: Inputs,
    origin: Origin,
    problems: Problems,
) -> Register:
    if roles.cost is None:
        raise InputError('a fleet needs a cost to compare. Set cost = "NAME OF AN OUTPUT" under [report].')
    risk, spending = roles.cost, []
    with problems.at(origin.place("fleet", "risk")):
        risk = output_named(section.risk or risk, outputs)
    with problems.at(origin.place("fleet", "spending")):
        spending = list(dict.fromkeys(output_named(name, outputs) for name in section.spending))
        if section.budget is not None and not spending:
            raise InputError(
                'a budget needs the outputs that count against it, as in spending = ["Investment Cost"].'
            )
    path = origin.locate(section.register_)
    needed = [*filter(None, [section.name]), *section.columns]
    records = read_records(path, needed, section.sheet, section.encoding)
    if records.size > limits.UNITS:
        raise InputError(f"this has more than {limits.UNITS:,} units. Split the register.", Place(path))
    label = section.name or next((one for one in records.names if plain(one) in _LABELS), None)
    variables = _variables(records, section, label, inputs)
    wordy = sorted({row for header in variables for row in remarks(records, header)})
    records = records.without(wordy, "words, where the others have numbers")
    inputs.notes += [f"{path.name}: {note}" for note in records.notes]
    columns: dict[str, FloatArray] = {}
    for header, name in variables.items():
        with problems.at(records.column(header).place()):
            values = _numbers(records, header, section, inputs)
            keys = inputs.checked_keys(name, (values.min(), values.max()))
            if columns.keys() & keys or set(keys) & set(CONTROLS):
                raise InputError(
                    f'"{name}" has a column already, or is a time setting, which all units share.'
                )
            columns |= dict.fromkeys(keys, values)
            if holders := [case.name for case in cases if case.held.intersection(keys)]:
                inputs.notes.append(
                    f'In {listing(holders)}, every unit has the "{name}" that the scenario sets.'
                )
    return Register(path, _units(records, label, variables), columns, risk, spending, section.budget)


def _variables(records: Records, section: Fleet, label: str | None, inputs: Inputs) -> dict[str, str]:
    """The variable for each column that stands for one."""
    flat, found = inputs.flat, dict(section.columns)
    taken = {plain(name) for name in (*found, label or "")}
    unused = []
    for header in (name for name in records.names if name and plain(name) not in taken):
        if canonical(header) in flat.variables or canonical(header) in flat.elements:
            found[header] = header
        elif label or header != records.names[0]:
            unused.append(header)
    known = [variable.name for key, variable in flat.variables.items() if variable.shown]
    hints = "".join(dict.fromkeys(suggestion(header, known) for header in unused[:12]))
    advice = f'{hints} To use a column, name its variable: columns = {{ "Age" = "Initial Age" }}.'
    if not found:
        raise InputError(f"no column is named after a variable of the model.{advice}", Place(records.path))
    if unused:
        inputs.notes.append(f"These columns of the register are not used: {listing(unused)}.{advice}")
    return found


def _numbers(records: Records, header: str, section: Fleet, inputs: Inputs) -> FloatArray:
    refuse_errors([records.column(header)])
    found = quantities(records, header, {"point": ".", "comma": ",", None: None}[section.decimal])
    if len(empty := np.flatnonzero(np.isnan(found.values))):
        raise InputError(
            f"there is no number in {rows_named([records.labels[row] for row in empty.tolist()])}. "
            "Fill it in."
        )
    if len(units := sorted(set(found.units) - {""})) > 1:
        raise InputError(
            f"the numbers are in different units, {listing(units)}. Convert them to the model's."
        )
    inputs.notes += [
        *found.notes,
        *(f'"{header}" is in "{unit}", which is taken to be the unit of the model.' for unit in units),
    ]
    return found.values


def _units(records: Records, label: str | None, variables: Mapping[str, str]) -> list[str]:
    """Their names: from the column that is named for it, or else the first, or else their rows."""
    if not label and plain(records.names[0]) in map(plain, variables):
        return [f"row {label}" for label in records.labels]
    column = records.column(label) if label else records.at(0)
    refuse_errors([column])
    with located(column.place()):
        if twice := [name for name, count in Counter(column.texts).items() if count > 1 or not name]:
            raise InputError(
                f"each unit needs a name of its own, but {listing(twice)} is empty or repeated. "
                'To take the names from another column, set name = "COLUMN".'
            )
    return column.texts
