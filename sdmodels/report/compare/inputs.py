"""Which inputs differ between two runs: settings and equations by name, and files by their digests."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from sdmodels.files.description import short_names
from sdmodels.model.description import DIGEST_MARK, UNITS_MARK, digest_of
from sdmodels.model.syntax import canonical
from sdmodels.report.compare.outputs import are_equal
from sdmodels.report.compare.saved import SavedResults

# The entries of a record that are options of the run. Older records have no mode.
_OPTIONS = ("seed", "mode", "engine", "count_from", "simulate")
# Two long texts are shown from so many characters before their first difference, and cut at this length.
_CONTEXT = 20
_LONGEST_TEXT = 90
_NOT_SET = "not set"


@dataclass(frozen=True)
class InputChange:
    name: str
    words: str  # such as "0.04 -> 0.03"

    def __str__(self) -> str:
        return f"{self.name}: {self.words}"


def named_changes(old: SavedResults, new: SavedResults) -> list[InputChange]:
    """Return the changes in all that both folders record by name. They are of the same kind."""
    before = old.record
    after = new.record
    changes = list(_set_changes(before, after))
    if "model" in before and "model" in after:
        changes += _model_changes(before["model"], after["model"])
        changes += _scenario_model_changes(before, after)
    if "definition" in before and "definition" in after:
        changes += key_changes(before["definition"], after["definition"])
    changes += key_changes(before.get("options", {}), after.get("options", {}), ("options",))
    for key in _OPTIONS:
        if key != "mode" or (key in before and key in after):
            changes += key_changes(before.get(key), after.get(key), (key,))
    changes += _changes_of_selection(before.get("scenarios", []), after.get("scenarios", []))
    return changes


def _paired(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    """Each name with its old and its new value, or None. A name may be spelt anew, as Vensim allows."""
    leftovers = {canonical(name): name for name in old if name not in new}
    matched = set(new)
    for name, value in new.items():
        old_name = name if name in old else leftovers.pop(canonical(name), name)
        matched.add(old_name)
        yield name, old.get(old_name), value
    for name, value in old.items():
        if name not in matched:
            yield name, value, None


def key_changes(old: object, new: object, path: Sequence[str] = ()) -> Iterator[InputChange]:
    """Yield the changes between two trees of keys. A table that is added or removed is one change."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, old_value, new_value in _paired(old, new):
            yield from key_changes(old_value, new_value, (*path, name))
        return
    if old == new or ("fitted" in path and _differ_by_round_off(old, new)):
        return
    name = ".".join(key if re.fullmatch(r"[\w-]+", key) else f'"{key}"' for key in path)
    if old is None and isinstance(new, dict):
        yield InputChange(name, f"added, with {_cut(value_text(new))}")
    elif new is None and isinstance(old, dict):
        yield InputChange(name, "removed")
    else:
        yield InputChange(name, _arrow(value_text(old), value_text(new)))


def _differ_by_round_off(old: object, new: object) -> bool:
    """Fitted parameters are computed, so they may differ in their last digits from one machine to another."""
    return isinstance(old, float) and isinstance(new, float) and are_equal(old, new)


def value_text(value: object) -> str:
    """Write a value as a study file would, with all its digits."""
    if value is None:
        return _NOT_SET
    if isinstance(value, dict):
        entries = [
            f"{key} = {value_text(entry)}" for key, entry in value.items() if entry not in ("", [], {})
        ]
        return f"{{{', '.join(entries)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False)


def _cut(text: str, start: int = 0) -> str:
    end = start + _LONGEST_TEXT
    return f"{'...' if start else ''}{text[start:end]}{'...' if end < len(text) else ''}"


def _arrow(old: str, new: str) -> str:
    """Both texts. Long ones are shown from near their first difference."""
    start = 0
    if max(len(old), len(new)) > _LONGEST_TEXT:
        differences = (
            position for position, pair in enumerate(zip(old, new, strict=False)) if pair[0] != pair[1]
        )
        start = max(next(differences, min(len(old), len(new))) - _CONTEXT, 0)
    return f"{_cut(old, start)} -> {_cut(new, start)}"


def _set_changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[InputChange]:
    """The changes of [set] and --set. Where one run sets nothing, the model's own value stands in."""
    source = "set or calibrated" if "calibration" in before or "calibration" in after else "set"
    for name, old, new in _paired(before.get("set", {}), after.get("set", {})):
        if old == new:
            continue
        texts = [
            value_text(value) if value is not None else _own_value(record, name)
            for record, value in ((before, old), (after, new))
        ]
        yield InputChange(f"{name} ({source})", _arrow(*texts))


