"""The speed and the size of the transformer's live page, in Chromium: python benchmarks/live_page.py

Needs Playwright, and Chromium on the path or installed by Playwright. The browser and the native engine take
turns with the same inputs, and their outputs must agree. Each time is given as the median and the least of
its rounds. On a busy machine only the least means much.
"""

import json
import os
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, Page, sync_playwright

import sdmodels
from sdmodels.engine.portable import portable_kernel
from sdmodels.report.explore.bundle import bundled
from sdmodels.report.explore.page import _embedded_json, study_page
from sdmodels.study.answers import Answers
from sdmodels.study.coupling.history import HISTORY
from sdmodels.study.live.layout import LiveLayout

STUDY = Path(__file__).parents[1] / "scenarios" / "transformer.toml"
CHANGED_INPUT = "Lost Load Share"
ROUNDS = 15
OPENINGS = 5
RUNS = 10
HISTORIES = 96

LOAD = "async (text) => { window.kernel = await modules['engine/kernel.js'].loadKernel(JSON.parse(text)); }"
RUN = """(text) => {
    const runs = JSON.parse(text).map((values) => new Map(Object.entries(values)));
    const start = performance.now();
    const results = window.kernel.run(runs);
    return [performance.now() - start, JSON.stringify(results.map((run) => Array.from(run.outputs)))];
}"""
NOTE_FIRST_RESULTS = """new MutationObserver(() => {
    window.firstResults ??= document.documentElement.dataset.state === "ready" ? performance.now() : null;
}).observe(document, { subtree: true, attributeFilter: ["data-state"] });"""
# The time ends once the table has changed and the page has been laid out again.
CHANGE = """async (field, value) => {
    const cells = () => [...document.querySelectorAll("[data-output]")];
    const table = () => cells().map((cell) => cell.dataset.value).join();
    const before = table();
    const start = performance.now();
    field.value = value;
    field.dispatchEvent(new Event("input", { bubbles: true }));
    while (table() === before) {
        await new Promise(requestAnimationFrame);
    }
    document.body.getBoundingClientRect();
    return performance.now() - start;
}"""


def milliseconds(times: Sequence[float]) -> str:
    return f"{statistics.median(times):.3g} ms (least {min(times):.3g})"


def compare(page: Page, title: str, runs: list[dict[str, float]], native: Callable[[], object]) -> None:
    """Prints the time of one run in the page's kernel, and in the native engine."""
    browser_times = []
    native_times = []
    native()  # compiles it
    for _ in range(ROUNDS):
        elapsed, outputs = page.evaluate(RUN, json.dumps(runs))
        browser_times.append(elapsed / len(runs))
        start = time.perf_counter()
        expected = native()
        native_times.append(1000 * (time.perf_counter() - start) / len(runs))
        np.testing.assert_allclose(json.loads(outputs), expected, rtol=1e-9)
    ratio = min(browser_times) / min(native_times)
    print(f"{title}: ratio {ratio:.2f}")
    print(f"    browser {milliseconds(browser_times)}, native {milliseconds(native_times)}")


def time_engine(browser: Browser, answers: Answers) -> None:
    layout = LiveLayout(answers)
    case = answers.outcomes[-1].case
    outputs = list(layout.quantities.values())
    page = browser.new_page()
    page.add_script_tag(content=bundled("engine/kernel.js"))

    expected = layout.kernel_arguments(case, monte_carlo=False)
    variables = expected.engine.flat.variables
    keys = [key for key, variable in variables.items() if variable.shown and key not in expected.values]
    kernel = portable_kernel(expected.engine, expected.values, expected.inputs, keys, outputs)
    page.evaluate(LOAD, _embedded_json(kernel))
    compare(
        page,
        f"A run with {len(expected.inputs)} inputs that records {len(keys)} variables",
        [{}] * RUNS,
        lambda: [expected.engine.run(expected.values, keys, outputs).outputs for _ in range(RUNS)],
    )

    simulated = layout.kernel_arguments(case, monte_carlo=True)
    values = {**simulated.values, HISTORY: 0.0}
    kernel = portable_kernel(simulated.engine, values, [*simulated.inputs, HISTORY], [], outputs)
    page.evaluate(LOAD, _embedded_json(kernel))
    runs = [{HISTORY: float(number)} for number in range(HISTORIES)]
    table = np.array([list((values | run).values()) for run in runs])
    compare(page, "A history", runs, lambda: simulated.engine.run_many(list(values), table, outputs))
    page.close()


def time_page(browser: Browser, path: Path) -> None:
    openings = []
    for _ in range(OPENINGS):
        for context in browser.contexts:
            context.close()
        page = browser.new_page()
        page.add_init_script(NOTE_FIRST_RESULTS)
        page.goto(path.as_uri())
        page.wait_for_selector("html[data-state=ready]", state="attached")
        openings.append(page.evaluate("window.firstResults"))
    print(f"From opening to results: {milliseconds(openings)}")

    field = page.get_by_role("spinbutton", name=CHANGED_INPUT, exact=True)
    value = float(field.input_value())
    changes = [field.evaluate(CHANGE, value * (0.99 - step / 100)) for step in range(ROUNDS)]
    plans = page.evaluate("window.sdmodels.store.content.plans.length")
    print(f"From an input event to the updated table of {plans} plans: {milliseconds(changes)}")


def main() -> None:
    answers = sdmodels.load_study(STUDY).run()._answers
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        os.environ["SDMODELS_CACHE"] = folder
        path = Path(folder) / "explore.html"
        start = time.process_time()
        size = path.write_bytes(study_page(answers))
        seconds = time.process_time() - start
        print(f"The page has {size / 1e6:.2f} MB, and takes {seconds:.1f} CPU seconds to write")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        time_engine(browser, answers)
        time_page(browser, path)


if __name__ == "__main__":
    main()
