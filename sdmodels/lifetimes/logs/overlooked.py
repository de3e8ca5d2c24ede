"""Looks for what the options may have overlooked: unused columns, and rows that a filter left out."""

import re
from collections.abc import Collection

import numpy as np

from sdmodels.errors import InputError, listing
from sdmodels.files.columns import Column, Records, plain, rows_named
from sdmodels.files.quantities import is_unit, missing, unit_named
from sdmodels.files.tables import as_text
from sdmodels.lifetimes.logs import event_words
from sdmodels.lifetimes.logs.ages import kind_of, unit_in
from sdmodels.lifetimes.logs.event_words import FAILED, LEFT_CENSORED, as_word
from sdmodels.lifetimes.logs.options import LogOptions
from sdmodels.lifetimes.time_units import counted_in

_MOST_EVENT_WORDS = 8  # a column with more different values is hardly a status
_MOST_EVENT_SPELLINGS = 40  # a column with more different cells is not searched for events at all
_VALUES_SHOWN = 6
_COUNT_HEADING = re.compile(
    r"((unit|failure) )?count|(quantity|quant|qty)\b.*|freq(uency)?|n|anzahl|menge|failures"
    r"|(number|no\.?|#) ?(of (units|items|parts|failures)|failed|in state)"
)
_ENTRY_HEADING = re.compile(r"(.* )?(entry|entered|truncation)( .*)?")
_UNIT_HEADING = re.compile(r"\b(units?|uom|einheit)\b")
_TITLE_OF_SUSPENSIONS = re.compile(
    r"(\w+ )?(still )?(running|in service|survivors|surviving|suspensions|suspended|censored|not failed)"
    r"( (?!hours|time)\w+)?"
)


def check_for_event_columns(records: Records, used: Collection[str]) -> list[str]:
    """Notes on unused columns that may mark suspensions, in a log whose rows all count as failures.

    A column that plainly does so is refused, since suspensions that count as failures understate life.
    """
    used_names = set(map(plain, used))
    unused = [column for column in records.columns if plain(column.name) not in used_names]
    return [note for column in unused for note in _check_for_events(column)]


def _check_for_events(column: Column) -> list[str]:
    name = column.name
    cells, _ = column.distinct()
    if len(cells) > _MOST_EVENT_WORDS and "" in cells and event_words.is_about_failure(name):
        # This may be a column of failure dates or causes, which is empty for a suspension.
        return [
            f'Every row was counted as a failure, but column "{name}" is empty in some. If those did not '
            f'fail, give --event "{name}" --running= with nothing after the sign.'
        ]
    if len(cells) > _MOST_EVENT_SPELLINGS:
        return []
    words = set(map(as_word, cells))
    meanings = event_words.usual_meanings(name, words)
    suspensions = [word for word, kind in meanings.items() if kind < FAILED]
    has_event_heading = event_words.is_event_heading(name)
    all_are_events = len(meanings) == len(words - {""})
    is_code_with_failures = all_are_events and len(suspensions) < len(meanings)
    spells_out_suspension = any(map(event_words.is_spelled_out, suspensions))
    values = listing(sorted(filter(None, map(as_text, cells))), _VALUES_SHOWN)

    is_plain = (has_event_heading and all_are_events) or (is_code_with_failures and spells_out_suspension)
    if suspensions and is_plain:
        raise InputError(
            f"this seems to say which units failed and which did not: it holds {values}. "
            f'Give --event "{name}" to use it, or --event none if every row is a failure.',
            column.place(),
        )
    if all_are_events and not suspensions and LEFT_CENSORED in meanings.values():
        return [
            f'Column "{name}" was not used, but it holds {values}. If it marks failures at some earlier age '
            "(left-censored), name it with the option event."
        ]
    words_suggest_it = suspensions and (is_code_with_failures or spells_out_suspension)
    heading_suggests_it = has_event_heading and 1 < len(words) <= _MOST_EVENT_WORDS
    if words_suggest_it or (heading_suggests_it and not is_code_with_failures):
        return [
            f'Every row was counted as a failure, but column "{name}" holds {values}. If it marks units '
            "that did not fail, name it with the option event."
        ]
    return []


