"""The chance of no system failure so far, and the mean time to the first, without simulation."""

import math
from collections.abc import Mapping

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.integrals import adaptive_integrals
from sdmodels.lifetimes.laws import Exponential
from sdmodels.systems.analytic.availability import EXACT
from sdmodels.systems.analytic.breakpoints import marks_of, shortest_time
from sdmodels.systems.analytic.decomposition import Blocks, Layout, SeriesDecomposition
from sdmodels.systems.analytic.markov import PiecewiseMarkovChain, many_at, time_to_last_state, until_failure
from sdmodels.systems.analytic.processes import Chained, Process, Unrepaired, course_of, unrepaired
from sdmodels.systems.analytic.shannon import ONE_BLOCK, IndependentGroup, Weighing
from sdmodels.systems.analytic.state_space import Chain
from sdmodels.systems.estimate import Estimate
from sdmodels.systems.model import SystemModel

_MOST_RATES = 2**21  # held at once


class Reliability:
    def __init__(self, layout: Layout, series: SeriesDecomposition, model: SystemModel) -> None:
        self._layout, self._series, self._model = layout, series, model
        self._courses = [course_of(chain, model) for chain in series.chains]
        self._processes: dict[Blocks, Process] = {
            group: Chained(course_of(chain, model), chain.down)
            if (chain := layout.chains.get(group))
            else unrepaired(model.blocks[group[0]])
            for group in series.unrepaired
        }
        if states := model.markov:
            self._processes.clear()
            start = np.append(states.start[~states.down], states.start[states.down].sum())
            self._courses = [PiecewiseMarkovChain([0.0], [until_failure(states.rates, states.down)], start)]
        # The blocks of the chains stand in the diagram as if they never failed.
        self._spared = [
            IndependentGroup((block,), ONE_BLOCK[:1]) for chain in series.chains for block in chain.blocks
        ]
        groups = [IndependentGroup(blocks, process.patterns) for blocks, process in self._processes.items()]
        self._weighing = Weighing(layout.bdd, groups + self._spared) if groups else None

    def _joined(self, chances: list[FloatArray], chains: list[FloatArray]) -> FloatArray:
        """Two rows: the reliability and its complement, each with its own digits."""
        pieces = [(states[:, :-1].sum(axis=1), states[:, -1]) for states in chains]
        if self._weighing:
            spared = [np.ones((1, chances[0].shape[1]))] * len(self._spared)
            pieces.append(tuple(self._weighing(chances + spared)))
        lasting, failed = pieces[0]
        for one_lasts, one_failed in pieces[1:]:
            lasting, failed = lasting * one_lasts, failed + lasting * one_failed
        return np.asarray(np.clip([lasting, failed], 0, 1))

    def at(self, times: FloatArray) -> FloatArray:
        chances = {process: process.at(times)[0] for process in set(self._processes.values())}
        return self._joined(
            [chances[process] for process in self._processes.values()],
            [one.at(times) for one in self._courses],
        )

    def mean_time(self) -> Estimate:
        if not self._processes and len(self._courses) == 1:
            course = self._courses[0]
            return Estimate(np.array(time_to_last_state(course.rates[0], course.start)), "exact")
        unit = shortest_time(self._model)
        trials = (unit if math.isfinite(unit) else 1) * 4.0 ** np.arange(-4, 260)
        areas = np.zeros(0)
        for some in np.split(trials, 22):
            areas = np.append(areas, self.at(some)[0] * some)
            if areas[-1] <= 1e-13 * areas.max():
                break
        else:
            return Estimate(np.array(math.inf), "exact")
        end = trials[np.flatnonzero(areas > 1e-13 * areas.max()).max(initial=0) + 1]
        total, error = adaptive_integrals(
            lambda times: self.at(times)[:1], np.array([end]), marks_of(self._model, end), EXACT / 10
        )
        return Estimate(total[0, 0], "exact" if error < EXACT else "numerical")

    def of_units(self, rates: Mapping[int, FloatArray], time: float) -> FloatArray:
        """The reliability of many systems, each with its own failure rates for some blocks."""
        count = len(next(iter(rates.values())))

        def states(chain: Chain) -> FloatArray:
            step = max(1, _MOST_RATES // len(chain.start) ** 2)
            pieces = (
                {block: one[at : at + step] for block, one in rates.items()} for at in range(0, count, step)
            )
            return np.concatenate(
                [many_at(chain.rates(self._model, 0, one), chain.start, time) for one in pieces]
            )

        chances = []
        for group, process in self._processes.items():
            if (chain := self._layout.chains.get(group)) and isinstance(process, Chained):
                chances.append((states(chain) @ process.members).T)
            else:
                own = Unrepaired(Exponential(rates[group[0]])) if group[0] in rates else process
                chances.append(own.at(np.full(count, time))[0])
        return np.asarray(self._joined(chances, [states(chain) for chain in self._series.chains])[0])
