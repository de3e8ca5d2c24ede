"""All that is computed for one group of a log's rows: its laws, intervals, advice and forecast."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdmodels.arrays import IndexArray
from sdmodels.errors import InputError
from sdmodels.files.quantities import ColumnValues, is_unit, unit_named
from sdmodels.lifetimes.fitting.advice import Advice, advise
from sdmodels.lifetimes.fitting.choice import RankedFits, cautions, choose, fit_one
from sdmodels.lifetimes.fitting.empirical import ObservedReliability, observed_reliability
from sdmodels.lifetimes.fitting.families import EXPONENTIAL, WEIBULL
from sdmodels.lifetimes.fitting.figures import Figures, IntervalEstimate, figures_of
from sdmodels.lifetimes.fitting.forecast import Forecast, forecast
from sdmodels.lifetimes.fitting.goodness import Verdict, judge, rejections
from sdmodels.lifetimes.fitting.options import FitOptions
from sdmodels.lifetimes.laws import LAWS
from sdmodels.lifetimes.life_data import Lives, tally
from sdmodels.lifetimes.logs.ages import kind_of, unit_in
from sdmodels.lifetimes.logs.read import Log, common_unit
from sdmodels.lifetimes.logs.repeats import Recurrence
from sdmodels.lifetimes.time_units import counted_in

_RATE_IS_NOT_CONSTANT = (
    "The exponential has a constant failure rate, but the Weibull shape shows that the rate changes with "
    "age. Prefer weibull."
)
_HORIZON_IS_TOO_LONG = (
    "The horizon spans too many lives to count the replacements' own failures, so the spares are far too "
    "few. Shorten it."
)


@dataclass(frozen=True)
class GroupFit:
    """The results for one group. Its ages are in `unit`, which is None if nothing names it."""

    name: str
    unit: str | None
    ranking: RankedFits
    verdicts: tuple[Verdict, ...]  # the tests of each fit in the ranking
    best: Figures
    weibull: Figures | None  # whose shape says whether age matters, whichever law is best
    advice: Advice | None
    recurrence: Recurrence | None  # if the rows are repeated failures of the same assets, and no lives
    design_life: float | None
    share_early: IntervalEstimate | None  # the probability of failing before the design life
    forecast: Forecast | None
    notes: tuple[str, ...]

    @property
    def lives(self) -> Lives:
        return self.best.fit.lives

    @property
    def median_life(self) -> IntervalEstimate:
        return self.best.estimates["median_life"]

    @property
    def quoted_laws(self) -> dict[str, Figures]:
        """The best law, and then the Weibull if that is another, by name."""
        return {figures.fit.family.name: figures for figures in (self.best, self.weibull) if figures}

    @cached_property
    def observed(self) -> ObservedReliability:
        return observed_reliability(self.best.fit)


def fit_group(
    name: str, log: Log, rows: IndexArray, options: FitOptions, design_lives: ColumnValues | None
) -> GroupFit:
    """Fit these rows of the log. Raises InputError, with the reason, if no law can be fitted.

    `design_lives` has a value for each row of the log, if the design life was given as a column.
    """
    unit = _unit_of_ages(log, rows, options)
    lives = log.lives[rows]
    ranking = choose(lives, options.distribution, options.method)
    verdicts = tuple(map(judge, ranking.fits))
    best = figures_of(ranking.best, options.confidence)
    weibull = _weibull_figures(best, options)
    notes = [*cautions(ranking), *rejections(ranking.best, verdicts[0])]
    if ranking.best.family.law_class.has_constant_hazard and weibull and _rules_out_constant_rate(weibull):
        notes.append(_RATE_IS_NOT_CONSTANT)

    design_life = options.design_life if isinstance(options.design_life, float) else None
    if design_lives:
        age_unit = unit_named(unit) if unit else unit_in(options.time)
        design_life, design_notes = _commonest_design_life(design_lives, rows, age_unit)
        notes += design_notes
    share_early = _share_failed_by(best, design_life) if design_life else None

    recurrence = log.repeats.recurrence(rows, lives.failures) if log.repeats else None
    group_forecast = _forecast(lives[log.in_service[rows]], best, recurrence, options)
    if group_forecast and math.isnan(group_forecast.spares_with_replacements):
        notes.append(_HORIZON_IS_TOO_LONG)

    return GroupFit(
        name=name,
        unit=unit,
        ranking=ranking,
        verdicts=verdicts,
        best=best,
        weibull=weibull,
        advice=advise(ranking, verdicts, best, weibull, options.confidence),
        recurrence=recurrence,
        design_life=design_life,
        share_early=share_early,
        forecast=group_forecast,
        notes=tuple(notes),
    )


def _unit_of_ages(log: Log, rows: IndexArray, options: FitOptions) -> str | None:
    """The unit that is written in the log, or else the one in the options."""
    written = common_unit(log, rows, options)
    if written:
        return written
    given = options.unit or ""
    counted = counted_in(given)
    is_rate_of_use = counted != unit_named(given.strip())  # of "300 km per month", only "km" names an age
    if is_unit(counted) or is_rate_of_use:
        return counted or None
    return given or None  # a unit that we do not know keeps the user's spelling


def _weibull_figures(best: Figures, options: FitOptions) -> Figures | None:
    """None if the data are too few for a Weibull law."""
    if best.fit.family.name == WEIBULL:
        return best
    try:
        return figures_of(fit_one(best.fit.lives, WEIBULL, options.method), options.confidence)
    except InputError:
        return None


def _rules_out_constant_rate(weibull: Figures) -> bool:
    shape = weibull.estimates["shape"]
    return shape.low > 1 or shape.high < 1


def _commonest_design_life(
    design_lives: ColumnValues, rows: IndexArray, age_unit: str | None
) -> tuple[float | None, list[str]]:
    """The commonest design life in these rows, and notes on it. A tie goes to the longest."""
    occurrences = Counter(
        (float(design_lives.values[row]), design_lives.units[row])
        for row in rows.tolist()
        if design_lives.values[row] > 0
    )
    if not occurrences:
        return None, ["No row gives a design life."]
    value, unit = max(occurrences, key=lambda life: (occurrences[life], life))
    if unit and age_unit and kind_of(unit) != kind_of(age_unit):
        return None, [
            f'The design life is in "{unit}" and the ages are in "{age_unit}", so they were not compared.'
        ]
    notes = []
    if len(occurrences) > 1:
        notes.append(f"The rows give different design lives. The commonest, {value:.12g}, was used.")
    if unit and not age_unit:
        notes.append("The ages have no unit, and were taken to be in that of the design life.")
    return value, notes


def _share_failed_by(figures: Figures, age: float) -> IntervalEstimate:
    share, low, high = figures.failed_by(np.array([age]))
    return IntervalEstimate(value=float(share[0]), low=float(low[0]), high=float(high[0]))


def _forecast(
    running: Lives, best: Figures, recurrence: Recurrence | None, options: FitOptions
) -> Forecast | None:
    """None without a horizon, or without running units."""
    if not options.horizon or not len(running.low):
        return None
    basis = best
    if recurrence:  # the fitted law does not hold, so the assets are taken to fail at a constant rate
        basis = figures_of(fit_one(recurrence.lives, EXPONENTIAL, "mle"), options.confidence)
    # This cuts a normal law off at age 0, since no replacement fails before it is installed.
    law = LAWS[basis.fit.family.law](**basis.fit.parameters)
    units = tally(running.low, running.count)
    return forecast(law, basis.region, units, options.horizon, options.confidence)
