"""Totals are left out, units whose names only read like totals are not, and nothing is left out silently."""

import pytest

from sdmodels.files.quantities import quantities
from sdmodels.files.records import read_records
from sdmodels.lifetimes.logs.options import LogOptions
from sdmodels.lifetimes.logs.read import read_log

ROWS = ["A,10", "B,25", "C,31", "D,47"]  # 113 in all
LOOKALIKES = ["Total Energies 1", "Summit", "Sumatra", "Somme 2", "Suma Bay", "Totalizer", "Meander", "Max"]


@pytest.fixture
def table(tmp_path):
    def read(*rows):
        (path := tmp_path / "table.csv").write_text("\n".join(["Tag,Hours", *rows]), encoding="utf-8")
        return read_records(path, ["Hours"])

    return read


def as_log(records):
    return read_log(records, LogOptions(time="Hours"))


@pytest.mark.parametrize(
    "label",
    ["Total", "TOTALS:", "Subtotals", "Grand totals", "Site A total", "Somme", "合计", "Avg.", "MTBF"],
)
def test_a_labelled_row_at_the_foot_is_left_out_of_any_table(table, label):
    records = table(*ROWS, f"{label},113")
    assert quantities(records, "Hours").values.tolist() == [10, 25, 31, 47]
    assert records.notes[0].startswith("Left out row 6:")


@pytest.mark.parametrize("name", LOOKALIKES)
@pytest.mark.parametrize("position", [0, 2, 4])
def test_a_register_keeps_a_unit_whose_name_reads_like_a_total(table, name, position):
    records = table(*ROWS[:position], f"{name},35", *ROWS[position:])
    assert records.column("Tag").texts[position] == name
    assert not records.notes


@pytest.mark.parametrize("name", LOOKALIKES)
def test_so_does_a_log_if_the_age_is_no_sum(table, name):
    assert as_log(table(*ROWS[:2], f"{name},60", *ROWS[2:])).lives.low.tolist() == [10, 25, 60, 31, 47]


@pytest.mark.parametrize("name", ["Summit", "Sumatra", "Somme 2", "Suma Bay", "Totalizer"])
def test_a_sum_by_coincidence_does_not_make_a_total_of_a_name(table, name):
    log = as_log(table(*ROWS[:2], f"{name},35", *ROWS[2:], f"{name} West,12"))
    assert log.lives.low.tolist() == [10, 25, 35, 31, 47, 12]
    assert not log.notes


@pytest.mark.parametrize("label", ["Somme", "Suma", "合计", "รวม"])
def test_a_word_that_may_be_a_name_or_a_subtotal_is_pointed_out(table, label):
    log = as_log(table(*ROWS[:2], f"{label},35", *ROWS[2:]))
    assert log.lives.failures == 5
    assert log.notes == ("Counted row 4 as data, though the first cell reads like a total.",)


@pytest.mark.parametrize("name", LOOKALIKES)
@pytest.mark.parametrize(("position", "hours"), [(2, 35), (4, 113), (4, 60)])
def test_no_row_of_a_log_is_left_out_silently(table, name, position, hours):
    log = as_log(table(*ROWS[:position], f"{name},{hours}", *ROWS[position:]))
    is_counted = name in log.records.column("Tag").texts
    assert is_counted or log.notes[0].startswith(f"Left out row {position + 2}:")
