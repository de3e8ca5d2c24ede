"""Populations drawn at random, beside a simulation that follows each unit from one event to the next."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, optimize
from study.populations.twins import FLOWS, LOOKUPS, Twin, plain_outputs, std_error_of_std, study_of

END = 10
STEP = 0.125
SCENARIOS = 4  # of each family
HISTORIES = 1000
PLAIN_UNIT_HISTORIES = 100_000  # the plain simulation's histories, times its units
PLAIN_HISTORIES = (200, 10_000)  # the fewest and the most

# A result may miss the plain simulation's by so many standard errors, plus a share of its value for the
# cohorts and the time step, plus a little for each unit, which matters only for a value near 0.
STANDARD_ERRORS = 4
MEAN_TOLERANCE = 0.01
SPREAD_TOLERANCE = 0.02
TOLERANCE_PER_UNIT = 1e-4
ROUND_OFF = 1e-7
# Planned replacements that vary less than both of these are all but fixed by the timetable. Their spread
# hangs on whether a unit or two come due just before the end, which cohorts do not resolve. It is left out.
LEAST_SPREAD = 2  # units
LEAST_RELATIVE_SPREAD = 0.05
# A limit makes a population non-linear. Expected mode is then the mean only of a large one.
LARGE = 1000  # units

# The model checks itself at every step. Each of these variables is an output, reduced by its maximum.
CHECKS = {
    "Unit Gap": "ABS(Units - Initial Units - Added Rate * Time)",
    "Whole Unit Gap": "INTEGER(Unit Gap + 1e-7)",
    "Fractions": " + ".join(f"ABS({count} - INTEGER({count} + 0.5))" for count in [*FLOWS, "Units"]),
    "Excess Rate": "MAX(0, Planned Rate - Limit)",
    "Whole Excess in Step": "INTEGER(Excess Rate * TIME STEP + 1e-7)",
    "Excess So Far": "MAX(0, Planned - Allowed - 0.5)",  # the allowance is rounded to whole units
}


def between(low, high):
    """Numbers that mostly lie off the grid of time steps."""
    return st.integers(0, 97).map(lambda position: round(low + (high - low) * position / 97, 3))


def lives(**ranges):
    return st.fixed_dictionaries({name: between(*limits) for name, limits in ranges.items()})


def twins(**keys):
    ageing = {
        "end": st.just(END),
        "renewing_share": st.sampled_from([1, 0.7, 0.3, 0]),
        "wear": st.sampled_from([1, 0.6, 1.3]),
        "usage": st.sampled_from([1, 0.5, 1.6]),
        "overhaul_depth": st.sampled_from([0, 0.2, 0.5]),
    }
    return st.builds(Twin, **(ageing | keys))


FEW_AGES = np.repeat([0, 2.5, 6, 9, 17], [300, 50, 400, 200, 50])
MANY_AGES = np.random.default_rng(1).gamma(3, 3, LARGE).round(1)  # about 200 distinct ones

# The twins of a family differ only in their numbers, so they are the scenarios of one compiled study.
FAMILIES = {
    "a count that grows, replaced by age": twins(
        life=lives(shape=(1.2, 4), scale=(7, 20)),
        count=st.sampled_from([1, 0, 2, 30, 3000]),
        initial_age=between(0, 12),
        additions=st.sampled_from([0.3, 2, 11]),
        at_age=between(3, 9),
    ),
    "a count with infant mortality": twins(
        life=lives(shape=(0.6, 0.95), scale=(8, 30)),
        count=st.sampled_from([1, 7, 500]),
        initial_age=st.sampled_from([0, 0.4, 5]),
    ),
    "a few units that queue for replacement": twins(
        life=lives(shape=(1.5, 3), scale=(6, 15)),
        count=st.sampled_from([1, 2, 5, 20]),
        initial_age=between(0, 8),
        at_age=between(2, 8),
        limit=between(0.2, 4),
    ),
    "a register of few ages, replaced oldest first": twins(
        law=st.just("exponential-weibull"),
        life=lives(rate=(0, 0.05), shape=(2, 4), scale=(12, 25)),
        register=st.just(FEW_AGES),
        limit=between(5, 60),
    ),
    "a register of many ages, replaced by age within a limit": twins(
        law=st.just("gompertz"),
        life=lives(shape=(0.05, 0.3), scale=(6, 12)),
        register=st.just(MANY_AGES),
        at_age=between(4, 9),
        limit=between(10, 60),
    ),
    "a constant hazard, and a total with a step": twins(
        law=st.just("exponential"),
        life=lives(rate=(0.02, 0.3)),
        count=st.sampled_from([1, 40, 1000]),
        initial_age=between(0, 8),
        at_age=between(6, 9),
    ),
}
# Each family has the total with kinks, but for these. Totals need more cohorts, which take long to compile.
TOTALS = {
    "a few units that queue for replacement": [],
    "a register of many ages, replaced by age within a limit": [],
    "a constant hazard, and a total with a step": ["Old Units"],
}


def drawn(strategy):
    """Some of Hypothesis's seeded examples, by name. They are taken from the last, as the first are plain."""
    examples = []

    @settings(max_examples=10 * SCENARIOS, phases=[Phase.generate])
    @given(strategy)
    def collect(twin):
        examples.append(twin)

    collect()
    return {f"example {number}": twin for number, twin in enumerate(examples[::-7][:SCENARIOS])}


