"""The live page against the native engine, for our own cases and for every model of the SDXorg suite."""

import csv
import json
import shlex

import live_page
import numpy as np
import pytest
from support import ROOT

import sdmodels

pytestmark = [pytest.mark.browser, pytest.mark.filterwarnings("ignore")]

CASES = ROOT / "tests" / "cases"
TOLERANCE = 1e-9
# A difference of two nearly equal values has their round-off, which is this share of the variable's size.
ROUND_OFF = 1e-13
CHANGE = 1.07  # the factor by which a constant is changed
CLOCK = {"initial time", "final time", "time step", "saveper"}

READ_RUN = """() => {
    const { content, state } = window.sdmodels.store;
    const [result] = state.results;
    const curves = content.variables
        .map(({ key, name }) => [name, result.curve(key)])
        .filter(([, curve]) => curve);
    return JSON.stringify({
        failure: result.failure,
        times: Array.from(curves[0]?.[1].times ?? []),
        series: curves.map(([name, curve]) => [name, Array.from(curve.values)]),
    });
}"""


def assert_close(ours, native, size, name):
    np.testing.assert_allclose(ours, native, rtol=TOLERANCE, atol=ROUND_OFF * size, err_msg=name)


def assert_page_agrees(page, model, overrides):
    """Compares the table's cells and every curve. A run that fails must fail in the same words."""
    shown = json.loads(page.evaluate(READ_RUN))
    try:
        native = model.run(overrides)
    except sdmodels.InputError as error:
        assert shown["failure"].endswith(error.problems[0].text)
        assert not any(live_page.cells(page).values())
        return
    assert shown["failure"] is None
    assert shown["times"] == native.index.tolist()
    sizes = native.abs().max().fillna(0)
    series = dict(shown["series"])
    assert series.keys() >= set(native.columns)
    for name in native:
        assert_close(np.array(series[name], dtype=float), native[name], sizes[name], name)

    cells = live_page.cells(page)
    stocks = [variable.name for variable in model._flat.variables.values() if variable.is_stock]
    assert cells.keys() == {("base", name) for name in stocks}
    for name in stocks:
        assert_close(np.array(cells["base", name], dtype=float), native[name].iloc[-1], sizes[name], name)


def check_model(open_page, path, model, overrides):
    """Opens the page, and then types a new value for one constant, and sets all of them."""
    model.explore(path, overrides)
    page = open_page(path)
    assert_page_agrees(page, model, overrides)

    inputs = page.evaluate("window.sdmodels.store.content.inputs")
    free = [entry for entry in inputs if not entry["lockedBecause"] and entry["key"] not in CLOCK]
    changed = {entry["name"]: entry["value"] * CHANGE or 1 for entry in free}
    if free:
        name = free[0]["name"]
        live_page.enter(page, name, changed[name])
        page.wait_for_function("() => window.sdmodels.store.state.changes.size")
        assert_page_agrees(page, model, overrides | {name: changed[name]})
        changes = [[entry["key"], changed[entry["name"]]] for entry in free]
        page.evaluate("changes => window.sdmodels.store.setChanges(new Map(changes))", changes)
        assert_page_agrees(page, model, overrides | changed)
    page.context.close()


def cases():
    with (CASES / "expected.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if not row["refusal_names"]]
    return sorted({(row["model"], row["flags"]) for row in rows})


@pytest.mark.parametrize(("name", "flags"), cases())
def test_the_page_of_a_case_gives_the_native_engines_numbers(name, flags, tmp_path, open_page):
    files = {}
    overrides = {}
    words = shlex.split(flags)
    for flag, argument in zip(words[::2], words[1::2], strict=True):
        if flag == "--set":
            variable, _, value = argument.partition("=")
            overrides[variable] = float(value)
        else:
            files[flag.removeprefix("--")] = CASES / argument
    model = sdmodels.load_model(CASES / f"{name}.mdl", **files)
    check_model(open_page, tmp_path / "page.html", model, overrides)


def test_the_pages_of_the_sdxorg_suite_give_the_native_engines_numbers(test_models, tmp_path, open_page):
    accepted = 0
    misses = {}
    for path in sorted(test_models.rglob("*.[mM][dD][lL]")):
        name = path.relative_to(test_models).as_posix()
        beside = [*path.parent.glob("data.tab"), *path.parent.glob("*data*.dat")]
        try:
            model = sdmodels.load_model(path, data=[file for file in beside if file.stem != path.stem])
            model.run()
        except sdmodels.InputError as error:
            print(f"{name} does not run natively: {error.problems[0].text}")
            continue
        try:
            check_model(open_page, tmp_path / "page.html", model, {})
            accepted += 1
        except Exception as error:
            misses[name] = repr(error)
            print(name, misses[name][:700])
    print(f"{accepted} models agree")
    assert not misses
    assert accepted >= 140
