"""The break-even values of every uncertain input, among the scenarios and among all the candidates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.study.analyses.tornado.evaluator import PlanEvaluator
from sdmodels.study.analyses.tornado.ranges import InputGroup, InputRange, VariedInput
from sdmodels.study.analyses.tornado.runs import SharedRuns
from sdmodels.study.analyses.tornado.search import IN_EXPECTED_MODE, WITH_HISTORIES, Scan
from sdmodels.study.analyses.tornado.standings import (
    CLEAR_ERRORS,
    UNKNOWN,
    Contest,
    Standings,
    limits_of_choice,
    standings_of,
)
from sdmodels.study.analyses.tornado.stretches import ChoiceAlong, choice_along
from sdmodels.study.analyses.tornado.swings import group_draws
from sdmodels.study.outcomes import Outcome
from sdmodels.study.recommendation import Criterion, cost_criterion
from sdmodels.study.scenarios import Case
from sdmodels.study.study_run import StudyRun
from sdmodels.study.uncertainty import Columns

# The budget of effort for the first grids, and the range of the number of cells in each.
_GRID_EFFORT = 0.6
_FEWEST_CELLS = 16
_MOST_CELLS = 256
# The budget for the histories on those grids, which then have the fewest cells.
_HISTORIES_EFFORT = 1.5
# The search along one input stops at this many points.
_MOST_POINTS = 3000


@dataclass(frozen=True, kw_only=True)
class ChoiceByInput:
    """How one contest comes out while each input is moved alone."""

    contest: Contest
    along: Sequence[ChoiceAlong]  # for each input that is one number
    # By group and plan: the share of the joint draws in which no other plan clearly beats it.
    shares_in_groups: Mapping[str, Mapping[str, float]]


@dataclass(frozen=True, kw_only=True)
class BreakEvens:
    """Two contests, as in the decision analysis. They are one and the same unless a plan was optimised."""

    among_scenarios: ChoiceByInput | None  # by cost, and with the availability target
    among_candidates: ChoiceByInput | None  # as the recommendation chooses, with the best plan and the limits
    histories: int  # at each value of an input; none in expected mode
    unsearched: Sequence[str]  # the inputs of which not the whole range is known
    notes: Sequence[str]


def _contests(run: StudyRun) -> tuple[Contest | None, Contest | None]:
    """The contest among the scenarios, and that among the candidates. Each is None if there is no choice."""
    leader = run.recommendation.leader.case.name if run.recommendation else None
    among_candidates = _contest(run, run.outcomes, run.criterion, leader)
    by_cost = cost_criterion(run.plan)
    if run.criterion == by_cost and not run.added_candidates:
        return among_candidates, among_candidates
    return _contest(run, run.scenarios, by_cost, leader=None), among_candidates


def _contest(
    run: StudyRun, outcomes: Sequence[Outcome], criterion: Criterion | None, leader: str | None
) -> Contest | None:
    cases = [outcome.case for outcome in outcomes if outcome.case.strategy]
    if criterion is None or not cases:
        return None
    limits = limits_of_choice(run.plan, criterion)
    if len(cases) == 1 and not limits:
        return None
    return Contest(cases=cases, criterion=criterion, limits=limits, leader=leader)


def break_evens_of(run: StudyRun, runs: SharedRuns, inputs: Sequence[VariedInput]) -> BreakEvens | None:
    """Search the range of each input, or return None if the study has no choice to make."""
    among_scenarios, among_candidates = _contests(run)
    contests = [among_scenarios] if among_scenarios else []
    if among_candidates and among_candidates is not among_scenarios:
        contests.append(among_candidates)
    if not contests:
        return None
    search = _BreakEvenSearch(runs, contests, run.outcomes)
    choices = search.choices(inputs)
    return BreakEvens(
        among_scenarios=choices[0] if among_scenarios else None,
        among_candidates=choices[-1] if among_candidates else None,
        histories=search.histories,
        unsearched=list(search.notes),
        notes=list(search.notes.values()),
    )


def _usual_value(varied: InputRange, evaluator: PlanEvaluator, outcomes: Sequence[Outcome]) -> float:
    """The value that the input has in these plans, unless they hold it. It is NaN if they have several."""
    values = set()
    for outcome in outcomes:
        fixed = evaluator.choice.runner.fixed_inputs(outcome.case, monte_carlo=False)
        for key in set(varied.keys) - outcome.case.held:
            name = evaluator.choice.plan.flat.variables[key].name
            values.add(fixed[key] if key in fixed else float(outcome.series[name].iloc[0]))
    return values.pop() if len(values) == 1 else np.nan


class _BreakEvenSearch:
    """Refines all inputs and contests side by side, so that each round is one batch for each plan."""

    def __init__(self, runs: SharedRuns, contests: Sequence[Contest], outcomes: Sequence[Outcome]) -> None:
        self._contests = contests
        self._cases: dict[str, Case] = {case.name: case for contest in contests for case in contest.cases}
        self._outcomes = [outcome for outcome in outcomes if outcome.case.name in self._cases]
        outputs = dict.fromkeys(output for contest in contests for output in contest.outputs)
        self._evaluator = PlanEvaluator(runs, list(outputs))
        self.histories = 0
        self.notes: dict[str, str] = {}  # by the name of an input

    def choices(self, inputs: Sequence[VariedInput]) -> list[ChoiceByInput]:
        """Return how each contest comes out."""
        ranges = [varied for varied in inputs if isinstance(varied, InputRange) and self._can_scan(varied)]
        scans = self._refined(self._first_scans(ranges))
        along = {name: list(map(choice_along, by_contest)) for name, by_contest in scans.items()}
        shares = self._shares([varied for varied in inputs if isinstance(varied, InputGroup)])
        for name, cause in self._evaluator.failures.items():
            where = _failed_values(along[name]) if name in along else "in some of its draws"
            self.notes[name] = f'The cheapest plan is unknown for "{name}" {where}, since runs fail. {cause}'
        return [
            ChoiceByInput(
                contest=contest,
                along=[by_contest[position] for by_contest in along.values()],
                shares_in_groups={name: by_contest[position] for name, by_contest in shares.items()},
            )
            for position, contest in enumerate(self._contests)
        ]

    def _can_scan(self, varied: InputRange) -> bool:
        """Each value of a structural constant must be compiled, so only a few are affordable."""
        runner = self._evaluator.choice.runner
        structural = {key for case in self._cases.values() for key in runner.engine(case).lowered.structural}
        has_few_values = varied.end - varied.start <= _FEWEST_CELLS * varied.step
        if has_few_values or structural.isdisjoint(varied.keys):
            return True
        self.notes[varied.name] = (
            f'No break-even value was sought for "{varied.name}", since each of its values makes another '
            "set of equations."
        )
        return False

    def _standings(self, moves: Mapping[str, Columns], histories: int) -> dict[str, list[Standings]]:
        """For each input by name, the standings of each contest at its rows."""
        evaluator = self._evaluator
        by_plan = {name: evaluator.estimates(case, moves, histories) for name, case in self._cases.items()}
        standings = {}
        for name in moves:
            estimates = {plan: by_input[name] for plan, by_input in by_plan.items()}
            standings[name] = [
                standings_of(contest, evaluator.outputs, estimates) for contest in self._contests
            ]
        return standings

    def _first_scans(self, ranges: Sequence[InputRange]) -> dict[str, list[Scan]]:
        evaluator = self._evaluator
        lines = len(ranges) * len(self._cases)
        cells = _FEWEST_CELLS
        if not evaluator.simulated:
            cells = evaluator.affordable_rows(_GRID_EFFORT, lines, _FEWEST_CELLS, _MOST_CELLS)
        self.histories = evaluator.affordable_histories(_HISTORIES_EFFORT, lines * cells)

        grids = {varied.name: varied.grid(cells) for varied in ranges}
        usual = {varied.name: _usual_value(varied, evaluator, self._outcomes) for varied in ranges}
        points = {
            varied.name: _with_usual(varied, grids[varied.name], usual[varied.name]) for varied in ranges
        }
        moves = {varied.name: varied.columns(points[varied.name]) for varied in ranges}
        standings = self._standings(moves, self.histories)
        return {
            varied.name: [
                Scan(
                    varied=varied,
                    contest=contest,
                    grid=grids[varied.name],
                    usual=usual[varied.name],
                    points=points[varied.name],
                    standings=first_standings,
                )
                for contest, first_standings in zip(self._contests, standings[varied.name], strict=True)
            ]
            for varied in ranges
        }

    def _refined(self, first_scans: Mapping[str, list[Scan]]) -> dict[str, list[Scan]]:
        refinement = WITH_HISTORIES if self.histories else IN_EXPECTED_MODE
        scans = dict(first_scans)
        open_names = list(scans)
        for _ in range(refinement.rounds):
            points = {}
            for name in open_names:
                wanted = np.unique(np.concatenate([scan.next_points(refinement) for scan in scans[name]]))
                if len(wanted) + len(scans[name][0].points) > _MOST_POINTS:
                    self.notes[name] = (
                        f'The cheapest plan changes so often along "{name}" that its break-even values are '
                        "rough, and some may be missing."
                    )
                elif len(wanted):
                    points[name] = wanted
            open_names = list(points)
            moves = {name: scans[name][0].varied.columns(points[name]) for name in points}
            for name, standings in self._standings(moves, self.histories).items():
                pairs = zip(scans[name], standings, strict=True)
                scans[name] = [scan.with_points(points[name], added) for scan, added in pairs]
        return scans

    def _shares(self, groups: Sequence[InputGroup]) -> dict[str, list[dict[str, float]]]:
        """For each group and contest, each plan's share of the draws in which nothing clearly beats it."""
        lines = len(groups) * len(self._cases)
        count = group_draws(self._evaluator, lines)
        histories = self._evaluator.affordable_histories(_HISTORIES_EFFORT, lines * count)
        by_group = self._standings({group.name: group.draws(count) for group in groups}, histories)
        return {
            name: [dict(_unbeaten_shares(*pair)) for pair in zip(self._contests, standings, strict=True)]
            for name, standings in by_group.items()
        }


def _with_usual(varied: InputRange, grid: FloatArray, usual: float) -> FloatArray:
    is_possible = varied.start <= usual <= varied.end and varied.possible(np.array([usual]))[0] == usual
    return np.union1d(grid, [usual]) if is_possible else grid


def _unbeaten_shares(contest: Contest, standings: Standings) -> Iterator[tuple[str, float]]:
    is_known = standings.cheapest != UNKNOWN
    for position, case in enumerate(contest.cases if is_known.any() else ()):
        yield case.name, float(1 - standings.is_beaten(position, CLEAR_ERRORS)[is_known].mean())


def _failed_values(by_contest: Sequence[ChoiceAlong]) -> str:
    stretches = [stretch for along in by_contest for stretch in along.stretches if stretch.has_failed]
    phrases = [
        f"at {stretch.start:.4g}"
        if stretch.start == stretch.end
        else f"from {stretch.start:.4g} to {stretch.end:.4g}"
        for stretch in stretches
    ]
    return " and ".join(dict.fromkeys(phrases))
