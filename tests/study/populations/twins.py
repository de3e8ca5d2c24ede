"""A population stated once, from which come both a study and the plain simulation that checks it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from plain_population import PlainHistories, PlainPopulation
from scipy import stats
from support import write_model

import sdmodels

OVERHAUL_INTERVAL = 4
# The points of each lookup that is summed over the units: a constant, one with kinks, and one with a step.
LOOKUPS = {
    "Units": [(0, 1), (1e6, 1)],
    "Value": [(0, 1), (2, 1), (11, 0.2), (50, 0), (1e6, 0)],
    "Old Units": [(0, 0), (5.3, 0), (5.301, 1), (1e6, 1)],
}
FLOWS = {"Failures": "Minor Rate + Major Rate", "Renewals": "Major Rate", "Planned": "Planned Rate"}

CUMULATIVE_HAZARDS = {
    "exponential": lambda age, rate: rate * age,
    "weibull": lambda age, shape, scale, location=0: (np.maximum(age - location, 0) / scale) ** shape,
    "exponential-weibull": lambda age, rate, shape, scale: rate * age + (age / scale) ** shape,
    "exponential-weibull-mixture": lambda age, weight, rate, shape, scale: (
        -np.logaddexp(np.log(weight) - rate * age, np.log(1 - weight) - (age / scale) ** shape)
    ),
    "normal": lambda age, mean, sd: stats.norm.logsf(0, mean, sd) - stats.norm.logsf(age, mean, sd),
    "lognormal": lambda age, median, sigma: -stats.lognorm.logsf(age, sigma, scale=median),
    "gamma": lambda age, shape, scale: -stats.gamma.logsf(age, shape, scale=scale),
    "gompertz": lambda age, shape, scale: shape * np.expm1(age / scale),
}


@dataclass(frozen=True, kw_only=True)
class Twin:
    """The fields mean what the keys of a component mean."""

    law: str = "weibull"
    life: Mapping[str, float]
    end: float
    register: Sequence[float] | None = None  # each unit's age, in place of count and initial_age
    count: int | None = None
    initial_age: float = 0
    renewing_share: float = 1
    wear: float = 1
    usage: float = 1
    overhaul_depth: float = 0  # the share of age removed after each OVERHAUL_INTERVAL
    additions: float | None = None
    at_age: float | None = None
    limit: float | None = None
    failures_take_slots: bool = False  # whether the step's failures are taken off the limit

    @property
    def ages(self):
        if self.register is not None:
            return self.register
        return [self.initial_age] * (1 if self.count is None else self.count)

    def plain(self):
        overhaul_times = np.arange(OVERHAUL_INTERVAL, self.end + 1e-9, OVERHAUL_INTERVAL)
        return PlainPopulation(
            cumulative_hazard=lambda age: CUMULATIVE_HAZARDS[self.law](age, **self.life),
            ages=self.ages,
            end=self.end,
            renewing_share=self.renewing_share,
            wear=self.wear,
            usage=self.usage,
            restorations=dict.fromkeys(overhaul_times, self.overhaul_depth) if self.overhaul_depth else {},
            additions=self.additions or 0,
            at_age=self.at_age,
            limit=self.limit,
            failures_take_slots=self.failures_take_slots,
        )

    def settings(self):
        """The values that make a scenario of it, in a study of a twin with the same keys."""
        settings = {
            **{f"fleet.life.{name}": value for name, value in self.life.items()},
            "fleet.count": self.count,
            "fleet.initial_age": self.initial_age if self.register is None else None,
            "fleet.failures.major.share": self.renewing_share,
            "fleet.failures.minor.share": 1 - self.renewing_share,
            "fleet.wear": self.wear,
            "fleet.usage": self.usage,
            "fleet.additions": self.additions,
            "fleet.replace.at_age": self.at_age,
            "Overhaul Depth": self.overhaul_depth,
            "Crew": self.limit,
        }
        return {name: value for name, value in settings.items() if value is not None}

    def component(self, folder, totals):
        component = {
            "life": {"distribution": self.law, **self.life},
            "failures": {
                "minor": {"share": 0, "drives": "Minor Rate"},
                "major": {"share": 1, "drives": "Major Rate", "renews": True},
            },
            "restoration": "Overhaul",
            "count": self.count,
            "additions": self.additions,
            "totals": {name: f"{name} by Age" for name in totals},
        }
        if self.register is not None:
            pd.DataFrame({"Age": self.register}).to_csv(folder / "ages.csv", index=False)
            component["units"] = {"register": folder / "ages.csv", "age": "Age"}
        if self.at_age is not None or self.limit is not None:
            limit = None if self.limit is None else "Limit"
            component["replace"] = _given({"at_age": self.at_age, "limit": limit, "drives": "Planned Rate"})
        return _given(component)


def _given(keys):
    return {key: value for key, value in keys.items() if value is not None}


def study_of(folder, twins, lookups=LOOKUPS, step=0.0625, method="euler", equations=(), **sections):
    """A study with a scenario for each twin, by name. The twins may differ only in their numbers."""
    first = next(iter(twins.values()))
    limit = "MAX(0, Crew - Minor Rate - Major Rate)" if first.failures_take_slots else "Crew"
    pulses = f"PULSE TRAIN({OVERHAUL_INTERVAL} - TIME STEP, TIME STEP, {OVERHAUL_INTERVAL}, FINAL TIME)"
    model = write_model(
        folder,
        *(f"{name} = 0" for name in ("Minor Rate", "Major Rate", "Planned Rate", "Overhaul Depth", "Crew")),
        *(f"{name} = INTEG({rate}, 0)" for name, rate in FLOWS.items()),
        *(f"{name} = 0" for name in lookups),
        *(f"{name} by Age({', '.join(map(str, points))})" for name, points in lookups.items()),
        f"Overhaul = Overhaul Depth / TIME STEP * {pulses}",
        f"Limit = {limit}",
        *equations,
        end=first.end,
        step=step,
        method=method,
    )
    keys = {
        "outputs": dict.fromkeys([*FLOWS, *lookups], "final"),
        "mode": "expected",
        "components": {"fleet": first.component(folder, lookups)},
        "scenarios": {name: {"set": twin.settings()} for name, twin in twins.items()},
    }
    return sdmodels.Study(model, **(keys | sections))


def plain_outputs(population, histories, lookups=LOOKUPS):
    """The study's outputs by the plain simulation, with a row for each history."""
    simulated = PlainHistories(population, histories)
    outputs = {"Failures": simulated.failures, "Renewals": simulated.renewals, "Planned": simulated.planned}
    for name, points in lookups.items():
        outputs[name] = simulated.total(lambda ages, points=points: np.interp(ages, *np.transpose(points)))
    return pd.DataFrame(outputs)


def std_error_of_std(sample, histories):
    """Of the standard deviation s of n histories: sqrt((m4 - s^4) / n) / 2s, from the sample's moments."""
    variance = sample.var(ddof=0)
    fourth_moment = ((sample - sample.mean()) ** 4).mean()
    return np.sqrt(max(fourth_moment - variance**2, 0) / histories / (4 * variance)) if variance else 0
