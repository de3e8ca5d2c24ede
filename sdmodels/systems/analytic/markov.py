"""Continuous-time Markov chains: transient probabilities, the steady state, and the mean time to absorption.

`rates[i, j]` is the transition rate from state i to state j, with zeros on the diagonal. The generator Q is
that matrix with minus the row sums on the diagonal, and the state probabilities obey dp/dt = p Q.

Nothing here subtracts one probability from another, as a general matrix exponential or linear solver would.
So a probability of 1e-12 keeps its digits, however stiff the chain.

References
----------
Stewart, Introduction to the Numerical Solution of Markov Chains, Princeton University Press, 1994.

Grassmann, Taksar and Heyman, "Regenerative analysis and steady state distributions for Markov chains",
Operations Research 33(5), 1985.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sdmodels.arrays import BoolArray, FloatArray

# The uniformisation series is summed over a step in which 1/8 of a jump is expected. After 14 jumps, the next
# term is below 1e-25.
_JUMPS_PER_STEP = 1 / 8
_SERIES_TERMS = 14
# The uniformisation rate is this multiple of the largest exit rate, so that their difference is no round-off.
_RATE_MARGIN = 1.05
_TINY = 1e-300  # keeps a rate or a time of zero out of a logarithm
_UNDERFLOW = 1e-150  # products of smaller probabilities underflow, which is slow
_CONVERGED = 1e-13  # the relative change below which a longer step gives the same transition matrix
_NEGLIGIBLE = 1e-40  # the probability below which a state that can no longer be entered counts as empty

_MOST_DENSE_STATES = 100  # beyond this, the jump matrix is held as a sparse one
# Of a chain with more states than this, only every third squared matrix is stored, to save memory.
_MOST_STATES_STORED_IN_FULL = 512
_SQUARINGS_IF_LARGE = 3


def _squared(transition: FloatArray) -> FloatArray:
    """P(2h) = P(h)². Rows are scaled to sum to one, or their round-off would double each time."""
    squared = transition @ transition
    squared /= squared.sum(axis=-1, keepdims=True)
    squared[squared < _UNDERFLOW] = 0
    return squared


def _uniformisation_series(jump: FloatArray, columns: FloatArray, expected_jumps: FloatArray) -> FloatArray:
    """exp(-x) Σ xᵏ/k! · jumpᵏ · columns, where x is the expected number of jumps, by Horner's rule."""
    total = columns
    for term in range(_SERIES_TERMS, 0, -1):
        total = jump @ total
        total *= expected_jumps / term
        total += columns
    return np.asarray(total * np.exp(-expected_jumps))


class TransientSolver:
    """Solves p(t) = p(0) exp(Qt) by uniformisation over a short step, and repeated squaring of that step.

    With a rate q above every exit rate, J = I + Q/q is a stochastic matrix, and

        exp(Qh) = exp(-qh) Σ (qh)ᵏ/k! · Jᵏ

    has no negative terms. A time is split into whole steps h and a remainder. The series covers the
    remainder, and the whole steps are covered by the squares P(h), P(2h), P(4h) and so on.
    """

    def __init__(self, rates: FloatArray) -> None:
        size = len(rates)
        exit_rates = rates.sum(axis=1)
        self._uniform_rate = float(exit_rates.max(initial=0)) * _RATE_MARGIN or 1.0
        jump = (rates + np.diag(self._uniform_rate - exit_rates)) / self._uniform_rate
        if size > _MOST_DENSE_STATES:
            jump = sparse.csr_array(jump)
        self._jump_transposed = jump.T
        self._squarings = 1 if size <= _MOST_STATES_STORED_IN_FULL else _SQUARINGS_IF_LARGE
        self._step = _JUMPS_PER_STEP / self._uniform_rate
        first = _uniformisation_series(jump, np.eye(size), np.array(_JUMPS_PER_STEP))
        self._transitions = [first / first.sum(axis=1, keepdims=True)]
        self._converged = False

    def _transition(self, place: int) -> FloatArray:
        """The transition matrix over base**place steps, where the base is 2 to the number of squarings."""
        while place >= len(self._transitions) and not self._converged:
            shorter = self._transitions[-1]
            longer = shorter
            for _ in range(self._squarings):
                longer = _squared(longer)
            self._transitions.append(longer)
            self._converged = bool((np.abs(longer - shorter) <= _CONVERGED * shorter).all())
        return np.asarray(self._transitions[min(place, len(self._transitions) - 1)])

    def at(self, initial: FloatArray, times: FloatArray) -> FloatArray:
        """The state probabilities, in a row for each time."""
        steps, remainders = np.divmod(times, self._step)
        columns = np.repeat(initial[:, np.newaxis], len(times), axis=1)
        columns = _uniformisation_series(self._jump_transposed, columns, remainders * self._uniform_rate)
        probabilities = columns.T.copy()
        # Each digit of the number of steps says how often to apply the transition matrix of its place.
        base = 2**self._squarings
        place = 0
        while steps.any():
            steps, digits = np.divmod(steps, base)
            for applied in range(int(digits.max())):
                rows = np.flatnonzero(digits > applied)
                probabilities[rows] = probabilities[rows] @ self._transition(place)
            place += 1
        return probabilities