def _own_value(record: Mapping[str, Any], name: str) -> str:
    """The value of something that a run did not set: the model's, or that of a component's key."""
    text = record.get("model", {}).get(name, DIGEST_MARK).partition(UNITS_MARK)[0]
    if not text.startswith(DIGEST_MARK):
        return f"{text} (the model's)"
    value = record.get("definition", {}).get("components")
    for key in name.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return _NOT_SET if value is None else f"{value_text(value)} (the study's)"


def _model_changes(old: Mapping[str, str], new: Mapping[str, str], where: str = "") -> Iterator[InputChange]:
    for name, old_entry, new_entry in _paired(old, new):
        subject = f"{name} (model{where})"
        if new_entry is None:
            yield InputChange(subject, "removed")
            continue
        new_text, _, new_units = str(new_entry).partition(UNITS_MARK)
        is_shown = not new_text.startswith(DIGEST_MARK)
        if old_entry is None:
            yield InputChange(subject, f"added, as {_cut(new_text)}" if is_shown else "added")
            continue
        old_text, _, old_units = str(old_entry).partition(UNITS_MARK)
        if digest_of(old_text) != digest_of(new_text):
            if is_shown and not old_text.startswith(DIGEST_MARK):
                is_number = re.fullmatch(r"[-+.e\d]+", new_text) and old_units == new_units
                yield InputChange(
                    subject, f"{_arrow(old_text, new_text)} {new_units if is_number else ''}".strip()
                )
            else:
                yield InputChange(subject, "its equation changed")
        if old_units != new_units:
            yield InputChange(subject, f"units {_arrow(old_units or 'none', new_units or 'none')}")


def _scenario_model_changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[InputChange]:
    """The changes in what the changes files of single scenarios set."""
    for scenario, *differences in _paired(
        before.get("scenario_models", {}), after.get("scenario_models", {})
    ):
        own = [entries if isinstance(entries, dict) else {} for entries in differences]
        if scenario in before["scenarios"] and scenario in after["scenarios"]:
            names = dict.fromkeys([*own[0], *own[1]])
            old, new = (
                {name: text for name, text in (record["model"] | entries).items() if name in names}
                for record, entries in zip((before, after), own, strict=True)
            )
            yield from _model_changes(old, new, where=f", in {scenario}")


def _changes_of_selection(old: Sequence[str], new: Sequence[str]) -> Iterator[InputChange]:
    """A change in the order of the scenarios that both runs have. The first is the baseline."""
    shared_old = [name for name in old if name in new]
    shared_new = [name for name in new if name in old]
    if shared_old != shared_new:
        yield InputChange("the order of the scenarios", _arrow(", ".join(shared_old), ", ".join(shared_new)))


def file_changes(old: SavedResults, new: SavedResults) -> list[InputChange]:
    """Return the input files that differ. They are matched by name, wherever the project lies."""
    before = _digests_by_name(old)
    after = _digests_by_name(new)
    removed = [name for name in before if name not in after]
    added = [name for name in after if name not in before]
    changes = []
    for name, digest in after.items():
        if name in before:
            if before[name] != digest:
                changes.append(InputChange(name, "its content changed"))
            continue
        twins = [other for other in removed if before[other] == digest]
        forerunners = twins or _sole_namesake(name, added, removed)
        if forerunners:
            removed.remove(forerunners[0])
            content = "the same" if twins else "other"
            changes.append(InputChange(name, f"in place of {forerunners[0]}, with {content} content"))
        else:
            changes.append(InputChange(name, "added"))
    return changes + [InputChange(name, "no longer read") for name in removed]


def _digests_by_name(results: SavedResults) -> dict[str, str]:
    inputs = results.record["inputs"]
    return {name: inputs[path] for path, name in short_names(inputs).items()}


def _sole_namesake(name: str, added: Sequence[str], removed: Sequence[str]) -> list[str]:
    """The removed file of this type, if exactly one of the type was removed and one added."""
    suffix = PurePosixPath(name).suffix
    of_type = [
        [other for other in names if PurePosixPath(other).suffix == suffix] for names in (added, removed)
    ]
    return of_type[1] if list(map(len, of_type)) == [1, 1] else []
