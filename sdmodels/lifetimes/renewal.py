"""A part that fails, is repaired to as good as new, fails again, and so on: the renewal equation."""

import math
from functools import cache, lru_cache

import numpy as np
from scipy import fft

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.integrals import gauss, landmarks
from sdmodels.lifetimes.laws import Law

_TOLERANCE = 1e-5  # of the relative change when the cells are halved
_UNSEEN = 1e-20
_FLOOR = 1e-6  # values below this share of a grid's largest are not held to the tolerance
_FEWEST_CELLS, _MOST_CELLS = 2**9, 2**17
_BAND = 4  # each grid serves the last three quarters of its span, so early times get finer cells
_BETWEEN = np.linspace(1 / _BAND, 1, 25)
_CUBIC = np.linalg.inv(np.vander([0, 1, 2, 3]))
_landmarks = lru_cache(maxsize=16)(landmarks)


class Renewal:
    """Solves w = f + v∗f and v = w∗g, for a part that is new at time zero.

    f and g are the densities of the life and the repair; w and v are the failure and repair frequencies.
    Each of a ladder of grids is made when first needed, and refined until its values at `times` settle.
    """

    def __init__(self, life: Law, repair: Law, times: FloatArray) -> None:
        self._life, self._repair = life, repair
        self._times = times[times > 0]
        self._end, soonest = self._times.max(), min(self._times.min(), float(life.age_at(np.array(0.7))))
        self._last_band = math.ceil(math.log(self._end / soonest, _BAND)) + 4
        self._grids: dict[int, FloatArray] = {}
        self.error = 0.0  # relative, at those of `times` that the grids so far cover

    def _bands(self, times: FloatArray) -> FloatArray:
        bands = np.log2(self._end / np.maximum(times, 1e-200)) // math.log2(_BAND)
        return np.asarray(np.minimum(bands, self._last_band))

    def _begun(self, times: FloatArray) -> FloatArray:
        """Zero where a failure is so unlikely that the grid holds only round-off, and otherwise one."""
        return np.asarray(self._life.cumulative_hazard(times) > _UNSEEN, float)

    def at(self, times: FloatArray) -> FloatArray:
        """Four rows: availability, unavailability, failure frequency and repair frequency."""
        bands, found = self._bands(times), np.empty((4, len(times)))
        with np.errstate(over="ignore", invalid="ignore"):
            for band in map(int, np.unique(bands)):
                if band not in self._grids:
                    self._grids[band] = self._refined(band)
                chosen = bands == band
                found[:, chosen] = _read(self._grids[band], times[chosen] / (self._end / _BAND**band))
            up, down, failures, repairs = np.maximum(found, 0) * self._begun(times)
            # The first life is known exactly, and is kept off the grid.
            first = self._life.reliability(times)
            up, failures = up + first, failures + np.where(first > 0, first * self._life.hazard(times), 0)
        # The smaller of the two chances is the one that has its digits.
        return np.array(
            [np.where(down < 0.5, 1 - down, up), np.where(down < 0.5, down, 1 - up), failures, repairs]
        )

    def _refined(self, band: int) -> FloatArray:
        span, cells = self._end / _BAND**band, _FEWEST_CELLS
        asked = self._times[(self._bands(self._times) == band) & (self._begun(self._times) > 0)]
        places = np.concatenate([asked / span, _BETWEEN])
        first = np.zeros((4, len(asked)))
        first[0], first[2] = self._life.reliability(asked), np.nan_to_num(self._life.density(asked))
        # Between the times asked for, values serve only integrals, to which early bands add little.
        slack = max(1, self._times.min() / span)
        parts = self._cells(span, cells)
        halved = _coarser(parts)
        coarse, fine = _grid(halved), _grid(parts)
        before = _read(_extrapolated(_grid(_coarser(halved)), coarse), places)
        while True:
            now = _read(grid := _extrapolated(coarse, fine), places)
            change, size = np.abs(now - before), np.abs(now) + 1e-300
            floor = _FLOOR * np.abs(grid).max(axis=1, keepdims=True)
            error = (change[:, : len(asked)] / (size[:, : len(asked)] + first + floor)).max(initial=0)
            overall = (change[1::2].sum(axis=1) / size[1::2].sum(axis=1)).max() / slack
            if max(error, overall * float(self._begun(np.array(span)))) < _TOLERANCE or cells == _MOST_CELLS:
                self.error = max(self.error, float(error))
                return grid
            cells *= 2
            before, coarse, fine = now, fine, _grid(self._cells(span, cells))

    def _cells(self, span: float, cells: int) -> FloatArray:
        return np.array([_cells_of(law, span, cells) for law in (self._life, self._repair)])


