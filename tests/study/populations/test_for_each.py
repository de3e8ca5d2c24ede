"""One block for a subscript range: a component for each element."""

import numpy as np
import pysd
import pytest
from pytest import approx
from support import uniform, write_model

import sdmodels
from sdmodels import InputError
from sdmodels.files import limits
from sdmodels.study.uncertainty import draw_inputs

YEARS = 4
SCALES = {"North": 4, "Far South": 8, "West": 2}
EQUATIONS = [
    "Sales Region: North, Far South, West",
    "Cold: North, West",
    "Twin <-> Sales Region",
    "Zone: Z1, Z2, Z3 -> Sales Region",
    "Voltage: High, Low",
    "Climate: Cool, Warm -> (Sales Region: Cold, Far South)",
    "Allowed[Climate] = 2 ~ 1/Year",
    "Scale[Sales Region] = 4, 8, 2 ~ Year",
    "Due Age[Sales Region] = 600 ~ Month",
    "Load[Zone] = 1",
    "Size[Voltage, Sales Region] = 10, 20, 30; 1, 2, 3;",
    "Failures[Sales Region] = 0 ~ 1/Year",
    "All Failures = 0 ~ 1/Year",
    "Mean Age = 0 ~ Year",
    "Affordable = 2 ~ 1/Year",
    "Share of It[Sales Region] = Affordable / 3 ~ 1/Year",
    "Value[Sales Region] = 0",
    "Value by Age[Sales Region]((0,1),(50,0))",
    "Counted[Sales Region] = INTEG(Failures[Sales Region], 0)",
    "Cost = INTEG(All Failures, 0)",
]
BLOCK = {
    "for_each": "Sales Region",
    "life": {"distribution": "weibull", "shape": 2, "scale": "Scale[Sales Region]"},
    "failures": {
        "minor": {"share": 0.5, "drives": "Failures[Sales Region]"},
        "major": {"share": 0.5, "drives": "All Failures"},
    },
}
OUTPUTS = dict.fromkeys(["Cost", "Counted[North]", "pumps[Far South]: minor failures so far"], "final")
SCALE_KEYS = ["pumps[north].life.scale", "pumps[far south].life.scale", "pumps[west].life.scale"]


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model(tmp_path, *EQUATIONS, end=YEARS, step=0.5)


def study(keys=None, outputs=None, **sections):
    components = {"pumps": BLOCK | (keys or {})}
    return sdmodels.Study("model.mdl", outputs or {"Cost": "final"}, components=components, **sections)


def plan(keys=None, **sections):
    return study(keys, **sections)._plan


def outputs_at(scales):
    """With minimal repair the failures are the cumulative hazard, (t / scale)², and each class has half."""
    halves = {region: (YEARS / scale) ** 2 / 2 for region, scale in scales.items()}
    return [sum(halves.values()), halves["North"], halves["Far South"]]


@pytest.mark.parametrize("engine", ["native", "pysd"])
def test_each_element_fails_by_its_own_life_and_a_plain_variable_gets_the_sum(engine):
    settings = {"pumps[west].life.scale": 1, "pumps.life.scale": 5}
    scenarios = {"base": {}, "other": {"set": settings}}
    summary = study(outputs=OUTPUTS, scenarios=scenarios).run(engine=engine).summary[list(OUTPUTS)]
    assert list(summary.loc["base"]) == approx(outputs_at(SCALES))
    assert list(summary.loc["other"]) == approx(outputs_at({"North": 5, "Far South": 5, "West": 1}))


def test_the_exported_model_gives_the_same_here_and_in_plain_pysd(tmp_path):
    study(set={"pumps[North].life.scale": 1}).export("coupled.mdl")
    expected = outputs_at(SCALES | {"North": 1})
    assert list(sdmodels.load_model("coupled.mdl").run()[list(OUTPUTS)].iloc[-1]) == approx(expected)
    assert pysd.read_vensim(tmp_path / "coupled.mdl").run()["Cost"].iloc[-1] == approx(expected[0])


def test_the_elements_are_named_and_labelled_as_the_model_spells_them():
    parts = plan({"for_each": "sales_region", "label": "Pumps"}).parts
    assert [part.name for part in parts] == ["pumps[North]", "pumps[Far South]", "pumps[West]"]
    assert parts[1].label == "Pumps[Far South]"


def test_the_range_stands_for_the_element_in_every_key():
    keys = {
        "count": "size[ low , SALES_REGION ]",
        "usage": "Load[Zone]",
        "additions": "Share of It[Twin]",
        "replace": {"at_age": "Due Age[Sales Region]", "drives": "Failures[Sales Region]"},
        "totals": {"Value[Sales Region]": "Value by Age[Sales Region]"},
    }
    west = plan(keys).parts[2]
    assert {key: number.variable_key for key, number in west.numbers.items() if number.variable_key} == {
        "usage": "load[z3]",
        "count": "size[low,west]",
        "additions": "share of it[west]",
        "replace.at_age": "due age[west]",
    }
    assert west.population.drives_replacements == "failures[west]"
    assert [(total.drives, total.lookup) for total in west.totals] == [("value[west]", "value by age[west]")]


