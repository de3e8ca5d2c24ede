"""Runs a flat model in PySD.

PySD gets one scalar equation per variable under a made-up name, so nothing that the user wrote becomes
Python. It keeps its own functions where they are right. Where it is known to depart from Vensim, the
equation is mended; what cannot be mended is refused.
"""

import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError, Place, Problems
from sdmodels.model.flat import Flat
from sdmodels.model.syntax import (
    CONTROLS,
    NOT_AVAILABLE,
    Call,
    Equation,
    Expression,
    Name,
    Number,
    Operation,
    Table,
    Vector,
    call,
    operation,
    walk,
)
from sdmodels.model.write import equation_text

_RIGHT = frozenset(
    "abs,active initial,arccos,arcsin,arctan,cos,cosh,delay n,exp,forecast,game,if then else,initial,integ,"  # noqa: SIM905
    "integer,ln,log,max,min,modulo,power,quantum,ramp,sin,sinh,sqrt,step,tan,tanh,trend,with lookup,xidz,"
    "zidz".split(",")
)
_TIMELESS = (_RIGHT | {"sum", "prod", "vmin", "vmax", "#require"}) - {
    "active initial",
    "delay n",
    "forecast",
    "integ",
    "ramp",
    "step",
    "trend",
}
_CHANGING_DELAY = (
    "the PySD engine cannot run DELAY N with a delay time that may change. The native engine can."
)
_DEEPEST = 20  # Python cannot compile an expression that is hundreds deep
_DT, _TIME = Name("TIME STEP"), Name("Time")


class _Translation:
    def __init__(self, flat: Flat) -> None:
        self._flat = flat
        self.names = {
            key: key.upper() if key in CONTROLS else f"v{n}" for n, key in enumerate(flat.variables)
        }
        self.equations: list[Equation] = []
        self._mends: dict[str, Callable[..., Expression]] = {
            "pulse": self._pulse,
            "pulse train": self._pulse_train,
            "smooth": lambda value, time: call("SMOOTHI", value, time, _real(value)),
            "smooth3": lambda value, time: call("SMOOTH3I", value, time, _real(value)),
            "smoothi": lambda value, time, initial: call("SMOOTHI", value, time, _real(initial)),
            "smooth3i": lambda value, time, initial: call("SMOOTH3I", value, time, _real(initial)),
            "smooth n": lambda value, time, initial, order: call(
                "SMOOTH N", value, time, _real(initial), order
            ),
            "delay1": lambda value, time: call("DELAY1I", value, time, _real(value)),
            "delay3": lambda value, time: call("DELAY3I", value, time, _real(value)),
            "delay1i": lambda value, time, initial: call("DELAY1I", value, time, _real(initial)),
            "delay3i": lambda value, time, initial: call("DELAY3I", value, time, _real(initial)),
            "delay fixed": lambda value, time, initial: call(
                "DELAY FIXED", self._settled(value), time, initial
            ),
            "sample if true": lambda test, value, initial: call(
                "SAMPLE IF TRUE", self._settled(test), self._settled(value), initial
            ),
            "sum": lambda vector: self._folded(Expression.__add__, vector),
            "prod": lambda vector: self._folded(Expression.__mul__, vector),
            "vmin": lambda vector: self._folded(partial(call, "MIN"), vector),
            "vmax": lambda vector: self._folded(partial(call, "MAX"), vector),
            "#require": lambda value, condition, _: call("IF THEN ELSE", condition, value, call("LN", -1)),
        }

    def add(self, key: str, value: float | None) -> None:
        variable = self._flat.variables[key]
        expression = variable.expression
        if value is not None:
            if variable.is_stock and isinstance(expression, Call):
                expression = call(expression.name, expression.arguments[0], value)
            else:
                expression = Number(value)
        elif variable.kind == "data" and variable.constant != NOT_AVAILABLE:
            if not isinstance(expression, Table) or variable.equation.interpolation != "interpolate":
                raise InputError(
                    f'the PySD engine runs only data that are interpolated, unlike "{variable.name}".'
                )
            expression = call("with lookup", Name("time"), expression)
        self.equations.append(Equation(self.names[key], self._mended(expression), Place()))

    def _mended(self, expression: Expression, depth: int = 0) -> Expression:
        if isinstance(expression, Name):
            found = self._flat.variables.get(expression.name)
            if found and found.kind == "lookup":
                return found.expression
            return Name(self.names[expression.name]) if found else _TIME
        if isinstance(expression, Number) and expression.value == NOT_AVAILABLE:
            return Number(NOT_AVAILABLE / 2) * 2  # PySD would turn :NA: into NaN
        if isinstance(expression, Table) and len(expression.x) == 1:
            return Table((expression.x[0], expression.x[0] + 1), expression.y * 2)
        if isinstance(expression, Table) and len(set(expression.x)) < len(expression.x):
            raise InputError("the PySD engine cannot run a lookup with a repeated x.")
        if isinstance(expression, Vector):
            return Vector(tuple([self._mended(item, depth) for item in expression.items]))
        if not isinstance(expression, Operation | Call):
            return expression
        if (
            isinstance(expression, Call)
            and expression.name not in _RIGHT
            and expression.name not in self._mends
        ):
            raise InputError(f"the PySD engine cannot run {expression.name.upper()}. The native engine can.")
        if isinstance(expression, Call) and expression.name == "delay n":
            self._check_delay_n(expression)
        if depth == _DEEPEST:
            return self._named(self._mended(expression))
        arguments = [self._mended(argument, depth + 1) for argument in expression.arguments]
        if isinstance(expression, Call):
            if mend := self._mends.get(expression.name):
                # A mend may repeat an argument, which would double the text at each level.
                return mend(
                    *[self._named(one) if isinstance(one, Operation | Call) else one for one in arguments]
                )
            return call(expression.name.upper(), *arguments)
        if expression.operator == "^":
            return call("POWER", _real(arguments[0]), arguments[1])
        result = operation(expression.operator, *arguments)
        # NumPy adds two truth values with "or", so they become numbers first.
        return (
            result
            if expression.operator in ("+", "-", "*", "/", "negative")
            else call("IF THEN ELSE", result, 1, 0)
        )

    def _check_delay_n(self, delay: Call) -> None:
        """From the third stage on, PySD's DELAY N is right only while the delay time stays as it is."""
        _, time, _, order = delay.arguments
        if isinstance(order, Number) and order.value < 3:
            return
        pending, seen = [time], set()
        while pending:
            for part in walk(pending.pop()):
                if isinstance(part, Name) and part.name not in seen:
                    seen.add(part.name)
                    variable = self._flat.variables.get(part.name)
                    if variable is None or variable.kind == "data":
                        raise InputError(_CHANGING_DELAY)
                    pending.append(variable.expression)
                elif isinstance(part, Call) and part.name not in _TIMELESS:
                    raise InputError(_CHANGING_DELAY)

    def _named(self, expression: Expression) -> Expression:
        self.equations.append(Equation(f"h{len(self.equations)}", expression, Place()))
        return Name(self.equations[-1].name)

    def _folded(self, join: Callable[[Expression, Expression], Expression], vector: Vector) -> Expression:
        result = vector.items[0]
        for count, item in enumerate(vector.items[1:], start=1):
            result = join(result if count % _DEEPEST else self._named(result), item)
        return result

    def _settled(self, expression: Expression) -> Expression:
        """PySD reads a discrete function's input while moving the stocks, unless a stock read it first."""
        name = self._named(expression)
        self._named(call("INTEG", name - name, 0))
        return name

    @staticmethod
    def _pulse(start: Expression, width: Expression) -> Expression:
        middle, width = _TIME + _DT / 2, call("IF THEN ELSE", operation("=", width, 0), _DT, width)
        return call(
            "IF THEN ELSE",
            operation(":AND:", operation(">", middle, start), operation("<", middle, start + width)),
            1,
            0,
        )

    @staticmethod
    def _pulse_train(
        start: Expression, width: Expression, interval: Expression, end: Expression
    ) -> Expression:
        since = _TIME + _DT / 2 - start
        running = operation(":AND:", operation(">=", since, 0), operation("<=", _TIME, end + _DT * 1e-6))
        phase = call("IF THEN ELSE", operation(">", interval, 0), call("MODULO", since, interval), 0)
        return call(
            "IF THEN ELSE", operation(":AND:", running, operation("<", phase, call("MAX", width, _DT))), 1, 0
        )


