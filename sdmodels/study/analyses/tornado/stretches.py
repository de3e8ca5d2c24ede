"""Divides the range of an input into stretches, each with its cheapest plan, at the break-even values."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from sdmodels.arrays import IndexArray
from sdmodels.study.analyses.tornado.ranges import InputRange
from sdmodels.study.analyses.tornado.search import ChangeMargin, Scan
from sdmodels.study.analyses.tornado.standings import UNKNOWN, OutputLimit

# A stretch that is narrower than this, in cells of the first grid, is a tie at a single value.
_NEGLIGIBLE_WIDTH = 1e-5


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """Values of an input over which one choice holds. Those of a discrete input are its first and last."""

    start: float
    end: float
    cheapest: str | None  # None if no plan keeps to the limits, or if runs fail
    has_failed: bool
    tied: Sequence[str]  # the plans that cost the same throughout
    too_close: Sequence[str]  # those that lead somewhere in it, but by less than the histories' noise


@dataclass(frozen=True, kw_only=True)
class BreakEven:
    """A value of an input at which the choice changes. For a discrete input, it is midway between two."""

    value: float
    std_error: float
    below: Stretch
    above: Stretch
    limit: OutputLimit | None  # the limit that a plan crosses here, or None if the costs cross
    limited_plan: str | None  # that plan


@dataclass(frozen=True, kw_only=True)
class ChoiceAlong:
    """The cheapest plan over the range of one input."""

    varied: InputRange
    usual: float  # NaN if the plans or the elements differ in it
    stretches: Sequence[Stretch]
    break_evens: Sequence[BreakEven]


@dataclass(frozen=True, kw_only=True)
class _Span:
    """Neighbouring points with the same choice."""

    choice: int
    first: int
    last: int


def choice_along(scan: Scan) -> ChoiceAlong:
    """Read the stretches and the break-even values from a scan that has been refined."""
    spans = _spans(scan, scan.choices())
    starts = [scan.varied.start]
    ends = []
    changes = {}  # by the position of the span below
    for position, (below, above) in enumerate(pairwise(spans)):
        last, first = scan.points[[below.last, above.first]].tolist()
        if UNKNOWN in (below.choice, above.choice):
            ends.append(last)
            starts.append(first)
            continue
        margin = scan.margin(below.choice, above.choice, below.last, above.first)
        is_discrete = bool(scan.varied.step)
        share = 0.5 if is_discrete else margin.zero_share(below.last, above.first)
        value = last + share * (first - last)
        changes[position] = (value, margin)
        ends.append(last if is_discrete else value)
        starts.append(first if is_discrete else value)
    ends.append(scan.varied.end)

    stretches = [
        _stretch(scan, spans, position, starts[position], ends[position]) for position in range(len(spans))
    ]
    break_evens = [
        BreakEven(
            value=value,
            std_error=_std_error(scan, margin, value),
            below=stretches[position],
            above=stretches[position + 1],
            limit=None if margin.limit is None else scan.contest.limits[margin.limit],
            limited_plan=None if margin.plan is None else scan.contest.cases[margin.plan].name,
        )
        for position, (value, margin) in changes.items()
    ]
    return ChoiceAlong(varied=scan.varied, usual=scan.usual, stretches=stretches, break_evens=break_evens)


def _spans(scan: Scan, choices: IndexArray) -> list[_Span]:
    positions = scan.positions
    last_point = len(choices) - 1
    spans: list[_Span] = []
    for choice, group in groupby(range(len(choices)), key=lambda point: int(choices[point])):
        points = list(group)
        width = positions[min(points[-1] + 1, last_point)] - positions[max(points[0] - 1, 0)]
        if last_point and width < _NEGLIGIBLE_WIDTH and choice != UNKNOWN and not scan.varied.step:
            continue
        first = spans.pop().first if spans and spans[-1].choice == choice else points[0]
        spans.append(_Span(choice=choice, first=first, last=points[-1]))
    return spans


def _stretch(scan: Scan, spans: Sequence[_Span], position: int, start: float, end: float) -> Stretch:
    span = spans[position]
    names = [case.name for case in scan.contest.cases]
    points = slice(span.first, span.last + 1)
    tied = np.flatnonzero(scan.standings.is_cheapest[points].all(axis=0)).tolist()
    neighbours = {neighbour.choice for neighbour in spans[max(position - 1, 0) : position + 2]}
    leaders = set()
    if scan.standings.lead_errors.any() or scan.standings.slack_errors.any():
        leaders = set(scan.standings.cheapest[points].tolist()) - neighbours
    return Stretch(
        start=start,
        end=end,
        cheapest=names[span.choice] if span.choice >= 0 else None,
        has_failed=span.choice == UNKNOWN,
        tied=[names[plan] for plan in tied if span.choice in tied and plan != span.choice],
        too_close=[names[plan] for plan in sorted(leaders) if plan >= 0],
    )


def _std_error(scan: Scan, margin: ChangeMargin, value: float) -> float:
    """The delta method: the margin's standard error, over its slope across a cell to each side."""
    is_known = ~np.isnan(margin.values)
    points = scan.points[is_known]
    std_error = float(np.interp(value, points, margin.std_errors[is_known]))
    if not std_error:
        return 0.0
    position = np.interp(value, scan.points, scan.positions)
    around = np.interp([position - 1, position + 1], scan.positions[is_known], points)
    rise = np.ptp(np.interp(around, points, margin.values[is_known]))
    whole_range = scan.varied.end - scan.varied.start
    return float(min(std_error * np.ptp(around) / rise, whole_range)) if rise else whole_range
