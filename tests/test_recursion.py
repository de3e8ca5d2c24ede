"""Deep equations run, and the process keeps the recursion limit that its owner chose."""

import sys
import threading
import warnings

import pytest
from support import write_model

import sdmodels
from sdmodels.recursion import deep_recursion

OWN_LIMIT = 1234
TERMS = 3000  # a sum is a tree as deep as it is long
LONG_SUM = "total = " + " + ".join(["part"] * TERMS)


@pytest.fixture(autouse=True)
def _own_limit():
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(OWN_LIMIT)
    yield
    sys.setrecursionlimit(before)


def test_loading_and_running_a_deep_model_leaves_the_limit_unchanged(tmp_path):
    model = sdmodels.load_model(write_model(tmp_path, "part = 2", LONG_SUM))
    assert sys.getrecursionlimit() == OWN_LIMIT
    model.check()
    assert model.run()["total"].iloc[-1] == 2 * TERMS
    assert model.run_many({"part": [3]}, "total")["total"].tolist() == [3 * TERMS]
    assert sys.getrecursionlimit() == OWN_LIMIT


def test_a_study_of_a_deep_model_runs_and_exports_and_leaves_the_limit_unchanged(tmp_path):
    study = sdmodels.Study(write_model(tmp_path, "part = 2", LONG_SUM), {"total": "final"})
    study.check()
    results = study.run()
    assert results.summary["total"].tolist() == [2 * TERMS]
    assert results.answer
    results.write(tmp_path / "out")
    study.export(tmp_path / "exported.mdl")
    assert sdmodels.load_model(tmp_path / "exported.mdl").run()["total"].iloc[-1] == 2 * TERMS
    assert sys.getrecursionlimit() == OWN_LIMIT


def test_a_refused_model_leaves_the_limit_unchanged(tmp_path):
    with pytest.raises(sdmodels.InputError, match="missing"):
        sdmodels.load_model(write_model(tmp_path, "total = missing"))
    assert sys.getrecursionlimit() == OWN_LIMIT


def test_a_call_that_ends_in_one_thread_leaves_room_for_one_that_goes_on_in_another():
    started = threading.Event()
    may_end = threading.Event()

    def long_call():
        with deep_recursion():
            started.set()
            may_end.wait()

    thread = threading.Thread(target=long_call)
    with deep_recursion():
        thread.start()
        started.wait()
    limit_meanwhile = sys.getrecursionlimit()
    may_end.set()
    thread.join()
    assert limit_meanwhile > TERMS
    assert sys.getrecursionlimit() == OWN_LIMIT


def test_a_warning_points_at_the_line_that_called(tmp_path):
    path = write_model(tmp_path, "stock = INTEG(1, 0)", "share = 0.5 ~ Dmnl [0,1]")
    with warnings.catch_warnings(record=True, action="always") as caught:
        sdmodels.load_model(path).run({"share": 2})
    assert [warning.filename for warning in caught] == [__file__]
