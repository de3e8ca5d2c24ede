"""The reliability of a system and its mean time to failure (MTTF), without simulation.

The reliability R(t) is the probability of no system failure up to time t. The system is split into
independent modules in series, so R(t) is the product of theirs:

- A module in which repair matters is a Markov chain whose failed states are merged into an absorbing one. Its
  reliability is the probability of not yet being in that state.
- In the other modules nothing is restored before the system fails, so reliability equals availability without
  repair. They are evaluated together on the BDD.

References
----------
Rausand and Høyland, System Reliability Theory, 2nd edition, Wiley, 2004: series structures, and Markov
processes with absorbing states.
"""

import math
from collections.abc import Mapping

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.integrals import adaptive_integrals
from sdmodels.lifetimes.laws import Exponential
from sdmodels.systems.analytic.availability import EXACT_TOLERANCE, QUADRATURE_TOLERANCE
from sdmodels.systems.analytic.breakpoints import breakpoints_of, shortest_time_scale
from sdmodels.systems.analytic.decomposition import Blocks, Decomposition, SeriesDecomposition
from sdmodels.systems.analytic.markov import (
    PiecewiseMarkovChain,
    mean_time_to_absorption,
    transient_probabilities_of_many,
    with_absorbing_failure,
)
from sdmodels.systems.analytic.processes import GroupProcess, MarkovGroup, NonRepairableBlock, markov_chain_of
from sdmodels.systems.analytic.shannon import ONE_BLOCK, BDDEvaluator, IndependentGroup
from sdmodels.systems.analytic.state_space import StateSpace
from sdmodels.systems.estimate import Estimate
from sdmodels.systems.model import MarkovModel, SystemModel

_MOST_RATES = 2**21  # held at once, which is 16 MB

# The integral of R(t) ends where t·R(t) has fallen to this share of its peak.
_NEGLIGIBLE_TAIL = 1e-13
# That end is sought among these multiples of the shortest time scale, which reach beyond 1e150. They are
# tried a dozen at a time, since most systems need only the first few.
_TRIAL_MULTIPLES = 4.0 ** np.arange(-4, 260)
_TRIAL_BATCHES = 22

_ALWAYS_UP = ONE_BLOCK[:1]