@dataclass(frozen=True)
class Comparison:
    """A scenario's results in both modes, and the histories of its plain simulation."""

    twin: Twin
    expected: object  # by output
    simulated: object  # the statistics of Monte Carlo mode, with a row for each output
    plain: object  # a row for each history, and a column for each output

    def allowance(self, value, std_error, tolerance):
        least = TOLERANCE_PER_UNIT * self.plain["Units"].mean()
        return STANDARD_ERRORS * std_error + tolerance * value + least


def compare(folder, scenarios, lookups):
    first = next(iter(scenarios.values()))
    equations = [
        "Initial Units = 0",
        "Added Rate = 0",
        "Allowed = INTEG(Limit, 0)",
        *(f"{name} = {equation}" for name, equation in CHECKS.items()),
    ]
    settings_of = {
        name: {"set": {**twin.settings(), "Initial Units": len(twin.ages), "Added Rate": twin.additions or 0}}
        for name, twin in scenarios.items()
    }
    results = study_of(
        folder,
        {"first": first},
        lookups,
        STEP,
        equations=equations,
        scenarios=settings_of,
        outputs=dict.fromkeys([*FLOWS, *lookups], "final") | dict.fromkeys(CHECKS, "max"),
        monte_carlo={"runs": HISTORIES},
    ).run()
    statistics = results.monte_carlo.set_index(["scenario", "output"])
    comparisons = []
    for name, twin in scenarios.items():
        units = len(twin.ages) + END * (twin.additions or 0)
        histories = int(np.clip(PLAIN_UNIT_HISTORIES / units, *PLAIN_HISTORIES))
        plain = plain_outputs(twin.plain(), histories, lookups)
        comparisons.append(
            Comparison(
                twin=twin, expected=results.summary.loc[name], simulated=statistics.loc[name], plain=plain
            )
        )
    return comparisons


def check_expected_mode(comparison):
    for output, sample in comparison.plain.items():
        allowance = comparison.allowance(sample.mean(), sample.sem(), MEAN_TOLERANCE)
        assert comparison.expected[output] == approx(sample.mean(), abs=allowance), (output, comparison.twin)


def check_means(comparison):
    for output, sample in comparison.plain.items():
        std_error = sample.std() * np.sqrt(1 / len(sample) + 1 / HISTORIES)
        allowance = comparison.allowance(sample.mean(), std_error, MEAN_TOLERANCE)
        mean = comparison.simulated.loc[output, "mean"]
        assert mean == approx(sample.mean(), abs=allowance), (output, comparison.twin)


def check_spreads(comparison):
    for output, sample in comparison.plain.items():
        if output == "Planned" and sample.std() < min(LEAST_SPREAD, LEAST_RELATIVE_SPREAD * sample.mean()):
            continue
        std_error = np.hypot(std_error_of_std(sample, len(sample)), std_error_of_std(sample, HISTORIES))
        allowance = comparison.allowance(sample.std(), std_error, SPREAD_TOLERANCE)
        std = comparison.simulated.loc[output, "std"]
        assert std == approx(sample.std(), abs=allowance), (output, comparison.twin)


