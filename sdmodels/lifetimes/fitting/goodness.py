"""Whether the data could have come from a law, allowing for the parameters having been fitted to them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.lifetimes.fitting.estimate import Fit, maximum_likelihood
from sdmodels.lifetimes.laws import Law
from sdmodels.lifetimes.life_data import AgeCounts

SIGNIFICANCE = 0.05
_SAMPLES, _LARGEST_SAMPLE, _FEWEST = 1999, 200, 5
_PER_CELL, _MOST_CELLS = 5, 30


@dataclass(frozen=True)
class Verdict:
    """A figure is NaN where its test is not valid, and `reasons` says why."""

    ks: float
    ks_p: float
    chi_square: float
    chi_square_df: float
    chi_square_p: float
    reasons: tuple[str, ...]

    @property
    def rejects(self) -> bool:
        return self.ks_p < SIGNIFICANCE or self.chi_square_p < SIGNIFICANCE


def judge(fit: Fit) -> Verdict:
    """The tests are of the family, at its likeliest parameters, whichever method gave the fit."""
    figures: list[float] = []
    reasons = []
    for name, test, size in (("Kolmogorov-Smirnov", _kolmogorov_smirnov, 2), ("chi-square", _chi_square, 3)):
        try:
            figures += test(fit if fit.summit else maximum_likelihood(fit.lives, fit.family))
        except InputError as error:
            figures += [math.nan] * size
            reasons.append(f"No {name} test: {error.problems[0].text}")
    ks, ks_p, chi_square, df, p = figures
    return Verdict(ks, ks_p, chi_square, df, p, tuple(reasons))


def rejections(fit: Fit, verdict: Verdict) -> Iterator[str]:
    for name, p in (("Kolmogorov-Smirnov", verdict.ks_p), ("chi-square", verdict.chi_square_p)):
        if p < SIGNIFICANCE:
            exact = fit.lives.terms.exact
            rounded = (
                " Ages that are coarsely rounded can cause this too." if exact.counts.mean() > 1.5 else ""
            )
            yield (
                f"The {name} test rejects {fit.family.name} (p {f'= {p:.2g}' if p > 0.001 else '< 0.001'}). "
                f"Look at the probability plot: the log may mix parts or kinds of failure.{rounded}"
            )
            return


def _distance(shares: FloatArray) -> FloatArray:
    """Between the fitted shares, in rising order along the last axis, and the steps of the sample."""
    size = shares.shape[-1]
    return np.asarray(np.abs(shares - (np.arange(size) + 0.5) / size).max(axis=-1) + 0.5 / size)


def _scaled(distance: FloatArray, size: int) -> FloatArray:
    """Bol'shev's form, whose distribution hardly changes with the size of a large sample."""
    return distance * math.sqrt(size) + 1 / (6 * math.sqrt(size))


@lru_cache(maxsize=256)
def _chance_distances(name: str, size: int, shape: float) -> FloatArray:
    """Lilliefors' method: samples, each measured against its own fit. Of all parameters only gamma's shape
    changes the result.
    """
    random, count = np.random.default_rng(size), (_SAMPLES, size)
    if name in ("normal", "lognormal"):
        z = np.sort(random.normal(size=count))
        return _distance(special.ndtr((z - z.mean(1, keepdims=True)) / z.std(1, keepdims=True)))
    ages = np.sort(random.gamma(shape, size=count)).clip(min=1e-300)
    ages /= ages.mean(1, keepdims=True)
    logs = np.log(ages)
    mean_log = logs.mean(1, keepdims=True)
    if name == "exponential":
        return _distance(-np.expm1(-ages))
    if name == "gamma":
        fitted = (3 + mean_log + np.sqrt((mean_log + 3) ** 2 - 24 * mean_log)) / (-12 * mean_log)
        for _ in range(4):  # Newton's method on ln k - ψ(k) = -mean ln t, in ln k
            miss = np.log(fitted) - special.digamma(fitted) + mean_log
            fitted *= np.exp(-miss / (1 - fitted * special.polygamma(1, fitted)))
        return _distance(special.gammainc(fitted, ages * fitted))
    logs = (logs - mean_log) / logs.std(1, keepdims=True)
    fitted = np.full_like(mean_log, 1.28)
    for _ in range(7):  # Newton's method on the Weibull profile score
        weights = special.softmax(fitted * logs, axis=1)
        first, second = ((weights * power).sum(1, keepdims=True) for power in (logs, logs * logs))
        fitted = np.maximum(fitted + (1 / fitted - first) / (fitted**-2 + second - first**2), fitted / 2)
    return _distance(-np.expm1(-size * special.softmax(fitted * logs, axis=1)))


def _kolmogorov_smirnov(fit: Fit) -> tuple[float, ...]:
    lives, size = fit.lives, fit.lives.failures
    if lives.survivors or lives.has_interval_censoring or lives.has_left_truncation:
        raise InputError("it needs every unit watched from new until a failure at a known age.")
    if size < _FEWEST:
        raise InputError(f"it needs {_FEWEST} failures or more.")
    if len(fit.parameters) > 2:
        raise InputError("it is given for laws of one or two parameters.")
    exact = lives.terms.exact
    shares, steps = 1 - fit.law.reliability(exact.ages), np.cumsum(exact.counts)
    distance = np.maximum(steps / size - shares, shares - (steps - exact.counts) / size).max()
    shape = float(f"{fit.parameters['shape']:.2g}") if fit.family.name == "gamma" else 1.0
    sample = min(size, _LARGEST_SAMPLE)
    chance = _scaled(_chance_distances(fit.family.name, sample, shape), sample)
    return float(distance), (1 + int((chance >= _scaled(distance, size)).sum())) / (_SAMPLES + 1)


def _expected(fit: Fit, law: Law, edges: FloatArray) -> FloatArray:
    """The failures that the law expects by each edge, over the time for which each unit was watched."""
    terms = fit.lives.condensed_terms

    def up_to(tally: AgeCounts) -> FloatArray:
        passed = np.searchsorted(tally.ages, edges)
        spent = np.r_[0, np.cumsum(tally.counts * law.cumulative_hazard(tally.ages))]
        left = np.r_[np.cumsum(tally.counts[::-1])[::-1], 0]
        return np.asarray(spent[passed] + left[passed] * law.cumulative_hazard(edges))

    return up_to(terms.exact) + up_to(terms.right_censored) - up_to(terms.left_truncated)


def _chi_square(fit: Fit) -> tuple[float, ...]:
    """Failures seen against failures expected, in bands of age (after Akritas, 1988, and Hjort, 1990).

    What a change of the parameters could explain is taken out, and a degree of freedom with each.
    """
    lives, size, summit = fit.lives, len(fit.parameters), fit.summit
    assert summit is not None
    if lives.has_interval_censoring:
        raise InputError("it needs the age of every failure.")
    cells = min(lives.failures // _PER_CELL, round(2 * lives.failures**0.4), _MOST_CELLS)
    if cells <= size:
        raise InputError(f"it needs {_PER_CELL} failures for each parameter, and {_PER_CELL} more.")
    if fit.redundant:
        raise InputError("the data cannot tell this law from one Weibull.")
    exact, brief = lives.terms.exact, lives.condensed_terms
    grid = np.union1d(np.r_[brief.exact.ages, brief.right_censored.ages], np.linspace(0, lives.oldest, 500))
    totals = _expected(fit, fit.law, grid)
    edges = np.interp(totals[-1] * np.arange(1, cells) / cells, totals, grid)
    if exact.counts.mean() > 1.5 and len(exact.ages) > 1:
        # Rounded ages stand for a band each, which no edge should split.
        gaps = (exact.ages[1:] + exact.ages[:-1]) / 2
        edges = np.unique(gaps[np.abs(gaps[:, np.newaxis] - edges).argmin(axis=0)])
    edges = np.r_[edges, lives.oldest]
    seen = np.bincount(np.searchsorted(edges, exact.ages), exact.counts, len(edges))
    points = summit.surface.within(
        summit.point + 1e-5 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    )
    laws = [fit.family.make(summit.surface.parameters(point)) for point in points]
    expected, *moved = (np.diff(_expected(fit, law, edges), prepend=0) for law in laws)
    if len(edges) <= size or not expected.min() > 1:
        raise InputError("the failures are at too few different ages.")
    misses = (seen - expected) / np.sqrt(expected)
    effects = (np.subtract(moved[:size], moved[size:]) / np.sqrt(expected)).T
    rest = misses - effects @ np.linalg.lstsq(effects, misses, rcond=None)[0]
    return float(rest @ rest), len(edges) - size, float(special.chdtrc(len(edges) - size, rest @ rest))
