"""Works out how large a model would be once expanded, so that one that is too large is refused at once."""

import math
from collections.abc import Sequence

from sdmodels.errors import InputError, located
from sdmodels.files import limits
from sdmodels.model.functions import FUNCTIONS
from sdmodels.model.subscripts import Subscripts, marked_ranges, mentioned_names
from sdmodels.model.syntax import Call, Expression, Operation, Source, canonical, walk


def check_size(source: Source, subscripts: Subscripts) -> None:
    """Refuse a model with too many elements or operations, at the equation that passes the limit."""
    counter = _OperationCounter(source, subscripts)
    elements = 0
    operations = 0
    for equation in source.equations:
        copies = counter.combinations(equation.subscripts)
        elements += copies
        operations += sum(map(counter.combinations, equation.exceptions))
        with located(equation.place):
            if elements > limits.ELEMENTS:
                raise InputError(
                    f'with "{equation.name}", the model has more than {limits.ELEMENTS:,} elements. '
                    "Use fewer or shorter subscript ranges."
                )
            if equation.expression:
                operations += counter.operations(equation.expression, copies)
            if operations > limits.OPERATIONS:
                raise InputError(
                    f'with "{equation.name}", the model expands to more than {limits.OPERATIONS:,} '
                    "operations. Use shorter subscript ranges, or fewer sums and macros."
                )


class _OperationCounter:
    def __init__(self, source: Source, subscripts: Subscripts) -> None:
        self._ranges = subscripts.ranges
        self._macros = {canonical(macro.name): macro for macro in source.macros}
        self._macro_sizes: dict[str, int] = {}
        self._macro_depths: dict[str, int] = {}
        self._call_stack: list[str] = []  # the macros that are being counted

    def combinations(self, names: Sequence[str]) -> int:
        """How many combinations of elements these subscripts cover."""
        keys = (canonical(name).rstrip("!") for name in names)
        return math.prod(len(self._ranges[key]) for key in keys if key in self._ranges)

    def operations(self, root: Expression, copies: int) -> int:
        """The number of operators and calls in that many copies of the expression."""
        total = 0
        stack = [(root, copies)]
        while stack:
            expression, copies = stack.pop()
            if not isinstance(expression, Operation | Call):
                continue
            total += copies
            name = canonical(expression.name) if isinstance(expression, Call) else ""
            if name in self._macros:
                total += copies * self._macro_size(name)
            elif name in FUNCTIONS and "v" in FUNCTIONS[name].kinds:
                copies = self._term_count(expression, copies)
                total += copies
            stack += [(argument, copies) for argument in expression.arguments]
        return total

    def _term_count(self, call: Operation | Call, copies: int) -> int:
        """The terms in all the copies of a sum. Elements share a sum unless it differs between them."""
        mentioned = mentioned_names(call.arguments)
        if not any(name.startswith("random") or name in self._macros for name in mentioned):
            copies = min(copies, self.combinations([name for name in mentioned if name in self._ranges]))
        return copies * self.combinations(marked_ranges(call.arguments))

    def _macro_size(self, name: str) -> int:
        """The operations in one call of a macro, which must neither recurse nor nest too deeply."""
        macro = self._macros[name]
        if name in self._call_stack:
            raise InputError(f"the macro {macro.name} calls itself. Write it without that call.", macro.place)
        if name not in self._macro_sizes and len(self._call_stack) < limits.MACRO_DEPTH:
            bodies = [equation.expression for equation in macro.equations if equation.expression]
            self._call_stack.append(name)
            self._macro_sizes[name] = sum(1 + self.operations(body, 1) for body in bodies)
            self._call_stack.pop()
            calls = (part for body in bodies for part in walk(body) if isinstance(part, Call))
            depths = (self._macro_depths.get(canonical(call.name), 0) for call in calls)
            self._macro_depths[name] = 1 + max(depths, default=0)
        if len(self._call_stack) + self._macro_depths.get(name, 1) > limits.MACRO_DEPTH:
            raise InputError(
                f"macros are nested more than {limits.MACRO_DEPTH} deep. Merge some of them.", macro.place
            )
        return self._macro_sizes[name]