class _ConstantRatePeriod:
    """A period of constant rates. Only reachable states are followed, as planned work is often absent."""

    def __init__(self, rates: FloatArray, initial: FloatArray, negligible: float) -> None:
        reachable = initial > negligible
        while True:
            entered = rates[reachable].any(axis=0) & ~reachable
            if not entered.any():
                break
            reachable |= entered
        self._reachable = reachable
        self._initial = initial[reachable]
        self._solver = TransientSolver(rates[np.ix_(reachable, reachable)])

    def at(self, times: FloatArray) -> FloatArray:
        """The probabilities of all states, in a row for each time since the period began."""
        probabilities = np.zeros((len(times), len(self._reachable)))
        probabilities[:, self._reachable] = self._solver.at(self._initial, times)
        return probabilities


class PiecewiseMarkovChain:
    """A chain whose rates are constant within each of several periods.

    Parameters
    ----------
    starts : the start of each period. The first is zero, and the last period never ends.
    rates : a matrix of transition rates for each period.
    initial : the state probabilities at time zero.
    """

    def __init__(self, starts: Sequence[float], rates: Sequence[FloatArray], initial: FloatArray) -> None:
        self.rates = rates
        self.initial = initial
        self._starts = starts
        self._periods: list[_ConstantRatePeriod] = []

    def _period(self, number: int) -> _ConstantRatePeriod:
        """Each period begins with the probabilities with which the one before it ends."""
        if not self._periods:
            self._periods.append(_ConstantRatePeriod(self.rates[0], self.initial, negligible=0))
        for following in range(len(self._periods), number + 1):
            length = self._starts[following] - self._starts[following - 1]
            initial = self._periods[-1].at(np.array([length]))[0]
            self._periods.append(_ConstantRatePeriod(self.rates[following], initial, _NEGLIGIBLE))
        return self._periods[number]

    def by_period(self, times: FloatArray) -> Iterator[tuple[BoolArray, FloatArray, FloatArray]]:
        """For each period: which times lie in it, its rates, and the state probabilities at those times."""
        period_of = np.maximum(np.searchsorted(self._starts, times) - 1, 0)
        for number in np.unique(period_of):
            inside = period_of == number
            yield inside, self.rates[number], self._period(number).at(times[inside] - self._starts[number])

    def at(self, times: FloatArray) -> FloatArray:
        """The state probabilities, in a row for each time."""
        probabilities = np.empty((len(times), len(self.initial)))
        for inside, _, in_period in self.by_period(times):
            probabilities[inside] = in_period
        return probabilities


def transient_probabilities_of_many(rates: FloatArray, initial: FloatArray, time: float) -> FloatArray:
    """The state probabilities at one time, in a row for each of a stack of small chains.

    The method is that of `TransientSolver`, with the time halved until it is a short enough step.
    """
    exit_rates = rates.sum(axis=2)
    identity = np.eye(rates.shape[1])
    uniform_rates = exit_rates.max(axis=1)[:, np.newaxis] * _RATE_MARGIN + _TINY
    halvings = max(0, math.ceil(math.log2(uniform_rates.max() * time / _JUMPS_PER_STEP + _TINY)))
    step = time / 2**halvings
    jumps = (rates + identity * (uniform_rates - exit_rates)[:, np.newaxis]) * step
    transition = identity + jumps / _SERIES_TERMS
    for term in range(_SERIES_TERMS - 1, 0, -1):
        transition = identity + jumps @ transition / term
    transition /= transition.sum(axis=2, keepdims=True)  # this takes the place of the factor exp(-qh)
    for _ in range(halvings):
        transition = _squared(transition)
    return np.asarray(initial @ transition)


