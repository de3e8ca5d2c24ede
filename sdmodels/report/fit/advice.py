"""Whether to replace parts by age, in sentences."""

from collections.abc import Iterator

from sdmodels.errors import listing
from sdmodels.lifetimes.fitting.advice import (
    HIGHEST_RATIO,
    LEAST_SAVING,
    Advice,
    Payback,
    has_monotone_hazard,
)
from sdmodels.lifetimes.fitting.analysis import Analysis, GroupFit
from sdmodels.lifetimes.fitting.families import COMPETING
from sdmodels.report.fit.numbers import age, interval, number

_EARLY_FAILURES = "Look at quality, installation and overhaul work."
_NO_SAVING = (
    f"Replacing by age would not save {LEAST_SAVING:.0%}, even if a failure cost {HIGHEST_RATIO:.0f} times "
    "as much as a planned change."
)


def _saving(advice: Advice) -> str:
    return (
        f"Under the fitted {advice.basis.fit.family.name} law, it saves {LEAST_SAVING:.0%} or more once a "
        f"failure costs {number(advice.ratio, 2)} times as much as a planned change."
    )


def _by_shape(analysis: Analysis, advice: Advice) -> Iterator[str]:
    """For a law whose shape settles which way its hazard moves, at every age."""
    shape = advice.basis.estimates["shape"]
    name = "gamma" if advice.basis.fit.family.name == "gamma" else "Weibull"
    lead = f"The {name} shape is {number(shape.value, 3)}{interval(analysis, shape)}"
    if advice.outcome is Payback.PAYS:
        yield f"{lead}: these parts wear out, so replacing them by age can pay."
        yield _saving(advice)
    elif advice.outcome is Payback.UNSETTLED:
        yield (
            f"{lead}: the log cannot tell this from failures at random, so it does not show that replacing "
            "by age would help."
        )
    elif shape.value > 1:
        yield f"{lead}: the hazard rises with age, but slowly. {_NO_SAVING}"
    else:
        yield (
            f"{lead}: the hazard falls with age. That is, young parts fail most, so replacing by age adds "
            f"failures. {_EARLY_FAILURES}"
        )


def _course(group: GroupFit, advice: Advice) -> str:
    if not advice.phases:
        return "is nearly constant"
    moves = ["rises" if phase.rises else "falls" for phase in advice.phases]
    turns = [
        f"{move} until an age of about {age(phase.until, group, 2)}"
        for move, phase in zip(moves[:-1], advice.phases, strict=False)
    ]
    return f"{', '.join(turns)}, and then {moves[-1]}" if turns else moves[-1]


def _by_hazard(group: GroupFit, advice: Advice) -> Iterator[str]:
    fit = advice.basis.fit
    ends_rising = bool(advice.phases) and advice.phases[-1].rises
    ends_falling = bool(advice.phases) and not ends_rising
    yield f"Over the ages in the log, the fitted hazard {_course(group, advice)}."
    if advice.outcome is Payback.UNSETTLED:
        yield (
            "The log does not show that replacing by age would help: it would under some parameters within "
            "the intervals, and would not under others."
        )
    elif advice.outcome is Payback.DOES_NOT_PAY:
        yield _NO_SAVING
        if ends_falling:
            yield f"It would swap proven parts for untried ones. {_EARLY_FAILURES}"
    else:
        if fit.family.name == COMPETING:
            yield "Some failures come at random, and no replacement prevents them."
        if ends_rising:
            yield "These parts wear out, so replacing them by age can pay."
        elif "location" in fit.parameters:
            yield "Replacing by age helps only because no part fails before the location."
        else:
            yield "Replacing by age helps only at an age at which the hazard is still rising."
        yield _saving(advice)


def _doubts(analysis: Analysis, advice: Advice) -> Iterator[str]:
    if advice.dissenters and advice.outcome is not Payback.UNSETTLED:
        verb = "fits" if len(advice.dissenters) == 1 else "fit"
        yield (
            f"The advice rests on the law. Under {listing(advice.dissenters)}, which {verb} about as "
            f"well or better, replacing by age would {'not pay' if advice.would_pay else 'pay'}."
        )
    if advice.is_rejected:
        yield "A test rejects this law, so check the advice against the probability plot."
    if analysis.log.repeats and advice.outcome is Payback.PAYS:
        yield (
            "The advice holds only if each row is a separate life, though column "
            f'"{analysis.log.repeats.column}" repeats its names.'
        )


def on_replacement(analysis: Analysis, group: GroupFit) -> str:
    advice = group.advice
    if advice is None:
        return "A constant failure rate was assumed, not shown. Under it, replacing by age gains nothing."
    if (repeats := analysis.log.repeats) and repeats.is_rising:
        return (
            f'The log gives no advice on replacing by age, since "{repeats.column}" repeats with rising '
            "ages. If they run on through repairs, the fitted law does not hold either."
        )
    if has_monotone_hazard(advice.basis.fit):
        sentences = _by_shape(analysis, advice)
    else:
        sentences = _by_hazard(group, advice)
    return " ".join([*sentences, *_doubts(analysis, advice)])
