"""Reads the uncertain inputs from one of Vensim's sensitivity control files (.vsc)."""

import inspect
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sdmodels.errors import InputError, Place, Problems, listing
from sdmodels.files.tables import plain_number
from sdmodels.files.text import read_text
from sdmodels.model.syntax import canonical
from sdmodels.study.distributions import Distribution, scipy_law, triangular

_EXAMPLE = "A line is like: name=RANDOM UNIFORM(11,15)"
# The arguments after the minimum and maximum give a SciPy distribution, its shift and its stretch.
_SHIFTED: dict[str, Callable[..., tuple[Any, float, float]]] = {
    "random normal": lambda mean, sd: (scipy_law("norm"), mean, sd),
    "random triangular": lambda start, peak, stop: (triangular(start, peak, stop), 0, float(stop > start)),
    "random exponential": lambda shift, stretch: (scipy_law("expon"), shift, stretch),
    "random weibull": lambda shape, shift, stretch: (scipy_law("weibull_min", shape), shift, stretch),
    "random gamma": lambda order, shift, stretch: (scipy_law("gamma", max(order, 1)), shift, stretch),
    "random beta": lambda a, b, shift, stretch: (scipy_law("beta", a, b), shift, stretch),
    "random poisson": lambda mean, shift, stretch: (scipy_law("poisson", mean), shift, stretch),
    "random binomial": lambda p, n, shift, stretch: (scipy_law("binom", n, p), shift, stretch),
    "random negative binomial": lambda p, n, shift, stretch: (
        scipy_law("nbinom", n, p, loc=n),
        shift,
        stretch,
    ),
}


def read_vsc(path: Path, problems: Problems) -> list[tuple[str, Distribution, Place]]:
    """The first line (runs, method and seed) is Vensim's own business: the study's settings apply."""
    found, seen = [], False
    for number, text in enumerate(read_text(path).split("\n"), start=1):
        line, place = re.sub(r"\{[^{}]*\}", "", text).strip(), Place(path, number)
        if heading := re.fullmatch(r"\d*\s*,\s*+([A-Za-z]?)[^=]*|\d+", line):
            if (heading[1] or "").upper() == "F":
                raise InputError(
                    "a sample from a file (method F) is not supported. List distributions.", place
                )
        elif line and not line.startswith(":"):
            seen = True
            with problems.at(place):
                found.append((*_input(line), place))
    if not seen:
        raise InputError(f"this lists no uncertain inputs. {_EXAMPLE}", Place(path))
    return found


def _input(line: str) -> tuple[str, Distribution]:
    parts = re.fullmatch(r"(.+)=([A-Za-z_\s]+)\(([^()]*)\)", line)
    if not parts:
        raise InputError(f'cannot read "{line[:60]}". {_EXAMPLE}')
    return parts[1].strip(), _distribution(canonical(parts[2]), parts[3].split(","))


def _distribution(name: str, texts: list[str]) -> Distribution:
    counts = {"random uniform": 2, "vector": 3} | {
        key: 2 + len(inspect.signature(form).parameters) for key, form in _SHIFTED.items()
    }
    if name not in counts:
        raise InputError(f"{name.upper()} is not supported. Choose from {listing(map(str.upper, counts))}.")
    values = [value for value in map(plain_number, texts) if value is not None]
    if not len(values) == len(texts) == counts[name]:
        raise InputError(
            f"{name.upper()} takes {counts[name]} numbers here, with decimal points, "
            f"not ({','.join(texts)[:60]})."
        )
    low, high, *rest = values
    if low >= high:
        # Vensim skips such a line without a word.
        raise InputError("the minimum must be below the maximum. Correct the line, or remove it.")
    if not math.isfinite(high - low):
        raise InputError("the minimum and maximum lie too far apart. Bring them closer.")
    if name == "random uniform":
        base, shift, stretch = scipy_law("uniform"), low, high - low
    elif name == "vector":
        if 0 < rest[0] < (high - low) * 1e-15:
            raise InputError("the increment of VECTOR is too fine to count. Use RANDOM UNIFORM.")
        count = math.floor((high - low) / rest[0] + 1e-9) + 1 if rest[0] > 0 else 0
        base, shift, stretch = scipy_law("randint", 0, count), low, rest[0]
    else:
        base, shift, stretch = _SHIFTED[name](*rest)
    if stretch <= 0:
        raise InputError(f"the spread, stretch or increment of {name.upper()} must be above zero.")
    description = f"{name.upper()}({', '.join(f'{value:.10g}' for value in values)})"
    if name in ("random weibull", "random gamma"):
        description += ", with the stretch as its scale"
    return Distribution(description, base, low, high, shift, stretch)
