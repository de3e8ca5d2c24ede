"""Reading and checking a study file: each mistake gets its place and its cause."""

import pytest
from pytest import approx
from support import write_model

import sdmodels
from sdmodels import InputError

EQUATIONS = [
    "Price = 10",
    "Load = 1",
    "Rate = 0",
    "Curve((0,0),(1,1))",
    "Cost = INTEG(Price * Rate * Curve(1), 0)",
]
STUDY = """
model = "model.mdl"
[components.part]
life = { distribution = "weibull", shape = 1, scale = 2 }
usage = "Load"
failures.minor = { share = 0.6, drives = "Rate" }
failures.major = { share = 0.4, drives = "Rate" }
[scenarios.base]
[scenarios.other]
set = { "Price" = 20 }
[outputs]
"Cost" = "final"
"""


def load(folder, text, equations=EQUATIONS):
    write_model(folder, *equations)
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return sdmodels.load_study(folder / "study.toml")


def costs(study, *arguments):
    return list(study.run(*arguments).summary["Cost"])


def test_the_study_of_these_tests_has_two_failures(tmp_path):
    assert costs(load(tmp_path, STUDY)) == approx([20, 40])


END = '"Cost" = "final"'


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"Price" = 20', '"Prise" = 20', ["[scenarios.other]", 'no variable "Prise"', 'mean "Price"?']),
        ('"Price" = 20', '"Price" = "20"', ["[scenarios.other] set.Price", "without quotes"]),
        ('"Price" = 20', '"Price" = nan', ["[scenarios.other]", "not a finite number"]),
        ('"Price" = 20', '"Rate" = 2', ["[scenarios.other]", "driven by a component"]),
        ('"Price" = 20', '"Curve" = 2', ["[scenarios.other]", "is a lookup"]),
        ('"Price" = 20', '"part.life.scale" = 0', ["[scenarios.other]", "part.life.scale must be above"]),
        ('"Price" = 20', '"part.failures.minor.share" = 0.7', ["[scenarios.other]", "sum to 1"]),
        ('"Price" = 20', '"Price" = 1, "price" = 2', ["one variable"]),
        ('set = { "Price" = 20 }', "Price = 20", ["unknown key", 'set = { "Price" = 20 }']),
        ('set = { "Price" = 20 }', 'based_on = "bas"', ["based_on", 'mean "base"?']),
        ('set = { "Price" = 20 }', 'based_on = "other"', ["circle"]),
        ('set = { "Price" = 20 }', 'changes = "gone.cin"', ["gone.cin", "does not exist"]),
        ("share = 0.6", "share = 0.5", ["[components.part] failures", "sum to 1", "is 0.9"]),
        ("scale = 2", "scale = -2", ["[components.part] life.scale", "must be above zero, not -2"]),
        ("scale = 2", "scal = 2", ["[components.part] life", 'mean "scale"?']),
        (", scale = 2", "", ['weibull needs "scale"']),
        ('"weibull"', '"weibul"', ['mean "weibull"?']),
        ('usage = "Load"', 'usage = "Lod"', ["[components.part] usage", 'mean "Load"?']),
        ('usage = "Load"', 'useage = "Load"', ["[components.part]", 'mean "usage"?']),
        ('usage = "Load"', 'age = "Load"\nwear = 2', ['"wear" cannot stand beside it']),
        ('usage = "Load"', 'usage = "Rate"', ["Rate", "part"]),
        ('0.6, drives = "Rate"', '0.6, drives = "Cost"', ["failures.minor.drives", "is a stock"]),
        ("model.mdl", "gone.mdl", ["gone.mdl", "does not exist"]),
        ('model = "model.mdl"', "", ['"model" is missing']),
        ('model = "model.mdl"', 'format = 2\nmodel = "model.mdl"', ["format 1, not 2", "newer sdmodels"]),
        (END, '"Cost" = "last"', ["[outputs] Cost", '"final"']),
        (END, '"Costs" = "final"', ["[outputs]", 'mean "Cost"?']),
        (END, "", ["[outputs]", "empty"]),
        (END, END + "\n[sensitivity]", ["[sensitivity]", "nothing to vary"]),
        (END, END + "\n[montecarlo]", ['mean "monte_carlo"?']),
        (END, END + "\n[monte_carlo]\nruns = 1_000_000_000", ["[monte_carlo] runs", "10000000"]),
        (
            END,
            END + '\n[uncertainty]\nLoad = {distribution="uniform", min=2, max=1}',
            ["[uncertainty] Load", "min"],
        ),
        (END, END + '\n[uncertainty]\nLoad = {distribution="normal", mean=2}', ['normal needs "sd"']),
        (END, END + '\n[uncertainty]\npart.life.scale = {distribution="normal", mean=2, sd=1}', ["Limit it"]),
        (END, END + "\n[optimise]\nvary.Load = {min=1, max=2}", ["[optimise]", "name one output"]),
        (END, END + '\n[optimise]\nminimise = "Price"\nvary.Load = {min=1, max=2}', ["not in [outputs]"]),
        (
            END,
            END + '\n[optimise]\nminimise = "Cost"\nvary.Load = {min=1}',
            ["vary.Load", "give min and max"],
        ),
        (END, END + "\n[report]\navailability_target = 0.9", ["availability_target", "needs availability"]),
        (END, END + '\n[fleet]\nregister = "gone.csv"', ["gone.csv", "does not exist"]),
        ("scale = 2", f"scale = {10**400}", ["life.scale", "too large"]),
        ('"Price" = 20', '"part: failure rate" = 2', ["is a result of a component"]),
        ('set = { "Price" = 20 }', 'label = "base"', ["[scenarios.other]", "another label"]),
        ("failures.major", "failures.MINOR", ['"minor" and "MINOR" are one name']),
        (END, '"part: age span" = "final"', ["[outputs]", "working variable"]),
        (END, END + "".join(f"\n[scenarios.s{n}]" for n in range(199)), ["[scenarios]", "more than 200"]),
        (
            END,
            END + '\n[uncertainty]\npart.failures.minor.share = {distribution="uniform", min=0, max=1}',
            ["vary alone"],
        ),
        (
            END,
            END
            + (
                '\n[optimise]\nminimise = "Cost"\nvary.Load.values = [1]\nsubject_to = {Cost.min=1, '
                "cost.max=2}"
            ),
            ["listed twice"],
        ),
        ("scale = 2", "scale = 2,5", ["line 4", "takes a point"]),
    ],
    ids=lambda given: str(given)[-30:],
)
def test_a_mistake_is_named_with_its_place(tmp_path, old, new, words):
    assert old in STUDY
    with pytest.raises(InputError) as raised:
        load(tmp_path, STUDY.replace(old, new))
    assert [word for word in words if word not in str(raised.value)] == [], raised.value


