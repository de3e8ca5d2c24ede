"""What a report is made of: tables and charts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Widths are in characters of small type.
_PAGE_WIDTH = 115
_CELL_PADDING = 2
# A table wider than this no longer fits in ordinary type.
_CROWDED_WIDTH = _PAGE_WIDTH * 0.8
# A word longer than this is broken, so that one column cannot fill the page.
_WIDEST_COLUMN = _PAGE_WIDTH // 3
# The characters of a name that go into a file's name, since Windows limits the length of a path.
_LONGEST_SLUG = 40


@dataclass(frozen=True)
class Grid:
    """A table of formatted text, whose first column names the rows."""

    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()  # the columns that are set flush right
    marked: int | None = None  # the row that is highlighted
    shades: Mapping[tuple[int, int], float] = field(default_factory=dict)  # from 0 to 1, by row and column

    @property
    def crowded(self) -> bool:
        """Whether the table needs smaller type to fit on paper."""
        return sum(self._widths()) > _CROWDED_WIDTH

    def pieces(self) -> list["Grid"]:
        """Split the table into as many as it takes to fit on paper. Each repeats the first column."""
        widths = [min(width, _WIDEST_COLUMN) for width in self._widths()]
        groups = [[0]]
        for column in range(1, len(widths)):
            used = sum(widths[earlier] for earlier in groups[-1])
            if used + widths[column] > _PAGE_WIDTH:
                groups.append([0])
            groups[-1].append(column)
        return [self._only_columns(group) for group in groups]

    def _widths(self) -> list[int]:
        """Return the characters that each column needs, if no word or number is broken."""
        widths = []
        for column, (title, *cells) in enumerate(zip_longest(self.head, *self.rows, fillvalue="")):
            unbreakable = title.split()
            if column in self.numeric:
                unbreakable += cells
            else:
                unbreakable += " ".join(cells).split()
            widths.append(_CELL_PADDING + max(map(len, unbreakable), default=0))
        return widths

    def _only_columns(self, columns: list[int]) -> "Grid":
        shades = {}
        for (row, column), shade in self.shades.items():
            if column in columns:
                shades[row, columns.index(column)] = shade
        return Grid(
            head=[self.head[column] for column in columns],
            rows=[[cells[column] for column in columns if column < len(cells)] for cells in self.rows],
            numeric=[position for position, column in enumerate(columns) if column in self.numeric],
            marked=self.marked,
            shades=shades,
        )


@dataclass(frozen=True)
class Chart:
    """A figure with its caption."""

    name: str  # of its files, without the extension
    caption: str
    figure: "Figure"


@dataclass(frozen=True, kw_only=True)
class SvgFigure:
    """A figure that is drawn already, with the widths in pixels between which it reads well on a screen."""

    name: str  # of its file, without the extension
    caption: str
    svg: str
    least_width: float
    most_width: float


def slug(number: int, text: str) -> str:
    """Return a safe part of a file's name, such as "2-total-cost". The number keeps similar names apart."""
    words = re.findall(r"[a-z0-9]+", text.lower()[:_LONGEST_SLUG])
    return "-".join([str(number), *words])