def refuse_section_of_suspensions(records: Records) -> None:
    """Refuses a title such as "Still running" among the rows, since those below would count as failures."""
    for row in np.flatnonzero(records.filled == 1).tolist():
        text = as_text(records.filled_cells(row)[0])
        if row < records.size - 1 and _TITLE_OF_SUSPENSIONS.fullmatch(as_word(text).rstrip(": ")):
            raise InputError(
                f'"{text}" seems to head units that did not fail. Mark them in a column, and name it with '
                "--event; or give --event none if every row is a failure.",
                records.place(row),
            )


def notes_on_unused_columns(records: Records, options: LogOptions) -> list[str]:
    """Notes on unused columns that seem to hold counts of units, or ages at entry (left truncation)."""
    used_names = set(map(plain, options.columns()))

    def unused(heading: re.Pattern[str], default: str) -> list[str]:
        """The names of such columns, unless they hold only the value that is assumed anyway."""
        return [
            column.name
            for column in records.columns
            if heading.fullmatch(plain(column.name))
            and plain(column.name) not in used_names
            and set(column.texts) - {"", default}
        ]

    notes = []
    if not options.count:
        notes += [
            f'Column "{name}" was not used. If it is the number of units in each row, name it with the '
            "option count."
            for name in unused(_COUNT_HEADING, default="1")
        ]
    if not options.entry:
        notes += [
            f'Column "{name}" was not used. If it is the age at which records began (left truncation), name '
            "it with the option entry."
            for name in unused(_ENTRY_HEADING, default="0")
        ]
    return notes


def notes_on_other_units(records: Records, options: LogOptions, written: Collection[str]) -> list[str]:
    """Notes on whatever speaks against the stated unit. `written` are the units beside the ages."""
    notes = []
    stated = counted_in(options.unit or "")
    stated_units = {stated} if is_unit(stated) else set()
    if stated_units:
        given = f'The unit is given as "{options.unit}"'
        heading_unit = unit_in(options.time)
        if heading_unit and heading_unit != stated:
            notes.append(f'{given}, but the column is called "{options.time}". Check it.')
        others = sorted(unit for unit in written if unit and kind_of(unit) != stated)
        if others:
            notes.append(f"{given}, but ages end in {listing(others)}. Check it.")
    for column in records.columns:
        if not (options.time and _UNIT_HEADING.search(plain(column.name))):
            continue
        cells, _ = column.distinct()
        units = set(filter(is_unit, (unit_named(as_text(cell)) for cell in cells)))
        if len(units | stated_units) > 1:
            notes.append(
                f'Column "{column.name}" holds {listing(sorted(units))}, but no age was converted. If it '
                "is the unit of the ages, convert them to one, and state that one."
            )
    return notes


def likeness(name: str) -> str:
    """A key that is equal for names that differ only in punctuation, or in zeros that a spreadsheet drops."""
    return re.sub(r"\W|(?<!\d)0+(?=\d)", "", plain(name))


def notes_on_filter(records: Records, options: LogOptions) -> list[str]:
    """Notes on rows that the option `where` left out, though they may belong. `records` are unfiltered."""
    if not options.where:
        return []
    accepted = {
        name: set(records.where({name: values}).column(name).texts) for name, values in options.where.items()
    }
    return [*_similar_values(records, accepted), *_unknown_values(records, accepted, options)]


def _similar_values(records: Records, accepted: dict[str, set[str]]) -> list[str]:
    """Notes on values such as "P101" where the filter accepts "P-101"."""
    notes = []
    for name, texts in accepted.items():
        keys = set(map(likeness, texts)) - {""}
        rejected = set(records.column(name).texts) - texts
        similar = sorted(text for text in rejected if likeness(text) in keys)
        if similar:
            notes.append(
                f'The filter left out {listing(similar)} in column "{name}". If that is the same, add it.'
            )
    return notes


def _unknown_values(records: Records, accepted: dict[str, set[str]], options: LogOptions) -> list[str]:
    """Notes on rows that the filter left out only because their cell is empty, or holds an error."""
    may_belong = ~records.column(options.age_column).blank
    unknown = {}
    for name, texts in accepted.items():
        column = records.column(name)
        passes = np.fromiter(map(texts.__contains__, column.texts), bool, records.size)
        unknown[name] = (missing(column) | column.errors) & ~passes
        may_belong &= passes | unknown[name]
    notes = []
    for name, is_unknown in unknown.items():
        rows = may_belong & is_unknown
        if rows.any():
            notes.append(
                f'The filter left out {rows_named(records.labels[rows])}, where "{name}" is empty or not '
                "known. If any of them belong in the fit, fill it in."
            )
    return notes