@pytest.mark.parametrize("subscript", ["Cold", "Sales Region"])
def test_a_subrange_gives_components_for_its_own_elements(subscript):
    parts = plan({"for_each": "Cold", "initial_age": f"Scale[{subscript}]"}).parts
    assert [part.numbers["initial_age"].variable_key for part in parts] == ["scale[north]", "scale[west]"]


def test_the_column_of_the_range_assigns_the_rows_of_a_register(tmp_path):
    (tmp_path / "ages.csv").write_text("Sales Region,Age\nwest,3\nNorth,5\nWest,7\n", encoding="utf-8")
    parts = plan({"units": {"register": "ages.csv", "age": "Age"}}).parts
    assert [part.register.ages.tolist() for part in parts] == [[5], [], [7, 3]]


@pytest.mark.parametrize(
    ("keys", "place", "cause"),
    [
        ({"for_each": "Sales Regions"}, " for_each", 'Did you mean "Sales Region"'),
        ({"for_each": "North"}, " for_each", 'Name its range, "Sales Region"'),
        ({"count": 2.5}, " count", "pumps.count must be a whole number"),
        ({"usage": "Lod[Sales Region]"}, " usage", 'no variable "Lod[Sales Region]"'),
        ({"initial_age": "Scale"}, " initial_age", 'as in "Scale[Sales Region]"'),
        ({"initial_age": "Scale[Cold]"}, " initial_age", 'for_each runs over "Sales Region"'),
        ({"count": "Size[Voltage, Sales Region]"}, " count", 'Name one element of "Voltage"'),
        ({"additions": "Scale[Sales Region]"}, " additions", '"Scale[Sales Region]" is declared in Year'),
        ({"replace": {"at_age": 0}}, " replace", "age of 0 with no limit"),
        ({"drives_age": "Mean Age"}, "", 'Give it the subscript "Sales Region"'),
    ],
)
def test_a_fault_is_reported_once_at_the_block(keys, place, cause):
    with pytest.raises(InputError) as caught:
        study(keys)
    (problem,) = caught.value.problems
    assert str(problem.place) == f"[components.pumps]{place}"
    assert cause in problem.text


def test_a_conversion_is_noted_once_for_all_elements():
    notes = plan({"initial_age": "Due Age[Sales Region]"}).notes
    assert len([note for note in notes if '"Due Age[Sales Region]" is declared in Month' in note]) == 1


def test_a_limit_without_the_subscript_is_noted_as_spent_by_each_element():
    (note,) = plan({"replace": {"limit": "Affordable", "drives": "All Failures"}}).notes
    assert "applies in full to each of the 3 elements" in note
    assert not plan({"replace": {"limit": "Share of It[Sales Region]", "drives": "All Failures"}}).notes


def test_a_limit_that_two_elements_reach_through_a_mapping_is_noted_too():
    (note,) = plan({"replace": {"limit": "Allowed[Climate]", "drives": "All Failures"}}).notes
    assert '"Allowed[Cool]" applies in full to each of the 2 elements' in note


def test_the_limit_on_components_counts_the_elements(monkeypatch):
    monkeypatch.setattr(limits, "COMPONENTS", 2)
    with pytest.raises(InputError, match="there are 3 components"):
        study()


@pytest.mark.parametrize("name", ["pumps[West].count", "pumps.count[West]"])
def test_a_setting_for_one_element_wins_over_that_for_all(name):
    expected = {"pumps[north].count": 5, "pumps[far south].count": 5, "pumps[west].count": 9}
    assert plan(set={name: 9, "pumps.count": 5}).common == expected


def test_one_element_cannot_be_set_under_both_its_names():
    with pytest.raises(InputError, match="Set it once"):
        study(set={"pumps[West].wear": 1, "pumps.wear[West]": 2})


def test_the_name_of_the_block_varies_all_elements_that_are_not_listed_on_their_own():
    keys = {"life": {"distribution": "weibull", "shape": 2, "scale": 3}}
    names = ["pumps.life.scale", "pumps[West].life.scale"]
    checked = plan(
        keys,
        uncertainty=dict.fromkeys(names, uniform(1, 3)),
        monte_carlo={"runs": 100},
        optimise={"minimise": "Cost", "vary": {name: {"min": 1, "max": 3} for name in names}},
    )
    draws = draw_inputs(checked.uncertain, np.array([[0.25, 0.75]]))
    assert [draws[key][0] for key in SCALE_KEYS] == approx([1.5, 1.5, 2.5])
    assert [list(variable.keys) for variable in checked.goal.variables] == [SCALE_KEYS[:2], SCALE_KEYS[2:]]


def test_a_fitted_life_is_one_uncertain_input_with_the_same_draw_for_all_elements(tmp_path):
    (tmp_path / "log.csv").write_text("Time\n3\n4\n5\n6\n8\n9\n11\n", encoding="utf-8")
    life = {"fit": "log.csv", "time": "Time", "distribution": "weibull", "unit": "year", "uncertain": True}
    checked = plan({"life": life}, monte_carlo={"runs": 100})
    assert [(life.name, life.dimensions) for life in checked.uncertain] == [("pumps.life", 2)]
    assert len({id(part.fitted) for part in checked.parts}) == 1
    draws = draw_inputs(checked.uncertain, np.array([[0.1, 0.2], [0.9, 0.8]]))
    north, south, west = (draws[key].tolist() for key in SCALE_KEYS)
    assert north == south == west
    assert north[0] != north[1]
