"""Turns one entry of a model into an equation or a subscript range."""

import re
from typing import cast

from sdmodels.errors import InputError
from sdmodels.files import limits
from sdmodels.files.tables import plain_number
from sdmodels.model.entries import Entry
from sdmodels.model.pysd_adapter.expressions import name_of, parse_expression, parse_lookup, unquoted
from sdmodels.model.pysd_adapter.grammar import Tree, parse, parts
from sdmodels.model.syntax import Call, Equation, Interpolation, Kind, SubscriptRange, canonical

_KINDS: dict[str, Kind] = {
    "component": "equation",
    "unchangeable_constant": "unchangeable",
    "lookup_definition": "lookup",
    "data_definition": "data",
    "bare_data": "data",
    "string_definition": "string",
}


def parse_definition(entry: Entry) -> Equation | SubscriptRange | None:
    """None stands for a Reality Check, which takes no part in a run."""
    try:
        if len(entry.definition) > limits.EQUATION_CHARACTERS:
            raise InputError(
                f"it is longer than {limits.EQUATION_CHARACTERS:,} characters. Read its numbers from a file."
            )
        tree = parse("element_object", entry.definition).children[0]
        name = name_of(next(parts(tree, "name")))
        if tree.expr_name in _KINDS:
            return _equation(tree, name, entry)
        return _range(tree, name, entry) if tree.expr_name.startswith("subscript") else None
    except InputError as error:
        start = re.match(r'"[^"]*"|[^=(:\[]*', entry.definition)
        label = unquoted(start[0])[:80] if start else ""
        cause = error.problems[0].text
        raise InputError(f'cannot read the equation of "{label}": {cause}', entry.place) from None


def _names(tree: Tree, *rules: str) -> tuple[str, ...]:
    return tuple(map(name_of, parts(tree, *rules)))


def _equation(tree: Tree, name: str, entry: Entry) -> Equation:
    kind = _KINDS[tree.expr_name]
    texts = [part.text.strip() for part in parts(tree, "expression")]
    keywords = [canonical(part.text.strip(":")) for part in parts(tree, "keyword")]
    units, bracket, bounds = (
        entry.units.rpartition("[") if entry.units.endswith("]") else (entry.units, "", "")
    )
    low, high, increment, *_ = [*bounds.rstrip("]").split(","), "", ""]
    return Equation(
        name,
        (parse_lookup if kind == "lookup" else parse_expression)(texts[0]) if texts else None,
        entry.place,
        kind,
        subscripts=_names(tree, "subscript"),
        exceptions=tuple(
            _names(group, "subscript_except") for group in parts(tree, "subscript_except_group")
        ),
        interpolation=cast(Interpolation, keywords[0] if keywords else "interpolate"),
        units=units.strip() if bracket else entry.units,
        limits=(plain_number(low), plain_number(high)),
        increment=plain_number(increment),
        comment=entry.comment,
        supplementary=":SUP" in entry.flags.upper(),
        span=entry.span,
    )


def _range(tree: Tree, name: str, entry: Entry) -> SubscriptRange:
    if tree.expr_name == "subscript_copy":
        return SubscriptRange(name, _names(tree, "name_mapping"), entry.place, is_copy=True)
    mappings = tuple(
        (_names(mapping, "name_mapping")[0], _names(mapping, "subscript"))
        for mapping in parts(tree, "subscript_mapping")
    )
    body = next(parts(tree, "imported_subscript", "literal_subscript"))
    if body.expr_name == "imported_subscript":
        return SubscriptRange(name, cast(Call, parse_expression(body.text)), entry.place, mappings)
    members: list[str] = []
    for part in parts(body, "subscript_range", "subscript"):
        is_sequence = part.text.startswith("(")
        members += _sequence(len(members), *_names(part, "basic_id")) if is_sequence else [name_of(part)]
    return SubscriptRange(name, tuple(members), entry.place, mappings)


def _sequence(before: int, first: str, last: str) -> list[str]:
    """The elements that (unit1-unit9) stands for, in a range that has some `before` them."""
    start, end = (re.fullmatch(r"(.{0,200}?)([0-9]{1,12})", name) for name in (first, last))
    if not start or not end or canonical(start[1]) != canonical(end[1]) or int(start[2]) > int(end[2]):
        raise InputError(f"({first}-{last}) is not a rising sequence such as (unit1-unit9).")
    if before + int(end[2]) - int(start[2]) >= limits.ELEMENTS:
        raise InputError(f"with ({first}-{last}), it has more than {limits.ELEMENTS:,} elements. Use fewer.")
    digits = len(start[2]) if start[2].startswith("0") else 1
    return [f"{start[1]}{number:0{digits}}" for number in range(int(start[2]), int(end[2]) + 1)]
