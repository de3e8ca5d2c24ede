"""Finds where the cheapest plan changes along one input, by refining a grid.

A cell is divided for three reasons:

1. Its ends have different choices. New points go to its thirds, and close to each side of where the deciding
   margin would be zero if it were a straight line (regula falsi). A smooth crossing takes about four rounds,
   and a jump about fifteen. A third plan that wins in between shows itself on the way.
2. Its ends have the same choice, but a margin is so small, for its curvature, that it could dip below zero.
   A parabola through g0 and g1, with the second derivative g'', dips below zero in a cell of the width w if

       sqrt(g''·w² / 2) > sqrt(g0) + sqrt(g1).

3. The run fails at one of its ends.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray, IndexArray
from sdmodels.study.analyses.tornado.ranges import InputRange
from sdmodels.study.analyses.tornado.standings import (
    CLEAR_ERRORS,
    NO_PLAN,
    UNKNOWN,
    Contest,
    Standings,
    settled_choices,
)


@dataclass(frozen=True, kw_only=True)
class Refinement:
    """How far to divide. Widths are in cells of the first grid."""

    crossing_width: float
    window_width: float
    offsets: tuple[float, ...]  # of the new points from a likely crossing, as shares of its cell
    shares: tuple[float, ...]  # of a cell, at which it is divided
    rounds: int


IN_EXPECTED_MODE = Refinement(
    crossing_width=1e-7,
    window_width=1e-3,
    offsets=(-1e-2, -1e-5, 1e-5, 1e-2),
    shares=(1 / 3, 2 / 3),
    rounds=24,
)
# Histories are costly, and their noise would swamp any further digits.
WITH_HISTORIES = Refinement(
    crossing_width=0.1, window_width=0.3, offsets=(-0.04, 0.04), shares=(0.5,), rounds=4
)

# The edge of the values at which runs fail is found to this width.
_FAILURE_WIDTH = 0.05
# The curvature within a cell is taken to be up to this many times that at its ends. That covers a kink.
_CURVATURE_ALLOWANCE = 8


@dataclass(frozen=True, kw_only=True)
class ChangeMargin:
    """What decides between two choices: a quantity that is zero where the choice changes."""

    values: FloatArray  # at each point
    std_errors: FloatArray
    limit: int | None  # the position of the limit that a plan crosses, or None if the costs cross
    plan: int | None  # the position of that plan

    def zero_share(self, first: int, second: int) -> float:
        """How far from one point to the other a straight line through them is zero, from 0 to 1."""
        fall = self.values[first] - self.values[second]
        return float(np.clip(self.values[first] / fall, 0, 1)) if fall else 0.5


@dataclass(frozen=True, kw_only=True)
class Scan:
    """One contest along one input, at the points that have been run so far."""

    varied: InputRange
    contest: Contest
    grid: FloatArray  # the first points, by which widths are measured
    usual: float  # the input's usual value, or NaN if the plans or the elements differ in it
    points: FloatArray  # in rising order
    standings: Standings

    def with_points(self, points: FloatArray, standings: Standings) -> "Scan":
        joined = np.concatenate([self.points, points])
        order = np.argsort(joined)
        return replace(self, points=joined[order], standings=self.standings.joined(standings, order))

    @property
    def positions(self) -> FloatArray:
        """The points, measured in cells of the first grid."""
        return np.interp(self.points, self.grid, np.arange(len(self.grid)))

    def choices(self) -> IndexArray:
        """At each point, the position of the cheapest plan, or NO_PLAN, or UNKNOWN."""
        names = [case.name for case in self.contest.cases]
        at_usual = np.flatnonzero(self.points == self.usual)
        if not len(at_usual):
            middle = np.searchsorted(self.points, self.grid[len(self.grid) // 2])
            return settled_choices(self.standings, int(middle), leader=None)
        leader = names.index(self.contest.leader) if self.contest.leader else None
        return settled_choices(self.standings, int(at_usual[0]), leader)

    def margin(self, below: int, above: int, first: int, second: int) -> ChangeMargin:
        """What makes the choice `below` at the point `first` give way to `above` at the point `second`."""
        standings = self.standings
        for plan, point in ((below, second), (above, first)):
            if plan != NO_PLAN and not standings.is_eligible[point, plan]:
                return self._slack(plan, int((standings.slacks[point, plan] < 0).argmax()))
        if NO_PLAN in (below, above):
            # Noise has kept the choice past the limit, so the nearest limit is the one that is crossed.
            plan = max(below, above)
            return self._slack(plan, int(standings.slacks[first, plan].argmin()))
        earlier, later = sorted((below, above))
        lead = standings.scores[:, later] - standings.scores[:, earlier] + standings.tie_widths
        return ChangeMargin(
            values=lead, std_errors=standings.errors_against(earlier)[:, later], limit=None, plan=None
        )

    def _slack(self, plan: int, limit: int) -> ChangeMargin:
        return ChangeMargin(
            values=self.standings.slacks[:, plan, limit],
            std_errors=self.standings.slack_errors[:, plan, limit],
            limit=limit,
            plan=plan,
        )

    def next_points(self, refinement: Refinement) -> FloatArray:
        """The points to run next. There are none once every cell is settled."""
        widths = np.diff(self.points)
        points = [
            self.points[cell] + share * widths[cell]
            for cell, share in self._divisions(refinement)
            if 0 < share < 1
        ]
        return np.setdiff1d(self.varied.possible(np.array(points)), self.points)

    def _divisions(self, refinement: Refinement) -> Iterator[tuple[int, float]]:
        """Yield each cell that is to be divided, with each share of it at which a new point goes."""
        choices = self.choices()
        may_hide_window = self._may_hide_window(choices)
        for cell, width in enumerate(np.diff(self.positions)):
            below, above = choices[cell : cell + 2].tolist()
            shares = list(refinement.shares)
            if below == above:
                is_open = may_hide_window[cell] and width > refinement.window_width
            elif UNKNOWN in (below, above):
                is_open = width > _FAILURE_WIDTH
            else:
                is_open = width > refinement.crossing_width or bool(self.varied.step)
                likely = self.margin(below, above, cell, cell + 1).zero_share(cell, cell + 1)
                shares += [likely + offset for offset in refinement.offsets]
            if is_open:
                yield from ((cell, share) for share in shares)

    def _may_hide_window(self, choices: IndexArray) -> BoolArray:
        """For each cell, whether the choice at its lower end could be the wrong one somewhere inside."""
        standings = self.standings
        clear_slacks = CLEAR_ERRORS * standings.slack_errors
        may_be_inside = np.asarray(self._may_be_negative(-standings.slacks, clear_slacks).all(axis=2))
        may_be_outside = np.asarray(self._may_be_negative(standings.slacks, clear_slacks).any(axis=2))
        may_hide = np.zeros(len(self.points) - 1, dtype=bool)
        for plan in set(choices.tolist()) - {UNKNOWN}:
            if plan == NO_PLAN:
                is_doubtful = may_be_inside.any(axis=1)
            else:
                leads = standings.scores - standings.scores[:, [plan]]
                clear_leads = CLEAR_ERRORS * standings.errors_against(plan) + standings.tie_widths[:, None]
                may_be_beaten = (may_be_inside & self._may_be_negative(leads, clear_leads)).any(axis=1)
                is_doubtful = may_be_beaten | may_be_outside[:, plan]
            may_hide |= is_doubtful & (choices[:-1] == plan)
        return may_hide

    def _may_be_negative(self, margins: FloatArray, tolerances: FloatArray) -> BoolArray:
        """By cell, whether each margin could fall below zero by more than its tolerance."""
        widths = np.diff(self.points).reshape(-1, *[1] * (margins.ndim - 1))
        slopes = np.diff(margins, axis=0) / widths
        # These are second divided differences, or g'' / 2. The first and the last point have none.
        curvatures = np.zeros(margins.shape)
        curvatures[1:-1] = np.nan_to_num(np.abs(np.diff(slopes, axis=0)) / (widths[:-1] + widths[1:]))
        sags = _CURVATURE_ALLOWANCE * np.maximum(curvatures[:-1], curvatures[1:]) * widths**2
        heights = margins + tolerances
        roots = np.sqrt(np.maximum(heights, 0))
        is_negative = heights < 0
        return np.asarray(is_negative[:-1] | is_negative[1:] | (np.sqrt(sags) > roots[:-1] + roots[1:]))
