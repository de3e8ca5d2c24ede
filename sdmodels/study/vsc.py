"""Reads the uncertain inputs from one of Vensim's sensitivity control files (.vsc).

A line such as `price=RANDOM NORMAL(0,9,3,2)` names an input and its distribution. The first two arguments are
always the minimum and the maximum, at which the distribution is truncated.
"""

import inspect
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from sdmodels.errors import InputError, Place, Problems, listing
from sdmodels.files.tables import plain_number
from sdmodels.files.text import read_text
from sdmodels.model.syntax import canonical
from sdmodels.study.distributions import Distribution, ScipyDistribution, scipy_distribution, triangular

_EXAMPLE = "A line is like: name=RANDOM UNIFORM(11,15)"
_COMMENT = re.compile(r"\{[^{}]*\}")
# The number of runs, a letter for the method of sampling, the seed and so on; or the number of runs alone.
_HEADING = re.compile(r"\d*\s*,\s*+(?P<method>[A-Za-z]?)[^=]*|\d+")
_INPUT = re.compile(r"(?P<name>.+)=(?P<function>[A-Za-z_\s]+)\((?P<arguments>[^()]*)\)")

_MAX_QUOTED = 60  # characters of a faulty line that a message repeats
# An increment of VECTOR below this share of the range gives more steps than a float can tell apart.
_MIN_RELATIVE_INCREMENT = 1e-15
# The maximum of VECTOR counts as a step if round-off leaves it short by this share of the increment.
_STEP_TOLERANCE = 1e-9


class ListedInput(NamedTuple):
    """An uncertain input as a file lists it, before it is checked against the model."""

    name: str
    distribution: Distribution
    place: Place


class _Scaled(NamedTuple):
    """The distribution of shift + stretch·X, where X follows `base`."""

    base: ScipyDistribution
    shift: float
    stretch: float


def _uniform(low: float, high: float) -> _Scaled:
    return _Scaled(scipy_distribution("uniform"), shift=low, stretch=high - low)


def _vector(low: float, high: float, increment: float) -> _Scaled:
    """The values low, low + increment and so on up to high, all equally likely."""
    if 0 < increment < (high - low) * _MIN_RELATIVE_INCREMENT:
        raise InputError("the increment of VECTOR is too fine to count. Use RANDOM UNIFORM.")
    count = 0
    if increment > 0:
        count = math.floor((high - low) / increment + _STEP_TOLERANCE) + 1
    return _Scaled(scipy_distribution("randint", 0, count), shift=low, stretch=increment)


def _normal(mean: float, sd: float) -> _Scaled:
    return _Scaled(scipy_distribution("norm"), shift=mean, stretch=sd)


def _triangular(start: float, peak: float, stop: float) -> _Scaled:
    # A triangle without width gets no stretch, so that it is refused like any distribution without spread.
    stretch = 1.0 if stop > start else 0.0
    return _Scaled(triangular(start, peak, stop), shift=0, stretch=stretch)


def _exponential(shift: float, stretch: float) -> _Scaled:
    return _Scaled(scipy_distribution("expon"), shift, stretch)


def _weibull(shape: float, shift: float, stretch: float) -> _Scaled:
    return _Scaled(scipy_distribution("weibull_min", shape), shift, stretch)


def _gamma(order: float, shift: float, stretch: float) -> _Scaled:
    """An order below 1 is taken as 1, as RANDOM GAMMA does in a model."""
    return _Scaled(scipy_distribution("gamma", max(order, 1)), shift, stretch)


def _beta(alpha: float, beta: float, shift: float, stretch: float) -> _Scaled:
    return _Scaled(scipy_distribution("beta", alpha, beta), shift, stretch)


def _poisson(mean: float, shift: float, stretch: float) -> _Scaled:
    return _Scaled(scipy_distribution("poisson", mean), shift, stretch)


def _binomial(probability: float, trials: float, shift: float, stretch: float) -> _Scaled:
    return _Scaled(scipy_distribution("binom", trials, probability), shift, stretch)


