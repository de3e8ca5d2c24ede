"""Which rows of a log are failures, and which are survivors."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from sdmodels.arrays import BoolArray, IndexArray
from sdmodels.errors import InputError, Place, listing, suggestion
from sdmodels.files.columns import TRUTHS, Column, Records, plain
from sdmodels.files.tables import Cell, as_text, plain_number

# The first two are right-censored, and RETIRED was taken out while sound. The last three are failures.
RUNNING, RETIRED, FAILED, LEFT_CENSORED, INTERVAL_CENSORED = range(5)

# These say that a unit is in service, and not only that it has not failed.
_GOING = (
    "running,run,alive,working,operating,operational,active,in service,in use,in operation,installed,on wing,"
    "in betrieb,läuft,en service,en servicio,работает"
)
_WORDS = {
    word: kind
    for kind, words in {
        FAILED: "f,fail,fails,failed,failure,fault,faulty,broken,breakdown,dead,died,defect,defective,"
        "unscheduled,unplanned,corrective,cm,unserviceable,uncensored,ausfall,ausgefallen,defekt,panne,falla,"
        "fallo,falha,отказ,exact,exact time,complete,observed,event,not censored,non censored,no censoring",
        RUNNING: f"{_GOING},s,c,rc,suspended,suspension,susp,censored,cens,right,survived,survivor,"
        "surviving,ok,good,pass,passed,serviceable,not failed,no failure,unfailed,no event,>",
        RETIRED: "scheduled,planned,preventive,preventative,pm,retired",
        LEFT_CENSORED: "left,lc,found failed,failed before,failed by,failed earlier,already failed,<,<=,≤",
        INTERVAL_CENSORED: "interval,ic,failed between",
    }.items()
    for word in words.split(",")
}
# Each of these names a kind of censoring when a word for censoring stands beside it.
_SIDES = {
    word: kind
    for kind, words in {
        RUNNING: "right r rechts droite derecha",
        LEFT_CENSORED: "left l links gauche izquierda",
        INTERVAL_CENSORED: "interval int i intervall intervalle intervalo",
    }.items()
    for word in words.split()
}
_CENSORING = re.compile(
    r"cens(?:or|ur)?(?:ed|ing|ship|é|e|ado|a)?|zensiert|\b(?:fail(?:ed|ure)|data|on|the|à|par)\b"
)
_LETTERS = {"l": LEFT_CENSORED, "i": INTERVAL_CENSORED, "r": RUNNING, "e": FAILED}
# Codes and words that other programs use for a failure at an unknown age.
_MAYBE_CENSORED = re.compile(r"^(-1|2|3|l|i)$|left|interval|cens|before|between|found|inspect")
_YES = {"1", "yes", "y", "true", "t", "ja", "j", "oui", "si", "sí", "sim", "да"}
_YES |= {"wahr", "vrai", "verdadero", "истина"}  # as Excel writes TRUE
_NO = {"0", "no", "n", "false", "nein", "nee", "non", "não", "нет", "falsch", "faux", "falso", "ложь"}
_TAKEN_OUT = re.compile(r"remov|replac|scrap|sold|overhaul|decommission|retire|planned|scheduled|prevent")
_PADDING = re.compile(r"^still | (removal|replacement|maintenance|change|overhaul)$")
# Under these names "yes" marks a survivor.
_SOUND = (
    r"\b(cens|zensiert)|censor|susp|surviv|running|alive|working|\boperati(ng|onal)|\bactive|\bfunction(al|ing)"
    r"|\bin (service|use|operation|betrieb)|\bon wing|\bstill\b"
    r"|\b(ok|good|sound|intact|healthy|serviceable|pass(ed)?|installed|scheduled|planned|preventive)\b"
)
_NOT = r"\b(not|non|no longer|no|un|stopped) ?"
# And under these, a failure.
_FAILURE = re.compile(r"fail|fault|event|broken|defe[ck]t|dead|died|ausf|ausgef|panne|fall[ao]|falha|отказ")
_STATUS = re.compile(
    r"event|status|state|fail|outcome|result|condition|\bf ?/ ?s\b|ausfall|zustand|[ée]tat|estado|отказ"
)
_SECTION = re.compile(
    r"(\w+ )?(still )?(running|in service|survivors|surviving|suspensions|suspended|censored|not failed)"
    r"( (?!hours|time)\w+)?"
)
_FEW = 8  # values, in a column of events
_NO_DATE = re.compile(r"(9999|9999\D?12\D?31|(31\D12|12\D31)\D9999|0{2,4}\D00\D0{2,4})([ T][\d:.]+)?")


@dataclass(frozen=True)
class Events:
    kinds: IndexArray
    account: str  # how the column was read
    notes: tuple[str, ...]
    forecast_notes: tuple[str, ...]  # which survivors count as in service, if that is open to doubt
    unknown: Sequence[str]  # values that count as failed only because the user says so


def _word(cell: Cell) -> str:
    text = plain(as_text(cell))
    if (number := plain_number(text.replace(",", "."))) in (0, 1):
        return "1" if number else "0"
    # The sign of -1 stays: it means true in Access, and left censored in some programs.
    return re.sub(r"(?<=\w) ?- ?(?=\w)", " ", text).rstrip(".")


def _heading(name: str) -> str:
    """With each negation spelled out: "not running" is "failed", and "no fault" is "survived"."""
    words = _word(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    words = re.sub(r"\b(un(?=censor|serv|sched|plan|fail))", "un ", words).replace("left censor", "left")
    words = re.sub(r"(?<=fail)(ed|ure) (in (service|use|operation)|while \w+)", "ed", words)
    words = re.sub(rf"({_NOT}|without )(fail|fault|defect|broken)\w*|(fail|fault)\w* free", "survived", words)
    return re.sub(rf"{_NOT}({_SOUND})\w*", "failed", words)


def _is_about_survival(name: str) -> bool:
    return bool(re.search(_SOUND, _heading(name)))


def _censoring(word: str) -> int | None:
    """The kind that is meant by "left censored", "LeftCens", "censored (left)" and the like."""
    rest = _CENSORING.sub("", word)
    return None if rest == word else _SIDES.get(re.sub(r"\W", "", rest))


def _meanings(name: str, words: Collection[str]) -> dict[str, int]:
    """Of those words whose meaning is plain."""
    yes, no = (RUNNING, FAILED) if _is_about_survival(name) else (FAILED, RUNNING)
    known = _WORDS | dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)
    if "t" in words:
        known["f"] = no
    if "n" in words and "f" not in words:
        del known["s"]  # "sí", or "suspended"?
    # A name with both ideas, like "1 = failed, 0 = censored", may spell out its code.
    if yes == RUNNING and re.search(r"fail|event", _heading(name)):
        code = re.search(r"([01]) ?[=:] ?(fail|event)|(?:fail\w*|event) ?[=:] ?([01])", _word(name))
        known = {word: kind for word, kind in known.items() if word not in _YES | _NO}
        if code:
            known |= {"0": RUNNING, "1": RUNNING, code[1] or code[3]: FAILED}
    known |= {word: kind for word in words if (kind := _censoring(word)) is not None}
    if re.search(r"cens|zensier", _word(name)):
        known |= _SIDES | {"none": FAILED, "e": FAILED}
    bare = {word: _PADDING.sub("", word) for word in words}
    return {word: known[bare[word]] for word in words if bare[word] in known}


def _in_service(name: str, lasting: Collection[str], stated: Collection[str]) -> set[str]:
    """Of these words for a survivor, those for one that has not been taken out."""
    if _TAKEN_OUT.search(_heading(name)) and _is_about_survival(name):
        lasting = set(lasting) - _YES
    going = {word for word in lasting if _PADDING.sub("", word) in _GOING.split(",")}
    if going:  # beside "running", "suspended" is something else
        return going | {word for word in lasting if not word or word in stated}
    return {word for word in lasting if not _TAKEN_OUT.search(word) or word.startswith("not ")}


def read_events(column: Column, failed: Sequence[Cell], running: Sequence[Cell]) -> Events:
    """If only one of `failed` and `running` is given, every other value is of the other kind."""
    cells, positions = column.distinct()
    words = {cell: _word(cell) for cell in cells}
    shown = {word: as_text(cell) for cell, word in reversed(words.items())}
    present = {*shown, *map(_word, column.filtered)}
    meanings = _meanings(column.name, present)
    # Alone, "R" may be "removed" and "I" "installed". Beside "L" they are kinds of censoring.
    if "l" in present and present & {"i", "r", "e", "f", "s"} and all(len(word) == 1 for word in present):
        meanings |= _LETTERS
    usual = {word: kind for word, kind in meanings.items() if word in shown}
    failed, running = (
        [one if _word(one) in present else TRUTHS.get(_word(one), one) for one in given]
        for given in (failed, running)
    )
    stated = {_word(one): FAILED for one in failed}
    if both := [as_text(one) for one in running if _word(one) in stated]:
        raise InputError(f"{listing(both)} cannot mean both failed and running.", column.place())
    stated |= {_word(one): RUNNING for one in running}
    if absent := [word for word in stated if word not in present]:
        raise InputError(
            f'no row holds "{absent[0]}".{suggestion(absent[0], shown.values())} '
            f"The values are {listing(shown.values())}.",
            column.place(),
        )
    rest = {} if bool(failed) == bool(running) else dict.fromkeys(shown, RUNNING if failed else FAILED)
    kinds = (rest or usual) | stated
    kinds |= {
        word: kind
        for word, kind in usual.items()
        if (kinds[word], kind) in ((RUNNING, RETIRED), (FAILED, LEFT_CENSORED), (FAILED, INTERVAL_CENSORED))
    }
    if unknown := [word for word in shown if word not in kinds]:
        row = next(row for row, cell in enumerate(column.cells) if words[cell] in unknown)
        named = listing(shown[word] for word in unknown).replace('""', "an empty cell")
        raise InputError(
            f"it is not clear whether {named} means failed or still working. Name each value that means "
            "failed with --failed VALUE; the others then count as survivors. For a failure at an unknown "
            'age, write "left" or "interval".',
            column.place(row),
        )
    lasting = [word for word in shown if kinds[word] < FAILED]
    going = _in_service(column.name, [word for word in lasting if kinds[word] == RUNNING], stated)
    kinds |= dict.fromkeys(set(lasting) - going, RETIRED)

    def values(wanted: Collection[str]) -> str:
        return (
            listing(shown[word] for word in shown if word in wanted).replace('""', "an empty cell")
            or "no value"
        )

    account = (
        f'In column "{column.name}", {values(set(shown) - set(lasting))} counted as failed, and '
        f"{values(lasting)} as a survivor."
    )
    if left := [word for word in shown if kinds[word] == LEFT_CENSORED]:
        account += f" {values(left)} is a failure at some earlier age (left-censored)."

    def is_doubtful(word: str) -> bool:
        """Whether a value that the user did not name may have been put on the wrong side."""
        if word not in usual:
            return len(shown) > 2
        contradicted = (usual[word] >= FAILED) != (kinds[word] >= FAILED)
        return contradicted and (len(shown) > 2 or word not in _YES | _NO)

    doubtful = not stated and _is_guess(column.name, shown)
    doubtful |= any(is_doubtful(word) for word in rest if word not in stated)
    advice = f"{account} If that is wrong, name the values with the options failed and running."
    out = set(lasting) - going
    ahead = f'The forecast counts {values(going)} in column "{column.name}" as still running'
    ahead += f", and leaves out {values(out)}." if out else '. Mark any that were taken out as "planned".'
    return Events(
        np.array([kinds[words[cell]] for cell in cells], np.intp)[positions],
        account,
        (advice,) if doubtful else (),
        (ahead,) if len(lasting) > 1 or out else (),
        [shown[word] for word in shown if kinds[word] == FAILED and word not in usual],
    )


def maybe_censored(column: Column, found: Events, exact: BoolArray, has_intervals: bool) -> list[str]:
    """A note on the user's own values for a failure that may be codes for left or interval censoring.

    `exact` marks the rows that were taken to fail at a known age.
    """
    cells, positions = column.distinct()
    unknown = set(map(_word, found.unknown))
    all_exact = np.bincount(positions, ~exact, len(cells)) == 0
    suspects = [
        as_text(cell)
        for cell, is_exact in zip(cells, all_exact, strict=True)
        if is_exact and _word(cell) in unknown and (has_intervals or _MAYBE_CENSORED.search(_word(cell)))
    ]
    if not suspects:
        return []
    return [
        f'In column "{column.name}", {listing(suspects)} counted as failing at exactly the age given. If it '
        'means a failure at some earlier age (left censoring), write "left" in its place.'
    ]


def _is_guess(name: str, words: Collection[str]) -> bool:
    """Whether the column holds yes and no, under a name that does not plainly make yes a failure."""
    answers = (_YES | _NO) & set(words)
    usual = _FAILURE.search(_heading(name)) or (answers <= {"0", "1"} and _STATUS.search(_heading(name)))
    return bool(answers) and (_is_about_survival(name) or not usual)


def unnamed_events(records: Records, used: Collection[str]) -> list[str]:
    """Notes on columns that may mark survivors. Raises if one plainly does: they would count as failures."""
    notes = []
    for column in records.columns:
        if plain(name := column.name) in map(plain, used):
            continue
        cells = column.distinct()[0]
        if len(cells) > _FEW and "" in cells and _FAILURE.search(_heading(name)):
            notes.append(
                f'Every row was counted as a failure, but column "{name}" is empty in some. If those did not '
                f'fail, give --event "{name}" --running= with nothing after the sign.'
            )
            continue
        if len(cells) > 40:
            continue
        words = set(map(_word, cells))
        meanings = _meanings(name, words)
        named = bool(_STATUS.search(_word(name))) or _is_about_survival(name)
        lasting = [word for word, kind in meanings.items() if kind < FAILED]
        coded = len(meanings) == len(words - {""}) and len(lasting) < len(meanings)
        spelled = any(len(word) > 3 and (word in _WORDS or _censoring(word) == RUNNING) for word in lasting)
        values = listing(sorted(filter(None, map(as_text, cells))), 6)
        left = [word for word, kind in meanings.items() if kind == LEFT_CENSORED]
        if lasting and ((named and len(meanings) == len(words - {""})) or (coded and spelled)):
            raise InputError(
                f"this seems to say which units failed and which did not: it holds {values}. "
                f'Give --event "{name}" to use it, or --event none if every row is a failure.',
                column.place(),
            )
        if left and not lasting and len(meanings) == len(words - {""}):
            notes.append(
                f'Column "{name}" was not used, but it holds {values}. If it marks failures at some earlier '
                "age, name it with the option event."
            )
        elif (lasting and (coded or spelled)) or (named and 1 < len(words) <= _FEW and not coded):
            notes.append(
                f'Every row was counted as a failure, but column "{name}" holds {values}. If it marks units '
                "that did not fail, name it with the option event."
            )
    return notes


def refuse_sections(records: Records) -> None:
    """Rows under a heading such as "Still running" would count as failures."""
    for row in np.flatnonzero(records.filled == 1).tolist():
        text = as_text(next(column.stored[row] for column in records.columns if not column.blank[row]))
        if row < records.size - 1 and _SECTION.fullmatch(_word(text).rstrip(": ")):
            raise InputError(
                f'"{text}" seems to head units that did not fail. Mark them in a column, and name it with '
                "--event; or give --event none if every row is a failure.",
                Place(records.path, key=f"row {records.labels[row]}"),
            )


def says_running(cell: Cell) -> bool:
    """Whether this word stands in place of a removal date."""
    word = _PADDING.sub("", _word(cell))
    return word in ("ongoing", "current", "present", "open", "fitted", "to date", "not removed") or (
        len(word) > 2 and _WORDS.get(word, _censoring(word)) == RUNNING
    )


def is_no_date(cell: Cell) -> bool:
    """SAP writes 31.12.9999 and 00.00.0000 for none."""
    return bool(_NO_DATE.fullmatch(as_text(cell)))
