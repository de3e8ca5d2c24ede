"""The reader of sketches gives what the fields of each line say, and survives any damage."""

import random

import pytest
from sketch_text import MARK, TANK_LINES, link, view, word

from sdmodels.files.text import read_text
from sdmodels.model.sketch_reader import DAMAGED, read_views


def only_view(*lines, **options):
    (read,) = read_views(view(*lines, **options))
    return read


def test_a_flow_has_a_cloud_a_valve_a_name_and_a_head_only_at_its_stock():
    tank = only_view(*TANK_LINES)
    level, cloud, valve, inflow = tank.nodes[:4]
    assert (level.text, level.shape, level.centre, level.half_width) == ("Level", "box", (300, 100), 40)
    assert (cloud.kind, valve.kind, inflow.valve) == ("cloud", "valve", valve.number)
    pipes = [(arrow.target, arrow.has_head) for arrow in tank.arrows if arrow.is_pipe]
    assert pipes == [(level.number, True), (cloud.number, False)]
    assert tank.left_out == ()


def test_each_view_has_its_name_and_the_settings_are_no_part_of_the_last():
    text = view(word(1, "a", 0, 0), name="One, two") + view(word(1, "a", 0, 0, bits=2), name="")
    first, second = read_views(f"a = 1 ~~|\n{text}///---\\\\\\\n:L<%^E!@\n10:a.cin\n1:Current.vdf\n")
    assert (first.name, second.name) == ("One, two", "View 2")
    assert (first.nodes[0].kind, second.nodes[0].kind) == ("variable", "shadow")
    assert second.left_out == ()


def test_a_model_without_a_sketch_has_no_views():
    assert read_views("a = 1 ~~|") == []


@pytest.mark.parametrize(
    ("written", "name"),
    [('"a, b"', "a, b"), (r'"say \"x\", 1,2"', 'say "x", 1,2'), ("Größe", "Größe"), ('"48"', "48")],
)
def test_a_quoted_name_may_hold_commas_and_quotes(written, name):
    (node,) = only_view(word(1, written, 7, 9)).nodes
    assert (node.text, node.centre, node.kind) == (name, (7, 9), "variable")


def test_a_sketch_in_a_windows_code_page_keeps_its_letters(tmp_path):
    path = tmp_path / "old.mdl"
    path.write_bytes(view(word(1, "Größe", 0, 0), name="Übersicht").replace("\n", "\r\n").encode("cp1252"))
    (read,) = read_views(read_text(path))
    assert (read.name, read.nodes[0].text) == ("Übersicht", "Größe")


@pytest.mark.parametrize("words", ["10,9,no variable,1,1,1,1,8,3,0,0,0", "*no title", "$5 each", ""])
def test_the_line_after_a_comment_is_its_text_whatever_it_looks_like(words):
    read = only_view("12,1,0,50,60,40,10,8,7,0,0,-1,0,0,0", words, word(2, "a", 0, 0))
    assert [(node.kind, node.text) for node in read.nodes] == [("comment", words), ("variable", "a")]


def test_arrows_keep_their_route_polarity_and_delay_mark():
    arrows = only_view(
        word(1, "a", 0, 0),
        word(2, "b", 200, 0),
        link(3, 1, 2, through=(100, 50), polarity=ord("-"), marks=193),
        "1,4,1,2,1,0,0,0,0,64,0,-1--1--1,,1|(0,0)|",
        "1,5,1,2,2,0,0,2,3,64,0,255-0-0,|12||0-0-0,2|(50,-20)|(150,-20)|",
    ).arrows
    assert [arrow.route for arrow in arrows] == ["arc", "straight", "polyline"]
    assert (arrows[0].points, arrows[0].polarity, arrows[0].has_delay_mark) == (((100, 50),), "-", True)
    assert (arrows[1].polarity, arrows[1].has_delay_mark) == ("", False)
    assert (arrows[2].points, arrows[2].colour) == (((50, -20), (150, -20)), (255, 0, 0))


