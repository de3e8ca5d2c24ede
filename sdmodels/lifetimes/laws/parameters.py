"""How a life law describes its parameters."""

import math
from dataclasses import dataclass

from sdmodels.arrays import FloatArray

ParameterValue = float | FloatArray  # an array holds the values for many laws, and broadcasts against ages


@dataclass(frozen=True)
class Domain:
    """The values that a parameter may take."""

    words: str  # completes "it must be ..."
    positive: bool = False  # zero itself is excluded
    highest: float = math.inf

    def holds(self, value: float) -> bool:
        if self.positive:
            return 0 < value <= self.highest
        return 0 <= value <= self.highest


ABOVE_ZERO = Domain("above zero", positive=True)
NOT_NEGATIVE = Domain("zero or more")
SHARE = Domain("from 0 to 1", highest=1)


@dataclass(frozen=True)
class LawParameter:
    """One parameter of a law. Its default, if it has one, is that of the law's field of the same name.

    Attributes
    ----------
    domain : the values for which the law is defined.
    time_power : the power of time in its unit: 1 for an age, -1 for a rate, and 0 for a pure number.
    computable : the range that a system file accepts, if lives beyond it would span more than a float can
        hold. None leaves only the limits that apply to every number in a file.
    words : what a report calls it after the name of a component. Without them, it goes by its key.
    """

    domain: Domain
    time_power: int
    computable: tuple[float, float] | None = None
    words: str = ""
