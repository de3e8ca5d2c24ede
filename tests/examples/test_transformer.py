"""The transformer and pump examples, against other engines, closed forms and the surveys."""

import math
import re
import shutil
import tomllib

import numpy as np
import pandas as pd
import pysd
import pytest
from examples.mdl_text import CONTROLS, MODELS, ROOT, key, read_variables
from pytest import approx

import sdmodels

TRANSFORMER = ROOT / "vensim" / "transformer.mdl"
PUMP = ROOT / "vensim" / "pump.mdl"
STUDY = tomllib.loads((ROOT / "scenarios" / "transformer.toml").read_text(encoding="utf-8"))
COMPONENTS = ["Windings", "Core", "Bushings", "Tank", "Tap Changer", "Accessories"]
MONITORS = ["Gas", "Bushing", "Tap Changer"]
SPENDING = ["Repair Cost", "Maintenance Cost", "Investment Cost", "Unsupplied Energy Cost"]
STEP = 0.0625
EVERY_STEP = {"SAVEPER": STEP}
NO_FAILURES = {f"{name} Standalone Base Rate": 0 for name in COMPONENTS}
ALL_MEASURES = (
    {"Overhaul Interval": 7.3, "Revitalise": 1, "Revitalisation Year": 23.31}
    | {f"Fit {name} Monitor": 1 for name in MONITORS}
    | {f"Keep {name} Spare": 1 for name in COMPONENTS}
)


@pytest.fixture(scope="module")
def transformer():
    return sdmodels.load_model(TRANSFORMER)


@pytest.fixture(scope="module")
def pump():
    return sdmodels.load_model(PUMP)


def integral(rate):
    """Euler's sum, which leaves out the row at FINAL TIME."""
    return rate.iloc[:-1].sum() * STEP


def with_whole_failures(model, folder, name, counts):
    """The model with `name` driven by whole failures: {time: count}."""
    pulses = " + ".join(f"{count} * PULSE({time}, TIME STEP)" for time, count in counts.items())
    text = re.sub(rf"(?m)^{name}=[^~]*", f"{name}= ({pulses}) / TIME STEP ", model.read_text("utf-8"))
    (folder / model.name).write_text(text, encoding="utf-8")
    return sdmodels.load_model(folder / model.name)


# The files alone


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_simlin_finds_no_fault_in_the_units(path):
    model = pytest.importorskip("simlin").load(path)
    # Simlin 0.8 reports a mismatch through check(), and nothing through check_units().
    assert model.check() + model.check_units() == ()


@pytest.mark.parametrize(
    ("path", "settings"),
    [(TRANSFORMER, ALL_MEASURES), (PUMP, {"Overhaul Interval": 7.3})],
    ids=["transformer", "pump"],
)
def test_plain_pysd_simlin_and_sdmodels_agree(path, settings, tmp_path):
    simlin = pytest.importorskip("simlin")
    plain = pysd.read_vensim(shutil.copy(path, tmp_path))
    names = sorted(read_variables(path).keys() - CONTROLS)
    for overrides in ({}, settings):
        snake = {key(name).replace(" ", "_"): value for name, value in overrides.items()}
        ours, *others = (
            run.rename(columns=key)[names].to_numpy(float)
            for run in (
                sdmodels.load_model(path).run(overrides),
                plain.run(overrides),
                simlin.load(path).run(snake, analyze_loops=False).results,
            )
        )
        for other in others:
            np.testing.assert_allclose(ours, other, rtol=1e-9, atol=1e-9)


def test_hot_spot_and_ageing_meet_the_reference_points_of_iec_60076_7(transformer):
    rated = transformer.run({"Initial Load Factor": 1}).iloc[0]
    assert (rated["Hot Spot"], rated["Paper Ageing"]) == approx((98, 1))
    warmer = {"Initial Load Factor": 1, "Ambient Temperature": 32}
    assert transformer.run(warmer)["Paper Ageing"].iloc[0] == approx(4)
    assert transformer.run(warmer | {"Upgraded Paper": 1})["Paper Ageing"].iloc[0] == approx(1)


@pytest.mark.parametrize(
    ("first", "interval", "count"),
    [
        (8, 8, 4),
        (0, 10, 4),
        (16, 0, 0),
        (40, 5, 0),
        (39.99, 5, 1),
        (3.03, 7.3, 6),
        (40 / 3, 40 / 3, 2),
        (0.1, 0.1, 399),
        (39, 0.01, 100),
    ],
)
@pytest.mark.parametrize("step", [STEP, 0.1])
def test_overhauls_before_the_final_time_count_once(transformer, pump, first, interval, count, step):
    clock = {"TIME STEP": step, "SAVEPER": step, "Overhaul Interval": interval}
    runs = [transformer.run(clock | {"First Overhaul Year": first})]
    if first == interval or interval == 0:
        runs.append(pump.run(clock))
    for run in runs:
        assert run["Overhauls Done"].iloc[-1] == approx(count)
        assert run["Overhauls"].iloc[-1] == approx(0, abs=1e-9)


