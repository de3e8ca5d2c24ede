"""A result, together with the way in which it was found."""

from dataclasses import dataclass
from typing import Literal

from sdmodels.arrays import FloatArray

Method = Literal["exact", "numerical", "simulated"]


@dataclass(frozen=True, eq=False)
class Estimate:
    """One measure: a single number, or an array by time, block or cut set.

    Attributes
    ----------
    value : NaN where there is none.
    method : "exact" holds to about eight digits or better. "numerical" comes from a grid or an integral that
        is less accurate. "simulated" comes from Monte Carlo histories.
    std_error : the standard error of a simulated value, and otherwise None.
    """

    value: FloatArray
    method: Method
    std_error: FloatArray | None = None

    def scaled(self, factor: float) -> "Estimate":
        std_error = None if self.std_error is None else self.std_error * factor
        return Estimate(value=self.value * factor, method=self.method, std_error=std_error)


Estimates = dict[str, Estimate]  # by the name of the measure, such as "unavailability"
