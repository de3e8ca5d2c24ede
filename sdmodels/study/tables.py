"""The result tables that every study has, and the list of all tables."""

import numpy as np
import pandas as pd

from sdmodels.study.analyses.registry import registered_analyses
from sdmodels.study.answers import Answers
from sdmodels.study.outcomes import Outcome, annual_costs
from sdmodels.study.result_table import ResultTable, TableRow, frame_of, result_table, stack_scenarios

CANDIDATE_COLUMNS = ("scenario", "optimised", "cost", "saving", "availability")


def result_tables() -> dict[str, ResultTable]:
    """Return the tables of the scenarios and of every analysis by name, in the order of the sheets."""
    tables = [summary, estimates, recommendation, series, failures, annual_cost]
    for analysis in registered_analyses():
        for table in analysis.tables:
            names = [earlier.name for earlier in tables]
            if table.name in names:
                raise ValueError(f'two result tables are called "{table.name}"')
            position = names.index(table.follows) + 1 if table.follows else len(tables)
            tables.insert(position, table)
    return {table.name: table for table in tables}


@result_table()
def summary(answers: Answers) -> pd.DataFrame:
    """The outputs of each scenario, with the uncertain inputs at their usual values.

    A row is a scenario. `scenario` is its name. Then comes a column for each output, in the model's unit.
    """
    rows = [(outcome.case.name, *outcome.outputs.values()) for outcome in answers.scenarios]
    return frame_of(["scenario", *answers.plan.outputs], rows)


@result_table()
def estimates(answers: Answers) -> pd.DataFrame:
    """How each figure of `summary` was computed, and how precise it is.

    A row is one `output` of one `scenario`.

    - `value`: as in `summary`, in the output's unit.
    - `std_error`: its standard error, in the same unit. It is 0 in expected mode.
    - `mode`: "expected", or "monte-carlo" for a mean over simulated histories.
    """
    rows = []
    for outcome in answers.scenarios:
        for output, value in outcome.outputs.items():
            mode = "monte-carlo" if output in answers.modes.simulated else "expected"
            rows.append((outcome.case.name, output, value, outcome.std_errors[output], mode))
    return frame_of(["scenario", "output", "value", "std_error", "mode"], rows)


@result_table()
def recommendation(answers: Answers) -> pd.DataFrame:
    """The recommended plan, with the uncertain inputs at their usual values.

    There is one row, which is blank if no plan can be recommended. With [fleet], it is for one unit as the
    model has it, and `fleet` has the plan for the fleet.

    - `scenario`: the scenario's name.
    - `optimised`: whether the plan is the optimiser's best for that scenario, and not the scenario itself.
    - `cost`: in the cost's unit.
    - `saving`: the baseline's cost less this cost. It is blank if the baseline was not run.
    - `availability`: as the model gives it.
    """
    row: TableRow = (np.nan, False, np.nan, np.nan, np.nan)
    if answers.recommendation:
        row = candidate_row(answers, answers.recommendation.outcome)
    return frame_of(CANDIDATE_COLUMNS, [row])


def candidate_row(answers: Answers, outcome: Outcome) -> TableRow:
    """Return the entries of CANDIDATE_COLUMNS for a scenario or an added candidate."""
    roles = answers.plan.roles
    name = outcome.case.name
    cost = saving = availability = np.nan
    if roles.cost:
        cost = outcome.outputs[roles.cost]
        first = answers.outcomes[0]
        if first.case is answers.plan.cases[0]:
            saving = first.outputs[roles.cost] - cost
    if roles.availability:
        availability = outcome.outputs[roles.availability]
    scenario = answers.source_scenarios.get(name, name)
    is_optimised = not answers.is_scenario(name)
    return scenario, is_optimised, cost, saving, availability


@result_table()
def series(answers: Answers) -> pd.DataFrame:
    """The variables of the coupled model over time.

    A row is one saved `time` of one `scenario`. Then comes a column for each variable. Time and the variables
    are in the model's units.
    """
    return stack_scenarios({outcome.case.name: outcome.series for outcome in answers.scenarios})


@result_table()
def failures(answers: Answers) -> pd.DataFrame:
    """How often each component fails.

    A row is one failure `class` of one `component` in one `scenario`. `failures` is the mean number of such
    failures over the whole run, or from `count_from` on.
    """
    rows = []
    for outcome in answers.scenarios:
        for (component, failure_class), count in outcome.failures.items():
            rows.append((outcome.case.name, component, failure_class, count))
    return frame_of(["scenario", "component", "class", "failures"], rows)


@result_table()
def annual_cost(answers: Answers) -> pd.DataFrame:
    """The equivalent annual cost of each plan, if [report] names a discount rate.

    A row is a `scenario`, or the optimiser's best plan for it if `optimised` is true.

    - `annual_cost`: the cost over the annuity factor, in the cost's unit per year.
    - `std_error`: its standard error, in the same unit. It is 0 in expected mode.
    - `discount_rate`: the plan's rate, per year.
    - `years`: the plan's horizon, from `count_from` if the study has that key.
    - `annuity_factor`: the present value of paying 1 a year over that horizon.
    """
    rows = []
    for name, cost in annual_costs(answers.plan, answers.outcomes).items():
        source = answers.plan_columns(name)
        annuity = cost.annuity
        rows.append((*source, cost.value, cost.std_error, annuity.rate, annuity.years, annuity.factor))
    columns = [
        "scenario",
        "optimised",
        "annual_cost",
        "std_error",
        "discount_rate",
        "years",
        "annuity_factor",
    ]
    return frame_of(columns, rows)
