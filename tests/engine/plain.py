"""Random models, and a plain evaluator of them that shares no code with the engine.

An expression is a number, a name, or a tuple of an operation and its arguments.
"""

import math
import operator
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

POINTS = ((-2, 1), (0, -1), (0.5, 2), (3, 0.25))
TABLE = "table(" + ",".join(f"({x},{y})" for x, y in POINTS) + ")"
STEPS = 6
# ZIDZ takes a divisor below this for zero.
_ZIDZ_THRESHOLD = 1e-6
# Beyond this, a result is too large for a fair comparison.
_LARGEST_FAIR = 1e30
_INFIX = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_EXACT = {
    **_INFIX,
    "MIN": min,
    "MAX": max,
    "ABS": abs,
    "SQRT": math.sqrt,
    "INTEGER": math.trunc,
    "ZIDZ": lambda a, b: 0 if abs(b) < _ZIDZ_THRESHOLD else a / b,
}
_ROUNDED = {
    "^": math.pow,
    "EXP": math.exp,
    "LN": math.log,
    "SIN": math.sin,
    "table": lambda x: np.interp(x, *zip(*POINTS, strict=True)),
}
_UNARY = ["ABS", "SQRT", "INTEGER", "EXP", "LN", "SIN", "table"]
_BINARY = [*_INFIX, "+", "-", "*", "*", "MIN", "MAX", "ZIDZ", "^", ":AND:", ":OR:"]
NUMBERS = st.integers(-8, 24).map(lambda eighths: eighths / 8 + 0.25)


def _expressions(names):
    return st.recursive(
        st.sampled_from(names) | NUMBERS,
        lambda inner: st.one_of(
            st.tuples(st.sampled_from(_BINARY), inner, inner),
            st.tuples(st.sampled_from(_UNARY), inner),
            st.tuples(st.just("IF THEN ELSE"), inner, inner, inner),
        ),
        max_leaves=6,
    )


def text(expression):
    if not isinstance(expression, tuple):
        return f"({expression})"
    name = expression[0]
    arguments = [text(argument) for argument in expression[1:]]
    if name in (*_INFIX, "^", ":AND:", ":OR:"):
        return f"({arguments[0]} {name} {arguments[1]})"
    return f"{name}({', '.join(arguments)})"


class Fault(Exception):
    """The variables that cannot be computed first, and the time."""


class Delicate(Exception):
    """Numbers so large that the model is no fair test."""


@dataclass
class Model:
    constants: dict
    auxiliaries: dict  # each uses only those before it
    stocks: dict  # rate and initial value
    smooths: dict  # input and time
    delays: dict  # input and steps
    method: str
    start: float
    step: float

    def equations(self):
        yield TABLE
        for name, expression in reversed((self.constants | self.auxiliaries).items()):
            yield f"{name} = {expression if name in self.constants else text(expression)}"
        for name, (rate, initial) in self.stocks.items():
            yield f"{name} = INTEG({rate}, {text(initial)})"
        for name, (source, time) in self.smooths.items():
            yield f"{name} = SMOOTHI({source}, {time}, 1)"
        for name, (source, steps) in self.delays.items():
            yield f"{name} = DELAY FIXED({source}, {steps * self.step}, 2)"

    def run(self, constants, nudge=0.0):
        """A dict of values per step. `nudge` shifts each rounded function, to see whether that matters."""

        def value(expression, known):
            if not isinstance(expression, tuple):
                return known[expression] if isinstance(expression, str) else expression
            name, first, *rest = expression
            first = value(first, known)
            if name == "IF THEN ELSE":
                return value(rest[0 if first else 1], known)
            if name in (":AND:", ":OR:"):
                return float(bool(first if bool(first) == (name == ":OR:") else value(rest[0], known)))
            if name == "ZIDZ" and abs(value(rest[0], known)) < _ZIDZ_THRESHOLD:
                return 0.0
            try:
                result = float((_EXACT | _ROUNDED)[name](first, *(value(other, known) for other in rest)))
            except OverflowError:
                raise Delicate from None
            if abs(result) > _LARGEST_FAIR:
                raise Delicate
            return result + nudge * max(abs(result), name == "table") if name in _ROUNDED else result

        def moment(time, levels, held):
            known = {"Time": time, **constants, **levels, **held}
            failed = []
            for name, expression in self.auxiliaries.items():
                try:
                    known[name] = value(expression, known)
                except (ZeroDivisionError, ValueError):
                    failed.append(name)
                except KeyError:
                    pass  # it needs a variable that failed
            if failed:
                raise Fault(failed, now)
            rates = {name: known[rate] for name, (rate, _) in self.stocks.items()}
            rates |= {name: (known[x] - known[name]) / time for name, (x, time) in self.smooths.items()}
            return known, np.array(list(rates.values()))

        levels = {name: value(initial, constants) for name, (_, initial) in self.stocks.items()}
        levels |= dict.fromkeys(self.smooths, 1.0)
        rows = []
        dt = self.step
        for step in range(STEPS + 1):
            now = self.start + step * dt
            y = np.array(list(levels.values()))
            held = {name: rows[-n][x] if n <= step else 2.0 for name, (x, n) in self.delays.items()}
            known, rates = moment(now, levels, held)
            rows.append(known)
            if step == STEPS:
                return rows

            def ahead(share, along, now=now, y=y, held=held, names=tuple(levels)):
                moved = dict(zip(names, (y + share * dt * along).tolist(), strict=True))
                return moment(now + share * dt, moved, held)[1]

            if self.method == "rk2":
                rates = ahead(0.5, rates)
            elif self.method == "rk4":
                second = ahead(0.5, rates)
                third = ahead(0.5, second)
                rates = (rates + 2 * second + 2 * third + ahead(1, third)) / 6
            levels = dict(zip(levels, (y + dt * rates).tolist(), strict=True))


@st.composite
def models(draw):
    constants = {f"c{i}": draw(NUMBERS) for i in range(3)}
    stocks, smooths, delays = ([f"{letter}{i}" for i in range(draw(st.integers(0, 2)))] for letter in "smd")
    names = [*constants, *stocks, *smooths, *delays, "Time"]
    auxiliaries = {}
    for i in range(draw(st.integers(1, 6))):
        auxiliaries[f"a{i}"] = draw(_expressions([*auxiliaries, *names]))
    source = st.sampled_from(list(auxiliaries))
    method = draw(st.sampled_from(["euler", "rk2", "rk4"]))
    return Model(
        constants,
        auxiliaries,
        {name: (draw(source), draw(st.sampled_from(list(constants)) | NUMBERS)) for name in stocks},
        {name: (draw(source), draw(st.sampled_from([1, 2.5]))) for name in smooths},
        {name: (draw(source), draw(st.integers(1, 4))) for name in delays},
        method,
        draw(st.sampled_from([0, -1, 3])),
        draw(st.sampled_from([1, 0.5, 0.125])),
    )
