"""Reads the views of a model's sketch. No result depends on them, so a damaged line is only counted.

The manual names the fields of each line, but not all of their codes. Those of the shapes, of the arrowhead
and of the delay mark, and the whole of the format before version 300, are inferred from saved models.

References
----------
Ventana Systems, Vensim Help, ".mdl Model Files": the pages "Sketch Format" and "Objects".
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from sdmodels.model.entries import SKETCH, split_sketch
from sdmodels.model.sketch import (
    DEFAULT_FONT,
    NodeKind,
    NodeShape,
    Rgb,
    Route,
    SketchArrow,
    SketchFont,
    SketchNode,
    SketchPoint,
    SketchView,
    TextSide,
)

DAMAGED = "damaged line"

_END_OF_SKETCH = re.compile(r"^[ \t]*(?:///---\\|:L.?<%\^E!@)", re.MULTILINE)
_QUOTED_NAME = re.compile(r'\s*"((?:\\.|[^"\\])*)"\s*,')
_POINT = re.compile(r"\(([^(),]*),([^(),]*)\)")
_COLOUR = re.compile(r"\s*(\d{1,3})-(\d{1,3})-(\d{1,3})\s*")
# Before version 300, the words of a comment stand on a line of their own, between the number and the rest.
_OLD_COMMENT = re.compile(r'^\|(\d+),"\n(.*)\n,((?:-?\d+,){5}).*', re.MULTILINE)

_PIXELS_PER_INCH = 96
_POINTS_PER_INCH = 72
_SCREEN_RESOLUTIONS = range(48, 601)  # some programs write 0
_FONT_POINTS = range(4, 201)  # 0 stands for the view's size
_FARTHEST = 100_000  # pixels. A greater length is taken as damage

# The first field of a line.
_ARROW = "1"
_VARIABLE = "10"
_VALVE = "11"
_COMMENT = "12"
_PICTURES = ("30", "31")
_CLOUD_ICON = "48"
_LINE_BREAK = "|<<NnN>>|"  # in a comment. A name has "\n", and we use that for both
# The field "sh" of a node, and "shape" of an arrow.
_SHAPE_BITS = 31
_IS_ATTACHED = 32
_HAS_NO_HEAD = 64
_SHAPES: dict[int, NodeShape] = {
    0: "none",
    1: "circle",
    2: "circle",
    3: "box",
    4: "clockwise",
    5: "anticlockwise",
    6: "hexagon",
    11: "diamond",
}
# The field "bits".
_TAKES_ARROWS = 1
_TEXT_FOLLOWS = 4
_IS_INPUT_OR_OUTPUT = 8
# The field "hasf": which of its own colours and font a node uses. An arrow's first bit is for its line.
_OWN_LINE = 1
_OWN_TEXT_COLOUR = 2
_OWN_FILL = 4
_OWN_SIZE = 8
_OWN_STYLE = 16
_OWN_FACE = 32
_OWN_FONT = _OWN_TEXT_COLOUR | _OWN_SIZE | _OWN_STYLE | _OWN_FACE
# The field "dtype".
_HAS_DELAY_MARK = 1
_POLARITY_IS_OUTSIDE = 128

_TEXT_SIDES: dict[int, TextSide] = {1: "below", 2: "left", 3: "above", 4: "right"}
_THICKEST_SINGLE_LINE = 20


@dataclass(frozen=True, kw_only=True)
class _ViewDefaults:
    """What the line that starts with "$" sets for a whole view."""

    scale: float = 1.0  # from the file's pixels to ours
    font: SketchFont = DEFAULT_FONT
    border: Rgb | None = None
    arrow: Rgb | None = None


def read_views(text: str) -> list[SketchView]:
    """Return the views in the whole text of a .mdl file. There are none if it has no sketch."""
    _, sketch = split_sketch(text)
    sketch = _END_OF_SKETCH.split(sketch, maxsplit=1)[0]
    sections = SKETCH.split(sketch)[1:]
    return [_view(section, position) for position, section in enumerate(sections, start=1)]


def _view(section: str, position: int) -> SketchView:
    name = ""
    defaults = _ViewDefaults()
    nodes: dict[int, SketchNode] = {}
    arrows: list[SketchArrow] = []
    undrawn: set[int] = set()
    left_out: Counter[str] = Counter()
    lines = iter(_in_present_format(section).split("\n")[1:])
    for line in filter(None, map(str.strip, lines)):
        code, _, rest = line.partition(",")
        try:
            if line.startswith("*") and not name:
                name = line[1:].strip()
            elif line.startswith("$"):
                defaults = _defaults(line)
            elif code == _ARROW:
                arrows.append(_arrow(rest, defaults))
            elif code in (_VARIABLE, _VALVE, _COMMENT, *_PICTURES):
                node, undrawn_kind = _node(code, rest, lines, defaults)
                if undrawn_kind:
                    left_out[undrawn_kind] += 1
                    undrawn.add(node.number)
                elif nodes.setdefault(node.number, node) is not node:
                    left_out[DAMAGED] += 1
            elif not re.match(r"V\d+\b", line):
                left_out[DAMAGED] += 1
        except ValueError:
            left_out[DAMAGED] += 1
    arrows = [arrow for arrow in arrows if undrawn.isdisjoint((arrow.source, arrow.target))]
    joined = [arrow for arrow in arrows if arrow.source in nodes and arrow.target in nodes]
    left_out["loose arrow"] = len(arrows) - len(joined)
    return SketchView(
        name=name or f"View {position}",
        nodes=tuple(_with_known_valve(node, nodes) for node in nodes.values()),
        arrows=tuple(joined),
        link_colour=defaults.arrow,
        left_out=tuple((+left_out).items()),
    )


def _in_present_format(section: str) -> str:
    """Rewrite the lines of a view from before version 300, where "|" starts a node and ">" an arrow."""
    if not re.search(r"^V[12]\d\d\b", section, re.MULTILINE):
        return section
    # The fields that are kept: x, y, width, height and shape; and from, to, shape, hid, pol and thick.
    section = _OLD_COMMENT.sub(r"12,\1,0,\g<3>4,0,0,0\n\2", section)
    section = re.sub(r"^\|(\d+,.*?,(?:-?\d+,){5}).*", r"10,\g<1>3,0,0,0", section, flags=re.MULTILINE)
    section = re.sub(r"^>((?:-?\d+,){6})[^|\n]*", r"1,0,\g<1>0,0,0,,,", section, flags=re.MULTILINE)
    # These versions do not state a resolution. Their sizes of text fit 72 pixels to the inch.
    return re.sub(r"^\$(.*)", r"$,,\1|||72", section, flags=re.MULTILINE)


def _defaults(line: str) -> _ViewDefaults:
    """Read `$iniarrow,n2,face|size|attributes|color|shape|arrow|fill|background|ppix,ppiy,zoom,tf`."""
    fields = _padded(line.split(",", 2)[-1].split("|"), 9)
    resolution = fields[8].partition(",")[0].strip()
    is_stated = resolution.isdecimal() and int(resolution) in _SCREEN_RESOLUTIONS
    return _ViewDefaults(
        scale=_PIXELS_PER_INCH / int(resolution) if is_stated else 1.0,
        font=_font("|".join(fields[:4]), DEFAULT_FONT, _OWN_FONT),
        border=_colour(fields[4]),
        arrow=_colour(fields[5]),
    )


def _node(code: str, line: str, lines: Iterator[str], defaults: _ViewDefaults) -> tuple[SketchNode, str]:
    """Read `id,name,x,y,w,h,sh,bits,hid,hasf,tpos,bw,nav1,nav2,box,fill,font`, and its text if that follows.

    The second result says what the node is, if it is of a kind that is not drawn.
    """
    number, _, rest = line.partition(",")
    name, rest = _name_and_rest(rest)
    fields = _padded(rest.split(","), 15)
    x, y, half_width, half_height = (_length(field, defaults) for field in fields[:4])
    shape, bits, hide_level, own, text_position = map(int, fields[4:9])
    border, fill, font = fields[12:15]
    kind = _kind(code, name, bits)
    text = name if code == _VARIABLE or not name.isdecimal() else ""
    if bits & _TEXT_FOLLOWS and code != _VARIABLE:
        text = next(lines, "").strip().replace(_LINE_BREAK, "\\n")
    node = SketchNode(
        number=int(number),
        kind=kind,
        text=text,
        centre=SketchPoint(x, y),
        half_width=abs(half_width),
        half_height=abs(half_height),
        shape=_SHAPES.get(shape & _SHAPE_BITS, "clear"),
        text_side=_TEXT_SIDES.get(text_position, "inside"),
        font=_font(font, defaults.font, own),
        border=_colour(border) if own & _OWN_LINE else defaults.border,
        fill=_colour(fill) if own & _OWN_FILL else None,
        # The name of a flow has the number after that of its valve.
        valve=int(number) - 1 if code == _VARIABLE and shape & _IS_ATTACHED else None,
        hide_level=max(hide_level, 0),
    )
    if code in _PICTURES:
        return node, "picture"
    if code == _COMMENT and bits & _IS_INPUT_OR_OUTPUT:
        return node, "slider" if text_position == 0 else "graph"
    return node, ""


def _name_and_rest(text: str) -> tuple[str, str]:
    """Split off the first field, which may hold commas if it is in quotes."""
    quoted = _QUOTED_NAME.match(text)
    if quoted:
        return quoted[1].replace('\\"', '"'), text[quoted.end() :]
    name, _, rest = text.partition(",")
    return name.strip(), rest


def _kind(code: str, name: str, bits: int) -> NodeKind:
    if code == _VARIABLE:
        return "variable" if bits & _TAKES_ARROWS else "shadow"
    if code == _VALVE:
        return "valve"
    return "cloud" if name == _CLOUD_ICON and not bits & _TEXT_FOLLOWS else "comment"


def _with_known_valve(node: SketchNode, nodes: dict[int, SketchNode]) -> SketchNode:
    if node.valve is None or (node.valve in nodes and nodes[node.valve].kind == "valve"):
        return node
    return replace(node, valve=None)


def _arrow(line: str, defaults: _ViewDefaults) -> SketchArrow:
    """Read `id,from,to,shape,hid,pol,thick,hasf,dtype,res,color,font,np|plist`."""
    fields = _padded(line.split(",", 11), 12)
    source, target, shape, hide_level, polarity, thickness, own, marks = map(int, fields[1:9])
    pairs = _POINT.findall(fields[11])
    points = [SketchPoint(_length(x, defaults), _length(y, defaults)) for x, y in pairs]
    if points == [(0, 0)]:  # newer versions write this for an arrow that was never bent
        points = []
    is_pipe = thickness > _THICKEST_SINGLE_LINE
    usual_colour = defaults.border if is_pipe else defaults.arrow
    return SketchArrow(
        source=source,
        target=target,
        route=_route(shape & _SHAPE_BITS, len(points), is_pipe),
        points=tuple(points),
        is_pipe=is_pipe,
        has_head=not shape & _HAS_NO_HEAD,
        thickness=0 if is_pipe else max(thickness, 0),
        colour=_colour(fields[10]) if own & _OWN_LINE else usual_colour,
        polarity=chr(polarity) if ord("!") <= polarity <= ord("~") else "",
        is_polarity_outside=bool(marks & _POLARITY_IS_OUTSIDE),
        has_delay_mark=bool(marks & _HAS_DELAY_MARK),
        hide_level=max(hide_level, 0),
    )


def _route(shape: int, point_count: int, is_pipe: bool) -> Route:
    if shape == 4 or (is_pipe and shape == 0):
        return "perpendicular"
    if point_count == 0 or (shape == 0 and point_count == 1):
        return "straight"
    return "arc" if shape == 1 and point_count == 1 else "polyline"


def _font(text: str, default: SketchFont, own: int) -> SketchFont:
    """Read `face|size|attributes|color`. Only the parts that `own` flags replace those of the default."""
    face, size, style, colour = (field.strip() for field in _padded(text.split("|"), 4)[:4])
    font = default
    if own & _OWN_FACE and face:
        font = replace(font, face=face)
    if own & _OWN_SIZE and size.isdecimal() and int(size) in _FONT_POINTS:
        font = replace(font, size=int(size) * _PIXELS_PER_INCH / _POINTS_PER_INCH)
    if own & _OWN_STYLE:
        font = replace(font, is_bold="B" in style, is_italic="I" in style, is_underlined="U" in style)
    if own & _OWN_TEXT_COLOUR:
        font = replace(font, colour=_colour(colour))
    return font


def _colour(text: str) -> Rgb | None:
    """Read `red-green-blue`. Vensim writes -1--1--1 for the default."""
    match = _COLOUR.fullmatch(text)
    if not match:
        return None
    red, green, blue = (min(int(part), 255) for part in match.groups())
    return red, green, blue


def _length(text: str, defaults: _ViewDefaults) -> float:
    length = float(text)
    if not abs(length) <= _FARTHEST:
        raise ValueError(f"{text} is no length in a sketch")
    return length * defaults.scale


def _padded(fields: list[str], count: int) -> list[str]:
    """Older versions leave off the last fields of a line."""
    return fields + [""] * (count - len(fields))
