"""The keys of a population: what is refused, what is converted, and what can be set or varied."""

import hashlib

import numpy as np
import pytest
from pytest import approx
from support import uniform, write_model
from typer.testing import CliRunner

import sdmodels
from sdmodels import InputError
from sdmodels.cli.commands import app
from sdmodels.files.text import files_read
from sdmodels.report.study.actions import settings_of
from sdmodels.report.study.sections.inputs import _population_grid
from sdmodels.study.uncertainty import draw_inputs

EQUATIONS = [
    "Failures = 0 ~ Transformer/Year",
    "Planned = 0 ~ Transformer/Year",
    "Book Value = 0 ~ $",
    "Mean Age = 0 ~ Year",
    "Value by Age((0,1),(50,0)) ~ $",
    "Upkeep by Age((0,1),(50,2)) ~ $/Year",
    "Monthly Upkeep = 0 ~ $/Month",
    "Size = 400 ~ Transformer",
    "Same Size = Size ~ Transformer",
    "Eighth = Size / 32 ~ Transformer",
    "Growing = Size + Time",
    "Budget = 5e6 ~ $/Year",
    "Monthly Limit = 2 ~ Transformer/Month",
    "Monthly Planned = 0 ~ Transformer/Month",
    "Due Age = 600 ~ Month",
    "Cycles = 6000 ~ Cycle/Year",
    "Cost = INTEG(Failures + Planned, 0)",
]
BLOCK = {
    "life": {"distribution": "weibull", "shape": 3.5, "scale": 70},
    "failures": {"major": {"drives": "Failures", "renews": True}},
}
REGISTER = {"register": "ages.csv", "age": "Age", "count": "Count"}
DATED = {"register": "ages.csv", "installed": "Year", "count": "Count"}
MONTE_CARLO = {"runs": 100}


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model(tmp_path, *EQUATIONS, "Start = 2025 ~ Year", start="Start", end=2035)
    (tmp_path / "ages.csv").write_text("Age,Year,Count\n10,2015,300\n45,1980,1100\n", encoding="utf-8")


def study(keys, **sections):
    return sdmodels.Study("model.mdl", {"Cost": "final"}, components={"fleet": BLOCK | keys}, **sections)


def plan(keys, **sections):
    return study(keys, **sections)._plan


def refusal(keys, **sections):
    """The one problem that the study has."""
    with pytest.raises(InputError) as caught:
        study(keys, **sections)
    (problem,) = caught.value.problems
    return str(problem)


def notes(keys, **sections):
    return "\n".join(plan(keys, **sections).notes)


def optimise(name, allowed):
    return {"minimise": "Cost", "vary": {name: allowed}}


@pytest.mark.parametrize(
    ("keys", "place", "cause"),
    [
        ({"count": 2.5}, "count", "whole number from 0 to 1,000,000,000,000, not 2.5"),
        ({"count": -1}, "count", "whole number"),
        ({"count": 2e12}, "count", "whole number"),
        ({"count": "Eighth"}, "count", '"Eighth" is 12.5'),
        ({"count": "Monthly Limit"}, "count", "plain number of units"),
        ({"count": 4, "units": REGISTER}, "count", "cannot stand beside"),
        ({"initial_age": 0, "units": REGISTER}, "initial_age", "cannot stand beside"),
        ({"units": REGISTER | {"register": "age.csv"}}, "units", 'Did you mean "ages.csv"'),
        ({"additions": -1}, "additions", "zero or more"),
        ({"replace": {"drives": "Planned"}}, "replace", '"at_age", "limit" or both'),
        ({"replace": {"at_age": 0}}, "replace", "age of 0 with no limit"),
        ({"replace": {"limit": 1e15}}, "replace", "age of 0 with no limit"),
        ({"replace": {"at_age": "Monthly Limit"}}, "replace.at_age", "must be a time"),
        ({"replace": {"limit": "Due Age"}}, "replace.limit", "must be a rate"),
        ({"replace": {"limit": "Budget"}}, "replace.limit", "which is money"),
        ({"replace": {"limit": 1, "drives": "Cost"}}, "replace.drives", "is a stock"),
        ({"totals": {"Cost": "Value by Age"}}, "totals.Cost", "is a stock"),
        ({"totals": {"FINAL TIME": "Value by Age"}}, 'totals."FINAL TIME"', "time setting"),
        ({"totals": {"Bok Value": "Value by Age"}}, 'totals."Bok Value"', 'mean "Book Value"'),
        ({"totals": {"Book Value": "Size"}}, 'totals."Book Value"', "is not a lookup"),
        ({"totals": {"Book Value": "Value of Age"}}, 'totals."Book Value"', 'mean "Value by Age"'),
        ({"totals": {"Monthly Upkeep": "Upkeep by Age"}}, 'totals."Monthly Upkeep"', "same unit of time"),
    ],
)
def test_a_faulty_key_is_refused_with_its_place_and_cause(keys, place, cause):
    message = refusal(keys)
    assert f"[components.fleet] {place}:" in message
    assert cause in message


