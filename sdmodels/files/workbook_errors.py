"""Brings out the error cells of a workbook, which calamine would return as empty, or as 0.

In the zipped formats each is rewritten as a text cell before calamine sees it. An .xls cannot be rewritten,
so its error cells are listed, to be laid over what calamine reads. Like `workbook_process.py`, which runs it,
this file imports nothing of the package.

References
----------
ECMA-376 part 1, the cell element `c`; OpenDocument part 3, `table:table-cell`; [MS-XLSB], BrtCellError and
BrtFmlaError; [MS-XLS], BoolErr and Formula.
"""

import io
import re
import struct
import zipfile
from collections.abc import Callable, Collection, Iterator
from functools import partial
from xml.etree import ElementTree

UNCALCULATED = "#UNCALCULATED!"  # stands for a formula that was saved without its value
_ERROR_TEXTS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
    0x2B: "#GETTING_DATA",
}
_OTHER_ERROR = "#VALUE!"  # what Excel itself stores for a newer error in an older format

# Kinds of record in an .xlsb.
_XLSB_ERROR = 3
_XLSB_TEXT = 6
_XLSB_FORMULA_ERROR = 11
# How either record of an error begins: its kind and size, a column below 65,536, a style, and a code.
_XLSB_SUSPECT = re.compile(rb"[\x03\x0b][\x80-\xff]{0,3}[\x01-\x7f].[\x00-\x3f]\0\0..\0[\0\1][\0-\x3f]", re.S)

# Kinds of record in an .xls.
_XLS_FORMULA = 0x006
_XLS_END = 0x00A
_XLS_SHEET = 0x085
_XLS_BOOL_OR_ERROR = 0x205
_XLS_START = 0x809
# A formula's result is eight bytes. If the last two are this, it is no number, and the first gives its type.
_XLS_NOT_A_NUMBER = 0xFFFF
_XLS_ERROR_RESULT = 2

_ODS_CELL = re.compile(
    rb"""<table:table-cell((?:\s++[\w:.-]++\s*+=\s*+(?:"[^"]*+"|'[^']*+'))*+)\s*+"""
    rb"(?:/>|>((?:[^<]++|<(?!/?table:table-cell))*+)</table:table-cell>)"
)
_ODS_VALUE = re.compile(rb"""\s(?:office|calcext):(?:\w+-)?value(?:-type)?\s*=\s*(?:"[^"]*"|'[^']*')""")
_ODS_ERROR_TEXT = re.compile(rb"<text:p[^<>]*>(#[A-Z][A-Z/0_]*[!?]?|Err:\d+)</text:p>")
_ODS_ERROR_TYPE = re.compile(rb"""value-type=["']error""")


def with_errors_as_text(raw: bytes, sheets: Collection[str]) -> bytes:
    """A zipped workbook in which the error cells of these sheets are text; `raw` itself if they have none."""
    archive = zipfile.ZipFile(io.BytesIO(raw))
    changed = {}
    for part, rewrite in _sheet_parts(archive, sheets):
        content = archive.read(part)
        rewritten = rewrite(content)
        if rewritten != content:
            changed[part] = rewritten
    if not changed:
        return raw
    # Appending spares the work of packing the other parts again.
    copy = io.BytesIO(raw)
    with zipfile.ZipFile(copy, "a") as archive:
        for part, content in changed.items():
            archive.filelist.remove(archive.NameToInfo.pop(part))
            archive.writestr(part, content)
    return copy.getvalue()


def _sheet_parts(
    archive: zipfile.ZipFile, sheets: Collection[str]
) -> Iterator[tuple[str, Callable[[bytes], bytes]]]:
    """The parts that may hold these sheets' cells, each with the function that rewrites it."""
    parts = {part.lower().replace("\\", "/"): part for part in archive.namelist()}
    book = archive.read(parts["xl/workbook.xml"]) if "xl/workbook.xml" in parts else b""
    links = parts.get("xl/_rels/workbook.xml.rels")
    unwanted = _other_sheets(book, archive.read(links), sheets) if book and links else set()
    wants_calculation = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book))
    for name, part in parts.items():
        if name == "content.xml":
            yield part, _rewrite_ods
        elif re.search(r"sheets/[^/]+\.bin$", name) and "binaryindex" not in name:
            yield part, _rewrite_xlsb
        elif name.endswith(".xml") and name not in unwanted:
            yield part, partial(_rewrite_xlsx, wants_calculation=wants_calculation)


