"""The stochastic process of each independent group of blocks, over time and in the steady state.

A group is a block without repair, a block with repair (an alternating renewal process), or a Markov chain.

References
----------
Rausand and Høyland, System Reliability Theory, 2nd edition, Wiley, 2004: alternating renewal processes, and
Markov processes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.lifetimes.laws import Exponential, Law
from sdmodels.lifetimes.renewal import Renewal
from sdmodels.systems.analytic.decomposition import Blocks, Decomposition
from sdmodels.systems.analytic.markov import PiecewiseMarkovChain, steady_state_probabilities
from sdmodels.systems.analytic.shannon import ONE_BLOCK
from sdmodels.systems.analytic.state_space import StateSpace, state_space_of
from sdmodels.systems.lives import PiecewiseExponential, probability_of_never_ending
from sdmodels.systems.model import BlockModel, SystemModel

# For a single block: a failure moves probability from "up" to "down", and a repair moves it back.
_FLOW_SIGNS = np.array([[[-1.0], [1.0]], [[1.0], [-1.0]]])


class PatternProbabilities(NamedTuple):
    """The state of a group at some times. A pattern says which of its blocks are down.

    Attributes
    ----------
    probabilities : a row for each pattern, and a column for each time.
    flows : two such tables with the net flow of probability into each pattern, per unit time: first by
        failures, and then by repairs.
    """

    probabilities: FloatArray
    flows: FloatArray


class GroupProcess(Protocol):
    """What the Shannon decomposition needs to know of a group."""

    @property
    def patterns(self) -> BoolArray:
        """A row for each combination that can occur, and a column for each block, true if it is down."""

    def at(self, times: FloatArray) -> PatternProbabilities:
        """The group at these times after time zero."""

    def steady_state(self) -> PatternProbabilities:
        """The limit as time grows, in a single column."""


def _of_single_block(rows: Sequence[FloatArray | float] | FloatArray) -> PatternProbabilities:
    """From four rows: availability, unavailability, failure frequency and repair frequency."""
    table = np.asarray(rows, float).reshape(4, -1)
    return PatternProbabilities(probabilities=table[:2], flows=table[2:, np.newaxis] * _FLOW_SIGNS)


@dataclass(frozen=True)
class NonRepairableBlock:
    """A(t) = (1 - q) exp(-H(t)), where H is the cumulative hazard and q a fixed unavailability."""

    life: Law
    fixed_unavailability: float = 0
    patterns = ONE_BLOCK

    @classmethod
    def of(cls, block: BlockModel) -> "NonRepairableBlock":
        return cls(life=block.life, fixed_unavailability=block.fixed_unavailability or 0)

    def at(self, times: FloatArray) -> PatternProbabilities:
        with np.errstate(all="ignore"):
            cumulative_hazard = self.life.cumulative_hazard(times) - np.log1p(-self.fixed_unavailability)
            up = np.exp(-cumulative_hazard)
            down = -np.expm1(-cumulative_hazard)
            density = np.where(up > 0, up * self.life.hazard(times), 0)
            return _of_single_block([up, down, density, 0 * up])

    def steady_state(self) -> PatternProbabilities:
        never_fails = probability_of_never_ending(self.life)
        starts_up = 1 - self.fixed_unavailability
        up = starts_up * never_fails
        down = self.fixed_unavailability + starts_up * (1 - never_fails)
        return _of_single_block([up, down, 0, 0])


@dataclass(frozen=True)
class RepairableBlock:
    """An alternating renewal process: the block is as good as new after each repair.

    With a constant failure rate λ and repair rate μ, A(t) = (μ + λ exp(-(λ + μ)t)) / (λ + μ). With other
    laws, the renewal equation is solved numerically, to its tolerance at `times`. For any laws, the steady
    state has A = MTTF / (MTTF + MTTR), and the failure frequency 1 / (MTTF + MTTR).
    """

    life: Law
    repair: Law
    times: tuple[float, ...]
    patterns = ONE_BLOCK

    @property
    def has_constant_rates(self) -> bool:
        return isinstance(self.life, Exponential) and isinstance(self.repair, Exponential)

    @cached_property
    def renewal(self) -> Renewal:
        return Renewal(self.life, self.repair, np.array(self.times))

    def at(self, times: FloatArray) -> PatternProbabilities:
        if not self.has_constant_rates:
            return _of_single_block(self.renewal.at(times))
        failure_rate = self.life.hazard(times)
        repair_rate = self.repair.hazard(times)
        total_rate = failure_rate + repair_rate
        up = (repair_rate + failure_rate * np.exp(-total_rate * times)) / total_rate
        down = failure_rate * -np.expm1(-total_rate * times) / total_rate
        return _of_single_block([up, down, failure_rate * up, repair_rate * down])

    def steady_state(self) -> PatternProbabilities:
        mttf = self.life.mean_life()
        mttr = self.repair.mean_life()
        if np.isinf(mttf):
            return _of_single_block([1, 0, 0, 0])
        return _of_single_block(np.array([mttf, mttr, 1, 1]) / (mttf + mttr))


class MarkovGroup:
    """Dependent blocks as a Markov chain. `down` has a row for each state, and a column for each block.

    A transition from state i to state j has the frequency pᵢ·rateᵢⱼ. It counts as a failure if more blocks
    are down after it, and as a repair if fewer are.
    """

    def __init__(self, chain: PiecewiseMarkovChain, down: BoolArray) -> None:
        self.chain = chain
        self.patterns, pattern_of_state = np.unique(down, axis=0, return_inverse=True)
        # Multiplying by this matrix sums over the states of each pattern.
        self.states_to_patterns = np.eye(len(self.patterns))[pattern_of_state.ravel()]
        blocks_down = down.sum(axis=1)
        self._is_failure = blocks_down > blocks_down[:, np.newaxis]

    def _by_pattern(self, states: FloatArray, rates: FloatArray) -> PatternProbabilities:
        """From state probabilities with a row for each time."""
        net_flows = []
        for is_of_kind in (self._is_failure, self._is_failure.T):
            rates_of_kind = rates * is_of_kind
            inflow = states @ rates_of_kind
            outflow = states * rates_of_kind.sum(axis=1)
            net_flows.append(inflow - outflow)
        flows = np.array(net_flows) @ self.states_to_patterns
        probabilities = states @ self.states_to_patterns
        return PatternProbabilities(probabilities=probabilities.T, flows=flows.transpose(0, 2, 1))

    def at(self, times: FloatArray) -> PatternProbabilities:
        probabilities = np.empty((len(self.patterns), len(times)))
        flows = np.empty((2, len(self.patterns), len(times)))
        for inside, rates, states in self.chain.by_period(times):
            probabilities[:, inside], flows[..., inside] = self._by_pattern(states, rates)
        return PatternProbabilities(probabilities=probabilities, flows=flows)

    @cached_property
    def steady_state_by_state(self) -> FloatArray:
        return steady_state_probabilities(self.chain.rates[-1], self.chain.initial)

    def steady_state(self) -> PatternProbabilities:
        return self._by_pattern(self.steady_state_by_state[np.newaxis], self.chain.rates[-1])


def markov_chain_of(space: StateSpace, model: SystemModel) -> PiecewiseMarkovChain:
    """A state space with the model's rates: a matrix for each year if a study gives any, or else just one."""
    laws = [law for block in space.blocks for law in model.blocks[block].laws]
    has_study_rates = any(isinstance(law, PiecewiseExponential) for law in laws)
    starts = model.period_starts if has_study_rates else [0.0]
    # A period includes its end, so its rates are read there. The last has no end, and any later time will do.
    ends = [*starts[1:], 2 * starts[-1] + 1]
    return PiecewiseMarkovChain(starts, [space.rate_matrix(model, end) for end in ends], space.initial)


