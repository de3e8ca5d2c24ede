"""The diagram of the live page, in a browser."""

import re

import pytest
from live_page import enter, field, model_page, study_page, wait_for_workers
from sketch_text import TANK_EQUATIONS, TANK_LINES, sketched_model, view, word
from support import ROOT, write_model

import sdmodels

pytestmark = pytest.mark.browser

ODD_NAME = "</template><img src=x>"
EQUATIONS = (
    *TANK_EQUATIONS,
    "Site: north, south",
    "Share[Site] = 0.25, 0.75",
    "Part[Site] = Share[Site] * Level / Rate",
    f'"{ODD_NAME}" = Level ~ ~ <b>bold</b>',
)
SECOND_VIEW = (
    word(1, "Part", 1500, 100),
    word(2, "Share", 100, 100),
    word(3, "Level", 100, 200, bits=2),
    word(4, f'"{ODD_NAME}"', 400, 200),
)


@pytest.fixture(scope="module")
def tank(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diagram")
    views = [view(*TANK_LINES), view(*SECOND_VIEW, name='Sites "<&>')]
    return model_page(folder, sketched_model(folder, EQUATIONS, *views))


@pytest.fixture
def page(open_page, tank):
    return open_page(tank)


def node(page, name):
    """A variable in the drawing, once its numbers are drawn."""
    page.wait_for_selector("#diagram:not(.diagram-waiting)")
    return page.get_by_role("button", name=f"Inspect {name}", exact=True)


def opened(page):
    return page.locator(".inspector h3").inner_text()


def show_second_view(page):
    page.get_by_label("View", exact=True).select_option(index=1)


def rise(path):
    """How far a drawn curve rises from its start to its end, in pixels."""
    numbers = [float(number) for number in re.split("[ML ]", path.get_attribute("d"))[1:]]
    return numbers[1] - numbers[-1]


def drawing_width(page):
    return page.locator(".diagram-frame > svg").bounding_box()["width"]


@pytest.mark.main_browser
def test_a_click_opens_a_variable_whose_curve_follows_the_inputs(page):
    node(page, "Level").click()
    inspector = page.locator(".inspector")
    assert inspector.locator("pre").inner_text() == "Level = INTEG(Inflow, Start)"
    assert "What the tank holds." in inspector.inner_text()
    assert "ends at 29" in inspector.inner_text()  # 5 + 2 * 3 * 4

    enter(page, "Rate", 6)
    level = node(page, "Level")
    assert rise(level.locator(".spark-curve")) == pytest.approx(
        2 * rise(level.locator(".spark-unchanged")), abs=0.3
    )
    assert node(page, "Rate").locator(".spark-value").text_content() == "6 *"
    assert node(page, "Start").locator(".spark-value").text_content() == "5"
    assert re.search("ends at 53.*Without your changes: 29", inspector.inner_text())

    inspector.get_by_role("button", name="Inflow").click()
    assert opened(page) == "Inflow"


def test_the_keyboard_moves_between_variables_opens_one_and_comes_back(page):
    page.locator(".diagram-frame").focus()
    for key in ("Tab", "ArrowDown", "ArrowLeft", "Enter"):  # Level, Start, Rate
        page.keyboard.press(key)
    assert opened(page) == "Rate"
    page.keyboard.press("Escape")
    assert page.locator(".inspector").is_hidden()
    page.keyboard.press("ArrowUp")
    page.keyboard.press("Space")
    assert opened(page) == "Inflow"


def test_keys_and_buttons_zoom_and_a_drag_pans_without_opening_a_variable(page):
    frame = page.locator(".diagram-frame")
    width = drawing_width(page)
    frame.focus()
    for _ in range(6):
        page.keyboard.press("+")
    assert drawing_width(page) == pytest.approx(width * 1.25**6, rel=0.01)

    node(page, "Level").hover()
    box = node(page, "Level").bounding_box()
    top = frame.evaluate("frame => frame.scrollTop")
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2 - 40, steps=4)
    page.mouse.up()
    assert frame.evaluate("frame => frame.scrollTop") == pytest.approx(top + 40, abs=2)
    assert page.locator(".inspector").is_hidden()

    page.get_by_role("button", name="Fit the whole view").click()
    assert drawing_width(page) == pytest.approx(width, abs=2)