def _other_sheets(book: bytes, links: bytes, sheets: Collection[str]) -> set[str]:
    """The parts of an .xlsx that hold sheets which are not being read."""
    try:
        listed = ElementTree.fromstring(book).findall(".//{*}sheet")
        targets = {link.get("Id"): link.get("Target", "") for link in ElementTree.fromstring(links)}
    except ElementTree.ParseError:
        return set()
    if not set(sheets) <= {sheet.get("name") for sheet in listed}:
        return set()
    parts = set()
    for sheet in listed:
        if sheet.get("name") in sheets:
            continue
        for attribute, link in sheet.attrib.items():
            if attribute.endswith("}id"):
                target = targets.get(link, "").lower()
                parts.add("xl/" + target.removeprefix("/").removeprefix("xl/"))
    return parts


def _rewrite_xlsx(xml: bytes, wants_calculation: bool) -> bytes:
    """Gives error cells, t="e", the type of text, and marks the formulas that have no value.

    `wants_calculation` says that the workbook asks to be calculated when it is opened.
    """
    start = xml.find(b"sheetData")
    if start < 0:
        return xml
    prefix = xml[xml.rfind(b"<", 0, start) + 1 : start]  # of the namespace, as in <x:c>
    if not re.fullmatch(rb"(\w+:)?", prefix):
        prefix = rb"(?:\w+:)?"
    xml = _mark_uncalculated(xml, prefix, wants_calculation)
    return re.sub(rb"""t=(?<=\st=)["']e["'](?=[^<>]*+>)""", b't="str"', xml)


def _mark_uncalculated(xml: bytes, prefix: bytes, wants_calculation: bool) -> bytes:
    """A program that cannot calculate stores no value, or else 0 for every formula."""

    def with_prefix(pattern: bytes) -> re.Pattern[bytes]:
        """Compiles a pattern whose tags <c>, <f> and <v> (cell, formula and value) lack the prefix."""
        return re.compile(re.sub(rb"</?(?=[cfv]\b)", lambda opening: opening[0] + prefix, pattern))

    if not with_prefix(rb"<f[\s>/]").search(xml):
        return xml
    formula = rb"<f(?:\s[^<>]*+(?<=/)>|/>|[^<>]*+>[^<]*+</f>)\s*+"
    zero_means_no_value = wants_calculation and not with_prefix(formula + rb"<v>(?!0?<)").search(xml)
    no_value = rb"<v\s*/>|<v>0?</v>" if zero_means_no_value else rb"<v\s*/>|<v></v>"
    cell_start = rb"<(?P<tag>%bc)(?P<attributes>(?:\s[^<>]*+)?)>\s*+" % prefix
    cell_end = rb"(?P<value>%b)?\s*+(?P<end></c>)" % no_value
    return with_prefix(cell_start + formula + cell_end).sub(_as_uncalculated, xml)


def _as_uncalculated(cell: re.Match[bytes]) -> bytes:
    if cell["value"] and re.search(rb"""\st=["']str""", cell["attributes"]):
        return cell[0]  # the formula's result is text, which may be empty
    attributes = re.sub(rb"""\st=["']\w*["']""", b"", cell["attributes"])
    return b'<%b%b t="str"><v>%b</v>%b' % (cell["tag"], attributes, UNCALCULATED.encode(), cell["end"])


