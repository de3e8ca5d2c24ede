"""Writes tables as an Excel workbook, in which text stays text."""

import io
import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

MOST_CELLS = 100_000  # of one table. Larger ones are slow to write, and nobody reads them by eye
_MOST_COLUMNS = 16_384  # Excel's own limit
_CREATED = datetime(2000, 1, 1)  # a fixed date, so that equal results give equal files
# Widths of columns, in characters.
_NARROWEST = 14
_WIDEST = 50
_MARGIN = 2


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """An .xlsx file with a sheet for each table. A table that is too large gets a pointer to its CSV file."""
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        heading_format = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            if table.size > MOST_CELLS or table.shape[1] > _MOST_COLUMNS:
                sheet.write_string(0, 0, f"This table is too large for the workbook. Open {name}.csv.")
                continue
            sheet.freeze_panes(1, 1)
            for column, (heading, cells) in enumerate(table.items()):
                sheet.write_string(0, column, str(heading), heading_format)
                _write_column(sheet, column, cells.tolist())
    return content.getvalue()


def _write_column(sheet: Worksheet, column: int, cells: list[Any]) -> None:
    """Writes the cells below the heading. Each is given its type, so that no text becomes a formula."""
    width = _NARROWEST
    for row, cell in enumerate(cells, start=1):
        if isinstance(cell, bool):
            sheet.write_boolean(row, column, cell)
        elif isinstance(cell, int | float) and math.isfinite(cell):
            sheet.write_number(row, column, cell)
        elif not pd.isna(cell):
            sheet.write_string(row, column, str(cell))
            width = max(width, len(str(cell)) + _MARGIN)
    sheet.set_column(column, column, min(width, _WIDEST))
