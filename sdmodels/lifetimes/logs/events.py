"""Reads a log's column of events: which rows are failures, and which are suspensions (right-censored)."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, IndexArray
from sdmodels.errors import InputError, listing, suggestion
from sdmodels.files.columns import BOOLEAN_CELLS, Column
from sdmodels.files.tables import Cell, as_text
from sdmodels.lifetimes.logs.event_words import (
    FAILED,
    IN_SERVICE,
    INTERVAL_CENSORED,
    LEFT_CENSORED,
    WITHDRAWN,
    YES_OR_NO,
    as_word,
    letter_meanings,
    usual_meanings,
    words_for_in_service,
    yes_is_ambiguous,
)

# The user says only "failed" or "running". Where a word's usual meaning agrees and says more, that holds.
_FINER_KINDS = {IN_SERVICE: (WITHDRAWN,), FAILED: (LEFT_CENSORED, INTERVAL_CENSORED)}
# Codes and words that other programs use for a failure at an unknown age.
_MAY_MEAN_CENSORED = re.compile(r"^(-1|2|3|l|i)$|left|interval|cens|before|between|found|inspect")


@dataclass(frozen=True)
class EventReading:
    """What a column of events says, and how that was decided."""

    kinds: IndexArray  # for each row, one of the kinds in `event_words`
    account: str  # how the column was read
    notes: tuple[str, ...]
    forecast_notes: tuple[str, ...]  # which suspensions count as in service, if that is open to doubt
    unfamiliar_failures: Sequence[str]  # values that count as failed only because the user says so


def read_events(column: Column, failed: Sequence[Cell], running: Sequence[Cell]) -> EventReading:
    """Gives each row its kind of event. A value whose meaning is not clear is refused.

    `failed` and `running` are the values that the user says mean a failure and a suspension. If only one of
    the two is given, every other value is of the other kind. Otherwise the others take their usual meanings.
    """
    cells, positions = column.distinct()
    words = list(map(as_word, cells))
    # Messages show each word as it is first spelled in the column.
    spellings = {word: as_text(cell) for word, cell in zip(reversed(words), reversed(cells), strict=True)}
    # Rows that a filter set aside still show which code the column uses.
    all_words = {*words, *map(as_word, column.filtered)}
    meanings = usual_meanings(column.name, all_words) | letter_meanings(all_words)
    usual = {word: kind for word, kind in meanings.items() if word in spellings}

    stated = _stated_meanings(column, failed, running, all_words, spellings)
    implied: dict[str, int] = {}
    if bool(failed) != bool(running):
        implied = dict.fromkeys(spellings, IN_SERVICE if failed else FAILED)
    kinds = (implied or usual) | stated
    kinds |= {word: kind for word, kind in usual.items() if kind in _FINER_KINDS.get(kinds[word], ())}
    _refuse_unclear(column, spellings, kinds)
    kinds |= dict.fromkeys(_words_for_withdrawn(column.name, spellings, kinds, stated), WITHDRAWN)

    account = _account(column.name, spellings, kinds)
    is_guess = not stated and yes_is_ambiguous(column.name, spellings)
    notes: tuple[str, ...] = ()
    if is_guess or _may_be_wrongly_implied(implied, stated, usual):
        notes = (f"{account} If that is wrong, name the values with the options failed and running.",)
    return EventReading(
        kinds=np.array([kinds[word] for word in words], np.intp)[positions],
        account=account,
        notes=notes,
        forecast_notes=_forecast_notes(column.name, spellings, kinds),
        unfamiliar_failures=[
            spelling for word, spelling in spellings.items() if kinds[word] == FAILED and word not in usual
        ],
    )


def _stated_meanings(
    column: Column,
    failed: Sequence[Cell],
    running: Sequence[Cell],
    all_words: Collection[str],
    spellings: Mapping[str, str],
) -> dict[str, int]:
    """The kind of each word that the user named. Each must occur in the column, and have one meaning."""

    def as_stored(value: Cell) -> Cell:
        """The user sees TRUE in a workbook, where the column holds 1."""
        word = as_word(value)
        return value if word in all_words else BOOLEAN_CELLS.get(word, value)

    stated = {as_word(value): FAILED for value in map(as_stored, failed)}
    running_values = list(map(as_stored, running))
    contradictory = [as_text(value) for value in running_values if as_word(value) in stated]
    if contradictory:
        raise InputError(f"{listing(contradictory)} cannot mean both failed and running.", column.place())
    stated |= {as_word(value): IN_SERVICE for value in running_values}
    for word in stated:
        if word not in all_words:
            raise InputError(
                f'no row holds "{word}".{suggestion(word, spellings.values())} '
                f"The values are {listing(spellings.values())}.",
                column.place(),
            )
    return stated


def _refuse_unclear(column: Column, spellings: Mapping[str, str], kinds: Mapping[str, int]) -> None:
    unclear = {word for word in spellings if word not in kinds}
    if not unclear:
        return
    first_row = next(row for row, cell in enumerate(column.cells) if as_word(cell) in unclear)
    raise InputError(
        f"it is not clear whether {_listed(unclear, spellings)} means failed or still working. Name each "
        "value that means failed with --failed VALUE; the others then count as survivors. For a failure at "
        'an unknown age, write "left" or "interval".',
        column.place(first_row),
    )


def _words_for_withdrawn(
    heading: str, words: Collection[str], kinds: Mapping[str, int], stated: Collection[str]
) -> set[str]:
    """The words that count as in service so far, but in this column mean a unit that was taken out."""
    suspensions = {word for word in words if kinds[word] == IN_SERVICE}
    return suspensions - words_for_in_service(heading, suspensions, stated)


def _may_be_wrongly_implied(
    implied: Mapping[str, int], stated: Collection[str], usual: Mapping[str, int]
) -> bool:
    """Whether a value that the user did not name may have been put on the wrong side."""
    has_several_values = len(implied) > 2
    for word, kind in implied.items():
        if word in stated:
            continue
        if word in usual:
            is_against_usual = (usual[word] >= FAILED) != (kind >= FAILED)
            # To turn a plain yes and no round is just what the options are for.
            is_doubtful = is_against_usual and (has_several_values or word not in YES_OR_NO)
        else:
            is_doubtful = has_several_values
        if is_doubtful:
            return True
    return False


def _listed(words: Collection[str], spellings: Mapping[str, str]) -> str:
    """These words as the log spells them, for a message."""
    text = listing(spelling for word, spelling in spellings.items() if word in words)
    return text.replace('""', "an empty cell") or "no value"


def _account(heading: str, spellings: Mapping[str, str], kinds: Mapping[str, int]) -> str:
    failures = {word for word in spellings if kinds[word] >= FAILED}
    suspensions = set(spellings) - failures
    account = (
        f'In column "{heading}", {_listed(failures, spellings)} counted as failed, and '
        f"{_listed(suspensions, spellings)} as a survivor."
    )
    left_censored = {word for word in failures if kinds[word] == LEFT_CENSORED}
    if left_censored:
        account += f" {_listed(left_censored, spellings)} is a failure at some earlier age (left-censored)."
    return account


def _forecast_notes(heading: str, spellings: Mapping[str, str], kinds: Mapping[str, int]) -> tuple[str, ...]:
    in_service = {word for word in spellings if kinds[word] == IN_SERVICE}
    withdrawn = {word for word in spellings if kinds[word] == WITHDRAWN}
    counted = f'The forecast counts {_listed(in_service, spellings)} in column "{heading}" as still running'
    if withdrawn:
        return (f"{counted}, and leaves out {_listed(withdrawn, spellings)}.",)
    if len(in_service) > 1:
        return (f'{counted}. Mark any that were taken out as "planned".',)
    return ()


def notes_on_censoring_codes(
    column: Column, reading: EventReading, exact: BoolArray, has_intervals: bool
) -> list[str]:
    """A note on the user's own values for a failure that may be codes for left or interval censoring.

    `exact` marks the rows that were taken to fail at a known age. `has_intervals` says whether any other
    failure is left- or interval-censored, in which case every unfamiliar value is suspect.
    """
    cells, positions = column.distinct()
    unfamiliar = set(map(as_word, reading.unfamiliar_failures))
    always_exact = np.bincount(positions, ~exact, len(cells)) == 0
    suspects = []
    for cell, is_exact in zip(cells, always_exact, strict=True):
        word = as_word(cell)
        if is_exact and word in unfamiliar and (has_intervals or _MAY_MEAN_CENSORED.search(word)):
            suspects.append(as_text(cell))
    if not suspects:
        return []
    return [
        f'In column "{column.name}", {listing(suspects)} counted as failing at exactly the age given. If it '
        'means a failure at some earlier age (left censoring), write "left" in its place.'
    ]