def _rewrite_ods(xml: bytes) -> bytes:
    """LibreOffice stores an error as an empty string, and OpenOffice as 0. Both store the text it shows."""

    def as_text(cell: re.Match[bytes]) -> bytes:
        attributes = cell[1]
        body = cell[2] or b""
        is_formula = b"table:formula" in attributes
        if _ODS_ERROR_TYPE.search(attributes) or (is_formula and _ODS_ERROR_TEXT.search(body)):
            shown = re.findall(rb'<text:p[^<>]*>([^<"]+)</text:p>', body)
            text = shown[-1] if shown else _OTHER_ERROR.encode()
        elif is_formula and b"<text:p" not in body and not _ODS_VALUE.search(attributes):
            text = UNCALCULATED.encode()
        else:
            return cell[0]
        value = b'office:value-type="string" office:string-value="%b"' % text
        return b"<table:table-cell%b %b/>" % (_ODS_VALUE.sub(b"", attributes), value)

    if b"table:formula" in xml or _ODS_ERROR_TYPE.search(xml):
        return _ODS_CELL.sub(as_text, xml)
    return xml


def _xlsb_number(content: bytes, position: int) -> tuple[int, int]:
    """A number stored seven bits to the byte, and the position after it."""
    number = shift = 0
    while content[position] & 0x80:
        number |= (content[position] & 0x7F) << shift
        shift += 7
        position += 1
    return number | content[position] << shift, position + 1


def xlsb_records(content: bytes) -> Iterator[tuple[int, int, int, int]]:
    """The kind of each record, where it begins, where its data begin, and where it ends."""
    start = 0
    while start < len(content):
        kind, position = _xlsb_number(content, start)
        size, position = _xlsb_number(content, position)
        yield kind, start, position, position + size
        start = position + size


def _rewrite_xlsb(content: bytes) -> bytes:
    """Replaces each record of an error by a record of text, in the same column and style."""
    if not _XLSB_SUSPECT.search(content):
        return content
    pieces = []
    copied = 0
    for kind, start, position, end in xlsb_records(content):
        if kind in (_XLSB_ERROR, _XLSB_FORMULA_ERROR):
            column_and_style, code = struct.unpack_from("<8sB", content, position)
            text = _ERROR_TEXTS.get(code, _OTHER_ERROR)
            cell = column_and_style + struct.pack("<I", len(text)) + text.encode("utf-16-le")
            pieces += [content[copied:start], bytes([_XLSB_TEXT, len(cell)]), cell]
            copied = end
    return b"".join([*pieces, content[copied:]])


def _xls_records(stream: bytes, position: int) -> Iterator[tuple[int, int]]:
    """The kind of each record of one sheet, and where its data begin. A chart within it is passed over."""
    depth = 0
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        if kind == _XLS_START:
            depth += 1
        elif kind == _XLS_END:
            depth -= 1
            if depth <= 0:
                return
        elif depth <= 1:
            yield kind, position + 4
        position += 4 + size


def xls_errors(raw: bytes, sheet: int) -> dict[tuple[int, int], str]:
    """The text of each error cell of the sheet with this position in an .xls, by its row and column."""
    from xlrd.compdoc import CompDoc  # type: ignore[import-untyped]

    document = CompDoc(raw, logfile=io.StringIO(), ignore_workbook_corruption=True)
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book")
    sheets = [position for kind, position in _xls_records(stream, 0) if kind == _XLS_SHEET]
    errors = {}
    (sheet_start,) = struct.unpack_from("<I", stream, sheets[sheet])
    for kind, position in _xls_records(stream, sheet_start):
        if kind == _XLS_BOOL_OR_ERROR:
            row, column, code, is_error = struct.unpack_from("<HH2xBB", stream, position)
        elif kind == _XLS_FORMULA:
            row, column, result_type, code, marker = struct.unpack_from("<HH2xBxB3xH", stream, position)
            is_error = marker == _XLS_NOT_A_NUMBER and result_type == _XLS_ERROR_RESULT
        else:
            continue
        if is_error:
            errors[row, column] = _ERROR_TEXTS.get(code, _OTHER_ERROR)
    return errors