def test_a_node_uses_only_those_of_its_own_colours_and_fonts_that_it_flags():
    own = "1-2-3,4-5-6,Courier|24|BI|7-8-9,0,0,0,0,0,0"
    plain, coloured, everything = only_view(
        *(f"10,{flags},a,0,0,9,9,3,3,0,{flags},0,0,0,0,{own}" for flags in (0, 2, 63))
    ).nodes
    assert (plain.font.face, plain.font.size, plain.fill) == ("Arial", 16, None)  # 12 points are 16 pixels
    assert (coloured.font.colour, coloured.font.size, coloured.font.is_bold) == ((7, 8, 9), 16, False)
    assert (everything.border, everything.fill, everything.font.size) == ((1, 2, 3), (4, 5, 6), 32)
    assert everything.font.face == "Courier"
    assert everything.font.is_bold
    assert everything.font.is_italic


@pytest.mark.parametrize(
    ("resolution", "x"), [("|72,72,100,0", 400), ("|192,192,5,0", 150), ("|0,0", 300), ("", 300)]
)
def test_lengths_are_brought_to_96_pixels_to_the_inch(resolution, x):
    defaults = f"$192-192-192,0,Arial|12||0-0-0|0-0-0|0-0-255|-1--1--1|-1--1--1{resolution}"
    assert only_view(word(1, "a", 300, 0), defaults=defaults).nodes[0].centre.x == pytest.approx(x)


def test_the_format_before_version_300_is_read():
    lines = [
        MARK,
        "V160  Do not put anything below this section - it will be ignored",
        "*Old",
        "$Times New Roman|12||0-0-0|0-0-0|0-0-0",
        "|0,Births,30,60,21,8,0,0,0,0,-1,0,-1--1--1,-1--1--1",
        "|1,People,300,60,21,8,0,0,0,0,-1,0,-1--1--1,-1--1--1",
        '|2,"\nR1\n,150,60,15,15,4,3,0,0,0,0,-1--1--1,-1--1--1',
        ">0,1,1,0,43,0,0,-1--1--1,1|(150,30)|",
    ]
    (old,) = read_views("\n".join(lines))
    assert [node.text for node in old.nodes] == ["Births", "People", "R1"]
    assert (old.nodes[2].shape, old.nodes[0].font.face) == ("clockwise", "Times New Roman")
    assert [(arrow.source, arrow.target, arrow.route, arrow.polarity) for arrow in old.arrows] == [
        (0, 1, "arc", "+")
    ]
    assert old.left_out == ()


def test_graphs_sliders_and_pictures_are_counted_and_their_arrows_go_with_them():
    read = only_view(
        word(1, "a", 0, 0),
        "12,2,0,400,170,80,20,3,124,0,0,0,0,0,0",
        "a,0,100,0",
        "12,3,0,700,200,150,80,3,188,0,0,2,0,0,0",
        "a,Graph",
        "30,4,logo0000.bmp,9,9,8,8,8,0,0,0,-1,0,0,0",
        link(5, 1, 3),
    )
    assert dict(read.left_out) == {"slider": 1, "graph": 1, "picture": 1}
    assert (len(read.nodes), read.arrows) == (1, ())


@pytest.mark.parametrize(
    "damaged",
    ["10,2,b,12", word(2, "b", "nan", 0), word(2, "b", 1e300, 0), word(1, "twin", 0, 0), "<<<<<<< mine"],
)
def test_a_damaged_line_is_counted_and_the_rest_is_read(damaged):
    read = only_view(word(1, "a", 0, 0), damaged, link(3, 1, 2))
    assert [node.text for node in read.nodes] == ["a"]
    assert dict(read.left_out) == {DAMAGED: 1, "loose arrow": 1}


def test_a_sketch_that_is_cut_anywhere_is_read_as_far_as_it_goes():
    text = view(*TANK_LINES)
    for end in random.Random(1).sample(range(len(text)), 100):
        for read in read_views(text[:end]):
            assert {node.text for node in read.nodes} <= {"Level", "Inflow", "Rate", "Start", ""}


def test_no_sketch_of_the_public_suite_has_a_line_that_is_not_understood(test_models):
    views = [read for path in test_models.rglob("*.mdl") for read in read_views(read_text(path))]
    assert len(views) > 100
    assert [read for read in views if DAMAGED in dict(read.left_out)] == []
