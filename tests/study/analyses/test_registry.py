"""An analysis that registers itself needs no change to any other file.

The analyses here are defined in this file alone. Their model is Cost = Price * Quantity, so that every
expected value is a product of two small numbers.
"""

import json
import pydoc
from contextlib import contextmanager
from dataclasses import dataclass, replace
from unittest.mock import patch

import pandas as pd
import pytest
from support import uniform, write_model

import sdmodels
from sdmodels.api.json_schema import schema_text
from sdmodels.api.results import Results
from sdmodels.errors import InputError
from sdmodels.files.schema import Number, Section
from sdmodels.report.study.blocks import Heading
from sdmodels.report.study.registry import (
    SECTIONS,
    ReportSection,
    Summary,
    register_section,
    registered_sections,
)
from sdmodels.study.analyses.base import Analysis
from sdmodels.study.analyses.registry import ANALYSES, register_analysis, registered_analyses
from sdmodels.study.result_table import frame_of, result_table
from sdmodels.study.tables import result_tables

STUDY = """\
model = "model.mdl"
outputs.Cost = "final"
report.cost = "Cost"
scenarios.many = {}
scenarios.few.set.Quantity = 2
"""


class Markup(Section):
    factor: Number = 2
    """Multiplies the cost."""


@dataclass(frozen=True)
class Quote:
    scenario: str
    amount: float


@result_table()
def quote(answers):
    """One row: the recommended `scenario`, and its cost times the factor as `amount`."""
    result = answers.result(Quote)
    return frame_of(["scenario", "amount"], [(result.scenario, result.amount)] if result else [])


class MarkupAnalysis(Analysis):
    """Runs after the recommendation."""

    name = "markup"
    position = 15
    question = "What should be charged?"
    keys = Markup
    tables = (quote,)

    def check(self, keys, draft):
        if keys.factor < 1:
            raise InputError("a factor below 1 makes a loss.")
        return keys.factor

    def after_recommendation(self, setup, run):
        outcome = run.recommendation.outcome
        return Quote(scenario=outcome.case.name, amount=setup * outcome.outputs["Cost"])

    def cautions(self, answers):
        return ["The quote leaves out tax."]

    def files(self, answers):
        return {"quote.txt": b"An offer"}

    def record(self, answers):
        return {"quoted": answers.result(Quote).amount}


def markup_blocks(answers):
    if answers.result(Quote):
        yield Heading("What to charge", 2)


def markup_sentences(answers):
    result = answers.result(Quote)
    return [f"Charge {result.amount:g}."] if result else []


class Repricing(Section):
    price: Number


class RepricingAnalysis(Analysis):
    """Runs before the scenarios, and changes a constant of each and the uncertain inputs."""

    name = "repricing"
    position = 5
    question = "What is the price?"
    keys = Repricing

    def before_scenarios(self, setup, run):
        cases = [replace(case, values={**case.values, "price": setup.price}) for case in run.plan.cases]
        (price,) = run.plan.uncertain
        narrowed = replace(price, draw=lambda probabilities: {"price": setup.price + probabilities[:, 0]})
        run.revise(replace(run.plan, cases=cases, uncertain=[narrowed]))


@contextmanager
def registered():
    # The package's own entries must be in the registers first, or they would be removed with these.
    registered_analyses()
    registered_sections()
    with patch.dict(ANALYSES), patch.dict(SECTIONS):
        register_analysis(MarkupAnalysis)
        register_analysis(RepricingAnalysis)
        summary = Summary(position=15, sentences=markup_sentences)
        register_section(
            ReportSection(name="markup", position=150, blocks=markup_blocks, summaries=[summary])
        )
        yield


@pytest.fixture
def extended():
    with registered():
        yield


def load(folder, more=""):
    write_model(folder, "Price = 10", "Quantity = 3", "Cost = Price * Quantity")
    (folder / "study.toml").write_text(STUDY + more, encoding="utf-8")
    return sdmodels.load_study(folder / "study.toml")


