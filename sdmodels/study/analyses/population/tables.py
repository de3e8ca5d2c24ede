"""The result tables of populations. They hold the optimiser's best plan too."""

from collections.abc import Iterator

import pandas as pd

from sdmodels.study.analyses.population.result import ALL, PeriodValues, Projection, ScenarioProjection
from sdmodels.study.answers import Answers
from sdmodels.study.result_table import TableRow, frame_of, result_table

_PLAN_COLUMNS = ("scenario", "optimised")
_PERIOD_COLUMNS = ("from", "to", "mean", "p05", "p95")


@result_table()
def population_years(answers: Answers) -> pd.DataFrame:
    """The failures, planned replacements and backlog of each population, year by year.

    A row is one `quantity` of one `component` in one period of one `scenario`. The component "(all)" is the
    sum, if there are several populations.

    - `optimised`: whether the plan is the optimiser's best for that scenario, and not the scenario itself.
    - `quantity`: "failures", "replacements", or "backlog" at the end of the period. A component with several
      failure classes also has "CLASS failures" for each.
    - `from`, `to`: the period, in the model's time. It is a year, unless the run is very short or long.
    - `mean`: the mean number of units. The failures add up to those of the table `failures`.
    - `p05`, `p95`: the 5th and 95th percentiles over histories, with the uncertain inputs at their usual
      values. They are blank if no histories were run.
    """
    rows = []
    for plan, scenario in _plans(answers):
        for component, quantities in scenario.counts.items():
            for quantity, values in quantities.items():
                rows += [(*plan, component, quantity, *row) for row in _period_rows(scenario, values)]
    return frame_of([*_PLAN_COLUMNS, "component", "quantity", *_PERIOD_COLUMNS], rows)


@result_table()
def population_spending(answers: Answers) -> pd.DataFrame:
    """The spending year by year, in a study with a population.

    A row is one `variable` in one period of one `scenario`. The variable "(all)" is the sum, if there are
    several.

    - `quantity`: "spending" for the variables that `spending` names under [report]. Without that key it is
      "cost growth": the growth of the cost and its parts, which is discounted if the model discounts them.
    - `optimised`, `from`, `to`, `mean`, `p05`, `p95`: as in `population_years`, in the model's money.
    """
    projection = answers.result(Projection)
    quantity = "cost growth" if projection and projection.is_cost_growth else "spending"
    rows = []
    for plan, scenario in _plans(answers):
        has_one_kind = len(scenario.spending.keys() - {ALL}) == 1
        for variable, values in scenario.spending.items():
            if not (variable == ALL and has_one_kind):
                rows += [(*plan, variable, quantity, *row) for row in _period_rows(scenario, values)]
    return frame_of([*_PLAN_COLUMNS, "variable", "quantity", *_PERIOD_COLUMNS], rows)


@result_table()
def population_ages(answers: Answers) -> pd.DataFrame:
    """The age profile of each population at the start of the run, in its middle and at its end.

    A row is one band of age of one `component`, at one `time` of one `scenario`.

    - `optimised`: as in `population_years`.
    - `age_from`, `age_to`: the band, in the model's unit of time. It includes the first, and not the second.
    - `units`: the mean number of units in it.
    """
    rows = []
    for plan, scenario in _plans(answers):
        for component, profile in scenario.ages.items():
            if component == ALL:
                continue
            width = profile.band_width
            for time, by_band in zip(profile.times.tolist(), profile.units.tolist(), strict=True):
                for band, units in enumerate(by_band):
                    rows.append((*plan, component, time, band * width, (band + 1) * width, units))
    return frame_of([*_PLAN_COLUMNS, "component", "time", "age_from", "age_to", "units"], rows)


TABLES = (population_years, population_spending, population_ages)


def _plans(answers: Answers) -> Iterator[tuple[tuple[str, bool], ScenarioProjection]]:
    """Yield each plan's entries of _PLAN_COLUMNS, with its projection."""
    projection = answers.result(Projection)
    if projection:
        for name, scenario in projection.scenarios.items():
            yield answers.plan_columns(name), scenario


def _period_rows(scenario: ScenarioProjection, values: PeriodValues) -> Iterator[TableRow]:
    columns = (scenario.edges[:-1], scenario.edges[1:], values.mean, values.low, values.high)
    return zip(*(column.tolist() for column in columns), strict=True)
