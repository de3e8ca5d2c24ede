"""Planned outages from a study, blocks that never fail, and sentences that could mislead."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import write_model
from system_cases import assert_within_errors, pick, rate, solved, system, unit, weibull

import sdmodels
from sdmodels.systems.analytic import state_space

FOLDER = Path(__file__).parent / "systems"
DAY = 1 / 365
STUDY = """model = "model.mdl"
[scenarios.neglect]
[scenarios.overhaul]
set = { Hazard = 0.018, Frequency = 2 }
[scenarios.twin]
[scenarios.dream]
strategy = false
set = { Hazard = 0.001 }
[outputs]
Hazard = "final"
"""
OVERHAULS = {"rate": "Overhauls", "duration": "Overhaul Time"}


def source(folder, hazard=0.02, repair=10, overhauls="Frequency", days=8, **keys):
    """Overhauls take a tenth off the failures, but bring planned outages."""
    equations = (
        f"Hazard = {hazard} ~ 1/Year",
        f"Repair = {repair} ~ Day",
        "Frequency = 0 ~ 1/Year",
        f"Overhauls = {overhauls} ~ 1/Year",
        f"Overhaul Time = {days} ~ Day",
        "Overhaul Hours = 24 * Overhauls * Overhaul Time ~ Hour/Year",
        "Monthly Overhauls = Overhauls / 12 ~ 1/Month",
        "Inspections = 3 ~ 1/Year",
    )
    write_model(folder, *equations, end=20, step=0.25)
    (folder / "study.toml").write_text(STUDY)
    forced = {"failure_rate": "Hazard", "repair_time": "Repair", "repair_unit": "day"}
    return {"study": {"file": folder / "study.toml", **forced, **keys}}


def pair(block, scenarios, **more):
    keys = {"time_unit": "year", "times": [20], "scenarios": scenarios, **more}
    return system({"a": block, "b": block}, "a and b", **keys)


@pytest.mark.parametrize(
    "planned",
    [
        OVERHAULS,
        {"rate": "Overhauls", "downtime": "Overhaul Hours"},
        {"rate": "Monthly Overhauls", "duration": 8, "unit": "day"},
    ],
)
def test_planned_outages_reverse_a_ranking_as_the_overlap_formulas_say(tmp_path, planned):
    results = pair(source(tmp_path, planned=[planned]), ["neglect", "overhaul"]).run()
    record = results.to_dict()["scenarios"]
    repair = 10 * DAY
    work = 8 * DAY
    assert record["neglect"]["unavailability"] == approx((0.02 * repair) ** 2, rel=0.01)
    # One unit fails while the other is in a planned outage, and the overlap ends with the first to finish.
    overlaps = 2 * 2 * work * 0.018
    both_forced = (0.018 * repair) ** 2 * (1 - 2 * 2 * work)  # a second failure needs both free of work
    assert record["overhaul"]["unavailability"] == approx(
        both_forced + overlaps * repair * work / (repair + work), rel=0.01
    )
    assert record["overhaul"]["outages_per_year"] == approx(2 * both_forced / repair + overlaps, rel=0.01)
    assert results.answer.startswith("neglect gives the least outage")
    assert any("can still fail once the work has begun" in note for note in results.notes)


def test_a_ranking_without_planned_outages_says_so_in_its_first_words(tmp_path):
    scenarios = ["neglect", "overhaul"]
    assert (
        pair(source(tmp_path), scenarios).run().answer.startswith("With planned outages left out, overhaul")
    )
    results = pair(source(tmp_path, planned=[]), scenarios).run()
    assert "planned" not in " ".join([results.answer, *results.notes])


def test_a_block_with_no_backup_is_down_for_all_the_planned_time_of_its_study(tmp_path):
    once = "PULSE(3, 0.25) / 0.25"
    block = source(tmp_path, hazard=0, overhauls=once, days=120, planned=[OVERHAULS], scenario="neglect")
    results = system({"a": block}, "a", time_unit="year", times=[20]).run()
    assert results.to_dict()["unavailability"] == approx(120 * DAY / 20)
    assert results.to_dict()["outages_per_year"] == approx(1 / 20)
    assert any('Nothing backs up "a"' in note for note in results.notes)


def overlap_of_postponed_overhauls(hazard, repair, work, runs, years):
    """Two units, each with one overhaul a year. One that falls due waits until both are in service."""
    random = np.random.default_rng(1)
    downtime = np.zeros(runs)
    for run in range(runs):
        due = sorted((year + random.random(), member) for year in range(years) for member in (0, 1))
        now = 0.0
        back_in_service = [0.0, 0.0]
        next_failure = list(random.exponential(1 / hazard, 2))
        while now < years:
            start = max(due[0][0], *back_in_service) if due else np.inf
            if start < min(next_failure):
                now = start
                member = due.pop(0)[1]
                length = random.exponential(work)
            else:
                now = min(next_failure)
                member = int(np.argmin(next_failure))
                length = random.exponential(repair)
            back_in_service[member] = now + length
            next_failure[member] = back_in_service[member] + random.exponential(1 / hazard)
            downtime[run] += max(min(*back_in_service, years) - now, 0)
    return downtime.mean() / years, downtime.std() / years / runs**0.5


def test_the_chain_agrees_with_histories_in_which_overhauls_queue(tmp_path):
    block = source(tmp_path, hazard=1, repair=15, overhauls="1", days=30, planned=[OVERHAULS])
    expected, error = overlap_of_postponed_overhauls(1, 15 * DAY, 30 * DAY, runs=3000, years=20)
    assert pair(block, ["neglect"]).run().to_dict()["unavailability"] == approx(expected, abs=3 * error)


@pytest.mark.parametrize("crews", [{}, {"crews": 1}])
def test_simulated_planned_outages_agree_with_their_chain(tmp_path, crews):
    kinds = [OVERHAULS, {"rate": "Inspections", "duration": 5 * DAY}]
    from_study = source(tmp_path, hazard=1, repair=40, overhauls="STEP(2, 1)", days=20, planned=kinds)
    blocks = {"a": from_study, "b": from_study, "spare": unit(2, 9, standby={"when": "a", "switch": 0.8})}
    keys = {"time_unit": "year", "times": [2.5], "scenarios": ["neglect"], **crews}
    exact, simulated = (solved(blocks, "a and (b or spare)", simulate, **keys) for simulate in (False, True))
    assert exact["methods"]["unavailability"] == "exact"
    for path in ("reliability", "unavailability", "failure_frequency"):
        assert_within_errors(simulated, path, pick(exact, path))


@pytest.mark.parametrize(
    ("planned", "cause"),
    [
        ([{"rate": "Overhauls"}], 'one of "duration" and "downtime"'),
        ([OVERHAULS | {"unit": "hour"}], "in Day, but here it would be read in hour"),
        ([OVERHAULS | {"duration": "Frequency"}], 'needs a known "unit"'),
        ([OVERHAULS | {"rate": "Repair"}], "not a rate"),
        ([OVERHAULS | {"lenght": 2}], 'unknown key "lenght"'),
        ([OVERHAULS | {"duration": -1}], "above zero"),
        ([OVERHAULS, OVERHAULS], "count twice"),
        ([OVERHAULS | {"duration": 8}], "do not fit into year"),
        ("Overhauls", "must be a list"),
    ],
)
def test_planned_outages_that_would_be_misread_are_refused(tmp_path, planned, cause):
    with pytest.raises(sdmodels.InputError, match=cause):
        pair(source(tmp_path, planned=planned), ["overhaul"]).run()


def test_neither_a_tie_nor_a_what_if_is_named_the_best(tmp_path):
    answer = pair(source(tmp_path, planned=[]), ["neglect", "twin", "dream"]).run().answer
    assert answer.startswith("All strategies give the same outage")
    assert "not ranked: dream." in answer


def test_a_close_second_is_named(tmp_path):
    block = source(tmp_path, overhauls="Frequency / 10", planned=[OVERHAULS])
    # By the overlap formulas, overhauls give 0.81 + 2 * 0.2 * 0.018 * 8 * 8 / 18 / (0.02**2 * 10) = 7.2.
    assert "comes close" not in pair(block, ["neglect", "overhaul"]).run().answer
    # With a fiftieth of those overhauls, it is 0.81 + 6.4 / 50 = 0.938 of the outage without them.
    block = source(tmp_path, overhauls="Frequency / 500", planned=[OVERHAULS])
    assert "neglect comes close, with 7% more" in pair(block, ["neglect", "overhaul"]).run().answer


@pytest.mark.parametrize("scenarios", [["neglect", "overhaul"], ["overhaul", "neglect"]])
def test_a_report_says_which_scenarios_alone_were_simulated(tmp_path, monkeypatch, scenarios):
    monkeypatch.setattr(state_space, "MOST_STATES_WITH_WORK", 2)
    block = source(tmp_path, planned=[OVERHAULS])
    results = pair(block, scenarios, monte_carlo={"runs": 500}).run()
    methods = {
        name: figures["methods"]["unavailability"] for name, figures in results.to_dict()["scenarios"].items()
    }
    assert methods == {"neglect": "exact", "overhaul": "simulated"}
    results.write(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "whiskers show one standard error. The others are exact." in page
    assert "the band is one standard error. The others are exact." in page


def test_work_that_waits_for_a_partner_on_the_calendar_is_not_lost(tmp_path):
    from_study = source(tmp_path, hazard=0, overhauls="1", days=3, planned=[OVERHAULS], scenario="neglect")
    blocks = {"a": from_study, "b": unit(0, planned={"every": 0.5, "duration": 0.25, "first": 0})}
    results = system(blocks, "a and b", time_unit="year", times=[20], monte_carlo={"runs": 1000}).run()
    assert results.importance.unavailability[0] == approx(3 * DAY, rel=0.03)


def test_a_junction_is_in_no_cut_set_and_has_no_importance(tmp_path):
    results = sdmodels.load_system(FOLDER / "junction.toml").run()
    record = results.to_dict()
    assert (record["minimal_cuts"], record["minimal_cut_count"]) == ([["a", "b"], ["c", "d"]], 2)
    assert record["unavailability"] == approx(1 - 0.99**2)
    assert list(results.importance.birnbaum) == approx([0.1 * 0.99] * 4 + [np.nan], nan_ok=True)
    assert list(results.importance.fussell_vesely) == approx([0.01 / (1 - 0.99**2)] * 4 + [0])
    assert results.notes == []
    results.write(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ">j<" not in page.partition("Which blocks matter")[2].partition("Minimal paths")[0]


@pytest.mark.parametrize("perfect", [{"unavailability": 0}, unit(0), unit(0, 5)])
@pytest.mark.parametrize("simulate", [False, True])
def test_what_a_perfect_block_bypasses_is_in_no_cut_set_either(perfect, simulate):
    blocks = {"a": unit(1, 4), "b": unit(1, 4), "j": perfect}
    results = system(blocks, "a or (b and j)", crews=1 if simulate else None).run(simulate=simulate)
    assert results.to_dict()["minimal_cuts"] == [["a"]]
    assert any('Whether "b" is down never decides' in note for note in results.notes)
    assert not any("Without a repair" in note for note in results.notes)


@pytest.mark.parametrize(
    "keys", [{"planned": {"every": 1, "duration": 0.1}}, {"standby": {"when": "a", "switch": 0.9}}]
)
def test_a_block_that_is_down_without_wearing_out_stays_in_its_cut(keys):
    record = solved({"a": unit(1, 4), "j": unit(0, 5, **keys)}, "a and j", monte_carlo={"runs": 100})
    assert record["minimal_cuts"] == [["a", "j"]]


def test_a_system_that_cannot_fail_has_no_cut_sets(tmp_path):
    results = system({"a": unit(1, 4), "j": unit(0)}, "a and j").run()
    assert (results.to_dict()["minimal_cuts"], results.to_dict()["reliability"]) == ([], [1])
    assert any("cannot fail" in note for note in results.notes)
    results.write(tmp_path)
    assert "There are none." in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_probability_of_ending_down_is_not_given_as_hours_a_year():
    blocks = {"a": unit(1), "b": {"unavailability": 0.25}}
    answer = system(blocks, "a and b", time_unit="hrs").run().answer
    assert "down for good with a chance of 0.25" in answer
    assert "within 1 hour is" in answer


def test_a_small_share_is_not_rounded_to_nothing():
    line = unit(0, 1e6, storm_life=rate(1))
    weather = {"normal_duration": 999, "storm_duration": 1}
    # Two failures must meet in a storm, which the average rate makes 1,000 times less likely.
    assert "0.1% of the failures" in system({"a": line, "b": line}, "a and b", weather=weather).run().answer


def test_a_part_that_is_patched_up_is_not_said_to_cost_nothing():
    part = {"life": weibull(0.7, 10), "policy": "periodic", "planned_cost": 1, "failure_cost": 10}
    assert "ever rarer" in sdmodels.System(replacement={"seal": part}).run().answer
