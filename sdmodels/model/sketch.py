"""What a model's sketch holds: views, each with its nodes and the arrows between them.

Lengths are in pixels, at 96 to the inch. x runs to the right, and y runs down.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Rgb = tuple[int, int, int]  # each from 0 to 255

# A shadow repeats a variable that is defined elsewhere. A cloud is the source or the sink of a flow.
NodeKind = Literal["variable", "shadow", "valve", "cloud", "comment"]
# "none" is one line of text, and "clear" is text that is wrapped within a box that is not drawn.
NodeShape = Literal["none", "clear", "box", "circle", "hexagon", "diamond", "clockwise", "anticlockwise"]
TextSide = Literal["inside", "below", "left", "above", "right"]
Route = Literal["straight", "arc", "polyline", "perpendicular"]


class SketchPoint(NamedTuple):
    x: float
    y: float


@dataclass(frozen=True, kw_only=True)
class SketchFont:
    """A typeface with its size, style and colour. A colour of None is the default, here and elsewhere."""

    face: str = ""
    size: float = 16.0
    is_bold: bool = False
    is_italic: bool = False
    is_underlined: bool = False
    colour: Rgb | None = None


DEFAULT_FONT = SketchFont()


@dataclass(frozen=True, kw_only=True)
class SketchNode:
    """Anything that an arrow can join."""

    number: int  # by which the arrows of its view name it
    kind: NodeKind
    text: str  # a variable's name without its quotes, or the words of a comment
    centre: SketchPoint
    half_width: float
    half_height: float
    shape: NodeShape = "clear"
    text_side: TextSide = "inside"
    font: SketchFont = DEFAULT_FONT
    border: Rgb | None = None
    fill: Rgb | None = None
    valve: int | None = None  # the number of its valve, if it is the name of a flow
    hide_level: int = 0  # 0 is always shown

    @property
    def is_variable(self) -> bool:
        return self.kind in ("variable", "shadow")


@dataclass(frozen=True, kw_only=True)
class SketchArrow:
    """A causal link, or one half of a flow's pipe. Both halves of a pipe start at its valve."""

    source: int
    target: int
    route: Route = "straight"
    points: tuple[SketchPoint, ...] = ()  # through which it passes
    is_pipe: bool = False
    has_head: bool = True
    thickness: int = 0  # in pixels, where 0 is the default
    colour: Rgb | None = None
    polarity: str = ""  # such as "+" or "S"
    is_polarity_outside: bool = False  # of the curve
    has_delay_mark: bool = False
    hide_level: int = 0


@dataclass(frozen=True, kw_only=True)
class SketchView:
    """One page of the sketch."""

    name: str
    nodes: tuple[SketchNode, ...]
    arrows: tuple[SketchArrow, ...]
    link_colour: Rgb | None = None  # of the links that have no colour of their own
    left_out: tuple[tuple[str, int], ...] = ()  # what was not read, such as "slider", and how many of it
