"""Builds SVG elements. Only ElementTree writes them out, so a user's text always stays text."""

import math
import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element

from sdmodels.report.sketch.geometry import CircularArc, NodeOutline, Track

# XML cannot hold these at all, even escaped.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def element(tag: str, *children: Element, text: str = "", **attributes: str | float | None) -> Element:
    """Return an element. In an attribute's name "_" stands for "-", and a value of None leaves it out."""
    built = Element(tag)
    for name, value in attributes.items():
        if value is not None:
            written = _FORBIDDEN.sub("", value) if isinstance(value, str) else pixels(value)
            built.set(name.rstrip("_").replace("_", "-"), written)
    built.text = _FORBIDDEN.sub("", text)
    built.extend(children)
    return built


def pixels(length: float) -> str:
    """Format a length to a tenth of a pixel."""
    return f"{length:.1f}".removesuffix(".0")


def coordinates(points: Iterable[complex]) -> str:
    return " ".join(f"{pixels(point.real)},{pixels(point.imag)}" for point in points)


def rectangle(outline: NodeOutline, margin: float = 0.0, **attributes: str | float | None) -> Element:
    top_left, _ = outline.corners
    return element(
        "rect",
        text="",
        x=top_left.real - margin,
        y=top_left.imag - margin,
        width=2 * (outline.half_width + margin),
        height=2 * (outline.half_height + margin),
        **attributes,
    )


def path_data(track: Track) -> str:
    """Return the attribute `d` of the path that follows a track."""
    if not isinstance(track, CircularArc):
        return f"M{coordinates(track.points)}"
    # SVG finds an arc's centre from its ends, which is ill-conditioned near half a turn. So it gets quarters.
    piece_count = max(math.ceil(abs(track.sweep) / (math.pi / 2)), 1)
    radius = pixels(track.radius)
    data = f"M{coordinates([track.at(0)])}"
    for piece in range(1, piece_count + 1):
        end = track.at(track.length * piece / piece_count)
        data += f"A{radius},{radius} 0 0 {int(track.sweep > 0)} {coordinates([end])}"
    return data
