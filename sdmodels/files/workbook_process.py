"""The script that reads a workbook for `workbooks.py`: a pickled request in, a pickled answer out.

It imports nothing of the package, so that it starts in a few hundredths of a second. The answer is an outcome
and its details:

    "sheets"          for each sheet its name, its rows and its merged areas
    "no sheet"        the names of the sheets that there are
    "too large"       the name of the sheet, and its last row and column
    "out of memory"   the error's text
    "unreadable"      the error's text
"""

import io
import pickle
import runpy
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any


def _cap_memory(most_bytes: int) -> None:
    # Windows has no such cap, but refuses at once any request for more memory than it has.
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def _read_sheets(raw: bytes, name: str | None, only_first: bool, most_cells: int) -> tuple[str, Any]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    titles = [title for title in book.sheet_names if name is None or title.lower() == name.lower()]
    if not titles:
        return "no sheet", book.sheet_names
    if only_first:
        titles = titles[:1]
    # An import of this neighbour would load the whole package.
    workbook_errors = runpy.run_path(str(Path(__file__).with_name("workbook_errors.py")))
    is_zipped = raw.startswith(b"PK")
    if is_zipped:
        rewritten = workbook_errors["with_errors_as_text"](raw, titles)
        if rewritten is not raw:
            book = CalamineWorkbook.from_filelike(io.BytesIO(rewritten))
    sheets = []
    cell_count = 0
    for title in titles:
        sheet = book.get_sheet_by_name(title)
        last_row, last_column = sheet.end or (0, 0)
        cell_count += (last_row + 1) * (last_column + 1)
        if cell_count > most_cells:
            return "too large", (title, last_row, last_column)
        rows = sheet.to_python(skip_empty_area=False)
        if not is_zipped:
            error_cells = workbook_errors["xls_errors"](raw, book.sheet_names.index(title))
            for (row, column), text in error_cells.items():
                rows[row][column] = text
        sheets.append((title, rows, sheet.merged_cell_ranges or []))
    return "sheets", sheets


if __name__ == "__main__":
    search_path, memory, *request = pickle.load(sys.stdin.buffer)
    sys.path[:] = search_path
    _cap_memory(memory)
    try:
        answer = _read_sheets(*request)
    except Exception as error:
        is_out_of_memory = isinstance(error, MemoryError) or "limit exceeded" in str(error)
        outcome = "out of memory" if is_out_of_memory else "unreadable"
        answer = (outcome, str(error))
    pickle.dump(answer, sys.stdout.buffer)
