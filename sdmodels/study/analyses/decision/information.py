"""The expected value of information: what it is worth to learn the inputs before choosing a strategy.

The equations write C_s for the cost of strategy s, and X_i for an uncertain input. The functions take the
excess costs D_s = C_s - C_b, where b is the strategy with the least mean cost, which is the choice without
further information. Then min_s E[D_s] = 0, and the first term of each equation drops out.
"""

from collections.abc import Sequence

from sdmodels.arrays import FloatArray
from sdmodels.study.analyses.decision.regression import main_effects
from sdmodels.study.uncertainty import Uncertain


def evpi(excess_costs: FloatArray) -> float:
    """Return the expected value of perfect information about all inputs, in the unit of the costs.

    EVPI = min_s E[C_s] - E[min_s C_s] = -E[min_s D_s]

    Parameters
    ----------
    excess_costs : D, with a row for each draw and a column for each strategy.

    References
    ----------
    Raiffa and Schlaifer, Applied Statistical Decision Theory, 1961.
    """
    return abs(float(excess_costs.min(axis=1).mean()))


def evppi_of_each(uncertain: Sequence[Uncertain], cube: FloatArray, excess_costs: FloatArray) -> list[float]:
    """Return the expected value of partial perfect information about each input, in the unit of the costs.

    EVPPI_i = min_s E[C_s] - E[min_s E[C_s | X_i]] = -E[min_s E[D_s | X_i]]

    The inner mean is estimated by regression, so that one sample serves all inputs. The source regresses on
    X_i alone. We fit one additive model of all inputs instead. As they are independent, its term for X_i
    estimates the same conditional mean, and the other terms take their variance out of the residuals.

    Parameters
    ----------
    uncertain : the inputs.
    cube : their cumulative probabilities, with a row for each draw.
    excess_costs : D, with a row for each draw and a column for each strategy.

    References
    ----------
    Strong, Oakley and Brennan, Medical Decision Making 34(3), 2014.
    """
    mean = excess_costs.mean(axis=0)
    values = []
    for effect in main_effects(uncertain, cube, excess_costs):
        conditional_means = mean + effect
        value = -float(conditional_means.min(axis=1).mean())
        values.append(max(value, 0) + 0.0)  # adding zero turns -0.0 into 0.0
    return values
