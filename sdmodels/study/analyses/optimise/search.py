"""Searches the optimiser's ranges, by SciPy's differential evolution and by moves of one choice at a time."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from sdmodels.arrays import FloatArray, IndexArray
from sdmodels.study.analyses.optimise.goal import Goal
from sdmodels.study.plan import Plan

_FRONT_LEVELS = 5
_SCAN = 40  # points along each choice
_NEAR_MOVES = 0.16 * 0.5 ** np.arange(6)  # as shares of a choice's value, or of its range if that is less
_STEPS_IN_RANGE = 2000  # at least, where the outputs are too noisy to tell finer ones apart

Limits = Mapping[str, tuple[float, float]]


def population(goal: Goal) -> int:
    return 32 * min(math.ceil(len(goal.variables) / 6) + 1, 10)


class Search:
    """Keeps every plan that it has tried, and runs none twice. A plan is a point, and goes by its row.

    `evaluate` gives a row of outputs for each point. `noise` is about its error, as a share of an output.
    """

    def __init__(
        self, plan: Plan, goal: Goal, evaluate: Callable[[FloatArray], FloatArray], noise: float = 0
    ) -> None:
        self._plan, self._goal, self._evaluate, self._noise = plan, goal, evaluate, noise
        self._low, self._high = np.array([(one.low, one.high) for one in goal.variables], dtype=float).T
        self._whole = np.array([one.is_integer for one in goal.variables])
        self._random = np.random.default_rng(self._plan.definition.seed)
        self._population = population(goal)
        self._rows: dict[bytes, int] = {}
        self.points = np.empty((0, len(goal.variables)))
        self.outputs = np.empty((0, len(self._plan.outputs)))
        self._sizes = np.zeros(len(self._plan.outputs))

    def start(self, points: FloatArray, wide: bool) -> None:
        """With these points. A wide first look adds the two far corners, and points spread between them."""
        more = [self._low, self._high, self._spread(4 * self._population)] if wide else []
        self.tried(np.vstack([points, *more]))
        self._sizes = np.ptp(self.outputs, axis=0)

    def _spread(self, count: int) -> FloatArray:
        from scipy.stats import qmc

        cube = qmc.LatinHypercube(len(self._low), rng=self._random).random(count)
        points = self._low + cube * (self._high - self._low + self._whole)
        return np.asarray(np.where(self._whole, np.floor(points), points))

    def tried(self, points: FloatArray) -> list[int]:
        """The row of each point, once the new ones have been run."""
        if self._noise:
            widths = np.where(self._high > self._low, self._high - self._low, 1)
            scale = 10 ** np.ceil(np.log10(_STEPS_IN_RANGE / widths))
            points = np.where(self._whole, points, np.rint(points * scale) / scale)
        points = np.clip(np.where(self._whole, np.rint(points), points), self._low, self._high) + 0.0
        keys = [point.tobytes() for point in points]
        if fresh := {key: point for key, point in zip(keys, points, strict=True) if key not in self._rows}:
            table = np.array(list(fresh.values()))
            found = self._evaluate(table)
            self._rows.update((key, row) for row, key in enumerate(fresh, start=len(self.points)))
            self.points, self.outputs = np.vstack([self.points, table]), np.vstack([self.outputs, found])
        return [self._rows[key] for key in keys]

    def _output(self, name: str) -> FloatArray:
        return self.outputs[:, self._plan.column(name)]

    def _violation(self, limits: Limits, rows: list[int] | None = None) -> FloatArray:
        """Zero within the limits. Each counts by the spread of its output in the first look."""
        outputs = self.outputs if rows is None else self.outputs[rows]
        total = np.zeros(len(outputs))
        for name, (low, high) in limits.items():
            values, size = outputs[:, self._plan.column(name)], self._sizes[self._plan.column(name)] or 1
            total += (np.maximum(low - values, 0) + np.maximum(values - high, 0)) / size
        return total

    def _ranked(self, output: str, sign: int, limits: Limits) -> list[int]:
        return list(np.lexsort((sign * self._output(output), self._violation(limits))).tolist())

    def leaders(self, limits: Limits | None = None) -> list[int]:
        """All plans, the best first. The limits are by default those of the goal."""
        return self._ranked(self._goal.output, self._goal.sign, limits or self._goal.limits)

    def best(self) -> int:
        return self.leaders()[0]

    def evolve(self, output: str, sign: int, limits: Limits, generations: int) -> None:
        from scipy.optimize import NonlinearConstraint, differential_evolution

        def rows(points: FloatArray) -> list[int]:
            return self.tried(np.reshape(points.T, (-1, len(self._low))))

        def objective(points: FloatArray) -> FloatArray:
            tried = rows(points)
            return sign * self._output(output)[tried]

        def violation(points: FloatArray) -> FloatArray:
            return self._violation(limits, rows(points)).reshape(1, *points.shape[1:])

        # Half of the population is new, so that earlier searches do not trap this one.
        half = self._population // 2
        first = np.vstack([self.points[self._ranked(output, sign, limits)[:half]], self._spread(half)])
        differential_evolution(
            objective,
            list(zip(self._low, self._high, strict=True)),
            strategy="currenttobest1bin",
            maxiter=generations,
            init=first,
            tol=0,
            atol=self._close_enough(output, first),
            integrality=self._whole,
            constraints=[NonlinearConstraint(violation, -np.inf, 0)] if limits else (),
            vectorized=True,
            updating="deferred",
            polish=False,
            rng=self._random,
        )

    def _close_enough(self, output: str, points: FloatArray) -> float:
        """The spread of an output over the population at which a search ends."""
        if not self._noise:
            return float(1e-9 * self._sizes[self._plan.column(output)])
        best = self._output(output)[self.tried(points[:1])[0]]
        return float(self._noise * min(abs(best), self._sizes[self._plan.column(output)]))

    def _along(self, row: int, position: int, coordinates: FloatArray) -> FloatArray:
        points = np.tile(self.points[row], (len(coordinates), 1))
        points[:, position] = coordinates
        return points

    def _grid(self, row: int, position: int) -> FloatArray:
        choice = self._goal.variables[position]
        count = min(int(choice.high - choice.low) + 1, 2 * _SCAN) if choice.is_integer else _SCAN
        return self._along(
            row, position, np.union1d(np.linspace(choice.low, choice.high, count), self.points[row, position])
        )

    def scan(self, row: int, position: int) -> list[int]:
        """Plans over the whole range of one choice, with the others as in this one."""
        return list(dict.fromkeys(self.tried(self._grid(row, position))))

    def neighbours(self, row: int) -> FloatArray:
        """Points near this one, that differ from it in one choice."""
        moves = []
        for position, here in enumerate(self.points[row]):
            width = self._high[position] - self._low[position]
            steps = _NEAR_MOVES * (min(abs(here), width) or width)
            steps = np.unique(np.append(np.ceil(steps), 1)) if self._whole[position] else steps
            moves.append(self._along(row, position, here + np.append(steps, -steps)))
        return np.unique(np.clip(np.vstack(moves), self._low, self._high), axis=0)

    def polish(self, rounds: int) -> None:
        """Moves one choice at a time, far and near, as long as that helps."""
        nearby = np.outer([-1, 1], 0.01 * 0.25 ** np.arange(4)).ravel()
        for _ in range(rounds):
            best, moves = self.best(), []
            for position, (here, width) in enumerate(
                zip(self.points[best], self._high - self._low, strict=True)
            ):
                moves += [
                    self._grid(best, position),
                    self._along(best, position, here + np.append(nearby * width, [-1, 1])),
                ]
            self.tried(np.vstack(moves))
            if self.best() == best:
                return

    def explore(self, availability: str, limits: Limits, generations: int) -> None:
        """Looks for the cheapest plans at several levels of availability, up to the highest."""
        cost = self._goal.output
        self.evolve(availability, -1, limits, generations)
        if availability in self._goal.limits:
            self.evolve(cost, 1, limits, 2 * generations)
        low, high = (
            self._output(availability)[self._ranked(*aim, limits)[0]]
            for aim in ((cost, 1), (availability, -1))
        )
        for level in np.linspace(low, high, _FRONT_LEVELS + 1, endpoint=False)[1:] if low < high else ():
            self.evolve(cost, 1, {**limits, availability: (level, math.inf)}, generations)

    def front(self, availability: str, limits: Limits) -> list[int]:
        """The plans that no other beats in both cost and availability, the cheapest first."""
        return self.undominated(np.flatnonzero(self._violation(limits) == 0), self.outputs, availability)

    def undominated(self, rows: IndexArray, outputs: FloatArray, availability: str) -> list[int]:
        """The front of these plans, by these outputs."""
        values, costs = (outputs[:, self._plan.column(name)] for name in (availability, self._goal.output))
        rows = rows[np.lexsort((-values[rows], costs[rows]))]
        return list(rows[np.diff(np.maximum.accumulate(values[rows]), prepend=-np.inf) > 0].tolist())
