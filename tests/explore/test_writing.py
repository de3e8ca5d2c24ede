"""Writing the live page: when it is written, what it is given, and what is refused. No browser is needed."""

import json
import re

import pytest
from support import contents, uniform, write_model
from typer.testing import CliRunner

import sdmodels
from sdmodels.cli.commands import app
from sdmodels.errors import InputError
from sdmodels.report.explore import bundle
from sdmodels.report.explore.page import study_page

COSTS = [
    "Price = 4 ~ EUR [1, 9, 0.5] ~ What one repair costs.",
    "Watch = 0 ~ Dmnl [0, 1, 1]",
    "Third = 1/3",
    "Doubled = 2 * Price",
    "Fixed == 2",
    "Order = 2",
    "Failures = 0 ~ 1/Year",
    "Total Cost = INTEG(SMOOTH N(Doubled * Failures, 2, 0, Order) + Watch * Third * Fixed, 0) ~ EUR",
]
PUMP = {"life": {"distribution": "exponential", "rate": 0.1}, "failures": {"any": {"drives": "Failures"}}}


def content_of(page):
    text = re.search(r'<script type="application/json" id="content">(.*?)</script>', page.decode(), re.DOTALL)
    return json.loads(text[1])


def inputs_of(page):
    return {entry["name"]: entry for entry in content_of(page)["inputs"]}


def study(folder, **sections):
    scenarios = {"plain": {}, "watched": {"set": {"Watch": 1}}}
    model = write_model(folder, *COSTS)
    return sdmodels.Study(
        model, {"Total Cost": "final"}, components={"pump": PUMP}, scenarios=scenarios, **sections
    )


def explore(*arguments):
    return CliRunner().invoke(app, ["explore", *map(str, arguments)], catch_exceptions=False)


def test_a_models_inputs_have_its_units_ranges_and_comments(tmp_path):
    assert explore(write_model(tmp_path, *COSTS), "--out", tmp_path / "page.html").exit_code == 0
    inputs = inputs_of((tmp_path / "page.html").read_bytes())
    price = {key: inputs["Price"][key] for key in ("value", "unit", "low", "high", "step", "comment")}
    assert price == {
        "value": 4,
        "unit": "EUR",
        "low": 1,
        "high": 9,
        "step": 0.5,
        "comment": "What one repair costs.",
    }
    assert [name for name, entry in inputs.items() if entry["group"] == "ranged"] == ["Price", "Watch"]
    assert [name for name, entry in inputs.items() if entry["isSwitch"]] == ["Watch"]
    assert [name for name, entry in inputs.items() if entry["lockedBecause"]] == ["Fixed", "Order"]
    assert inputs["Third"]["value"] == 1 / 3
    assert "Doubled" not in inputs


def test_a_studys_sliders_span_its_own_ranges(tmp_path):
    uncertainty = {
        "pump.life.rate": uniform(0.05, 0.3),
        "Third": {"distribution": "normal", "mean": 10, "sd": 1},
    }
    choices = {"Price": {"min": 2, "max": 6, "integer": True}, "Doubled": {"values": [6, 10]}}
    optimise = {"minimise": "Total Cost", "vary": choices}
    results = study(tmp_path, uncertainty=uncertainty, optimise=optimise).run()
    inputs = inputs_of(study_page(results._answers))

    def slider(name):
        return tuple(inputs[name][key] for key in ("group", "low", "high", "step"))

    assert slider("pump.life.rate") == ("uncertain", 0.05, 0.3, None)
    assert slider("Price") == ("choice", 2, 6, 1)
    assert slider("Watch") == ("choice", 0, 1, 1)
    # The 99.9% quantile is 13.09. The slider also reaches the model's own value.
    assert slider("Third") == ("uncertain", 1 / 3, pytest.approx(13.1), None)
    assert not inputs["pump.life.rate"]["isInModel"]
    assert "equation" in inputs["Doubled"]["lockedBecause"]
    assert "cohorts" in inputs["TIME STEP"]["lockedBecause"]
    assert "Failures" not in inputs


