"""The text of `sdmodels compare`: the recommendation, the inputs, the outputs, and what cannot be known."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sdmodels.errors import counted, listing
from sdmodels.report.compare.inputs import file_changes, key_changes, named_changes
from sdmodels.report.compare.outputs import (
    NOISE_ERRORS,
    FigureKey,
    OutputChange,
    SavedFigure,
    are_equal,
    differing_tables,
    main_figures,
    optimised,
    output_changes,
    risk_figures,
)
from sdmodels.report.compare.saved import SavedResults

# The lines of a list, unless all are asked for.
_MOST_LINES = 20
_MOST_RISK_LINES = 5
_MOST_NOTES = 3
_MOST_TABLES = 7
# Significant digits: as a rule, and the most that a change beyond round-off can need.
_USUAL_DIGITS = 6
_MOST_DIGITS = 12
_INDENT = "  "
_NOTHING_RECORDED = "Nothing changed in the results, or in the inputs that both folders record."
_NOTHING_BY_NAME = "No key, constant or equation differs. The change may be in data, comments or the order."
# These tables hold only what is compared figure by figure.
_COVERED_TABLES = ("summary", "estimates", "recommendation", "measures")


def comparison_text(old_folder: Path, new_folder: Path, shows_all: bool = False) -> str:
    """Return what changed between two folders of results. Long lists are cut short, unless `shows_all`."""
    return _FolderComparison(SavedResults(old_folder), SavedResults(new_folder), shows_all).text()


class _FolderComparison:
    def __init__(self, old: SavedResults, new: SavedResults, shows_all: bool) -> None:
        self._old = old
        self._new = new
        self._shows_all = shows_all

    def text(self) -> str:
        old = self._old
        new = self._new
        files = _section("Input files", self._first(file_changes(old, new)))
        versions = _section("Versions", map(str, key_changes(old.record["versions"], new.record["versions"])))
        if old.kind != new.kind:
            kinds = f"{old.folder} holds the results of a {old.kind}, and {new.folder} those of a {new.kind}."
            return _joined([[f"{kinds} Their outputs cannot be compared."], files, versions])

        inputs = _section("Inputs", self._first(named_changes(old, new)))
        unrecorded = self._unrecorded()
        if files and not (inputs or unrecorded) and new.kind == "study":
            files.append(_INDENT + _NOTHING_BY_NAME)
        outputs = self._outputs()
        tables = self._tables(covered=_COVERED_TABLES if outputs else ())
        spoilt = list(self._spoilt())
        if not (inputs or files or versions or outputs or tables or spoilt):
            if unrecorded:
                return _joined([[_NOTHING_RECORDED], unrecorded])
            return "Nothing changed: the inputs, the versions and all the results are the same."

        if not (inputs or files):
            inputs = ["The recorded inputs are the same." if unrecorded else "The inputs are the same."]
        if not (outputs or spoilt):
            outputs = ["The main outputs are the same." if tables else "The outputs are the same."]
        new_notes = [note for note in new.record.get("notes", ()) if note not in old.record.get("notes", ())]
        notes = _section("New notes", self._first(new_notes, _MOST_NOTES))
        limits = [*unrecorded, *spoilt]
        return _joined([self._headline(), inputs, files, outputs, tables, notes, versions, limits])

    def _first(self, lines: Sequence[object], most: int = _MOST_LINES) -> list[str]:
        texts = list(map(str, lines))
        if self._shows_all or len(texts) <= most + 1:
            return texts
        return [*texts[:most], f"... and {len(texts) - most:,} more. --all shows them."]

    # The recommendation.

    def _headline(self) -> list[str]:
        if self._new.kind == "study":
            first, *rest = self._recommendation()
            if "fleet" in self._new.digests:
                first = f"For one unit as the model has it, {first[0].lower()}{first[1:]}"
            return [*self._fleet(), first, *rest]
        old, new = (
            {row["group"]: row["distribution"] or "none" for row in results.rows("groups")}
            for results in (self._old, self._new)
        )
        shared = [group for group in new if group in old]
        changes = [f"{group}: {old[group]} -> {new[group]}" for group in shared if old[group] != new[group]]
        if shared and not changes:
            return ["The best law is the same" + ("." if len(shared) == 1 else " in each group.")]
        return _section("The best law changed", self._first(changes))

    def _fleet(self) -> Iterator[str]:
        """How the plan for a fleet changed, if both runs have one."""
        old, new = map(_fleet_plan, (self._old, self._new))
        if not (old and new):
            return
        changes = [
            f"{unit}: {old[unit].strategy} -> {choice.strategy}"
            for unit, choice in new.items()
            if unit in old and old[unit].strategy != choice.strategy
        ]
        if changes:
            yield f"The plan for the fleet changed for {counted(len(changes), 'unit')}."
        elif old.keys() == new.keys():
            yield "The plan for the fleet is the same."
        else:
            yield "The plan for the fleet is the same for the units that both runs have."
        lines = [*self._first(changes), *_added_and_removed("Units", list(old), list(new))]
        costs = [math.fsum(choice.cost for choice in plan.values()) for plan in (old, new)]
        if not are_equal(*costs):
            lines.append(f"cost of the fleet: {' -> '.join(_pair_words(*costs))} ({_change_words(*costs)})")
        yield from (_INDENT + line for line in lines)

    def _recommendation(self) -> list[str]:
        old = next(iter(self._old.rows("recommendation")), None)
        new = next(iter(self._new.rows("recommendation")), None)
        if old is None or new is None:
            lines = ["The recommendation cannot be compared."]
            for age, row in (("old", old), ("new", new)):
                known = f"recommends {_plan_words(row)}" if row else "has none that can be read"
                lines.append(f"{_INDENT}The {age} folder {known}.")
            return lines

        settings = []
        if _plan_words(old) != _plan_words(new):
            headline = f"The recommendation changed from {_plan_words(old)} to {_plan_words(new)}."
        else:
            settings = list(self._best_plan_changes(new["scenario"])) if new["optimised"] else []
            headline = f"The recommendation is the same: {_plan_words(new)}."
            if settings:
                headline = f"The recommendation is still {_plan_words(new)}, but its settings changed."
        figures = []
        for column in ("cost", "saving", "availability"):
            values = (old[column], new[column])
            if math.isfinite(sum(values)) and not are_equal(*values):
                figures.append(f"{column}: {' -> '.join(_pair_words(*values))} ({_change_words(*values)})")
        return [headline, *(_INDENT + line for line in (*figures, *self._first(settings)))]

    def _best_plan_changes(self, scenario: str) -> Iterator[str]:
        """The decision variables that differ. Those that have no effect are left out, if that is recorded."""
        both = (self._old, self._new)
        if all("best_plan" in results.record for results in both):
            old, new = (results.record["best_plan"] for results in both)
        else:
            old, new = (_decision_variables(results, scenario) for results in both)
        for name in dict.fromkeys([*new, *old]):
            values = [settings.get(name) for settings in (old, new)]
            before, after = (value if isinstance(value, int | float) else math.nan for value in values)
            if not are_equal(before, after):
                texts = [text.replace("blank", "unused") for text in _pair_words(before, after)]
                yield f"{name}: {' -> '.join(texts)}"

    # The outputs.

    def _outputs(self) -> list[str]:
        old = main_figures(self._old)
        new = main_figures(self._new)
        subject = "Group" if self._new.kind == "fit" else "Scenario"
        changes = output_changes(old, new)
        lines: list[str] = []
        if old and new:
            lines += _added_and_removed(f"{subject}s", [plan for plan, _ in old], [plan for plan, _ in new])
            lines += _added_and_removed("Outputs", [name for _, name in old], [name for _, name in new])
        if changes:
            lines += self._table(subject, changes, _MOST_LINES)
            lines += _tally(changes, old, new)
        lines = _section("Outputs", lines)

        risk_changes = output_changes(risk_figures(self._old), risk_figures(self._new))
        shown = [change for change in risk_changes if self._shows_all or not change.is_within_noise]
        risk_lines = self._table(subject, shown, _MOST_RISK_LINES) if shown else []
        if len(shown) < len(risk_changes):
            risk_lines.append(
                f"{counted(len(risk_changes) - len(shown), 'mean')} moved within Monte Carlo error."
            )
        risk_lines = _section("Means of [monte_carlo]", risk_lines)
        return [*lines, "", *risk_lines] if lines and risk_lines else lines or risk_lines

    def _table(self, subject: str, changes: Sequence[OutputChange], most: int) -> list[str]:
        shown = changes if self._shows_all or len(changes) <= most + 1 else changes[:most]
        rows = [[subject, "Output", "Old", "New", "Change", ""]]
        for change in shown:
            values = (change.old.value, change.new.value)
            rows.append(
                [change.plan, change.output, *_pair_words(*values), _change_words(*values), _remark(change)]
            )
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        alignments = "<<>>><"
        lines = [
            "  ".join(
                f"{cell:{side}{width}}" for cell, side, width in zip(row, alignments, widths, strict=True)
            ).rstrip()
            for row in rows
        ]
        if len(shown) < len(changes):
            lines.append(f"... and {len(changes) - len(shown):,} more. --all shows them.")
        return lines

    def _tables(self, covered: Sequence[str]) -> list[str]:
        old = self._old
        new = self._new
        differing = [name for name in differing_tables(old, new) if name not in covered]
        groups = {
            "Differ": differing,
            "Only in the new folder": [name for name in new.digests if name not in old.digests],
            "Only in the old folder": [name for name in old.digests if name not in new.digests],
        }
        lines = []
        for title, names in groups.items():
            if names:
                lines.append(f"{title}: {listing(names, len(names) if self._shows_all else _MOST_TABLES)}.")
        return _section("Other tables", lines)

    # What cannot be known.

    def _unrecorded(self) -> list[str]:
        gaps = {results.folder: _unrecorded_words(results) for results in (self._old, self._new)}
        return [f"Note: {folder} {words}" for folder, words in gaps.items() if words]

    def _spoilt(self) -> Iterator[str]:
        for folder, spoilt in {results.folder: results.spoilt for results in (self._old, self._new)}.items():
            if spoilt:
                files = listing((f"{name}.csv" for name in spoilt), most=4)
                yield f"Note: in {folder}, {files} cannot be compared: deleted or edited since the run."


def _unrecorded_words(results: SavedResults) -> str:
    """What a folder does not say about its inputs, if anything."""
    record = results.record
    if results.kind == "fit":
        return "" if record["inputs"] else "was fitted to a table in Python, whose content is not recorded."
    if "definition" not in record:
        what = "study's keys, constants or equations" if results.kind == "study" else "system's keys"
        return (
            f"is from an earlier release, which did not record the {what}. A change in those shows only as a "
            "changed file."
        )
    if results.kind == "study" and "model" not in record:
        return "has too large a model for its equations to be recorded."
    return ""


def _section(title: str, lines: Iterable[str]) -> list[str]:
    indented = [_INDENT + line for line in lines]
    return [f"{title}:", *indented] if indented else []


def _joined(paragraphs: Iterable[Sequence[str]]) -> str:
    """A line break in a name of the user's must not start a line of its own."""
    return "\n\n".join("\n".join(line.replace("\n", " ") for line in lines) for lines in paragraphs if lines)


