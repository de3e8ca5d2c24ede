"""Quadrature of curves that change on many scales of time at once.

There is one rule, composite Gauss-Legendre, in `panel_integrals`. `running_integral` applies it on panels
that the caller knows to be smooth, and `adaptive_integrals` halves the panels until the result settles.

References
----------
Davis and Rabinowitz, Methods of Numerical Integration, 2nd edition, Academic Press, 1984.
"""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from sdmodels.arrays import FloatArray, IndexArray

if TYPE_CHECKING:
    from sdmodels.lifetimes.laws import Law

Curve = Callable[[FloatArray], FloatArray]

# Cumulative hazards, from next to no failures to next to no survivors, and closer where most parts fail.
_LANDMARK_HAZARDS = np.concatenate([np.geomspace(1e-14, 0.05, 26), np.geomspace(0.1, 45, 22)])
_ORDER = 8  # nodes in a panel
# Halving stops at either limit, and the error that is returned then shows that it was cut short.
_MOST_HALVINGS = 40
_MOST_PANELS = 1000
_LEAST_INTEGRAL = 1e-300  # keeps the relative error of an integral of zero defined

_legendre = cache(np.polynomial.legendre.leggauss)


def landmarks(law: "Law") -> FloatArray:
    """Ages between which the law is smooth. The last is an age that no part reaches."""
    ages = law.age_at(_LANDMARK_HAZARDS)
    return np.unique(ages[np.isfinite(ages)])


def gauss(starts: FloatArray, ends: FloatArray, order: int) -> tuple[FloatArray, FloatArray]:
    """Gauss-Legendre nodes and weights, with a row for each panel."""
    nodes, weights = _legendre(order)
    half_widths = (ends - starts)[:, np.newaxis] / 2
    return starts[:, np.newaxis] + half_widths * (1 + nodes), half_widths * weights


def panel_integrals(curve: Curve, starts: FloatArray, ends: FloatArray, order: int = _ORDER) -> FloatArray:
    """The integral over each panel, Σ weight·curve(node). It is exact up to the degree 2·order - 1.

    `curve` is called once, with a row of nodes for each panel. It may put axes of its own in front, for
    several curves at once, and the result keeps them.
    """
    nodes, weights = gauss(starts, ends, order)
    return np.asarray((curve(nodes) * weights).sum(axis=-1))


def _panel_edges(ends: FloatArray, breakpoints: FloatArray) -> FloatArray:
    return np.unique(np.concatenate([[0], ends.ravel(), breakpoints[breakpoints < ends.max()]]))


def running_integral(
    curve: Curve, ends: FloatArray, breakpoints: FloatArray, order: int = _ORDER
) -> FloatArray:
    """The integral from zero to each of `ends`, of a curve that is smooth between `breakpoints`."""
    edges = _panel_edges(ends, breakpoints)
    panels = panel_integrals(curve, edges[:-1], edges[1:], order)
    totals = np.concatenate([[0], np.cumsum(panels)])
    return np.asarray(totals[np.searchsorted(edges, ends)])


def adaptive_integrals(
    curves: Curve, ends: FloatArray, breakpoints: FloatArray, tolerance: float
) -> tuple[FloatArray, float]:
    """Integrals from zero to each of the rising `ends`, and the worst relative error among them.

    A panel's error is taken as the change in its integral when it is halved. It is halved again while that
    exceeds `tolerance` times the integral up to the next of `ends`.

    Parameters
    ----------
    curves : gives a row of values, none negative, for each curve. It is called with many times at once, since
        one call may cost far more than one value.
    breakpoints : times at which the curves may bend sharply.
    """

    def at_nodes(nodes: FloatArray) -> FloatArray:
        return curves(nodes.ravel()).reshape(-1, *nodes.shape)

    def sum_to_ends(panels: FloatArray, next_end: IndexArray) -> FloatArray:
        return np.cumsum([np.bincount(next_end, row, len(ends)) for row in panels], axis=1)

    edges = _panel_edges(ends, breakpoints)
    starts = edges[:-1]
    stops = edges[1:]
    coarse = panel_integrals(at_nodes, starts, stops)
    totals = np.zeros((len(coarse), len(ends)))
    errors = np.zeros_like(totals)
    for halvings_left in reversed(range(_MOST_HALVINGS)):
        middles = (starts + stops) / 2
        next_end = np.searchsorted(ends, stops)
        halves = panel_integrals(
            at_nodes, np.concatenate([starts, middles]), np.concatenate([middles, stops])
        )
        fine = halves.reshape(len(coarse), 2, -1).sum(axis=1)
        change = np.abs(fine - coarse)
        estimates = totals + sum_to_ends(fine, next_end)
        unsettled = (change > tolerance * estimates[:, next_end]).any(axis=0)
        if not halvings_left or unsettled.sum() > _MOST_PANELS:
            unsettled[:] = False
        totals += sum_to_ends(fine * ~unsettled, next_end)
        errors += sum_to_ends(change * ~unsettled, next_end)
        if not unsettled.any():
            break
        starts = np.concatenate([starts[unsettled], middles[unsettled]])
        stops = np.concatenate([middles[unsettled], stops[unsettled]])
        coarse = halves[:, np.tile(unsettled, 2)]
    return totals, float((errors / np.maximum(totals, _LEAST_INTEGRAL)).max())