@pytest.mark.parametrize(("save", "is_said"), [("TIME STEP", False), (2, True)])
def test_the_page_says_when_its_curves_leave_out_steps(tmp_path, save, is_said):
    sdmodels.load_model(write_model(tmp_path, *COSTS, save=save)).explore(tmp_path / "page.html")
    assert ("missing from its curve" in (tmp_path / "page.html").read_text("utf-8")) == is_said


def test_a_run_writes_the_page_unless_the_study_declines_it(tmp_path):
    out = tmp_path / "out"
    study(tmp_path).run().write(out)
    assert [plan["name"] for plan in content_of((out / "explore.html").read_bytes())["plans"]] == [
        "plain",
        "watched",
    ]
    assert "explore.html" in (out / "report.html").read_text("utf-8")

    study(tmp_path, report={"explore": False}).run().write(out)
    assert not (out / "explore.html").exists()
    assert "explore.html" not in (out / "report.html").read_text("utf-8")


def test_a_refused_page_is_a_warning_and_leaves_no_earlier_page(tmp_path, monkeypatch):
    def refuse(*_):
        raise InputError('the page cannot run "Price".')

    out = tmp_path / "out"
    results = study(tmp_path).run()
    results.write(out)
    monkeypatch.setattr("sdmodels.study.live.of_study.portable_kernel", refuse)
    with pytest.warns(sdmodels.ModelWarning, match='explore.html was not written.*cannot run "Price"'):
        results.write(out)
    assert (out / "summary.csv").exists()
    assert not (out / "explore.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["model.mdl", "--out", "model.mdl"], "ends in .html"),
        (["study.toml", "--out", "page.html"], '"sdmodels run" writes explore.html'),
        (["model.mdl", "--out", "page.html", "--set", "Prize=1"], 'Did you mean "Price"'),
        (["model.mdl", "--out", "page.html", "--set", "Price=0"], 'at time 0, "Ratio"'),
    ],
)
def test_bad_input_is_named_and_nothing_is_lost(tmp_path, monkeypatch, arguments, message):
    write_model(tmp_path, "Price = 4", "Ratio = 1 / Price")
    (tmp_path / "page.html").write_text("An earlier page.")
    before = contents(tmp_path)
    monkeypatch.chdir(tmp_path)
    done = explore(*arguments)
    assert done.exit_code == 2
    assert message in " ".join(done.output.split())
    assert contents(tmp_path) == before


def test_the_page_holds_no_markup_from_the_model_and_no_folder_of_its_author(tmp_path):
    comment = "</script><!-- <img src=x>"
    sdmodels.load_model(write_model(tmp_path, f"Price = 4 ~ EUR ~ {comment}")).explore(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_bytes()
    assert inputs_of(page)["Price"]["comment"] == comment
    assert b"<img" not in page
    assert tmp_path.name.encode() not in page


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("export default 1;", "export default"),
        ('import * as all from "./other.js";', r"import \* as all"),
        ('const end = "</script>";', "</script"),
        ('import { own } from "./odd.js";', "import each other"),
    ],
)
def test_the_bundler_refuses_what_it_would_get_wrong(tmp_path, monkeypatch, text, message):
    (tmp_path / "odd.js").write_text(text + "\n")
    monkeypatch.setattr(bundle, "SCRIPT_FOLDER", tmp_path)
    with pytest.raises(ValueError, match=message):
        bundle.bundled("odd.js")


def test_a_kernel_has_room_for_the_clock_of_its_scenario(tmp_path):
    model = write_model(tmp_path, "Cost = INTEG(1, 0)", end=4)
    scenarios = {"short": {}, "long": {"set": {"FINAL TIME": 1000}}}
    results = sdmodels.Study(model, {"Cost": "final"}, scenarios=scenarios).run()
    content = content_of(study_page(results._answers))
    rows = [content["kernels"][plan["kernel"]]["expectedRows"] for plan in content["plans"]]
    assert rows == pytest.approx([5, 1001], abs=2)


def test_a_model_with_too_many_variables_gets_no_page(tmp_path, monkeypatch):
    monkeypatch.setattr("sdmodels.engine.portable._MAX_VARIABLES", 20)
    model = sdmodels.load_model(write_model(tmp_path, "Unit: (u1-u30)", "Age[Unit] = Time"))
    with pytest.raises(InputError, match="34 variables"):
        model.explore(tmp_path / "page.html")
