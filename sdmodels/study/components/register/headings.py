"""Looks for signs, in a register's headings, that it holds other units or ages than the study takes it to.

Only a column that is plainly one of counts is refused. Each other sign gets a note.
"""

import re
from collections import Counter
from collections.abc import Sequence

from sdmodels.errors import Problems, listing
from sdmodels.files.columns import Column, Records, plain, rows_named
from sdmodels.files.quantities import is_quantity, missing
from sdmodels.files.tables import as_text
from sdmodels.study.components.register.cells import where_cells

NO_COUNT = "none"  # as the value of "count", it says that each row is one unit

_SAMPLE_CELLS = 200  # enough to show what a column holds
_COUNT_HEADING = re.compile(
    r"(counts?|number|quantity|qty|units|n|population|frequency|total|anzahl|stück(zahl)?|nombre|quantité"
    r"|cantidad|количество)\.?( ?[(\[].*)?"
    r"|(count|number|quantity|no\.?|#) of .*|(units?|assets?|total) ?(count|quantity|units)"
    r"|(num|n|#) ?units|(units|number) in service"
)
_NAME_HEADING = re.compile(
    r"(asset|unit|equipment)( ?(id|name|number|no\.?))?|id|tag|serial( (number|no\.?))?"
)
_RETIRED = r"removed|retired|decommissioned|scrapped|disposed"
_RETIREMENT_HEADING = re.compile(
    rf"((date|year) (of )?)?({_RETIRED}|removal|retirement)( (date|year|on|in))?"
)
_RETIRED_STATUS = re.compile(rf"{_RETIRED}|out of service")
_STILL_IN_SERVICE = ("0", "no", "n", "false")  # in a column such as "Retired"
_END_OF_BAND = re.compile(r"\b(from|min|max|lower|upper|band|group|class|range)\b|\bto$")
_CALENDAR_HEADING = re.compile(r"\b(install\w*|commission\w*|date|built|manufactur\w*|baujahr)\b")
_ELAPSED_TIME = re.compile(r"\b(age|since|years|months|days|hours)\b")
_YEAR_IN_HEADING = re.compile(r"\b(19|20)\d\d\b")


def check_other_columns(
    records: Records, used: Sequence[str], has_count: bool, problems: Problems
) -> list[str]:
    """Check the columns other than the `used` ones. `has_count` is whether the study has the key "count"."""
    others = [column for column in records.columns if plain(column.name) not in ("", *map(plain, used))]
    notes = [note for column in others for note in _notes_on_retired_units(column)]
    if has_count:
        return notes
    name_columns = [column for column in others if _NAME_HEADING.fullmatch(plain(column.name))]
    if name_columns:
        notes += _notes_on_repeated_names(name_columns[0])
    # A histogram has no names, and begins with its ages unless it has no other columns.
    may_be_histogram = not name_columns and (len(others) == 1 or plain(records.names[0]) in map(plain, used))
    for column in filter(_may_hold_counts, others):
        key = f'count = "{column.name}"'
        if _COUNT_HEADING.fullmatch(plain(column.name)):
            problems.add(
                f'this seems to hold the number of units in each row. If so, add {key} to "units". If each '
                f'row is one unit, add count = "{NO_COUNT}".',
                column.place(),
            )
        elif may_be_histogram and _no_age_repeats(records, used):
            notes.append(
                f'Each row was counted as one unit, which makes {records.size:,}. If column "{column.name}" '
                f'holds the number of units, add {key} to "units". If not, add count = "{NO_COUNT}".'
            )
    return notes


def _may_hold_counts(column: Column) -> bool:
    """Whether most cells are numbers, and not all of them 1."""
    sample = [as_text(cell) for cell in column.stored[~column.blank][:_SAMPLE_CELLS]]
    numbers = sum(text[0].isdigit() and is_quantity(text) for text in sample)
    return 2 * numbers > len(sample) and not set(column.cells) <= {1.0, "1"}


def _no_age_repeats(records: Records, used: Sequence[str]) -> bool:
    classes = zip(*(records.column(heading).cells for heading in used), strict=True)
    return len(set(classes)) == records.size


def _notes_on_repeated_names(column: Column) -> list[str]:
    """A note on units that are listed twice, in a column in which most names occur once."""
    names = column.stored[~column.blank].tolist()
    if not len(names) / 2 <= len(set(names)) < len(names):
        return []
    repeated = [as_text(name) for name, rows in Counter(names).items() if rows > 1]
    return [f'Each row was counted as a unit, though column "{column.name}" repeats {listing(repeated)}.']


def _notes_on_retired_units(column: Column) -> list[str]:
    heading = plain(column.name)
    cells = set()
    if _RETIREMENT_HEADING.fullmatch(heading):
        filled = set(column.stored[~missing(column)].tolist())
        cells = {cell for cell in filled if plain(as_text(cell)) not in _STILL_IN_SERVICE}
    elif heading.endswith(("status", "state")):
        cells = {cell for cell in set(column.cells) if _RETIRED_STATUS.fullmatch(plain(as_text(cell)))}
    if not cells:
        return []
    where = rows_named(column.labels[where_cells(column, cells.__contains__)])
    return [
        f'Counted {where} among the units, though column "{column.name}" suggests a retirement. Delete from '
        "the register any unit that is out of service at the start."
    ]


def notes_on_age_heading(heading: str, start_year: float | None) -> list[str]:
    """Notes on a heading of ages such as "Age from", "Year built" or "Age in 2020"."""
    text = plain(heading)
    read_as = f'Column "{heading}" was read as the ages at the start of the run.'
    if _END_OF_BAND.search(text):
        return [f"{read_as} If it holds one end of a band of ages, give the middle of each band instead."]
    if _CALENDAR_HEADING.search(text) and not _ELAPSED_TIME.search(text):
        return [f'{read_as} If it holds years, write them with four digits, and name it with "installed".']
    year = _YEAR_IN_HEADING.search(text)
    # The ages of a year may be those at its start or at its end.
    if year and start_year is not None and not 0 <= start_year - int(year[0]) <= 1:
        return [f"{read_as} That is in {start_year:.10g}, not in {year[0]}, and the ages were not adjusted."]
    return []
