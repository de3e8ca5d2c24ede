"""The alternating renewal process: a part fails, is repaired to as good as new, fails again, and so on.

With the life's density f and reliability R, and the repair time's density g and survival function G, a part
that is new at time zero has

    failure frequency   w = f + v * f        availability     A = R + v * R
    repair frequency    v = w * g            unavailability   U = w * G

where * is convolution over time. The discretisation is our own. Time is cut into equal cells, which turns the
convolutions into products of power series, and the FFT solves those. Richardson extrapolation then removes
most of the error.

References
----------
Cox, Renewal Theory, 1962.
Barlow and Proschan, Statistical Theory of Reliability and Life Testing, 1975.
"""

import math
from functools import cache, lru_cache

import numpy as np
from scipy import fft

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.integrals import gauss, landmarks
from sdmodels.lifetimes.laws import Law

# A grid is fine enough once halving its cells changes the results by less than this share.
_TOLERANCE = 1e-5
# Values below this share of a grid's largest are not held to the tolerance.
_SMALL_VALUE_SHARE = 1e-6
# While the life's cumulative hazard is below this, a grid holds only round-off.
_NEGLIGIBLE_HAZARD = 1e-20
# These keep a divisor above zero, and change no other value.
_TINY_TIME = 1e-200
_TINY_VALUE = 1e-300
# A cumulative hazard is capped here, where exp(-H) is 0 already, so that no difference is inf - inf.
_MAX_HAZARD = 1000

# Powers of two, since cells are halved and merged.
_MIN_CELLS = 2**9
_MAX_CELLS = 2**17
# Cells are merged twice, and even that coarsest grid needs one cell beyond its span.
_EXTRA_CELLS = 4
_GAUSS_ORDER = 4

# Each level's grid spans a quarter of the one before, and serves the last three quarters of its own span.
# Early times so get finer cells.
_SPAN_RATIO = 4
# The last level lies this many below the earliest time of interest, or below the median life if that is less.
_EXTRA_LEVELS = 4
_HAZARD_NEAR_MEDIAN = 0.7
# The shares of its span at which a grid is checked, besides the times asked for.
_CHECKPOINTS = np.linspace(1 / _SPAN_RATIO, 1, 25)

# A series is damped by this factor over its length, and transformed at four times that length. The terms that
# wrap round the transform are so cut to 1e-12.
_DAMPING = 1e-3
_PADDING = 4

# Turns the values at 0, 1, 2 and 3 into the coefficients of the cubic through them.
_CUBIC = np.linalg.inv(np.vander([0, 1, 2, 3]))

# The rows of a grid, and of `Renewal.at`.
_AVAILABILITY, _UNAVAILABILITY, _FAILURES, _REPAIRS = range(4)
# The rows of a law's cell integrals: see `_cell_integrals`.
_PROBABILITY, _ENDED, _NEAR, _FAR = range(4)

_landmarks = lru_cache(maxsize=16)(landmarks)


