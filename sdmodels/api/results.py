"""The results of a study."""

from functools import cached_property
from html import escape
from pathlib import Path

import pandas as pd

from sdmodels.api.arguments import PathLike
from sdmodels.api.folder import write_results
from sdmodels.model.collector import collector_paused
from sdmodels.recursion import deep_recursion
from sdmodels.study.answers import Answers
from sdmodels.study.tables import TABLES


def _table(name: str) -> "cached_property[pd.DataFrame]":
    return cached_property(lambda results: TABLES[name](results._answers))


class Results:
    """Made by `Study.run`. The tables have the columns of the CSV files of the same names.

    A table that the study does not ask for is empty.
    """

    def __init__(self, answers: Answers) -> None:
        self._answers = answers

    def __repr__(self) -> str:
        return f"{self.answer}\n\n{self.summary.to_string()}"

    def _repr_html_(self) -> str:
        texts = [*self.answer.split("\n\n"), *(f"Note: {note}" for note in self.notes)]
        body = (
            "".join(f"<p>{escape(text)}</p>" for text in texts).replace("\n", "<br>") + self.summary.to_html()
        )
        # The classes keep notebooks from reading "$" as the start of a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'

    @property
    @deep_recursion()
    def answer(self) -> str:
        """The sentences with which the report opens."""
        from sdmodels.report.study.answer import paragraphs

        return "\n\n".join(map(str, paragraphs(self._answers)))

    @property
    def notes(self) -> list[str]:
        """What to know before relying on the numbers."""
        return self._answers.notes

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per scenario, indexed by its name, and a column per output."""
        table = TABLES["summary"](self._answers)
        return table.iloc[:, 1:].set_axis(pd.Index(table.iloc[:, 0], name="scenario"))

    estimates = _table("estimates")
    recommendation = _table("recommendation")
    candidates = _table("candidates")
    series = _table("series")
    failures = _table("failures")
    sensitivity = _table("sensitivity")
    interactions = _table("interactions")
    saving_sensitivity = _table("saving_sensitivity")
    sensitivity_over_time = _table("sensitivity_over_time")
    morris = _table("morris")
    decision = _table("decision")
    value_of_information = _table("value_of_information")
    monte_carlo = _table("monte_carlo")
    risk = _table("risk")
    fans = _table("fans")
    history = _table("history")
    optimum = _table("optimum")
    optimum_curves = _table("optimum_curves")
    optimum_sensitivity = _table("optimum_sensitivity")
    optimum_morris = _table("optimum_morris")
    optimum_information = _table("optimum_information")
    front = _table("front")
    fleet = _table("fleet")
    fleet_strategies = _table("fleet_strategies")
    fleet_spending = _table("fleet_spending")

    @deep_recursion()
    def write(self, folder: PathLike) -> None:
        """Write the report, its figures and the tables. Earlier results are replaced whole, or not at all."""
        from sdmodels.report.study.page import report_files

        folder, answers = Path(folder), self._answers
        plan = answers.plan
        record = {
            "seed": plan.definition.seed,
            "engine": answers.engine,
            "set": {plan.flat.variables[key].name: value for key, value in plan.common.items()},
            "scenarios": [outcome.case.name for outcome in answers.scenarios],
            "mode": plan.definition.mode,
            "simulated": {"outputs": answers.modes.simulated, "series": answers.modes.series},
            "cohorts": answers.cohorts,
            "notes": answers.notes,
        }
        with collector_paused():
            tables = {name: make(answers) for name, make in TABLES.items()}
            write_results(folder, report_files(answers), plan.files, record, tables)
