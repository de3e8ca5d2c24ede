"""Life laws from a failure log."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path

import pandas as pd
from pydantic import ValidationError

from sdmodels.api.arguments import PathLike, warn
from sdmodels.api.folder import write_results
from sdmodels.errors import InputError, Place, Problem
from sdmodels.files.records import frame_records, read_records
from sdmodels.files.text import read_bytes
from sdmodels.lifetimes.fitting import tables
from sdmodels.lifetimes.fitting.analysis import Analysis, analyse
from sdmodels.lifetimes.fitting.options import FitOptions
from sdmodels.report.fit.notebook import summary_html
from sdmodels.report.fit.words import verdict

Values = str | float | Sequence[str | float]


class FitResults:
    """Made by `sdmodels.fit`. The tables have the columns of the CSV files of the same names."""

    def __init__(self, analysis: Analysis, inputs: Mapping[Path, str]) -> None:
        self._analysis, self._inputs = analysis, inputs

    def __repr__(self) -> str:
        return "\n".join([self.answer, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return summary_html(self._analysis)

    @property
    def answer(self) -> str:
        """The sentences with which the report opens."""
        return " ".join(verdict(self._analysis))

    @property
    def notes(self) -> list[str]:
        """What to know before relying on the numbers."""
        return self._analysis.notes

    @cached_property
    def fits(self) -> pd.DataFrame:
        """A row for each law that was fitted, best first within each group."""
        return tables.fits(self._analysis)

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """Parameters, mean life and B-lives with their intervals, for the best law and for the Weibull."""
        return tables.intervals(self._analysis)

    @cached_property
    def groups(self) -> pd.DataFrame:
        """A row for each group: its ranks and lives, or the reason why it was not fitted."""
        return tables.groups(self._analysis)

    @cached_property
    def life_table(self) -> pd.DataFrame:
        return tables.life_table(self._analysis)

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """Failures and spares over the horizon. Empty without one."""
        return tables.forecast(self._analysis)

    def write(self, folder: PathLike) -> None:
        """Write the report, its figures and the tables. Earlier results are replaced whole, or not at all."""
        from sdmodels.report.fit.page import report_files

        makers = tables.fits, tables.intervals, tables.groups, tables.life_table, tables.forecast
        frames = {make.__name__: make(self._analysis) for make in makers}
        files = report_files(self._analysis, next(iter(self._inputs.values()), ""))
        options = {name: value for name, value in self._analysis.questions if value}
        write_results(Path(folder), files, self._inputs, {"options": options, "notes": self.notes}, frames)


def fit(
    log: PathLike | pd.DataFrame,
    time: str | None = None,
    *,
    event: str | None = None,
    failed: Values = (),
    running: Values = (),
    entry: str | date | None = None,
    last_good: str | None = None,
    count: str | None = None,
    installed: str | None = None,
    removed: str | None = None,
    as_of: str | date | None = None,
    where: Mapping[str, Values] | None = None,
    by: str | None = None,
    distribution: str | None = None,
    method: str = "mle",
    design_life: float | str | None = None,
    horizon: float | None = None,
    confidence: float = 0.95,
    unit: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> FitResults:
    """Fit life laws to a log: a CSV file, a workbook or a DataFrame with a row for each unit.

    `time` names the column of ages, and `event` the one that tells failures from survivors. The other
    arguments are the options of `sdmodels fit`. Each note on the result is also given as a ModelWarning.
    """
    questions = _questions(
        {name: value for name, value in locals().items() if name != "log" and value is not None}
    )
    if isinstance(log, pd.DataFrame):
        records, inputs = frame_records(log, questions.columns()), {}
    elif isinstance(log, str | os.PathLike):
        path = Path(log)
        inputs = {path.absolute(): hashlib.sha256(read_bytes(path)).hexdigest()}
        records = read_records(path, questions.columns(), questions.sheet, questions.encoding)
    else:
        raise InputError('the log must be a path or a DataFrame, such as pandas.DataFrame({"age": ages}).')
    results = FitResults(analyse(records, questions), inputs)
    warn(results.notes)
    return results


def _questions(given: Mapping[str, object]) -> FitOptions:
    try:
        return FitOptions.model_validate(given)
    except ValidationError as invalid:
        raise InputError(
            Problem(
                f"{error['ctx']['error']}."
                if error["type"] == "value_error"
                else f"{error['msg'].replace('Input should', 'this must')}, not {error['input']!r:.60}.",
                Place(key=f"option {error['loc'][0]}" if error["loc"] else None),
            )
            for error in invalid.errors()
        ) from None
