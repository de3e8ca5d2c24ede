"""A population simulated unit by unit and event by event, written from the manual alone, as a check.

Time is continuous, and there are no cohorts. Each unit has its own age and its own time of failure. The
arrays have a row for each history and a column for each unit, so that many histories advance together.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

# The cumulative hazard is tabulated at these ages, which are 0.1% apart, and inverted by interpolation.
TABLE_AGES = np.concatenate([[0], np.geomspace(1e-12, 1e5, 40_000)])
# It stands in for a wear of 0, so that a unit that does not age fails at the hazard rate of its age.
LEAST_WEAR = 1e-9


@dataclass(frozen=True, kw_only=True)
class PlainPopulation:
    """The fields mean what the keys of a component mean. Time runs from 0 to `end`."""

    cumulative_hazard: Callable[[np.ndarray], np.ndarray]
    ages: Sequence[float]  # of each unit at the start
    end: float
    renewing_share: float = 1  # the other failures get a minimal repair
    wear: float = 1
    usage: float = 1
    restorations: Mapping[float, float] = field(default_factory=dict)  # by time, the share of age removed
    additions: float = 0  # per unit time, evenly spaced, from a random start
    at_age: float | None = None
    limit: float | None = None
    failures_take_slots: bool = False  # whether each failure cancels a slot, as when one crew does both

    def slots(self) -> np.ndarray:
        """The times (k - 1/2)/limit. At each, the oldest unit is replaced if due, or the slot is lost."""
        if not self.limit:
            return np.empty(0)
        return np.arange(0.5, self.limit * self.end - 1e-9) / self.limit


class PlainHistories:
    """Histories of a population, run to its end.

    Attributes
    ----------
    failures, renewals, planned : the counts in each history. Renewals are the failures that renew.
    """

    def __init__(self, population: PlainPopulation, histories: int, seed: int = 1) -> None:
        self.population = population
        self.random = np.random.default_rng(seed)
        self.wear = max(population.wear, LEAST_WEAR)
        with np.errstate(all="ignore"):
            hazards = population.cumulative_hazard(TABLE_AGES)
        self.table_ages = TABLE_AGES[np.isfinite(hazards)]
        self.table_hazards = hazards[np.isfinite(hazards)]

        self.failures = np.zeros(histories)
        self.renewals = np.zeros(histories)
        self.planned = np.zeros(histories)
        self.cancelled_slots = np.zeros(histories)

        self.entry_time = self._entry_times(histories)
        # A unit's age at the time t is age_offset + wear·t.
        self.age_offset = -self.wear * self.entry_time
        self.age_offset[:, : len(population.ages)] = population.ages
        self.failure_time = self._draw_failure_times(self.age_offset, self.entry_time)
        self._run()

    @property
    def units(self) -> np.ndarray:
        """The units at the end of each history."""
        return self.total(np.ones_like)

    def total(self, lookup: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The sum of the lookup over the units' ages, at the end of each history."""
        end = self.population.end
        return np.sum(lookup(self.age_offset + self.wear * end), axis=1, where=self.entry_time <= end)

    def _entry_times(self, histories: int) -> np.ndarray:
        population = self.population
        original = np.zeros((histories, len(population.ages)))
        if not population.additions:
            return original
        numbers = np.arange(np.ceil(population.additions * population.end))
        added = (numbers + self.random.random((histories, 1))) / population.additions
        return np.hstack([original, added])

    def _draw_failure_times(self, age_offset: np.ndarray, now: np.ndarray) -> np.ndarray:
        """Solves usage·(H(age + wear·t) - H(age))/wear = E for the wait t, where E is exponential."""
        age = age_offset + self.wear * now
        with np.errstate(divide="ignore"):
            hazard_to_go = self.random.exponential(size=age.shape) * self.wear / self.population.usage
        hazard = np.interp(age, self.table_ages, self.table_hazards) + hazard_to_go
        failure_age = np.interp(hazard, self.table_hazards, self.table_ages, right=np.inf)
        return now + (failure_age - age) / self.wear

    def _run(self) -> None:
        population = self.population
        slots = set(population.slots())
        self.now = 0.0
        for time in sorted({*slots, *population.restorations, population.end}):
            self._advance_to(time)
            if time in population.restorations:
                self._restore(population.restorations[time])
            if time in slots:
                self._use_slot()

    def _advance_to(self, time: float) -> None:
        """Until then the units are independent. Each pass handles the next event of each unit."""
        history, unit = np.nonzero(self._next_event_times(...) < time)
        while len(history):
            event_time = self._next_event_times((history, unit))
            fails = event_time == self.failure_time[history, unit]
            renews = fails & (self.random.random(len(history)) < self.population.renewing_share)
            np.add.at(self.failures, history[fails], 1)
            np.add.at(self.renewals, history[renews], 1)
            np.add.at(self.planned, history[~fails], 1)

            is_new = renews | ~fails
            age_offset = np.where(is_new, -self.wear * event_time, self.age_offset[history, unit])
            self.age_offset[history, unit] = age_offset
            self.failure_time[history, unit] = self._draw_failure_times(age_offset, event_time)

            has_more = self._next_event_times((history, unit)) < time
            history = history[has_more]
            unit = unit[has_more]
        self.now = time

    def _next_event_times(self, where) -> np.ndarray:
        """A unit's next event is its failure or, if there is no limit, its replacement at `at_age`."""
        population = self.population
        if population.at_age is None or population.limit is not None:
            return self.failure_time[where]
        due_time = np.maximum((population.at_age - self.age_offset[where]) / self.wear, self.now)
        return np.minimum(self.failure_time[where], due_time)

    def _use_slot(self) -> None:
        population = self.population
        # A unit that has yet to enter has a negative age, so it is never due.
        oldest = self.age_offset.argmax(axis=1)
        oldest_age = self.age_offset[np.arange(len(oldest)), oldest] + self.wear * self.now
        is_used = oldest_age >= (population.at_age or 0)
        if population.failures_take_slots:
            is_cancelled = self.cancelled_slots < self.failures
            self.cancelled_slots += is_cancelled
            is_used &= ~is_cancelled
        self.planned += is_used

        replaced = (np.flatnonzero(is_used), oldest[is_used])
        self.age_offset[replaced] = -self.wear * self.now
        self.failure_time[replaced] = self._draw_failure_times(self.age_offset[replaced], self.now)

    def _restore(self, share: float) -> None:
        """The hazard to go has no memory, so a restored unit draws its time of failure afresh."""
        in_service = self.entry_time <= self.now
        self.age_offset[in_service] -= share * (self.age_offset[in_service] + self.wear * self.now)
        self.failure_time[in_service] = self._draw_failure_times(self.age_offset[in_service], self.now)
