"""Makes laws from the tables of a system file: given by their parameters, or fitted to data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sdmodels.errors import InputError, Place, Problems, listing, located
from sdmodels.files.quantities import quantities, unit_named
from sdmodels.files.records import read_records
from sdmodels.files.schema import check_parameters, distribution_name, split_unit, validated
from sdmodels.files.toml import Origin
from sdmodels.lifetimes.fitting.source import FitSource, fit_source
from sdmodels.lifetimes.laws import DOMAINS, LAWS, Law, parameters_of
from sdmodels.lifetimes.time_units import converted
from sdmodels.systems.file.schema import LARGEST, SMALLEST, Mtbf
from sdmodels.systems.lives import probability_of_never_ending

_SHAPES = {"shape": (0.1, 1e4), "sigma": (1e-4, 10)}  # beyond these, lives span more than a float can hold


@dataclass(frozen=True)
class _Within(Origin):
    """Names places inside one table of the file."""

    keys: tuple[str, ...] = ()

    def place(self, *keys: object) -> Place:
        return super().place(*self.keys, *keys)


@dataclass
class Sources:
    origin: Origin
    time_unit: str | None
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # on what was converted

    def law(self, table: Any, *keys: str, must_end: bool = False) -> Law:
        with located(self.origin.place(*keys)):
            if not isinstance(table, Mapping):
                raise InputError(
                    f'this must be a law, such as {{ distribution = "exponential", rate = 0.2 }}, not '
                    f"{table!r:.60}."
                )
            law = _given(self._fitted(table, keys)) if "fit" in table else self._typed(table, keys)
            if must_end and probability_of_never_ending(law):
                raise InputError("with a rate of zero, this never ends. Give a rate above zero.")
        return law

    def _typed(self, table: Mapping[str, Any], keys: tuple[str, ...]) -> Law:
        table, unit = split_unit(table)
        law = _given(table)
        if unit is None:
            return law
        stated = {key: float(value) for key, value in table.items() if key != "distribution"}
        parameters = self._in_our_unit(stated, unit)
        if parameters != stated:
            self.remarks.append(
                f'The {keys[-1].replace("_", " ")} of "{keys[1]}" is converted from "{unit}" to the '
                f'file\'s unit of time, "{self.time_unit}".'
            )
        return _given(table | parameters)

    def _in_our_unit(self, parameters: Mapping[str, float], unit: str | None) -> dict[str, float]:
        if not self.time_unit:
            raise InputError('state the unit of time of this file at its top, such as time_unit = "year".')
        return converted(parameters, unit, self.time_unit)

    def _fitted(self, table: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
        problems = Problems()
        source = validated(FitSource, table, _Within(self.origin.file, self.origin.folder, keys), problems)
        problems.raise_if_any()
        if source.uncertain:
            raise InputError('a system takes the fitted law as it is. Remove "uncertain".')
        self.files.append(path := self.origin.locate(source.fit))
        life = fit_source(source, path)
        self.notes += [f'The {keys[-1]} of "{keys[1]}", from {path.name}: {note}' for note in life.notes]
        return {"distribution": life.law, **self._in_our_unit(life.parameters, source.unit or life.unit)}

    def mtbf(self, section: Mtbf) -> tuple[float, float]:
        """The mean and the standard deviation, which fix the gamma law."""
        if section.model_fields_set == {"mean", "sd"} and section.mean and section.sd:
            return section.mean, section.sd
        if section.mean or section.sd or not (section.fit and section.column):
            raise InputError('give "mean" and "sd", or else a table in "fit" and the name of its "column".')
        self.files.append(path := self.origin.locate(section.fit))
        names = [section.column, *filter(None, [section.count])]
        mark = {"point": ".", "comma": ",", None: None}[section.decimal]
        with located(Place(path)):
            records = read_records(path, names, section.sheet)
            columns = [quantities(records, name, mark) for name in names]
            for name, column in zip(names, columns, strict=True):
                whole = name == section.count
                fits = (column.values >= 0) & (column.values % 1 == 0) if whole else column.values > 0
                if not fits.all():
                    wanted = "a whole number, zero or more" if whole else "an MTBF above zero"
                    raise InputError(
                        f"this must be {wanted}.", records.column(name).place(int(np.argmin(fits)))
                    )
            values, counts = columns[0].values, columns[1].values if section.count else np.ones(records.size)
            if len(np.unique(values[counts > 0])) < 2:
                raise InputError("a scatter needs at least two different MTBFs.")
        self.notes += [
            f"{path.name}: {note}"
            for note in (*records.notes, *(note for one in columns for note in one.notes))
        ]
        units = {unit for unit in columns[0].units if unit} | {unit_named(section.unit or "")} - {""}
        if len(units) != 1:
            cause = f"the MTBFs are given in {listing(sorted(units))}" if units else "the MTBFs have no unit"
            raise InputError(f'{cause}. Give them all in one, and state it, as in unit = "hour".')
        mean = float(np.average(values, weights=counts))
        moments = {"mean": mean, "sd": math.sqrt(np.average((values - mean) ** 2, weights=counts))}
        moments = self._in_our_unit(moments, units.pop())
        return moments["mean"], moments["sd"]


def _given(table: Mapping[str, Any]) -> Law:
    name = distribution_name(table, LAWS)
    known = parameters_of(name)
    if name == "exponential" and (mean := {"mean", "scale", "mtbf", "mttr"}.intersection(table)):
        raise InputError(
            f'exponential takes a "rate", not {listing(mean)}. The rate is 1 over the mean time.'
        )
    check_parameters(name, table, [key for key, default in known.items() if default is None], known)
    values = {key: value for key, value in table.items() if key != "distribution"}
    problems = Problems()
    for key, value in values.items():
        lowest, highest = _SHAPES.get(key, (SMALLEST, LARGEST))
        if isinstance(value, bool) or not isinstance(value, int | float | np.number):
            problems.add(
                f"{key} must be a number, without quotes and with a decimal point, not {value!r:.60}."
            )
        elif not DOMAINS[key].holds(value):  # type: ignore[arg-type]
            problems.add(f"{key} must be {DOMAINS[key].words}, not {value!s:.30}.")
        elif value and not lowest <= value <= highest:
            problems.add(f"{key} must lie between {lowest:g} and {highest:g}.")
    problems.raise_if_any()
    return LAWS[name](**{key: float(value) for key, value in values.items()})
