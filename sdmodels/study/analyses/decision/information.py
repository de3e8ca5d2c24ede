"""The value of knowing one input exactly. Regression gives the costs to expect once it is known."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations, combinations_with_replacement

import numpy as np

from sdmodels.arrays import FloatArray, IndexArray
from sdmodels.study.uncertainty import Uncertain, split_by_input

Curve = tuple[int, Callable[[FloatArray], FloatArray]]  # its number of coefficients, and how to fit it
_PIECES = 8  # of a broken line
_STAIRS = (32, 128, 512)
_PASSES = 3
_INTERACTING = 5  # the strongest inputs, whose pairs get terms of their own
_BEYOND_NOISE = 2  # standard errors


def evppi_of_each(uncertain: Sequence[Uncertain], cube: FloatArray, extra: FloatArray) -> list[float]:
    """`extra` has a column per strategy: its cost above that of the choice made without knowing more.

    The inputs are independent, so each has a curve of its own, and each takes noise off the others.
    """
    mean = extra.mean(axis=0)
    effects = _main_effects(uncertain, cube, extra)
    return [max(-float((mean + effect).min(axis=1).mean()), 0) + 0.0 for effect in effects]


def without_noise(
    uncertain: Sequence[Uncertain], cube: FloatArray, first: FloatArray, second: FloatArray
) -> FloatArray:
    """Each draw's mean over histories, from two independent estimates of it. Each column is one quantity.

    Noise would pass for doubt about the inputs: it would blur the chance to be cheapest, and add to the
    value of information. So the estimates are regressed on the inputs, and what the regression leaves is
    scaled to the variance that both estimates have in common, which is free of their noise.
    """
    values = (first + second) / 2
    if np.array_equal(first, second):
        return values
    effects = _main_effects(uncertain, cube, values)
    fitted = np.broadcast_to(values.mean(axis=0) + sum(effects), values.shape).copy()
    for column in range(values.shape[1]):
        own = [effect[:, column] for effect in effects if np.ptp(effect[:, column])]
        own = sorted(own, key=lambda effect: -effect.std())[:_INTERACTING]
        if products := [one * other for one, other in combinations(own, 2)]:
            rest = (values - fitted)[:, [column]]
            fitted[:, [column]] += _best_fit([_linear([*products, *own])], rest)
    common = (first - fitted) * (second - fitted)
    variance, error = common.mean(axis=0), common.std(axis=0) / np.sqrt(len(common))
    total = ((values - fitted) ** 2).mean(axis=0)
    share = np.divide(variance, total, np.zeros_like(total), where=variance > _BEYOND_NOISE * error)
    return np.asarray(fitted + np.sqrt(share) * (values - fitted))


def _main_effects(uncertain: Sequence[Uncertain], cube: FloatArray, values: FloatArray) -> list[FloatArray]:
    """What each input alone adds to the mean, by backfitting."""
    mean = values.mean(axis=0)
    curves = [
        list(_curves(one, chances))
        for one, chances in zip(uncertain, split_by_input(uncertain, cube), strict=True)
    ]
    fitted, rest = [np.zeros((1, len(mean)))] * len(curves), values - mean
    for _ in range(_PASSES):
        for position, choices in enumerate(curves):
            own = rest + fitted[position]
            fitted[position] = _best_fit(choices, own)
            rest = own - fitted[position]
    return fitted


def _best_fit(curves: Sequence[Curve], costs: FloatArray) -> FloatArray:
    """For each column, by the Bayesian information criterion. No curve at all is one of the choices."""
    sizes = np.array([0, *(size for size, _ in curves)])[:, np.newaxis]
    fits = np.array([np.zeros_like(costs), *(fit(costs) for _, fit in curves)])
    errors = (((fits - costs) / (np.abs(costs).max() or 1)) ** 2).sum(axis=1)
    best = (len(costs) * np.log(errors + 1e-20) + sizes * np.log(len(costs))).argmin(axis=0)
    return np.asarray(fits[best, :, np.arange(costs.shape[1])].T)


def _curves(one: Uncertain, chances: FloatArray) -> Iterator[Curve]:
    """Lines and stairs for one input, and polynomials for a group."""
    from scipy.special import ndtri

    if one.dimensions > 1:
        scores, columns = list(ndtri(np.clip(chances, 1e-9, 1 - 1e-9)).T), []
        for degree in (1, 2, 3):
            columns += [np.prod(term, axis=0) for term in combinations_with_replacement(scores, degree)]
            yield _linear(columns)
    elif np.ptp(values := next(iter(one.draw(chances).values()))):
        yield _linear([values])
        yield _linear([values, *(np.maximum(chances[:, 0] - knot / _PIECES, 0) for knot in range(_PIECES))])
        yield from ((count, partial(_stairs, np.argsort(chances[:, 0]), count)) for count in _STAIRS)


def _linear(columns: Sequence[FloatArray]) -> Curve:
    basis = np.column_stack([(column - column.mean()) / column.std() for column in columns])
    return len(columns), lambda costs: basis @ np.linalg.lstsq(basis, costs, rcond=1e-9)[0]


def _stairs(order: IndexArray, count: int, costs: FloatArray) -> FloatArray:
    """The mean of each of `count` equal groups of neighbouring draws."""
    fitted = np.empty_like(costs)
    means = costs[order].reshape(count, -1, costs.shape[1]).mean(axis=1)
    fitted[order] = np.repeat(means, len(costs) // count, axis=0)
    return fitted
