"""Every shipped model is documented, and its sketch says what its equations say."""

import re
from collections import Counter
from itertools import combinations

import pytest
from examples.mdl_text import CONTROLS, MODELS, ROOT, key, read_variables, read_views

pytestmark = pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)


def dependencies(path):
    """(cause, effect) for every name in every equation."""
    variables = read_variables(path)
    known = variables.keys() | CONTROLS
    return {
        (cause, effect)
        for effect, variable in variables.items()
        if effect not in CONTROLS
        for cause in variable.words & known
    }


def shapes(path, kind):
    return [shape for view in read_views(path) for shape in view.shapes if shape.kind == kind]


def arrows(path):
    return [arrow for view in read_views(path) for arrow in view.arrows]


def test_no_shapes_overlap(path):
    overlaps = [
        (view.name, a.name or a.kind, b.name or b.kind)
        for view in read_views(path)
        for a, b in combinations([shape for shape in view.shapes if shape.kind != "frame"], 2)
        if abs(a.x - b.x) < a.width + b.width and abs(a.y - b.y) < a.height + b.height
    ]
    assert overlaps == []


def test_arrows_equal_equations(path):
    # An arrow to a frame sums up links that other views show one by one.
    links = [arrow for arrow in arrows(path) if arrow.end.kind not in ("cloud", "frame")]
    drawn = {(arrow.start.name, arrow.end.name) for arrow in links}
    assert drawn == dependencies(path)


def test_every_variable_is_drawn_once_apart_from_its_shadows(path):
    drawn = Counter(shape.name for shape in shapes(path, "variable"))
    assert drawn == Counter(read_variables(path).keys() - CONTROLS)


def test_stocks_and_nothing_else_are_boxes(path):
    boxes = {shape.name for shape in shapes(path, "variable") if shape.boxed}
    assert boxes == {name for name, variable in read_variables(path).items() if variable.is_stock}


def test_pipes_point_the_way_that_the_stocks_add_them(path):
    piped = {
        (arrow.end.name, "+" if arrow.has_head else "-", arrow.start.name)
        for arrow in arrows(path)
        if arrow.is_pipe and arrow.end.kind != "cloud"
    }
    summed = {
        (name, sign or "+", key(flow))
        for name, variable in read_variables(path).items()
        if variable.is_stock
        for sign, flow in re.findall(r"([+-]?)\s*([^+-]+)", re.split(r"[(,]", variable.equation)[1])
        if flow.strip()
    }
    assert piped == summed


def test_every_variable_has_units_and_a_comment(path):
    assert [v.name for v in read_variables(path).values() if not (v.units and v.comment)] == []


def test_every_constant_has_a_range_and_an_origin(path):
    for variable in read_variables(path).values():
        if variable.value is not None:
            assert len(variable.limits) == 2, variable.name
            assert variable.limits[0] <= variable.value <= variable.limits[1], variable.name
            assert variable.comment.startswith(("Sourced: ", "Assumed")), variable.name


def test_every_variable_is_used_by_the_model_or_its_studies(path):
    variables = read_variables(path)
    unused = variables.keys() - CONTROLS - {cause for cause, _ in dependencies(path)}
    studies = "".join(study.read_text("utf-8") for study in (ROOT / "scenarios").glob(f"{path.stem}*.toml"))
    assert [name for name in unused if f'"{variables[name].name}"' not in studies] == []


def test_only_basic_functions_and_no_subscripts_are_used(path):
    # The free Vensim PLE has no subscripts, macros or data variables, and only some of the functions.
    variables = read_variables(path)
    others = set().union(*(v.words for v in variables.values())) - variables.keys() - CONTROLS
    basic = {"integ", "if then else", "min", "max", "exp", "integer", "delay fixed", "e"}  # e as in 1e+06
    assert others <= basic
    formulas = [v for v in variables.values() if not v.is_lookup]
    assert [v.name for v in formulas if "[" in v.equation or v.equation.startswith(":")] == []
