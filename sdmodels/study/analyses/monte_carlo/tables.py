"""The result tables of [monte_carlo]. They hold the scenarios, and not the optimiser's best plan."""

from dataclasses import astuple, fields

import numpy as np
import pandas as pd

from sdmodels.study.analyses.monte_carlo.risk import FAN, Risk, ScenarioHistories
from sdmodels.study.analyses.monte_carlo.statistics import Statistics
from sdmodels.study.answers import Answers
from sdmodels.study.outcomes import eligible
from sdmodels.study.result_table import frame_of, result_table, stack_scenarios


@result_table()
def monte_carlo(answers: Answers) -> pd.DataFrame:
    """The distribution of each output over the simulated histories. Needs [monte_carlo].

    A row is one `output` of one `scenario`. All figures are in the output's unit.

    - `mean`, `std_error`: the mean over the histories, and its standard error.
    - `p05`, `p50`, `p95`: the 5th, 50th and 95th percentiles.
    - `std`: the standard deviation.
    - `worst_5_mean`: the conditional value at risk, which is the mean of the worst 5% of the histories. Those
      are the lowest for the availability and for an output that is maximised, and otherwise the highest.
    - `expected_mode`: the output in expected mode, averaged over the uncertain inputs.
    """
    rows = []
    for scenario, histories in _histories_by_scenario(answers).items():
        for output, statistics in histories.statistics.items():
            rows.append((scenario, output, *astuple(statistics)))
    return frame_of(["scenario", "output", *(field.name for field in fields(Statistics))], rows)


@result_table()
def risk(answers: Answers) -> pd.DataFrame:
    """The scenarios compared history by history, with common random numbers. Needs [monte_carlo].

    A row is a `scenario`. A figure that does not apply to it is blank.

    - `chance_cheapest`: the share of the histories in which it is the cheapest of the strategies that reach
      the availability target.
    - `chance_below_target`: the share of the histories whose availability is below the target.
    - `saving`, `saving_std_error`: the mean saving against the baseline and its standard error, in the
      cost's unit.
    - `chance_of_saving`: the share of the histories in which it costs less than the baseline.
    """
    result = answers.result(Risk)
    probability_cheapest = {}
    if result and answers.plan.roles.cost:
        probability_cheapest = result.chance_cheapest(eligible(answers.plan, answers.scenarios))
    rows = []
    for scenario, histories in _histories_by_scenario(answers).items():
        cheapest = probability_cheapest.get(scenario, np.nan)
        saving = histories.saving or (np.nan, np.nan, np.nan)
        rows.append((scenario, cheapest, histories.chance_below_target, *saving))
    saving_columns = ["saving", "saving_std_error", "chance_of_saving"]
    return frame_of(["scenario", "chance_cheapest", "chance_below_target", *saving_columns], rows)


@result_table()
def fans(answers: Answers) -> pd.DataFrame:
    """Percentiles over time of the cost, or else the first output, and of `plots`. Needs [monte_carlo].

    A row is one `variable` of one `scenario` at one `time`. `p05`, `p25`, `p50`, `p75` and `p95` are its
    percentiles over the first 32,768 histories at most. Time and the variable are in the model's units.
    """
    rows = []
    for scenario, histories in _histories_by_scenario(answers).items():
        for key, fan in histories.fans.items():
            variable = answers.plan.flat.variables[key].name
            rows += [(scenario, variable, *row) for row in fan.itertuples()]
    percentile_columns = [f"p{percentile:02}" for percentile in FAN]
    return frame_of(["scenario", "variable", "time", *percentile_columns], rows)


@result_table()
def history(answers: Answers) -> pd.DataFrame:
    """One simulated history: that at the 90th percentile of the first scenario's cost. Needs [monte_carlo].

    A row is one `time` step of one `scenario`. Then come the variables of the outputs and of `plots`, the
    cumulative failures of each class, and each component's age, all in the model's units.
    """
    by_scenario = _histories_by_scenario(answers)
    return stack_scenarios({scenario: histories.sample for scenario, histories in by_scenario.items()})


TABLES = (monte_carlo, risk, fans, history)


def _histories_by_scenario(answers: Answers) -> dict[str, ScenarioHistories]:
    result = answers.result(Risk)
    return answers.only_scenarios(result.scenarios) if result else {}
