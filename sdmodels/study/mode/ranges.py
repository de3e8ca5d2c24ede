"""Where to look for a gap between the modes, beyond each scenario's own values.

Each range that the study explores is sampled, and the sample is then screened for subsets with a large gap.
Picking the worst of many subsets overstates its gap, so `choice` tests it again on fresh histories.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.engine.program import Output
from sdmodels.study.analyses.optimise.goal import Goal
from sdmodels.study.mode.comparison import Comparison, InputRows
from sdmodels.study.mode.estimator import standard_error
from sdmodels.study.mode.gaps import GapAssessor
from sdmodels.study.mode.quantities import Quantities
from sdmodels.study.plan import Plan
from sdmodels.study.scenarios import Case
from sdmodels.study.uncertainty import dimensions, draw_inputs

# These are powers of two, like the number of histories, so that every row gets equally many.
_SAMPLED_PLANS = 64
_SAMPLED_UNITS = 64
# The share of the rows that counts as one end of an input's range.
_TAIL_SHARE = 0.2

# A subset is suspect only if its gap has this many standard errors. The retest is stricter.
_SUSPECT_ERRORS = 2
# A few histories may hold no failure, and would then seem to have no error. So a subset's standard error is
# taken as at least this share of what is typical for its size.
_MIN_SHARE_OF_TYPICAL_ERROR = 0.25
# A score divides by at least this share of the tolerance, so that an exact gap has a finite score.
_MIN_ERROR_PER_TOLERANCE = 1e-6


@dataclass(frozen=True)
class SuspectSubset:
    """Rows of inputs at which an output may have a gap that matters."""

    quantity: Output
    inputs: InputRows
    score: float  # by how many standard errors the gap exceeds its tolerance


def range_samples(plan: Plan, case: Case, draws: int) -> Iterator[InputRows]:
    """One sample each of the uncertain inputs, the optimiser's choices and the fleet's units, if present.

    The first is a scrambled Sobol sequence of `draws` points, and the second a Latin hypercube.
    """
    from scipy.stats import qmc

    seed = plan.definition.seed
    if plan.uncertain:
        quantiles = qmc.Sobol(dimensions(plan.uncertain), rng=seed).random(draws)
        columns = case.without_held(draw_inputs(plan.uncertain, quantiles))
        if columns:
            yield InputRows(case=case, kind="draws", columns=columns)
    if plan.goal and case.name in plan.goal.scenarios:
        yield InputRows(case=case, kind="plans", columns=_sample_plans(plan.goal, seed))
    if plan.register:
        columns = case.without_held(plan.register.columns)
        if columns:
            yield InputRows(case=case, kind="units", columns=_sample_units(columns, seed))


def _sample_plans(goal: Goal, seed: int) -> dict[str, FloatArray]:
    """Values of the optimiser's choices, by key. The first two plans have them all lowest and highest."""
    from scipy.stats import qmc

    unit_cube = qmc.LatinHypercube(len(goal.variables), rng=seed).random(_SAMPLED_PLANS)
    unit_cube[0] = 0
    unit_cube[1] = 1
    columns: dict[str, FloatArray] = {}
    for choice, shares in zip(goal.variables, unit_cube.T, strict=True):
        width = choice.high - choice.low
        if choice.is_integer:
            # Each whole number gets an equal share, including the highest.
            coordinates = np.minimum(np.floor(choice.low + shares * (width + 1)), choice.high)
        else:
            coordinates = choice.low + shares * width
        columns |= dict.fromkeys(choice.keys, choice.value(coordinates))
    return columns


def _sample_units(columns: Mapping[str, FloatArray], seed: int) -> dict[str, FloatArray]:
    """The units in which an input is least or greatest, then others at random. A small fleet repeats."""
    table = np.unique(np.column_stack(list(columns.values())), axis=0)
    shuffled = np.random.default_rng(seed).permutation(len(table))
    rows = dict.fromkeys([*table.argmin(axis=0), *table.argmax(axis=0), *shuffled[:_SAMPLED_UNITS]])
    sample = table[np.resize(list(rows), _SAMPLED_UNITS)]
    return dict(zip(columns, sample.T, strict=True))


def suspect_subsets(
    comparison: Comparison, outputs: Sequence[Output], quantities: Quantities, assessor: GapAssessor
) -> list[SuspectSubset]:
    """For each output, the subset of rows whose gap lies furthest beyond the tolerance, if any does."""
    worst: dict[Output, SuspectSubset] = {}
    for mask in _subset_masks(comparison.inputs):
        subset = _subset(comparison.inputs, mask)
        gaps = comparison.gaps[mask[comparison.row_of_history]]
        mean_gaps = gaps.mean(axis=0)
        typical_errors = comparison.std_error * np.sqrt(len(comparison) / len(gaps))
        errors = np.maximum(standard_error(gaps), typical_errors * _MIN_SHARE_OF_TYPICAL_ERROR)
        for quantity in outputs:
            column = quantities.column(quantity)
            size = abs(mean_gaps[column])
            if not size > _SUSPECT_ERRORS * errors[column]:
                continue
            tolerance = assessor.tolerance(quantity, subset.kind, comparison.expected_by_row[mask], mean_gaps)
            score = (size - tolerance) / max(errors[column], _MIN_ERROR_PER_TOLERANCE * tolerance)
            score_to_beat = worst[quantity].score if quantity in worst else 0
            if score > score_to_beat:
                worst[quantity] = SuspectSubset(quantity=quantity, inputs=subset, score=score)
    return list(worst.values())


def _subset_masks(inputs: InputRows) -> Iterator[BoolArray]:
    """Masks of all the rows, of those at each end of each input's range, and of each plan or unit alone.

    A single draw is no subset. It counts only by its probability, as it does in the mean over all draws.
    """
    yield np.ones(inputs.rows, dtype=bool)
    for values in inputs.columns.values():
        low, high = np.quantile(values, [_TAIL_SHARE, 1 - _TAIL_SHARE])
        yield values <= low
        yield values >= high
    if inputs.kind != "draws":
        table = np.column_stack(list(inputs.columns.values()))
        for row in np.unique(table, axis=0):
            yield (table == row).all(axis=1)


def _subset(inputs: InputRows, mask: BoolArray) -> InputRows:
    kind = inputs.kind
    if kind == "draws" and not mask.all():
        kind = "some draws"
    return InputRows(case=inputs.case, kind=kind, columns=inputs.at(mask))
