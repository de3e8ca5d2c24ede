"""What a study's report says. `test_in_browser.py` checks how it looks."""

import html
import re

import pandas as pd
import pytest
from report.awkward import DANGEROUS, awkward
from support import write_model

import sdmodels
from sdmodels.report.study.sections import courses

# Costs of 400, 280 and 360, at availabilities of 95%, 97% and 99%.
MODEL = [
    "Care = 0",
    "Repairs = 100 / (1 + 4 * Care * (2.5 - Care) / 1.5) ~ EUR/Year",
    "Upkeep = 50 * Care - 37.2727272727 * Care * (Care - 1) / 2 ~ EUR/Year",
    "Total Cost = INTEG(Repairs + Upkeep, 0) ~ EUR",
    "Availability = 0.95 + 0.02 * Care ~ Dmnl",
]
SCENARIOS = {"do_nothing": {}, "some": {"set": {"Care": 1}}, "much": {"set": {"Care": 2}}}


def run(folder, outputs=None, scenarios=SCENARIOS, **report):
    outputs = outputs or {"Total Cost": "final", "Availability": "mean"}
    return sdmodels.Study(write_model(folder, *MODEL), outputs, scenarios=scenarios, report=report).run()


def text_of(results, folder):
    results.write(folder / "out")
    return html.unescape(re.sub(r"<[^>]*>", " ", (folder / "out/report.html").read_text("utf-8")))


def test_a_users_own_model_gets_its_answer_in_words_and_its_cost_split(tmp_path):
    results = run(tmp_path)
    for words in (
        '"some" is the cheapest strategy: its Total Cost is 280 EUR.',
        'That saves 120 EUR (30%) against the baseline, "do nothing".',
        'The availability with "some" is 97.00%, against 95.00% for the baseline.',
        'The highest, 99.00%, comes with "much", for 80 EUR more.',
    ):
        assert words in results.answer
    assert "split by kind" in text_of(results, tmp_path)
    assert "<!-- Upkeep -->" in (tmp_path / "out/figures/cost-split.svg").read_text("utf-8")


def test_a_credit_among_the_parts_is_explained_and_the_net_total_is_marked(tmp_path):
    model = write_model(tmp_path, "Outlay = 100 ~ EUR", "Resale = -30 ~ EUR", "Cost = Outlay + Resale ~ EUR")
    results = sdmodels.Study(model, {"Cost": "final"}).run()
    assert "left of zero are credits" in text_of(results, tmp_path)
    assert "<!-- Net total -->" in (tmp_path / "out/figures/cost-split.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"availability_target": 0.98},
            '"much" is the cheapest strategy with an availability of at least 98',
        ),
        (
            {"availability_target": 0.999},
            'No strategy reaches the availability target of 99.9%. "much" comes',
        ),
        ({"scenarios": {"some": SCENARIOS["some"], "none": {}}}, "It is the baseline"),
        ({"scenarios": {"one": {}, "two": {}}}, 'It costs the same as "two"'),
        (
            {"scenarios": SCENARIOS | {"some": {"strategy": False, "set": {"Care": 1}}}},
            '"much" is the cheapest',
        ),
        ({"scenarios": {}}, "the only scenario that was run, Total Cost is 400 EUR"),
        ({"outputs": {"Repairs": "max"}}, "No output is known to be a cost"),
        ({"cost_parts": ["Repairs"]}, "do not add up"),
    ],
)
def test_the_words_follow_the_results(tmp_path, options, words):
    assert words in text_of(run(tmp_path, **options), tmp_path)


def test_names_stay_text_in_every_file(tmp_path):
    study = awkward(tmp_path).with_sections(sensitivity=None)
    out = tmp_path / "out"
    study.run(only=[study.scenarios[0], DANGEROUS]).write(out)
    page = (out / "report.html").read_text("utf-8")
    assert DANGEROUS in html.unescape(page)
    assert not any(
        "<script" in path.read_text("utf-8") for path in [out / "report.html", *out.glob("figures/*.svg")]
    )
    assert pd.read_csv(out / "summary.csv").scenario[1] == f"'{DANGEROUS}"
    assert sdmodels.load_results(out)["summary"].scenario[1] == DANGEROUS
    study.export(tmp_path / "coupled.mdl", DANGEROUS)
    exported = sdmodels.load_model(tmp_path / "coupled.mdl").run().iloc[-1]
    expected = sdmodels.load_results(out)["summary"].iloc[1]
    assert exported[expected.index[1]] == pytest.approx(expected.iloc[1], rel=1e-9)


def test_the_cost_is_not_split_by_an_equation_that_a_scenario_replaces(tmp_path):
    model = write_model(tmp_path, "A = 50", "B = 70", "Price = A + B", "Cost = 2 * Price")
    for scenarios, split in (({}, True), ({"quote": {"set": {"Price": 5}}}, False)):
        results = sdmodels.Study(model, {"Cost": "final"}, scenarios=scenarios).run()
        assert ("split by kind" in text_of(results, tmp_path)) == split


def test_round_off_does_not_miss_a_target(tmp_path):
    model = write_model(tmp_path, "Cost = 1", "Availability = 0.995", end=40, step=0.1)
    outputs = {"Cost": "final", "Availability": "mean"}
    report = {"availability_target": 0.995}
    results = sdmodels.Study(model, outputs, scenarios={"one": {}, "two": {}}, report=report).run()
    assert results.summary.Availability["one"] < 0.995
    assert "is the cheapest" in results.answer


def test_names_that_mean_the_opposite_get_no_role(tmp_path):
    model = write_model(tmp_path, "Avoided Cost = 1", "Non Availability = 0.1")
    outputs = {"Avoided Cost": "final", "Non Availability": "mean"}
    answer = sdmodels.Study(model, outputs, scenarios={"one": {}, "two": {}}).run().answer
    assert "No output is known to be a cost" in answer
    assert "availability" not in answer.lower()


@pytest.mark.parametrize(
    ("outlay", "credit", "words"),
    [
        # The baseline costs 100 a year, and the plan 40: an outlay of 150 is made up for after 2.5 years.
        (150, 0, "is above the baseline's for a time. From Year 3 on, it is no longer above it."),
        (150, -5, "above it. That is not a payback time, since credits are deducted from these costs."),
        (0, 0, "is never above the baseline's, and ends below it."),
    ],
)
def test_the_course_of_the_cost_is_set_against_the_baselines(tmp_path, outlay, credit, words):
    model = write_model(
        tmp_path,
        "Care = 0",
        f"Spending = INTEG(100 - 60 * Care, {outlay} * Care)",
        f"Resale = {credit}",
        "Cost = Spending + Resale",
    )
    scenarios = {"none": {}, "care": {"set": {"Care": 1}}}
    answers = sdmodels.Study(model, {"Cost": "final"}, scenarios=scenarios).run()._answers
    _, finding, _ = courses.blocks(answers)
    assert finding.endswith(words)
