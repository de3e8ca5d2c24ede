"""The paths of a sketch's arrows, against plane geometry."""

import math

import pytest
from pytest import approx

from sdmodels.report.sketch.colours import contrast
from sdmodels.report.sketch.geometry import (
    CROSSING_TOLERANCE,
    NodeOutline,
    Polyline,
    arc_through,
    clipped,
    perpendicular_path,
)


def outline(centre, half_width, half_height, form="rectangle"):
    return NodeOutline(centre=centre, half_width=half_width, half_height=half_height, form=form)


def test_the_arc_through_a_right_angle_has_the_hypotenuse_as_its_diameter():
    # Thales' theorem, on a triangle with the sides 60, 80 and 100.
    arc = arc_through(60, 0, 80j)
    assert (arc.centre, arc.radius, arc.length) == approx((30 + 40j, 50, 50 * math.pi))


@pytest.mark.parametrize("sagitta", [-400, -30, 5, 100, 250])
def test_an_arc_passes_through_its_control_point_on_either_side_and_beyond_half_a_turn(sagitta):
    arc = arc_through(-100, 1j * sagitta, 100)
    assert arc.radius == approx((100**2 + sagitta**2) / (2 * abs(sagitta)))
    assert abs(arc.sweep) == approx(4 * math.atan(abs(sagitta) / 100))
    assert [arc.at(share * arc.length) for share in (0, 0.5, 1)] == approx([-100, 1j * sagitta, 100])


@pytest.mark.parametrize("middle", [50, 0, 100, 300])
def test_three_points_in_line_give_a_straight_line(middle):
    assert arc_through(0, middle, 100) == Polyline((0, 100))


@pytest.mark.parametrize(
    ("form", "reach"),
    [("rectangle", 20), ("ellipse", 40 * 20 / math.hypot(40, 20)), ("diamond", 40 * 20 / 60)],
)
def test_a_diagonal_line_ends_at_the_outlines(form, reach):
    end = 200 + 200j
    line = clipped(Polyline((0, end)), outline(0, 40, 20, form), outline(end, 40, 20, form), gap=0)
    assert line.points == approx([reach * (1 + 1j), end - reach * (1 + 1j)], abs=CROSSING_TOLERANCE)


def test_an_arc_loses_the_angle_of_a_chord_at_each_round_node():
    circles = [outline(centre, 28, 28, "ellipse") for centre in (-100, 100)]
    arc = clipped(arc_through(-100, 100j, 100), *circles, gap=2)
    lost_angle = 2 * math.asin(30 / (2 * 100))
    assert arc.length == approx(100 * (math.pi - 2 * lost_angle), abs=2 * CROSSING_TOLERANCE)


def test_nothing_is_left_of_an_arrow_between_nodes_that_overlap():
    assert clipped(Polyline((0, 50)), outline(0, 40, 20), outline(50, 40, 20), gap=0) is None


@pytest.mark.parametrize("points", [[], [100 + 12j]])
def test_a_pipe_stays_level_when_it_meets_a_stock_off_its_middle(points):
    valve = outline(12j, 6, 8)
    stock = outline(200, 40, 20)
    pipe = clipped(perpendicular_path(valve, points, stock), valve, stock, gap=0)
    assert {point.imag for point in pipe.points} == {12}
    assert pipe.length == approx(160 - 6, abs=2 * CROSSING_TOLERANCE)


def test_a_bent_pipe_turns_at_a_right_angle():
    pipe = perpendicular_path(outline(0, 6, 8), [100, 100, 100 + 70j], outline(110 + 200j, 40, 20))
    assert pipe.points == (0, 100, 100 + 70j, 100 + 200j)


def test_black_on_white_has_the_greatest_contrast_of_the_guidelines():
    assert contrast((0, 0, 0), (255, 255, 255)) == approx(21)
