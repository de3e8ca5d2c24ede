"""A system whose names and numbers are known to be sound."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from sdmodels.arrays import BoolArray, FloatArray
from sdmodels.lifetimes.laws import Exponential, Law
from sdmodels.systems.file.schema import Planned, Weather
from sdmodels.systems.lives import PiecewiseExponential, blended, probability_of_never_ending
from sdmodels.systems.structure.bdd import BDD
from sdmodels.systems.structure.variable_order import Structure

NEVER = Exponential(0.0)
LIFE, STORM_LIFE, IDLE_LIFE, REPAIR = range(4)  # the places in Block.laws
WORK = 4  # in Block.clocks, each kind of planned work then has two places: its start and its end


@dataclass(frozen=True)
class StandbyGroup:
    when: BDD  # "fails" while the block is called
    switch: float
    idle_life: Law | None


@dataclass(frozen=True)
class PlannedWork:
    """One kind of planned outage from a study: the rates at which it starts and ends, year by year."""

    start: PiecewiseExponential
    end: PiecewiseExponential


@dataclass(frozen=True)
class StudyRates:
    """What one scenario of a study gives a block."""

    life: Law
    repair: Law | None
    work: tuple[PlannedWork, ...]  # the kinds that this scenario has


@dataclass(frozen=True)
class BlockModel:
    name: str
    label: str
    life: Law = NEVER
    repair: Law | None = None
    storm_life: Law | None = None
    fixed_unavailability: float | None = None  # the chance, for a block that has nothing else
    standby: StandbyGroup | None = None
    planned: Planned | None = None
    mtbf: tuple[float, float] | None = None  # mean and standard deviation; `life` is that of the mean
    work: tuple[PlannedWork, ...] = ()
    partners: tuple[int, ...] = ()  # the blocks that must be in service for its planned work to start

    @property
    def laws(self) -> tuple[Law, Law, Law, Law]:
        idle = self.standby.idle_life if self.standby else None
        return self.life, self.storm_life or self.life, idle or NEVER, self.repair or NEVER

    @property
    def clocks(self) -> tuple[Law, ...]:
        """Its laws, and then those of its planned work."""
        return *self.laws, *(law for work in self.work for law in (work.start, work.end))

    @property
    def is_perfect(self) -> bool:
        """Whether it can never be down, as a junction."""
        may_stick = self.standby is not None and self.standby.switch < 1
        if (
            self.fixed_unavailability
            or self.planned
            or may_stick
            or isinstance(self.life, PiecewiseExponential)
        ):
            return False
        return all(law == NEVER or probability_of_never_ending(law) == 1 for law in self.laws[:REPAIR])


@dataclass(frozen=True, eq=False)
class States:
    """A Markov model that the user wrote."""

    names: tuple[str, ...]
    rates: FloatArray
    start: FloatArray
    down: BoolArray


@dataclass(frozen=True, eq=False)
class SystemModel:
    blocks: tuple[BlockModel, ...]
    structure: Structure
    weather: Weather | None = None
    crews: int | None = None  # None if there are enough for all
    markov: States | None = None  # these then stand for the only block

    @property
    def names(self) -> list[str]:
        return [block.name for block in self.blocks]

    @cached_property
    def perfect(self) -> frozenset[int]:
        """The blocks that can never be down."""
        blocks = () if self.markov else self.blocks
        return frozenset(number for number, block in enumerate(blocks) if block.is_perfect)

    @property
    def storm_share(self) -> float:
        spells = self.weather
        return spells.storm_duration / (spells.storm_duration + spells.normal_duration) if spells else 0

    @property
    def repairs_pause(self) -> bool:
        return self.weather is not None and not self.weather.repair_in_storms

    def feels_storms(self, block: BlockModel) -> bool:
        return bool(block.storm_life or (block.repair and self.repairs_pause))

    def average_life(self, block: BlockModel) -> Law:
        return blended(block.life, block.storm_life, self.storm_share) if block.storm_life else block.life

    def lives(self, block: BlockModel) -> tuple[Law, Law]:
        """While it runs, in average weather, and while it is idle."""
        return self.average_life(block), block.laws[IDLE_LIFE]

    @cached_property
    def period_starts(self) -> list[float]:
        """The times at which rates from a study change, beginning with zero. Empty if there are none."""
        laws = [law for block in self.blocks for law in block.laws if isinstance(law, PiecewiseExponential)]
        return sorted({start for law in laws for start in law.starts})

    def dependent_sets(self) -> Iterator[list[int]]:
        """Sets of blocks whose states depend on each other."""
        numbered = list(enumerate(self.blocks))
        yield [number for number, block in numbered if self.feels_storms(block)]
        yield [number for number, block in numbered if self.crews and block.repair]
        yield from ([number, *block.standby.when.blocks] for number, block in numbered if block.standby)
        yield from ([number, *block.partners] for number, block in numbered if block.work)

    def without_weather(self) -> "SystemModel":
        blocks = (replace(block, life=self.average_life(block), storm_life=None) for block in self.blocks)
        return replace(self, blocks=tuple(blocks), weather=None)

    def fed(self, rates: Mapping[str, StudyRates]) -> "SystemModel":
        """With these rates in the blocks of these names."""
        blocks = (
            replace(block, life=own.life, repair=own.repair or block.repair, work=own.work)
            if (own := rates.get(block.name))
            else block
            for block in self.blocks
        )
        return replace(self, blocks=tuple(blocks))
