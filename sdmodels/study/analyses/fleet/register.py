"""Checks [fleet], and reads its asset register: a row per unit, and a column for each input that differs."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, Place, Problems, listing, located, suggestion
from sdmodels.files import limits
from sdmodels.files.columns import Records, plain, refuse_errors, rows_named
from sdmodels.files.quantities import DECIMAL_MARKS, quantities, remarks
from sdmodels.files.records import read_records
from sdmodels.files.toml import Origin
from sdmodels.files.totals import totals_by_arithmetic
from sdmodels.model.syntax import CONTROLS, canonical
from sdmodels.study.analyses.fleet.keys import Fleet
from sdmodels.study.inputs import Inputs
from sdmodels.study.roles import Roles, output_named
from sdmodels.study.scenarios import Case

# Unless the study names it, the column of the units' names is the first that has one of these headers.
_NAME_HEADERS = ("unit", "name", "asset", "id", "tag")
# Only so many unused columns are compared with the model's names, to keep the message short.
_MAX_SUGGESTIONS = 12


@dataclass(frozen=True, kw_only=True)
class Register:
    """An asset register, with the checked keys of [fleet]."""

    path: Path
    units: Sequence[str]  # their names
    columns: Mapping[str, FloatArray]  # by the key of an input: its value for each unit
    risk: str  # the output by which units are ranked
    spending: Sequence[str]  # the outputs that count against the budget
    budget: float | None

    def extremes(self) -> dict[str, FloatArray]:
        """Return the columns, with only the units at which some input is least or greatest."""
        extreme_rows = set()
        for values in self.columns.values():
            extreme_rows.add(int(np.argmin(values)))
            extreme_rows.add(int(np.argmax(values)))
        rows = sorted(extreme_rows)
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
    """Check the section and read the register. Mistakes go to `problems`, and warnings to `inputs.notes`."""
    if roles.cost is None:
        raise InputError('a fleet needs a cost to compare. Set cost = "NAME OF AN OUTPUT" under [report].')
    risk = roles.cost
    with problems.at(origin.place("fleet", "risk")):
        risk = output_named(section.risk or roles.cost, outputs)
    spending = []
    with problems.at(origin.place("fleet", "spending")):
        spending = list(dict.fromkeys(output_named(name, outputs) for name in section.spending))
        if section.budget is not None and not spending:
            raise InputError(
                'a budget needs the outputs that count against it, as in spending = ["Investment Cost"].'
            )

    path = origin.locate(section.register_)
    records = _read(path, section)
    name_header = _name_header(records, section)
    variables = _variables_by_header(records, section, name_header, inputs)
    remark_rows = sorted({row for header in variables for row in remarks(records, header)})
    records = records.without(remark_rows, "words, where the others have numbers")
    inputs.notes += [f"{path.name}: {note}" for note in records.notes]

    columns: dict[str, FloatArray] = {}
    possible_totals: set[int] = set()
    for header, variable in variables.items():
        with problems.at(records.column(header).place()):
            values = _numbers(records, header, section, inputs)
            totals = totals_by_arithmetic(records, header, values)
            possible_totals.update(totals.confirmed, totals.doubtful)
            inputs.settable_keys(variable)
            keys = inputs.keys_left_to(variable, variables.values())
            if inputs.counts.intersection(keys):
                _refuse_fractional_counts(records, values)
            inputs.checked_keys(variable, (values.min(), values.max()))
            if columns.keys() & keys or set(keys) & set(CONTROLS):
                raise InputError(
                    f'"{variable}" has a column already, or is a time setting, which all units share.'
                )
            columns |= dict.fromkeys(keys, values)
            overriding = [case.name for case in cases if case.held.intersection(keys)]
            if overriding:
                inputs.notes.append(
                    f'In {listing(overriding)}, every unit has the "{variable}" that the scenario sets.'
                )
    if possible_totals:
        # Such a row is kept, because a unit that is left out would be as wrong as a total that is counted.
        where = rows_named(records.labels[sorted(possible_totals)])
        inputs.notes.append(
            f"{path.name}: Counted {where} among the units, though the label or the numbers look like a "
            "total. Delete any total from the register."
        )
    return Register(
        path=path,
        units=_unit_names(records, name_header, variables),
        columns=columns,
        risk=risk,
        spending=spending,
        budget=section.budget,
    )


def column_names(section: Fleet, origin: Origin) -> list[str]:
    """Return the name of the variable that each column would set, whether there is such a one or not."""
    names = list(section.columns.values())
    with suppress(InputError):  # `resolve_register` reports it
        names += _read(origin.locate(section.register_), section).names
    return names


def _refuse_fractional_counts(records: Records, values: FloatArray) -> None:
    fractional_rows = np.flatnonzero(values != np.round(values))
    if fractional_rows.size:
        where = rows_named(records.labels[fractional_rows])
        raise InputError(f"this is a count of units, but it is not a whole number in {where}. Correct it.")


def _read(path: Path, section: Fleet) -> Records:
    required_headers = [section.name] if section.name else []
    required_headers += section.columns
    records = read_records(path, required_headers, section.sheet, section.encoding)
    if records.size > limits.UNITS:
        raise InputError(f"this has more than {limits.UNITS:,} units. Split the register.", Place(path))
    return records


def _name_header(records: Records, section: Fleet) -> str | None:
    if section.name:
        return section.name
    return next((header for header in records.names if plain(header) in _NAME_HEADERS), None)


def _variables_by_header(
    records: Records, section: Fleet, name_header: str | None, inputs: Inputs
) -> dict[str, str]:
    """Return the model's variable for each column that sets one, and warn of the unused columns."""
    flat = inputs.flat
    variables = dict(section.columns)
    assigned = {plain(header) for header in (*variables, name_header or "")}
    unused = []
    for header in records.names:
        if not header or plain(header) in assigned:
            continue
        holds_names = not name_header and header == records.names[0]
        if canonical(header) in flat.variables or canonical(header) in flat.elements:
            variables[header] = header
        elif not holds_names:
            unused.append(header)

    model_names = [variable.name for variable in flat.variables.values() if variable.shown]
    suggestions = dict.fromkeys(suggestion(header, model_names) for header in unused[:_MAX_SUGGESTIONS])
    advice = (
        "".join(suggestions) + ' To use a column, name its variable: columns = { "Age" = "Initial Age" }.'
    )
    if not variables:
        raise InputError(f"no column is named after a variable of the model.{advice}", Place(records.path))
    if unused:
        inputs.notes.append(f"These columns of the register are not used: {listing(unused)}.{advice}")
    return variables


