"""The ways in which logs write censoring, rough dates and unknown cells. Each gives the lives typed here."""

import math

import openpyxl
import pytest
from pytest import approx

from sdmodels import InputError
from sdmodels.files.records import read_records
from sdmodels.lifetimes.logs.options import LogOptions
from sdmodels.lifetimes.logs.read import read_log

INF = math.inf
ENDS = {"time": "U", "last_good": "L"}
DATES = {"installed": "In", "removed": "Out"}


@pytest.fixture
def read(tmp_path):
    """Rows of text make a CSV file, and lists of cells a workbook."""

    def reader(*rows, **given):
        if isinstance(rows[0], str):
            (path := tmp_path / "log.csv").write_text("\n".join(rows), encoding="utf-8")
        else:
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(path := tmp_path / "log.xlsx")
        options = LogOptions(**given)
        return read_log(read_records(path, options.columns()), options)

    return reader


def ends(log):
    return list(zip(log.lives.low.tolist(), log.lives.high.tolist(), strict=True))


def says(log, words):
    return any(words in note for note in log.notes)


@pytest.mark.parametrize("end", ["", "inf", "Inf", "+Infinity", "∞", "*", "NA", "1E+99", "9999", "running"])
def test_an_open_upper_end_is_right_censored(read, end):
    assert ends(read("L,U", "10,20", f"15,{end}", "5,15", **ENDS)) == [(10, 20), (15, INF), (5, 15)]


@pytest.mark.parametrize("start", ["", "0", "-inf", "*", "NA"])
def test_an_open_lower_end_is_left_censored(read, start):
    assert ends(read("L,U", "10,20", "15,", f"{start},8", **ENDS)) == [(10, 20), (15, INF), (0, 8)]


@pytest.mark.parametrize("start", ["", "0", "6"])
@pytest.mark.parametrize(
    "words",
    [
        ("Left", "Interval", "Right", "Exact"),
        ("left censored", "interval-censored", "Right Censored", "failed"),
        ("L", "I", "R", "E"),
        ("LC", "IC", "RC", "F"),
    ],
)
def test_events_name_the_kind_of_censoring(read, words, start):
    rows = [
        f"{ages},{word}" for ages, word in zip([f"{start},6", "6,12", "24,24", "9,9"], words, strict=True)
    ]
    assert ends(read("L,U,E", *rows, **ENDS, event="E")) == [(0, 6), (6, 12), (24, INF), (9, 9)]


def test_signs_beside_ages_mark_censoring(read):
    log = read("Hours", "400", "500+", ">600", "<700", time="Hours")
    assert ends(log) == [(400, 400), (500, INF), (600, INF), (0, 700)]


def test_a_code_that_may_mean_left_censored_gets_a_warning(read):
    log = read("Hours,Code", "400,1", "500,0", "600,2", time="Hours", event="Code", failed=[1, 2])
    assert says(log, '"2" counted as failing at exactly the age given')


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        (["Hours,E", "400,interval", "500,right"], {"event": "E"}, "Name that column with --last-good"),
        (["Hours,E", "400+,failed", "500,running"], {"event": "E"}, "has a sign that contradicts"),
        (["Hours", "400", "inf", "500"], {}, '"inf" is no age'),
        (["Hours", "100-200", "200-300"], {}, "is an interval"),
        (["Hours", "03/04/2020", "25/04/2020"], {}, "these are dates"),
    ],
)
def test_what_is_no_age_is_named(read, rows, options, words):
    with pytest.raises(InputError, match=words):
        read(*rows, time="Hours", **options)


@pytest.mark.parametrize("cells", [(2019, 2021), (43831, 44000)])
def test_numbers_under_a_heading_of_dates_are_no_ages(read, cells):
    with pytest.raises(InputError, match="--installed and --removed"):
        read("Failure date", *map(str, cells), time="Failure date")


@pytest.mark.parametrize("error", ["#REF!", "#N/A", "#DIV/0!"])
@pytest.mark.parametrize("column", range(5))
def test_an_error_cell_is_refused_in_every_column_that_is_read(read, column, error):
    row = [300, 400, "failed", 1, 100]
    wrong = [error if position == column else cell for position, cell in enumerate(row)]
    with pytest.raises(InputError, match=f"row 3.*{error}.*spreadsheet's error"):
        read(["L", "U", "E", "N", "S"], row, wrong, row, **ENDS, event="E", count="N", entry="S")


def test_a_filter_names_the_rows_whose_cell_is_an_error(read):
    log = read(["Part", "Hours"], ["A", 400], ["#REF!", 500], ["B", 600], time="Hours", where={"Part": "A"})
    assert says(log, 'The filter left out row 3, where "Part" is empty or not known')


def test_an_unknown_removal_date_is_not_right_censored(read):
    with pytest.raises(InputError, match=r'row 3.*"unknown" gives no value'):
        read("In,Out", "2020-01-01,2021-01-01", "2020-01-01,unknown", **DATES, as_of="2024-01-01")


def test_bare_years_in_a_workbook_are_no_serial_numbers(read):
    log = read(["In", "Out"], [1961, 2001], [1895, None], **DATES, as_of="2024")
    assert ends(log) == [(40, 40), (129, INF)]


def test_a_bare_month_counts_as_its_middle(read):
    log = read("In,Out", "2021-04,2021-06", "April 2021,2021-04-26", **DATES)
    assert log.lives.low.tolist() == approx([61, 25 / 2])  # the second was installed by the 26th
    assert says(log, "middle of its month")


def test_a_bare_year_is_too_rough_an_end_for_a_log_of_days(read):
    with pytest.raises(InputError, match="2024"):
        read("In,Out", "2020-01-01,2021-01-01", "2020-01-01,", **DATES, as_of="2024")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (["Hours\tE\tN", "400\tF\t2", "500\t\tS\t1", "600\t\t3"], "doubled tab"),
        (["Hours,E,,N", "400,F,2,", "500,S,1,"], 'doubled ","'),
        (["Hours;E;N", "400;F;2", "500;;S;1"], "4 cells under 3 column names"),
    ],
)
def test_cells_that_slipped_from_under_their_names_are_refused(read, rows, words):
    with pytest.raises(InputError, match=words):
        read(*rows, time="Hours", event="E", count="N")
