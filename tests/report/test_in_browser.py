"""Each kind of report in Chromium: python -m pytest -m browser"""

import re
from itertools import pairwise

import pytest
from report.awkward import DANGEROUS, LONG, awkward
from support import ROOT

import sdmodels
from sdmodels.report.drawing import COLOURS
from sdmodels.report.study.appearance import BEST_PLAN, appearance_at
from sdmodels.report.study.marks import DrawnPlan

pytestmark = [pytest.mark.browser, pytest.mark.filterwarnings("ignore::sdmodels.ModelWarning")]
EXAMPLES = ROOT / "scenarios"
A4_TEXT_WIDTH = 672  # pixels, within the margins
LETTER_TEXT_HEIGHT = 935  # Letter is the shorter sheet, and A4 the narrower


def awkward_log(folder):
    lines = (EXAMPLES / "bearing_log.csv").read_text("utf-8").splitlines()
    start = next(number for number, line in enumerate(lines) if "Hours" in line)
    parts = ["Part", *[f'"{DANGEROUS}"', LONG, LONG + " 2"] * len(lines)]
    rows = [f"{line},{part}" for line, part in zip(lines[start:], parts, strict=False)]
    (folder / "log.csv").write_text("\n".join(rows), encoding="utf-8")
    return sdmodels.fit(folder / "log.csv", "Hours", event="Status", by="Part", horizon=8000, design_life=9e4)


def awkward_system(folder):
    names = [DANGEROUS, *(f"{LONG} {number}" for number in range(5))]
    law = '{ distribution = "exponential", rate = %s }'
    blocks = [f'[blocks."{name}"]\nlife = {law % 0.2}\nrepair = {law % 50}' for name in names]
    chains = [["in", *names[start : start + 3], "out"] for start in (0, 3)]
    links = ", ".join(f'["{source}", "{target}"]' for chain in chains for source, target in pairwise(chain))
    text = "\n".join([f'title = "{DANGEROUS}"', "times = [1, 5]", *blocks, f"[structure]\nlinks = [{links}]"])
    (folder / "system.toml").write_text(text, encoding="utf-8")
    return sdmodels.load_system(folder / "system.toml").run()


REPORTS = {
    **{
        name: lambda _, name=name: sdmodels.load_study(EXAMPLES / f"{name}.toml").run()
        for name in ("transformer", "pump", "fleet", "maintenance", "bearing")
    },
    **{
        name: lambda _, name=name: sdmodels.load_system(EXAMPLES / f"{name}.toml").run()
        for name in ("station", "cooling", "intervals")
    },
    "population": lambda _: (
        sdmodels.load_study(EXAMPLES / "population.toml")
        .with_sections(optimise=None, monte_carlo={"runs": 200}, mode="expected")
        .run()
    ),
    "fit": lambda _: sdmodels.fit(EXAMPLES / "bearing_log.csv", "Hours", event="Status"),
    "awkward study": lambda folder: awkward(folder).run(),
    "awkward screening": lambda folder: (
        awkward(folder, "morris").with_sections(fleet=None, optimise=None).run()
    ),
    "awkward log": awkward_log,
    "awkward system": awkward_system,
}


@pytest.fixture(scope="module", params=REPORTS)
def results(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param.replace(" ", "_"))
    REPORTS[request.param](folder).write(folder / "out")
    return folder / "out"


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        yield context.new_page()


def test_it_loads_with_no_error_no_script_and_no_request(page, results):
    events = []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, events.append)
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    address = (results / "report.html").as_uri()
    page.goto(address)
    assert events == [address]
    assert page.locator("script, b").count() == 0
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert widths and all(widths)


# The elements that reach past the window, or whose content is wider than they are.
SPILLING = """selector => [...document.querySelectorAll(selector)]
    .filter(element => element.getBoundingClientRect().right > innerWidth + 1
        || element.scrollWidth > element.clientWidth + 1)
    .map(element => element.outerHTML.slice(0, 120))"""


def test_on_a_phone_only_tables_and_figures_scroll_sideways(page, results):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto((results / "report.html").as_uri())
    assert page.evaluate(SPILLING, "html, h1, h2, h3, p, li, figcaption") == []
    sizes = page.evaluate(
        "[...document.querySelectorAll('p, td')].map(element => getComputedStyle(element).fontSize)"
    )
    assert min(float(size.removesuffix("px")) for size in sizes) >= 11


def test_on_paper_everything_fits(page, results):
    page.set_viewport_size({"width": A4_TEXT_WIDTH, "height": 1000})
    page.emulate_media(media="print")
    page.goto((results / "report.html").as_uri())
    assert page.evaluate(SPILLING, "html, p, table, td, th, img, pre") == []


def test_the_first_page_of_a_study_is_one_sheet(page, results):
    page.set_viewport_size({"width": A4_TEXT_WIDTH, "height": 1000})
    page.emulate_media(media="print")
    page.goto((results / "report.html").as_uri())
    for first_page in page.locator(".first-page").all():
        box = first_page.bounding_box()
        assert box["y"] + box["height"] <= LETTER_TEXT_HEIGHT
        assert first_page.evaluate("element => getComputedStyle(element).breakAfter") == "page"


# Each text of a figure is a group of outlines, after a comment that spells it.
MISPLACED = """() => {
    const frame = document.querySelector('svg').getBoundingClientRect();
    const faults = [];
    const texts = [...document.querySelectorAll('g[id^=text_]')]
        .flatMap(group => [...group.querySelectorAll(':scope > g')].map(line => ({
            words: group.innerHTML.match(/<!--(.*?)-->/)?.[1], group, box: line.getBoundingClientRect()})))
        // A view of the sketch has plain text elements.
        .concat([...document.querySelectorAll('text')].map(group => ({
            words: group.textContent, group, box: group.getBoundingClientRect()})))
        .filter(text => text.box.width);
    texts.forEach((text, number) => {
        const a = text.box;
        if (a.left < frame.left - 1 || a.right > frame.right + 1
            || a.top < frame.top - 1 || a.bottom > frame.bottom + 1)
            faults.push(`clipped: ${text.words}`);
        for (const other of texts.slice(0, number)) {
            const b = other.box;
            if (text.group != other.group && Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
                && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1)
                faults.push(`overlap: ${text.words} and ${other.words}`);
        }
    });
    return texts.length ? faults : ['no text'];
}"""


def test_no_label_is_clipped_or_lies_on_another(page, results):
    faults = {}
    for figure in (results / "figures").glob("*.svg"):
        page.set_content(figure.read_text("utf-8"))
        faults[figure.name] = page.evaluate(MISPLACED)[:3]
    assert faults
    assert {name: misplaced for name, misplaced in faults.items() if misplaced} == {}


def chroma(colour):
    """Return how far a colour such as "#0072b2" is from grey, from 0 to 255."""
    rgb = bytes.fromhex(colour[1:])
    return max(rgb) - min(rgb)


def test_strong_colours_come_from_a_palette_for_colour_blind_readers(results):
    svg = "".join(figure.read_text("utf-8") for figure in (results / "figures").glob("*.svg"))
    used = set(re.findall(r"(?:fill|stroke): (#[0-9a-f]{6})", svg))
    strong = {colour.upper() for colour in used if chroma(colour) > 100}
    assert strong
    plans = [DrawnPlan(label="", appearance=look) for look in (BEST_PLAN, *map(appearance_at, range(20)))]
    of_plans = {plan.tint(percent / 100).upper() for plan in plans for percent in range(101)}
    assert strong <= {*COLOURS, *of_plans}