def test_a_new_analysis_reaches_the_results_the_folder_and_the_report(extended, tmp_path):
    results = load(tmp_path, "[markup]\nfactor = 1.5").run()
    expected = [{"scenario": "few", "amount": 1.5 * 10 * 2}]
    assert results.quote.to_dict("records") == expected
    assert "Charge 30." in results.answer.split("\n\n")
    assert results.notes == ["The quote leaves out tax."]

    out = tmp_path / "out"
    results.write(out)
    assert sdmodels.load_results(out)["quote"].to_dict("records") == expected
    assert pd.read_excel(out / "results.xlsx", "quote", engine="calamine").to_dict("records") == expected
    assert (out / "quote.txt").read_bytes() == b"An offer"
    assert json.loads((out / "run.json").read_text("utf-8"))["quoted"] == 30
    page = (out / "report.html").read_text("utf-8")
    places = [
        page.index(f"<h2>{title}</h2>")
        for title in ("What do the options cost?", "What to charge", "Which inputs were used?")
    ]
    assert places == sorted(places)
    assert "The quote leaves out tax." in page


def test_an_analysis_that_is_not_asked_for_has_an_empty_table_and_no_say(extended, tmp_path):
    results = load(tmp_path).run()
    assert list(results.quote.columns) == ["scenario", "amount"]
    assert results.quote.empty
    assert results.notes == []
    assert "Charge" not in results.answer


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("factr = 2", 'unknown key "factr". Did you mean "factor"?'),
        ('factor = "2"', '"2" is a text.'),
        ("factor = 0.5", "a factor below 1 makes a loss."),
    ],
)
def test_a_wrong_key_of_a_new_analysis_is_refused_with_its_place(extended, tmp_path, keys, message):
    with pytest.raises(InputError) as raised:
        load(tmp_path, f"[markup]\n{keys}")
    (problem,) = raised.value.problems
    assert message in problem.text
    assert "study.toml" in str(problem.place)
    assert "markup" in str(problem.place)


def test_editors_learn_the_keys_of_a_new_analysis(extended):
    schema = json.loads(schema_text("study"))
    assert schema["properties"]["markup"]["description"] == "What should be charged?"
    assert schema["$defs"]["Markup"]["properties"]["factor"]["description"] == "Multiplies the cost."


def test_an_analysis_before_the_scenarios_changes_their_constants_and_the_draws(extended, tmp_path):
    study = load(tmp_path).with_sections(
        repricing={"price": 100}, uncertainty={"Price": uniform(5, 15)}, monte_carlo={"runs": 50}
    )
    results = study.run()
    assert results.summary["Cost"].to_dict() == {"many": 100 * 3, "few": 100 * 2}
    # The price is drawn evenly from 100 to 101.
    assert list(results.decision["mean_cost"]) == pytest.approx([100.5 * 3, 100.5 * 2], rel=1e-5)
    assert study.with_sections(repricing=None).run().summary.loc["few", "Cost"] == 10 * 2


def test_the_registers_are_left_as_they_were(tmp_path):
    def state():
        return registered_analyses(), registered_sections(), result_tables(), schema_text("study")

    before = state()
    with registered():
        assert state() != before
    assert state() == before
    assert not hasattr(load(tmp_path).run(), "quote")
    with pytest.raises(InputError, match='unknown key "markup"'):
        load(tmp_path, "[markup]")


@pytest.mark.parametrize("name", ["markup", "fleet", "seed", "report"])
def test_a_name_that_is_taken_is_refused(extended, name):
    with pytest.raises(ValueError, match="is taken"):
        register_analysis(type("Twin", (MarkupAnalysis,), {"name": name}))


@pytest.mark.parametrize("analysis", registered_analyses(), ids=lambda analysis: analysis.name)
def test_each_analysis_has_a_folder_and_a_section_of_its_name(analysis):
    assert type(analysis).__module__ == f"sdmodels.study.analyses.{analysis.name}.analysis"
    (section,) = [section for section in registered_sections() if section.name == analysis.name]
    assert section.blocks.__module__.startswith(f"sdmodels.report.study.sections.{analysis.name}")


def test_help_says_what_every_table_holds():
    text = pydoc.render_doc(Results, renderer=pydoc.plaintext)
    for table in result_tables().values():
        assert "row" in table.description, table.name
        assert table.description.splitlines()[0] in text, table.name
