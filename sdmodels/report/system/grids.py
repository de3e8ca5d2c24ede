"""The tables of the report on a system. Times are in the system file's unit."""

import math
from collections.abc import Sequence

import numpy as np

from sdmodels.errors import listing
from sdmodels.lifetimes.laws import Law, NamedLaw, parameters_of
from sdmodels.report.numbers import exact
from sdmodels.report.parts import Grid
from sdmodels.report.system.formats import (
    estimate_text,
    horizon,
    number,
    percent,
    rounded_down,
    time_heading,
    time_unit,
)
from sdmodels.report.system.words import ranked_strategies
from sdmodels.systems.analytic.importance import Importance
from sdmodels.systems.answers import ScenarioSolution, SystemAnswers
from sdmodels.systems.file.schema import StudySource
from sdmodels.systems.lives import PiecewiseExponential
from sdmodels.systems.model import BlockModel, SystemModel
from sdmodels.systems.structure.cut_sets import SetListing

# The report shows what fits on a page. The CSV files hold the rest.
_MAX_RANKED_ROWS = 20
_MAX_STATE_ROWS = 40
_MAX_TIME_ROWS = 41
_MAX_TIME_COLUMNS = 7
# Importances are rounded before they are ranked, so that round-off does not reorder equal blocks.
_RANKING_DECIMALS = 14


def _grid(
    head: Sequence[str], rows: Sequence[Sequence[str]], marked: int | None = None, numeric: bool = True
) -> Grid:
    """A table without the columns that are empty throughout. If `numeric`, all but the first hold numbers."""
    columns = [column for column in range(len(head)) if not rows or any(row[column] for row in rows)]
    return Grid(
        head=[head[column] for column in columns],
        rows=[[row[column] for column in columns] for row in rows],
        numeric=range(1, len(columns)) if numeric else (),
        marked=marked,
    )


def _evenly_spaced(count: int, most: int) -> list[int]:
    """At most `most` of the positions below `count`, with the first and the last among them."""
    if not count:
        return []
    positions = np.linspace(0, count - 1, most).round().astype(int)
    return list(np.unique(positions).tolist())


def block_labels(answers: SystemAnswers) -> list[str]:
    return [block.label or name for name, block in answers.plan.definition.blocks.items()]


def measure_titles(answers: SystemAnswers) -> dict[str, str]:
    """The title of each steady-state measure, by its key."""
    unit = time_unit(answers)
    titles = {
        "unavailability": "Unavailability",
        "failure_frequency": f"Failures per {unit}",
        "outages_per_year": "Outages a year",
        "mean_outage": time_heading(answers, "Mean outage"),
        "outage_hours_per_year": "Outage hours a year",
        "energy_not_supplied": "Energy not supplied (MWh a year)",
    }
    if unit == "year":
        del titles["failure_frequency"]  # it would repeat the outages a year
    return titles


def steady_state_grid(answers: SystemAnswers, outcome: ScenarioSolution) -> Grid:
    """A row for each measure: its value and method, the same without weather, and that as a share of it."""
    rows = []
    for key, title in measure_titles(answers).items():
        estimate = outcome.solution.overall.get(key)
        if not estimate or not estimate_text(estimate):
            continue
        row = [title, estimate_text(estimate), estimate.method]
        without_weather = outcome.without_weather.get(key)
        if without_weather:
            share = ""
            if estimate.value and estimate_text(without_weather):
                share = percent(float(without_weather.value / estimate.value))
            row += [estimate_text(without_weather), without_weather.method, share]
        else:
            row += ["", "", ""]
        rows.append(row)
    return _grid(["Measure", "Value", "Method", "Ignoring the weather", "Method", "Share of the value"], rows)


def scenario_grid(answers: SystemAnswers) -> Grid:
    """A row for each scenario: its measures, its reliability at the last time, and the methods.

    The strategy with the least outage is marked.
    """
    titles = measure_titles(answers)
    rows = []
    for outcome in answers.outcomes:
        overall = outcome.solution.overall
        reliability = outcome.solution.over_time["reliability"]
        measures = [estimate_text(overall.get(key)) for key in titles]
        methods = dict.fromkeys([overall["unavailability"].method, reliability.method])
        rows.append([outcome.label, *measures, estimate_text(reliability, -1), ", ".join(methods)])

    strategies = ranked_strategies(answers)
    best_row = None
    if len(strategies) > 1:
        best_row = [outcome.name for outcome in answers.outcomes].index(strategies[0].name)
    head = ["Scenario", *titles.values(), f"Reliability (no outage in {horizon(answers)})", "Method"]
    return _grid(head, rows, marked=best_row)


