"""Records under named columns. They are kept by column, so that a long table needs few loops over rows."""

import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdmodels.arrays import BoolArray, IndexArray
from sdmodels.errors import InputError, Place, Problems, listing, suggestion
from sdmodels.files.tables import Cell, as_text, error_advice, is_error, plain_number

TRUTHS = {"true": "1", "false": "0"}  # a workbook's TRUE is read as 1


def plain(name: str) -> str:
    """What is left of a name once case, spacing and underscores are set aside."""
    return " ".join(unicodedata.normalize("NFKC", name).replace("_", " ").casefold().split())


def rows_named(labels: Iterable[object]) -> str:
    """As in "rows 4, 9 and 12"."""
    names = list(map(str, labels))
    return f"row{'s' * (len(names) > 1)} " + listing(names).replace('"', "")


@dataclass(frozen=True)
class Column:
    name: str
    stored: NDArray[Any]  # floats, with NaN for an empty cell; or else objects, each a Cell
    labels: NDArray[Any]  # of the rows, as the user knows them
    path: Path | None
    filtered: Collection[Cell] = ()  # in rows that a filter set aside, which still show how to read the rest
    merged: Collection[int] = ()  # the labels of rows whose cell is merged with the one above

    @property
    def is_numeric(self) -> bool:
        return self.stored.dtype.kind == "f"

    @cached_property
    def cells(self) -> list[Cell]:
        cells = self.stored.astype(object)
        cells[self.blank] = ""
        return list(cells.tolist())

    @property
    def texts(self) -> list[str]:
        return list(map(as_text, self.cells))

    @cached_property
    def blank(self) -> BoolArray:
        return np.asarray(np.isnan(self.stored) if self.is_numeric else self.stored == "")

    @cached_property
    def wordy(self) -> BoolArray:
        """Where the cell begins with anything but a digit."""
        if self.is_numeric:
            return np.zeros_like(self.blank)
        return np.asarray(~self.blank & ~np.char.isdigit(self.stored.astype("U1")))

    @cached_property
    def errors(self) -> BoolArray:
        """Where the cell holds a spreadsheet's error, such as #REF!."""
        found = self.wordy.copy()
        cells = self.stored[found].tolist()
        wrong = set(filter(is_error, set(cells)))
        found[self.wordy] = list(map(wrong.__contains__, cells)) if wrong else False
        return found

    def distinct(self) -> tuple[list[Cell], IndexArray]:
        """The different cells, and for each row the position of its own among them."""
        if self.is_numeric and not self.blank.any():
            numbers = np.unique(self.stored)
            return list(numbers.tolist()), np.searchsorted(numbers, self.stored)
        positions = {cell: position for position, cell in enumerate(dict.fromkeys(self.cells))}
        return list(positions), np.fromiter(map(positions.__getitem__, self.cells), np.intp)

    def only(self, kept: BoolArray) -> "Column":
        return replace(self, stored=self.stored[kept], labels=self.labels[kept])

    def place(self, row: int | None = None) -> Place:
        where = "" if row is None else f"row {self.labels[row]}, "
        return Place(self.path, key=f'{where}column "{self.name}"')

    def refuse(self, problems: Problems, wrong: BoolArray, cause: str) -> None:
        """Adds a problem for each wrong cell. `cause` follows the cell's text, as "is negative." may."""
        for row in np.flatnonzero(wrong).tolist():
            text = as_text(self.cells[row])
            problems.add(f'"{text}" {cause}' if text else f"the cell {cause}", self.place(row))


@dataclass(frozen=True)
class Records:
    path: Path | None
    columns: Sequence[Column]  # one at least
    delimiter: str = ""
    notes: tuple[str, ...] = ()  # on whatever was left out

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def labels(self) -> NDArray[Any]:
        return self.columns[0].labels

    @property
    def size(self) -> int:
        return len(self.labels)

    @cached_property
    def filled(self) -> IndexArray:
        """The number of cells in each row that hold something."""
        return np.asarray(np.sum([~column.blank for column in self.columns], axis=0))

    def row(self, number: int) -> list[Cell]:
        return [column.cells[number] for column in self.columns]

    def at(self, position: int) -> Column:
        return self.columns[position]

    def column(self, name: str) -> Column:
        found = [column for column in self.columns if plain(column.name) == plain(name)]
        if len(found) > 1:
            found = [column for column in found if column.name == name] or found
        if len(found) > 1:
            raise InputError(
                f'{len(found)} columns are called "{name}". Rename all but one.', Place(self.path)
            )
        if not found:
            raise InputError(no_column(name, self.names), Place(self.path))
        return found[0]

    def only(self, kept: BoolArray) -> "Records":
        return self if kept.all() else replace(self, columns=[column.only(kept) for column in self.columns])

    def without(self, dropped: Sequence[int], reason: str) -> "Records":
        if not dropped:
            return self
        kept = np.ones(self.size, bool)
        kept[list(dropped)] = False
        note = f"Left out {rows_named(self.labels[~kept])}: {reason}."
        return replace(self.only(kept), notes=(*self.notes, note))

    def where(self, wanted: Mapping[str, Sequence[Cell]]) -> "Records":
        """The rows that hold, in each of these columns, one of its values."""
        kept = np.ones(self.size, bool)
        for name, values in wanted.items():
            column = self.column(name)
            texts = np.array(column.texts, object)
            present = list(dict.fromkeys(texts[kept]))
            chosen: set[str] = set()
            for value in values:
                written = as_text(value)
                same = {one for one in present if plain(one) == plain(written) or plain_number(one) == value}
                same = same or {TRUTHS.get(plain(written), written)}.intersection(present)
                if not same:
                    among = "" if kept.all() else " among the rows that the other filters keep"
                    raise InputError(
                        f'no row holds "{written}"{among}.{suggestion(written, present)} '
                        f"The values are {listing(present, 30)}.",
                        column.place(),
                    )
                chosen |= same
            kept &= np.fromiter(map(chosen.__contains__, texts), bool, len(texts))
        if kept.all():
            return self
        columns = [replace(one.only(kept), filtered=set(one.only(~kept).cells)) for one in self.columns]
        return replace(self, columns=columns)


def refuse_errors(columns: Iterable[Column]) -> None:
    """Raises a problem for each cell that holds a spreadsheet's error."""
    problems = Problems()
    for column in columns:
        for row in np.flatnonzero(column.errors).tolist():
            problems.add(error_advice(column.stored[row]), column.place(row))
    problems.raise_if_any()


def no_column(name: str, names: Sequence[str]) -> str:
    known = [one for one in names if one]
    longer = [one for one in known if plain(one).startswith(plain(name))]
    hint = f' Did you mean "{longer[0]}"?' if longer else suggestion(name, known)
    garbled = any(sum(not letter.isascii() for letter in one) > 1 for one in known) and not name.isascii()
    advice = " If they look garbled, give the file's encoding with the option encoding." if garbled else ""
    return f'there is no column "{name}".{hint} The columns are {listing(known, 30)}.{advice}'
