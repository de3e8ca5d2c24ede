"""Runs that are made ahead, on a spare thread, change nothing but the time that a study takes."""

import threading

import numpy as np
import pandas as pd
import pytest
from support import uniform, write_model

import sdmodels
from sdmodels import InputError
from sdmodels.engine.native import NativeEngine
from sdmodels.study import runner, runs_ahead


@pytest.fixture
def batches(monkeypatch):
    """The thread and the runs of each batch. Even a small model runs ahead."""
    monkeypatch.setattr(runner, "_MIN_WORK_TO_RUN_AHEAD", 0)
    run_many = NativeEngine.run_many
    made = []

    def recorded(engine, inputs, table, *arguments):
        made.append((threading.current_thread(), len(table)))
        return run_many(engine, inputs, table, *arguments)

    monkeypatch.setattr(NativeEngine, "run_many", recorded)
    return made


def study(folder, lowest=1, **sections):
    model = write_model(
        folder, "A = 1", "B = 1", "Care = 0", "Cost = INTEG(SQRT(A) / (1 + Care) + B * Care, 0)"
    )
    return sdmodels.Study(
        model,
        {"Cost": "final"},
        scenarios={"wait": {}, "care": {"set": {"Care": 1}}, "known": {"set": {"B": 0.2}}},
        uncertainty={"A": uniform(lowest, 2), "B": uniform(0, 1)},
        sensitivity={"samples": 64},
        monte_carlo={"runs": 100},
        **sections,
    )


def spare_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("runs ahead")]


OPTIMISE = {"scenarios": ["wait"], "minimise": "Cost", "vary": {"Care": {"min": 0, "max": 1}}}


@pytest.mark.parametrize("sections", [{}, {"optimise": OPTIMISE}], ids=["scenarios", "best plan"])
def test_one_worker_uses_one_thread_and_two_make_the_same_runs_with_the_same_results(
    tmp_path, batches, sections
):
    alone = study(tmp_path, **sections).run(workers=1)
    assert {thread for thread, _ in batches} == {threading.current_thread()}
    sizes = sorted(runs for _, runs in batches)
    batches.clear()

    ahead = study(tmp_path, **sections).run(workers=2)
    assert sorted(runs for _, runs in batches) == sizes
    assert not spare_threads()
    assert ahead.notes == alone.notes
    for name in ("sensitivity", "decision", "monte_carlo", "fans"):
        pd.testing.assert_frame_equal(getattr(ahead, name), getattr(alone, name), check_exact=True)


def test_an_input_that_a_scenario_holds_takes_no_runs(tmp_path, batches):
    """A base sample has k + 2 runs, and 128 more test for round-off."""
    study(tmp_path).run(workers=1, only="known")
    assert batches[0][1] == 64 * (1 + 2) + 128


def test_the_first_error_is_that_of_the_first_stage(tmp_path, batches):
    """Monte Carlo starts first, and fails too."""
    with pytest.raises(InputError, match='a sample of the sensitivity analysis in scenario "wait"'):
        study(tmp_path, lowest=-1).run(workers=2)
    assert not spare_threads()


def test_an_interrupt_ends_the_spare_thread(tmp_path, batches):
    def interrupt(task, done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(tmp_path).run(workers=2, progress=interrupt)
    assert not spare_threads()


class StalledEngine:
    """On one thread, it ends so many of ten runs, and no more until it is released."""

    def __init__(self, runs_ended):
        self.runs_ended = runs_ended
        self.has_started = threading.Event()
        self.is_released = threading.Event()

    def run_many(self, inputs, table, outputs, threads, progress, forks):
        if threads == 1:
            progress(self.runs_ended)
            self.has_started.set()
            while not self.is_released.wait(0.01):
                progress(0)
        else:
            progress(len(table))
        return np.full((len(table), 1), threads)


@pytest.mark.parametrize(("runs_ended", "threads_in_the_end"), [(8, 1), (2, 2)])
def test_a_long_batch_shows_its_progress_and_gets_all_threads_if_that_is_quicker(
    monkeypatch, runs_ended, threads_in_the_end
):
    monkeypatch.setattr(runs_ahead, "_IDLE_SECONDS", 0)
    engine = StalledEngine(runs_ended)
    batch = runs_ahead.RunBatch(engine=engine, inputs=["a"], table=np.zeros((10, 1)), outputs=[])
    reported = []

    def advance(runs):
        reported.append(runs)
        if threads_in_the_end == 1:
            engine.is_released.set()

    ahead = runs_ahead.RunsAhead(threads=2)
    try:
        ahead.add(batch)
        assert engine.has_started.wait(timeout=60)
        results = ahead.take(batch, advance)
    finally:
        ahead.stop()
    assert reported == [runs_ended, 10 - runs_ended]
    assert (results == threads_in_the_end).all()