@pytest.mark.parametrize(
    "keys",
    [
        {"count": 2},
        {"units": REGISTER},
        {"additions": 0},
        {"replace": {"at_age": 5}},
        {"totals": {"Book Value": "Value by Age"}},
    ],
)
def test_an_age_from_the_model_is_refused_beside_each_key_of_a_population(keys):
    message = refusal({"age": "Mean Age", "failures": {"all": {}}, **keys})
    assert f'"{next(iter(keys))}" cannot stand beside it' in message


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"totals": {"Failures": "Value by Age"}}, "a total over the ages from here, and a rate"),
        ({"totals": {"Mean Age": "Value by Age"}, "drives_age": "Mean Age"}, "this age and something else"),
    ],
)
def test_one_variable_cannot_receive_different_kinds_of_things(keys, cause):
    assert cause in refusal(keys)


def test_failures_and_replacements_may_share_a_variable():
    (part,) = plan({"replace": {"at_age": 50, "drives": "Failures"}}).parts
    assert part.driven_keys == ["failures", "failures"]


@pytest.mark.parametrize(
    ("keys", "settings", "cause"),
    [
        ({"count": 4}, {"fleet.count": 4.5}, "whole number"),
        ({"count": "Same Size"}, {"Size": 4.5}, '"Size" is a count'),
        ({"units": REGISTER}, {"fleet.count": 4}, "from ages.csv"),
        ({"units": REGISTER}, {"fleet.initial_age": 4}, "from ages.csv"),
        ({}, {"fleet.replace.at_age": 50}, "no planned replacement"),
        ({"replace": {"at_age": 50}}, {"fleet.replace.at_age": 0}, "age of 0 with no limit"),
        ({"replace": {"limit": 1, "drives": "Planned"}}, {"Planned": 1}, "driven by a component"),
        ({"totals": {"Book Value": "Value by Age"}}, {"Book Value": 1}, "driven by a component"),
        ({"units": DATED}, {"INITIAL TIME": 2030}, "counted from each installation"),
        ({"units": DATED}, {"Start": 2030}, "counted from each installation"),
    ],
)
def test_a_faulty_setting_is_refused_at_its_scenario(keys, settings, cause):
    message = refusal(keys, scenarios={"base": {}, "other": {"set": settings}})
    assert message.startswith("[scenarios.other]")
    assert cause in message


def test_a_fractional_count_is_refused_as_an_override():
    with pytest.raises(InputError, match=r"--set.*whole number"):
        study({}).run({"fleet.count": 0.5})


def test_the_start_of_a_dated_register_is_kept_from_changes_files_and_draws(tmp_path):
    (tmp_path / "later.cin").write_text("Start = 2030\n", encoding="utf-8")
    later = {"base": {}, "later": {"changes": "later.cin"}}
    assert "each installation" in refusal({"units": DATED}, scenarios=later)
    assert "each installation" in refusal({"units": DATED}, uncertainty={"Start": uniform(2020, 2030)})
    assert len(plan({"units": REGISTER}, scenarios=later).cases) == 2


