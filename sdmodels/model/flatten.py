"""Builds the flat model: declares each element of each variable, then expands its equation."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from sdmodels.errors import InputError, Place, Problems, listing
from sdmodels.model.data_variables import attach_data, with_undefined_as_data
from sdmodels.model.expand import Expander
from sdmodels.model.flat import Flat, Variable
from sdmodels.model.functions import FUNCTIONS
from sdmodels.model.macros import check_macros, with_outputs
from sdmodels.model.size import check_size
from sdmodels.model.slots import Slot, element_key, kind_of
from sdmodels.model.spreadsheets import Spreadsheets
from sdmodels.model.subscripts import Subscripts
from sdmodels.model.syntax import (
    CONTROLS,
    UNREAD,
    Call,
    Equation,
    Name,
    Source,
    canonical,
    walk,
)
from sdmodels.recursion import deep_recursion


@deep_recursion()
def flatten(source: Source, data: Sequence[Path], problems: Problems) -> Flat:
    """A variable with a problem is kept, with no equation, so that the others can still be checked."""
    _refuse_diagram(source)
    sheets = Spreadsheets(source)
    subscripts = Subscripts(source.ranges, sheets.subscript, problems)
    source = with_undefined_as_data(source, subscripts, data, problems)
    check_macros(source.macros, problems)
    check_size(source, subscripts)
    slots = _declare(source, subscripts, problems)
    expander = Expander(source, subscripts, sheets, slots)
    variables: dict[str, Variable] = {}
    failed: set[int] = set()
    for key, slot in slots.items():
        variables[key] = slot.variable(UNREAD, subscripts)
        if slot.equation.expression is not None and id(slot.equation) not in failed:
            failed.add(id(slot.equation))
            with problems.at(slot.equation.place):
                variables[key] = slot.variable(expander.expand(key), subscripts)
                failed.remove(id(slot.equation))
    variables |= expander.macros.variables
    notes = [
        *source.notes,
        *sheets.notes,
        *expander.arrays.notes,
        *_caveats(source),
        *attach_data(source, variables, data, expander.used, problems),
    ]
    if missing := [name.upper() for name in CONTROLS if name not in variables]:
        problems.add(f"the model does not define {listing(missing)}.", Place(source.path))
    elements: dict[str, list[str]] = {}
    for key, variable in variables.items():
        if variable.elements and not variable.local:
            elements.setdefault(canonical(variable.equation.name), []).append(key)
    grouped = {base: tuple(keys) for base, keys in elements.items()}
    return Flat(source, subscripts, variables, grouped, (source.path, *sheets.files, *data), tuple(notes))


def _caveats(source: Source) -> Iterator[str]:
    equations = (*source.equations, *(one for macro in source.macros for one in macro.equations))
    parts = (part for equation in equations if equation.expression for part in walk(equation.expression))
    for name in dict.fromkeys(canonical(part.name) for part in parts if isinstance(part, Call)):
        if name in FUNCTIONS and FUNCTIONS[name].caveat:
            yield f"{name.upper()} {FUNCTIONS[name].caveat}"


def _unfinished(equation: Equation) -> bool:
    return getattr(equation.expression, "name", "") == "A FUNCTION OF"


def _refuse_diagram(source: Source) -> None:
    own = [equation for equation in source.equations if canonical(equation.name) not in CONTROLS]
    if not source.equations:
        raise InputError(
            "this file holds no equations. Is it a Vensim model in text form?", Place(source.path)
        )
    if own and all(map(_unfinished, own)):
        raise InputError(
            "this is a causal loop diagram: it has arrows but no equations, so there is nothing to run. "
            f"Give equations to {listing((equation.name for equation in own), most=5)} in Vensim.",
            Place(source.path),
        )


def _declare(source: Source, subscripts: Subscripts, problems: Problems) -> dict[str, Slot]:
    slots: dict[str, Slot] = {}
    firsts: dict[str, Equation] = {}
    for equation in (one for written in source.equations for one in with_outputs(written)):
        if equation.kind == "string":
            continue
        with problems.at(equation.place):
            if canonical(equation.name) == "time":
                raise InputError('"Time" is the model\'s clock, and cannot be given an equation.')
            if canonical(equation.name) in (*CONTROLS, "noise seed") and kind_of(equation) == "lookup":
                raise InputError(f'"{equation.name}" must be a number, not a lookup.')
            _check_dimensions(equation, firsts.setdefault(canonical(equation.name), equation))
            excepted, shape = subscripts.excepted(equation.exceptions), subscripts.shape(equation.subscripts)
            for index, (elements, binding) in enumerate(subscripts.bindings(equation.subscripts)):
                if elements in excepted:
                    continue
                slot = Slot(equation, elements, binding, shape, index)
                first = slots.setdefault(element_key(canonical(equation.name), elements), slot)
                # Vensim saves a faulty equation as A FUNCTION OF, followed by the text that it refused.
                if first is not slot and not _unfinished(first.equation):
                    name = slot.variable(Name(""), subscripts).name
                    raise InputError(f'"{name}" is defined twice: see also {first.equation.place}.')
    return slots


def _check_dimensions(equation: Equation, first: Equation) -> None:
    count = len(equation.subscripts)
    if count != len(first.subscripts) and not _unfinished(first):
        raise InputError(
            f'the equations of "{equation.name}" have different numbers of subscripts: '
            f"see also {first.place}."
        )
    if any(len(group) != count for group in equation.exceptions):
        raise InputError(f'in "{equation.name}": each bracket after :EXCEPT: needs {count} subscript(s).')
