"""Answers everything that is asked of a log, for each group of its rows."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sdmodels.arrays import IndexArray
from sdmodels.errors import InputError, Place, listing, located
from sdmodels.files.columns import Records, plain, rows_named
from sdmodels.files.quantities import ColumnValues, is_unit, quantities, unit_named
from sdmodels.lifetimes.fitting.advice import Advice, advise
from sdmodels.lifetimes.fitting.choice import RankedFits, cautions, choose, fit_one
from sdmodels.lifetimes.fitting.empirical import Steps, observed
from sdmodels.lifetimes.fitting.families import WEIBULL
from sdmodels.lifetimes.fitting.figures import Figures, IntervalEstimate, figures_of
from sdmodels.lifetimes.fitting.forecast import Forecast, forecast
from sdmodels.lifetimes.fitting.goodness import Verdict, judge, rejections
from sdmodels.lifetimes.fitting.options import FitOptions
from sdmodels.lifetimes.laws import LAWS
from sdmodels.lifetimes.life_data import Lives, tally
from sdmodels.lifetimes.logs.ages import kind_of, unit_in
from sdmodels.lifetimes.logs.read import Log, common_unit, likeness, read_log
from sdmodels.lifetimes.logs.repeats import Recurrence
from sdmodels.lifetimes.time_units import counted_in

WHOLE, UNNAMED = "all", "(empty)"


@dataclass(frozen=True)
class GroupFit:
    name: str
    unit: str | None
    choice: RankedFits
    verdicts: tuple[Verdict, ...]  # one for each fit
    best: Figures
    weibull: Figures | None  # whose shape says whether age matters, whichever law is best
    advice: Advice | None
    recurrence: Recurrence | None  # if the rows are repeated failures of the same assets, and no lives
    design_life: float | None
    early: IntervalEstimate | None  # the share that fails before the design life
    forecast: Forecast | None
    notes: tuple[str, ...]

    @property
    def lives(self) -> Lives:
        return self.best.fit.lives

    @cached_property
    def steps(self) -> Steps:
        return observed(self.best.fit)


@dataclass(frozen=True)
class Unfitted:
    name: str
    lives: Lives
    reason: str


@dataclass(frozen=True)
class Analysis:
    questions: FitOptions
    log: Log
    groups: tuple[GroupFit, ...]  # most failures first
    unfitted: tuple[Unfitted, ...]
    general_notes: tuple[str, ...]

    def heading(self, column: str | None) -> str:
        """As the log spells it."""
        return next((name for name in self.log.records.names if column and plain(name) == plain(column)), "")

    @property
    def shared_notes(self) -> list[str]:
        """Those about the log, and those that hold for every group."""
        everywhere = [note for note in self.groups[0].notes if all(note in one.notes for one in self.groups)]
        return [*self.general_notes, *everywhere]

    @property
    def notes(self) -> list[str]:
        """Each caution once, with the groups that it is about."""
        about: dict[str, list[str]] = {}
        for group in self.groups:
            for note in group.notes:
                about.setdefault(note, []).append(group.name)
        everywhere = len(self.groups) if len(self.groups) > 1 or not self.questions.by else 0
        named = [
            note if len(names) == everywhere else f"{listing(names)}: {note}" for note, names in about.items()
        ]
        refused = [f'"{one.name}" was not fitted: {one.reason}' for one in self.unfitted]
        return [*self.general_notes, *named, *refused]


def analyse(records: Records, questions: FitOptions) -> Analysis:
    log = read_log(records, questions)
    members, notes = _members(log, questions.by)
    designs = None
    if isinstance(questions.design_life, str):
        designs = quantities(log.records, questions.design_life, questions.decimal_mark)
        headed = unit_in(questions.design_life) or ""
        designs = replace(designs, units=[unit or headed for unit in designs.units])
        notes += designs.notes
    groups, unfitted = [], []
    for name, rows in members.items():
        try:
            with located(Place(records.path)):
                groups.append(_group(name, log, rows, questions, designs))
        except InputError as error:
            if not questions.by:
                raise InputError(
                    " ".join([error.problems[0].text, *log.records.notes]), Place(records.path)
                ) from None
            unfitted.append(Unfitted(name, log.lives[rows], error.problems[0].text))
    if not groups:
        reasons = "".join(f'\n  "{one.name}": {one.reason}' for one in unfitted[:12])
        left_out = "".join(f"\n  {note}" for note in log.records.notes)
        raise InputError(
            f'no group of "{questions.by}" can be fitted.{reasons}{left_out}', Place(records.path)
        )
    units = sorted(
        {*filter(None, [group.unit for group in groups]), *(designs.units if designs else ())} - {""}
    )
    if len(units) > 1 and len(groups) > 1:
        notes.append(
            f"The log has the units {listing(units)}. The ranking by life compares bare numbers, whatever "
            "their unit."
        )
    if questions.horizon:
        notes += _forecast_notes(log, [members[one.name] for one in unfitted])
    if not any(group.lives.survivors for group in groups) and any(not one.lives.failures for one in unfitted):
        notes.append(
            f'All of the survivors are in groups that were not fitted. If "{questions.by}" is the kind of '
            "failure, these fits understate life: fit one kind at a time, with that column as the option "
            "event and the kind as the option failed."
        )
    groups.sort(key=lambda group: -group.lives.failures)
    unfitted.sort(key=lambda one: -one.lives.failures)
    return Analysis(questions, log, tuple(groups), tuple(unfitted), (*log.notes, *notes))


def _forecast_notes(log: Log, unfitted: Sequence[IndexArray]) -> list[str]:
    if not log.in_service.any():
        return ["The log has no running units, so there are no failures to forecast. Add them as survivors."]
    left = sum(int(log.lives.count[rows] @ log.in_service[rows]) for rows in unfitted)
    missed = f"The forecast leaves out the running units of groups that were not fitted: {left:,} in all."
    return [*log.forecast_notes, *([missed] if left else [])]


def _members(log: Log, by: str | None) -> tuple[dict[str, IndexArray], list[str]]:
    counted = np.arange(log.records.size)
    if not by:
        return {WHOLE: counted}, []
    texts = log.records.column(by).texts
    keys = {text: plain(text) for text in dict.fromkeys(texts)}
    spellings: dict[str, list[str]] = {}
    for text, key in keys.items():
        spellings.setdefault(key, []).append(text)
    rows: dict[str, list[int]] = {}
    for row in counted.tolist():
        rows.setdefault(spellings[keys[texts[row]]][0], []).append(row)
    notes = [f"{listing(same)} were taken as one group." for same in spellings.values() if len(same) > 1]
    alike: dict[str, list[str]] = {}
    for name in filter(None, rows):
        alike.setdefault(likeness(name), []).append(name)
    notes += [
        f"{listing(names)} were taken as different groups. If they are one, write them alike."
        for names in alike.values()
        if len(names) > 1
    ]
    if "" in rows:
        where = rows_named(log.records.labels[rows[""]])
        notes.append(
            f'"{by}" is empty in {where}: that is the group "{UNNAMED}". If the name above is meant, fill '
            "it down."
        )
    return {name or UNNAMED: np.array(found) for name, found in rows.items()}, notes


def _design_life(
    designs: ColumnValues, rows: IndexArray, unit: str | None
) -> tuple[float | None, Sequence[str]]:
    """The commonest in these rows, and of those the longest."""
    given = Counter(
        (float(designs.values[row]), designs.units[row]) for row in rows.tolist() if designs.values[row] > 0
    )
    if not given:
        return None, ["No row gives a design life."]
    value, written = max(given, key=lambda one: (given[one], one))
    if written and unit and kind_of(written) != kind_of(unit):
        return None, [
            f'The design life is in "{written}" and the ages are in "{unit}", so they were not compared.'
        ]
    notes = (
        [f"The rows give different design lives. The commonest, {value:.12g}, was used."]
        if len(given) > 1
        else []
    )
    if written and not unit:
        notes.append("The ages have no unit, and were taken to be in that of the design life.")
    return value, notes


def _group(
    name: str, log: Log, rows: IndexArray, questions: FitOptions, designs: ColumnValues | None
) -> GroupFit:
    stated = counted_in(questions.unit or "")
    # "300 km per month" is no name for an age.
    spelled = is_unit(stated) or stated != unit_named((questions.unit or "").strip())
    unit = common_unit(log, rows, questions) or (stated if spelled else questions.unit) or None
    lives = log.lives[rows]
    choice = choose(lives, questions.distribution, questions.method)
    verdicts = tuple(map(judge, choice.fits))
    best = figures_of(choice.best, questions.confidence)
    weibull = best if choice.best.family.name == WEIBULL else None
    with suppress(InputError):
        weibull = weibull or figures_of(fit_one(lives, WEIBULL, questions.method), questions.confidence)
    notes = [*cautions(choice), *rejections(choice.best, verdicts[0])]
    shape = weibull and weibull.estimates["shape"]
    if choice.best.family.name == "exponential" and shape and (shape.low > 1 or shape.high < 1):
        notes.append(
            "The exponential has a constant failure rate, but the Weibull shape shows that the rate changes "
            "with age. Prefer weibull."
        )
    design_life = questions.design_life if isinstance(questions.design_life, float) else None
    if designs:
        design_life, more = _design_life(designs, rows, unit_named(unit) if unit else unit_in(questions.time))
        notes += more
    early = (
        IntervalEstimate(*(float(one[0]) for one in best.failed_by(np.array([design_life]))))
        if design_life
        else None
    )
    recurrence = log.repeats.recurrence(rows, lives.failures) if log.repeats else None
    running = lives[log.in_service[rows]]
    expected = None
    if questions.horizon and len(running.low):
        units = tally(running.low, running.count)
        basis = best
        if recurrence:
            basis = figures_of(fit_one(recurrence.lives, "exponential", "mle"), questions.confidence)
        # Cut off at age 0, if it is normal: no replacement fails before it is fitted.
        law = LAWS[basis.fit.family.law](**basis.fit.parameters)
        expected = forecast(law, basis.region, units, questions.horizon, questions.confidence)
        if math.isnan(expected.spares_with_replacements):
            notes.append(
                "The horizon spans too many lives to count the replacements' own failures, so the spares "
                "are far too few. Shorten it."
            )
    return GroupFit(
        name=name,
        unit=unit,
        choice=choice,
        verdicts=verdicts,
        best=best,
        weibull=weibull,
        advice=advise(choice, verdicts, best, weibull, questions.confidence),
        recurrence=recurrence,
        design_life=design_life,
        early=early,
        forecast=expected,
        notes=tuple(notes),
    )
