"""The tables of laws and families, and the checks that a law must pass to enter them."""

import inspect
from collections.abc import Iterator
from dataclasses import MISSING, fields
from typing import Any

from sdmodels.lifetimes.laws.base import NamedLaw
from sdmodels.lifetimes.laws.family import Family
from sdmodels.lifetimes.laws.parameters import Domain

LAWS: dict[str, type[NamedLaw]] = {}
FAMILIES: dict[str, Family] = {}
# By the name of a parameter, which has one domain and one unit in all laws that use it.
DOMAINS: dict[str, Domain] = {}
TIME_POWERS: dict[str, int] = {}  # only of parameters whose unit has time in it


def register(law: type[NamedLaw], *families: Family) -> None:
    """Makes a law known everywhere. Raises a TypeError if its definition is incomplete or inconsistent."""
    faults = list(_omissions(law, families)) or list(_conflicts(law, families))
    if faults:
        raise TypeError(f"{law.__name__} cannot be registered: {'; '.join(faults)}.")
    _insert(LAWS, law)
    for family in families:
        _insert(FAMILIES, family)
    DOMAINS.clear()
    TIME_POWERS.clear()
    for known in LAWS.values():
        for name, parameter in known.parameters.items():
            DOMAINS[name] = parameter.domain
            if parameter.time_power:
                TIME_POWERS[name] = parameter.time_power


def parameters_of(name: str) -> dict[str, float | None]:
    """The parameters of a law, each with its default, or None if it must be given."""
    return _defaults(LAWS[name])


def _defaults(law: Any) -> dict[str, float | None]:
    return {field.name: None if field.default is MISSING else field.default for field in fields(law)}


def _insert(table: dict[str, Any], entry: Any) -> None:
    """Keeps the table in its listed order, whatever the order of imports."""
    entries = sorted([*table.values(), entry], key=lambda item: (item.position, item.name))
    table.clear()
    table.update({item.name: item for item in entries})


def _undefined_members(kind: Any) -> Iterator[str]:
    """Abstract methods, and class attributes that a base class declares and that have no value."""
    yield from sorted(kind.__abstractmethods__)
    for base in kind.__mro__:
        for name, annotation in inspect.get_annotations(base).items():
            if "ClassVar" in str(annotation) and not hasattr(kind, name):
                yield name


def _omissions(law: type[NamedLaw], families: tuple[Family, ...]) -> Iterator[str]:
    for kind in (law, *map(type, families)):
        for name in _undefined_members(kind):
            yield f"{kind.__name__} lacks {name}"
    if not families:
        yield "it has no family to be fitted by"


def _conflicts(law: type[NamedLaw], families: tuple[Family, ...]) -> Iterator[str]:
    if law.name in LAWS:
        yield f'the name "{law.name}" is taken'
    if list(law.parameters) != list(_defaults(law)):
        yield "its parameters are not its fields"
    if law.example.keys() != law.parameters.keys():
        yield "its example must give every parameter"
    for name, parameter in law.parameters.items():
        meaning = (parameter.domain, parameter.time_power)
        if name in DOMAINS and meaning != (DOMAINS[name], TIME_POWERS.get(name, 0)):
            yield f'"{name}" has another domain or unit in another law'
    for family in families:
        if family.name in FAMILIES:
            yield f'the name "{family.name}" is taken by a family'
        if family.law_class is not law:
            yield f"{family.name} is a family of another law"
        if len(family.bounds) != len(family.parameters):
            yield f"{family.name} needs the bounds of one coordinate for each parameter"
