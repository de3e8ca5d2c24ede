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

# The kind of equation that each rule of the grammar matches.
_KINDS: dict[str, Kind] = {
    "component": "equation",
    "unchangeable_constant": "unchangeable",
    "lookup_definition": "lookup",
    "data_definition": "data",
    "bare_data": "data",
    "string_definition": "string",
}
_NUMBERED_NAME = re.compile(r"(?P<stem>.{0,200}?)(?P<number>[0-9]{1,12})")


def parse_definition(entry: Entry) -> Equation | SubscriptRange | None:
    """What an entry defines, or None for a Reality Check, which takes no part in a run."""
    try:
        if len(entry.definition) > limits.EQUATION_CHARACTERS:
            raise InputError(
                f"it is longer than {limits.EQUATION_CHARACTERS:,} characters. Read its numbers from a file."
            )
        tree = parse("element_object", entry.definition).children[0]
        name = name_of(next(parts(tree, "name")))
        if tree.expr_name in _KINDS:
            return _equation(tree, name, entry)
        if tree.expr_name.startswith("subscript"):
            return _subscript_range(tree, name, entry)
        return None
    except InputError as error:
        leading_name = re.match(r'"[^"]*"|[^=(:\[]*', entry.definition)
        label = unquoted(leading_name[0])[:80] if leading_name else ""
        cause = error.problems[0].text
        raise InputError(f'cannot read the equation of "{label}": {cause}', entry.place) from None


def _names(tree: Tree, *rules: str) -> tuple[str, ...]:
    return tuple(map(name_of, parts(tree, *rules)))


def _equation(tree: Tree, name: str, entry: Entry) -> Equation:
    kind = _KINDS[tree.expr_name]
    expression = None
    right_side = next(parts(tree, "expression"), None)
    if right_side is not None:
        parse_right_side = parse_lookup if kind == "lookup" else parse_expression
        expression = parse_right_side(right_side.text.strip())
    keywords = [canonical(part.text.strip(":")) for part in parts(tree, "keyword")]
    interpolation = keywords[0] if keywords else "interpolate"
    exception_groups = parts(tree, "subscript_except_group")
    units, (low, high, increment) = _split_units(entry.units)
    return Equation(
        name=name,
        expression=expression,
        place=entry.place,
        kind=kind,
        subscripts=_names(tree, "subscript"),
        exceptions=tuple(_names(group, "subscript_except") for group in exception_groups),
        interpolation=cast(Interpolation, interpolation),
        units=units,
        limits=(low, high),
        increment=increment,
        comment=entry.comment,
        supplementary=":SUP" in entry.flags.upper(),
        span=entry.span,
    )


def _split_units(text: str) -> tuple[str, list[float | None]]:
    """The units in "year [0,?,0.5]", and the minimum, maximum and increment, any of which may be None."""
    if not text.endswith("]"):
        return text, [None, None, None]
    units, bracket, numbers = text.rpartition("[")
    fields = [*numbers.rstrip("]").split(","), "", ""][:3]
    units = units.strip() if bracket else text
    return units, [plain_number(field) for field in fields]


def _subscript_range(tree: Tree, name: str, entry: Entry) -> SubscriptRange:
    if tree.expr_name == "subscript_copy":
        return SubscriptRange(
            name=name, members=_names(tree, "name_mapping"), place=entry.place, is_copy=True
        )
    mappings = tuple(
        (_names(mapping, "name_mapping")[0], _names(mapping, "subscript"))
        for mapping in parts(tree, "subscript_mapping")
    )
    members = _members(next(parts(tree, "imported_subscript", "literal_subscript")))
    return SubscriptRange(name=name, members=members, place=entry.place, mappings=mappings)


def _members(tree: Tree) -> tuple[str, ...] | Call:
    """The names that a subscript range lists, or the call that reads them from a file."""
    if tree.expr_name == "imported_subscript":
        return cast(Call, parse_expression(tree.text))
    members: list[str] = []
    for part in parts(tree, "subscript_range", "subscript"):
        if part.text.startswith("("):
            first, last = _names(part, "basic_id")
            members += _sequence(first, last, count_before=len(members))
        else:
            members.append(name_of(part))
    return tuple(members)


def _sequence(first: str, last: str, count_before: int) -> list[str]:
    """The elements that (unit1-unit9) stands for, in a range that has `count_before` elements before them."""
    start = _NUMBERED_NAME.fullmatch(first)
    end = _NUMBERED_NAME.fullmatch(last)
    numbers = range(0)
    if start and end and canonical(start["stem"]) == canonical(end["stem"]):
        numbers = range(int(start["number"]), int(end["number"]) + 1)
    if not start or not numbers:
        raise InputError(f"({first}-{last}) is not a rising sequence such as (unit1-unit9).")
    if count_before + len(numbers) > limits.ELEMENTS:
        raise InputError(f"with ({first}-{last}), it has more than {limits.ELEMENTS:,} elements. Use fewer.")
    width = len(start["number"]) if start["number"].startswith("0") else 1  # (a01-a12) keeps its zeros
    return [f"{start['stem']}{number:0{width}}" for number in numbers]
