"""Writes results so that a failure leaves the earlier ones whole."""

import io
import re
import shutil
import uuid
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from sdmodels.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# Text that a spreadsheet would run as a formula. Leading apostrophes count, so that escaping can be undone.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def csv_bytes(table: "pd.DataFrame") -> bytes:
    """A table as CSV in UTF-8, in which no text reads as a spreadsheet formula."""
    safe = table.rename(columns=_escape_formula)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "fiub":
            safe.isetitem(position, safe.iloc[:, position].map(_escape_formula).to_numpy())
    text = safe.to_csv(index=False, lineterminator="\n")
    # Excel needs the byte-order mark to read anything beyond ASCII.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _escape_formula(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell):
        return f"'{cell}"
    return cell


def _unescape_formula(text: str) -> str:
    return text.removeprefix("'") if _FORMULA.match(text) else text


def csv_table(content: bytes, texts: Collection[int]) -> "pd.DataFrame":
    """The table that `csv_bytes` was given. `texts` are the positions of its columns of text."""
    import pandas as pd

    raw = pd.read_csv(io.BytesIO(content), header=None, dtype=str, na_filter=False, skip_blank_lines=False)
    columns = {
        position: _parse_column(raw[position].tolist()[1:], is_text=position in texts)
        for position in range(raw.shape[1])
    }
    headings = list(map(_unescape_formula, raw.iloc[0]))
    return pd.DataFrame(columns).set_axis(headings, axis="columns")


def _parse_column(cells: list[str], is_text: bool) -> object:
    if is_text:
        return list(map(_unescape_formula, cells))
    if cells[0] in ("True", "False"):
        return [cell == "True" for cell in cells]
    return list(map(_parse_number, cells))


def _parse_number(cell: str) -> int | float:
    if cell.lstrip("-").isdigit():
        return int(cell)
    return float(cell or "nan")


def refuse_overwriting(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuses a target that is one of the input files, under whatever name."""
    sources = [source for source in inputs if source.exists()]
    for target in targets:
        if target.exists() and any(target.samefile(source) for source in sources):
            raise InputError(f"{target} is an input, and would be overwritten. Choose another --out.")


def write_file(path: Path, content: bytes) -> None:
    """Writes one file, or else leaves the earlier one as it was."""
    write_files(path.parent, {path.name: content})


def write_files(
    folder: Path, files: Mapping[str, bytes], stale: Iterable[str] = (), kept: Mapping[str, str] | None = None
) -> None:
    """Makes all of these changes to a folder, or none of them.

    The new files are first written to a staging folder. Then each old file is moved out, and its successor
    moved in. If anything fails, the moves are undone.

    Parameters
    ----------
    folder : is made if it does not exist.
    files : the content of each file to write, by its name within the folder.
    stale : the names of files to remove.
    kept : for old files that must not be lost, the new name that each gets instead of being removed.
    """
    staging = folder / f".sdmodels-{uuid.uuid4().hex[:8]}"
    new_names = kept or {}
    moves = _Moves()
    target = folder  # what an error is about
    try:
        staging.mkdir(parents=True)
        for number, (name, content) in enumerate(files.items()):
            target = folder / name
            (staging / f"new{number}").write_bytes(content)
        for number, name in enumerate(dict.fromkeys([*files, *stale])):
            target = folder / name
            if target.is_dir():
                raise IsADirectoryError(0, "a folder has that name")
            if target.exists():
                old_file = folder / new_names[name] if name in new_names else staging / f"old{number}"
                moves.move(target, old_file)
            if name in files:
                target.parent.mkdir(parents=True, exist_ok=True)
                moves.move(staging / f"new{number}", target)
    except BaseException as error:  # Ctrl+C too must leave the earlier results whole
        moves.undo()
        # This is not reached if undoing fails. The staging folder then still holds the old files.
        shutil.rmtree(staging, ignore_errors=True)
        if isinstance(error, OSError):
            raise _cannot_write(target, error) from None
        raise
    shutil.rmtree(staging, ignore_errors=True)


class _Moves:
    """Moves files, and remembers how to move them back."""

    def __init__(self) -> None:
        self._attempted: list[tuple[Path, Path]] = []

    def move(self, source: Path, destination: Path) -> None:
        # It is noted first, since an interruption may come straight after the move.
        self._attempted.append((source, destination))
        source.replace(destination)

    def undo(self) -> None:
        for source, destination in reversed(self._attempted):
            if destination.exists() and not source.exists():
                destination.replace(source)


def _cannot_write(target: Path, error: OSError) -> InputError:
    advice = "Choose another place"
    if isinstance(error, PermissionError):
        advice = "If it is open in Excel, close it"
    return InputError(f"cannot write {target}: {error.strerror or error}. {advice}. Nothing was changed.")
