"""Finds the points of a GET XLS or GET DIRECT series along its axis, among gaps and labels."""

import re
from collections.abc import Iterable

from sdmodels.model.cells import Cells, Position, is_label
from sdmodels.model.syntax import NOT_AVAILABLE

Point = tuple[float, Position]  # a time, or a lookup's x, and the cell of its value
Pair = tuple[Position, Position]  # a cell of the axis, and the cell of the value beside it


def axis_points(
    cells: Cells, pairs: Iterable[Pair], ends_at_gap: bool, notes: dict[str, None]
) -> list[Point]:
    """The points along an axis. GET DIRECT ends at a gap in the axis, and GET XLS steps over it.

    Wherever the layout may have added or lost a point by accident, a warning goes into `notes`.
    """
    return _AxisReader(cells, ends_at_gap, notes).read(pairs)


class _AxisReader:
    def __init__(self, cells: Cells, ends_at_gap: bool, notes: dict[str, None]) -> None:
        self._cells = cells
        self._sheet = cells.sheet
        self._ends_at_gap = ends_at_gap
        self._notes = notes
        self._points: list[Point] = []
        self._gap: list[Pair] = []  # the cells without a time since the latest point

    def read(self, pairs: Iterable[Pair]) -> list[Point]:
        """The points, up to the end of the series or the start of another table."""
        has_turned_back = False
        for time_cell, value_cell in pairs:
            time = self._cells.number(*time_cell)
            if time is None or time == NOT_AVAILABLE:
                self._refuse_lost_time(time_cell, value_cell)
                self._gap.append((time_cell, value_cell))
                continue
            turns_back = self._turns_back(time)
            if self._gap and self._points and (turns_back or time == self._points[-1][0]):
                break  # another table starts here
            if self._gap and not self._crosses_gap(time_cell, value_cell):
                return self._points
            if turns_back and not has_turned_back:
                has_turned_back = True
                self._note(
                    time_cell,
                    "the axis turns back here, so the points are put in order. "
                    "If another table starts here, leave a gap before it.",
                )
            self._points.append((time, value_cell))
            self._gap = []
        if self._gap and self._points:
            self._note_end(*self._gap[0])
        return self._points

    def _turns_back(self, time: float) -> bool:
        """Whether a time goes against the direction of the axis so far. An axis may fall throughout."""
        if not self._points:
            return False
        first = self._points[0][0]
        latest = self._points[-1][0]
        if latest == first:
            return bool(self._gap) and time < latest
        if latest > first:
            return time < latest
        return time > latest

    def _refuse_lost_time(self, time_cell: Position, value_cell: Position) -> None:
        """Refuse an error or a mistyped number in a cell of the axis that would otherwise give a point."""
        value = self._sheet.text(*value_cell)
        if self._gap and self._points and (self._ends_at_gap or not value):
            return
        self._cells.refuse_error(*time_cell)
        if not self._starts_as_number(time_cell):
            return
        # Below a table, "(1)" or "2019-2020" is a footnote, unless a value stands beside it.
        is_footnote = is_label(self._sheet.text(*time_cell)) or not value or is_label(value)
        if not self._points or not is_footnote:
            raise self._cells.not_a_number(*time_cell)

    def _crosses_gap(self, time_cell: Position, value_cell: Position) -> bool:
        """Whether the series goes on with this time, which follows a gap."""
        if not self._points:
            self._note_untimed(self._gap)
            return True
        gap_time_cell, gap_value_cell = self._gap[0]
        is_word = is_label(self._sheet.text(*gap_time_cell))
        if self._starts_as_number(gap_time_cell) and (self._is_number(gap_value_cell) or not is_word):
            raise self._cells.not_a_number(*gap_time_cell)
        if self._ends_at_gap:
            self._note(
                time_cell,
                "GET DIRECT ends at the gap before this cell, so the points from here on are not read. "
                "If they belong to the series, close the gap.",
            )
            return False
        labels = [position for position, _ in self._gap if self._sheet.text(*position)]
        if labels and self._is_number(value_cell):
            self._note(
                labels[-1],
                f'GET XLS steps over "{self._sheet.text(*labels[-1])}", and reads the numbers after it as '
                "points. If they do not belong to the series, move them.",
            )
        else:
            self._note_untimed(self._gap)
        return True

    def _note_end(self, time_cell: Position, value_cell: Position) -> None:
        """Warn if the cell after the last time may have been meant as a further time, like "70 years"."""
        text = self._sheet.text(*time_cell)
        if not text:
            self._note_untimed([(time_cell, value_cell)])
        elif self._starts_as_number(time_cell) and self._is_number(value_cell):
            self._note(
                time_cell,
                f'"{text}" is taken for a label, so the series ends before it. '
                "If it is a point, write it as a plain number.",
            )

    def _note_untimed(self, pairs: Iterable[Pair]) -> None:
        """Warn of the first value that has no time beside it."""
        for time_cell, value_cell in pairs:
            if self._is_number(value_cell):
                self._note(
                    time_cell,
                    "the axis has no number here, so the value beside it is not read. "
                    "If that is a point, give it its time or x.",
                )
                return

    def _starts_as_number(self, position: Position) -> bool:
        """Whether a cell starts like a number, but is not one."""
        return bool(re.match(r"\W*\d", self._sheet.text(*position))) and not self._is_number(position)

    def _is_number(self, position: Position) -> bool:
        return self._cells.number(*position) is not None

    def _note(self, position: Position, text: str) -> None:
        self._notes[f"{self._sheet.place(*position)}: {text}"] = None
