"""The keys of [optimise]. Editors show their docstrings, through the JSON Schema."""

from typing import Annotated

from pydantic import Field, StrictBool

from sdmodels.files.schema import Number, Section
from sdmodels.study.schema import DOTTED_NAMES, Names


class Limits(Section):
    min: Number | None = None
    """The least that is allowed."""
    max: Number | None = None
    """The most that is allowed."""


class Range(Limits):
    integer: StrictBool = False
    """Whether only whole numbers are allowed."""
    values: tuple[Number, ...] = ()
    """The values that are allowed, in place of min and max. [0, 1] is a yes/no choice."""


class Optimise(Section):
    minimise: str | None = None
    """The output to make least."""
    maximise: str | None = None
    """The output to make greatest."""
    vary: Annotated[dict[str, Range], DOTTED_NAMES] = Field(min_length=1)
    """The choices, by variable."""
    subject_to: Annotated[dict[str, Limits], DOTTED_NAMES] = {}
    """Limits on outputs."""
    scenarios: Names = ()
    """The scenarios to optimise. By default, all."""
