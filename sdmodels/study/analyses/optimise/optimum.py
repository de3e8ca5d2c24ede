"""The best plan for each scenario of [optimise].

The search runs in expected mode, and the plan that it finds is checked against histories. If those contradict
an output of the goal, the search runs again on histories. A search favours the plans that its own histories
flatter, so all that is reported then comes from fresh ones.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.study.analyses.optimise.goal import Goal
from sdmodels.study.analyses.optimise.search import Limits, Search, population
from sdmodels.study.mode.choice import ModeChoice
from sdmodels.study.mode.means import Means, Sampling, means_at
from sdmodels.study.mode.simulator import Stream
from sdmodels.study.outcomes import Outcome
from sdmodels.study.scenarios import Case


@dataclass(frozen=True)
class _Thoroughness:
    generations: int
    front_generations: int
    polishes: int


_IN_EXPECTED_MODE = _Thoroughness(generations=60, front_generations=12, polishes=30)
_ON_HISTORIES = _Thoroughness(generations=20, front_generations=3, polishes=3)
_NOISE = 0.002  # a search on histories ends when its plans differ by this share
_LIKELY_GENERATIONS = 10  # for sharing out the effort of a search
_SEARCH_EFFORT, _SHORTLIST_EFFORT, _CURVE_EFFORT, _SIDE_CURVE_EFFORT = 6, 6, 4, 0.5
_MOST_HISTORIES = 16_384  # for each plan
_SHORTLIST, _LOCAL_ROUNDS = 16, 3
_MARGINS = (
    1,
    3,
    6,
)  # standard errors by which a plan must keep within the limits, until fresh histories agree
_MOST_ON_FRONT = 40
_ENOUGH_FOR_LEVEL = 1024  # histories; with fewer, a curve is moved to pass through the confirmed best plan


@dataclass(frozen=True)
class Plans:
    """A row for each plan."""

    values: FloatArray  # a column per choice
    outputs: FloatArray
    feasible: BoolArray


@dataclass(frozen=True)
class Optimum:
    """If no plan was found within the limits, `best` is the one that came nearest."""

    case: Case
    best: Plans
    as_case: Case  # the scenario, with the best plan's choices set
    curves: Sequence[Plans]  # along each choice in turn, the others held at their best
    front: Plans | None  # of cost against availability
    runs: int
    histories: int  # for each plan of the search; none in expected mode

    @property
    def feasible(self) -> bool:
        return bool(self.best.feasible[0])

    def row_on_curve(self, position: int) -> int:
        return int(np.abs(self.curves[position].values[:, position] - self.best.values[0, position]).argmin())

    def matters(self, position: int) -> bool:
        """Whether this choice changes any output. The start year of a spare that is not bought does not."""
        outputs = self.curves[position].outputs
        return len(outputs) == 1 or not np.allclose(outputs, outputs[0], rtol=1e-9, atol=0)


def optima_of(choice: ModeChoice, outcomes: Sequence[Outcome], goal: Goal) -> list[Optimum]:
    optimisers = [_Optimiser(choice, one, goal) for one in outcomes if one.case.name in goal.scenarios]
    involved = [choice.plan.outputs[name] for name in (goal.output, *goal.limits)]
    progress, steps = choice.runner.progress, 2 * len(optimisers)
    for optimiser in optimisers:
        progress("Optimiser", 0, steps)
        optimiser.search_in_expected_mode()
        if choice.simulated.isdisjoint(involved):
            choice.add(optimiser.as_case())
        progress("Optimiser", 1, steps)
    for optimiser in optimisers:
        if not choice.simulated.isdisjoint(involved):
            optimiser.search_on_histories()
        progress("Optimiser", 1, steps)
    return [optimiser.optimum() for optimiser in optimisers]


class _Optimiser:
    _search: Search
    _best: FloatArray  # a point

    def __init__(self, choice: ModeChoice, outcome: Outcome, goal: Goal) -> None:
        self._choice, self._plan, self._goal, self._case = choice, choice.plan, goal, outcome.case
        roles, start = self._plan.roles, outcome.series.iloc[0]
        names = [self._plan.flat.variables[one.keys[0]].name for one in goal.variables]
        own = [
            one.coordinate(start.get(name, one.low)) for one, name in zip(goal.variables, names, strict=True)
        ]
        self._own = np.array(own, dtype=float)
        self._traded = roles.availability if (goal.output, goal.sign) == (roles.cost, 1) else None
        self._other_limits = {name: ends for name, ends in goal.limits.items() if name != roles.availability}
        self._histories = 0
        self._tried_locally = np.empty((0, len(goal.variables)))

    def _values(self, points: FloatArray) -> FloatArray:
        pairs = zip(self._goal.variables, points.T, strict=True)
        return np.column_stack([one.value(coordinates) for one, coordinates in pairs])

    def _means(self, points: FloatArray, stream: Stream, histories: int) -> Means:
        """All plans have common random numbers."""
        pairs = zip(self._goal.variables, self._values(points).T, strict=True)
        varied = {key: values for one, values in pairs for key in one.keys}
        sampling = Sampling(stream, histories, np.zeros(len(points), dtype=np.int64))
        asked = list(self._plan.outputs.values())
        return means_at(
            self._choice, self._case, varied, asked, sampling, None, lambda _: "a plan of the optimiser"
        )

    def _evaluation(self, stream: Stream, histories: int) -> Callable[[FloatArray], FloatArray]:
        return lambda points: self._means(points, stream, histories).values

    def _affordable(self, effort: float, plans: int, fewest: int, most: int = _MOST_HISTORIES) -> int:
        return self._choice.simulator.affordable(effort, plans * len(self._goal.scenarios), fewest, most)

    def as_case(self) -> Case:
        values = self._values(self._best[np.newaxis])[0].tolist()
        chosen = {
            key: value for one, value in zip(self._goal.variables, values, strict=True) for key in one.keys
        }
        case, cases = self._case, self._plan.cases
        name = f"{case.name} (optimised)"
        label = "Best plan" if len(self._goal.scenarios) == 1 else f"Best plan for {case.label}"
        while any(name == other.name or label == other.label for other in cases):
            name, label = f"{name}*", f"{label}*"
        return replace(
            case,
            name=name,
            label=label,
            description=f'What the optimiser found, starting from "{case.label}".',
            values={**case.values, **chosen},
            held=case.held.union(chosen),
        )

    def _run_search(self, search: Search, start: FloatArray, how: _Thoroughness) -> None:
        goal = self._goal
        search.start(start, wide=True)
        search.evolve(goal.output, goal.sign, goal.limits, how.generations)
        search.polish(how.polishes)
        if self._traded:
            search.explore(self._traded, self._other_limits, how.front_generations)
            search.polish(how.polishes)  # exploring may have come upon something better
        self._search, self._best = search, search.points[search.best()]

    def search_in_expected_mode(self) -> None:
        search = Search(self._plan, self._goal, self._evaluation(Stream.SEARCH, 0))
        self._run_search(search, self._own, _IN_EXPECTED_MODE)

    def search_on_histories(self) -> None:
        """A wide search on few histories, a local one on many, and a check on fresh ones."""
        goal = self._goal
        possible = math.prod(one.high - one.low + 1 if one.is_integer else math.inf for one in goal.variables)
        likely = int(min(possible, population(goal) * _LIKELY_GENERATIONS * (1 + bool(self._traded))))
        self._histories = self._affordable(_SEARCH_EFFORT, likely, fewest=32, most=_MOST_HISTORIES // 4)
        wide = Search(self._plan, goal, self._evaluation(Stream.SEARCH, self._histories), _NOISE)
        expected_best = self._best
        self._run_search(wide, np.vstack([self._own, expected_best]), _ON_HISTORIES)

        # The leaders lie ever further down the ranking, since the first few are nearly the same plan.
        ranked = wide.leaders()
        ranks = np.geomspace(1, max(len(ranked) // 4, min(len(ranked), _SHORTLIST)), _SHORTLIST).astype(int)
        leaders = wide.points[[ranked[rank - 1] for rank in ranks]]
        points = np.unique(np.vstack([leaders, expected_best, wide.neighbours(ranked[0])]), axis=0)
        histories = self._affordable(_SHORTLIST_EFFORT, 2 * len(points), fewest=4 * self._histories)
        local = Search(self._plan, goal, self._evaluation(Stream.SHORTLIST, histories), _NOISE)
        local.start(points, wide=False)
        self._confirm(local, self._means(self._best[np.newaxis], Stream.SHORTLIST, histories).std_errors[0])
        self._tried_locally = local.points

    def _confirm(self, local: Search, errors: FloatArray) -> None:
        """Noise lets a plan at a limit seem to keep it. If fresh histories disagree, it moves inward."""
        for margin in _MARGINS:
            margins = {name: margin * errors[self._plan.column(name)] for name in self._goal.limits}
            limits = {
                name: (low + margins[name], high - margins[name])
                for name, (low, high) in self._goal.limits.items()
            }
            for _ in range(_LOCAL_ROUNDS):
                leader = local.leaders(limits)[0]
                local.tried(local.neighbours(leader))
                if local.leaders(limits)[0] == leader:
                    break
            self._best = local.points[local.leaders(limits)[0]]
            self._choice.add(self.as_case())
            if self._within(self._confirmed()[np.newaxis], self._goal.limits)[0]:
                return

    def _confirmed(self) -> FloatArray:
        """The outputs of the best plan, on the histories of the scenarios."""
        columns = self._choice.quantities.columns(list(self._plan.outputs.values()))
        return self._choice.estimate(self.as_case()).values[columns]

    def _within(self, outputs: FloatArray, limits: Limits) -> BoolArray:
        within = np.ones(len(outputs), dtype=bool)
        for name, (low, high) in limits.items():
            values = outputs[:, self._plan.column(name)]
            within &= (low <= values) & (values <= high)
        return within

    def optimum(self) -> Optimum:
        search = self._search
        (best,) = search.tried(self._best[np.newaxis])
        scans = [search.scan(best, position) for position in range(len(self._goal.variables))]
        front = search.front(self._traded, self._other_limits) if self._traded else []
        outputs = search.outputs.copy()
        if self._choice.simulates_outputs:
            if self._histories and len(front) > _MOST_ON_FRONT:
                front = [front[place] for place in np.linspace(0, len(front) - 1, _MOST_ON_FRONT).astype(int)]
            shown = list(dict.fromkeys([best, *(row for scan in scans for row in scan), *front]))
            outputs[shown] = self._afresh(search.points[shown])
            if self._traded and front:
                allowed = self._within(outputs[shown], self._other_limits)
                front = search.undominated(np.array(shown)[allowed], outputs, self._traded)

        def plans(rows: list[int], outputs: FloatArray) -> Plans:
            return Plans(self._values(search.points[rows]), outputs, self._within(outputs, self._goal.limits))

        confirmed = self._confirmed() if self._choice.simulates_outputs else outputs[best]
        return Optimum(
            case=self._case,
            best=plans([best], confirmed[np.newaxis]),
            as_case=self.as_case(),
            curves=[plans(scan, outputs[scan]) for scan in scans],
            front=plans(front, outputs[front]) if self._traded else None,
            runs=len(np.unique(np.vstack([search.points, self._tried_locally]), axis=0)),
            histories=self._histories,
        )

    def _afresh(self, points: FloatArray) -> FloatArray:
        """The outputs of plans on histories that did not choose them. The first point is the best plan."""
        effort, fewest = (_CURVE_EFFORT, 16) if self._choice.simulates_decision else (_SIDE_CURVE_EFFORT, 4)
        histories = self._affordable(effort, len(points), fewest=fewest, most=self._choice.histories)
        outputs = self._means(points, Stream.ESTIMATES, histories).values
        if histories < _ENOUGH_FOR_LEVEL:
            is_simulated = [self._choice.is_simulated(one) for one in self._plan.outputs.values()]
            outputs += np.where(is_simulated, self._confirmed() - outputs[0], 0)
        return outputs