def time_grid(answers: SystemAnswers, outcome: ScenarioSolution) -> Grid:
    """A row for each time, and a column for each measure. The last row gives the methods."""
    titles = {
        "reliability": "Reliability",
        "unavailability": "Unavailability",
        "failure_frequency": f"Failures per {time_unit(answers)}",
        "repair_frequency": f"Repairs per {time_unit(answers)}",
        "expected_failures": "Expected failures so far",
        "expected_repairs": "Expected repairs so far",
    }
    columns = {}
    for key, title in titles.items():
        estimate = outcome.solution.over_time.get(key)
        if estimate is None:
            continue
        never_repaired = key in ("repair_frequency", "expected_repairs") and not (estimate.value > 0).any()
        if not never_repaired:
            columns[title] = estimate

    settings = answers.settings
    rows = []
    for index in settings.rows[_evenly_spaced(len(settings.rows), _MAX_TIME_ROWS)]:
        values = [estimate_text(estimate, index) for estimate in columns.values()]
        rows.append([exact(settings.grid[index]), *values])
    rows.append(["Method", *(estimate.method for estimate in columns.values())])
    return _grid([time_heading(answers, "Time"), *columns], rows)


def blocks_that_can_fail(importance: Importance, blocks: Sequence[int]) -> list[int]:
    """A block that never fails has no importance, and is left out."""
    birnbaum = importance.blocks["birnbaum"].value
    return [block for block in blocks if not np.isnan(birnbaum[block])]


def importance_grid(answers: SystemAnswers, importance: Importance) -> Grid:
    """A row for each of the most important blocks: its unavailability and its two importances.

    They are ranked by Fussell-Vesely importance, and then by Birnbaum importance.
    """
    birnbaum = np.nan_to_num(importance.blocks["birnbaum"].value).round(_RANKING_DECIMALS)
    fussell_vesely = np.nan_to_num(importance.blocks["fussell_vesely"].value).round(_RANKING_DECIMALS)
    ranking = np.lexsort((-birnbaum, -fussell_vesely)).tolist()
    labels = block_labels(answers)
    rows = []
    for block in blocks_that_can_fail(importance, ranking)[:_MAX_RANKED_ROWS]:
        values = [estimate_text(estimate, block) for estimate in importance.blocks.values()]
        rows.append([labels[block], *values])
    return _grid(["Block", "Its unavailability", "Birnbaum", "Fussell-Vesely"], rows)


def cuts_by_probability(importance: Importance) -> list[int]:
    """The positions of the listed minimal cut sets, the most probable first."""
    return list(np.argsort(-importance.cuts.value, kind="stable").tolist())


def minimal_set_grid(answers: SystemAnswers, sets: SetListing, importance: Importance | None) -> Grid:
    """A row for each minimal cut set or path set: its blocks, and their number.

    With the `importance`, the most probable cut sets are shown, with their probabilities.
    """
    labels = block_labels(answers)
    order = cuts_by_probability(importance) if importance else list(range(len(sets.listed)))
    rows = []
    for position in order[:_MAX_RANKED_ROWS]:
        blocks = sets.listed[position]
        probability = estimate_text(importance.cuts, position) if importance else ""
        rows.append([", ".join(labels[block] for block in blocks), str(len(blocks)), probability])
    return _grid(["Blocks", "Size", "Probability that all are down"], rows)


def state_grid(answers: SystemAnswers, model: SystemModel) -> Grid:
    """A row for each of the likeliest states of a Markov model: its probability at the last time, and in the
    steady state. Other systems have no rows.
    """
    markov = model.markov
    probabilities = answers.outcomes[0].solution.states
    if not markov or probabilities is None:
        return Grid(head=[], rows=[])
    at_last_time = probabilities[-2]
    in_steady_state = probabilities[-1]
    likeliest = np.argsort(-at_last_time, kind="stable")[:_MAX_STATE_ROWS]
    rows = []
    for state in sorted(likeliest):
        system = "down" if markov.down[state] else "works"
        rows.append(
            [markov.names[state], system, number(at_last_time[state]), number(in_steady_state[state])]
        )
    return _grid(
        ["State", "System", f"Probability at {exact(answers.settings.times[-1])}", "In the steady state"],
        rows,
    )


