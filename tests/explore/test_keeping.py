"""What the live page hands out gives the page's numbers when sdmodels runs it."""

import tomllib

import pandas as pd
import pytest
from live_examples import FAN, SHOP, fan_study, final_cash
from live_page import cells, enter, field, model_page, study_page, wait_for_workers
from pytest import approx
from support import write_model

import sdmodels
from sdmodels.files.output import csv_table

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.browser
AGREEMENT = 1e-9
FAN_CHANGES = {"Repair Price": 1234.5678901234, "Care": 0.3, "fan.life.scale": 4.1, "Care Price": 45}


def download(page, folder, button):
    with page.expect_download() as saving:
        page.get_by_role("button", name=button).click()
    path = folder / saving.value.suggested_filename
    saving.value.save_as(path)
    return path


def text_of(page, name):
    return page.get_by_label(f"Text of {name}", exact=True).input_value()


def enter_all(page, changes):
    for name, value in changes.items():
        enter(page, name, value)


def assert_same_outputs(page, plan, results, scenario):
    outputs = results.summary.loc[scenario].to_dict()
    shown = cells(page)
    assert {output: shown[plan, output] for output in outputs} == approx(outputs, rel=AGREEMENT)


@pytest.mark.main_browser
def test_the_downloads_of_a_model_hold_its_changes_and_results(open_page, tmp_path):
    model = write_model(tmp_path, *SHOP)
    page = open_page(model_page(tmp_path, model), "#Price=12.5")
    assert download(page, tmp_path, ".cin").read_bytes() == b"Price = 12.5\r\n"
    table = download(page, tmp_path, "CSV").read_text(encoding="ascii")
    assert table == f"scenario,Cash,set: Price\nbase,{final_cash(price=12.5):g},12.5\n"


@pytest.mark.parametrize(
    ("label", "plan"), [("neglect", "neglect"), ("Upkeep", "what_if"), ("Best plan", "neglect (optimised)")]
)
def test_the_pasted_scenario_gives_the_numbers_of_the_selected_plan(open_page, tmp_path, label, plan):
    study = fan_study(tmp_path)
    page = open_page(study_page(tmp_path, sdmodels.load_study(study)))
    enter_all(page, FAN_CHANGES)
    page.get_by_label("The plan to keep").select_option(label=label)
    results = sdmodels.load_study(
        fan_study(tmp_path, study.read_text() + text_of(page, "the scenario"))
    ).run()
    assert_same_outputs(page, plan, results, "what_if_2")


def test_a_scenario_is_ranked_only_if_it_changes_nothing_but_choices(open_page, tmp_path):
    page = open_page(study_page(tmp_path, sdmodels.load_study(fan_study(tmp_path))))
    enter(page, "Care", 2)
    assert "strategy" not in tomllib.loads(text_of(page, "the scenario"))["scenarios"]["what_if_2"]
    enter(page, "Care Price", 1)
    assert tomllib.loads(text_of(page, "the scenario"))["scenarios"]["what_if_2"]["strategy"] is False


def test_a_study_without_scenarios_keeps_its_base_beside_the_pasted_one(open_page, tmp_path):
    page = open_page(study_page(tmp_path, sdmodels.load_study(fan_study(tmp_path, FAN))))
    before = cells(page)
    enter_all(page, FAN_CHANGES)
    results = sdmodels.load_study(fan_study(tmp_path, FAN + text_of(page, "the scenario"))).run()
    assert_same_outputs(page, "base", results, "what_if")
    assert results.summary["Cost"]["base"] == approx(before["base", "Cost"], rel=AGREEMENT)


def test_the_pasted_settings_give_the_numbers_of_every_scenario(open_page, tmp_path):
    study = fan_study(tmp_path)
    page = open_page(study_page(tmp_path, sdmodels.load_study(study)))
    enter_all(page, FAN_CHANGES)
    text = study.read_text().replace('"Care Price" = 30\n', text_of(page, "the settings"))
    results = sdmodels.load_study(fan_study(tmp_path, text)).run()
    for scenario in ("neglect", "what_if"):
        assert_same_outputs(page, scenario, results, scenario)


def test_the_changes_file_says_what_it_leaves_out_and_can_hold_a_whole_plan(open_page, tmp_path):
    page = open_page(study_page(tmp_path, sdmodels.load_study(fan_study(tmp_path))))
    enter_all(page, {"Care": 0.3, "Crews": 2, "fan.life.scale": 4})
    expect(page.get_by_text("Left out")).to_contain_text("characteristic life")
    assert download(page, tmp_path, ".cin").read_text().splitlines() == ["Care = 0.3", "Crews = 2"]

    page.get_by_label("The plan to keep").select_option(label="Upkeep")
    page.get_by_label("Add what the study sets").check()
    lines = download(page, tmp_path, ".cin").read_text().splitlines()
    assert sorted(lines) == ["Care = 1", "Care Price = 30", "Crews = 2", "Repair Price = 900"]


