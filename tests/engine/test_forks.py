"""Plans that share their first steps, against closed forms and against runs that share nothing."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import uniform, write_model

import sdmodels
from sdmodels.engine import forks, kernel, tiers
from sdmodels.engine.forks import Checkpoints, Forks
from sdmodels.engine.native import FailedRuns, NativeEngine
from sdmodels.errors import Problems
from sdmodels.model.load import load_flat

STEPS = 200
INPUTS = ("growth", "gift", "year", "rent", "start")
USUAL = {"gift": 0.0, "year": 100.0, "rent": 0.0, "start": 1.0}
CONSTANTS = ("growth = 0", *(f"{name} = {value}" for name, value in USUAL.items()))
# The rent reaches no stock that a draw reaches, so only a state that all runs have in common holds it.
SAVINGS = (
    "money = INTEG(growth * money + IF THEN ELSE(Time = year, gift, 0), start)",
    "rent paid = INTEG(rent, 0)",
    "result = money - rent paid",
)
GROWTH = np.random.default_rng(1).uniform(0.001, 0.01, 37)


@pytest.fixture(scope="module", autouse=True)
def every_batch_may_share():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(forks, "_MIN_RUNS", 0)
        patch.setattr(forks, "_MIN_WORK", 0)
        yield


@pytest.fixture
def starts(monkeypatch):
    """For each batch, the step from which it ran to its end."""
    steps = []
    batch = kernel.Kernel.batch

    def noting(self, inputs, workers=1, progress=None, start=None):
        steps.append(start.steps if start else 0)
        return batch(self, inputs, workers, progress, start)

    monkeypatch.setattr(kernel.Kernel, "batch", noting)
    return steps


def engine_of(folder, *equations, end=STEPS, **clock):
    path = write_model(folder, *CONSTANTS, *equations, end=end, **clock)
    return NativeEngine(load_flat(path, (), (), Problems()), Problems())


def forks_of(*plans):
    return Forks([USUAL | plan for plan in plans], Checkpoints())


def results(engine, plan, shared, growth=GROWTH, reduction="final", workers=1):
    table = np.column_stack([growth, *(np.full(len(growth), (USUAL | plan)[key]) for key in INPUTS[1:])])
    return engine.run_many(INPUTS, table, [("result", reduction)], workers, forks=shared)[:, 0]


def savings(plan, growth=GROWTH, steps=STEPS):
    """The gift earns interest from the step after that in which it is given."""
    values = USUAL | plan
    gift = values["gift"] * (1 + growth) ** (steps - values["year"] - 1)
    return values["start"] * (1 + growth) ** steps + gift - values["rent"] * steps


@pytest.mark.parametrize("small_graph", [10**9, 0], ids=["straight-line", "table-driven"])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_plan_starts_where_it_parts_from_an_earlier_one(
    tmp_path, monkeypatch, starts, small_graph, workers
):
    monkeypatch.setattr(tiers, "SMALL_GRAPH", small_graph)
    engine = engine_of(tmp_path, *SAVINGS)
    plans = [{}, {"gift": 5}, {"gift": 5, "year": 150}, {"gift": 5, "year": 40}, {"start": 2}, {"rent": 0.1}]
    shared = forks_of(*plans)
    for plan in plans:
        np.testing.assert_allclose(results(engine, plan, shared, workers=workers), savings(plan), rtol=1e-12)
    assert starts == [150, 100, 150, 40, 0, 0]


def test_a_checkpoint_serves_both_forms_of_a_kernel(tmp_path, monkeypatch, starts):
    monkeypatch.setattr(tiers, "SMALL_GRAPH", 0)
    monkeypatch.setattr(tiers, "_NEGLIGIBLE_SHARE", -1)
    monkeypatch.setattr(tiers, "_WRITING_COST", np.inf)
    engine = engine_of(tmp_path, *SAVINGS)
    shared = forks_of({}, {"gift": 5})
    results(engine, {}, shared)

    monkeypatch.setattr(tiers, "_WRITING_COST", -1)
    monkeypatch.setattr(tiers, "_COMPILING_COST", -1)
    np.testing.assert_allclose(results(engine, {"gift": 5}, shared), savings({"gift": 5}), rtol=1e-12)
    assert starts == [100, 100]


def test_progress_counts_the_steps_before_a_fork_and_adds_up_to_the_runs(tmp_path):
    engine = engine_of(tmp_path, *SAVINGS)
    shared = forks_of({}, {"gift": 5, "year": 150})
    reported = []
    table = np.column_stack([GROWTH, np.tile(list(USUAL.values()), (len(GROWTH), 1))])
    engine.run_many(INPUTS, table, [("result", "final")], 1, reported.append, shared)
    assert reported == [27, 10]  # three quarters of the 37 runs, and the rest


def test_other_draws_share_nothing(tmp_path):
    engine = engine_of(tmp_path, *SAVINGS)
    plan = {"gift": 5}
    shared = forks_of({}, plan)
    results(engine, {}, shared)
    for growth in (GROWTH[::-1], GROWTH[:20], np.append(GROWTH[:-1], 0.02), np.full(37, 0.01), np.zeros(37)):
        np.testing.assert_allclose(results(engine, plan, shared, growth), savings(plan, growth), rtol=1e-12)


def test_a_long_run_forks_at_most_a_few_steps_early(tmp_path, starts):
    engine = engine_of(tmp_path, *SAVINGS, end=5000)
    plan = {"gift": 5, "year": 2503}
    shared = forks_of({}, plan)
    results(engine, {}, shared)
    np.testing.assert_allclose(results(engine, plan, shared), savings(plan, steps=5000), rtol=1e-11)
    assert starts == [2500, 2500]


def test_a_fault_before_the_fork_fails_the_later_plan_too(tmp_path, starts):
    engine = engine_of(tmp_path, *SAVINGS[:2], "result = MIN(9, 1 / (Time - 1000 * growth)) + money")
    growth = np.array([0.0105, 0.02, 0.0305])
    shared = forks_of({}, {"gift": 5})
    for plan in ({}, {"gift": 5}):
        with pytest.raises(FailedRuns, match=r"at time 20, .* divides by zero") as failed:
            results(engine, plan, shared, growth)
        assert failed.value.rows == [1]
    assert starts.count(100) == 2


def test_checkpoints_that_do_not_fit_are_dropped(tmp_path, monkeypatch, starts):
    monkeypatch.setattr(forks, "_MAX_STORED_VALUES", 10)
    engine = engine_of(tmp_path, *SAVINGS)
    shared = forks_of({}, {"gift": 5})
    for plan in ({}, {"gift": 5}):
        np.testing.assert_allclose(results(engine, plan, shared), savings(plan), rtol=1e-12)
    assert starts == [0, 0]


MODELS = {
    "smoothed": ("result = INTEG(SMOOTH3(STEP(gift, year), 9) + growth * result ^ 0.9 - rent, start)",),
    "delayed": ("late = DELAY FIXED(STEP(gift, year) + growth, 30, rent)", "result = INTEG(late, start)"),
    "sampled": ("kept = SAMPLE IF TRUE(Time = year, gift, start)", "result = INTEG(growth * kept, rent)"),
    "at the end": ("base = INTEG(growth, start)", "result = base * (rent + STEP(gift, year))"),
    "noisy": ("result = INTEG(RANDOM UNIFORM(0, growth + STEP(gift, year), 3) - rent, start)",),
}
PLANS = st.fixed_dictionaries(
    {
        "gift": st.sampled_from([0.0, 0.0, 1.0, 2.0]),
        "year": st.sampled_from([0.0, 30.0, 31.0, 120.0, 199.0, 200.0]),
        "rent": st.sampled_from([0.0, 0.0, 0.0, 0.001]),
        "start": st.sampled_from([1.0, 1.0, 1.0, 2.0]),
    }
)


@pytest.fixture(scope="module", params=[(name, method) for name in MODELS for method in ("euler", "rk4")])
def engine(request, tmp_path_factory):
    name, method = request.param
    return engine_of(tmp_path_factory.mktemp("forks"), *MODELS[name], method=method)


@given(plans=st.lists(PLANS, min_size=2, max_size=4))
def test_sharing_changes_no_bit(engine, plans):
    shared = forks_of(*plans)
    for plan in plans:
        alone = results(engine, plan, None, reduction="mean")
        assert results(engine, plan, shared, reduction="mean").tolist() == alone.tolist()


def test_a_study_with_histories_has_the_same_tables_with_and_without_sharing(tmp_path, monkeypatch, starts):
    model = write_model(
        tmp_path,
        "Care = 0",
        "Price = 1",
        "Wear = 1 / (1 + STEP(Care, 6))",
        "Breakdowns = 0",
        "Cost = INTEG(Price * Breakdowns + STEP(Care, 6), 0)",
        end=12,
        step=0.125,
    )
    life = {"distribution": "weibull", "shape": 2.2, "scale": 5}
    failures = {"any": {"share": 1, "drives": "Breakdowns", "renews": True}}

    def tables():
        study = sdmodels.Study(
            model,
            {"Cost": "final"},
            components={"pump": {"life": life, "wear": "Wear", "failures": failures}},
            scenarios={"wait": {}, "care": {"set": {"Care": 1}}},
            uncertainty={"Price": uniform(1, 2), "pump.life.scale": uniform(4, 6)},
            sensitivity={"samples": 64},
            monte_carlo={"runs": 200},
        )
        done = study.run(workers=1)
        return [done.sensitivity.to_csv(), done.monte_carlo.to_csv(), done.decision.to_csv()]

    shared = tables()
    assert starts.count(48) >= 6
    monkeypatch.setattr(forks, "_MIN_WORK", np.inf)
    assert tables() == shared
