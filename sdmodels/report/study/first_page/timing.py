"""Reads from a model's equations when a setting starts to act. Names are never taken as evidence.

A setting has a start if every equation that uses it ignores it until the same time. That is so in

    IF THEN ELSE(Time >= Fitting Year, Fit Monitor, 0)      STEP(Fit Monitor, Fitting Year)

and in a product of which another factor is zero until then. Any other form gives no start. Neither does
SMOOTH(Care, 3) * STEP(1, 5), since Care builds up from the beginning.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sdmodels.model.flat import Flat
from sdmodels.model.syntax import CONTROLS, Call, Expression, Name, Number, Operation, Vector, function_name

_TIME = "time"
# The key of the constant term of a sum. No variable has it.
_PLAIN_NUMBER = ""
# The argument that holds the start, by the functions that are zero until then.
_START_ARGUMENTS = {"step": 1, "ramp": 1, "pulse": 0, "pulse train": 0}
# The functions that are known to depend only on the present values of their arguments.
_WITHOUT_MEMORY = {
    "if then else",
    "step",
    "min",
    "max",
    "abs",
    "integer",
    "zidz",
    "xidz",
    "exp",
    "ln",
    "sqrt",
}
# Models add small tolerances to the times that they compare.
_DECIMALS_OF_TIME = 4

# A sum of the time and of constants: the coefficient of each, by its key.
Terms = dict[str, float]


@dataclass(frozen=True, kw_only=True)
class Onset:
    """A time before which some part of an equation is without effect."""

    time: float
    dates: frozenset[str]  # the keys of the constants that give that time


@dataclass(frozen=True, kw_only=True)
class SettingStart:
    """When a setting starts to act.

    If it `is_partial`, the setting switches an event on from that date, as in "Interval > 0 :AND: Time >
    First Overhaul", but other equations use it at all times.
    """

    onset: Onset
    is_partial: bool = False


def _is_zero(expression: Expression) -> bool:
    return isinstance(expression, Number) and expression.value == 0


class Timing:
    """The starts of the settings of one plan, whose constants have these `values`, by key."""

    def __init__(self, flat: Flat, values: Mapping[str, float]) -> None:
        self._flat = flat
        self._values = values
        self._known_terms: dict[Expression, Terms | None] = {}
        self._known_onsets: dict[Expression, frozenset[Onset]] = {}
        self._uses: dict[str, list[frozenset[Onset]]] = defaultdict(list)
        self._tested_with: dict[str, set[Onset]] = defaultdict(set)
        for key, variable in flat.variables.items():
            if key not in values:
                self._collect_uses(variable.expression)

    def value(self, key: str) -> float | None:
        """Return the value of a constant in this plan, or None if it has an equation."""
        variable = self._flat.variables.get(key)
        return self._values.get(key, variable.constant if variable else None)

    def start_of(self, key: str) -> SettingStart | None:
        """Return when this constant starts to act, or None if the equations do not show it."""
        uses = self._uses.get(key)
        if not uses:
            return None
        common = [onset for onset in frozenset.intersection(*uses) if key not in onset.dates]
        if common:
            latest = max(common, key=lambda onset: (onset.time, sorted(onset.dates)))
            return SettingStart(onset=latest)
        tested_with = [onset for onset in self._tested_with[key] if key not in onset.dates]
        if len(tested_with) == 1 and len(tested_with[0].dates) == 1:
            return SettingStart(onset=tested_with[0], is_partial=True)
        return None

    def _collect_uses(self, root: Expression) -> None:
        """Note, for each name in an equation, the onsets before which that use has no effect."""
        stack: list[tuple[Expression, frozenset[Onset]]] = [(root, frozenset())]
        seen = set(stack)
        while stack:
            expression, onsets = stack.pop()
            if isinstance(expression, Name):
                self._uses[expression.name].append(onsets)
            for entry in self._parts(expression, onsets):
                if entry not in seen:
                    seen.add(entry)
                    stack.append(entry)

    def _parts(
        self, expression: Expression, onsets: frozenset[Onset]
    ) -> Iterator[tuple[Expression, frozenset[Onset]]]:
        if isinstance(expression, Vector):
            yield from ((item, onsets) for item in expression.items)
        if not isinstance(expression, Operation | Call):
            return
        name = function_name(expression)
        if isinstance(expression, Call) and name not in _WITHOUT_MEMORY:
            onsets = frozenset()
        onsets |= self._zero_until(expression)
        if name == ":and:":
            self._note_tests(expression)
        for position, argument in enumerate(expression.arguments):
            if name == "if then else" and position == 1:
                yield argument, onsets | self._zero_until(expression.arguments[0])
            else:
                yield argument, onsets

    def _note_tests(self, conjunction: Operation | Call) -> None:
        for test in conjunction.arguments:
            if isinstance(test, Operation) and function_name(test) in (">", "<>"):
                setting, bound = test.arguments
                if isinstance(setting, Name) and _is_zero(bound):
                    self._tested_with[setting.name] |= self._zero_until(conjunction)

    def _zero_until(self, expression: Expression) -> frozenset[Onset]:
        """Return the onsets before which an expression is zero, or false."""
        if expression not in self._known_onsets:
            self._known_onsets[expression] = frozenset()  # in case of a loop
            self._known_onsets[expression] = frozenset(self._find_onsets(expression))
        return self._known_onsets[expression]

    def _find_onsets(self, expression: Expression) -> Iterator[Onset]:
        if isinstance(expression, Name):
            if expression.name in self._flat.variables and expression.name not in self._values:
                yield from self._zero_until(self._flat.variables[expression.name].expression)
            return
        if not isinstance(expression, Operation | Call):
            return
        name = function_name(expression)
        arguments = expression.arguments
        if name in ("*", ":and:"):
            for argument in arguments:
                yield from self._zero_until(argument)
        elif name == "/" or (name == "if then else" and _is_zero(arguments[2])):
            yield from self._zero_until(arguments[0])
        elif name in (">", ">="):
            yield from self._when_positive(arguments[0] - arguments[1])
        elif name in ("<", "<="):
            yield from self._when_positive(arguments[1] - arguments[0])
        elif name in _START_ARGUMENTS:
            yield from self._when_positive(Name(_TIME) - arguments[_START_ARGUMENTS[name]])

    def _when_positive(self, difference: Expression) -> Iterator[Onset]:
        """Yield the time at which a difference turns positive, if it is the time plus constants."""
        terms = dict(self._terms(difference) or {})
        slope = terms.pop(_TIME, 0)
        if slope <= 0:
            return
        offset = terms.pop(_PLAIN_NUMBER, 0)
        offset += sum(coefficient * (self.value(key) or 0) for key, coefficient in terms.items())
        dates = frozenset(key for key in terms if terms[key] and key not in CONTROLS)
        yield Onset(time=round(-offset / slope, _DECIMALS_OF_TIME) + 0.0, dates=dates)

    def _terms(self, expression: Expression) -> Terms | None:
        """Return an expression as a sum of the time and of constants, or None if it is no such sum."""
        if expression not in self._known_terms:
            self._known_terms[expression] = None  # in case of a loop
            self._known_terms[expression] = self._find_terms(expression)
        return self._known_terms[expression]

    def _find_terms(self, expression: Expression) -> Terms | None:
        if isinstance(expression, Number):
            return {_PLAIN_NUMBER: expression.value}
        if isinstance(expression, Name):
            return self._terms_of_name(expression.name)
        if not isinstance(expression, Operation | Call):
            return None
        name = function_name(expression)
        if name not in ("+", "-", "/", "min") or len(expression.arguments) != 2:
            return None
        first, second = map(self._terms, expression.arguments)
        if first is None or second is None:
            return None
        if name == "min":  # a time that is held at the end of the run
            return first if second == {"final time": 1} else None
        if name == "/":
            divisor = second.get(_PLAIN_NUMBER) if len(second) == 1 else None
            return {key: coefficient / divisor for key, coefficient in first.items()} if divisor else None
        sign = 1 if name == "+" else -1
        return {key: first.get(key, 0) + sign * second.get(key, 0) for key in first | second}

    def _terms_of_name(self, key: str) -> Terms | None:
        if key == "time step":
            return {}  # a time within the step is as good as its start
        if key == _TIME or self.value(key) is not None:
            return {key: 1}
        variable = self._flat.variables.get(key)
        return self._terms(variable.expression) if variable else None