def _negative_binomial(probability: float, successes: float, shift: float, stretch: float) -> _Scaled:
    """The number of trials up to the last success. SciPy counts only the failed ones, hence `loc`."""
    return _Scaled(scipy_distribution("nbinom", successes, probability, loc=successes), shift, stretch)


# These take all the arguments of a line, since the minimum and the maximum define them.
_SPANNING: dict[str, Callable[..., _Scaled]] = {"random uniform": _uniform, "vector": _vector}
# These take the arguments after the minimum and the maximum, which only truncate them.
_TRUNCATED: dict[str, Callable[..., _Scaled]] = {
    "random normal": _normal,
    "random triangular": _triangular,
    "random exponential": _exponential,
    "random weibull": _weibull,
    "random gamma": _gamma,
    "random beta": _beta,
    "random poisson": _poisson,
    "random binomial": _binomial,
    "random negative binomial": _negative_binomial,
}


def read_vsc(path: Path, problems: Problems) -> list[ListedInput]:
    """The inputs that the file lists. A line that cannot be used is added to `problems`.

    The runs, the method and the seed in the heading are ignored, since the study's own settings apply.
    """
    inputs = []
    has_input_lines = False
    for number, text in enumerate(read_text(path).split("\n"), start=1):
        line = _COMMENT.sub("", text).strip()
        place = Place(path, number)
        heading = _HEADING.fullmatch(line)
        if heading:
            if heading["method"] in ("F", "f"):
                raise InputError(
                    "a sample from a file (method F) is not supported. List distributions.", place
                )
        elif line and not line.startswith(":"):
            has_input_lines = True
            with problems.at(place):
                inputs.append(_read_input(line, place))
    if not has_input_lines:
        raise InputError(f"this lists no uncertain inputs. {_EXAMPLE}", Place(path))
    return inputs


def _read_input(line: str, place: Place) -> ListedInput:
    match = _INPUT.fullmatch(line)
    if not match:
        raise InputError(f'cannot read "{line[:_MAX_QUOTED]}". {_EXAMPLE}')
    function = canonical(match["function"])
    arguments = _read_arguments(function, match["arguments"])
    return ListedInput(
        name=match["name"].strip(), distribution=_distribution(function, arguments), place=place
    )


def _argument_count(function: str) -> int:
    if function in _SPANNING:
        return len(inspect.signature(_SPANNING[function]).parameters)
    if function in _TRUNCATED:
        return 2 + len(inspect.signature(_TRUNCATED[function]).parameters)
    supported = [name.upper() for name in (*_SPANNING, *_TRUNCATED)]
    raise InputError(f"{function.upper()} is not supported. Choose from {listing(supported)}.")


def _read_arguments(function: str, text: str) -> list[float]:
    count = _argument_count(function)
    fields = text.split(",")
    numbers = [number for number in map(plain_number, fields) if number is not None]
    if len(fields) != count or len(numbers) != count:
        raise InputError(
            f"{function.upper()} takes {count} numbers here, with decimal points, not ({text[:_MAX_QUOTED]})."
        )
    return numbers


def _distribution(function: str, arguments: Sequence[float]) -> Distribution:
    low, high, *parameters = arguments
    if low >= high:
        # Vensim skips such a line without a word.
        raise InputError("the minimum must be below the maximum. Correct the line, or remove it.")
    if not math.isfinite(high - low):
        raise InputError("the minimum and maximum lie too far apart. Bring them closer.")

    if function in _SPANNING:
        scaled = _SPANNING[function](low, high, *parameters)
    else:
        scaled = _TRUNCATED[function](*parameters)
    if scaled.stretch <= 0:
        raise InputError(f"the spread, stretch or increment of {function.upper()} must be above zero.")

    argument_text = ", ".join(f"{value:.10g}" for value in arguments)
    description = f"{function.upper()}({argument_text})"
    if function in ("random weibull", "random gamma"):
        # Vensim's manual can also be read as making the stretch the mean.
        description += ", with the stretch as its scale"
    return Distribution(
        description=description,
        base=scaled.base,
        low=low,
        high=high,
        shift=scaled.shift,
        stretch=scaled.stretch,
    )