def test_a_register_gives_the_ages_and_is_one_of_the_input_files(tmp_path):
    with files_read() as watched:
        checked = plan({"units": REGISTER})
    assert "ages.csv" in [path.name for path in watched]
    (part,) = checked.parts
    assert dict(zip(part.register.ages, part.register.counts, strict=True)) == {45: 1100, 10: 300}
    assert "initial_age" not in part.numbers
    digests = {path.name: digest for path, digest in checked.files.items()}
    assert digests["ages.csv"] == hashlib.sha256((tmp_path / "ages.csv").read_bytes()).hexdigest()


def test_check_says_how_many_units_a_register_has(tmp_path):
    text = """
    model = "model.mdl"
    outputs = { Cost = "final" }
    [components.fleet]
    life = { distribution = "exponential", rate = 0.1 }
    units = { register = "ages.csv", age = "Age", count = "Count" }
    """
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    assert 'ages.csv: "fleet" has 1,400 units.' in CliRunner().invoke(app, ["check", "study.toml"]).output


def test_times_and_rates_in_months_are_converted_to_the_years_of_the_model():
    policy = {"at_age": "Due Age", "limit": "Monthly Limit", "drives": "Monthly Planned"}
    (part,) = plan({"replace": policy, "additions": "Monthly Limit", "count": "Size"}).parts
    factors = {key: number.conversion.factor for key, number in part.numbers.items() if number.conversion}
    assert factors == approx({"replace.at_age": 1 / 12, "replace.limit": 12, "additions": 12})
    assert part.driven_units["monthly planned"].factor == approx(12)


def test_ages_need_a_unit_if_a_variable_gives_the_life_in_another_than_the_model_has():
    with pytest.raises(InputError, match="nothing states the unit of these ages"):
        study({"life": BLOCK["life"] | {"scale": "Due Age"}, "units": REGISTER})


def test_replacements_are_in_calendar_time_though_the_life_counts_cycles():
    policy = {"limit": "Monthly Limit", "drives": "Planned"}
    (part,) = plan({"usage": "Cycles", "wear": "Cycles", "replace": policy}).parts
    assert part.numbers["replace.limit"].conversion.factor == approx(12)


TOTAL = {"totals": {"Book Value": "Value by Age"}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"replace": {"at_age": 50}}, 'planned replacements of "fleet" drive no variable'),
        ({"replace": {"at_age": 50, "drives": "Planned"}, "failures": {"all": {}}}, "failures of"),
        (TOTAL | {"life": BLOCK["life"] | {"unit": "month"}}, 'although the life is in "month"'),
        (TOTAL | {"units": REGISTER | {"unit": "month"}}, 'although the register is in "month"'),
        ({"count": "Growing"}, "read once, at the start"),
        ({"usage": 400}, 'give it as "count"'),
        ({"usage": "Same Size"}, "a usage of 400"),
    ],
)
def test_a_doubtful_block_gets_a_note(keys, words):
    assert words in notes(keys)


@pytest.mark.parametrize("settings", [{"fleet.usage": 50}, {"Size": 1600}])
def test_a_large_usage_that_a_scenario_sets_gets_the_note(settings):
    scenarios = {"base": {}, "other": {"set": settings}}
    assert "a usage of 50," in notes({"usage": "Eighth"}, set={"Size": 32}, scenarios=scenarios)


@pytest.mark.parametrize(
    "keys",
    [
        TOTAL | {"count": "Same Size", "replace": {"at_age": 50, "drives": "Planned"}},
        {"usage": 9},
        {"usage": 400, "failures": {"all": {"drives": "Failures"}}},
        {"usage": 6000, "wear": 6000},
        {"usage": "Cycles", "life": {"distribution": "exponential", "rate": 1e-5}},
    ],
)
def test_a_sound_block_gets_no_note(keys):
    assert notes(keys) == ""


