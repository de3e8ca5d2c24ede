"""The values through which each uncertain input is moved, while all others keep their usual values.

An input that is one number has a range. The parameters of a fitted life or of a calibration are correlated,
so one of them alone at its 95th percentile would give a life that the data rule out. They stay a group,
which is moved through joint draws.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.study.plan import Plan
from sdmodels.study.uncertainty import Columns, Uncertain

# The cumulative probabilities of the two ends of a tornado's bar.
PERCENTILES = (0.05, 0.95)
# On a side without a bound, a range leaves out a tail of this probability.
OPEN_TAIL = 0.001
# The quantile function is tabulated at this many probabilities, to space a grid.
_TABULATED_QUANTILES = 257


@dataclass(frozen=True, kw_only=True)
class InputRange:
    """An uncertain input that is one number. All the elements of a subscripted variable get that number."""

    name: str
    keys: tuple[str, ...]
    low: float  # the 5th percentile
    high: float  # the 95th percentile
    quantiles: FloatArray  # at evenly spaced probabilities, from one end of the range to the other
    step: float  # between its values if they are discrete, as those of a count are; otherwise 0

    @property
    def start(self) -> float:
        return float(self.quantiles[0])

    @property
    def end(self) -> float:
        return float(self.quantiles[-1])

    def columns(self, values: FloatArray) -> Columns:
        return dict.fromkeys(self.keys, values)

    def possible(self, values: FloatArray) -> FloatArray:
        """The nearest values that the input can take, each once and in rising order."""
        if self.step:
            values = self.start + self.step * np.round((values - self.start) / self.step)
        return np.unique(np.clip(values, self.start, self.end))

    def grid(self, cells: int) -> FloatArray:
        """Values across the range. No cell has more than 2 / `cells` of its width or of its probability."""
        if self.start == self.end:
            return self.quantiles[:1]
        if self.step and self.end - self.start <= cells * self.step:
            return self.possible(np.linspace(self.start, self.end, 2 * cells + 1))
        shares_of_width = (self.quantiles - self.start) / (self.end - self.start)
        positions = (shares_of_width + np.linspace(0, 1, len(self.quantiles))) / 2
        return self.possible(np.interp(np.linspace(0, 1, cells + 1), positions, self.quantiles))


@dataclass(frozen=True, kw_only=True)
class InputGroup:
    """Parameters that vary together."""

    name: str
    keys: tuple[str, ...]
    uncertain: Uncertain
    seed: int

    def draws(self, count: int) -> Columns:
        """A scrambled Sobol' sample of the parameters. `count` is a power of two."""
        from scipy.stats import qmc

        return self.uncertain.draw(qmc.Sobol(self.uncertain.dimensions, rng=self.seed).random(count))


VariedInput = InputRange | InputGroup


def varied_inputs(plan: Plan) -> list[VariedInput]:
    """Return each uncertain input of the study as a range or as a group, in the study's order."""
    return [_varied_input(plan, uncertain) for uncertain in plan.all_uncertain]


def _varied_input(plan: Plan, uncertain: Uncertain) -> VariedInput:
    group = InputGroup(
        name=uncertain.name, keys=uncertain.keys, uncertain=uncertain, seed=plan.definition.seed
    )
    if uncertain.dimensions > 1:
        return group
    columns = uncertain.draw(_probabilities(uncertain)[:, np.newaxis])
    # A fit with a known shape draws that too, always at the same value.
    keys = [key for key, values in columns.items() if np.ptp(values)] or list(columns)
    if not all(np.array_equal(columns[key], columns[keys[0]]) for key in keys):
        return group

    quantiles = np.sort(columns[keys[0]])
    step = _step(uncertain)
    if uncertain.distribution and not step:
        start, end = _bounds(uncertain)
        quantiles[[0, -1]] = np.where(np.isfinite([start, end]), [start, end], quantiles[[0, -1]])
    low, high = np.sort(uncertain.draw(np.array(PERCENTILES)[:, np.newaxis])[keys[0]]).tolist()
    return InputRange(
        name=_name(plan, uncertain, keys),
        keys=tuple(keys),
        low=low,
        high=high,
        quantiles=quantiles,
        step=step,
    )


def _name(plan: Plan, uncertain: Uncertain, keys: Sequence[str]) -> str:
    """A fitted life with one uncertain parameter goes by that parameter's name, which can be set."""
    if any(uncertain.name == f"{part.block_name}.life" for part in plan.parts):
        return f"{uncertain.name}.{plan.flat.variables[keys[0]].name.partition('.life.')[2]}"
    return uncertain.name


def _bounds(uncertain: Uncertain) -> tuple[float, float]:
    """The least and the greatest value. A lower bound of 0 that the study does not state counts as none."""
    law = uncertain.distribution
    if law is None:
        return -np.inf, np.inf
    least, greatest = law.shift + law.stretch * np.array(law.base.support())
    if not np.isfinite(greatest) and law.low < least:
        return -np.inf, law.high
    # The support is computed, so its round-off must not replace a bound as it was typed.
    low = law.low if law.low >= least or np.isclose(law.low, least, atol=0) else least
    high = law.high if law.high <= greatest or np.isclose(law.high, greatest, atol=0) else greatest
    return float(low), float(high)


def _probabilities(uncertain: Uncertain) -> FloatArray:
    start, end = _bounds(uncertain)
    first = 0 if np.isfinite(start) else OPEN_TAIL
    last = 1 if np.isfinite(end) else 1 - OPEN_TAIL
    return np.linspace(first, last, _TABULATED_QUANTILES)


def _step(uncertain: Uncertain) -> float:
    if uncertain.is_count:
        return 1.0
    law = uncertain.distribution
    return law.stretch if law and law.is_discrete else 0.0
