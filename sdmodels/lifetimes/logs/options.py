"""How to read a log and what to fit: the same options on the command line, in Python and in a study."""

import math
import re
from collections.abc import Callable, Mapping
from datetime import date
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, PlainValidator, model_validator

from sdmodels.errors import InputError
from sdmodels.files.schema import Section
from sdmodels.files.tables import Cell, as_cell, as_text, plain_number
from sdmodels.lifetimes.fitting.families import family_named


def _several(value: object) -> tuple[Cell, ...]:
    values = tuple(value) if isinstance(value, list | tuple | set | frozenset) else (value,)
    if any(isinstance(one, Mapping | list) or one is None for one in values):
        raise ValueError("give a value, or a list of values")
    return tuple(map(as_cell, values))


def _some(value: object) -> tuple[Cell, ...]:
    if not (values := _several(value)):
        raise ValueError("this is empty, and needs at least one value")
    return values


def _text(value: object) -> object:
    return as_text(as_cell(value)) if isinstance(value, date | int) and not isinstance(value, bool) else value


def _spelled(**others: str) -> Callable[[object], object]:
    def usual(value: object) -> object:
        word = re.sub(r"[ _]", "-", value.lower()) if isinstance(value, str) else None
        return others.get(word, word) if word else value

    return usual


def _family(value: object) -> object:
    try:
        return family_named(value).name if isinstance(value, str) else value
    except InputError as error:
        raise ValueError(error.problems[0].text.removesuffix(".")) from None


Text = Annotated[str, BeforeValidator(_text)]
Words = Annotated[tuple[Cell, ...], PlainValidator(_several)]
_MARKS: dict[str, Any] = {".": "point", ",": "comma", "dot": "point"}


class LogOptions(Section):
    time: Text | None = None
    event: Text | None = None
    failed: Words = ()
    running: Words = ()
    entry: Text | None = None
    last_good: Text | None = None
    count: Text | None = None
    installed: Text | None = None
    removed: Text | None = None
    as_of: Text | None = None
    where: dict[str, Annotated[tuple[Cell, ...], PlainValidator(_some)]] = {}  # noqa: RUF012
    unit: str | None = None
    sheet: Text | None = None
    encoding: str | None = None
    decimal: Annotated[Literal["point", "comma"], BeforeValidator(_spelled(**_MARKS))] | None = None
    dates: (
        Annotated[
            Literal["day-first", "month-first", "year-first"],
            BeforeValidator(_spelled(dmy="day-first", mdy="month-first", ymd="year-first")),
        ]
        | None
    ) = None
    distribution: Annotated[str, BeforeValidator(_family)] | None = None
    method: Annotated[Literal["mle", "rank-regression"], BeforeValidator(_spelled())] = "mle"

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.time and (self.installed or self.removed):
            raise ValueError('give the ages in "time", or the dates in "installed" and "removed", not both')
        if not self.time and not (self.installed and self.removed):
            raise ValueError(
                'name the column of ages with "time", or the columns of dates with "installed" and "removed"'
            )
        if self.time and self.as_of:
            raise ValueError('"as_of" goes with the dates in "installed" and "removed", not with "time"')
        if (self.failed or self.running) and not self.event:
            raise ValueError('"failed" and "running" are values in a column: name that column with "event"')
        return self

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ",", None: None}[self.decimal]

    def columns(self) -> list[str]:
        """Those that the log must have."""
        event = None if (self.event or "").lower() == "none" else self.event
        one_date = self.installed and re.fullmatch(
            r"\d{1,4}[-/. ]\w+[-/. ]\d{1,4}( [\d:]+)?|\d{4}", self.entry or ""
        )
        names = self.time, self.installed, self.removed, event, None if one_date else self.entry
        return [name for name in (*names, self.last_good, self.count, *self.where) if name]


def _span(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"this must be a number above zero, in the unit of the ages, not {value!r}")
    return float(value)


def _span_or_column(value: object) -> float | str:
    if not isinstance(value, str):
        return _span(value)
    if re.fullmatch(r"[\d ]+,[\d,.]+", value):
        raise ValueError(f'write "{value}" with a decimal point and no thousands separator')
    return value if plain_number(value) is None else _span(float(value))


def _confidence(value: object) -> float:
    if (
        isinstance(value, Real)
        and 0.5 <= (share := float(value) / (100 if float(value) > 1 else 1)) <= 0.9999
    ):
        return share
    raise ValueError(f"this must be from 0.5 to 0.9999, such as 0.95, not {value!r}")


class Questions(LogOptions):
    """What `sdmodels fit` may be asked, beyond a law."""

    by: Text | None = None
    design_life: Annotated[float | str, PlainValidator(_span_or_column)] | None = None
    horizon: Annotated[float, PlainValidator(_span)] | None = None
    confidence: Annotated[float, PlainValidator(_confidence)] = 0.95

    def columns(self) -> list[str]:
        return [
            *super().columns(),
            *(name for name in (self.by, self.design_life) if name and isinstance(name, str)),
        ]
