"""A result table of a study: its name, its description, and the function that builds it."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from sdmodels.study.answers import Answers

TableBuilder = Callable[["Answers"], pd.DataFrame]
TableRow = tuple[object, ...]


@dataclass(frozen=True, kw_only=True)
class ResultTable:
    """A table that becomes an attribute of `Results`, a CSV file and a sheet of the workbook."""

    name: str
    description: str  # what a row is, and what each column holds
    builder: TableBuilder
    follows: str | None = None  # an earlier table, if this one is not to stand with those of its analysis

    def build(self, answers: "Answers") -> pd.DataFrame:
        """Build the table. A column whose name is taken gets " (2)" after it.

        That happens if a variable is called "scenario", or is both a decision variable and an output.
        """
        frame = self.builder(answers)
        names = frame.columns.where(~frame.columns.duplicated(), frame.columns + " (2)")
        return frame.set_axis(names, axis="columns")


def result_table(*, follows: str | None = None) -> Callable[[TableBuilder], ResultTable]:
    """Turn a function into a table with the function's name. Its docstring is what `help` shows users."""

    def decorate(builder: TableBuilder) -> ResultTable:
        description = inspect.getdoc(builder) or ""
        return ResultTable(name=builder.__name__, description=description, builder=builder, follows=follows)

    return decorate


def frame_of(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> pd.DataFrame:
    """Return a table that has these columns even if it has no rows."""
    return pd.DataFrame(list(rows), columns=list(columns))


def stack_scenarios(series: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Join the scenarios' time series into one table, whose first columns are `scenario` and `time`."""
    if not series:
        return frame_of(["scenario", "time"], ())
    return pd.concat(series, names=["scenario"]).reset_index(allow_duplicates=True)


def rows_by_input(answers: "Answers", *columns: Iterable[float]) -> list[TableRow]:
    """Return a row for each uncertain input: its name, and then its entry in each column."""
    names = [uncertain.name for uncertain in answers.plan.uncertain]
    return list(zip(names, *columns, strict=True))