class ReliabilitySolver:
    """Solves a system that has a series decomposition, with the rates of `model`."""

    def __init__(self, decomposition: Decomposition, series: SeriesDecomposition, model: SystemModel) -> None:
        self._decomposition = decomposition
        self._series = series
        self._model = model
        self._unrepaired: dict[Blocks, GroupProcess] = {}
        if model.markov:
            self._absorbing_chains = [_absorbing_chain_of(model.markov)]
        else:
            self._absorbing_chains = [markov_chain_of(space, model) for space in series.absorbing_chains]
            self._unrepaired = {group: self._process_without_repair(group) for group in series.unrepaired}
        # The blocks of the absorbing chains are counted there, so on the BDD they stand as always up.
        self._always_up = [
            IndependentGroup(blocks=(block,), patterns=_ALWAYS_UP)
            for space in series.absorbing_chains
            for block in space.blocks
        ]
        groups = [
            IndependentGroup(blocks=blocks, patterns=process.patterns)
            for blocks, process in self._unrepaired.items()
        ]
        self._evaluator = BDDEvaluator(decomposition.bdd, groups + self._always_up) if groups else None

    def _process_without_repair(self, group: Blocks) -> GroupProcess:
        space = self._decomposition.state_spaces.get(group)
        if space:
            return MarkovGroup(markov_chain_of(space, self._model), space.down)
        return NonRepairableBlock.of(self._model.blocks[group[0]])

    def _in_series(self, patterns: list[FloatArray], chain_states: list[FloatArray]) -> FloatArray:
        """Two rows, R and F = 1 - R, from the probabilities of the groups' patterns and the chains' states.

        Adding a module gives R' = R·Rₘ and F' = F + R·Fₘ, so a tiny F keeps its digits.
        """
        modules = [(states[:, :-1].sum(axis=1), states[:, -1]) for states in chain_states]
        if self._evaluator:
            certain = [np.ones((1, patterns[0].shape[1]))] * len(self._always_up)
            modules.append(tuple(self._evaluator.evaluate(patterns + certain)))
        reliability, unreliability = modules[0]
        for module_reliability, module_unreliability in modules[1:]:
            unreliability = unreliability + reliability * module_unreliability
            reliability = reliability * module_reliability
        return np.asarray(np.clip([reliability, unreliability], 0, 1))

    def at(self, times: FloatArray) -> FloatArray:
        """Two rows with a column for each time: the reliability and the unreliability."""
        processes = self._unrepaired.values()
        solved = {process: process.at(times).probabilities for process in set(processes)}
        patterns = [solved[process] for process in processes]
        return self._in_series(patterns, [chain.at(times) for chain in self._absorbing_chains])

    def mttf(self) -> Estimate:
        """MTTF = ∫ R(t) dt from zero to infinity. For a single absorbing chain, it is solved directly."""
        if not self._unrepaired and len(self._absorbing_chains) == 1:
            (chain,) = self._absorbing_chains
            return Estimate(np.array(mean_time_to_absorption(chain.rates[0], chain.initial)), "exact")
        end = self._end_of_tail()
        if end is None:
            return Estimate(np.array(math.inf), "exact")
        breakpoints = breakpoints_of(self._model, end)
        integrals, error = adaptive_integrals(
            lambda times: self.at(times)[:1], np.array([end]), breakpoints, QUADRATURE_TOLERANCE
        )
        return Estimate(integrals[0, 0], "exact" if error < EXACT_TOLERANCE else "numerical")

    def _end_of_tail(self) -> float | None:
        """A time beyond which R(t) adds nothing to the MTTF. None if the system may never fail.

        It is also None if t·R(t) is not yet negligible at the last trial, as for a tail only just steeper
        than 1/t.
        """
        time_scale = shortest_time_scale(self._model)
        if not math.isfinite(time_scale):
            time_scale = 1
        trials = time_scale * _TRIAL_MULTIPLES
        areas = np.zeros(0)
        for times in np.split(trials, _TRIAL_BATCHES):
            areas = np.append(areas, self.at(times)[0] * times)
            negligible = _NEGLIGIBLE_TAIL * areas.max()
            if areas[-1] <= negligible:
                last_that_counts = np.flatnonzero(areas > negligible).max(initial=0)
                return float(trials[last_that_counts + 1])
        return None

    def of_samples(self, failure_rates: Mapping[int, FloatArray], time: float) -> FloatArray:
        """The reliability at one time of many sampled systems.

        `failure_rates` holds, for each of some blocks, its constant failure rate in every sample.
        """
        samples = len(next(iter(failure_rates.values())))
        patterns = []
        for group, process in self._unrepaired.items():
            space = self._decomposition.state_spaces.get(group)
            if space and isinstance(process, MarkovGroup):
                states = self._states_of_samples(space, failure_rates, samples, time)
                patterns.append((states @ process.states_to_patterns).T)
                continue
            if group[0] in failure_rates:
                process = NonRepairableBlock(Exponential(failure_rates[group[0]]))
            patterns.append(process.at(np.full(samples, time)).probabilities)
        chain_states = [
            self._states_of_samples(space, failure_rates, samples, time)
            for space in self._series.absorbing_chains
        ]
        return np.asarray(self._in_series(patterns, chain_states)[0])

    def _states_of_samples(
        self, space: StateSpace, failure_rates: Mapping[int, FloatArray], samples: int, time: float
    ) -> FloatArray:
        """The state probabilities, in a row for each sample."""
        batch_size = max(1, _MOST_RATES // space.size**2)
        batches = []
        for start in range(0, samples, batch_size):
            batch = {block: rates[start : start + batch_size] for block, rates in failure_rates.items()}
            matrices = space.rate_matrix(self._model, 0, batch)
            batches.append(transient_probabilities_of_many(matrices, space.initial, time))
        return np.concatenate(batches)


def _absorbing_chain_of(markov: MarkovModel) -> PiecewiseMarkovChain:
    initial = np.append(markov.initial[~markov.down], markov.initial[markov.down].sum())
    return PiecewiseMarkovChain([0.0], [with_absorbing_failure(markov.rates, markov.down)], initial)
