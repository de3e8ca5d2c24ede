"""Says how far each uncertain input can move before the recommended plan gives way, and why it does."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from sdmodels.errors import counted, joined_with_and, listing
from sdmodels.report.numbers import exact, scale_for
from sdmodels.report.study.blocks import one_unit_words, probability_words, superlative
from sdmodels.study.analyses.tornado.break_even import BreakEvens, ChoiceByInput
from sdmodels.study.analyses.tornado.result import OneAtATime
from sdmodels.study.analyses.tornado.stretches import BreakEven, ChoiceAlong, Stretch
from sdmodels.study.answers import Answers
from sdmodels.study.labels import input_label, input_unit

_MOST_FIRST_PAGE_SENTENCES = 2
# A sentence lists no more of the separate intervals in which the plan wins.
_MOST_INTERVALS = 3
_MOST_NAMES = 3


def number_words(value: float, neighbours: Sequence[float], std_error: float = 0.0) -> str:
    """Format an input's value with as few digits as keep it apart from its neighbours."""
    compared = [(value, neighbour) for neighbour in neighbours if math.isfinite(neighbour)]
    return exact(scale_for([value], std_errors=[std_error], compared=compared).rounded(value))


def value_words(along: ChoiceAlong, value: float) -> str:
    """Format the end of a stretch, without its unit."""
    if along.varied.step:
        return exact(value)
    std_errors = [change.std_error for change in along.break_evens if change.value == value]
    if any(std_errors):
        return number_words(value, [along.varied.start, along.varied.end], max(std_errors))
    return number_words(value, [along.usual, along.varied.start, *(part.end for part in along.stretches)])


@dataclass(frozen=True, kw_only=True)
class _Finding:
    sentence: str
    probability: float  # that the input alone takes the choice away from that at the usual values
    changes_choice: bool = True


