"""Systems from Python: their sources, results and report."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate
from support import write_model
from system_cases import assert_within_errors, pick, rate, solved, system, unit, weibull

import sdmodels
from sdmodels.systems.file.schema import SystemDefinition

STUDY = """model = "model.mdl"
[scenarios.calm]
[scenarios.harsh]
set = { Stress = 2 }
[outputs]
Failures = "final"
[sensitivity]
samples = 1_000_000
"""


@pytest.fixture
def source(tmp_path):
    """Failures a year: Stress times 1, 2 and 3, in a model that starts in 2020. A repair takes 73 days."""
    equations = (
        "Stress = 1",
        "Rate = Stress * (1 + INTEGER(Time - 2020)) ~ 1/Year",
        "Repair = 73 ~ Day",
        "Downtime = Rate * Repair * 24 ~ Hour/Year",
        "Failures = INTEG(Rate, 0)",
    )
    write_model(tmp_path, *equations, start=2020, end=2023, step=0.125, save=1)
    (tmp_path / "study.toml").write_text(STUDY)
    return {"file": tmp_path / "study.toml", "failure_rate": "Rate"}


@pytest.mark.parametrize(("time_unit", "year"), [("year", 1), ("day", 365)])
@pytest.mark.parametrize(
    "repair",
    [{"repair_time": "Repair", "repair_unit": "day"}, {"downtime": "Downtime", "repair_unit": "hour"}],
)
def test_a_study_gives_a_block_its_rates_year_by_year(source, repair, time_unit, year):
    record = solved(
        {"a": {"study": source | repair}},
        "a",
        time_unit=time_unit,
        times=[2.5 * year],
        scenarios=["calm", "harsh"],
    )
    for name, stress in (("calm", 1), ("harsh", 2)):

        def slopes(time, state, stress=stress):
            failing = stress * (1 + time // 1) * (1 - state[0])
            return [failing - 5 * state[0], failing, state[0]]

        down, failures, downtime = integrate.solve_ivp(slopes, (0, 2.5), [0, 0, 0], rtol=1e-11, atol=1e-12).y[
            :, -1
        ]
        scenario_record = record["scenarios"][name]
        assert scenario_record["reliability"] == approx([np.exp(-4.5 * stress)])
        assert scenario_record["over_time"]["unavailability"] == approx([down])
        assert (scenario_record["outages_per_year"], scenario_record["unavailability"]) == approx(
            (failures / 2.5, downtime / 2.5)
        )


def test_simulating_a_block_with_study_rates_agrees_with_its_markov_chain(source):
    source |= {"scenario": "harsh"}
    from_study = {"study": source | {"repair_time": "Repair", "repair_unit": "day"}, "storm_life": rate(9)}
    blocks = {"a": {"study": source, "repair": rate(4)}, "b": from_study}
    weather = {"normal_duration": 0.5, "storm_duration": 0.2, "repair_in_storms": False}
    exact, drawn = (
        solved(blocks, "a and b", simulate, time_unit="year", times=[1.25], weather=weather)
        for simulate in (False, True)
    )
    for path in ("reliability", "unavailability", "failure_frequency", "over_time.unavailability"):
        assert_within_errors(drawn, path, pick(exact, path))


@pytest.mark.parametrize(
    ("keys", "end", "message"),
    [
        ({"scenario": None}, 3, '"calm" and "harsh". Name one'),
        ({"scenario": "harsch"}, 3, 'Did you mean "harsh"'),
        ({"failure_rate": "Failures"}, 3, "is a stock"),
        ({"downtime": "Downtime", "repair_unit": "day"}, 3, "Hour/Year"),
        ({"repair_time": "Downtime", "repair_unit": "hour"}, 3, "Hour/Year"),
        ({"downtime": "Repair", "repair_unit": "day"}, 3, "not a rate"),
        ({"repair_time": "Repair"}, 3, "repair_unit"),
        ({}, 4, "ends after 3"),
    ],
)
def test_study_rates_that_would_be_misread_are_refused(source, keys, end, message):
    with pytest.raises(sdmodels.InputError, match=message):
        solved({"a": {"study": source | {"scenario": "calm"} | keys}}, "a", time_unit="year", times=[end])


def test_a_life_and_a_repair_can_be_fitted_to_a_log(tmp_path):
    (tmp_path / "log.csv").write_text(
        "Hours,Mending\n" + "".join(f"{age},{age / 100}\n" for age in (4380, 8760, 13140))
    )
    log = {"fit": tmp_path / "log.csv", "unit": "hour", "distribution": "exponential"}
    made = system(
        {"a": {"life": log | {"time": "Hours"}, "repair": log | {"time": "Mending"}}}, "a", time_unit="year"
    )
    record = made.run().to_dict()
    assert (record["mttf"], record["mean_outage"]) == approx((1, 0.01))
    assert any("log.csv" in warning for warning in made.check())


def test_replacement_and_inspection_need_no_blocks():
    costs = {"planned_cost": 1, "failure_cost": 10}
    item = {"defect": weibull(2.41, 9.41), "delay": rate(1 / 3.027), "intervals": [5], "target": 0.5}
    parts = {"worn": {"life": weibull(3, 20), **costs}, "random": {"life": rate(0.1), **costs}}
    results = sdmodels.System(times=[10], replacement=parts, inspection={"gear": item}).run()
    assert [row["interval"] for row in results.to_dict()["replacement"]] == [
        approx(7.6491, abs=5e-5),
        "never",
    ]
    assert list(results.inspection_reliability.reliability) == approx([0.577500, 0.669979], abs=5e-7)
    assert 'Never replace "random"' in results.answer
    assert '"gear" needs no inspection' in results.answer


def test_strange_names_stay_text(tmp_path):
    names = ["<script>alert(1)</script>", "=1+1", r"$\frac{$", 'say "x"', "Силовой трансформатор " * 6]
    links = [link for name in names for link in (("in", name), (name, "out"))]
    part = {"life": weibull(3, 20), "planned_cost": 1, "failure_cost": 10}
    results = system(
        dict.fromkeys(names, unit(1, 5)), links, title=names[0], replacement={names[0]: part}
    ).run()
    results.write(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for html in (page, results._repr_html_()):
        assert "<script" not in html
        assert "&lt;script&gt;" in html
    assert names[-1] in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert list(pd.read_csv(tmp_path / "importance.csv").block) == [names[0], "'=1+1", *names[2:]]
    assert json.loads((tmp_path / "system.json").read_bytes())["minimal_cuts"] == [names]


def test_every_key_is_described_for_editors():
    schema = SystemDefinition.model_json_schema()
    ours = [schema, *(table for name, table in schema["$defs"].items() if name != "FitSource")]
    assert [
        key for table in ours for key, entry in table["properties"].items() if "description" not in entry
    ] == []
