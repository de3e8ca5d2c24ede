"""The tables of the report on a system."""

import math
from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from sdmodels.errors import listing
from sdmodels.lifetimes.laws import LAWS, Law
from sdmodels.report.numbers import exact
from sdmodels.report.parts import Grid
from sdmodels.report.system.words import (
    last_time,
    number,
    percent,
    ranking,
    rounded_down,
    shown,
    timed,
    unit_of,
)
from sdmodels.systems.analytic.importance import Importance
from sdmodels.systems.answers import ScenarioSolution, SystemAnswers
from sdmodels.systems.file.schema import StudySource
from sdmodels.systems.lives import PiecewiseExponential
from sdmodels.systems.model import BlockModel
from sdmodels.systems.structure.cut_sets import SetListing

MOST_ROWS = 20
_LAW_NAMES = {kind: name for name, kind in LAWS.items()}


def _numbers(head: Sequence[str], rows: Sequence[Sequence[str]], marked: int | None = None) -> Grid:
    """Columns that are empty throughout are left out."""
    kept = [at for at in range(len(head)) if not rows or any(row[at] for row in rows)]
    return Grid(
        [head[at] for at in kept], [[row[at] for at in kept] for row in rows], range(1, len(kept)), marked
    )


def measure_names(answers: SystemAnswers) -> dict[str, str]:
    unit = unit_of(answers)
    names = {
        "unavailability": "Unavailability",
        "failure_frequency": f"Failures per {unit}",
        "outages_per_year": "Outages a year",
        "mean_outage": timed(answers, "Mean outage"),
        "outage_hours_per_year": "Outage hours a year",
        "energy_not_supplied": "Energy not supplied (MWh a year)",
    }
    return {key: text for key, text in names.items() if (key, unit) != ("failure_frequency", "year")}


def long_run_grid(answers: SystemAnswers, outcome: ScenarioSolution) -> Grid:
    rows = []
    for key, text in measure_names(answers).items():
        true, calm = outcome.solution.overall.get(key), outcome.without_weather.get(key)
        if true and shown(true):
            share = percent(float(calm.value / true.value)) if calm and true.value and shown(calm) else ""
            rows.append([text, shown(true), true.method, shown(calm), calm.method if calm else "", share])
    return _numbers(
        ["Measure", "Value", "Method", "Ignoring the weather", "Method", "Share of the value"], rows
    )


def scenario_grid(answers: SystemAnswers) -> Grid:
    names, rows = measure_names(answers), []
    for one in answers.outcomes:
        overall, lasting = one.solution.overall, one.solution.over_time["reliability"]
        methods = dict.fromkeys([overall["unavailability"].method, lasting.method])
        rows.append(
            [one.label, *(shown(overall.get(key)) for key in names), shown(lasting, -1), ", ".join(methods)]
        )
    strategies = ranking(answers)
    best = [one.name for one in answers.outcomes].index(strategies[0].name) if strategies[1:] else None
    lasting_name = f"Chance of no outage in {last_time(answers)}"
    return _numbers(["Scenario", *names.values(), lasting_name, "Method"], rows, best)


def time_grid(answers: SystemAnswers, outcome: ScenarioSolution) -> Grid:
    names = {
        "reliability": "Reliability",
        "unavailability": "Unavailability",
        "failure_frequency": f"Failures per {unit_of(answers)}",
        "repair_frequency": f"Repairs per {unit_of(answers)}",
        "expected_failures": "Failures so far",
        "expected_repairs": "Repairs so far",
    }
    found = {text: one for key, text in names.items() if (one := outcome.solution.over_time.get(key))}
    found = {
        text: one for text, one in found.items() if not text.startswith("Repairs") or (one.value > 0).any()
    }
    rows = [
        [exact(answers.settings.grid[at]), *(shown(one, at) for one in found.values())]
        for at in thinned(answers.settings.rows.tolist())
    ]
    return _numbers(
        [timed(answers, "Time"), *found], [*rows, ["Method", *(one.method for one in found.values())]]
    )


def thinned(items: Sequence[int]) -> list[int]:
    return [
        items[at] for at in np.unique(np.linspace(0, len(items) - 1, 2 * MOST_ROWS + 1).round().astype(int))
    ]


def labels_of(answers: SystemAnswers) -> list[str]:
    return [block.label or name for name, block in answers.plan.definition.blocks.items()]


def can_fail(importance: Importance, blocks: Sequence[int]) -> list[int]:
    return [block for block in blocks if not np.isnan(importance.blocks["birnbaum"].value[block])]


def ranked(importance: Importance) -> list[int]:
    keys = [np.nan_to_num(importance.blocks[key].value).round(14) for key in ("birnbaum", "fussell_vesely")]
    return can_fail(importance, np.lexsort(-np.array(keys)).tolist())[:MOST_ROWS]


def importance_grid(answers: SystemAnswers, importance: Importance) -> Grid:
    labels = labels_of(answers)
    rows = [
        [labels[at], *(shown(one, at) for one in importance.blocks.values())] for at in ranked(importance)
    ]
    return _numbers(["Block", "Its unavailability", "Birnbaum", "Fussell-Vesely"], rows)


