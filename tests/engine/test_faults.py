"""A run that leaves the real numbers names the first variable to do so, and the time."""

import pytest
from pytest import approx
from support import simulate, write_model

import sdmodels
from sdmodels import InputError


@pytest.mark.parametrize(
    ("expression", "time", "cause"),
    [
        ("1 / (2 - Time)", 2, "divides by zero"),
        ("0 / (2 - Time)", 2, "divides by zero"),
        ("LN(3 - Time)", 3, "logarithm"),
        ("SQRT(2 - Time)", 3, "square root"),
        ("(1 - Time) ^ 0.5", 2, "power"),
        ("EXP(300 * Time)", 3, "overflows"),
        ("1e308 * Time", 2, "grows beyond"),
        ("ARCSIN(Time / 2)", 3, "domain"),
        ("MIN(1, 1 / (2 - Time))", 2, "divides by zero"),
        ("MAX(SQRT(2 - Time), 0)", 3, "square root"),
        ("IF THEN ELSE(LN(3 - Time) > 0, 1, 2)", 3, "logarithm"),
        ("SMOOTH(Time, 2 - Time)", 2, "divides by zero"),
        ("INTEG(0, 1 / Time)", 0, "divides by zero"),
        ("1 / 0", 0, "divides by zero"),
    ],
)
def test_the_first_variable_and_time_are_named(tmp_path, expression, time, cause):
    equations = (
        "after = INTEG(MIN(culprit, 1), 0)",
        f"culprit = {expression}",
        "later = 1 / (4 - Time)",
        "k = 1",
    )
    model = sdmodels.load_model(write_model(tmp_path, *equations))
    for call in (model.run, lambda: model.run_many({"k": [1]}, "after")):
        with pytest.raises(InputError, match=rf'line 3: at time {time}, "culprit" .*{cause}'):
            call()


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        ("IF THEN ELSE(Time = 0, 7, 4 / Time)", [7, 4, 2]),
        ("IF THEN ELSE(Time > 1, SQRT(Time - 2), IF THEN ELSE(Time > 0, LN(Time), 5))", [5, 0, 0]),
        ("ZIDZ(4, Time) + XIDZ(4, Time, 1)", [1, 8, 4]),
        ("IF THEN ELSE(Time > 0 :AND: 2 / Time > 1, 1, 0)", [0, 1, 0]),
        ("IF THEN ELSE(1, 3, 1 / 0)", [3, 3, 3]),
        ("1 / (1 + EXP(1000 * Time))", [0.5, 0, 0]),
    ],
)
def test_a_branch_that_is_not_taken_raises_nothing(tmp_path, expression, values):
    model = sdmodels.load_model(write_model(tmp_path, f"y = {expression}", end=2))
    assert model.run()["y"].tolist() == approx(values)
    assert model.run_many({"FINAL TIME": [0, 1, 2]}, "y")["y"].tolist() == approx(values)


def test_the_step_after_the_last_cannot_fail(tmp_path):
    assert simulate(tmp_path, "y = INTEG(1 / (2 - Time), 0)", end=2)["y"].tolist() == [0, 0.5, 1.5]


def test_a_failed_run_of_a_batch_is_reported_with_its_inputs(tmp_path):
    model = sdmodels.load_model(write_model(tmp_path, "k = 9", "y = INTEG(SQRT(k - Time), 0)"))
    with pytest.raises(InputError, match=r'time 3, "y".* 2 of 42 runs failed; this is row 40, with k = 2.5'):
        model.run_many({"k": [9] * 40 + [2.5, 1]}, "y")


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [({"TIME STEP": 0}, "above zero"), ({"FINAL TIME": -1}, "before"), ({"TIME STEP": 1e-9}, "steps")],
)
def test_a_clock_that_cannot_run_is_refused(tmp_path, setting, complaint):
    model = sdmodels.load_model(write_model(tmp_path, "y = INTEG(1, 0)"))
    for call in (lambda: model.run(setting), lambda: model.run_many([setting], "y")):
        with pytest.raises(InputError, match=complaint):
            call()


def test_a_loop_is_named_in_order(tmp_path):
    with pytest.raises(InputError, match=r'line 2: .*"a" needs "b", which needs "c", which needs "a"'):
        simulate(tmp_path, "a = b + 1", "b = c * 2", "c = a", "d = a")


def test_a_sum_that_many_branches_share_fails_only_where_one_is_taken(tmp_path):
    equations = (
        "r: (a1-a40)",
        "last = 2",
        "gap[r] = r * (3 - Time)",
        "y[r] = IF THEN ELSE(Time * 100 + r > 336 :AND: Time <= last :OR: Time < 1 / r, SUM(1 / gap[r!]), 0)",
        "total = SUM(y[r!])",
    )
    model = sdmodels.load_model(write_model(tmp_path, *equations))
    assert model.run()["y[a40]"][0] == approx(sum(1 / (3 * n) for n in range(1, 41)))
    assert model.run_many({"last": [2]}, "total")["total"][0] == 0
    with pytest.raises(InputError, match=r'at time 3, "y\[a37\]" divides by zero\. Check its inputs'):
        model.run_many({"last": [2, 3]}, "total")


def test_a_time_too_large_for_the_steps_to_move_it_is_refused(tmp_path):
    model = sdmodels.load_model(write_model(tmp_path, "x = Time"))
    with pytest.raises(sdmodels.InputError, match='"TIME STEP" gives more than 10,000,000 steps'):
        model.run({"INITIAL TIME": 1e300, "FINAL TIME": 1e300})
