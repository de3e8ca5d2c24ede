"""The state in which histories begin: all new, or as after a long time in service."""

from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.lifetimes.integrals import landmarks, running_integral
from sdmodels.lifetimes.laws import Law
from sdmodels.systems.lives import is_memoryless, probability_of_never_ending
from sdmodels.systems.model import BlockModel, SystemModel


@dataclass(frozen=True, eq=False)
class Outset:
    down: BoolArray  # a row for each block and a column for each history
    ages: FloatArray  # two such tables: the time spent running, and idle
    calendar: FloatArray | None = None  # how long the schedule of planned outages has been running


def all_new(model: SystemModel, runs: int, random: np.random.Generator) -> Outset:
    chances = np.array([[block.fixed_unavailability or 0] for block in model.blocks])
    return Outset(random.random((len(chances), runs)) < chances, np.zeros((2, len(chances), runs)))


def sure_to_fail(model: SystemModel) -> list[int]:
    """The blocks that are sure to fail in the end, and are not repaired."""
    lasting = [probability_of_never_ending(model.average_life(block)) for block in model.blocks]
    found = []
    for number, block in enumerate(model.blocks):
        may_idle = block.standby and any(lasting[other] for other in block.standby.when.blocks)
        if not (block.repair or lasting[number] or may_idle):
            found.append(number)
    return found


def _may_fail(model: SystemModel, block: BlockModel) -> bool:
    may_stick = block.standby is not None and block.standby.switch < 1
    return may_stick or any(probability_of_never_ending(life) < 1 for life in model.lives(block))


def _ageing(model: SystemModel) -> dict[tuple[int, int], Law]:
    """By their place in the outset's ages."""
    return {
        (idle, number): life
        for number, block in enumerate(model.blocks)
        for idle, life in enumerate(model.lives(block))
        if block.repair and not is_memoryless(life)
    }


def long_in_service(model: SystemModel, runs: int, random: np.random.Generator) -> Outset:
    """Ages are spread as they are in the long run, or else equal blocks would wear out in step."""
    outset = all_new(model, runs, random)
    outset.down[sure_to_fail(model)] = True
    for place, life in _ageing(model).items():
        marks = landmarks(life)
        ages = np.interp(np.arange(0, len(marks), 0.1), np.arange(len(marks) + 1), np.append(0, marks))
        below = running_integral(life.reliability, ages, marks)
        outset.ages[place] = np.interp(random.random(runs) * below[-1], below, ages)
    longest = max((block.planned.every for block in model.blocks if block.planned), default=0)
    return Outset(outset.down, outset.ages, 1000 * longest * random.random(runs))


def settling_time(model: SystemModel) -> float:
    """How long histories that begin as long in service take to forget that nothing was under repair.

    Infinite if a block that is not repaired may fail or may not, since no history shows when that is decided.
    """
    lost = sure_to_fail(model)
    if any(
        not one.repair and at not in lost and _may_fail(model, one) for at, one in enumerate(model.blocks)
    ):
        return np.inf
    repairs = [float(block.repair.quantile(np.array(0.9999))) for block in model.blocks if block.repair]
    spells = model.weather
    longest = max([*repairs, sum(repairs) / model.crews if model.crews else 0])
    times = [
        longest * (1 + spells.storm_duration / spells.normal_duration)
        if spells and model.repairs_pause
        else longest
    ]
    times += [2 * life.mean_life() for life in _ageing(model).values()]
    times += [block.planned.duration for block in model.blocks if block.planned]
    return max(times) + (10 * min(spells.storm_duration, spells.normal_duration) if spells else 0)
