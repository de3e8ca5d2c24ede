"""Expected failures from the renewal equation on a fine grid, apart from sdmodels' own coupling."""

import numpy as np

STEPS_A_YEAR = 64
TIMES = (np.arange(40 * STEPS_A_YEAR) + 0.5) / STEPS_A_YEAR  # the middle of each step


def failures_per_step(rate, shape, scale, renewing, wear=1.0, halved_at=()):
    """Failures of every class over 40 years, when the share `renewing` of them brings a new part.

    Every step has a cohort of its own. `wear` is a number, or one for each of TIMES. Every age is halved
    in the years `halved_at`.
    """
    gains = np.broadcast_to(wear, TIMES.shape) / STEPS_A_YEAR
    probability, age, failures = np.zeros(len(TIMES) + 1), np.zeros(len(TIMES) + 1), np.zeros(len(TIMES))
    probability[0] = 1
    for step, gain in enumerate(gains):
        if step / STEPS_A_YEAR in halved_at:
            age /= 2
        hazard = rate + shape / scale * ((age + gain / 2) / scale) ** (shape - 1)
        renewed = probability * -np.expm1(-renewing * hazard / STEPS_A_YEAR)
        failures[step] = renewed.sum() / renewing
        probability -= renewed
        age += gain
        probability[step + 1], age[step + 1] = renewed.sum(), gain / 2
    return failures