@pytest.mark.parametrize(
    ("keys", "number", "default"),
    [
        ({}, "count", 1),
        ({}, "additions", 0),
        ({"replace": {"limit": 5}}, "replace.at_age", 0),
        ({"replace": {"at_age": 50}}, "replace.limit", 1e15),
    ],
)
def test_an_omitted_number_has_its_default_wherever_the_study_names_it(tmp_path, keys, number, default):
    name = f"Fleet.{number}"
    (tmp_path / "sites.csv").write_text(f"Site,{name}\nA,2\nB,3\n", encoding="utf-8")
    plans = [
        plan(keys, scenarios={"base": {}, "other": {"set": {name: 3}}}),
        plan(keys, uncertainty={name: uniform(2, 5)}),
        plan(keys, optimise=optimise(name, {"values": [2, 3]})),
        plan(keys, fleet={"register": "sites.csv"}),
        study(keys)._with_overrides({name: 3}),
    ]
    assert [checked.parts[0].numbers[number].given for checked in plans] == [default] * len(plans)
    assert number not in plan(keys).parts[0].numbers


def test_names_need_no_quotes_in_toml(tmp_path):
    text = """
    model = "model.mdl"
    outputs = { Cost = "final" }
    set = { fleet.count = 7, fleet.replace.limit = 2 }
    uncertainty.fleet.additions = { distribution = "uniform", min = 0, max = 1 }
    [components.fleet]
    life = { distribution = "exponential", rate = 0.1 }
    replace.at_age = 50
    [optimise]
    minimise = "Cost"
    vary.fleet.replace.at_age = { min = 30, max = 60 }
    """
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    checked = sdmodels.load_study("study.toml")._plan
    assert checked.common == {"fleet.count": 7, "fleet.replace.limit": 2}
    assert checked.goal.variables[0].keys == ("fleet.replace.at age",)


@pytest.mark.parametrize(("keys", "name"), [({}, "fleet.count"), ({"count": "Same Size"}, "Size")])
def test_an_uncertain_count_is_rounded_in_every_draw(keys, name):
    checked = plan(keys, uncertainty={name: uniform(100, 110)}, monte_carlo=MONTE_CARLO)
    (counts,) = draw_inputs(checked.uncertain, np.array([[0.04], [0.06], [0.99]])).values()
    assert counts.tolist() == [100, 101, 110]
    assert any("rounded to the nearest whole unit" in note for note in checked.notes)


def test_an_uncertain_count_may_not_reach_below_zero():
    normal = {"distribution": "normal", "mean": 400, "sd": 200}
    assert "Limit it with min and max" in refusal({"count": "Size"}, uncertainty={"Size": normal})


@pytest.mark.parametrize(("keys", "name"), [({}, "fleet.count"), ({"count": "Size"}, "Size")])
def test_the_optimiser_keeps_a_count_whole(keys, name):
    assert "Add integer = true" in refusal(keys, optimise=optimise(name, {"min": 1, "max": 5}))
    assert "whole number" in refusal(keys, optimise=optimise(name, {"values": [1, 2.5]}))
    assert plan(keys, optimise=optimise(name, {"min": 1, "max": 5, "integer": True})).goal


def test_a_fractional_count_in_the_register_of_a_fleet_is_refused_by_its_row(tmp_path):
    (tmp_path / "sites.csv").write_text("Site,fleet.count\nA,2\nB,3.5\nC,7\n", encoding="utf-8")
    assert "not a whole number in row 3" in refusal({}, fleet={"register": "sites.csv"})


def test_the_report_calls_a_limit_of_1e15_no_limit():
    checked = plan({"replace": {"at_age": 50}}, scenarios={"free": {"set": {"fleet.replace.limit": 1e15}}})
    assert settings_of(checked, checked.cases[0]) == ["Fleet: limit on replacements = no limit"]


def test_the_report_describes_a_population_in_words():
    keys = TOTAL | {"units": REGISTER, "additions": 2, "replace": {"at_age": 50, "drives": "Planned"}}
    scenarios = {"base": {}, "short": {"set": {"fleet.replace.limit": 3}}}
    assert _population_grid(plan(keys, scenarios=scenarios)).rows == [
        [
            "fleet",
            "1,400 from ages.csv, aged 10 to 45 Year; new units: 2 per Year",
            'at age 50 Year, no limit; drives "Planned"',
            '"Book Value" sums "Value by Age"',
        ]
    ]
