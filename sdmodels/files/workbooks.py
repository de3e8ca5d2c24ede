"""Reads the cells and named ranges of a workbook.

Cells are read in a process of their own. Calamine makes room for every cell up to the farthest, and may
abort if it cannot, or if the file is damaged. That would take the user's notebook down with it.
"""

import io
import pickle
import re
import struct
import subprocess
import sys
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from sdmodels.errors import InputError, Place, listing
from sdmodels.files import limits
from sdmodels.files.text import read_bytes
from sdmodels.files.workbook_merges import Area, merged_areas

_ZIP = b"PK\x03\x04"  # how an .xlsx, .xlsm, .xlsb or .ods begins
_COMPOUND = b"\xd0\xcf\x11\xe0"  # how an .xls begins
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError)
_NAMED_AREA = re.compile(r"(?:'(?P<quoted>(?:[^']|'')+)'|(?P<bare>[^'!]+))!(?P<cells>[$\w:]+)")
_STRAY_CELLS_ADVICE = "Ctrl+End in Excel finds a sheet's last cell: delete any stray rows and columns."


@dataclass(frozen=True)
class StoredSheet:
    """A sheet with its values as calamine gives them."""

    name: str
    rows: list[list[Any]]  # from A1
    merged: list[Area]


def cell_name(row: int, column: int) -> str:
    """A spreadsheet's name for a cell, such as "B3". Rows and columns are counted from 0."""
    letters = ""
    column += 1
    while column:
        column, rest = divmod(column - 1, 26)
        letters = chr(ord("A") + rest) + letters
    return f"{letters}{row + 1}"


def is_workbook(path: Path) -> bool:
    """Whether a file is a workbook. The content decides, since programs export text under the name .xls."""
    return read_bytes(path).startswith((_ZIP, _COMPOUND))


def _unreadable(path: Path, cause: object) -> InputError:
    return InputError(f"cannot read the workbook {path} ({cause}). Save it again as .xlsx.")


def _archive(path: Path, raw: bytes) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
    except _ZIP_ERRORS as error:
        raise _unreadable(path, error) from None
    if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_BYTES:
        raise InputError(
            f"this workbook unpacks to more than {limits.UNPACKED_BYTES / 1e6:,.0f} MB. "
            "Save the sheet that is needed on its own.",
            Place(path),
        )
    return archive


def stored_sheets(path: Path, name: str | None, only_first: bool = False) -> list[StoredSheet]:
    """The sheet called `name`, whatever its case, or else all of them."""
    raw = read_bytes(path)
    archive = _archive(path, raw) if raw.startswith(_ZIP) else None
    outcome, details = _read_in_subprocess(path, raw, name, only_first)
    if outcome != "sheets":
        raise _refusal(path, name, outcome, details)
    titles = [title for title, _, _ in details]
    try:
        unreported_merges = merged_areas(archive, titles) if archive else {}
    except (*_ZIP_ERRORS, ElementTree.ParseError, expat.ExpatError, LookupError, struct.error) as error:
        raise _unreadable(path, error) from None
    return [
        StoredSheet(name=title, rows=rows, merged=merged or unreported_merges.get(title, []))
        for title, rows, merged in details
    ]


def _refusal(path: Path, name: str | None, outcome: str, details: Any) -> InputError:
    if outcome == "no sheet":
        return InputError(f'{path} has no sheet "{name}". It has {listing(details) or "none"}.')
    if outcome == "too large":
        title, last_row, last_column = details
        return InputError(
            f'the sheet "{title}" reaches as far as {cell_name(last_row, last_column)}, which makes more '
            f"than {limits.CELLS:,} cells. {_STRAY_CELLS_ADVICE}",
            Place(path),
        )
    if outcome == "out of memory":
        return InputError(
            f"this workbook is damaged, or reaches over far more than {limits.CELLS:,} cells. "
            f"{_STRAY_CELLS_ADVICE} Then save it again as .xlsx.",
            Place(path),
        )
    return _unreadable(path, details)


def _read_in_subprocess(path: Path, raw: bytes, name: str | None, only_first: bool) -> Any:
    """The outcome and its details, as `workbook_process.py` describes them."""
    request = (list(map(str, sys.path)), limits.WORKBOOK_MEMORY, raw, name, only_first, limits.CELLS)
    try:
        process = subprocess.run(
            [sys.executable, "-I", "-S", "-B", Path(__file__).with_name("workbook_process.py")],
            input=pickle.dumps(request),
            capture_output=True,
            timeout=limits.WORKBOOK_SECONDS,
            check=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except subprocess.TimeoutExpired:
        raise _unreadable(path, f"it takes more than {limits.WORKBOOK_SECONDS} seconds") from None
    except subprocess.CalledProcessError:
        return "out of memory", None  # calamine aborted
    return pickle.loads(process.stdout)


def named_ranges(path: Path) -> dict[tuple[str, str], str]:
    """The named ranges of an .xlsx or .xlsm as {(sheet, name): "B2:D4"}, the keys in lower case."""
    raw = read_bytes(path)
    if not raw.startswith(_ZIP):
        return {}
    archive = _archive(path, raw)
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    try:
        names = ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}definedName")
    except (*_ZIP_ERRORS, ElementTree.ParseError, LookupError) as error:
        raise _unreadable(path, error) from None
    ranges = {}
    # A sheet's own names come last, so that they win over the workbook's.
    for name in sorted(names, key=lambda name: "localSheetId" in name.attrib):
        area = _NAMED_AREA.fullmatch(name.text or "")
        if area:
            sheet = (area["quoted"] or area["bare"]).replace("''", "'")
            ranges[sheet.lower(), name.get("name", "").lower()] = area["cells"].replace("$", "")
    return ranges