def check_that_no_unit_is_lost_or_made(comparison):
    """Whole additions may be less than one unit ahead of their rate, or behind it."""
    assert comparison.expected["Unit Gap"] < ROUND_OFF, comparison.twin
    gap = "Whole Unit Gap" if comparison.twin.additions else "Unit Gap"
    assert comparison.simulated.loc[gap, "mean"] < ROUND_OFF, comparison.twin


def check_that_counts_are_whole_and_within_the_limit(comparison):
    """No check is ever negative, so a mean of 0 says that it is 0 in every history."""
    means = comparison.simulated["mean"]
    assert means["Fractions"] < ROUND_OFF, comparison.twin
    if comparison.twin.limit is not None:
        assert comparison.expected["Excess Rate"] < ROUND_OFF, comparison.twin
        assert means["Whole Excess in Step"] == 0, comparison.twin
        assert means["Excess So Far"] < ROUND_OFF, comparison.twin


def check_all(comparison):
    check_that_no_unit_is_lost_or_made(comparison)
    check_that_counts_are_whole_and_within_the_limit(comparison)
    check_means(comparison)
    check_spreads(comparison)
    if comparison.twin.limit is None or len(comparison.twin.ages) >= LARGE:
        check_expected_mode(comparison)


SLOW_FAMILIES = [
    "a register of many ages, replaced by age within a limit",
    "a few units that queue for replacement",
]


@pytest.mark.parametrize(
    "family", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW_FAMILIES)) for name in FAMILIES]
)
def test_a_population_behaves_as_its_units_do(tmp_path, family):
    lookups = {name: LOOKUPS[name] for name in ["Units", *TOTALS.get(family, ["Value"])]}
    for comparison in compare(tmp_path, drawn(FAMILIES[family]), lookups):
        check_all(comparison)


def test_the_limit_can_be_what_this_steps_failures_leave_of_a_crew(tmp_path):
    """The crew can do 24 jobs in a step, of which only a few are failures. So it is always fully used."""
    crew = 192
    twin = Twin(
        life={"shape": 2, "scale": 14},
        end=END,
        register=FEW_AGES[:750],
        limit=crew,
        failures_take_slots=True,
    )
    (comparison,) = compare(tmp_path, {"base": twin}, {"Units": LOOKUPS["Units"]})
    check_all(comparison)
    check_expected_mode(comparison)
    for counts in (comparison.expected, comparison.simulated["mean"]):
        assert counts["Failures"] + counts["Planned"] == approx(crew * END, abs=0.01)


def test_the_optimiser_finds_the_best_age_of_replacement(tmp_path):
    """The discounted cost of age replacement for ever is (cf·A + cp·B) / (1 - A - B).

    A = ∫ exp(-r·t) dF(t) from 0 to the age T, and B = exp(-r·T)·R(T) (Fox, Operations Research 14(3), 1966).
    The discount rate is so high that the years after the run's end count for less than 0.1%.
    """
    shape = 3
    scale = 10
    rate = 0.25
    failure_cost = 10
    count = 100

    def discounted_reliability(age):
        return np.exp(-rate * age - (age / scale) ** shape)

    def exact_cost(at_age):
        planned = discounted_reliability(at_age)
        failed = 1 - planned - rate * integrate.quad(discounted_reliability, 0, at_age)[0]  # by parts
        return count * (failure_cost * failed + planned) / (1 - failed - planned)

    best = optimize.minimize_scalar(exact_cost, bounds=(2, 10))
    spending = f"({failure_cost} * Major Rate + Planned Rate) * EXP(-{rate} * (Time + TIME STEP / 2))"
    results = study_of(
        tmp_path,
        {"base": Twin(life={"shape": shape, "scale": scale}, end=30, count=count, at_age=8)},
        lookups={},
        step=STEP,
        equations=[f"Cost = INTEG({spending}, 0)"],
        outputs={"Cost": "final"},
        optimise={"minimise": "Cost", "vary": {"fleet.replace.at_age": {"min": 2, "max": 10}}},
    ).run()
    optimum = results.optimum.iloc[0]
    assert optimum["fleet.replace.at_age"] == approx(best.x, abs=2 * STEP)
    assert optimum["Cost"] == approx(best.fun, rel=MEAN_TOLERANCE)