def _numbers(records: Records, header: str, section: Fleet, inputs: Inputs) -> FloatArray:
    """Read a column that must have a number in every row, all in one unit of measurement."""
    refuse_errors([records.column(header)])
    column = quantities(records, header, DECIMAL_MARKS[section.decimal])
    empty_rows = np.flatnonzero(np.isnan(column.values)).tolist()
    if empty_rows:
        labels = [records.labels[row] for row in empty_rows]
        raise InputError(f"there is no number in {rows_named(labels)}. Fill it in.")
    measures = sorted(set(column.units) - {""})
    if len(measures) > 1:
        raise InputError(
            f"the numbers are in different units, {listing(measures)}. Convert them to the model's."
        )
    inputs.notes += column.notes
    if measures:
        inputs.notes.append(f'"{header}" is in "{measures[0]}", which is taken to be the unit of the model.')
    return column.values


def _unit_names(records: Records, name_header: str | None, variables: Mapping[str, str]) -> list[str]:
    """Take the names from their own column, or else from the first. If that sets a variable, use the rows."""
    if name_header:
        column = records.column(name_header)
    elif plain(records.names[0]) in map(plain, variables):
        return [f"row {label}" for label in records.labels]
    else:
        column = records.at(0)
    refuse_errors([column])
    invalid_names = [name for name, count in Counter(column.texts).items() if count > 1 or not name]
    if invalid_names:
        with located(column.place()):
            raise InputError(
                f"each unit needs a name of its own, but {listing(invalid_names)} is empty or repeated. "
                'To take the names from another column, set name = "COLUMN".'
            )
    return column.texts