def scatter_grid(answers: SystemAnswers) -> Grid:
    """A row for each time: the distribution of the reliability over systems whose MTBFs scatter.

    The columns are its mean and standard deviation, the beta distribution with those moments, and the
    reliability that the chosen share of systems reaches, from the sample and from that fit.
    """
    rows = []
    for position in _evenly_spaced(len(answers.spreads), _MAX_TIME_ROWS):
        spread = answers.spreads[position]
        rows.append(
            [
                exact(spread.time),
                number(spread.mean),
                number(spread.sd),
                number(spread.alpha),
                number(spread.beta),
                f"{number(spread.reached, 3)} ± {number(spread.reached_std_error, 1)}",
                number(spread.reached_by_beta, 3),
            ]
        )
    share = f"{answers.plan.definition.scatter.share * 100:.10g}%"
    head = ["Mean", "Standard deviation", "Beta: α", "Beta: β", f"{share} reach", "The same by the beta fit"]
    return _grid([time_heading(answers, "Time"), *head], rows)


def inspection_grid(answers: SystemAnswers, name: str) -> Grid:
    """A row for each inspection interval, the longest first, with the reliability at some of the times."""
    inspection = answers.inspections[name]
    special_labels = {}
    if inspection.cheapest:
        special_labels[inspection.cheapest.interval] = f"{number(inspection.cheapest.interval)} (cheapest)"
    if inspection.longest and math.isfinite(inspection.longest):
        special_labels[inspection.longest] = f"{rounded_down(inspection.longest)} (longest for the target)"
    special_labels[math.inf] = "No inspection"

    times = answers.settings.times
    columns = _evenly_spaced(len(times), _MAX_TIME_COLUMNS)
    rows = []
    for interval in sorted(inspection.reliability, reverse=True):
        label = special_labels.get(interval, number(interval))
        rows.append([label, *map(number, inspection.reliability[interval][columns])])
    head = [f"Reliability at {exact(float(time))}" for time in times[columns]]
    return _grid([time_heading(answers, "Interval"), *head], rows)


def block_grid(answers: SystemAnswers, model: SystemModel) -> Grid:
    """A row for each block: its life law, its repair law, and whatever else applies to it."""
    rows = []
    # A Markov model has one block, which its file does not list.
    for block, section in zip(model.blocks, answers.plan.definition.blocks.values(), strict=False):
        remarks = []
        if block.storm_life:
            remarks.append(f"In storms, {law_text(block.storm_life)}.")
        if block.standby and section.standby:
            switch = exact(block.standby.switch)
            remarks.append(f"Called by {section.standby.when}; starts with probability {switch}.")
            idle_life = block.standby.idle_life
            remarks.append(
                f"Warm standby. While idle, {law_text(idle_life)}." if idle_life else "Cold standby."
            )
        if block.planned:
            plan = block.planned
            first = plan.every if plan.first is None else plan.first
            remarks.append(
                f"Planned outage for {exact(plan.duration)} in every {exact(plan.every)}, first at "
                f"{exact(first)}."
            )
        if section.study:
            labels = block_labels(answers)
            remarks += _study_remarks(section.study, [labels[partner] for partner in block.partners])
        name = block.label if block.label == block.name else f"{block.label} ({block.name})"
        rows.append([name, _life_text(block), law_text(block.repair), " ".join(remarks)])
    return _grid(["Block", "Life", "Repair", "Also"], rows, numeric=False)


def law_text(law: Law | None) -> str:
    """A law with its parameters, as in "weibull: shape 2, scale 40". Those at their defaults are left out."""
    if law is None:
        return "none"
    if isinstance(law, PiecewiseExponential):
        return "from the study"
    assert isinstance(law, NamedLaw)
    parameters = []
    for key, default in parameters_of(law.name).items():
        value = getattr(law, key)
        if value != default:
            parameters.append(f"{key} {value:.6g}")
    return f"{law.name}: {', '.join(parameters)}"


def _life_text(block: BlockModel) -> str:
    if block.is_perfect:
        return "never fails"
    if block.mtbf:
        mean, sd = block.mtbf
        return f"exponential, with a gamma MTBF: mean {mean:.6g}, sd {sd:.6g}"
    if block.fixed_unavailability is not None:
        return f"fixed unavailability {exact(block.fixed_unavailability)}"
    return law_text(block.life)


def _study_remarks(source: StudySource, partners: Sequence[str]) -> list[str]:
    remarks = []
    if source.scenario:
        remarks.append(f'Always in the study\'s scenario "{source.scenario}".')
    if source.planned:
        remarks.append(f"Planned outages: {listing(outage.rate for outage in source.planned)}.")
    if partners:
        remarks.append(f"They start only with {listing(partners)} in service.")
    return remarks
