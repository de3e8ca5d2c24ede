"""Reads a .mdl file into a Source."""

import re
from dataclasses import replace
from pathlib import Path

from sdmodels.errors import InputError, Place, Problems
from sdmodels.files import limits
from sdmodels.files.text import read_text
from sdmodels.model.entries import Entry, entries, split_sketch
from sdmodels.model.pysd_adapter.definitions import parse_definition
from sdmodels.model.pysd_adapter.expressions import unquoted
from sdmodels.model.syntax import UNREAD, Equation, Macro, Method, Source, SubscriptRange, canonical
from sdmodels.model.write import expression_text

_FIXED = (
    "asks for {} with a step that Vensim adapts. "
    "Here it runs with the fixed TIME STEP: halve that to see whether it is short enough."
)
_DIFFERENCE = (
    "asks for Difference integration. It runs as Euler: the stocks are the same, "
    "but Vensim would report each auxiliary one saved time later."
)
_CUT_SHORT = "ends within its sketch, before the settings that name the integration method. It runs as Euler."
# The fourth field of the "15:" line: the method, and what the user should know about it.
_METHODS: dict[str, tuple[Method, str]] = {
    "0": ("euler", ""),
    "1": ("rk4", _FIXED.format("RK4")),
    "2": ("euler", _DIFFERENCE),
    "3": ("rk2", ""),
    "4": ("rk2", _FIXED.format("RK2")),
    "5": ("rk4", ""),
}


def read_source(path: Path, problems: Problems) -> Source:
    """An equation that cannot be read goes to `problems`, so that the rest can still be checked."""
    if path.suffix.lower() in (".vmf", ".vmfx", ".vpm", ".vpmx"):
        raise InputError("this is one of Vensim's binary forms. Save the model as .mdl.", Place(path))
    text = read_text(path)
    body, tail = split_sketch(text)
    equations: list[Equation] = []
    ranges: list[SubscriptRange] = []
    macros: list[Macro] = []
    header: Entry | None = None
    first = members = 0
    for entry in entries(body, path):
        opening = entry.definition.upper()
        if opening.startswith(":MACRO:") and not header:
            header, first = entry, len(equations)
        elif opening.startswith(":END") and header:
            macros.append(_macro(header, equations[first:]))
            header, equations = None, equations[:first]
        elif isinstance(found := _definition(entry, problems), Equation):
            if not _restates_clock(found):
                equations.append(found)
        elif found:
            ranges.append(found)
            members += len(found.members) if isinstance(found.members, tuple) else 0
            if members > limits.ELEMENTS:
                raise InputError(
                    f"the subscript ranges have more than {limits.ELEMENTS:,} elements. Use fewer.",
                    entry.place,
                )
    if header:
        raise InputError("this macro has no :END OF MACRO:.", header.place)
    return _with_settings(Source(path, text, tuple(equations), tuple(ranges), tuple(macros)), tail)


def _definition(entry: Entry, problems: Problems) -> Equation | SubscriptRange | None:
    with problems.at(entry.place):
        return parse_definition(entry)
    # A stand-in keeps the equations that use this one from being reported too.
    head = re.match(r'("[^"]*"|[^=(:\["]*)\s*(?:\[([^\]]*)\])?', entry.definition)
    assert head is not None
    subscripts = tuple(unquoted(part) for part in head[2].split(",")) if head[2] else ()
    return Equation(unquoted(head[1]), UNREAD, entry.place, subscripts=subscripts)


def _restates_clock(equation: Equation) -> bool:
    """Some models list Time to give it units, with no equation or with the one that it has anyway."""
    return canonical(equation.name) == "time" and (
        equation.expression is None
        or canonical(expression_text(equation.expression)) == "integ(1,initial time)"
    )


def _macro(header: Entry, equations: list[Equation]) -> Macro:
    name, _, arguments = header.definition[len(":MACRO:") : -1].partition("(")
    inputs, _, outputs = arguments.partition(":")
    names = [tuple(unquoted(one) for one in group.split(",") if one.strip()) for group in (inputs, outputs)]
    return Macro(unquoted(name), names[0], names[1], tuple(equations), header.place)


def _with_settings(source: Source, tail: str) -> Source:
    settings = re.findall(r"^[ \t]*(\d+):(.*)$", tail.rpartition("///---\\")[2], re.MULTILINE)
    method, note = _METHODS["0"]
    if tail and "///---\\" not in tail:
        note = _CUT_SHORT
    for fields in (value.split(",") for code, value in settings if code == "15" and value.count(",") > 2):
        choice = fields[3].strip()
        if choice not in _METHODS:
            raise InputError(
                f"the settings ask for integration method {choice}, which is unknown. "
                "Choose Euler, RK2 or RK4 in Vensim's model settings.",
                Place(source.path),
            )
        method, note = _METHODS[choice]
    pairs = (value.partition("=") for code, value in settings if code == "30")
    return replace(
        source,
        method=method,
        notes=(f"{source.path} {note}",) if note else (),
        aliases={canonical(alias): file.strip() for alias, _, file in pairs},
        synonyms=tuple(tuple(value.split(",")) for code, value in settings if code == "22"),
    )