class Renewal:
    """Solves the renewal equations of one repairable part, from time zero up to the last of `times`.

    The grid of each level is made when it is first needed, and refined until its values at `times` settle.
    `error` is the largest relative change in the last refinement, at the `times` that have a grid so far.
    """

    def __init__(self, life: Law, repair: Law, times: FloatArray) -> None:
        self._life = life
        self._repair = repair
        self._times = times[times > 0]
        self._end = self._times.max()
        earliest = min(self._times.min(), float(life.age_at(np.array(_HAZARD_NEAR_MEDIAN))))
        self._last_level = math.ceil(math.log(self._end / earliest, _SPAN_RATIO)) + _EXTRA_LEVELS
        self._grids: dict[int, FloatArray] = {}
        self.error = 0.0

    def at(self, times: FloatArray) -> FloatArray:
        """Four rows: availability, unavailability, and failures and repairs per unit of time."""
        with np.errstate(over="ignore", invalid="ignore"):
            up, down, failures, repairs = np.maximum(self._from_grids(times), 0) * self._can_fail_by(times)
            # The first life is known exactly, and so is not on the grids.
            reliability = self._life.reliability(times)
            up = up + reliability
            failures = failures + np.where(reliability > 0, reliability * self._life.hazard(times), 0)
        # The smaller of the two probabilities has the more correct digits, so it sets the other.
        mostly_up = down < 0.5
        availability = np.where(mostly_up, 1 - down, up)
        unavailability = np.where(mostly_up, down, 1 - up)
        return np.array([availability, unavailability, failures, repairs])

    def _span(self, level: int) -> float:
        return float(self._end / _SPAN_RATIO**level)

    def _levels(self, times: FloatArray) -> FloatArray:
        """The level whose grid serves each time."""
        levels = np.log2(self._end / np.maximum(times, _TINY_TIME)) // math.log2(_SPAN_RATIO)
        return np.asarray(np.minimum(levels, self._last_level))

    def _can_fail_by(self, times: FloatArray) -> FloatArray:
        """0 where a failure is so unlikely that the grid holds only round-off, and otherwise 1."""
        return np.asarray(self._life.cumulative_hazard(times) > _NEGLIGIBLE_HAZARD, float)

    def _from_grids(self, times: FloatArray) -> FloatArray:
        """The four rows of `at`, less the first life."""
        levels = self._levels(times)
        values = np.empty((4, len(times)))
        for level in map(int, np.unique(levels)):
            if level not in self._grids:
                self._grids[level] = self._refined_grid(level)
            served = levels == level
            values[:, served] = _interpolate(self._grids[level], times[served] / self._span(level))
        return values

    def _refined_grid(self, level: int) -> FloatArray:
        """Halve the cells until two extrapolated grids in a row agree."""
        span = self._span(level)
        times = self._times[(self._levels(self._times) == level) & (self._can_fail_by(self._times) > 0)]
        shares = np.concatenate([times / span, _CHECKPOINTS])
        first_life = np.zeros((4, len(times)))
        first_life[_AVAILABILITY] = self._life.reliability(times)
        first_life[_FAILURES] = np.nan_to_num(self._life.density(times))
        # Between the times asked for, the values serve only integrals, to which the early levels add little.
        slack = max(1, self._times.min() / span)
        can_fail = float(self._can_fail_by(np.array(span)))

        cells = _MIN_CELLS
        integrals = self._integrals(span, cells)
        merged = _merge_cell_pairs(integrals)
        fine = _solve(integrals)
        coarse = _solve(merged)
        coarsest = _solve(_merge_cell_pairs(merged))
        previous = _interpolate(_extrapolate(coarsest, coarse), shares)
        while True:
            grid = _extrapolate(coarse, fine)
            current = _interpolate(grid, shares)
            at_times, overall = _relative_changes(previous, current, grid, first_life)
            if max(at_times, overall / slack * can_fail) < _TOLERANCE or cells == _MAX_CELLS:
                self.error = max(self.error, at_times)
                return grid
            cells *= 2
            previous = current
            coarse = fine
            fine = _solve(self._integrals(span, cells))

    def _integrals(self, span: float, cells: int) -> FloatArray:
        """The cell integrals of the life, and those of the repair."""
        return np.array([_cell_integrals(law, span, cells) for law in (self._life, self._repair)])


def _relative_changes(
    previous: FloatArray, current: FloatArray, grid: FloatArray, first_life: FloatArray
) -> tuple[float, float]:
    """The largest relative change at a time asked for, and that of a row's sum over all points checked.

    The times asked for are the first columns, as many as `first_life` has. The sums are those of the
    unavailability and the repair frequency, which have no part from the first life.
    """
    change = np.abs(current - previous)
    size = np.abs(current) + _TINY_VALUE
    floor = _SMALL_VALUE_SHARE * np.abs(grid).max(axis=1, keepdims=True)
    asked = slice(first_life.shape[1])
    at_times = change[:, asked] / (size[:, asked] + first_life + floor)
    summed = slice(_UNAVAILABILITY, None, _REPAIRS - _UNAVAILABILITY)
    overall = change[summed].sum(axis=1) / size[summed].sum(axis=1)
    return float(at_times.max(initial=0)), float(overall.max())


@lru_cache(maxsize=16)  # blocks often share their law of repair
def _cell_integrals(law: Law, span: float, cells: int) -> FloatArray:
    """Four rows, with a column for each cell. With u rising from 0 to 1 across the cell, they are:

    - the probability that the duration ends in the cell;
    - "ended", the integral of 1 - R over the cell;
    - "near", the integral of R (1 - u);
    - "far", the integral of R u.
    """
    step = span / cells
    count = cells + _EXTRA_CELLS
    edges = step * np.arange(count + 1, dtype=np.float64)
    # A law may change within a small part of one cell, so its own breakpoints cut the cells into panels.
    breakpoints = _landmarks(law)
    cuts = np.sort(np.concatenate([edges, breakpoints[breakpoints < edges[-1]]]))
    nodes, weights = gauss(cuts[:-1], cuts[1:], _GAUSS_ORDER)
    cell_of_panel = np.searchsorted(edges, cuts[:-1], side="right") - 1

    hazard = law.cumulative_hazard(nodes)
    ended = -np.expm1(-hazard) * weights
    surviving = np.exp(-hazard) * weights
    far = surviving * (nodes / step - cell_of_panel[:, np.newaxis])
    near = surviving - far
    integrals = [
        np.bincount(cell_of_panel, terms @ np.ones(_GAUSS_ORDER), count) for terms in (ended, near, far)
    ]

    edge_hazard = np.minimum(law.cumulative_hazard(edges), _MAX_HAZARD)
    probability = np.exp(-edge_hazard[:-1]) * -np.expm1(edge_hazard[:-1] - edge_hazard[1:])
    return np.array([probability, *integrals])


