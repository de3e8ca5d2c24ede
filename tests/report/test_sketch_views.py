"""The drawings of a sketch, and their place in the report."""

import json
import random
import re
from xml.etree import ElementTree

import pytest
from sketch_text import TANK_EQUATIONS, TANK_LINES, link, sketched_model, view, word
from support import ROOT, write_model

import sdmodels
from sdmodels.errors import Problems
from sdmodels.model.load import load_flat
from sdmodels.report.sketch import views as sketch_views
from sdmodels.report.sketch.colours import contrast
from sdmodels.report.sketch.views import view_drawings
from sdmodels.report.study.sections import diagram

SVG = "{http://www.w3.org/2000/svg}"


def flat_of(path):
    return load_flat(path, [], [], Problems())


def drawn(folder, equations, *lines, driven=(), is_live=False):
    return view_drawings(flat_of(sketched_model(folder, equations, view(*lines))), driven, is_live=is_live)


def tree(drawing):
    return ElementTree.fromstring(drawing.svg)


def groups(drawing):
    """Each variable's group, by its keys."""
    return {
        tuple(json.loads(group.get("data-keys"))): group for group in tree(drawing) if group.get("data-keys")
    }


def lines_of(element):
    return [line.text for line in element.iter(f"{SVG}tspan")]


def tips(drawing):
    """The tip of each arrowhead of a link, with its colour."""
    heads = tree(drawing).findall(f"{SVG}polygon")
    return [(tuple(map(float, head.get("points").split()[0].split(","))), head.get("fill")) for head in heads]


def test_a_group_has_the_keys_of_its_variable_however_the_sketch_spells_it(tmp_path):
    equations = ["Site: north, south", "Oil Level[Site] = 1, 2", '"a, b" = 1']
    lines = [word(1, "OIL_level", 0, 0), word(2, '"a, b"', 200, 0), word(3, "Time", 400, 0, bits=2)]
    (drawing,) = drawn(tmp_path, equations, *lines).views
    assert list(groups(drawing)) == [("oil level[north]", "oil level[south]"), ("a,b",)]
    assert "<Time>" in lines_of(tree(drawing))


def test_names_and_comments_stay_text(tmp_path):
    name = "</svg><script>x</script> & <b onclick='y'>"
    comment = "]]> &amp; <!-- \x01</template>"
    lines = [word(1, f'"{name}"', 0, 0, shape=0), "12,2,0,0,99,40,10,0,7,0,0,-1,0,0,0", comment]
    (drawing,) = drawn(tmp_path, [f'"{name}" = 1'], *lines).views
    assert lines_of(tree(drawing)) == [name, comment.replace("\x01", "")]
    assert set(re.findall(r"</?([^\s>]+)", drawing.svg)) == {"svg", "rect", "g", "text", "tspan"}


def test_a_name_is_wrapped_between_words_to_the_width_of_its_box(tmp_path):
    name = "Mean Time Between Failures"  # 200 pixels in Arial of 12 points
    lines = [word(1, name, 0, 0, size=(65, 20)), word(2, name, 0, 99, size=(110, 10), bits=2)]
    (drawing,) = drawn(tmp_path, [f"{name} = 1"], *lines).views
    assert lines_of(tree(drawing)) == ["Mean Time", "Between Failures", f"<{name}>"]


def test_a_comment_keeps_its_line_breaks(tmp_path):
    (drawing,) = drawn(tmp_path, ["a = 1"], "12,1,0,0,0,200,30,8,7,0,0,-1,0,0,0", "Two|<<NnN>>|lines").views
    assert lines_of(tree(drawing)) == ["Two", "lines"]


def test_a_link_ends_at_the_stock_and_is_grey_if_it_only_sets_the_initial_value(tmp_path):
    (drawing,) = drawn(tmp_path, TANK_EQUATIONS, *TANK_LINES).views
    (_, blue), (tip, grey) = tips(drawing)
    assert tip == (300, 100 + 20 + 2)
    assert grey == "#a0a0a0" != blue


def test_a_pipe_has_one_head_and_that_touches_its_stock(tmp_path):
    (drawing,) = drawn(tmp_path, TANK_EQUATIONS, *TANK_LINES).views
    (head,) = tree(drawing).findall(f"{SVG}g[@class='sketch-pipe']/{SVG}polygon")
    assert head.get("points").split()[0] == "260,100"


def test_a_driven_variable_has_a_mark_a_legend_and_dashed_causes(tmp_path):
    (plain,) = drawn(tmp_path, TANK_EQUATIONS, *TANK_LINES).views
    (marked,) = drawn(tmp_path, TANK_EQUATIONS, *TANK_LINES, driven={"inflow"}).views
    assert [keys for keys, group in groups(marked).items() if group.get("data-driven")] == [("inflow",)]
    assert groups(marked)["inflow",].find(f"{SVG}polygon") is not None
    assert marked.svg.count("stroke-dasharray") == 1
    assert "Driven by a component's life" in marked.svg
    assert not re.search("Driven|dasharray", plain.svg)


