"""How each independent group of blocks fares over time, and in the long run.

Each gives the chance of each pattern of blocks that are down, with a column for each time, and the net
flows into the patterns: first by failures, then by repairs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.lifetimes.laws import Exponential, Law
from sdmodels.lifetimes.renewal import Renewal
from sdmodels.systems.analytic.decomposition import Blocks, Layout
from sdmodels.systems.analytic.markov import PiecewiseMarkovChain, long_run
from sdmodels.systems.analytic.shannon import ONE_BLOCK
from sdmodels.systems.analytic.state_space import Chain, chain_of
from sdmodels.systems.lives import PiecewiseExponential, mean_of, probability_of_never_ending
from sdmodels.systems.model import BlockModel, SystemModel

Standing = tuple[FloatArray, FloatArray]
_FLOWS = np.array([[[-1.0], [1.0]], [[1.0], [-1.0]]])


class Process(Protocol):
    @property
    def patterns(self) -> BoolArray: ...

    def at(self, times: FloatArray) -> Standing: ...

    def in_the_end(self) -> Standing: ...


def _of_one(rows: Sequence[FloatArray | float] | FloatArray) -> Standing:
    table = np.asarray(rows, float).reshape(4, -1)
    return table[:2], table[2:, np.newaxis] * _FLOWS


@dataclass(frozen=True)
class Unrepaired:
    life: Law
    fixed_unavailability: float = 0
    patterns = ONE_BLOCK

    def at(self, times: FloatArray) -> Standing:
        with np.errstate(all="ignore"):
            hazard = self.life.cumulative_hazard(times) - np.log1p(-self.fixed_unavailability)
            up = np.exp(-hazard)
            return _of_one(
                [up, -np.expm1(-hazard), np.where(up > 0, up * self.life.hazard(times), 0), 0 * up]
            )

    def in_the_end(self) -> Standing:
        lasting = probability_of_never_ending(self.life)
        down = self.fixed_unavailability + (1 - self.fixed_unavailability) * (1 - lasting)
        return _of_one([(1 - self.fixed_unavailability) * lasting, down, 0, 0])


@dataclass(frozen=True)
class Repaired:
    """As good as new after each repair. `times` are those at which the renewal equation must be accurate."""

    life: Law
    repair: Law
    times: tuple[float, ...]
    patterns = ONE_BLOCK

    @property
    def constant(self) -> bool:
        return isinstance(self.life, Exponential) and isinstance(self.repair, Exponential)

    @cached_property
    def renewal(self) -> Renewal:
        return Renewal(self.life, self.repair, np.array(self.times))

    def at(self, times: FloatArray) -> Standing:
        if not self.constant:
            return _of_one(self.renewal.at(times))
        failing, mending = self.life.hazard(times), self.repair.hazard(times)
        both = failing + mending
        up, down = (
            (mending + failing * np.exp(-both * times)) / both,
            failing * -np.expm1(-both * times) / both,
        )
        return _of_one([up, down, failing * up, mending * down])

    def in_the_end(self) -> Standing:
        up, down = mean_of(self.life), mean_of(self.repair)
        if np.isinf(up):
            return _of_one([1, 0, 0, 0])
        return _of_one(np.array([up, down, 1, 1]) / (up + down))


class Chained:
    """`down` says which blocks are down in each state of the course."""

    def __init__(self, course: PiecewiseMarkovChain, down: BoolArray) -> None:
        self.course = course
        self.patterns, owners = np.unique(down, axis=0, return_inverse=True)
        self.members = np.eye(len(self.patterns))[owners.ravel()]
        counts = down.sum(axis=1)
        self._worse = counts > counts[:, np.newaxis]

    def _standing(self, chances: FloatArray, rates: FloatArray) -> Standing:
        kinds = rates * self._worse, rates * self._worse.T
        flows = np.array([chances @ kind - chances * kind.sum(axis=1) for kind in kinds]) @ self.members
        return (chances @ self.members).T, flows.transpose(0, 2, 1)

    def at(self, times: FloatArray) -> Standing:
        chances, flows = (
            np.empty((len(self.patterns), len(times))),
            np.empty((2, len(self.patterns), len(times))),
        )
        for chosen, rates, states in self.course.by_period(times):
            chances[:, chosen], flows[..., chosen] = self._standing(states, rates)
        return chances, flows

    @cached_property
    def last_states(self) -> FloatArray:
        return long_run(self.course.rates[-1], self.course.start)

    def in_the_end(self) -> Standing:
        return self._standing(self.last_states[np.newaxis], self.course.rates[-1])


def course_of(chain: Chain, model: SystemModel) -> PiecewiseMarkovChain:
    fed = any(
        isinstance(law, PiecewiseExponential) for block in chain.blocks for law in model.blocks[block].laws
    )
    starts = model.period_starts if fed else [0.0]
    return PiecewiseMarkovChain(
        starts, [chain.rates(model, end) for end in (*starts[1:], 2 * starts[-1] + 1)], chain.start
    )


def unrepaired(block: BlockModel) -> Unrepaired:
    return Unrepaired(block.life, block.fixed_unavailability or 0)


def processes_of(layout: Layout, model: SystemModel, times: Sequence[float]) -> dict[Blocks, Process] | None:
    """None if some group must be simulated. Equal blocks share a process."""
    if states := model.markov:
        return {
            (0,): Chained(
                PiecewiseMarkovChain([0.0], [states.rates], states.start), states.down[:, np.newaxis]
            )
        }
    found: dict[Blocks, Process] = {}
    shared: dict[Process, Process] = {}
    for group in layout.groups:
        block = model.blocks[group[0]]
        if group in layout.chains or (block.repair and isinstance(block.life, PiecewiseExponential)):
            if not (chain := layout.chains[group] if group in layout.chains else chain_of(model, group)):
                return None
            found[group] = Chained(course_of(chain, model), chain.down)
        else:
            own: Process = (
                Repaired(block.life, block.repair, tuple(times)) if block.repair else unrepaired(block)
            )
            found[group] = shared.setdefault(own, own)
    return found
