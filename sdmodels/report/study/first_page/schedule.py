"""What to do, and when: the changes that the recommended plan makes to the baseline, in order of time."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

from sdmodels.errors import joined_with_and
from sdmodels.report.numbers import decimals_for, exact
from sdmodels.report.study.first_page.parts import Action
from sdmodels.report.study.first_page.timing import SettingStart, Timing
from sdmodels.report.study.scales import units_of, with_units
from sdmodels.study.analyses.optimise.best_plan import BestPlan
from sdmodels.study.analyses.optimise.goal import DecisionVariable
from sdmodels.study.answers import Answers
from sdmodels.study.labels import input_label
from sdmodels.study.plan import Plan

_TIME_UNITS = ("year", "quarter", "month", "week", "day", "hour", "minute", "second")
# A later year is one of the calendar, and needs no "Year" before it.
_FIRST_CALENDAR_YEAR = 1000
_OPTIMISED_DIGITS = 3


def time_words(plan: Plan, time: float) -> str:
    """Name a time of the run, as in "Year 5" or "2031"."""
    unit = plan.flat.time_units or "Time"
    if unit.lower().removesuffix("s") in _TIME_UNITS:
        unit = unit.capitalize().removesuffix("s")
    if unit == "Year" and time >= _FIRST_CALENDAR_YEAR:
        return f"{time:.6g}"
    return f"{unit} {time:.6g}"


def spoken_units(text: str) -> str:
    """Turn "8 Year" into "8 years", and "5 EUR/Year" into "5 EUR a year"."""
    number, _, units = text.partition(" ")
    if units.lower() in _TIME_UNITS:
        return f"{number} {units.lower()}{'' if number == '1' else 's'}"
    return re.sub(r"^([^/]+)/(?i:year)$", r"\1 a year", text)


def actions(answers: Answers) -> list[Action]:
    """Return the study's own description of the recommended plan, and then its changes to the baseline."""
    recommendation = answers.chosen
    if recommendation is None:
        return []
    case = recommendation.outcome.case
    baseline = answers.plan.cases[0]
    opening = []
    if answers.is_scenario(case.name) and case.description:
        opening.append(Action(what=case.description.strip().removesuffix(".") + "."))
    if case.name == baseline.name:
        return opening or [Action(what=f'Keep to "{case.label}".')]
    files = [Action(what=f"Apply what is in {name}") for name in case.files if name not in baseline.files]
    files += [
        Action(what=f"Leave out what is in {name}") for name in baseline.files if name not in case.files
    ]
    return [*opening, *files, *_Changes(answers).in_order_of_time()]


