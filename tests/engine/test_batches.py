"""A run's result depends on its inputs alone."""

import platform
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import write_model

import sdmodels
from sdmodels.engine import jit

EQUATIONS = (
    "rate = 0.1",
    "lag = 2",
    "base = 2",
    "stock = INTEG(-rate * stock, 100)",
    "late = DELAY FIXED(stock, lag, 0)",
    "power = IF THEN ELSE(base < 0, base ^ 3, base ^ rate) + LN(stock) * EXP(-rate * Time)",
    "noise = INTEG(RANDOM NORMAL(-9, 9, 0, 1, 7), 0)",
    "curve = WITH LOOKUP(stock, (" + ",".join(f"({x},{x * x})" for x in range(0, 104, 2)) + "))",
    "whole = INTEGER(stock) + MODULO(stock, 7)",
)
x86 = pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="needs an x86-64 processor")


@pytest.fixture
def path(tmp_path):
    return write_model(tmp_path, *EQUATIONS, end=20, step=0.125)


def sample(runs):
    random = np.random.default_rng(3)
    return pd.DataFrame(
        {
            "rate": random.uniform(0, 0.3, runs),
            "lag": random.integers(1, 120, runs) / 8,
            "base": random.choice([-2, 0, 1e-310, 0.3, 5], runs),
            "FINAL TIME": random.integers(0, 25, runs),
        }
    )


def expected(table):
    """Euler's recurrence in closed form."""
    steps = table["FINAL TIME"] * 8
    rate = table["rate"]
    base = table["base"]
    factor = 1 - rate / 8
    stock = 100 * factor**steps
    return pd.DataFrame(
        {
            "stock": stock,
            "late": np.where(steps >= table["lag"] * 8, 100 * factor ** (steps - table["lag"] * 8), 0),
            "power": np.where(base < 0, base**3, abs(base) ** rate)
            + np.log(stock) * np.exp(-rate * steps / 8),
            "curve": np.interp(stock, np.arange(0, 104, 2), np.arange(0, 104, 2) ** 2),
            "whole": np.trunc(stock) + stock % 7,
        }
    )


def check(path):
    table = sample(100)
    model = sdmodels.load_model(path)
    right = expected(table)
    np.testing.assert_allclose(model.run_many(table, list(right)), right, rtol=1e-11)
    np.testing.assert_allclose(model.run(table.iloc[0]).iloc[-1][list(right)], right.iloc[0], rtol=1e-11)


def test_runs_of_different_lengths_and_delays_share_a_batch(path):
    check(path)


def test_threads_and_the_place_in_the_batch_change_no_bit(path):
    model = sdmodels.load_model(path)
    table = sample(1003)
    results = model.run_many(table)
    for workers in (2, 5):
        pd.testing.assert_frame_equal(model.run_many(table, workers=workers), results, check_exact=True)
    for part in (table.sample(frac=1, random_state=1), table[5:6], table[7:30]):
        pd.testing.assert_frame_equal(model.run_many(part), results.loc[part.index], check_exact=True)
    for row in range(20):
        assert model.run(table.iloc[row]).iloc[-1].tolist() == results.iloc[row].tolist()


@x86
@pytest.mark.parametrize("cpu", ["x86-64", "x86-64-v2", "x86-64-v3"])
def test_with_avx_512_and_avx2_turned_off(path, cpu, monkeypatch):
    if cpu.endswith("v3") and "+avx2" not in jit.processor().features:
        pytest.skip("this processor has no AVX2")
    monkeypatch.setenv("SDMODELS_CPU", cpu)
    assert jit.processor().name == cpu
    check(path)


@pytest.mark.parametrize("doubles", [2, 4, 8])
def test_the_layout_for_each_size_of_register(path, doubles, monkeypatch):
    pretended = replace(jit.processor(), doubles=doubles)
    monkeypatch.setattr(jit, "processor", lambda: pretended)
    check(path)


def test_an_unknown_processor_is_refused(path, monkeypatch):
    monkeypatch.setenv("SDMODELS_CPU", "z80")
    with pytest.raises(sdmodels.InputError, match="SDMODELS_CPU"):
        sdmodels.load_model(path).run()


def test_reductions_see_every_step_whatever_is_saved(tmp_path):
    model = sdmodels.load_model(
        write_model(tmp_path, "k = 1", "y = k * (Time - 1)", "z = PULSE(1.5, 0)", step=0.5, save=2)
    )
    for how, y, z in (("final", 9, 0), ("min", -3, 0), ("max", 9, 1), ("mean", 3 * 0.75, 1 / 8)):
        assert model.run_many({"k": [3]}, {"y": how, "z": how}).iloc[0].tolist() == approx([y, z])


def test_the_order_of_a_delay_can_differ_from_run_to_run(tmp_path):
    model = sdmodels.load_model(write_model(tmp_path, "n = 1", "y = SMOOTH N(1, 4, 0, n)", end=2))
    # After two steps: 1 - (3/4)², then (1/2)², then nothing yet.
    assert model.run_many({"n": [2, 1, 3, 1]}, "y")["y"].tolist() == approx([0.25, 0.4375, 0, 0.4375])


def test_a_model_of_many_chunks_and_a_long_chain(tmp_path):
    chain = [f"x{i} = x{i - 1} * k + 1" for i in range(1, 3001)]
    model = sdmodels.load_model(write_model(tmp_path, "k = 1", "x0 = Time", *chain))
    assert model.run_many({"k": [1, 0.5]}, "x3000")["x3000"].tolist() == approx([3004, 2])
