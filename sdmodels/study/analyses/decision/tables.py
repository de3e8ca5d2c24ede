"""The result tables of the decision analysis. They hold the scenarios, and not the optimiser's best plan."""

import pandas as pd

from sdmodels.study.analyses.decision.choice import Decision
from sdmodels.study.analyses.decision.result import scenario_decision
from sdmodels.study.answers import Answers
from sdmodels.study.result_table import TableRow, frame_of, result_table, rows_by_input


@result_table()
def decision(answers: Answers) -> pd.DataFrame:
    """How the strategies fare over the uncertain inputs. Needs drawn inputs, a cost and two strategies.

    A row is a strategy (`scenario`) that reaches the availability target at the usual values of the inputs.

    - `mean_cost`: its mean cost over the draws, in the cost's unit.
    - `chance_cheapest`: the share of the draws in which it is cheapest. Ties share a draw.
    - `chance_below_target`: the share of the draws in which its mean availability is below the target. It is
      blank if there is no target.
    """
    choice = scenario_decision(answers)
    rows = []
    if choice:
        for name, mean_cost in choice.mean_cost.items():
            rows.append((name, mean_cost, choice.chance_cheapest[name], choice.chance_below_target[name]))
    return frame_of(["scenario", "mean_cost", "chance_cheapest", "chance_below_target"], rows)


@result_table()
def value_of_information(answers: Answers) -> pd.DataFrame:
    """What it is worth to know an input exactly before choosing among the strategies of `decision`.

    A row is an uncertain input (`parameter`). `value` is its expected value of partial perfect information
    (EVPPI), in the cost's unit. The last row, "(all)", has the expected value of perfect information (EVPI)
    about all inputs.
    """
    return information_table(answers, scenario_decision(answers))


TABLES = (decision, value_of_information)


def information_table(answers: Answers, choice: Decision | None) -> pd.DataFrame:
    """Return the EVPPI and EVPI of this choice, with the rows and columns of `value_of_information`."""
    rows: list[TableRow] = []
    if choice:
        rows = [*rows_by_input(answers, choice.evppi), ("(all)", choice.evpi)]
    return frame_of(["parameter", "value"], rows)
