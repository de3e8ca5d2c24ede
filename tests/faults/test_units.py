"""Units of time where lives meet the model. With no renewal, the failures are the cumulative hazard."""

import math
from pathlib import Path

import pytest
from pytest import approx
from scipy import stats
from support import command, model_text, uniform

import sdmodels

pytestmark = pytest.mark.filterwarnings("ignore::sdmodels.ModelWarning")

FOLDER = Path(__file__).parent / "units"
COUNT = ("Rate = 0 ~ 1/Month", "Failures = INTEG(Rate, 0) ~ Dmnl")
PER_YEAR = "Months per Year = 12 ~ Month/Year"


def weibull(**keys):
    return {"distribution": "weibull", "shape": 3, "scale": 240, **keys}


def study(folder, *equations, clock="Month", settings="", sections=None, output="Failures", **keys):
    """Twenty years, in months unless `clock` is another unit. Its part fails once unless `keys` change it."""
    defined = {equation.split("=")[0].split("[")[0].strip() for equation in equations}
    usual = [equation for equation in COUNT if equation.split(" =")[0] not in defined]
    text = model_text("@", end=240).replace("~ Year", f"~ {clock}")
    entries = "\n".join(f"{equation} ~ |" for equation in (*usual, *equations))
    (folder / "model.mdl").write_text(text.replace("@ ~ ~ |", entries) + settings, encoding="utf-8")
    part = {"life": weibull(), "failures": {"all": {"drives": "Rate"}}, **keys}
    sections = {"components": {"part": part}, **(sections or {})}
    return sdmodels.Study(folder / "model.mdl", {output: "final"}, **sections)


def result(loaded, **options):
    return loaded.run(**options).summary.iloc[0, -1]


@pytest.mark.parametrize(("name", "unit"), [("life_in_years", "Year"), ("rate_per_year", "1/Year")])
def test_the_samples_fail_once_and_say_what_was_converted(name, unit, tmp_path):
    loaded = sdmodels.load_study(FOLDER / f"{name}.toml")
    results = loaded.run()
    assert results.summary.loc["base", "Failures"] == approx(1)
    (note,) = results.notes
    assert f"declared in {unit}, and the model counts time in Month" in note
    assert "multiplied by 12" in note
    assert note in loaded.check()
    assert result(loaded, engine="pysd") == approx(1)
    loaded.export(tmp_path / "coupled.mdl")
    assert sdmodels.load_model(tmp_path / "coupled.mdl").run()["Failures"].iloc[-1] == approx(1)


LAWS = [
    ("exponential", {"rate": 0.1}, 2),
    ("weibull", {"shape": 2, "scale": 10, "location": 5}, 1.5**2),
    ("exponential-weibull", {"rate": 0.1, "shape": 2, "scale": 10}, 6),
    (
        "exponential-weibull-mixture",
        {"weight": 0.5, "rate": 0.1, "shape": 2, "scale": 10},
        -math.log((math.exp(-2) + math.exp(-4)) / 2),
    ),
    ("normal", {"mean": 15, "sd": 5}, stats.norm.logsf(-3) - stats.norm.logsf(1)),
    ("lognormal", {"median": 10, "sigma": 0.5}, -stats.norm.logsf(math.log(2) / 0.5)),
    ("gamma", {"shape": 2, "scale": 10}, 2 - math.log(3)),
]


@pytest.mark.parametrize("stated", [False, True])
@pytest.mark.parametrize(("law", "in_years", "hazard"), LAWS)
def test_every_parameter_is_converted_by_its_own_power_of_time(tmp_path, law, in_years, hazard, stated):
    units = {"rate": "1/Year", "shape": "Dmnl", "weight": "Dmnl", "sigma": "Dmnl"}
    equations = [f"My {key} = {value} ~ {units.get(key, 'Year')}" for key, value in in_years.items()]
    life = {**in_years, "unit": "years"} if stated else {key: f"My {key}" for key in in_years}
    assert result(study(tmp_path, *equations, life={"distribution": law, **life})) == approx(hazard)