@pytest.mark.parametrize("start", [0, 2026])
def test_each_purchase_is_paid_once_whatever_its_year(transformer, start):
    years = np.array([0, 0.01, 7.3, 20, 20 + STEP / 2, 39.99, 40])
    dated = [f"{name} Monitor" for name in MONITORS] + [f"{name} Spare" for name in COMPONENTS]
    settings = ALL_MEASURES | NO_FAILURES | {"Discount Rate": 0, "Spare Storage Share": 0}
    dates = [f"{name} Year" for name in [*dated, "Revitalisation"]]
    settings |= {"INITIAL TIME": start, "FINAL TIME": start + 40}
    paid = [transformer.run(settings | dict.fromkeys(dates, y))["Investment Cost"].iloc[-1] for y in years]
    monitors, spares = 25_000 + 2 * 10_000, 250_000 + 80_000 + 800 + 28_000 + 42_000 + 22_000
    assert paid == approx((monitors + spares + 30_000) * (years < 40))


def test_costs_without_failures_have_a_closed_form(transformer):
    plan = {"Overhaul Interval": 10, "First Overhaul Year": 10, "Core Overhaul Scope": 0}
    plan |= {"Fit Gas Monitor": 1, "Keep Tank Spare": 1, "Revitalise": 1, "Load Growth": 0}
    end = transformer.run(plan | NO_FAILURES).iloc[-1]

    def once(*years):
        return sum(math.exp(-0.04 * year) for year in years)

    def yearly(since):
        return (once(since) - once(40)) / 0.04

    overhaul = 1000 + 2000 + 300 + 800 + 3000 + 1000
    hourly_loss = 0.6 * 31.5 * 0.95 * 0.05 * 0.1 * 300
    expected = {
        "Repair Cost": 0,
        "Maintenance Cost": 2000 * yearly(0) + overhaul * once(10, 20, 30) + 0.04 * 25_000 * yearly(20),
        "Investment Cost": (25_000 + 28_000) * once(20) + 280 * yearly(20) + 30_000 * once(25),
        "Unsupplied Energy Cost": hourly_loss * 24 * (2 * once(10, 20, 30) + 14 * once(25)),
    }
    assert dict(end[list(expected)]) == approx(expected, rel=1e-3)
    spending = sum(expected.values())
    assert end["Total Cost"] + end["Residual Value"] * once(40) == approx(spending, rel=1e-3)
    assert end["Outage Hours"] == approx(24 * (3 * 2 + 14))


def test_the_residual_value_without_failures_has_a_closed_form(transformer):
    # The tap changer ages 4,200 / 5,000 = 0.84 years a year. Only it and the tank are overhauled.
    plan = {"Overhaul Interval": 16, "First Overhaul Year": 20, "Load Growth": 0, "Initial Age": 5}
    plan |= {f"{name} Overhaul Scope": name in ("Tank", "Tap Changer") for name in COMPONENTS}
    plan |= {"Fit Gas Monitor": 1, "Keep Tank Spare": 1, "Tank Spare Year": 10, "Aged Oil Factor": 1}
    end = transformer.run(plan | NO_FAILURES).iloc[-1]

    hot_spot = 20 + 52 * ((1 + 6 * 0.6**2) / 7) ** 0.8 + 26 * 0.6**1.3
    life = -300_000 / 75 * 40 * 2 ** ((hot_spot - 98) / 6)  # the paper's ageing comes on top of the calendar
    last_gain = 0
    for yearly_worth, wear, effect in [(38_000 / 115, 1, 0.3), (52_000 / 65, 0.84, 0.5)]:
        age_at_36 = (5 + 20 * wear) * (1 - effect) + 16 * wear
        last_gain += yearly_worth * effect * age_at_36
        life += yearly_worth * (45 - (age_at_36 * (1 - effect) + 4 * wear))
    outage_loss = 48 * 0.6 * 31.5 * 0.95 * 0.05 * 0.1 * 300
    expected = {
        "Remaining Life Value": life,
        "Unexpired Overhaul Value": 12 / 16 * (1000 + 800 + 3000 + outage_loss - last_gain),
        "Spares Book Value": 28_000 * math.exp(-0.02 * 30),
        "Monitors Book Value": 25_000 * math.exp(-0.1 * 20),
    }
    # The model's events take effect at the end of their step, and not at its start as here.
    assert dict(end[list(expected)]) == approx(expected, rel=0.005)
    assert end["Residual Value Credit"] == approx(-math.exp(-1.6) * sum(expected.values()), rel=0.005)
    scrapped = transformer.run(plan | NO_FAILURES | {"Count Residual Value": 0}).iloc[-1]
    assert scrapped["Total Cost"] == approx(end["Total Cost"] - end["Residual Value Credit"])


