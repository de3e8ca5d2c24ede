"""For each example and mode, the page's workers find what the native engine does. These take minutes."""

import pytest
from live_page import study_page
from live_sampling import (
    assert_same_curves,
    assert_same_draws,
    assert_same_estimates,
    change,
    final_estimates,
    final_results,
    plot,
    withhold_study_means,
)
from support import ROOT

import sdmodels
from sdmodels.study.mode.series import simulated_series

pytestmark = pytest.mark.browser

# Each change reaches the histories, and leaves the study's choice of modes and of histories as it was.
CHANGES = {
    "pump": {"bearing.life.scale": 19},
    "bearing": {"Repair Cost": 1100},
    "maintenance": {"FINAL TIME": 60},
    "transformer": {"windings.life.scale": 72},
    "fleet": {"windings.life.scale": 74},
    "population": {"Waiting Price": 900e3},
    "population_history": {"Yearly Budget": 9e6},
}
LARGE = ("transformer", "fleet", "population", "population_history")  # which get only 1,024 histories here
# In Monte Carlo mode, the larger examples would need some hundred thousand histories for their draws.
DRAWN = {(name, "auto") for name in ("pump", "bearing", "maintenance", "transformer", "population_history")}
DRAWN.add(("bearing", "monte-carlo"))


def example(name, mode):
    """The example with the least analysis that keeps its inputs uncertain. Only the pump is optimised."""
    study = sdmodels.load_study(ROOT / "scenarios" / f"{name}.toml")
    shrunk = {"sensitivity": None, "optimise": None, "fleet": None, "monte_carlo": None}
    if (name, mode) in DRAWN:
        shrunk["sensitivity"] = {"method": "morris", "samples": 4}
    if name == "pump":
        del shrunk["optimise"]
    return study.with_sections(mode=mode, **shrunk)


@pytest.mark.parametrize("mode", ["auto", "monte-carlo"])
@pytest.mark.parametrize("name", CHANGES)
def test_the_workers_repeat_the_study_and_follow_a_change(tmp_path, open_page, monkeypatch, name, mode):
    withhold_study_means(monkeypatch)
    if name in LARGE:
        monkeypatch.setattr("sdmodels.study.mode.choice.ModeChoice._affordable", lambda *_: 1024)
        monkeypatch.setattr("sdmodels.study.mode.series._MAX_HISTORIES", 256)
    study = example(name, mode)
    results = study.run()
    page = open_page(study_page(tmp_path, results))
    series = simulated_series(results._answers.run.mode_choice)
    plot(page, series[:: len(series) // 8 + 1])
    on_page = final_results(page)
    assert_same_estimates(on_page, results)
    assert_same_curves(on_page, results)
    if (name, mode) in DRAWN:
        assert_same_draws(on_page, results)

    plot(page, [])
    change(page, CHANGES[name])
    on_page = final_estimates(page)
    page.close()
    changed = study.with_sections(optimise=None).run(CHANGES[name])
    assert changed._answers.modes.simulated == results._answers.modes.simulated
    assert changed._answers.modes.histories == results._answers.modes.histories
    assert_same_estimates(on_page, changed)
