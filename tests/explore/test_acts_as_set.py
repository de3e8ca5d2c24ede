"""A changed input gives what `--set` gives, and is refused where `--set` is."""

import pytest
from live_page import cells, enter, study_page, wait_for_workers
from support import ROOT, uniform, write_model

import sdmodels

pytestmark = [pytest.mark.browser, pytest.mark.filterwarnings("ignore::sdmodels.ModelWarning")]
WEIBULL = {"distribution": "weibull", "shape": 3, "scale": 20}


def example(name):
    study = sdmodels.load_study(ROOT / "scenarios" / f"{name}.toml")
    return study.with_sections(sensitivity=None, monte_carlo=None, optimise=None, fleet=None, mode="expected")


def assert_shows(page, results):
    expected = results.summary.stack().to_dict()
    assert {cell: cells(page)[cell] for cell in expected} == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        pytest.param("pump", {"Discount Rate": 0.03, "Overhaul Interval": 5}, marks=pytest.mark.main_browser),
        ("transformer", {"Lost Load Share": 0.025, "windings.life.scale": 62, "Revitalise": 1}),
        ("transformer", {"Windings Price": 300_000, "Tank Price": 1}),
        ("maintenance", {}),
        ("bearing", {}),
        ("fleet", {"Initial Age": 12}),
        ("population", {"Discount Rate": 0.03}),
    ],
)
def test_an_example_follows_its_inputs(tmp_path, open_page, name, changes):
    study = example(name)
    results = study.run()
    page = open_page(study_page(tmp_path, results))
    assert_shows(page, results)
    for input_name, value in changes.items():
        enter(page, input_name, value)
    assert_shows(page, study.run(changes))


@pytest.mark.main_browser
def test_a_scenario_keeps_what_it_sets_itself_in_any_way(tmp_path, open_page):
    """The cost is start + 4·(rate + extra). Scenarios set a constant, an equation, a stock or an order."""
    equations = ["Rate = 2", "Extra = Rate * Weight", "Weight = 1/2", "Order = 1"]
    model = write_model(tmp_path, *equations, "Cost = INTEG(SMOOTH N(Rate, 8, Rate, Order) + Extra, 1)")
    (tmp_path / "heavy.cin").write_text("Weight = 3\n")
    scenarios = {
        "plain": {},
        "own rate": {"set": {"Rate": 5}},
        "own extra": {"set": {"Extra": 7}},
        "own start": {"set": {"Cost": 100}},
        "own order": {"set": {"Order": 3}},
        "own file": {"changes": str(tmp_path / "heavy.cin")},
    }
    page = open_page(study_page(tmp_path, sdmodels.Study(model, {"Cost": "final"}, scenarios=scenarios)))
    for name, value in {"Rate": 10, "Weight": 2, "Cost": 3}.items():
        enter(page, name, value)
    costs = {
        "plain": 123,
        "own rate": 63,
        "own extra": 71,
        "own start": 220,
        "own order": 123,
        "own file": 163,
    }
    assert cells(page) == {(scenario, "Cost"): cost for scenario, cost in costs.items()}


def test_the_best_plan_keeps_its_choices_and_follows_the_rest(tmp_path, open_page):
    model = write_model(tmp_path, "Effort = 0", "Base = 10", "Cost = Base + ABS(Effort - 2)")
    optimise = {"minimise": "Cost", "vary": {"Effort": {"values": [0, 1, 2, 3]}}}
    page = open_page(study_page(tmp_path, sdmodels.Study(model, {"Cost": "final"}, optimise=optimise)))
    enter(page, "Effort", 3)
    enter(page, "Base", 20)
    assert cells(page) == {("base", "Cost"): 21, ("base (optimised)", "Cost"): 20}


def ageing_units(folder, **sections):
    equations = ["Failures = 0 ~ 1/Year", "Halves = 8", "Units = Halves / 2", "Cost = INTEG(Failures, 0)"]
    model = write_model(folder, *equations, end=10, step=0.25)
    units = {
        "life": WEIBULL,
        "count": "Units",
        "failures": {"any": {"drives": "Failures", "renews": True}},
        "replace": {"at_age": 15},
    }
    return sdmodels.Study(model, {"Cost": "final"}, components={"pumps": units}, **sections)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("Halves", 7, "whole number"),
        ("pumps.life.scale", -1, "must be above zero"),
        ("pumps.replace.at_age", 0, "no limit"),
        ("pumps.failures.any.share", 0.5, "do not sum to 1"),
    ],
)
def test_a_value_that_set_refuses_gives_no_number(tmp_path, open_page, name, value, message):
    study = ageing_units(tmp_path)
    with pytest.raises(sdmodels.InputError):
        study.run({name: value})
    page = open_page(study_page(tmp_path, study))
    enter(page, name, value)
    wait_for_workers(page)
    assert cells(page) == {("base", "Cost"): None}
    assert message in page.locator("#results").inner_text()


def test_a_life_beyond_the_studys_trial_runs_gets_a_caution(tmp_path, open_page):
    study = ageing_units(
        tmp_path, uncertainty={"pumps.life.scale": uniform(15, 25)}, monte_carlo={"runs": 100}
    )
    page = open_page(study_page(tmp_path, study))
    enter(page, "pumps.life.scale", 15)
    assert "did not check" not in page.locator("#results").inner_text()
    enter(page, "pumps.life.scale", 2)
    assert "did not check" in page.locator("#results").inner_text()


def test_a_discount_rate_typed_as_a_percentage_gives_no_number(tmp_path, open_page):
    model = write_model(tmp_path, "Rate = 0 ~ 1/Year", "Cost = INTEG(EXP(-Rate * Time), 0) ~ EUR")
    study = sdmodels.Study(model, {"Cost": "final"}, report={"discount_rate": "Rate"})
    with pytest.raises(sdmodels.InputError, match="as a share"):
        study.run({"Rate": 4})
    page = open_page(study_page(tmp_path, study))
    assert cells(page) == {("base", "Cost"): 4}
    enter(page, "Rate", 4)
    assert cells(page) == {("base", "Cost"): None}
    assert "as a share" in page.locator("#results").inner_text()


@pytest.mark.parametrize("only", [(), "doubled"])
def test_only_a_change_of_the_calibrated_past_gets_a_warning(tmp_path, open_page, only):
    """The records end at time 4, from which on the planned load acts."""
    equations = ["Rate = 1", "Load = 1", "Planned Load = 1", "Price = 1", "Cost = Price * Wear"]
    wear = "Wear = INTEG(Rate * IF THEN ELSE(Time >= 4, Planned Load, Load), 0)"
    (tmp_path / "records.csv").write_text("Time,Wear\n1,3.1\n2,5.9\n3,9.2\n4,12\n")
    calibrate = {
        "data": str(tmp_path / "records.csv"),
        "vary": {"Rate": {"min": 0, "max": 9}},
        "match": {"Wear": {"noise": "normal"}},
    }
    scenarios = {"plain": {}, "doubled": {"set": {"Price": 2}}}
    model = write_model(tmp_path, *equations, wear, end=8)
    study = sdmodels.Study(model, {"Cost": "final"}, calibrate=calibrate, scenarios=scenarios)
    page = open_page(study_page(tmp_path, study.run(only=only)))
    enter(page, "Planned Load", 3)
    enter(page, "Price", 5)
    assert "does not calibrate again" not in page.locator("#results").inner_text()
    enter(page, "Load", 2)
    assert "does not calibrate again" in page.locator("#results").inner_text()
