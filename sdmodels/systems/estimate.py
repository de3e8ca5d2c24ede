"""A result that says how it was found."""

from dataclasses import dataclass
from typing import Literal

from sdmodels.arrays import FloatArray

Method = Literal["exact", "numerical", "simulated"]


@dataclass(frozen=True, eq=False)
class Estimate:
    value: FloatArray  # NaN where there is none
    method: Method
    std_error: FloatArray | None = None  # the standard error, if it is simulated

    def times(self, factor: float) -> "Estimate":
        return Estimate(
            self.value * factor, self.method, None if self.std_error is None else self.std_error * factor
        )


Estimates = dict[str, Estimate]
