"""What the schemas of users' TOML files share: types, and messages for content that does not fit."""

import copy
import math
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from numbers import Real
from os import PathLike, fspath
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainValidator, ValidationError, WithJsonSchema

from sdmodels.errors import InputError, Place, Problems, listing, suggestion
from sdmodels.files.toml import Origin

FORMAT = 1  # the version of the file formats that this release reads and writes
# What TOML calls the types that pydantic misses.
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


def _hyphenated(name: str) -> str:
    return name.lower().replace("_", "-").replace(" ", "-")


def usual_spelling(synonyms: Mapping[str, str] | None = None) -> Callable[[object], object]:
    """A validator that writes a word in lower case with hyphens, and replaces a synonym by the usual word."""

    def respell(value: object) -> object:
        if not isinstance(value, str):
            return value
        word = _hyphenated(value)
        return (synonyms or {}).get(word, word)

    return respell


Number = Annotated[float, PlainValidator(_number), WithJsonSchema({"type": ["number", "boolean"]})]
NumberOrName = Annotated[
    float | str, PlainValidator(_number_or_name), WithJsonSchema({"type": ["number", "string"]})
]
File = Annotated[str, BeforeValidator(_path)]
# The name of a distribution under "distribution", and its parameters, which depend on it.
Parameters = dict[str, NumberOrName]


# A table of a TOML file. It has no docstring, since docstrings go into the JSON schema that editors show.
class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


Top = TypeVar("Top", bound=Section)


def check_format(version: object, place: Place) -> None:
    """Refuses a file of another format. A version that is no integer is left to the schema."""
    if isinstance(version, int) and version != FORMAT:
        advice = "Install a newer sdmodels" if version > FORMAT else f"Write format = {FORMAT}"
        raise InputError(f"this sdmodels reads format {FORMAT}, not {version}. {advice}.", place)


def validated(schema: type[Top], content: Mapping[str, Any], origin: Origin, problems: Problems) -> Top:
    """Checks the content of a file against its schema.

    Unknown keys are added to `problems` and set aside, so that the caller can go on to find more problems.
    Any other mistake is raised at once, along with them.
    """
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
            _remove_key(content, error["loc"])


def _remove_key(content: dict[str, Any], location: Sequence[Any]) -> None:
    table: Any = content
    for key in location[:-1]:
        table = table[key]
    table.pop(location[-1], None)  # it may be gone already: from Python, two keys can share one table


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    """The sections that a type such as `dict[str, Scenario] | None` mentions."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for inner in get_args(annotation):
        yield from _sections_in(inner)


def _keys_at(schema: type[Section], location: Sequence[Any]) -> list[str]:
    """The keys of the table that a path of keys leads to."""
    if not location:
        return [field.alias or name for name, field in schema.model_fields.items() if not field.exclude]
    annotation = schema.model_fields[location[0]].annotation
    rest = location[1:]
    if getattr(annotation, "__origin__", None) in (dict, list, tuple):
        rest = rest[1:]  # the next key is the name or the number of an entry
    return _keys_at(next(_sections_in(annotation)), rest)


def _explained(schema: type[Section], error: Mapping[str, Any], origin: Origin) -> tuple[str, Place]:
    """One of pydantic's errors as a message for the user, and its place."""
    location = error["loc"]
    error_type = error["type"]
    if error_type == "extra_forbidden":
        return _unknown_key(schema, location, error["input"]), origin.place(*location[:-1])
    if error_type == "missing":
        return f'"{location[-1]}" is missing.', origin.place(*location[:-1])
    if error_type == "too_short":
        text = "this is empty, and needs at least one entry"
    elif error_type == "value_error":
        text = str(error["ctx"]["error"])
    else:
        wanted = _EXPECTED.get(error_type) or error["msg"].removeprefix("Input should be ").replace("'", '"')
        text = f"this must be {wanted}, not {error['input']!r:.60}"
    return f"{text}.", origin.place(*location)


def _unknown_key(schema: type[Section], location: Sequence[Any], value: object) -> str:
    key = location[-1]
    known = _keys_at(schema, location[:-1])
    hint = suggestion(str(key), known) or f" The keys here are {listing(known)}."
    is_directly_in_scenario = location[0] == "scenarios" and len(location) == 3
    if is_directly_in_scenario and isinstance(value, int | float):
        hint += f' To set a variable, write set = {{ "{key}" = {value} }}.'
    return f'unknown key "{key}".{hint}'


def distribution_name(table: Mapping[str, float | str], known: Collection[str]) -> str:
    """The name under a table's key "distribution", in its usual spelling. It must be one of the `known`."""
    written = str(table.get("distribution", ""))
    name = _hyphenated(written)
    if name not in known:
        cause = f'there is no distribution "{written}".' if written else '"distribution" is missing.'
        hint = suggestion(name, known) or f" Choose from {listing(known)}."
        raise InputError(f"{cause}{hint}")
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
    """Refuses a table for the distribution `name` that has an unknown parameter, or lacks a needed one."""
    keys = [key for key in given if key != "distribution"]
    known = list(dict.fromkeys([*needed, *optional]))
    for key in keys:
        if key not in known:
            raise InputError(
                f'{name} has no parameter "{key}". It takes {listing(known)}.{suggestion(key, known)}'
            )
    missing = [key for key in needed if key not in keys]
    if missing:
        raise InputError(f"{name} needs {listing(missing)}.")
