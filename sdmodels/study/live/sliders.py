"""The range of each input's slider: from the study if it gives one, else from the model, else a guess."""

import math
from collections.abc import Iterator

import numpy as np

from sdmodels.model.flat import Flat
from sdmodels.study.analyses.optimise.goal import DecisionVariable
from sdmodels.study.analyses.tornado.ranges import OPEN_TAIL
from sdmodels.study.live.content import Slider
from sdmodels.study.uncertainty import Uncertain

# Parameters that vary together have no quantile function of their own, so their ends come from draws.
_JOINT_DRAWS = 2000
# An end that was worked out is rounded outward, to this many digits of the slider's length.
_DIGITS_OF_LENGTH = 2


def model_slider(flat: Flat, key: str, value: float) -> Slider:
    """Return the range that follows the variable's units. An open end reaches 0, or twice the value."""
    equation = flat.annotated_equation(flat.variables[key])
    low, high = equation.limits
    has_range = low is not None and high is not None and low < high
    if low is None:
        low = min(0, 2 * value)
    if high is None:
        high = max(0, 2 * value)
    if high <= low:
        high = low + max(abs(low), 1)
    step = equation.increment if equation.increment and equation.increment > 0 else None
    return Slider(low=low, high=high, has_range=has_range, step=step)


def choice_slider(variable: DecisionVariable) -> Slider:
    """Return the range over which the optimiser searches."""
    options = variable.listed_values
    if options:
        step = 1 if variable.is_yes_or_no else None
        return Slider(low=options[0], high=options[-1], has_range=True, step=step, options=options)
    step = 1 if variable.is_integer else None
    return Slider(low=variable.low, high=variable.high, has_range=True, step=step)


def uncertain_sliders(uncertain: Uncertain) -> Iterator[tuple[str, Slider]]:
    """Yield each key with the bounds of its distribution, or its 0.1% and 99.9% quantiles if it has none."""
    distribution = uncertain.distribution
    if distribution is None:
        sample = np.random.default_rng(0).random((_JOINT_DRAWS, uncertain.dimensions))
        for key, draws in uncertain.draw(sample).items():
            low, high = _rounded_outward(*np.quantile(draws, [OPEN_TAIL, 1 - OPEN_TAIL]).tolist())
            yield key, Slider(low=low, high=high, has_range=True)
        return

    quantiles = _rounded_outward(*distribution.quantile(np.array([OPEN_TAIL, 1 - OPEN_TAIL])).tolist())
    support = sorted(distribution.shift + distribution.stretch * end for end in distribution.base.support())
    bounds = (max(support[0], distribution.low), min(support[1], distribution.high))
    low, high = (
        # Twelve digits hide the round-off of location + scale.
        float(f"{bound:.12g}") if math.isfinite(bound) else quantile
        for bound, quantile in zip(bounds, quantiles, strict=True)
    )
    step = abs(distribution.stretch) if distribution.is_discrete else None
    for key in uncertain.keys:
        yield key, Slider(low=low, high=high, has_range=True, step=step)


def _rounded_outward(low: float, high: float) -> tuple[float, float]:
    """An end above zero stays so, since a life's parameter may not reach it."""
    if high <= low:
        return low, high
    decimals = _DIGITS_OF_LENGTH - 1 - math.floor(math.log10(high - low))
    unit = 10.0**-decimals
    rounded_low = round(math.floor(low / unit) * unit, decimals)
    if rounded_low <= 0 < low:
        rounded_low = float(f"{low:.1g}")
    return rounded_low, round(math.ceil(high / unit) * unit, decimals)
