"""A register gives the units of each age as a person would count them, or is refused with the row named."""

import tomllib
from datetime import date, datetime

import numpy as np
import openpyxl
import pytest
from pytest import approx
from support import model_text

from sdmodels.errors import InputError, Problems
from sdmodels.files import limits
from sdmodels.model.load import load_flat
from sdmodels.study.components.register.read import read_age_register
from sdmodels.study.schema import UnitsRegister
from sdmodels.study.units.conversions import ModelUnits

HISTOGRAM = "Age,Count\n2.5,12\n14,40\n27,1200\n41,7\n55,3\n"
BY_AGE = {55: 3, 41: 7, 27: 1200, 14: 40, 2.5: 12}
COUNTED = {"age": "Age", "count": "Count"}
FLEET = "Asset,Age\nT1,12\nT2,40\nT3,33\nT4,7\nT5,61\n"
FLEET_BY_AGE = {61: 1, 40: 1, 33: 1, 12: 1, 7: 1}
REGIONS = {"for_each": "Region", "elements": ("North Sea", "South", "East")}


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes, or the rows of a workbook, for a model with this start and unit of time."""

    def read(table, *, start=2025, time="Year", life_unit=None, for_each=None, elements=(), **keys):
        model = tmp_path / "model.mdl"
        text = model_text("Base Year = 2020", start=start, end=3000)
        model.write_text(text.replace("~ Year", f"~ {time}"), encoding="utf-8")
        units = ModelUnits(load_flat(model, [], [], Problems()), [])
        path = tmp_path / "my ages.csv"
        if isinstance(table, list):
            path = write_workbook(tmp_path, table)
        elif isinstance(table, str | bytes):
            path.write_bytes(table.encode() if isinstance(table, str) else table)
        else:
            path = table
        source = UnitsRegister(register=path.name, **keys)
        return read_age_register(
            source, path, units, life_unit=life_unit, for_each=for_each, elements=elements
        )

    return read


def write_workbook(folder, rows, merged=None):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Notes"])
    sheet = workbook.create_sheet("Fleet")
    for row in rows:
        sheet.append(row)
    if merged:
        sheet.merge_cells(merged)
    workbook.save(folder / "ages.xlsx")
    return folder / "ages.xlsx"


def by_age(reading, key=None):
    register = reading.registers[key]
    return dict(zip(register.ages.tolist(), register.counts.tolist(), strict=True))


def ages(reading):
    return reading.registers[None].ages.tolist()


def refusal(read, table, **options):
    with pytest.raises(InputError) as error:
        read(table, **options)
    return str(error.value)


def test_units_of_one_age_are_added_up_and_the_oldest_come_first(read):
    reading = read("Age,Count\n10,2\n30,5\n10.0,4\n0,1\n-0,1\n20,0\n,0\n", **COUNTED)
    assert list(by_age(reading).items()) == [(30, 5), (10, 6), (0, 2)]
    assert reading.notes == ()
    assert not reading.registers[None].rests_on_initial_time


def test_without_a_count_each_row_is_one_unit(read):
    reading = read(FLEET + "T6,40\n", age="age")
    assert by_age(reading) == {**FLEET_BY_AGE, 40: 2}
    assert reading.notes == ()


@pytest.mark.parametrize(
    "table",
    [
        "Age;Count\r\n2,5;12\r\n14;40\r\n27;1.200\r\n41;7\r\n55;3\r\n".encode("cp1252"),
        HISTOGRAM.replace(",", "\t").encode("utf-16"),
        "Transformers by age\n\n" + HISTOGRAM.replace("1200", '"1,200"'),
        HISTOGRAM.replace("Count\n", "Count\nyears,pcs\n"),
        HISTOGRAM.replace("Count\n", "Count\n-,-\n"),
        HISTOGRAM + "\nSource: the asset database\n",
        HISTOGRAM + "Total,1262\n",
        HISTOGRAM + "Total of all ages,1262\n",
        HISTOGRAM + ",1262\n",
        "Age,Count\n2.5,12\n14,40\nSubtotal,52\n27,1200\n41,7\n55,3\nSubtotal,1210\nGrand total,1262\n",
        "Site,Age,Count\nA,2.5,12\nA,14,40\nA Total,,52\nB,27,1200\nB,41,7\nB,55,3\nTotal fleet,26.5,1262\n",
        "Site,Age,Count\nTotal,26.5,1262\nA,2.5,12\nA,14,40\nB,27,1200\nB,41,7\nB,55,3\n",
        [["By age"], [], ["Age", "Count"], *map(list, BY_AGE.items()), ["Total", 1262]],
    ],
)
def test_a_table_as_people_keep_it_reads_like_a_clean_one(read, table):
    assert by_age(read(table, **COUNTED)) == BY_AGE


def test_the_keys_for_the_sheet_the_encoding_and_the_decimal_mark_are_followed(read):
    assert by_age(read([["Age"], [3]], age="Age", sheet="Fleet")) == {3: 1}
    assert "no column" in refusal(read, [["Age"], [3]], age="Age", sheet="Sheet")
    assert by_age(read("Stáří\n3\n".encode("cp1250"), age="Stáří", encoding="cp1250")) == {3: 1}
    assert 'decimal = "point" or decimal = "comma"' in refusal(read, "Age;Count\n3;1,200\n", **COUNTED)
    assert by_age(read("Age;Count\n3;1,200\n", **COUNTED, decimal="point")) == {3: 1200}


@pytest.mark.parametrize("last_row", ["Total,153", "Average,30.6", "Sum of ages,153"])
def test_a_labelled_total_of_single_units_is_left_out_with_a_note(read, last_row):
    reading = read(FLEET + last_row, age="Age")
    assert by_age(reading) == FLEET_BY_AGE
    assert "Left out row 7" in reading.notes[0]


@pytest.mark.parametrize("last_row", [",153", ",30.6", "Number of units,5", "Average age,30.6", "Max,61"])
def test_a_row_that_is_probably_a_statistic_is_refused(read, last_row):
    assert "row 7: this row looks like a total" in refusal(read, FLEET + last_row, age="Age")


def test_units_that_only_resemble_a_total_are_counted(read):
    doubling = read("Age,Count\n1,1\n2,1\n3,2\n4,4\n5,8\n6,16\n7,32\n", **COUNTED)
    assert sum(by_age(doubling).values()) == 64
    named = read("Site,Age,Remark\nA,5,\nTotal Energies 1,9,\nB,8,total overhaul\n", age="Age")
    assert ages(named) == [9, 8, 5]
    (note,) = named.notes
    assert "Counted row 3 among the units" in note


def test_units_of_unknown_age_do_not_pass_for_an_average(read):
    message = refusal(read, "Age,Count\n1,6\n2,5\n3,5\n4,4\n,5\n", **COUNTED)
    assert 'row 6, column "Age": the cell is empty' in message


def test_every_fault_is_named_at_once_with_its_row_in_the_spreadsheet(read):
    rows = [
        "10,-1",
        "11,2.5",
        "12,",
        "13,many",
        "14,2 k",
        ",3",
        "-4,3",
        "old,3",
        "10-19,3",
        "60+,3",
        "#REF!,3",
    ]
    lines = refusal(read, "Our fleet\n\nAge,Count\n" + "\n".join(rows), **COUNTED).splitlines()
    expected = [
        'row 4, column "Count": "-1" is negative',
        'row 5, column "Count": "2.5" is not a whole number',
        'row 6, column "Count": the cell is empty',
        'row 7, column "Count": "many" is not a number',
        'row 8, column "Count": "2 k" is not a number',
        'row 9, column "Age": the cell is empty',
        'row 10, column "Age": "-4" is negative',
        'row 11, column "Age": "old" is not a number',
        'row 12, column "Age": "10-19" is a band of ages',
        'row 13, column "Age": "60+" is a band of ages',
        'row 14, column "Age": "#REF!" is a spreadsheet\'s error',
    ]
    assert len(lines) == len(expected)
    for words in expected:
        assert any(f"my ages.csv, {words}" in line for line in lines), words


@pytest.mark.parametrize(("cell", "key"), [("-1", "age"), ("x", "installed"), ("13/13/1990", "installed")])
def test_a_long_list_of_faults_is_cut_short(read, cell, key):
    lines = refusal(read, "Site,X\n" + f"A,{cell}\n" * 1000, **{key: "X"}).splitlines()
    assert len(lines) == 6
    assert "995 more rows" in lines[-1]


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        (HISTOGRAM, {"age": "Aeg"}, 'no column "Aeg". Did you mean "Age"? The columns are "Age" and "Count"'),
        (HISTOGRAM, {}, "Name the register's column of ages"),
        (HISTOGRAM, {"age": "Age", "installed": "Age"}, "not both"),
        (HISTOGRAM, {"age": "Age", "count": "age"}, "cannot be the column of the counts too"),
        (HISTOGRAM, {**COUNTED, "as_of": 2025}, '"as_of" goes with "installed"'),
        (HISTOGRAM, {"installed": "Age", "unit": "year"}, '"unit" goes with "age"'),
        ("Age,Count\n", COUNTED, "no rows below the column names"),
        ("Age,Count\n# none yet\n", COUNTED, "no units in this register"),
        ("Age,Count\n3,0\n4,0\n", COUNTED, "no units in this register"),
        ("Age,Count\n3,1e13\n", COUNTED, 'row 2, column "Count": "1e13" is more than 1,000,000,000,000'),
        ("Age,Count\n3,1e12\n4,1\n", COUNTED, "add up to more than 1,000,000,000,000"),
        ("Age\n1975\n1990\n", {"age": "Age"}, 'calendar years, such as "1975" in row 2. Write installed'),
        ("Age\n30\n999\n12\n", {"age": "Age"}, 'row 3, column "Age": "999" gives an age of more than 500'),
        ("Age\n1975-03-01\n", {"age": "Age"}, 'is a date. Name a column of dates with "installed"'),
    ],
)
def test_a_mistaken_register_is_refused_with_the_cause(read, table, keys, words):
    assert words in refusal(read, table, **keys)


def test_the_greatest_population_is_counted_exactly(read):
    assert by_age(read("Age,Count\n3,999999999999\n3,1\n", **COUNTED)) == {3: 10**12}


def test_a_register_may_be_longer_than_that_of_a_fleet(read):
    rows = limits.UNITS + 1
    register = read("Age\n" + "\n".join(f"{row / 2000:.4f}" for row in range(rows)), age="Age").registers[
        None
    ]
    assert np.allclose(register.ages, np.arange(rows)[::-1] / 2000)
    assert register.counts.sum() == rows


def test_a_count_that_is_merged_over_two_rows_is_refused(read, tmp_path):
    path = write_workbook(tmp_path, [["Age", "Count"], [3, 10], [4, None]], merged="B2:B3")
    assert 'row 3, column "Count": "10" is merged' in refusal(read, path, **COUNTED)


@pytest.mark.parametrize("heading", ["Count", "Number", "QUANTITY", "Units", "No. of units", "Qty (pcs)"])
def test_a_column_of_counts_that_the_study_does_not_name_is_refused(read, heading):
    table = HISTOGRAM.replace("Count", heading)
    assert f'add count = "{heading}"' in refusal(read, table, age="Age")
    assert by_age(read(table, age="Age", count="none")) == dict.fromkeys(BY_AGE, 1)


@pytest.mark.parametrize(
    ("table", "heading", "words"),
    [
        (HISTOGRAM.replace("Count", "Transformers"), "Age", 'add count = "Transformers"'),
        (FLEET + "T2,40\n", "Age", 'column "Asset" repeats "T2"'),
        ("Age,Status\n3,in service\n50,Scrapped\n", "Age", "Counted row 3 among the units"),
        ("Age,Date retired\n3,\n50,2019-04-01\n", "Age", "Counted row 3 among the units"),
        ("Age from\n0\n10\n", "Age from", "one end of a band"),
        ("Year built\n75\n88\n", "Year built", "four digits"),
        ("Age in 2020\n3\n", "Age in 2020", "in 2025, not in 2020"),
        ("Age\n3\n125\n", "Age", "more than 120 years in row 3"),
        ("Age (Lenze)\n3\n", "Age (Lenze)", "taken to be in Year"),
    ],
)
def test_a_sign_of_other_units_or_ages_gets_a_note(read, table, heading, words):
    (note,) = read(table, age=heading).notes
    assert note.startswith("my ages.csv: ")
    assert words in note


def test_each_element_gets_its_rows_and_one_without_rows_is_empty(read):
    table = "REGION,Age,Count\nnorth_sea,3,2\nSouth,3,5\nNorth  Sea,9,1\n"
    reading = read(table, **COUNTED, **REGIONS)
    registers = {key: by_age(reading, key) for key in reading.registers}
    assert registers == {"North Sea": {9: 1, 3: 2}, "South": {3: 5}, "East": {}}
    assert reading.notes == ('my ages.csv: There are no units for "East" in column "Region".',)


def test_a_row_must_name_an_element(read):
    message = refusal(read, "Region,Age\nSouht,3\n,4\nEast,9\n", age="Age", **REGIONS)
    assert 'row 2, column "Region": "Souht" is no element of "Region". Did you mean "South"?' in message
    assert 'row 3, column "Region": the cell is empty' in message
    assert 'no column "Region"' in refusal(read, FLEET, age="Age", **REGIONS)


@pytest.mark.parametrize(
    ("table", "options", "age"),
    [
        ("Age (years)\n3\n", {"time": "Month"}, 36),
        ("AgeYears\n3\n", {"time": "Month"}, 36),
        ("Age/yr\n3\n", {"time": "Month"}, 36),
        ("Alter in Jahren\n3\n", {"time": "Month"}, 36),
        ("Alter (Monate)\n18\n", {"time": "Jahr"}, 1.5),
        ("Age\n[years]\n3\n", {"time": "Month"}, 36),
        ("Age\n3 yrs\n36 months\n", {"time": "Month"}, 36),
        ("Age,Unit\n18,months\n", {}, 1.5),
        ("Age\n3\n", {"time": "Month", "unit": "Years"}, 36),
        ("Age\n3\n", {"time": "Month", "life_unit": "months"}, 3),
        ("Age\n3\n", {"time": ""}, 3),
        ("Age at end of month\n3\n", {}, 3),
        ("Age\n2000\n", {"time": "Hour", "unit": "hour"}, 2000),
        ("Age (h)\n17520\n", {"life_unit": "hour"}, 2),
        ("Running hours\n12000\n", {"unit": "6000 hours per year"}, 2),
        ("Age (cycles)\n90000\n", {"life_unit": "cycle"}, 90000),
    ],
)
def test_ages_are_converted_from_the_unit_that_is_stated(read, table, options, age):
    heading = table.split("\n")[0].split(",")[0]
    assert ages(read(table, age=heading, **options)) == approx([age])


def test_a_conversion_and_an_assumed_unit_finer_than_years_are_noted(read):
    assert "multiplied by 12" in read("Age\n3\n", age="Age", time="Month", unit="year").notes[0]
    assert "taken to be in Month" in read("Age\n3\n", age="Age", time="Month").notes[0]


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("Age\n3\n", {"time": "Month", "life_unit": "year"}, 'unit = "Month" or unit = "year"'),
        ("Age (years)\n3\n", {"unit": "month"}, 'in years, but unit = "month"'),
        ("Age (years)\nmonths\n3\n", {}, 'the units "month" and "year"'),
        ("Age (years)\n3\n6 months\n", {}, 'row 3, column "Age (years)": "6 months" is not in "year"'),
        ("Age\n3\n6 months\n", {}, 'row 2, column "Age": "3" has no unit'),
        ("Age\n6 m\n", {}, "a unit that is not known"),
        ("Age (1000 hours)\n3\n", {}, "thousands"),
        ("Age (cycles)\n3\n", {}, "whose length is not known"),
        ("Age (years)\n3\n", {"time": ""}, "the model states no unit of time"),
        ("Running hours\n3\n", {}, "Say how many a unit runs"),
        ("Age (hours)\n3\n", {"life_unit": "6000 hours per year"}, 'unit = "8760 hours per year"'),
        ("Age (years)\n3\n", {"life_unit": "cycle"}, 'the life counts "cycle"'),
    ],
)
def test_a_doubtful_unit_is_refused(read, table, options, words):
    assert words in refusal(read, table, age=table.split("\n")[0], **options)


def test_years_of_installation_count_up_to_an_initial_time_that_constants_decide(read):
    reading = read("Year\n1975\n1990.25\n2025\n", installed="Year", start="Base Year + 5")
    assert ages(reading) == [50, 34.75, 0]
    assert reading.notes == ()
    assert reading.registers[None].rests_on_initial_time
    assert reading.registers[None].start_keys == {"initial time", "base year"}


@pytest.mark.parametrize(
    "table",
    [
        "In\n1975-01-01\n2000-07-02\n",
        "In\n1975-01-01 00:00\n2000-07-02T00:00:00\n",
        "In\n1975\n2 July 2000\n",
        "In;Site\n1975;A\n2000,5;B\n",
        "In\n1975-01\n20000702\n",
        [["In"], [date(1975, 1, 1)], [datetime(2000, 7, 2)]],
    ],
)
def test_dates_of_installation_give_calendar_years(read, table):
    # 2 July is the middle of a leap year: 183 of its 366 days have passed.
    assert ages(read(table, installed="In")) == approx([50, 24.5])


@pytest.mark.parametrize(
    ("cell", "words"),
    [("27395", '"27395" in row 2 is 1975-01-01'), ("1 Jan 75", "1969 to 2068"), ("2518", "Thai calendar")],
)
def test_a_date_that_may_mean_something_else_gets_a_note(read, cell, words):
    reading = read(f"In\n{cell}\n", installed="In")
    assert ages(reading) == [50]
    assert words in reading.notes[0]


def test_the_order_of_day_and_month_is_never_guessed(read):
    table = "In\n02/07/2000\n"
    assert 'dates = "day-first" or dates = "month-first"' in refusal(read, table, installed="In")
    assert ages(read(table, installed="In", dates="day-first")) == [24.5]
    assert ages(read(table + "31/12/2000\n", installed="In"))[0] == 24.5


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("2026", "is after the start of the run, INITIAL TIME = 2025"),
        ("2025-01-02", "is after the start of the run"),
        ("15.03.65", "Write its year with four digits"),
        ("75", "Write years with four digits"),
        ("", "the cell is empty"),
        ("unknown", "gives no year or date"),
        ("1970s", "is not a year or a date"),
        ("1990-02-30", "is not a year or a date"),
        ("1905-05-28", "formatted as a date"),
        ("1975.04", "Write a month as 1975-04"),
    ],
)
def test_a_wrong_installation_is_refused_with_its_row(read, cell, words):
    message = refusal(read, f"Asset,In\nT1,1990\nT2,{cell}\nT3,1991\n", installed="In")
    assert 'row 3, column "In"' in message
    assert words in message


@pytest.mark.parametrize(
    "as_of", ["2025", "2025.0", '"2025"', "2025-01-01", "2025-01-01T00:00:00", '"1 Jan 2025"']
)
def test_as_of_gives_the_start_of_a_model_that_has_no_calendar(read, as_of):
    reading = read("In\n2015\n", installed="In", start=0, time="Month", **tomllib.loads(f"as_of = {as_of}"))
    assert ages(reading) == approx([120])
    assert not reading.registers[None].rests_on_initial_time


def test_a_model_in_days_gets_the_days_that_passed(read):
    reading = read("In\n2020-02-01\n", installed="In", start=0, time="Day", as_of=date(2025, 3, 1))
    assert ages(reading) == approx([(date(2025, 3, 1) - date(2020, 2, 1)).days])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": 0}, "INITIAL TIME is no calendar year. Add that year or date"),
        ({"start": 2025, "time": "Month"}, "as_of = 2025"),
        ({"as_of": 2020}, "is 2020, but the run starts at INITIAL TIME = 2025"),
        ({"start": 0, "as_of": "03/04/2025"}, "not clearly a year or a date"),
        ({"start": 0, "as_of": 25}, "not clearly a year or a date"),
    ],
)
def test_a_start_that_is_unknown_or_in_doubt_is_refused(read, options, words):
    assert words in refusal(read, "In\n2015\n", installed="In", **options)


def test_the_last_day_of_the_year_before_agrees_with_initial_time(read):
    reading = read("In\n2015\n", installed="In", as_of=date(2024, 12, 31))
    assert ages(reading) == [10]
    assert reading.registers[None].rests_on_initial_time
