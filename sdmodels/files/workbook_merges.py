"""Finds the merged cells of an .ods or an .xlsb, which calamine does not report.

References
----------
OpenDocument part 3, `table:number-rows-spanned`; [MS-XLSB], BrtBundleSh and BrtMergeCell.
"""

import re
import struct
import zipfile
from collections.abc import Collection, Iterator
from xml.etree import ElementTree
from xml.parsers import expat

from sdmodels.files.workbook_errors import xlsb_records

Area = tuple[tuple[int, int], tuple[int, int]]  # its first and last cell, each as a row and a column
_XLSB_SHEET = 156  # the record BrtBundleSh
_XLSB_MERGE = 176  # the record BrtMergeCell
_XLSB_MERGE_START = b"\xb0\x01\x10"  # the record's kind and size, as they are stored


def merged_areas(archive: zipfile.ZipFile, sheets: Collection[str]) -> dict[str, list[Area]]:
    """The merged areas of an .ods or an .xlsb, by the name of the sheet. Empty for the other formats."""
    parts = archive.namelist()
    if "content.xml" in parts:
        return _ods_areas(archive.read("content.xml"))
    if "xl/workbook.bin" in parts:
        listed = _xlsb_sheets(archive)
        return {name: _xlsb_areas(archive.read(part)) for name, part in listed if name in sheets}
    return {}


def _ods_areas(xml: bytes) -> dict[str, list[Area]]:
    """Only areas that span several rows are needed, and most files have none."""
    by_sheet: dict[str, list[Area]] = {}
    if not re.search(rb"""number-rows-spanned=["'](?!1["'])""", xml):
        return by_sheet
    areas: list[Area] = []
    row = next_row = column = 0

    def on_element(tag: str, attributes: dict[str, str]) -> None:
        nonlocal areas, row, next_row, column
        if tag == "table:table":
            areas = by_sheet.setdefault(attributes.get("table:name", ""), [])
            next_row = 0
        elif tag == "table:table-row":
            row = next_row
            next_row += int(attributes.get("table:number-rows-repeated", 1))
            column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            height = int(attributes.get("table:number-rows-spanned", 1))
            width = int(attributes.get("table:number-columns-spanned", 1))
            if height > 1:
                areas.append(((row, column), (row + height - 1, column + width - 1)))
            column += int(attributes.get("table:number-columns-repeated", 1))

    parser = expat.ParserCreate()
    parser.StartElementHandler = on_element
    parser.Parse(xml, True)
    return by_sheet


def _xlsb_text(content: bytes, position: int) -> tuple[str, int]:
    """A text stored after its length, and the position after it. A length of -1 stands for none."""
    (length,) = struct.unpack_from("<i", content, position)
    start = position + 4
    end = start + 2 * max(length, 0)
    return content[start:end].decode("utf-16-le"), end


def _xlsb_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """The name of each sheet, and the part that holds it."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.bin.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    book = archive.read("xl/workbook.bin")
    for kind, _, position, _ in xlsb_records(book):
        if kind == _XLSB_SHEET:
            link, name_position = _xlsb_text(book, position + 8)  # after the sheet's visibility and number
            if link in targets:
                name, _ = _xlsb_text(book, name_position)
                yield name, "xl/" + targets[link].removeprefix("/xl/")


def _xlsb_areas(content: bytes) -> list[Area]:
    if _XLSB_MERGE_START not in content:
        return []
    positions = (position for kind, _, position, _ in xlsb_records(content) if kind == _XLSB_MERGE)
    edges = (struct.unpack_from("<4I", content, position) for position in positions)
    return [((top, left), (bottom, right)) for top, bottom, left, right in edges]
