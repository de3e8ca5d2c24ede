"""Logs as people keep them. Each expected value is what the person who typed the log meant."""

from datetime import date

import openpyxl
import pandas as pd
import pytest
from lifetimes.fitting.logs import fit, says
from pytest import approx

from sdmodels import InputError

HOURS = [412, 655, 730, 901, 988, 1040, 1175, 1290]  # 7,191 in all
ROWS = [f"P{number},{age}" for number, age in enumerate(HOURS)]
DATES = {"time": None, "installed": "In", "removed": "Out"}


@pytest.fixture
def read(tmp_path):
    """Fits a constant rate, so that the mean life is the sum of the ages over the failures."""

    def reader(*rows, merged=None, time="Hours", **options):
        if merged is None:
            (path := tmp_path / "log.csv").write_text("\n".join(rows))
        else:
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            for area in merged:
                book.active.merge_cells(area)
            book.save(path := tmp_path / "log.xlsx")
        return fit(path, time, distribution="exponential", **options)

    return reader


def mean(results):
    return results.groups.loc[0, "mean_life"]


def marked(name, *events):
    return f"Hours,{name}", *(f"{age},{events[row % len(events)]}" for row, age in enumerate(HOURS))


@pytest.mark.parametrize(
    "foot",
    [
        "Total operating hours,7191",
        "All pumps,7191",
        "Average life,898.9",
        "MTBF (h),899",
        "Max,1290\nMin,412\nStd dev,288",
        ",7191\n,898.9",
        "\nUnits listed:,8",
        "Prepared by:,J. Smith",
        "\nExported,2024-01-05",
    ],
)
def test_figures_and_notes_below_the_table_are_no_units(read, foot):
    results = read("Tag,Hours", *ROWS, foot)
    assert mean(results) == approx(7191 / 8)
    assert says(results, "Left out row")


@pytest.mark.parametrize("foot", ["7191,Total\n899,Average", "1) from the logbook\n* see note 2"])
def test_nor_are_they_when_the_ages_come_first(read, foot):
    assert mean(read(*marked("Tag", "P"), foot)) == approx(7191 / 8)


@pytest.mark.parametrize(
    "rows",
    [
        "A,10 A,25 A,31 A-Total,66 B,11 B,27 B,40 B-Total,78",
        "A,10 A,25 A,31 ,66 B,11 B,27 B,40 ,78 ,144",
        "Total,144 A,10 A,25 A,31 B,11 B,27 B,40",
    ],
)
def test_totals_among_the_rows_are_known_by_their_sums(read, rows):
    assert mean(read("Tag,Hours", *rows.split())) == approx(144 / 6)


@pytest.mark.parametrize(
    "rows",
    [
        ["a,100,", "b,200,", ",300,", "c,150,", "d,250,"],
        ["a,100,F", "b,200,F", "c,150,F", "d,250,F", "Max flow valve,300,F"],
        ["1,100,leak", "2,200,leak", "3,300,leak", "4,400,leak", "5,250,"],
        ["Min,100,", "b,200,", "c,150,", "d,250,", "Min,300,"],
        ["a,100,", "b,200,", "c,150,", "d,250,", "5,300,total loss"],
    ],
)
def test_units_that_only_look_like_totals_are_kept(read, rows):
    assert read("Tag,Hours,Note", *rows).groups.loc[0, "failures"] == 5


@pytest.mark.parametrize("rows", [[*ROWS, "", "Fleet,40"], [*ROWS[:4], "Total,77", *ROWS[4:]]])
def test_a_row_that_may_be_no_unit_is_pointed_out(read, rows):
    assert says(read("Tag,Hours", *rows), "Counted row")


def test_a_subtotal_within_a_merged_name_is_no_unit(read):
    rows = ["Part", "SN", "Hours"], ["A", 1, 100], [None, 2, 250], [None, "Subtotal", 350], ["B", 3, 40]
    assert mean(read(*rows, merged=["A2:A4"], by="Part")) == approx(175)


def test_nor_is_one_with_no_label(read):
    rows = "A,1,100", "A,2,250", "A,,350", "B,3,40", "B,4,10", "B,,50"
    assert mean(read("Part,SN,Hours", *rows)) == approx(100)


def test_a_record_merged_over_two_rows_is_never_two_units(read):
    rows = [["SN", "Hours", "Note"], [1, 100, "leak"], [None, None, None], [2, 400, "worn"]]
    assert mean(read(*rows, merged=["A2:A3", "B2:B3"])) == approx(250)
    rows[2][2] = "and more"
    with pytest.raises(InputError, match=r"row 3.*merged"):
        read(*rows, merged=["A2:A3", "B2:B3"])


def test_units_with_events_of_their_own_may_share_a_merged_age(read):
    rows = ["Hours", "Status"], [100, "F"], [None, "S"], [400, "F"]
    assert mean(read(*rows, merged=["A2:A3"], event="Status")) == approx(300)


def test_true_names_what_a_workbook_shows_as_true(read):
    rows = ["Hours", "Flag"], [100, True], [200, False], [300, True]
    assert mean(read(*rows, merged=[], event="Flag", failed="TRUE")) == approx(300)
    assert mean(read(*rows, merged=[], where={"Flag": "TRUE"})) == approx(200)