def processes_of(
    decomposition: Decomposition, model: SystemModel, times: Sequence[float]
) -> dict[Blocks, GroupProcess] | None:
    """The process of each group, or None if some group must be simulated. Equal blocks share a process."""
    if model.markov:
        chain = PiecewiseMarkovChain([0.0], [model.markov.rates], model.markov.initial)
        return {(0,): MarkovGroup(chain, model.markov.down[:, np.newaxis])}
    processes: dict[Blocks, GroupProcess] = {}
    distinct: dict[GroupProcess, GroupProcess] = {}
    for group in decomposition.groups:
        process = _process_of(group, decomposition, model, times)
        if process is None:
            return None
        processes[group] = distinct.setdefault(process, process)
    return processes


def _process_of(
    group: Blocks, decomposition: Decomposition, model: SystemModel, times: Sequence[float]
) -> GroupProcess | None:
    block = model.blocks[group[0]]
    if group in decomposition.state_spaces:
        space = decomposition.state_spaces[group]
    elif not block.repair:
        return NonRepairableBlock.of(block)
    elif isinstance(block.life, PiecewiseExponential):
        # A repair does not reset rates that follow the calendar, so this is no renewal process.
        space = state_space_of(model, group)
    else:
        return RepairableBlock(life=block.life, repair=block.repair, times=tuple(times))
    if space is None:
        return None
    return MarkovGroup(markov_chain_of(space, model), space.down)
