"""Reads what a live page's workers have found, and compares it with the results of the native engine."""

from dataclasses import replace

import numpy as np
from live_page import wait_for_workers
from pytest import approx

from sdmodels.study.analyses.decision.result import DecisionResult
from sdmodels.study.live import of_study
from sdmodels.study.live.sampling import sampling_data

AGREEMENT = 1e-9
# A standard error is a difference of large numbers, so it also has the round-off of the mean itself.
ROUND_OFF = 1e-12

_READ_RESULTS = """() => {
  const { content, state } = window.sdmodels.store;
  const byQuantity = (values) =>
    Object.fromEntries(content.quantities.map(({ name }, at) => [name, values[at]]));
  const byKey = (read) => Object.fromEntries(state.plotted.map((key) => [key, read(key)]));
  const plain = (fields) => fields && Object.fromEntries(
    Object.entries(fields).map(([name, field]) => [name, field.length ? Array.from(field) : field]));
  return Object.fromEntries(state.results.map((result, at) => [result.plan.name, {
    failure: result.failure,
    chance: result.chanceFirst,
    estimates: byQuantity(result.estimates),
    spreads: byQuantity(result.spreads),
    curves: byKey((key) => plain(result.curve(key))),
    unchanged_curves: byKey((key) => plain(state.unchanged[at].curve(key))),
    bands: byKey((key) => plain(result.band(key))),
  }]));
}"""


def withhold_study_means(monkeypatch):
    """Pages then lack the study's own means and curves, so that their workers have to find them again."""

    def without_means(*arguments):
        data = sampling_data(*arguments)
        if data is None:
            return None
        histories = data.histories and replace(data.histories, study_means=[])
        return replace(data, histories=histories)

    monkeypatch.setattr(of_study, "sampling_data", without_means)


def change(page, values):
    """Replaces the page's changes with these values, by the names of the inputs."""
    page.evaluate(
        """(values) => {
          const { store } = window.sdmodels;
          const keyOf = (name) => store.content.inputs.find((input) => input.name === name).key;
          store.setChanges(new Map(Object.entries(values).map(([name, value]) => [keyOf(name), value])));
        }""",
        values,
    )


def plot(page, keys):
    page.evaluate("keys => window.sdmodels.store.setPlotted(keys)", keys)


def current_results(page):
    return page.evaluate(_READ_RESULTS)


def final_results(page):
    wait_for_workers(page)
    return current_results(page)


def final_estimates(page):
    """As `final_results`, but it does not wait for the draws."""
    page.wait_for_function(
        """() => window.sdmodels.store.state.results.every(
          ({ failure, estimates }) => failure || estimates.every((estimate) => estimate?.isFinal))""",
        timeout=600_000,
        polling=200,
    )
    return current_results(page)


def notes(page):
    return " ".join(page.evaluate("window.sdmodels.store.state.samplingNotes"))


def assert_same_estimates(on_page, results):
    for outcome in results._answers.outcomes:
        plan = on_page[outcome.case.name]
        assert plan["failure"] is None
        for name, value in (outcome.cost_parts | outcome.outputs).items():
            if name in plan["estimates"]:  # a part that is an output too goes by the output's name
                assert plan["estimates"][name]["value"] == approx(value, rel=AGREEMENT), name
        for name, error in outcome.std_errors.items():
            estimate = plan["estimates"][name]
            assert estimate["isFinal"]
            assert estimate["stdError"] == approx(
                error, rel=AGREEMENT, abs=ROUND_OFF * abs(estimate["value"])
            )


def assert_same_curves(on_page, results, field="curves"):
    answers = results._answers
    for outcome in answers.outcomes:
        for key, curve in on_page[outcome.case.name][field].items():
            name = answers.plan.flat.variables[key].name
            native = outcome.series[name].to_numpy()
            assert curve["isMean"] == (name in answers.modes.series)
            assert curve["values"] == approx(native, abs=AGREEMENT * np.abs(native).max()), name


def assert_same_draws(on_page, results):
    """The means over the draws, and the chances of the report's decision analysis."""
    answers = results._answers
    sample = answers.run.uncertainty_sample
    decision = answers.result(DecisionResult)
    chances = decision.among_candidates.chance_cheapest if decision and decision.among_candidates else {}
    assert {name: plan["chance"] for name, plan in on_page.items() if plan["chance"] is not None} == approx(
        chances
    )
    uncertain_keys = {key for uncertain in answers.plan.uncertain for key in uncertain.keys}
    for outcome in answers.outcomes:
        name = outcome.case.name
        plan = on_page[name]
        is_certain = uncertain_keys <= outcome.case.held
        for column, output in enumerate(answers.plan.outputs):
            if is_certain or (output in answers.modes.simulated and not sample.histories):
                assert plan["spreads"][output] is None
            else:
                assert plan["spreads"][output]["mean"] == approx(sample.mean(name, column), rel=AGREEMENT)
