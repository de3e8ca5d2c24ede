"""The outputs of a plan while one input is moved, each in its chosen mode. A run that fails gives NaN.

A simulated output gets the first n of the N histories that gave its usual mean m. With Z(x) the adjusted
value of a history at the input x, and Z(u) that of the same history at the usual values, the estimate is

    mean Z(x) - b·(mean Z(u) - m),   b = Cov(Z(x), Z(u)) / Var Z(u).

This is a control variate whose mean is itself estimated. Its variance is Var(R) / n + b²·Var Z(u) / N, where
R is the residual of the regression. An input without effect gets m exactly.

References
----------
Cochran, Sampling Techniques, 3rd edition, Wiley, 1977: the regression estimator in double sampling.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray, IndexArray
from sdmodels.engine.native import FailedRuns
from sdmodels.errors import InputError
from sdmodels.study.analyses.tornado.runs import SharedRuns
from sdmodels.study.scenarios import Case
from sdmodels.study.uncertainty import Columns

_FEWEST_HISTORIES = 32
_MOST_HISTORIES = 4096
# A spread below this share of the mean is round-off.
_ROUND_OFF = 1e-12


@dataclass(frozen=True, kw_only=True)
class RowEstimates:
    """The outputs of one plan at some rows of inputs.

    Attributes
    ----------
    values : by row and output. A row is NaN if its run failed.
    errors : by row, history and output. The sum of their squares over the histories is the variance of the
        estimate. All plans have the same histories, so that holds for the difference of two plans too.
    """

    values: FloatArray
    errors: FloatArray

    @property
    def std_errors(self) -> FloatArray:
        return np.asarray(np.sqrt((self.errors**2).sum(axis=1)))

    def __getitem__(self, rows: slice | IndexArray) -> "RowEstimates":
        return RowEstimates(values=self.values[rows], errors=self.errors[rows])


def _row_count(columns: Columns) -> int:
    return len(next(iter(columns.values())))


class PlanEvaluator:
    """Runs plans with one input moved at a time.

    Attributes
    ----------
    failures : by the name of an input, why a run failed while it was moved. Only the first cause is kept.
    """

    def __init__(self, runs: SharedRuns, outputs: Sequence[str]) -> None:
        choice = runs.choice
        self._runs = runs
        self.choice = choice
        self.outputs = list(outputs)
        self.failures: dict[str, str] = {}
        self._runner = choice.runner
        self._plan = choice.plan
        self.simulated = [name for name in outputs if choice.is_simulated(self._plan.outputs[name])]

    def affordable_histories(self, effort: float, runs: int) -> int:
        """The histories for each of so many runs, or 0 if no output is simulated."""
        if not self.simulated:
            return 0
        most = min(self.choice.histories, _MOST_HISTORIES)
        return self.choice.simulator.affordable(effort, runs, _FEWEST_HISTORIES, most)

    def affordable_rows(self, effort: float, runs: int, fewest: int, most: int) -> int:
        """How many rows in expected mode each of so many runs can have. It is a power of two."""
        return self.choice.simulator.affordable(effort, runs, fewest, most, monte_carlo=False)

    def estimates(self, case: Case, moves: Mapping[str, Columns], histories: int) -> dict[str, RowEstimates]:
        """Run the plan at the rows of each input, by its name. What the plan holds does not move."""
        usual = self._runner.fixed_inputs(case, monte_carlo=False)
        # An input that has no number of its own, such as a stock, can only be left alone by leaving it out.
        together = {
            name: move for name, move in moves.items() if case.without_held(move).keys() <= set(usual)
        }
        batches = [{name: move} for name, move in moves.items() if name not in together]
        if together:
            batches.append(together)
        estimates: dict[str, RowEstimates] = {}
        for batch in batches:
            estimates |= self._batch(case, batch, usual, histories)
        return estimates

    def at_usual_values(self, case: Case) -> FloatArray:
        """The plan's outputs with no input moved."""
        values = self._in_expected_mode(case, {}, rows=1).ravel()
        if case.name in self.choice.comparisons:
            for name in self.simulated:
                column = self.choice.quantities.column(self._plan.outputs[name])
                values[self.outputs.index(name)] = self.choice.estimate(case).values[column]
        return values

    def _batch(
        self, case: Case, moves: Mapping[str, Columns], usual: Mapping[str, float], histories: int
    ) -> dict[str, RowEstimates]:
        """Run several inputs' rows in one table. If a run fails, each input is repeated on its own."""
        ends = np.cumsum([_row_count(move) for move in moves.values()]).tolist()
        rows = dict(zip(moves, map(slice, [0, *ends], ends), strict=False))
        varied: Columns = {}
        for name, move in moves.items():
            for key, values in case.without_held(move).items():
                varied.setdefault(key, np.full(ends[-1], usual.get(key, np.nan)))[rows[name]] = values
        if len(moves) == 1:
            (name,) = moves
            return {name: self._surviving(case, name, varied, ends[-1], histories)}
        try:
            joint = self._run(case, varied, ends[-1], histories)
        except InputError:
            return {name: self._batch(case, {name: moves[name]}, usual, histories)[name] for name in moves}
        return {name: joint[rows[name]] for name in moves}

    def _surviving(self, case: Case, name: str, varied: Columns, rows: int, histories: int) -> RowEstimates:
        """Run the rows of one input, and leave out those that fail."""
        try:
            return self._run(case, varied, rows, histories)
        except FailedRuns as failed:
            problem = failed.problems[0]
            parts = [np.setdiff1d(np.arange(rows), failed.rows)]
        except InputError as error:
            # This error does not say which rows failed, so they are found by halving.
            problem = error.problems[0]
            parts = np.array_split(np.arange(rows), 2) if rows > 1 else []
        self.failures.setdefault(name, f'In "{case.label}", {problem.text}')

        values = np.full((rows, len(self.outputs)), np.nan)
        errors = np.zeros((rows, histories, len(self.outputs)))
        for part in filter(len, parts):
            columns = {key: column[part] for key, column in varied.items()}
            estimates = self._surviving(case, name, columns, len(part), histories)
            values[part] = estimates.values
            errors[part] = estimates.errors
        return RowEstimates(values=values, errors=errors)

    def _run(self, case: Case, varied: Columns, rows: int, histories: int) -> RowEstimates:
        values = self._in_expected_mode(case, varied, rows)
        errors = np.zeros((rows, histories, len(self.outputs)))
        if histories:
            columns = [self.outputs.index(name) for name in self.simulated]
            values[:, columns], errors[:, :, columns] = self._from_histories(case, varied, rows, histories)
        return RowEstimates(values=values, errors=errors)

    def _in_expected_mode(self, case: Case, varied: Columns, rows: int) -> FloatArray:
        values = self._runs.in_expected_mode(case, varied, rows)
        values = values[:, [self._plan.column(name) for name in self.outputs]]
        if np.isnan(values).any():
            raise InputError("an output is :NA: (not available).")
        return values

    def _from_histories(
        self, case: Case, varied: Columns, rows: int, histories: int
    ) -> tuple[FloatArray, FloatArray]:
        """The values and errors of the simulated outputs, by the estimator of this module."""
        choice = self.choice
        if case.name not in choice.comparisons:
            raise InputError("its histories cannot be run.")
        outputs = [self._plan.outputs[name] for name in self.simulated]
        usual = choice.estimate(case).adjusted[:, [choice.quantities.column(output) for output in outputs]]
        at_usual = self._runs.adjusted_histories(case, {}, outputs, histories)
        moved = self._runs.adjusted_histories(case, varied, outputs, histories)
        if not varied:
            # A plan that holds the input has the same histories in every row.
            moved = np.repeat(moved, rows, axis=0)
        return _double_sampling(moved, at_usual[0], usual.mean(axis=0), len(usual))


def _double_sampling(
    moved: FloatArray, at_usual: FloatArray, usual_mean: FloatArray, all_histories: int
) -> tuple[FloatArray, FloatArray]:
    """Return the estimates, and their errors as `RowEstimates` has them.

    Parameters
    ----------
    moved : Z(x), by row, history and output.
    at_usual : Z(u), by history and output.
    usual_mean : m, for each output.
    all_histories : N.
    """
    histories = len(at_usual)
    control = at_usual - at_usual.mean(axis=0)
    centred = moved - moved.mean(axis=1, keepdims=True)
    variance = (control**2).mean(axis=0)
    covariance = (centred * control).mean(axis=1)
    varies = np.sqrt(variance) > _ROUND_OFF * np.abs(usual_mean)
    slope = np.divide(covariance, variance, out=np.ones_like(covariance), where=varies)

    values = moved.mean(axis=1) - slope * (at_usual.mean(axis=0) - usual_mean)
    explained = slope[:, np.newaxis] * control
    errors = (centred - explained) / np.sqrt(histories) + explained / np.sqrt(all_histories)
    return values, errors / np.sqrt(histories - 1)