def likeliest(cuts: SetListing, importance: Importance | None) -> list[int]:
    order = np.argsort(-importance.cuts.value, kind="stable") if importance else np.arange(len(cuts.listed))
    return list(order[:MOST_ROWS].tolist())


def set_grid(answers: SystemAnswers, sets: SetListing, importance: Importance | None) -> Grid:
    labels = labels_of(answers)
    rows = [
        [
            ", ".join(labels[block] for block in sets.listed[at]),
            str(len(sets.listed[at])),
            shown(importance.cuts if importance else None, at),
        ]
        for at in likeliest(sets, importance)
    ]
    return _numbers(["Blocks", "Size", "Chance that all are down"], rows)


def state_grid(answers: SystemAnswers) -> Grid:
    markov = answers.plan.decomposition and answers.plan.decomposition.model.markov
    if not markov or (chances := answers.outcomes[0].solution.states) is None:
        return Grid([], [])
    rows = [
        [
            markov.names[at],
            "down" if markov.down[at] else "works",
            number(chances[-2, at]),
            number(chances[-1, at]),
        ]
        for at in sorted(np.argsort(-chances[-2], kind="stable")[: 2 * MOST_ROWS])
    ]
    return _numbers(
        ["State", "System", f"Chance at {exact(answers.settings.times[-1])}", "In the long run"], rows
    )


def scatter_grid(answers: SystemAnswers) -> Grid:
    share = f"{answers.plan.definition.scatter.share * 100:.10g}%"
    rows = [
        [
            exact(one.time),
            *map(number, (one.mean, one.sd, one.alpha, one.beta)),
            f"{number(one.reached, 3)} ± {number(one.reached_std_error, 1)}",
            number(one.reached_by_beta, 3),
        ]
        for one in (
            answers.spreads[at] for at in (thinned(range(len(answers.spreads))) if answers.spreads else ())
        )
    ]
    head = "Mean", "Standard deviation", "Beta: α", "Beta: β", f"{share} reach", "The same by the beta fit"
    return _numbers([timed(answers, "Time"), *head], rows)


def inspection_grid(answers: SystemAnswers, name: str) -> Grid:
    found, times = answers.inspections[name], answers.settings.times
    columns = np.unique(np.linspace(0, len(times) - 1, 7).round().astype(int))
    names = (
        {found.cheapest.interval: f"{number(found.cheapest.interval)} (cheapest)"} if found.cheapest else {}
    )
    if found.longest and math.isfinite(found.longest):
        names[found.longest] = f"{rounded_down(found.longest)} (longest for the target)"
    names[math.inf] = "No inspection"
    rows = [
        [
            names.get(interval, number(interval)),
            *map(number, values[columns]),
        ]
        for interval, values in sorted(found.reliability.items(), reverse=True)
    ]
    return _numbers(
        [timed(answers, "Interval"), *(f"Reliability at {exact(float(times[at]))}" for at in columns)],
        rows,
    )


def law_words(law: Law | None) -> str:
    if law is None or isinstance(law, PiecewiseExponential):
        return "from the study" if law else "none"
    values = {field.name: getattr(law, field.name) for field in fields(law)}  # type: ignore[arg-type]
    return f"{_LAW_NAMES[type(law)]}: " + ", ".join(
        f"{key} {value:.6g}" for key, value in values.items() if value or key != "location"
    )


def _life_words(block: BlockModel) -> str:
    if block.is_perfect:
        return "never fails"
    if block.mtbf:
        return "exponential, with a gamma MTBF: mean {:.6g}, sd {:.6g}".format(*block.mtbf)
    return (
        law_words(block.life)
        if block.fixed_unavailability is None
        else f"fixed unavailability {exact(block.fixed_unavailability)}"
    )


def _study_words(source: StudySource, partners: Sequence[str]) -> list[str]:
    sentences = [f'Always in the study\'s scenario "{source.scenario}".'] if source.scenario else []
    if source.planned:
        sentences.append(f"Planned outages: {listing(one.rate for one in source.planned)}.")
    if partners:
        sentences.append(f"They start only with {listing(partners)} in service.")
    return sentences


def block_grid(answers: SystemAnswers) -> Grid:
    rows, layout = [], answers.plan.decomposition
    for block, section in zip(
        layout.model.blocks if layout else (), answers.plan.definition.blocks.values(), strict=False
    ):
        more = [f"In storms, {law_words(block.storm_life)}."] if block.storm_life else []
        if block.standby and section.standby:
            idle = f"While idle, {law_words(block.standby.idle_life)}" if block.standby.idle_life else "Cold"
            more.append(
                f"Called by {section.standby.when}; starts with chance {exact(block.standby.switch)}. {idle}."
            )
        if block.planned:
            plan = block.planned
            first = exact(plan.every if plan.first is None else plan.first)
            more.append(f"Out for {exact(plan.duration)} in every {exact(plan.every)}, first at {first}.")
        if section.study:
            more += _study_words(section.study, [labels_of(answers)[one] for one in block.partners])
        name = block.label if block.label == block.name else f"{block.label} ({block.name})"
        rows.append([name, _life_words(block), law_words(block.repair), " ".join(more)])
    grid = _numbers(["Block", "Life", "Repair", "Also"], rows)
    return Grid(grid.head, grid.rows)