class BreakEvenWords:
    """The sentences about the choice among the candidates. They speak of the recommended plan."""

    def __init__(self, answers: Answers, break_evens: BreakEvens, choice: ChoiceByInput) -> None:
        self.choice = choice
        self.best = superlative(answers, choice.contest.criterion)
        self._answers = answers
        self._unsearched = break_evens.unsearched
        recommendation = answers.recommendation
        self._plan = recommendation.outcome.case.name if recommendation else None
        self._leader = recommendation.leader.case.name if recommendation else None

    def sentences(self) -> list[str]:
        """Return all findings. The input that is likeliest to overturn the plan comes first."""
        findings = [*self._along_ranges(), *self._within_groups()]
        findings.sort(key=lambda finding: -finding.probability)
        sentences = [finding.sentence for finding in findings]
        if self._plan is None:
            if sentences or self._unsearched:
                return sentences
            return [f"No single input, within its range, lets a strategy {self._rule_words()}."]
        if self._plan != self._leader:
            reason = f"{self._quoted(self._plan)} is recommended for its mean over the uncertain inputs."
            return [
                f"{reason} At their usual values, {self._quoted(self._leader)} is {self.best}.",
                *sentences,
            ]
        return [*sentences, *self._about_the_rest(len(findings))]

    def first_page_words(self) -> str:
        """Give the first findings, and count the further inputs that can change the choice."""
        sentences = self.sentences()
        shown = sentences[:_MOST_FIRST_PAGE_SENTENCES]
        findings = [*self._along_ranges(), *self._within_groups()]
        left_out = sum(finding.changes_choice and finding.sentence not in shown for finding in findings)
        if left_out:
            shown.append(f"The choice also depends on {counted(left_out, 'more input')}.")
        return " ".join([*shown, *one_unit_words(self._answers)]) if shown else ""

    def reason(self, change: BreakEven) -> str:
        """Say why the choice changes at a break-even value."""
        if change.limit:
            side = "above" if change.limited_plan == change.below.cheapest else "below"
            broken = "breaks the limit on " + change.limit.output
            if change.limit.is_target:
                broken = "misses the availability target"
            return f"{self._quoted(change.limited_plan)} {broken} {side} it."
        for side, stretch, other in (
            ("below", change.below, change.above),
            ("above", change.above, change.below),
        ):
            if other.cheapest in stretch.tied:
                return f"The two are equal {side} it."
        if self.best == "cheapest":
            return "Their costs cross."
        return f"They cross in {self.choice.contest.criterion.output}."

    def _quoted(self, plan: str | None) -> str:
        return f'"{self._answers.label(plan)}"' if plan else "no strategy"

    def _label(self, name: str) -> str:
        label = input_label(self._answers.plan, name)
        return label if label == name else f'"{label}"'

    def _rule_words(self) -> str:
        if all(limit.is_target for limit in self.choice.contest.limits):
            return "reach the availability target"
        return "keep to the limits"

    def _holds_words(self) -> str:
        """A plan without rivals has only its limits to lose."""
        return f"stays {self.best}" if len(self.choice.contest.cases) > 1 else f"can {self._rule_words()}"

    def _wins(self, stretch: Stretch) -> bool:
        """Whether the recommended plan wins here. Without one, whether any strategy can be chosen."""
        if self._plan is None:
            return stretch.cheapest is not None
        return self._plan in (stretch.cheapest, *stretch.tied)

    def _along_ranges(self) -> Iterator[_Finding]:
        for along in self.choice.along:
            runs = [list(run) for wins, run in groupby(along.stretches, self._wins) if wins]
            intervals = [(run[0].start, run[-1].end) for run in runs]
            label = self._label(along.varied.name)
            if all(self._wins(stretch) or stretch.has_failed for stretch in along.stretches):
                if self._plan and intervals and along.varied.name in self._unsearched:
                    claim = f"{self._holds_words()} along {label}, wherever the runs do not fail"
                    yield _Finding(
                        sentence=f"{self._quoted(self._plan)} {claim}.", probability=0, changes_choice=False
                    )
                continue
            if not intervals:
                if self._plan and self._plan == self._leader:
                    claim = f"is {self.best} nowhere in the range of {label}"
                    if along.usual < along.varied.start or along.usual > along.varied.end:
                        claim += f", whose usual value of {exact(along.usual)} lies outside that range"
                    yield _Finding(sentence=f"{self._quoted(self._plan)} {claim}.", probability=1)
                continue

            share = sum(_probability_within(along, *interval) for interval in intervals)
            condition = f"{label} is {self._intervals_words(along, intervals)}"
            if self._is_held(along):
                condition += " in the plans that do not set it"
            if self._plan is None:
                yield _Finding(
                    sentence=f"A strategy can {self._rule_words()} if {condition}.", probability=share
                )
            elif any(start <= along.usual <= end for start, end in intervals):
                sentence = f"{self._quoted(self._plan)} {self._holds_words()} while {condition}."
                yield _Finding(sentence=sentence, probability=1 - share)
            else:
                sentence = f"{self._quoted(self._plan)} is {self.best} if {condition}."
                yield _Finding(sentence=sentence, probability=share)

    def _is_held(self, along: ChoiceAlong) -> bool:
        """Whether the recommended plan sets this input itself, so that it moves only in the others."""
        cases = self.choice.contest.cases
        return any(case.name == self._plan and case.held.issuperset(along.varied.keys) for case in cases)

    def _intervals_words(self, along: ChoiceAlong, intervals: Sequence[tuple[float, float]]) -> str:
        unit = input_unit(self._answers.plan, along.varied.name)
        by_distance = sorted(intervals, key=lambda ends: max(ends[0] - along.usual, along.usual - ends[1]))
        phrases = [
            f"{_interval_words(along, *ends)} {unit}".strip()
            for ends in sorted(by_distance[:_MOST_INTERVALS])
        ]
        if len(intervals) > _MOST_INTERVALS:
            phrases.append(f"in {len(intervals) - _MOST_INTERVALS} more of its intervals")
        return ", or ".join(phrases)

    def _within_groups(self) -> Iterator[_Finding]:
        for name, shares in self.choice.shares_in_groups.items():
            if self._plan is None:
                if any(shares.values()):
                    sentence = f"A strategy can {self._rule_words()} in some draws of {self._label(name)}."
                    yield _Finding(sentence=sentence, probability=max(shares.values()))
            elif shares.get(self._plan, 1) < 1:
                share = shares[self._plan]
                claim = f"is {self.best} in {probability_words(share)} of the draws of {self._label(name)}"
                yield _Finding(sentence=f"{self._quoted(self._plan)} {claim}.", probability=1 - share)

    def _about_the_rest(self, findings: int) -> Iterator[str]:
        """Say that the other inputs change nothing, as far as that is known."""
        choice = self.choice
        plan = self._quoted(self._plan)
        harmless = [along.varied.name for along in choice.along if all(map(self._wins, along.stretches))]
        harmless += [
            name for name, shares in choice.shares_in_groups.items() if shares.get(str(self._plan)) == 1
        ]
        harmless = [name for name in harmless if name not in self._unsearched]
        if harmless:
            inputs = "every other uncertain input" if findings else "every uncertain input"
            if self._unsearched:
                inputs = listing((input_label(self._answers.plan, name) for name in harmless), _MOST_NAMES)
            claim = f"No plan clearly beats {plan}" if self._too_close() else f"{plan} {self._holds_words()}"
            yield f"{claim} over the whole range of {inputs}, one at a time."
        if self._too_close():
            rivals = joined_with_and(map(self._quoted, self._too_close()))
            yield f"In parts of the ranges, the simulated histories cannot tell it from {rivals}."

    def _too_close(self) -> list[str]:
        stretches = [
            stretch for along in self.choice.along for stretch in along.stretches if self._wins(stretch)
        ]
        return list(dict.fromkeys(plan for stretch in stretches for plan in stretch.too_close))


def _probability_within(along: ChoiceAlong, start: float, end: float) -> float:
    quantiles = along.varied.quantiles
    return float(np.mean((start <= quantiles) & (quantiles <= end)))


def _interval_words(along: ChoiceAlong, start: float, end: float) -> str:
    first = value_words(along, start)
    last = value_words(along, end)
    is_discrete = bool(along.varied.step)
    if start == end:
        return first
    if start == along.varied.start:
        return f"at most {last}" if is_discrete else f"below {last}"
    if end == along.varied.end:
        return f"at least {first}" if is_discrete else f"above {first}"
    return f"from {first} to {last}" if is_discrete else f"between {first} and {last}"


def break_even_words(answers: Answers) -> BreakEvenWords | None:
    """Return the words for this study, or None if it has no uncertain input or no choice to make."""
    result = answers.result(OneAtATime)
    if not (result and result.break_evens and result.break_evens.among_candidates):
        return None
    return BreakEvenWords(answers, result.break_evens, result.break_evens.among_candidates)


def first_page_lines(answers: Answers) -> list[str]:
    """Return the findings that matter most as one line, so that the sheet shows all of it."""
    words = break_even_words(answers)
    line = words.first_page_words() if words else ""
    return [line] if line else []
