"""Gives a system's block its failures, repairs and planned outages, year by year, from a study."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.engine.native import NativeEngine
from sdmodels.errors import InputError, Problems, listing
from sdmodels.files.toml import Origin, read_toml
from sdmodels.lifetimes.time_units import length
from sdmodels.study.mode.periods import PeriodMeans, Product, period_means
from sdmodels.study.plan import make_plan
from sdmodels.study.read import analysis_keys, parse_content
from sdmodels.study.runner import Runner
from sdmodels.study.scenarios import Case, select_cases
from sdmodels.study.units.conversions import Converter, ModelUnits
from sdmodels.systems.file.schema import StudyOutage, StudySource, SystemDefinition
from sdmodels.systems.lives import PiecewiseExponential
from sdmodels.systems.model import PlannedWork, StudyRates

MOST_YEARS = 200

_Means = dict[tuple[Runner, str, tuple[Product, ...]], PeriodMeans | None]  # by study, scenario and flows


def _runner(path: Path) -> Runner:
    not_run = {"uncertainty", *analysis_keys()}
    content = {key: value for key, value in read_toml(path).items() if key not in not_run}
    origin, problems = Origin(path, path.parent), Problems()
    plan = make_plan(parse_content(content, origin, problems), origin, {}, problems)
    return Runner(plan, NativeEngine.run_many, lambda *_: None)


class Studies:
    """Makes the feeds of one system. Blocks that name the same study share it."""

    def __init__(self) -> None:
        self._runner = cache(_runner)
        self._means: _Means = {}

    def __call__(
        self, name: str, source: StudySource, system: SystemDefinition, origin: Origin
    ) -> "StudyBlockRates":
        return StudyBlockRates(self._runner(origin.locate(source.file)), name, source, system, self._means)


@dataclass(frozen=True)
class _Flow:
    """The product of a factor and some model variables: a quantity per unit of the model's time."""

    keys: tuple[str, ...]
    factor: float


@dataclass(frozen=True)
class _Outages:
    """Of one kind: how many begin, and how much time they bring, in the system's unit."""

    name: str
    count: _Flow
    time: _Flow | None


def _products(flows: Sequence[_Flow], keys: Sequence[str], series: FloatArray) -> FloatArray:
    """A column for each flow, from a run's series: a column for each key, and a row for each step."""
    columns = [flow.factor * series[:, [keys.index(key) for key in flow.keys]].prod(axis=1) for flow in flows]
    return np.column_stack(columns)


