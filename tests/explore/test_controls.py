"""The inputs of the live page, used with a mouse, a keyboard and a phone."""

import pytest
from live_examples import SHOP, fan_study, final_cash
from live_page import cells, enter, field, model_page, study_page
from pytest import approx
from support import write_model

import sdmodels

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.browser
PHONE = {"viewport": {"width": 320, "height": 640}, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    return model_page(folder, write_model(folder, *SHOP))


@pytest.fixture(scope="module")
def fan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fan")
    return study_page(folder, sdmodels.load_study(fan_study(folder)))


def cash(page):
    return cells(page).get(("base", "Cash"))


def control(page, name):
    return page.locator(".control").filter(has=page.get_by_label(name, exact=True))


def names_in_view(page):
    return page.get_by_role("spinbutton").evaluate_all("fields => fields.map(field => field.ariaLabel)")


@pytest.mark.main_browser
def test_results_follow_a_drag_and_typing_and_survive_a_reload(open_page, shop):
    page = open_page(shop)
    box = page.get_by_role("slider", name="Price").bounding_box()
    middle = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + box["width"] / 4, middle)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, middle, steps=3)
    assert cash(page) == approx(final_cash(price=20))
    page.mouse.up()
    enter(page, "Share", 0.25)
    page.reload()
    expect(field(page, "Price")).to_have_value("20")
    assert cash(page) == approx(final_cash(price=20, share=0.25))


def test_constants_with_ranges_are_shown_with_their_units_ranges_and_comments(open_page, shop):
    page = open_page(shop)
    assert names_in_view(page) == ["Price", "Share", "Bonus", "Pay Bonus"]
    for text in ("EUR/Year", "40", "What a customer pays."):
        expect(control(page, "Price")).to_contain_text(text)
    enter(page, "Pay Bonus", 1)
    for name in names_in_view(page):
        expect(page.get_by_label(name, exact=True)).to_have_attribute("type", "number")


def test_an_entry_is_not_rewritten_while_it_is_typed(open_page, shop):
    page = open_page(shop)
    share = field(page, "Share")
    share.clear()
    share.press_sequentially("0.0")
    expect(share).to_have_value("0.0")
    share.press_sequentially("50")
    expect(share).to_have_value("0.050")
    assert cash(page) == approx(final_cash(share=0.05))


@pytest.mark.parametrize("entry", ["", "-", "1e", "1e999"])
def test_an_entry_that_is_not_a_number_leaves_no_results(open_page, shop, entry):
    page = open_page(shop)
    field(page, "Price").clear()
    field(page, "Price").press_sequentially(entry)
    assert cash(page) is None
    expect(control(page, "Price")).to_contain_text("Enter a number.")
    page.get_by_role("button", name="Reset Price").click()
    expect(field(page, "Price")).to_have_value("10")
    assert cash(page) == approx(final_cash())


def test_an_entry_with_a_comma_says_how_it_was_read(open_page, shop):
    page = open_page(shop)
    field(page, "Price").clear()
    field(page, "Price").press_sequentially("1,5")
    price = float(field(page, "Price").input_value())
    expect(control(page, "Price")).to_contain_text(f"This is read as {price:g}.")
    assert cash(page) == approx(final_cash(price=price))


def test_a_value_outside_the_range_is_used_and_marked(open_page, shop):
    page = open_page(shop)
    enter(page, "Price", 55.5)
    assert cash(page) == approx(final_cash(price=55.5))
    expect(control(page, "Price")).to_contain_text("outside the range, 0 to 40")
    expect(control(page, "Price").get_by_text("Was 10.")).to_be_visible()


def test_the_original_value_is_no_change(open_page, shop):
    page = open_page(shop)
    enter(page, "Price", 11)
    enter(page, "Price", "10.0")
    expect(page.locator(".control.is-changed")).to_have_count(0)
    expect(page.get_by_role("button", name="Reset all")).to_be_disabled()
    assert "#" not in page.url


def test_one_input_or_all_can_be_reset(open_page, shop):
    page = open_page(shop, "#Price=20&Share=0.1&Overhead=7")
    page.get_by_role("button", name="Reset Price").click()
    assert cash(page) == approx(final_cash(share=0.1, overhead=7))
    page.get_by_role("button", name="Reset all").click()
    assert cash(page) == approx(final_cash())
    expect(field(page, "Share")).to_have_value("0.5")
    expect(page.get_by_role("slider", name="Share")).to_have_value("0.5")


def test_the_keyboard_alone_changes_and_resets_inputs(open_page, shop):
    page = open_page(shop)
    page.get_by_role("searchbox", name="Search the inputs").focus()
    for key in ("Tab", "ArrowUp"):  # the field of Price, in steps of 0.5
        page.keyboard.press(key)
    assert cash(page) == approx(final_cash(price=10.5))
    for key in ("Tab", "End"):  # its slider
        page.keyboard.press(key)
    assert cash(page) == approx(final_cash(price=40))
    assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") == "solid"
    for key in ("Tab", "Enter"):  # its reset, which hands the focus back
        page.keyboard.press(key)
    expect(page.get_by_role("slider", name="Price")).to_be_focused()
    for key in (
        *["Tab"] * 4,
        "ArrowRight",
        "Tab",
        "Tab",
        "Space",
    ):  # the slider of Bonus, and then the switch
        page.keyboard.press(key)
    expect(field(page, "Pay Bonus")).to_have_value("1")
    assert cash(page) == approx(final_cash(bonus=4, pay_bonus=1))