def _plan_words(row: Mapping[str, Any]) -> str:
    scenario = row["scenario"]
    if not isinstance(scenario, str) or not scenario:
        return "no plan"
    return f'"{optimised(scenario) if row["optimised"] else scenario}"'


@dataclass(frozen=True, kw_only=True)
class _UnitChoice:
    strategy: str
    cost: float


def _fleet_plan(results: SavedResults) -> dict[str, _UnitChoice]:
    """By unit, its part in the plan that the report recommends: that within the budget, or else the best."""
    choices = {}
    for row in results.rows("fleet"):
        plan = "funded" if "funded_strategy" in row else "best"
        choices[row["unit"]] = _UnitChoice(strategy=row[f"{plan}_strategy"], cost=row[f"{plan}_cost"])
    return choices


def _decision_variables(results: SavedResults, scenario: str) -> dict[str, Any]:
    outputs = {output for _, output in main_figures(results)}
    row = next((row for row in results.rows("optimum") if row["scenario"] == scenario), {})
    return {name: value for name, value in list(row.items())[1:-1] if name not in outputs}


def _added_and_removed(noun: str, old: Sequence[str], new: Sequence[str]) -> Iterator[str]:
    for verb, names, others in (("added", new, set(old)), ("removed", old, set(new))):
        only = [name for name in dict.fromkeys(names) if name not in others]
        if only:
            yield f"{noun} {verb}: {listing(only, _MOST_LINES)}."


