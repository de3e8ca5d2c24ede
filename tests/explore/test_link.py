"""The address of the live page holds the changes."""

import pytest
from live_examples import SHOP, final_cash
from live_page import cells, enter, field, model_page
from pytest import approx
from support import write_model

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.browser

# More changes than a browser lets a page write to its address, and then a reload with no pause.
BURST_AND_RELOAD = """field => {
    for (let step = 1; step <= 300; step += 1) {
        field.value = step / 10;
        field.dispatchEvent(new Event("input"));
    }
    location.reload();
}"""


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    return model_page(folder, write_model(folder, *SHOP))


def test_a_copied_link_restores_every_digit(open_page, shop):
    page = open_page(shop, permissions=["clipboard-read", "clipboard-write"])
    enter(page, "Share", 0.1 + 0.2)
    enter(page, "Overhead", -1e21)
    page.get_by_role("button", name="Copy the link").click()
    expect(page.get_by_text("Copied.")).to_be_visible()
    link = page.evaluate("navigator.clipboard.readText()")
    assert link == page.url

    other = open_page(shop, link[link.index("#") :])
    assert float(other.get_by_label("Share", exact=True).input_value()) == 0.1 + 0.2
    assert float(other.get_by_label("Overhead", exact=True).input_value()) == -1e21
    assert cells(other) == cells(page)


def test_without_a_clipboard_the_link_is_selected(open_page, shop):
    page = open_page(shop)
    page.evaluate("Object.defineProperty(navigator, 'clipboard', { value: undefined })")
    page.get_by_role("button", name="Copy the link").click()
    expect(page.get_by_text("The text is selected")).to_be_visible()
    expect(page.get_by_label("Text of the link")).to_be_focused()


def test_a_reload_straight_after_many_changes_restores_the_last(open_page, shop):
    page = open_page(shop)
    entries = page.evaluate("history.length")
    with page.expect_navigation(wait_until="load"), page.expect_event("load"):
        field(page, "Price").evaluate(BURST_AND_RELOAD)
    expect(page.get_by_label("Price", exact=True)).to_have_value("30")
    assert page.url.endswith("#Price=30")
    assert page.evaluate("history.length") == entries


def test_the_address_catches_up_with_many_changes(open_page, shop):
    page = open_page(shop)
    field(page, "Price").evaluate(BURST_AND_RELOAD.replace("location.reload();", ""))
    expect(page).to_have_url(f"{shop.as_uri()}#Price=30")


def test_a_link_opened_in_the_same_tab_replaces_the_changes(open_page, shop):
    page = open_page(shop, "#Price=20")
    page.goto(f"{shop.as_uri()}#Overhead=5&pay_bonus=1")
    expect(page.get_by_label("Overhead", exact=True)).to_have_value("5")
    assert cells(page)["base", "Cash"] == approx(final_cash(overhead=5, pay_bonus=1))
    page.go_back()
    expect(field(page, "Price")).to_have_value("20")
    assert cells(page)["base", "Cash"] == approx(final_cash(price=20))


@pytest.mark.parametrize(
    ("entry", "problem"),
    [
        ("Prize=3", "no input “Prize”"),
        ("%3Cb%3E=3", "no input “<b>”"),
        ("Pri%2", "no input “Pri%2”"),
        ("Opening%20Cash=5", "“Opening Cash” cannot be changed"),
        ("Price=", "“Price” needs a number"),
        ("Price=1,5", "gives “1,5”"),
        ("Price=0x10", "gives “0x10”"),
        ("Price=1e999", "gives “1e999”"),
        ("Share=0.3", "“Share” is given again"),
    ],
)
def test_a_faulty_entry_is_reported_and_the_rest_is_applied(open_page, shop, entry, problem):
    page = open_page(shop, f"#Share=0.2&{entry}")
    expect(page.locator("#link-problems")).to_contain_text(problem)
    expect(page.locator("#link-problems")).to_be_in_viewport()
    assert cells(page)["base", "Cash"] == approx(final_cash(share=0.2))
