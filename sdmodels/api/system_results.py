"""The results of a system."""

import json
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from sdmodels.api.arguments import PathLike
from sdmodels.api.folder import write_results
from sdmodels.report.system.words import verdict
from sdmodels.systems.answers import SystemAnswers
from sdmodels.systems.tables import TABLES, record


def _table(name: str) -> "cached_property[pd.DataFrame]":
    return cached_property(lambda results: TABLES[name](results._answers))


class SystemResults:
    """Made by `System.run`. The tables have the columns of the CSV files of the same names.

    A table that the system does not ask for is empty.
    """

    def __init__(self, answers: SystemAnswers) -> None:
        self._answers = answers

    def _texts(self) -> list[str]:
        return [*verdict(self._answers), *(f"Note: {note}" for note in self.notes)]

    def __repr__(self) -> str:
        return "\n".join(self._texts())

    def _repr_html_(self) -> str:
        tables = (
            table.to_html(index=False, na_rep="", float_format="{:.5g}".format, max_rows=60)
            for table in (self.measures, self.over_time)
            if len(table)
        )
        body = "".join([*(f"<p>{escape(text)}</p>" for text in self._texts()), *tables])
        # The classes keep notebooks from reading "$" as the start of a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'

    @property
    def answer(self) -> str:
        """The sentences with which the report opens."""
        return " ".join(verdict(self._answers))

    @property
    def notes(self) -> list[str]:
        """What to know before relying on the numbers."""
        return list(self._answers.notes)

    measures = _table("measures")
    over_time = _table("over_time")
    importance = _table("importance")
    cuts = _table("cuts")
    paths = _table("paths")
    states = _table("states")
    scatter = _table("scatter")
    replacement = _table("replacement")
    inspection = _table("inspection")
    inspection_reliability = _table("inspection_reliability")

    def to_dict(self) -> dict[str, Any]:
        """The content of system.json."""
        return record(self._answers)

    def write(self, folder: PathLike) -> None:
        """Write system.json, the report and the tables. Earlier results are replaced whole, or not at all."""
        from sdmodels.report.system.page import report_files

        answers = self._answers
        files = {
            "system.json": json.dumps(self.to_dict(), indent=1, allow_nan=False).encode() + b"\n",
            **report_files(answers),
        }
        about = {"seed": answers.settings.seed, "simulate": answers.settings.simulate, "notes": self.notes}
        tables = {name: make(answers) for name, make in TABLES.items()}
        write_results(Path(folder), files, answers.plan.files, about, tables)