def _tally(
    changes: Sequence[OutputChange],
    old: Mapping[FigureKey, SavedFigure],
    new: Mapping[FigureKey, SavedFigure],
) -> Iterator[str]:
    noise = sum(change.is_within_noise for change in changes)
    words = f"{len(changes):,} of {counted(len(old.keys() & new.keys()), 'figure')} changed"
    if noise:
        share = "all" if noise == len(changes) else f"{noise:,} of them"
        words += f", {share} by less than {NOISE_ERRORS} standard errors"
    yield f"{words}."


def _remark(change: OutputChange) -> str:
    remarks = []
    if change.std_error:
        remarks.append(f"{'within' if change.is_within_noise else 'beyond'} Monte Carlo error")
    if change.old.mode and change.new.mode and change.old.mode != change.new.mode:
        remarks.append(f"now in {change.new.mode} mode")
    return ", ".join(remarks)


def _number_words(value: float, digits: int) -> str:
    if math.isnan(value):
        return "blank"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 10**_MOST_DIGITS else f"{value:,.{digits}g}"


def _pair_words(old: float, new: float) -> tuple[str, str]:
    """Both figures, with more digits if they would otherwise look alike."""
    digits = _USUAL_DIGITS
    while digits < _MOST_DIGITS and _number_words(old, digits) == _number_words(new, digits):
        digits += 1
    return _number_words(old, digits), _number_words(new, digits)


def _change_words(old: float, new: float) -> str:
    """The difference, and its share of the old figure."""
    difference = new - old
    if not math.isfinite(difference):
        return ""
    words = f"{difference:+,.0f}" if 100 <= abs(difference) < 10**_MOST_DIGITS else f"{difference:+.3g}"
    if not old:
        return words
    percent = 100 * difference / abs(old)
    return f"{words}, {percent:+,.0f}%" if abs(percent) >= 10 else f"{words}, {percent:+.2g}%"