def test_a_slider_reaches_ends_and_an_original_value_that_are_not_round(open_page, tmp_path):
    model = write_model(tmp_path, "Rate = 0.3333 ~ [0.0123,0.987]", "Stock = INTEG(Rate, 0)")
    page = open_page(model_page(tmp_path, model))
    for keys, value in ((["ArrowRight", "ArrowLeft"], "0.3333"), (["Home"], "0.0123"), (["End"], "0.987")):
        for key in keys:
            page.get_by_role("slider").press(key)
        expect(field(page, "Rate")).to_have_value(value)


@pytest.mark.parametrize("value", [0.015, 0.035, 0.145, 0.575])
def test_a_slider_moves_both_ways_from_a_value_midway_between_its_steps(open_page, tmp_path, value):
    model = write_model(tmp_path, f"Rate = {value} ~ [0,1]", "Stock = INTEG(Rate, 0)")
    page = open_page(model_page(tmp_path, model))
    page.get_by_role("slider").press("ArrowLeft")
    assert float(field(page, "Rate").input_value()) < value
    page.get_by_role("slider").press("ArrowRight")
    assert float(field(page, "Rate").input_value()) == value


def test_a_constant_is_found_by_its_comment_and_stays_in_view_once_changed(open_page, shop):
    page = open_page(shop)
    search = page.get_by_role("searchbox", name="Search the inputs")
    search.fill("LIGHTING rent")
    assert names_in_view(page)[0] == "Overhead"
    enter(page, "Overhead", 2)
    search.fill("nothing of the kind")
    expect(page.get_by_text("No input matches")).to_be_visible()
    assert names_in_view(page)[0] == "Overhead"
    assert cash(page) == approx(final_cash(overhead=2))


def test_the_other_constants_are_listed_on_request(open_page, shop):
    page = open_page(shop)
    page.get_by_role("button", name="constants").click()
    assert {"Overhead", "Opening Cash"} <= set(names_in_view(page))
    expect(page.get_by_role("slider", name="Overhead")).to_be_focused()


def test_a_locked_input_says_why(open_page, shop):
    page = open_page(shop)
    expect(field(page, "Opening Cash")).to_be_disabled()
    expect(control(page, "Opening Cash")).to_contain_text("==")


def test_a_model_without_ranges_shows_a_few_of_its_many_constants(open_page, tmp_path):
    model = write_model(tmp_path, "Site: (S1-S2000)", "Load[Site] = 1", "Total = INTEG(SUM(Load[Site!]), 0)")
    page = open_page(model_page(tmp_path, model))
    assert 0 < len(names_in_view(page)) < 20
    enter(page, "Load[S1999]", 11)
    assert cells(page)["base", "Total"] == approx(4 * 2010)

    page.get_by_role("searchbox", name="Search the inputs").fill("load")
    names = names_in_view(page)
    assert "Load[S1999]" in names
    assert len(names) < 60
    page.get_by_role("button", name="Show more").first.click()
    assert set(names_in_view(page)) > set(names)


def test_an_input_names_the_plans_that_ignore_its_change(open_page, fan):
    page = open_page(fan)
    before = cells(page)
    enter(page, "Repair Price", 600)
    expect(control(page, "Repair Price")).to_contain_text("“Upkeep” keeps its own value")
    assert cells(page)["what_if", "Cost"] == before["what_if", "Cost"]
    assert cells(page)["neglect", "Cost"] < before["neglect", "Cost"]


def test_a_slider_steps_through_the_listed_values_of_a_choice(open_page, fan):
    page = open_page(fan)
    for value in ("2", "8"):
        page.get_by_role("slider", name="Crews").press("ArrowRight")
        expect(field(page, "Crews")).to_have_value(value)
    enter(page, "Crews", 3)
    expect(control(page, "Crews")).to_contain_text("not among the study's values: 1, 2 and 8")


def test_a_phone_keeps_the_answer_in_sight_and_does_not_scroll_sideways(open_page, fan):
    page = open_page(fan, "#Care%20Price=31", **PHONE)
    page.get_by_role("slider", name="Crews").evaluate("slider => slider.scrollIntoView()")
    page.get_by_role("slider", name="Crews").tap()
    expect(field(page, "Crews")).to_have_value("2")
    expect(page.locator("#verdict")).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") == 320

    address = page.url
    page.get_by_role("navigation").get_by_role("button", name="Keep").tap()
    expect(page.get_by_role("heading", name="Keep what you found")).to_be_in_viewport()
    assert page.url == address


def test_paper_has_the_changes_and_no_controls(open_page, shop):
    page = open_page(shop, "#Price=20")
    page.emulate_media(media="print")
    expect(page.get_by_role("row", name="Price 10 20 EUR/Year")).to_be_visible()
    for role in ("slider", "spinbutton", "textbox"):
        expect(page.get_by_role(role)).to_have_count(0)


def test_a_viewer_without_scripts_is_told_what_to_do(browser, shop):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(shop.as_uri())
        text = page.locator("body").inner_text()
    assert "Save the file" in text
    assert "contains the model" in text