@pytest.mark.parametrize(
    "unit",
    [
        "failures/Year",
        "Unit/Years",
        "per year",
        "Failures per yr",
        "1/(Unit*Year)",
        "Year^-1",
        "1/Year [0,?]",
        "1/Jahr",
        "Annual",
    ],
)
def test_a_rate_per_year_is_known_in_any_spelling(tmp_path, unit):
    equations = f"Rate = 0 ~ {unit}", PER_YEAR, "Failures = INTEG(Rate / Months per Year, 0) ~ Dmnl"
    assert result(study(tmp_path, *equations, settings="22:Jahr,Year\n22:Annual,1/Year\n")) == approx(1)


@pytest.mark.parametrize(
    "equations",
    [
        ["Failures = INTEG(Rate / 12, 0) ~ Dmnl"],
        ["Twelve = 12 ~", "Monthly = Rate / Twelve ~", "Failures = INTEG(Monthly, 0) ~"],
        ["Share = 1 / 12 ~ Dmnl", "Failures = INTEG(MAX(Rate, 0) * Share, 0) ~ Dmnl"],
        [PER_YEAR, "Bill = Rate * 1 ~ $/Year", "Failures = INTEG(Bill / Months per Year, 0) ~ $"],
        ["Months per Year = 12.1 ~ Month/Year", "Failures = INTEG(Rate / Months per Year, 0) ~ Dmnl"],
    ],
)
def test_the_model_may_convert_a_driven_rate_in_its_own_way(tmp_path, equations):
    assert result(study(tmp_path, "Rate = 0 ~ 1/Year", *equations)) == approx(1)


def test_classes_and_components_that_drive_one_element_are_converted_once(tmp_path):
    equations = [
        "site: east, west ~",
        "Rate[site] = 0 ~ 1/Year",
        "Life[east] = 20 ~",
        "Life[west] = 10 ~ Year",
        PER_YEAR,
        "Failures = INTEG(SUM(Rate[site!]) / Months per Year, 0) ~ Dmnl",
    ]
    halves = {name: {"share": 0.5, "drives": "Rate[east]"} for name in ("minor", "major")}
    parts = {site: {"life": weibull(scale=f"Life[{site}]"), "failures": halves} for site in ("east", "west")}
    assert result(study(tmp_path, *equations, sections={"components": parts})) == approx(1 + 2**3)


@pytest.mark.parametrize(
    ("equations", "keys", "failures"),
    [
        (["Start = 20 ~ Year"], {"initial_age": "Start"}, 2**3 - 1),
        (["Pace = 1 / 6 ~ Year/Month"], {"wear": "Pace"}, 2**3 / 2),
        ([PER_YEAR, "Age = INTEG(1 / Months per Year, 0) ~ Year"], {"age": "Age"}, 1),
        (["Age = Time / 12 ~ Year"], {"age": "Age"}, 1),
        (["Cure = 12 * PULSE(119, 1) ~ 1/Year"], {"restoration": "Cure"}, 2 * 0.5**3),
        (["Duty = 6 ~ Hour/Day"], {"usage": "Duty", "life": weibull(unit="month")}, 0.25),
        (["Load = 1 ~ Dmnl", "Life = 20 * Load ~ Year"], {"life": weibull(scale="Life")}, 1),
        ([], {"life": weibull(scale=120_000, unit="6000 hours per year")}, 1),
        (["Life = 6000 ~ Cycles"], {"life": weibull(scale="Life", unit="300 cycles per year")}, 1),
        (
            ["Life = 6000 ~ Cycle", "Pace = 300 ~ Cycle/Year"],
            {"life": weibull(scale="Life"), "usage": "Pace", "wear": "Pace"},
            1,
        ),
        (
            ["Pace = 500 ~ Hour/Month"],
            {"life": weibull(scale=120_000, unit="hour"), "usage": "Pace", "wear": "Pace"},
            1,
        ),
    ],
)
def test_ages_wear_restoration_and_use_are_converted(tmp_path, equations, keys, failures):
    results = study(tmp_path, *equations, **keys).run()
    assert results.summary.iloc[0, -1] == approx(failures)
    assert any("converted" in note for note in results.notes)