def _merge_cell_pairs(integrals: FloatArray) -> FloatArray:
    """Both laws' cell integrals for cells of twice the width."""
    left = integrals[..., ::2]
    right = integrals[..., 1::2]
    merged = left + right
    # What lay on the edge between the two cells is shared equally by the outer edges.
    middle = (left[:, _FAR] + right[:, _NEAR]) / 2
    merged[:, _NEAR] = left[:, _NEAR] + middle
    merged[:, _FAR] = right[:, _FAR] + middle
    return merged


def _extrapolate(coarse: FloatArray, fine: FloatArray) -> FloatArray:
    """Richardson extrapolation, (4 fine - coarse) / 3: most of the error goes as the square of the width."""
    return (4 * fine[:, ::2][:, : coarse.shape[1]] - coarse) / 3


def _interpolate(grid: FloatArray, shares: FloatArray) -> FloatArray:
    """A grid's rows at these shares of its span, by the cubic through the four nearest edges."""
    positions = shares * (grid.shape[1] - 1)
    starts = np.minimum(np.maximum(positions.astype(np.int64) - 1, 0), grid.shape[1] - 4)
    weights = np.vander(positions - starts, 4) @ _CUBIC
    nearest = grid[:, starts[:, np.newaxis] + np.arange(4)]
    return np.asarray(np.einsum("rtk,tk->rt", nearest, weights))


def _solve(integrals: FloatArray) -> FloatArray:
    """The four rows of `Renewal.at`, less the first life, at the edges of the cells."""
    cells = 2 ** (integrals.shape[2].bit_length() - 1)  # without the extra ones
    first_failures = integrals[0, _PROBABILITY, : cells + 1]
    # Each of these has a row for the life, and one for the repair.
    ended, near, far = integrals[:, _ENDED:, : cells + 1].transpose(1, 0, 2)
    step = ended[0, 0] + near[0, 0] + far[0, 0]

    lags = _lag_probabilities(ended, near + far, step)
    repairs, later_failures = _events_in_cells(first_failures, lags)
    counts = np.array([repairs, later_failures + first_failures, later_failures])
    # The frequency at an edge is the mean over the cells on either side of it.
    frequencies = (counts + _shifted(counts, counts[:, :1])) / (2 * step)
    repair_frequency, _, later_failure_frequency = frequencies

    # A - R = v * R and U = w * G, with the frequencies linear within each cell.
    entering = frequencies[:2]
    size = fft.next_fast_len(2 * cells + 1, real=True)
    entering_transform, staying_transform = fft.rfft(np.array([entering, near + _shifted(far, 0)]), size)
    convolved = fft.irfft(entering_transform * staying_transform, size)[:, : cells + 1]
    up, down = convolved - entering[:, :1] * near  # less the cell before time zero
    return np.array([up, down, later_failure_frequency, repair_frequency])


def _lag_probabilities(ended: FloatArray, surviving: FloatArray, step: float) -> FloatArray:
    """The probability that a duration which begins anywhere in one cell ends k cells later.

    It is the rise in the integral of 1 - R from cell k - 1 to cell k, over the width of a cell. That keeps
    the law's mean, so a repair that is far shorter than a cell is still right. In the upper tail it is taken
    from the fall in the integral of R, which has more correct digits there.
    """
    from_ended = ended - _shifted(ended, 0)
    from_surviving = _shifted(surviving, step) - surviving
    return np.where(ended < step / 2, from_ended, from_surviving) / step


def _events_in_cells(first_failures: FloatArray, lags: FloatArray) -> FloatArray:
    """Two rows: the expected repairs in each cell, and the expected failures after the first.

    With the power series P of the first failures, and L and M of the lags of a life and of a repair, the
    repairs are V = P M / (1 - L M), and the later failures are V L.
    """
    cells = len(first_failures) - 1
    damping = _damping(cells)
    first, life, repair = fft.rfft(np.array([first_failures, *lags]) * damping, _PADDING * cells)
    repairs = first * repair / (1 - life * repair)
    return np.asarray(fft.irfft(np.array([repairs, repairs * life]))[:, : cells + 1] / damping)


@cache
def _damping(cells: int) -> FloatArray:
    return np.asarray(_DAMPING ** (np.arange(cells + 1) / cells))


def _shifted(rows: FloatArray, first: FloatArray | float) -> FloatArray:
    """Each cell gets the value of the cell before it, and the first cell gets `first`."""
    shifted = np.empty_like(rows)
    shifted[:, :1] = first
    shifted[:, 1:] = rows[:, :-1]
    return shifted