@lru_cache(maxsize=16)  # blocks often share their law of repair
def _cells_of(law: Law, span: float, cells: int) -> FloatArray:
    """Four rows with a column for each cell.

    They are the chance of ending in it, the integral of the chance of having ended, and that of R, shared
    between the cell's near and far edge.
    """
    step, count = span / cells, cells + 4  # even the coarsest grid needs one cell beyond its span
    edges, marks = step * np.arange(count + 1, dtype=np.float64), _landmarks(law)
    cuts = np.sort(np.concatenate([edges, marks[marks < edges[-1]]]))
    nodes, weights = gauss(cuts[:-1], cuts[1:], 4)
    owners = np.searchsorted(edges, cuts[:-1], side="right") - 1
    hazard, so_far = law.cumulative_hazard(nodes), np.minimum(law.cumulative_hazard(edges), 1000)
    left = np.exp(-hazard) * weights
    far = left * (nodes / step - owners[:, np.newaxis])
    integrals = (
        np.bincount(owners, part @ np.ones(4), count)
        for part in (-np.expm1(-hazard) * weights, left - far, far)
    )
    return np.array([np.exp(-so_far[:-1]) * -np.expm1(so_far[:-1] - so_far[1:]), *integrals])


def _coarser(parts: FloatArray) -> FloatArray:
    one, other = parts[..., ::2], parts[..., 1::2]
    found, shared = one + other, (one[:, 3] + other[:, 2]) / 2
    found[:, 2], found[:, 3] = one[:, 2] + shared, other[:, 3] + shared
    return found


def _extrapolated(coarse: FloatArray, fine: FloatArray) -> FloatArray:
    """Richardson's step: most of the error falls with the square of the cells' width."""
    return (4 * fine[:, ::2][:, : coarse.shape[1]] - coarse) / 3


def _read(grid: FloatArray, shares: FloatArray) -> FloatArray:
    """At these shares of its span, by a cubic through the four nearest nodes."""
    places = shares * (grid.shape[1] - 1)
    starts = np.minimum(np.maximum(places.astype(np.int64) - 1, 0), grid.shape[1] - 4)
    weights = np.vander(places - starts, 4) @ _CUBIC
    return np.asarray(np.einsum("rtk,tk->rt", grid[:, starts[:, np.newaxis] + np.arange(4)], weights))


@cache
def _damping(cells: int) -> FloatArray:
    """Terms that wrap round a transform of four times the cells are cut to 1e-12 by it."""
    return np.asarray(1e-3 ** (np.arange(cells + 1) / cells))


def _grid(parts: FloatArray) -> FloatArray:
    """The four rows of `Renewal.at`, less the first life, at the edges of the cells."""
    cells = 2 ** (parts.shape[2].bit_length() - 1)
    first, (ended, near, far) = parts[0, 0, : cells + 1], parts[:, 1:, : cells + 1].transpose(1, 0, 2)
    step, damping = ended[0, 0] + near[0, 0] + far[0, 0], _damping(cells)
    # The chance that a spell begun anywhere in one cell ends k cells on. It keeps the law's mean, so a
    # repair far shorter than a cell is still right.
    lasting = near + far
    delays = np.where(ended < step / 2, ended - _before(ended, 0), _before(lasting, step) - lasting) / step
    arrivals, life, repair = fft.rfft(np.array([first, *delays]) * damping, 4 * cells)
    repairs = arrivals * repair / (1 - life * repair)
    counts = fft.irfft(np.array([repairs, repairs * life]))[:, : cells + 1] / damping
    counts = np.array([counts[0], counts[1] + first, counts[1]])
    rates = (counts + _before(counts, counts[:, :1])) / (2 * step)
    # The chance of being up follows from the repairs and R of the life, and that of being down likewise.
    size = fft.next_fast_len(2 * cells + 1, real=True)
    entering, staying = fft.rfft(np.array([rates[:2], near + _before(far, 0)]), size)
    chances = fft.irfft(entering * staying, size)[:, : cells + 1] - rates[:2, :1] * near
    return np.array([*chances, rates[2], rates[0]])


def _before(rows: FloatArray, start: FloatArray | float) -> FloatArray:
    found = np.empty_like(rows)
    found[:, :1], found[:, 1:] = start, rows[:, :-1]
    return found
