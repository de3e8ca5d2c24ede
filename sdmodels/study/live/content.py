"""What the live page is given. `report/explore/script/types.d.ts` mirrors it, and describes each field."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from sdmodels.engine.portable import PortableKernel
from sdmodels.study.live.sampling import SamplingData

InputGroup = Literal["choice", "uncertain", "ranged", "constant"]
VariableKind = Literal["stock", "auxiliary", "constant", "lookup", "data"]


class PlanLook(Protocol):
    """How the report draws a plan."""

    @property
    def colour(self) -> str: ...

    @property
    def marker(self) -> str: ...


@dataclass(frozen=True, kw_only=True)
class Slider:
    """The ends and the steps of an input's slider."""

    low: float
    high: float
    has_range: bool
    step: float | None = None
    options: Sequence[float] | None = None

    @property
    def is_yes_or_no(self) -> bool:
        if self.options is not None:
            return list(self.options) == [0, 1]
        return (self.low, self.high, self.step) == (0, 1, 1)


@dataclass(frozen=True, kw_only=True)
class LiveInput:
    """A number that the reader may change, unless it is locked."""

    key: str
    name: str
    label: str
    unit: str
    comment: str
    value: float
    group: InputGroup
    low: float
    high: float
    has_range: bool
    step: float | None
    is_switch: bool
    options: Sequence[float] | None
    is_in_model: bool
    vensim_name: str
    locked_because: str
    checked_range: tuple[float, float] | None = None


@dataclass(frozen=True, kw_only=True)
class LiveVariable:
    """A variable that the reader can inspect."""

    key: str
    name: str
    label: str
    unit: str
    comment: str
    equation: str
    kind: VariableKind
    causes: Sequence[str]
    driven_by: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class LiveQuantity:
    """One number that each run gives."""

    name: str
    label: str
    key: str
    unit: str
    is_share: bool = False
    is_output: bool = True
    is_cost_part: bool = False
    is_simulated: bool = False


@dataclass(frozen=True, kw_only=True)
class LivePlan:
    """A scenario, or the optimiser's best plan."""

    name: str
    label: str
    description: str = ""
    colour: str
    marker: str
    is_strategy: bool = True
    is_recommended: bool = False
    based_on: str | None = None
    kernel: int
    values: Sequence[tuple[str, float]] = ()
    held: Sequence[str] = ()
    study_values: Sequence[float]
    study_errors: Sequence[float]


@dataclass(frozen=True, kw_only=True)
class LiveLimit:
    """The least and the most that a quantity may be. An open end is infinite."""

    quantity: int
    low: float
    high: float
    tolerance: float


@dataclass(frozen=True, kw_only=True)
class LiveRanking:
    """How the strategies are ranked. Quantities are given by their positions."""

    quantity: int
    cost: int | None
    availability: int | None
    sign: int
    limits: Sequence[LiveLimit]


@dataclass(frozen=True, kw_only=True)
class LiveDiscountRate:
    """The variable that discounts the cost. A yearly rate of `limit` or more is a mistyped percentage."""

    key: str
    periods_per_year: float
    limit: float


@dataclass(frozen=True, kw_only=True)
class LiveMatch:
    """A variable that a calibration compared with records, which end at `last_time` + `over`."""

    key: str
    last_time: float
    over: float


@dataclass(frozen=True, kw_only=True)
class LiveCalibration:
    """What the estimates rest on. `plan` is the position of the calibrated scenario, if it was run."""

    plan: int | None
    matched: Sequence[LiveMatch]


@dataclass(frozen=True, kw_only=True)
class LiveContent:
    """All that the page's script needs."""

    kind: Literal["study", "model"]
    title: str
    model_name: str
    time_unit: str
    inputs: Sequence[LiveInput]
    variables: Sequence[LiveVariable]
    quantities: Sequence[LiveQuantity]
    plans: Sequence[LivePlan]
    scenario_names: Sequence[str] = ()
    kernels: Sequence[PortableKernel]
    ranking: LiveRanking | None = None
    plotted: Sequence[str]
    saves_every_step: bool
    count_from: float | None = None
    counts: Sequence[str] = ()
    discount_rate: LiveDiscountRate | None = None
    calibration: LiveCalibration | None = None
    sampling: SamplingData | None = None
    notes: Sequence[str]
