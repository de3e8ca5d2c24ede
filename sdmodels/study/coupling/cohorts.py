"""Chooses how finely to follow the ages of renewed parts, by measuring the error on the study's own runs.

`follow` repeats the coupling's recurrence in NumPy, so that many chains can be tried without compiling.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.laws import LAWS

Chain = tuple[int, ...]  # for each cohort but the first and last: the steps between its handovers

LEAST_WEAR = 1e-4  # a part that does not age has its hazard averaged over this share of a step
LARGEST_HAZARD = 1e30
TOLERANCE = 0.001  # on the failures so far, as a share of those at the end
_AGE_TOLERANCE = 0.01
_RARE = 0.02  # with fewer renewals than this in any step, the step's length hardly matters


@dataclass(frozen=True)
class ComponentDrivers:
    """What drives a component in a few runs. Each array has a row per step and a column per run."""

    law: str
    life: Mapping[str, FloatArray]
    dt: FloatArray
    usage: FloatArray
    renewing: FloatArray  # the share of failures that renew
    gain: FloatArray  # of age in the step
    kept: FloatArray  # the share of age that restoration leaves
    initial_age: FloatArray  # one per run

    def _resampled(
        self, level: Callable[[FloatArray], FloatArray], factor: float, kept: FloatArray
    ) -> "ComponentDrivers":
        life = {key: level(values) for key, values in self.life.items()}
        dt, gain = level(self.dt) * factor, level(self.gain) * factor
        return replace(
            self,
            life=life,
            usage=level(self.usage),
            renewing=level(self.renewing),
            kept=kept,
            dt=dt,
            gain=gain,
        )

    @property
    def steady(self) -> FloatArray:
        """The share of age removed in each step by restoration that also acts in a step beside it."""
        removed = np.pad(1 - self.kept, ((1, 1), (0, 0)))
        return np.asarray(np.minimum(removed[1:-1], np.maximum(removed[:-2], removed[2:])))

    def halved(self, spread: bool = False) -> "ComponentDrivers":
        """Restoration acts at the end of the second half. With `spread`, the steady part acts in both."""
        kept = np.repeat(self.kept, 2, axis=0)
        kept[::2] = 1
        if spread:
            kept[::2] -= self.steady / 2
            kept[1::2] += self.steady / 2
        return self._resampled(lambda values: np.repeat(values, 2, axis=0), 0.5, kept)

    def coarsened(self, stride: int) -> "ComponentDrivers":
        def blocks(values: FloatArray) -> FloatArray:
            return values[: len(values) // stride * stride].reshape(-1, stride, values.shape[1])

        return self._resampled(
            lambda values: blocks(values).mean(axis=1), stride, blocks(self.kept).prod(axis=1)
        )


@dataclass(frozen=True)
class CohortProjection:
    failures: FloatArray  # in each step
    mean_age: FloatArray


def graded(steps: int, first: int, per_doubling: int) -> Chain:
    """Periods that start at `first` and double as the time since fitting does, until they span the run."""
    chain: list[int] = []
    period, spanned = first, 0
    while spanned + period < steps:
        chain.append(period)
        spanned += period
        period *= 2 if spanned >= 2 * period * per_doubling else 1
    return tuple(chain)


def ladder(steps: int) -> Iterator[Chain]:
    """Ever finer chains, up to one cohort for each step."""
    first, per_doubling = max(steps, 1), 4
    while per_doubling < max(steps, 8):
        yield graded(steps, first, per_doubling)
        first, per_doubling = (-(-first // 2), per_doubling) if first > 1 else (1, per_doubling * 2)


def follow(histories: ComponentDrivers, chain: Chain) -> CohortProjection:
    steps, runs = histories.dt.shape
    chance, age = np.zeros((2, len(chain) + 2, runs))
    chance[0], age[0] = 1, histories.initial_age
    periods = np.array(chain, dtype=int)[:, np.newaxis]
    spans = np.maximum(histories.gain, histories.dt * LEAST_WEAR)
    exposures = histories.usage * histories.dt / spans
    course = CohortProjection(np.empty((steps, runs)), np.empty((steps, runs)))
    for step in range(steps):
        hazard_at = LAWS[histories.law](
            **{key: values[step] for key, values in histories.life.items()}
        ).cumulative_hazard
        renewing, gain, kept = histories.renewing[step], histories.gain[step], histories.kept[step]
        hazard = np.minimum(exposures[step] * (hazard_at(age + spans[step]) - hazard_at(age)), LARGEST_HAZARD)
        y = renewing * hazard
        series = (y / 6 + 0.5) * y + 1
        failures = chance * hazard * series / (y * series + 1)
        course.failures[step], course.mean_age[step] = failures.sum(axis=0), (chance * age).sum(axis=0)

        chance, age = np.maximum(chance - renewing * failures, 0), (age + gain) * kept
        leaving = chance[1:-1] * (step % periods == 0)
        arriving = np.vstack([renewing * course.failures[step], leaving])
        chance[1:-1] -= leaving
        chance[1:] += arriving
        age[1:] += (
            (np.vstack([gain / 2 * kept, age[1:-1]]) - age[1:]) * arriving / np.maximum(chance[1:], 1e-100)
        )
        np.maximum(age, 0, out=age)
    newborn = LAWS[histories.law](**histories.life).cumulative_hazard(spans / 2)
    return replace(
        course, failures=course.failures * np.exp(np.minimum(histories.renewing * exposures * newborn, 20))
    )


def _departure(course: CohortProjection, reference: CohortProjection) -> float:
    gap = np.abs(np.cumsum(course.failures - reference.failures, axis=0)).max(axis=0)
    return float((gap / np.maximum(reference.failures.sum(axis=0), 1e-12)).max())


def _age_departure(course: CohortProjection, reference: CohortProjection) -> float:
    return float(np.abs(course.mean_age - reference.mean_age).max() / max(reference.mean_age.max(), 1e-12))


def choose_chain(histories: ComponentDrivers, age_matters: bool) -> tuple[Chain, float]:
    """The coarsest chain that is close to a much finer one, and the error that the step's length leaves."""
    stride = 2 ** max(0, (len(histories.dt) // 1024).bit_length() - 1)
    while True:
        # A run of very many steps is judged on fewer, longer ones, if its renewals are rare enough.
        coarse = histories.coarsened(stride)
        chains = list(ladder(len(coarse.dt)))
        course = cache(lambda chain, coarse=coarse: follow(coarse, chain))
        fine = graded(len(coarse.dt), 1, 8)
        frequent = (course(fine).failures * coarse.renewing).max() > _RARE
        if stride == 1 or not frequent:
            break
        stride //= 2
    for level, chain in enumerate(chains):
        reference = course(max(fine, chains[min(level + 2, len(chains) - 1)], key=len))
        close = _departure(course(chain), reference) <= TOLERANCE
        if close and not (age_matters and _age_departure(course(chain), reference) > _AGE_TOLERANCE):
            break
    return tuple(period * stride for period in chain), _step_error(
        coarse, chain, course(chain)
    ) if frequent else 0


def _step_error(histories: ComponentDrivers, chain: Chain, course: CohortProjection) -> float:
    # Doubled periods keep the cohorts as they were, but cohorts of one step must split.
    finer = tuple(one for period in chain for one in ((1, 1) if period == 1 else (2 * period,)))
    total, better = course.failures.sum(axis=0), follow(histories.halved(), finer).failures.sum(axis=0)
    # Halving removes about three quarters of the error.
    return float((np.abs(total - better) / np.maximum(better, 1e-12)).max() * 4 / 3)


def restoration_error(histories: ComponentDrivers) -> float:
    """A restoration that goes on all the time still acts only once a step. This is the error of that."""
    if not histories.steady.any():
        return 0
    chain = (
        graded(2 * len(histories.dt), max(len(histories.dt) // 16, 1), 4) if histories.renewing.any() else ()
    )
    total, better = (follow(histories.halved(spread), chain).failures.sum(axis=0) for spread in (False, True))
    # Halving removes about half of the error.
    return float((2 * np.abs(total - better) / np.maximum(2 * better - total, 1e-12)).max())