class StudyBlockRates:
    def __init__(
        self, runner: Runner, block: str, source: StudySource, system: SystemDefinition, means: _Means
    ) -> None:
        self._runner = runner
        self._means = means
        self._source = source
        self._end = max(system.times)
        self._time_unit = system.time_unit or ""
        self._flat = runner.plan.flat
        self.files = runner.plan.files
        self._converter = Converter(block, ModelUnits(self._flat, ()), None)
        year = length("year", self._time_unit)
        model_unit = length(self._converter.model.vocabulary.time, self._time_unit)
        if not year:
            raise InputError('state the unit of time of this file at its top, such as time_unit = "year".')
        if not model_unit:
            raise InputError(
                f'the model counts time in "{self._flat.time_units}". Give its TIME STEP a unit such as Year.'
            )
        if self._end > MOST_YEARS * year:
            raise InputError(f"a study can feed at most {MOST_YEARS} years. Shorten the times.")
        self._year = year
        self._model_unit = model_unit
        self._forced = self._forced_outages()
        self._planned = [self._planned_outages(one) for one in source.planned]
        counted = [one.count.keys for one in (self._forced, *self._planned)]
        if len(set(counted)) < len(counted):
            raise InputError('a rate is named twice, so its outages would count twice. See "planned".')
        for scenario in system.scenarios or [None]:
            self._case(scenario)

    def _forced_outages(self) -> _Outages:
        source = self._source
        if source.repair_time and source.downtime:
            raise InputError('give "repair_time" or "downtime", not both.')
        unit = source.repair_unit or ""
        if bool(source.repair_time or source.downtime) != bool(length(unit, self._time_unit)):
            raise InputError(
                '"repair_time" or "downtime" goes with a known "repair_unit", such as "hour" or "day".'
            )
        count = self._rate(source.failure_rate, "failure rate")
        time = None
        if source.repair_time:
            time = self._with_duration(count, source.repair_time, unit)
        elif source.downtime:
            time = self._downtime(source.downtime, unit)
        return _Outages(name="failures", count=count, time=time)

    def _planned_outages(self, section: StudyOutage) -> _Outages:
        given = section.downtime if section.duration is None else section.duration
        if given is None or (section.duration is not None and section.downtime):
            raise InputError(f'the planned outage "{section.rate}" needs one of "duration" and "downtime".')
        unit = section.unit or self._unit_of(given)
        if not length(unit, self._time_unit):
            raise InputError(
                f'the planned outage "{section.rate}" needs a known "unit" for its time, such as "day".'
            )
        count = self._rate(section.rate, "rate of planned outages")
        if section.downtime:
            time = self._downtime(section.downtime, unit)
        else:
            time = self._with_duration(count, given, unit)
        return _Outages(name=f'"{section.rate}"', count=count, time=time)

    def _unit_of(self, given: str | float) -> str:
        """The file's for a number. For a variable, the unit of time that the model declares it to count."""
        if not isinstance(given, str):
            return self._time_unit
        declared = self._converter.model.vocabulary.of(self._flat.key(given))
        return next((word for word, power in declared.times.items() if power > 0), "")

    def _flow_key(self, name: str) -> str:
        key = self._flat.key(name)
        if self._flat.variables[key].is_stock:
            raise InputError(f'"{name}" is a stock, which holds a total so far. Name the flow into it.')
        declared = self._converter.model.vocabulary.of(key)
        if declared.time_power > 0:
            raise InputError(f'"{name}" is a time ({declared.text}), not a rate. Name a flow here.')
        return key

    def _misread(self, name: str, wanted: str) -> InputError:
        units = self._flat.units(self._flat.variables[self._flat.key(name)])
        return InputError(f'the model gives "{name}" in {units}, but here it would be read in {wanted}.')

    def _rate(self, name: str, role: str) -> _Flow:
        key = self._flow_key(name)
        declared = self._converter.model.vocabulary.of(key)
        has_unit = declared.times or min(declared.others.values(), default=1) < 0
        conversion = self._converter.read(key, -1, role) if has_unit else None
        return _Flow((key,), conversion.factor if conversion else 1)

    def _with_duration(self, count: _Flow, duration: str | float, unit: str) -> _Flow:
        factor = count.factor * (length(unit, self._time_unit) or 0)
        if not isinstance(duration, str):
            if duration <= 0:
                raise InputError(f'a planned outage\'s "duration" must be above zero, not {duration:g}.')
            return _Flow(count.keys, factor * duration)
        vocabulary = self._converter.model.vocabulary
        key = self._flat.key(duration)
        if vocabulary.of(key).times not in ({}, {vocabulary.meaning(unit): 1}):
            raise self._misread(duration, unit)
        return _Flow((*count.keys, key), factor)

    def _downtime(self, name: str, unit: str) -> _Flow:
        vocabulary = self._converter.model.vocabulary
        key = self._flow_key(name)
        declared = vocabulary.of(key)
        written = vocabulary.read(declared.text.partition("/")[0]).times
        counted = {word for times in (declared.times, written) for word in times if times[word] > 0}
        if counted - {vocabulary.meaning(unit)}:
            raise self._misread(name, f"{unit} per {vocabulary.time_text}")
        periods = {word for word, power in declared.times.items() if power < 0}
        if periods - {vocabulary.time} or (counted and not declared.times):
            # It is not per unit of the model's time, so take it as the share of the time that it is.
            conversion = self._converter.read(key, 0, "downtime")
            return _Flow((key,), (conversion.factor if conversion else 1) * self._model_unit)
        return _Flow((key,), length(unit, self._time_unit) or 0)

    def _case(self, scenario: str | None) -> Case:
        plan, name = self._runner.plan, self._source.scenario or scenario
        cases = select_cases(plan.cases, [name] if name else [], plan.origin.place())
        if cases[1:]:
            raise InputError(
                f"the study has the scenarios {listing(case.name for case in cases)}. Name one under "
                '"scenario", or list some to compare at the top of this file: scenarios = [...].'
            )
        return cases[0]

    def label(self, scenario: str) -> str | None:
        return None if self._source.scenario else self._case(scenario).label

    def is_strategy(self, scenario: str) -> bool:
        return bool(self._source.scenario) or self._case(scenario).strategy

    def notes(self) -> list[str]:
        notes = (*self._runner.plan.notes, *self._converter.notes, *self._runner.notes)
        return [f"From {self._source.file}: {note}" for note in notes]

    def _step_flows(self, case: Case, flows: Sequence[_Flow]) -> tuple[FloatArray, FloatArray]:
        """The model's times, and the flows at them: a row for each step, and a column for each flow."""
        keys = list(dict.fromkeys(key for flow in flows for key in flow.keys))
        run = self._runner.engine(case).run(case.values, keys, every_step=True)
        if not (run.series[:-1] >= 0).all():
            raise InputError(
                f'in scenario "{case.name}" of {self._source.file}, {listing(keys)} must never be negative '
                "or missing."
            )
        return run.times, _products(flows, keys, run.series)

    def laws(self, scenario: str | None) -> StudyRates:
        case = self._case(scenario)
        flows = [flow for one in (self._forced, *self._planned) for flow in (one.count, one.time) if flow]
        model_times, step_flows = self._step_flows(case, flows)
        times = (model_times - model_times[0]) * self._model_unit
        if self._end > times[-1] * (1 + 1e-9):
            raise InputError(
                f"{self._source.file} ends after {times[-1]:g}, but the times go on to {self._end:g}. "
                "Shorten them."
            )
        years = math.ceil(self._end / self._year * (1 - 1e-9))
        edges = np.minimum(np.arange(years + 1) * self._year, times[-1])
        totals = np.empty((years, len(flows)))
        for column, values in enumerate(step_flows.T):
            so_far = np.append(0, np.cumsum(values[:-1] * np.diff(model_times)))
            totals[:, column] = np.diff(np.interp(edges, times, so_far))
        yearly = dict(zip(flows, totals.T, strict=True))
        rates = self._rates(case, edges, yearly)  # this refuses variables that do not belong together
        model_edges = model_times[0] + edges / self._model_unit
        simulated = self._simulated(case, model_times, model_edges, yearly)
        return rates if simulated is None else self._rates(case, edges, simulated)

    def _simulated(
        self, case: Case, times: FloatArray, edges: FloatArray, yearly: dict[_Flow, FloatArray]
    ) -> dict[_Flow, FloatArray] | None:
        """The yearly means over histories, if those contradict expected mode."""
        runner, factors = self._runner, np.array([flow.factor for flow in yearly])
        products = tuple(flow.keys for flow in yearly)
        if (key := (runner, case.name, products)) not in self._means:
            expected = np.column_stack(list(yearly.values())) / factors
            try:
                self._means[key] = period_means(runner, case, products, times, edges, expected)
            except InputError as error:
                self._means[key] = None
                runner.notes.append(f"Expected mode could not be checked: {error.problems[0].text}")
        if (means := self._means[key]) is None:
            return None
        runner.notes.append(
            f'The outages are means of {means.histories:,} simulated histories in "{case.label}", because '
            f'"{self._flat.variables[means.cause].name}" makes them non-linear in failures or ages. '
            "Figures marked as exact are so for those means, which have some sampling error."
        )
        simulated = dict(zip(yearly, (means.totals * factors).T, strict=True))
        for kind in (self._forced, *self._planned):
            if kind.time:
                simulated[kind.time] = _matched(simulated[kind.count], simulated[kind.time])
        return simulated

    def _rates(self, case: Case, edges: FloatArray, yearly: dict[_Flow, FloatArray]) -> StudyRates:
        """`yearly` has the total of each flow between each two edges."""

        def stepped(rates: FloatArray) -> PiecewiseExponential:
            return PiecewiseExponential(tuple(edges[:-1].tolist()), tuple(rates.tolist()))

        failures = yearly[self._forced.count]
        repair = None
        if self._forced.time:
            downtime = yearly[self._forced.time]
            self._refuse_unmatched(case, self._forced, (failures > 0) != (downtime > 0))
            repair = stepped(_repair_rates(failures, downtime))
        work = []
        for kind in self._planned:
            assert kind.time
            downtime = yearly[kind.time]
            self._refuse_unmatched(case, kind, (downtime > 0) & (yearly[kind.count] == 0))
            if not downtime.any():
                continue
            counts = np.where(downtime > 0, yearly[kind.count], 0)  # work that takes no time is no outage
            ending = stepped(_completion_rates(counts, downtime))
            work.append(PlannedWork(start=stepped(counts / np.diff(edges)), end=ending))
        return StudyRates(life=stepped(failures / np.diff(edges)), repair=repair, work=tuple(work))

    def _refuse_unmatched(self, case: Case, kind: _Outages, unmatched: BoolArray) -> None:
        if unmatched.any():
            raise InputError(
                f'in year {np.argmax(unmatched) + 1} of scenario "{case.name}", {self._source.file} has '
                f"{kind.name} without outage time, or the reverse. Name the time that the {kind.name} of the "
                "same step bring."
            )


def _matched(counts: FloatArray, downtime: FloatArray) -> FloatArray:
    """Noise may leave a year with outages but no time, or the reverse. Those outages take the mean time."""
    mean_time = downtime.sum() / counts.sum() if counts.any() else 0
    return np.where((counts > 0) & (downtime > 0), downtime, counts * mean_time)


def _repair_rates(failures: FloatArray, downtime: FloatArray) -> FloatArray:
    """In a year without failures, repairs that are left over go on at the mean pace."""
    usual = failures.sum() / downtime.sum() if downtime.any() else 1.0
    return np.asarray(np.divide(failures, downtime, np.full(len(downtime), usual), where=downtime > 0))


def _completion_rates(counts: FloatArray, downtime: FloatArray) -> FloatArray:
    """In a year without planned outages, one that is left over keeps the pace of the year it began in."""
    latest = np.maximum.accumulate(np.where(downtime > 0, np.arange(len(downtime)), 0))
    return np.asarray(_repair_rates(counts, downtime)[latest])
