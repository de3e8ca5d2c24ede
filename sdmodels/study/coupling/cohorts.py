"""The expected failures of a repairable component, from a renewal equation discretised over age cohorts.

This is the recurrence of expected mode, in NumPy. `expected` writes the same recurrence as model equations.
Having it here too lets `chains` try many sets of cohorts without compiling a model for each.

The failure model
-----------------
A part has a cumulative hazard H and a virtual age a. In a step of length dt:

- It gains the age g = wear·dt (accelerated ageing).
- It is exposed to the hazard x = usage·dt·(H(a + g) - H(a)) / g (proportional hazards).
- A failure renews it with probability r. Otherwise it gets a minimal repair, which leaves its age as it is
  (Barlow and Hunter). This mix is the imperfect repair of Brown and Proschan.
- Restoration then leaves the share k = 1 - restoration·dt of its whole age, as in Kijima's model II.

The discretisation
------------------
After a renewal the age of the part in service is random. Its distribution is held as cohorts, each with a
probability p and a mean age a. For each cohort, one step is

    f = p·(1 - exp(-r·x)) / r        the expected failures
    p <- p - r·f
    a <- (a + g)·k

Failed parts are replaced by new ones. They fail in mid-step on average, so the probability r·Σf enters the
youngest cohort at the age k·g/2. A new part can fail again before the step ends. With x0 its hazard over half
a step, the step's failures are therefore exp(r·x0)·Σf. Both exponentials are cut off after their cubic terms.

An exact scheme would start a cohort in every step. Ours saves work by merging cohorts of similar age: see
`Chain`. The merging and the factor exp(r·x0) are our own.

References
----------
Barlow and Hunter, Optimum preventive maintenance policies, Operations Research 8(1), 1960.
Brown and Proschan, Imperfect repair, Journal of Applied Probability 20, 1983.
Kijima, Some results for repairable systems with general repair, Journal of Applied Probability 26(1), 1989.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sdmodels.arrays import FloatArray, IntArray
from sdmodels.lifetimes.laws import LAWS

# The first cohort holds the original part. Replacement parts enter the second. From there on, each cohort
# hands its content to the next at a fixed period, and the last keeps all that it receives. A chain lists
# those periods, in steps, so there are two more cohorts than periods.
Chain = tuple[int, ...]
NEVER = 0  # stands for the period of the last cohort, which hands nothing over

# The hazard x is 0/0 for a part that does not age, so g is taken as at least this share of a step.
MIN_WEAR = 1e-4
# A larger hazard in one step means certain failure just the same, and its cube could overflow.
MAX_STEP_HAZARD = 1e30
# The cap on r·x0, so that the factor for repeats stays finite when the step is far too long for the life.
MAX_REPEAT_EXPONENT = 20
# Merging ages divides by a cohort's probability, and an empty cohort must not give 0/0.
MIN_PROBABILITY = 1e-100


@dataclass(frozen=True)
class ComponentDrivers:
    """The inputs of the recurrence in a few runs. Each array has a row per step and a column per run."""

    law: str
    life: Mapping[str, FloatArray]  # the law's parameters, by name
    dt: FloatArray
    usage: FloatArray
    renewing_share: FloatArray  # r
    age_gain: FloatArray  # g
    age_retained: FloatArray  # k
    initial_age: FloatArray  # one value per run
    population_numbers: Mapping[str, FloatArray]  # those of count, additions, at_age and limit that it has

    @property
    def steps(self) -> int:
        return len(self.dt)

    @property
    def steady_restoration(self) -> FloatArray:
        """The share of age that each step removes by continuous restoration, as opposed to a pulse.

        Restoration counts as continuous to the extent that it also acts in the step before or after.
        """
        removed = np.pad(1 - self.age_retained, ((1, 1), (0, 0)))
        removed_in_neighbour = np.maximum(removed[:-2], removed[2:])
        return np.asarray(np.minimum(removed[1:-1], removed_in_neighbour))

    def with_halved_steps(self, spread_restoration: bool = False) -> "ComponentDrivers":
        """The same runs with each step cut in two.

        Restoration acts at the end of the second half. With `spread_restoration`, its steady part is shared
        equally between the halves.
        """
        age_retained = np.repeat(self.age_retained, 2, axis=0)
        age_retained[::2] = 1
        if spread_restoration:
            age_retained[::2] -= self.steady_restoration / 2
            age_retained[1::2] += self.steady_restoration / 2
        return self._resampled(lambda values: np.repeat(values, 2, axis=0), 0.5, age_retained)

    def with_merged_steps(self, stride: int) -> "ComponentDrivers":
        """The same runs with every `stride` steps merged into one. Steps left over at the end are dropped."""

        def grouped(values: FloatArray) -> FloatArray:
            whole_steps = len(values) // stride * stride
            return values[:whole_steps].reshape(-1, stride, values.shape[1])

        age_retained = grouped(self.age_retained).prod(axis=1)
        return self._resampled(lambda values: grouped(values).mean(axis=1), stride, age_retained)

    def _resampled(
        self, resample: Callable[[FloatArray], FloatArray], step_ratio: float, age_retained: FloatArray
    ) -> "ComponentDrivers":
        """The drivers on steps that are `step_ratio` times as long."""
        return replace(
            self,
            life={key: resample(values) for key, values in self.life.items()},
            population_numbers={key: resample(values) for key, values in self.population_numbers.items()},
            dt=resample(self.dt) * step_ratio,
            usage=resample(self.usage),
            renewing_share=resample(self.renewing_share),
            age_gain=resample(self.age_gain) * step_ratio,
            age_retained=age_retained,
        )


@dataclass(frozen=True)
class CohortProjection:
    """The result of the recurrence. Each array has a row per step and a column per run."""

    failures: FloatArray  # expected, of all classes, within the step
    mean_age: FloatArray  # of the part in service, at the start of the step


def project(drivers: ComponentDrivers, chain: Chain) -> CohortProjection:
    """Runs the recurrence in this module's docstring, with the cohorts that `chain` defines."""
    (projection,) = project_each(drivers, [chain])
    return projection


