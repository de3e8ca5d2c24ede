"""A system whose names and numbers have been checked. Both the analytic solution and the simulation read it.

A block is known by its number, which is its place in `SystemModel.blocks`. All times and rates are in the
system file's unit of time.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.lifetimes.laws import Exponential, Law
from sdmodels.systems.file.schema import Planned, Weather
from sdmodels.systems.lives import PiecewiseExponential, probability_of_never_ending, weather_averaged
from sdmodels.systems.structure.bdd import BDD
from sdmodels.systems.structure.variable_order import Structure

NEVER = Exponential(0.0)  # the law of an event that does not happen

# Indices into BlockModel.laws and BlockModel.clocks.
LIFE, STORM_LIFE, IDLE_LIFE, REPAIR = range(4)
WORK = 4  # in the clocks, each kind of planned work has two indices from here on: its start and its end


@dataclass(frozen=True)
class StandbyRule:
    """How a standby block is called, and how it fares while it waits.

    Attributes
    ----------
    when : the condition on other blocks. It leads to FAILED in the states in which this block is called.
    switch : the probability that the block starts when it is called. If it does not, it has failed.
    idle_life : its life while it waits (warm standby), or None if it cannot fail then (cold standby).
    """

    when: BDD
    switch: float
    idle_life: Law | None


@dataclass(frozen=True)
class PlannedWork:
    """One kind of planned outage from a study: the rates at which it starts and ends, year by year."""

    start: PiecewiseExponential
    end: PiecewiseExponential


@dataclass(frozen=True)
class StudyRates:
    """The yearly rates that one scenario of a study gives a block."""

    life: Law
    repair: Law | None  # None if the block keeps its own
    work: tuple[PlannedWork, ...]  # the kinds of planned outage that this scenario has


@dataclass(frozen=True)
class BlockModel:
    """One component of a system. It is new at time zero, and as good as new after each repair.

    Attributes
    ----------
    name, label : its key in the file, and its name in the report.
    life : the law of its time to failure, in normal weather.
    repair : the law of its repair time, or None if it is not repaired.
    storm_life : replaces `life` during storms, at the same age.
    fixed_unavailability : in place of a life, the probability that it is down from the start and for good.
    standby : how it is called, if it is a standby.
    planned : its planned outages by the calendar.
    mtbf : the mean and standard deviation of an MTBF that varies between units. `life` is that of the mean.
    work : its planned outages from a study, one entry for each kind.
    partners : the blocks that must be in service for that planned work to start.
    """

    name: str
    label: str
    life: Law = NEVER
    repair: Law | None = None
    storm_life: Law | None = None
    fixed_unavailability: float | None = None
    standby: StandbyRule | None = None
    planned: Planned | None = None
    mtbf: tuple[float, float] | None = None
    work: tuple[PlannedWork, ...] = ()
    partners: tuple[int, ...] = ()

    @property
    def laws(self) -> tuple[Law, Law, Law, Law]:
        """Its laws at the indices LIFE, STORM_LIFE, IDLE_LIFE and REPAIR, with no gaps."""
        idle_life = self.standby.idle_life if self.standby else None
        return self.life, self.storm_life or self.life, idle_life or NEVER, self.repair or NEVER

    @property
    def clocks(self) -> tuple[Law, ...]:
        """The law of each event that can happen to it: its `laws`, and then those of its planned work."""
        work_laws = [law for work in self.work for law in (work.start, work.end)]
        return *self.laws, *work_laws

    @property
    def is_perfect(self) -> bool:
        """Whether it can never be down, as a junction."""
        may_fail_to_start = self.standby is not None and self.standby.switch < 1
        has_study_rates = isinstance(self.life, PiecewiseExponential)
        if self.fixed_unavailability or self.planned or may_fail_to_start or has_study_rates:
            return False
        lives = self.laws[:REPAIR]
        return all(life == NEVER or probability_of_never_ending(life) == 1 for life in lives)


@dataclass(frozen=True, eq=False)
class MarkovModel:
    """A continuous-time Markov chain that the user wrote, in place of blocks.

    Attributes
    ----------
    names : the names of the states.
    rates : `rates[i, j]` is the transition rate from state i to state j.
    initial : the probability of each state at time zero.
    down : whether the system is down in each state.
    """

    names: tuple[str, ...]
    rates: FloatArray
    initial: FloatArray
    down: BoolArray


@dataclass(frozen=True, eq=False)
class SystemModel:
    """Blocks, the structure that joins them, and what they share.

    Attributes
    ----------
    blocks : in the order of the file.
    structure : a network, a fault tree, or the name of a single block.
    weather : the two-state weather model, in which normal weather and storms alternate for all blocks at
        once.
    crews : the most repairs at one time, or None if no repair ever has to wait.
    markov : a Markov model, which then stands for the only block.
    """

    blocks: tuple[BlockModel, ...]
    structure: Structure
    weather: Weather | None = None
    crews: int | None = None
    markov: MarkovModel | None = None

    @property
    def names(self) -> list[str]:
        return [block.name for block in self.blocks]

    @cached_property
    def perfect(self) -> frozenset[int]:
        """The blocks that can never be down."""
        if self.markov:
            return frozenset()
        return frozenset(number for number, block in enumerate(self.blocks) if block.is_perfect)

    @property
    def storm_share(self) -> float:
        """The steady-state probability of a storm, S / (S + N), from the mean durations S and N."""
        if not self.weather:
            return 0
        return self.weather.storm_duration / (self.weather.storm_duration + self.weather.normal_duration)

    @property
    def repairs_pause(self) -> bool:
        """Whether repairs stop during storms."""
        return self.weather is not None and not self.weather.repair_in_storms

    def depends_on_weather(self, block: BlockModel) -> bool:
        return bool(block.storm_life or (block.repair and self.repairs_pause))

    def average_life(self, block: BlockModel) -> Law:
        """The law whose hazard is the block's, averaged over the weather."""
        if not block.storm_life:
            return block.life
        return weather_averaged(block.life, block.storm_life, self.storm_share)

    def lives(self, block: BlockModel) -> tuple[Law, Law]:
        """The block's life while it runs, averaged over the weather, and its life while it is idle."""
        return self.average_life(block), block.laws[IDLE_LIFE]

    @cached_property
    def period_starts(self) -> list[float]:
        """The times at which rates from a study change, beginning with zero. Empty if there are none."""
        laws = [law for block in self.blocks for law in block.laws if isinstance(law, PiecewiseExponential)]
        return sorted({start for law in laws for start in law.starts})

    def dependent_sets(self) -> Iterator[list[int]]:
        """Sets of blocks whose states depend on each other. They may overlap, or be empty.

        Blocks are coupled by the weather, by shared repair crews, by standby, and by planned work that waits.
        """
        numbered = list(enumerate(self.blocks))
        yield [number for number, block in numbered if self.depends_on_weather(block)]
        yield [number for number, block in numbered if self.crews and block.repair]
        for number, block in numbered:
            if block.standby:
                yield [number, *block.standby.when.blocks]
        for number, block in numbered:
            if block.work:
                yield [number, *block.partners]

    def without_weather(self) -> "SystemModel":
        """The system in which each block has its average hazard all the time, and repairs never pause."""
        blocks = (replace(block, life=self.average_life(block), storm_life=None) for block in self.blocks)
        return replace(self, blocks=tuple(blocks), weather=None)

    def with_study_rates(self, rates_by_name: Mapping[str, StudyRates]) -> "SystemModel":
        """The system with these rates in the blocks of these names."""
        blocks = []
        for block in self.blocks:
            rates = rates_by_name.get(block.name)
            if rates:
                block = replace(block, life=rates.life, repair=rates.repair or block.repair, work=rates.work)
            blocks.append(block)
        return replace(self, blocks=tuple(blocks))
