"""A model with one component, and answers for it by other methods than the coupling's."""

import numpy as np
from support import write_model

import sdmodels

OVERHAULS = "0.5 / TIME STEP * PULSE TRAIN(INITIAL TIME + 8 - TIME STEP, TIME STEP, 8, INITIAL TIME + 33)"

# Rate, shape, scale, the share that renews, other keys, and the failures in 40 years with their standard
# deviation. Computed for the project's design, by quadrature and by simulation.
REFERENCE = [
    (0.004, 3.5, 55, 0, {}, 0.48805, None),
    (0.004, 3.5, 55, 0.5, {}, 0.45114, None),
    (0.01, 3, 20, 1, {}, 2.06536, 0.783),
    (0.02, 2.5, 12, 0.4, {}, 6.02216, None),
    (0.01, 3, 20, 1, {"initial_age": 15}, 2.68515, None),
    (0, 0.7, 10, 1, {}, 3.68126, None),
    (0, 6, 8, 1, {}, 4.91749, None),
    (0.01, 3, 20, 1, {"wear": 1.5, "usage": 0.8}, 2.49659, None),
    (0.01, 3, 20, 0.5, {"restoration": "Overhaul"}, 1.48876, 1.056),
    (0.01, 3, 20, 0, {"restoration": "Overhaul"}, 1.77975, 1.334),
]


def both(rate, shape, scale):
    """A life with both random and wear-out failures."""
    return {"distribution": "exponential-weibull", "rate": rate, "shape": shape, "scale": scale}


def study(
    folder,
    life,
    renewing,
    keys=None,
    equations=(),
    sections=None,
    start=0,
    span=40,
    step=0.0625,
    method="euler",
):
    """A study of one component, of whose failures the share `renewing` renew it.

    `keys` are further keys of the component, `equations` are added to the model, and `sections` to the study.
    The output "Failures" counts both classes.
    """
    model = write_model(
        folder,
        "Rate = 0",
        "Failures = INTEG(Rate, 0)",
        "Age = 0",
        f"Overhaul = {OVERHAULS}",
        *equations,
        start=start,
        end=start + span,
        step=step,
        method=method,
    )
    classes = {
        "minor": {"share": 1 - renewing, "drives": "Rate"},
        "major": {"share": renewing, "drives": "Rate", "renews": renewing > 0},
    }
    part = {"life": life, "failures": classes, **(keys or {})}
    return sdmodels.Study(model, {"Failures": "final"}, components={"part": part}, **(sections or {}))


def failures(*arguments, **more):
    """The expected failures over the whole run, of the study that these arguments define."""
    return study(*arguments, **more).run().summary["Failures"].iloc[0]


def by_renewal_equation(cumulative_hazard, renewing, span=40, initial_age=0, points=8000):
    """The expected failures within `span`, from the renewal equation by the midpoint rule.

    Renewals come at `renewing` times the hazard rate, so they form a renewal process (Brown and Proschan).
    With G the distribution of the time to the first renewal, and F that of later ones, the expected renewals
    are M(t) = G(t) + ∫ F(t - s) dM(s).
    """
    times = np.linspace(0, span, points + 1)
    midpoints = (times[1:] + times[:-1]) / 2
    later_cdf = -np.expm1(-renewing * cumulative_hazard(midpoints))
    first_hazard = cumulative_hazard(times + initial_age) - cumulative_hazard(np.array(initial_age))
    first_cdf = -np.expm1(-renewing * first_hazard)
    renewals = np.zeros(points)  # in each interval, taken to lie at its middle
    for i in range(points):
        earlier = renewals[:i]
        renewals[i] = (first_cdf[i + 1] + earlier @ later_cdf[i:0:-1] - earlier.sum()) / (1 - later_cdf[0])
    return renewals.sum() / renewing
