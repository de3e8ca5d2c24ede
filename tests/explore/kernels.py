"""Runs the live page's engine in a blank page, without the rest of the script."""

import json

import numpy as np

import sdmodels
from sdmodels.engine.portable import portable_kernel
from sdmodels.report.explore.bundle import bundled
from sdmodels.report.explore.page import _embedded_json

_RUN = """async ([text, runs]) => {
    const data = JSON.parse(text);
    const kernel = await modules["engine/kernel.js"].loadKernel(data);
    const values = runs.map((run) => new Map(Object.entries(run)));
    const results = kernel.run(values);
    const reasons = results.map((run, row) => (run.failed ? kernel.explain(values[row]) : null));
    return JSON.stringify(results.map((run, row) => ({
        failure: reasons[row],
        outputs: Array.from(run.outputs),
        warnings: run.warnings,
        times: Array.from(run.times),
        series: data.series.map((key) => Array.from(run.series(key) ?? [])),
    })));
}"""


def engine_page(browser):
    page = browser.new_page()
    page.add_script_tag(content=bundled("engine/kernel.js"))
    return page


def engine_of(path):
    return sdmodels.load_model(path)._native


def run_in_page(page, engine, runs, keys=(), outputs=(), every_step=False):
    """The results of each run, as plain data. The inputs are all the keys that the runs set."""
    inputs = sorted({key for run in runs for key in run})
    values = {key: engine.flat.variables[key].constant or 0 for key in inputs}
    return run_kernel(page, portable_kernel(engine, values, inputs, keys, outputs, every_step), runs)


def run_kernel(page, kernel, runs):
    results = json.loads(page.evaluate(_RUN, [_embedded_json(kernel), runs]))
    for result in results:
        result["outputs"] = np.array(result["outputs"], dtype=float)
        result["series"] = np.array(result["series"], dtype=float).T
    return results
