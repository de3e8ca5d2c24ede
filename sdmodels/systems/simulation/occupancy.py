"""State occupancy: the time that histories spend in each state, from which the importances follow.

A state is a set of blocks that are down. Its probability is estimated by its share of the time:

    P(s) = (time in state s) / (time in all states).

The histories are dealt into batches, and each batch gives its own estimate. The spread between the batches
gives the standard error of anything that is computed from the probabilities (the method of batch means).
The histories are independent, so the batches are too.

References
----------
Law, Simulation Modeling and Analysis, 5th edition, McGraw-Hill, 2015.
"""

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IntArray
from sdmodels.systems.analytic.shannon import IndependentGroup

# The number of histories is usually a multiple of 100, which gives batches of equal size.
_BATCH_COUNT = 25
# A key is a 64-bit integer. Its lowest bits hold the batch, and each bit above says whether a block is down.
_BATCH_BITS = 5
MAX_BLOCKS = 56
# This bounds the memory that is used. A system that visits more states gets no importances.
_MAX_KEYS = 400_000


class StateOccupancy:
    """Adds up the time in each state and batch, from the time `since` on.

    For each set of histories, call `begin_histories`, `enter_states` at each event, and `end_histories`.
    """

    def __init__(self, block_count: int, since: float) -> None:
        self._block_bits = 1 << (_BATCH_BITS + np.arange(block_count))
        self._since = since
        # A sojourn is one stay in a state. These lists hold arrays of their keys and of their durations.
        self._sojourn_keys: list[IntArray] = []
        self._sojourn_times: list[FloatArray] = []
        self._sojourns_since_merge = 0
        self._too_many_states = False
        self.begin_histories(0)

    def begin_histories(self, run_count: int) -> None:
        """Starts new histories, with no block down."""
        self._current_keys = np.arange(run_count) % _BATCH_COUNT
        self._entry_times = np.full(run_count, float(self._since))

    def enter_states(self, runs: IntArray, times: FloatArray, down: BoolArray) -> None:
        """Ends the sojourns of these histories. `down` is their new states, with a row for each block."""
        if self._too_many_states:
            return
        times = np.maximum(times, self._since)
        self._sojourn_keys.append(self._current_keys[runs])
        self._sojourn_times.append(times - self._entry_times[runs])
        self._current_keys[runs] = (self._block_bits @ down) | (runs % _BATCH_COUNT)
        self._entry_times[runs] = times
        self._sojourns_since_merge += len(runs)
        if self._sojourns_since_merge > _MAX_KEYS:
            self._merge_sojourns()

    def end_histories(self, end: float) -> None:
        """Ends the last sojourn of every history."""
        self._sojourn_keys.append(self._current_keys)
        self._sojourn_times.append(end - self._entry_times)
        self._merge_sojourns()

    def _merge_sojourns(self) -> None:
        """Replaces the sojourns with one total for each key."""
        keys, key_of_sojourn = np.unique(np.concatenate(self._sojourn_keys), return_inverse=True)
        times = np.concatenate(self._sojourn_times)
        self._sojourn_keys.clear()
        self._sojourn_times.clear()
        self._sojourns_since_merge = 0
        if len(keys) > _MAX_KEYS:
            self._too_many_states = True
        if not self._too_many_states:
            self._sojourn_keys.append(keys)
            self._sojourn_times.append(np.bincount(key_of_sojourn, weights=times).astype(float))

    def probabilities(self) -> tuple[IndependentGroup, FloatArray] | None:
        """The states that were visited and their probabilities, or None if there are too many.

        The states are given as one group of all the blocks. The probabilities have a row for each state
        and a column for each batch, and each column adds up to 1.
        """
        if self._too_many_states:
            return None
        (keys,) = self._sojourn_keys
        (times,) = self._sojourn_times
        batches = keys % 2**_BATCH_BITS
        states, state_of_key = np.unique(keys - batches, return_inverse=True)
        block_count = len(self._block_bits)
        if len(states) * block_count > _MAX_KEYS:
            return None

        time_in_state = np.zeros((len(states), _BATCH_COUNT))
        time_in_state[state_of_key, batches] = times
        blocks_down = (states[:, np.newaxis] & self._block_bits) > 0
        group = IndependentGroup(tuple(range(block_count)), blocks_down)
        return group, time_in_state / time_in_state.sum(axis=0)