def _fundamental_matrix(rates: FloatArray, escape_rates: FloatArray) -> FloatArray:
    """N = (-Q)⁻¹ for transient states: N[i, j] is the expected time spent in state j, starting from state i.

    `escape_rates` lead out of these states for good. This is block Gaussian elimination in the manner of
    Grassmann, Taksar and Heyman: a diagonal element of Q is never updated, but is summed afresh from the
    rates that leave the state, so nothing is subtracted. With the states split into halves 1 and 2,

        N = [[N₁ + A N₂ B, A N₂], [N₂ B, N₂]],  where A = N₁ Q₁₂ and B = Q₂₁ N₁.

    N₁ belongs to the first half on its own. N₂ belongs to the second, with every detour through the first
    replaced by a direct transition.
    """
    if len(rates) == 1:
        return np.array([1 / escape_rates])
    half = len(rates) // 2
    first_to_second = rates[:half, half:]
    second_to_first = rates[half:, :half]
    n_first = _fundamental_matrix(rates[:half, :half], escape_rates[:half] + first_to_second.sum(axis=1))
    entry_probabilities = n_first @ first_to_second  # A
    detour_times = second_to_first @ n_first  # B
    n_second = _fundamental_matrix(
        rates[half:, half:] + second_to_first @ entry_probabilities,
        escape_rates[half:] + detour_times @ escape_rates[:half],
    )
    lower_left = n_second @ detour_times
    upper_left = n_first + entry_probabilities @ lower_left
    upper_right = entry_probabilities @ n_second
    return np.block([[upper_left, upper_right], [lower_left, n_second]])


def _closed_classes(rates: FloatArray) -> list[BoolArray]:
    """The communicating classes that are never left. The states outside them are transient."""
    _, class_of = csgraph.connected_components(sparse.csr_array(rates > 0), connection="strong")
    sources, targets = np.nonzero(rates)
    leaves_class = class_of[sources] != class_of[targets]
    open_classes = class_of[sources[leaves_class]]
    return [class_of == number for number in np.setdiff1d(class_of, open_classes)]


def _time_in_states(rates: FloatArray, initial: FloatArray, transient: BoolArray) -> FloatArray:
    """The expected time in each of the `transient` states, until the chain first leaves them."""
    if not transient.any():
        return np.zeros(0)
    escape_rates = rates[np.ix_(transient, ~transient)].sum(axis=1)
    return initial[transient] @ _fundamental_matrix(rates[np.ix_(transient, transient)], escape_rates)


def _stationary_distribution(rates: FloatArray) -> FloatArray:
    """The solution of πQ = 0 for an irreducible chain.

    The chain regenerates at each visit to its first state. So π is in proportion to the time spent in each
    state, per unit of time in the first.
    """
    others = np.arange(len(rates)) > 0
    times = np.append(1, _time_in_states(rates, rates[0], others))
    return np.asarray(times / times.sum())


def steady_state_probabilities(rates: FloatArray, initial: FloatArray) -> FloatArray:
    """The limit of the state probabilities as time grows.

    Each closed class has its own stationary distribution, weighted by the probability of ending in that
    class.
    """
    classes = _closed_classes(rates)
    weights = [1.0]
    if len(classes) > 1:
        transient = ~np.any(classes, axis=0)
        arrivals = initial + _time_in_states(rates, initial, transient) @ rates[transient]
        weights = [arrivals[members].sum() for members in classes]
    probabilities = np.zeros(len(rates))
    for members, weight in zip(classes, weights, strict=True):
        probabilities[members] = _stationary_distribution(rates[np.ix_(members, members)]) * weight
    return probabilities


def mean_time_to_absorption(rates: FloatArray, initial: FloatArray) -> float:
    """The mean time to reach the last state, which is absorbing: p(0) N summed over the transient states.

    It is infinite if the chain may end in another closed class.
    """
    transient = ~np.any(_closed_classes(rates), axis=0)
    times = _time_in_states(rates, initial, transient)
    arrivals = initial + times @ rates[transient]
    ends_elsewhere = arrivals[:-1][~transient[:-1]].any()
    if ends_elsewhere:
        return math.inf
    return float(times.sum())


def with_absorbing_failure(rates: FloatArray, down: BoolArray) -> FloatArray:
    """The chain, or stack of chains, with all the `down` states merged into one last, absorbing state."""
    working_states = int((~down).sum())
    from_working = rates[..., ~down, :]
    merged = np.zeros((*rates.shape[:-2], working_states + 1, working_states + 1))
    merged[..., :-1, :-1] = from_working[..., ~down]
    merged[..., :-1, -1] = from_working[..., down].sum(axis=-1)
    return merged
