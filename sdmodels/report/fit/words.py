"""What a fit means, in sentences."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sdmodels.errors import listing
from sdmodels.lifetimes.fitting.analysis import LogAnalysis
from sdmodels.lifetimes.fitting.forecast import Forecast
from sdmodels.lifetimes.fitting.group_fit import GroupFit
from sdmodels.lifetimes.logs.repeats import Recurrence
from sdmodels.report.fit.advice import replacement_advice
from sdmodels.report.fit.numbers import (
    age,
    confidence_level,
    counted,
    interval,
    number,
    parameters,
    percent,
    percent_range,
    units,
    whole,
)

_MAX_NAMES = 4  # of groups, in one sentence


def answer_sentences(analysis: LogAnalysis) -> list[str]:
    """The opening of the report: the findings, or with `by` a comparison of the groups."""
    if analysis.options.by:
        return list(_comparison(analysis))
    return list(findings(analysis, analysis.groups[0]))


def findings(analysis: LogAnalysis, group: GroupFit) -> Iterator[str]:
    """One group's lives, law, advice on replacement, early failures and forecast."""
    if group.recurrence:
        yield from _recurrence_findings(analysis, group, group.recurrence)
        return
    yield _typical_lives(analysis, group)
    yield _chosen_law(analysis, group)
    yield replacement_advice(analysis, group)
    early = group.share_early
    if early and group.design_life:
        limits = "" if math.isnan(early.low) else f" ({percent_range(early.low, early.high)})"
        design_life = f"{group.design_life:,.12g} {units(group)}".strip()
        yield f"{percent(early.value)}{limits} fail before the design life of {design_life}."
    if group.forecast:
        yield from _forecast_findings(analysis, group, group.forecast)


def _typical_lives(analysis: LogAnalysis, group: GroupFit) -> str:
    median = group.median_life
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


def _chosen_law(analysis: LogAnalysis, group: GroupFit) -> str:
    fit = group.best.fit
    was_ranked = not analysis.options.distribution and math.isfinite(fit.aicc)
    subject = "The best law by AICc" if was_ranked else "The law"
    lives = f"{counted(fit.lives.failures, 'failure')} and {counted(fit.lives.survivors, 'survivor')}"
    if fit.lives.survivors:
        lives += " (right-censored)"
    return f"{subject} is {fit.family.name}, with {parameters(fit.parameters)}, from {lives}."


def _over_the_horizon(analysis: LogAnalysis, group: GroupFit) -> str:
    return f"Over the next {analysis.options.horizon:,.12g} {units(group) or 'of age'}"


def _spares(analysis: LogAnalysis, spares: float) -> str:
    return f"Spares that cover them with {confidence_level(analysis)} confidence: {whole(spares)}."


def _forecast_findings(analysis: LogAnalysis, group: GroupFit, forecast: Forecast) -> Iterator[str]:
    yield (
        f"{_over_the_horizon(analysis, group)}, expect {number(forecast.expected_failures, 3)} failures "
        f"among the {counted(forecast.running, 'running unit')}. {_spares(analysis, forecast.spares)}"
    )
    if math.isnan(forecast.spares_with_replacements):
        yield "The replacements will fail too, many times over, so that is far too few."
    elif forecast.spares_with_replacements > forecast.spares:
        yield (
            f"As the replacements can fail too, hold {whole(forecast.spares_with_replacements)}, for an "
            f"expected {number(forecast.expected_with_replacements, 3)} failures in all."
        )
    if forecast.spares_high > forecast.spares:
        yield (
            "The spares take the fitted law as true. Under the worst law within its interval, the running "
            f"units alone need {whole(forecast.spares_high)}."
        )


def _rows_are_not_lives(analysis: LogAnalysis) -> str:
    assert analysis.log.repeats
    column = analysis.log.repeats.column
    return (
        f'The rows seem to be repeated failures of the same assets, named in "{column}". '
        "A life law does not describe those, so this log gives no life and no advice on replacing by age."
    )


def _recurrence_findings(analysis: LogAnalysis, group: GroupFit, recurrence: Recurrence) -> Iterator[str]:
    """For repeated failures of the same assets: the mean time between failures, in place of a life."""
    yield _rows_are_not_lives(analysis)
    yield (
        f"The log has {counted(recurrence.failures, 'failure')} of {counted(recurrence.assets, 'asset')}, "
        f"which were observed for {age(recurrence.exposure, group)} in all. That is a mean time between "
        f"failures of {age(1 / recurrence.rate, group)} for each asset."
    )
    forecast = group.forecast
    if forecast and analysis.options.horizon:
        expected = recurrence.rate * forecast.running * analysis.options.horizon
        sentence = (
            f"{_over_the_horizon(analysis, group)}, expect {number(expected, 3)} failures among the "
            f"{counted(forecast.running, 'running asset')}, if that rate stays constant."
        )
        if not math.isnan(forecast.spares_with_replacements):
            sentence += f" {_spares(analysis, forecast.spares_with_replacements)}"
        yield sentence


def _comparison(analysis: LogAnalysis) -> Iterator[str]:
    groups = analysis.groups
    yield _most_failures(analysis)
    if any(group.recurrence for group in groups):
        yield f"{_rows_are_not_lives(analysis)} Do not rely on the ranking by life."
    else:
        yield _shortest_life(groups)
        shares = [(group.share_early.value, group.name) for group in groups if group.share_early]
        if shares:
            share, name = max(shares)
            yield f'"{name}" has the largest share that fails before its design life, {percent(share)}.'
    sentence = f"{len(groups)} of {counted(len(groups) + len(analysis.unfitted), 'group')} could be fitted."
    if analysis.unfitted:
        sentence += " Only those are ranked by life."
    yield sentence


def _most_failures(analysis: LogAnalysis) -> str:
    failures = dict(analysis.failures_by_group)
    most = max(failures.values())
    total = sum(failures.values())
    leaders = [name for name, count in failures.items() if count == most]
    if len(leaders) == 1:
        return f"{listing(leaders)} has the most failures, {most:,} of {total:,}."
    return f"{listing(leaders, _MAX_NAMES)} have the most failures, {most:,} each of {total:,}."


def _shortest_life(groups: Sequence[GroupFit]) -> str:
    if len({group.unit for group in groups} - {None}) > 1:
        return "The groups' ages are in different units, so their lives cannot be compared."
    shortest = min(groups, key=lambda group: group.median_life.value)
    median = shortest.median_life
    if math.isinf(median.value):
        return "In no group does the log show that half of the units ever fail."
    sentence = f'"{shortest.name}" has the shortest median life, {age(median.value, shortest)}.'
    # With "not >", a group that has no interval counts as overlapping.
    overlapping = [
        group.name for group in groups if group is not shortest and not group.median_life.low > median.high
    ]
    if overlapping:
        sentence += (
            f" Its interval overlaps with {listing(overlapping, _MAX_NAMES)}, so that order is unsure."
        )
    return sentence