def test_hidden_objects_are_left_out_but_the_live_page_can_show_them(tmp_path):
    lines = [word(1, "a", 0, 0), word(2, "b", 200, 0, hidden=1), link(3, 2, 1)]
    (printed,) = drawn(tmp_path, ["a = b", "b = 1"], *lines).views
    assert (list(groups(printed)), printed.note) == ([("a",)], "Not drawn: 2 hidden objects.")
    _, whole = drawn(tmp_path, ["a = b", "b = 1"], *lines, is_live=True).views
    assert (list(groups(whole)), len(tips(whole)), whole.note) == ([("a",), ("b",)], 1, "")


def test_the_curve_under_a_name_does_not_reach_the_name_below(tmp_path):
    lines = [word(1, "a", 0, 0), word(2, "b", 0, 32)]
    (drawing,) = drawn(tmp_path, ["a = Time", "b = Time"], *lines, is_live=True).views
    _, top, _, height = map(float, groups(drawing)["a",].get("data-slot").split())
    baseline = float(groups(drawing)["b",].find(f".//{SVG}tspan").get("y"))
    assert top + height <= baseline - 16  # the size of the font


def test_pale_text_is_darkened_until_it_can_be_read(tmp_path):
    (drawing,) = drawn(tmp_path, ["a = 1"], "10,1,a,0,0,9,9,8,3,0,2,0,0,0,0,0-0-0,0-0-0,|12||255-255-0").views
    colour = tuple(bytes.fromhex(tree(drawing).find(f".//{SVG}text").get("fill")[1:]))
    assert contrast(colour, (255, 255, 255)) >= 4.5


def test_the_names_in_the_view_of_a_macro_are_not_taken_for_the_models(tmp_path):
    macro = [":MACRO: TWICE(Rate)", "TWICE = 2 * Rate", ":END OF MACRO:"]
    lines = [word(1, "Rate", 0, 0), word(2, "TWICE", 200, 0), link(3, 1, 2)]
    (drawing,) = drawn(tmp_path, [*macro, "Rate = 1", "b = TWICE(5)"], *lines).views
    assert (drawing.name, groups(drawing)) == ("Main (macro TWICE)", {})


def test_a_view_that_cannot_be_drawn_is_named(tmp_path, monkeypatch):
    graphs = drawn(tmp_path, ["a = 1"], "12,3,0,700,200,150,80,3,188,0,0,2,0,0,0", "a,Graph")
    assert (graphs.views, graphs.notes) == ((), ('The view "Main" is not drawn: it has only 1 graph.',))
    monkeypatch.setattr(sketch_views, "MOST_OBJECTS", 5)
    assert "more than 5 objects" in drawn(tmp_path, TANK_EQUATIONS, *TANK_LINES).notes[0]


def test_the_sketch_is_that_of_the_file_as_it_was_loaded(tmp_path):
    path = sketched_model(tmp_path, TANK_EQUATIONS, view(*TANK_LINES))
    flat = flat_of(path)
    path.unlink()
    assert len(groups(view_drawings(flat).views[0])) == 4


def test_any_numbers_in_a_sketch_give_a_well_formed_drawing(tmp_path):
    generator = random.Random(3)
    numbers = ["0", "1", "2", "3", "4", "5", "6", "11", "-1", "32", "40", "100", "180", "99999", ""]

    def scrambled(line):
        return re.sub(
            r"\d+", lambda old: generator.choice(numbers) if generator.random() < 0.1 else old[0], line
        )

    views = [
        view(*map(scrambled, TANK_LINES), scrambled(link(11, 1, 6, through=(240, 160)))) for _ in range(40)
    ]
    flat = flat_of(sketched_model(tmp_path, TANK_EQUATIONS, *views))
    for drawing in view_drawings(flat, {"inflow"}, is_live=True).views:
        assert not re.search(
            r'\b(nan|inf)\b|(width|height)="-', ElementTree.tostring(tree(drawing), "unicode")
        )


@pytest.mark.parametrize("model", ["pump", "maintenance", "population"])
def test_the_picture_in_the_docs_shows_the_examples_first_view(model):
    (picture,) = (ROOT / "docs/images").glob(f"{model}-*.svg")
    first = view_drawings(flat_of(ROOT / f"vensim/{model}.mdl")).views[0]
    assert lines_of(ElementTree.parse(picture).getroot()) == lines_of(tree(first))


def section(model):
    study = model.with_name("study.toml")
    study.write_text(f'model = "{model.name}"\noutputs = {{ Level = "final" }}\n')
    return list(diagram.blocks(sdmodels.load_study(study).run()._answers))


def test_the_report_shows_the_first_view_and_folds_the_others(tmp_path):
    views = [view(*TANK_LINES, name=name) for name in ("Tank", "../Tank", "Tank")]
    _, _, first, folded = section(sketched_model(tmp_path, TANK_EQUATIONS, *views))
    figures = [first, *(fold.blocks[0] for fold in folded.blocks)]
    assert [figure.name for figure in figures] == ["diagram-1-tank", "diagram-2-tank", "diagram-3-tank"]


def test_the_report_of_a_model_without_a_sketch_has_no_such_section(tmp_path):
    assert section(write_model(tmp_path, *TANK_EQUATIONS)) == []
