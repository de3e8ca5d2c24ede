"""Markov chains in continuous time.

`rates[i, j]` is the rate from state i to state j, with zeros on the diagonal. Nothing here subtracts one
probability from another, which a general matrix exponential or solver would: a chance of 1e-12 keeps its
digits, however stiff the chain.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sdmodels.arrays import BoolArray, FloatArray

_JUMPS, _TERMS = 1 / 8, 14  # the most jumps expected within the shortest step, and the most that are followed
_SMALL = 512  # states. Of larger chains, only every third squared matrix is kept, to save memory
_NEGLIGIBLE = 1e-40  # the probability below which a state that can no longer be entered counts as empty


def _squared(matrix: FloatArray) -> FloatArray:
    """Twice the step. Rows are scaled to sum to one, or their round-off would double each time."""
    found = matrix @ matrix
    found /= found.sum(axis=-1, keepdims=True)
    found[found < 1e-150] = 0  # products of these underflow, which is slow
    return found


class Transient:
    """Moves probabilities through time: uniformisation for a short step, then repeated squaring."""

    def __init__(self, rates: FloatArray) -> None:
        leaving = rates.sum(axis=1)
        self._pace = float(leaving.max(initial=0)) * 1.05 or 1.0
        self._jump = (rates + np.diag(self._pace - leaving)) / self._pace
        self._jump = sparse.csr_array(self._jump) if len(rates) > 100 else self._jump
        self._jump_back = self._jump.T
        self._squarings = 1 if len(rates) <= _SMALL else 3
        self._step, self._settled = _JUMPS / self._pace, False
        first = self._series(self._jump, np.eye(len(rates)), np.array(_JUMPS))
        self._powers = [first / first.sum(axis=1, keepdims=True)]

    @staticmethod
    def _series(jump: FloatArray, start: FloatArray, jumps: FloatArray) -> FloatArray:
        found = start
        for count in range(_TERMS, 0, -1):
            found = jump @ found
            found *= jumps / count
            found += start
        return np.asarray(found * np.exp(-jumps))

    def _power(self, place: int) -> FloatArray:
        while place >= len(self._powers) and not self._settled:
            last = longer = self._powers[-1]
            for _ in range(self._squarings):
                longer = _squared(longer)
            self._powers.append(longer)
            self._settled = bool((np.abs(longer - last) <= 1e-13 * last).all())
        return np.asarray(self._powers[min(place, len(self._powers) - 1)])

    def at(self, start: FloatArray, times: FloatArray) -> FloatArray:
        """The probabilities of the states, in a row for each time."""
        steps, rest = np.divmod(times, self._step)
        columns = np.repeat(start[:, np.newaxis], len(times), axis=1)
        found, place = self._series(self._jump_back, columns, rest * self._pace).T.copy(), 0
        while steps.any():
            steps, digits = np.divmod(steps, 2**self._squarings)
            for count in range(int(digits.max())):
                rows = np.flatnonzero(digits > count)
                found[rows] = found[rows] @ self._power(place)
            place += 1
        return found


class _Period:
    """A time of constant rates. It follows only the states in use, as those of planned work seldom are."""

    def __init__(self, rates: FloatArray, start: FloatArray, negligible: float) -> None:
        used = start > negligible
        while (entered := rates[used].any(axis=0) & ~used).any():
            used |= entered
        self._used = used
        self._start = start[used]
        self._transient = Transient(rates[np.ix_(used, used)])

    def at(self, times: FloatArray) -> FloatArray:
        """The probabilities of all states, in a row for each time since the period began."""
        found = np.zeros((len(times), len(self._used)))
        found[:, self._used] = self._transient.at(self._start, times)
        return found


class PiecewiseMarkovChain:
    """A chain whose rates change at given times. The first period starts at zero, and the last never ends."""

    def __init__(self, starts: Sequence[float], rates: Sequence[FloatArray], start: FloatArray) -> None:
        self.rates, self.start, self._starts = rates, start, starts
        self._periods: list[_Period] = []

    def _period(self, number: int) -> _Period:
        while (known := len(self._periods)) <= number:
            start = self.start
            if known:
                start = self._periods[-1].at(np.diff(self._starts[known - 1 : known + 1]))[0]
            self._periods.append(_Period(self.rates[known], start, _NEGLIGIBLE if known else 0))
        return self._periods[number]

    def by_period(self, times: FloatArray) -> Iterator[tuple[BoolArray, FloatArray, FloatArray]]:
        """For each period: which times lie in it, its rates, and the probabilities at those times."""
        owners = np.maximum(np.searchsorted(self._starts, times) - 1, 0)
        for number in np.unique(owners):
            chosen = owners == number
            yield chosen, self.rates[number], self._period(number).at(times[chosen] - self._starts[number])

    def at(self, times: FloatArray) -> FloatArray:
        found = np.empty((len(times), len(self.start)))
        for chosen, _, states in self.by_period(times):
            found[chosen] = states
        return found


def many_at(rates: FloatArray, start: FloatArray, time: float) -> FloatArray:
    """The probabilities of the states at one time, for each of a stack of small chains."""
    leaving, unit = rates.sum(axis=2), np.eye(rates.shape[1])
    pace = leaving.max(axis=1)[:, np.newaxis] * 1.05 + 1e-300
    halvings = max(0, math.ceil(math.log2(pace.max() * time / _JUMPS + 1e-300)))
    moves = (rates + unit * (pace - leaving)[:, np.newaxis]) * (time / 2**halvings)
    found = unit + moves / _TERMS
    for count in range(_TERMS - 1, 0, -1):
        found = unit + moves @ found / count
    found /= found.sum(axis=2, keepdims=True)
    for _ in range(halvings):
        found = _squared(found)
    return np.asarray(start @ found)


def _sojourns(rates: FloatArray, exits: FloatArray) -> FloatArray:
    """The expected time in each state, from each state, before leaving them all at the rates `exits`.

    This is the elimination of Grassmann, Taksar and Heyman, on half the states at a time.
    """
    if len(rates) == 1:
        return np.array([1 / exits])
    half = len(rates) // 2
    across, back = rates[:half, half:], rates[half:, :half]
    first = _sojourns(rates[:half, :half], exits[:half] + across.sum(axis=1))
    onward, detour = first @ across, back @ first
    second = _sojourns(rates[half:, half:] + back @ onward, exits[half:] + detour @ exits[:half])
    returning = second @ detour
    return np.block([[first + onward @ returning, onward @ second], [returning, second]])


def _closed_classes(rates: FloatArray) -> list[BoolArray]:
    """The sets of states that are never left."""
    _, classes = csgraph.connected_components(sparse.csr_array(rates > 0), connection="strong")
    sources, targets = np.nonzero(rates)
    leaking = classes[sources[classes[sources] != classes[targets]]]
    return [classes == one for one in np.setdiff1d(classes, leaking)]


def _time_in_passing(rates: FloatArray, start: FloatArray, passing: BoolArray) -> FloatArray:
    if not passing.any():
        return np.zeros(0)
    return start[passing] @ _sojourns(
        rates[np.ix_(passing, passing)], rates[np.ix_(passing, ~passing)].sum(axis=1)
    )


def long_run(rates: FloatArray, start: FloatArray) -> FloatArray:
    """The probabilities of the states in the end."""
    classes, found = _closed_classes(rates), np.zeros(len(rates))
    passing = ~np.any(classes, axis=0)
    arriving = start + _time_in_passing(rates, start, passing) @ rates[passing] if classes[1:] else None
    for members in classes:
        inner = rates[np.ix_(members, members)]
        # For each unit of time in the first state, the time in the others before it comes round again.
        shares = np.append(1, _time_in_passing(inner, inner[0], np.arange(len(inner)) > 0))
        found[members] = shares / shares.sum() * (1 if arriving is None else arriving[members].sum())
    return found


def time_to_last_state(rates: FloatArray, start: FloatArray) -> float:
    """The mean time to reach the last state, which is never left. Infinite if it may not be reached."""
    passing = ~np.any(_closed_classes(rates), axis=0)
    times = _time_in_passing(rates, start, passing)
    stuck = (start + times @ rates[passing])[:-1][~passing[:-1]]
    return math.inf if stuck.any() else float(times.sum())


def until_failure(rates: FloatArray, down: BoolArray) -> FloatArray:
    """The chain, or stack of chains, with all the `down` states as one last state that is never left."""
    size = int((~down).sum())
    found, working = np.zeros((*rates.shape[:-2], size + 1, size + 1)), rates[..., ~down, :]
    found[..., :-1, :-1], found[..., :-1, -1] = working[..., ~down], working[..., down].sum(axis=-1)
    return found
