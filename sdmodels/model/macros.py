"""Instantiates macros: each call, and each element of a subscripted call, gets its own variables."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from sdmodels.errors import InputError, Problems
from sdmodels.model.flat import Variable
from sdmodels.model.slots import Scope, kind_of
from sdmodels.model.subscripts import Subscripts
from sdmodels.model.syntax import UNREAD, Call, Equation, Expression, Macro, Name, Table, canonical

Expand = Callable[[Expression, Scope], Expression]


def with_outputs(equation: Equation) -> Iterator[Equation]:
    """The equation, and one for each variable that a call in it names after a colon: `MACRO(x : this)`."""
    yield equation
    for part in equation.walk():
        if not isinstance(part, Call):
            continue
        for position, output in enumerate(part.outputs):
            # A call named ":0" stands for the first output of the call that is its argument.
            output_call = Call(f":{position}", (part,))
            yield replace(
                equation, name=output.name, subscripts=output.subscripts, expression=output_call, units=""
            )


def check_macros(macros: Sequence[Macro], problems: Problems) -> None:
    """Report each macro or input that is defined twice, which would otherwise silently take one meaning."""
    first_definitions: dict[str, Macro] = {}
    for macro in macros:
        first = first_definitions.setdefault(canonical(macro.name), macro)
        if first is not macro:
            problems.add(f"the macro {macro.name} is defined twice: see also {first.place}.", macro.place)
        counts = Counter(map(canonical, macro.inputs))
        counts.update({canonical(equation.name) for equation in macro.equations})
        for name in macro.inputs:
            if counts[canonical(name)] > 1:
                problems.add(
                    f'the macro {macro.name} defines its input "{name}" again. Rename one.', macro.place
                )


class Macros:
    """The model's macros, and the local `variables` that their calls have made so far.

    `expand_number` expands an expression to scalar form. `expand_argument` also accepts the name of a lookup.
    """

    def __init__(
        self, macros: Sequence[Macro], subscripts: Subscripts, expand_number: Expand, expand_argument: Expand
    ) -> None:
        self.variables: dict[str, Variable] = {}
        self._macros = {canonical(macro.name): macro for macro in macros}
        self._subscripts = subscripts
        self._expand_number = expand_number
        self._expand_argument = expand_argument
        self._instances: dict[Hashable, Mapping[str, Expression]] = {}  # what the names mean in each call

    def __contains__(self, name: str) -> bool:
        return name in self._macros

    def value(self, call: Call, scope: Scope, output: int | None = None) -> Expression:
        """What the call returns, or else its output in that position."""
        macro = self._macros[canonical(call.name)]
        key = (call, id(scope.macro_names), *sorted(scope.binding.items()))
        if key not in self._instances:
            self._instantiate(key, call, macro, scope)
        name = macro.name if output is None else macro.outputs[output]
        return self._instances[key][canonical(name)]

    def _instantiate(self, key: Hashable, call: Call, macro: Macro, scope: Scope) -> None:
        if len(call.arguments) != len(macro.inputs) or len(call.outputs) not in (0, len(macro.outputs)):
            raise InputError(
                f"the macro {macro.name} takes {len(macro.inputs)} input(s) and "
                f"{len(macro.outputs)} output(s)."
            )
        equations = _equations(macro)
        arguments = [self._expand_argument(argument, scope) for argument in call.arguments]
        prefix = f'"{len(self._instances)}"'  # no canonical name holds a quote, so no key can clash
        names: dict[str, Expression] = {name: Name(prefix + name) for name in equations}
        names.update(zip(map(canonical, macro.inputs), arguments, strict=True))
        self._instances[key] = names

        # All are declared before any is expanded, since a macro's equations come in any order. They take
        # the caller's name and line, so that a problem is reported where the user wrote the call.
        caller = scope.slot.variable(UNREAD, self._subscripts)
        for name, equation in equations.items():
            caller_equation = replace(caller.equation, interpolation=equation.interpolation)
            self.variables[prefix + name] = replace(
                caller, equation=caller_equation, kind=kind_of(equation), local=True
            )
        for name, equation in equations.items():
            expression = equation.expression
            assert expression is not None
            if not isinstance(expression, Table):
                macro_scope = Scope(slot=scope.slot, equation=equation, binding={}, macro_names=names)
                expression = self._expand_number(expression, macro_scope)
            self.variables[prefix + name] = replace(self.variables[prefix + name], expression=expression)


def _equations(macro: Macro) -> dict[str, Equation]:
    """The macro's equations by canonical name, checked."""
    equations: dict[str, Equation] = {}
    for equation in chain.from_iterable(map(with_outputs, macro.equations)):
        if equation.subscripts or equation.expression is None:
            raise InputError(
                f'"{equation.name}" has subscripts or no equation, which a macro does not allow.',
                equation.place,
            )
        if equations.setdefault(canonical(equation.name), equation) is not equation:
            raise InputError(f'the macro {macro.name} defines "{equation.name}" twice.', equation.place)
    for name in (macro.name, *macro.outputs):
        if canonical(name) not in equations:
            raise InputError(f'the macro {macro.name} has no equation for "{name}".', macro.place)
    return equations
