"""Where to look for a gap between the modes, beyond each scenario's usual values."""

from collections.abc import Iterator, Mapping

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.study.analyses.optimise.goal import Goal
from sdmodels.study.mode.comparison import InputRows
from sdmodels.study.plan import Plan
from sdmodels.study.scenarios import Case
from sdmodels.study.uncertainty import dimensions, drawn

_PLANS = _UNITS = 64
_END = 0.2  # the share of the rows that lie at one end of an input's range


def explored(plan: Plan, case: Case, draws: int) -> Iterator[InputRows]:
    """Samples of the uncertain inputs, the optimiser's choices and the fleet's units."""
    from scipy.stats import qmc

    seed = plan.definition.seed
    if plan.uncertain:
        cube = qmc.Sobol(dimensions(plan.uncertain), rng=seed).random(draws)
        if columns := case.free(drawn(plan.uncertain, cube)):
            yield InputRows(case, "draws", columns)
    if plan.goal and case.name in plan.goal.scenarios:
        cube = qmc.LatinHypercube(len(plan.goal.choices), rng=seed).random(_PLANS)
        yield InputRows(case, "plans", _plans(plan.goal, cube))
    if plan.register and (columns := case.free(plan.register.columns)):
        yield InputRows(case, "units", _units(columns, seed))


def _plans(goal: Goal, cube: FloatArray) -> dict[str, FloatArray]:
    """The two far corners are among them."""
    cube[0], cube[1] = 0, 1
    columns: dict[str, FloatArray] = {}
    for choice, shares in zip(goal.choices, cube.T, strict=True):
        coordinates = choice.low + shares * (choice.high - choice.low + choice.whole)
        coordinates = np.minimum(np.floor(coordinates), choice.high) if choice.whole else coordinates
        columns |= dict.fromkeys(choice.keys, choice.value(coordinates))
    return columns


def _units(columns: Mapping[str, FloatArray], seed: int) -> dict[str, FloatArray]:
    """Those at which an input is least or greatest come first. Small registers are repeated."""
    table = np.unique(np.column_stack(list(columns.values())), axis=0)
    shuffled = np.random.default_rng(seed).permutation(len(table))
    rows = dict.fromkeys([*table.argmin(axis=0), *table.argmax(axis=0), *shuffled[:_UNITS]])
    return dict(zip(columns, table[np.resize(list(rows), _UNITS)].T, strict=True))


def parts_of(settings: InputRows) -> Iterator[BoolArray]:
    """Masks of the rows at each end of each input's range, and of each plan or unit on its own.

    A single draw is left out: it counts only by its chance, and does so in the mean over all draws.
    """
    for values in settings.columns.values():
        low, high = np.quantile(values, [_END, 1 - _END])
        yield values <= low
        yield values >= high
    if settings.kind != "draws":
        table = np.column_stack(list(settings.columns.values()))
        yield from ((table == row).all(axis=1) for row in np.unique(table, axis=0))
