"""Runs each scenario at the ends of the uncertain ranges, to see what its components go through."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from sdmodels.arrays import FloatArray
from sdmodels.errors import InputError
from sdmodels.model.syntax import canonical
from sdmodels.study.components import Part
from sdmodels.study.coupling.cohorts import Chain, ComponentDrivers, choose_chain, restoration_error
from sdmodels.study.plan import Plan
from sdmodels.study.scenarios import Case, Variant
from sdmodels.study.uncertainty import dimensions, drawn

_CORNERS = 14
_WARN_ABOVE, _REFUSE_ABOVE = 0.005, 0.05

Trace = Mapping[str, FloatArray]  # by key, a value for each step


def choose_chains(plan: Plan, variant: Variant) -> tuple[dict[str, Chain], list[str]]:
    """A chain for each part that needs one, and notes on those for which TIME STEP is long.

    All the study's scenarios count, so that a scenario's numbers do not depend on which are run.
    """
    engine, cases = plan.drafts[variant], [case for case in plan.cases if case.variant is variant]
    ageing = [
        part
        for part in plan.parts
        if "wear" in part.numbers and (part.law != "exponential" or part.drives_age)
    ]
    parts = [part for part in ageing if part.renews or _may_be_restored(plan, part)]
    keys = ["time step", *(canonical(one.in_model_unit) for part in parts for one in part.parameters)]
    # Asking for these makes a run fail if a parameter leaves its range.
    keys += [
        canonical(part.variable(what)) for part in parts for what in ("usage", "age kept", "failure rate")
    ]
    by_length: dict[int, list[Trace]] = {}
    for values in (one for case in cases for one in _extremes(plan, case)) if parts else ():
        # A run that fails here is reported when, and if, the study itself comes to it.
        with suppress(InputError):
            series = engine.run(values, keys, every_step=True).series[:-1]
            by_length.setdefault(len(series), []).append(dict(zip(keys, series.T, strict=True)))
    by_length.pop(0, None)
    chains, notes = {}, []
    for part in parts:
        histories = [_histories(part, traces) for traces in by_length.values()]
        with np.errstate(all="ignore"):
            choices = [choose_chain(one, bool(part.drives_age)) for one in histories if part.renews]
            error = max(map(restoration_error, histories), default=0)
        if error > _WARN_ABOVE:
            notes.append(
                f'TIME STEP is long for the steady restoration of "{part.name}", which acts only once '
                "a step: "
                f"its failures may be off by {error:.1%}. Shorten TIME STEP."
            )
        if not part.renews:
            continue
        chains[part.name] = _finest([chain for chain, _ in choices])
        error = max((error for _, error in choices), default=0) * (part.law != "exponential")
        text = (
            f'TIME STEP is long for the life of "{part.name}": '
            f"its failures may be off by {error:.1%}. Shorten TIME STEP"
        )
        if error > _REFUSE_ABOVE:
            raise InputError(f"{text}, and check the life's unit of time.", part.place)
        if error > _WARN_ABOVE:
            notes.append(f"{text}.")
    return chains, notes


def _may_be_restored(plan: Plan, part: Part) -> bool:
    restoration = part.numbers["restoration"]
    tables = (table for case in plan.cases for table in _extremes(plan, case))
    return restoration.given != 0 or any(canonical(restoration.name) in table for table in tables)


def _finest(chains: Sequence[Chain]) -> Chain:
    """One chain for runs of different lengths: at each time since fitting, as fine as any of them."""
    if len(chains) < 2:
        return chains[0] if chains else ()
    ends = [np.cumsum(chain) for chain in chains]
    merged: list[int] = []
    while needed := [
        chain[i]
        for chain, end in zip(chains, ends, strict=True)
        if (i := end.searchsorted(sum(merged), "right")) < len(chain)
    ]:
        last = merged[-1] if merged else min(needed)
        merged.append(max(min(needed) // last, 1) * last)
    return tuple(merged)


def _corners(count: int) -> FloatArray:
    """Some corners of a cube, as rows of 0 and 1: the lowest, the highest and a few others."""
    corners = np.random.default_rng(0).integers(0, 2, (_CORNERS, count))
    corners[0], corners[1] = 0, 1
    return np.unique(corners, axis=0).astype(float)


def _extremes(plan: Plan, case: Case) -> Iterator[Mapping[str, float]]:
    yield case.values
    tables = []
    if plan.uncertain:
        tables.append(case.free(drawn(plan.uncertain, 0.001 + 0.998 * _corners(dimensions(plan.uncertain)))))
    if plan.register:
        tables.append(case.free(plan.register.extremes()))
    if plan.goal and case.name in plan.goal.scenarios:
        pairs = zip(plan.goal.choices, _corners(len(plan.goal.choices)).T, strict=True)
        tables.append(
            {key: one.value(np.where(high, one.high, one.low)) for one, high in pairs for key in one.keys}
        )
    for table in tables:
        for row in zip(*(values.tolist() for values in table.values()), strict=True):
            yield {**case.values, **dict(zip(table, row, strict=True))}


def _histories(part: Part, traces: Sequence[Trace]) -> ComponentDrivers:
    def table(name: str) -> FloatArray:
        return np.column_stack([trace[canonical(name)] for trace in traces])

    dt, numbers = table("time step"), {key: table(one.in_model_unit) for key, one in part.numbers.items()}
    life = {key: table(one.in_model_unit) for key, one in part.life.items()}
    renewing = sum((table(one.share.name) for one in part.classes if one.renews), np.zeros(dt.shape))
    drivers = [*life.values(), *numbers.values(), renewing]
    # The runs at which some driver is at its least or greatest, and those in which the part has it hardest.
    chosen = {int(pick(values.mean(axis=0))) for values in drivers for pick in (np.argmin, np.argmax)}
    hardship = (
        numbers["wear"] / next((life[key] for key in ("scale", "median", "mean") if key in life), 1)
    ).mean(axis=0) * (numbers["usage"] * renewing).mean(axis=0) ** 0.3
    runs = sorted(chosen | {*np.argsort(-hardship)[:4].tolist()})
    return ComponentDrivers(
        part.law,
        {key: values[:, runs] for key, values in life.items()},
        dt[:, runs],
        numbers["usage"][:, runs],
        renewing[:, runs],
        (numbers["wear"] * dt)[:, runs],
        np.maximum(1 - numbers["restoration"] * dt, 0)[:, runs],
        numbers["initial_age"][0, runs],
    )
