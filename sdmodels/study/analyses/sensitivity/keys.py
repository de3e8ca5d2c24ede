"""The keys of [sensitivity]. Editors show their docstrings, through the JSON Schema."""

from typing import Literal

from pydantic import Field, StrictBool, StrictInt

from sdmodels.files import limits
from sdmodels.files.schema import Section


class Sensitivity(Section):
    method: Literal["sobol", "morris"] = "sobol"
    """Sobol indices, or Morris's cheaper screening."""
    samples: StrictInt | None = Field(default=None, ge=2, le=limits.SAMPLES)
    """Base samples: by default 1024 for Sobol, and 128 for Morris."""
    second_order: StrictBool = False
    """Whether to give indices of pairs too. That takes twice the runs."""