class _Changes:
    """The constants in which the recommended plan differs from the study's first scenario."""

    def __init__(self, answers: Answers) -> None:
        plan = answers.plan
        self._plan = plan
        self._case = answers.featured.case
        self._first_time = float(answers.featured.series.index[0])
        self._last_time = float(answers.featured.series.index[-1])
        self._timing = Timing(plan.drafts[self._case.variant].flat, self._case.values)
        self._optimised: dict[str, DecisionVariable] = {}
        self._without_effect: set[str] = set()
        self._details: dict[str, list[str]] = {}  # the keys that have an effect only with a yes/no choice
        best_plan = answers.result(BestPlan)
        if best_plan and best_plan.is_new and best_plan.outcome is answers.featured:
            self._read_search(best_plan)

    def _read_search(self, best_plan: BestPlan) -> None:
        variables = self._plan.goal.variables if self._plan.goal else ()
        for position, variable in enumerate(variables):
            self._optimised |= dict.fromkeys(variable.keys, variable)
            if not best_plan.optimum.matters(position):
                self._without_effect.update(variable.keys)
        for step in best_plan.steps:
            details = [key for position in step.details for key in variables[position].keys]
            self._details[variables[step.variable].keys[0]] = details

    def in_order_of_time(self) -> Iterator[Action]:
        """Yield an action for each change that has no time, and then one for each time."""
        starts = {key: self._start(key) for key in self._changed_keys()}
        dates = {key for start in starts.values() if start for key in start.onset.dates}
        dates -= self._dates_of_other_measures(starts.keys())
        details = {key: [] if start else self._details.get(key, []) for key, start in starts.items()}
        said_with_another = dates.union(*details.values())
        listed = [key for key in starts if key not in said_with_another]

        def time_of(key: str) -> float:
            start = starts[key]
            return max(start.onset.time, self._first_time) if start else -math.inf

        for time, keys in groupby(sorted(listed, key=time_of), time_of):
            texts = [self._words(key, starts[key], details[key]) for key in keys]
            if math.isinf(time):
                yield from (Action(what=text) for text in texts)
            else:
                remark = " (after the end of the run, so in no figure here)" if time > self._last_time else ""
                yield Action(when=time_words(self._plan, time), what="; ".join(texts) + remark)

    def _dates_of_other_measures(self, changed: Collection[str]) -> set[str]:
        """The dates of the switches that are on in the baseline too. No step of theirs tells of a change."""
        starts = [
            self._start(key) for key in self._plan.flat.variables if key not in changed and self._is_on(key)
        ]
        return {date for start in starts if start for date in start.onset.dates}

    def _is_on(self, key: str) -> bool:
        return self._timing.value(key) == 1 and self._is_yes_or_no(key)

    def _changed_keys(self) -> list[str]:
        baseline = self._plan.cases[0]
        keys = dict.fromkeys([*self._case.values, *baseline.values])
        return [
            key
            for key in keys
            if key not in self._without_effect and self._timing.value(key) != self._baseline_value(key)
        ]

    def _baseline_value(self, key: str) -> float | None:
        baseline = self._plan.cases[0]
        variable = self._plan.drafts[baseline.variant].flat.variables.get(key)
        return baseline.values.get(key, variable.constant if variable else None)

    def _start(self, key: str) -> SettingStart | None:
        """Return when a setting starts. One that is zero stops something, and so has no start."""
        return self._timing.start_of(key) if self._timing.value(key) else None

    def _is_yes_or_no(self, key: str) -> bool:
        if units_of(self._plan, key) or self._timing.value(key) not in (0, 1):
            return False
        if key in self._optimised:
            return self._optimised[key].is_yes_or_no
        equation = self._plan.flat.variables[key].equation
        return equation.limits == (0, 1) and equation.increment == 1

    def _words(self, key: str, start: SettingStart | None, details: Sequence[str]) -> str:
        label = input_label(self._plan, key)
        value = self._timing.value(key)
        if value is None:
            return f"Leave {label} to its equation in the model"
        if start and start.is_partial:
            (date,) = start.onset.dates
            event = input_label(self._plan, date).removesuffix(f" {self._plan.flat.time_units}")
            return f"{event}, with {label} at {self._amount(key, value)}"
        if self._is_yes_or_no(key):
            text = label if start else f"{label}: {'yes' if value else 'no'}"
        else:
            text = f"Set {label} to {self._amount(key, value)}"
            before = self._baseline_value(key)
            if before:
                text += f" (baseline: {exact(before)})"
        amounts = [
            f"{input_label(self._plan, detail)} at {self._amount(detail, self._case.values[detail])}"
            for detail in details
        ]
        return f"{text}, with {joined_with_and(amounts)}" if amounts else text

    def _amount(self, key: str, value: float) -> str:
        """Format a value with its units. Only one that the optimiser found on a continuum is rounded."""
        variable = self._optimised.get(key)
        if variable and not variable.is_integer:
            # A narrow range asks for more digits, so that the year 2031 does not become 2030.
            sizes = [size for size in (abs(value), variable.high - variable.low) if size]
            value = round(value, decimals_for(min(sizes, default=1), _OPTIMISED_DIGITS))
        return spoken_units(with_units(self._plan, key, value))
