"""Chooses a population's cohorts by a convergence test, and estimates the error of the time step.

The chain of new units is refined first, and then the bands of the register. Each is accepted once its results
agree with those of cohorts that are four times as fine. The error of the step is Richardson's estimate, as in
`sdmodels.study.coupling.chains`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.model.syntax import Table
from sdmodels.study.components.part import AT_AGE, AgeRegister, Part
from sdmodels.study.coupling.chains import graded_chain, half_step_chain
from sdmodels.study.coupling.cohorts import Chain, ComponentDrivers
from sdmodels.study.coupling.population.arithmetic import TINY
from sdmodels.study.coupling.population.bands import register_cohorts
from sdmodels.study.coupling.population.layout import DRAFT_BANDS, CohortLayout
from sdmodels.study.coupling.population.projection import PopulationProjection, project_population
from sdmodels.study.coupling.population.totals import steps_of

# The relative errors that the chain, and separately the bands, may cause.
_FAILURE_TOLERANCE = 0.001
_REPLACEMENT_TOLERANCE = 0.002
_TOTAL_TOLERANCE = 0.003  # in a total, and in the mean age
# A quantity that is small beside its kin is judged against this share of them: replacements against the
# failures and the other way round, and a total against its own peak.
_LEAST_SCALE = 0.1
# The share of the units that the bands may put on the wrong side of any age.
_MISPLACED_SHARE = 0.002
# The share of the units that the chain may replace too early or too late. It must blur a sharp wave a little,
# however fine it is, so a shift by less than the second figure, as a share of the run, does not count.
_MISTIMED_SHARE = 0.005
_TIMING_LEEWAY = 0.005
# In a small population, this many units may be misplaced or mistimed.
_FEW_UNITS = 2

# A register with no more ages than this, such as one in whole years, is always kept exactly.
_EXACT_AGES = 128
# The least and the greatest number of bands, and of cohorts of equal period in a chain.
_FEWEST_COHORTS = 16
_MOST_COHORTS = 512
_REFERENCE_REFINEMENT = 4
# A graded chain has a cohort for each doubling of the period, for every so many cohorts of equal period.
_COHORTS_PER_GRADE = 8
# The chain ends where no more than this share of the units ever gets.
_NEGLIGIBLE_SHARE = 1e-5
_PILOT_COHORTS_PER_DOUBLING = 4

# To save time, a long run is tested on merged steps: at least this many, and with at most this error.
_MIN_MERGED_STEPS = 128
_MERGED_STEP_ERROR = 0.001

# A step in a lookup gets this many cohorts at least, unless there are many units. The few units that a
# history then has in a cohort are far from evenly spread, which expected mode cannot see.
_COHORTS_FOR_STEPS = 64
_MANY_UNITS = 1000

_Projector = Callable[[CohortLayout], PopulationProjection]


@dataclass(frozen=True, kw_only=True)
class LayoutChoice:
    layout: CohortLayout
    layout_error: float  # the largest relative error that is beyond its tolerance, or else 0
    step_error: float  # the relative error in the failures that is due to the step's length
    restoration_error: float  # and that which is due to applying steady restoration only once a step


def choose_layout(part: Part, lookups: Sequence[Table], drivers: ComponentDrivers) -> LayoutChoice:
    """The coarsest cohorts whose results agree with those of much finer ones, in every run."""
    stride = 2 ** max(0, (drivers.steps // _MIN_MERGED_STEPS).bit_length() - 1)
    while True:
        merged = drivers.with_merged_steps(stride)
        projection_of = cache(partial(project_population, part, lookups, merged))
        pilot = CohortLayout(chain=graded_chain(merged.steps, 1, _PILOT_COHORTS_PER_DOUBLING))
        step_error, restoration_error = _step_errors(part, merged, pilot, projection_of(pilot))
        if stride == 1 or max(step_error, restoration_error / stride) <= _MERGED_STEP_ERROR:
            break
        stride //= 2

    layout = CohortLayout()
    chain_error = 0.0
    if part.gets_new_units:
        reach = _reach(pilot.chain, projection_of(pilot), merged.steps)
        oldest_age = reach * float(merged.age_gain.mean(axis=0).max())
        meets_step = any(step.start < oldest_age for lookup in lookups for step in steps_of(lookup))
        has_few_units = projection_of(pilot).units.max(axis=0).min() < _MANY_UNITS
        fewest = _COHORTS_FOR_STEPS if meets_step and has_few_units else _FEWEST_COHORTS
        layout, chain_error = _first_converged(
            _chain_trials(reach, fewest), projection_of, [_excess_error, _timing_error]
        )
    band_error = 0.0
    if part.register and len(part.register.ages) > _EXACT_AGES:
        has_thresholds = AT_AGE in part.numbers or any(map(steps_of, lookups))
        trials = _band_trials(layout, part.register, has_thresholds)
        layout, band_error = _first_converged(trials, projection_of, [_excess_error])
    else:
        layout = replace(layout, bands=_EXACT_AGES)

    return LayoutChoice(
        layout=replace(layout, chain=tuple(period * stride for period in layout.chain)),
        layout_error=max(chain_error, band_error),
        step_error=step_error,
        restoration_error=restoration_error / stride,  # it is of the first order in the step
    )


def untested_layout(steps: int) -> CohortLayout:
    """Cohorts that suit most populations in a run of so many steps, for when no test can be made."""
    return CohortLayout(bands=_EXACT_AGES, chain=_graded_up_to(max(steps, 1), _FEWEST_COHORTS))


def _reach(chain: Chain, projection: PopulationProjection, steps: int) -> int:
    """The most steps for which new units stay in service within the run."""
    youngest_first = projection.peak_shares[::-1][: len(chain) + 1]
    occupied = np.flatnonzero(youngest_first > _NEGLIGIBLE_SHARE * youngest_first.max())
    if not len(occupied):
        return steps
    return int(np.cumsum([*chain, steps]).clip(max=steps)[occupied[-1]])


def _chain_trials(reach: int, fewest: int) -> Iterator[tuple[CohortLayout, CohortLayout]]:
    """Ever finer chains, each with its reference.

    Equal periods suit wear-out. A graded chain also resolves the young units, as infant mortality needs.
    """
    cohorts = fewest
    while cohorts <= _MOST_COHORTS:
        reference = CohortLayout(chain=_graded_up_to(reach, cohorts * _REFERENCE_REFINEMENT))
        period = _period(reach, cohorts)
        yield CohortLayout(chain=(period,) * ((reach - 1) // period + 1)), reference
        yield CohortLayout(chain=_graded_up_to(reach, cohorts)), reference
        cohorts *= 2


def _period(reach: int, cohorts: int) -> int:
    """The least power of two with which so many cohorts cover the reach."""
    return 1 << ((reach - 1) // cohorts).bit_length()


def _graded_up_to(reach: int, cohorts: int) -> Chain:
    """Periods that double from 1, until they are those of so many equal cohorts."""
    return graded_chain(reach + 1, 1, cohorts // _COHORTS_PER_GRADE, longest_period=_period(reach, cohorts))


def _band_trials(
    layout: CohortLayout, register: AgeRegister, has_thresholds: bool
) -> Iterator[tuple[CohortLayout, CohortLayout]]:
    """Ever more bands, each with its reference. With as many bands as ages, the register is exact.

    If the units count by whether they are past some age, the bands must first put them on its right side.
    """
    ages = len(register.ages)
    tolerance = max(_MISPLACED_SHARE * register.counts.sum(), _FEW_UNITS)
    bands = DRAFT_BANDS
    while (
        has_thresholds and bands < _MOST_COHORTS and register_cohorts(register, bands).misplaced > tolerance
    ):
        bands *= 2
    while bands <= _MOST_COHORTS:
        reference = replace(layout, bands=min(bands * _REFERENCE_REFINEMENT, ages))
        yield replace(layout, bands=min(bands, ages)), reference
        bands *= 2


def _first_converged(
    trials: Iterator[tuple[CohortLayout, CohortLayout]],
    projection_of: _Projector,
    measures: Sequence[Callable[[PopulationProjection, PopulationProjection], float]],
) -> tuple[CohortLayout, float]:
    """The first layout in which no measure finds an error, or else the last, with its largest error."""
    for layout, reference in trials:
        error = max(measure(projection_of(layout), projection_of(reference)) for measure in measures)
        if not error:
            break
    return layout, error


def _excess_error(projection: PopulationProjection, reference: PopulationProjection) -> float:
    """The largest relative error among the quantities that miss their tolerance, or else 0."""
    failures = reference.failures[-1]
    replacements = reference.replacements[-1]
    comparisons = [
        (projection.failures, reference.failures, _LEAST_SCALE * replacements, _FAILURE_TOLERANCE),
        (projection.replacements, reference.replacements, _LEAST_SCALE * failures, _REPLACEMENT_TOLERANCE),
    ]
    levels = [projection.mean_age, *projection.totals]
    for level, true_level in zip(levels, [reference.mean_age, *reference.totals], strict=True):
        comparisons.append(
            (level, true_level, _LEAST_SCALE * np.abs(true_level).max(axis=0), _TOTAL_TOLERANCE)
        )

    excess = 0.0
    for series, true_series, least_scale, tolerance in comparisons:
        error = _series_error(series, true_series, least_scale)
        if error > tolerance:
            excess = max(excess, error)
    return excess


def _timing_error(projection: PopulationProjection, reference: PopulationProjection) -> float:
    """The largest share of the units that is ever replaced too early or too late, or 0 if it is tolerable."""
    replaced = projection.replacements
    rows = np.arange(len(replaced))
    leeway = math.ceil(_TIMING_LEEWAY * len(rows))
    too_early = replaced - reference.replacements[np.minimum(rows + leeway, rows[-1])]
    too_late = reference.replacements[np.maximum(rows - leeway, 0)] - replaced
    mistimed = np.maximum(too_early, too_late).max(axis=0)
    units = np.maximum(reference.units.max(axis=0), TINY)
    is_excessive = mistimed > np.maximum(_MISTIMED_SHARE * units, _FEW_UNITS)
    return float((is_excessive * mistimed / units).max())


def _series_error(series: FloatArray, reference: FloatArray, least_scale: FloatArray) -> float:
    """The largest relative error in any run: at the start, at the end, or on average over the run."""
    errors = np.abs(series - reference)
    sizes = np.abs(reference)
    error = np.array([errors[0], errors[-1], errors.mean(axis=0)])
    size = np.array([sizes[0], sizes[-1], sizes.max(axis=0)])
    return float((error / np.maximum(size, np.maximum(least_scale, TINY))).max())


def _step_errors(
    part: Part, drivers: ComponentDrivers, layout: CohortLayout, projection: PopulationProjection
) -> tuple[float, float]:
    """The relative errors in the total failures from the step's length, and from steady restoration."""
    half_step_layout = replace(layout, chain=half_step_chain(layout.chain))
    halved = project_population(part, (), drivers.with_halved_steps(), half_step_layout)
    scale = np.maximum(halved.failures[-1], np.maximum(_LEAST_SCALE * halved.replacements[-1], TINY))

    def change_from(other: PopulationProjection) -> float:
        return float((np.abs(other.failures[-1] - halved.failures[-1]) / scale).max())

    # The factors are 2^n / (2^n - 1), for the orders n = 2 and n = 1.
    step_error = change_from(projection) * 4 / 3
    if not drivers.steady_restoration.any():
        return step_error, 0.0
    spread_drivers = drivers.with_halved_steps(spread_restoration=True)
    return step_error, change_from(project_population(part, (), spread_drivers, half_step_layout)) * 2