@pytest.mark.parametrize(
    ("name", "failures"),
    [
        *((name, 2) for name in ("Serviceable", "Passed", "Non-failure", "No fault found", "Fault-free")),
        *((name, 2) for name in ("Still fitted", "Not failed", "IsCensored")),
        *((name, 6) for name in ("Not running", "Stopped working", "Failed in service", "Unserviceable")),
        *((name, 6) for name in ("Uncensored", "Unscheduled", "Not OK")),
    ],
)
def test_the_heading_says_what_yes_means(read, name, failures):
    assert mean(read(*marked(name, *"YYYN"), event=name)) == approx(7191 / failures)


@pytest.mark.parametrize(("name", "doubted"), [("Flag", True), ("Removed", True), ("Failed?", False)])
def test_yes_under_a_heading_that_is_not_plain_is_doubted(read, name, doubted):
    assert says(read(*marked(name, *"YN"), event=name), "If that is wrong") == doubted


def test_another_spelling_of_failed_is_not_quietly_a_survivor(read):
    assert says(read(*marked("e", "Failed", "Failure"), event="e", failed="Failed"), "If that is wrong")


def test_survivors_with_no_status_column_do_not_pass_as_failures(read):
    with pytest.raises(InputError, match=r'row 6: "Still running" seems to head'):
        read("Tag,Hours", *ROWS[:4], "Still running", *ROWS[4:])
    rows = "Hours,Failure date", *(f"100,2020-01-{day}" for day in range(10, 20)), "500,"
    assert says(read(*rows), "--running=")
    assert mean(read(*rows, event="Failure date", running="")) == approx(150)


@pytest.mark.parametrize(
    ("events", "options", "running"),
    [
        (["Failed", "Suspended", "Running"], {}, 2),
        (["Failed", "Suspended", "Suspended"], {}, 5),
        (["Unscheduled removal", "Scheduled removal", "Still in service"], {}, 2),
        (["Failed", "Scrapped", ""], {"failed": "Failed"}, 2),
        (["seal", "wear", "running"], {"failed": "seal"}, 2),
    ],
)
def test_spares_are_only_for_units_in_service(read, events, options, running):
    results = read(*marked("e", *events), event="e", horizon=100, **options)
    assert (mean(results), results.forecast.loc[0, "running"]) == approx((7191 / 3, running))
    assert says(results, "leaves out") == (running < 5)


def test_groups_by_kind_of_failure_are_warned_of(read):
    rows = "Hours,Cause,e", "10,seal,F", "20,wear,F", "30,,S", "40,,S"
    results = read(*rows, event="e", by="Cause", horizon=5)
    assert says(results, "kind of failure")
    assert says(results, "not fitted: 2 in all")


def test_a_unit_in_a_heading_is_not_taken_for_another(read):
    results = read(*marked("Limit (years)", 5), design_life="Limit (years)")
    assert results.groups["share_early"].isna().all()
    assert says(results, "not compared")
    with pytest.raises(InputError, match="in days, and the ages are in hours"):
        read(*marked("Entry (days)", 15), entry="Entry (days)")
    assert mean(read(*marked("At year start", 100), entry="At year start")) == approx(6391 / 8)


def test_flight_hours_are_compared_with_hours(read):
    results = read(*marked("Limit", "500 FH"), design_life="Limit", unit="hour")
    assert results.groups.loc[0, "design_life"] == 500


def test_ages_in_other_units_than_the_stated_one_do_not_pass(read):
    with pytest.raises(InputError, match="thousands"):
        read("Hours", "1.2k", "3k", unit="hour")
    assert says(read("Hours", "120 km", "300 km", unit="hour"), 'end in "km"')
    assert says(read(*marked("Unit", "hours", "days")), "no age was converted")


def test_a_rate_of_use_is_no_name_for_an_age(read):
    assert " km (95%" in read("Age", "10", "20", time="Age", unit="300 km per month").answer


@pytest.mark.parametrize("mark", ".,")
def test_one_slip_does_not_quietly_turn_thousands_into_decimals(read, mark):
    ages = ["1,200", "3,400", "850", "2,750", "920", "1,25"]
    assert says(read("Tag;Hours", *(f"a;{age.replace(',', mark)}" for age in ages)), "was read as 1.2.")


@pytest.mark.parametrize("none", ["31.12.9999", "9999-12-31 00:00:00", "00.00.0000", "still in service"])
def test_a_stand_in_for_no_removal_date_is_a_running_unit(read, none):
    rows = "In,Out", "2021-01-01,2022-01-01", f"2021-01-01,{none}"
    assert mean(read(*rows, **DATES, as_of="2023-01-01")) == approx(3 * 365)


def test_doubtful_dates_are_pointed_out(read):
    assert says(read("In,Out", f"2021-01-01,{date.today().year + 2}-12-31", **DATES), "in the future")
    rows = "In,Good,Out,e", "2021-01-01,2021-06-01,2022-01-01,failed", "2021-01-01,2021-06-01,,planned"
    results = read(*rows, **DATES, event="e", last_good="Good", as_of="2023-01-01")
    assert says(results, "overstates life")
    assert says(results, "reads like a removal")


@pytest.mark.parametrize("names", [("00123", "123"), ("P-101", "P101")])
def test_names_that_may_be_one_part_are_pointed_out(read, names):
    assert says(read(*marked("Part", *names), by="Part"), "different groups")
    assert says(read(*marked("Part", *names), where={"Part": names[0]}), f'left out "{names[1]}"')


def test_long_part_numbers_stay_apart():
    log = pd.DataFrame({"age": HOURS, "part": [10**17, 10**17 + 1] * 4})
    assert fit(log, by="part", distribution="exponential").groups["failures"].to_list() == [4, 4]