AWKWARD_EQUATIONS = (
    'Site: North, "South, 2"',
    "Load[Site] = 1, 2",
    "\"=1+$x^{2$ <script>alert('a')</script>\" = 1",
    '"R&D #1 (50%) [net]" = 1',
    r'"The \"best\" price" = 1',
    "Цена замены = 1",
    "constructor = 1",
    '"@Итог, всего" = INTEG(SUM(Load[Site!]) + "=1+$x^{2$ <script>alert(\'a\')</script>" '
    r'+ "R&D #1 (50%) [net]" + "The \"best\" price" + Цена замены + constructor, 0)',
)


def test_awkward_names_survive_the_link_the_changes_file_the_scenario_and_the_table(open_page, tmp_path):
    model = write_model(tmp_path, *AWKWARD_EQUATIONS)
    page = open_page(model_page(tmp_path, model))
    names = page.get_by_role("spinbutton").evaluate_all("fields => fields.map(field => field.ariaLabel)")[:7]
    changes = {name: (position + 1) / 3 + 5 for position, name in enumerate(names)}
    total = approx(4 * sum(changes.values()), rel=AGREEMENT)
    enter_all(page, changes)
    page.reload()
    expect(page.locator(".control.is-changed")).to_have_count(7)
    assert cells(page) == {("base", "@Итог, всего"): total}

    run = sdmodels.load_model(model, changes=download(page, tmp_path, ".cin")).run()
    assert run["@Итог, всего"].iloc[-1] == total

    scenarios = tomllib.loads(text_of(page, "the scenario"))["scenarios"]
    results = sdmodels.Study(model, {"@Итог, всего": "final"}, scenarios=scenarios).run()
    assert results.summary["@Итог, всего"]["what_if"] == total

    content = download(page, tmp_path, "CSV").read_bytes()
    assert content.startswith('scenario,"\'@Итог, всего",'.encode("utf-8-sig"))
    row = csv_table(content, texts=[0]).iloc[0].to_dict()
    assert row == {"scenario": "base", "@Итог, всего": total} | {
        f"set: {name}": changes[name] for name in names
    }


def test_the_changes_file_of_a_model_holds_the_values_that_its_page_was_written_with(open_page, tmp_path):
    model = write_model(tmp_path, *SHOP)
    sdmodels.load_model(model).explore(tmp_path / "shop.html", {"Share": 0.2})
    page = open_page(tmp_path / "shop.html", "#Price=7")
    run = sdmodels.load_model(model, changes=download(page, tmp_path, ".cin")).run()
    assert run["Cash"].iloc[-1] == approx(final_cash(price=7, share=0.2))


def test_the_table_has_no_numbers_for_a_plan_that_failed(open_page, tmp_path):
    page = open_page(study_page(tmp_path, sdmodels.load_study(fan_study(tmp_path))))
    enter(page, "Crews", 0)  # only the best plan sets its own
    table = pd.read_csv(download(page, tmp_path, "CSV"), index_col="scenario")
    assert table["Cost"].isna().tolist() == [True, True, False]
    assert table["remark"].notna().tolist() == [True, True, False]
    assert table["Cost"].iloc[2] == approx(cells(page)["neglect (optimised)", "Cost"], rel=AGREEMENT)


def test_nothing_can_be_kept_while_an_entry_is_not_a_number(open_page, tmp_path):
    page = open_page(model_page(tmp_path, write_model(tmp_path, *SHOP)), "#Share=0.2")
    enter(page, "Price", "")
    for button in page.locator("#keep").get_by_role("button").all():
        expect(button).to_be_disabled()


CHANGE_AND_SAVE = """field => {
    field.value = 3;
    field.dispatchEvent(new Event("input"));
    [...document.querySelectorAll("#keep button")].find(button => button.textContent.includes("CSV")).click();
}"""


def test_means_over_histories_are_kept_only_when_they_are_final(open_page, tmp_path):
    text = FAN.replace('"expected"', '"monte-carlo"').replace("share = 1,", "share = 1, renews = true,")
    page = open_page(study_page(tmp_path, sdmodels.load_study(fan_study(tmp_path, text))))
    with page.expect_download() as saving:
        field(page, "fan.life.scale").evaluate(CHANGE_AND_SAVE)
    early = pd.read_csv(saving.value.path())
    assert early["Cost"].isna().all()
    assert "not been simulated" in early["remark"][0]

    wait_for_workers(page)
    table = pd.read_csv(download(page, tmp_path, "CSV"))
    results = sdmodels.load_study(fan_study(tmp_path, text + text_of(page, "the scenario"))).run()
    assert table["Cost"][0] == approx(results.summary["Cost"]["what_if"], rel=AGREEMENT)
    assert table["std error: Cost"][0] > 0
