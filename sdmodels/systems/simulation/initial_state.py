"""The initial state of the histories: all new, or as after a long time in service."""

from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.lifetimes.integrals import landmarks, running_integral
from sdmodels.lifetimes.laws import Law
from sdmodels.systems.lives import is_memoryless, probability_of_never_ending
from sdmodels.systems.model import BlockModel, SystemModel

# The distribution of ages is tabulated at steps of this share of the gap between two breakpoints of a law.
_AGE_GRID_STEP = 0.1
# Planned outages have been running for a random time of up to this many of their longest interval. That
# makes the phase of each nearly uniform, and keeps their timing relative to each other.
_SCHEDULE_AGE_IN_INTERVALS = 1000

# The warm-up outlasts this quantile of each repair time, and this many mean lives of each block that ages.
_WARM_UP_REPAIR_QUANTILE = 0.9999
_WARM_UP_MEAN_LIVES = 2
# The weather forgets its first state at least as fast as exp(-t / its shorter mean period).
_WARM_UP_WEATHER_PERIODS = 10


@dataclass(frozen=True, eq=False)
class InitialState:
    """The state of a batch of histories at time zero. All begin in normal weather."""

    down: BoolArray  # a row for each block and a column for each history
    ages: FloatArray  # two such tables: the time spent running, and the time spent idle
    schedule_age: FloatArray | None = None  # how long each history's planned outages have been running


def all_new(model: SystemModel, run_count: int, random: np.random.Generator) -> InitialState:
    """Every block is new. One that has a fixed unavailability is down with that probability."""
    shape = (len(model.blocks), run_count)
    probability_down = np.array([[block.fixed_unavailability or 0] for block in model.blocks])
    return InitialState(down=random.random(shape) < probability_down, ages=np.zeros((2, *shape)))


def long_in_service(model: SystemModel, run_count: int, random: np.random.Generator) -> InitialState:
    """A state close to the steady state, except that nothing is under repair.

    The ages are spread as they are in the steady state, or else equal blocks would wear out in step.
    """
    new = all_new(model, run_count, random)
    down = new.down
    ages = new.ages
    down[sure_to_fail(model)] = True
    for (table, block), life in _ageing_lives(model).items():
        ages[table, block] = _draw_equilibrium_ages(life, run_count, random)
    longest_interval = max((block.planned.every for block in model.blocks if block.planned), default=0)
    schedule_age = _SCHEDULE_AGE_IN_INTERVALS * longest_interval * random.random(run_count)
    return InitialState(down=down, ages=ages, schedule_age=schedule_age)


def _draw_equilibrium_ages(life: Law, count: int, random: np.random.Generator) -> FloatArray:
    """Ages of a block that has been renewed at failure for a long time, by inverting their distribution.

    With R for the reliability, P(age ≤ a) = ∫₀ᵃ R(t) dt / ∫₀^∞ R(t) dt.

    References
    ----------
    Cox, Renewal Theory, Methuen, 1962, on the backward recurrence time.
    """
    breakpoints = landmarks(life)
    knots = np.append(0, breakpoints)
    grid_positions = np.arange(0, len(breakpoints), _AGE_GRID_STEP)
    grid = np.interp(grid_positions, np.arange(len(knots)), knots)
    integrals = running_integral(life.reliability, grid, breakpoints)
    return np.asarray(np.interp(random.random(count) * integrals[-1], integrals, grid))


def _ageing_lives(model: SystemModel) -> dict[tuple[int, int], Law]:
    """The lives of repaired blocks that are not memoryless, by their table and row in `InitialState.ages`."""
    lives = {}
    for number, block in enumerate(model.blocks):
        for table, life in enumerate(model.lives(block)):
            if block.repair and not is_memoryless(life):
                lives[table, number] = life
    return lives


def sure_to_fail(model: SystemModel) -> list[int]:
    """The numbers of the blocks that are sure to fail in the end, and are not repaired."""
    may_last = [bool(probability_of_never_ending(model.average_life(block))) for block in model.blocks]
    numbers = []
    for number, block in enumerate(model.blocks):
        may_stay_idle = block.standby and any(may_last[other] for other in block.standby.when.blocks)
        if not (block.repair or may_last[number] or may_stay_idle):
            numbers.append(number)
    return numbers


def _may_fail(model: SystemModel, block: BlockModel) -> bool:
    may_fail_to_start = block.standby is not None and block.standby.switch < 1
    return may_fail_to_start or any(probability_of_never_ending(life) < 1 for life in model.lives(block))


def warm_up_time(model: SystemModel) -> float:
    """How long histories that begin as `long_in_service` take to reach the steady state.

    This is our own rule: the longest of the repairs, lives and planned outages that must pass, plus the time
    for the weather to forget its first state. It is infinite if a block that is not repaired may or may not
    fail, since no history shows when that is decided.
    """
    failed_for_good = sure_to_fail(model)
    for number, block in enumerate(model.blocks):
        if not block.repair and number not in failed_for_good and _may_fail(model, block):
            return np.inf

    times = [_long_repair_time(model)]
    times += [_WARM_UP_MEAN_LIVES * life.mean_life() for life in _ageing_lives(model).values()]
    times += [block.planned.duration for block in model.blocks if block.planned]
    warm_up = max(times)
    if model.weather:
        shorter_period = min(model.weather.storm_duration, model.weather.normal_duration)
        warm_up += _WARM_UP_WEATHER_PERIODS * shorter_period
    return warm_up


def _long_repair_time(model: SystemModel) -> float:
    """A time that a repair hardly ever exceeds, with the wait for a crew and the pauses for storms."""
    quantile = np.array(_WARM_UP_REPAIR_QUANTILE)
    repair_times = [float(block.repair.quantile(quantile)) for block in model.blocks if block.repair]
    longest = max(repair_times, default=0.0)
    if model.crews:
        longest = max(longest, sum(repair_times) / model.crews)
    if model.weather and model.repairs_pause:
        longest *= 1 + model.weather.storm_duration / model.weather.normal_duration
    return longest
