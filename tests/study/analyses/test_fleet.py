"""Fleets, on a model whose costs can be worked out by hand."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import write_model

import sdmodels
from sdmodels import InputError
from sdmodels.study.analyses.fleet.budget import allocate

# Over 4 years, a unit loses Load a year, or Load/4 once it is mended for its Price.
EQUATIONS = [
    "Load = 1",
    "Price = 5",
    "Mend = 0",
    "Outlay = Mend * Price",
    "Cost = INTEG(Load * (1 - 0.75 * Mend), Outlay)",
    "Availability = 1 - Load * (1 - 0.75 * Mend) / 100",
]
REGISTER = "Unit,Load,Price\nA,1,5\nB,4,6\nC,3,3\nD,2.5,3\n"


def run(folder, register=REGISTER, file="units.csv", report=None, **fleet):
    if register is not None:
        (folder / file).write_bytes(register if isinstance(register, bytes) else register.encode())
    return sdmodels.Study(
        write_model(folder, *EQUATIONS),
        {"Cost": "final", "Outlay": "final", "Availability": "mean"},
        scenarios={"wait": {}, "mend": {"set": {"Mend": 1}}},
        fleet={"register": folder / file, **fleet},
        report=report or {},
    ).run()


def test_units_are_ranked_and_get_their_best_strategy(tmp_path):
    fleet = run(tmp_path).fleet
    assert list(fleet.unit) == ["B", "C", "D", "A"]
    assert list(fleet.risk) == [16, 12, 10, 4]
    assert list(fleet.best_strategy) == ["mend", "mend", "mend", "wait"]
    assert list(fleet.best_cost) == [10, 6, 5.5, 4]


def test_the_budget_goes_where_it_saves_most(tmp_path):
    results = run(tmp_path, spending="Outlay", budget=6)
    assert list(results.fleet.funded_strategy) == ["wait", "mend", "mend", "wait"]
    yearly = results.fleet_spending.query("plan == 'funded'").groupby("output").amount.apply(list)
    assert yearly["Outlay"] == [6, 0, 0, 0]
    assert yearly["Cost"] == [6 + 6.375, 6.375, 6.375, 6.375]


def test_a_target_overrules_the_cost_and_may_break_the_budget(tmp_path):
    results = run(tmp_path, report={"availability_target": 0.9905}, spending="Outlay", budget=6)
    assert list(results.fleet.best_strategy) == ["mend"] * 4
    assert list(results.fleet.reaches_target) == [False, True, True, True]
    assert "the least that can be spent is 17" in results.answer


@pytest.mark.parametrize(
    "register",
    [
        "Our units, 2026\r\n\r\nunit;LOAD;price\r\nA;1;5\r\nB;4;6\r\n;;\r\nC;3;3\r\nD;2,5;3\r\n",
        "Load,Price,Unit\n-,EUR,\n1,5,A\n4,6,B\n3,3,C\n2.5,3,D\n",
        REGISTER.replace(",", "\t").encode("utf-16"),
    ],
)
def test_a_register_reads_the_same_however_it_was_saved(tmp_path, register):
    assert run(tmp_path, register).fleet.equals(run(tmp_path).fleet)


def test_a_workbook_with_columns_named_otherwise(tmp_path):
    table = pd.DataFrame({"MVA": [1, 4, 3, 2.5], "Quote": [5, 6, 3, 3], "Tag": list("ABCD")})
    table.to_excel(tmp_path / "units.xlsx", index=False)
    results = run(tmp_path, None, "units.xlsx", name="Tag", columns={"MVA": "Load", "Quote": "Price"})
    assert results.fleet.equals(run(tmp_path).fleet)


@pytest.mark.parametrize("row", ["Total of all sites,11.5,20", "Total of all sites,2,4", "Fleet,11.5,20"])
def test_a_row_that_may_be_a_total_is_named(tmp_path, row):
    notes = run(tmp_path, f"{REGISTER}E,0.5,1\nF,0.5,2\n{row}\n").notes
    assert [note for note in notes if "row 8" in note and "look like a total" in note]


def test_a_register_of_units_alone_gets_no_note_on_totals(tmp_path):
    assert [note for note in run(tmp_path).notes if "total" in note] == []


def test_a_misspelt_column_is_pointed_out(tmp_path):
    notes = run(tmp_path, REGISTER.replace("Price", "Prise")).notes
    assert any('not used: "Prise". Did you mean "Price"?' in note for note in notes)


@pytest.mark.parametrize(
    ("register", "complaint"),
    [
        (REGISTER.replace("B,4", "B,"), "there is no number in row 3"),
        (REGISTER.replace("B,4", "B,high"), '"high"'),
        (REGISTER.replace("B,4", "B,#N/A"), "row 3.*spreadsheet's error"),
        (REGISTER.replace("B,", "#REF!,"), "row 3.*spreadsheet's error"),
        (REGISTER.replace("B,", "A,"), '"A" is empty or repeated'),
        ("Unit,Size\nA,1\nB,2\n", "no column is named after a variable"),
        ("Unit,Load\n", "units.csv"),
    ],
)
def test_a_faulty_register_is_refused(tmp_path, register, complaint):
    with pytest.raises(InputError, match=complaint):
        run(tmp_path, register)


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 4), st.floats(0, 1), st.booleans())
def test_the_allocation_is_the_best_of_a_full_listing(seed, units, options, share, whole):
    random = np.random.default_rng(seed)
    cost, spending = (
        random.integers(0, 5, (2, units, options)) * 1.0 if whole else random.random((2, units, options))
    )
    cost[:, 1:][random.random((units, options - 1)) < 0.15] = np.inf
    budget, rows = share * spending.max(axis=1).sum(), np.arange(units)
    every = np.array(list(product(range(options), repeat=units)))
    totals = np.where(spending[rows, every].sum(axis=1) <= budget, cost[rows, every].sum(axis=1), np.inf)
    allocation = allocate(cost, spending, budget)
    assert allocation.feasible == np.isfinite(totals.min())
    if allocation.feasible:
        assert cost[rows, allocation.picks].sum() == approx(totals.min(), abs=1e-5)
        assert spending[rows, allocation.picks].sum() <= budget * (1 + 1e-9)


def test_the_least_available_unit_is_most_at_risk(tmp_path):
    assert list(run(tmp_path, risk="Availability").fleet.unit) == ["B", "C", "D", "A"]


def test_spending_covers_the_longest_strategy(tmp_path):
    (tmp_path / "units.csv").write_text(REGISTER)
    scenarios = {"wait": {}, "mend": {"set": {"Mend": 1, "Price": 0, "FINAL TIME": 8}}}
    model, fleet = write_model(tmp_path, *EQUATIONS), {"register": tmp_path / "units.csv"}
    spending = sdmodels.Study(model, {"Cost": "final"}, scenarios=scenarios, fleet=fleet).run().fleet_spending
    assert list(spending.query("plan == 'best'").amount) == [10.5 / 4] * 8
    assert list(spending.query("plan == 'baseline'").amount) == [10.5] * 4 + [0] * 4


def test_thousands_of_units_that_tie_fill_the_budget():
    price = np.random.default_rng(1).uniform(1, 9, (10_000, 1)) * [0, 1]
    allocation = allocate(100 - 2 * price, price, 25_000.5)
    left = 25_000.5 - price[np.arange(10_000), allocation.picks].sum()
    assert 0 <= 2 * left < 1e-7 * 950_000
    assert allocation.optimality_gap == approx(2 * left, abs=1e-4)
