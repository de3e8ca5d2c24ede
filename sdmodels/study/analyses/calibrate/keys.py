"""The keys of [calibrate]. Editors show their docstrings, through the JSON Schema."""

import os
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import (
    BeforeValidator,
    Field,
    StrictBool,
    StrictInt,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from sdmodels.files.schema import Number, Section, usual_spelling
from sdmodels.lifetimes.logs.options import Text
from sdmodels.study.schema import DOTTED_NAMES, Files

NoiseName = Literal["normal", "lognormal", "poisson"]


def _table_or_file(given: object, validate_table: ValidatorFunctionWrapHandler) -> object:
    """The name of one of Vensim's files may stand in place of the table."""
    if isinstance(given, str | os.PathLike):
        return os.fspath(given)
    return validate_table(given)


def file_named(table_or_file: Mapping[str, Section] | str) -> str | None:
    """The file that `vary` or `match` names in place of a table, if it does."""
    return table_or_file if isinstance(table_or_file, str) else None


class SearchRange(Section):
    min: Number
    """The least that it can be."""
    max: Number
    """The most that it can be."""


class Match(Section):
    column: Text | None = None
    """The series in the data file. By default, the variable's own name."""
    noise: Annotated[NoiseName, BeforeValidator(usual_spelling())] = "normal"
    """How the figures scatter about the model: "poisson" for counts, "lognormal" for errors in proportion."""
    over: Number | None = None
    """The figure at time t is the variable's total from t to t + over."""
    sd: Number | None = None
    """The noise's standard deviation, or that of its logarithm for "lognormal". By default, estimated."""


class Calibrate(Section):
    data: Files = ()
    """Files with the history. By default, the study's own data files, or else the model's data sources."""
    vary: Annotated[dict[str, SearchRange], Field(min_length=1), DOTTED_NAMES, WrapValidator(_table_or_file)]
    """The range of each constant to estimate, or the name of a .voc file."""
    match: Annotated[dict[str, Match], Field(min_length=1), WrapValidator(_table_or_file)]
    """The model variables to compare with history, or the name of a .vpd file."""
    holdout: Number = 0.0
    """The figures of this last length of time are predicted, and not fitted."""
    scenario: str | None = None
    """The scenario that history followed. By default, the baseline."""
    posterior: StrictBool = True
    """false gives the estimates alone, without their uncertainty."""
    max_runs: StrictInt | None = Field(default=None, ge=10_000)
    """The most runs for the chains that sample the posterior. By default, about a minute's work."""