def test_a_driven_age_arrives_in_its_own_unit(tmp_path):
    assert result(study(tmp_path, "Age = 0 ~ Years", drives_age="Age", output="Age")) == approx(20)


def test_renewals_and_histories_see_the_converted_life(tmp_path):
    equations = "Life = 2 ~ Year", "Rate = 0 ~ 1/Year", "Failures = INTEG(Rate / 12, 0) ~ Dmnl"
    results = study(
        tmp_path,
        *equations,
        life={"distribution": "gamma", "shape": 2, "scale": "Life"},
        failures={"all": {"drives": "Rate", "renews": True}},
        sections={"monte_carlo": {"runs": 4000}},
    ).run()
    renewals = 20 / (2 * 2) - (1 - math.exp(-20)) / 4  # the renewal function of an Erlang-2 life
    assert results.summary.iloc[0, -1] == approx(renewals, rel=0.005)
    simulated = results.monte_carlo.iloc[0]
    assert simulated["mean"] == approx(renewals, abs=3 * simulated["std_error"])


def test_a_life_is_set_drawn_and_optimised_in_the_unit_that_it_states(tmp_path):
    sections = {
        "uncertainty": {"part.life.scale": uniform(10, 20)},
        "monte_carlo": {"runs": 4000},
        "optimise": {"minimise": "Failures", "vary": {"part.life.scale": {"values": [10, 40]}}},
    }
    results = study(tmp_path, life=weibull(scale=20, unit="year"), sections=sections).run()
    simulated = results.monte_carlo.iloc[0]
    assert simulated["mean"] == approx(3, abs=3 * simulated["std_error"])  # the mean of (20/x)^3
    assert 0.5**3 in [approx(value) for value in results.optimum.select_dtypes("number").to_numpy().ravel()]
    loaded = study(tmp_path, life=weibull(scale=20, unit="year"))
    assert result(loaded, overrides={"part.life.scale": 10}) == approx(8)


def test_units_that_agree_get_no_note(tmp_path):
    equations = "Rate = 0 ~ failures per pump-month", "Life = 240 ~ Monate"
    loaded = study(tmp_path, *equations, life=weibull(scale="Life", unit="mo"), settings="22:Monate,Month\n")
    results = loaded.run()
    assert results.summary.iloc[0, -1] == approx(1)
    assert results.notes == []


def test_a_unit_of_unknown_length_serves_where_both_sides_have_it(tmp_path):
    equations = "Rate = 0 ~ 1/Shift", "Life = 240 ~ Shifts"
    assert result(study(tmp_path, *equations, clock="Shift", life=weibull(scale="Life"))) == approx(1)


def test_a_variable_without_units_in_a_model_with_several_is_noted(tmp_path):
    loaded = study(tmp_path, "Life = 240 ~", PER_YEAR, life=weibull(scale="Life"))
    assert any('"Life" has no unit of time' in note and "in Month" in note for note in loaded.check())


NAMED = {"life": weibull(scale="Life")}
RANDOM = {"life": {"distribution": "exponential", "rate": "Life"}}
YEARLY = "Rate = 0 ~ 1/Year"


