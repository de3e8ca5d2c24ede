"""What the report says of a population."""

import html
import re

import numpy as np
import pytest
from support import write_model

import sdmodels
from sdmodels.report.study.population_words import (
    PeriodNames,
    backlog_sentence,
    failure_sentences,
    spending_sentence,
)
from sdmodels.study.analyses.population.periods import Calendar
from sdmodels.study.analyses.population.result import PeriodValues

MODEL = [
    "Failures = 0 ~ 1/Year",
    "Repairs = 100 * Failures ~ EUR/Year",
    "Total Cost = INTEG(Repairs, 0) ~ EUR",
]
CONSTANT_HAZARD = {
    "life": {"distribution": "exponential", "rate": 0.01},
    "failures": {"major": {"drives": "Failures", "renews": True}},
}
YEARS = Calendar(unit="year", unit_length=1, multiple=1, origin=0, has_calendar_years=True)
# Four whole years, and half of a fifth.
NAMES = PeriodNames(YEARS, np.array([2030, 2031, 2032, 2033, 2034, 2034.5]))


def values(*means):
    mean = np.array(means, dtype=float)
    return PeriodValues(mean=mean, low=mean - 1, high=mean + 2)


def report_text(folder, component, equations=MODEL, **sections):
    model = write_model(folder, *equations, start=2030, end=2034.5, step=0.5)
    components = {"pumps": CONSTANT_HAZARD | component}
    sdmodels.Study(model, {"Total Cost": "final"}, components=components, **sections).run().write(
        folder / "out"
    )
    return html.unescape(re.sub(r"<[^>]*>", " ", (folder / "out/report.html").read_text("utf-8")))


@pytest.mark.parametrize(
    ("means", "words"),
    [
        ((4, 5, 6, 7, 3), "rise from 4.0 in 2030 to 7.0 in 2033"),
        ((7, 6, 5, 4, 9), "fall from 7.0 in 2030 to 4.0 in 2033"),
        ((4, 8, 6, 5, 2), "go from 4.0 in 2030 to a peak of 8.0 in 2031, and then to 5.0 in 2033"),
        ((8, 6, 4, 7, 2), "go from 8.0 in 2030 to a low of 4.0 in 2032, and then to 7.0 in 2033"),
        ((5, 5.1, 4.9, 5, 2.5), "stay near 5.0"),
        ((0, 0, 0, 0, 0), "stay at zero"),
    ],
)
def test_the_course_of_the_failures_is_told_from_whole_years(means, words):
    assert failure_sentences("Failures", values(*means), NAMES, with_range=False) == [f"Failures {words}."]


@pytest.mark.parametrize(
    ("means", "words"),
    [
        ((10, 30, 12, 0.2, 0), "peaks at 30 at the end of 2031, and is cleared by the end of 2033"),
        ((10, 30, 0, 4, 6), "peaks at 30 at the end of 2031, and is still 6.0 at the end of the run"),
        ((1, 2, 3, 4, 15), "peaks at 15 at the end of the run"),
        ((0, 0.3, 0, 0, 0), "stays below half a unit"),
    ],
)
def test_the_backlog_is_cleared_only_if_it_does_not_return(means, words):
    assert words in backlog_sentence(values(*means), 0, NAMES)


def test_units_that_are_due_at_the_start_can_be_the_peak_of_the_backlog():
    sentence = backlog_sentence(values(0, 0, 0, 0, 0), 25, NAMES)
    assert "peaks at 25 at the start, and is cleared by the end of 2030" in sentence


def test_the_peak_of_spending_is_set_against_the_average_year():
    sentence = spending_sentence(values(1000, 4000, 2000, 1000, 9000), NAMES, "EUR", cost=None)
    assert sentence == "Spending peaks at 4,000 EUR in 2031, against an average of 2,000 EUR per year."


def test_a_plateau_of_spending_is_not_pinned_to_one_year():
    sentence = spending_sentence(values(1000, 3961, 4004, 1035, 0), NAMES, "EUR", cost=None)
    assert "peaks at about 4,000 EUR per year from 2031 until 2032" in sentence


def test_a_million_units_get_their_section_and_no_list_of_failures(tmp_path):
    text = report_text(
        tmp_path, {"count": 1_000_000}, report={"spending": "Repairs"}, monte_carlo={"runs": 32}
    )
    for words in (
        'the expected failures per year of "pumps" stay near 10,000',
        "Spending stays near 1,000,000 EUR per year.",
        "The run covers only part of its first or last period.",
        "at their usual values",
    ):
        assert words in text
    assert re.search(r"pumps: 4[45],\d\d\d in all", text)
    assert text.index("What happens to the population?") < text.index("What happens over time?")


def test_a_single_unit_gets_its_planned_replacements_but_no_ages_or_ranges(tmp_path):
    # It never fails, and is replaced after 2 and 4 years.
    text = report_text(tmp_path, {"usage": 0, "replace": {"at_age": 2}})
    assert "0.00 failures and 2.00 planned replacements" in text
    for words in ("age profile", "percentile", "acklog", "Spending"):
        assert words not in text


def test_a_model_that_stops_in_a_history_is_still_reported_without_ranges(tmp_path):
    equations = [*MODEL, "Cost per Failure = Repairs / Failures ~ EUR"]
    equations[2] = "Total Cost = INTEG(Cost per Failure * Failures, 0) ~ EUR"
    text = report_text(tmp_path, {"count": 100}, equations)
    assert "There are no ranges, since histories could not be run" in text
    assert "stay near 1.0." in text
