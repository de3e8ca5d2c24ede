"""What the schemas of users' TOML files share: types, and messages for content that does not fit."""

import copy
import math
import re
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from os import PathLike, fspath
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainValidator, ValidationError, WithJsonSchema

from sdmodels.errors import InputError, Place, Problems, listing, suggestion
from sdmodels.files.toml import Origin

FORMAT = 1
_EXPECTED = {
    "dict_type": "a table",
    "model_type": "a table",
    "tuple_type": "a list",
    "bool_type": "true or false",
}


def _number(value: object) -> float:
    if isinstance(value, str):
        raise ValueError(f'"{value}" is a text. Write a number, without quotes and with a decimal point')
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise ValueError("this number is too large")
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{value} is not a finite number")
    return float(value)


def _number_or_name(value: object) -> float | str:
    return value if isinstance(value, str) else _number(value)


def _path(value: object) -> object:
    if isinstance(value, str) and not value.isprintable():
        raise ValueError(
            "a backslash in double quotes starts an escape. Write the path with / or in single quotes"
        )
    return fspath(value) if isinstance(value, PathLike) else value


def usual_spelling(synonyms: Mapping[str, str] | None = None) -> Callable[[object], object]:
    """A validator that writes a word in lower case with hyphens, and replaces a synonym by the usual word."""

    def respell(value: object) -> object:
        if not isinstance(value, str):
            return value
        word = re.sub(r"[ _]", "-", value.lower())
        return (synonyms or {}).get(word, word)

    return respell


Number = Annotated[float, PlainValidator(_number), WithJsonSchema({"type": ["number", "boolean"]})]
NumberOrName = Annotated[
    float | str, PlainValidator(_number_or_name), WithJsonSchema({"type": ["number", "string"]})
]
File = Annotated[str, BeforeValidator(_path)]
# The name of a distribution under "distribution", and its parameters, which depend on it.
Parameters = dict[str, NumberOrName]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


Top = TypeVar("Top", bound=Section)


def check_format(version: object, place: Place) -> None:
    if isinstance(version, int) and version != FORMAT:
        advice = "Install a newer sdmodels" if version > FORMAT else f"Write format = {FORMAT}"
        raise InputError(f"this sdmodels reads format {FORMAT}, not {version}. {advice}.", place)


def validated(schema: type[Top], content: Mapping[str, Any], origin: Origin, problems: Problems) -> Top:
    """Unknown keys go to `problems` and checking goes on. Anything worse is raised along with them."""
    content = copy.deepcopy(dict(content))
    check_format(content.get("format", FORMAT), origin.place("format"))
    while True:
        try:
            return schema.model_validate(content)
        except ValidationError as invalid:
            errors = invalid.errors()
        for error in errors:
            problems.add(*_explained(schema, error, origin))
        if any(error["type"] != "extra_forbidden" for error in errors):
            raise problems.error()
        for error in errors:
            table: Any = content
            for key in error["loc"][:-1]:
                table = table[key]
            table.pop(error["loc"][-1], None)  # from Python, two keys may share one table


def _keys_at(schema: type[Section], location: Sequence[Any]) -> list[str]:
    """The keys of the table that a path of keys leads to."""

    def sections(kind: Any) -> Iterator[type[Section]]:
        if isinstance(kind, type) and issubclass(kind, Section):
            yield kind
        for inner in get_args(kind):
            yield from sections(inner)

    if not location:
        return [field.alias or name for name, field in schema.model_fields.items() if not field.exclude]
    kind = schema.model_fields[location[0]].annotation
    named = getattr(kind, "__origin__", None) in (dict, list, tuple)  # the next key is a name or a number
    return _keys_at(next(sections(kind)), location[1 + named :])


def _explained(schema: type[Section], error: Mapping[str, Any], origin: Origin) -> tuple[str, Place]:
    location, kind = error["loc"], error["type"]
    if kind == "extra_forbidden":
        known = _keys_at(schema, location[:-1])
        hint = suggestion(str(location[-1]), known) or f" The keys here are {listing(known)}."
        if location[0] == "scenarios" and len(location) == 3 and isinstance(error["input"], int | float):
            hint += f' To set a variable, write set = {{ "{location[-1]}" = {error["input"]} }}.'
        return f'unknown key "{location[-1]}".{hint}', origin.place(*location[:-1])
    if kind == "missing":
        return f'"{location[-1]}" is missing.', origin.place(*location[:-1])
    if kind == "too_short":
        text = "this is empty, and needs at least one entry"
    elif kind == "value_error":
        text = str(error["ctx"]["error"])
    else:
        wanted = _EXPECTED.get(kind) or error["msg"].removeprefix("Input should be ").replace("'", '"')
        text = f"this must be {wanted}, not {error['input']!r:.60}"
    return f"{text}.", origin.place(*location)


def distribution_name(table: Mapping[str, float | str], known: Collection[str]) -> str:
    written = str(table.get("distribution", ""))
    name = written.lower().replace("_", "-").replace(" ", "-")
    if name not in known:
        cause = f'there is no distribution "{written}".' if written else '"distribution" is missing.'
        raise InputError(f"{cause}{suggestion(name, known) or f' Choose from {listing(known)}.'}")
    return name


def split_unit(table: Mapping[str, Any]) -> tuple[dict[str, Any], str | None]:
    """A life's table without its key "unit", and that unit."""
    unit = table.get("unit")
    if unit is not None and not (isinstance(unit, str) and unit.strip()):
        raise InputError(f'"unit" must be a text such as "hour" or "8000 hours per year", not {unit!r:.60}.')
    return {key: value for key, value in table.items() if key != "unit"}, unit


def check_parameters(
    name: str, given: Iterable[str], needed: Collection[str], optional: Collection[str]
) -> None:
    keys = [key for key in given if key != "distribution"]
    known = list(dict.fromkeys([*needed, *optional]))
    if unknown := [key for key in keys if key not in known]:
        raise InputError(
            f'{name} has no parameter "{unknown[0]}". '
            f"It takes {listing(known)}.{suggestion(unknown[0], known)}"
        )
    if missing := [key for key in needed if key not in keys]:
        raise InputError(f"{name} needs {listing(missing)}.")
