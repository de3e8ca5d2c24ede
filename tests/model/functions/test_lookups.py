import math

import numpy as np
import pytest
from pytest import approx

TABLE = "f((1,10),(2,30),(4,40))"


@pytest.mark.parametrize("count", [1, 2, 7, 60])
def test_a_lookup_interpolates_and_holds_its_ends(run, count):
    x = np.arange(count) ** 1.2 / 10
    y = np.cos(np.arange(count))
    points = ",".join(f"({a},{b})" for a, b in zip(x, y, strict=True))
    got = run(
        f"f({points})", "a = f(Time)", f"b = WITH LOOKUP(Time, ({points}))", start=-1, end=15, step=0.125
    )
    assert got["a"] == got["b"] == approx(np.interp(np.arange(-1, 15.1, 0.125), x, y), abs=1e-13)


def test_every_way_of_writing_a_lookup_means_the_same(first):
    forms = [
        "((0,0),(2,8))",
        "( [(0,0)-(10,10)], (0,0), (2,8) )",
        "([(0,0)-(10,10),(0,1),(5,5)],(0,0),(2,8))",  # with reference points, which only the editor draws
        "(0, 2, 0, 8)",
        "([(0,0)-(10,10)], 0, 2, 0, 8)",
        "((2,8),(0,0))",
        "((-0.,+0),(.2e+001,8E0))",
    ]
    equations = []
    for i, form in enumerate(forms):
        equations += [f"f{i}{form}", f"y{i} = f{i}(0.5)"]
    got = first(*equations)
    assert [got[f"y{i}"] for i in range(len(forms))] == [2] * len(forms)


def test_at_a_repeated_x_the_first_y_holds(run):
    assert run("f((0,0),(1,0),(1,5),(2,7))", "y = f(Time)", step=0.5, end=2)["y"] == [0, 0, 0, 6, 7]


def test_the_other_ways_to_read_a_lookup(run):
    got = run(
        TABLE,
        "a = LOOKUP EXTRAPOLATE(f, Time)",
        "b = LOOKUP FORWARD(f, Time)",
        "c = LOOKUP BACKWARD(f, Time)",
        "d = LOOKUP INVERT(f, 10 * Time + 5)",
        "falling((0,8),(4,0))",
        "e = LOOKUP INVERT(falling, Time)",
        end=5,
    )
    assert got["a"] == [-10, 10, 30, 35, 40, 45]
    assert got["b"] == [10, 10, 30, 40, 40, 40]
    assert got["c"] == [10, 10, 30, 30, 40, 40]
    assert got["d"] == approx([1, 1.25, 1.75, 3, 4, 4])
    assert got["e"] == [4, 3.5, 3, 2.5, 2, 1.5]


def test_lookup_area_matches_the_manuals_examples(first):
    got = first(
        "f((0,1),(1,1),(2,2))",
        *(
            f"{y} = LOOKUP AREA(f, {ends})"
            for y, ends in zip("abc", ("0, 1", "2, 4", "0.5, 2.5"), strict=True)
        ),
    )
    assert [got[name] for name in "abc"] == approx([1, 4, 3])


def test_lookup_slope_follows_its_mode_outside_and_averages_on_a_point(run):
    modes = (f"{y} = LOOKUP SLOPE(f, Time, {mode})" for y, mode in zip("abc", (0, 1, -1), strict=True))
    got = run(TABLE, *modes, "g((0,0),(1,1),(1,5),(9,5))", "d = LOOKUP SLOPE(g, Time, 1)", end=5)
    assert got["a"] == [0, 10, 12.5, 5, 2.5, 0]
    assert got["b"] == [20, 20, 12.5, 5, 5, 5]
    assert got["c"] == approx([math.nan, 20, 12.5, 5, 5, math.nan], nan_ok=True)
    assert got["d"][:3] == approx([1, math.nan, 0], nan_ok=True)


def test_vector_lookup_spreads_its_elements_evenly(run):
    modes = (f"y{mode} = VECTOR LOOKUP(v[p1], Time, 1, 5, {mode})" for mode in (0, 2, 3, 4))
    got = run("p: (p1-p3)", "v[p] = 10, 30, 40", *modes, end=6)
    assert got["y0"] == [10, 10, 20, 30, 35, 40, 40]
    assert got["y2"] == [10, 10, 10, 30, 30, 40, 40]
    assert got["y3"] == [0, 10, 20, 30, 35, 40, 45]
    assert got["y4"] == [10, 10, 30, 30, 40, 40, 40]


def test_lookups_take_subscripts_and_may_share_a_functions_name(first, elements):
    got = first(
        "r: a, b", "f[a]((0,0),(1,2))", "f[b]((0,0),(1,6))", "y[r] = f[r](0.5)", "ramp((0,7))", "z = ramp(1)"
    )
    assert (elements(got, "y"), got["z"]) == ([1, 3], 7)


@pytest.mark.parametrize(
    ("equation", "words"),
    [
        ("y = f + 1", '"f" is a lookup. Give it an argument'),
        ("y = f(1, 2)", "takes one argument"),
        ("y = FINAL TIME(1)", "is used as a lookup variable, but is not one"),
        ("y = LOOKUP INVERT(f, 1)", "only rises or only falls"),
        ("g(1, 2, 3)", "as many y values as x values"),
    ],
)
def test_a_misused_lookup_is_refused(refusal, equation, words):
    assert words in refusal("f((0,0),(1,2),(2,1))", equation)
