"""The keys of [monte_carlo]. Editors show their docstrings, through the JSON Schema."""

from pydantic import Field, StrictInt

from sdmodels.files import limits
from sdmodels.files.schema import Section


class MonteCarlo(Section):
    runs: StrictInt = Field(default=10_000, ge=2, le=limits.RUNS)
    """Histories for each scenario."""