@pytest.mark.parametrize(
    ("equations", "keys", "cause"),
    [
        ([YEARLY], {}, '1/Year.*Month.*equation of "Failures" does not convert'),
        ([YEARLY, "Failures = INTEG(Rate, 0) ~"], {}, "1/Year.*Month.*does not convert"),
        ([YEARLY, "Bill = Rate * 7 ~ $/Year", "Failures = INTEG(Bill, 0) ~ $"], {}, "does not convert"),
        ([YEARLY, "Bill = Rate ~", "Failures = INTEG(Bill, 0) ~"], {}, "does not convert"),
        (
            [YEARLY, "Open = 9 ~ Month/Year", "Failures = INTEG(Rate / Open, 0) ~ Dmnl"],
            {},
            "9 Month/Year where the calendar has 12",
        ),
        (["Age = INTEG(1, 0) ~ Year"], {"age": "Age"}, "Year.*Month.*its own equation"),
        (["Age = Time ~ Year"], {"age": "Age"}, "Year.*Month.*its own equation"),
        (["Cure = 0.5 / TIME STEP * PULSE(9, 1) ~ 1/Year"], {"restoration": "Cure"}, "its own equation"),
        (["Age = 0 ~ Year", "Old = Age > FINAL TIME ~ Dmnl"], {"drives_age": "Age"}, 'equation of "Old"'),
        (["Design = 20 ~ Year", "Life = 1.1 * Design ~"], NAMED, "no units.*Month.*another unit"),
        (["Life = 20 ~ 1/Year"], NAMED, "1/Year.*must be a time, such as Month"),
        (["Life = 20 ~ Month"], RANDOM, "Month.*must be a rate, such as 1/Month"),
        (["Rate = 0 ~ Year"], {}, "Year.*must be a rate, such as 1/Month"),
        (["Pace = 1 ~ 1/Year"], {"wear": "Pace"}, "1/Year.*must be a ratio"),
        (["Life = 20 ~ Cycle"], NAMED, "Cycle.*Month.*rate of use"),
        (["Life = 2 ~ failures/(1000*Hour)"], RANDOM, "1000.*cannot be converted to 1/Month"),
        (["Rate = 0 ~ 1/Shift"], {}, "1/Shift.*1/Month"),
        (["Rate = 0 ~ 1/Shift", "Life = 20 ~ Year"], NAMED | {"clock": "Shift"}, "Year.*Shift"),
        (["Rate = 0 ~", "Life = 20 ~ Year"], NAMED | {"clock": ""}, "Year.*states no unit of time"),
        (["Rate = 0 ~"], {"life": weibull(unit="year"), "clock": "Dmnl"}, "year.*states no unit of time"),
        ([], {"life": weibull(unit="cycle")}, "cycle.*Month"),
        ([], {"life": weibull(unit=12)}, '"unit" must be a text'),
        (["Life = 20 ~ Month"], {"life": weibull(scale="Life", unit="year")}, 'Month.*unit = "year"'),
        (["Duty = 500 ~ Hour/Month"], {"usage": "Duty"}, "Hour/Month.*running time or the model's Month"),
        (["Pace = 9 ~ Cycle/Month"], {"usage": "Pace"}, 'Add wear = "Pace"'),
        (
            ["Start = 900 ~ Hour"],
            {"initial_age": "Start", "life": weibull(unit="6000 hours per year")},
            "running time or calendar time",
        ),
        (["Life = 20 ~ Year"], NAMED | {"sections": {"set": {"part.life.scale": 9}}}, "Year.*Month"),
    ],
)
def test_what_is_ambiguous_is_refused_with_both_units(tmp_path, equations, keys, cause):
    with pytest.raises(sdmodels.InputError, match=cause):
        study(tmp_path, *equations, **keys)


def test_check_refuses_time_settings_in_two_units(tmp_path):
    model = (FOLDER / "life_in_years.mdl").read_text().replace("TIME = 0 ~ Month", "TIME = 0 ~ Year")
    (tmp_path / "life_in_years.mdl").write_text(model)
    (tmp_path / "study.toml").write_text((FOLDER / "life_in_years.toml").read_text())
    done = command("check", tmp_path / "study.toml")
    assert done.returncode == 2
    assert '"Year" and "Month"' in " ".join(done.stderr.split())


def test_a_law_in_a_system_may_state_its_unit():
    block = {
        "life": {"distribution": "exponential", "rate": 0.5, "unit": "year"},
        "repair": {"distribution": "gamma", "shape": 2, "scale": 1, "unit": "day"},
    }
    results = sdmodels.System(time_unit="hour", blocks={"a": block}, structure={"fails_when": "a"}).run()
    assert results.to_dict()["unavailability"] == approx(48 / (48 + 2 * 8760))
    assert any('converted from "day"' in note for note in results.notes)