def _real(expression: Expression) -> Expression:
    """PySD keeps a whole-number initial value in an array of integers, which truncates what follows."""
    return expression * 0.5 * 2


def run_in_pysd(flat: Flat, values: Mapping[str, float], keys: Sequence[str]) -> FloatArray:
    """A row for every step: the time, then the value of each key."""
    if flat.source.method != "euler":
        raise InputError(
            f"the model asks for {flat.source.method.upper()}, which PySD ignores. Use the native engine.",
            Place(flat.source.path),
        )
    translation, problems = _Translation(flat), Problems()
    for key, variable in flat.variables.items():
        if variable.kind != "lookup":
            with problems.at(variable.equation.place):
                translation.add(key, values.get(key))
    problems.raise_if_any()
    # PySD drops rows unless it saves every step, so the model's own SAVEPER goes by another name.
    equations = [one for one in translation.equations if one.name != "SAVEPER"]
    period = next(one.expression for one in translation.equations if one.name == "SAVEPER")
    equations += [Equation("SAVEPER", _DT, Place()), Equation("period", period, Place())]
    text = "{UTF-8}\n" + "\n".join(map(equation_text, equations))
    columns = [translation.names[key] if key != "saveper" else "period" for key in keys]
    try:
        table = _run(text, list(dict.fromkeys(columns)))
    except Exception as error:  # PySD has no error type of its own
        cause = " ".join(str(error).split())[:200]
        raise InputError(
            f"PySD could not run the model ({cause}). The native engine says more.", Place(flat.source.path)
        ) from None
    return np.column_stack([table.index.to_numpy(float), table[columns].to_numpy(float)])


def _run(text: str, columns: list[str]) -> Any:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # It lowers the order of a short DELAY1 or DELAY3, which Vensim does not.
        warnings.filterwarnings("error", message=r"_delay_\w+\nDelay time very small")
        import pysd

        path = Path(folder) / "model.mdl"
        path.write_text(text, encoding="utf-8")
        return pysd.read_vensim(path).run(return_columns=columns)