def test_all_mistakes_are_named_at_once(tmp_path):
    text = STUDY.replace("scale = 2", "scale = -2").replace('"Price"', '"Prise"').replace("usage", "useage")
    with pytest.raises(InputError) as raised:
        load(tmp_path, text.replace('"Cost"', '"Kost"'))
    assert len(raised.value.problems) == 4


def test_a_result_that_is_not_finite_names_the_scenario_and_the_variable(tmp_path):
    study = load(tmp_path, STUDY, [*EQUATIONS[:-1], "Cost = 1 / (Price - 20)"])
    with pytest.raises(InputError, match=r'line 6: in scenario "other", at time 0, "Cost" divides by zero'):
        study.run()


def test_a_scenario_beats_the_command_line_which_beats_the_set_table(tmp_path):
    study = load(tmp_path, STUDY + "[set]\nprice = 1\nLOAD = 3")
    assert costs(study) == approx([6, 120])
    assert costs(study, {"Price": 2}) == approx([12, 120])
    assert any("keeps the value" in note for note in study.run({"Price": 2}).notes)


def test_dotted_names_need_no_quotes(tmp_path):
    assert costs(load(tmp_path, STUDY + "[set]\npart.life.scale = 4")) == approx([10, 20])


def test_a_scenario_inherits_and_overrides(tmp_path):
    more = (
        '[scenarios.more]\nbased_on = "other"\nset.Load = 2\n[scenarios.less]\nbased_on = '
        '"more"\nset.PRICE = 1'
    )
    assert costs(load(tmp_path, STUDY + more)) == approx([20, 40, 80, 4])


def test_scenarios_bring_their_own_changes_and_data(tmp_path):
    (tmp_path / "dear.cin").write_text("Price = 30\nCurve((0,0),(1,2))\n")
    for name, load_factor in (("low", 1), ("high", 5)):
        (tmp_path / f"{name}.csv").write_text(f"Time,Load\n0,{load_factor}\n4,{load_factor}\n")
    text = STUDY.replace("[scenarios.base]", '[scenarios.base]\ndata = "low.csv"').replace(
        'set = { "Price" = 20 }',
        'data = "high.csv"\n[scenarios.dear]\nbased_on = "base"\nchanges = "dear.cin"',
    )
    equations = [equation.replace("Load = 1", "Load") for equation in EQUATIONS]
    assert costs(load(tmp_path, text, equations)) == approx([20, 100, 120])


def test_each_reduction(tmp_path):
    model = write_model(tmp_path, *(f"{name} = (Time - 1)^2" for name in "ABCD"), step=0.001, save=2)
    outputs = dict(zip("ABCD", ("final", "mean", "min", "max"), strict=True))
    summary = sdmodels.Study(model, outputs).run().summary
    assert list(summary.index) == ["base"]
    assert list(summary.iloc[0]) == approx([9, 28 / 12, 0, 9], abs=0.005)


def test_a_scenarios_own_changes_beat_what_it_inherits(tmp_path):
    (tmp_path / "dear.cin").write_text("Price = 30")
    study = load(tmp_path, STUDY + '[scenarios.dear]\nbased_on = "other"\nchanges = "dear.cin"')
    assert costs(study)[2] == approx(60)


def test_no_two_columns_have_one_name(tmp_path):
    model = write_model(tmp_path, "scenario = 1", "Y = scenario")
    optimise = {"minimise": "Y", "vary": {"Y": {"values": [1, 2]}}}
    results = sdmodels.Study(model, {"Y": "final"}, optimise=optimise).run()
    assert list(results.optimum) == ["scenario", "Y", "Y (2)", "feasible"]
    assert list(results.series)[:3] == ["scenario", "time", "scenario (2)"]