def project_each(drivers: ComponentDrivers, chains: Sequence[Chain]) -> list[CohortProjection]:
    """`project` for several chains, in one pass. Short chains add little to the time that a step takes."""
    law = LAWS[drivers.law]
    steps, runs = drivers.dt.shape
    age_span = np.maximum(drivers.age_gain, drivers.dt * MIN_WEAR)
    exposure = drivers.usage * drivers.dt / age_span
    new_part_age = drivers.age_gain / 2 * drivers.age_retained

    # A row per cohort, chain after chain. At the start, the original part is in service for certain.
    periods = np.array([period for chain in chains for period in (NEVER, *chain, NEVER)])[:, np.newaxis]
    hands_over = periods != NEVER
    periods[~hands_over] = 1
    originals = np.cumsum([0, *(len(chain) + 2 for chain in chains[:-1])])
    youngest = originals + 1
    probability = np.zeros((len(periods), runs))
    age = np.zeros((len(periods), runs))
    probability[originals] = 1
    age[originals] = drivers.initial_age

    failures = np.empty((steps, len(chains), runs))
    mean_age = np.empty((steps, len(chains), runs))
    life_is_constant = all((values == values[0]).all() for values in drivers.life.values())
    for step in range(steps):
        if step == 0 or not life_is_constant:
            parameters = {key: values[step] for key, values in drivers.life.items()}
            cumulative_hazard = law(**parameters).cumulative_hazard
        renewing_share = drivers.renewing_share[step]

        hazard = exposure[step] * (cumulative_hazard(age + age_span[step]) - cumulative_hazard(age))
        cohort_failures = _expected_failures(probability, np.minimum(hazard, MAX_STEP_HAZARD), renewing_share)
        failures[step] = np.add.reduceat(cohort_failures, originals)
        mean_age[step] = np.add.reduceat(probability * age, originals)

        probability = np.maximum(probability - renewing_share * cohort_failures, 0)
        age = (age + drivers.age_gain[step]) * drivers.age_retained[step]
        leaving = probability * (hands_over & (step % periods == 0))
        _hand_over(probability, age, leaving, youngest, renewing_share * failures[step], new_part_age[step])

    new_part_hazard = law(**drivers.life).cumulative_hazard(age_span / 2)
    y = np.minimum(drivers.renewing_share * exposure * new_part_hazard, MAX_REPEAT_EXPONENT)
    repeats = y * _series(y) + 1
    return [
        CohortProjection(failures=failures[:, position] * repeats, mean_age=mean_age[:, position])
        for position in range(len(chains))
    ]


def _expected_failures(probability: FloatArray, hazard: FloatArray, renewing_share: FloatArray) -> FloatArray:
    """f = p·(1 - exp(-r·x)) / r, in a form that also holds at r = 0.

    With y = r·x and s = (exp(y) - 1) / y, it is f = p·x·s / (y·s + 1). Three terms of the series for s are
    used. However large y is, the renewals r·f then stay below p.
    """
    y = renewing_share * hazard
    series = _series(y)
    return probability * hazard * series / (y * series + 1)


def _series(y: FloatArray) -> FloatArray:
    """Three terms of (exp(y) - 1) / y."""
    return (y / 6 + 0.5) * y + 1


def _hand_over(
    probability: FloatArray,
    age: FloatArray,
    leaving: FloatArray,
    youngest: IntArray,
    renewals: FloatArray,
    new_part_age: FloatArray,
) -> None:
    """Moves what is `leaving` each cohort into the next, and the new parts into the `youngest`, in place."""
    probability -= leaving
    # These two have a row for each cohort but the first.
    arriving = leaving[:-1]
    arriving_age = age[:-1].copy()
    rows = youngest - 1
    arriving[rows] = renewals
    arriving_age[rows] = new_part_age
    probability[1:] += arriving
    # The merged age is the mean of the two ages, weighted by their probabilities.
    age[1:] += (arriving_age - age[1:]) * arriving / np.maximum(probability[1:], MIN_PROBABILITY)
    np.maximum(age, 0, out=age)