def test_on_a_phone_a_wide_view_scrolls_in_its_frame_and_a_pinch_zooms_it(open_page, tank):
    page = open_page(tank, viewport={"width": 360, "height": 740}, has_touch=True, is_mobile=True)
    show_second_view(page)
    node(page, "Part").tap()
    assert opened(page) == "Part[north]"
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    frame = page.locator(".diagram-frame")
    frame.evaluate("frame => frame.scrollIntoView({ block: 'center' })")
    box = frame.bounding_box()
    width = drawing_width(page)
    session = page.context.new_cdp_session(page)
    for kind, reach in (("touchStart", 40), ("touchMove", 80)):
        fingers = [{"x": 180 + side * reach, "y": box["y"] + box["height"] / 2} for side in (-1, 1)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert drawing_width(page) == pytest.approx(2 * width, rel=0.01)


def test_a_subscripted_variable_shows_each_element(page):
    show_second_view(page)
    assert node(page, "Share").locator(".spark-value").text_content() == "0.25 to 0.75"
    assert node(page, "Part").locator(".spark-curve").get_attribute("d").count("M") == 2
    node(page, "Part").click()
    page.get_by_label("Element", exact=True).select_option(label="south")
    assert "ends at 7.25" in page.locator(".inspector").inner_text()  # 0.75 * 29 / 3


def test_a_failed_run_leaves_no_curve_and_no_value(page):
    node(page, "Level").click()
    enter(page, "Rate", 0)
    node(page, "Level")
    assert page.locator(".diagram-frame .spark path[d]").count() == 0
    assert "".join(page.locator(".spark text").all_text_contents()) == ""
    assert "The run failed" in page.locator(".inspector").inner_text()
    assert page.locator(".inspector .line-chart").is_hidden()


def test_a_search_turns_to_the_view_of_a_variable_whose_name_stays_text(page):
    page.get_by_label("Find a variable").fill("IMG src")
    page.keyboard.press("Enter")
    assert opened(page) == ODD_NAME
    assert node(page, ODD_NAME).get_attribute("aria-current") == "true"
    assert "<b>bold</b>" in page.locator(".inspector").inner_text()
    assert page.locator("#diagram img, .inspector b").count() == 0
    assert page.get_by_label("View", exact=True).input_value() == 'Sites "<&>'


def test_the_inspector_leads_to_a_constants_control_and_adds_a_curve(page):
    node(page, "Start").click()
    page.get_by_role("button", name="Change it", exact=True).click()
    assert field(page, "Start").evaluate(
        "field => field.parentElement.parentElement.contains(document.activeElement)"
    )
    node(page, "Inflow").click()
    page.get_by_role("button", name="Add to “Over time”").click()
    assert page.evaluate("sdmodels.store.state.plotted") == ["level", "inflow"]


def test_a_model_without_a_sketch_can_still_be_inspected(open_page, tmp_path):
    page = open_page(model_page(tmp_path, write_model(tmp_path, *TANK_EQUATIONS)))
    page.get_by_label("Find a variable").fill("flow")
    page.keyboard.press("Enter")
    assert page.locator(".inspector pre").inner_text() == "Inflow = 2 * Rate"
    assert page.locator(".diagram-frame").count() == 0


def test_a_study_marks_what_lives_drive_and_follows_the_selected_plan(open_page, tmp_path):
    study = sdmodels.load_study(ROOT / "scenarios/pump.toml")
    page = open_page(
        study_page(tmp_path, study.with_sections(sensitivity=None, monte_carlo=None, optimise=None))
    )
    driven = page.locator(".diagram-frame [data-driven] title").all_text_contents()
    assert driven == ["Inspect Minor Failures", "Inspect Major Failures"]
    node(page, "Major Failures").click()
    assert "driven by the life" in page.locator(".inspector").inner_text()

    plans = page.evaluate("sdmodels.store.content.plans")
    for position, plan in enumerate(plans):
        page.get_by_label("Plan in the diagram").select_option(index=position)
        if interval := dict(plan["values"]).get("overhaul interval"):
            assert float(node(page, "Overhaul Interval").locator(".spark-value").text_content()) == interval


def test_a_curve_in_expected_mode_is_marked_until_its_mean_over_histories_is_there(open_page, tmp_path):
    study = sdmodels.load_study(ROOT / "scenarios/pump.toml")
    study = study.with_sections(sensitivity=None, monte_carlo=None, optimise=None, mode="monte-carlo")
    page = open_page(study_page(tmp_path, study))
    page.evaluate("sdmodels.store.setPlotted([])")
    page.evaluate("sdmodels.store.setChanges(new Map([['wear rate', 1.5]]))")
    assert node(page, "Total Cost").locator(".spark-remark").text_content() == "≈"
    assert node(page, "Overhauls").locator(".spark-remark").text_content() == ""

    node(page, "Total Cost").click()
    wait_for_workers(page)
    assert node(page, "Total Cost").locator(".spark-remark").text_content() == ""
    assert "as a mean over histories" in page.locator(".inspector").inner_text()