def test_what_is_bought_or_overhauled_in_the_last_step_costs_next_to_nothing(transformer):
    dated = [f"{name} Monitor" for name in MONITORS] + [f"{name} Spare" for name in COMPONENTS]
    late = {f"{name} Year": 40 - STEP for name in [*dated, "First Overhaul"]}
    with_all = transformer.run(ALL_MEASURES | late | {"Revitalise": 0}).iloc[-1]
    without = transformer.run().iloc[-1]
    paid = with_all["Investment Cost"] + with_all["Maintenance Cost"] - without["Maintenance Cost"]
    # One step's interest is left, which is 0.25% of what was paid.
    assert abs(with_all["Total Cost"] - without["Total Cost"]) < 0.04 * STEP * paid


def test_whole_failures_see_a_whole_spare_and_serve_every_hour(tmp_path):
    # The second failure comes before the new spare; the last two share one.
    model = with_whole_failures(TRANSFORMER, tmp_path, "Windings Major Failures", {10: 1, 10.5: 1, 30: 2})
    plan = {"Keep Windings Spare": 1, "Windings Spare Year": 5, "Revitalise": 1, "Revitalisation Year": 30}
    run = model.run(plan | NO_FAILURES | EVERY_STEP | {"Discount Rate": 0})
    assert set(run["Windings Spare"]) == {0, 1}
    assert integral(run["Windings Spare on Order"]) == 2 * 0.75
    assert run["Repair Cost"].iloc[-1] == approx(4 * (250_000 + 40_000 + 10_000))
    assert run["Outage Hours"].iloc[-1] == approx(24 * (2 * 15 + 2 * 250 + 14))
    assert integral(1 - run["Availability"]) * 365 == approx(2 * 15 + 2 * 250 + 14)
    assert (run["Availability"].min(), run["Availability"].max()) == (0, 1)


def test_the_pump_serves_an_outage_longer_than_a_step(tmp_path):
    model = with_whole_failures(PUMP, tmp_path, "Major Failures", {10: 2})
    run = model.run(EVERY_STEP | {"Minor Failures": 0, "Replacement Time": 0.4})
    assert integral(1 - run["Availability"]) == approx(0.8)
    assert run["Availability"].min() == 0


def test_expected_failures_see_the_probability_of_a_spare(transformer):
    # A shelf emptied at rate r and refilled after a mean time L is stocked with chance 1 / (1 + rL).
    run = transformer.run({"Keep Windings Spare": 1, "Windings Major Failures": 0.4})
    assert run["Windings Spare"].iloc[-1] == approx(1 / (1 + 0.4 * 0.75))


def test_nothing_leaves_its_bounds_at_the_corners_of_the_ranges(transformer):
    variables = read_variables(TRANSFORMER)
    ranges = {v.name: v.limits for name, v in variables.items() if v.limits and name not in CONTROLS}
    random = np.random.default_rng(1)
    corners = pd.DataFrame({name: random.choice(ends, 500) for name, ends in ranges.items()})
    corners.loc[::2, "Overhaul Interval"] = random.uniform(0, 1, 250) ** 4
    shares = [v.name for v in variables.values() if v.name.endswith(("Major Share", "Caught Share"))]
    fractions = ["Availability", "Oil Degradation", *shares, *(f"{name} Spare" for name in COMPONENTS)]
    most = dict.fromkeys(fractions, 1) | {f"{name} Restoration": 1 / STEP for name in COMPONENTS}
    most |= dict.fromkeys([*SPENDING, "Backlog", *(f"{name} Wear" for name in COMPONENTS)], 1e300)
    most |= {"Unexpired Share": 1, "Spares Book Value": 1e6, "Monitors Book Value": 1e5}
    assert transformer.run_many(corners, dict.fromkeys(most, "min")).min().min() >= -1e-12
    assert (transformer.run_many(corners, dict.fromkeys(most, "max")).max() <= pd.Series(most) + 1e-12).all()


def test_the_cost_cases_put_every_price_and_repair_time_at_an_end_of_its_range():
    ranges = {
        v.name: v.limits
        for v in read_variables(TRANSFORMER).values()
        if v.value is not None and (v.name.endswith((" Price", " Labour")) or v.units == "Day")
    }
    for end, scenario in enumerate(["minimum_cost", "maximum_cost"]):
        assert STUDY["scenarios"][scenario]["set"] == {name: ends[end] for name, ends in ranges.items()}
