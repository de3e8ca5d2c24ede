"""What a fit means, in sentences."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sdmodels.errors import listing
from sdmodels.lifetimes.fitting.analysis import Analysis, GroupFit
from sdmodels.lifetimes.fitting.figures import IntervalEstimate
from sdmodels.lifetimes.logs.repeats import Recurrence
from sdmodels.report.fit.advice import on_replacement
from sdmodels.report.fit.numbers import (
    age,
    between,
    counted,
    interval,
    level,
    number,
    parameters,
    percent,
    units,
    whole,
)


def _median(group: GroupFit) -> IntervalEstimate:
    return group.best.estimates["median_life"]


def _lives(analysis: Analysis, group: GroupFit) -> str:
    median = _median(group)
    if math.isfinite(median.value):
        return (
            f"Half of the units fail by an age of {age(median.value, group)}{interval(analysis, median)}, "
            f"and one in ten by {age(group.best.estimates['b10_life'].value, group)}."
        )
    oldest = group.lives.oldest
    failed = 1 - float(group.best.fit.law.reliability(np.array(oldest)))
    return (
        f"By an age of {age(oldest, group)}, the oldest in the log, {percent(failed)} of the units fail. "
        "Nothing shows that the rest ever do, so the median life has no upper limit."
    )


def _law(analysis: Analysis, group: GroupFit) -> str:
    fit = group.best.fit
    was_chosen = not analysis.questions.distribution and math.isfinite(fit.aicc)
    lives = f"{counted(fit.lives.failures, 'failure')} and {counted(fit.lives.survivors, 'survivor')}"
    lead = "The best law by AICc" if was_chosen else "The law"
    return f"{lead} is {fit.family.name}, with {parameters(fit.parameters)}, from {lives}."


def _horizon(analysis: Analysis, group: GroupFit) -> str:
    return f"Over the next {analysis.questions.horizon:,.12g} {units(group) or 'of age'}"


def _ahead(analysis: Analysis, group: GroupFit) -> Iterator[str]:
    if not (ahead := group.forecast):
        return
    yield (
        f"{_horizon(analysis, group)}, expect {number(ahead.expected_failures, 3)} failures among the "
        f"{counted(ahead.running, 'running unit')}. Spares that cover them with {level(analysis)} "
        f"confidence: {ahead.spares:,}."
    )
    if math.isnan(ahead.spares_with_replacements):
        yield "The replacements will fail too, many times over, so that is far too few."
    elif ahead.spares_with_replacements > ahead.spares:
        yield (
            f"As the replacements can fail too, hold {whole(ahead.spares_with_replacements)}, for an "
            f"expected {number(ahead.expected_with_replacements, 3)} failures in all."
        )
    if ahead.spares_high > ahead.spares:
        yield (
            "The spares take the fitted law as true. Under the worst law within its interval, the running "
            f"units alone need {whole(ahead.spares_high)}."
        )


def _not_lives(analysis: Analysis) -> str:
    assert analysis.log.repeats
    column = analysis.log.repeats.column
    return (
        f'The rows seem to be repeated failures of the same assets, named in "{column}". '
        "A life law does not describe those, so this log gives no life and no advice on replacing by age."
    )


def _of_recurrence(analysis: Analysis, group: GroupFit, recurrence: Recurrence) -> Iterator[str]:
    yield _not_lives(analysis)
    yield (
        f"The log has {counted(recurrence.failures, 'failure')} of {counted(recurrence.assets, 'asset')}, "
        f"which were watched for {age(recurrence.exposure, group)} in all. That is a mean time between "
        f"failures of {age(1 / recurrence.rate, group)} for each asset."
    )
    if (ahead := group.forecast) and analysis.questions.horizon:
        expected = recurrence.rate * ahead.running * analysis.questions.horizon
        sentence = (
            f"{_horizon(analysis, group)}, expect {number(expected, 3)} failures among the "
            f"{counted(ahead.running, 'running asset')}, if that rate stays constant."
        )
        if not math.isnan(ahead.spares_with_replacements):
            sentence += (
                f" Spares that cover them with {level(analysis)} confidence: "
                f"{whole(ahead.spares_with_replacements)}."
            )
        yield sentence


def findings(analysis: Analysis, group: GroupFit) -> Iterator[str]:
    if group.recurrence:
        yield from _of_recurrence(analysis, group, group.recurrence)
        return
    yield _lives(analysis, group)
    yield _law(analysis, group)
    yield on_replacement(analysis, group)
    if group.early and group.design_life:
        limits = "" if math.isnan(group.early.low) else f" ({between(group.early, shares=True)})"
        design = f"{group.design_life:,.12g} {units(group)}".strip()
        yield f"{percent(group.early.value)}{limits} fail before the design life of {design}."
    yield from _ahead(analysis, group)


def _most_failures(analysis: Analysis) -> str:
    counts = {one.name: one.lives.failures for one in analysis.groups}
    counts |= {one.name: one.lives.failures for one in analysis.unfitted}
    most = max(counts.values())
    leaders = [name for name, count in counts.items() if count == most]
    total = sum(counts.values())
    if len(leaders) == 1:
        return f"{listing(leaders)} has the most failures, {most:,} of {total:,}."
    return f"{listing(leaders, 4)} have the most failures, {most:,} each of {total:,}."


def _shortest_life(groups: Sequence[GroupFit]) -> str:
    if len({group.unit for group in groups} - {None}) > 1:
        return "The groups' ages are in different units, so their lives cannot be compared."
    shortest = min(groups, key=lambda group: _median(group).value)
    median = _median(shortest)
    if math.isinf(median.value):
        return "In no group does the log show that half of the units ever fail."
    sentence = f'"{shortest.name}" has the shortest median life, {age(median.value, shortest)}.'
    close = [one.name for one in groups if one is not shortest and not _median(one).low > median.high]
    if close:
        sentence += f" Its interval overlaps with {listing(close, 4)}, so that order is unsure."
    return sentence


def verdict(analysis: Analysis) -> list[str]:
    groups = analysis.groups
    if not analysis.questions.by:
        return list(findings(analysis, groups[0]))
    sentences = [_most_failures(analysis)]
    if any(group.recurrence for group in groups):
        sentences.append(f"{_not_lives(analysis)} Do not rely on the ranking by life.")
    else:
        sentences.append(_shortest_life(groups))
        if shares := [(group.early.value, group.name) for group in groups if group.early]:
            share, name = max(shares)
            sentences.append(
                f'"{name}" has the largest share that fails before its design life, {percent(share)}.'
            )
    fitted = f"{len(groups)} of {counted(len(groups) + len(analysis.unfitted), 'group')} could be fitted."
    if analysis.unfitted:
        fitted += " Only those are ranked by life."
    return [*sentences, fitted]
