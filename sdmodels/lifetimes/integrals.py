"""Integrals of curves that change on many scales of time at once."""

from collections.abc import Callable
from functools import cache

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.laws import Law

Curve = Callable[[FloatArray], FloatArray]

_HAZARDS = np.concatenate([np.geomspace(1e-14, 0.05, 26), np.geomspace(0.1, 45, 22)])
_MOST_ROUNDS, _MOST_PANELS = 40, 1000
_legendre = cache(np.polynomial.legendre.leggauss)


def landmarks(law: Law) -> FloatArray:
    """Ages between which the law is smooth. The last is one that no part reaches."""
    ages = law.age_at(_HAZARDS)
    return np.unique(ages[np.isfinite(ages)])


def gauss(starts: FloatArray, ends: FloatArray, order: int) -> tuple[FloatArray, FloatArray]:
    """Gauss-Legendre nodes and weights, with a row for each panel."""
    nodes, weights = _legendre(order)
    halves = (ends - starts)[:, np.newaxis] / 2
    return starts[:, np.newaxis] + halves * (1 + nodes), halves * weights


def running_integral(curve: Curve, ends: FloatArray, marks: FloatArray, order: int = 8) -> FloatArray:
    """The integral from zero to each of `ends`, of a curve that is smooth between `marks`."""
    edges = np.unique(np.concatenate([[0], ends.ravel(), marks[marks < ends.max()]]))
    nodes, weights = gauss(edges[:-1], edges[1:], order)
    totals = np.concatenate([[0], np.cumsum((curve(nodes) * weights).sum(axis=1))])
    return np.asarray(totals[np.searchsorted(edges, ends)])


def adaptive_integrals(
    curves: Curve, ends: FloatArray, marks: FloatArray, tolerance: float
) -> tuple[FloatArray, float]:
    """Integrals from zero to each of the rising `ends`, and the worst relative error among them.

    `curves` gives a row of values, none negative, for each curve. It is called with many times at once,
    since one call may cost far more than one value.
    """

    def over(starts: FloatArray, stops: FloatArray) -> FloatArray:
        nodes, weights = gauss(starts, stops, 8)
        return np.asarray((curves(nodes.ravel()).reshape(-1, *nodes.shape) * weights).sum(axis=2))

    def up_to_ends(parts: FloatArray, owners: np.ndarray) -> FloatArray:
        return np.cumsum([np.bincount(owners, row, len(ends)) for row in parts], axis=1)

    edges = np.unique(np.concatenate([[0], ends, marks[marks < ends[-1]]]))
    starts, stops = edges[:-1], edges[1:]
    whole = over(starts, stops)
    totals, errors = np.zeros((2, len(whole), len(ends)))
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        middles, owners = (starts + stops) / 2, np.searchsorted(ends, stops)
        halves = over(np.concatenate([starts, middles]), np.concatenate([middles, stops]))
        better = halves.reshape(len(whole), 2, -1).sum(axis=1)
        change = np.abs(better - whole)
        rough = (change > tolerance * (totals + up_to_ends(better, owners))[:, owners]).any(axis=0)
        rough &= bool(rounds_left and rough.sum() <= _MOST_PANELS)
        totals += up_to_ends(better * ~rough, owners)
        errors += up_to_ends(change * ~rough, owners)
        if not rough.any():
            break
        starts = np.concatenate([starts[rough], middles[rough]])
        stops = np.concatenate([middles[rough], stops[rough]])
        whole = halves[:, np.tile(rough, 2)]
    return totals, float((errors / np.maximum(totals, 1e-300)).max())
