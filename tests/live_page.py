"""Writes live pages, and reads and drives them by the contract in docs/explore.md."""

import sdmodels
from sdmodels.report.explore import page as explore


def model_page(folder, model, **files):
    path = folder / "model.html"
    sdmodels.load_model(model, **files).explore(path)
    return path


def study_page(folder, results):
    """The page alone, without the time that the report takes. `results` may be a study, which is then run."""
    if isinstance(results, sdmodels.Study):
        results = results.run()
    path = folder / "explore.html"
    path.write_bytes(explore.study_page(results._answers))
    return path


def cells(page):
    """The value of each cell of the results table, by scenario and output. None if it has none."""
    attributes = page.locator("[data-scenario][data-output]").evaluate_all(
        "cells => cells.map(({ dataset }) => [dataset.scenario, dataset.output, dataset.value])"
    )
    return {
        (scenario, output): None if text is None else float(text) for scenario, output, text in attributes
    }


def field(page, name):
    """The number field of an input. One that is not in sight is searched for."""
    number_field = page.get_by_role("spinbutton", name=name, exact=True)
    if not number_field.count():
        page.locator("#controls input[type=search]").fill(name)
    return number_field


def enter(page, name, value):
    field(page, name).fill(str(value))


def wait_for_workers(page):
    page.wait_for_function("window.sdmodels.store.state.activity === ''", timeout=600_000, polling=100)
