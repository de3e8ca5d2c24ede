"""Simulates a system over the times asked for, or in the long run."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.systems.model import SystemModel
from sdmodels.systems.simulation import effort, occupancy
from sdmodels.systems.simulation.independent import independent_outages
from sdmodels.systems.simulation.initial_state import Outset, all_new, long_in_service, settling_time
from sdmodels.systems.simulation.occupancy import Dwelling
from sdmodels.systems.simulation.sequential import SequentialSimulation
from sdmodels.systems.simulation.tally import OutageTally
from sdmodels.systems.structure.bdd import BDD

_SLOTS = 60_000  # blocks times histories at once
_FOR_EVER = 1e100


@dataclass(frozen=True)
class Simulated:
    tally: OutageTally
    occupancy: Dwelling | None


def is_independent(model: SystemModel) -> bool:
    return not (
        any(model.dependent_sets()) or model.period_starts or any(block.planned for block in model.blocks)
    )


def over_time(model: SystemModel, diagram: BDD, times: FloatArray, runs: int | None, seed: int) -> Simulated:
    end, tally, random = float(times[-1]), OutageTally(times), np.random.default_rng([seed, 0])
    independent = is_independent(model)
    runs = effort.runs_for(model, end, runs, independent)
    if independent:
        for outages in independent_outages(model, diagram, end, runs, random):
            tally.add(outages)
        return Simulated(tally, None)
    return _in_sequence(model, diagram, tally, (0, end), runs, all_new, random)


def until_all_failures(model: SystemModel, diagram: BDD, runs: int, seed: int) -> OutageTally:
    """For a system in which nothing recurs."""
    tally = OutageTally(np.array([_FOR_EVER]))
    return _in_sequence(
        model, diagram, tally, (0, _FOR_EVER), runs, all_new, np.random.default_rng([seed, 1])
    ).tally


def steady_state(
    model: SystemModel, diagram: BDD, end: float, runs: int | None, seed: int
) -> Simulated | None:
    """As much time in all as `runs` histories up to `end`, once each has settled. None if too long."""
    since = settling_time(model)
    span = max(end, 2 * since, *(block.planned.every for block in model.blocks if block.planned))
    if not np.isfinite(since) or effort.events_within(model, since + span) > effort.MOST_EVENTS / 10:
        return None
    usual = effort.runs_for(model, since + span, None, independent=False)
    runs = usual if runs is None else max(min(usual, runs), int(runs * end / span))
    tally, random = OutageTally(np.array([since + span]), since), np.random.default_rng([seed, 2])
    return _in_sequence(model, diagram, tally, (since, since + span), runs, long_in_service, random)


def _in_sequence(
    model: SystemModel,
    diagram: BDD,
    tally: OutageTally,
    span: tuple[float, float],
    runs: int,
    outset: Callable[[SystemModel, int, np.random.Generator], Outset],
    random: np.random.Generator,
) -> Simulated:
    blocks = len(model.blocks)
    dwelt = Dwelling(blocks, span[0]) if blocks <= occupancy.MOST_BLOCKS else None
    size = max(effort.FEWEST_RUNS, _SLOTS // (blocks + 4) // 100 * 100)
    for done in range(0, runs, size):
        count = min(size, runs - done)
        if dwelt:
            dwelt.open(count)
        tally.add(
            SequentialSimulation(model, diagram, outset(model, count, random), random, dwelt).until(span[1])
        )
    return Simulated(tally, dwelt)
